//! What is kept out of a search.

use std::path::{Path, PathBuf};

use ignore::gitignore::{Gitignore, GitignoreBuilder};

use super::exports::Copies;
use super::paths;
use crate::engine::diagnostic::{Code, Diagnostic};
use crate::engine::finding::Finding;

/// The `--exclude` globs. They follow `.gitignore`, from the current folder and from each folder given.
#[derive(Clone)]
pub struct Excludes {
    globs: Gitignore,
    bases: Vec<PathBuf>,
    /// Those of the settings, which start from one folder.
    rooted: Gitignore,
    /// `None` unless what an export wrote is left out too.
    copies: Option<Copies>,
}

impl Excludes {
    pub fn new(globs: &[String], given: &[PathBuf]) -> Result<Self, Finding> {
        let mut builder = builder_in(Path::new(""));
        let bad = |error: ignore::Error| {
            Diagnostic::error(Code::Usage, format!("bad `--exclude`: {error}"), "write it as a line of .gitignore")
        };
        for glob in globs {
            builder.add_line(None, glob).map_err(bad)?;
            // It may also be a path as a shell would take it, which is matched from the top of the file system.
            let path = paths::absolute_as_on_disk(Path::new(glob));
            if Path::new(glob).is_absolute() || glob.starts_with("./") || glob.starts_with("../") {
                builder.add_line(None, &format!("/{}", paths::with_slashes(from_top(&path)))).map_err(bad)?;
            }
        }
        let folders = given.iter().map(PathBuf::as_path).filter(|path| path.is_dir());
        Ok(Self {
            globs: builder.build().map_err(bad)?,
            bases: folders.chain([Path::new(".")]).map(paths::absolute).collect(),
            rooted: Gitignore::empty(),
            copies: None,
        })
    }

    /// Also the folders that hold an export.
    pub fn and_copies(self) -> Self {
        Self { copies: Some(Copies::default()), ..self }
    }

    /// Also what `globs` match from `folder`. [`checked_glob`] has passed them.
    pub fn and_below(self, folder: &Path, globs: &[String]) -> Self {
        let mut builder = builder_in(folder);
        for glob in globs {
            builder
                .add_line(None, &glob.strip_prefix("./").map_or_else(|| glob.clone(), |path| format!("/{path}")))
                .ok();
        }
        Self { rooted: builder.build().unwrap_or_else(|_| Gitignore::empty()), ..self }
    }

    /// Whether the absolute path `path` is excluded, itself or by a folder that it is in.
    pub fn matches(&self, path: &Path, is_folder: bool) -> bool {
        let folder = if is_folder { path } else { path.parent().unwrap_or(path) };
        if self.copies.as_ref().is_some_and(|copies| copies.hold(folder)) {
            return true;
        }
        let is_below = !self.rooted.is_empty() && path.starts_with(self.rooted.path());
        if is_below && self.rooted.matched_path_or_any_parents(path, is_folder).is_ignore() {
            return true;
        } else if self.globs.is_empty() {
            return false;
        }
        let mut below = self.bases.iter().filter_map(|base| path.strip_prefix(base).ok());
        let is_named = |path: &Path| {
            self.globs.matched(from_top(path), true).inner().is_some_and(|glob| glob.original().starts_with('/'))
        };
        below.any(|name| self.globs.matched_path_or_any_parents(name, is_folder).is_ignore())
            || self.globs.matched(from_top(path), is_folder).is_ignore()
            || path.ancestors().take_while(|it| !self.bases.iter().any(|base| base.starts_with(it))).any(is_named)
    }
}

/// `glob` as it is matched. Fails with what is wrong with it.
pub fn checked_glob(glob: &str) -> Result<String, String> {
    let glob: String = with_separators(glob);
    builder_in(Path::new(""))
        .add_line(None, &glob)
        .map_err(|error| format!("write it as a line of .gitignore: {error}"))?;
    Ok(glob)
}

/// `glob` with `/` for each backslash that parts a path. In .gitignore a backslash only makes the next character plain,
/// so `vendor\loom` would silently exclude nothing.
pub fn with_separators(glob: &str) -> String {
    let is_escaped =
        |next: &char| if cfg!(windows) { "[]{} !#".contains(*next) } else { !next.is_alphanumeric() && *next != '_' };
    let (mut result, mut letters) = (String::new(), glob.chars().peekable());
    while let Some(letter) = letters.next() {
        if letter != '\\' {
            result.push(letter);
        } else if let Some(escaped) = letters.next_if(is_escaped) {
            result.extend([letter, escaped]);
        } else {
            result.push('/');
        }
    }
    result
}

/// Where the file system usually ignores case, so do the globs, as git's do there.
fn builder_in(folder: &Path) -> GitignoreBuilder {
    let mut builder = GitignoreBuilder::new(folder);
    builder.case_insensitive(cfg!(any(windows, target_os = "macos"))).ok();
    builder
}

fn from_top(path: &Path) -> &Path {
    path.ancestors().last().and_then(|top| path.strip_prefix(top).ok()).unwrap_or(path)
}
