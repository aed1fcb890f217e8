//! Writes `protolift.toml`, keeping what a person wrote there.

use std::path::{Path, PathBuf};

use toml_edit::{Array, DocumentMut, Item, Value};

use super::{FORMAT_VERSION, Key};
use crate::engine::diagnostic::{Code, Diagnostic};
use crate::engine::finding::Finding;
use crate::engine::lines::with_crlf;
use crate::engine::syntax::Edition;
use crate::engine::words::Word;
use crate::system::disk::{self, SETTINGS_FILES, paths};
use crate::workspace::project::declared::DeclaredTool;
use crate::workspace::project::import_root::ImportRoot;
use crate::workspace::project::setup::Setup;

/// A longer list has one entry a line.
const MOST_ON_ONE_LINE: usize = 80;

/// The settings file that applies to `setup`, or where a new one goes: the folder that holds all of its paths.
pub fn settings_path(setup: &Setup) -> PathBuf {
    let given: Vec<PathBuf> = setup.absolute_paths();
    let holds_all = |folder: &&Path| disk::is_folder(folder) && given.iter().all(|path| path.starts_with(folder));
    let new = || given[0].ancestors().find(holds_all).unwrap_or(paths::current()).join(SETTINGS_FILES[0]);
    setup.settings.as_ref().and_then(|settings| settings.path.clone()).unwrap_or_else(new)
}

/// Saves `edition` and what `flags` say, and has the absolute paths `left_out` excluded. Lists only grow.
pub fn save(path: &Path, edition: Edition, flags: &Setup, left_out: &[&Path]) -> Result<(), Finding> {
    let folder = path.parent().unwrap_or(path);
    let old = if disk::exists(path) { disk::read_text(path)? } else { String::new() };
    let mut document: DocumentMut = old.parse().map_err(|_| {
        Finding::in_file(paths::shown(path), Diagnostic::error(Code::Io, "the settings changed meanwhile", "run again"))
    })?;
    if !document.contains_key(Key::Version.word()) {
        set(&mut document, Key::Version, FORMAT_VERSION.into());
    }
    set(&mut document, Key::Edition, edition.word().into());
    if let Some(languages) = &flags.languages.0 {
        set(&mut document, Key::Languages, languages.iter().map(|language| language.word()).collect());
    }
    if let Some(level) = flags.go_api {
        set(&mut document, Key::GoApi, level.word().into());
    }
    let written =
        |root: ImportRoot| paths::with_slashes(&root.written_with(Path::new(&relative(&root.folder, folder))));
    extend(&mut document, Key::ImportRoots, ImportRoot::all(&flags.import_roots).into_iter().map(written));
    let globs = flags.excludes.iter().map(|glob| exclude(glob, folder));
    extend(&mut document, Key::Exclude, globs.chain(left_out.iter().map(|path| literal_glob(path, folder))));

    retract_tools(&mut document, &flags.tools);
    extend(&mut document, Key::Tools, flags.tools.iter().map(DeclaredTool::to_string));
    extend(&mut document, Key::IgnoreTools, flags.ignored_tools.iter().cloned());

    let new = document.to_string();
    let new = if old.contains("\r\n") { with_crlf(new.as_bytes()) } else { new.into_bytes() };
    if new == old.as_bytes() { Ok(()) } else { disk::write(path, &new) }
}

fn set(document: &mut DocumentMut, key: Key, value: Value) {
    match document.get_mut(key.word()).and_then(Item::as_value_mut) {
        Some(old) => replace(old, value),
        None => _ = document.insert(key.word(), value.into()),
    }
}

/// Keeps the comments around the value. One that says the same with other quotes stays.
fn replace(old: &mut Value, mut new: Value) {
    let unquoted = |value: &Value| value.clone().decorated("", "").to_string().replace(['"', '\''], "");
    if unquoted(old) != unquoted(&new) {
        *new.decor_mut() = old.decor().clone();
        *old = new;
    }
}

/// What the flags say of a tool replaces what the file said of it.
fn retract_tools(document: &mut DocumentMut, flagged: &[DeclaredTool]) {
    let flag_for = |name: &str| flagged.iter().rfind(|it| it.tool.answers_to(name));
    for entry in document.get_mut(Key::Tools.word()).and_then(Item::as_array_mut).into_iter().flat_map(Array::iter_mut)
    {
        let written = entry.as_str().and_then(|text| DeclaredTool::parse(text).ok());
        if let Some(flag) = written.and_then(|it| flag_for(it.tool.title())) {
            replace(entry, flag.to_string().into());
        }
    }
    if let Some(ignored) = document.get_mut(Key::IgnoreTools.word()).and_then(Item::as_array_mut) {
        ignored.retain(|entry| entry.as_str().and_then(flag_for).is_none());
    }
}

fn extend(document: &mut DocumentMut, key: Key, entries: impl Iterator<Item = String>) {
    let entries: Vec<String> = entries.collect();
    if entries.is_empty() {
        return;
    }
    let Some(list) = document.entry(key.word()).or_insert(Array::new().into()).as_array_mut() else { return };
    let is_long = list.is_empty() && entries.iter().map(|entry| entry.len() + 4).sum::<usize>() > MOST_ON_ONE_LINE;
    let has_lines = is_long || list.to_string().trim().contains('\n');
    for entry in entries {
        if list.iter().any(|known| known.as_str() == Some(&entry)) {
            continue;
        } else if !has_lines {
            list.push(entry);
            continue;
        }
        // A comment after the last entry stays on that entry's line.
        let after_last = match list.iter_mut().last().and_then(take_suffix) {
            Some(suffix) => suffix,
            None => list.trailing().as_str().unwrap_or_default().to_owned(),
        };
        list.push_formatted(Value::from(entry).decorated(format!("{}\n  ", after_last.trim_end()), ""));
        list.set_trailing("\n");
        list.set_trailing_comma(true);
    }
}

fn take_suffix(value: &mut Value) -> Option<String> {
    let suffix = value.decor().suffix()?.as_str().filter(|suffix| !suffix.is_empty())?.to_owned();
    value.decor_mut().set_suffix("");
    Some(suffix)
}

fn relative(path: &Path, folder: &Path) -> String {
    let relative: String = paths::from(folder, &paths::absolute(path));
    if relative.is_empty() { ".".to_owned() } else { relative }
}

/// An `--exclude` as it reads from `folder`.
fn exclude(glob: &str, folder: &Path) -> String {
    let path: PathBuf = paths::absolute_as_on_disk(Path::new(glob));
    let is_path = glob.trim_end_matches('/').contains('/') && path.starts_with(folder);
    if is_path && !glob.starts_with(['*', '!']) { format!("/{}", relative(&path, folder)) } else { glob.to_owned() }
}

/// The glob that matches `path` and nothing else.
pub fn literal_glob(path: &Path, folder: &Path) -> String {
    let mut glob = String::from("/");
    for letter in relative(path, folder).chars() {
        if "\\*?[]{} ".contains(letter) {
            glob.push('\\');
        }
        glob.push(letter);
    }
    glob
}
