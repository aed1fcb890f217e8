//! What a model keeps of the lints, so that each is run once for the whole file.

use std::cell::OnceCell;

/// How badly the JSON names of a message's fields clash.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord)]
pub enum JsonClash {
    #[default]
    None,
    /// `LEGACY_BEST_EFFORT` lets it pass.
    WithDefaultName,
    /// Only the deprecated option lets it pass.
    OfCustomNames,
}

/// The results that depend on all the members of an element.
#[derive(Default)]
pub struct LintResults {
    pub json: OnceCell<Vec<JsonClash>>,
    pub too_large: OnceCell<Vec<bool>>,
    /// Fields and oneofs whose accessors would collide with another's.
    pub collides: OnceCell<Vec<bool>>,
}
