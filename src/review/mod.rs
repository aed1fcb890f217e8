//! Compares two workspaces file by file.

mod snapshots;
mod configuration;
mod divergence;
mod listing;
mod pairing;
mod revision;
mod working_tree;

use std::path::Path;
use std::sync::Arc;

use rayon::prelude::*;
use serde::Serialize;

pub use snapshots::BUF_FILES;
pub use divergence::Divergence;
pub use pairing::Pair;

use crate::workspace::run::Workspace;
use crate::engine::diagnostic::{Diagnostic, unless};
use crate::engine::equivalence::{self, Aspect, Difference};
use crate::engine::features::{self, Model};
use crate::engine::finding::{Finding, Locator};
use crate::engine::lines::with_lf;
use crate::engine::pipeline::CompilationUnit;
use crate::engine::schema::FileId;
use crate::engine::syntax::ElementId;
use crate::engine::words::words;
use crate::system::disk::scratch::Scratch;
use crate::workspace::run::Workspace;
use crate::workspace::sources::{Parsed, Progress};
use configuration::Changes;
use pairing::{Lone, Pairing};

/// Two states of some files.
pub struct Trees {
    pub before: Workspace,
    pub after: Workspace,
    pub pairing: Pairing,
    history: Option<History>,
}

/// What there is to know if the old files are from a git revision.
struct History {
    changes: Changes,
    /// Holds the old files.
    _scratch: Scratch,
}

impl Trees {
    /// `tops` are the two files or folders that were given.
    pub fn by_path(before: Workspace, after: Workspace, tops: [&Path; 2]) -> Self {
        Self { pairing: Pairing::by_path(&before, &after, tops), before, after, history: None }
    }

    fn is_unchanged(&self, pair: &Pair) -> bool {
        let texts = (self.before.sources.original(pair.before), self.after.sources.original(pair.after));
        let (Ok(old), Ok(new)) = texts else { return false };
        same_text(&old, &new)
    }
}

/// Whether the two are the same, but for line ends, which git may convert.
fn same_text(old: &[u8], new: &[u8]) -> bool {
    old == new || with_lf(old) == with_lf(new)
}

#[derive(Default)]
pub struct Comparison {
    pub compared: usize,
    pub divergences: Vec<Divergence>,
    /// Those that are not as they were.
    pub files: Vec<FileChange>,
    pub findings: Vec<Finding>,
}

words! {
    pub enum FileStatus {
        Changed = "changed",
        Added = "added",
        Deleted = "deleted",
        Renamed = "renamed",
    }
}

/// Its field names are the JSON output.
#[derive(Serialize)]
pub struct FileChange {
    path: String,
    pub status: FileStatus,
    /// The path that a renamed file had.
    from: Option<String>,
}

/// How the new tree behaves differently.
pub fn compare(trees: &Trees, comments: bool, progress: &dyn Progress) -> Comparison {
    let Pairing { pairs, deleted, added, relinked, left_out } = &trees.pairing;
    let findings = trees.history.iter().flat_map(|history| &history.changes.warnings).cloned().collect();
    let mut comparison = Comparison { findings, ..Comparison::default() };
    for (pair, outcome) in pairs.iter().zip(compare_pairs(trees, pairs, comments, progress)) {
        comparison.add(trees, &trees.after.project.targets[pair.after.0].name, pair, outcome);
    }
    for (link, pair) in relinked {
        for outcome in compare_pairs(trees, std::slice::from_ref(pair), comments, progress) {
            comparison.add(trees, link, pair, outcome);
        }
    }
    for path in left_out {
        comparison.note(trees, path, FileStatus::Changed, None);
        comparison.divergences.push(Divergence::of_file(path, ["file", "compared", "changed and newly excluded"]));
    }
    deleted.iter().for_each(|Lone { name, .. }| comparison.note(trees, name, FileStatus::Deleted, None));
    added.iter().for_each(|Lone { name, .. }| comparison.note(trees, name, FileStatus::Added, None));
    comparison
}

/// What comparing one pair has shown.
struct Outcome {
    is_unchanged: bool,
    result: Result<(Vec<Divergence>, Vec<Finding>), Vec<Finding>>,
}

/// `pairs` are sorted by their new files, which all differ.
fn compare_pairs(trees: &Trees, pairs: &[Pair], comments: bool, progress: &dyn Progress) -> Vec<Outcome> {
    let ids: Vec<FileId> = pairs.iter().map(|pair| pair.after).collect();
    let results = trees.after.sources.each(&ids, progress, |unit, locator| {
        unless(unit.import_problems().filter(Diagnostic::is_error).collect(), ())?;
        let pair = &pairs[ids.partition_point(|&id| id < unit.scope.own().id)];
        Ok(compare_file(trees, pair, unit, locator, comments))
    });
    let unchanged: Vec<bool> = pairs.par_iter().map(|pair| trees.is_unchanged(pair)).collect();
    let outcomes = results.into_iter().zip(unchanged);
    outcomes.map(|(result, is_unchanged)| Outcome { is_unchanged, result: result.flatten() }).collect()
}

impl Comparison {
    /// Records the outcome of a pair under `path`, which is that of its new file or of a link to it.
    fn add(&mut self, trees: &Trees, path: &str, pair: &Pair, Outcome { is_unchanged, result }: Outcome) {
        self.compared += 1;
        match &pair.renamed_from {
            Some(from) => self.note(trees, path, FileStatus::Renamed, Some(from)),
            None if !is_unchanged => self.note(trees, path, FileStatus::Changed, None),
            None => {}
        }
        match result {
            Ok((mut divergences, warnings)) => {
                let own_name = &trees.after.project.targets[pair.after.0].name;
                divergences.iter_mut().filter(|it| it.path == *own_name).for_each(|it| it.path = path.to_owned());
                self.divergences.extend(divergences);
                self.findings.extend(warnings);
            }
            Err(errors) if is_unchanged && trees.history.is_some() => {
                self.findings.extend(errors.into_iter().take(1).map(already_broken));
            }
            Err(errors) => self.findings.extend(errors),
        }
    }

    /// Records what has happened to a file. Anything but a change of its text is a difference in itself.
    fn note(&mut self, trees: &Trees, path: &str, status: FileStatus, from: Option<&String>) {
        self.files.push(FileChange { path: path.to_owned(), status, from: from.cloned() });
        let what = match status {
            FileStatus::Changed => return,
            FileStatus::Added => ["file", "missing", "present"],
            FileStatus::Deleted => ["file", "present", "missing"],
            FileStatus::Renamed => ["path", from.map_or("", String::as_str), path],
        };
        let event = trees.history.as_ref().map(|_| status);
        self.divergences.push(Divergence::of_file(path, what).through(event));
    }
}

/// An error in a file that has not been touched is no reason to hold up a review.
fn already_broken(error: Finding) -> Finding {
    let message = format!("this file is unchanged, and cannot be compared: {}", error.diagnostic.message);
    let diagnostic = Diagnostic::warning(error.diagnostic.code, message, "mend it, or leave it out with `--exclude`");
    Finding { diagnostic, ..error }
}

/// The differences, and warnings about imports.
fn compare_file(
    trees: &Trees,
    pair: &Pair,
    after: &CompilationUnit,
    locator: &Locator,
    comments: bool,
) -> Result<(Vec<Divergence>, Vec<Finding>), Vec<Finding>> {
    let (sources, outline) = (&trees.before.sources, &after.document.outline);
    let codegen = trees.after.project.toolset_for(pair.after, outline).codegen(outline.edition);
    let earlier = trees.history.as_ref().map_or_else(|| codegen.clone(), |it| it.changes.earlier(pair.after, &codegen));
    let Parsed { document, interface } = sources.open(pair.before).map_err(|finding| vec![finding])?;
    let (old_locator, new_name) = (Locator::new(&interface.name, &document.text), &after.scope.own().name);
    // Java's outer class comes from the file's name, which is the same for two versions unless it was renamed.
    let old_name = pair.renamed_from.as_ref().unwrap_or(new_name).clone();
    let old_interface = Arc::new(features::interface(pair.before, old_name, &document.outline));
    let before = CompilationUnit::new(&document, old_interface, sources.context());
    before.valid_model().map_err(|errors| old_locator.locate_all(errors))?;
    let mut catalog = before.catalog.clone();
    catalog.merge(&after.catalog);
    let (mut old, mut new) =
        (Model::new(&document, &before.scope, &catalog), Model::new(after.document, &after.scope, &catalog));
    old.assume_generation(earlier.generation());
    new.assume_generation(codegen.generation());

    let counts = |difference: &Difference| match difference.aspect {
        Aspect::Comment => comments,
        Aspect::Check(_) => false,
        _ => difference.matters_to(&catalog, &earlier.languages),
    };
    let report = |difference: Difference| match (difference.new, difference.old.unwrap_or(ElementId::FILE)) {
        (Some(id), _) => Divergence::new(difference, &new, id, locator, new_name),
        (None, id) => Divergence::new(difference, &old, id, &old_locator, &interface.name).lacking(id, &old, &new),
    };
    // A migration by hand often does not compile, and what else it changes is still worth knowing.
    let rejections = after.valid_model().err().into_iter().flatten().map(|error| {
        let what = ["validity", "accepted by protoc", &format!("rejected: {}", error.message)];
        Divergence::of_file(new_name, what).on_line(error.span.map(|span| locator.line(span.start())))
    });
    let divergences = rejections.chain(equivalence::compare(&old, &new).into_iter().filter(counts).map(report));
    let mut warnings = locator.locate_all(after.import_problems());
    if warnings.is_empty() {
        warnings = old_locator.locate_all(before.import_problems());
    }
    for warning in &mut warnings {
        let remedy = "what depends on its types cannot be told; `-I` or `--descriptor_set_in` would supply it";
        warning.diagnostic.remedy = Some(remedy.to_owned());
    }
    Ok((divergences.collect(), warnings))
}
