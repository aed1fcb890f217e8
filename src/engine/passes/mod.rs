//! The passes: a resolved file in, changes out. Pure, and blind to whitespace.

mod copy;
pub mod downgrade;
mod imports;
mod janitor;
mod java_files;
mod legacy;
pub mod modify;
mod package;
mod pattern;
mod pins;
mod placement;
mod planner;
mod proto3;
mod refusal;
mod syntax_choice;
pub mod tighten;
pub mod upgrade;

pub use janitor::janitor;
pub use legacy::group_obstacle;
pub use package::Package;
pub use pattern::Pattern;
pub use syntax_choice::to_fitting_syntax;

use crate::engine::change::{Plan, Promise};
use crate::engine::diagnostic::{Code, Diagnostic};
use crate::engine::features::{Catalog, FeatureId, FeatureQuery, Generation, GoApi, Languages, ManagedJava};
use crate::engine::syntax::Edition;
use crate::engine::words::{Word, words};

/// A plan, or the reasons why there is none.
pub type Planned = Result<Plan, Vec<Diagnostic>>;

/// What is known about the code that is generated from a file.
#[derive(Clone, Debug, Default)]
pub struct Codegen {
    pub languages: Languages,
    pub go_api: GoApi,
    pub managed_java: ManagedJava,
    pub encoding_placement: EncodingPlacement,
    /// Whether some is generated from a copy in proto2 or proto3, which has to say all that the original did.
    pub has_legacy_copy: bool,
}

impl Codegen {
    pub fn generation(&self) -> Generation {
        Generation { go_api: self.go_api, managed_java: self.managed_java }
    }
}

/// Where `repeated_field_encoding` may be written.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum EncodingPlacement {
    #[default]
    Anywhere,
    /// For a generator that reads it on fields only, and takes any value there for `EXPANDED`.
    OnFields,
}

words! {
    /// What a copy is written in.
    #[derive(Default)]
    pub enum ExportTarget {
        /// proto2 or proto3, whichever can say the file.
        #[default]
        Legacy = "legacy",
        Proto2 = "proto2",
        Proto3 = "proto3",
        E2023 = "2023",
        E2024 = "2024",
    }
}

impl ExportTarget {
    /// Fails with a remedy.
    pub fn parse(text: &str) -> Result<Self, String> {
        Self::from_word(text).ok_or_else(|| format!("choose one of {}", Self::choices()))
    }

    /// The latest that it stands for.
    pub fn edition(self) -> Edition {
        match self {
            Self::Proto2 => Edition::Proto2,
            Self::Legacy | Self::Proto3 => Edition::Proto3,
            Self::E2023 => Edition::E2023,
            Self::E2024 => Edition::E2024,
        }
    }

    /// The latest that the copy of a file in `edition` is in.
    pub fn of(self, edition: Edition) -> Edition {
        if edition.is_legacy() { edition } else { edition.min(self.edition()) }
    }
}

/// What the result of a move is for.
#[derive(Clone, Debug)]
pub enum Destination {
    /// It replaces the file.
    Source,
    /// `readers` are the languages whose own generators read the copy, if that is known.
    Copy { target: ExportTarget, readers: Languages },
}

impl Destination {
    /// `None` unless it is a copy.
    pub fn readers(&self) -> Option<&Languages> {
        match self {
            Self::Source => None,
            Self::Copy { readers, .. } => Some(readers),
        }
    }
}

/// A move to another syntax or edition.
#[derive(Clone, Debug)]
pub struct Migration {
    pub to: Edition,
    /// Features that may take the target's default.
    pub accept: Vec<FeatureQuery>,
    pub destination: Destination,
}

impl Migration {
    /// Of the file itself.
    pub fn new(to: Edition, accept: Vec<FeatureQuery>) -> Self {
        Self { to, accept, destination: Destination::Source }
    }

    pub fn copy(target: ExportTarget, readers: Languages) -> Self {
        Self { to: target.edition(), accept: Vec::new(), destination: Destination::Copy { target, readers } }
    }

    pub fn is_copy(&self) -> bool {
        self.destination.readers().is_some()
    }

    /// Whether each file gets the syntax that can say it, of which `to` is only the later.
    pub fn chooses_syntax(&self) -> bool {
        matches!(self.destination, Destination::Copy { target: ExportTarget::Legacy, .. })
    }

    fn accepted(&self, catalog: &Catalog) -> Vec<FeatureId> {
        self.accept.iter().flat_map(|query| catalog.matching(query)).collect()
    }

    fn plan(&self, languages: Languages, codegen: &Codegen) -> Plan {
        Plan {
            promise: Promise {
                languages,
                generation: codegen.generation(),
                accepted: self.accept.clone(),
                forgone: Vec::new(),
            },
            ..Plan::default()
        }
    }
}

/// A plan that changes nothing and says why.
pub fn skipped(reason: &'static str) -> Plan {
    Plan { remarks: vec![Diagnostic::note(Code::Skipped, reason)], ..Plan::default() }
}
