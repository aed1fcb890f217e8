//! What one version of a tool makes of an edition.

use std::collections::BTreeMap;

use super::table::{Ecosystem, Provenance, Quirk, Tool};
use super::version::Version;
use crate::features::Language;
use crate::syntax::Edition;

/// protoc's releases have had no leading `3.` since this one.
const FIRST_BARE_RELEASE: u64 = 21;

#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Verdict {
    Accepts,
    /// This version rejects the edition; `needs` accepts it. `import` is why an earlier one does not do.
    TooOld {
        needs: Version,
        import: Option<String>,
    },
    /// No release is known to accept the edition.
    Rejects,
    /// `needs` accepts it, and the version in use is unknown or has not been tried.
    Unconfirmed {
        needs: Version,
    },
    /// The table does not say.
    Unknown,
}

impl Tool {
    fn numbering(&self) -> &BTreeMap<Ecosystem, u64> {
        &self.host().unwrap_or(self).release_prefixes
    }

    /// `version` as the table numbers it: Maven's protoc 3.25.8 is release 25.8.
    fn release(&self, version: &Version) -> Version {
        match version.parts() {
            [first, rest @ ..] if !self.numbering().is_empty() && *first < FIRST_BARE_RELEASE => Version::new(rest),
            _ => version.clone(),
        }
    }

    /// A version of the table as `ecosystem` writes it.
    pub fn spell(&self, release: &Version, ecosystem: Option<Ecosystem>) -> String {
        let prefix = ecosystem.and_then(|ecosystem| self.numbering().get(&ecosystem));
        prefix.map_or_else(|| release.to_string(), |prefix| format!("{prefix}.{release}"))
    }

    /// For files in `edition` that import `imports`. `version` is as a manifest writes it.
    pub fn verdict(&self, version: Option<&Version>, edition: Edition, imports: &[&str]) -> Verdict {
        let Some(support) = self.support(edition) else {
            return if edition.is_legacy() { Verdict::Accepts } else { Verdict::Unknown };
        };
        let version = version.map(|version| self.release(version));
        let is_after_rejected = version.as_ref().zip(support.rejected.as_ref()).is_some_and(|(it, last)| it > last);
        let Some(since) = &support.since else {
            return if is_after_rejected { Verdict::Unknown } else { Verdict::Rejects };
        };
        if self.lacked_import(edition, imports).is_some() {
            return Verdict::Rejects;
        }
        let for_import =
            support.imports.iter().filter(|(path, _)| imports.contains(&path.as_str())).max_by_key(|it| it.1);
        let needs = for_import.map_or(since, |(_, version)| version).clone();
        match version {
            _ if needs.is_zero() => Verdict::Accepts,
            Some(version) if version >= needs => Verdict::Accepts,
            Some(version) if version >= *since => Verdict::TooOld { needs, import: for_import.map(|it| it.0.clone()) },
            Some(_) if !is_after_rejected => Verdict::TooOld { needs, import: None },
            _ => Verdict::Unconfirmed { needs },
        }
    }

    /// The one of `imports` for which it rejects files in an edition that it otherwise accepts.
    pub fn lacked_import(&self, edition: Edition, imports: &[&str]) -> Option<&str> {
        self.support(edition)?.lacks.iter().map(String::as_str).find(|path| imports.contains(path))
    }

    /// How the verdicts on `edition` are known.
    pub fn provenance(&self, edition: Edition) -> Option<Provenance> {
        self.support(edition).map(|support| support.evidence)
    }

    /// Its quirks at `version`; if that is unknown, those of its latest release.
    pub fn quirks_at(&self, version: Option<&Version>) -> Vec<&Quirk> {
        let release = version.map(|version| self.release(version));
        let applies = |quirk: &&Quirk| match &release {
            Some(_) => quirk.after < release && (quirk.fixed.is_none() || release < quirk.fixed),
            None => quirk.fixed.is_none(),
        };
        self.quirks.iter().filter(applies).collect()
    }
}

/// The first release of protoc that compiles `edition` with `imports`, and whose own generators for `languages` take it.
pub fn required_protoc(edition: Edition, languages: &[Language], imports: &[&str]) -> Option<u64> {
    let is_used = |tool: &&Tool| {
        tool.name == "protoc"
            || (tool.part_of.as_deref() == Some("protoc")
                && tool.implied
                && tool.languages.iter().any(|it| languages.contains(it)))
    };
    let needs = Tool::all().iter().filter(is_used).filter_map(|tool| match tool.verdict(None, edition, imports) {
        Verdict::Unconfirmed { needs } => needs.parts().first().copied(),
        _ => None,
    });
    needs.max()
}
