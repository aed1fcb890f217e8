//! Would protoc accept this file? Asked of every input, and of every result.
//!
//! This is not all of protoc: it covers what a rewrite could break or be misled by.

mod constructs;
mod declarations;
mod options;
mod values;

pub use constructs::{proto3_lacks, reads_as_keyword};

use crate::diagnostic::{Code, Diagnostic};
use crate::features::{Model, Spelling};
use crate::schema::{Imports, Role, SymbolKind};
use crate::span::Span;
use crate::syntax::{Edition, ElementId};

/// How far to look.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Depth {
    Usual,
    /// Also into the values of all custom options, which takes reading the files that define them.
    OptionValues,
}

/// What protoc would reject, in source order. `UNSTABLE` has rules of its own and is not checked.
pub fn errors(model: &Model, imports: &dyn Imports, depth: Depth) -> Vec<Diagnostic> {
    if model.edition() == Edition::Unstable {
        return Vec::new();
    }
    let mut checker = Checker { model, errors: model.setting_errors().to_vec() };
    checker.constructs();
    checker.declarations();
    checker.options(imports, depth);
    checker.references();
    checker.features();
    checker.errors.sort_by_key(|error| error.span);
    checker.errors
}

struct Checker<'a> {
    model: &'a Model<'a>,
    errors: Vec<Diagnostic>,
}

impl Checker<'_> {
    fn report(&mut self, span: Span, message: impl Into<String>, remedy: impl Into<String>) {
        self.errors.push(Diagnostic::error(Code::Invalid, message, remedy).at(span));
    }

    fn report_on(&mut self, id: ElementId, problem: &str, remedy: &str) {
        let outline = self.model.outline;
        self.report(outline[id].name_span, format!("{}: {problem}", outline.describe(id)), remedy);
    }

    fn references(&mut self) {
        let links = &self.model.links;
        for reference in &links.references {
            let (span, written) = (reference.written.span, reference.written.written());
            let Some(target) = reference.target else {
                if links.scope.is_complete() {
                    let remedy = "import the file that defines it, or correct the name; `-I` sets the import roots";
                    self.report(span, format!("the type `{written}` is not defined"), remedy);
                }
                continue;
            };
            let kind = target.symbol.kind;
            if kind != SymbolKind::Message && (kind != SymbolKind::Enum || reference.role != Role::Type) {
                self.report(span, format!("`{written}` is not a message type"), "name a message here");
            } else if !target.symbol.exposure.exported && !links.is_own(target) {
                let message = format!("`{}` is local to {}", target.full_name(), target.file.name);
                self.report(span, message, "it has to be exported to be used from another file");
            }
        }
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
                self.report(setting.span, message, "remove it, or move it to an element that can hold it");
            } else if !edition.is_legacy() && !definition.can_write(setting.value, edition) {
                self.report(setting.span, format!("{} does not exist in {}", written(), edition.title()), "remove it");
            }
        }
        for feature in Model::CONSTRAINED {
            for id in model.outline.ids() {
                if let Some(reason) = model.rejection(id, feature, model.resolved(id, feature)) {
                    let remedy =
                        format!("change it, or the `{}` that applies to it", model.catalog[feature].full_name());
                    self.report_on(id, reason, &remedy);
                }
            }
        }
    }
}
