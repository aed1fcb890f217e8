//! The messages of `proto/protolift/v1/change_spec.proto` as Rust types. They keep that file's names where they can,
//! and it documents them.

use prost::{Message, Oneof};

#[derive(Clone, PartialEq, Message)]
pub struct ChangeSpec {
    #[prost(uint32, optional, tag = "1000")]
    pub format_version: Option<u32>,
    #[prost(message, repeated, tag = "1")]
    pub actions: Vec<Action>,
    #[prost(bool, optional, tag = "2")]
    pub allow_wire: Option<bool>,
    #[prost(bool, optional, tag = "3")]
    pub allow_text: Option<bool>,
    #[prost(bool, optional, tag = "4")]
    pub allow_json: Option<bool>,
}

#[derive(Clone, PartialEq, Message)]
pub struct Action {
    #[prost(oneof = "ActionKind", tags = "20, 21, 22, 1000")]
    pub kind: Option<ActionKind>,
}

#[derive(Clone, PartialEq, Oneof)]
pub enum ActionKind {
    #[prost(message, tag = "20")]
    UpgradeEdition(UpgradeEdition),
    #[prost(message, tag = "21")]
    CleanUpFeatures(()),
    #[prost(message, tag = "22")]
    ModifyFeature(ModifyFeature),
    #[prost(message, tag = "1000")]
    ChangeFile(ChangeFile),
}

#[derive(Clone, PartialEq, Message)]
pub struct UpgradeEdition {
    #[prost(string, tag = "1")]
    pub edition: String,
    #[prost(string, repeated, tag = "1000")]
    pub accept: Vec<String>,
    #[prost(string, repeated, tag = "1001")]
    pub except: Vec<String>,
}

#[derive(Clone, PartialEq, Message)]
pub struct ModifyFeature {
    #[prost(message, repeated, tag = "1")]
    pub feature: Vec<NamePart>,
    #[prost(string, repeated, tag = "2")]
    pub path_pattern: Vec<String>,
    #[prost(oneof = "FeatureValue", tags = "20, 21, 22, 23, 24")]
    pub value: Option<FeatureValue>,
    #[prost(string, repeated, tag = "1000")]
    pub except: Vec<String>,
}

#[derive(Clone, PartialEq, Oneof)]
pub enum FeatureValue {
    #[prost(int64, tag = "20")]
    Int(i64),
    #[prost(double, tag = "21")]
    Double(f64),
    #[prost(bool, tag = "22")]
    Bool(bool),
    #[prost(string, tag = "23")]
    String(String),
    #[prost(string, tag = "24")]
    Enum(String),
}

#[derive(Clone, PartialEq, Message)]
pub struct NamePart {
    #[prost(string, tag = "1")]
    pub name_part: String,
    #[prost(bool, tag = "2")]
    pub is_extension: bool,
}

#[derive(Clone, PartialEq, Message)]
pub struct ChangeFile {
    #[prost(string, tag = "1")]
    pub path: String,
    #[prost(message, optional, tag = "2")]
    pub preserve: Option<Languages>,
    #[prost(string, optional, tag = "3")]
    pub go_api: Option<String>,
    #[prost(string, repeated, tag = "4")]
    pub accept: Vec<String>,
    #[prost(message, repeated, tag = "5")]
    pub changes: Vec<StoredChange>,
    #[prost(string, tag = "6")]
    pub result_sha256: String,
    #[prost(message, optional, tag = "7")]
    pub managed_java: Option<ManagedJava>,
}

#[derive(Clone, PartialEq, Message)]
pub struct ManagedJava {
    #[prost(bool, optional, tag = "1")]
    pub multiple_files: Option<bool>,
    #[prost(bool, tag = "2")]
    pub names_outer_class: bool,
    #[prost(bool, optional, tag = "3")]
    pub string_check_utf8: Option<bool>,
}

#[derive(Clone, PartialEq, Message)]
pub struct Languages {
    #[prost(string, repeated, tag = "1")]
    pub languages: Vec<String>,
}

#[derive(Clone, PartialEq, Message)]
pub struct StoredChange {
    #[prost(string, tag = "1")]
    pub element: String,
    #[prost(oneof = "ChangeKind", tags = "10, 11, 12, 13, 14, 15, 16, 17, 18, 19")]
    pub kind: Option<ChangeKind>,
    #[prost(string, tag = "20")]
    pub reason: String,
}

#[derive(Clone, PartialEq, Oneof)]
pub enum ChangeKind {
    #[prost(string, tag = "10")]
    SetEdition(String),
    #[prost(message, tag = "11")]
    SetFeature(Assignment),
    #[prost(string, tag = "12")]
    RemoveFeature(String),
    #[prost(message, tag = "13")]
    SetOption(Assignment),
    #[prost(string, tag = "14")]
    RemoveOption(String),
    #[prost(string, tag = "15")]
    SetLabel(String),
    #[prost(string, tag = "16")]
    SetVisibility(String),
    #[prost(message, tag = "17")]
    SetImport(Import),
    #[prost(string, tag = "18")]
    RemoveImport(String),
    #[prost(string, tag = "19")]
    RespellAs(String),
}

#[derive(Clone, PartialEq, Message)]
pub struct Assignment {
    #[prost(string, tag = "1")]
    pub name: String,
    #[prost(string, tag = "2")]
    pub value: String,
}

#[derive(Clone, PartialEq, Message)]
pub struct Import {
    #[prost(string, tag = "1")]
    pub path: String,
    #[prost(string, tag = "2")]
    pub kind: String,
}
