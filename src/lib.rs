//! Moves `.proto` files to Protobuf Editions without changing what they mean.
//!
//! The library works on one file at a time, in memory. Every result is parsed and resolved again and
//! compared with the original before it is returned; comments and untouched lines keep their bytes.
//!
//! ```
//! use protolift::{Edition, Language, Source};
//!
//! let old = "\
//! syntax = \"proto2\";
//!
//! message Point {
//!   required int32 x = 1;  // Metres east.
//!   optional int32 y = 2;
//! }
//! ";
//! let output = Source::new("point.proto", old).languages([Language::Python]).upgrade(Edition::E2024)?;
//!
//! assert_eq!(String::from_utf8(output.text)?, "\
//! edition = \"2024\";
//!
//! message Point {
//!   int32 x = 1 [features.field_presence = LEGACY_REQUIRED];  // Metres east.
//!   int32 y = 2;
//! }
//! ");
//! assert_eq!(output.changes[2].element, "Point.x");
//! assert_eq!(output.changes[2].action, "set the feature field_presence to LEGACY_REQUIRED");
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```

#![warn(missing_docs)]

// From the bottom up: each module uses only those in the groups above it.
mod diagnostic;
mod finding;
mod lines;
mod memo;
mod shell;
mod span;
mod words;

mod syntax;

mod schema;

mod features;

mod change;
mod toolchain;
mod validate;

mod equivalence;
mod passes;
mod rewrite;

mod analysis;
mod spec;

mod step;

mod engine;

mod api;
mod disk;

mod external;
mod project;

mod sources;

mod run;

mod export;

mod doctor;
mod prove;

mod cli;

pub use api::{Change, Message, Output, Refusal, Source};
/// The entry point of the `protolift` binary. It is not part of the library's interface.
#[doc(hidden)]
pub use cli::main as __main;
pub use features::{GoApi, Language};
/// For the fuzzer of the readers of manifests. It is not part of the library's interface.
#[cfg(feature = "fuzzing")]
#[doc(hidden)]
pub use project::inventory::testing::found as __tools_in;
pub use syntax::Edition;
