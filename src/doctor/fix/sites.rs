//! The places where the versions to raise are written, each with the edits to try, and what became of each place.

use std::collections::{BTreeMap, BTreeSet};
use std::path::Path;

use serde::Serialize;

use super::draft::LineEdit;
use super::number::{self, NumberEdit, NumberReplacement};
use super::obstacle::{LineToEdit, SkipReason};
use crate::doctor::assessment::VersionBump;
use crate::system::disk::paths;
use crate::tools::inventory::Inventory;
use crate::tools::manifests::{Basis, Location, Manifest, VersionLine, is_comment};
use crate::tools::table::{Tool, ToolId, Version};
use crate::workspace::project::Project;

/// How many lines are searched for the version number, from the line on which its statement starts.
const MAX_STATEMENT_LINES: usize = 8;
/// How many occurrences of a version number in one line are tried, at most.
const MAX_CANDIDATES: usize = 8;

/// The bumps that need one written version raised, each with its own definition of that version. Never empty.
type BumpGroup<'a> = Vec<(&'a VersionBump, &'a VersionLine)>;

/// Groups the definitions of `bumps` by the version in a manifest that they stand for. A version is identified by its
/// line and its first number, since one variable may be read as both `1.2` and `v1.2`.
pub fn group_by_written_version<'a>(bumps: impl Iterator<Item = &'a VersionBump>) -> Vec<BumpGroup<'a>> {
    let mut groups: BTreeMap<(&Location, Option<Version>), BumpGroup> = BTreeMap::new();
    for bump in bumps.filter(|it| it.basis == Basis::Manifest) {
        for definition in &bump.definitions {
            let first_number = Version::parse(definition.written.trim_start_matches(|it: char| !it.is_ascii_digit()));
            groups.entry((&definition.at, first_number)).or_default().push((bump, definition));
        }
    }
    groups.into_values().collect()
}

/// Returns the inventory of the project's repository that contains `path`, or `None` if `path` is excluded or outside.
pub fn owning_inventory<'a>(project: &'a Project, path: &Path) -> Option<&'a Inventory> {
    let is_excluded = project.setup.all_excludes().is_ok_and(|it| it.matches(path, false));
    let real = paths::canonical(path);
    let mut inventories = project.toolsets().inventories.values();
    let inventory = inventories.rfind(|it| real.starts_with(paths::canonical(&it.top)))?;
    if is_excluded { None } else { Some(inventory) }
}

/// One version or range as it is written in a manifest, with the edits that might raise it.
pub struct VersionSite<'a> {
    /// The line and the written text of the version.
    pub definition: &'a VersionLine,
    pub bumps: BumpGroup<'a>,
    /// The inventory of the repository that contains the manifest.
    pub inventory: &'a Inventory,
    /// The release to raise the version to, as its registry spells it.
    pub release: &'static str,
    pub replacements: Vec<NumberReplacement>,
    /// Alternative sets of edits. Each set is one guess at which numbers in the manifest are this version.
    pub candidates: Vec<Vec<LineEdit>>,
}

impl<'a> VersionSite<'a> {
    /// Finds the version of `bumps` in `manifest`, the ASCII view of its file. Returns `None` if it needs no edit.
    pub fn new(
        bumps: &BumpGroup<'a>,
        manifest: &Manifest,
        inventory: &'a Inventory,
    ) -> Result<Option<Self>, SkipReason> {
        let definition: &VersionLine = bumps[0].1;
        if !definition.written.contains(|letter: char| letter.is_ascii_digit()) {
            return Err(SkipReason::NoNumber);
        }
        let release: &str = common_release(bumps).ok_or(SkipReason::NoRelease)?;
        let replacements = number::replacements(&definition.written, release).ok_or(SkipReason::NoWorkingEdit)?;
        let Some(first) = replacements.first() else { return Ok(None) };

        let mut lines = (definition.at.line..).take(MAX_STATEMENT_LINES);
        let has_number = |line: &usize| number::occurrences(manifest.line(*line), &first.old).next().is_some();
        let line: usize = lines.find(has_number).ok_or(SkipReason::NoWorkingEdit)?;
        let tool_words: Vec<&str> = tool_words(bumps);
        LineToEdit { manifest, line, number: &first.old, tool_words: &tool_words }.check_editable(inventory)?;

        let name_edits: Vec<LineEdit> = edits_in_archive_names(manifest, line, first, &tool_words);
        let with_name_edits = |edits: Vec<NumberEdit>| {
            let on_line = edits.into_iter().map(|(range, new_number)| LineEdit { line, range, new_number });
            on_line.chain(name_edits.iter().cloned()).collect()
        };
        let candidates = number::candidate_edits(manifest.line(line), &replacements);
        let candidates = candidates.into_iter().take(MAX_CANDIDATES).map(with_name_edits).collect();
        Ok(Some(Self { definition, bumps: bumps.clone(), inventory, release, replacements, candidates }))
    }
}

/// Returns the latest release that any of `bumps` asks for, if the packages of all of them have that release.
fn common_release(bumps: &BumpGroup) -> Option<&'static str> {
    let releases: Option<Vec<&str>> = bumps.iter().map(|(bump, definition)| bump.release_for(definition)).collect();
    let latest: &str = releases?.into_iter().max_by_key(|release| Version::parse(release))?;
    bumps.iter().all(|(bump, definition)| definition.has_release(&bump.tool, latest)).then_some(latest)
}

/// Returns the words, such as `protobuf`, that occur in the names of the bumped tools and of tools released with them.
fn tool_words(bumps: &BumpGroup) -> Vec<&'static str> {
    let tools = bumps.iter().filter_map(|(bump, _)| bump.tool.known());
    Vec::from_iter(tools.flat_map(Tool::family_words).collect::<BTreeSet<&str>>())
}

/// Returns edits for the other lines in which the old number ends a name such as `protobuf-29.3`. That is the folder
/// which a downloaded archive unpacks to, so it has to change with the version.
fn edits_in_archive_names(
    manifest: &Manifest,
    version_line: usize,
    replacement: &NumberReplacement,
    tool_words: &[&str],
) -> Vec<LineEdit> {
    let ends_with_tool_name = |before_number: &str| {
        let before_dash = before_number.trim_end_matches('v').strip_suffix('-').unwrap_or_default();
        let name = before_dash.rsplit(|letter: char| !letter.is_ascii_alphanumeric()).next().unwrap_or_default();
        tool_words.iter().any(|word| word.eq_ignore_ascii_case(name))
    };
    let mut edits: Vec<LineEdit> = Vec::new();
    for (line, text) in manifest.numbered_lines().filter(|&(line, text)| line != version_line && !is_comment(text)) {
        let ranges = number::occurrences(text, &replacement.old).filter(|it| ends_with_tool_name(&text[..it.start]));
        edits.extend(ranges.map(|range| LineEdit { line, range, new_number: replacement.new.clone() }));
    }
    edits
}

/// A version in a manifest that `doctor --fix` raises. Serialized in the JSON output.
#[derive(Serialize)]
pub struct AppliedBump {
    /// The names of the tools that take their version from this line.
    pub tools: Vec<String>,
    /// The manifest's path, as it is shown to the user.
    pub path: String,
    pub line: usize,
    /// The version or range as it was written before the edit, such as `>=4.21,<5`.
    pub from: String,
    /// The version or range as it is written after the edit, such as `>=6.32.0,<7`.
    pub to: String,
    pub crosses_major_version: bool,
    /// The package's name, if it is a runtime library. The project's own users then need the new version too.
    pub library: Option<String>,
    /// The oldest Python or Go that the new version supports, if that differs from the old version's.
    pub platform: Option<&'static str>,
}

impl AppliedBump {
    pub(super) fn new(VersionSite { definition, bumps, release, replacements, .. }: &VersionSite) -> Self {
        let mut tools: Vec<&ToolId> = Vec::new();
        for (bump, _) in bumps {
            if !tools.contains(&&bump.tool) {
                tools.push(&bump.tool);
            }
        }
        let major = |number: &str| Version::parse(number).and_then(|it| it.parts().first().copied());
        let packages = || bumps.iter().filter_map(|(bump, it)| bump.tool.known().zip(it.package.as_ref()));
        let platform_at = |number: &str| {
            packages().find_map(|(tool, package)| tool.minimum_platform(package, &Version::parse(number)?))
        };
        let old_platform = replacements.first().and_then(|it| platform_at(&it.old));
        Self {
            tools: tools.iter().map(ToString::to_string).collect(),
            path: paths::display(&definition.at.path),
            line: definition.at.line,
            from: definition.written.clone(),
            to: number::apply(&definition.written, replacements).unwrap_or_default(),
            crosses_major_version: replacements.iter().any(|it| major(&it.old) != major(&it.new)),
            library: packages().find(|(tool, package)| tool.is_runtime_library(package)).map(|(_, it)| it.name.clone()),
            platform: platform_at(release).filter(|&platform| Some(platform) != old_platform),
        }
    }
}

/// A version in a manifest that `doctor --fix` cannot raise safely, and leaves to the user.
pub struct SkippedBump {
    pub tool: ToolId,
    pub at: Location,
    /// The version that the user should write.
    pub to: String,
    pub reason: SkipReason,
}

impl SkippedBump {
    pub(super) fn new(bumps: &BumpGroup, reason: SkipReason) -> Self {
        let (bump, definition) = bumps[0];
        let to = bump.release_for(definition).map_or_else(|| bump.to_manifest_string(), str::to_owned);
        Self { tool: bump.tool.clone(), at: definition.at.clone(), to, reason }
    }
}
