//! Parses go.mod and go.work, and finds the version that they select for a package.

use std::path::Path;
use std::sync::Arc;

use rustc_hash::{FxHashMap, FxHashSet};

use super::{Location, Manifest, RepositoryFiles, VersionSpec};

/// One directive of a go.mod or go.work, such as `require example.com/a v1.2.0`.
pub struct GoDirective {
    /// The keyword, such as `require`, from the directive's own line or from the block around it.
    verb: String,
    /// The words after the keyword. There is at least one.
    pub words: Vec<String>,
    /// Whether the line has an `// indirect` comment.
    pub is_indirect: bool,
    pub at: Location,
}

/// The directives of a go.mod, or of a go.work, which has the same syntax.
pub struct GoModFile(Vec<GoDirective>);

/// A go.work, with the versions that it imposes on its member modules.
struct GoWorkspace {
    file: GoModFile,
    /// The highest version that any member requires of each module, by module path.
    selected: FxHashMap<String, VersionSpec>,
    /// The paths of the members' go.mod files.
    members: FxHashSet<Arc<Path>>,
}

impl GoModFile {
    /// Parses `manifest`, or returns the result of having parsed it before.
    pub fn cached(manifest: &Manifest, repository: &RepositoryFiles) -> Arc<Self> {
        repository.parse_cached(manifest, Self::parse)
    }

    fn parse(manifest: &Manifest) -> Self {
        let mut directives: Vec<GoDirective> = Vec::new();
        let mut block: Option<&str> = None;
        for (line, text) in manifest.numbered_lines() {
            let (code, comment) = text.split_once("//").unwrap_or((text, ""));
            let mut words = code.split([' ', '\t', '(', '"']).filter(|word| !word.is_empty());
            if code.trim_end().ends_with('(') {
                block = words.next();
            } else if code.trim_end().ends_with(')') {
                block = None;
            } else if let Some(verb) = block.or_else(|| words.next()) {
                let (words, is_indirect) =
                    (words.map(str::to_owned).collect(), comment.trim_start().starts_with("indirect"));
                directives.push(GoDirective { verb: verb.to_owned(), words, is_indirect, at: manifest.at_line(line) });
            }
        }
        directives.retain(|directive| !directive.words.is_empty());
        Self(directives)
    }

    pub fn directives<'a>(&'a self, verb: &'a str) -> impl Iterator<Item = &'a GoDirective> {
        self.0.iter().filter(move |directive| directive.verb == verb)
    }

    /// Returns the `replace` directive for `version` of `module`. A directive for that very version wins over one for
    /// all versions.
    fn replacement(&self, module: &str, version: &str) -> Option<&GoDirective> {
        let with = |second: &str| {
            self.directives("replace")
                .find(|it| it.words[0] == module && it.words.get(1).is_some_and(|it| it == second))
        };
        with(version).or_else(|| with("=>"))
    }
}

impl GoDirective {
    /// Returns the version that a `require` directive asks for.
    fn required_version(&self) -> Option<VersionSpec> {
        VersionSpec::plain(self.words.get(1)?, self.at.clone())
    }
}

impl GoWorkspace {
    fn read(manifest: &Manifest, repository: &RepositoryFiles) -> Self {
        let file = GoModFile::parse(manifest);
        let member = |it: &GoDirective| repository.cached_file(&manifest.folder().join(&it.words[0]).join("go.mod"));
        let members: Vec<Arc<Manifest>> = file.directives("use").filter_map(member).collect();
        let mut selected: FxHashMap<String, VersionSpec> = FxHashMap::default();
        for module in members.iter().map(|member| GoModFile::cached(member, repository)) {
            let requires = module.directives("require");
            for (name, version) in requires.filter_map(|it| Some((&it.words[0], it.required_version()?))) {
                if selected.get(name).is_none_or(|known| known.range.lowest() < version.range.lowest()) {
                    selected.insert(name.clone(), version);
                }
            }
        }
        Self { file, selected, members: members.iter().map(|member| Arc::clone(&member.path)).collect() }
    }
}

/// Returns the version at which the go.mod `manifest` gets `package`, after applying its workspace and all `replace`
/// directives. `None` if the package is not required, or is replaced by a folder or a fork.
pub fn version_in(manifest: &Manifest, package: &str, repository: &RepositoryFiles) -> Option<VersionSpec> {
    let own = GoModFile::cached(manifest, repository);
    let providers = own.directives("require").filter(|it| Path::new(package).starts_with(&it.words[0]));
    let required = providers.max_by_key(|it| it.words[0].len())?;
    let module: &str = &required.words[0];

    let work = repository.files_above(manifest.folder(), &["go.work"]).next();
    let workspace = work.map(|file| repository.parse_cached(&file, |file| GoWorkspace::read(file, repository)));
    let workspace = workspace.as_ref().filter(|it| it.members.contains(&manifest.path));
    let mut version = required.required_version();
    if let Some(highest) = workspace.and_then(|it| it.selected.get(module))
        && version.as_ref().is_some_and(|own| own.range.lowest() < highest.range.lowest())
    {
        version = Some(highest.clone());
    }
    let written: &str = version.iter().flat_map(|it| &it.lines).next().map_or("", |it| &it.written);
    let of_workspace = workspace.and_then(|it| it.file.replacement(module, written));
    match of_workspace.or_else(|| own.replacement(module, written)) {
        None => version,
        Some(replace) => match replace.words.as_slice() {
            [.., arrow, other, version] if arrow == "=>" && other == module => {
                VersionSpec::plain(version, replace.at.clone())
            }
            _ => None,
        },
    }
}

/// Returns the version of `package` in the nearest go.mod at or above `folder` that gives it one.
pub fn nearest_version(folder: &Path, package: &str, repository: &RepositoryFiles) -> Option<VersionSpec> {
    repository.files_above(folder, &["go.mod"]).find_map(|manifest| version_in(&manifest, package, repository))
}
