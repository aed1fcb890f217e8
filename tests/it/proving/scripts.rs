//! `verify --against` when a script's generator flags change along with the schemas.

use std::fs;

use super::*;

const OPAQUE: &str = "--go_opt=default_api_level=API_OPAQUE";
const WARNING: &str = "generator flags have changed since HEAD";
const DIFFERENCE: &str = "was API_OPEN, is API_OPAQUE";
/// The path and the text of each kind of script, with `FLAGS` in place of further flags.
const SCRIPTS: [(&str, &str); 4] = [
    ("Makefile", "code:\n\tprotoc --go_out=. FLAGS rug.proto\n"),
    ("tools/code.sh", "#!/bin/sh\nprotoc --go_out=. FLAGS rug.proto\n"),
    ("generate.go", "package hall\n\n//go:generate protoc --go_out=. FLAGS rug.proto\n"),
    (".github/workflows/code.yml", "jobs:\n  code:\n    steps:\n      - run: protoc --go_out=. FLAGS rug.proto\n"),
];

fn makefile(flags: &str) -> String {
    SCRIPTS[0].1.replace("FLAGS", flags)
}

#[track_caller]
fn assert_no_alarm(sandbox: &Sandbox, paths: &str) {
    let ran = sandbox.ok(&format!("verify --against HEAD {paths}"));
    assert!(!ran.stderr.contains("warning"), "{ran:?}");
}

#[track_caller]
fn assert_differs(sandbox: &Sandbox, parts: &[&str]) {
    let ran = sandbox.run("verify --against HEAD");
    assert_eq!(ran.status, 1, "{ran:?}");
    assert_says(&ran, parts);
}

#[test]
fn a_new_go_api_level_in_any_script_is_a_difference() {
    for (path, text) in SCRIPTS {
        let sandbox = committed(&[("rug.proto", PLAIN), (path, &text.replace("FLAGS", ""))]);
        sandbox.ok("upgrade --to 2023");
        sandbox.write(path, format!("\n{}", text.replace("FLAGS", "-I.")));
        assert_no_alarm(&sandbox, "");
        sandbox.write(path, text.replace("FLAGS", OPAQUE));
        assert_differs(&sandbox, &[DIFFERENCE, WARNING, path, "now runs protoc-gen-go with `default_api_level"]);
    }
}

#[test]
fn a_deleted_script_or_command_still_counts_for_the_old_files() {
    for (path, text) in SCRIPTS {
        let sandbox = committed(&[("rug.proto", PLAIN), (path, &text.replace("FLAGS", OPAQUE))]);
        assert_no_alarm(&sandbox, "");
        let said = ["was API_OPAQUE, is API_OPEN", "no longer runs protoc-gen-go", path];
        sandbox.write(path, text.lines().next().unwrap());
        assert_differs(&sandbox, &said);
        fs::remove_file(sandbox.path(path)).unwrap();
        assert_differs(&sandbox, &said);
        git(&sandbox, "add -A");
        assert_differs(&sandbox, &said);
    }
}

#[test]
fn a_command_that_moves_to_another_file_is_compared_with_the_old_one() {
    let sandbox = committed(&[("rug.proto", PLAIN), ("Makefile", &makefile(""))]);
    fs::remove_file(sandbox.path("Makefile")).unwrap();
    let (path, text) = SCRIPTS[1];
    sandbox.write(path, text.replace("FLAGS", ""));
    assert_no_alarm(&sandbox, "");
    sandbox.write(path, text.replace("FLAGS", OPAQUE));
    assert_differs(&sandbox, &[DIFFERENCE, path, "Makefile"]);

    fs::remove_file(sandbox.path(path)).unwrap();
    let template =
        "version: v2\nplugins:\n  - local: protoc-gen-go\n    out: gen\n    opt: default_api_level=API_OPAQUE\n";
    sandbox.write("buf.gen.yaml", template);
    assert_differs(&sandbox, &[DIFFERENCE]);
}

#[test]
fn the_first_script_holds_for_the_revision_too() {
    let sandbox = committed(&[("rug.proto", PLAIN)]);
    sandbox.write("Makefile", makefile(OPAQUE));
    assert_says(&sandbox.ok("verify --against HEAD"), &[WARNING, "Makefile:2"]);
}

#[test]
fn other_options_get_a_warning_unless_they_only_change_places() {
    let sandbox = committed(&[("rug.proto", PLAIN), ("Makefile", &makefile("--go_opt=paths=import,module=hall"))]);
    sandbox.write("Makefile", makefile("--go_opt=module=hall --go_opt=paths=import"));
    assert_no_alarm(&sandbox, "");
    sandbox.write("Makefile", makefile("--go_opt=module=porch --go_opt=paths=import"));
    assert_says(&sandbox.ok("verify --against HEAD"), &[WARNING, "module=porch", "module=hall"]);
}

#[test]
fn flags_in_an_included_file_are_followed() {
    let main = format!("include flags.mk\n{}", makefile("$(GO_FLAGS)"));
    let sandbox = committed(&[("rug.proto", PLAIN), ("Makefile", &main), ("flags.mk", "GO_FLAGS = -I.\n")]);
    sandbox.write("flags.mk", "GO_FLAGS = -I.\nCOLOUR = red\n");
    assert_no_alarm(&sandbox, "");
    sandbox.write("flags.mk", format!("GO_FLAGS = {OPAQUE}\n"));
    assert_differs(&sandbox, &[DIFFERENCE, WARNING]);
}

#[test]
fn only_the_commands_for_the_compared_schemas_count() {
    let sandbox = committed(&[("rug.proto", PLAIN), ("lamp.proto", LAMP), ("Makefile", &makefile(""))]);
    sandbox.write("Makefile", makefile(OPAQUE));
    assert_no_alarm(&sandbox, "lamp.proto");
    assert_differs(&sandbox, &[DIFFERENCE, WARNING]);
}

#[test]
fn a_language_that_a_script_drops_still_counts() {
    let template = ("buf.gen.yaml", "version: v2\nplugins:\n  - local: protoc-gen-go\n    out: gen\n");
    let sandbox =
        committed(&[("rug.proto", PLAIN), template, ("Makefile", "code:\n\tprotoc --java_out=. rug.proto\n")]);
    sandbox.write("Makefile", "code:\n");
    sandbox.ok("upgrade --to 2024");
    assert_differs(&sandbox, &["nest_in_file_class", WARNING]);
    sandbox.ok("verify --against HEAD --lang go");
}

#[test]
fn changed_options_in_a_build_system_get_a_warning() {
    let bazel = "proto_library(name = \"p\", srcs = [\"rug.proto\"])\ngo_proto_compiler(name = \"c\", options = [\"VALUE\"])\ngo_proto_library(name = \"g\", proto = \":p\", compilers = [\":c\"])\n";
    let gradle = "plugins { id 'com.google.protobuf' }\nprotobuf {\n  generateProtoTasks { all().each { it.builtins { java { option 'VALUE' } } } }\n}\n";
    let maven = "<project><build><plugins><plugin><artifactId>protobuf-maven-plugin</artifactId><configuration><pluginParameter>VALUE</pluginParameter></configuration></plugin></plugins></build></project>\n";
    let dotnet =
        "<Project><ItemGroup><Protobuf Include=\"rug.proto\" OutputOptions=\"VALUE\" /></ItemGroup></Project>\n";
    for (path, text) in [("BUILD", bazel), ("build.gradle", gradle), ("pom.xml", maven), ("hall.csproj", dotnet)] {
        let sandbox = committed(&[("rug.proto", PLAIN), (path, &text.replace("VALUE", "plain"))]);
        sandbox.write(path, text.replace("VALUE", "plain") + "\n");
        assert_no_alarm(&sandbox, "");
        sandbox.write(path, text.replace("VALUE", "fancy"));
        assert_says(&sandbox.ok("verify --against HEAD"), &["generator options have changed since HEAD", path]);
    }
}
