//! `--accept all`, `--except` and `unset all`, and what a run says about the defaults that it takes.

use protolift::{Edition, Source};
use serde_json::Value;

use crate::support::Sandbox;
use crate::support::oracle::{Decoder, generated};

const UNSAFE: &str = "--allow-unsafe-wire --allow-unsafe-text --allow-unsafe-json";

const FERRY: &str = r#"syntax = "proto3";

package port;

option go_package = "example.com/port";

message Ferry {
  message Deck {
    int32 lanes = 1;
  }
  enum Fuel {
    FUEL_UNSPECIFIED = 0;
  }
  string call_sign = 1;
  optional int32 crew = 2;
  repeated Deck decks = 3;
}
"#;

const TIDE: &str = r#"syntax = "proto2";

package port;

enum Phase {
  PHASE_SLACK = 0;
}

enum Strength {
  STRENGTH_NEAP = 1;
}

message Tide {
  required int32 height = 1;
  optional string place = 2;
  repeated int32 readings = 3;
  repeated int32 loose = 4 [packed = false];
  optional bytes chart = 5 [ctype = CORD];
}
"#;

const TIMETABLE: &str = r#"syntax = "proto3";

package port;

import "ferry.proto";

message Timetable {
  Ferry.Deck deck = 1;
}
"#;

fn ferry() -> Sandbox {
    Sandbox::new(&[("ferry.proto", FERRY)])
}

#[track_caller]
fn assert_compiles(sandbox: &Sandbox) {
    Decoder::new(sandbox.root()).unwrap().facts(sandbox.root()).unwrap();
}

/// The features that the file sets, as they are written.
fn features(sandbox: &Sandbox, name: &str) -> Vec<String> {
    let pattern = regex_lite::Regex::new(r"features\.([\w().]+ = \w+)").unwrap();
    pattern.captures_iter(&sandbox.text(name)).map(|found| found[1].to_owned()).collect()
}

fn pin<'a>(report: &'a Value, feature: &str) -> &'a Value {
    report["pins"].as_array().unwrap().iter().find(|pin| pin["feature"] == feature).expect(feature)
}

#[test]
fn all_keeps_only_the_pins_that_keep_the_data() {
    let sandbox = ferry();
    let report = sandbox.ok("upgrade --to 2024 --accept all --format json").json();
    assert_eq!(features(&sandbox, "ferry.proto"), ["field_presence = IMPLICIT", "field_presence = EXPLICIT"]);
    assert!(!sandbox.text("ferry.proto").contains("java_outer_classname"));
    assert_eq!(report["pins"].as_array().unwrap().len(), 1);
    assert_eq!(pin(&report, "field_presence")["count"], 1);
    assert!(pin(&report, "field_presence")["reason"].as_str().unwrap().contains(UNSAFE));
    assert_compiles(&sandbox);
    sandbox.ok("upgrade --to 2024 --accept all --check");
    sandbox.ok("unset all --check");

    let plain = ferry().ok("upgrade --to 2024 --format json").json();
    assert!(plain.get("pins").is_none() && plain.get("api_changes").is_none());
}

#[test]
fn each_safety_flag_widens_all_and_what_the_author_spelled_out_stays() {
    let taken = |flags: &str| {
        let sandbox = Sandbox::new(&[("tide.proto", TIDE)]);
        let said = sandbox.ok(&format!("upgrade --to 2024 --accept all {flags}")).stderr;
        assert_compiles(&sandbox);
        let text = sandbox.text("tide.proto");
        for spelled in ["LEGACY_REQUIRED", "string_type = CORD", "EXPANDED"] {
            assert!(text.contains(spelled), "{spelled} is not in {text}");
        }
        let pins = ["option features.repeated_field_encoding", "NONE", "json_enum", "\noption features.enum_type"];
        (pins.map(|pin| !text.contains(pin)), said)
    };
    assert_eq!(taken("").0, [false; 4]);
    assert_eq!(taken("--allow-unsafe-wire").0, [true, false, false, false]);
    assert_eq!(taken("--allow-unsafe-wire --allow-unsafe-text").0, [true, true, false, false]);
    assert_eq!(taken("--allow-unsafe-json").0, [false, false, true, false]);
    let (all, said) = taken(UNSAFE);
    assert_eq!(all, [true; 4]);
    assert!(said.contains("1 of enum_type: the first value of an open enum must be zero, as with `port.Strength`"));
    // A feature that is named stays strict.
    Sandbox::new(&[("tide.proto", TIDE)])
        .refused(&format!("upgrade --to 2024 --accept all,enum_type {UNSAFE}"), "zero");
}

#[test]
fn except_keeps_pins_and_needs_all() {
    let sandbox = ferry();
    sandbox.refused("upgrade --to 2024 --except api_level", "--accept all");
    sandbox.refused("unset api_level --except string_type", "unset all");
    sandbox.refused("upgrade --to 2024 --accept all --except api_levle", "did you mean");
    sandbox.refused("doctor --to 2024 --accept all --except api_levle", "did you mean");
    sandbox.refused("downgrade --to proto2 --accept all", "name each feature");
    let ran = sandbox.ok("upgrade --to 2024 --accept all --except api_level,java_outer_classname --format json");
    assert!(sandbox.text("ferry.proto").contains("java_outer_classname = \"FerryOuterClass\""));
    assert_eq!(features(&sandbox, "ferry.proto")[0], "(pb.go).api_level = API_OPEN");
    assert_eq!(
        pin(&ran.json(), "java_outer_classname")["reason"],
        "`--except` or `--test` has ruled out the new default"
    );

    sandbox.ok("unset java_outer_classname");
    assert!(!sandbox.text("ferry.proto").contains("java_outer_classname"));

    // Enums that stay closed in C++ and Java cannot be opened.
    let sandbox = Sandbox::new(&[("tide.proto", TIDE)]);
    sandbox.ok(&format!("upgrade --to 2024 --accept all --except legacy_closed_enum {UNSAFE}"));
    assert!(sandbox.text("tide.proto").contains("\noption features.enum_type = CLOSED"));
}

#[test]
fn a_type_that_another_file_uses_stays_importable() {
    for (to, expected) in [("2024", &[][..]), ("2026", &["default_symbol_visibility = LOCAL_ALL"])] {
        // The importer is not among the files that move.
        let sandbox = Sandbox::new(&[("ferry.proto", FERRY), ("timetable.proto", TIMETABLE)]);
        let said = sandbox.ok(&format!("upgrade --to {to} --accept all {UNSAFE} -I. ferry.proto")).stderr;
        let text = sandbox.text("ferry.proto");
        assert!(text.contains("export message Deck") && text.contains("  enum Fuel"), "{text}");
        assert_eq!(features(&sandbox, "ferry.proto"), expected);
        assert!(said.contains("another file may use the type, as with `port.Ferry.Deck`"), "{said}");
        assert_compiles(&sandbox);
    }
}

#[test]
fn an_importer_that_does_not_parse_may_use_any_type_that_it_names() {
    let sandbox = Sandbox::new(&[("ferry.proto", FERRY), ("timetable.proto", &TIMETABLE.replace('}', ""))]);
    sandbox.ok("upgrade --to 2024 --accept all -I. ferry.proto");
    assert!(sandbox.text("ferry.proto").contains("export message Deck"));
    assert!(sandbox.text("ferry.proto").contains("  enum Fuel"));
}

#[test]
fn a_group_that_another_file_uses_keeps_the_pin_of_its_file() {
    let sandbox = Sandbox::new(&[
        ("a.proto", "syntax = \"proto2\";\nmessage Hold {\n  optional group Crate = 1 {}\n}\n"),
        ("b.proto", "syntax = \"proto2\";\nimport \"a.proto\";\nmessage Bill {\n  optional Hold.Crate crate = 1;\n}\n"),
    ]);
    sandbox.ok("upgrade --to 2024 --accept all");
    assert!(sandbox.text("a.proto").contains("EXPORT_ALL"));
    assert_compiles(&sandbox);
}

#[test]
fn a_string_stays_unchecked_if_an_option_sets_it_to_other_bytes_than_utf8() {
    let notes = "syntax = 'proto2';\nimport 'google/protobuf/descriptor.proto';\n\
        message Note { optional string text = 1; map<string, bytes> tags = 2; optional string title = 3; }\n\
        extend google.protobuf.FileOptions { optional Note note = 5000; optional string raw = 5001; }\n";
    for option in [r"(raw) = '\377'", r"(note).text = '\377'", r"(note) = { tags { key: '\377' } title: 'a' }"] {
        let user = format!("syntax = 'proto2';\nimport 'notes.proto';\noption {option};\n");
        let sandbox = Sandbox::new(&[("notes.proto", notes), ("user.proto", &user)]);
        sandbox.refused(&format!("upgrade --to 2023 --accept utf8_validation {UNSAFE}"), "is not UTF-8");
        sandbox.ok(&format!("upgrade --to 2023 --accept all {UNSAFE}"));
        assert_eq!(features(&sandbox, "notes.proto"), ["utf8_validation = NONE"], "{option}");
        assert_compiles(&sandbox);
    }
}

#[test]
fn java_classes_keep_their_place_where_the_new_default_would_make_two_alike() {
    let schema = |package: &str, body: &str| {
        format!("syntax = \"proto3\";\npackage {package};\noption java_package = \"port\";\n{body}\n")
    };
    let sandbox = Sandbox::new(&[
        ("east.proto", &schema("east", "message Berth {}\nmessage WestProto {}")),
        ("west.proto", &schema("west", "message Berth {}\nmessage Crane {}")),
    ]);
    let said = sandbox.ok("upgrade --to 2024 --accept all").stderr;
    let classes = generated(sandbox.root(), &["java"]).unwrap();
    assert!(classes.contains_key("port/Crane.java") && !classes.contains_key("port/Berth.java"));
    assert!(classes.contains_key("port/West.java") && classes.contains_key("port/EastProto.java"));
    assert!(said.contains("in the same Java package"), "{said}");

    // Without a package, a type can also meet the outer class of another file.
    let sandbox =
        Sandbox::new(&[("quay.proto", "syntax = 'proto3';"), ("map.proto", "syntax = 'proto3';\nmessage Quay {}\n")]);
    sandbox.ok("upgrade --to 2024 --accept all --except java_outer_classname");
    assert_eq!(Vec::from_iter(generated(sandbox.root(), &["java"]).unwrap().into_keys()), ["Map.java", "Quay.java"]);
}

#[test]
fn unset_all_removes_pins_and_no_other_setting() {
    let (sandbox, direct) = (ferry(), ferry());
    direct.ok("upgrade --to 2024 --accept all");
    sandbox.ok("upgrade --to 2024");
    sandbox.ok("unset all");
    assert_eq!(sandbox.text("ferry.proto"), direct.text("ferry.proto"));
    sandbox.ok(&format!("unset all {UNSAFE}"));
    assert_eq!(features(&sandbox, "ferry.proto"), [""; 0]);

    let chosen = r#"edition = "2024";

import option "google/protobuf/cpp_features.proto";
import option "google/protobuf/go_features.proto";

option features.(pb.cpp).string_type = CORD;
option features.(pb.go).api_level = API_HYBRID;
option java_outer_classname = "Charts";

message Chart {
  bytes title = 1 [features.(pb.cpp).string_type = STRING];
  int32 scale = 2 [features.field_presence = LEGACY_REQUIRED];
}
"#;
    Sandbox::new(&[("chart.proto", chosen)]).ok(&format!("unset all --check {UNSAFE}"));
}

#[test]
fn unset_gives_the_default_to_elements_that_inherit_a_pin() {
    let presence = |sandbox: &Sandbox, field: &str| {
        let explained = sandbox.ok(&format!("explain --match port.Ferry.{field}")).stdout;
        explained.contains("EXPLICIT")
    };
    for feature in ["field_presence", "all"] {
        let sandbox = ferry();
        sandbox.ok("upgrade --to 2024");
        let command = format!("unset {feature} --match 'port.Ferry.Deck.*' {UNSAFE}");
        sandbox.ok(&command);
        assert!(presence(&sandbox, "Deck.lanes") && presence(&sandbox, "crew") && !presence(&sandbox, "call_sign"));
        sandbox.ok(&format!("{command} --check"));
        assert_compiles(&sandbox);
    }

    // An element that is named exactly loses a setting of its own, and inherits the pin.
    let sandbox = ferry();
    sandbox.ok("upgrade --to 2024");
    let said = sandbox.ok(&format!("unset field_presence --match port.Ferry.crew {UNSAFE}")).stderr;
    assert!(!presence(&sandbox, "crew") && said.contains("inherits an older edition's default"), "{said}");
}

#[test]
fn the_choice_is_saved_in_the_settings_and_flags_win() {
    let sandbox = ferry();
    let doctor = sandbox.run("doctor --to 2024 --accept all --except api_level --format json").json();
    let last = doctor["commands"].as_array().unwrap().last().unwrap();
    assert!(doctor["commands"][0].as_str().unwrap().contains("--accept all --except api_level"), "{last}");
    sandbox.run("doctor --to 2024 --accept all --except api_level --lang go,cpp --save");
    assert!(sandbox.text("protolift.toml").contains("accept = [\"all\"]\nexcept = [\"api_level\"]\n"));
    let diff = |flags: &str| sandbox.ok(&format!("upgrade --diff {flags}")).stdout;
    assert!(diff("").contains("API_OPEN") && !diff("").contains("STRING"));
    assert!(!diff("--except string_type").contains("API_OPEN") && diff("--except string_type").contains("STRING"));
    sandbox.ok("upgrade");
    sandbox.ok("unset all --check");
}

#[test]
fn specs_take_all_and_can_go_to_standard_output() {
    let direct = ferry();
    direct.ok("upgrade --to 2024 --accept all --except api_level");
    let recorded = ferry().ok("upgrade --to 2024 --accept all --except api_level --emit-spec -").stdout;
    let general = r#"actions { upgrade_edition { edition: "2024" accept: "all" except: "api_level" } }"#;
    let in_two_steps = r#"actions { upgrade_edition { edition: "2024" } }
        actions { modify_feature { feature { name_part: "all" } except: "api_level" } }"#;
    for spec in [&recorded, general, in_two_steps] {
        let sandbox = ferry();
        sandbox.write("plan.txtpb", spec);
        sandbox.ok("apply plan.txtpb");
        assert_eq!(sandbox.text("ferry.proto"), direct.text("ferry.proto"), "{spec}");
    }
}

#[test]
fn a_flag_is_needed_for_each_format_but_a_stored_spec_still_applies() {
    let sandbox = Sandbox::new(&[("tide.proto", TIDE)]);
    sandbox.ok("upgrade --to 2024");
    sandbox.refused("unset legacy_unmarshal_json_enum", "--allow-unsafe-json");
    sandbox.refused("unset utf8_validation --allow-unsafe-wire", "--allow-unsafe-text");
    let action = r#"actions { modify_feature { feature { name_part: "utf8_validation" } } }"#;
    sandbox.write("plan.txtpb", action);
    sandbox.refused("apply plan.txtpb", "--allow-unsafe-wire");
    sandbox.write("plan.txtpb", format!("allow_unsafe_wire_format_changes: true {action}"));
    assert!(sandbox.ok("apply plan.txtpb").stderr.contains("alters its wire, text behaviour"));
    assert!(!sandbox.text("tide.proto").contains("NONE"));
}

#[test]
fn the_library_takes_all_but_hides_no_type_unasked() {
    let source = Source::new("ferry.proto", FERRY).accept("all").except("api_level");
    let output = source.upgrade(Edition::E2024).unwrap();
    let text = String::from_utf8(output.text).unwrap();
    assert!(text.contains("API_OPEN") && text.contains("EXPORT_ALL") && !text.contains("pb.cpp"), "{text}");
    assert!(output.remarks.iter().any(|it| it.text.contains("`default_symbol_visibility` stays pinned")));
    assert!(output.remarks.iter().any(|it| it.text.contains("string_view")));
    let hiding = source.clone().accept("default_symbol_visibility").upgrade(Edition::E2024).unwrap();
    assert!(!String::from_utf8(hiding.text).unwrap().contains("EXPORT_ALL"));
    assert!(source.except("nothing").upgrade(Edition::E2024).is_err());

    let unset =
        Source::new("ferry.proto", text).allow_unsafe_wire().allow_unsafe_text().allow_unsafe_json().unset_all();
    assert_eq!(String::from_utf8(unset.unwrap().text).unwrap().matches("features.").count(), 1);
}

#[test]
fn doctor_shows_both_ways() {
    let sandbox = ferry();
    let ways = &sandbox.run("doctor --to 2024 --lang go --format json").json()["ways"];
    for (flags, field) in [("", "added_lines"), ("--accept all", "added_lines_with_all")] {
        let diff = sandbox.ok(&format!("upgrade --to 2024 --lang go --diff {flags}")).stdout;
        assert_eq!(ways[field], diff.matches("\n+").count() - 1);
    }
    assert_eq!(ways["api_changes"][0]["after"], "x.GetCallSign()");
    assert_eq!(ways, &sandbox.run("doctor --to 2024 --lang go --accept all --format json").json()["ways"]);
    assert!(sandbox.run("doctor --to 2024 --lang go").stdout.contains("opaque API"));
    sandbox.ok("upgrade --to 2024");
    assert!(!sandbox.run("doctor --to 2024 --lang go").stdout.contains("two ways"));
}

#[test]
fn each_change_to_cpp_and_java_shows_in_the_generated_code() {
    let sandbox = Sandbox::new(&[("ferry.proto", FERRY), ("tide.proto", TIDE)]);
    // Each language's code as one text, with the file names, and without the leading `::` of C++'s names.
    let code = |language: &str| -> String {
        let files = generated(sandbox.root(), &[language]).unwrap();
        files
            .iter()
            .map(|(name, lines)| format!("{name}\n{}\n", lines.join("\n").replace(" ::", " ").replace("\n::", "\n")))
            .collect()
    };
    let before = [code("cpp"), code("java")];
    let report = sandbox.ok(&format!("upgrade --to 2024 --accept all {UNSAFE} --format json")).json();
    let after = [code("cpp"), code("java")];
    let mut checked: Vec<&str> = Vec::new();
    for change in report["api_changes"].as_array().unwrap() {
        let text = |field: &str| change[field].as_str().unwrap();
        let Some(language) = ["cpp", "java"].iter().position(|&it| it == text("affects")) else { continue };
        let [old, new] = match text("feature") {
            "enum_name_uses_string_view" => {
                [text("before"), text("after")].map(|it| it.trim_end_matches(')').to_owned())
            }
            "nest_in_file_class" => [format!("port.{} ", text("before")), format!("port/{}.java", text("after"))],
            "java_outer_classname" => [text("before"), text("after")].map(|it| format!("port/{it}.java")),
            "enum_type" => ["PHASE_SLACK(0),\n;".to_owned(), format!("PHASE_SLACK(0),\n{}(-1)", text("after"))],
            _ => [text("before"), text("after")].map(str::to_owned),
        };
        assert!(before[language].contains(&old) && !after[language].contains(&old), "{old}");
        assert!(after[language].contains(&new) && !before[language].contains(&new), "{new}");
        checked.push(text("feature"));
    }
    let rows = ["string_type", "enum_name_uses_string_view", "nest_in_file_class", "java_outer_classname", "enum_type"];
    assert_eq!(checked, rows);
    assert!(before[0].contains("mutable_call_sign") && !after[0].contains("mutable_call_sign"));
}

#[test]
fn only_the_projects_languages_are_reported() {
    let said =
        |languages: &str| ferry().ok(&format!("upgrade --to 2024 --accept all {UNSAFE} --lang {languages}")).stderr;
    let for_go = said("go");
    assert!(for_go.contains("`int32` becomes `*int32`") && for_go.contains("open2opaque"), "{for_go}");
    assert!(!for_go.contains("string_view") && said("cpp").contains("string_view") && !said("cpp").contains("opaque"));
}

#[test]
fn a_proof_tells_the_differences_that_all_asked_for() {
    let protoc = shlex::try_quote(crate::support::protoc_path().to_str().unwrap()).unwrap().into_owned();
    let ran =
        ferry().ok(&format!("upgrade --to 2024 --accept all --lang cpp,java --prove --protoc {protoc} --format json"));
    let report = ran.json();
    let generators = report["proof"]["generators"].as_array().unwrap();
    let differences: Vec<&Value> = generators.iter().flat_map(|it| it["differences"].as_array().unwrap()).collect();
    assert!(differences.len() > 3 && differences.iter().all(|it| it["excuse"] == "requested"), "{report}");
}

#[cfg(target_os = "linux")]
#[test]
fn a_diff_is_coloured_only_on_a_terminal() {
    use std::io::Read;
    use std::os::fd::{FromRawFd, OwnedFd};

    let sandbox = ferry();
    let (mut terminal, mut program_end) = (0, 0);
    // SAFETY: `openpty` writes two new descriptors, which the two owners below then take.
    let (mut terminal, program_end) = unsafe {
        assert_eq!(
            libc::openpty(&mut terminal, &mut program_end, std::ptr::null_mut(), std::ptr::null(), std::ptr::null()),
            0
        );
        (std::fs::File::from_raw_fd(terminal), OwnedFd::from_raw_fd(program_end))
    };
    let mut command = sandbox.command("upgrade --to 2024 --diff");
    assert!(command.env("TERM", "xterm").env_remove("NO_COLOR").stdout(program_end).output().unwrap().status.success());
    let mut shown = [0; 4096];
    let length = terminal.read(&mut shown).unwrap();
    assert!(String::from_utf8_lossy(&shown[..length]).contains("\x1b[32m+edition = \"2024\";\x1b[m"));

    let piped = sandbox.command("upgrade --to 2024 --diff").env("CLICOLOR_FORCE", "1").output().unwrap().stdout;
    assert!(piped.starts_with(b"--- a/ferry.proto\n") && !piped.contains(&0x1b));
}
