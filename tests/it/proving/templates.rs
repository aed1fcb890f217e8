//! What buf is given. The stand-in for it records that.

use serde_json::json;

use super::*;
use crate::support::protoc_path;

struct Recorded {
    ran: Ran,
    record: Sandbox,
}

fn run_with_buf(sandbox: &Sandbox, arguments: &str) -> Recorded {
    let record = Sandbox::new(&[]);
    let mut command = sandbox.command(&format!("{arguments} {} --buf {}", prove(), quoted(&STAND_IN)));
    Recorded { ran: Ran::of(command.env("RECORD", record.root())), record }
}

#[test]
fn a_template_keeps_its_settings_and_writes_only_to_the_scratch_folder() {
    let template = json!({
        "version": "v2",
        "clean": true,
        "managed": { "enabled": true },
        "inputs": [{ "directory": "proto", "exclude_paths": ["proto/hall/rug.proto"] }],
        "plugins": [
            { "local": [STAND_IN.to_str(), "tools/tally.py"], "out": "../climbs", "opt": "a=b", "strategy": "all" },
            { "protoc_builtin": "java", "out": "/absolute", "opt": ["lite"] },
            { "remote": "buf.build/protocolbuffers/go:v1.36.11", "out": "gen" },
            { "local": "protoc-gen-absent", "out": "gen" },
        ],
    });
    let sandbox = committed(&[
        ("buf.yaml", "version: v2\nmodules:\n  - path: proto\n"),
        ("buf.lock", "version: v2\n"),
        ("config/buf.gen.yaml", &template.to_string()),
        ("tools/tally.py", ""),
        ("proto/hall/lamp.proto", LAMP),
        ("proto/hall/rug.proto", PLAIN),
    ]);
    let Recorded { ran, record } = run_with_buf(&sandbox, "upgrade --to 2024 --check --lang dart");
    assert_eq!(ran.status, 1, "{ran:?}");
    assert_says(&ran, &["Starting buf 1.70.0", "go:v1.36.11 in config/buf.gen.yaml: it is a remote plugin"]);
    assert_says(&ran, &["protoc-gen-absent is not installed"]);
    assert_eq!(record.text("files"), "buf.lock buf.yaml proto/hall/lamp.proto proto/hall/rug.proto");
    assert_eq!(std::fs::canonicalize(record.text("folder")).unwrap(), std::fs::canonicalize(sandbox.root()).unwrap());
    let arguments = record.text("arguments");
    assert!(arguments.contains("lamp.proto") && !arguments.contains("rug.proto"), "{arguments}");

    let mut given: Value = serde_json::from_str(&record.text("template.json")).unwrap();
    let scratch = Path::new(arguments.lines().nth(1).unwrap()).ancestors().nth(2).unwrap();
    for plugin in given["plugins"].as_array_mut().unwrap() {
        assert!(Path::new(plugin["out"].take().as_str().unwrap()).starts_with(scratch));
    }
    let protoc = protoc_path();
    let strip = "experimental_strip_nonfunctional_codegen";
    let plugins = json!([
        { "local": [STAND_IN.to_str(), "tools/tally.py"], "out": null, "opt": ["a=b"], "strategy": "all" },
        { "protoc_builtin": "java", "out": null, "opt": ["lite", strip], "protoc_path": protoc },
    ]);
    assert_eq!(given, json!({ "version": "v2", "managed": { "enabled": true }, "plugins": plugins }));
}

#[test]
fn remote_plugins_alone_prove_nothing() {
    let template = "version: v1\nplugins:\n  - plugin: buf.build/protocolbuffers/java\n    out: gen\n";
    let sandbox = Sandbox::new(&[("buf.gen.yaml", template), ("rug.proto", PLAIN)]);
    let Recorded { ran, record } = run_with_buf(&sandbox, "upgrade --to 2024");
    assert_says(&ran, &["nothing was proven", "buf.build/protocolbuffers/java"]);
    assert!(ran.status == 2 && record.files().is_empty() && sandbox.text("rug.proto") == PLAIN);
}

#[test]
fn without_buf_a_named_protoc_runs_the_plugins_of_the_template() {
    let template = "version: v2\nplugins:\n  - protoc_builtin: cpp\n    out: gen\nmanaged:\n  enabled: yes\n";
    let sandbox = Sandbox::new(&[("buf.gen.yaml", template), ("rug.proto", PLAIN)]);
    let ran = Ran::of(sandbox.command(&format!("upgrade --to 2024 {}", prove())).env("PATH", ""));
    assert_eq!(ran.status, 0, "{ran:?}");
    assert_says(&ran, &["cpp in buf.gen.yaml  the same in 2 generated files", "without the template's managed mode"]);
}

#[test]
fn a_named_plugin_takes_the_place_of_a_remote_one_and_words_stay_words() {
    let template = "version: v1\nmanaged:\n  enabled: yes\n  java_package_prefix: 1.10\nplugins:\n  \
        - plugin: buf.build/acme/tally:v1.2.0\n    revision: 2\n    out: gen\n    opt: [no, off]\n";
    let sandbox = Sandbox::new(&[("buf.gen.yaml", template), ("rug.proto", PLAIN)]);
    let Recorded { ran, record } =
        run_with_buf(&sandbox, &format!("upgrade --to 2024 --plugin tally={}", quoted(&STAND_IN)));
    assert_eq!(ran.status, 0, "{ran:?}");
    let mut given: Value = serde_json::from_str(&record.text("template.json")).unwrap();
    given["plugins"][0]["out"].take();
    let plugin = json!({ "name": "tally", "path": STAND_IN.to_str(), "out": null, "opt": ["no", "off"] });
    let managed = json!({ "enabled": "yes", "java_package_prefix": "1.10" });
    assert_eq!(given, json!({ "version": "v1", "managed": managed, "plugins": [plugin] }));
}

#[test]
fn a_module_root_that_moves_renames_its_files() {
    let template = format!("version: v2\nplugins:\n  - local: '{}'\n    out: gen\n", STAND_IN.display());
    let module = |path: &str| format!("version: v2\nmodules:\n  - path: {path}\n");
    let sandbox =
        committed(&[("buf.yaml", &module("api")), ("buf.gen.yaml", &template), ("api/hall/rug.proto", PLAIN)]);
    sandbox.write("buf.yaml", module("api/hall"));
    let git = which::which("git").unwrap().with_file_name("");
    let ran = Ran::of(sandbox.command(&format!("verify --against HEAD {}", prove())).env("PATH", git));
    assert_eq!(ran.status, 1, "{ran:?}");
    assert_says(&ran, &["hall/rug.proto.txt", "is no longer written"]);
}
