//! `verify` finds what differs, and nothing in what is only spelled differently.

use crate::support::Sandbox;

const MARKS: &str = r#"edition = "2023";
package p;
import "google/protobuf/descriptor.proto";
message Part {}
enum Tone { option features.enum_type = CLOSED; LOW = 1; }
extend google.protobuf.FileOptions { double weight = 50001; uint64 serial = 50002; }
extend google.protobuf.ExtensionRangeOptions { int32 owner = 50001; }
"#;

const FEATURES: &str = r#"syntax = "proto2";
package p;
import "google/protobuf/descriptor.proto";
extend google.protobuf.FeatureSet { optional Own own = 9995; }
message Own {
  optional bool loud = 1 [
    targets = TARGET_TYPE_MESSAGE, targets = TARGET_TYPE_EXTENSION_RANGE,
    feature_support.edition_introduced = EDITION_2023, edition_defaults = { edition: EDITION_LEGACY, value: "false" }
  ];
}
"#;

/// The exit status and the report for two versions of a file. Only the `sides` named have its imports.
fn verify_with(sides: &[&str], header: &str, [old, new]: [&str; 2]) -> (i32, String) {
    let sandbox = Sandbox::new(&[]);
    for (side, body) in [("old", old), ("new", new)] {
        sandbox.write(&format!("{side}/a.proto"), format!("{header}; package p;\n{body}\n"));
    }
    for side in sides {
        sandbox.write(&format!("{side}/marks.proto"), MARKS);
        sandbox.write(&format!("{side}/own.proto"), FEATURES);
    }
    let ran = sandbox.run("verify old/a.proto new/a.proto");
    (ran.status, ran.stdout + &ran.stderr)
}

/// Each case is a text with `@` in it, two things to put there, and the aspect that differs, if one does.
#[track_caller]
fn check(header: &str, cases: &[(&str, &str, &str, Option<&str>)]) {
    for (text, old, new, aspect) in cases {
        let (status, report) = verify_with(&["old", "new"], header, [&text.replace('@', old), &text.replace('@', new)]);
        let is_right = aspect.map_or(status == 0, |aspect| status == 1 && report.contains(&format!("{aspect} was")));
        assert!(is_right, "{text}: {old} against {new}: {report}");
    }
}

const PROTO2: &str = "syntax = \"proto2\"";
const E2024: &str = "edition = \"2024\"";

#[test]
fn numbers_are_compared_by_value() {
    let default = |kind: &str| format!("message M {{ optional {kind} a = 1 [default = @]; }}");
    let option = |name: &str| format!("import \"marks.proto\"; option ({name}) = @;");
    check(
        PROTO2,
        &[
            (&default("double"), "0", "-0", Some("options")),
            (&default("double"), "-0.0", "-0", None),
            (&default("int32"), "0", "-0", None),
            (&default("float"), "0.1", "0.100000001", None),
            (&default("double"), "0.1", "0.100000001", Some("options")),
            (&default("double"), "inf", "1e999", None),
            (&default("uint64"), "0xFFFFFFFFFFFFFFFF", "18446744073709551615", None),
            (&default("uint64"), "18446744073709551614", "18446744073709551615", Some("options")),
            (&default("int32"), "010", "10", Some("options")),
            (&option("weight"), "0.0", "-0.0", Some("options")),
            (&option("weight"), "1e2", "100", None),
            (&option("serial"), "0x8000000000000000", "9223372036854775808", None),
        ],
    );
}

#[test]
fn an_option_counts_unless_it_restates_the_default() {
    let field = "message M { optional string a = 1 @; }";
    let clash = "message M { @ optional int32 a_b = 1; optional int32 aB = 2; }";
    check(
        PROTO2,
        &[
            (field, "", "[deprecated = false]", None),
            (field, "", "[deprecated = true]", Some("options")),
            (field, "[ctype = STRING]", "", None),
            (field, "[ctype = STRING_PIECE]", "", Some("ctype")),
            ("message M { optional bool a = 1 @; }", "[default = false]", "", Some("options")),
            (clash, "option deprecated_legacy_json_field_conflicts = true;", "", Some("loading in Python")),
        ],
    );
}

#[test]
fn ranges_are_compared_by_their_numbers() {
    let message = "import \"marks.proto\"; import \"own.proto\"; message M { @ }";
    let set = "message M { option message_set_wire_format = true; extensions 4 to @; }";
    let (apart, ranges) = ("extensions 1 to 4; extensions 5 to 9;", Some("extension ranges"));
    check(
        E2024,
        &[
            (message, apart, "extensions 1 to 9;", None),
            (message, "extensions 1, 7;", "extensions 7; extensions 1;", None),
            (message, apart, "extensions 5 to 9; extensions 1 to 4;", None),
            (message, apart, "extensions 1 to 8;", ranges),
            (message, apart, "", ranges),
            (message, "extensions 1, 7 [(owner) = 1];", "extensions 1 [(owner) = 1]; extensions 7;", ranges),
            (message, "extensions 1, 7;", "extensions 1; extensions 7 [features.(own).loud = true];", ranges),
            (message, "extensions 1 [(owner) = 1];", "extensions 1 [(owner) = 2];", Some("options")),
            (message, "reserved 1, 2, 3;", "reserved 1 to 3;", None),
            (message, "reserved 1, 3;", "reserved 1 to 3;", Some("reserved numbers")),
            (set, "max", "2147483646", None),
            (set, "max", "536870911", ranges),
        ],
    );
}

#[test]
fn imports_are_compared_by_kind_and_not_by_order() {
    let (marks, any) = ("import \"marks.proto\";", "import \"google/protobuf/any.proto\";");
    let kind = "import @ \"marks.proto\";";
    check(
        E2024,
        &[
            ("@", &format!("{marks} {any}"), &format!("{any} {marks}"), None),
            ("@", &format!("{marks} {any}"), marks, Some("imports")),
            (kind, "", "option", Some("import")),
            (kind, "option", "", Some("import")),
            (kind, "public", "", Some("imports")),
        ],
    );
    check(PROTO2, &[(kind, "weak", "", Some("import"))]);
}

#[test]
fn what_resolves_on_one_side_only_is_no_difference() {
    let body = r#"import "marks.proto"; import "own.proto";
option (weight) = 1;
message M { option features.(own).loud = true; Part part = 1; repeated Tone tones = 2; map<int32, Tone> by_id = 3; }
service S { rpc Get(Part) returns (.p.Part); }
"#;
    let respelled = body.replace("Part part", "p.Part part").replace("(weight)", "(.p.weight)");
    let harmless = format!("{body} option features.field_presence = EXPLICIT;");
    for side in ["old", "new"] {
        for new in [body, &respelled, &harmless] {
            let (status, report) = verify_with(&[side], E2024, [body, new]);
            assert_eq!(status, 0, "{side}: {report}");
        }
        for (new, aspect) in [
            (body.replace("Part part", "Tone part"), "type was"),
            (body.replace("loud = true", "loud = false"), "loud was"),
            (format!("{body} option features.repeated_field_encoding = EXPANDED;"), "repeated_field_encoding was"),
        ] {
            let (status, report) = verify_with(&[side], E2024, [body, &new]);
            assert!(status == 1 && report.contains(aspect), "{side}: {report}");
        }
    }
}
