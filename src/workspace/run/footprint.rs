//! What a rewrite means for the tools that read the schema.
//!
//! A [`ToolFootprint`] notes the relevant facts while the schema is parsed, so that `doctor` can judge them after the
//! syntax tree is gone. One case is judged at once: a rewrite is refused if a tool has a *quirk* (a known difference in
//! how it treats two spellings of the same thing) that would silently change the data that it reads or writes.

use std::collections::BTreeSet;
use std::sync::Arc;

use crate::engine::constructs::Construct;
use crate::engine::diagnostic::{Code, Diagnostic};
use crate::engine::features::{FeatureId, Hazard, WrittenFeatures, feature_files, table};
use crate::engine::finding::Locator;
use crate::engine::pipeline::Effects;
use crate::engine::syntax::{Edition, ElementId, ImportKind, Label, Outline};
use crate::system::shell::flag;
use crate::tools::inventory::{ToolUse, UseReason};
use crate::tools::table::{Provenance, Quirk, QuirkEffect, ToolId};
use crate::workspace::project::Toolset;

/// How many elements a message names as examples when a rewrite changes how a construct is spelled.
pub const MAX_NAMED_ELEMENTS: usize = 4;

/// The path and kind of an import of a built-in feature file, such as `google/protobuf/java_features.proto`.
pub type FeatureImport = (&'static str, ImportKind);

/// The facts about one schema, before and after its rewrite, that decide whether the tools that read it still work.
#[derive(Clone)]
pub struct ToolFootprint {
    /// The tools that read the schema.
    pub toolset: Arc<Toolset>,
    /// The schema's edition before the run.
    pub original_edition: Edition,
    /// The built-in feature files that the schema imported before the run.
    pub imports_before: Vec<FeatureImport>,
    /// The built-in feature files that the schema imports after the run.
    pub imports: Vec<FeatureImport>,
    /// The built-in features that the schema sets explicitly after the run, with their values.
    pub features: WrittenFeatures,
    /// The constructs, such as proto3 `optional`, that the run spells differently and that some tool is sensitive to.
    pub respelt: Vec<RespeltElements>,
    /// Whether a step has changed the schema. If not, the values for before and after the run are the same.
    pub is_rewritten: bool,
    /// What `buf breaking` sees in the schema before the run, and after the run.
    pub breaking_check_facts: [BreakingCheckFacts; 2],
    /// The names of the synthetic oneofs, such as `_name`, that proto3 `optional` fields had and lose in the run.
    pub lost_oneofs: Vec<String>,
}

/// The options and labels of a schema that `buf breaking` compares as written, so that a migration can trip its rules.
#[derive(Clone, Copy)]
pub struct BreakingCheckFacts {
    pub has_java_multiple_files: bool,
    pub has_java_outer_classname: bool,
    /// Whether the schema has string fields, and sets `java_string_check_utf8` or Java's `utf8_validation` feature.
    pub has_java_only_utf8_check: bool,
    pub has_required_label: bool,
}

impl BreakingCheckFacts {
    fn new(outline: &Outline, features: &WrittenFeatures) -> Self {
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

/// The elements of one schema in which a step changed the spelling of one construct, such as its `optional` fields.
#[derive(Clone)]
pub struct RespeltElements {
    pub construct: Construct,
    pub count: usize,
    /// The full names of the first [`MAX_NAMED_ELEMENTS`] elements whose spelling changed.
    pub names: Vec<String>,
    /// The line, before the change, of the first element whose spelling changed.
    pub line: usize,
}

impl ToolFootprint {
    /// Returns the tool-relevant facts of a schema that no step has changed yet.
    pub fn unchanged(toolset: Arc<Toolset>, outline: &Outline, features: WrittenFeatures) -> Self {
        let imports = feature_imports(outline);
        Self {
            toolset,
            original_edition: outline.edition,
            imports_before: imports.clone(),
            imports,
            breaking_check_facts: [BreakingCheckFacts::new(outline, &features); 2],
            features,
            respelt: Vec::new(),
            is_rewritten: false,
            lost_oneofs: Vec::new(),
        }
    }

    pub fn sets_feature(&self, feature: FeatureId) -> bool {
        self.features.iter().any(|(own, _)| *own == feature)
    }

    /// Records that a step has rewritten the schema from `old` to `new`. `locator` gives the line numbers of `old`.
    pub fn record_step(&mut self, old: &Outline, locator: &Locator, new: &Outline, effects: Effects) {
        let Effects { respelt, features: [_, features], lost_oneofs } = effects;
        self.is_rewritten = true;
        self.imports = feature_imports(new);
        self.breaking_check_facts[1] = BreakingCheckFacts::new(new, &features);
        self.features = features;
        self.lost_oneofs.extend(lost_oneofs);
        self.respelt.extend(respelt.iter().map(|(construct, elements)| RespeltElements {
            construct: *construct,
            count: elements.len(),
            names: elements.iter().take(MAX_NAMED_ELEMENTS).map(|&id| old.full_name(id)).collect(),
            line: locator.line(old[elements[0]].name_span.start()),
        }));
    }
}

fn feature_imports(outline: &Outline) -> Vec<FeatureImport> {
    let imports = outline.imports.iter();
    imports.filter_map(|import| Some((feature_files().find(|&path| path == import.path)?, import.kind))).collect()
}

/// Whether a tool's `quirk` changes serialized data in a format for which the user has not `allowed` changes. A tool
/// that only a file option such as `php_namespace` suggests never blocks a rewrite.
pub fn quirk_blocks_rewrite(tool_use: &ToolUse, quirk: &Quirk, allowed: &BTreeSet<Hazard>) -> bool {
    tool_use.reason != UseReason::Hint
        && quirk.effect == QuirkEffect::Data
        && quirk.formats.iter().any(|format| !allowed.contains(format))
}

/// Returns the known quirks of the tools that will read a schema in `edition`. Each quirk comes once, with the first
/// use of its tool.
pub fn quirks_of_toolset(toolset: &Toolset, edition: Edition) -> Vec<(&ToolUse, &'static Quirk)> {
    let mut found: Vec<(&ToolUse, &Quirk)> = Vec::new();
    for tool_use in toolset.tools_that_see(edition) {
        for quirk in tool_use.quirks() {
            if !found.iter().any(|(_, known)| std::ptr::eq(*known, quirk)) {
                found.push((tool_use, quirk));
            }
        }
    }
    found
}

/// Says how `tool` behaves differently once a schema moves between two editions, as a clause "with TOOL, ...".
pub fn describe_quirk(tool: &ToolId, quirk: &Quirk, [from, to]: [Edition; 2]) -> String {
    let reported = if quirk.evidence == Provenance::Reported { " (reported)" } else { "" };
    format!("with {tool}, {}{reported}", quirk.describe(from, to))
}

/// Returns an error for each element whose new spelling would make a tool read or write other data, unless the user
/// has `allowed` that change.
pub fn quirk_errors(
    toolset: &Toolset,
    respelt: &[(Construct, Vec<ElementId>)],
    outline: &Outline,
    to: Edition,
    allowed: &BTreeSet<Hazard>,
) -> Vec<Diagnostic> {
    let mut errors: Vec<Diagnostic> = Vec::new();
    for (construct, elements) in respelt {
        for (tool_use, quirk) in quirks_of_toolset(toolset, to) {
            if quirk.construct == *construct && quirk_blocks_rewrite(tool_use, quirk, allowed) {
                let description = describe_quirk(&tool_use.tool, quirk, [outline.edition, to]);
                let remedy = quirk_remedy(tool_use, quirk);
                for &id in elements {
                    let message = format!("{}: {description}", outline.describe(id));
                    errors.push(Diagnostic::error(Code::Toolchain, message, &remedy).at(outline[id].name_span));
                }
            }
        }
    }
    errors
}

fn quirk_remedy(tool_use: &ToolUse, quirk: &Quirk) -> String {
    let flags: Vec<String> = quirk.formats.iter().map(Hazard::flag).collect();
    let mut remedy = format!("{}; `{}` accepts the change", quirk.remedy, flags.join(" "));
    if let Some(at) = &tool_use.at {
        let name = tool_use.tool.title();
        remedy +=
            &format!(". {at} names {name}; if that does not read this file, pass {}", flag("--ignore-tool", name));
    }
    remedy
}
