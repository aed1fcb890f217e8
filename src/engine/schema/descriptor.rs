//! Reads compiled descriptors, and prints them as `.proto` text with the declarations that an importer can see.
//!
//! A dependency that exists only in compiled form can then go through the same parser as any other file. `xtask`
//! includes this file too, so it must use nothing else from the crate.

use prost::Message;

/// The parts of `google.protobuf.FileDescriptorSet` that matter to an importer.
#[derive(Message)]
pub struct FileSet {
    #[prost(message, repeated, tag = "1")]
    pub files: Vec<FileDescriptor>,
}

#[derive(Message)]
pub struct FileDescriptor {
    #[prost(string, tag = "1")]
    pub name: String,
    #[prost(string, tag = "2")]
    pub package: String,
    #[prost(string, repeated, tag = "3")]
    pub imports: Vec<String>,
    #[prost(message, repeated, tag = "4")]
    pub messages: Vec<MessageType>,
    #[prost(message, repeated, tag = "5")]
    pub enums: Vec<EnumType>,
    #[prost(message, repeated, tag = "7")]
    pub extensions: Vec<Field>,
    #[prost(message, optional, tag = "8")]
    pub options: Option<FileOptions>,
    #[prost(uint32, repeated, tag = "10")]
    pub public_imports: Vec<u32>,
    #[prost(string, tag = "12")]
    pub syntax: String,
    #[prost(int32, tag = "14")]
    pub edition: i32,
}

#[derive(Message)]
pub struct FileOptions {
    #[prost(message, optional, tag = "50")]
    pub features: Option<Features>,
}

#[derive(Message)]
pub struct Features {
    #[prost(int32, tag = "2")]
    pub enum_type: i32,
    #[prost(int32, tag = "8")]
    pub default_symbol_visibility: i32,
}

#[derive(Message)]
pub struct MessageType {
    #[prost(string, tag = "1")]
    pub name: String,
    #[prost(message, repeated, tag = "2")]
    pub fields: Vec<Field>,
    #[prost(message, repeated, tag = "3")]
    pub messages: Vec<MessageType>,
    #[prost(message, repeated, tag = "4")]
    pub enums: Vec<EnumType>,
    #[prost(message, repeated, tag = "5")]
    pub extension_ranges: Vec<ExtensionRange>,
    #[prost(message, repeated, tag = "6")]
    pub extensions: Vec<Field>,
    #[prost(message, optional, tag = "7")]
    pub options: Option<MessageOptions>,
    #[prost(int32, tag = "11")]
    pub visibility: i32,
}

#[derive(Message)]
pub struct MessageOptions {
    #[prost(bool, tag = "1")]
    pub message_set_wire_format: bool,
    #[prost(bool, tag = "7")]
    pub map_entry: bool,
}

#[derive(Message)]
pub struct ExtensionRange {
    #[prost(int64, tag = "1")]
    pub start: i64,
    /// The first number after the extension range.
    #[prost(int64, tag = "2")]
    pub end: i64,
}

#[derive(Message)]
pub struct Field {
    #[prost(string, tag = "1")]
    pub name: String,
    #[prost(string, tag = "2")]
    pub extendee: String,
    #[prost(int32, tag = "3")]
    pub number: i32,
    #[prost(int32, tag = "4")]
    pub label: i32,
    #[prost(uint32, tag = "5")]
    pub kind: u32,
    #[prost(string, tag = "6")]
    pub type_name: String,
    #[prost(message, optional, tag = "8")]
    pub options: Option<FieldOptions>,
}

#[derive(Message)]
pub struct FieldOptions {
    #[prost(uint32, repeated, tag = "19")]
    pub targets: Vec<u32>,
    #[prost(message, repeated, tag = "20")]
    pub edition_defaults: Vec<EditionDefault>,
    #[prost(message, optional, tag = "22")]
    pub feature_support: Option<FeatureSupport>,
}

#[derive(Message)]
pub struct EditionDefault {
    #[prost(string, tag = "2")]
    pub value: String,
    #[prost(int32, tag = "3")]
    pub edition: i32,
}

#[derive(Message)]
pub struct FeatureSupport {
    #[prost(int32, optional, tag = "1")]
    pub introduced: Option<i32>,
    #[prost(int32, optional, tag = "4")]
    pub removed: Option<i32>,
}

#[derive(Message)]
pub struct EnumType {
    #[prost(string, tag = "1")]
    pub name: String,
    #[prost(message, repeated, tag = "2")]
    pub values: Vec<EnumValue>,
    #[prost(message, optional, tag = "3")]
    pub options: Option<EnumOptions>,
    #[prost(int32, tag = "6")]
    pub visibility: i32,
}

#[derive(Message)]
pub struct EnumOptions {
    #[prost(message, optional, tag = "7")]
    pub features: Option<Features>,
}

#[derive(Message)]
pub struct EnumValue {
    #[prost(string, tag = "1")]
    pub name: String,
    #[prost(int32, tag = "2")]
    pub number: i32,
    #[prost(message, optional, tag = "3")]
    pub options: Option<EnumValueOptions>,
}

#[derive(Message)]
pub struct EnumValueOptions {
    #[prost(message, optional, tag = "4")]
    pub feature_support: Option<FeatureSupport>,
}

/// `FieldDescriptorProto.Label.LABEL_REPEATED`.
const REPEATED: i32 = 3;

/// Returns the name of the enum value `number`, given the space-separated names of the values 1, 2, and so on.
fn nth(words: &'static str, number: i64) -> Option<&'static str> {
    words.split(' ').nth(usize::try_from(number - 1).ok()?)
}

impl Field {
    /// The type as a `.proto` file spells it.
    pub fn type_text(&self) -> &str {
        let scalars = "double float int64 uint64 int32 fixed64 fixed32 bool string - - bytes \
                       uint32 - sfixed32 sfixed64 sint32 sint64";
        if self.type_name.is_empty() { nth(scalars, self.kind.into()).unwrap_or("-") } else { &self.type_name }
    }
}

/// Prints the declarations of `file` as `.proto` source text. `editions` has the name and number of each value of
/// `google.protobuf.Edition`.
pub fn declarations(file: &FileDescriptor, editions: &[(&str, i32)]) -> String {
    let mut printer = Printer { editions, text: String::new(), depth: 0 };
    printer.file(file);
    printer.text
}

struct Printer<'a> {
    editions: &'a [(&'a str, i32)],
    text: String,
    depth: usize,
}

impl Printer<'_> {
    fn line(&mut self, line: &str) {
        self.depth -= usize::from(line == "}");
        self.text += &format!("{}{line}\n", "  ".repeat(self.depth));
        self.depth += usize::from(line.ends_with('{'));
    }

    fn edition(&self, number: i32) -> &str {
        self.editions.iter().find(|(_, n)| *n == number).map_or("EDITION_MAX", |(name, _)| name)
    }

    fn file(&mut self, file: &FileDescriptor) {
        let features = file.options.as_ref().and_then(|options| options.features.as_ref());
        if file.syntax == "editions" {
            let edition = self.edition(file.edition).trim_start_matches("EDITION_");
            self.line(&format!("edition = {edition:?};"));
            // The default visibility is usually stripped when compiling; then nothing counts as hidden.
            let number = features.map_or(0, |features| features.default_symbol_visibility);
            let visibility = nth("EXPORT_ALL EXPORT_TOP_LEVEL LOCAL_ALL STRICT", number.into());
            self.line(&format!("option features.default_symbol_visibility = {};", visibility.unwrap_or("EXPORT_ALL")));
        } else if file.syntax == "proto3" {
            self.line("syntax = \"proto3\";");
        }
        if !file.package.is_empty() {
            self.line(&format!("package {};", file.package));
        }
        for (index, import) in (0..).zip(&file.imports) {
            let public = if file.public_imports.contains(&index) { "public " } else { "" };
            self.line(&format!("import {public}\"{}\";", import.as_bytes().escape_ascii()));
        }
        self.enum_type(features);
        self.members(&file.messages, &file.enums, &file.extensions);
    }

    fn enum_type(&mut self, features: Option<&Features>) {
        if let Some(value) = features.and_then(|features| nth("OPEN CLOSED", features.enum_type.into())) {
            self.line(&format!("option features.enum_type = {value};"));
        }
    }

    fn open(&mut self, visibility: i32, keyword: &str, name: &str) {
        let visibility = nth("local export", visibility.into()).unwrap_or_default();
        self.line(format!("{visibility} {keyword} {name} {{").trim_start());
    }

    fn members(&mut self, messages: &[MessageType], enums: &[EnumType], extensions: &[Field]) {
        for message in messages.iter().filter(|message| !is_map_entry(message)) {
            self.open(message.visibility, "message", &message.name);
            if message.options.as_ref().is_some_and(|options| options.message_set_wire_format) {
                self.line("option message_set_wire_format = true;");
            }
            for field in &message.fields {
                self.field(field, &message.messages);
            }
            for range in &message.extension_ranges {
                self.line(&format!("extensions {} to {};", range.start, range.end.saturating_sub(1)));
            }
            self.members(&message.messages, &message.enums, &message.extensions);
            self.line("}");
        }
        for enumeration in enums {
            self.open(enumeration.visibility, "enum", &enumeration.name);
            self.enum_type(enumeration.options.as_ref().and_then(|options| options.features.as_ref()));
            for value in &enumeration.values {
                let support = value.options.as_ref().and_then(|options| options.feature_support.as_ref());
                self.line(&format!("{} = {}{};", value.name, value.number, bracketed(&self.support(support))));
            }
            self.line("}");
        }
        for extension in extensions {
            self.line(&format!("extend {} {{", extension.extendee));
            self.field(extension, &[]);
            self.line("}");
        }
    }

    fn field(&mut self, field: &Field, nested: &[MessageType]) {
        let type_name = field.type_name.rsplit('.').next();
        let entry = nested.iter().find(|entry| is_map_entry(entry) && type_name == Some(&entry.name));
        let kind = match entry.map(|entry| entry.fields.as_slice()) {
            Some([key, value]) => format!("map<{}, {}>", key.type_text(), value.type_text()),
            _ if field.label == REPEATED => format!("repeated {}", field.type_text()),
            _ => field.type_text().to_owned(),
        };
        let mut list: Vec<String> = Vec::new();
        if let Some(options) = &field.options {
            let targets = "FILE EXTENSION_RANGE MESSAGE FIELD ONEOF ENUM ENUM_ENTRY SERVICE METHOD";
            for target in options.targets.iter().filter_map(|&target| nth(targets, target.into())) {
                list.push(format!("targets = TARGET_TYPE_{target}"));
            }
            for default in &options.edition_defaults {
                let (edition, value) = (self.edition(default.edition), default.value.as_bytes().escape_ascii());
                list.push(format!("edition_defaults = {{ edition: {edition} value: \"{value}\" }}"));
            }
            list.extend(self.support(options.feature_support.as_ref()));
        }
        self.line(&format!("{kind} {} = {}{};", field.name, field.number, bracketed(&list)));
    }

    fn support(&self, support: Option<&FeatureSupport>) -> Vec<String> {
        let bounds = support.into_iter().flat_map(|s| [("introduced", s.introduced), ("removed", s.removed)]);
        bounds
            .filter_map(|(bound, edition)| {
                Some(format!("feature_support.edition_{bound} = {}", self.edition(edition?)))
            })
            .collect()
    }
}

fn is_map_entry(message: &MessageType) -> bool {
    message.options.as_ref().is_some_and(|options| options.map_entry)
}

fn bracketed(options: &[String]) -> String {
    if options.is_empty() { String::new() } else { format!(" [{}]", options.join(", ")) }
}
