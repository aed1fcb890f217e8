//! The passes. Each takes a resolved file and returns a plan of changes. They have no side effects and never deal with
//! layout.

mod checks;
mod copy;
pub mod downgrade;
mod imports;
mod janitor;
mod legacy;
pub mod modify;
pub mod new_defaults;
mod pattern;
mod pins;
mod placement;
mod planner;
pub mod tighten;
pub mod upgrade;

pub use janitor::janitor;
pub use legacy::group_obstacle;
pub use pattern::Pattern;

use std::collections::BTreeSet;

use crate::engine::change::{Plan, Promise};
use crate::engine::diagnostic::{Code, Diagnostic};
use crate::engine::features::{
    FeatureCatalog, FeatureId, FeatureQuery, GeneratorConfig, GoApi, Language, Languages, ManagedJava,
};
use crate::engine::syntax::Edition;
use crate::engine::words::{Word, words};
use new_defaults::AllDefaults;

/// What a pass returns: a plan, or the errors for which it refuses the file.
pub type PlanResult = Result<Plan, Vec<Diagnostic>>;

/// What is known about the code that is generated from a file.
#[derive(Clone, Debug, Default)]
pub struct Codegen {
    pub languages: Languages,
    pub go_api: GoApi,
    pub managed_java: ManagedJava,
    pub encoding_placement: EncodingPlacement,
    /// Whether some code is generated from an exported proto2 or proto3 copy, which has to keep all that the file said
    /// before its upgrade.
    pub has_legacy_copy: bool,
    /// The languages whose feature file the project's compiler lacks, and that nothing shows to be generated. An upgrade
    /// writes no pin for these languages, since importing their feature file would break the build.
    pub without_feature_file: BTreeSet<Language>,
    /// Whether a runtime of the project shows the presence of a map entry's key and value, as Python's text format
    /// does. Map fields then keep the `field_presence` that they inherit.
    pub shows_map_presence: bool,
}

impl Codegen {
    pub fn generation(&self) -> GeneratorConfig {
        GeneratorConfig { go_api: self.go_api, managed_java: self.managed_java }
    }
}

/// Where `repeated_field_encoding` may be written.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum EncodingPlacement {
    #[default]
    Anywhere,
    /// Never on the file. For a generator that reads the feature only on fields, and takes any value there for
    /// `EXPANDED`.
    OnFields,
}

words! {
    /// The syntax or edition that an exported copy of a schema is written in.
    #[derive(Default)]
    pub enum ExportTarget {
        /// proto2 or proto3, whichever can express the file.
        #[default]
        Legacy = "legacy",
        Proto2 = "proto2",
        Proto3 = "proto3",
        E2023 = "2023",
        E2024 = "2024",
    }
}

impl ExportTarget {
    /// Parses a target such as `legacy` or `2023`. The error lists the valid choices.
    pub fn parse(text: &str) -> Result<Self, String> {
        Self::from_word(text).ok_or_else(|| format!("choose one of {}", Self::choices()))
    }

    /// Returns the newest syntax or edition that this export target can produce: proto3 for `Legacy`.
    pub fn edition(self) -> Edition {
        match self {
            Self::Proto2 => Edition::Proto2,
            Self::Legacy | Self::Proto3 => Edition::Proto3,
            Self::E2023 => Edition::E2023,
            Self::E2024 => Edition::E2024,
        }
    }

    /// Returns the newest syntax or edition that the exported copy of a file in `edition` can have. A proto2 or proto3
    /// file keeps its syntax.
    pub fn of(self, edition: Edition) -> Edition {
        if edition.is_legacy() { edition } else { edition.min(self.edition()) }
    }
}

/// Whether a migrated file replaces its source or becomes an exported copy.
#[derive(Clone, Debug)]
pub enum Destination {
    /// The result replaces the source file.
    Source,
    /// The result is an exported copy. `readers` are the languages whose generators read the copy, if they are known.
    Copy { target: ExportTarget, readers: Languages },
}

impl Destination {
    /// Returns the languages whose generators read the exported copy, or `None` if the result replaces the source.
    pub fn readers(&self) -> Option<&Languages> {
        match self {
            Self::Source => None,
            Self::Copy { readers, .. } => Some(readers),
        }
    }
}

/// A request to move files to another syntax or edition.
#[derive(Clone, Debug)]
pub struct Migration {
    pub to: Edition,
    /// The features that may change to the target's default instead of being pinned, as `--accept` names them.
    pub accept: Vec<FeatureQuery>,
    /// The request `--accept all`, if an upgrade has it. Features in `accept` are taken even where `all` would not.
    pub all: Option<AllDefaults>,
    pub destination: Destination,
}

impl Migration {
    /// Creates a migration whose result replaces the source file.
    pub fn new(to: Edition, accept: Vec<FeatureQuery>) -> Self {
        Self { to, accept, all: None, destination: Destination::Source }
    }

    /// Creates an upgrade from the values of `--accept`, which may include `all`, and of `--except`.
    pub fn upgrade(to: Edition, accept: &[FeatureQuery], except: &[FeatureQuery]) -> Self {
        let (all, named): (Vec<FeatureQuery>, _) = accept.iter().cloned().partition(FeatureQuery::is_all);
        let all = (!all.is_empty()).then(|| AllDefaults { except: except.to_vec(), usage: None });
        Self { all, ..Self::new(to, named) }
    }

    /// Returns this migration with `features` added to those that may change.
    fn also_accepting(&self, features: &[FeatureId], catalog: &FeatureCatalog) -> Self {
        let names = features.iter().map(|&feature| FeatureQuery(catalog[feature].full_name()));
        Self { accept: self.accept.iter().cloned().chain(names).collect(), ..self.clone() }
    }

    pub fn copy(target: ExportTarget, readers: Languages) -> Self {
        Self { destination: Destination::Copy { target, readers }, ..Self::new(target.edition(), Vec::new()) }
    }

    pub fn is_copy(&self) -> bool {
        self.destination.readers().is_some()
    }

    /// Whether each file goes to whichever of proto2 and proto3 can express it. If so, `to` is only an upper bound.
    pub fn chooses_syntax(&self) -> bool {
        matches!(self.destination, Destination::Copy { target: ExportTarget::Legacy, .. })
    }

    fn accepted(&self, catalog: &FeatureCatalog) -> Vec<FeatureId> {
        self.accept.iter().flat_map(|query| catalog.matching(query)).collect()
    }

    /// Returns a plan with no changes yet, which promises to preserve the code generated for `languages`.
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

/// Returns a plan with no changes, and with a note that gives `reason` for skipping the file.
pub fn skipped(reason: &'static str) -> Plan {
    Plan { remarks: vec![Diagnostic::note(Code::Skipped, reason)], ..Plan::default() }
}
