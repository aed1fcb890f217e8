use crate::tools::inventory::testing::assert_finds;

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
fn prose_comments_and_other_programs_flags_are_none_though_their_twins_are() {
    let run = "protoc --c_out=. loom.proto";
    let sources = "sources = [ \"loom.proto\" ]";
    for (quiet, loud) in [
        (("README.md", run), ("build.janet", run)),
        ((".gitattributes", "*.proto text"), ("proto/rules.gn", sources)),
        (("flake.nix", "# protoc --c_out=. loom.proto"), ("flake.nix", run)),
        (("proto/load.py", "load('loom.proto')  # from protoc"), ("proto/load.lua", "run('protoc loom.proto')")),
        (("far/away/rules.gn", sources), ("proto/rules.gn", sources)),
        (("tests/report.lua", "run('--json_out=r.json')"), ("tests/report.lua", "run('protoc --json_out=r.json')")),
    ] {
        assert_finds(&[quiet], &[]);
        assert_finds(&[loud], &[&format!("unread {}:1", loud.0)]);
    }
    assert_finds(&[("tests/report.py", "run('--json_out=r.json')")], &[]);
}
