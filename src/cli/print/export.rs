//! What an export came to. The field names here are the JSON output.

use serde::Serialize;

use super::printable;
use crate::engine::words::count;
use crate::system::disk::copies::RECORD;
use crate::system::disk::paths;
use crate::workspace::export::{Need, Update};

#[derive(Serialize)]
pub struct Report {
    exports: Vec<FolderReport>,
    written: bool,
}

#[derive(Serialize)]
struct FolderReport {
    out: String,
    /// Whether the folder needed nothing.
    current: bool,
    files: Vec<FileReport>,
}

#[derive(Serialize)]
struct FileReport {
    path: String,
    status: Need,
}

impl Report {
    pub fn new(updates: &[Update], written: bool) -> Self {
        let folder = |update: &Update| {
            let files = update.files.iter().filter(|(name, _)| name != RECORD);
            let file = |(name, need): &(String, Need)| FileReport {
                path: paths::shown(&update.out.join(name)),
                status: *need,
            };
            FolderReport {
                out: paths::shown(&update.out),
                current: update.pending().next().is_none(),
                files: files.map(file).collect(),
            }
        };
        Self { exports: updates.iter().map(folder).collect(), written }
    }

    pub fn text(&self) -> String {
        let line = |folder: &FolderReport| {
            let with = |need: Need| folder.files.iter().filter(|file| file.status == need).count();
            let (out, same, deleted) = (printable(&folder.out), with(Need::Nothing), with(Need::Delete));
            let files = count(with(Need::Create) + with(Need::Replace), "file");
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
