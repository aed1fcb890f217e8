//! go.mod and go.work, and the version that they give a package.

use std::path::Path;
use std::sync::Arc;

use rustc_hash::{FxHashMap, FxHashSet};

use super::{Location, Manifest, Repository, Requirement};

/// A line of go.mod, with the verb of its block.
pub struct Directive {
    verb: String,
    /// At least one.
    pub words: Vec<String>,
    pub is_indirect: bool,
    pub at: Location,
}

/// A go.mod, or a go.work, which is written alike.
pub struct Module(Vec<Directive>);

/// What a go.work imposes on the modules that it uses.
struct Workspace {
    file: Module,
    /// The highest version of each module that any member requires, by its path.
    selected: FxHashMap<String, Requirement>,
    members: FxHashSet<Arc<Path>>,
}

impl Module {
    pub fn of(manifest: &Manifest, repository: &Repository) -> Arc<Self> {
        repository.derived(manifest, Self::parse)
    }

    fn parse(manifest: &Manifest) -> Self {
        let mut directives: Vec<Directive> = Vec::new();
        let mut block: Option<&str> = None;
        for (line, text) in manifest.lines() {
            let (code, comment) = text.split_once("//").unwrap_or((text, ""));
            let mut words = code.split([' ', '\t', '(', '"']).filter(|word| !word.is_empty());
            if code.trim_end().ends_with('(') {
                block = words.next();
            } else if code.trim_end().ends_with(')') {
                block = None;
            } else if let Some(verb) = block.or_else(|| words.next()) {
                let (words, is_indirect) =
                    (words.map(str::to_owned).collect(), comment.trim_start().starts_with("indirect"));
                directives.push(Directive { verb: verb.to_owned(), words, is_indirect, at: manifest.at_line(line) });
            }
        }
        directives.retain(|directive| !directive.words.is_empty());
        Self(directives)
    }

    pub fn all<'a>(&'a self, verb: &'a str) -> impl Iterator<Item = &'a Directive> {
        self.0.iter().filter(move |directive| directive.verb == verb)
    }

    /// The `replace` for `version` of `module`. One for just that version outranks one for all.
    fn replacement(&self, module: &str, version: &str) -> Option<&Directive> {
        let with = |second: &str| {
            self.all("replace").find(|it| it.words[0] == module && it.words.get(1).is_some_and(|it| it == second))
        };
        with(version).or_else(|| with("=>"))
    }
}

impl Directive {
    /// The version that a `require` asks for.
    fn required(&self) -> Option<Requirement> {
        Requirement::plain(self.words.get(1)?, self.at.clone())
    }
}

impl Workspace {
    fn read(manifest: &Manifest, repository: &Repository) -> Self {
        let file = Module::parse(manifest);
        let member = |it: &Directive| repository.file(&manifest.folder().join(&it.words[0]).join("go.mod"));
        let members: Vec<Arc<Manifest>> = file.all("use").filter_map(member).collect();
        let mut selected: FxHashMap<String, Requirement> = FxHashMap::default();
        for module in members.iter().map(|member| Module::of(member, repository)) {
            for (name, version) in module.all("require").filter_map(|it| Some((&it.words[0], it.required()?))) {
                if selected.get(name).is_none_or(|known| known.range.lowest() < version.range.lowest()) {
                    selected.insert(name.clone(), version);
                }
            }
        }
        Self { file, selected, members: members.iter().map(|member| Arc::clone(&member.path)).collect() }
    }
}

/// The version of the module that provides `package` to the go.mod `manifest`, after its workspace and all
/// replacements. A folder or a fork has none to go by.
pub fn version_in(manifest: &Manifest, package: &str, repository: &Repository) -> Option<Requirement> {
    let own = Module::of(manifest, repository);
    let providers = own.all("require").filter(|it| Path::new(package).starts_with(&it.words[0]));
    let required = providers.max_by_key(|it| it.words[0].len())?;
    let module: &str = &required.words[0];

    let work = repository.above(manifest.folder(), &["go.work"]).next();
    let workspace = work.map(|file| repository.derived(&file, |file| Workspace::read(file, repository)));
    let workspace = workspace.as_ref().filter(|it| it.members.contains(&manifest.path));
    let mut version = required.required();
    if let Some(highest) = workspace.and_then(|it| it.selected.get(module))
        && version.as_ref().is_some_and(|own| own.range.lowest() < highest.range.lowest())
    {
        version = Some(highest.clone());
    }
    let written: &str = version.iter().flat_map(|it| &it.definitions).next().map_or("", |it| &it.written);
    let of_workspace = workspace.and_then(|it| it.file.replacement(module, written));
    match of_workspace.or_else(|| own.replacement(module, written)) {
        None => version,
        Some(replace) => match replace.words.as_slice() {
            [.., arrow, other, version] if arrow == "=>" && other == module => {
                Requirement::plain(version, replace.at.clone())
            }
            _ => None,
        },
    }
}

/// The version that the nearest go.mod above `folder` to have `package` gives it.
pub fn version_from(folder: &Path, package: &str, repository: &Repository) -> Option<Requirement> {
    repository.above(folder, &["go.mod"]).find_map(|manifest| version_in(&manifest, package, repository))
}
