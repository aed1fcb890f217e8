//! The things that a run can do to a file, from the command line or from a spec.

use std::collections::BTreeMap;

use crate::engine::diagnostic::{Code, Diagnostic};
use crate::engine::features::{FeatureCatalog, FeatureQuery};
use crate::engine::passes::modify::{Modification, RequestedValue};
use crate::engine::passes::new_defaults::{AllDefaults, PinRemoval};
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
    UnsetAll(PinRemoval),
    Tighten(Tightening),
    /// Applies the changes that a change spec (from `--emit-spec`) lists. The map's keys are the schemas' paths.
    Replay(BTreeMap<String, ChangeFile>),
}

impl Step {
    /// Returns the step for `set` or `unset`. `except` is the value of `--except`, which only `unset all` uses.
    pub fn modify(request: Modification, except: &[FeatureQuery]) -> Self {
        if request.feature.is_all() && request.value.is_none() {
            let all = AllDefaults { except: except.to_vec(), usage: None };
            return Self::UnsetAll(PinRemoval { all, patterns: request.patterns });
        }
        Self::Modify(request)
    }

    /// Returns the step's request for `all` defaults, if it is `--accept all` or `unset all`.
    pub fn all_defaults(&mut self) -> Option<&mut AllDefaults> {
        match self {
            Self::Upgrade(migration) => migration.all.as_mut(),
            Self::UnsetAll(request) => Some(&mut request.all),
            _ => None,
        }
    }

    /// Returns an error for the first name in `--accept` or `--except` that is no feature in `catalog`.
    pub fn unknown_feature(&self, catalog: &FeatureCatalog) -> Option<Diagnostic> {
        let (named, all): (&[FeatureQuery], Option<&AllDefaults>) = match self {
            Self::Upgrade(migration) | Self::Downgrade(migration) => (&migration.accept, migration.all.as_ref()),
            Self::UnsetAll(request) => (&[], Some(&request.all)),
            _ => return None,
        };
        let mut queries = named.iter().chain(all.into_iter().flat_map(|all| &all.except));
        queries.find(|query| catalog.matching(query).is_empty()).map(|query| catalog.unknown(query))
    }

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
        let queries = |names: &[String]| Vec::from_iter(names.iter().cloned().map(FeatureQuery));
        for (number, action) in (1..).zip(spec.actions) {
            let bad = |why: String| malformed(format!("action {number}: {why}"));
            let step = match action.kind.ok_or_else(|| bad("it is empty, or of an unknown kind".to_owned()))? {
                ActionKind::UpgradeEdition(upgrade) => {
                    let named = upgrade.edition.trim_start_matches("EDITION_").replace("PROTO", "proto");
                    let to = choose_edition(Some(&named), &Edition::UPGRADES);
                    let to =
                        to.map_err(|error| bad(format!("{}; {}", error.message, error.remedy.unwrap_or_default())))?;
                    Self::Upgrade(Migration::upgrade(to, &queries(&upgrade.accept), &queries(&upgrade.except)))
                }
                ActionKind::CleanUpFeatures(()) => Self::Janitor,
                ActionKind::ModifyFeature(modify) => {
                    let except = queries(&modify.except);
                    Self::modify(modification(modify).map_err(bad)?, &except)
                }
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
