//! Change specs: the stored form of changes. Its schema is `proto/protolift/v1/change_spec.proto`.

#[cfg(feature = "cli")]
mod encoding;
mod messages;
mod record;

#[cfg(feature = "cli")]
pub use encoding::{Encoding, decode, encode};
pub use messages::{ActionKind, ChangeFile, ChangeSpec, FeatureValue, ModifyFeature};
pub use record::{record, replay};

use std::collections::BTreeSet;

use crate::engine::diagnostic::{Code, Diagnostic};
use crate::engine::features::Hazard;

/// The newest version of the change spec format. Every older version has to stay readable.
pub const FORMAT_VERSION: u32 = 1;

impl ChangeSpec {
    /// Creates a spec that replays the recorded changes of exactly these files, in this order.
    pub fn concrete(files: Vec<ChangeFile>, allowed: &BTreeSet<Hazard>) -> Self {
        let flag = |hazard: Hazard| allowed.contains(&hazard).then_some(true);
        Self {
            format_version: Some(FORMAT_VERSION),
            actions: files
                .into_iter()
                .map(|file| messages::Action { kind: Some(ActionKind::ChangeFile(file)) })
                .collect(),
            allow_wire: flag(Hazard::Wire),
            allow_text: flag(Hazard::Text),
            allow_json: flag(Hazard::Json),
        }
    }

    pub fn allowed(&self) -> BTreeSet<Hazard> {
        Hazard::chosen([self.allow_wire(), self.allow_text(), self.allow_json()])
    }
}

/// Returns the error for a spec whose changes do not fit a file, because the spec is stale or was edited wrongly.
pub fn misfit(why: &str) -> Diagnostic {
    Diagnostic::error(
        Code::Spec,
        format!("the spec does not fit this file: {why}"),
        "emit the spec again from the current files, or correct it",
    )
}

/// Returns the error for a spec that cannot be parsed or understood.
pub fn malformed(why: impl std::fmt::Display) -> Diagnostic {
    let remedy = "correct it against docs/change-specs.md; a spec from a newer protolift needs that version";
    Diagnostic::error(Code::Spec, format!("cannot use this change spec: {why}"), remedy)
}
