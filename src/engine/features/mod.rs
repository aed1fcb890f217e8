//! Feature definitions, their resolution, and what each value means for an element.

mod allowed_values;
mod catalog;
mod custom;
mod definition;
mod exposure;
mod generation;
mod go;
mod hidden_oneofs;
pub mod java;
mod lints;
mod meaning;
mod model;
mod safety;
mod settings;
#[rustfmt::skip]
pub mod table;

pub use catalog::{FeatureCatalog, FeatureQuery, feature_files, feature_language};
pub use custom::{FeatureRegistry, declared_lifetime};
pub use definition::{Definition, FeatureId, Lifetime, Value, ValueSet};
pub use exposure::{exported_by, interface, is_enum_namespace, strict_forbids_export};
pub use generation::{GeneratorConfig, GoApi, Language, Languages, ManagedJava};
pub use lints::{default_json_name, enum_value_clashes, json_name, strictness};
pub use model::{FeatureColumn, FieldType, Model, WrittenFeatures};
pub use safety::{Hazard, hazards, hazards_required_of_specs};
pub use settings::{FeatureSetting, LegacyOption, Spelling, java_nesting_for, java_utf8_validation_for};
