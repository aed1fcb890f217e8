//! What has to be done, as values. They become sentences only in a printer.

use std::collections::{BTreeMap, BTreeSet};

use super::compatibility::Judgement;
use super::exports::CopyAction;
use super::quirks::Encounter;
use super::version_bumps::Raise;
use crate::engine::syntax::Edition;
use crate::tools::inventory::ToolUse;
use crate::tools::manifests::Location;
use crate::tools::table::Acceptance;

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Urgency {
    /// The project does not build without it.
    Blocking,
    /// It is an edit of the build that goes with the edits of the schemas.
    WithTheSchemas,
    /// Some installs may fail without it.
    Advisable,
}

pub enum Action {
    Raise(Raise),
    /// No release of a tool is known to accept the edition, or to accept it with `import`.
    Replace {
        tool_use: ToolUse,
        edition: Edition,
        import: Option<&'static str>,
        is_idle: bool,
        is_reported: bool,
    },
    /// It is about an export.
    Copy(CopyAction),
    /// A tool would generate code that does not compile.
    AvoidQuirk(Encounter),
    /// A copy of a file that ships with protoc is too old for `edition`.
    UpdateCopy {
        path: String,
        lack: Lack,
        edition: Edition,
    },
    /// protoc would warn about these deprecated features.
    DropFatalWarnings {
        at: Location,
        features: BTreeSet<String>,
    },
    /// buf's managed mode sets an option that editions reject.
    RemoveUtf8Override {
        at: Location,
    },
    /// Each label goes with the number of files that need it.
    AddBazelLabels {
        attribute: &'static str,
        labels: BTreeMap<String, usize>,
    },
}

/// What an old copy does not have.
pub enum Lack {
    Editions,
    Feature(String),
}

impl Action {
    pub fn urgency(&self) -> Urgency {
        match self {
            Self::Raise(raise) if raise.is_floor => Urgency::Advisable,
            Self::AddBazelLabels { .. } | Self::Copy(CopyAction::Offer { .. } | CopyAction::Renew(_)) => {
                Urgency::WithTheSchemas
            }
            _ => Urgency::Blocking,
        }
    }

    /// Whether the files have to stay as they are for as long as the project keeps its tools.
    pub fn is_dead_end(&self) -> bool {
        matches!(self, Self::Replace { .. } | Self::AvoidQuirk(_))
    }
}

/// One for each tool that rejects the edition, shown at its most telling use.
pub fn replacements(judgements: &[Judgement]) -> Vec<Action> {
    let mut rejecting: Vec<(&Judgement, Option<&'static str>)> = Vec::new();
    let weakness = |it: &Judgement| (it.tool_use.range().lowest().is_none(), it.tool_use.origin);
    for judgement in judgements {
        let Acceptance::Rejects { import } = judgement.acceptance else { continue };
        match rejecting.iter_mut().find(|(other, _)| other.tool_use.tool == judgement.tool_use.tool) {
            Some(known) if weakness(judgement) < weakness(known.0) => *known = (judgement, import),
            Some(_) => {}
            None => rejecting.push((judgement, import)),
        }
    }
    let action = |(it, import): (&Judgement, Option<&'static str>)| Action::Replace {
        tool_use: it.tool_use.clone(),
        edition: it.edition,
        import,
        is_idle: it.is_idle,
        is_reported: it.is_reported(),
    };
    rejecting.into_iter().map(action).collect()
}
