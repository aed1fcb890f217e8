//! What a changed file asks of the tools that read it. It is noted while the file is parsed, and judged at the end.

use std::sync::Arc;

use crate::features::{Catalog, FeatureId, feature_files, table};
use crate::project::Toolset;
use crate::syntax::{Document, Edition, ElementId, ImportKind, Label, NamePart, OptionNode, Outline};
use crate::toolchain::Construct;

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
    /// The built-in features that it sets.
    pub features: Vec<FeatureId>,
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
    fn of(outline: &Outline, features: &[FeatureId]) -> Self {
        let file = outline.file();
        let has_option = outline.edition == Edition::Proto2 && file.option_is_true("java_string_check_utf8");
        let asks_java = has_option || features.contains(&table::java_utf8_validation::ID);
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
    pub fn of(toolset: Arc<Toolset>, outline: &Outline) -> Self {
        let (imports, features) = (feature_imports(outline), features_set(outline));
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

    /// Notes that a step has changed `old` into `new`, in which the elements `respelt` are spelt otherwise.
    pub fn advance(&mut self, old: &Document, new: &Outline, respelt: &[(Construct, Vec<ElementId>)]) {
        (self.imports, self.features) = (feature_imports(new), features_set(new));
        (self.is_rewritten, self.surfaces[1]) = (true, Surface::of(new, &self.features));
        if old.outline.edition == Edition::Proto3 && new.edition != Edition::Proto3 {
            let optional =
                old.outline.fields().filter(|(_, it)| it.label() == Some(Label::Optional) && it.extend.is_none());
            self.hidden_oneofs.extend(optional.map(|(id, _)| format!("_{}", old.outline[id].name)));
        }
        self.respelt.extend(respelt.iter().map(|(construct, elements)| Respelt {
            construct: *construct,
            count: elements.len(),
            names: elements.iter().take(NAMED_ELEMENTS).map(|&id| old.outline.full_name(id)).collect(),
            line: memchr::memchr_iter(b'\n', &old.text[..old.outline[elements[0]].name_span.start()]).count() + 1,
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

/// The built-in features that are set anywhere in `outline`, each once.
pub fn features_set(outline: &Outline) -> Vec<FeatureId> {
    let mut found: Vec<FeatureId> = Vec::new();
    for option in outline.elements.iter().flat_map(|element| &element.options).filter(|option| option.is_feature()) {
        collect_features(option, &option.name[1..], None, &mut found);
    }
    found
}

/// `name` is what is left of the name of `node`, and `extension` the one that it stands in.
fn collect_features(node: &OptionNode, name: &[NamePart], extension: Option<&str>, found: &mut Vec<FeatureId>) {
    match name {
        [] => node.value.entries().iter().for_each(|entry| collect_features(entry, &entry.name, extension, found)),
        [part, rest @ ..] if part.is_extension => {
            collect_features(node, rest, Some(part.text.trim_start_matches('.')), found)
        }
        [part, ..] => found.extend(Catalog::default().find(extension, &part.text).filter(|it| !found.contains(it))),
    }
}
