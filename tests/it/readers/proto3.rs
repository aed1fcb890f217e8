//! proto3 as the target of an upgrade. The golden cases `upgrade-proto3*` show the results.

use protolift::{Edition, Source};

use super::{UNSAFE, after, one_file};
use crate::support::Sandbox;

const OLD: &str = "syntax = \"proto2\";\nmessage Bell {\n  optional int32 a = 1;\n  repeated int32 b = 2;\n}\n";
const NEW: &str =
    "syntax = \"proto3\";\nmessage Bell {\n  optional int32 a = 1;\n  repeated int32 b = 2 [packed = false];\n}\n";
const WITH_STRING: &str = "syntax = \"proto2\";\nmessage Bell { optional string name = 1; }\n";

#[test]
fn the_library_takes_a_file_there_or_refuses() {
    let upgrade = |text: &str| Source::new("a.proto", text).upgrade(Edition::Proto3);
    assert_eq!(upgrade(OLD).unwrap().text, NEW.as_bytes());
    assert!(upgrade(NEW).unwrap().changes.is_empty());
    assert_eq!(upgrade(WITH_STRING).unwrap_err().errors[0].code, "no-equivalent");
}

#[test]
fn a_general_spec_can_accept_a_feature() {
    let sandbox = one_file(WITH_STRING);
    let apply = |fields: &str| {
        sandbox.write("s.txtpb", format!("actions {{ upgrade_edition {{ {fields} }} }}"));
        "apply s.txtpb"
    };
    sandbox.refused(apply(r#"edition: "proto3""#), "utf8_validation = NONE");
    sandbox.refused(apply(r#"edition: "proto3" accept: "utf9""#), "unknown feature");
    sandbox.refused(apply(r#"edition: "EDITION_PROTO3" accept: "utf8_validation""#), "--allow-unsafe-wire");
    sandbox.ok("apply s.txtpb --allow-unsafe-wire");
    assert_eq!(sandbox.text("a.proto"), WITH_STRING.replace("proto2", "proto3"));
}

#[test]
fn accepting_keeps_what_proto3_can_say() {
    assert_eq!(after("upgrade --to proto3 --accept field_presence,repeated_field_encoding", OLD), NEW);
}

#[test]
fn no_flag_lets_through_what_proto3_cannot_compile() {
    let everything = format!("upgrade --to proto3 --lang python --accept enum_type,field_presence {UNSAFE} a.proto");
    for (body, cause) in [
        ("enum Tone { LOW = 1; }", "must be zero"),
        ("message Bell { optional int32 a = 1 [default = 0]; }", "no default values"),
        ("message Bell { option message_set_wire_format = true; extensions 4 to max; }", "no MessageSet"),
        ("enum Tone { option deprecated_legacy_json_field_conflicts = true; TONE_LOW = 0; LOW = 1; }", "clash"),
        ("import \"gone.proto\"; message Bell { optional Gone a = 1; }", "its type is unknown"),
        ("import \"b.proto\"; message Bell { map<int32, Shut> a = 1; }", "closed enum"),
    ] {
        let file = format!("syntax = \"proto2\"; {body}");
        Sandbox::new(&[("a.proto", &file), ("b.proto", "enum Shut { SHUT = 0; }")]).refused(&everything, cause);
    }
}
