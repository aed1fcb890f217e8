//! Answers two questions about a Bazel project: which rule lists a schema, and which label a feature file has.

use std::path::{Path, PathBuf};
use std::sync::Arc;

use crate::engine::memo::PathMemo;
use crate::system::disk::{self, SourceFile, paths};
use crate::tools::manifests::bazel::{self, BazelRule};
use crate::tools::manifests::{BazelProjectFile, Manifest};

/// The default name of protobuf's Bazel repository in a project that uses MODULE.bazel.
const MODULE_NAME: &str = "protobuf";
/// The usual name of protobuf's Bazel repository in a project that uses a WORKSPACE file.
const WORKSPACE_NAME: &str = "com_google_protobuf";

/// A Bazel package: a folder with a BUILD file, and the rules in that file that list schemas.
#[derive(Debug)]
struct BazelPackage {
    folder: PathBuf,
    rules: Vec<BazelRule>,
}

#[derive(Debug)]
pub struct Bazel {
    /// The folder that `//` stands for in labels, where buildozer has to be run: the Bazel workspace that contains all
    /// the others, or else the repository's root.
    pub root: PathBuf,
    /// The folder of each Bazel workspace, with the name that it gives protobuf's repository. Shallower folders come
    /// first.
    workspaces: Vec<(PathBuf, String)>,
    /// Caches the Bazel package that each folder belongs to, or `None` if no BUILD file is in or above the folder.
    packages: PathMemo<Option<Arc<BazelPackage>>>,
}

impl Bazel {
    /// Returns the Bazel project of the repository at `top`. `None` unless `top` has a MODULE.bazel or WORKSPACE file,
    /// or some BUILD file below `top` has a protobuf rule.
    pub(super) fn detect(top: &Path, declarations: &[BazelProjectFile]) -> Option<Self> {
        // In one folder, a file that names protobuf's repository wins. MODULE.bazel wins if both files name it, and
        // WORKSPACE wins if neither does.
        let mut ranked: Vec<(&PathBuf, u8, &str)> = Vec::new();
        let declarations: Vec<&BazelProjectFile> =
            declarations.iter().filter(|it| it.folder().starts_with(top)).collect();
        for declaration in &declarations {
            ranked.push(match declaration {
                BazelProjectFile::Module(folder, Some(name)) => (folder, 0, name),
                BazelProjectFile::Workspace(folder, Some(name)) => (folder, 1, name),
                BazelProjectFile::Workspace(folder, None) => (folder, 2, WORKSPACE_NAME),
                BazelProjectFile::Module(folder, None) => (folder, 3, MODULE_NAME),
                BazelProjectFile::Rules(_) => continue,
            });
        }
        ranked.sort_by_key(|&(folder, rank, _)| (folder.components().count(), folder, rank));
        ranked.dedup_by_key(|(folder, ..)| *folder);
        let workspaces: Vec<(PathBuf, String)> =
            ranked.iter().map(|&(folder, _, name)| (folder.clone(), name.into())).collect();
        let holds_all = |folder: &&PathBuf| workspaces.iter().all(|(other, _)| other.starts_with(folder));
        let root =
            workspaces.first().map(|(folder, _)| folder).filter(holds_all).map_or(top, PathBuf::as_path).to_owned();
        let is_bazel = declarations.iter().any(|it| matches!(it, BazelProjectFile::Rules(_)))
            || workspaces.iter().any(|(folder, _)| folder == top);
        is_bazel.then(|| Self { root, workspaces, packages: PathMemo::default() })
    }

    /// The label that the Bazel rule of `file` has to depend on to import `feature_file`, such as
    /// `@protobuf//:go_features_proto`. `None` if `feature_file` is not `google/protobuf/*_features.proto`, or if the
    /// label could not be written safely in a buildozer command.
    pub fn label_of(&self, feature_file: &str, file: &SourceFile) -> Option<String> {
        let language = feature_file.strip_prefix("google/protobuf/")?.strip_suffix("_features.proto")?;
        let around = self.workspaces.iter().rfind(|(folder, _)| file.path.starts_with(folder));
        let repository = around.or(self.workspaces.first()).map_or(WORKSPACE_NAME, |(_, name)| name);
        let label = format!("@{repository}//:{language}_features_proto");
        if is_plain(&label) { Some(label) } else { None }
    }

    /// The labels of the `proto_library` rules that list `file` in `srcs`, or if there are none, of the macros that do.
    /// Leaves out labels that buildozer would misread or take for a wildcard.
    pub(super) fn rules_of(&self, file: &Path) -> Vec<String> {
        let Some((package, path)) = self.package_and_path(file) else { return Vec::new() };
        let mut rules: Vec<&BazelRule> = package.rules.iter().filter(|rule| rule.has_source(&path)).collect();
        if rules.iter().any(|rule| rule.is_native) {
            rules.retain(|rule| rule.is_native);
        }
        let folder = paths::with_slashes(package.folder.strip_prefix(&self.root).unwrap_or(&package.folder));
        let labels = rules.iter().map(|rule| format!("//{folder}:{}", rule.name));
        labels.filter(|label| is_plain(label) && !is_wildcard(label)).collect()
    }

    /// All schemas on disk that the rule `label` lists in `srcs`. `file` is any one of them, and serves to find the
    /// BUILD file.
    pub(super) fn sources_beside(&self, file: &Path, label: &str) -> Vec<PathBuf> {
        let Some((package, _)) = self.package_and_path(file) else { return Vec::new() };
        let schemas = disk::walk(&package.folder, disk::WalkPurpose::Importers).schemas.into_iter().map(|it| it.path);
        schemas.filter(|path| self.rules_of(path).iter().any(|it| it == label)).collect()
    }

    /// The Bazel package that holds `file`, and the file's path relative to that package.
    fn package_and_path(&self, file: &Path) -> Option<(Arc<BazelPackage>, String)> {
        let package = self.package_at(file.parent()?)?;
        let path = paths::with_slashes(file.strip_prefix(&package.folder).ok()?);
        Some((package, path))
    }

    fn package_at(&self, folder: &Path) -> Option<Arc<BazelPackage>> {
        if !folder.starts_with(&self.root) {
            return None;
        }
        self.packages.get_or(folder, || {
            let build = ["BUILD.bazel", "BUILD"].into_iter().find_map(|name| Manifest::open(&folder.join(name)).ok());
            let own = build
                .map(|build| Arc::new(BazelPackage { folder: folder.to_owned(), rules: bazel::proto_rules(&build) }));
            own.or_else(|| self.package_at(folder.parent()?))
        })
    }
}

/// Whether `label` can be written as it is in a buildozer command file, which has no quoting: it has exactly one colon,
/// and otherwise only letters, digits and the characters `@/._-+~=,`.
fn is_plain(label: &str) -> bool {
    label.matches(':').count() == 1
        && label.chars().all(|letter| letter.is_alphanumeric() || "@/:._-+~=,".contains(letter))
}

/// Whether buildozer takes `label` for something other than one rule, as with `//api/...`, `//api:all` and
/// `//api:__pkg__`.
fn is_wildcard(label: &str) -> bool {
    label.contains("/...") || [":all", ":__pkg__"].iter().any(|name| label.ends_with(name))
}
