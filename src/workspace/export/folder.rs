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
use crate::engine::words::words;
use crate::system::disk::copies::{self, Copies, Occupant, RECORD};
use crate::system::disk::staging::{self, Addition};
use crate::system::disk::{self, Purpose, interrupt, paths, walk};
use crate::workspace::project::{Export, ImportRoot, Project};
use crate::workspace::sources::map_all;

words! {
    /// What must be done to one file in an export folder to bring it up to date. The strings appear in the JSON output.
    #[deprecated(note = "ExportFileAction")]
    pub enum Need {
        Nothing = "unchanged",
        Create = "added",
        Replace = "changed",
        Delete = "deleted",
    }
}

/// The files to create, replace and delete so that one export folder holds what it should.
#[deprecated(note = "FolderUpdate")]
pub struct Update<'a> {
    contents: &'a ExportContents<'a>,
    /// The absolute path of the export folder, with symbolic links resolved.
    pub out: PathBuf,
    /// Each file's path in the export folder, with the action that it needs. `.protolift-export` comes last.
    pub files: Vec<(String, Need)>,
    /// A warning if the export folder is inside the same buf module as the schemas that it is made from.
    pub buf_warning: Option<Finding>,
    old_record: ExportRecord,
    new_record: ExportRecord,
}

impl<'a> Update<'a> {
    /// Compares the export folder at the absolute path `folder` with `contents`. Fails if the folder cannot take an
    /// export, or with an error for each file or link that is in the way.
    pub fn new(contents: &'a ExportContents<'a>, folder: &Path) -> Result<Self, Vec<Finding>> {
        let (project, out) = (&contents.workspace.project, copies::real_folder(folder));
        check_folder_is_usable(project, &out).map_err(|error| vec![error])?;
        let stored_record = read_record(&out).map_err(|error| vec![error])?;
        let old_record = stored_record.clone().unwrap_or_default();
        let new_record = updated_record(contents, folder, &old_record);
        let record_action = match stored_record {
            None => Need::Create,
            Some(_) if old_record == new_record => Need::Nothing,
            Some(_) => Need::Replace,
        };
        let buf_warning = buf_module_warning(project, folder);
        let mut update = Self { contents, out, files: Vec::new(), buf_warning, old_record, new_record };
        update.files = update.compare_files()?;
        update.files.push((RECORD.to_owned(), record_action));
        Ok(update)
    }

    /// Returns the action for each file that the export must hold, and for each stale file that must be deleted.
    fn compare_files(&self) -> Result<Vec<(String, Need)>, Vec<Finding>> {
        let stale = self.old_record.keys().filter(|name| !self.new_record.contains_key(*name));
        let names: BTreeSet<&String> = self.contents.files.keys().chain(stale).collect();
        let folders: Vec<PathBuf> = self.parent_folders(names.iter().copied());
        let obstacles: BTreeSet<&Path> = folders.iter().filter_map(|path| copies::obstacle(&self.out, path)).collect();
        if !obstacles.is_empty() {
            return Err(obstacles.into_iter().map(in_the_way_error).collect());
        }
        let (mut files, mut errors) = (Vec::new(), Vec::new());
        for result in map_all(Vec::from_iter(names), |name| Ok((name.clone(), self.action_for(name)?))) {
            match result {
                Ok((name, Need::Nothing)) if !self.contents.files.contains_key(&name) => {}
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

    fn action_for(&self, name: &str) -> Result<Need, Finding> {
        let path = self.out.join(name);
        match (copies::occupant(&path)?, self.contents.files.get(name)) {
            (Occupant::Nothing, Some(_)) => Ok(Need::Create),
            // A link or folder that has taken the place of a stale file is not the export's to delete.
            (Occupant::Nothing | Occupant::Other, None) => Ok(Need::Nothing),
            (Occupant::Other, Some(_)) => Err(in_the_way_error(&path)),
            (Occupant::File(_), None) => Ok(Need::Delete),
            (Occupant::File(text), Some(source)) => {
                match (self.old_record.contains_key(name), text == self.contents.text(source)?) {
                    (true, true) => Ok(Need::Nothing),
                    // A merge may bring an exported file without its line in the record. The file is written again,
                    // because on a file system that ignores case it may also be a stale file that is to be deleted.
                    (true, false) | (false, true) => Ok(Need::Replace),
                    (false, false) => Err(unlisted_file_error(&path)),
                }
            }
        }
    }

    /// Returns the files in the export folder that must be created, replaced or deleted.
    pub fn pending(&self) -> impl Iterator<Item = &(String, Need)> {
        self.files.iter().filter(|(_, action)| *action != Need::Nothing)
    }

    /// Returns the text of the exported file `name` before and after the update, with `None` where there is no file.
    pub fn old_and_new_text(&self, name: &str, action: Need) -> Result<[Option<Vec<u8>>; 2], Finding> {
        let old = if action == Need::Create { None } else { Some(disk::read(&self.out.join(name))?) };
        let new = match self.contents.files.get(name) {
            Some(source) => Some(self.contents.text(source)?),
            None if name == RECORD => Some(record::to_toml(&self.new_record)),
            None => None,
        };
        Ok([old, new])
    }

    /// Brings the export folder up to date. `.protolift-export` lists a file from before it is written until after it
    /// is deleted, so that the next export can finish the work of one that was killed.
    pub fn write(&self) -> Result<(), Finding> {
        if self.pending().next().is_none() {
            return Ok(());
        }
        let folders = self.parent_folders(self.pending().map(|(name, _)| name));
        map_all(folders, |folder| staging::clear(&folder));
        let to_write = self.pending().filter_map(|(name, _)| self.contents.files.get_key_value(name));
        let staged = map_all(to_write.collect(), |(name, source)| {
            Addition::new(self.out.join(name), &self.contents.text(source)?)
        });
        let staged: Vec<Addition> = staged.into_iter().collect::<Result<_, _>>()?;
        let old_and_new: ExportRecord = self.old_record.clone().into_iter().chain(self.new_record.clone()).collect();
        let stage_record = |files: &ExportRecord| Addition::new(self.out.join(RECORD), &record::to_toml(files));
        let (interim_record, final_record) = (stage_record(&old_and_new)?, stage_record(&self.new_record)?);
        interrupt::replacing(|| {
            interim_record.put_in_place()?;
            for (name, _) in self.pending().filter(|(_, action)| *action == Need::Delete) {
                copies::remove(&self.out, &self.out.join(name))?;
            }
            map_all(staged, Addition::put_in_place).into_iter().collect::<Result<(), Finding>>()?;
            final_record.put_in_place()
        })
    }
}

/// Reads `.protolift-export` in the folder `out`. Returns `None` if nothing has been exported there yet.
fn read_record(out: &Path) -> Result<Option<ExportRecord>, Finding> {
    let path = out.join(RECORD);
    match copies::occupant(&path)? {
        Occupant::Nothing => copies::obstacle(out, out).map_or(Ok(None), |obstacle| Err(in_the_way_error(obstacle))),
        Occupant::File(bytes) => record::parse(&path, &bytes).map(Some),
        Occupant::Other => Err(in_the_way_error(&path)),
    }
}

/// Returns the list of exported files after the update: the files of `contents`, and each file of `old` whose source
/// still exists but is outside the paths on the command line, since this export does not cover that source.
fn updated_record(contents: &ExportContents, folder: &Path, old: &ExportRecord) -> ExportRecord {
    let given: Vec<PathBuf> = contents.workspace.project.setup.absolute_paths();
    let exists_outside = |source: &str| {
        let source = paths::joined(folder, Path::new(source));
        !given.iter().any(|path| source.starts_with(path)) && disk::exists(&source)
    };
    let kept = old.iter().filter(|(name, source)| !contents.files.contains_key(*name) && exists_outside(source));
    let exported =
        contents.files.iter().map(|(name, source)| (name.clone(), paths::from(folder, contents.path_of(source))));
    kept.map(|(name, source)| (name.clone(), source.clone())).chain(exported).collect()
}

/// Fails if one of `exports` would write into the folder of another.
pub fn check_folders_do_not_overlap(exports: &[Export]) -> Result<(), Finding> {
    let mut folders: Vec<PathBuf> = exports.iter().map(|export| copies::real_folder(&export.out)).collect();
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
    if let Some(file) = project.targets.iter().find(|file| file.real.starts_with(out) || file.path.starts_with(out)) {
        let message = format!("this source is in {}, which is where the copy would go", paths::shown(out));
        let remedy = format!("{choose_another}; if this is a copy that has lost its {RECORD}, restore that file");
        return Err(usage_error(&file.path, &message, &remedy));
    }
    let roots = ImportRoot::all(&project.setup.import_roots).into_iter().map(|root| root.folder);
    let settings = project.setup.settings.iter().filter_map(|settings| settings.path.clone());
    let mut inputs = project.setup.real_paths().into_iter().chain(roots).chain(settings);
    if let Some(input) = inputs.find(|input| paths::real(input).starts_with(out)) {
        let message = format!("this folder holds {}, which the export is made from", paths::shown(&input));
        return Err(usage_error(out, &message, choose_another));
    }
    if let Some(parent) = out.parent().filter(|parent| Copies::default().hold(parent)) {
        return Err(overlap_error(out, parent.ancestors().find(|folder| copies::is_copy(folder)).unwrap_or(parent)));
    }
    if copies::is_copy(out) || !disk::exists(out) {
        return Ok(());
    }
    match walk(out, Purpose::Importers).protos.first() {
        Some(file) => Err(unlisted_file_error(&file.path)),
        None => Ok(()),
    }
}

/// Warns if the export folder `out` is in a buf module that also holds a target, where buf would find every name twice.
fn buf_module_warning(project: &Project, out: &Path) -> Option<Finding> {
    let config = project.roots.configs.at(out.parent()?).ok()?;
    let mut enclosing = config.modules.iter().filter(|module| out.starts_with(&module.root) && module.holds(out));
    let module = enclosing.find(|module| project.targets.iter().any(|file| file.path.starts_with(&module.root)))?;
    let message =
        format!("the copy is in the buf module {}, which would define everything twice", paths::shown(&module.root));
    let warning = Diagnostic::warning(Code::Config, message, "add this folder to the module's `excludes` in buf.yaml");
    Some(Finding::in_file(paths::shown(out), warning))
}

fn overlap_error(out: &Path, other: &Path) -> Finding {
    let message = format!("another export has the folder {}", paths::shown(other));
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
    Finding::in_file(paths::shown(path), Diagnostic::error(Code::Usage, message, remedy))
}
