//! The files that one file can see, and protoc's name lookup among them.

use std::sync::Arc;

use rustc_hash::FxHashSet;

use super::interface::Symbol;
use super::{Extendable, FileId, Found, Imports, Interface, SymbolKind, qualify};
use crate::syntax::ImportKind;

pub struct Scope {
    /// The file itself, its imports, and whatever those import publicly.
    files: Vec<Visible>,
    /// The imports that could not be used.
    pub unavailable: Vec<Unavailable>,
}

struct Visible {
    file: Arc<Interface>,
    /// The path that it was imported by.
    path: String,
    options_only: bool,
}

pub struct Unavailable {
    /// The index of the file's own import that leads here.
    pub import: usize,
    pub path: String,
    pub found: Found,
}

/// What a name resolved to.
#[derive(Clone, Copy)]
pub struct Target<'a> {
    pub file: &'a Arc<Interface>,
    /// The name inside the file's package.
    pub name: &'a str,
    pub symbol: &'a Symbol,
}

impl Target<'_> {
    pub fn full_name(&self) -> String {
        qualify(&self.file.package, self.name)
    }

    pub fn extendable(&self) -> Option<&Extendable> {
        self.file.extendable(self.symbol.element)
    }
}

#[derive(Clone, Copy, PartialEq)]
enum Wanted {
    Type,
    Option,
}

impl Scope {
    pub fn new(own: Arc<Interface>, imports: &dyn Imports) -> Self {
        let itself = Visible { file: Arc::clone(&own), path: String::new(), options_only: false };
        let mut scope = Self { files: vec![itself], unavailable: Vec::new() };
        let mut seen: FxHashSet<FileId> = FxHashSet::from_iter([own.id]);
        for (import, (path, kind)) in own.imports.iter().enumerate() {
            let mut pending = vec![(Arc::clone(&own), path.clone())];
            while let Some((from, path)) = pending.pop() {
                match imports.find(&from, &path) {
                    Found::File(file) if seen.insert(file.id) => {
                        let public = file.imports.iter().filter(|(_, kind)| *kind == ImportKind::Public);
                        pending.extend(public.map(|(path, _)| (Arc::clone(&file), path.clone())));
                        scope.files.push(Visible { file, path, options_only: *kind == ImportKind::Option });
                    }
                    Found::File(_) => {}
                    found => scope.unavailable.push(Unavailable { import, path, found }),
                }
            }
        }
        scope
    }

    pub fn own(&self) -> &Arc<Interface> {
        &self.files[0].file
    }

    /// Every visible file, the file itself first.
    pub fn files(&self) -> impl Iterator<Item = &Arc<Interface>> {
        self.files.iter().map(|visible| &visible.file)
    }

    /// The visible file that was imported as `path`.
    pub fn imported(&self, path: &str) -> Option<&Arc<Interface>> {
        self.files.iter().skip(1).find(|visible| visible.path == path).map(|visible| &visible.file)
    }

    /// Whether a name that resolves to nothing is certainly undefined.
    pub fn is_complete(&self) -> bool {
        self.unavailable.is_empty()
    }

    /// The type that `written` means inside the message or package `scope`.
    pub fn find_type(&self, scope: &str, written: &str) -> Option<Target<'_>> {
        self.lookup(scope, written, Wanted::Type)
    }

    /// The extension that `(written)` means inside the message or package `scope`.
    pub fn find_option(&self, scope: &str, written: &str) -> Option<Target<'_>> {
        self.lookup(scope, written, Wanted::Option).filter(|target| target.symbol.kind == SymbolKind::Extension)
    }

    /// Whether `full_name`, written without a leading dot inside `scope`, would mean something nearer.
    pub fn is_shadowed(&self, scope: &str, full_name: &str) -> bool {
        let first = full_name.split('.').next().unwrap_or_default();
        // A file that cannot be read is judged by its path, which usually follows its package.
        let in_missing =
            self.unavailable.iter().any(|missing| missing.path.split('/').skip(1).any(|part| part == first));
        in_missing || self.anchor(scope, full_name, Wanted::Option) != full_name
    }

    fn visible(&self, wanted: Wanted) -> impl Iterator<Item = &Arc<Interface>> {
        let usable = move |visible: &&Visible| wanted == Wanted::Option || !visible.options_only;
        self.files.iter().filter(usable).map(|visible| &visible.file)
    }

    fn find(&self, full_name: &str, wanted: Wanted) -> Option<Target<'_>> {
        self.visible(wanted).find_map(|file| file.symbol(full_name).map(|(name, symbol)| Target { file, name, symbol }))
    }

    fn lookup(&self, scope: &str, written: &str, wanted: Wanted) -> Option<Target<'_>> {
        match written.strip_prefix('.') {
            Some(full_name) => self.find(full_name, wanted),
            None => self.find(&self.anchor(scope, written, wanted), wanted),
        }
    }

    /// The full name that a relative name stands for. Its first part alone decides: the innermost
    /// scope that has one wins, even if the rest of the name is not in there.
    fn anchor(&self, scope: &str, written: &str, wanted: Wanted) -> String {
        let (first, rest) = written.split_at(written.find('.').unwrap_or(written.len()));
        let mut name = String::with_capacity(scope.len() + written.len() + 1);
        name.push_str(scope);
        while !name.is_empty() {
            let scope_length = name.len();
            name.push('.');
            name.push_str(first);
            let fits = match (self.find(&name, wanted).map(|target| target.symbol.kind), rest.is_empty()) {
                (Some(kind), true) => {
                    wanted == Wanted::Option || matches!(kind, SymbolKind::Message | SymbolKind::Enum)
                }
                (Some(kind), false) => kind != SymbolKind::Extension,
                (None, true) => false,
                (None, false) => self.visible(wanted).any(|file| file.is_in_package(&name)),
            };
            if fits {
                return name + rest;
            }
            name.truncate(name[..scope_length].rfind('.').unwrap_or(0));
        }
        name + written
    }
}
