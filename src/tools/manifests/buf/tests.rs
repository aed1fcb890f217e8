use crate::tools::inventory::testing::assert_finds;

#[test]
fn templates_of_every_version_under_any_name() {
    let beta = "version: v1beta1\nplugins:\n  - name: x\n    path: bin/protoc-gen-twirp\n    out: .\n";
    let first = "version: v1\nplugins:\n  - plugin: buf.build/grpc/go:v1.3.0\n    out: .\n";
    let second = "version: v2\nplugins:\n  - local: [go, run, google.golang.org/protobuf/cmd/protoc-gen-go@v1.34.2]\n    out: .\n";
    let json = "{\"version\": \"v2\",\n\"plugins\": [\n{\"local\": [\"npx\", \"@bufbuild/protoc-gen-es@2.1.0\"], \"out\": \".\"}]}";
    for (name, text, tool) in [
        ("buf.gen.YAML", beta, "twirp ?"),
        ("codegen/servers.yml", first, "protoc-gen-go-grpc 1.3.0"),
        ("proto/loom.buf.gen.yaml", second, "protoc-gen-go 1.34.2"),
        ("buf.gen.json", json, "protoc-gen-es 2.1.0"),
    ] {
        assert_finds(&[(name, text)], &[&format!("buf ? {name}:1"), &format!("{tool} {name}:3")]);
    }
    assert_finds(
        &[("gen.sh", "buf generate --template=conf/servers.tmpl"), ("conf/servers.tmpl", first)],
        &["buf ? gen.sh:1", "buf ? conf/servers.tmpl:1", "protoc-gen-go-grpc 1.3.0 conf/servers.tmpl:3"],
    );
    assert_finds(
        &[("gen.sh", r#"buf generate --template '{"version":"v1", "plugins":[{"name":"twirp","out":"."}]}'"#)],
        &["buf ? gen.sh:1", "twirp ? gen.sh:1"],
    );
}

#[test]
fn a_local_plugin_has_the_nearest_version_and_a_remote_one_its_own() {
    let template = "version: v2\nplugins:\n  - local: protoc-gen-go\n  - protoc_builtin: java\n  - remote: buf.build/protocolbuffers/cpp\n";
    assert_finds(
        &[
            ("proto/buf.gen.yaml", template),
            ("proto/Makefile", "tools:\n\tgo install google.golang.org/protobuf/cmd/protoc-gen-go@v1.33.0\n"),
            ("other/go.mod", "require google.golang.org/protobuf v1.20.0\n"),
            (".tool-versions", "protoc 28.2\n"),
        ],
        &[
            "buf ? proto/buf.gen.yaml:1",
            "protoc-gen-go 1.33.0 proto/Makefile:2",
            "protoc 28.2 .tool-versions:1",
            "protoc --java_out 28.2 .tool-versions:1",
            "protoc --cpp_out latest proto/buf.gen.yaml:5",
        ],
    );
}

#[test]
fn a_template_that_a_script_names_and_that_is_not_there_is_a_gap() {
    assert_finds(&[("gen.sh", "buf generate --template \"$1\"")], &["buf ? gen.sh:1", "unread gen.sh:1"]);
}
