//! A Bazel project: the labels of the feature files, and the rule that has a schema.

use std::path::{Path, PathBuf};
use std::sync::Arc;

use crate::engine::memo::PathMemo;
use crate::system::disk::{self, SourceFile, paths};
use crate::tools::manifests::bazel::{self, Rule};
use crate::tools::manifests::{Declaration, Manifest};

const MODULE_NAME: &str = "protobuf";
const WORKSPACE_NAME: &str = "com_google_protobuf";

/// A folder with a BUILD file.
#[derive(Debug)]
struct Package {
    folder: PathBuf,
    rules: Vec<Rule>,
}

#[derive(Debug)]
pub struct Bazel {
    /// The folder that labels start from, and that buildozer is to be run in.
    pub root: PathBuf,
    /// Each workspace with its name for protobuf's repository, the outermost first.
    workspaces: Vec<(PathBuf, String)>,
    /// The package that each folder is in, read when it is first asked for.
    packages: PathMemo<Option<Arc<Package>>>,
}

impl Bazel {
    pub(super) fn declared(top: &Path, declarations: &[Declaration]) -> Option<Self> {
        // In one folder, a file that names the repository outranks one that does not, and a module a workspace.
        let mut ranked: Vec<(&PathBuf, u8, &str)> = Vec::new();
        let declarations: Vec<&Declaration> = declarations.iter().filter(|it| it.folder().starts_with(top)).collect();
        for declaration in &declarations {
            ranked.push(match declaration {
                Declaration::Module(folder, Some(name)) => (folder, 0, name),
                Declaration::Workspace(folder, Some(name)) => (folder, 1, name),
                Declaration::Workspace(folder, None) => (folder, 2, WORKSPACE_NAME),
                Declaration::Module(folder, None) => (folder, 3, MODULE_NAME),
                Declaration::Rules(_) => continue,
            });
        }
        ranked.sort_by_key(|&(folder, rank, _)| (folder.components().count(), folder, rank));
        ranked.dedup_by_key(|(folder, ..)| *folder);
        let workspaces: Vec<(PathBuf, String)> =
            ranked.iter().map(|&(folder, _, name)| (folder.clone(), name.into())).collect();
        let holds_all = |folder: &&PathBuf| workspaces.iter().all(|(other, _)| other.starts_with(folder));
        let root =
            workspaces.first().map(|(folder, _)| folder).filter(holds_all).map_or(top, PathBuf::as_path).to_owned();
        let is_bazel = declarations.iter().any(|it| matches!(it, Declaration::Rules(_)))
            || workspaces.iter().any(|(folder, _)| folder == top);
        is_bazel.then(|| Self { root, workspaces, packages: PathMemo::default() })
    }

    /// The label that the rule of `file` needs to import `feature_file`, such as `@protobuf//:go_features_proto`.
    /// `None` unless that is one of protobuf's feature files.
    pub fn label_of(&self, feature_file: &str, file: &SourceFile) -> Option<String> {
        let language = feature_file.strip_prefix("google/protobuf/")?.strip_suffix("_features.proto")?;
        let around = self.workspaces.iter().rfind(|(folder, _)| file.path.starts_with(folder));
        let repository = around.or(self.workspaces.first()).map_or(WORKSPACE_NAME, |(_, name)| name);
        let label = format!("@{repository}//:{language}_features_proto");
        if is_plain(&label) { Some(label) } else { None }
    }

    /// The labels of the `proto_library` rules that have `file` in their `srcs`, or else of such macros.
    pub(super) fn rules_of(&self, file: &Path) -> Vec<String> {
        let Some((package, path)) = self.place_of(file) else { return Vec::new() };
        let mut rules: Vec<&Rule> = package.rules.iter().filter(|rule| rule.has(&path)).collect();
        if rules.iter().any(|rule| rule.is_native) {
            rules.retain(|rule| rule.is_native);
        }
        let folder = paths::with_slashes(package.folder.strip_prefix(&self.root).unwrap_or(&package.folder));
        let labels = rules.iter().map(|rule| format!("//{folder}:{}", rule.name));
        labels.filter(|label| is_plain(label) && !means_many(label)).collect()
    }

    /// The schemas in the `srcs` of the rule `label`, of which `file` is one.
    pub(super) fn sources_beside(&self, file: &Path, label: &str) -> Vec<PathBuf> {
        let Some((package, _)) = self.place_of(file) else { return Vec::new() };
        let schemas = disk::walk(&package.folder, disk::Purpose::Importers).protos.into_iter().map(|it| it.path);
        schemas.filter(|path| self.rules_of(path).iter().any(|it| it == label)).collect()
    }

    /// The package of `file`, and its path in that.
    fn place_of(&self, file: &Path) -> Option<(Arc<Package>, String)> {
        let package = self.package_at(file.parent()?)?;
        let path = paths::with_slashes(file.strip_prefix(&package.folder).ok()?);
        Some((package, path))
    }

    fn package_at(&self, folder: &Path) -> Option<Arc<Package>> {
        if !folder.starts_with(&self.root) {
            return None;
        }
        self.packages.get_or(folder, || {
            let build = ["BUILD.bazel", "BUILD"].into_iter().find_map(|name| Manifest::open(&folder.join(name)).ok());
            let own = build.map(|build| Arc::new(Package { folder: folder.to_owned(), rules: bazel::rules(&build) }));
            own.or_else(|| self.package_at(folder.parent()?))
        })
    }
}

/// Whether buildozer reads `label` as the text that it is. It has no way to quote most other characters.
fn is_plain(label: &str) -> bool {
    label.matches(':').count() == 1
        && label.chars().all(|letter| letter.is_alphanumeric() || "@/:._-+~=,".contains(letter))
}

/// Whether buildozer takes `label` for a pattern, or for something other than a rule.
fn means_many(label: &str) -> bool {
    label.contains("/...") || [":all", ":__pkg__"].iter().any(|name| label.ends_with(name))
}
