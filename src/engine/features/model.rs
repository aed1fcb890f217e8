//! One file with its references and features resolved.

use std::cell::OnceCell;
use std::collections::BTreeSet;

use super::settings::{self, FileFeatureSettings, Spelling, java_nesting_for, java_utf8_validation_for};
use super::table::*;
use super::{
    FeatureCatalog, FeatureId, FeatureSetting, GeneratorConfig, GoApi, LegacyOption, ManagedJava, Value, exported_by,
};
use crate::engine::diagnostic::Diagnostic;
use crate::engine::schema::{ImportScope, Links, SymbolKind, TypeRole};
use crate::engine::span::Span;
use crate::engine::syntax::{Document, Edition, ElementId, Outline, Scalar};

/// The resolved value of one feature on every element of a file.
#[derive(Clone, Debug)]
pub enum FeatureColumn {
    /// Every element has this value.
    Uniform(Value),
    /// One value for each element, indexed by [`ElementId`].
    Varied(Vec<Value>),
}

impl FeatureColumn {
    /// Resolves a feature on every element: an element has its own value from `settings` or else its parent's, and the
    /// file falls back on `default`. `settings` must be sorted by element.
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

/// The worst conflict that protoc finds among the JSON names of a message's fields.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord)]
pub enum JsonClash {
    #[default]
    None,
    /// Two fields share a JSON name, and at least one has it by default. `json_format = LEGACY_BEST_EFFORT` allows
    /// this.
    WithDefaultName,
    /// Two fields have the same custom `json_name`, or a custom name is in brackets. Only
    /// `deprecated_legacy_json_field_conflicts` allows this.
    OfCustomNames,
}

/// Caches the lints that compare an element with its siblings or count its members, so that each runs once per file.
/// Each vector is indexed by element.
#[derive(Default)]
pub struct LintResults {
    pub json: OnceCell<Vec<JsonClash>>,
    /// Whether each element has more members than `PROTO_LIMITS2026` allows.
    pub too_large: OnceCell<Vec<bool>>,
    /// Whether each element is a field or oneof whose name collides with a generated accessor, such as `has_x` beside
    /// `x`.
    pub collides: OnceCell<Vec<bool>>,
}

/// The feature values that a file sets with `features.` options.
pub type WrittenFeatures = BTreeSet<(FeatureId, Value)>;

/// One schema with its type references and features resolved. The passes, the validator and the verifier all query it.
pub struct Model<'a> {
    pub document: &'a Document,
    pub outline: &'a Outline,
    pub links: Links<'a>,
    pub catalog: &'a FeatureCatalog,
    settings: FileFeatureSettings,
    /// The resolved values of each feature, indexed by [`FeatureId`].
    columns: Vec<FeatureColumn>,
    /// The value, `YES` or `NO`, that `nest_in_file_class = LEGACY` stands for. `java_multiple_files` decides it.
    pub java_nesting: Value,
    /// The Go API level that `API_LEVEL_UNSPECIFIED` stands for. It stays `API_LEVEL_UNSPECIFIED` while the generator's
    /// flags are unknown.
    pub go_api: Value,
    pub managed_java: ManagedJava,
    pub(super) lint_results: LintResults,
    members: OnceCell<Vec<Vec<ElementId>>>,
}

impl<'a> Model<'a> {
    pub fn new(document: &'a Document, scope: &'a ImportScope, catalog: &'a FeatureCatalog) -> Self {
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

    /// Resolves `feature` on every element as if the file had the default of `edition`, keeping the file's own
    /// settings.
    pub fn column_under(&self, feature: FeatureId, edition: Edition) -> FeatureColumn {
        let settings = self.settings_of(feature).iter().map(|setting| (setting.element, setting.value));
        self.column_from(feature, edition, settings)
    }

    /// Resolves `feature` on every element from the default of `edition` and the given `settings`, which must be sorted
    /// by element.
    pub fn column_from(
        &self,
        feature: FeatureId,
        edition: Edition,
        settings: impl IntoIterator<Item = (ElementId, Value)>,
    ) -> FeatureColumn {
        let heeded = settings.into_iter().filter(|&(id, value)| !is_ignored(id, feature, value));
        FeatureColumn::inherit(self.outline, self.catalog[feature].default(edition), heeded)
    }

    /// Returns the children of the element `id` in source order. The fields of a oneof are listed under their message.
    pub fn members(&self, id: ElementId) -> &[ElementId] {
        &self.members.get_or_init(|| self.outline.members())[id.index()]
    }

    pub fn column(&self, feature: FeatureId) -> &FeatureColumn {
        &self.columns[feature.0]
    }

    /// Overrides the resolved values of `feature`, whatever the file's text says. A pass that is asked to change a
    /// feature calls this first, and then plans the changes that preserve the altered model.
    pub fn assume(&mut self, feature: FeatureId, column: FeatureColumn) {
        self.columns[feature.0] = column;
    }

    /// Applies the build's Go API level and managed Java options, so that the model describes what the generators see.
    pub fn assume_generation(&mut self, generation: GeneratorConfig) {
        self.go_api = generation.go_api.level();
        self.assume_managed_java(generation.managed_java);
    }

    /// Applies the Java options that buf's managed mode overrides, and leaves the Go API level undecided.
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

    /// Replaces all settings of `feature` in a proto2 or proto3 file with the file-level `value` that buf's managed
    /// mode imposes.
    fn replace_file_option(&mut self, feature: FeatureId, value: Value) {
        let known = &mut self.settings.known;
        known.retain(|setting| setting.feature != feature);
        if value != self.catalog[feature].default(self.outline.edition) {
            let (span, spelling) = (self.outline.header_span(), Spelling::Legacy("managed mode"));
            let at = known.partition_point(|setting| setting.feature < feature);
            known.insert(at, FeatureSetting { feature, element: ElementId::FILE, value, span, spelling });
        }
        self.assume(feature, FeatureColumn::Uniform(value));
    }

    /// Returns the value that `feature` has on the element `id`, whether set there, inherited or the default.
    pub fn resolved(&self, id: ElementId, feature: FeatureId) -> Value {
        self.columns[feature.0].get(id)
    }

    pub fn settings(&self) -> &[FeatureSetting] {
        &self.settings.known
    }

    pub fn settings_of(&self, feature: FeatureId) -> &[FeatureSetting] {
        let from = &self.settings.known[self.settings.known.partition_point(|setting| setting.feature < feature)..];
        &from[..from.partition_point(|setting| setting.feature == feature)]
    }

    /// Returns the setting of `feature` that is directly on the element `id`, in any spelling.
    pub fn setting(&self, id: ElementId, feature: FeatureId) -> Option<&FeatureSetting> {
        let known = &self.settings.known;
        known
            .binary_search_by_key(&(feature, id), |setting| (setting.feature, setting.element))
            .ok()
            .map(|at| &known[at])
    }

    /// Returns the setting of `feature` on the element `id` if it is a `features.` option, and not a label, group or
    /// legacy option.
    pub fn written_setting(&self, id: ElementId, feature: FeatureId) -> Option<&FeatureSetting> {
        self.setting(id, feature).filter(|setting| setting.spelling == Spelling::Feature)
    }

    /// Returns each element that sets `feature` with a `features.` option, and the value that it sets, sorted by
    /// element.
    pub fn written_values(&self, feature: FeatureId) -> Vec<(ElementId, Value)> {
        let settings = self.settings_of(feature).iter().filter(|setting| setting.spelling == Spelling::Feature);
        settings.map(|setting| (setting.element, setting.value)).collect()
    }

    /// Returns every value of a built-in feature that the file sets anywhere with a `features.` option.
    pub fn written_built_ins(&self) -> WrittenFeatures {
        let written = self.settings().iter().filter(|it| it.spelling == Spelling::Feature && it.feature.is_built_in());
        written.map(|setting| (setting.feature, setting.value)).collect()
    }

    /// Returns the setting, on `id` or an ancestor, that gives the element its value of `feature`. Returns `None` if
    /// the edition's default applies.
    pub fn origin(&self, id: ElementId, feature: FeatureId) -> Option<&FeatureSetting> {
        self.outline.ancestry(id).find_map(|holder| self.setting(holder, feature))
    }

    /// Returns the positions of the options that set a custom feature whose definition is missing or unreadable.
    /// protolift leaves such options untouched.
    pub fn foreign_settings(&self) -> &[(ElementId, Span)] {
        &self.settings.foreign
    }

    pub fn setting_errors(&self) -> &[Diagnostic] {
        &self.settings.errors
    }

    /// Returns the resolved type of the field `id`. For any other kind of element the result is `Unknown`.
    pub fn field_type(&self, id: ElementId) -> FieldType {
        if let Some(scalar) = self.outline[id].field().and_then(|field| field.type_ref.scalar()) {
            return FieldType::Scalar(scalar);
        }
        let Some(target) = self.links.target(id, TypeRole::Type) else { return FieldType::Unknown };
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
    /// Returns the value of the feature `(pb.go).api_level` that selects this API.
    pub(crate) fn level(self) -> Value {
        match self {
            Self::Open => go_api_level::API_OPEN,
            Self::Hybrid => go_api_level::API_HYBRID,
            Self::Opaque => go_api_level::API_OPAQUE,
        }
    }
}

/// Whether setting `feature = value` on the element `id` has no effect. This holds only for `API_LEVEL_UNSPECIFIED`
/// below the file level, where protoc-gen-go uses the enclosing element's level.
pub(super) fn is_ignored(id: ElementId, feature: FeatureId, value: Value) -> bool {
    (feature, value) == (go_api_level::ID, go_api_level::API_LEVEL_UNSPECIFIED) && id != ElementId::FILE
}
