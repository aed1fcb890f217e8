//! A proof generates what `buf generate` does. `BUF=path/to/buf cargo test real_buf -- --ignored` runs this.

use std::collections::BTreeSet;

use super::*;
use crate::support::{protoc_path, read_tree};

const LIGHT: &str = "syntax = \"proto3\";\npackage hall;\nimport \"yard/gate.proto\";\nmessage Lamp {\n  optional yard.Gate gate = 1;\n}\n";
const GATE: &str = "syntax = \"proto3\";\npackage yard;\nmessage Gate {\n  int32 bars = 1;\n}\nmessage Latch {\n  int32 size = 1;\n}\n";
const BELL: &str = "syntax = \"proto3\";\npackage tower;\nmessage Bell {\n  int32 weight = 1;\n}\n";

const MODULES: (&str, &str) = ("buf.yaml", "version: v2\nmodules:\n  - path: api\n  - path: more\n");
const WORKSPACE: (&str, &str) = ("buf.work.yaml", "version: v1\ndirectories: [api, more]\n");
const NO_MODULES: (&str, &str) = ("notes.txt", "");

/// `TALLY` is the plugin of the tests, and `JAVA` protoc's generator, whose output paths show managed mode.
const TEMPLATES: &[((&str, &str), &str)] = &[
    (MODULES, "version: v2\nplugins: [TALLY, JAVA]"),
    (MODULES, "version: v2\nplugins: [TALLY]\ninputs: [{directory: more}]"),
    (MODULES, "version: v2\nplugins: [TALLY]\ninputs: [{directory: ./api/}, {directory: more}]"),
    (MODULES, "version: v2\nplugins: [TALLY]\ninputs: [{directory: ., paths: [api/hall]}]"),
    (MODULES, "version: v2\nplugins: [TALLY]\ninputs: [{directory: api, exclude_paths: [api/hall]}]"),
    (MODULES, "version: v2\nplugins: [TALLY]\ninputs: [{proto_file: api/yard/gate.proto}]"),
    (MODULES, "version: v2\nplugins: [TALLY]\ninputs: [{proto_file: api/hall/lamp.proto, include_package_files: yes}]"),
    (
        MODULES,
        "version: v2\nplugins: [JAVA]\ninputs: [{directory: ., types: [yard.Latch]}, {directory: ., types: [tower.Bell]}]",
    ),
    (MODULES, "version: v2\nplugins: [TALLY]\ninputs: [{directory: api, exclude_types: [yard.Latch]}]"),
    (
        MODULES,
        "version: v2\nplugins: [{local: STAND_IN, out: gen, include_imports: on}]\ninputs: [{directory: ., paths: [api/hall]}]",
    ),
    (
        MODULES,
        "version: v2\nplugins: [{local: [STAND_IN], out: ./gen/, opt: [no]}, {local: STAND_IN, out: gen/all, opt: plain-into-one, strategy: all}]",
    ),
    (
        MODULES,
        "version: v2\nplugins: [JAVA]\nmanaged: {enabled: yes, override: [{file_option: java_package_prefix, value: no}]}",
    ),
    (
        MODULES,
        "version: v2\nplugins: [JAVA]\nmanaged: {enabled: off, override: [{file_option: java_package_prefix, value: on}]}",
    ),
    (MODULES, "version: v2\nplugins: [JAVA]\nmanaged: {enabled: true, disable: [{path: yard}]}"),
    (WORKSPACE, "version: v1\nplugins: [{plugin: tally, path: STAND_IN, out: gen}, {name: java, out: gen}]"),
    (
        WORKSPACE,
        "version: v1\nplugins: [{plugin: java, out: gen}]\nmanaged: {enabled: On, java_multiple_files: no, java_package_prefix: 1.10}",
    ),
    (WORKSPACE, "version: v1beta1\nplugins: [{name: java, out: gen}]"),
    (NO_MODULES, "version: v2\nplugins: [TALLY]\ninputs: [{directory: api}]"),
    (NO_MODULES, "version: v2\nplugins: [TALLY]\ninputs: [{directory: ., paths: [more]}]"),
    (MODULES, "version: v2\nplugins: [{local: STAND_IN, out: gen, types: [yard.Latch]}]"),
    (MODULES, "version: v2\nplugins: [TALLY]\ninputs: [{proto_file: api/yard/gate.proto, types: [yard.Latch]}]"),
    (NO_MODULES, "version: v2\nplugins: [TALLY]\ninputs: [{directory: more/tower}]"),
    (NO_MODULES, "version: v2\nplugins: [TALLY]\ninputs: [{proto_file: more/tower/bell.proto}]"),
    (NO_MODULES, "version: v2\nplugins: [TALLY]\ninputs: [{directory: api, types: [yard.Gate]}]"),
];

/// The names that `below` gives to the generated files, with the content of those of the tests' plugin.
fn generated(files: crate::support::Files, below: impl Fn(&str) -> Option<&str>) -> BTreeSet<(String, Vec<u8>)> {
    let entry = |(path, content): (String, Vec<u8>)| {
        Some((below(&path)?.to_owned(), if path.ends_with(".txt") { content } else { Vec::new() }))
    };
    files.into_iter().filter_map(entry).collect()
}

#[test]
#[ignore = "needs buf, whose path is in BUF"]
fn a_proof_generates_the_files_that_buf_does() {
    let buf = PathBuf::from(std::env::var_os("BUF").expect("BUF is the path of buf"));
    let protoc = protoc_path();
    let mut disagreements: Vec<String> = Vec::new();
    for &(configuration, template) in TEMPLATES {
        let text = template
            .replace("TALLY", "{local: STAND_IN, out: gen}")
            .replace("JAVA", "{protoc_builtin: java, out: gen}");
        let text = text.replace("STAND_IN", &Value::from(STAND_IN.to_str()).to_string());
        let schemas = [("api/hall/lamp.proto", LIGHT), ("api/yard/gate.proto", GATE), ("more/tower/bell.proto", BELL)];
        let sandbox = committed(&[&schemas[..], &[configuration, ("buf.gen.yaml", &text)]].concat());
        let (by_buf, temporary, search) = (Sandbox::new(&[]), Sandbox::new(&[]), protoc.with_file_name(""));
        let mut command = Command::new(&buf);
        let ran = Ran::of(
            command.current_dir(sandbox.root()).args(["generate", "-o"]).arg(by_buf.root()).env("PATH", &search),
        );
        assert_eq!(ran.status, 0, "{template}\n{ran:?}");
        let expected = generated(by_buf.files(), |path| path.strip_prefix("gen/all/").or(path.strip_prefix("gen/")));

        let flags = "--lang dart --keep-scratch --check --prove --buf";
        let mut command = sandbox.command(&format!("upgrade --to 2023 {flags} {}", quoted(&buf)));
        let ran = Ran::of(command.env("PATH", &search).env("TMPDIR", temporary.root()).env("TMP", temporary.root()));
        let found = generated(read_tree(temporary.root()), |path| {
            Some(path.split_once("/generated-")?.1.split_once("/before/")?.1.split_once('/')?.1)
        });
        if ran.status != 1 || expected.is_empty() || found != expected {
            let names =
                |files: &BTreeSet<(String, Vec<u8>)>| format!("{:?}", Vec::from_iter(files.iter().map(|it| &it.0)));
            disagreements.push(format!(
                "{template}\nbuf: {}\nproof: {}\n{}",
                names(&expected),
                names(&found),
                ran.stderr
            ));
        }
    }
    assert!(disagreements.is_empty(), "{}", disagreements.join("\n\n"));
}
