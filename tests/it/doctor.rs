//! `doctor`.

use serde_json::json;

use crate::support::Sandbox;

const LAMP: &str =
    "syntax = 'proto3';\npackage home;\nmessage Lamp {\n  string room = 1;\n  enum Mode { OFF = 0; }\n}\n";
const POM: &str = "<project><build><plugins><plugin>\n<artifactId>protobuf-maven-plugin</artifactId>\n<configuration>\n\
    <protocArtifact>com.google.protobuf:protoc:4.29.3</protocArtifact></configuration></plugin></plugins></build></project>";

#[test]
fn it_writes_nothing_and_fails_only_for_an_edition_that_was_asked_about() {
    let sandbox = Sandbox::new(&[("lamp.proto", LAMP), ("old.proto", "message Old {}"), ("pom.xml", POM)]);
    let before = sandbox.files();
    let statuses = ["", "--to 2023", "--to 2024", "--to 2024 --tool protoc@32"]
        .map(|it| sandbox.run(&format!("doctor {it}")).status);
    assert_eq!(statuses, [0, 0, 1, 0]);
    assert!(sandbox.ok("doctor --tool @grpc/proto-loader@0.8.1").stdout.contains("@grpc/proto-loader  0.8.1"));
    assert!(before == sandbox.files());

    let text = sandbox.ok("doctor").stdout;
    for line in ["1 in proto2, 1 in proto3", "Verdict on edition 2023: unknown. (2024 blocked, 2026 blocked.)"] {
        assert!(text.contains(line), "{line}\n{text}");
    }
    assert!(sandbox.run("doctor --to 2024").stdout.contains("raise protoc from 4.29.3 to 4.32.0 in pom.xml:4"));
    assert!(text.ends_with("  protolift upgrade --to 2023 --prove\n") && text.lines().count() <= 24, "{text}");
}

#[test]
fn json_and_github_say_the_same() {
    let sandbox = Sandbox::new(&[("lamp.proto", LAMP), ("pom.xml", POM), ("bad.proto", "message {")]);
    let report = sandbox.run("doctor --to 2024 --format json").json();
    assert_eq!(
        (&report["files_by_edition"], &report["unreadable"], &report["ready_for"]),
        (&json!({"proto3": 1}), &json!(1), &json!("2023"))
    );
    let protoc = report["tools"].as_array().unwrap().iter().find(|tool| tool["name"] == "protoc").unwrap();
    assert_eq!((&protoc["path"], &protoc["line"]), (&json!("pom.xml"), &json!(4)));
    assert_eq!(protoc["editions"]["2024"], json!({"verdict": "too-old", "needs": "4.32"}));
    assert_eq!(report["editions"][1]["refused"], json!(["bad.proto"]));
    let annotations = sandbox.run("doctor --to 2024 --format github").stdout;
    assert!(
        annotations.contains("::error file=pom.xml,line=4,") && annotations.contains("::error file=bad.proto,line=1,")
    );
}

#[test]
fn a_tool_that_would_change_data_stands_in_the_way() {
    let sandbox = Sandbox::new(&[("lamp.proto", LAMP)]);
    sandbox.ok("doctor --to 2024 --tool ts-proto");
    sandbox.write("dial.proto", "syntax = 'proto3'; message Dial { optional int32 level = 1; }");
    let ran = sandbox.run("doctor --to 2024 --tool ts-proto");
    assert!(
        ran.status == 1 && ["changes data", ": blocked.", "Dial.level"].iter().all(|it| ran.stdout.contains(it)),
        "{ran:?}"
    );
}

#[test]
fn the_lines_that_naming_languages_saves_are_those_of_the_diff() {
    let sandbox = Sandbox::new(&[("lamp.proto", LAMP), ("gen.sh", "protoc --python_out=. lamp.proto")]);
    let added = || {
        sandbox
            .ok("upgrade --to 2024 --diff")
            .stdout
            .lines()
            .filter(|it| it.starts_with('+') && !it.starts_with("+++"))
            .count()
    };
    let before = added();
    let languages = sandbox.ok("doctor --save --format json").json()["languages"].clone();
    assert_eq!((&languages["found"], &languages["added_lines"]), (&json!(["python"]), &json!(before)));
    assert!(languages["added_lines_if_named"] == added() && added() < before);
    assert_eq!(sandbox.text("protolift.toml"), "version = 1\nedition = \"2024\"\nlanguages = [\"python\"]\n");
}

#[test]
fn only_files_that_look_foreign_are_proposed_for_leaving_out() {
    let documented = "syntax = 'proto3';\n// A generated key. Do not edit it.\nmessage Key {}";
    let sandbox = Sandbox::new(&[
        ("api/key.proto", documented),
        ("api/vendors/lamp.proto", LAMP),
        ("api/made.proto", "// Generated from made.xsd. DO NOT EDIT.\nsyntax = 'proto3';"),
        ("api/google/api/http.proto", "syntax = 'proto3';"),
        ("third_party/a/google/rpc/code.proto", "syntax = 'proto3';"),
    ]);
    let foreign = |paths: &str| {
        let report = sandbox.ok(&format!("doctor --format json {paths}")).json();
        report["foreign"]
            .as_array()
            .unwrap()
            .iter()
            .map(|it| it["path"].as_str().unwrap().to_owned())
            .collect::<Vec<_>>()
    };
    assert_eq!(foreign(""), ["api/google/api", "third_party", "api/made.proto"]);
    assert_eq!(foreign("third_party"), [""; 0]);
}

#[test]
fn each_pin_comes_with_a_command_that_removes_it() {
    let sandbox =
        Sandbox::new(&[("my api/lamp.proto", LAMP), ("my api/old.proto", "message old { optional string s = 1; }")]);
    sandbox.ok("upgrade --to 2024");
    let pins = || sandbox.ok("doctor 'my api' --format json").json()["pins"].as_array().unwrap().clone();
    let changes = |feature: &str| pins().iter().find(|pin| pin["feature"] == feature).unwrap()["changes"].clone();
    let effects = ["enforce_naming_style", "(pb.cpp).string_type", "utf8_validation"].map(changes);
    assert_eq!(effects, [json!([]), json!(["api"]), json!(["wire", "text"])]);
    for pin in pins().iter().filter(|pin| pin["feature"] != "enforce_naming_style") {
        sandbox.ok(pin["command"].as_str().unwrap().strip_prefix("protolift ").unwrap());
    }
    assert_eq!(pins().len(), 1);
}

#[test]
fn a_migrated_tree_is_still_held_against_its_tools() {
    let sandbox = Sandbox::new(&[("lamp.proto", LAMP), ("pom.xml", POM)]);
    sandbox.ok("upgrade --to 2024");
    let ran = sandbox.run("doctor --to 2024");
    assert!(ran.status == 1 && ran.stdout.contains("raise protoc from 4.29.3 to 4.32"), "{ran:?}");
}

#[test]
fn leaving_out_every_file_is_not_proposed() {
    let sandbox = Sandbox::new(&[("made.proto", "// @generated\nsyntax = 'proto3';")]);
    assert!(sandbox.ok("doctor --save").stdout.contains("Every file looks vendored or generated"));
    assert!(sandbox.ok("upgrade").stderr.contains("1 file changed"));
}
