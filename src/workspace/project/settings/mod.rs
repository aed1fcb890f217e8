//! `protolift.toml`: finding it, and reading it.

use std::collections::BTreeSet;
use std::fmt::Display;
use std::ops::Range;
use std::path::{Path, PathBuf};

use toml_edit::{Document, Item, TableLike, Value};

pub mod writer;

use super::declared::DeclaredTool;
use super::exports::Export;
use super::import_root::ImportRoot;
use crate::engine::diagnostic::{Code, Diagnostic};
use crate::engine::features::{GoApi, Language};
use crate::engine::finding::{Finding, Locator};
use crate::engine::passes::ExportTarget;
use crate::engine::span::Span;
use crate::engine::step::choose_edition;
use crate::engine::syntax::Edition;
use crate::engine::words::{Word, closest, join, words};
use crate::system::disk::{self, SETTINGS_FILES, listing, paths};
use crate::tools::table::ToolId;

/// The newest version of the format. Every older one has to stay readable.
pub const FORMAT_VERSION: i64 = 1;
/// Only Windows takes a backslash, and the file is shared with other systems.
const USE_SLASHES: &str = "write `/` between the parts of the path";

words! {
    pub enum Key {
        Version = "version",
        Edition = "edition",
        Languages = "languages",
        GoApi = "go_api",
        ImportRoots = "import_roots",
        Exclude = "exclude",
        Tools = "tools",
        IgnoreTools = "ignore_tools",
        AcceptGenerators = "accept_generators",
        SkipGenerators = "skip_generators",
        Export = "export",
    }
}

words! {
    /// The keys of an `[[export]]`.
    enum ExportKey {
        Out = "out",
        To = "to",
        Tools = "tools",
    }
}

#[derive(Clone, Debug, Default)]
pub struct Settings {
    /// The absolute path of the file, if there is one.
    pub path: Option<PathBuf>,
    pub edition: Option<Edition>,
    pub languages: Option<BTreeSet<Language>>,
    pub go_api: Option<GoApi>,
    /// Absolute, in the form that `-I` takes.
    pub import_roots: Vec<PathBuf>,
    /// Lines of a `.gitignore` beside the file.
    pub exclude: Vec<String>,
    pub tools: Vec<DeclaredTool>,
    pub ignore_tools: Vec<String>,
    /// The generators whose differences a proof does not count.
    pub accept_generators: Vec<String>,
    /// Those that it does not run.
    pub skip_generators: Vec<String>,
    pub exports: Vec<Export>,
}

impl Settings {
    /// The settings in or above `given`, as far up as their git repository. They have to be the same for all.
    pub fn find(given: &[PathBuf]) -> Result<Self, Finding> {
        let folders: BTreeSet<PathBuf> = given.iter().map(|path| folder_of(&paths::absolute(path))).collect();
        let found: BTreeSet<Option<PathBuf>> = folders.iter().map(|folder| nearest(folder)).collect();
        if found.len() > 1 {
            let names = found.iter().rev().map(|path| path.as_deref().map_or("none".to_owned(), paths::shown));
            let message = format!("the paths given do not have the same settings: {}", join(names));
            return Err(Diagnostic::error(Code::Usage, message, "run protolift on the paths of each in turn").into());
        }
        found.into_iter().flatten().next().map_or_else(|| Ok(Self::default()), |path| Self::read(&path))
    }

    pub fn folder(&self) -> Option<&Path> {
        self.path.as_deref()?.parent()
    }

    fn read(path: &Path) -> Result<Self, Finding> {
        let text = disk::read_text(path)?;
        Self::parse(path, &text).map_err(|error| Locator::new(&paths::shown(path), text.as_bytes()).locate(error))
    }

    fn parse(path: &Path, text: &str) -> Result<Self, Diagnostic> {
        let document = Document::parse(text).map_err(|error| {
            let message = format!("this is not valid TOML: {}", error.message().trim().replace('\n', "; "));
            fault(message, "correct it; text goes in quotes, as in `edition = \"2024\"`", error.span())
        })?;
        // A later format may have other keys, so its version is what to report.
        check_version(document.get(Key::Version.word()))?;
        let mut settings = Self { path: Some(path.to_owned()), ..Self::default() };
        for (name, item) in document.iter() {
            let key = Key::from_word(name).ok_or_else(|| unknown_key::<Key>(document.as_table(), name, ""))?;
            settings.set(key, item, &path.with_file_name(""))?;
        }
        Ok(settings)
    }

    fn set(&mut self, key: Key, item: &Item, folder: &Path) -> Result<(), Diagnostic> {
        match key {
            Key::Version => {}
            Key::Edition => self.edition = Some(one(key, item, edition)?),
            Key::GoApi => self.go_api = Some(one(key, item, go_api)?),
            Key::Languages => {
                let languages: BTreeSet<Language> = list(key, item, language)?.into_iter().collect();
                if languages.is_empty() {
                    return Err(fault(
                        "`languages` is empty",
                        "name yours, or remove the key to keep them all",
                        item.span(),
                    ));
                }
                self.languages = Some(languages);
            }
            Key::ImportRoots => self.import_roots = list(key, item, |root| import_root(folder, root))?,
            Key::Exclude => self.exclude = list(key, item, disk::checked_glob)?,
            Key::Tools => self.tools = list(key, item, DeclaredTool::parse)?,
            Key::IgnoreTools => self.ignore_tools = list(key, item, |name| Ok(name.to_owned()))?,
            Key::AcceptGenerators => self.accept_generators = list(key, item, |name| Ok(name.to_owned()))?,
            Key::SkipGenerators => self.skip_generators = list(key, item, |name| Ok(name.to_owned()))?,
            Key::Export => self.exports = exports(item, folder)?,
        }
        Ok(())
    }
}

/// `context` says whose keys they are, unless they are those at the top of the file.
fn unknown_key<K: Word>(table: &dyn TableLike, name: &str, context: &str) -> Diagnostic {
    let remedy = match closest(name, K::ALL.iter().map(|key| key.word())) {
        _ if Key::from_word(name).is_some() => format!("move it above the first `[[{}]]`", Key::Export),
        Some(nearest) => format!("did you mean `{nearest}`? The keys are {}", K::choices()),
        None => format!("the keys are {}", K::choices()),
    };
    fault(format!("unknown key `{name}`{context}"), remedy, table.key(name).and_then(toml_edit::Key::span))
}

fn exports(item: &Item, folder: &Path) -> Result<Vec<Export>, Diagnostic> {
    let not_tables = || {
        let remedy = "write `[[export]]`, with two brackets, and `out = \"DIR\"` on the next line";
        fault("`export` takes a list of tables", remedy, item.span())
    };
    match item {
        Item::ArrayOfTables(tables) => tables.iter().map(|table| export(table, table.span(), folder)).collect(),
        Item::Value(Value::Array(values)) => {
            values.iter().map(|it| export(it.as_inline_table().ok_or_else(not_tables)?, it.span(), folder)).collect()
        }
        _ => Err(not_tables()),
    }
}

fn export(table: &dyn TableLike, place: Option<Range<usize>>, folder: &Path) -> Result<Export, Diagnostic> {
    let (mut out, mut to, mut tools) = (None::<PathBuf>, ExportTarget::default(), Vec::<ToolId>::new());
    for (name, item) in table.iter() {
        match ExportKey::from_word(name).ok_or_else(|| unknown_key::<ExportKey>(table, name, " in an `[[export]]`"))? {
            key @ ExportKey::Out => out = Some(one(key, item, |written| export_folder(folder, written))?),
            key @ ExportKey::To => to = one(key, item, ExportTarget::parse)?,
            key @ ExportKey::Tools => tools = list(key, item, reader)?,
        }
    }
    let out = out.ok_or_else(|| fault("this export has no folder", "add `out = \"DIR\"`", place))?;
    Ok(Export { out, to, tools })
}

fn export_folder(base: &Path, written: &str) -> Result<PathBuf, String> {
    let out = paths::absolute_as_on_disk(&base.join(written));
    if base.starts_with(&out) {
        return Err("name a folder that is for the copy alone; the path starts from the folder of this file".to_owned());
    } else if written.contains(|letter: char| letter.is_control() || (letter == '\\' && !cfg!(windows))) {
        return Err(USE_SLASHES.to_owned());
    }
    Ok(out)
}

fn reader(text: &str) -> Result<ToolId, String> {
    match DeclaredTool::parse(text)? {
        DeclaredTool { tool, version: None } => Ok(tool),
        _ => Err("name the tool alone here; its version goes in `tools` at the top of the file".to_owned()),
    }
}

fn folder_of(path: &Path) -> PathBuf {
    if disk::is_folder(path) { path.to_owned() } else { path.parent().unwrap_or(path).to_owned() }
}

fn nearest(folder: &Path) -> Option<PathBuf> {
    let file_in = |folder: &Path| SETTINGS_FILES.iter().map(|name| folder.join(name)).find(|path| disk::is_file(path));
    listing::within_repository(folder).find_map(file_in)
}

fn fault(message: impl Into<String>, remedy: impl Into<String>, place: Option<Range<usize>>) -> Diagnostic {
    Diagnostic { span: place.map(|it| Span::new(it.start, it.end)), ..Diagnostic::error(Code::Config, message, remedy) }
}

fn check_version(item: Option<&Item>) -> Result<(), Diagnostic> {
    let Some(item) = item else { return Ok(()) };
    match item.as_integer().or_else(|| item.as_str()?.parse().ok()) {
        Some(1..=FORMAT_VERSION) => Ok(()),
        Some(later @ 1..) => {
            let message =
                format!("these settings have the format {later}, and this protolift reads up to {FORMAT_VERSION}");
            Err(fault(message, "install a newer protolift", item.span()))
        }
        _ => Err(fault(
            "`version` is the format of this file",
            format!("write `version = {FORMAT_VERSION}`"),
            item.span(),
        )),
    }
}

/// Reads a value with `read`, which fails with a remedy. People write an edition with or without quotes.
fn value<T>(
    key: impl Display + Copy,
    value: &Value,
    read: impl Fn(&str) -> Result<T, String>,
) -> Result<T, Diagnostic> {
    let text = value.as_str().map(str::to_owned).or_else(|| value.as_integer().map(|number| number.to_string()));
    let text =
        text.ok_or_else(|| fault(format!("`{key}` takes text here"), "write one value, in quotes", value.span()))?;
    read(text.trim()).map_err(|remedy| fault(format!("`{key}` cannot be {text:?}"), remedy, value.span()))
}

fn one<T>(key: impl Display + Copy, item: &Item, read: impl Fn(&str) -> Result<T, String>) -> Result<T, Diagnostic> {
    let not_a_value = || fault(format!("`{key}` is not a table"), format!("write `{key} = \"..\"`"), item.span());
    value(key, item.as_value().ok_or_else(not_a_value)?, read)
}

fn list<T>(
    key: impl Display + Copy,
    item: &Item,
    read: impl Fn(&str) -> Result<T, String>,
) -> Result<Vec<T>, Diagnostic> {
    let not_a_list =
        || fault(format!("`{key}` takes a list"), format!("write `{key} = [\"..\", \"..\"]`"), item.span());
    item.as_array().ok_or_else(not_a_list)?.iter().map(|entry| value(key, entry, &read)).collect()
}

fn edition(text: &str) -> Result<Edition, String> {
    choose_edition(Some(text), &Edition::UPGRADES).map_err(|error| error.remedy.unwrap_or_default())
}

pub fn language(text: &str) -> Result<Language, String> {
    Language::recognise(text.trim()).ok_or_else(|| format!("the languages are {}", Language::choices()))
}

pub fn go_api(text: &str) -> Result<GoApi, String> {
    GoApi::recognise(text).ok_or_else(|| format!("the levels are {}", GoApi::choices()))
}

/// `DIR` or `PREFIX=DIR`, with the folder made absolute.
fn import_root(base: &Path, written: &str) -> Result<PathBuf, String> {
    let root = ImportRoot::parse(Path::new(written), base);
    if disk::exists(&root.folder) {
        Ok(root.written_with(&root.folder))
    } else if written.contains('\\') && !cfg!(windows) {
        Err(USE_SLASHES.to_owned())
    } else {
        Err(format!("there is no {}; the paths start from the folder of this file", paths::shown(&root.folder)))
    }
}
