//! buf's templates.

use super::{names, repository};
use crate::support::Sandbox;

fn upgraded(sandbox: &Sandbox, path: &str) -> String {
    sandbox.ok(&format!("upgrade --to 2024 --diff {path}")).stdout
}

#[test]
fn inputs_and_the_paths_of_scripts_say_what_a_template_serves() {
    let template = |plugin: &str, inputs: &str| {
        format!("version: v2\nplugins:\n  - local: protoc-gen-{plugin}\n    out: .\n{inputs}")
    };
    let sandbox = repository(&[
        ("a/kept.proto", ""),
        ("a/old/left.proto", ""),
        ("b/other.proto", ""),
        ("buf.gen.yaml", &template("twirp", "inputs:\n  - directory: a\n    exclude_paths: [a/old]\n")),
        ("buf.gen.web.yaml", &template("es", "")),
        ("buf.gen.deps.yaml", &template("c", "inputs:\n  - module: buf.build/weave/elsewhere\n")),
        ("Makefile", "web:\n\tbuf generate --template buf.gen.web.yaml --path b/other.proto\n"),
    ]);
    assert_eq!(names(&sandbox, "a/kept.proto"), "buf, twirp");
    assert_eq!(names(&sandbox, "a/old"), "buf");
    assert_eq!(names(&sandbox, "b"), "buf, protoc-gen-es");
}

#[test]
fn the_go_api_is_that_of_the_template_that_singles_a_file_out() {
    let template =
        |options: &str| format!("version: v2\nplugins:\n  - local: protoc-gen-go\n    out: .\n    opt: {options}\n");
    let sandbox = repository(&[
        ("buf.yaml", "version: v2\nmodules:\n  - path: api\n"),
        ("api/v1/plain.proto", ""),
        ("api/v1/mixed.proto", ""),
        ("api/v1/hidden.proto", ""),
        ("buf.gen.yaml", &template("paths=import,apilevelMv1/mixed.proto=API_HYBRID")),
        ("opaque.yaml", &template("[default_api_level=API_OPAQUE]")),
        ("gen.sh", "buf generate\nbuf generate --template opaque.yaml --path api/v1/hidden.proto\n"),
    ]);
    assert!(upgraded(&sandbox, "api/v1/plain.proto").contains("API_OPEN"));
    assert!(upgraded(&sandbox, "api/v1/mixed.proto").contains("API_HYBRID"));
    assert!(!upgraded(&sandbox, "api/v1/hidden.proto").contains("api_level"));
}

/// Whether the upgrade keeps the classes of `a/one.proto` and `b/two.proto` nested, as without `java_multiple_files`.
fn nested_under(managed: &str) -> [bool; 2] {
    let template = format!(
        "{managed}\nplugins:\n  - {}: java\n    out: .\n",
        if managed.contains("v2") { "protoc_builtin" } else { "name" }
    );
    let modules = "version: v2\nmodules:\n  - path: .\n    name: buf.build/weave/loom\n";
    let sandbox =
        repository(&[("buf.yaml", modules), ("a/one.proto", ""), ("b/two.proto", ""), ("buf.gen.yaml", &template)]);
    ["a", "b"].map(|folder| upgraded(&sandbox, folder).contains("nest_in_file_class"))
}

#[test]
fn managed_mode_with_its_disables_and_overrides() {
    let second = |rules: &str| nested_under(&format!("version: v2\nmanaged: {{enabled: true, {rules}}}"));
    assert_eq!(second(""), [false, false]);
    assert_eq!(second("disable: [{path: a}]"), [true, false]);
    assert_eq!(second("disable: [{file_option: JAVA_MULTIPLE_FILES, module: buf.build/weave/loom}]"), [true, true]);
    assert_eq!(
        second("disable: [{module: buf.build/weave/other}, {file_option: go_package}, {field_option: jstype}]"),
        [false, false]
    );
    let off_then_on = "override: [{file_option: java_multiple_files, value: false}, {file_option: java_multiple_files, path: b/two.proto, value: true}]";
    assert_eq!(second(off_then_on), [true, false]);
    assert_eq!(nested_under("version: v2\nmanaged: {enabled: false}"), [true, true]);
    let by_file = "version: v1\nmanaged: {enabled: true, java_multiple_files: false, override: {JAVA_MULTIPLE_FILES: {a/one.proto: 'true'}}}";
    assert_eq!(nested_under(by_file), [false, true]);
    assert_eq!(nested_under("version: v1beta1\nmanaged: true"), [false, false]);
    assert_eq!(nested_under("version: v1beta1\nmanaged: true\noptions: {java_multiple_files: false}"), [true, true]);
}
