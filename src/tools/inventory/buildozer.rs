//! The edits that BUILD files need after schemas gain or lose imports of feature files, such as go_features.proto, as
//! commands for `buildozer -f`.

use std::collections::{BTreeMap, BTreeSet};
use std::path::Path;

use super::Bazel;
use crate::engine::syntax::ImportKind;
use crate::system::disk::SourceFile;

/// The path and kind of one `import` statement in a schema.
pub type PathAndKind = (String, ImportKind);

/// A schema with its imports before and after a rewrite.
pub struct ImportChange<'a> {
    pub file: &'a SourceFile,
    pub before: Vec<PathAndKind>,
    pub after: Vec<PathAndKind>,
}

#[derive(Debug, Default)]
pub struct BuildozerScript {
    /// One line for each rule to edit, like `add deps @protobuf//:go_features_proto|//api:api_proto`.
    pub text: String,
    /// The names of the schemas whose imports of feature files changed, but for which no editable Bazel rule was found.
    pub without_rule: Vec<String>,
}

/// An attribute of a Bazel rule and one label in it, such as `deps` and `@protobuf//:go_features_proto`.
type Dependency = (&'static str, String);

/// Returns the buildozer commands that bring each rule's dependencies on feature files in line with the new imports of
/// its schemas. `imports_of` returns the imports of a schema that is not in `changed`. If it returns `None`, no
/// dependency is removed from that schema's rule.
pub fn commands(
    bazel: &Bazel,
    changed: &[ImportChange],
    imports_of: impl Fn(&Path) -> Option<Vec<PathAndKind>>,
) -> BuildozerScript {
    let mut commands = BuildozerScript::default();
    let mut by_rule: BTreeMap<String, Vec<&ImportChange>> = BTreeMap::new();
    for change in changed {
        if needs(bazel, change.file, &change.before) != needs(bazel, change.file, &change.after) {
            let rules = bazel.rules_of(&change.file.path);
            if rules.is_empty() {
                commands.without_rule.push(change.file.name.clone());
            }
            rules.into_iter().for_each(|rule| by_rule.entry(rule).or_default().push(change));
        }
    }
    let after: BTreeMap<&Path, &Vec<PathAndKind>> =
        changed.iter().map(|it| (it.file.path.as_path(), &it.after)).collect();
    let imports_after = |path: &Path| after.get(path).map(|&imports| imports.clone()).or_else(|| imports_of(path));
    for (rule, changes) in by_rule {
        let edits = edits(bazel, &rule, &changes, imports_after);
        if !edits.is_empty() {
            commands.text += &format!("{}|{rule}\n", edits.join("|"));
        }
    }
    commands
}

/// The attribute of a `proto_library` rule that lists the targets of imports of this `kind`.
pub fn attribute(kind: ImportKind) -> &'static str {
    if kind == ImportKind::Option { "option_deps" } else { "deps" }
}

/// The dependencies that the Bazel rule of `file` needs for the feature files among `imports`.
fn needs(bazel: &Bazel, file: &SourceFile, imports: &[PathAndKind]) -> BTreeSet<Dependency> {
    imports.iter().filter_map(|(path, kind)| Some((attribute(*kind), bazel.label_of(path, file)?))).collect()
}

/// The buildozer commands `remove` and `add` for one rule. A dependency is removed only if every schema of the rule is
/// known not to need it any more.
fn edits(
    bazel: &Bazel,
    rule: &str,
    changes: &[&ImportChange],
    imports_after: impl Fn(&Path) -> Option<Vec<PathAndKind>>,
) -> Vec<String> {
    let file = changes[0].file;
    let before: BTreeSet<Dependency> = changes.iter().flat_map(|it| needs(bazel, file, &it.before)).collect();
    let after: BTreeSet<Dependency> = changes.iter().flat_map(|it| needs(bazel, file, &it.after)).collect();
    let mut removed: BTreeSet<&Dependency> = before.difference(&after).collect();
    if !removed.is_empty() {
        for source in bazel.sources_beside(&file.path, rule) {
            let still_needed = imports_after(&source).map(|imports| needs(bazel, file, &imports));
            removed.retain(|dependency| still_needed.as_ref().is_some_and(|needed| !needed.contains(*dependency)));
        }
    }
    let removals = removed.into_iter().map(|(attribute, label)| format!("remove {attribute} {label}"));
    removals.chain(after.difference(&before).map(|(attribute, label)| format!("add {attribute} {label}"))).collect()
}
