//! What `doctor` and `upgrade` say about copies.

use serde_json::Value;

use super::{SETTINGS, assert_says, port};
use crate::support::Sandbox;

const CARGO: (&str, &str) =
    ("Cargo.toml", "[package]\nname = \"port\"\n\n[build-dependencies]\nprost-build = \"0.14\"\n");
const NPM: (&str, &str) = ("package.json", "{ \"devDependencies\": { \"ts-proto\": \"2.11.0\" } }\n");
const PYTHON: (&str, &str) =
    ("Makefile", "py:\n\tprotoc -Iproto --python_out=py proto/port/ship.proto proto/port/berth.proto\n");

fn reading(tools: &str) -> String {
    format!("{SETTINGS}tools = [{tools}]\n")
}

/// The doctor's entry for 2024.
fn forecast(sandbox: &Sandbox) -> Value {
    let report = sandbox.run("doctor --to 2024 --format json").json();
    report["editions"].as_array().unwrap().iter().find(|it| it["edition"] == "2024").unwrap().clone()
}

/// The sentence of the action or gap of this kind.
fn told(forecast: &Value, kind: &str) -> Option<String> {
    let all = ["actions", "gaps"].into_iter().flat_map(|list| forecast[list].as_array().unwrap());
    let found = all.into_iter().find(|it| it["kind"] == kind)?;
    Some(format!("{}; {}", found["message"].as_str()?, found["remedy"].as_str().unwrap_or_default()))
}

#[test]
fn the_settings_that_are_offered_take_the_tools_out_of_the_way() {
    let sandbox = port(&[("protolift.toml", ""), CARGO, NPM, PYTHON]);
    let before = forecast(&sandbox);
    let offer = told(&before, "offer-export").unwrap();
    assert_says(&offer, &["Cargo.toml:5", "package.json:1"]);
    assert!(before["verdict"] == "blocked" && told(&before, "stay-put").is_none());

    let lines: Vec<&str> = offer.split('`').skip(1).step_by(2).take(3).collect();
    sandbox.write("protolift.toml", lines.join("\n"));
    let after = forecast(&sandbox);
    assert!(after["verdict"] != "blocked" && told(&after, "offer-export").is_none(), "{after}");
    assert_says(&sandbox.ok("doctor --to 2024").stdout, &["the copy"]);
    assert_says(&sandbox.ok("upgrade --to 2024").stderr, &["run `protolift export` for the copy in legacy"]);
    sandbox.ok("export");
    assert_eq!(told(&forecast(&sandbox), "renew-copy"), None);
}

#[test]
fn staying_put_is_simpler_where_every_generator_would_need_the_copy() {
    let sandbox = port(&[("protolift.toml", ""), CARGO]);
    assert_says(&told(&forecast(&sandbox), "stay-put").unwrap(), &["staying put is simpler", "tools = [\"prost\"]"]);
    sandbox.ok("upgrade --to 2024");
    let migrated = forecast(&sandbox);
    assert!(told(&migrated, "stay-put").is_none() && told(&migrated, "offer-export").is_some());
}

#[test]
fn a_tool_is_judged_against_the_copy_that_it_reads() {
    let in_2023 = reading("\"prost\", \"ts-proto\"") + "to = \"2023\"\n";
    let sandbox = port(&[("protolift.toml", &in_2023), CARGO, NPM]);
    assert_says(&told(&forecast(&sandbox), "replace-tool").unwrap(), &["accept edition 2023"]);
    sandbox.refused("upgrade --to 2024", "with ts-proto");

    sandbox.write("protolift.toml", reading("\"prost\""));
    assert_says(
        &told(&forecast(&sandbox), "offer-export").or(told(&forecast(&sandbox), "stay-put")).unwrap(),
        &["add `\"ts-proto\"`"],
    );
}

#[test]
fn a_command_that_still_gives_the_sources_to_a_reader_of_the_copy_is_in_the_way() {
    let makefile =
        |root: &str| format!("c:\n\tprotoc -I{root} --c_out=c {root}/port/ship.proto {root}/port/berth.proto\n");
    let sandbox = port(&[("protolift.toml", &reading("\"protoc\", \"protobuf-c\"")), ("Makefile", &makefile("proto"))]);
    let before = forecast(&sandbox);
    assert_says(&told(&before, "point-at-copy").unwrap(), &["point Makefile:2 at the copy in old"]);
    assert_eq!(before["verdict"], "blocked");

    sandbox.ok("export");
    sandbox.write("Makefile", makefile("old"));
    let after = forecast(&sandbox);
    assert_eq!(after["verdict"], "ready", "{after}");
}

#[test]
fn a_project_is_not_ready_while_its_export_would_be_refused() {
    let sandbox = port(&[("protolift.toml", &reading("\"prost\"")), CARGO]);
    assert_eq!(forecast(&sandbox)["verdict"], "ready");
    let torn = "edition = \"2023\";\nmessage Torn { int32 a = 1 [default = 1]; string b = 2; }\n";
    sandbox.write("proto/torn.proto", torn);
    let refused = forecast(&sandbox);
    assert_says(&told(&refused, "refused-export").unwrap(), &["proto/torn.proto:2", "neither syntax"]);
    assert_eq!(refused["verdict"], "unknown");
}

#[test]
fn a_template_has_to_name_the_copy_among_its_inputs() {
    let template = "version: v2\nplugins:\n  - local: protoc-gen-ts_proto\n    out: gen\n";
    let sandbox = port(&[("protolift.toml", &reading("\"ts-proto\"")), ("buf.gen.yaml", template), NPM]);
    assert_says(&told(&forecast(&sandbox), "point-at-copy").unwrap(), &["point buf.gen.yaml:3 at the copy in old"]);
    sandbox.write("buf.gen.yaml", format!("{template}inputs:\n  - directory: old\n"));
    assert_ne!(forecast(&sandbox)["verdict"], "blocked");
}
