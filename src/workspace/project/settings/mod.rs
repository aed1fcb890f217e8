//! What the user says about a project, in command-line flags and in `protolift.toml`: finding the settings file,
//! merging it with the flags, and saving the flags to it.
//!
//! To add a key, add a row to the table in `keys.rs`. If the key has a flag, add that to `cli/args` too.

mod keys;
mod reader;
mod values;
mod writer;

use std::collections::BTreeSet;
use std::path::{Path, PathBuf};

pub use keys::{Settings, Setup};
pub use values::{DeclaredTool, ExportConfig, ImportRoot, parse_feature, parse_go_api, parse_language};
pub use writer::literal_glob;

use crate::engine::diagnostic::{Code, Diagnostic};
use crate::engine::finding::{Finding, Locator};
use crate::engine::lines::with_crlf;
use crate::engine::passes::Migration;
use crate::engine::syntax::Edition;
use crate::engine::words::join;
use crate::system::disk::{self, Excludes, SETTINGS_FILES, paths};
use crate::system::shell;
use keys::paths_to_strings;
use reader::SettingReader;
use writer::SettingsWriter;

impl Settings {
    /// Reads the nearest settings file in or above the paths `given`, looking as far up as their git repository.
    /// Fails unless all of the paths lead to the same file, or all lead to none.
    pub fn find(given: &[PathBuf]) -> Result<Self, Finding> {
        let folders: BTreeSet<PathBuf> = given.iter().map(|path| nearest_folder(&paths::absolute(path))).collect();
        let found: BTreeSet<Option<PathBuf>> = folders.iter().map(|folder| nearest_settings_file(folder)).collect();
        if found.len() > 1 {
            let names = found.iter().rev().map(|path| path.as_deref().map_or("none".to_owned(), paths::display));
            let message = format!("the paths given do not have the same settings: {}", join(names));
            return Err(Diagnostic::error(Code::Usage, message, "run protolift on the paths of each in turn").into());
        }
        let Some(path) = found.into_iter().flatten().next() else { return Ok(Self::default()) };
        let text = disk::read_text(&path)?;
        Self::parse(&path, &text).map_err(|error| Locator::new(&paths::display(&path), text.as_bytes()).locate(error))
    }

    /// Returns the folder of the settings file, or `None` if the project has no such file.
    pub fn folder(&self) -> Option<&Path> {
        self.path.as_deref()?.parent()
    }

    fn parse(path: &Path, text: &str) -> Result<Self, Diagnostic> {
        let document = reader::parse_document(text)?;
        let mut settings = Self { path: Some(path.to_owned()), ..Self::default() };
        for entry in SettingReader::entries(document.as_table(), &path.with_file_name("")) {
            settings.read_key(&entry)?;
        }
        Ok(settings)
    }
}

/// Returns `path` if it is a folder, and otherwise its parent.
fn nearest_folder(path: &Path) -> PathBuf {
    if disk::is_folder(path) { path.to_owned() } else { path.parent().unwrap_or(path).to_owned() }
}

fn nearest_settings_file(folder: &Path) -> Option<PathBuf> {
    let file_in = |folder: &Path| SETTINGS_FILES.iter().map(|name| folder.join(name)).find(|path| disk::is_file(path));
    disk::ancestors_in_repository(folder).find_map(file_in)
}

impl Setup {
    /// Finds the project's `protolift.toml` and merges it into the flags, unless settings have been merged already.
    pub fn with_settings(self) -> Result<Self, Finding> {
        if self.settings.is_some() {
            return Ok(self);
        }
        let settings = Settings::find(self.stdin_filename.as_ref().map_or(&self.paths, std::slice::from_ref))?;
        Ok(self.merged_with(settings))
    }

    /// Merges `settings` into the command-line flags, by the rule that each key declares.
    pub fn merged_with(mut self, mut settings: Settings) -> Self {
        // A tool that `--tool` names is in use, even if the file says to ignore that tool.
        settings.ignore_tools.retain(|name| !self.tools.iter().any(|flag| flag.tool.matches_name(name)));
        self.merge_keys(&settings);
        Self { settings: Some(settings), ..self }
    }

    /// Returns the flags and paths that give this setup, for a suggested command: `["--lang", "go", "api"]`. Call it
    /// before the settings are merged in. With `is_saved`, the flags that `protolift.toml` can hold are left out.
    pub fn to_arguments(&self, is_saved: bool) -> Vec<String> {
        let mut flags = vec![
            ("--descriptor_set_in", paths_to_strings(&self.descriptor_sets)),
            ("--features", paths_to_strings(&self.feature_files)),
        ];
        if !is_saved {
            let mut savable = self.flags_with_keys();
            // As in `--help`, the flags that say where files are come first.
            savable.sort_by_key(|(flag, _)| !matches!(*flag, "-I" | "--exclude"));
            flags.extend(savable);
        }
        let mut arguments: Vec<String> = Vec::new();
        for (flag, values) in flags {
            arguments.extend(values.iter().flat_map(|value| shell::flag_arguments(flag, value)));
        }
        let operands = paths_to_strings(&self.paths);
        if operands != ["."] {
            arguments.extend(operands.iter().map(|path| shell::path_argument(path)));
        }
        arguments
    }

    /// Returns the upgrade to `edition` that takes the defaults which `--accept` and `--except`, or their keys, choose.
    pub fn upgrade_to(&self, edition: Edition) -> Migration {
        Migration::upgrade(edition, &self.accept, &self.except)
    }

    /// Returns a matcher for the globs of `--exclude` alone.
    pub fn flag_excludes(&self) -> Result<Excludes, Finding> {
        Excludes::new(&self.excludes, &self.paths)
    }

    /// Returns a matcher for the globs of `--exclude` and of the settings, and for the folders that `export` wrote.
    pub fn all_excludes(&self) -> Result<Excludes, Finding> {
        let excludes = self.flag_excludes()?.with_export_folders();
        let from_settings = self.settings.as_ref().and_then(|settings| Some((settings.folder()?, &settings.exclude)));
        Ok(match from_settings {
            Some((folder, globs)) => excludes.with_settings_globs(folder, globs),
            None => excludes,
        })
    }

    /// Whether `--exclude` or the settings give any glob of files to leave out.
    pub fn has_excludes(&self) -> bool {
        !self.excludes.is_empty() || self.settings.as_ref().is_some_and(|settings| !settings.exclude.is_empty())
    }

    /// Returns the paths on the command line as absolute paths, keeping their symbolic links.
    pub fn absolute_paths(&self) -> Vec<PathBuf> {
        self.paths.iter().map(|path| paths::absolute(path)).collect()
    }

    /// Returns the paths on the command line with their symbolic links resolved.
    pub fn real_paths(&self) -> Vec<PathBuf> {
        self.paths.iter().map(|path| paths::absolute_canonical(path)).collect()
    }
}

/// Returns the path of the settings file that applies to `setup`. If there is no such file, returns the path for a new
/// one, in the innermost folder that holds all of the paths on the command line.
pub fn settings_path(setup: &Setup) -> PathBuf {
    let given: Vec<PathBuf> = setup.absolute_paths();
    let holds_all = |folder: &&Path| disk::is_folder(folder) && given.iter().all(|path| path.starts_with(folder));
    let new = || given[0].ancestors().find(holds_all).unwrap_or(paths::current_folder()).join(SETTINGS_FILES[0]);
    setup.settings.as_ref().and_then(|settings| settings.path.clone()).unwrap_or_else(new)
}

/// Writes `edition` and the command-line `flags` to the settings file at `path`, and adds the absolute
/// `excluded_paths` to the file's `exclude`. Whatever else the file holds stays, including its line ends.
pub fn save_settings(path: &Path, edition: Edition, flags: &Setup, excluded_paths: &[&Path]) -> Result<(), Finding> {
    let old = if disk::exists(path) { disk::read_text(path)? } else { String::new() };
    let document = old.parse().map_err(|_| {
        Finding::in_file(
            paths::display(path),
            Diagnostic::error(Code::Io, "the settings changed meanwhile", "run again"),
        )
    })?;
    let mut file = SettingsWriter { document, folder: path.parent().unwrap_or(path), excluded_paths };
    file.add_version();
    file.set_one("edition", Some(edition));
    file.override_tools(&flags.tools);
    flags.save_keys(&mut file);

    let new = file.document.to_string();
    let new = if old.contains("\r\n") { with_crlf(new.as_bytes()) } else { new.into_bytes() };
    if new == old.as_bytes() { Ok(()) } else { disk::write(path, &new) }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::engine::features::{GoApi, Language, Languages};

    #[test]
    fn a_setup_turns_back_into_its_flags() {
        let setup = Setup {
            paths: vec![".".into(), "-api".into()],
            descriptor_sets: vec!["deps.pb".into()],
            feature_files: vec!["loom.proto".into()],
            languages: Languages(Some([Language::Go, Language::Cpp].into())),
            go_api: Some(GoApi::Hybrid),
            import_roots: vec!["proto".into()],
            excludes: vec!["old".to_owned()],
            tools: vec![DeclaredTool::parse("protoc@31.1").unwrap()],
            ignored_tools: vec!["@loom/gen".to_owned()],
            ..Setup::default()
        };
        assert_eq!(
            setup.to_arguments(false).join(" "),
            "--descriptor_set_in deps.pb --features loom.proto -I proto --exclude old --lang cpp --lang go \
             --go-api hybrid --tool protoc@31.1 --ignore-tool=@loom/gen . ./-api"
        );
        assert_eq!(setup.to_arguments(true).join(" "), "--descriptor_set_in deps.pb --features loom.proto . ./-api");
        assert!(Setup { paths: vec![".".into()], ..Setup::default() }.to_arguments(false).is_empty());
    }
}
