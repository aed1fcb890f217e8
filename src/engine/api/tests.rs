//! Tests of generator settings that a project can have but the public API cannot set.

use super::{Edition, Language, Source};
use crate::engine::features::ManagedJava;
use crate::engine::passes::EncodingPlacement;

const BUF_DEFAULTS: ManagedJava =
    ManagedJava { multiple_files: Some(true), names_outer_class: true, string_check_utf8: Some(false) };

fn managed(text: &str, managed_java: ManagedJava) -> Source {
    let mut source = Source::new("lamp.proto", text).languages([Language::Java]);
    source.codegen.managed_java = managed_java;
    source
}

fn text(result: Result<super::Output, super::Refusal>) -> String {
    String::from_utf8(result.unwrap().text).unwrap()
}

#[test]
fn an_upgrade_keeps_the_java_that_buf_generates() {
    let plain = "syntax = \"proto3\";\nmessage Lamp {}\n";
    assert_eq!(text(managed(plain, BUF_DEFAULTS).upgrade(Edition::E2024)), "edition = \"2024\";\nmessage Lamp {}\n");

    let apart = "syntax = \"proto3\";\noption java_multiple_files = true;\nmessage Lamp {}\n";
    let nested = ManagedJava { multiple_files: Some(false), ..ManagedJava::default() };
    let result = text(managed(apart, nested).upgrade(Edition::E2024));
    assert!(result.contains("nest_in_file_class = YES") && result.contains("LampOuterClass"), "{result}");
}

#[test]
fn buf_decides_whether_java_checks_utf8() {
    let file = |option: &str| format!("syntax = \"proto2\";\n{option}message Lamp {{ optional string name = 1; }}\n");
    let pin = "(pb.java).utf8_validation = VERIFY";
    let overridden = managed(&file("option java_string_check_utf8 = true;\n"), BUF_DEFAULTS);
    assert!(!text(overridden.upgrade(Edition::E2024)).contains(pin));

    let checked = ManagedJava { string_check_utf8: Some(true), ..BUF_DEFAULTS };
    let upgraded = text(managed(&file(""), checked).upgrade(Edition::E2024));
    assert!(upgraded.contains(pin), "{upgraded}");
    assert!(!text(managed(&upgraded, checked).downgrade(Edition::Proto2)).contains("utf8"));
    assert!(managed(&upgraded, BUF_DEFAULTS).downgrade(Edition::Proto2).is_err());
}

#[test]
fn a_downgrade_cannot_overrule_buf() {
    let apart = managed("edition = \"2024\";\nmessage Lamp {}\n", BUF_DEFAULTS);
    assert_eq!(text(apart.downgrade(Edition::Proto3)), "syntax = \"proto3\";\nmessage Lamp {}\n");

    let nested = "edition = \"2024\";\nimport option \"google/protobuf/java_features.proto\";\n\
        message Lamp { option features.(pb.java).nest_in_file_class = YES; }\n";
    assert!(managed(nested, ManagedJava::default()).downgrade(Edition::Proto3).is_ok());
    let refusal = managed(nested, BUF_DEFAULTS).downgrade(Edition::Proto3).unwrap_err().to_string();
    assert!(refusal.contains("nest_in_file_class = YES"), "{refusal}");
}

#[test]
fn the_encoding_can_be_kept_off_the_file() {
    let on_fields = |text: &str| {
        let mut source = Source::new("lamp.proto", text);
        source.codegen.encoding_placement = EncodingPlacement::OnFields;
        source
    };
    let old = "syntax = \"proto2\";\nmessage Lamp {\n  repeated int32 a = 1;\n  repeated int32 b = 2;\n  \
        repeated int32 c = 3;\n  repeated int32 d = 4 [packed = true];\n}\n";
    let upgraded = text(on_fields(old).upgrade(Edition::E2023));
    assert_eq!(upgraded.matches("[features.repeated_field_encoding = EXPANDED]").count(), 3, "{upgraded}");
    assert!(!upgraded.contains("option") && upgraded.contains("d = 4;"), "{upgraded}");
    assert_eq!(text(on_fields(&upgraded).janitor()), upgraded);

    let on_file = text(Source::new("lamp.proto", old).upgrade(Edition::E2023));
    assert!(on_file.contains("option features.repeated_field_encoding"), "{on_file}");
    assert!(on_fields(&on_file).janitor().unwrap().remarks[0].text.contains("stops packing"));
    assert_eq!(text(on_fields(&on_file).janitor()).replace("\n\n", "\n"), upgraded);
}
