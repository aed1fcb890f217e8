//! What the user said about where files are and what is made of them, in flags and in the settings.

use std::path::PathBuf;

use super::declared::DeclaredTool;
use super::settings::Settings;
use crate::engine::features::{GoApi, Languages};
use crate::engine::finding::Finding;
use crate::system::disk::{Excludes, SourceFile, paths};

#[derive(Clone, Debug, Default)]
pub struct Setup {
    /// Files and folders; `-` is standard input.
    pub paths: Vec<PathBuf>,
    pub import_roots: Vec<PathBuf>,
    pub descriptor_sets: Vec<PathBuf>,
    pub feature_files: Vec<PathBuf>,
    pub excludes: Vec<String>,
    /// Whether what the project excludes is left out even when it is named.
    pub force_exclude: bool,
    pub stdin_filename: Option<PathBuf>,
    pub languages: Languages,
    pub go_api: Option<GoApi>,
    pub tools: Vec<DeclaredTool>,
    pub ignored_tools: Vec<String>,
    /// `None` until [`with_settings`](Self::with_settings) has looked for them.
    pub settings: Option<Settings>,
    /// The files below the paths, if git has listed them. They replace what a search would find.
    pub listed: Option<Vec<SourceFile>>,
}

impl Setup {
    /// Fills in what the flags leave open from `protolift.toml`. It does so once.
    pub fn with_settings(self) -> Result<Self, Finding> {
        if self.settings.is_some() {
            return Ok(self);
        }
        let settings = Settings::find(self.stdin_filename.as_ref().map_or(&self.paths, std::slice::from_ref))?;
        Ok(self.under(settings))
    }

    /// Fills in what the flags leave open from these settings.
    pub fn under(mut self, settings: Settings) -> Self {
        self.languages = Languages(self.languages.0.or_else(|| settings.languages.clone()));
        self.go_api = self.go_api.or(settings.go_api);
        self.import_roots.extend_from_slice(&settings.import_roots);
        let is_flagged = |name: &str| self.tools.iter().any(|tool| tool.tool.answers_to(name));
        let ignored: Vec<String> = settings.ignore_tools.iter().filter(|name| !is_flagged(name)).cloned().collect();
        self.ignored_tools.extend(ignored);
        // A later declaration of a tool replaces an earlier one.
        self.tools.splice(0..0, settings.tools.iter().cloned());
        Self { settings: Some(settings), ..self }
    }

    /// What `--exclude` leaves out.
    pub fn flag_excludes(&self) -> Result<Excludes, Finding> {
        Excludes::new(&self.excludes, &self.paths)
    }

    /// What `--exclude` and the settings leave out, and what an export wrote.
    pub fn excludes(&self) -> Result<Excludes, Finding> {
        let flags = self.flag_excludes()?.and_copies();
        let rooted = self.settings.as_ref().and_then(|settings| Some((settings.folder()?, &settings.exclude)));
        Ok(match rooted {
            Some((folder, globs)) => flags.and_below(folder, globs),
            None => flags,
        })
    }

    /// Whether `--exclude` or the settings leave anything out.
    pub fn has_excludes(&self) -> bool {
        !self.excludes.is_empty() || self.settings.as_ref().is_some_and(|it| !it.exclude.is_empty())
    }

    pub fn absolute_paths(&self) -> Vec<PathBuf> {
        self.paths.iter().map(|path| paths::absolute(path)).collect()
    }

    /// The paths given, with symbolic links resolved.
    pub fn real_paths(&self) -> Vec<PathBuf> {
        self.paths.iter().map(|path| paths::resolved(path)).collect()
    }
}
