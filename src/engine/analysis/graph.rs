//! The symbol graph: every message, enum, service and extension in a set of files, and the types that each refers to.

use std::ops::Range;

use rustc_hash::{FxHashMap, FxHashSet};

use crate::engine::features::{Model, is_enum_namespace, java};
use crate::engine::finding::Locator;
use crate::engine::passes::tighten::TypeUsage;
use crate::engine::schema::{FileId, ImportLookup, Imports, SymbolKind};
use crate::engine::syntax::{Edition, ElementId, ImportKind};

/// A message, enum, service or extension in the symbol graph.
pub struct SymbolNode {
    pub name: String,
    pub kind: SymbolKind,
    pub line: usize,
    /// Whether other files can use the symbol. Services and extensions count as exported.
    pub exported: bool,
    /// Whether the symbol is an enum directly inside a top-level message with `reserved 1 to max`, which serves only as
    /// a namespace. `STRICT` visibility allows exporting such a nested enum, provided that the message is local.
    pub in_enum_namespace: bool,
    /// The index of the symbol's file in `SymbolGraph::files`.
    pub file: usize,
    /// The index in `SymbolGraph::symbols` of the top-level symbol that encloses this one, or its own index if it is
    /// top-level.
    pub top: usize,
    pub uses: Vec<SymbolUse>,
    /// The files, other than the symbol's own, that define the custom options set on this symbol or on its members,
    /// such as its fields. A nested symbol has its own list.
    pub option_files: Vec<FileId>,
    element: ElementId,
}

/// A reference to a message or enum from a field, an extension or an rpc. An extension refers to its extendee too.
pub struct SymbolUse {
    /// The index of the referenced type in `SymbolGraph::symbols`.
    pub to: usize,
    /// The name of the field or rpc that holds the reference. Empty if an extension holds it, since an extension is a
    /// symbol and not a member of one.
    pub member: String,
    pub line: usize,
    target: (FileId, ElementId),
}

pub struct FileNode {
    pub id: FileId,
    pub name: String,
    pub package: String,
    pub edition: Edition,
    /// The range of `SymbolGraph::symbols` that this file declares.
    pub symbols: Range<usize>,
    /// The files that this file imports directly and that were found. Leaves out `import option`, which generated code
    /// does not depend on.
    pub imports: Vec<FileId>,
    /// The other files that define the custom options which this file sets at file level.
    pub option_files: Vec<FileId>,
    /// The last component of each type name in the file that could not be resolved: `Money` for `shop.Money`.
    unresolved: Vec<String>,
    /// The short names of the fields that the file's custom options set to a string which is not UTF-8.
    non_utf8_option_fields: Vec<String>,
    /// The file's `java_package` option, or else its protobuf package.
    java_package: String,
    /// The current name of the file's Java outer class, and then the name that the class would get from the default of
    /// edition 2024. The two are equal if the author chose the name, or if a type of the file has the new name.
    java_outer_classes: [String; 2],
}

/// One file's symbols and references, collected separately before they are linked into the symbol graph.
pub struct FileSymbols {
    file: FileNode,
    symbols: Vec<SymbolNode>,
}

impl FileSymbols {
    pub fn new(model: &Model, imports: &dyn Imports, locator: &Locator) -> Self {
        let (outline, links, own) = (model.outline, &model.links, model.links.scope.own());
        let plain = own.imports.iter().filter(|(_, kind)| *kind != ImportKind::Option);
        let (outer_class, unpinned) = (java::outer_class(model), java::unpinned_outer_class(model));
        let is_name_taken = unpinned != outer_class && java::is_type_name(model, &unpinned);
        let mut file = FileNode {
            id: own.id,
            name: own.name.clone(),
            package: own.package.clone(),
            edition: outline.edition,
            symbols: 0..0,
            imports: plain
                .filter_map(
                    |(path, _)| if let ImportLookup::File(it) = imports.find(own, path) { Some(it.id) } else { None },
                )
                .collect(),
            option_files: Vec::new(),
            unresolved: Vec::new(),
            non_utf8_option_fields: outline.fields_with_non_utf8_options().map(str::to_owned).collect(),
            java_package: java::package(model),
            java_outer_classes: [outer_class.clone(), if is_name_taken { outer_class } else { unpinned }],
        };
        let mut symbols: Vec<SymbolNode> = Vec::new();
        // For each element, the index in `symbols` of the element itself if it is a symbol, or else of the innermost
        // symbol around it.
        let mut owners: Vec<Option<usize>> = Vec::with_capacity(outline.elements.len());
        for (id, element) in outline.iter() {
            let around = owners.get(element.parent.index()).copied().flatten();
            let kind = SymbolKind::of(element);
            let owner = kind.map(|_| symbols.len()).or(around);
            owners.push(owner);
            if let Some(kind) = kind {
                symbols.push(SymbolNode {
                    name: outline.full_name(id),
                    kind,
                    line: locator.line(element.name_span.start()),
                    exported: element.type_decl().is_none() || model.is_exported(id),
                    in_enum_namespace: kind == SymbolKind::Enum && is_enum_namespace(outline, element.parent),
                    file: 0,
                    top: around.map_or(symbols.len(), |parent| symbols[parent].top),
                    uses: Vec::new(),
                    option_files: Vec::new(),
                    element: id,
                });
            }
            let option_files = owner.map_or(&mut file.option_files, |owner| &mut symbols[owner].option_files);
            for part in element.options.iter().flat_map(|option| &option.name).filter(|part| part.is_extension) {
                if let Some(definer) =
                    links.scope.find_option(links.option_scope(id), &part.text).map(|target| target.file.id)
                    && definer != own.id
                    && !option_files.contains(&definer)
                {
                    option_files.push(definer);
                }
            }
            for reference in links.references_from(id) {
                match reference.target.zip(owner) {
                    Some((target, owner)) => symbols[owner].uses.push(SymbolUse {
                        to: 0,
                        member: if kind.is_some() { String::new() } else { element.name.clone() },
                        line: locator.line(reference.written.span.start()),
                        target: (target.file.id, target.symbol.element),
                    }),
                    None => file.unresolved.extend(reference.written.written().rsplit('.').next().map(str::to_owned)),
                }
            }
        }
        Self { file, symbols }
    }

    /// Returns the files that this file imports, except by `import option`. The symbol graph has to include them too.
    pub fn needed_files(&self) -> impl Iterator<Item = FileId> {
        self.file.imports.iter().copied()
    }
}

/// The messages, enums, services and extensions of a set of files, and the references between them.
pub struct SymbolGraph {
    /// The files of the graph, sorted by name.
    pub files: Vec<FileNode>,
    pub symbols: Vec<SymbolNode>,
    indexes: FxHashMap<FileId, usize>,
}

impl SymbolGraph {
    pub fn new(mut files: Vec<FileSymbols>) -> Self {
        files.sort_by(|a, b| a.file.name.cmp(&b.file.name));
        let mut graph = Self { files: Vec::new(), symbols: Vec::new(), indexes: FxHashMap::default() };
        let mut places: FxHashMap<(FileId, ElementId), usize> = FxHashMap::default();
        for (index, FileSymbols { file, symbols }) in files.into_iter().enumerate() {
            let first = graph.symbols.len();
            places.extend((first..).zip(&symbols).map(|(place, symbol)| ((file.id, symbol.element), place)));
            graph.symbols.extend(symbols.into_iter().map(|symbol| SymbolNode {
                file: index,
                top: first + symbol.top,
                ..symbol
            }));
            graph.indexes.insert(file.id, index);
            graph.files.push(FileNode { symbols: first..graph.symbols.len(), ..file });
        }
        for symbol in &mut graph.symbols {
            // An rpc whose request and response have the same type counts as one use of that type.
            symbol.uses.dedup_by(|a, b| (a.target, &a.member) == (b.target, &b.member));
            symbol.uses.retain(|it| places.contains_key(&it.target));
            symbol.uses.iter_mut().for_each(|it| it.to = places[&it.target]);
        }
        graph
    }

    /// Returns the index of `file` in `files`, if the graph includes it.
    pub fn index_of(&self, file: FileId) -> Option<usize> {
        self.indexes.get(&file).copied()
    }

    /// Returns every reference to a type in the graph, paired with the symbol that makes the reference.
    pub fn uses(&self) -> impl Iterator<Item = (&SymbolNode, &SymbolUse)> {
        self.symbols.iter().flat_map(|symbol| symbol.uses.iter().map(move |it| (symbol, it)))
    }

    /// Returns which types are referred to from outside their own file, the type names that could not be resolved, and
    /// the fields that a custom option sets to a string which is not UTF-8. Leaves `java_clashes` empty.
    pub fn usage(&self) -> TypeUsage {
        let mut usage = TypeUsage::default();
        for (user, reference) in self.uses().filter(|(user, reference)| user.file != self.symbols[reference.to].file) {
            usage
                .first_use
                .entry(reference.target)
                .or_insert_with(|| format!("{}:{}", self.files[user.file].name, reference.line));
        }
        usage.non_utf8_option_fields.extend(self.files.iter().flat_map(|file| &file.non_utf8_option_fields).cloned());
        usage.unresolved.extend(self.files.iter().flat_map(|file| &file.unresolved).cloned());
        usage
    }

    /// Returns the top-level types and services, and the outer classes (as `ElementId::FILE`), that could get the same
    /// Java class name as another file's class in the same Java package, once edition 2024 un-nests the types and
    /// renames the outer classes. Classes that already have the same name today do not count.
    pub fn java_clashes(&self) -> FxHashSet<(FileId, ElementId)> {
        let mut classes: FxHashMap<(&str, &str), Vec<JavaClass>> = FxHashMap::default();
        for file in &self.files {
            let [current, unpinned] = file.java_outer_classes.each_ref().map(String::as_str);
            let mut add = |name, moving, identity| {
                classes.entry((&file.java_package, name)).or_default().push(JavaClass {
                    file: file.id,
                    moving,
                    identity,
                });
            };
            add(unpinned, Some(ElementId::FILE), (None, current));
            // The file may keep its outer class, for example because it is not among those that change.
            add(current, None, (None, current));
            let top_level = file.symbols.clone().filter(|&index| self.symbols[index].top == index);
            for symbol in top_level.map(|index| &self.symbols[index]).filter(|it| it.kind != SymbolKind::Extension) {
                let name = symbol.name.rsplit('.').next().unwrap_or_default();
                add(name, Some(symbol.element), (Some(file.package.as_str()), name));
            }
        }
        let is_clash = |namesakes: &Vec<JavaClass>| {
            let first = &namesakes[0];
            namesakes.iter().any(|it| it.file != first.file) && namesakes.iter().any(|it| it.identity != first.identity)
        };
        classes.into_values().filter(is_clash).flatten().filter_map(|it| Some((it.file, it.moving?))).collect()
    }
}

/// A top-level Java class that a file would or might have under the defaults of edition 2024.
struct JavaClass<'a> {
    file: FileId,
    /// The type, or `FILE` for the outer class, that gets this class through a new default. `None` if no default does.
    moving: Option<ElementId>,
    /// A type's protobuf package and name, or `None` and an outer class's current name. Two classes that agree in
    /// this cannot be compiled together today either, so the new defaults are not what makes them clash.
    identity: (Option<&'a str>, &'a str),
}
