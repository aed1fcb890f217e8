use crate::project::inventory::testing::assert_finds;

#[test]
fn a_file_that_compiles_schemas_and_has_no_reader_is_a_gap() {
    for (name, text) in [
        ("premake5.lua", "-- protoc is needed\nprebuildcommands { 'protoc -I. loom.proto' }"),
        ("proto/BUILD.gn", "proto_library('loom') {\n  sources = [ \"loom.proto\" ]\n}"),
        ("far/away/codegen.cr", "# protoc\nrun \"protoc --crystal_out=src\""),
        ("server/main.go", "package main\n//go:generate protoc -I.. loom.proto"),
    ] {
        assert_finds(&[(name, text)], &[&format!("unread {name}:2")]);
    }
}

#[test]
fn a_command_that_a_reader_passes_over_is_a_gap() {
    assert_finds(&[("gen.sh", "ssh builder <<END\nprotoc --c_out=. loom.proto\nEND\n")], &["unread gen.sh:2"]);
}

#[test]
fn prose_comments_and_other_programs_flags_are_none() {
    assert_finds(
        &[
            ("README.md", "protoc --c_out=. loom.proto"),
            (".gitattributes", "*.proto text"),
            ("flake.nix", "# protoc --c_out=. loom.proto"),
            ("proto/load.py", "load('loom.proto')  # from protoc"),
            ("far/away/rules.gn", "sources = [ \"loom.proto\" ]"),
            ("tests/report.py", "run('--json_out=r.json')"),
        ],
        &[],
    );
}
