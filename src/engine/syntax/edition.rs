//! Syntaxes and editions, oldest first.

use crate::engine::words::words;

words! {
    /// A syntax or an edition of the Protocol Buffers language. Older ones compare as less.
    #[non_exhaustive]
    pub enum Edition {
        /// `syntax = "proto2"`, or no `syntax` at all.
        Proto2 = "proto2",
        /// `syntax = "proto3"`.
        Proto3 = "proto3",
        /// `edition = "2023"`.
        E2023 = "2023",
        /// `edition = "2024"`.
        E2024 = "2024",
        /// `edition = "2026"`.
        E2026 = "2026",
        /// protoc's edition in the making. Such files are read but never rewritten.
        Unstable = "UNSTABLE",
    }
}

impl Edition {
    /// The editions that `upgrade` can target.
    pub(crate) const UPGRADES: [Self; 4] = [Self::Proto3, Self::E2023, Self::E2024, Self::E2026];
    /// The editions that `downgrade` can target.
    pub(crate) const DOWNGRADES: [Self; 4] = [Self::Proto2, Self::Proto3, Self::E2023, Self::E2024];

    /// Whether this is proto2 or proto3, which have no features.
    pub(crate) fn is_legacy(self) -> bool {
        self < Self::E2023
    }

    /// Returns the edition's number in the enum `google.protobuf.Edition`: 1000 for edition 2023.
    pub(crate) fn number(self) -> i32 {
        match self {
            Self::Proto2 => 998,
            Self::Proto3 => 999,
            Self::E2023 => 1000,
            Self::E2024 => 1001,
            Self::E2026 => 1002,
            Self::Unstable => 9999,
        }
    }

    /// Returns the first major release of protoc that compiles this edition. A test checks that the table of tools has
    /// the same numbers.
    pub(crate) fn first_protoc(self) -> Option<u64> {
        match self {
            Self::Proto2 | Self::Proto3 | Self::Unstable => None,
            Self::E2023 => Some(27),
            Self::E2024 => Some(32),
            Self::E2026 => Some(36),
        }
    }

    /// Returns the name to use in messages: `proto3` or `edition 2024`.
    pub(crate) fn title(self) -> String {
        if self.is_legacy() { self.to_string() } else { format!("edition {self}") }
    }
}
