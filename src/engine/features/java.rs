//! The Java options that stand for a feature, and those that buf sets in place of a file's own.

use super::Value;
use super::table::{java_nest_in_file_class, java_utf8_validation};

/// What `java_multiple_files` says about nesting.
pub fn nesting(multiple_files: bool) -> Value {
    if multiple_files { java_nest_in_file_class::NO } else { java_nest_in_file_class::YES }
}

/// What `java_string_check_utf8` says about validation.
pub fn utf8_validation(checks: bool) -> Value {
    if checks { java_utf8_validation::VERIFY } else { java_utf8_validation::DEFAULT }
}

/// The Java options that buf's managed mode sets in place of the file's own. By default it sets none.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
pub struct ManagedJava {
    /// The value of `java_multiple_files`, which generators read only before edition 2024.
    pub multiple_files: Option<bool>,
    /// Whether `java_outer_classname` is set. The name is the same in every edition.
    pub names_outer_class: bool,
    /// The value of `java_string_check_utf8`, which only proto2 and proto3 have.
    pub string_check_utf8: Option<bool>,
}
