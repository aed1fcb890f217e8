use crate::tools::inventory::testing::assert_finds;

const BUILD: &str = r#"proto_library(name = "loom", srcs = ["loom.proto"])"#;

#[test]
fn a_module_gives_versions_and_its_rules_give_tools() {
    let module = r#"bazel_dep(name = "protobuf", version = "27.1", repo_name = "pb")
single_version_override(module_name = "protobuf", version = "29.3")
bazel_dep(name = "protoc-gen-validate", version = "1.0.4.bcr.2")
bazel_dep(name = "nanopb", version = "0.4.9")
go_deps.from_file(go_mod = "//tools:go.mod")
"#;
    let macros = "def all_of(name):\n    native.cc_proto_library(name = name)\n    go_proto_library(compilers = ['@protoc-gen-validate//go:plugin'])\n";
    assert_finds(
        &[
            ("MODULE.bazel", module),
            (".bazelversion", "7.4.1\n"),
            ("proto/BUILD", BUILD),
            ("bazel/defs.bzl", macros),
            ("tools/go.mod", "require google.golang.org/protobuf v1.35.0\n"),
        ],
        &[
            "Bazel 7.4.1 .bazelversion:1",
            "protoc 29.3 MODULE.bazel:2",
            "protoc --cpp_out 29.3 MODULE.bazel:2",
            "protoc-gen-go 1.35.0+ tools/go.mod:1",
            "protoc-gen-validate 1.0.4 MODULE.bazel:3",
        ],
    );
}

#[test]
fn a_workspace_gives_versions_in_its_archives() {
    let archive = "PB = '21.7'\nmaybe(http_archive, name = 'com_google_protobuf', strip_prefix = 'protobuf-%s' % PB)\n";
    for name in ["WORKSPACE", "third_party/deps.bzl"] {
        assert_finds(
            &[(name, archive), ("proto/BUILD", BUILD)],
            &["Bazel ? proto/BUILD:1", &format!("protoc 21.7 {name}:1")],
        );
    }
    let commit = "http_archive(name = 'com_google_protobuf', strip_prefix = 'protobuf-90b73ac3f0b1')";
    assert_finds(
        &[("WORKSPACE", commit), ("proto/BUILD", BUILD)],
        &["Bazel ? proto/BUILD:1", "protoc ? proto/BUILD:1"],
    );
}

#[test]
fn a_plugin_has_the_version_of_the_module_that_builds_it() {
    let files = [
        ("MODULE.bazel", "bazel_dep(name = 'grpc', version = '1.70.1')"),
        ("proto/BUILD", "cc_grpc_library(name = 'loom')"),
    ];
    assert_finds(&files, &["grpc_cpp_plugin 1.70.1 MODULE.bazel:1"]);
}
