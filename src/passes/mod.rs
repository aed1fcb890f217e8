//! The passes: a resolved file in, changes out. Pure, and blind to whitespace.

pub mod downgrade;
mod imports;
mod janitor;
mod java_files;
mod legacy;
pub mod modify;
mod pattern;
mod pins;
mod placement;
mod planner;
mod proto3;
mod refusal;
pub mod tighten;
pub mod upgrade;

pub use janitor::janitor;
pub use java_files::Package;
pub use legacy::group_obstacle;
pub use pattern::Pattern;

use crate::change::{Plan, Promise};
use crate::diagnostic::{Code, Diagnostic};
use crate::features::{Catalog, FeatureId, FeatureQuery, Generation, GoApi, Languages, ManagedJava};
use crate::syntax::Edition;

/// A plan, or the reasons why there is none.
pub type Planned = Result<Plan, Vec<Diagnostic>>;

/// What is known about the code that is generated from a file.
#[derive(Clone, Debug, Default)]
pub struct Codegen {
    pub languages: Languages,
    pub go_api: GoApi,
    pub managed_java: ManagedJava,
    pub encoding_placement: EncodingPlacement,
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

/// A move to another syntax or edition.
#[derive(Clone, Debug)]
pub struct Migration {
    pub to: Edition,
    /// Features that may take the target's default.
    pub accept: Vec<FeatureQuery>,
}

impl Migration {
    fn accepted(&self, catalog: &Catalog) -> Vec<FeatureId> {
        self.accept.iter().flat_map(|query| catalog.matching(query)).collect()
    }

    fn plan(&self, languages: Languages, codegen: &Codegen) -> Plan {
        Plan {
            promise: Promise { languages, generation: codegen.generation(), accepted: self.accept.clone() },
            ..Plan::default()
        }
    }
}

/// A plan that changes nothing and says why.
pub fn skipped(reason: &'static str) -> Plan {
    Plan { remarks: vec![Diagnostic::note(Code::Skipped, reason)], ..Plan::default() }
}
