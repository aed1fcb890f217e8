//! Compares what two files import, and how. The order means nothing.

use std::collections::BTreeMap;

use super::{Aspect, Comparison};
use crate::engine::features::Model;
use crate::engine::syntax::ImportKind;
use crate::engine::words::join;

type Imports<'a> = BTreeMap<&'a str, ImportKind>;

impl<'a> Comparison<'a> {
    /// Compares what the two files import, and with which modifiers. The order of imports does not matter.
    pub(super) fn imports(&mut self) {
        let (old, new, file) = (self.imports_of(self.old), self.imports_of(self.new), self.pairs[0]);
        let list = |imports: &Imports| {
            let mark = |kind: ImportKind| if kind == ImportKind::Public { "public " } else { "" };
            join(imports.iter().map(|(path, &kind)| format!("{}{path}", mark(kind))))
        };
        self.compare_part(file, "imports", list(&old), list(&new));
        for (path, before) in old.into_iter().filter(|&(_, kind)| kind != ImportKind::Public) {
            if let Some(&after) = new.get(path).filter(|&&after| after != before && after != ImportKind::Public) {
                self.differ(file, Aspect::Import(before, after), format!("{before} {path}"), format!("{after} {path}"));
            }
        }
    }

    /// Returns the imports of `model` that are compared: all but the non-public imports of feature files, which come
    /// and go with the features.
    fn imports_of(&self, model: &'a Model) -> Imports<'a> {
        let defines_features = |path: &str| {
            [self.old, self.new]
                .iter()
                .any(|it| it.links.scope.imported(path).is_some_and(|file| file.defines_features))
        };
        let imports = model.outline.imports.iter();
        let counted = imports.filter(|import| import.kind == ImportKind::Public || !defines_features(&import.path));
        counted.map(|import| (import.path.as_str(), import.kind)).collect()
    }
}
