//! The readers of manifests end on any text, without a panic. The fuzzer's own limits cap time and memory.
//!
//! An input is a repository: its files are parted by zero bytes, and the first byte of each chooses its name.

#![no_main]

const NAMES: &str = "gen.sh Makefile tools.mk justfile CMakeLists.txt Dockerfile gen.bat gen.ps1 bin/generate \
    .github/workflows/ci.yml build.gradle build.gradle.kts settings.gradle gradle.properties gradle/libs.versions.toml \
    pom.xml proto/pom.xml Loom.csproj Directory.Packages.props BUILD WORKSPACE MODULE.bazel go.mod go.work tools.go \
    package.json package-lock.json pnpm-lock.yaml pnpm-workspace.yaml yarn.lock Cargo.toml Cargo.lock build.rs \
    pyproject.toml requirements.txt setup.py setup.cfg Pipfile environment.yml uv.lock buf.yaml buf.gen.yaml \
    build.sbt meson.build composer.json Gemfile Gemfile.lock pubspec.yaml Package.swift mix.exs mise.toml \
    .tool-versions loom.pb.go loom_pb2.py Tupfile";

libfuzzer_sys::fuzz_target!(|data: &[u8]| {
    let names: Vec<&str> = NAMES.split(' ').collect();
    let parts = data.split(|&byte| byte == 0).filter_map(<[u8]>::split_first);
    let texts = Vec::from_iter(
        parts.map(|(&name, text)| (names[usize::from(name) % names.len()], String::from_utf8_lossy(text))),
    );
    protolift::__tools_in(&Vec::from_iter(texts.iter().map(|(name, text)| (*name, &**text))));
});
