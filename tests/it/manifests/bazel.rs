//! Bazel's files.

use super::repository;
use crate::support::Sandbox;

const BUILD: &str = r#"proto_library(name = "loom", srcs = ["loom.proto"])"#;

const GO: &str = "@pb//:go_features_proto";

fn module_with(files: &[(&str, &str)]) -> Sandbox {
    repository(
        &[&[("MODULE.bazel", "bazel_dep(name = 'protobuf', version = '33.0', repo_name = 'pb')")], files].concat(),
    )
}

/// The commands for buildozer that come with `arguments`, and what is printed.
fn commands(sandbox: &Sandbox, arguments: &str) -> (String, String) {
    let ran = sandbox.ok(&format!("{arguments} --lang go --emit-buildozer edits"));
    (sandbox.text("edits"), ran.stderr)
}

#[test]
fn a_rule_is_found_by_name_glob_variable_or_file_group() {
    let build = r#"
LISTED = ["listed.proto"]
filegroup(name = "group", srcs = ["grouped.proto"])
proto_library(name = "named", srcs = [":named.proto"] + LISTED)
proto_library(name = "by_group", srcs = [":group"])
proto_library(name = "globbed", srcs = glob(["v*/**/*.proto"], exclude = ["**/*_draft.proto"]))
house_proto_library(name = "macro", srcs = ["macro.proto", "named.proto"])
genrule(name = "copy", srcs = ["copied.proto"])
"#;
    for (file, rule) in [
        ("named.proto", Some("//api:named")),
        ("listed.proto", Some("//api:named")),
        ("grouped.proto", Some("//api:by_group")),
        ("v1/deep/any.proto", Some("//api:globbed")),
        ("macro.proto", Some("//api:macro")),
        ("v1/new_draft.proto", None),
        ("v2/in_another_package.proto", None),
        ("copied.proto", None),
    ] {
        let sandbox = module_with(&[("api/BUILD.bazel", build), ("api/v2/BUILD", ""), (&format!("api/{file}"), "")]);
        let (text, printed) = commands(&sandbox, "upgrade --to 2024");
        assert_eq!(text, rule.map(|rule| format!("add option_deps {GO}|{rule}\n")).unwrap_or_default(), "{file}");
        assert!(rule.is_some() || printed.contains(file), "{printed}");
    }
}

#[test]
fn a_label_moves_with_its_import_and_stays_while_a_source_needs_it() {
    let build = "proto_library(name = 'both', srcs = glob(['*.proto']))";
    let closed = |package: &str| format!("package {package}; enum Dye {{ WOAD = 1; }}");
    let sandbox = module_with(&[("BUILD", build), ("a.proto", &closed("a")), ("b.proto", &closed("b"))]);
    assert_eq!(commands(&sandbox, "upgrade --to 2024").0, format!("add option_deps {GO}|//:both\n"));
    assert_eq!(commands(&sandbox, "downgrade --to 2023 a.proto").0, format!("add deps {GO}|//:both\n"));
    let moved = format!("remove option_deps {GO}|add deps {GO}|//:both\n");
    assert_eq!(commands(&sandbox, "downgrade --to 2023 b.proto").0, moved);
    assert_eq!(commands(&sandbox, "downgrade --to proto2 a.proto").0, "");
    assert_eq!(commands(&sandbox, "downgrade --to proto2 b.proto").0, format!("remove deps {GO}|//:both\n"));
}

#[test]
fn a_workspace_has_another_name_for_protobuf() {
    let sandbox = repository(&[("WORKSPACE", ""), ("BUILD", BUILD), ("loom.proto", "")]);
    let expected = "add option_deps @com_google_protobuf//:go_features_proto|//:loom\n";
    assert_eq!(commands(&sandbox, "upgrade --to 2024").0, expected);
}

#[test]
fn a_label_that_buildozer_would_misread_is_not_written() {
    for name in ["all", "*", "%proto_library", "a|delete", "a b", "a\\nb"] {
        let sandbox = module_with(&[("BUILD", &BUILD.replace("\"loom\"", &format!("\"{name}\""))), ("loom.proto", "")]);
        let (text, printed) = commands(&sandbox, "upgrade --to 2024");
        assert!(text.is_empty() && printed.contains("loom.proto"), "{name}: {text}{printed}");
    }
}
