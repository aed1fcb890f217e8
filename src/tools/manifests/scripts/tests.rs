use crate::tools::inventory::testing::assert_finds;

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
            "protoc 3.21+ CMakeLists.txt:1",
            "protoc --cpp_out 3.21+ CMakeLists.txt:1",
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

const DOWNLOAD: &str = "curl -O https://mirror.test/protoc-${PB}-linux-x86_64.zip";

#[test]
fn of_the_versions_that_conditions_choose_between_the_oldest_counts() {
    for (name, text, line) in [
        ("Makefile", format!("ifdef OLD\nPB := 21.12\nelse\nPB := 33.0\nendif\nget:\n\t{DOWNLOAD}"), 2),
        ("Makefile", format!("PB = 33.0\nold: PB = 21.12\nget:\n\t{DOWNLOAD}"), 2),
        ("get.sh", format!("if old; then\nPB=21.12\nelse\nPB=33.0\nfi\n{DOWNLOAD}"), 2),
        ("get.sh", format!("PB=21.12\ntest -n \"$NEW\" && PB=33.0\n{DOWNLOAD}"), 1),
        ("get.sh", format!("PB=21.12\n: ${{PB:=33.0}}\n{DOWNLOAD}"), 1),
        (
            "CMakeLists.txt",
            format!("if(OLD)\nset(PB 21.12)\nelse()\nset(PB 33.0)\nendif()\nexecute_process(COMMAND {DOWNLOAD})"),
            2,
        ),
    ] {
        assert_finds(&[(name, &text)], &[&format!("protoc 21.12 {name}:{line}")]);
    }
    assert_finds(&[("get.sh", &format!("PB=21.12\nPB=33.0\n{DOWNLOAD}"))], &["protoc 33.0 get.sh:2"]);
}

#[test]
fn a_version_that_one_branch_computes_is_unknown() {
    let script = "if new; then PB=$(cat v); else PB=33.0; fi\ncurl -O https://weave.test/releases/download/v$PB/protoc-$PB-osx.zip";
    assert_finds(&[("get.sh", script)], &["protoc ? get.sh:2"]);
}

#[test]
fn a_build_argument_reaches_the_dockerfile() {
    let dockerfile = "ARG PB\nADD https://weave.test/releases/download/${PB}/protoc-${PB#v}-linux-x86_64.zip /p.zip\n";
    let makefile = "OURS = v29.3\nimage:\n\tdocker build --build-arg PB=$(OURS) .\n";
    assert_finds(&[("ci/Dockerfile", dockerfile), ("Makefile", makefile)], &["protoc 29.3 Makefile:1"]);
}

#[test]
fn the_variables_of_a_job_end_with_it() {
    let job = |name: &str, env: &str| format!("  {name}:\n    env: {{{env}}}\n    steps: [{{run: '{DOWNLOAD}'}}]\n");
    let workflow = format!("env:\n  PB: 25.1\njobs:\n{}{}", job("new", "PB: 33.0"), job("old", ""));
    let name = ".github/workflows/ci.yml";
    assert_finds(&[(name, &workflow)], &[&format!("protoc 25.1 {name}:2"), &format!("protoc 33.0 {name}:5")]);
}

#[test]
fn an_install_without_a_version_gets_the_latest_or_the_system_s() {
    let script = "go install google.golang.org/protobuf/cmd/protoc-gen-go@latest\nnpm install -g ts-proto\n\
        sudo apt-get -y install git protobuf-compiler\ndart pub global activate protoc_plugin 21.1.2\ngem install grpc-tools -v 1.60.0";
    assert_finds(
        &[("setup.sh", script)],
        &[
            "protoc-gen-go latest setup.sh:1",
            "ts-proto latest setup.sh:2",
            "protoc ? setup.sh:3",
            "protoc-gen-dart 21.1.2 setup.sh:4",
            "grpc-tools for Ruby 1.60.0 setup.sh:5",
        ],
    );
}

#[test]
fn generators_that_cannot_be_told_are_a_gap() {
    for command in ["protoc --${1}_out=gen proto/loom.proto", "protoc \"$@\" proto/loom.proto"] {
        assert_finds(&[("gen.sh", command)], &["protoc ? gen.sh:1", "unread gen.sh:1"]);
    }
    assert_finds(&[("gen.sh", "docker run -v $PWD:/defs weave/protoc-all -l go -d proto")], &["unread gen.sh:1"]);
    assert_finds(&[("gen.sh", "protoc -o set.binpb proto/loom.proto")], &["protoc ? gen.sh:1"]);
}

#[test]
fn a_program_is_never_taken_for_a_built_in_generator() {
    let script = "protoc --plugin=protoc-gen-gem=tools/protoc-gen-ruby --gem_out=. proto/loom.proto";
    assert_finds(&[("gen.sh", script)], &["protoc ? gen.sh:1", "tools/protoc-gen-ruby ? gen.sh:1"]);
}
