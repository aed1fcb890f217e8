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
use crate::system::disk::journal::Journal;
use crate::workspace::project::{ExportConfig, Setup};
use crate::workspace::run::Workspace;
use crate::workspace::sources::Progress;

/// Brings each export in the settings of `setup` up to date with the schemas on disk, and records the files in
/// `journal` first. Fails with the first error of an export.
pub fn renew_exports(setup: &Setup, journal: &Journal, progress: &dyn Progress) -> Result<(), Finding> {
    let workspace = Workspace::open(setup.clone())?;
    let exports: &[ExportConfig] = &workspace.project.named_toolset.exports;
    check_folders_do_not_overlap(exports)?;
    for export in exports {
        let contents = ExportContents::new(&workspace, export, &ExportOptions::default(), progress);
        if let Some(error) = contents.findings().find(|finding| finding.diagnostic.is_error()) {
            return Err(error.clone());
        }
        let update = FolderUpdate::new(&contents, &export.out).map_err(|mut errors| errors.swap_remove(0))?;
        update.record_in(journal)?;
        update.write()?;
    }
    Ok(())
}

/// Tries each export in the settings without writing it. Returns an error if their folders overlap, and the first error
/// of each export that would be refused. Errors in a schema that is broken regardless of any export do not count.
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
