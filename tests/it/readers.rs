//! What generators and runtimes read, beyond what protoc checks, and what `verify` makes of it.

mod advice;
mod proto3;
mod verify;

use crate::support::Sandbox;
use crate::support::oracle::generated;

const GO: &str = "import \"google/protobuf/go_features.proto\";";
const UNSAFE: &str = "--allow-unsafe-wire --allow-unsafe-text --allow-unsafe-json";

fn one_file(text: &str) -> Sandbox {
    Sandbox::new(&[("a.proto", text)])
}

/// The file after a command that has to succeed.
#[track_caller]
fn after(arguments: &str, text: &str) -> String {
    let sandbox = one_file(text);
    sandbox.ok(arguments);
    sandbox.text("a.proto")
}

#[test]
fn a_file_without_types_keeps_the_hybrid_api_and_needs_no_other() {
    let file = "syntax = \"proto3\";\nservice Bell {}\n";
    let upgraded = |level: &str| after(&format!("upgrade --to 2024 --lang go --go-api {level}"), file);
    assert!(upgraded("hybrid").contains("api_level = API_HYBRID"));
    assert!(!upgraded("open").contains("api_level") && !upgraded("opaque").contains("api_level"));
    assert_eq!(after("janitor", &upgraded("hybrid")), upgraded("hybrid"));
    one_file(&upgraded("hybrid")).refused("downgrade --to proto3 --lang go", "API_HYBRID");
}

#[test]
fn a_message_of_unspecified_go_level_has_that_of_its_file() {
    let file = format!(
        "edition = \"2023\"; {GO} option features.(pb.go).api_level = API_HYBRID;\n\
         message Bell {{ option features.(pb.go).api_level = API_LEVEL_UNSPECIFIED; }}\n"
    );
    let upgraded = after("upgrade --to 2024 --lang go", &file);
    assert!(upgraded.matches("api_level").count() == 1 && upgraded.contains("API_HYBRID"), "{upgraded}");
}

/// The names are those that protoc-gen-go 1.36.11 gives.
#[test]
fn a_name_that_changes_in_go_is_reported() {
    let plain = "optional int32 gap = 1; int32 x_gap = 2;";
    let cases = [
        (plain, "--to 2024", Some("from XGap_ to XGap")),
        (plain, "--to 2024 --go-api hybrid", Some("from XGap_ to XGap")),
        (plain, "--to 2024 --go-api opaque", None),
        (plain, "--to 2024 --lang java", None),
        (plain, "--to 2023", Some("from XGap_ to XGap")),
        (
            "optional int32 gap = 1; oneof x_gap { int32 b = 2; }",
            "--to 2024 --go-api opaque",
            Some("from XGap_ to XGap"),
        ),
        ("optional int32 line_1 = 1; int32 x_line_1 = 2;", "--to 2024", Some("from XLine_1_ to XLine_1")),
        ("int32 gap = 1; int32 x_gap = 2;", "--to 2024", None),
    ];
    for (fields, flags, change) in cases {
        let file = format!("syntax = \"proto3\"; option go_package = \"x/a\"; message Bell {{ {fields} }}");
        let said = one_file(&file).ok(&format!("upgrade {flags}")).stderr;
        assert_eq!(said.contains("name in Go"), change.is_some(), "{fields} {flags}: {said}");
        assert!(said.contains(change.unwrap_or_default()), "{fields} {flags}: {said}");
    }
    let edition = format!("edition = \"2023\"; message Bell {{ {} }}", plain.replace("optional", ""));
    assert!(one_file(&edition).ok("downgrade --to proto3").stderr.contains("from XGap to XGap_"));
}

#[test]
fn nothing_makes_upb_refuse_a_message_that_it_loads() {
    let fields = "optional int32 a = 1 [json_name = \"b\"]; optional int32 c = 2 [json_name = \"a\"];";
    let proto2 = format!("syntax = \"proto2\";\nmessage Bell {{ {fields} }}\n");
    let option = "deprecated_legacy_json_field_conflicts = true";
    one_file(&proto2).refused("upgrade --to 2023 --accept json_format", "fail to load");
    assert!(after("upgrade --to proto3", &proto2).contains(option));

    let upgraded = after("upgrade --to 2023", &proto2);
    assert!(after("downgrade --to proto3", &upgraded).contains(option));
    one_file(&upgraded).refused("set json_format=ALLOW", "fail to load");
    one_file(&upgraded).refused("unset json_format", "fail to load");
    after("unset json_format", &upgraded.replace("Bell {", &format!("Bell {{ option {option};")));
}

#[test]
fn a_cord_is_kept_for_rust_in_both_directions() {
    let file = "syntax = \"proto3\";\n\nmessage Bell {\n  bytes peal = 1 [ctype = CORD];\n}\n";
    let upgraded = after("upgrade --to 2024 --lang rust", file);
    assert_eq!(after("downgrade --to proto3 --lang rust", &upgraded), file);
    assert!(!after("upgrade --to 2024 --lang python", file).contains("CORD"));
}

#[test]
fn no_command_puts_cord_on_an_extension() {
    let file = "edition = \"2024\";\nmessage Bell { extensions 5; }\nextend Bell { bytes peal = 5; }\n";
    let sandbox = one_file(file);
    sandbox.refused("set string_type=CORD --match peal", "matches nothing that");
    let change = r#"changes { element: "peal" set_feature { name: "string_type" value: "CORD" } }"#;
    sandbox
        .write("s.txtpb", format!(r#"actions {{ change_file {{ path: "a.proto" accept: "string_type" {change} }} }}"#));
    sandbox.refused("apply s.txtpb", "rejects `CORD` on an extension");
    sandbox.ok("set string_type=CORD");
    generated(sandbox.root(), &["cpp"]).unwrap();

    // C++ was never generated from this one, and the other languages take it.
    let old = "syntax = \"proto2\";\nmessage Bell { extensions 5; }\nextend Bell { optional bytes peal = 5 [ctype = CORD]; }\n";
    assert!(after("upgrade --to 2024", old).contains("string_type = CORD]"));
}

#[test]
fn only_every_ordinary_number_makes_a_namespace_for_enums() {
    let set = "option message_set_wire_format = true;";
    for (body, is_namespace) in [
        ("reserved 1 to max;".to_owned(), true),
        (format!("{set} reserved 1 to max;"), false),
        (format!("{set} reserved 1 to 536870911;"), true),
        (format!("{set} reserved 1 to 536870911, 536870912;"), false),
    ] {
        let file = format!("edition = \"2024\";\nmessage Tone {{ {body} export enum Pitch {{ PITCH_LOW = 0; }} }}\n");
        let user = "edition = \"2024\";\nimport \"a.proto\";\nmessage Bell { Tone.Pitch pitch = 1; }\n";
        let sandbox = Sandbox::new(&[("a.proto", &file), ("b.proto", user)]);
        sandbox.ok("visibility tighten --all --strict");
        assert_eq!(sandbox.text("a.proto").contains("STRICT"), is_namespace, "{body}");
        generated(sandbox.root(), &["pyi"]).unwrap();
    }
}

#[test]
fn rules_that_can_see_a_change_of_presence_are_pointed_out() {
    let file = r#"edition = "2023";
import "buf/validate/validate.proto";
message Inner { int32 count = 1; }
message Ruled { option (buf.validate.message).cel = { expression: "has(this.inner.count)" }; Inner inner = 1; }
message Holder {
  Inner watched = 1 [(buf.validate.field) = { cel { expression: "has(this.count)" } }];
  Inner needed = 2 [(buf.validate.field).required = true];
}
message Either { option (buf.validate.message).oneof = { fields: ["a", "b"] }; int32 a = 1; int32 b = 2; }
message Apart { option (buf.validate.message).cel = { expression: "true" }; repeated int32 counts = 1; }
"#;
    let set =
        |pattern: &str| one_file(file).ok(&format!("set field_presence=IMPLICIT --match {pattern} {UNSAFE}")).stderr;
    let (inner, either) = (set("Inner.count"), set("Either.*"));
    assert!(inner.contains("`Ruled`") && inner.contains("`Holder.watched`"), "{inner}");
    assert!(!inner.contains("needed") && !inner.contains("Either") && !inner.contains("Apart"), "{inner}");
    assert_eq!(either.matches("its protovalidate rules").count(), 1, "{either}");
}

#[test]
fn managed_java_travels_in_a_spec() {
    let spec = |managed: &str| {
        format!(
            r#"actions {{ change_file {{ path: "a.proto" preserve {{ languages: "java" }} {managed} changes {{ set_edition: "2024" }} }} }}"#
        )
    };
    let sandbox = one_file("edition = \"2023\";\nmessage Bell {}\n");
    sandbox.write("s.txtpb", spec(""));
    sandbox.refused("apply s.txtpb", "nest_in_file_class");
    sandbox.write("s.txtpb", spec("managed_java { multiple_files: true }"));
    sandbox.refused("apply s.txtpb", "java_outer_classname");
    sandbox.write("s.txtpb", spec("managed_java { multiple_files: true names_outer_class: true }"));
    sandbox.ok("apply s.txtpb");
}
