//! Compares what was observed with what the table claims, in both directions.

use std::collections::{BTreeMap, BTreeSet};

use anyhow::{Context, Result};
use serde_json::Value;

use super::claims::{Channel, Effect, Quirk, Row, Table};
use super::data::{Data, Probe, Release};
use super::version::Version;

/// What a driver prints: each channel of each probe.
pub type Observations = BTreeMap<String, BTreeMap<Channel, Value>>;

/// The channels that differ, each with its two values.
pub type Changes = BTreeMap<Channel, String>;

pub fn changes(probe: &str, before: &Observations, after: &Observations) -> Result<Changes> {
    let (before, after) =
        before.get(probe).zip(after.get(probe)).with_context(|| format!("{probe} was not observed"))?;
    let pairs = before.iter().map(|(channel, old)| (*channel, old, after.get(channel).unwrap_or(&Value::Null)));
    Ok(pairs
        .filter(|(_, old, new)| old != new)
        .map(|(channel, old, new)| (channel, format!("{old} -> {new}")))
        .collect())
}

/// The quirks that do not show on `probe`, and the changes that are no quirk.
pub fn faults(row: &Row, version: &Version, probe: &Probe, changes: &Changes) -> Vec<String> {
    let applies = |quirk: &&Quirk| quirk.is_in(version) && probe.constructs.contains(&quirk.construct);
    let quirks: Vec<&Quirk> = row.quirks.iter().filter(applies).collect();
    let claimed: BTreeSet<Channel> = quirks.iter().flat_map(|quirk| quirk.channels()).collect();
    // A graver finding has already sent the user to the field.
    let is_covered = |channel: Channel| match channel {
        Channel::Api => quirks.iter().any(|quirk| quirk.effect == Effect::Data),
        Channel::Option => !quirks.is_empty(),
        Channel::Wire | Channel::Text | Channel::Json => false,
    };
    let absent = claimed.iter().filter(|channel| !changes.contains_key(channel));
    let unexplained = changes.iter().filter(|(channel, _)| !claimed.contains(channel) && !is_covered(**channel));
    let absent = absent.map(|channel| format!("{channel:?} stays the same, though a quirk says otherwise"));
    absent
        .chain(unexplained.map(|(channel, change)| format!("{channel:?} changes without a quirk: {change}")))
        .collect()
}

/// The claims of rows with a trial that the trial cannot find wrong.
pub fn gaps(table: &Table, data: &Data) -> Result<Vec<String>> {
    let mut gaps: Vec<String> = Vec::new();
    for trial in &data.trials {
        let row = table.row(&trial.tool)?;
        let tried: Vec<Version> = data.releases(trial, row).iter().filter_map(Release::number).collect();
        let editions = row.editions.values().flat_map(|it| it.since.iter().chain(it.imports.values()));
        let quirks = row.quirks.iter().flat_map(|quirk| &quirk.fixed);
        for boundary in editions.chain(quirks).filter(|it| !tried.is_empty() && !it.is_zero()) {
            if !tried.contains(boundary) || tried.iter().all(|version| version >= boundary) {
                gaps.push(format!("{}: trials.toml needs {boundary} and the release before it", row.name));
            }
        }
        for quirk in row.quirks.iter().filter(|it| !trial.unobserved.contains(&it.construct)) {
            if let Some(after) = quirk.after.as_ref().filter(|it| !tried.is_empty() && !tried.contains(it)) {
                gaps.push(format!("{}: trials.toml needs {after}", row.name));
            }
            if trial.observe.is_none() || data.probes.probe.iter().all(|it| !it.constructs.contains(&quirk.construct)) {
                gaps.push(format!("{}: nothing observes its quirk about {}", row.name, quirk.construct));
            }
        }
    }
    Ok(gaps)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_trials_cover_the_claims() {
        assert_eq!(gaps(&Table::read().unwrap(), &Data::read().unwrap()).unwrap(), Vec::<String>::new());
    }

    #[test]
    fn a_boundary_that_is_not_tried_is_a_gap() {
        let mut table = Table::read().unwrap();
        table.rows[0].editions.get_mut("2024").unwrap().since = Version::parse("32.9");
        let gaps = gaps(&table, &Data::read().unwrap()).unwrap();
        assert_eq!(gaps, ["protoc: trials.toml needs 32.9 and the release before it"]);
    }

    #[test]
    fn a_quirk_has_to_show_and_a_change_has_to_be_a_quirk() {
        let quirk = "{ construct = 'group', effect = 'data', formats = ['wire'], fixed = '2' }";
        let row: Row = toml_edit::de::from_str(&format!("name = 'lathe'\nquirks = [{quirk}]")).unwrap();
        let data = Data::read().unwrap();
        let judge = |version: &str, probe: &str, changed: &[Channel]| {
            let probe = data.probes.probe.iter().find(|it| it.name == probe).unwrap();
            let changes: Changes = changed.iter().map(|&channel| (channel, "1 -> 2".to_owned())).collect();
            faults(&row, &Version::parse(version).unwrap(), probe, &changes).join("; ")
        };
        assert_eq!(judge("1", "Group", &[Channel::Wire, Channel::Api]), "");
        assert_eq!(judge("2", "Group", &[]), "");
        assert_eq!(judge("1", "Group", &[]), "Wire stays the same, though a quirk says otherwise");
        assert_eq!(judge("1", "Group", &[Channel::Wire, Channel::Json]), "Json changes without a quirk: 1 -> 2");
        assert_eq!(judge("2", "Group", &[Channel::Wire]), "Wire changes without a quirk: 1 -> 2");
        assert_eq!(judge("1", "Plain", &[Channel::Api]), "Api changes without a quirk: 1 -> 2");
    }
}
