//! Compiles and generates before and after with the project's own tools, and compares.
//!
//! `subject` says which schemas are affected, `roster` which generators each has, `plan` which of those can be run,
//! and `batches` which schemas can be compiled together. `trial` takes a batch through `layout`, `generate` and
//! `outputs`. `outcome` is what comes of it, and `findings` says that to the user.

mod batch;
mod comments;
mod compare;
mod compilers;
mod complaint;
mod copies;
mod direct;
mod findings;
mod generate;
mod generator;
mod layout;
mod lineup;
mod masks;
mod obstacle;
mod plan;
mod programs;
mod prospect;
mod report;
mod request;
mod rewriting;
mod roster;
mod run;
mod runner;
mod snapshot;
mod template;

pub use copies::prove;
pub use generator::Standing;
pub use obstacle::Obstacle;
pub use prospect::{Hindrance, hindrance};
pub use report::{Conclusion, Difference, Excuse, GeneratorOutcome, GeneratorResult, Proof};
pub use request::{NamedPlugin, Observer, Request};
pub use rewriting::prove_run;
pub use snapshot::{Side, Subject};
