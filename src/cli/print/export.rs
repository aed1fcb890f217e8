//! The output of `export`, as text and as JSON. The field names here are those of the JSON output.

use serde::Serialize;

use super::printable;
use crate::engine::words::count;
use crate::system::disk::exports::EXPORT_RECORD_FILE;
use crate::system::disk::paths;
use crate::workspace::export::{ExportFileAction, FolderUpdate};

/// What `protolift export` did to each folder of exported schemas, or would do.
#[derive(Serialize)]
pub struct ExportReport {
    exports: Vec<ExportedFolder>,
    /// Whether the files were written, as opposed to only checked or shown as a diff.
    written: bool,
}

/// One folder of exported schemas, as an entry of `exports` in the JSON output.
#[derive(Serialize)]
struct ExportedFolder {
    /// The folder's path.
    out: String,
    /// Whether the folder was up to date already, with no file to write or delete.
    current: bool,
    files: Vec<ExportedFileStatus>,
}

/// One exported schema, and whether it has to be created, replaced or deleted.
#[derive(Serialize)]
struct ExportedFileStatus {
    path: String,
    status: ExportFileAction,
}

impl ExportReport {
    pub fn new(updates: &[FolderUpdate], written: bool) -> Self {
        let folder = |update: &FolderUpdate| {
            let files = update.files.iter().filter(|(name, _)| name != EXPORT_RECORD_FILE);
            let file = |(name, need): &(String, ExportFileAction)| ExportedFileStatus {
                path: paths::display(&update.out.join(name)),
                status: *need,
            };
            ExportedFolder {
                out: paths::display(&update.out),
                current: update.pending().next().is_none(),
                files: files.map(file).collect(),
            }
        };
        Self { exports: updates.iter().map(folder).collect(), written }
    }

    /// Returns one line of summary for each folder.
    pub fn text(&self) -> String {
        let line = |folder: &ExportedFolder| {
            let files_needing = |need: ExportFileAction| folder.files.iter().filter(|file| file.status == need).count();
            let (out, same, deleted) = (
                printable(&folder.out),
                files_needing(ExportFileAction::Nothing),
                files_needing(ExportFileAction::Delete),
            );
            let files =
                count(files_needing(ExportFileAction::Create) + files_needing(ExportFileAction::Replace), "file");
            if folder.current {
                format!("The copy in {out} is up to date, with {}.\n", count(same, "file"))
            } else if self.written {
                format!("The copy in {out}: {files} written, {deleted} deleted, {same} left alone.\n")
            } else {
                format!("The copy in {out} is out of date: {files} to write, {deleted} to delete, {same} left alone.\n")
            }
        };
        self.exports.iter().map(line).collect()
    }
}
