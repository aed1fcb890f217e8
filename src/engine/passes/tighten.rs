//! Makes the types that no other file uses local, with the fewest annotations.

use std::cmp::Reverse;

use rustc_hash::{FxHashMap, FxHashSet};

use super::planner::Planner;
use super::{Pattern, PlanResult, skipped};
use crate::engine::change::{Action, Plan, Promise};
use crate::engine::diagnostic::{Code, Diagnostic};
use crate::engine::features::table::default_symbol_visibility::{self, STRICT};
use crate::engine::features::{FeatureQuery, Model, Value, exported_by, strict_forbids_export};
use crate::engine::schema::FileId;
use crate::engine::syntax::{Edition, ElementId, Visibility};

/// Which unused types may become local: only nested ones, or top-level ones too.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum TighteningScope {
    Nested,
    All,
}

/// Facts gathered across files: which types other files use, which fields custom options set to text that is not UTF-8,
/// and which Java classes would clash.
#[derive(Clone, Debug, Default)]
pub struct TypeUsage {
    /// For each type that another file refers to, the first such reference, as `path:line`.
    pub first_use: FxHashMap<(FileId, ElementId), String>,
    /// The last component of each type name that could not be resolved. Any type with such a name may be in use.
    pub unresolved: FxHashSet<String>,
    /// The short names of the fields that some custom option sets to a string which is not UTF-8.
    pub non_utf8_option_fields: FxHashSet<String>,
    /// The top-level types whose Java class would clash with another file's class if it were not nested. The element
    /// `FILE` stands for an outer class that would clash under the default name of edition 2024.
    pub java_clashes: FxHashSet<(FileId, ElementId)>,
}

impl TypeUsage {
    /// Whether another file refers to the type `id` of `model`, or has an unresolved name that could mean that type.
    pub fn may_be_used(&self, model: &Model, id: ElementId) -> bool {
        self.first_use.contains_key(&(model.links.scope.own().id, id))
            || self.unresolved.contains(&model.outline[id].name)
    }
}

/// A request to make the types that no other file uses local.
#[derive(Clone, Debug)]
pub struct Tightening {
    pub reach: TighteningScope,
    /// Whether to set `default_symbol_visibility = STRICT` even where that takes more `export` keywords.
    pub prefer_strict: bool,
    /// Patterns for types to treat as used by other files, so that they stay exported.
    pub keep: Vec<Pattern>,
    pub usage: TypeUsage,
}

pub fn tighten(model: &Model, request: &Tightening) -> PlanResult {
    let (outline, feature) = (model.outline, default_symbol_visibility::ID);
    let kept = Pattern::select(&request.keep, outline, |id| outline[id].type_decl().is_some());
    match model.edition() {
        Edition::Unstable => return Ok(skipped("edition UNSTABLE is left alone")),
        edition if edition < Edition::E2024 => {
            return Ok(skipped("visibility needs edition 2024: run `protolift upgrade --to 2024` first"));
        }
        _ => {}
    }
    let first_use = |id: ElementId| request.usage.first_use.get(&(model.links.scope.own().id, id));
    let exports = |id: ElementId| {
        let is_needed = request.usage.may_be_used(model, id) || kept.binary_search(&id).is_ok();
        model.is_exported(id) && (is_needed || (request.reach == TighteningScope::Nested && outline.is_top_level(id)))
    };
    let types = || outline.types().map(|(id, _)| id);
    let blockers: Vec<ElementId> =
        types().filter(|&id| exports(id) && strict_forbids_export(outline, id, exports(outline[id].parent))).collect();
    let keyword = |id: ElementId, default: Value| {
        let wanted = if exports(id) { Visibility::Export } else { Visibility::Local };
        (exported_by(default, None, outline.is_top_level(id)) != exports(id)).then_some(wanted)
    };

    let (current, implied) = (model.default_visibility(), model.catalog[feature].default(model.edition()));
    let annotations =
        |default: Value| types().filter_map(|id| keyword(id, default)).count() + usize::from(default != implied);
    // The values run from loosest to tightest. Loosening the default is worth it only if a type becomes local.
    let hides_more = types().any(|id| model.is_exported(id) && !exports(id));
    let candidates = model.catalog[feature]
        .values()
        .filter(|&default| (hides_more || default >= current) && (default != STRICT || blockers.is_empty()));
    let default = if blockers.is_empty() && (request.prefer_strict || current == STRICT) {
        STRICT
    } else {
        // `STRICT` is a check too, so on a tie it is not turned on unasked.
        candidates
            .min_by_key(|&it| (annotations(it), it != current, it != implied, it == STRICT, Reverse(it)))
            .unwrap_or(current)
    };

    let promise = Promise { accepted: vec![FeatureQuery(model.catalog[feature].full_name())], ..Promise::default() };
    let mut planner = Planner::new(model, model.edition(), Plan { promise, ..Plan::default() });
    planner.write(feature, (default != implied).then_some((ElementId::FILE, default)).as_slice());
    planner
        .plan
        .changes
        .iter_mut()
        .for_each(|change| change.reason = "this default takes the fewest annotations".into());
    for id in types().filter(|&id| keyword(id, default) != outline[id].visibility()) {
        let reason = match keyword(id, default) {
            Some(Visibility::Local) => "no other file uses it",
            Some(Visibility::Export) => "it stays importable",
            None => "the file's default says it",
        };
        planner.plan.add(id, Action::SetVisibility(keyword(id, default)), reason);
    }
    if !request.prefer_strict {
        return Ok(planner.plan);
    }
    for &id in &blockers {
        let why = first_use(id).map_or("is kept".to_owned(), |place| format!("is used in {place}"));
        let message = format!("the file cannot be `STRICT`: the nested {} {why}", outline.describe(id));
        let note =
            Diagnostic::note(Code::Blocked, message).with_remedy("move the type to the top level, which renames it");
        planner.plan.remarks.push(note.at(outline[id].name_span));
    }
    Ok(planner.plan)
}
