//! What generators and runtimes make of a file beyond its declarations and features.

use super::{Aspect, Comparison, Pair};
use crate::engine::features::table::json_format;
use crate::engine::features::{LegacyOption, Model, java_class};
use crate::engine::syntax::{Element, ElementId, Kind};

impl Comparison<'_> {
    /// Compares what generators and runtimes derive from the file: Java's outer class, Go's names, `STRING_PIECE`, and
    /// whether upb loads each message.
    pub(super) fn readers(&mut self) {
        let (before, after) = (java_class::outer_class(self.old), java_class::outer_class(self.new));
        if before != after && !self.old.managed_java.names_outer_class {
            self.differ(self.pairs[0], Aspect::JavaOuterClass, before, after);
        }
        for index in 0..self.pairs.len() {
            let pair = self.pairs[index];
            match self.old.outline[pair.0].kind() {
                Kind::Message => {
                    self.loading(pair);
                    self.go_names(pair);
                }
                Kind::Field => self.string_piece(pair),
                _ => {}
            }
        }
    }

    fn loading(&mut self, pair: Pair) {
        let fails = |model: &Model, id: ElementId| model.fails_to_load(id, model.resolved(id, json_format::ID));
        if fails(self.new, pair.1) && !fails(self.old, pair.0) {
            self.differ(pair, Aspect::Loading, "fine", "refused for a clash of JSON names");
        }
    }

    /// Compares the Go names of a message's members. With the same members, only gaining or losing the synthetic oneof
    /// of a proto3 `optional` field can change them.
    fn go_names(&mut self, pair: Pair) {
        let (old, new) = (self.old, self.new);
        let has_hidden = |model: &Model, id: ElementId| model.members(id).iter().any(|&it| model.has_hidden_oneof(it));
        if !has_hidden(old, pair.0) && !has_hidden(new, pair.1) {
            return;
        }
        let mut new_names = new.go_names(pair.1);
        new_names.sort();
        for (id, before) in old.go_names(pair.0) {
            let Ok(at) = self.pairs.binary_search_by_key(&id, |pair| pair.0) else { continue };
            let found = new_names.binary_search_by_key(&self.pairs[at].1, |named| named.0);
            if let Some(after) = found.ok().map(|index| &new_names[index].1).filter(|&after| *after != before) {
                self.differ(self.pairs[at], Aspect::GoName, before, after);
            }
        }
    }

    fn string_piece(&mut self, pair: Pair) {
        let ctype = |field: &Element| match LegacyOption::Ctype.on(field).and_then(|option| option.value.word()) {
            Some("STRING_PIECE") => "STRING_PIECE",
            _ => "none",
        };
        let (before, after) = (ctype(&self.old.outline[pair.0]), ctype(&self.new.outline[pair.1]));
        if before != after {
            self.differ(pair, Aspect::StringPiece, before, after);
        }
    }
}
