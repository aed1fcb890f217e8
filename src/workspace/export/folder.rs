//! Brings an export's folder up to date, and refuses any folder or file that an export must not write to.
//!
//! Every new file is staged before any file is replaced. No symbolic link is followed, and no file that an export did
//! not write is deleted or given other content.

use std::collections::BTreeSet;
use std::path::{Path, PathBuf};

use super::contents::ExportContents;
use super::record::{self, ExportRecord};
use crate::engine::diagnostic::{Code, Diagnostic};
use crate::engine::finding::Finding;
use crate::engine::parallel::parallel_map;
use crate::engine::words::words;
use crate::system::disk::exports::{self, EXPORT_RECORD_FILE, ExportFolderCache, PathContent};
use crate::system::disk::journal::Journal;
use crate::system::disk::staging::{self, StagedNewFile};
use crate::system::disk::{self, WalkPurpose, interrupt, paths, walk};
use crate::workspace::project::{ExportConfig, ImportRoot, Project};

words! {
    /// What must be done to one file in an export folder to bring it up to date. The strings appear in the JSON output.
    pub enum ExportFileAction {
        Nothing = "unchanged",
        Create = "added",
        Replace = "changed",
        Delete = "deleted",
    }
}

/// The files to create, replace and delete so that one export folder holds what it should.
pub struct FolderUpdate<'a> {
    contents: &'a ExportContents<'a>,
    /// The absolute path of the export folder, with symbolic links resolved.
    pub out: PathBuf,
    /// Each file's path in the export folder, with the action that it needs. `.protolift-export` comes last.
    pub files: Vec<(String, ExportFileAction)>,
    /// A warning if the export folder is inside the same buf module as the schemas that it is made from.
    pub buf_warning: Option<Finding>,
    old_record: ExportRecord,
    new_record: ExportRecord,
}

impl<'a> FolderUpdate<'a> {
    /// Compares the export folder at the absolute path `folder` with `contents`. Fails if the folder cannot take an
    /// export, or with an error for each file or link that is in the way.
    pub fn new(contents: &'a ExportContents<'a>, folder: &Path) -> Result<Self, Vec<Finding>> {
        let (project, out) = (&contents.workspace.project, exports::canonical_folder(folder));
        check_folder_is_usable(project, &out).map_err(|error| vec![error])?;
        let stored_record = read_record(&out).map_err(|error| vec![error])?;
        let old_record = stored_record.clone().unwrap_or_default();
        let new_record = updated_record(contents, folder, &old_record);
        let record_action = match stored_record {
            None => ExportFileAction::Create,
            Some(_) if old_record == new_record => ExportFileAction::Nothing,
            Some(_) => ExportFileAction::Replace,
        };
        let buf_warning = buf_module_warning(project, folder);
        let mut update = Self { contents, out, files: Vec::new(), buf_warning, old_record, new_record };
        update.files = update.compare_files()?;
        update.files.push((EXPORT_RECORD_FILE.to_owned(), record_action));
        Ok(update)
    }

    /// Returns the action for each file that the export must hold, and for each stale file that must be deleted.
    fn compare_files(&self) -> Result<Vec<(String, ExportFileAction)>, Vec<Finding>> {
        let stale = self.old_record.keys().filter(|name| !self.new_record.contains_key(*name));
        let names: BTreeSet<&String> = self.contents.files.keys().chain(stale).collect();
        let folders: Vec<PathBuf> = self.parent_folders(names.iter().copied());
        let obstacles: BTreeSet<&Path> =
            folders.iter().filter_map(|path| exports::non_folder_ancestor(&self.out, path)).collect();
        if !obstacles.is_empty() {
            return Err(obstacles.into_iter().map(in_the_way_error).collect());
        }
        let (mut files, mut errors) = (Vec::new(), Vec::new());
        for result in parallel_map(names, |name| Ok((name.clone(), self.action_for(name)?))) {
            match result {
                Ok((name, ExportFileAction::Nothing)) if !self.contents.files.contains_key(&name) => {}
                Ok(file) => files.push(file),
                Err(error) => errors.push(error),
            }
        }
        if errors.is_empty() { Ok(files) } else { Err(errors) }
    }

    /// Returns the absolute paths of the folders that hold the exported files `names`, without duplicates.
    fn parent_folders<'b>(&self, names: impl Iterator<Item = &'b String>) -> Vec<PathBuf> {
        let below: BTreeSet<&str> = names.map(|name| name.rsplit_once('/').map_or("", |(folder, _)| folder)).collect();
        below.into_iter().map(|folder| self.out.join(folder).components().collect()).collect()
    }

    fn action_for(&self, name: &str) -> Result<ExportFileAction, Finding> {
        let path = self.out.join(name);
        match (exports::content_at(&path)?, self.contents.files.get(name)) {
            (PathContent::Nothing, Some(_)) => Ok(ExportFileAction::Create),
            // A link or folder that has taken the place of a stale file is not the export's to delete.
            (PathContent::Nothing | PathContent::Other, None) => Ok(ExportFileAction::Nothing),
            (PathContent::Other, Some(_)) => Err(in_the_way_error(&path)),
            (PathContent::File(_), None) => Ok(ExportFileAction::Delete),
            (PathContent::File(text), Some(source)) => {
                match (self.old_record.contains_key(name), text == self.contents.text(source)?) {
                    (true, true) => Ok(ExportFileAction::Nothing),
                    // A merge may bring an exported file without its line in the record. The file is written again,
                    // because on a file system that ignores case it may also be a stale file that is to be deleted.
                    (true, false) | (false, true) => Ok(ExportFileAction::Replace),
                    (false, false) => Err(unlisted_file_error(&path)),
                }
            }
        }
    }

    /// Returns the files in the export folder that must be created, replaced or deleted.
    pub fn pending(&self) -> impl Iterator<Item = &(String, ExportFileAction)> {
        self.files.iter().filter(|(_, action)| *action != ExportFileAction::Nothing)
    }

    /// Returns the text of the exported file `name` before and after the update, with `None` where there is no file.
    pub fn old_and_new_text(&self, name: &str, action: ExportFileAction) -> Result<[Option<Vec<u8>>; 2], Finding> {
        let old = if action == ExportFileAction::Create { None } else { Some(disk::read(&self.out.join(name))?) };
        let new = match self.contents.files.get(name) {
            Some(source) => Some(self.contents.text(source)?),
            None if name == EXPORT_RECORD_FILE => Some(record::to_toml(&self.new_record)),
            None => None,
        };
        Ok([old, new])
    }

    /// Records in `journal` each file that [`write`](Self::write) is going to create, replace or delete.
    pub(super) fn record_in(&self, journal: &Journal) -> Result<(), Finding> {
        if self.pending().next().is_none() {
            return Ok(());
        }
        let record_action = self.files.last().map_or(ExportFileAction::Create, |(_, action)| *action);
        let [old_record, _] = self.old_and_new_text(EXPORT_RECORD_FILE, record_action)?;
        for version in [&self.interim_record(), &self.new_record] {
            journal.record(
                &self.out.join(EXPORT_RECORD_FILE),
                old_record.as_deref(),
                Some(&record::to_toml(version)),
            )?;
        }
        let recorded = parallel_map(self.pending().filter(|(name, _)| name != EXPORT_RECORD_FILE), |(name, action)| {
            let [old, new] = self.old_and_new_text(name, *action)?;
            journal.record(&self.out.join(name), old.as_deref(), new.as_deref())
        });
        recorded.into_iter().collect()
    }

    /// Returns what `.protolift-export` lists while the folder is being updated: the old files and the new ones.
    fn interim_record(&self) -> ExportRecord {
        self.old_record.clone().into_iter().chain(self.new_record.clone()).collect()
    }

    /// Brings the export folder up to date. `.protolift-export` lists a file from before it is written until after it
    /// is deleted, so that the next export can finish the work of one that was killed.
    pub fn write(&self) -> Result<(), Finding> {
        if self.pending().next().is_none() {
            return Ok(());
        }
        let folders = self.parent_folders(self.pending().map(|(name, _)| name));
        parallel_map(folders, |folder| staging::remove_leftovers(&folder));
        let to_write = self.pending().filter_map(|(name, _)| self.contents.files.get_key_value(name));
        let staged = parallel_map(to_write, |(name, source)| {
            StagedNewFile::new(self.out.join(name), &self.contents.text(source)?)
        });
        let staged: Vec<StagedNewFile> = staged.into_iter().collect::<Result<_, _>>()?;
        let stage_record =
            |files: &ExportRecord| StagedNewFile::new(self.out.join(EXPORT_RECORD_FILE), &record::to_toml(files));
        let (interim_record, final_record) = (stage_record(&self.interim_record())?, stage_record(&self.new_record)?);
        interrupt::replace_uninterrupted(|| {
            interim_record.put_in_place()?;
            for (name, _) in self.pending().filter(|(_, action)| *action == ExportFileAction::Delete) {
                exports::remove_with_empty_folders(&self.out, &self.out.join(name))?;
            }
            parallel_map(staged, StagedNewFile::put_in_place).into_iter().collect::<Result<(), Finding>>()?;
            final_record.put_in_place()
        })
    }
}

/// Reads `.protolift-export` in the folder `out`. Returns `None` if nothing has been exported there yet.
fn read_record(out: &Path) -> Result<Option<ExportRecord>, Finding> {
    let path = out.join(EXPORT_RECORD_FILE);
    match exports::content_at(&path)? {
        PathContent::Nothing => {
            exports::non_folder_ancestor(out, out).map_or(Ok(None), |obstacle| Err(in_the_way_error(obstacle)))
        }
        PathContent::File(bytes) => record::parse(&path, &bytes).map(Some),
        PathContent::Other => Err(in_the_way_error(&path)),
    }
}

/// Returns the list of exported files after the update: the files of `contents`, and each file of `old` whose source
/// still exists but is outside the paths on the command line, since this export does not cover that source.
fn updated_record(contents: &ExportContents, folder: &Path, old: &ExportRecord) -> ExportRecord {
    let given: Vec<PathBuf> = contents.workspace.project.setup.absolute_paths();
    let exists_outside = |source: &str| {
        let source = paths::join_relative(folder, Path::new(source));
        !given.iter().any(|path| source.starts_with(path)) && disk::exists(&source)
    };
    let kept = old.iter().filter(|(name, source)| !contents.files.contains_key(*name) && exists_outside(source));
    let exported = contents
        .files
        .iter()
        .map(|(name, source)| (name.clone(), paths::relative_to(folder, contents.path_of(source))));
    kept.map(|(name, source)| (name.clone(), source.clone())).chain(exported).collect()
}

/// Fails if one of `exports` would write into the folder of another.
pub fn check_folders_do_not_overlap(exports: &[ExportConfig]) -> Result<(), Finding> {
    let mut folders: Vec<PathBuf> = exports.iter().map(|export| exports::canonical_folder(&export.out)).collect();
    folders.sort();
    match folders.windows(2).find(|pair| pair[1].starts_with(&pair[0])) {
        Some(pair) => Err(overlap_error(&pair[1], &pair[0])),
        None => Ok(()),
    }
}

/// Fails unless the folder `out`, with links resolved, can be given over to an export. Other commands skip an export's
/// whole folder, so the folder must hold no input of the export, and before the first export no schema at all.
fn check_folder_is_usable(project: &Project, out: &Path) -> Result<(), Finding> {
    let choose_another = "export to a folder that is for the copy alone";
    if let Some(file) =
        project.targets.iter().find(|file| file.canonical_path.starts_with(out) || file.path.starts_with(out))
    {
        let message = format!("this source is in {}, which is where the copy would go", paths::display(out));
        let remedy =
            format!("{choose_another}; if this is a copy that has lost its {EXPORT_RECORD_FILE}, restore that file");
        return Err(usage_error(&file.path, &message, &remedy));
    }
    let roots = ImportRoot::parse_flags(&project.setup.import_roots).into_iter().map(|root| root.folder);
    let settings = project.setup.settings.iter().filter_map(|settings| settings.path.clone());
    let mut inputs = project.setup.real_paths().into_iter().chain(roots).chain(settings);
    if let Some(input) = inputs.find(|input| paths::canonical(input).starts_with(out)) {
        let message = format!("this folder holds {}, which the export is made from", paths::display(&input));
        return Err(usage_error(out, &message, choose_another));
    }
    if let Some(parent) = out.parent().filter(|parent| ExportFolderCache::default().is_in_export(parent)) {
        return Err(overlap_error(
            out,
            parent.ancestors().find(|folder| exports::is_export_folder(folder)).unwrap_or(parent),
        ));
    }
    if exports::is_export_folder(out) || !disk::exists(out) {
        return Ok(());
    }
    match walk(out, WalkPurpose::Importers).schemas.first() {
        Some(file) => Err(unlisted_file_error(&file.path)),
        None => Ok(()),
    }
}

/// Warns if the export folder `out` is in a buf module that also holds a target, where buf would find every name twice.
fn buf_module_warning(project: &Project, out: &Path) -> Option<Finding> {
    let config = project.roots.buf_configs.for_folder(out.parent()?).ok()?;
    let mut enclosing = config.modules.iter().filter(|module| out.starts_with(&module.root) && module.holds(out));
    let module = enclosing.find(|module| project.targets.iter().any(|file| file.path.starts_with(&module.root)))?;
    let message =
        format!("the copy is in the buf module {}, which would define everything twice", paths::display(&module.root));
    let warning = Diagnostic::warning(Code::Config, message, "add this folder to the module's `excludes` in buf.yaml");
    Some(Finding::in_file(paths::display(out), warning))
}

fn overlap_error(out: &Path, other: &Path) -> Finding {
    let message = format!("another export has the folder {}", paths::display(other));
    usage_error(out, &message, "give each export a folder of its own, outside the others")
}

fn unlisted_file_error(path: &Path) -> Finding {
    let message = "no export is known to have written this file, so it is left as it is";
    usage_error(path, message, "move it away, or export to another folder")
}

fn in_the_way_error(path: &Path) -> Finding {
    let message = "the copy needs this name for a plain file or folder, and an export follows no link";
    usage_error(path, message, "move it away, or export to another folder")
}

fn usage_error(path: &Path, message: &str, remedy: &str) -> Finding {
    Finding::in_file(paths::display(path), Diagnostic::error(Code::Usage, message, remedy))
}
