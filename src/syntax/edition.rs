//! Syntaxes and editions, oldest first.

use crate::diagnostic::{Code, Diagnostic};
use crate::words::{Word, join, words};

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
    pub(crate) const UPGRADES: [Self; 4] = [Self::Proto3, Self::E2023, Self::E2024, Self::E2026];
    pub(crate) const DOWNGRADES: [Self; 4] = [Self::Proto2, Self::Proto3, Self::E2023, Self::E2024];

    /// The one of `choices` that the user named, or an error that lists them.
    pub(crate) fn choose(named: Option<&str>, choices: &[Self]) -> Result<Self, Diagnostic> {
        named.and_then(Self::from_word).filter(|edition| choices.contains(edition)).ok_or_else(|| {
            let message = named.map_or("`--to` is needed: it has no default".to_owned(), |it| {
                format!("`{it}` is not a target of this command")
            });
            let offer = |it: &Self| {
                it.first_protoc().map_or(format!("{it} (no editions support needed)"), |version| {
                    format!("{it} (needs protoc {version})")
                })
            };
            Diagnostic::error(Code::Usage, message, format!("choose one of {}", join(choices.iter().map(offer))))
        })
    }

    /// Whether this is proto2 or proto3, which have no features.
    pub(crate) fn is_legacy(self) -> bool {
        self < Self::E2023
    }

    /// The value of `google.protobuf.Edition`.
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

    /// The first release of protoc that compiles this edition.
    pub(crate) fn first_protoc(self) -> Option<u32> {
        match self {
            Self::E2023 => Some(27),
            Self::E2024 => Some(32),
            Self::E2026 => Some(36),
            Self::Proto2 | Self::Proto3 | Self::Unstable => None,
        }
    }

    /// `proto3`, `edition 2024`.
    pub(crate) fn title(self) -> String {
        if self.is_legacy() { self.to_string() } else { format!("edition {self}") }
    }
}
