//! Make, CMake, shell scripts, Dockerfiles and workflows.

use super::{assert_finds, repository};

#[test]
fn a_makefile_with_includes_variables_and_functions() {
    let makefile = "include versions.mk
PROTOC ?= $(BIN)/protoc
FLAGS = --go_out=gen
FLAGS += --yarn_out=gen
tools:
\t@GOBIN=$(BIN) go install google.golang.org/protobuf/cmd/protoc-gen-go@v$(GEN)
\tcurl -LO https://mirror.test/protoc-$(PB)-linux-x86_64.zip
gen:
\t$(foreach f,$(FILES),$(PROTOC) $(FLAGS) \\
\t  --descriptor_set_out=all.pb --twirp_out gen $(f))
";
    assert_finds(
        &[("Makefile", makefile), ("versions.mk", "PB := 25.1 # pinned\nGEN = 1.31.0\n")],
        &[
            "protoc 25.1 versions.mk:1",
            "protoc-gen-go 1.31.0 versions.mk:2",
            "protoc-gen-yarn ? Makefile:9",
            "twirp ? Makefile:10",
        ],
    );
}

#[test]
fn a_shell_script_with_defaults_arrays_and_sourced_variables() {
    let script = r#"#!/bin/bash
source "$(dirname "$0")/pins.env"
readonly pb="${PB:-26.1}"
wget "https://github.com/protocolbuffers/protobuf/releases/download/v${pb}/protoc-${pb}-$(uname).zip"
npm install --no-save ts-proto@"$TS" && pip install 'mypy-protobuf==3.6.0'
flags=(
  --plugin=protoc-gen-x=./bin/protoc-gen-ts_proto  # --nanopb_out=.
  --x_out=web
)
find proto -name '*.proto' | xargs protoc "${flags[@]}" --cpp_out=.
"#;
    assert_finds(
        &[("ci/generate", script), ("ci/pins.env", "export TS=2.6.1\n")],
        &[
            "protoc 26.1 ci/generate:3",
            "protoc --cpp_out 26.1 ci/generate:3",
            "ts-proto 2.6.1 ci/pins.env:1",
            "mypy-protobuf 3.6.0 ci/generate:5",
        ],
    );
}

#[test]
fn another_compiler_brings_its_own_generators() {
    assert_finds(
        &[
            ("gen.sh", "python3 -m grpc_tools.protoc -Iproto --python_out=. --pyi_out=. loom.proto"),
            ("requirements.txt", "grpcio-tools==1.60.0"),
        ],
        &["grpcio-tools 1.60.0 requirements.txt:1"],
    );
}

#[test]
fn a_dockerfile_pins_by_arguments_and_images() {
    let dockerfile = "ARG TAG=1.28.1
FROM bufbuild/buf:${TAG} AS lint
FROM someone/protoc:4.0.0
ENV WEB 1.4.2
RUN apt-get update && \\
    # The plugin isn't packaged.
    curl -L https://github.com/grpc/grpc-web/releases/download/$WEB/protoc-gen-grpc-web-$WEB-linux-x86_64
";
    assert_finds(
        &[("docker/gen.Dockerfile", dockerfile)],
        &["buf 1.28.1 docker/gen.Dockerfile:1", "grpc-web 1.4.2 docker/gen.Dockerfile:4"],
    );
}

#[test]
fn a_workflow_pins_by_actions_and_commands() {
    let workflow = "on: push
env:
  PB: 3.20
jobs:
  check:
    steps:
      - uses: arduino/setup-protoc@v1
        with:
          version: ${{ env.PB }}
      - uses: bufbuild/buf-setup-action@v1.30.0
      - name: protoc --nanopb_out=. is gone
        run: |
          echo generating
          protoc --twirp_out=. proto/loom.proto
";
    let at = |line: usize| format!(".github/workflows/ci.yml:{line}");
    assert_finds(
        &[(".github/workflows/ci.yml", workflow)],
        &[&format!("protoc 3.20 {}", at(3)), &format!("buf 1.30.0 {}", at(10)), &format!("twirp ? {}", at(14))],
    );
}

#[test]
fn cmake_s_functions_and_custom_commands() {
    let lists = "find_package(Protobuf 3.21 REQUIRED)
#[[ nanopb_generate_cpp(S H proto/loom.proto) ]]
protobuf_generate(TARGET loom LANGUAGE cpp)
add_custom_command(OUTPUT x COMMAND ${Protobuf_PROTOC_EXECUTABLE}
  \"--grpc_out=${OUT}\" --plugin=protoc-gen-grpc=${BIN}/grpc_cpp_plugin ${FILES}
  COMMENT \"not --c_out\")
";
    assert_finds(
        &[("CMakeLists.txt", lists)],
        &[
            "protoc 3.21 CMakeLists.txt:1",
            "protoc --cpp_out 3.21 CMakeLists.txt:1",
            "grpc_cpp_plugin ? CMakeLists.txt:5",
        ],
    );
}

#[test]
fn scripts_in_other_languages() {
    for (name, text) in [
        ("gen.bat", "REM protoc --nanopb_out=.\r\n%TOOLS%\\protoc.exe ^\r\n --twirp_out=. proto\\loom.proto\r\n"),
        ("gen.ps1", "<# protoc --nanopb_out=. #>\n& protoc `\n --twirp_out=. proto\\loom.proto\n"),
        ("build_protos.py", "'''Once ran --nanopb_out.'''\nrun(['protoc',  # '--c_out'\n f'--twirp_out={out}'])\n"),
    ] {
        assert_finds(&[(name, text)], &[&format!("protoc ? {name}:2"), &format!("twirp ? {name}:3")]);
    }
}

#[test]
fn version_managers_pin_commands() {
    assert_finds(&[(".tool-versions", "golang 1.22.0\nprotoc 24.4\n")], &["protoc 24.4 .tool-versions:2"]);
    assert_finds(&[("mise.toml", "[tools]\n\"aqua:bufbuild/buf\" = \"1.40.0\"\n")], &["buf 1.40.0 mise.toml:2"]);
}

#[test]
fn a_command_s_flags_are_for_the_files_that_it_names() {
    let closed = |package: &str| format!("package {package}; enum Dye {{ WOAD = 1; }}");
    let makefile = "a:\n\tprotoc --fatal_warnings --go_out=. --go_opt=default_api_level=API_OPAQUE a.proto\nb:\n\tprotoc --go_out=. b.proto\n";
    let sandbox = repository(&[("Makefile", makefile), ("a.proto", &closed("a")), ("b.proto", &closed("b"))]);
    let [strict, plain] = ["a", "b"].map(|name| sandbox.ok(&format!("upgrade --to 2024 --diff {name}.proto")));
    assert!(strict.stderr.contains("--fatal_warnings") && !strict.stdout.contains("API_OPEN"), "{strict:?}");
    assert!(!plain.stderr.contains("--fatal_warnings") && !plain.stderr.contains("opaque"), "{plain:?}");
}
