//! What the build decides about generated code, whatever the file says.

use super::table::java_utf8_validation;
use super::{GoApi, Model, java};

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

/// What is assumed about the way that code is generated from a file.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Generation {
    pub go_api: GoApi,
    pub managed_java: ManagedJava,
}

impl Model<'_> {
    /// Makes the model say what the generators see under these assumptions.
    pub fn assume_generation(&mut self, generation: Generation) {
        self.go_api = generation.go_api.level();
        self.assume_managed_java(generation.managed_java);
    }

    /// The Java half of [`assume_generation`](Self::assume_generation), for a pass that leaves the Go API open.
    pub fn assume_managed_java(&mut self, managed: ManagedJava) {
        self.managed_java = managed;
        if let Some(multiple_files) = managed.multiple_files {
            self.java_nesting = java::nesting(multiple_files);
        }
        if let Some(checks) = managed.string_check_utf8.filter(|_| self.edition().is_legacy()) {
            self.replace_file_option(java_utf8_validation::ID, java::utf8_validation(checks));
        }
    }
}
