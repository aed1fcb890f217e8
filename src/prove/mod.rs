//! `--prove`: generates code from the old and the new schemas with the project's own tools, and compares the code.
//!
//! `run` takes a proof through these steps:
//!
//! 1. `snapshot` holds the schemas before and after the change, and lists those that the change affects.
//! 2. `plan` groups their generators by compiler command. `template` and `direct` say which generators a schema has,
//!    and `programs` finds them on this machine.
//! 3. `batch` divides the schemas of each group into batches, and writes them to a scratch folder.
//! 4. `runner` has `generate` start the compiler on each batch, and narrows any failure down.
//! 5. `compare` compares the generated files, leaving out what `masks` hides. `feature_files` checks that a
//!    runtime has each feature file that the new code refers to.
//! 6. `report` holds the result, and turns it into errors and warnings.

mod batch;
mod compare;
mod direct;
mod feature_files;
mod generate;
mod generator;
mod masks;
mod plan;
mod programs;
mod report;
mod request;
mod run;
mod runner;
mod snapshot;
mod template;

pub use generator::{GeneratorRole, Obstacle};
pub use plan::{BlockedGenerator, predict_blocked_proof};
pub use report::{Conclusion, Excuse, GeneratorReport, GeneratorVerdict, MissingFeatureFile, OutputDifference, Proof};
pub use request::{NamedPlugin, ProofObserver, ProofRequest};
pub use run::{prove_run, prove_workspaces};
