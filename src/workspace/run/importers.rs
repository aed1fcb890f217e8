//! Finds the schemas that may import a target, and reads them all to learn which types each one uses.

use std::collections::BTreeSet;
use std::path::{Path, PathBuf};

use crate::engine::analysis::graph::{FileSymbols, SymbolGraph};
use crate::engine::diagnostic::{Code, Diagnostic, Severity};
use crate::engine::finding::Finding;
use crate::engine::passes::tighten::TypeUsage;
use crate::engine::schema::FileId;
use crate::engine::words::{count, join};
use crate::system::disk::{self, WalkPurpose, paths, walk};
use crate::workspace::project::Project;
use crate::workspace::sources::{Progress, Sources};

/// Returns the targets and every other schema in their import roots, even if it is ignored or excluded.
pub fn possible_importers(project: &Project, sources: &Sources) -> BTreeSet<FileId> {
    targets_and_schemas_in(project, sources, &importer_roots(project, sources), WalkPurpose::Importers)
}

/// Returns the folders that may hold an importer of a target, leaving out any folder that is inside another.
fn importer_roots(project: &Project, sources: &Sources) -> Vec<PathBuf> {
    let mut folders: Vec<(FileId, &Path)> =
        project.target_ids().zip(&project.targets).map(|(id, target)| (id, target.folder())).collect();
    folders.dedup_by_key(|(_, folder)| *folder);
    let roots_of = |(id, folder)| project.roots.folders_with_importers(folder, &sources.package(id));
    let roots: BTreeSet<PathBuf> = folders.into_iter().flat_map(roots_of).collect();
    let mut outermost: Vec<PathBuf> = roots.into_iter().collect();
    outermost.dedup_by(|later, first| later.starts_with(first));
    outermost
}

fn targets_and_schemas_in(
    project: &Project,
    sources: &Sources,
    roots: &[PathBuf],
    purpose: WalkPurpose,
) -> BTreeSet<FileId> {
    let files = roots.iter().filter(|root| disk::is_folder(root)).flat_map(|root| walk(root, purpose.clone()).schemas);
    project.target_ids().chain(files.map(|file| sources.add(file))).collect()
}

/// Builds the graph of which schema uses which type, over the targets, their possible importers and the imports that
/// these need. The findings say which folders were searched and which files could not be read.
pub fn symbol_graph(
    project: &Project,
    sources: &Sources,
    progress: &dyn Progress,
) -> Result<(SymbolGraph, Vec<Finding>), Finding> {
    let roots = importer_roots(project, sources);
    let seen = targets_and_schemas_in(project, sources, &roots, WalkPurpose::Importers);
    let (files, folders) = (count(seen.len(), "file"), join(roots.iter().map(|root| paths::display(root))));
    let note = format!("only importers among the {files} in {folders} are known; any elsewhere may use more");
    let mut findings: Vec<Finding> = vec![Diagnostic::note(Code::Assumed, note).into()];
    let (graph, read_errors) = read_symbols(project, sources, seen, &mut findings, progress);

    let mut not_ignored = BTreeSet::new();
    if !read_errors.is_empty() {
        not_ignored = targets_and_schemas_in(project, sources, &roots, WalkPurpose::Project);
    }
    let excludes = project.setup.all_excludes()?;
    for (id, mut finding) in read_errors {
        let error = &mut finding.diagnostic;
        error.message = format!("cannot tell which types this file uses: {}", error.message);
        if !not_ignored.contains(&id) || excludes.matches(&sources.file(id).path, false) {
            // An ignored or excluded schema still counts as an importer, but is not worth stopping for.
            error.severity = Severity::Warning;
            error.remedy = Some("`--keep` protects the types that it uses".to_owned());
        } else if !matches!(error.code, Code::Syntax | Code::Limit) {
            // The remedies for those two codes mention `--exclude` already.
            error.remedy = error.remedy.take().map(|remedy| remedy + "; `--exclude` passes over it");
        }
        findings.push(finding);
    }
    Ok((graph, findings))
}

/// Returns what the schemas in the import roots need of each other's types, for `--accept all` and `unset all`.
pub fn type_usage(project: &Project, sources: &Sources, progress: &dyn Progress) -> TypeUsage {
    let (graph, read_errors) =
        read_symbols(project, sources, possible_importers(project, sources), &mut Vec::new(), progress);
    let mut usage = TypeUsage { java_clashes: graph.java_clashes(), ..graph.usage() };
    // A schema that does not parse may use any type whose name stands in its text.
    for text in read_errors.into_iter().filter_map(|(id, _)| sources.original_text(id).ok()) {
        let words = text.split(|&byte| !byte.is_ascii_alphanumeric() && byte != b'_');
        usage.unresolved.extend(words.map(|word| String::from_utf8_lossy(word).into_owned()));
    }
    usage
}

/// Reads the schemas in `seen` and all that they import. Returns their graph, and the errors of the schemas that cannot
/// be read. Adds to `findings` a warning for each import of a target that cannot be found.
fn read_symbols(
    project: &Project,
    sources: &Sources,
    mut seen: BTreeSet<FileId>,
    findings: &mut Vec<Finding>,
    progress: &dyn Progress,
) -> (SymbolGraph, Vec<(FileId, Finding)>) {
    let (mut symbols_by_file, mut read_errors) = (Vec::<FileSymbols>::new(), Vec::<(FileId, Finding)>::new());
    let mut pending: Vec<FileId> = seen.iter().copied().collect();
    while !pending.is_empty() {
        pending.iter().for_each(|&id| sources.expect_open(id));
        let results = sources.visit_in_parallel(&pending, progress, |unit, locator| {
            let symbols = FileSymbols::new(&unit.model(), sources, locator);
            if !project.is_target(unit.scope.own().id) {
                return Ok((symbols, Vec::new()));
            }
            let warnings = unit.import_problems().map(|problem| Diagnostic {
                remedy: Some("its types are not counted; `-I` says where it is".to_owned()),
                severity: Severity::Warning,
                ..problem
            });
            Ok((symbols, locator.locate_all(warnings)))
        });
        for (id, result) in std::mem::take(&mut pending).into_iter().zip(results) {
            match result {
                Ok((symbols, warnings)) => {
                    pending.extend(symbols.needed_files().filter(|&import| seen.insert(import)));
                    symbols_by_file.push(symbols);
                    findings.extend(warnings);
                }
                Err(errors) => read_errors.extend(errors.into_iter().map(|error| (id, error))),
            }
        }
    }
    (SymbolGraph::new(symbols_by_file), read_errors)
}
