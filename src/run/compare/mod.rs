//! Compares two workspaces file by file.

use std::collections::BTreeMap;
use std::path::Path;
use std::sync::Arc;

use serde::Serialize;

use super::workspace::Workspace;
use crate::diagnostic::{Diagnostic, unless};
use crate::engine::CompilationUnit;
use crate::equivalence::{self, Aspect, Difference};
use crate::features::{self, Hazard, Model, hazards};
use crate::finding::{Finding, Locator};
use crate::passes::Codegen;
use crate::schema::FileId;
use crate::sources::{Parsed, Progress, Sources};
use crate::syntax::ElementId;
use crate::words::{Word, join};

#[derive(Default)]
pub struct Comparison {
    pub compared: usize,
    pub divergences: Vec<Divergence>,
    pub findings: Vec<Finding>,
}

/// A difference as it is reported. Its field names are the JSON output.
#[derive(Serialize)]
pub struct Divergence {
    /// In the second tree, unless the element is only in the first.
    pub path: String,
    pub line: Option<usize>,
    element: String,
    kind: &'static str,
    aspect: String,
    before: String,
    after: String,
    /// Which of the wire, text and JSON formats a feature alters.
    affects: Vec<&'static str>,
}

impl Divergence {
    fn new(difference: Difference, model: &Model, id: ElementId, locator: &Locator, path: &str) -> Self {
        Self {
            path: path.to_owned(),
            line: Some(locator.line(model.outline[id].name_span.start())),
            element: model.outline.name_in_file(id),
            kind: model.outline[id].kind().word(),
            aspect: difference.aspect.name(model),
            affects: difference
                .aspect
                .feature()
                .map_or([].as_slice(), hazards)
                .iter()
                .copied()
                .map(Hazard::word)
                .collect(),
            before: difference.before,
            after: difference.after,
        }
    }

    fn of_file(path: &str, [aspect, before, after]: [&str; 3]) -> Self {
        let [path, aspect, before, after] = [path, aspect, before, after].map(str::to_owned);
        Self { path, line: None, element: String::new(), kind: "file", aspect, before, after, affects: Vec::new() }
    }

    pub fn message(&self) -> String {
        let element =
            if self.element.is_empty() { String::new() } else { format!("{} `{}`: ", self.kind, self.element) };
        let affects = if self.affects.is_empty() { String::new() } else { format!(" ({})", join(&self.affects)) };
        format!("{element}{} was {}, is {}{affects}", self.aspect, self.before, self.after)
    }
}

/// How `after` behaves differently. `tops` are the two files or folders that were given.
pub fn compare(
    before: &Workspace,
    after: &Workspace,
    tops: [&Path; 2],
    comments: bool,
    progress: &dyn Progress,
) -> Comparison {
    let by_path = |side: &Workspace, top: &Path| -> BTreeMap<_, FileId> {
        let key = |id: FileId| {
            if top.is_dir() { side.project.targets[id.0].path_below(top).to_owned() } else { Default::default() }
        };
        side.project.ids().map(|id| (key(id), id)).collect()
    };
    let (old, new) = (by_path(before, tops[0]), by_path(after, tops[1]));
    let partners: BTreeMap<FileId, FileId> = new.iter().filter_map(|(path, &id)| Some((id, *old.get(path)?))).collect();
    let mut comparison = Comparison { compared: partners.len(), ..Comparison::default() };
    let results = after.sources.each(&partners.keys().copied().collect::<Vec<FileId>>(), progress, |unit, locator| {
        unless(unit.import_problems().filter(Diagnostic::is_error).collect(), ())?;
        let id = unit.scope.own().id;
        let found = compare_file(&before.sources, partners[&id], unit, locator, &after.project.codegen(id), comments);
        Ok((found, locator.locate_all(unit.import_problems())))
    });
    for result in results {
        match result {
            Ok((Ok(divergences), warnings)) => {
                comparison.divergences.extend(divergences);
                comparison.findings.extend(warnings);
            }
            Ok((Err(errors), _)) | Err(errors) => comparison.findings.extend(errors),
        }
    }
    for (side, own, other, [was, is]) in
        [(before, &old, &new, ["present", "missing"]), (after, &new, &old, ["missing", "present"])]
    {
        let lone = own.iter().filter(|(path, _)| !other.contains_key(*path));
        comparison
            .divergences
            .extend(lone.map(|(_, id)| Divergence::of_file(&side.project.targets[id.0].name, ["file", was, is])));
    }
    comparison
}

fn compare_file(
    sources: &Sources,
    id: FileId,
    after: &CompilationUnit,
    locator: &Locator,
    codegen: &Codegen,
    comments: bool,
) -> Result<Vec<Divergence>, Vec<Finding>> {
    let Parsed { document, interface } = sources.open(id).map_err(|finding| vec![finding])?;
    let (old_locator, new_name) = (Locator::new(&interface.name, &document.text), &after.scope.own().name);
    // Both are versions of one file, so the name that Java's outer class comes from is the same.
    let before = CompilationUnit::new(
        &document,
        Arc::new(features::interface(id, new_name.clone(), &document.outline)),
        sources.context(),
    );
    before.valid_model().map_err(|errors| old_locator.locate_all(errors))?;
    let mut catalog = before.catalog.clone();
    catalog.merge(&after.catalog);
    let (mut old, mut new) =
        (Model::new(&document, &before.scope, &catalog), Model::new(after.document, &after.scope, &catalog));
    old.assume_generation(codegen.generation());
    new.assume_generation(codegen.generation());

    let counts = |difference: &Difference| match (difference.aspect, difference.aspect.feature()) {
        (Aspect::Comment, _) => comments,
        (Aspect::Check(_), _) => false,
        (_, feature) => feature.is_none_or(|it| catalog[it].matters_to(&codegen.languages)),
    };
    let report = |difference: Difference| match (difference.new, difference.old.unwrap_or(ElementId::FILE)) {
        (Some(id), _) => Divergence::new(difference, &new, id, locator, new_name),
        (None, id) => Divergence::new(difference, &old, id, &old_locator, &interface.name),
    };
    // A migration by hand often does not compile, and what else it changes is still worth knowing.
    let rejections = after.valid_model().err().into_iter().flatten().map(|error| Divergence {
        line: error.span.map(|span| locator.line(span.start())),
        ..Divergence::of_file(new_name, ["validity", "accepted by protoc", &format!("rejected: {}", error.message)])
    });
    Ok(rejections.chain(equivalence::compare(&old, &new).into_iter().filter(counts).map(report)).collect())
}
