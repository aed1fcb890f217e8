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
// The command uses more of the engine than the public API does. The default build reports what neither uses.
#![cfg_attr(not(feature = "cli"), allow(dead_code, unused_imports))]

// Each module uses only the modules above it. docs/architecture.md has the map.
mod engine;

#[cfg(feature = "cli")]
mod system;

#[cfg(feature = "cli")]
mod tools;

#[cfg(feature = "cli")]
mod workspace;

#[cfg(feature = "cli")]
mod doctor;

#[cfg(feature = "cli")]
mod review;

#[cfg(feature = "cli")]
mod prove;

#[cfg(feature = "cli")]
mod cli;

/// The entry point of the `protolift` binary. It is not part of the library's interface.
#[cfg(feature = "cli")]
#[doc(hidden)]
pub use cli::main as __main;
pub use engine::api::{Change, Message, Output, Refusal, Source};
pub use engine::features::{GoApi, Language};
pub use engine::syntax::Edition;
/// For the fuzzer of the readers of manifests. It is not part of the library's interface.
#[cfg(feature = "fuzzing")]
#[doc(hidden)]
pub use tools::inventory::testing::found as __tools_in;
