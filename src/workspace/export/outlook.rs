//! Whether the exports in the settings could be written, which a verdict on their readers counts on.

use super::contents::{Contents, CopyOptions};
use super::folder::Update;
use super::guards::check_apart;
use crate::engine::diagnostic::Code;
use crate::engine::finding::Finding;
use crate::workspace::project::Export;
use crate::workspace::run::Workspace;
use crate::workspace::sources::Progress;

/// The first error of each export that would be refused, unless that is only for a file which is broken anyway.
pub fn obstacles(workspace: &Workspace, progress: &dyn Progress) -> Vec<Finding> {
    let exports = &workspace.project.named_toolset.exports;
    let first_error = |export: &Export| {
        let contents = Contents::new(workspace, export, &CopyOptions::default(), progress);
        let is_the_export_s = |it: &&Finding| {
            it.diagnostic.is_error()
                && matches!(it.diagnostic.code, Code::NoEquivalent | Code::WouldBreak | Code::Usage)
        };
        let of_files = contents.findings().find(is_the_export_s).cloned();
        of_files.or_else(|| Update::new(&contents, &export.out).err()?.into_iter().next())
    };
    check_apart(exports).err().into_iter().chain(exports.iter().filter_map(first_error)).collect()
}
