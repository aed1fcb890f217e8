//! Change specs, and through edited ones, the verifier.

use serde_json::{Value, json};

use crate::support::oracle::{Decoder, protoc};
use crate::support::{Ran, Sandbox, project, read_tree};

const OPEN: (&str, &str) = ("open.proto", "edition = '2026'; export enum Open { OPEN_ZERO = 0; }");
const SMALL: (&str, &str) =
    ("a.proto", "syntax = \"proto3\";\n\nmessage M {\n  optional int32 a = 1;\n  int32 b = 2;\n}\n");

fn emit(sandbox: &Sandbox, command: &str) -> Value {
    sandbox.ok(&format!("{command} --emit-spec spec.json"));
    serde_json::from_str(&sandbox.text("spec.json")).unwrap()
}

fn changes(spec: &mut Value) -> &mut Vec<Value> {
    spec["actions"][0]["change_file"]["changes"].as_array_mut().unwrap()
}

#[test]
fn the_verifier_catches_a_dropped_pin_of_each_feature() {
    let values: String = (0..1701).map(|number| format!("V{number} = {number};")).collect();
    let text = format!(
        "import 'open.proto'; import 'zig_features.proto'; option java_string_check_utf8 = true; enum Big {{ {values} }}
        message M {{ required string text = 1; repeated int32 list = 2; optional Open open = 3; optional group G = 4 {{}} }}
        message Clash {{ optional int32 a_b = 5; optional int32 aB = 6; }}"
    );
    let custom = std::fs::read_to_string(project("golden/custom-feature-pinned/before/zig_features.proto")).unwrap();
    let sandbox = Sandbox::new(&[("a.proto", &text), OPEN, ("zig_features.proto", &custom)]);
    let mut spec = emit(&sandbox, "upgrade --to 2026 a.proto");
    let mut caught = Vec::new();
    for index in 0..changes(&mut spec).len() {
        let mut edited = spec.clone();
        let change = changes(&mut edited).remove(index);
        let Some(name) = change["set_feature"]["name"].as_str().or(change["set_option"]["name"].as_str()) else {
            continue;
        };
        sandbox.write("spec.json", edited.to_string());
        let cause = match name {
            "json_format" => "same JSON name",
            "enforce_naming_style" => "lower_snake_case",
            "enforce_proto_limits" => "more members than",
            "default_symbol_visibility" => "visibility would change",
            _ => &format!("{name} would change"),
        };
        sandbox.refused("apply spec.json", cause);
        caught.push(name.to_owned());
    }
    caught.sort();
    caught.dedup();
    let expected = "(gen.zig).text (pb.cpp).enum_name_uses_string_view (pb.cpp).legacy_closed_enum (pb.cpp).string_type \
        (pb.go).api_level (pb.go).legacy_unmarshal_json_enum (pb.java).legacy_closed_enum (pb.java).nest_in_file_class \
        (pb.java).utf8_validation default_symbol_visibility enforce_naming_style enforce_proto_limits enum_type field_presence \
        java_outer_classname json_format message_encoding repeated_field_encoding utf8_validation";
    assert_eq!(caught.join(" "), expected);
}

#[test]
fn a_spec_cannot_slip_in_a_feature_that_no_upgrade_pins() {
    let text = "edition = '2026'; import option 'google/protobuf/c_sharp_features.proto'; import option 'google/protobuf/go_features.proto';
        import option 'google/protobuf/java_features.proto'; message M {} enum E { E_A = 0; }";
    for (name, value) in [
        ("(pb.csharp).nullable_reference_types", "true"),
        ("(pb.go).strip_enum_prefix", "STRIP_ENUM_PREFIX_STRIP"),
        ("(pb.go).optimize_mode", "SPEED"),
        ("(pb.java).large_enum", "true"),
        ("enforce_naming_style", "STYLE_LEGACY"),
    ] {
        let spec = json!({"actions": [{"change_file": {"path": "a.proto", "changes": [{"set_feature": {"name": name, "value": value}}]}}]});
        Sandbox::new(&[("a.proto", text), ("spec.json", &spec.to_string())])
            .refused("apply spec.json", &format!("{name} would change"));
    }
}

#[test]
fn an_edited_spec_changes_behaviour_only_with_the_allow_flags() {
    let sandbox = Sandbox::new(&[SMALL]);
    let mut spec = emit(&sandbox, "upgrade --to 2023");
    changes(&mut spec).retain(|change| change["set_feature"].is_null());
    sandbox.write("spec.json", spec.to_string());
    sandbox.refused("apply spec.json", "field `M.b`: field_presence would change");
    spec["allow_unsafe_wire_format_changes"] = true.into();
    spec["allow_unsafe_text_format_changes"] = true.into();
    sandbox.write("spec.json", spec.to_string());
    sandbox.refused("apply spec.json", "--allow-unsafe-json");
    sandbox.ok("apply spec.json --allow-unsafe-json");
    assert!(sandbox.text("a.proto").contains("  int32 b = 2;"));
}

#[test]
fn a_stale_spec_applies_only_while_it_still_fits() {
    let sandbox = Sandbox::new(&[SMALL]);
    emit(&sandbox, "upgrade --to 2023");
    for (from, to, cause) in [
        ("int32 a", "int32 renamed", "there is no `M.a`"),
        ("}", "  int32 c = 3;\n}", "field `M.c`: field_presence would change"),
        ("}", "  optional int32 c = 3;\n}", "does not fit this file"),
    ] {
        sandbox.write("a.proto", SMALL.1.replace(from, to));
        sandbox.refused("apply spec.json", cause);
    }
    sandbox.write("a.proto", format!("// New.\n{}", SMALL.1));
    sandbox.ok("apply spec.json");
    assert!(sandbox.text("a.proto").starts_with("// New.\nedition = \"2023\";"));
}

#[test]
fn a_spec_that_cannot_be_verified_without_an_import_asks_for_it() {
    let user = "syntax = 'proto3'; import 'thing.proto'; message M { Thing thing = 1; }";
    let sandbox = Sandbox::new(&[("a.proto", user), ("deps/thing.proto", "message Thing {}")]);
    emit(&sandbox, "upgrade --to 2023 -I deps a.proto");
    assert!(!sandbox.refused("apply spec.json a.proto", "with `-I`").stderr.contains("--allow-unsafe"));
}

#[test]
fn a_spec_never_writes_outside_the_paths_given() {
    let sandbox = Sandbox::new(&[("in/a.proto", SMALL.1), ("out/a.proto", SMALL.1)]);
    let mut spec = emit(&sandbox, "upgrade --to 2023 in");
    for path in ["out/a.proto", "in/../out/a.proto", &sandbox.path("out/a.proto").to_string_lossy()] {
        spec["actions"][0]["change_file"]["path"] = path.into();
        sandbox.write("spec.json", spec.to_string());
        sandbox.refused("apply spec.json in", "not among the files in the paths given");
    }
    #[cfg(unix)]
    {
        std::os::unix::fs::symlink("../out/a.proto", sandbox.path("in/link.proto")).unwrap();
        spec["actions"][0]["change_file"]["path"] = "in/link.proto".into();
        sandbox.write("spec.json", spec.to_string());
        sandbox.refused("apply spec.json in", "never writes outside");
    }
}

#[test]
fn unknown_actions_and_newer_versions_are_refused() {
    for (name, content, cause) in [
        ("s.txtpb", b"\nactions { rename_field {} }".as_slice(), "s.txtpb:2:11"),
        ("s.json", br#"{"actions": [{"rename_field": {}}]}"#, "rename_field"),
        ("s.binpb", b"\x0a\x03\xba\x01\x00", "unknown action number 23"),
        ("s.txtpb", b"actions {}", "action 1: it is empty"),
        ("s.txtpb", b"actions { upgrade_edition { edition: '2031' } }", "`2031` is not a target"),
        ("s.txtpb", b"format_version: 2\nactions { rename_field {} }", "format version 2"),
        ("s.json", br#"{"formatVersion": 2, "more": 1}"#, "format version 2"),
        ("s.pb", b"\xc0\x3e\x02", "format version 2"),
        ("s.pb", b"\xff\xff", "cannot use this change spec"),
        ("s.yaml", b"", "cannot tell the encoding"),
    ] {
        let sandbox = Sandbox::new(&[SMALL]);
        sandbox.write(name, content);
        sandbox.refused(&format!("apply {name}"), cause);
    }
}

/// `tests/specs/v1` holds specs as version 1 wrote them. They are never regenerated.
#[test]
fn stored_version_1_specs_still_apply() {
    let stored = project("tests/specs/v1");
    for name in ["spec.txtpb", "spec.binpb", "spec.json"] {
        let sandbox = Sandbox::of(&read_tree(&stored.join("before")));
        sandbox.ok(&format!("apply '{}'", stored.join(name).display()));
        assert!(sandbox.files() == read_tree(&stored.join("after")), "{name}");
    }
}

#[test]
fn protoc_reads_both_forms_of_a_spec_with_the_published_schema() {
    let sandbox = Sandbox::of(&read_tree(&project("tests/specs/v1/before")));
    sandbox.ok("upgrade --to 2024 --emit-spec spec.binpb");
    sandbox.ok("upgrade --to 2024 --emit-spec spec.textproto");
    let convert = |flag: &str, input: &str| {
        let mut command = protoc(&project("proto"));
        command.arg(format!("{flag}=protolift.v1.ChangeSpec")).arg("protolift/v1/change_spec.proto");
        Ran::of(command.stdin(std::fs::File::open(sandbox.path(input)).unwrap()))
    };
    let decoded = convert("--decode", "spec.binpb").stdout;
    assert!(decoded.contains("set_edition: \"2024\""), "{decoded}");
    sandbox.write("encoded.binpb", convert("--encode", "spec.textproto").bytes);
    assert_eq!(convert("--decode", "encoded.binpb").stdout, decoded);
}

#[test]
fn protoc_style_flags_write_where_they_say() {
    let untidy = "edition = \"2023\";\noption features.enum_type = OPEN;\n";
    let sandbox = Sandbox::new(&[("a.proto", untidy), ("other.proto", untidy)]);
    sandbox.ok("--janitor=spec.pb a.proto other.proto");
    sandbox.ok("--change_spec=spec.pb --change_out=b.proto a.proto");
    assert_eq!([sandbox.text("a.proto"), sandbox.text("b.proto")], [untidy, "edition = \"2023\";\n"]);
    sandbox.ok("--change_spec=spec.pb --change_out=a.proto a.proto");
    assert_eq!([sandbox.text("a.proto"), sandbox.text("other.proto")], [&sandbox.text("b.proto"), untidy]);
}

#[test]
fn resolved_defaults_are_those_of_protoc() {
    let custom = "package gen; import 'google/protobuf/descriptor.proto';
        extend google.protobuf.FeatureSet { optional Set zig = 9995; }
        enum Level { LEVEL_UNKNOWN = 0; LOW = 4; HIGH = 9; }
        message Set {
          optional Level level = 1 [targets = TARGET_TYPE_FILE, feature_support.edition_introduced = EDITION_2023,
            edition_defaults = { edition: EDITION_2026 value: 'LOW' }, edition_defaults = { edition: EDITION_LEGACY value: 'LOW' },
            edition_defaults = { edition: EDITION_PROTO3 value: 'HIGH' }];
          optional bool flag = 2 [targets = TARGET_TYPE_ENUM,
            feature_support = { edition_introduced: EDITION_2024 edition_removed: EDITION_2026 removal_error: 'Gone.' },
            edition_defaults = { edition: EDITION_LEGACY value: 'f' }, edition_defaults = { edition: EDITION_2024 value: 'True' }];
        }";
    let sandbox = Sandbox::new(&[("zig_features.proto", custom)]);
    let decoder = Decoder::new(sandbox.root()).unwrap();
    for edition in ["proto2", "proto3", "2023", "2024", "2026"] {
        let header = format!("{} = '{edition}';", if edition.starts_with('p') { "syntax" } else { "edition" });
        let explained =
            sandbox.pipe("explain - --all --features zig_features.proto --format json", header.as_bytes()).json();
        let ours = explained["files"][0]["elements"][0]["features"].as_array().unwrap();
        let expected = decoder.defaults(&format!("EDITION_{}", edition.to_uppercase()));
        assert!(expected.contains_key("(gen.zig).level"));
        for (name, value) in expected {
            let found = ours.iter().find(|feature| feature["name"] == name).unwrap();
            assert_eq!(found["value"], value.to_string().trim_matches('"'), "{name} in {edition}");
        }
    }
}
