//! Reads the versions of tools from lock files. Each file is parsed once, and other packages are skipped.

use std::path::Path;
use std::sync::Arc;

use rustc_hash::FxHashMap;
use serde::Deserialize;

use super::version_spec::LockedVersion;
use super::{Location, Manifest, Mention, RepositoryFiles, Role, VersionSpec};
use crate::system::disk::paths;
use crate::tools::table::{Ecosystem, RangeNotation, Tool, ToolKind, VersionRange};
use crate::tools::yaml::{YamlNode, parse_yaml};

/// A lock file format whose entries always look the same, so that a text search can replace parsing megabytes.
struct LockLayout {
    /// The names of the lock files that have this format.
    files: &'static [&'static str],
    ecosystem: Ecosystem,
    /// The text before a package's name, the text after the name, and the later text that the version follows.
    delimiters: [&'static str; 3],
}

const fn layout(files: &'static [&'static str], ecosystem: Ecosystem, delimiters: [&'static str; 3]) -> LockLayout {
    LockLayout { files, ecosystem, delimiters }
}

const LAYOUTS: &[LockLayout] = &[
    layout(&["Cargo.lock"], Ecosystem::Cargo, ["\nname = \"", "\"", "version = "]),
    layout(PYTHON_LOCKS, Ecosystem::Pypi, ["\nname = \"", "\"", "version = "]),
    layout(&["Pipfile.lock"], Ecosystem::Pypi, ["\"", "\":", "\"version\":"]),
    layout(&["Gemfile.lock"], Ecosystem::Gem, ["\n    ", " (", ""]),
    layout(&["composer.lock"], Ecosystem::Composer, ["\"name\": \"", "\"", "\"version\":"]),
    layout(&["pubspec.lock"], Ecosystem::Pub, ["\n  ", ":", "\n    version:"]),
    layout(&["mix.lock"], Ecosystem::Hex, ["{:hex, :", ",", ""]),
    layout(&["Package.resolved"], Ecosystem::Swift, ["\"identity\" : \"", "\"", "\"version\" :"]),
    layout(&["bun.lock"], Ecosystem::Npm, ["[\"", "@", ""]),
];

/// How far after a package's name its version is searched for. A version further on belongs to another package.
const MAX_ENTRY_BYTES: usize = 16 << 10;

pub const PYTHON_LOCKS: &[&str] = &["uv.lock", "poetry.lock", "pdm.lock", "pylock.toml"];
pub const NPM_LOCKS: &[&str] = &["package-lock.json", "npm-shrinkwrap.json", "pnpm-lock.yaml", "yarn.lock", "bun.lock"];

/// The versions of the tools in one lock file, such as Cargo.lock or yarn.lock.
pub struct LockFile {
    folder: Arc<Path>,
    /// The locked versions by package name. JavaScript projects can hold several copies of a package, so there the key
    /// is `node_modules/NAME` for npm, `FOLDER:NAME` for pnpm and `NAME@RANGE` for yarn.
    entries: FxHashMap<String, Vec<LockedVersion>>,
}

impl LockFile {
    /// Returns the nearest lock file named one of `names` in `folder` or its ancestors.
    pub fn nearest(folder: &Path, names: &[&str], repository: &RepositoryFiles) -> Option<Arc<Self>> {
        Some(repository.parse_cached(&*repository.files_above(folder, names).next()?, Self::read))
    }

    fn read(file: &Manifest) -> Self {
        let mut lock = Self { folder: file.folder().into(), entries: FxHashMap::default() };
        match file.file_name() {
            "package-lock.json" | "npm-shrinkwrap.json" => lock.read_npm(file),
            "pnpm-lock.yaml" => lock.read_pnpm(file),
            "yarn.lock" => lock.read_yarn(file),
            name => LAYOUTS.iter().filter(|it| it.files.contains(&name)).for_each(|it| lock.read_by_layout(file, it)),
        }
        lock
    }

    pub fn versions(&self, package: &str) -> &[LockedVersion] {
        self.entries.get(package).map_or(&[], Vec::as_slice)
    }

    /// Returns the locked versions of the dependency `name`, which the package.json in `folder` asks for as `range`.
    pub fn npm_versions(&self, folder: &Path, name: &str, range: &str) -> &[LockedVersion] {
        let member = folder.strip_prefix(&self.folder).unwrap_or(Path::new(""));
        let installed = member.ancestors().map(|it| paths::with_slashes(&it.join("node_modules").join(name)));
        let others = [format!("{}:{name}", paths::with_slashes(member)), format!("{name}@{range}"), name.to_owned()];
        installed.chain(others).map(|key| self.versions(&key)).find(|it| !it.is_empty()).unwrap_or_default()
    }

    /// Adds the locked version to each of `mentions`, and appends a mention on the line `at` for each locked runtime.
    pub fn apply_to(&self, mentions: &mut Vec<Mention>, ecosystem: Ecosystem, at: &Location) {
        for mention in mentions.iter_mut() {
            mention.version = mention.version.take().map(|it| it.with_lock(self.versions(&mention.name)));
        }
        mentions.extend(self.runtimes(ecosystem, at));
    }

    /// Returns a mention of the version of each protobuf runtime in the lock file. A runtime matters if code is
    /// generated for it, even when no manifest depends on it directly.
    fn runtimes(&self, ecosystem: Ecosystem, at: &Location) -> Vec<Mention> {
        let names =
            Tool::all().iter().filter(|tool| tool.kind == ToolKind::Runtime).flat_map(|it| it.names_in(ecosystem));
        let mention = |name: &str| {
            let first = self.versions(name).first()?;
            let version = VersionSpec::new(VersionRange::ANY, "", first.at.clone()).with_lock(self.versions(name));
            Some(Mention::new(Role::Version, ecosystem, name, at.clone()).with_version(Some(version)))
        };
        names.filter_map(mention).collect()
    }

    /// Records the version at the start of `text` under `key`, if `text` starts with a version.
    fn add(&mut self, key: String, text: &str, at: Location) {
        let text = text.trim_start_matches([' ', '"', '\'', '=']);
        let written = text.split([' ', '"', '\'', '(', ')', '_', '\r', '\n']).next().unwrap_or_default();
        if let Some(version) =
            VersionRange::parse(RangeNotation::Plain, written).as_ref().and_then(VersionRange::lowest)
        {
            self.entries.entry(key).or_default().push(LockedVersion { version: version.clone(), at });
        }
    }

    fn read_by_layout(&mut self, file: &Manifest, layout: &LockLayout) {
        let [before_name, after_name, before_version] = layout.delimiters;
        // Indentation or a quote also occurs inside an entry, so only a keyword shows where the next entry starts.
        let delimits_entries = before_name.contains(char::is_alphabetic);
        for name in Tool::all().iter().flat_map(|tool| tool.packages_in(layout.ecosystem)) {
            let heading = [before_name, name, after_name].concat();
            for (offset, _) in file.text.match_indices(&heading) {
                let rest = &file.text[offset + heading.len()..];
                let rest = &rest[..rest.floor_char_boundary(MAX_ENTRY_BYTES)];
                // A package that follows a git branch has no version, and must not get that of the next package.
                let entry = if delimits_entries { rest.split(before_name).next().unwrap_or(rest) } else { rest };
                if let Some(version_start) = entry.find(before_version).map(|found| found + before_version.len()) {
                    self.add(name.to_owned(), &rest[version_start..], file.at(offset + heading.len() + version_start));
                }
            }
        }
    }

    fn read_npm(&mut self, file: &Manifest) {
        #[derive(Default, Deserialize)]
        #[serde(default)]
        struct PackageLockJson {
            packages: FxHashMap<String, LockedPackage>,
            /// The packages by name. Version 1 of the format has only this key.
            dependencies: FxHashMap<String, LockedPackage>,
        }
        #[derive(Deserialize)]
        struct LockedPackage {
            version: Option<String>,
        }
        let written: PackageLockJson = serde_json::from_str(&file.text).unwrap_or_default();
        let packages = if written.packages.is_empty() { written.dependencies } else { written.packages };
        // serde_json keeps no positions, so one pass over the keys in the text finds their lines.
        for (end, _) in file.text.match_indices("\":") {
            let key = file.text[..end].rsplit('"').next().unwrap_or_default();
            let name = key.rsplit("node_modules/").next().unwrap_or(key);
            if let Some(version) = packages.get(key).and_then(|it| it.version.as_ref())
                && Mention::is_tool(Ecosystem::Npm, name)
                && file.text[end + 2..].trim_start().starts_with('{')
                && !self.entries.contains_key(key)
            {
                self.add(key.to_owned(), version, file.at(file.find_json_key("version", end)));
            }
        }
    }

    fn read_pnpm(&mut self, file: &Manifest) {
        // A first document may describe pnpm itself. `packages:` is most of the file, and is not needed.
        let start = file.text.rfind("\n---\n").map_or(0, |offset| offset + "\n---".len());
        let own = file.text[start..].split("\npackages:").next().unwrap_or_default();
        let root: YamlNode = parse_yaml(&("\n".repeat(file.at(start).line - 1) + own)).unwrap_or_default();
        let importers = root.entries_of("importers").iter().map(|(folder, it)| (folder.as_str(), &it.value));
        for (folder, importer) in importers.chain([(".", &root)]) {
            let sections = ["dependencies", "devDependencies", "optionalDependencies"];
            let dependencies = sections.into_iter().flat_map(|section| importer.entries_of(section));
            for (name, entry) in dependencies.filter(|(name, _)| Mention::is_tool(Ecosystem::Npm, name)) {
                // In old formats the entry is the version itself.
                if let Some((version, at)) = file.yaml_scalar(entry.value.get("version").unwrap_or(entry)) {
                    self.add(format!("{}:{name}", if folder == "." { "" } else { folder }), &version, at);
                }
            }
        }
    }

    /// Reads a yarn.lock line by line, which works for both formats although version 1 is not YAML.
    fn read_yarn(&mut self, file: &Manifest) {
        let mut heading = "";
        for (number, line) in file.numbered_lines() {
            if !line.starts_with(' ') {
                heading = line;
            } else if let Some(version) = line.strip_prefix("  version") {
                for asked in heading.split(',').map(|it| it.trim_matches([' ', '"', ':']).replacen("@npm:", "@", 1)) {
                    if asked.rsplit_once('@').is_some_and(|(name, _)| Mention::is_tool(Ecosystem::Npm, name)) {
                        self.add(asked, version.trim_start_matches(':'), file.at_line(number));
                    }
                }
            }
        }
    }
}
