//! `verify`: compares two trees of schemas file by file, and reports each difference in meaning.
//!
//! The trees are two folders, or a git revision and the working tree. `pairing` matches the old files with the new.
//! For a revision, `snapshots` reads both states from git, `revision` pairs them, and `configuration` finds what has
//! changed around the schemas, with the help of `scripts` and `texts`.

mod configuration;
mod pairing;
mod revision;
mod scripts;
mod snapshots;
mod texts;

use std::cmp::Reverse;
use std::collections::BTreeMap;
use std::collections::BTreeSet;
use std::path::Path;
use std::sync::Arc;

use serde::Serialize;

pub use pairing::FilePair;
pub use snapshots::BUF_FILES;

use crate::engine::diagnostic::{Code, Diagnostic, unless};
use crate::engine::equivalence::{self, Aspect, Difference};
use crate::engine::features::{self, FeatureId, Hazard, Language, Languages, Model, hazards};
use crate::engine::finding::{Finding, Locator};
use crate::engine::lines::with_lf;
use crate::engine::parallel::parallel_map;
use crate::engine::pipeline::CompilationUnit;
use crate::engine::schema::FileId;
use crate::engine::syntax::{ElementId, Kind};
use crate::engine::words::{Word, join, words};
use crate::system::disk::scratch::ScratchFolder;
use crate::workspace::run::Workspace;
use crate::workspace::sources::{ParsedSchema, Progress};
use configuration::ConfigurationChanges;
use pairing::Pairing;

/// The old and the new tree of schemas that `verify` compares, with their files paired.
pub struct TreePair {
    pub before: Workspace,
    pub after: Workspace,
    pub pairing: Pairing,
    /// The changes to templates, scripts, settings and submodules since the git revision. Empty for two folders.
    configuration_changes: ConfigurationChanges,
    /// The scratch folder that holds the old tree, if that tree comes from a git revision.
    revision_folder: Option<ScratchFolder>,
}

impl TreePair {
    /// Pairs two workspaces by relative path. `tops` are the old and the new file or folder that the user named.
    pub fn by_path(before: Workspace, after: Workspace, tops: [&Path; 2]) -> Self {
        let pairing = Pairing::by_path(&before, &after, tops);
        Self { before, after, pairing, configuration_changes: ConfigurationChanges::default(), revision_folder: None }
    }

    fn is_against_revision(&self) -> bool {
        self.revision_folder.is_some()
    }

    fn has_same_text(&self, pair: &FilePair) -> bool {
        let texts = (self.before.sources.original_text(pair.before), self.after.sources.original_text(pair.after));
        matches!(texts, (Ok(old), Ok(new)) if same_text(&old, &new))
    }
}

/// Whether two versions of a file are equal apart from their line ends, which git may convert.
fn same_text(old: &[u8], new: &[u8]) -> bool {
    old == new || with_lf(old) == with_lf(new)
}

/// The result of comparing two trees of schemas.
#[derive(Default)]
pub struct TreeComparison {
    /// The number of file pairs that were compared.
    pub compared: usize,
    pub differences: Vec<ReportedDifference>,
    /// The files that were changed, added, deleted or renamed.
    pub files: Vec<FileChange>,
    /// The errors and warnings that arose while comparing, such as a schema that does not parse.
    pub findings: Vec<Finding>,
}

words! {
    /// What has happened to a file between the old tree and the new tree.
    pub enum FileChangeKind {
        Changed = "changed",
        Added = "added",
        Deleted = "deleted",
        Renamed = "renamed",
    }
}

/// A file that was changed, added, deleted or renamed. The field names are part of the JSON output of `verify`.
#[derive(Serialize)]
pub struct FileChange {
    path: String,
    pub status: FileChangeKind,
    /// The old path of a renamed file.
    from: Option<String>,
}

/// Finds every difference in meaning between the two trees. With `comments`, changed comments count as differences too.
pub fn compare_trees(trees: &TreePair, comments: bool, progress: &dyn Progress) -> TreeComparison {
    let Pairing { pairs, deleted, added, relinked, newly_excluded } = &trees.pairing;
    let result = TreeComparison { findings: trees.configuration_changes.warnings.clone(), ..TreeComparison::default() };
    let mut comparer = TreeComparer { trees, comments, progress, result };
    comparer.compare_pairs(pairs, None);
    for (link, pair) in relinked {
        comparer.compare_pairs(std::slice::from_ref(pair), Some(link));
    }
    for path in newly_excluded {
        comparer.record_file_change(path, FileChangeKind::Changed, None);
        let difference = ReportedDifference::of_file(path, "file", "compared", "changed and newly excluded");
        comparer.result.differences.push(difference);
    }
    deleted.iter().for_each(|file| comparer.record_file_change(&file.name, FileChangeKind::Deleted, None));
    added.iter().for_each(|file| comparer.record_file_change(&file.name, FileChangeKind::Added, None));
    comparer.result
}

/// The state of [`compare_trees`] while it compares the files of two trees.
struct TreeComparer<'a> {
    trees: &'a TreePair,
    /// Whether a changed comment counts as a difference.
    comments: bool,
    progress: &'a dyn Progress,
    result: TreeComparison,
}

impl TreeComparer<'_> {
    /// Compares `pairs` in parallel and records the results under `link_path`, or else under each new file's own path.
    /// The pairs must be sorted by their new files, which must all differ.
    fn compare_pairs(&mut self, pairs: &[FilePair], link_path: Option<&String>) {
        let Self { trees, comments, progress, .. } = *self;
        let ids: Vec<FileId> = pairs.iter().map(|pair| pair.after).collect();
        let results = trees.after.sources.visit_in_parallel(&ids, progress, |unit, locator| {
            unless(unit.import_problems().filter(Diagnostic::is_error).collect(), ())?;
            let pair = &pairs[ids.partition_point(|&id| id < unit.scope.own().id)];
            Ok(compare_file(trees, pair, unit, locator, comments))
        });
        let same_texts: Vec<bool> = parallel_map(pairs, |pair| trees.has_same_text(pair));

        self.result.compared += pairs.len();
        for ((pair, result), is_unchanged) in pairs.iter().zip(results).zip(same_texts) {
            let own_path = &trees.after.project.targets[pair.after.0].name;
            let path = link_path.unwrap_or(own_path);
            match &pair.renamed_from {
                Some(from) => self.record_file_change(path, FileChangeKind::Renamed, Some(from)),
                None if !is_unchanged => self.record_file_change(path, FileChangeKind::Changed, None),
                None => {}
            }
            match result.flatten() {
                Ok((mut differences, warnings)) => {
                    differences.iter_mut().filter(|it| it.path == *own_path).for_each(|it| it.path = path.clone());
                    self.result.differences.extend(differences);
                    self.result.findings.extend(warnings);
                }
                Err(errors) if is_unchanged && trees.is_against_revision() => {
                    self.result.findings.extend(errors.into_iter().take(1).map(as_unchanged_file_warning));
                }
                Err(errors) => self.result.findings.extend(errors),
            }
        }
    }

    /// Records what has happened to the file at `path`. Adding, deleting or renaming a file is also a difference.
    fn record_file_change(&mut self, path: &str, status: FileChangeKind, from: Option<&String>) {
        self.result.files.push(FileChange { path: path.to_owned(), status, from: from.cloned() });
        let difference = match status {
            FileChangeKind::Changed => return,
            FileChangeKind::Added => ReportedDifference::of_file(path, "file", "missing", "present"),
            FileChangeKind::Deleted => ReportedDifference::of_file(path, "file", "present", "missing"),
            FileChangeKind::Renamed => ReportedDifference::of_file(path, "path", from.map_or("", String::as_str), path),
        };
        let file_change = self.trees.is_against_revision().then_some(status);
        self.result.differences.push(ReportedDifference { file_change, ..difference });
    }
}

/// Turns an error in a file that has not changed since the revision into a warning, so that it does not fail a review.
fn as_unchanged_file_warning(error: Finding) -> Finding {
    let message = format!("this file is unchanged, and cannot be compared: {}", error.diagnostic.message);
    let diagnostic = Diagnostic::warning(error.diagnostic.code, message, "mend it, or leave it out with `--exclude`");
    Finding { diagnostic, ..error }
}

/// Compares the two versions of one schema. Returns the differences, and warnings about imports that were not found.
fn compare_file(
    trees: &TreePair,
    pair: &FilePair,
    after: &CompilationUnit,
    locator: &Locator,
    comments: bool,
) -> Result<(Vec<ReportedDifference>, Vec<Finding>), Vec<Finding>> {
    let (sources, outline) = (&trees.before.sources, &after.document.outline);
    let new_codegen = trees.after.project.toolset_with_outline(pair.after, outline).codegen(outline.edition);
    let old_codegen = trees.configuration_changes.old_codegen(pair.after, &new_codegen);
    let ParsedSchema { document, interface } = sources.open(pair.before).map_err(|finding| vec![finding])?;
    let (old_locator, new_name) = (Locator::new(&interface.name, &document.text), &after.scope.own().name);
    // Java's outer class is named after the file, so the old version takes the new path unless the file was renamed.
    let old_name = pair.renamed_from.as_ref().unwrap_or(new_name).clone();
    let old_interface = Arc::new(features::interface(pair.before, old_name, &document.outline));
    let before = CompilationUnit::new(&document, old_interface, sources.context());
    before.valid_model().map_err(|errors| old_locator.locate_all(errors))?;
    let mut catalog = before.catalog.clone();
    catalog.merge(&after.catalog);
    let mut old = Model::new(&document, &before.scope, &catalog);
    let mut new = Model::new(after.document, &after.scope, &catalog);
    old.assume_generation(old_codegen.generation());
    new.assume_generation(new_codegen.generation());

    let is_reported = |difference: &Difference| match difference.aspect {
        Aspect::Comment => comments,
        Aspect::Check(_) => false,
        _ => difference.matters_to(&catalog, &old_codegen.languages),
    };
    let report = |difference: Difference| match (difference.new, difference.old.unwrap_or(ElementId::FILE)) {
        (Some(id), _) => ReportedDifference::of_element(difference, &new, id, locator, new_name),
        (None, id) => ReportedDifference {
            lost_features: lost_features(id, &old, &new),
            ..ReportedDifference::of_element(difference, &old, id, &old_locator, &interface.name)
        },
    };
    // A migration by hand often does not compile, and its other changes are still worth reporting.
    let rejections = after.valid_model().err().into_iter().flatten().map(|error| ReportedDifference {
        line: error.span.map(|span| locator.line(span.start())),
        ..ReportedDifference::of_file(
            new_name,
            "validity",
            "accepted by protoc",
            &format!("rejected: {}", error.message),
        )
    });
    // An upgrade pins nothing for a language whose feature file the project's compiler lacks.
    let pinned_languages = old_codegen.languages.clone().without(&old_codegen.without_feature_file);
    let reported = equivalence::compare(&old, &new).into_iter().filter(is_reported);
    let (counted, unpinned): (Vec<Difference>, Vec<Difference>) =
        reported.partition(|it| it.matters_to(&catalog, &pinned_languages));
    let differences = rejections.chain(counted.into_iter().map(report));
    let mut warnings = locator.locate_all(after.import_problems());
    if warnings.is_empty() {
        warnings = old_locator.locate_all(before.import_problems());
    }
    for warning in &mut warnings {
        let remedy = "what depends on its types cannot be told; `-I` or `--descriptor_set_in` would supply it";
        warning.diagnostic.remedy = Some(remedy.to_owned());
    }
    let unpinned: BTreeSet<Language> =
        unpinned.iter().filter_map(|it| catalog[it.aspect.feature()?].language()).collect();
    for language in unpinned {
        let message = format!(
            "generated {language} code would differ, which is not counted: nothing shows that it is generated, and the \
             project's compiler lacks its feature file"
        );
        let warning = Diagnostic::warning(Code::Assumed, message, "to compare it, name your languages with `--lang`");
        warnings.push(Finding::in_file(new_name, warning));
    }
    Ok((differences.collect(), warnings))
}

/// Lists, as `NAME = VALUE`, the data-affecting features of the deleted field `id` that differ from the new file's
/// defaults. The field would lose these if its old line were pasted back. Empty unless the edition changed.
fn lost_features(id: ElementId, old: &Model, new: &Model) -> Vec<String> {
    if old.outline[id].kind() != Kind::Field || old.edition() == new.edition() {
        return Vec::new();
    }
    let lost = |feature: FeatureId| {
        let value = old.behaviour(id, feature).filter(|&value| value != new.resolved(ElementId::FILE, feature))?;
        Some(format!("{} = {}", old.catalog[feature].full_name(), old.catalog[feature].value_name(value)))
    };
    let no_language = Languages(Some(Default::default()));
    let field_features =
        old.catalog.iter().filter(|(_, it)| it.targets.contains(&Kind::Field) && it.matters_to(&no_language));
    field_features
        .map(|(feature, _)| feature)
        .filter(|&feature| !hazards(feature).is_empty())
        .filter_map(lost)
        .collect()
}

/// How many differences there are in one feature or other aspect. The field names are part of the JSON output.
#[derive(Serialize)]
pub struct DifferenceCount<'a> {
    /// The name of a feature, such as `field_presence`, or of another property that differs, such as `number`.
    pub aspect: &'a str,
    pub count: usize,
}

/// Counts `differences` by their feature or other aspect. The largest count is first, and ties are sorted by name.
pub fn count_by_aspect(differences: &[ReportedDifference]) -> Vec<DifferenceCount<'_>> {
    let mut by_aspect: BTreeMap<&str, usize> = BTreeMap::new();
    differences.iter().for_each(|difference| *by_aspect.entry(&difference.aspect).or_default() += 1);
    let mut counts: Vec<DifferenceCount> =
        by_aspect.into_iter().map(|(aspect, count)| DifferenceCount { aspect, count }).collect();
    counts.sort_by_key(|it| Reverse(it.count));
    counts
}

/// One difference between two trees of schemas, ready to print. The field names are part of the JSON output.
#[derive(Default, Serialize)]
pub struct ReportedDifference {
    /// The display path of the file in the new tree, or in the old tree if the element exists only there.
    pub path: String,
    pub line: Option<usize>,
    /// The name of the differing element within its file, such as `User.email`. Empty for the file as a whole.
    element: String,
    /// The kind of the differing element, such as `field` or `file`.
    kind: &'static str,
    /// The property that differs, such as the name of a feature.
    aspect: String,
    before: String,
    after: String,
    /// Which of the wire, text and JSON formats the differing feature alters.
    affects: Vec<&'static str>,
    /// Set if the difference is that the whole file was added, deleted or renamed since a git revision.
    #[serde(skip)]
    file_change: Option<FileChangeKind>,
    /// For a field deleted from a file whose edition changed: its feature values that affect data and differ from the
    /// new file's defaults, each as `NAME = VALUE`.
    #[serde(skip)]
    lost_features: Vec<String>,
}

impl ReportedDifference {
    fn of_element(difference: Difference, model: &Model, id: ElementId, locator: &Locator, path: &str) -> Self {
        let formats: &[Hazard] = difference.aspect.feature().map_or(&[], hazards);
        Self {
            path: path.to_owned(),
            line: Some(locator.line(model.outline[id].name_span.start())),
            element: model.outline.name_in_file(id),
            kind: model.outline[id].kind().word(),
            aspect: difference.aspect.name(model),
            affects: formats.iter().copied().map(Hazard::word).collect(),
            before: difference.before,
            after: difference.after,
            ..Self::default()
        }
    }

    fn of_file(path: &str, aspect: &str, before: &str, after: &str) -> Self {
        let [path, aspect, before, after] = [path, aspect, before, after].map(str::to_owned);
        Self { path, kind: "file", aspect, before, after, ..Self::default() }
    }

    /// Describes the difference in one line, without its path: ``KIND `NAME`: ASPECT was OLD, is NEW (FORMATS)``.
    pub fn message(&self) -> String {
        match self.file_change {
            Some(FileChangeKind::Renamed) => return format!("the file was renamed from {}", self.before),
            Some(event) => return format!("the file was {event}"),
            None => {}
        }
        let mut message = format!("{} was {}, is {}", self.aspect, self.before, self.after);
        if !self.element.is_empty() {
            message = format!("{} `{}`: {message}", self.kind, self.element);
        }
        if !self.affects.is_empty() {
            message += &format!(" ({})", join(&self.affects));
        }
        if !self.lost_features.is_empty() {
            message += &format!("; it had {}", join(&self.lost_features));
        }
        message
    }
}
