//! The library: one file's text in, its new text and the changes out.

use std::collections::{BTreeMap, BTreeSet};
use std::fmt;
use std::sync::{Arc, Mutex};

use crate::engine::change::KeptPins;
use crate::engine::consequences::Consequence;
use crate::engine::diagnostic::{Code, Diagnostic};
use crate::engine::features::{self, FeatureQuery, FeatureRegistry, GoApi, Hazard, Language};
use crate::engine::finding::{Finding, Locator};
use crate::engine::memo::locked;
use crate::engine::passes::modify::Modification;
use crate::engine::passes::{Codegen, ExportTarget, Migration, Pattern};
use crate::engine::pipeline::{CompilationUnit, Job, ResolutionContext, StepOutcome, process};
use crate::engine::rewrite::HouseStyle;
use crate::engine::schema::{FileId, ImportLookup, Imports, Interface, shipped_file};
use crate::engine::step::Step;
use crate::engine::step::choose_edition;
use crate::engine::syntax::{Document, Edition};
use crate::engine::validate::cross_file::{self, ImportGraph, Revision};
use crate::engine::words::Word;

/// One `.proto` file to migrate, with its imports and the settings of its code generators. Nothing is read from disk.
#[derive(Clone, Debug)]
pub struct Source {
    path: String,
    text: Vec<u8>,
    imports: BTreeMap<String, Vec<u8>>,
    codegen: Codegen,
    accept: Vec<FeatureQuery>,
    except: Vec<FeatureQuery>,
    allowed: BTreeSet<Hazard>,
}

/// The result of a successful operation on a [`Source`]. Its text has been verified against the original.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Output {
    /// The rewritten file, or the original text if nothing had to change.
    pub text: Vec<u8>,
    /// The changes that were made to the file's elements.
    pub changes: Vec<Change>,
    /// Warnings and notes about the file. Never errors.
    pub remarks: Vec<Message>,
}

/// One change to one element of a file, such as setting a feature on a field.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Change {
    /// The full name of the changed element, such as `Point.x`. Empty for the file itself.
    pub element: String,
    /// What was done, in words, such as "set the feature field_presence to LEGACY_REQUIRED".
    pub action: String,
    /// Why the change was made, in words.
    pub reason: String,
}

/// An error, a warning or a note about a file.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Message {
    /// The kind of message, spelled as in the command's JSON output, such as `syntax` or `no-equivalent`.
    pub code: &'static str,
    /// The line that the message is about, counted from 1.
    pub line: Option<usize>,
    /// The location and the cause, as `path:line:column: cause`.
    pub text: String,
    /// What the user can do about the problem.
    pub remedy: Option<String>,
}

/// The errors that kept protolift from rewriting a file.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Refusal {
    /// The reasons for the refusal. Never empty.
    pub errors: Vec<Message>,
}

impl Source {
    /// Creates a source from the file's import path and its text. The path matters because Java's outer class is named
    /// after it.
    pub fn new(path: impl Into<String>, text: impl Into<Vec<u8>>) -> Self {
        Self {
            path: path.into(),
            text: text.into(),
            imports: BTreeMap::new(),
            codegen: Codegen::default(),
            accept: Vec::new(),
            except: Vec::new(),
            allowed: BTreeSet::new(),
        }
    }

    /// Supplies the text of a file that this source imports as `path`.
    ///
    /// The files that ship with protoc are built in. If any other import is not supplied, the result is written so that
    /// it is correct whatever the missing file defines.
    #[must_use]
    pub fn import(mut self, path: impl Into<String>, text: impl Into<Vec<u8>>) -> Self {
        self.imports.insert(path.into(), text.into());
        self
    }

    /// Names the languages that code is generated for, as `--lang` does.
    #[must_use]
    pub fn languages(mut self, languages: impl IntoIterator<Item = Language>) -> Self {
        self.codegen.languages.0 = Some(languages.into_iter().collect());
        self
    }

    /// Sets the Go API level of messages that do not set their own, as `--go-api` does.
    #[must_use]
    pub fn go_api(mut self, level: GoApi) -> Self {
        self.codegen.go_api = level;
        self
    }

    /// Lets `feature` take the target's default in an upgrade or a downgrade, as `--accept` does.
    ///
    /// In an upgrade, `all` stands for every built-in feature whose change is allowed. The library does not see the
    /// files that import this file, so `all` makes no type local; name `default_symbol_visibility` for that.
    #[must_use]
    pub fn accept(mut self, feature: impl Into<String>) -> Self {
        self.accept.push(FeatureQuery(feature.into()));
        self
    }

    /// Takes `feature` out of `all`, as `--except` does.
    #[must_use]
    pub fn except(mut self, feature: impl Into<String>) -> Self {
        self.except.push(FeatureQuery(feature.into()));
        self
    }

    /// Allows changes to what is written and accepted on the wire, as `--allow-unsafe-wire` does.
    #[must_use]
    pub fn allow_unsafe_wire(mut self) -> Self {
        self.allowed.insert(Hazard::Wire);
        self
    }

    /// Allows changes to the text format, as `--allow-unsafe-text` does.
    #[must_use]
    pub fn allow_unsafe_text(mut self) -> Self {
        self.allowed.insert(Hazard::Text);
        self
    }

    /// Allows changes to JSON, as `--allow-unsafe-json` does.
    #[must_use]
    pub fn allow_unsafe_json(mut self) -> Self {
        self.allowed.insert(Hazard::Json);
        self
    }

    /// Moves the file to edition 2023, 2024 or 2026, or from proto2 to proto3 if that loses nothing.
    /// A file that is already there or beyond is left alone.
    pub fn upgrade(&self, to: Edition) -> Result<Output, Refusal> {
        self.run(&Step::Upgrade(Migration::upgrade(self.target(to, &Edition::UPGRADES)?, &self.accept, &self.except)))
    }

    /// Moves the file to edition 2024 or 2023, proto3 or proto2, if that loses nothing.
    pub fn downgrade(&self, to: Edition) -> Result<Output, Refusal> {
        self.run(&Step::Downgrade(Migration::new(self.target(to, &Edition::DOWNGRADES)?, self.accept.clone())))
    }

    /// Converts the file to proto2 or proto3, whichever can express it, for a generator that does not support editions.
    /// A proto2 or proto3 file is left alone.
    ///
    /// A feature that only one language's generator reads is dropped with a remark, unless
    /// [`languages`](Self::languages) names that language. If both syntaxes can express the file, it takes the syntax
    /// of its supplied imports.
    pub fn export(&self) -> Result<Output, Refusal> {
        self.run(&Step::Downgrade(Migration::copy(ExportTarget::Legacy, self.codegen.languages.clone())))
    }

    /// Rewrites the file with the fewest feature settings that keep its meaning.
    pub fn janitor(&self) -> Result<Output, Refusal> {
        self.run(&Step::Janitor)
    }

    /// Removes every pin that is safe to remove from a file that is in an edition, as `protolift unset all` does. The
    /// pin of `default_symbol_visibility` stays, since the library does not see the files that import this file.
    pub fn unset_all(&self) -> Result<Output, Refusal> {
        let patterns = Pattern::or_everything(Vec::new());
        self.run(&Step::modify(Modification { feature: FeatureQuery::all(), value: None, patterns }, &self.except))
    }

    fn target(&self, to: Edition, choices: &[Edition]) -> Result<Edition, Refusal> {
        choose_edition(Some(to.word()), choices).map_err(|error| self.refusal([error]))
    }

    fn messages(&self, diagnostics: impl IntoIterator<Item = Diagnostic>) -> Vec<Message> {
        let message = |finding: Finding| Message {
            code: finding.diagnostic.code.word(),
            line: finding.place.as_ref().map(|place| place.line),
            text: finding.to_string(),
            remedy: finding.diagnostic.remedy,
        };
        Locator::new(&self.path, &self.text).locate_all(diagnostics).into_iter().map(message).collect()
    }

    fn refusal(&self, errors: impl IntoIterator<Item = Diagnostic>) -> Refusal {
        Refusal { errors: self.messages(errors) }
    }

    fn run(&self, step: &Step) -> Result<Output, Refusal> {
        let document = Document::parse(self.text.clone()).map_err(|unparsed| self.refusal([unparsed.error]))?;
        let (imports, registry) =
            (SuppliedImports { source: self, found: Mutex::default() }, FeatureRegistry::default());
        let interface = Arc::new(features::interface(SuppliedImports::OWN, self.path.clone(), &document.outline));
        let unit = CompilationUnit::new(
            &document,
            Arc::clone(&interface),
            ResolutionContext { imports: &imports, registry: &registry },
        );
        if let Some(error) = step.unknown_feature(&unit.catalog) {
            return Err(self.refusal([error]));
        }
        let job = Job {
            step,
            codegen: &self.codegen,
            allowed: &self.allowed,
            is_from_spec: false,
            spec_path: &self.path,
            imports_after: &imports,
            records: true,
            watched: &[],
            house: HouseStyle::default(),
        };
        let outcome = process(&unit, &job);
        let between_files = ProposedRewrite { imports: &imports, outcome: &outcome }.faults(interface, &document);
        let pin_note = |it: &KeptPins| {
            Diagnostic::note(Code::Blocked, format!("`{}` stays pinned: {}", it.feature, it.explanation()))
        };
        let pins = outcome.kept_pins.iter().map(pin_note);
        let consequences = outcome.consequences.iter().map(Consequence::to_note);
        let (errors, remarks): (Vec<Diagnostic>, Vec<Diagnostic>) = outcome
            .diagnostics
            .into_iter()
            .chain(between_files)
            .chain(pins)
            .chain(consequences)
            .partition(Diagnostic::is_error);
        if !errors.is_empty() {
            return Err(self.refusal(errors));
        }
        let changes = outcome.record.into_iter().flat_map(|record| record.changes);
        Ok(Output {
            text: outcome.rewritten.map_or_else(|| self.text.clone(), |rewritten| rewritten.document.text),
            changes: changes
                .map(|it| Change { action: it.describe(), element: it.element, reason: it.reason })
                .collect(),
            remarks: self.messages(remarks),
        })
    }
}

/// The imports of a [`Source`], each parsed when first needed.
struct SuppliedImports<'a> {
    source: &'a Source,
    /// The import paths looked up so far, with their results. A file's index here is its [`FileId`].
    found: Mutex<Vec<(String, ImportLookup)>>,
}

impl SuppliedImports<'_> {
    /// The id of the source file itself, which no import can have.
    const OWN: FileId = FileId(usize::MAX);

    fn text(&self, path: &str) -> Option<Vec<u8>> {
        self.source.imports.get(path).cloned().or_else(|| shipped_file(path).map(Vec::from))
    }
}

impl Imports for SuppliedImports<'_> {
    fn find(&self, _: &Interface, path: &str) -> ImportLookup {
        let mut found = locked(&self.found);
        if let Some((_, known)) = found.iter().find(|(known, _)| known == path) {
            return known.clone();
        }
        let result = match self.text(path).map(Document::parse) {
            Some(Ok(document)) => ImportLookup::File(Arc::new(features::interface(
                FileId(found.len()),
                path.to_owned(),
                &document.outline,
            ))),
            Some(Err(unparsed)) => {
                ImportLookup::Broken(Locator::new(path, &unparsed.text).locate(unparsed.error).to_string())
            }
            None => ImportLookup::Missing,
        };
        found.push((path.to_owned(), result.clone()));
        result
    }

    fn document(&self, file: FileId) -> Option<Document> {
        let found = locked(&self.found);
        Document::parse(if file == Self::OWN { self.source.text.clone() } else { self.text(&found.get(file.0)?.0)? })
            .ok()
    }
}

/// The outcome of a step on a [`Source`], in the form that the cross-file checks take.
struct ProposedRewrite<'a> {
    imports: &'a SuppliedImports<'a>,
    outcome: &'a StepOutcome,
}

impl ProposedRewrite<'_> {
    /// Runs the cross-file checks, such as for import cycles, and returns their errors with spans in `original`.
    fn faults(&self, own: Arc<Interface>, original: &Document) -> Vec<Diagnostic> {
        let mut graph = ImportGraph::default();
        graph.add(own, self);
        let faults = cross_file::faults(&graph, self).into_iter();
        faults.map(|fault| Diagnostic { span: fault.place.span(&original.outline), ..fault.error }).collect()
    }
}

impl Revision for ProposedRewrite<'_> {
    fn imports(&self) -> &dyn Imports {
        self.imports
    }

    fn is_target(&self, file: FileId) -> bool {
        file == SuppliedImports::OWN
    }

    fn changes(&self, file: FileId) -> bool {
        self.is_target(file) && self.outcome.rewritten.is_some()
    }

    fn added_imports(&self, file: FileId) -> &[String] {
        if self.changes(file) { &self.outcome.added_imports } else { &[] }
    }

    fn result(&self, file: FileId) -> Option<Document> {
        if !self.is_target(file) {
            return None;
        }
        let rewritten = self.outcome.rewritten.as_ref()?;
        Document::parse(rewritten.document.text.clone()).ok()
    }

    fn is_built_in(&self, file: FileId) -> bool {
        let found = locked(&self.imports.found);
        found.get(file.0).is_some_and(|(path, _)| !self.imports.source.imports.contains_key(path))
    }

    fn is_on_import_path(&self, _: &Interface, import: &str) -> bool {
        self.imports.source.imports.contains_key(import)
    }
}

impl fmt::Display for Message {
    fn fmt(&self, formatter: &mut fmt::Formatter) -> fmt::Result {
        formatter.write_str(&self.text)?;
        self.remedy.as_ref().map_or(Ok(()), |remedy| write!(formatter, " ({remedy})"))
    }
}

impl fmt::Display for Refusal {
    fn fmt(&self, formatter: &mut fmt::Formatter) -> fmt::Result {
        formatter.write_str(&self.errors.iter().map(Message::to_string).collect::<Vec<String>>().join("\n"))
    }
}

impl std::error::Error for Refusal {}

#[cfg(test)]
mod tests {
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
        assert_eq!(
            text(managed(plain, BUF_DEFAULTS).upgrade(Edition::E2024)),
            "edition = \"2024\";\nmessage Lamp {}\n"
        );

        let apart = "syntax = \"proto3\";\noption java_multiple_files = true;\nmessage Lamp {}\n";
        let nested = ManagedJava { multiple_files: Some(false), ..ManagedJava::default() };
        let result = text(managed(apart, nested).upgrade(Edition::E2024));
        assert!(result.contains("nest_in_file_class = YES") && result.contains("LampOuterClass"), "{result}");
    }

    #[test]
    fn buf_decides_whether_java_checks_utf8() {
        let file =
            |option: &str| format!("syntax = \"proto2\";\n{option}message Lamp {{ optional string name = 1; }}\n");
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
}
