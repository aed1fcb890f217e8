//! Which schemas a tool is taken to serve.

use super::{names, repository, tools};

const LOADER: &str = r#"{"dependencies": {"@grpc/proto-loader": "0.8.1"}}"#;
const PROST: &str = "[build-dependencies]\nprost-build = '0.14'\n";

#[test]
fn a_tool_serves_what_is_below_its_manifest_and_what_it_names() {
    let sandbox = repository(&[
        ("rust/own.proto", ""),
        ("rust/Cargo.toml", PROST),
        ("rust/build.rs", "// \"../rust-free/far.proto\"\nfn main() { compile(&[\"../shared/named.proto\"]); }"),
        ("shared/named.proto", ""),
        ("rust-free/far.proto", ""),
        ("ci/gen.sh", "cd shared && protoc --twirp_out=. *.proto"),
    ]);
    assert_eq!(names(&sandbox, "rust"), "prost");
    assert_eq!(names(&sandbox, "shared"), "prost, protoc, twirp");
    assert_eq!(names(&sandbox, "rust-free"), "");
}

#[test]
fn one_with_no_schemas_may_serve_any_unless_it_is_an_example_or_set_aside() {
    let files = [("api/a.proto", ""), ("examples/chat/b.proto", "")];
    for (manifest, serves) in [
        ("web/package.json", [true, true]),
        ("examples/chat/web/package.json", [false, true]),
        ("examples/client/package.json", [true, true]),
        ("third_party/lib/package.json", [false, false]),
    ] {
        let sandbox = repository(&[&files[..], &[(manifest, LOADER)]].concat());
        assert_eq!(["api", "examples"].map(|path| !names(&sandbox, path).is_empty()), serves, "{manifest}");
    }
}

#[test]
fn test_inputs_are_not_a_manifest_s_own_schemas_and_a_bzl_file_serves_any() {
    let sandbox = repository(&[
        ("api/a.proto", ""),
        ("web/package.json", LOADER),
        ("web/testdata/b.proto", ""),
        ("rules/defs.bzl", "def schemas(name):\n    pgv_cc_proto_library(name = name)\n"),
        ("rules/options.proto", ""),
    ]);
    assert_eq!(names(&sandbox, "api"), "@grpc/proto-loader, Bazel, protoc, protoc-gen-validate");
}

#[test]
fn a_runtime_counts_where_generated_code_is_put() {
    let requirements = |version: &str| format!("protobuf=={version}");
    let sandbox = repository(&[
        ("api/a.proto", ""),
        (
            "api/buf.gen.yaml",
            "version: v2\nplugins:\n  - remote: buf.build/protocolbuffers/python:v33.0\n    out: ../client/gen\n",
        ),
        ("client/requirements.txt", &requirements("5.26.0")),
        ("dashboard/requirements.txt", &requirements("3.20.0")),
    ]);
    let runtimes: Vec<String> = tools(&sandbox, "").into_iter().filter(|it| it.contains("for Python")).collect();
    assert_eq!(runtimes, ["protobuf for Python 5.26.0 client/requirements.txt:1"]);
}

#[test]
fn an_options_file_means_nanopb_only_beside_its_schema() {
    let sandbox = repository(&[
        ("fw/a.proto", ""),
        ("fw/a.options", "A.b max_size:8"),
        ("app/b.proto", ""),
        ("app/jvm.options", "-Xmx1g"),
    ]);
    assert_eq!([names(&sandbox, "fw"), names(&sandbox, "app")], ["nanopb", ""]);
}

#[test]
fn many_mentions_are_one_use_for_each_version() {
    let module = |version: &str| format!("require google.golang.org/protobuf v{version}\n");
    let (old, new) = (module("1.30.0"), module("1.36.0"));
    let schemas = [("a/a.proto", ""), ("b/b.proto", ""), ("c/c.proto", "")];
    let sandbox = repository(&[&schemas[..], &[("a/go.mod", &*old), ("b/go.mod", &new), ("c/go.mod", &old)]].concat());
    assert_eq!(tools(&sandbox, ""), ["protoc-gen-go 1.30.0 a/go.mod:1", "protoc-gen-go 1.36.0 b/go.mod:1"]);
}
