//! Edits `protolift.toml`, keeping the comments and the layout that a person gave it.

use std::fmt::Display;
use std::path::{Path, PathBuf};

use toml_edit::{Array, DocumentMut, Item, Value};

use super::reader::FORMAT_VERSION;
use super::values::{DeclaredTool, ImportRoot};
use crate::system::disk::paths;

/// The width in characters above which a new list is written with one entry on each line.
const MAX_ONE_LINE_WIDTH: usize = 80;

/// A settings file that `doctor --save` is editing in memory.
pub struct SettingsWriter<'a> {
    pub document: DocumentMut,
    /// The folder of the settings file, from which the paths in the file start.
    pub folder: &'a Path,
    /// Absolute paths to add to `exclude`, after the globs of `--exclude`.
    pub excluded_paths: &'a [&'a Path],
}

impl SettingsWriter<'_> {
    /// Adds the key `version` with the newest format, unless the file states its format already.
    pub fn add_version(&mut self) {
        self.document.entry("version").or_insert(FORMAT_VERSION.into());
    }

    /// Writes `key = "value"` in place of the key's old value. `None` leaves the key as it is.
    pub fn set_one(&mut self, key: &str, value: Option<impl Display>) {
        self.set(key, value.map(|value| value.to_string().into()));
    }

    /// Writes `key = ["value", ..]` in place of the key's old value. `None` leaves the key as it is.
    pub fn set_list(&mut self, key: &str, values: Option<impl IntoIterator<Item: Display>>) {
        self.set(key, values.map(|values| values.into_iter().map(|value| value.to_string()).collect()));
    }

    fn set(&mut self, key: &str, value: Option<Value>) {
        let Some(value) = value else { return };
        match self.document.get_mut(key).and_then(Item::as_value_mut) {
            Some(old) => replace_value(old, value),
            None => _ = self.document.insert(key, value.into()),
        }
    }

    /// Appends to the list at `key` each of `entries` that the list lacks, and creates the list if need be.
    pub fn append(&mut self, key: &str, entries: Vec<String>) {
        if entries.is_empty() {
            return;
        }
        let Some(list) = self.document.entry(key).or_insert(Array::new().into()).as_array_mut() else { return };
        // Each entry also takes two quotes, a comma and a space.
        let width: usize = entries.iter().map(|entry| entry.len() + 4).sum();
        let is_multiline = (list.is_empty() && width > MAX_ONE_LINE_WIDTH) || list.to_string().trim().contains('\n');
        for entry in entries {
            if list.iter().any(|known| known.as_str() == Some(&entry)) {
                continue;
            }
            if is_multiline { push_on_own_line(list, entry) } else { list.push(entry) }
        }
    }

    /// Appends the values of `-I` to the list at `key`, with each folder relative to the settings file.
    pub fn append_import_roots(&mut self, key: &str, flags: &[PathBuf]) {
        let to_entry = |root: &ImportRoot| {
            let folder = relative_path(&root.folder, self.folder);
            paths::with_slashes(&root.to_flag_value(Path::new(&folder)))
        };
        self.append(key, ImportRoot::parse_flags(flags).iter().map(to_entry).collect());
    }

    /// Appends the values of `--exclude` and then `excluded_paths` to the list at `key`, as globs that start from
    /// the settings file.
    pub fn append_excludes(&mut self, key: &str, globs: &[String]) {
        let from_flags = globs.iter().map(|glob| rebase_glob(glob, self.folder));
        let from_paths = self.excluded_paths.iter().map(|path| literal_glob(path, self.folder));
        self.append(key, from_flags.chain(from_paths).collect());
    }

    /// Lets each `--tool` flag override the file: the tool's entries in `tools` become the flag's value, and its
    /// entries in `ignore_tools` are removed.
    pub fn override_tools(&mut self, flags: &[DeclaredTool]) {
        let flag_for = |name: &str| flags.iter().rfind(|flag| flag.tool.matches_name(name));
        for entry in self.list_mut("tools").into_iter().flat_map(Array::iter_mut) {
            let saved = entry.as_str().and_then(|text| DeclaredTool::parse(text).ok());
            if let Some(flag) = saved.and_then(|saved| flag_for(saved.tool.title())) {
                replace_value(entry, flag.to_string().into());
            }
        }
        if let Some(ignored) = self.list_mut("ignore_tools") {
            ignored.retain(|entry| entry.as_str().and_then(flag_for).is_none());
        }
    }

    fn list_mut(&mut self, key: &str) -> Option<&mut Array> {
        self.document.get_mut(key)?.as_array_mut()
    }
}

/// Replaces a TOML value and keeps the comments around it. If the two values differ only in their quotes, `old` stays.
fn replace_value(old: &mut Value, mut new: Value) {
    let unquoted = |value: &Value| value.clone().decorated("", "").to_string().replace(['"', '\''], "");
    if unquoted(old) != unquoted(&new) {
        *new.decor_mut() = old.decor().clone();
        *old = new;
    }
}

/// Appends `entry` to `list` on a new line. A comment after the previous entry stays on the line of that entry.
fn push_on_own_line(list: &mut Array, entry: String) {
    let suffix = list.iter_mut().last().and_then(take_suffix);
    let after_previous = suffix.as_deref().or(list.trailing().as_str()).unwrap_or_default();
    let prefix = format!("{}\n  ", after_previous.trim_end());
    list.push_formatted(Value::from(entry).decorated(prefix, ""));
    list.set_trailing("\n");
    list.set_trailing_comma(true);
}

/// Removes and returns the blanks and comments that follow a TOML value, if there are any.
fn take_suffix(value: &mut Value) -> Option<String> {
    let suffix = value.decor().suffix()?.as_str().filter(|suffix| !suffix.is_empty())?.to_owned();
    value.decor_mut().set_suffix("");
    Some(suffix)
}

/// Returns `path` relative to `folder`, or `.` for the folder itself.
fn relative_path(path: &Path, folder: &Path) -> String {
    let relative: String = paths::relative_to(folder, &paths::absolute(path));
    if relative.is_empty() { ".".to_owned() } else { relative }
}

/// Rewrites a value of `--exclude` for a settings file in `folder`. A path is made to start from that folder, so
/// `./api/old` may become `/api/old`. A bare name, or a glob that starts with `*` or `!`, stays as it is.
fn rebase_glob(glob: &str, folder: &Path) -> String {
    let path: PathBuf = paths::absolute_with_disk_spelling(Path::new(glob));
    let is_path = glob.trim_end_matches('/').contains('/') && path.starts_with(folder);
    if is_path && !glob.starts_with(['*', '!']) {
        format!("/{}", relative_path(&path, folder))
    } else {
        glob.to_owned()
    }
}

/// Returns the entry of `exclude` that matches `path` and nothing else, for a settings file in `folder`.
pub fn literal_glob(path: &Path, folder: &Path) -> String {
    let mut glob = String::from("/");
    for letter in relative_path(path, folder).chars() {
        if "\\*?[]{} ".contains(letter) {
            glob.push('\\');
        }
        glob.push(letter);
    }
    glob
}
