//! The checks that upb, the runtime behind Python's generated code, makes of JSON names as it loads a file.
//!
//! They are not protoc's, so a file can compile and then fail on import.

use std::borrow::Cow;

use rustc_hash::FxHashSet;

use super::lint_results::JsonClash;
use super::table::json_format;
use super::{LegacyOption, Model, Value, json_name};
use crate::engine::syntax::{ElementId, Kind};

#[derive(Clone, Copy, PartialEq, Eq)]
enum Clash {
    /// A JSON name is the name of a oneof or of an earlier field. `LEGACY_BEST_EFFORT` lets it pass.
    WithName,
    /// Two fields have one JSON name. Only the deprecated option lets it pass.
    OfJsonNames,
}

impl Model<'_> {
    /// Whether protoc or upb finds a clash among the JSON names of the element's fields.
    pub fn has_json_clash(&self, id: ElementId) -> bool {
        self.json_clash(id) != JsonClash::None || self.clash_in_upb(id).is_some()
    }

    /// Whether upb would refuse to load the element if its `json_format` were `format`.
    pub fn fails_to_load(&self, id: ElementId, format: Value) -> bool {
        !LegacyOption::JsonConflicts.is_true_on(&self.outline[id])
            && self.clash_in_upb(id).is_some_and(|clash| clash == Clash::OfJsonNames || format == json_format::ALLOW)
    }

    fn clash_in_upb(&self, message: ElementId) -> Option<Clash> {
        let outline = self.outline;
        if outline[message].kind() != Kind::Message {
            return None;
        }
        let members = self.fields_and_oneofs(message).map(|id| &outline[id]);
        // Among fields with default JSON names, protoc finds every clash that upb does.
        let is_plain = members.clone().all(|it| it.kind() == Kind::Field && it.option("json_name").is_none());
        if is_plain && self.json_clash(message) == JsonClash::None {
            return None;
        }
        let hidden = self.hidden_oneofs(message);
        let oneofs = members.clone().filter(|it| it.kind() == Kind::Oneof).map(|it| &it.name);
        let mut names: FxHashSet<&[u8]> = oneofs.chain(hidden.iter().map(|it| &it.1)).map(String::as_bytes).collect();
        let mut json_names: FxHashSet<Cow<[u8]>> = FxHashSet::default();
        let mut found: Option<Clash> = None;
        for field in members.filter(|it| it.kind() == Kind::Field) {
            let in_json = json_name(field);
            if names.contains(&*in_json) {
                found = Some(Clash::WithName);
            }
            if !json_names.insert(in_json) {
                return Some(Clash::OfJsonNames);
            }
            names.insert(field.name.as_bytes());
        }
        found
    }
}
