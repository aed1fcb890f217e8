//! What a file shows to its importers. This is all that stays in memory once a file is done.

use std::ops::RangeInclusive;

use rustc_hash::{FxHashMap, FxHashSet};

use super::{map_entry_name, qualify, within};
use crate::engine::syntax::{Element, ElementId, ImportKind, Kind, Outline, Shape};
use crate::engine::words::words;

/// Identifies a file for the length of a run.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct FileId(pub usize);

/// The part of a schema that its importers can see: its package, imports and symbols.
#[derive(Debug)]
pub struct Interface {
    pub id: FileId,
    /// The path to show to the user, with `/` between its parts.
    pub name: String,
    pub package: String,
    pub imports: Vec<(String, ImportKind)>,
    /// The file's messages, enums, services and extensions, keyed by full name without the package.
    symbols: FxHashMap<Box<str>, Symbol>,
    /// The values of the file's top-level enums, by name. Their names belong to the package, not to the enum.
    top_level_values: FxHashMap<Box<str>, ElementId>,
    extendable: FxHashMap<ElementId, Extendable>,
    /// Whether the file has `optimize_for = LITE_RUNTIME`.
    pub is_lite: bool,
    /// Whether the file may extend `FeatureSet`, judging by the names in its `extend` blocks.
    pub defines_features: bool,
    /// Whether any element of the file has the option `feature_support`, which limits it to certain editions.
    pub has_lifetimes: bool,
}

/// A declaration that other files can refer to by name.
#[derive(Clone, Copy, Debug)]
pub struct Symbol {
    pub element: ElementId,
    pub kind: SymbolKind,
    pub exposure: Exposure,
}

words! {
    pub enum SymbolKind {
        Message = "message",
        Enum = "enum",
        Service = "service",
        Extension = "extension",
        /// The entry message that protoc declares for a map field. [`Symbol::element`] is then the map field.
        MapEntry = "map entry",
    }
}

impl SymbolKind {
    pub fn is_message(self) -> bool {
        matches!(self, Self::Message | Self::MapEntry)
    }

    /// Returns the kind of symbol that `element` declares, or `None` if other files cannot refer to the element.
    pub fn of(element: &Element) -> Option<Self> {
        match &element.shape {
            Shape::Message(_) => Some(Self::Message),
            Shape::Enum(_) => Some(Self::Enum),
            Shape::Service => Some(Self::Service),
            Shape::Field(field) => field.extend.map(|_| Self::Extension),
            _ => None,
        }
    }
}

/// The properties of a symbol that depend on features and that importers can observe.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Exposure {
    pub exported: bool,
    /// Whether the symbol is a closed enum.
    pub closed: bool,
}

/// The facts about a message with extension ranges that are needed to validate its extensions.
#[derive(Debug, Default)]
pub struct Extendable {
    pub ranges: Vec<RangeInclusive<i64>>,
    /// The names of the extended message's own fields and oneofs.
    pub member_names: FxHashSet<String>,
    pub is_message_set: bool,
}

impl Interface {
    /// The name shown for a schema that has no path, such as one read from standard input.
    pub const UNNAMED: &str = "<stdin>";

    pub fn new(id: FileId, name: String, outline: &Outline, exposure: impl Fn(ElementId) -> Exposure) -> Self {
        let mut symbols: FxHashMap<Box<str>, Symbol> = FxHashMap::default();
        let mut scopes: Vec<String> = vec![String::new(); outline.elements.len()];
        let mut top_level_values: FxHashMap<Box<str>, ElementId> = FxHashMap::default();
        for (id, element) in outline.iter() {
            if element.is_map() {
                let name = qualify(&scopes[element.parent.index()], &map_entry_name(&element.name));
                symbols.insert(name.into(), Symbol { element: id, kind: SymbolKind::MapEntry, exposure: exposure(id) });
            } else if element.kind() == Kind::EnumValue && outline.is_top_level(element.parent) {
                top_level_values.insert(element.name.as_str().into(), id);
            }
            let Some(kind) = SymbolKind::of(element) else { continue };
            let name = qualify(&scopes[element.parent.index()], &element.name);
            symbols.insert(name.as_str().into(), Symbol { element: id, kind, exposure: exposure(id) });
            scopes[id.index()] = name;
        }
        let mut options = outline.elements.iter().flat_map(|element| &element.options);
        Self {
            id,
            name,
            package: outline.package_name().to_owned(),
            imports: outline.imports.iter().map(|import| (import.path.clone(), import.kind)).collect(),
            symbols,
            top_level_values,
            extendable: extendable(outline),
            is_lite: outline.file().option_word("optimize_for") == Some("LITE_RUNTIME"),
            defines_features: outline.extends.iter().any(|extend| extend.extendee.written().ends_with("FeatureSet")),
            has_lifetimes: options.any(|option| option.name[0].is("feature_support")),
        }
    }

    /// Returns the symbol called `full_name`, together with that name without the package.
    pub fn symbol(&self, full_name: &str) -> Option<(&str, &Symbol)> {
        self.symbols.get_key_value(within(&self.package, full_name)?).map(|(name, symbol)| (&**name, symbol))
    }

    /// Returns the full name of each symbol without the package, such as `Order.Line`.
    pub fn names(&self) -> impl Iterator<Item = &str> {
        self.symbols.keys().map(|name| &**name)
    }

    pub fn top_level_values(&self) -> impl Iterator<Item = &str> {
        self.top_level_values.keys().map(|name| &**name)
    }

    /// Returns the element called `full_name`, if it is a symbol or a value of a top-level enum.
    pub fn declaration(&self, full_name: &str) -> Option<ElementId> {
        let name = within(&self.package, full_name)?;
        self.symbols.get(name).map(|symbol| symbol.element).or_else(|| self.top_level_values.get(name).copied())
    }

    /// Returns the full name of a symbol that the relative name `written` could mean from some scope: `a.b.C` for
    /// `b.C`.
    pub fn symbol_ending_in(&self, written: &str) -> Option<String> {
        let ending = format!(".{}", written.trim_start_matches('.'));
        let full_names = self.names().map(|name| qualify(&self.package, name));
        full_names.filter(|name| name.ends_with(&ending) || *name == ending[1..]).min()
    }

    /// Returns the file's package and the enclosing packages, outermost first: `a`, `a.b`, `a.b.c`.
    pub fn packages(&self) -> impl Iterator<Item = &str> {
        let enclosing = self.package.match_indices('.').map(|(dot, _)| &self.package[..dot]);
        enclosing.chain([self.package.as_str()]).filter(|name| !name.is_empty())
    }

    /// Whether the file's package is `name` or a subpackage of `name`.
    pub fn is_in_package(&self, name: &str) -> bool {
        self.package.strip_prefix(name).is_some_and(|rest| rest.is_empty() || rest.starts_with('.'))
    }

    pub fn extendable(&self, message: ElementId) -> Option<&Extendable> {
        self.extendable.get(&message)
    }

    /// Whether replacing this interface with `new` could affect an importer: a symbol is gone or no longer exported, or
    /// an enum changes between open and closed.
    pub fn matters_to_importers(&self, new: &Self) -> bool {
        self.symbols.iter().any(|(name, old)| {
            new.symbols.get(name).is_none_or(|new| {
                old.exposure.closed != new.exposure.closed || (old.exposure.exported && !new.exposure.exported)
            })
        })
    }
}

fn extendable(outline: &Outline) -> FxHashMap<ElementId, Extendable> {
    let mut found: FxHashMap<ElementId, Extendable> = FxHashMap::default();
    for element in &outline.elements {
        if let Shape::ExtensionRange(ranges) = &element.shape {
            let (message, max) = (found.entry(element.parent).or_default(), outline[element.parent].max_number());
            message.ranges.extend(ranges.iter().map(|range| range.first..=range.last.unwrap_or(max)));
            message.is_message_set = outline[element.parent].option_is_true("message_set_wire_format");
        }
    }
    if !found.is_empty() {
        for (id, element) in outline.iter() {
            let is_member = element.kind() == Kind::Oneof || element.is_own_field();
            if is_member && let Some(message) = found.get_mut(&outline.scope(id)) {
                message.member_names.insert(element.name.clone());
            }
        }
    }
    found
}
