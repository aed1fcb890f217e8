//! What a changed file asks of the tools that read it. It is noted while the file is parsed, and judged at the end.

use std::sync::Arc;

use crate::engine::constructs::Construct;
use crate::engine::features::{FeatureId, WrittenFeatures, feature_files, table};
use crate::engine::finding::Locator;
use crate::engine::pipeline::Effects;
use crate::engine::syntax::{Edition, ImportKind, Label, Outline};
use crate::workspace::project::Toolset;

/// How many of the elements that are respelt are named.
pub const NAMED_ELEMENTS: usize = 4;

/// An import of a built-in feature file.
pub type FeatureImport = (&'static str, ImportKind);

#[derive(Clone)]
pub struct Footprint {
    pub toolset: Arc<Toolset>,
    /// The edition of the file as it was read.
    pub from: Edition,
    pub imports_before: Vec<FeatureImport>,
    pub imports: Vec<FeatureImport>,
    pub features: WrittenFeatures,
    pub respelt: Vec<Respelt>,
    /// Whether a step has changed the file.
    pub is_rewritten: bool,
    /// As it was read, and as it is now.
    pub surfaces: [Surface; 2],
    /// The names of the oneofs that its `optional` fields were in, and no longer are.
    pub hidden_oneofs: Vec<String>,
}

/// What a check that goes by the text of a file sees of it.
#[derive(Clone, Copy)]
pub struct Surface {
    pub has_java_multiple_files: bool,
    pub has_java_outer_classname: bool,
    /// Whether it has strings that Java alone is told to check.
    pub has_java_only_utf8_check: bool,
    pub has_required_label: bool,
}

impl Surface {
    fn of(outline: &Outline, features: &WrittenFeatures) -> Self {
        let file = outline.file();
        let has_option = outline.edition == Edition::Proto2 && file.option_is_true("java_string_check_utf8");
        let asks_java = has_option || features.iter().any(|(feature, _)| *feature == table::java_utf8_validation::ID);
        Self {
            has_java_multiple_files: file.option_is_true("java_multiple_files"),
            has_java_outer_classname: file.option("java_outer_classname").is_some(),
            has_java_only_utf8_check: asks_java && outline.fields().any(|(_, field)| field.has_string()),
            has_required_label: outline.edition == Edition::Proto2
                && outline.fields().any(|(_, field)| field.label() == Some(Label::Required)),
        }
    }
}

/// The elements of one construct that a change respells.
#[derive(Clone)]
pub struct Respelt {
    pub construct: Construct,
    pub count: usize,
    /// The first few.
    pub names: Vec<String>,
    /// The line of the first.
    pub line: usize,
}

impl Footprint {
    /// Of a file as it is.
    pub fn of(toolset: Arc<Toolset>, outline: &Outline, features: WrittenFeatures) -> Self {
        let imports = feature_imports(outline);
        Self {
            toolset,
            from: outline.edition,
            imports_before: imports.clone(),
            imports,
            surfaces: [Surface::of(outline, &features); 2],
            features,
            respelt: Vec::new(),
            is_rewritten: false,
            hidden_oneofs: Vec::new(),
        }
    }

    pub fn sets(&self, feature: FeatureId) -> bool {
        self.features.iter().any(|(own, _)| *own == feature)
    }

    /// Notes that a step has changed `old`, whose lines `locator` knows, into `new`.
    pub fn advance(&mut self, old: &Outline, locator: &Locator, new: &Outline, effects: Effects) {
        let Effects { respelt, features: [_, features], lost_oneofs } = effects;
        (self.imports, self.features) = (feature_imports(new), features);
        (self.is_rewritten, self.surfaces[1]) = (true, Surface::of(new, &self.features));
        self.hidden_oneofs.extend(lost_oneofs);
        self.respelt.extend(respelt.iter().map(|(construct, elements)| Respelt {
            construct: *construct,
            count: elements.len(),
            names: elements.iter().take(NAMED_ELEMENTS).map(|&id| old.full_name(id)).collect(),
            line: locator.line(old[elements[0]].name_span.start()),
        }));
    }
}

fn feature_imports(outline: &Outline) -> Vec<FeatureImport> {
    outline
        .imports
        .iter()
        .filter_map(|import| Some((feature_files().find(|&path| path == import.path)?, import.kind)))
        .collect()
}
