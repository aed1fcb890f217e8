//! Proofs with protoc's own generators.

use super::*;

const SHADE: &str = "syntax = \"proto3\";\npackage hall;\nenum Shade {\n  SHADE_NONE = 0;\n}\n";
const DOOR: &str = "\
syntax = \"proto2\";
package hall;
import \"shade.proto\";
option java_string_check_utf8 = true;

message Door {
  optional string sign = 1;
  optional Shade shade = 2;
  repeated int32 knocks = 3 [packed = true];
  map<string, int32> keys = 4;
  // What it hangs on.
  optional group Hinge = 5 {
    required int32 pins = 1;
  }
  enum Side {
    LEFT = 1;
  }
}
";

#[test]
fn every_generator_of_protoc_writes_the_same_code() {
    let lamp =
        LAMP.replace("\n}", "\n  map<string, int32> bulbs = 3;\n  repeated int32 steps = 4 [packed = false];\n}");
    let sandbox = Sandbox::new(&[("door.proto", DOOR), ("shade.proto", SHADE), ("lamp.proto", &lamp)]);
    let names = "cpp,java,kotlin,csharp,objc,php,ruby,rust,python,pyi";
    let plugins: String = names.split(',').map(|name| format!(" --plugin {name}")).collect();
    for (edition, languages) in [("2023", "cpp,java"), ("2024", "cpp,java,go"), ("2026", "cpp,java")] {
        let command =
            format!("upgrade --to {edition} --check --lang {languages} {}{plugins} --skip-generator go", prove());
        let (status, proof) = proof_of(&sandbox, &command);
        // In 2023 the pins import feature files that most runtimes lack, and that Rust's generator rejects.
        let has_plain_imports: bool = edition == "2023";
        let expected_status = if has_plain_imports { 2 } else { 1 };
        assert_eq!((status, &proof["compilers"][0]), (expected_status, &"protoc 36.2".into()), "{proof:#}");
        for name in names.split(',') {
            let found = generator(&proof, name);
            // PHP has no groups.
            assert_eq!(found["compared"], if name == "php" { 2 } else { 3 }, "{found:#}");
            assert_eq!(found["differences"], serde_json::json!([]), "{found:#}");
            assert!(has_plain_imports || found["verdict"] == "same", "{found:#}");
        }
    }
}

#[test]
fn a_dropped_pin_of_each_language_feature_shows_in_the_code() {
    let files =
        [("old/door.proto", DOOR), ("old/shade.proto", SHADE), ("new/door.proto", DOOR), ("new/shade.proto", SHADE)];
    let sandbox = Sandbox::new(&files);
    sandbox.ok("upgrade --to 2024 --lang cpp,java new");
    let (migrated, verify) = (sandbox.text("new/door.proto"), format!("verify old new --lang cpp,java {}", prove()));
    sandbox.ok(&verify);
    for (pin, default, name) in [
        ("(pb.cpp).string_type = STRING", "(pb.cpp).string_type = VIEW", "cpp"),
        ("(pb.cpp).enum_name_uses_string_view = false", "(pb.cpp).enum_name_uses_string_view = true", "cpp"),
        ("(pb.cpp).legacy_closed_enum = true", "(pb.cpp).legacy_closed_enum = false", "cpp"),
        ("(pb.java).legacy_closed_enum = true", "(pb.java).legacy_closed_enum = false", "java"),
        ("(pb.java).utf8_validation = VERIFY", "(pb.java).utf8_validation = DEFAULT", "java"),
        ("(pb.java).nest_in_file_class = YES", "(pb.java).nest_in_file_class = NO", "java"),
        ("\"DoorOuterClass\"", "\"DoorProto\"", "java"),
    ] {
        assert!(migrated.contains(pin), "{pin} is not in:\n{migrated}");
        sandbox.write("new/door.proto", migrated.replace(pin, default));
        let (status, proof) = proof_of(&sandbox, &verify);
        let other = if name == "cpp" { "java" } else { "cpp" };
        let schema = &generator(&proof, name)["differences"][0]["schema"];
        assert_eq!((status, schema), (1, &"new/door.proto".into()), "{pin}: {proof:#}");
        assert_eq!(generator(&proof, other)["verdict"], "same", "{pin}");
    }
}

#[test]
fn a_change_that_was_asked_for_is_shown_and_written() {
    let sandbox = Sandbox::new(&[("rug.proto", PLAIN)]);
    let ran = sandbox.ok(&format!("upgrade --to 2024 --lang cpp --accept string_type {}", prove()));
    assert_says(&ran, &["rug.pb.h, from rug.proto, differs, as was asked for", "string_view"]);
    let ran = sandbox.ok(&format!("set string_type=STRING --lang cpp {}", prove()));
    assert_says(&ran, &["as was asked for"]);
    assert!(sandbox.text("rug.proto").contains("string_type = STRING"));
}

#[test]
fn several_roots_and_a_symbol_that_is_defined_twice() {
    let user = "syntax = \"proto3\";\nimport \"base.proto\";\nmessage User {\n  Base base = 1;\n}\n";
    let base = |field: &str| format!("syntax = \"proto3\";\nmessage Base {{\n  string {field} = 1;\n}}\n");
    let (north, south) = (base("north"), base("south"));
    let sandbox = Sandbox::new(&[
        ("north/base.proto", &north),
        ("north/user.proto", user),
        ("south/base.proto", &south),
        ("south/user.proto", user),
        ("rug.proto", PLAIN),
        ("rug_copy.proto", PLAIN),
    ]);
    let (status, proof) = proof_of(&sandbox, &format!("upgrade --to 2024 --lang java {}", prove()));
    assert_eq!((status, &generator(&proof, "java")["compared"]), (0, &6.into()), "{proof:#}");
}

#[test]
fn a_file_that_did_not_compile_is_reported_as_that() {
    let lost = "syntax = \"proto3\";\nimport \"gone.proto\";\nmessage Lost {\n  Gone gone = 1;\n}\n";
    let odd = "syntax = \"proto3\";\nimport \"google/protobuf/descriptor.proto\";\nmessage Odd {\n  option (size) = \"big\";\n}\nextend google.protobuf.MessageOptions {\n  int32 size = 50000;\n}\n";
    let sandbox = Sandbox::new(&[("lost.proto", lost), ("rug.proto", PLAIN), ("old/odd.proto", odd)]);
    let ran = sandbox.run(&format!("upgrade --to 2024 --keep-going --exclude old --lang cpp {}", prove()));
    assert_says(&ran, &["leaves out 1 file for cpp", "gone.proto was not found", "the same in 2 generated files"]);

    sandbox.write("new/odd.proto", format!("{odd}\n"));
    let ran = sandbox.run(&format!("verify old new --lang cpp {}", prove()));
    let is_proven = |ran: &Ran| ran.stderr.contains("the same in 2 generated files");
    assert!(ran.status == 2 && !is_proven(&ran), "{ran:?}");
    for side in ["old", "new"] {
        let end = if side == "new" { "\n" } else { "" };
        sandbox.write(&format!("{side}/odd.proto"), odd.replace("\"big\"", "3") + end);
    }
    assert!(is_proven(&sandbox.ok(&format!("verify old new --lang cpp {}", prove()))));
}

#[test]
fn a_new_file_that_does_not_compile_is_one_error() {
    let old = "syntax = \"proto3\";\nimport \"rug.proto\";\nmessage Floor {}\n";
    let files = [("old/floor.proto", old), ("old/rug.proto", PLAIN), ("new/rug.proto", PLAIN)];
    let sandbox = Sandbox::new(&files);
    sandbox.write("new/floor.proto", old.replace("rug", "mat"));
    let ran = sandbox.run(&format!("verify old new {}", prove()));
    let errors = ran.stderr.matches("error: the compiler takes the old files and fails on the new").count();
    assert_eq!((ran.status, errors), (1, 1), "{ran:?}");
}

#[test]
fn an_importer_that_does_not_change_is_generated_too() {
    let user = "edition = \"2024\";\nimport \"rug.proto\";\nmessage Floor {\n  hall.Rug rug = 1;\n}\n";
    let alone = "edition = \"2024\";\nmessage Wall {}\n";
    let sandbox = Sandbox::new(&[("rug.proto", PLAIN), ("floor.proto", user), ("wall.proto", alone)]);
    let command = format!("upgrade --to 2024 {}", prove());
    assert_eq!(proof_of(&sandbox, &command).1["files"], 2);
    assert_says(&sandbox.ok(&command), &["nothing to prove"]);
}

#[test]
fn the_steps_of_a_spec_are_proven_against_the_originals() {
    let spec = "actions { upgrade_edition { edition: \"2024\" } }\nactions { clean_up_features {} }\n";
    let sandbox = Sandbox::new(&[("lamp.proto", LAMP), ("plan.txtpb", spec)]);
    sandbox.refused(&format!("apply plan.txtpb {}", prove_with_tally("reads-labels")), "watts or nothing");
}

#[test]
fn standard_input_is_proven() {
    let ran =
        Sandbox::new(&[]).pipe(&format!("upgrade --to 2024 - {}", prove_with_tally("reads-labels")), LAMP.as_bytes());
    assert!(ran.status == 2 && ran.stdout.is_empty() && ran.stderr.contains("watts or nothing"), "{ran:?}");
}

#[test]
fn a_proof_that_cannot_be_made_is_an_error() {
    let sandbox = Sandbox::new(&[("rug.proto", PLAIN)]);
    sandbox.refused("upgrade --to 2024 --prove --protoc ./nowhere", "cannot run ./nowhere as protoc");
    sandbox.refused(&format!("upgrade --to 2024 --prove --protoc {}", quoted(&STAND_IN)), "as protoc does");
    sandbox.refused(&format!("upgrade --to 2024 --lang dart {}", prove()), "nothing was proven");
    sandbox.refused(&format!("upgrade --to 2024 {} --plugin no-such-plugin", prove()), "protoc-gen-no-such-plugin");
    sandbox.refused("upgrade --to 2024 --keep-scratch", "--prove");
    let ran = Ran::of(sandbox.command("upgrade --to 2024 --prove").env("PATH", ""));
    assert_says(&ran, &["nothing was proven", "protoc is not on PATH"]);
    assert_eq!((ran.status, sandbox.text("rug.proto").as_str()), (2, PLAIN));
}
