//! An export is a generated copy of the schemas in an older syntax, for tools that cannot read the originals.
//!
//! `contents` works out which files an export must hold, and `folder` brings a folder on disk into that state. `record`
//! is the list, stored in that folder, of the files that protolift wrote there.

mod contents;
mod folder;
mod record;

pub use contents::{ExportContents, ExportOptions};
pub use folder::{ExportFileAction, FolderUpdate, check_folders_do_not_overlap};

use crate::engine::diagnostic::Code;
use crate::engine::finding::Finding;
use crate::workspace::project::ExportConfig;
use crate::workspace::run::Workspace;
use crate::workspace::sources::Progress;

/// Tries each export in the settings without writing it, and returns the first error of each export that would be
/// refused. Errors in a schema that is broken regardless of any export do not count.
pub fn dry_run_errors(workspace: &Workspace, progress: &dyn Progress) -> Vec<Finding> {
    let exports = &workspace.project.named_toolset.exports;
    let is_export_error = |finding: &&Finding| {
        finding.diagnostic.is_error()
            && matches!(finding.diagnostic.code, Code::NoEquivalent | Code::WouldBreak | Code::Usage)
    };
    let first_error = |export: &ExportConfig| {
        let contents = ExportContents::new(workspace, export, &ExportOptions::default(), progress);
        let in_contents = contents.findings().find(is_export_error).cloned();
        in_contents.or_else(|| FolderUpdate::new(&contents, &export.out).err()?.into_iter().next())
    };
    check_folders_do_not_overlap(exports).err().into_iter().chain(exports.iter().filter_map(first_error)).collect()
}
