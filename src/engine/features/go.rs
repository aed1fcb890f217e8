//! How protoc-gen-go interprets `api_level`, and which Go names it gives to fields and oneofs.

use rustc_hash::FxHashSet;

use super::table::go_api_level::{self, API_LEVEL_UNSPECIFIED, API_OPAQUE, API_OPEN};
use super::{Model, Value};
use crate::engine::syntax::{ElementId, Kind};

/// The method names that protoc-gen-go reserves on a message's struct, so that no field can take them.
const METHODS: [&str; 8] =
    ["Reset", "String", "ProtoMessage", "Marshal", "Unmarshal", "ExtensionRangeArray", "ExtensionMap", "Descriptor"];

impl Model<'_> {
    /// Returns the Go API level that takes effect on the element `id` if `api_level` resolves to `value` there. Returns
    /// `None` unless the element is the file or a message.
    pub(super) fn go_level(&self, id: ElementId, value: Value) -> Option<Value> {
        let level = if value == API_LEVEL_UNSPECIFIED { self.go_api } else { value };
        match self.outline[id].kind() {
            // In a file without types only the hybrid API is distinct: it adds a second Go file and build tags.
            Kind::File if level == API_OPAQUE && self.outline.types().next().is_none() => Some(API_OPEN),
            Kind::File | Kind::Message => Some(level),
            _ => None,
        }
    }

    /// Returns the Go names of the fields and oneofs of `message` that appear in its generated API. A name that is
    /// already taken, even by the synthetic oneof of a proto3 `optional` field, gets a trailing underscore.
    pub fn go_names(&self, message: ElementId) -> Vec<(ElementId, String)> {
        let (outline, hidden) = (self.outline, self.hidden_oneofs(message));
        let is_opaque = self.behaviour(message, go_api_level::ID) == Some(API_OPAQUE);
        let mut taken = GoStructNames(METHODS.map(str::to_owned).into_iter().collect());
        let mut names: Vec<(ElementId, String)> = Vec::new();
        let mut latest_parent = message;
        for id in self.fields_and_oneofs(message).filter(|&id| outline[id].is_own_field()) {
            let (name, parent) = (taken.for_field(&outline[id].name), outline[id].parent);
            // The opaque API names its accessors by other rules, and uses these names only for the cases of a oneof.
            if !is_opaque || outline.in_oneof(id) {
                names.push((id, name));
            }
            if let Ok(index) = hidden.binary_search_by_key(&id, |it| it.0) {
                taken.for_oneof(&hidden[index].1);
            } else if outline.in_oneof(id) && parent != latest_parent {
                names.push((parent, taken.for_oneof(&outline[parent].name)));
            }
            latest_parent = parent;
        }
        names
    }
}

/// The names in use in one Go struct.
struct GoStructNames(FxHashSet<String>);

impl GoStructNames {
    /// Takes an unused Go name for `field`, along with the name of its getter.
    fn for_field(&mut self, field: &str) -> String {
        let mut name = go_camel_case(field);
        while self.0.contains(&name) || self.0.contains(&format!("Get{name}")) {
            name.push('_');
        }
        self.0.extend([format!("Get{name}"), name.clone()]);
        name
    }

    /// Takes an unused Go name for `oneof`. protoc-gen-go assumes that a oneof has no getter, and even marks the
    /// getter's name as free.
    fn for_oneof(&mut self, oneof: &str) -> String {
        let mut name = go_camel_case(oneof);
        while !self.0.insert(name.clone()) {
            name.push('_');
        }
        self.0.remove(&format!("Get{name}"));
        name
    }
}

/// Converts a name as protoc-gen-go does: `top_speed` to `TopSpeed`, `line_1` to `Line_1` and `_id` to `XId`.
fn go_camel_case(name: &str) -> String {
    let mut result = String::with_capacity(name.len());
    let mut letters = name.chars().peekable();
    let mut is_in_word = false;
    while let Some(letter) = letters.next() {
        match letter {
            '_' if result.is_empty() => result.push('X'),
            '_' if letters.peek().is_some_and(char::is_ascii_lowercase) => {}
            _ if is_in_word => result.push(letter),
            _ => result.push(letter.to_ascii_uppercase()),
        }
        is_in_word = letter.is_ascii_alphabetic();
    }
    result
}
