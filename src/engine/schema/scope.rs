//! The files that one file can see, and protoc's name lookup among them.

use std::cell::RefCell;
use std::sync::Arc;

use rustc_hash::{FxHashMap, FxHashSet};

use super::file_set::{ImportSet, ImportedFile, LookupKey, Reexports};
use super::interface::Symbol;
use super::{Extendable, ImportLookup, Imports, Interface, SymbolKind, qualify, within};
use crate::engine::syntax::ImportKind;

/// A file together with the imported files that it can see. Looks up names among them.
pub struct ImportScope {
    /// The visible files: the file itself, then its imports, then their public imports. A file may be in several
    /// groups.
    groups: Vec<ImportGroup>,
    /// The imports that are missing, ambiguous or broken.
    pub unavailable: Vec<UnavailableImport>,
    /// The unqualified names of the symbols that are nested in the file's messages.
    nested_names: FxHashSet<String>,
    /// Caches the name lookups that continue outwards from the file's package, with one map for each [`LookupKind`].
    /// Most names recur.
    from_package: [RefCell<Lookups>; 4],
}

/// Maps a name as written to the declaring file and the full name, or to `None` if the name is undefined.
type Lookups = FxHashMap<String, Option<(FilePosition, String)>>;

/// Identifies a visible file: an index into `ImportScope::groups`, and an index into that group's members.
type FilePosition = (usize, usize);

struct ImportGroup {
    files: Arc<ImportSet>,
    /// Whether the files are imported with `import option`, so that only options can use them.
    options_only: bool,
}

/// A direct or re-exported import that is missing, ambiguous or broken.
pub struct UnavailableImport {
    /// The index of the file's own `import` statement that leads to the unavailable file, directly or through public
    /// imports.
    pub import: usize,
    pub path: String,
    pub found: ImportLookup,
}

/// The declaration that a name resolves to, and the file that has it.
#[derive(Clone, Copy)]
pub struct ResolvedSymbol<'a> {
    pub file: &'a Arc<Interface>,
    /// The symbol's full name without the package, such as `Order.Line`.
    pub name: &'a str,
    pub symbol: &'a Symbol,
}

impl<'a> ResolvedSymbol<'a> {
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

/// The position in which a type name is used.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum TypeRole {
    /// The type of a field or extension, or the value type of a map.
    Type,
    Extendee,
    Request,
    Response,
}

/// The kind of name being looked up. protoc's rules differ between the kinds.
#[derive(Clone, Copy, PartialEq)]
enum LookupKind {
    /// The type of a field. Only this lookup skips a nearer declaration that is not a type.
    FieldType,
    /// The message that an `extend` block extends, or the request or response type of an rpc.
    Message,
    /// The extension that a custom option names.
    Option,
    /// The message in the full name of a standard option: `FieldOptions` in `(google.protobuf.FieldOptions.packed)`.
    OptionOwner,
}

impl LookupKind {
    /// Whether this lookup can find a symbol of this `kind` in a file that is imported with `import option`.
    fn sees_option_import(self, kind: SymbolKind) -> bool {
        self == Self::OptionOwner || (self == Self::Option && kind == SymbolKind::Extension)
    }
}

impl ImportScope {
    pub fn new(own: Arc<Interface>, imports: &dyn Imports) -> Self {
        let nested_names = own.names().filter_map(|name| Some(name.rsplit_once('.')?.1.to_owned())).collect();
        let mut scope =
            Self { groups: Vec::new(), unavailable: Vec::new(), nested_names, from_package: Default::default() };
        let (mut plain, mut for_options) = (Vec::<ImportedFile>::new(), Vec::<ImportedFile>::new());
        let mut reexported: Vec<ImportGroup> = Vec::new();
        for (import, (path, kind)) in own.imports.iter().enumerate() {
            let (options_only, path) = (*kind == ImportKind::Option, path.clone());
            match imports.find(&own, &path) {
                ImportLookup::File(file) => {
                    if let Some(reexports) = Reexports::of(&file, imports) {
                        let unavailable = reexports.unavailable.iter().cloned();
                        scope.unavailable.extend(unavailable.map(|(path, found)| UnavailableImport {
                            import,
                            path,
                            found,
                        }));
                        reexported.push(ImportGroup { files: Arc::clone(&reexports.files), options_only });
                    }
                    if options_only { &mut for_options } else { &mut plain }.push(ImportedFile { file, path });
                }
                found => scope.unavailable.push(UnavailableImport { import, path, found }),
            }
        }
        let itself = vec![ImportedFile { file: own, path: String::new() }];
        for (members, options_only) in [(itself, false), (plain, false), (for_options, true)] {
            if !members.is_empty() {
                scope.groups.push(ImportGroup { files: Arc::new(ImportSet::new(members)), options_only });
            }
        }
        scope.groups.append(&mut reexported);
        scope
    }

    /// Returns the file whose scope this is.
    pub fn own(&self) -> &Arc<Interface> {
        &self.member((0, 0)).file
    }

    /// Returns every visible file, starting with the file itself. A file that is imported by several routes is
    /// repeated.
    pub fn files(&self) -> impl Iterator<Item = &Arc<Interface>> {
        self.groups.iter().flat_map(|group| &group.files.members).map(|member| &member.file)
    }

    /// The visible file that was imported as `path`.
    pub fn imported(&self, path: &str) -> Option<&Arc<Interface>> {
        self.others(LookupKey::Path(path)).find(|member| member.path == path).map(|member| &member.file)
    }

    /// Returns the visible files that may define features.
    pub fn feature_files(&self) -> impl Iterator<Item = &Arc<Interface>> {
        let sets = self.groups.iter().map(|group| &group.files);
        sets.flat_map(|set| set.feature_files.iter().map(|&place| &set.members[place].file))
    }

    /// The imported files that declare `full_name`.
    pub fn declarers(&self, full_name: &str) -> impl Iterator<Item = &Arc<Interface>> {
        let files = self.others(LookupKey::Declaration(full_name)).map(|member| &member.file);
        files.filter(move |file| file.declaration(full_name).is_some())
    }

    /// Returns the imported files whose package is `name` or a subpackage of `name`.
    pub fn in_package(&self, name: &str) -> impl Iterator<Item = &Arc<Interface>> {
        self.others(LookupKey::Package(name)).map(|member| &member.file).filter(move |file| file.is_in_package(name))
    }

    /// Whether every import was found, so that a name that does not resolve is certainly undefined.
    pub fn is_complete(&self) -> bool {
        self.unavailable.is_empty()
    }

    /// Resolves the field type `written` from inside the message or package `scope`.
    pub fn find_type(&self, scope: &str, written: &str) -> Option<ResolvedSymbol<'_>> {
        self.lookup(scope, written, LookupKind::FieldType)
    }

    /// Resolves the type name `written`, used in this `role`, from inside the message or package `scope`.
    pub fn find_as(&self, scope: &str, written: &str, role: TypeRole) -> Option<ResolvedSymbol<'_>> {
        if role == TypeRole::Type {
            self.find_type(scope, written)
        } else {
            self.lookup(scope, written, LookupKind::Message)
        }
    }

    /// Resolves the option name `(written)` to an extension, from inside the message or package `scope`.
    pub fn find_option(&self, scope: &str, written: &str) -> Option<ResolvedSymbol<'_>> {
        self.lookup(scope, written, LookupKind::Option).filter(|target| target.symbol.kind == SymbolKind::Extension)
    }

    /// Whether `full_name`, written without a leading dot inside `scope`, could resolve to a nearer declaration.
    pub fn may_be_shadowed(&self, scope: &str, full_name: &str) -> bool {
        // A missing import could declare anything, and even a field can shadow a one-word name.
        let is_in_doubt = !self.is_complete() || !full_name.contains('.');
        (is_in_doubt && !scope.is_empty())
            || self.anchor_in_messages(scope, full_name, LookupKind::Option).is_some()
            || self.anchor_in_packages(&self.own().package, full_name, LookupKind::Option).is_some()
    }

    /// Resolves the message in the full name of a standard option, such as `google.protobuf.FieldOptions`. The message
    /// may come from an `import option`.
    pub fn find_option_owner(&self, scope: &str, written: &str) -> Option<ResolvedSymbol<'_>> {
        self.lookup(scope, written, LookupKind::OptionOwner)
    }

    fn member(&self, (group, member): FilePosition) -> &ImportedFile {
        &self.groups[group].files.members[member]
    }

    /// Returns the visible files that may match `key`, with false positives.
    fn candidates(&self, key: LookupKey) -> impl Iterator<Item = FilePosition> {
        let groups = self.groups.iter().enumerate();
        groups.flat_map(move |(index, group)| group.files.candidates(key).map(move |member| (index, member)))
    }

    /// Returns the imported files that may match `key`, leaving out the file itself.
    fn others(&self, key: LookupKey) -> impl Iterator<Item = &ImportedFile> {
        self.candidates(key).map(|place| self.member(place)).filter(|member| member.file.id != self.own().id)
    }

    fn find(&self, full_name: &str, wanted: LookupKind) -> Option<(FilePosition, ResolvedSymbol<'_>)> {
        let mut found = self.candidates(LookupKey::Declaration(full_name)).filter_map(|place| {
            let target = ResolvedSymbol::in_file(&self.member(place).file, full_name)?;
            let is_seen = !self.groups[place.0].options_only || wanted.sees_option_import(target.symbol.kind);
            is_seen.then_some((place, target))
        });
        // Where an option's name is declared twice, the clash is the fault to report, and not the option.
        let is_extension = |(_, target): &(FilePosition, ResolvedSymbol)| target.symbol.kind == SymbolKind::Extension;
        let first = found.next()?;
        Some(if wanted == LookupKind::Option && !is_extension(&first) {
            found.find(is_extension).unwrap_or(first)
        } else {
            first
        })
    }

    fn lookup(&self, scope: &str, written: &str, wanted: LookupKind) -> Option<ResolvedSymbol<'_>> {
        if let Some(full_name) = written.strip_prefix('.') {
            return self.find(full_name, wanted).map(|(_, target)| target);
        }
        // The names in a literal are looked up from its message, which may be in another package.
        if scope != self.own().package && within(&self.own().package, scope).is_none() {
            let full_name = self.anchor_in_packages(scope, written, wanted);
            return self.find(full_name.as_deref().unwrap_or(written), wanted).map(|(_, target)| target);
        }
        if let Some(full_name) = self.anchor_in_messages(scope, written, wanted) {
            return ResolvedSymbol::in_file(self.own(), &full_name);
        }
        let mut known = self.from_package[wanted as usize].borrow_mut();
        if !known.contains_key(written) {
            let full_name = self.anchor_in_packages(&self.own().package, written, wanted);
            let full_name = full_name.unwrap_or_else(|| written.to_owned());
            let place = self.find(&full_name, wanted).map(|(place, _)| place);
            known.insert(written.to_owned(), place.map(|place| (place, full_name)));
        }
        let (place, full_name) = known.get(written)?.as_ref()?;
        ResolvedSymbol::in_file(&self.member(*place).file, full_name)
    }

    /// Expands `written` to a full name if its first part is declared in the message `scope` or in an enclosing
    /// message. Imports are not searched, since they cannot declare anything inside this file's messages.
    fn anchor_in_messages(&self, scope: &str, written: &str, wanted: LookupKind) -> Option<String> {
        let own = self.own();
        if !self.nested_names.contains(first_part(written)) {
            return None;
        }
        anchor(scope, own.package.len(), written, wanted, |name| {
            own.symbol(name).map(|(_, it)| NamedEntity::Symbol(it.kind))
        })
    }

    /// Expands `written` to a full name if its first part is declared in `package` or in an enclosing package other
    /// than the root.
    fn anchor_in_packages(&self, package: &str, written: &str, wanted: LookupKind) -> Option<String> {
        anchor(package, 0, written, wanted, |name| {
            let is_package =
                || self.candidates(LookupKey::Package(name)).any(|place| self.member(place).file.is_in_package(name));
            let symbol = self.find(name, wanted).map(|(_, target)| NamedEntity::Symbol(target.symbol.kind));
            symbol.or_else(|| is_package().then_some(NamedEntity::Package))
        })
    }
}

fn first_part(name: &str) -> &str {
    &name[..name.bytes().position(|byte| byte == b'.').unwrap_or(name.len())]
}

/// The thing that a full name denotes.
enum NamedEntity {
    Symbol(SymbolKind),
    Package,
}

/// Expands the relative name `written` to a full name, trying `scope` and then each enclosing scope whose name is
/// longer than `outermost` bytes. As in protoc, the innermost scope that declares the first part of `written` wins,
/// even if the rest of the name is not declared there.
fn anchor(
    scope: &str,
    outermost: usize,
    written: &str,
    wanted: LookupKind,
    find: impl Fn(&str) -> Option<NamedEntity>,
) -> Option<String> {
    let (first, rest) = written.split_at(first_part(written).len());
    let mut name = String::with_capacity(scope.len() + written.len() + 1);
    name.push_str(scope);
    while name.len() > outermost {
        let scope_length = name.len();
        name.push('.');
        name.push_str(first);
        let fits = match (find(&name), rest.is_empty()) {
            (Some(_), true) if wanted != LookupKind::FieldType => true,
            (Some(NamedEntity::Symbol(kind)), true) => kind.is_message() || kind == SymbolKind::Enum,
            (Some(NamedEntity::Symbol(kind)), false) => kind != SymbolKind::Extension,
            (Some(NamedEntity::Package), is_whole_name) => !is_whole_name,
            (None, _) => false,
        };
        if fits {
            return Some(name + rest);
        }
        name.truncate(name.as_bytes()[..scope_length].iter().rposition(|&byte| byte == b'.').unwrap_or(0));
    }
    None
}
