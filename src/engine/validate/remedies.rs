//! The advice that an error gives for a construct that belongs to another syntax or edition. Most such constructs
//! affect behaviour, so the advice is seldom to remove them.

use crate::engine::features::{LegacyOption, Model};
use crate::engine::syntax::{ElementId, Field, Label, OptionNode, Outline};

pub const FOR_PROTO3: &str = "if only the `syntax` line was changed, put the old one back; \
    otherwise take this out until `protolift upgrade` has moved the file to an edition, which can say it";

pub const FOR_GROUP: &str = "declare a message of the group's name, and a field of that type with the name in \
    lower case and `features.message_encoding = DELIMITED`";

pub const FOR_FEATURE: &str = "if only the `syntax` or `edition` line was changed, put the old one back and let \
    protolift migrate the file; otherwise take this out until the file is in an edition that has it";

pub fn for_missing_label(outline: &Outline) -> &'static str {
    match outline.header {
        None => "a file without `syntax` is proto2: add the `syntax` or `edition` that it was written for, or a label",
        Some(_) => "add a label; if only the `syntax` line was changed, put the old one back instead",
    }
}

/// Returns the advice for an `optional` or `required` label in an editions file.
pub fn for_label(label: Label, field: &Field) -> &'static str {
    match label {
        _ if field.extend.is_some() => "an extension always has presence, so the label can go",
        Label::Required => "replace the label with `[features.field_presence = LEGACY_REQUIRED]`",
        _ => "replace the label with `[features.field_presence = EXPLICIT]`",
    }
}

/// Returns the advice for a standard option that the file's edition does not have.
pub fn for_option(model: &Model, id: ElementId, option: &OptionNode) -> &'static str {
    let field = model.outline[id].field();
    let is_packable = field.is_some_and(|it| it.label() == Some(Label::Repeated)) && model.field_type(id).is_packable();
    let is_text = field.is_some_and(|it| it.map_key.is_none() && matches!(it.type_ref.written(), "string" | "bytes"));
    match (LegacyOption::of(option), option.value.word()) {
        (Some(LegacyOption::Packed), Some("true")) if is_packable => {
            "replace it with `features.repeated_field_encoding = PACKED`"
        }
        (Some(LegacyOption::Packed), _) if is_packable => {
            "replace it with `features.repeated_field_encoding = EXPANDED`"
        }
        (Some(LegacyOption::Ctype), Some("CORD")) if is_text => {
            "replace it with `features.(pb.cpp).string_type = CORD`, \
             and add `import option \"google/protobuf/cpp_features.proto\";`"
        }
        (Some(LegacyOption::Ctype), _) if is_text => {
            "replace it with `features.(pb.cpp).string_type = STRING`, \
             and add `import option \"google/protobuf/cpp_features.proto\";`"
        }
        (Some(LegacyOption::Packed | LegacyOption::Ctype), _) => "it does nothing on this field, so it can go",
        (Some(LegacyOption::JavaMultipleFiles), Some("true")) => "this edition always does that, so the option can go",
        (Some(LegacyOption::JavaMultipleFiles), _) => {
            "replace it with `option features.(pb.java).nest_in_file_class = YES;` in each top-level message, enum \
             and service, and add `import option \"google/protobuf/java_features.proto\";`"
        }
        (Some(LegacyOption::JavaStringCheckUtf8), _) => {
            "replace it with `option features.(pb.java).utf8_validation = VERIFY;`, \
             and import google/protobuf/java_features.proto"
        }
        (Some(LegacyOption::CcEnableArenas), _) => "arenas are always enabled, so the option can go",
        _ => FOR_FEATURE,
    }
}
