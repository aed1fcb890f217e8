use super::Format;
use crate::tools::inventory::testing::assert_finds;

#[test]
fn every_pattern_compiles() {
    for format in Format::all() {
        let limits = [&format.within, &format.overrides_within, &format.except].into_iter().flatten();
        for pattern in limits.chain(format.find.iter().map(|find| &find.pattern)) {
            assert!(regex_lite::Regex::new(&pattern.0).is_ok(), "{}", pattern.0);
        }
    }
}

#[test]
fn sbt_with_its_constants() {
    let plugins = "val pb = \"0.11.17\"\n// addSbtPlugin(\"com.squareup.wire\" % \"wire-compiler\" % \"5\")\n\
        libraryDependencies += \"com.thesamet.scalapb\" %% \"compilerplugin\" % pb\naddSbtPlugin(\"com.thesamet\" % \"sbt-protoc\" % \"1.0.7\")";
    assert_finds(
        &[("project/plugins.sbt", plugins), ("build.sbt", "PB.protocVersion := \"3.25.5\"")],
        &["ScalaPB 0.11.17 project/plugins.sbt:1", "protoc 3.25.5 build.sbt:1"],
    );
}

#[test]
fn meson_and_conan() {
    let meson = "pb = dependency('protobuf', version: ['>= 3.21', '< 30'])\ngen = generator(find_program('protoc'),\n  arguments: ['--cpp_out=@BUILD_DIR@', '@INPUT@'])\n";
    assert_finds(&[("meson.build", meson)], &["protoc 3.21+ meson.build:1", "protoc --cpp_out 3.21+ meson.build:1"]);
    assert_finds(
        &[("conanfile.txt", "[requires]\nprotobuf/5.27.0\n"), ("CMakeLists.txt", "protobuf_generate(TARGET loom)")],
        &["protoc 5.27.0 conanfile.txt:2", "protoc --cpp_out 5.27.0 conanfile.txt:2"],
    );
}

/// `manifest` gives `asked`, and with `lock` beside it `locked`.
#[track_caller]
fn assert_locks(manifest: (&str, &str), asked: &str, lock: (&str, &str), locked: &str) {
    assert_finds(&[manifest], &[asked]);
    assert_finds(&[manifest, lock], &[locked]);
}

#[test]
fn composer_reads_only_what_is_required() {
    let manifest =
        "{\"conflict\": {\"google/protobuf\": \"<3.7\"},\n\"require\": {\"google/protobuf\": \"^3.20 || ^4.0\"}}";
    let lock = "{\"packages\": [{\n\"name\": \"google/protobuf\",\n\"version\": \"v4.29.3\"}]}";
    let name = "google/protobuf for PHP";
    assert_locks(
        ("composer.json", manifest),
        &format!("{name} 3.20+ composer.json:2"),
        ("composer.lock", lock),
        &format!("{name} 4.29.3 composer.lock:3"),
    );
}

#[test]
fn bundler_and_gemspecs() {
    let lock = "GEM\n  specs:\n    grpc (1.60.0)\n      google-protobuf (~> 3.25)\n    google-protobuf (3.25.3-x86_64-linux)\n";
    let name = "google-protobuf for Ruby";
    for (file, text) in [
        ("Gemfile", "gem 'google-protobuf', '~> 3.21', require: false"),
        ("loom.gemspec", "s.add_dependency(\"google-protobuf\", [\">= 3.21\", \"< 5\"])"),
    ] {
        assert_locks(
            (file, text),
            &format!("{name} 3.21+ {file}:1"),
            ("Gemfile.lock", lock),
            &format!("{name} 3.25.3 Gemfile.lock:5"),
        );
    }
}

#[test]
fn pubspec_with_its_overrides() {
    let manifest = "name: loom\ndev_dependencies:\n  lints: any\n\n  protoc_plugin: ^21.1.0 # generator\n";
    let lock = "packages:\n  protoc_plugin:\n    source: hosted\n    version: \"21.1.2\"\n";
    assert_locks(
        ("pubspec.yaml", manifest),
        "protoc-gen-dart 21.1.0+ pubspec.yaml:5",
        ("pubspec.lock", lock),
        "protoc-gen-dart 21.1.2 pubspec.lock:4",
    );
    let overridden = format!("dependency_overrides:\n  protoc_plugin: '20.0.1'\n{manifest}");
    assert_finds(&[("pubspec.yaml", &overridden)], &["protoc-gen-dart 20.0.1 pubspec.yaml:2"]);
}

#[test]
fn swift_packages() {
    let manifest = ".package(\n  url: \"https://weave.test/apple/swift-protobuf.git\",\n  from: \"1.25.0\"\n),";
    let lock = "{\"identity\" : \"swift-protobuf\",\n\"state\" : {\"version\" : \"1.28.2\"}}";
    assert_locks(
        ("Package.swift", manifest),
        "swift-protobuf 1.25.0+ Package.swift:3",
        ("Package.resolved", lock),
        "swift-protobuf 1.28.2 Package.resolved:2",
    );
    let branch = "{\"identity\" : \"swift-protobuf\", \"state\" : {}},\n{\"identity\" : \"other\", \"state\" : {\"version\" : \"1.40.0\"}}";
    assert_finds(
        &[("Package.swift", manifest), ("Package.resolved", branch)],
        &["swift-protobuf 1.25.0+ Package.swift:3"],
    );
}

#[test]
fn mix() {
    let lock = "%{\n  \"protobuf\": {:hex, :protobuf, \"0.14.1\", \"00\"},\n}";
    assert_locks(
        ("mix.exs", "[{:protobuf, \"~> 0.12\"}]"),
        "protoc-gen-elixir 0.12+ mix.exs:1",
        ("mix.lock", lock),
        "protoc-gen-elixir 0.14.1 mix.lock:2",
    );
}

#[test]
fn the_older_manifests_of_python() {
    for (name, text) in [
        (
            "setup.py",
            "setup(keywords=['betterproto',\n], install_requires=['grpcio_tools[all] == 1.60.0; os_name == \"posix\"'],",
        ),
        ("setup.cfg", "install_requires =\n    grpcio-tools==1.60.0\n[metadata]\nkeywords =\n    betterproto\n"),
        ("setup.cfg", "[options.extras_require]\ndev = grpcio-tools==1.60.0\n"),
        ("Pipfile", "[dev-packages]\ngrpcio-tools = { version = \"==1.60.0\" }\n"),
        ("environment.yml", "dependencies:\n  - conda-forge::grpcio-tools==1.60.0=py311_0\n"),
    ] {
        assert_finds(&[(name, text)], &[&format!("grpcio-tools 1.60.0 {name}:2")]);
    }
    let lock = "{\"default\": {\"grpcio-tools\": {\n\"hashes\": [],\n\"version\": \"==1.62.0\"}}}";
    assert_locks(
        ("Pipfile", "grpcio-tools = \"*\""),
        "grpcio-tools ? Pipfile:1",
        ("Pipfile.lock", lock),
        "grpcio-tools 1.62.0 Pipfile.lock:3",
    );
    assert_finds(&[("environment.yml", "dependencies:\n- libprotobuf=4.25\n")], &["protoc 4.25+ environment.yml:2"]);
}

#[test]
fn lists_of_versions() {
    assert_finds(&[(".tool-versions", "bazel 7.0.0\nprotoc 24.4\n")], &["protoc 24.4 .tool-versions:2"]);
    assert_finds(&[(".bufversion", "1.40.0\n")], &["buf 1.40.0 .bufversion:1"]);
    let hooks = "repos:\n  - repo: https://github.com/bufbuild/buf\n    rev: v1.47.2\n";
    assert_finds(&[(".pre-commit-config.yaml", hooks)], &["buf 1.47.2 .pre-commit-config.yaml:3"]);
}
