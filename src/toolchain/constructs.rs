//! The parts of a schema that some tool reads by their spelling and not by their meaning.

use crate::features::{FieldType, Model};
use crate::syntax::{Edition, ElementId, Label};
use crate::words::words;

words! {
    pub enum Construct {
        /// A proto3 field with the label `optional` that is no message.
        Proto3Optional = "proto3-optional",
        /// A repeated field that takes its encoding from the file in one version and not in the other.
        InheritedEncoding = "inherited-encoding",
    }
}

impl Construct {
    /// What to call one such element.
    pub fn noun(self) -> &'static str {
        match self {
            Self::Proto3Optional => "`optional` field",
            Self::InheritedEncoding => "repeated field",
        }
    }
}

/// The elements of `old` that are each of `wanted` and that `new` spells in another way. None has an empty list.
pub fn sightings(old: &Model, new: &Model, wanted: &[Construct]) -> Vec<(Construct, Vec<ElementId>)> {
    let leaves_proto3 = old.edition() == Edition::Proto3 && !new.edition().is_legacy();
    let elements = |construct: Construct| {
        let fields = old.outline.fields().filter(|&(id, field)| {
            construct == Construct::Proto3Optional
                && leaves_proto3
                && field.label() == Some(Label::Optional)
                && old.field_type(id) != FieldType::Message
        });
        (construct, fields.map(|(id, _)| id).collect::<Vec<ElementId>>())
    };
    wanted.iter().copied().map(elements).filter(|(_, elements)| !elements.is_empty()).collect()
}
