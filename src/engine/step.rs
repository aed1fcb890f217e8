//! The things that a run can do to a file, from the command line or from a spec.

use std::collections::BTreeMap;

use crate::engine::diagnostic::{Code, Diagnostic};
use crate::engine::features::FeatureQuery;
use crate::engine::passes::modify::{Modification, RequestedValue};
use crate::engine::passes::tighten::Tightening;
use crate::engine::passes::{Migration, Pattern};
use crate::engine::spec::{ActionKind, ChangeFile, ChangeSpec, FeatureValue, ModifyFeature, malformed};
use crate::engine::syntax::{Edition, NamePart};
use crate::engine::words::{Word, join};

/// One operation that a run applies to each of its target files.
#[derive(Clone, Debug)]
pub enum Step {
    Upgrade(Migration),
    Downgrade(Migration),
    Janitor,
    Modify(Modification),
    Tighten(Tightening),
    /// Applies the changes that a spec recorded, keyed by the path of their file.
    Replay(BTreeMap<String, ChangeFile>),
}

impl Step {
    /// Whether the step writes an exported copy and leaves the source file, and so the tools that read it, unaffected.
    pub fn is_copy(&self) -> bool {
        matches!(self, Self::Downgrade(migration) if migration.is_copy())
    }

    /// Whether the step can make a file need more from the tools that read it. `janitor` and tightening visibility
    /// cannot.
    pub fn affects_tools(&self) -> bool {
        !matches!(self, Self::Janitor | Self::Tighten(_))
    }

    /// Drops the recorded changes to every file but `path` from the `Replay` steps. Does nothing if no step has changes
    /// for `path`.
    pub fn keep_only(steps: &mut [Self], path: &str) {
        if steps.iter().any(|step| matches!(step, Self::Replay(files) if files.contains_key(path))) {
            for step in steps {
                if let Self::Replay(files) = step {
                    files.retain(|named, _| named == path);
                }
            }
        }
    }

    pub fn from_spec(spec: ChangeSpec) -> Result<Vec<Self>, Diagnostic> {
        let mut steps: Vec<Self> = Vec::new();
        for (number, action) in (1..).zip(spec.actions) {
            let bad = |why: String| malformed(format!("action {number}: {why}"));
            let step = match action.kind.ok_or_else(|| bad("it is empty, or of an unknown kind".to_owned()))? {
                ActionKind::UpgradeEdition(upgrade) => {
                    let named = upgrade.edition.trim_start_matches("EDITION_").replace("PROTO", "proto");
                    let to = choose_edition(Some(&named), &Edition::UPGRADES);
                    let to =
                        to.map_err(|error| bad(format!("{}; {}", error.message, error.remedy.unwrap_or_default())))?;
                    Self::Upgrade(Migration::new(to, upgrade.accept.into_iter().map(FeatureQuery).collect()))
                }
                ActionKind::CleanUpFeatures(()) => Self::Janitor,
                ActionKind::ModifyFeature(modify) => Self::Modify(modification(modify).map_err(bad)?),
                ActionKind::ChangeFile(file) => match (steps.last_mut(), file.path.trim_start_matches("./").to_owned())
                {
                    // Consecutive files form one step, since one file may depend on another's change.
                    (Some(Self::Replay(files)), path) if !files.contains_key(&path) => {
                        files.insert(path, file);
                        continue;
                    }
                    (_, path) => Self::Replay(BTreeMap::from([(path, file)])),
                },
            };
            steps.push(step);
        }
        Ok(steps)
    }
}

/// Parses the target edition that the user named. The error lists `choices`, each with the protoc that it needs.
pub fn choose_edition(named: Option<&str>, choices: &[Edition]) -> Result<Edition, Diagnostic> {
    if let Some(edition) = named.and_then(Edition::from_word).filter(|edition| choices.contains(edition)) {
        return Ok(edition);
    }
    let message = match named {
        Some(named) => format!("`{named}` is not a target of this command"),
        None => "`--to` is needed: it has no default".to_owned(),
    };
    let offer = |&edition: &Edition| match edition.first_protoc() {
        Some(version) => format!("{edition} (needs protoc {version})"),
        None => format!("{edition} (no editions support needed)"),
    };
    Err(Diagnostic::error(Code::Usage, message, format!("choose one of {}", join(choices.iter().map(offer)))))
}

fn modification(action: ModifyFeature) -> Result<Modification, String> {
    let parts: Vec<NamePart> = action
        .feature
        .into_iter()
        .map(|part| NamePart { text: part.name_part, is_extension: part.is_extension })
        .collect();
    let value = action.value.map(|value| match value {
        FeatureValue::Int(number) => RequestedValue::Number(number),
        FeatureValue::Double(number) if number.fract() == 0.0 => RequestedValue::Number(number as i64),
        FeatureValue::Double(number) => RequestedValue::Name(number.to_string()),
        FeatureValue::Bool(truth) => RequestedValue::Name(truth.to_string()),
        FeatureValue::String(name) | FeatureValue::Enum(name) => RequestedValue::Name(name),
    });
    let pattern =
        (!action.path_pattern.is_empty()).then(|| Pattern::parse(&action.path_pattern.join("."))).transpose()?;
    Ok(Modification {
        feature: FeatureQuery(NamePart::join(&parts)),
        value,
        patterns: Pattern::or_everything(pattern.into_iter().collect()),
    })
}
