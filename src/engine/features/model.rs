//! One file with its references and features resolved.

use std::cell::OnceCell;
use std::collections::BTreeSet;

use super::settings::{self, FileFeatureSettings, Spelling, java_nesting_for, java_utf8_validation_for};
use super::table::FEATURES;
use super::table::*;
use super::{Catalog, FeatureId, Generation, GoApi, LegacyOption, ManagedJava, Setting, Value, exported_by};
use crate::engine::diagnostic::Diagnostic;
use crate::engine::schema::{Links, Role, Scope, SymbolKind};
use crate::engine::span::Span;
use crate::engine::syntax::{Document, Edition, ElementId, Outline, Scalar};

/// The value of one feature on every element.
#[derive(Clone, Debug)]
pub enum Column {
    Uniform(Value),
    Varied(Vec<Value>),
}

impl Column {
    /// Inherits from `default` and `settings`, which are sorted by element.
    fn inherit(outline: &Outline, default: Value, settings: impl IntoIterator<Item = (ElementId, Value)>) -> Self {
        let mut settings = settings.into_iter().peekable();
        let at_file = settings.next_if(|&(id, _)| id == ElementId::FILE).map_or(default, |(_, value)| value);
        if settings.peek().is_none() {
            return Self::Uniform(at_file);
        }
        let mut values = vec![at_file; outline.elements.len()];
        for (id, element) in outline.iter() {
            let own = settings.next_if(|&(holder, _)| holder == id);
            values[id.index()] = own.map_or(values[element.parent.index()], |(_, value)| value);
        }
        Self::Varied(values)
    }

    pub fn get(&self, id: ElementId) -> Value {
        match self {
            Self::Uniform(value) => *value,
            Self::Varied(values) => values[id.index()],
        }
    }

    pub fn map(&self, change: impl Fn(Value) -> Value) -> Self {
        match self {
            Self::Uniform(value) => Self::Uniform(change(*value)),
            Self::Varied(values) => Self::Varied(values.iter().map(|&value| change(value)).collect()),
        }
    }
}

/// The type of a field, or of a map's values.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum FieldType {
    Scalar(Scalar),
    Message,
    OpenEnum,
    ClosedEnum,
    /// A message or an enum from an import that was not found.
    Unknown,
}

impl FieldType {
    pub fn is_packable(self) -> bool {
        !matches!(self, Self::Message | Self::Scalar(Scalar::String | Scalar::Bytes))
    }
}

/// How badly the JSON names of a message's fields clash.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord)]
pub enum JsonClash {
    #[default]
    None,
    /// `LEGACY_BEST_EFFORT` lets it pass.
    WithDefaultName,
    /// Only the deprecated option lets it pass.
    OfCustomNames,
}

/// The results that depend on all the members of an element.
#[derive(Default)]
pub struct LintResults {
    pub json: OnceCell<Vec<JsonClash>>,
    pub too_large: OnceCell<Vec<bool>>,
    /// Fields and oneofs whose accessors would collide with another's.
    pub collides: OnceCell<Vec<bool>>,
}

pub type WrittenFeatures = BTreeSet<(FeatureId, Value)>;

pub struct Model<'a> {
    pub document: &'a Document,
    pub outline: &'a Outline,
    pub links: Links<'a>,
    pub catalog: &'a Catalog,
    settings: FileFeatureSettings,
    columns: Vec<Column>,
    /// What `nest_in_file_class = LEGACY` stands for.
    pub java_nesting: Value,
    /// What `API_LEVEL_UNSPECIFIED` stands for; itself, where a generator flag may still decide.
    pub go_api: Value,
    pub managed_java: ManagedJava,
    pub(super) lint_results: LintResults,
    members: OnceCell<Vec<Vec<ElementId>>>,
}

impl<'a> Model<'a> {
    pub fn new(document: &'a Document, scope: &'a Scope, catalog: &'a Catalog) -> Self {
        let outline = &document.outline;
        let links = Links::new(outline, scope);
        let mut model = Self {
            document,
            outline,
            settings: settings::read(outline, &links, catalog),
            links,
            catalog,
            columns: Vec::new(),
            java_nesting: java_nesting_for(LegacyOption::JavaMultipleFiles.is_true_on(outline.file())),
            go_api: go_api_level::API_LEVEL_UNSPECIFIED,
            managed_java: ManagedJava::default(),
            lint_results: LintResults::default(),
            members: OnceCell::new(),
        };
        model.columns = catalog.ids().map(|feature| model.column_under(feature, outline.edition)).collect();
        model
    }

    pub fn edition(&self) -> Edition {
        self.outline.edition
    }

    /// What `feature` would resolve to with the same settings and the default of `edition`.
    pub fn column_under(&self, feature: FeatureId, edition: Edition) -> Column {
        let settings = self.settings_of(feature).iter().map(|setting| (setting.element, setting.value));
        self.column_from(feature, edition, settings)
    }

    /// What `feature` would resolve to in `edition` with these settings, which are sorted by element.
    pub fn column_from(
        &self,
        feature: FeatureId,
        edition: Edition,
        settings: impl IntoIterator<Item = (ElementId, Value)>,
    ) -> Column {
        let heeded = settings.into_iter().filter(|&(id, value)| !is_ignored(id, feature, value));
        Column::inherit(self.outline, self.catalog[feature].default(edition), heeded)
    }

    /// What is named directly inside `id`, in source order.
    pub fn members(&self, id: ElementId) -> &[ElementId] {
        &self.members.get_or_init(|| self.outline.members())[id.index()]
    }

    pub fn column(&self, feature: FeatureId) -> &Column {
        &self.columns[feature.0]
    }

    /// Makes the model mean something else than its text does. A pass that is asked to change a
    /// feature says so here, and then preserves the model like any other.
    pub fn assume(&mut self, feature: FeatureId, column: Column) {
        self.columns[feature.0] = column;
    }

    /// Makes the model say what the generators see under these assumptions.
    pub fn assume_generation(&mut self, generation: Generation) {
        self.go_api = generation.go_api.level();
        self.assume_managed_java(generation.managed_java);
    }

    /// The Java half of [`assume_generation`](Self::assume_generation), for a pass that leaves the Go API open.
    pub fn assume_managed_java(&mut self, managed: ManagedJava) {
        self.managed_java = managed;
        if let Some(multiple_files) = managed.multiple_files {
            self.java_nesting = java_nesting_for(multiple_files);
        }
        if self.edition().is_legacy()
            && let Some(checks) = managed.string_check_utf8
        {
            self.replace_file_option(java_utf8_validation::ID, java_utf8_validation_for(checks));
        }
    }

    /// Gives a proto2 or proto3 file this value of a feature that only a file option can stand for.
    fn replace_file_option(&mut self, feature: FeatureId, value: Value) {
        let known = &mut self.settings.known;
        known.retain(|setting| setting.feature != feature);
        if value != self.catalog[feature].default(self.outline.edition) {
            let (span, spelling) = (self.outline.header_span(), Spelling::Legacy("managed mode"));
            let at = known.partition_point(|setting| setting.feature < feature);
            known.insert(at, Setting { feature, element: ElementId::FILE, value, span, spelling });
        }
        self.assume(feature, Column::Uniform(value));
    }

    pub fn resolved(&self, id: ElementId, feature: FeatureId) -> Value {
        self.columns[feature.0].get(id)
    }

    pub fn settings(&self) -> &[Setting] {
        &self.settings.known
    }

    pub fn settings_of(&self, feature: FeatureId) -> &[Setting] {
        let from = &self.settings.known[self.settings.known.partition_point(|setting| setting.feature < feature)..];
        &from[..from.partition_point(|setting| setting.feature == feature)]
    }

    pub fn setting(&self, id: ElementId, feature: FeatureId) -> Option<&Setting> {
        let known = &self.settings.known;
        known
            .binary_search_by_key(&(feature, id), |setting| (setting.feature, setting.element))
            .ok()
            .map(|at| &known[at])
    }

    /// The setting on `id`, if it is spelled as a feature and not as a label, group or option.
    pub fn written_setting(&self, id: ElementId, feature: FeatureId) -> Option<&Setting> {
        self.setting(id, feature).filter(|setting| setting.spelling == Spelling::Feature)
    }

    /// The values of `feature` that are spelled as a feature, sorted by element.
    pub fn written_values(&self, feature: FeatureId) -> Vec<(ElementId, Value)> {
        let settings = self.settings_of(feature).iter().filter(|setting| setting.spelling == Spelling::Feature);
        settings.map(|setting| (setting.element, setting.value)).collect()
    }

    /// Each built-in feature that is spelled as a feature anywhere in the file, with each value that it is given.
    pub fn written_built_ins(&self) -> WrittenFeatures {
        let written =
            self.settings().iter().filter(|it| it.spelling == Spelling::Feature && it.feature.0 < FEATURES.len());
        written.map(|setting| (setting.feature, setting.value)).collect()
    }

    /// The setting that `id` gets its value from; none when it is the edition's default.
    pub fn origin(&self, id: ElementId, feature: FeatureId) -> Option<&Setting> {
        self.outline.ancestry(id).find_map(|holder| self.setting(holder, feature))
    }

    /// Settings of features whose definitions are not at hand. They are left as they are.
    pub fn foreign_settings(&self) -> &[(ElementId, Span)] {
        &self.settings.foreign
    }

    pub fn setting_errors(&self) -> &[Diagnostic] {
        &self.settings.errors
    }

    /// Only meaningful for a field.
    pub fn field_type(&self, id: ElementId) -> FieldType {
        if let Some(scalar) = self.outline[id].field().and_then(|field| field.type_ref.scalar()) {
            return FieldType::Scalar(scalar);
        }
        let Some(target) = self.links.target(id, Role::Type) else { return FieldType::Unknown };
        let closed = || {
            if self.links.is_own(target) {
                self.resolved(target.symbol.element, enum_type::ID) == enum_type::CLOSED
            } else {
                target.symbol.exposure.closed
            }
        };
        match target.symbol.kind {
            SymbolKind::Enum if closed() => FieldType::ClosedEnum,
            SymbolKind::Enum => FieldType::OpenEnum,
            _ => FieldType::Message,
        }
    }

    pub fn default_visibility(&self) -> Value {
        self.resolved(ElementId::FILE, default_symbol_visibility::ID)
    }

    /// Whether other files can use the message or enum `id`.
    pub fn is_exported(&self, id: ElementId) -> bool {
        exported_by(self.default_visibility(), self.outline[id].visibility(), self.outline.is_top_level(id))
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

/// Whether the setting counts for nothing. protoc-gen-go gives such a message the level of what encloses it.
pub(super) fn is_ignored(id: ElementId, feature: FeatureId, value: Value) -> bool {
    (feature, value) == (go_api_level::ID, go_api_level::API_LEVEL_UNSPECIFIED) && id != ElementId::FILE
}
