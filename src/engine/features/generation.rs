//! What the build decides about generated code, whatever the file says.

use super::definition::Value;
use super::java::ManagedJava;
use super::table::{go_api_level, java_utf8_validation};
use super::{GoApi, Model, java};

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
        if self.edition().is_legacy()
            && let Some(checks) = managed.string_check_utf8
        {
            self.replace_file_option(java_utf8_validation::ID, java::utf8_validation(checks));
        }
    }
}

impl GoApi {
    pub(crate) fn level(self) -> Value {
        match self {
            Self::Open => go_api_level::API_OPEN,
            Self::Hybrid => go_api_level::API_HYBRID,
            Self::Opaque => go_api_level::API_OPAQUE,
        }
    }
}
