//! The folders that cannot take a copy.

use std::path::{Path, PathBuf};

use crate::engine::diagnostic::{Code, Diagnostic};
use crate::engine::finding::Finding;
use crate::system::disk::copies::{self, Copies};
use crate::system::disk::{self, Purpose, paths, walk};
use crate::workspace::project::{Export, ImportRoot, Project};

const CHOOSE_ANOTHER: &str = "export to a folder that is for the copy alone";

fn refusal(path: &Path, message: String, remedy: &str) -> Finding {
    Finding::in_file(paths::shown(path), Diagnostic::error(Code::Usage, message, remedy))
}

/// Fails if one of `exports` would write into the folder of another.
pub fn check_apart(exports: &[Export]) -> Result<(), Finding> {
    let mut folders: Vec<PathBuf> = exports.iter().map(|export| copies::real_folder(&export.out)).collect();
    folders.sort();
    match folders.windows(2).find(|pair| pair[1].starts_with(&pair[0])) {
        Some(pair) => Err(shares(&pair[1], &pair[0])),
        None => Ok(()),
    }
}

fn shares(out: &Path, other: &Path) -> Finding {
    let message = format!("another export has the folder {}", paths::shown(other));
    refusal(out, message, "give each export a folder of its own, outside the others")
}

/// Fails unless the real path `out` can be given over to a copy. Other commands pass over that whole folder, so it
/// must hold no source, and at first no schema at all.
pub fn check_folder(project: &Project, out: &Path) -> Result<(), Finding> {
    if let Some(file) = project.targets.iter().find(|file| file.real.starts_with(out) || file.path.starts_with(out)) {
        let message = format!("this source is in {}, which is where the copy would go", paths::shown(out));
        let remedy =
            format!("{CHOOSE_ANOTHER}; if this is a copy that has lost its {}, restore that file", copies::RECORD);
        return Err(refusal(&file.path, message, &remedy));
    }
    let setup = &project.setup;
    let roots = ImportRoot::all(&setup.import_roots).into_iter().map(|root| root.folder);
    let settings = setup.settings.iter().filter_map(|settings| settings.path.clone());
    if let Some(path) =
        setup.real_paths().into_iter().chain(roots).chain(settings).find(|it| paths::real(it).starts_with(out))
    {
        let message = format!("this folder holds {}, which the export is made from", paths::shown(&path));
        return Err(refusal(out, message, CHOOSE_ANOTHER));
    }
    if let Some(parent) = out.parent().filter(|parent| Copies::default().hold(parent)) {
        return Err(shares(out, parent.ancestors().find(|it| copies::is_copy(it)).unwrap_or(parent)));
    }
    if copies::is_copy(out) || !disk::exists(out) {
        return Ok(());
    }
    match walk(out, Purpose::Importers).protos.first() {
        Some(file) => Err(foreign(&file.path)),
        None => Ok(()),
    }
}

pub fn foreign(path: &Path) -> Finding {
    let message = "no export is known to have written this file, so it is left as it is".to_owned();
    refusal(path, message, "move it away, or export to another folder")
}

pub fn in_the_way(path: &Path) -> Finding {
    let message = "the copy needs this name for a plain file or folder, and an export follows no link".to_owned();
    refusal(path, message, "move it away, or export to another folder")
}

/// buf would find every name twice in a module that has both the sources and their copy.
pub fn buf_warning(project: &Project, out: &Path) -> Option<Finding> {
    let config = project.roots.configs.at(out.parent()?).ok()?;
    let mut around = config.modules.iter().filter(|module| out.starts_with(&module.root) && module.holds(out));
    let module = around.find(|module| project.targets.iter().any(|file| file.path.starts_with(&module.root)))?;
    let message =
        format!("the copy is in the buf module {}, which would define everything twice", paths::shown(&module.root));
    let warning = Diagnostic::warning(Code::Config, message, "add this folder to the module's `excludes` in buf.yaml");
    Some(Finding::in_file(paths::shown(out), warning))
}
