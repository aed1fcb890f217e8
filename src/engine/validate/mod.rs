//! Checks whether protoc would accept a file. Every input and every rewritten file is checked.
//!
//! Only those of protoc's rules are covered that a rewrite could break or be misled by.

mod captures;
mod constructs;
pub mod cross_file;
mod names;
mod numbers;
mod options;
mod remedies;
mod values;

pub use captures::captured_names;
pub use constructs::{proto3_lacks, reads_as_keyword};

use crate::engine::diagnostic::{Code, Diagnostic};
use crate::engine::features::table::message_encoding;
use crate::engine::features::{Model, Spelling};
use crate::engine::schema::{Imports, ResolvedSymbol, ResolvedTypeRef, SymbolKind, TypeRole, map_entry_name};
use crate::engine::span::Span;
use crate::engine::syntax::{Edition, ElementId, Label};

/// How thoroughly the values of custom options are validated.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum ValidationDepth {
    /// Checks a custom option's value only if the file that defines the option uses `feature_support`.
    Usual,
    /// Checks the values of all custom options, which requires parsing the files that define them.
    OptionValues,
}

/// Returns the errors that protoc would report for the file, in source order. A file of the edition `UNSTABLE` has
/// rules of its own and is not checked.
pub fn errors(model: &Model, imports: &dyn Imports, depth: ValidationDepth) -> Vec<Diagnostic> {
    if model.edition() == Edition::Unstable {
        return Vec::new();
    }
    let mut checker = Validator { model, errors: model.setting_errors().to_vec() };
    checker.constructs();
    checker.names();
    checker.enums_and_oneofs();
    checker.numbers();
    checker.options(imports, depth);
    checker.references();
    checker.features();
    checker.errors.sort_by_key(|error| error.span);
    checker.errors
}

/// The remedy for a name that resolves to a different declaration than its author meant.
const QUALIFY: &str = "write the full name of what is meant, with a leading dot";

/// Collects the errors of one file. The other modules of this folder add its checks.
struct Validator<'a> {
    model: &'a Model<'a>,
    errors: Vec<Diagnostic>,
}

impl Validator<'_> {
    fn report(&mut self, span: Span, message: impl Into<String>, remedy: impl Into<String>) {
        self.errors.push(Diagnostic::error(Code::Invalid, message, remedy).at(span));
    }

    fn report_on(&mut self, id: ElementId, problem: &str, remedy: &str) {
        let outline = self.model.outline;
        self.report(outline[id].name_span, format!("{}: {problem}", outline.describe(id)), remedy);
    }

    fn references(&mut self) {
        let links = &self.model.links;
        for (id, reference) in links.all_references() {
            let (span, written) = (reference.written.span, reference.written.written());
            let Some(target) = reference.target else {
                if links.scope.is_complete() {
                    let remedy = "import the file that defines it, or correct the name; `-I` sets the import roots";
                    self.report(span, format!("the type `{written}` is not defined"), remedy);
                }
                continue;
            };
            let kind = target.symbol.kind;
            if !kind.is_message() && (kind != SymbolKind::Enum || reference.role != TypeRole::Type) {
                self.report(span, format!("`{written}` is not a message type"), QUALIFY);
            } else if kind == SymbolKind::MapEntry && !self.may_name_map_entry(id, reference, target) {
                self.report(
                    span,
                    format!("`{written}` is the entry of a map, which no field can have as its type"),
                    QUALIFY,
                );
            } else if !target.symbol.exposure.exported && !links.is_own(target) {
                let message = format!("`{}` is local to {}", target.full_name(), target.file.name);
                self.report(span, message, "export it there, or use another type");
            }
        }
    }

    /// Whether protoc lets the element `id` refer to the entry message of a map field. As a field's type this is
    /// allowed only for a repeated field beside the map whose own name gives the same entry name; protoc takes that
    /// field for a second map.
    fn may_name_map_entry(&self, id: ElementId, reference: &ResolvedTypeRef, entry: ResolvedSymbol) -> bool {
        let (model, outline) = (self.model, self.model.outline);
        let is_second_map = || {
            let map = &outline[entry.symbol.element];
            outline[id].is_own_field()
                && outline[id].field().is_some_and(|field| field.label() == Some(Label::Repeated))
                && (map.parent, map_entry_name(&map.name)) == (outline[id].parent, map_entry_name(&outline[id].name))
                && model.written_setting(id, message_encoding::ID).is_none()
        };
        reference.role != TypeRole::Type || (model.links.is_own(entry) && is_second_map())
    }

    fn features(&mut self) {
        let (model, edition) = (self.model, self.model.edition());
        for setting in model.settings().iter().filter(|setting| setting.spelling == Spelling::Feature) {
            let definition = &model.catalog[setting.feature];
            let written =
                || format!("`features.{} = {}`", definition.full_name(), definition.value_name(setting.value));
            if let Some(reason) = model.misplacement(setting.element, setting.feature, setting.value) {
                let message =
                    format!("{} cannot be set on {}: {reason}", written(), model.outline.describe(setting.element));
                self.report(setting.span, message, "take it out, and let `protolift set` put it where it can stand");
            } else if !edition.is_legacy() && !definition.can_write(setting.value, edition) {
                let message = format!("{} does not exist in {}", written(), edition.title());
                self.report(setting.span, message, remedies::FOR_FEATURE);
            }
        }
        for feature in Model::CONSTRAINED {
            let is_set_late = self.is_set_late(feature);
            for id in model.outline.ids() {
                let early_reason =
                    || if is_set_late { model.rejection(id, feature, self.early_value(id, feature)) } else { None };
                if let Some(reason) = model.rejection(id, feature, model.resolved(id, feature)).or_else(early_reason) {
                    let name = model.catalog[feature].full_name();
                    let remedy =
                        format!("change the declaration, or the `{name}` that applies to it, whichever is newer");
                    self.report_on(id, reason, &remedy);
                }
            }
        }
    }
}
