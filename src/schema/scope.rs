//! The files that one file can see, and protoc's name lookup among them.

use std::cell::RefCell;
use std::sync::Arc;

use rustc_hash::{FxHashMap, FxHashSet};

use super::interface::Symbol;
use super::{Extendable, FileId, Found, Imports, Interface, SymbolKind, qualify};
use crate::syntax::ImportKind;

pub struct Scope {
    /// The file itself, its imports, and whatever those import publicly.
    files: Vec<Visible>,
    /// The imports that could not be used.
    pub unavailable: Vec<Unavailable>,
    /// The last part of the name of each symbol inside one of the file's messages.
    nested_names: FxHashSet<String>,
    /// The lookups that reached the package, for types and for options. Most names recur.
    from_package: [RefCell<Lookups>; 2],
}

/// From a name as written to the place in `files` and the full name of what it means.
type Lookups = FxHashMap<String, Option<(usize, String)>>;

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

impl<'a> Target<'a> {
    fn in_file(file: &'a Arc<Interface>, full_name: &str) -> Option<Self> {
        file.symbol(full_name).map(|(name, symbol)| Self { file, name, symbol })
    }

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
        let nested_names = own.names().filter_map(|name| Some(name.rsplit_once('.')?.1.to_owned())).collect();
        let mut scope =
            Self { files: vec![itself], unavailable: Vec::new(), nested_names, from_package: Default::default() };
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

    /// Whether `full_name`, written without a leading dot inside `scope`, could mean something nearer.
    pub fn may_be_shadowed(&self, scope: &str, full_name: &str) -> bool {
        // A missing import could declare anything, and a one-word name yields even to a field.
        let is_in_doubt = !self.is_complete() || !full_name.contains('.');
        (is_in_doubt && !scope.is_empty())
            || self.anchor_in_messages(scope, full_name, Wanted::Option).is_some()
            || self.anchor_in_packages(full_name, Wanted::Option).is_some()
    }

    /// What the type name `written` would mean if every `import option` were a plain import.
    pub fn find_type_in_all(&self, scope: &str, written: &str) -> Option<Target<'_>> {
        self.lookup(scope, written, Wanted::Option).filter(|target| target.symbol.kind != SymbolKind::Extension)
    }

    fn visible(&self, wanted: Wanted) -> impl Iterator<Item = &Arc<Interface>> {
        let usable = move |visible: &&Visible| wanted == Wanted::Option || !visible.options_only;
        self.files.iter().filter(usable).map(|visible| &visible.file)
    }

    fn find(&self, full_name: &str, wanted: Wanted) -> Option<Target<'_>> {
        self.visible(wanted).find_map(|file| Target::in_file(file, full_name))
    }

    fn lookup(&self, scope: &str, written: &str, wanted: Wanted) -> Option<Target<'_>> {
        if let Some(full_name) = written.strip_prefix('.') {
            return self.find(full_name, wanted);
        }
        if let Some(full_name) = self.anchor_in_messages(scope, written, wanted) {
            return Target::in_file(self.own(), &full_name);
        }
        let mut known = self.from_package[wanted as usize].borrow_mut();
        if !known.contains_key(written) {
            let full_name = self.anchor_in_packages(written, wanted).unwrap_or_else(|| written.to_owned());
            let file =
                self.find(&full_name, wanted).and_then(|found| self.files().position(|it| it.id == found.file.id));
            known.insert(written.to_owned(), file.map(|file| (file, full_name)));
        }
        let (file, full_name) = known.get(written)?.as_ref()?;
        Target::in_file(&self.files[*file].file, full_name)
    }

    /// Only the file itself can declare anything inside its messages.
    fn anchor_in_messages(&self, scope: &str, written: &str, wanted: Wanted) -> Option<String> {
        let own = self.own();
        if !self.nested_names.contains(first_part(written)) {
            return None;
        }
        anchor(scope, own.package.len(), written, wanted, |name| {
            own.symbol(name).map(|(_, it)| Entity::Symbol(it.kind))
        })
    }

    fn anchor_in_packages(&self, written: &str, wanted: Wanted) -> Option<String> {
        anchor(&self.own().package, 0, written, wanted, |name| {
            let package = || self.files().any(|file| file.is_in_package(name)).then_some(Entity::Package);
            self.find(name, wanted).map(|target| Entity::Symbol(target.symbol.kind)).or_else(package)
        })
    }
}

fn first_part(name: &str) -> &str {
    &name[..name.bytes().position(|byte| byte == b'.').unwrap_or(name.len())]
}

enum Entity {
    Symbol(SymbolKind),
    Package,
}

/// The full name that a relative name stands for, looking outwards from `scope` while that is longer
/// than `outermost`. The first part alone decides: the innermost scope that has one wins, even if the
/// rest of the name is not in there.
fn anchor(
    scope: &str,
    outermost: usize,
    written: &str,
    wanted: Wanted,
    find: impl Fn(&str) -> Option<Entity>,
) -> Option<String> {
    let (first, rest) = written.split_at(first_part(written).len());
    let mut name = String::with_capacity(scope.len() + written.len() + 1);
    name.push_str(scope);
    while name.len() > outermost {
        let scope_length = name.len();
        name.push('.');
        name.push_str(first);
        let fits = match (find(&name), rest.is_empty()) {
            (Some(Entity::Symbol(kind)), true) => {
                wanted == Wanted::Option || matches!(kind, SymbolKind::Message | SymbolKind::Enum)
            }
            (Some(Entity::Symbol(kind)), false) => kind != SymbolKind::Extension,
            (Some(Entity::Package), is_whole_name) => !is_whole_name,
            (None, _) => false,
        };
        if fits {
            return Some(name + rest);
        }
        name.truncate(name.as_bytes()[..scope_length].iter().rposition(|&byte| byte == b'.').unwrap_or(0));
    }
    None
}
