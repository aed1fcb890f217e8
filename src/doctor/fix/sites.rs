//! The lines that define the versions to raise, each with the edits to try or the reason to leave it.

use std::collections::{BTreeMap, BTreeSet};
use std::path::Path;

use super::number::{self, Change, Replacement};
use super::obstacle::{ReasonToLeave, VersionLine};
use crate::doctor::assessment::Raise;
use crate::system::disk::paths;
use crate::tools::inventory::Inventory;
use crate::tools::manifests::{Basis, Definition, Location, Manifest, is_comment};
use crate::tools::table::{Tool, ToolId, Version};
use crate::workspace::project::Project;

/// How many lines a statement may go on for before it gives its version.
const CONTINUED_LINES: usize = 8;
/// How many places of one number are tried.
const MOST_WAYS: usize = 8;

/// One version as it is written, and all the raises that it stands in the way of.
pub struct Site<'a> {
    pub definition: &'a Definition,
    pub wanted: Wanted<'a>,
    pub release: &'static str,
    pub replacements: Vec<Replacement>,
    /// Each is a guess at which places in the file are this version. The offsets are those of its narrow text.
    pub ways: Vec<Vec<Change>>,
}

/// A version that is left to the user.
pub struct Left {
    pub tool: ToolId,
    pub at: Location,
    pub to: String,
    pub obstacle: ReasonToLeave,
}

impl Left {
    pub fn new(raise: &Raise, definition: &Definition, obstacle: ReasonToLeave) -> Self {
        let to = raise.release(definition).map_or_else(|| raise.spelt(), str::to_owned);
        Self { tool: raise.tool.clone(), at: definition.at.clone(), to, obstacle }
    }
}

type Wanted<'a> = Vec<(&'a Raise, &'a Definition)>;

/// By their line and their first number, since one variable may be read as `1.2` and as `v1.2`.
pub fn wanted<'a>(raises: &[&'a Raise]) -> Vec<Wanted<'a>> {
    let mut groups: BTreeMap<(&Location, Option<Version>), Wanted> = BTreeMap::new();
    for &raise in raises.iter().filter(|it| it.basis == Basis::Manifest) {
        for definition in &raise.definitions {
            let first = Version::parse(definition.written.trim_start_matches(|it: char| !it.is_ascii_digit()));
            groups.entry((&definition.at, first)).or_default().push((raise, definition));
        }
    }
    groups.into_values().collect()
}

/// The inventory of the repository that has the file at `path`, unless that is not one of the project's own.
pub fn owner<'a>(project: &'a Project, path: &Path) -> Option<&'a Inventory> {
    let is_excluded = project.setup.excludes().is_ok_and(|it| it.matches(path, false));
    let real = paths::real(path);
    let mut inventories = project.builds().inventories.values();
    let inventory = inventories.rfind(|it| real.starts_with(paths::real(&it.top)))?;
    if is_excluded { None } else { Some(inventory) }
}

impl<'a> Site<'a> {
    /// `None` if the version needs no edit. `manifest` has the narrow text of its file.
    pub fn new(wanted: &Wanted<'a>, manifest: &Manifest, inventory: &Inventory) -> Result<Option<Self>, ReasonToLeave> {
        let definition: &Definition = wanted[0].1;
        if !definition.written.contains(|letter: char| letter.is_ascii_digit()) {
            return Err(ReasonToLeave::NoNumber);
        }
        let release: &str = common_release(wanted).ok_or(ReasonToLeave::NoRelease)?;
        let replacements = number::replacements(&definition.written, release).ok_or(ReasonToLeave::NotFollowed)?;
        let Some(first) = replacements.first() else { return Ok(None) };

        let mut lines = (definition.at.line..).take(CONTINUED_LINES);
        let has_number = |line: &usize| number::occurrences(manifest.line(*line), &first.old).next().is_some();
        let line: usize = lines.find(has_number).ok_or(ReasonToLeave::NotFollowed)?;
        let family: Vec<&str> = family(wanted);
        if let Some(obstacle) =
            (VersionLine { manifest, line, number: &first.old, family: &family }).obstacle(inventory)
        {
            return Err(obstacle);
        }
        let start: usize = manifest.start_of(line);
        let names: Vec<Change> = in_names(manifest, line, first, &family);
        let in_file = |way: Vec<Change>| {
            let own = way.into_iter().map(|(place, new)| (start + place.start..start + place.end, new));
            own.chain(names.iter().cloned()).collect()
        };
        let ways = number::ways(manifest.line(line), &replacements).into_iter().take(MOST_WAYS).map(in_file).collect();
        Ok(Some(Self { definition, wanted: wanted.clone(), release, replacements, ways }))
    }
}

/// The latest of the releases that are wanted, if every package there has it.
fn common_release(wanted: &Wanted) -> Option<&'static str> {
    let each: Option<Vec<&str>> = wanted.iter().map(|(raise, definition)| raise.release(definition)).collect();
    let latest: &str = each?.into_iter().max_by_key(|release| Version::parse(release))?;
    if wanted.iter().all(|(raise, it)| it.has_release(&raise.tool, latest)) { Some(latest) } else { None }
}

/// The words that the names of the wanted tools share with those that are released with them.
fn family(wanted: &Wanted) -> Vec<&'static str> {
    let tools = wanted.iter().filter_map(|(raise, _)| raise.tool.known());
    Vec::from_iter(tools.flat_map(Tool::family).collect::<BTreeSet<&str>>())
}

/// The places outside `line` where the number ends a name such as `protobuf-29.3`, which is what an archive unpacks to.
fn in_names(manifest: &Manifest, line: usize, first: &Replacement, family: &[&str]) -> Vec<Change> {
    let follows_name = |start: usize| {
        let before = manifest.text[..start].trim_end_matches('v').strip_suffix('-').unwrap_or_default();
        let name = before.rsplit(|letter: char| !letter.is_ascii_alphanumeric()).next().unwrap_or_default();
        family.iter().any(|word| word.eq_ignore_ascii_case(name))
    };
    let places = number::occurrences(&manifest.text, &first.old).filter(|place| follows_name(place.start));
    let is_elsewhere = |other: usize| other != line && !is_comment(manifest.line(other));
    places.filter(|place| is_elsewhere(manifest.at(place.start).line)).map(|place| (place, first.new.clone())).collect()
}
