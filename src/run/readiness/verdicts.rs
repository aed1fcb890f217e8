//! Which tools reject the new edition, and what to do about each.

use super::{ChangedFile, by_toolset, demands};
use crate::diagnostic::{Code, Diagnostic, Severity};
use crate::disk::paths;
use crate::finding::Finding;
use crate::project::inventory::Location;
use crate::project::{ToolOrigin, UsedTool, hints, title};
use crate::run::workspace::Workspace;
use crate::syntax::Edition;
use crate::toolchain::{Effect, Provenance, Quirk, Tool, Verdict, Version};
use crate::words::{count, some_of};

/// What one tool makes of the changed files that it reads.
pub struct ToolVerdict {
    pub tool: UsedTool,
    /// The line that shows the tool.
    pub at: Option<(String, usize)>,
    pub edition: Edition,
    pub verdict: Verdict,
    /// Whether it would change what some file sends or reads.
    pub changes_data: bool,
    /// The import for which it rejects an edition that it otherwise accepts.
    lacked_import: Option<&'static str>,
}

/// `path:line`.
pub fn place(at: &Location) -> String {
    format!("{}:{}", paths::shown(&at.path), at.line)
}

pub fn of_tools(workspace: &Workspace, changed: &[ChangedFile]) -> Vec<ToolVerdict> {
    let mut served: Vec<(&UsedTool, Vec<ChangedFile>)> = Vec::new();
    for (toolset, files) in by_toolset(changed) {
        for tool in &toolset.tools {
            match served.iter_mut().find(|(known, _)| *known == tool) {
                Some((_, known)) => known.extend(&files),
                None => served.push((tool, files.clone())),
            }
        }
    }
    let judge = |(tool, files): (&UsedTool, Vec<ChangedFile>)| {
        let (edition, imports) = demands(&files);
        let at = match &tool.origin {
            ToolOrigin::Manifest(at) => Some((paths::shown(&at.path), at.line)),
            ToolOrigin::Annotations => {
                files.iter().min_by_key(|file| file.id).and_then(|it| annotation_line(workspace, tool, it))
            }
            ToolOrigin::Declared | ToolOrigin::Language => None,
        };
        let is_met = |quirk: &Quirk| {
            files.iter().flat_map(|file| &file.footprint.sightings).any(|it| it.construct == quirk.construct)
        };
        let changes_data = tool.quirks().into_iter().any(|quirk| quirk.effect == Effect::Data && is_met(quirk));
        let lacked_import = tool.known().and_then(|known| known.lacked_import(edition, &imports));
        ToolVerdict {
            lacked_import,
            changes_data,
            tool: tool.clone(),
            at,
            edition,
            verdict: verdict(tool, edition, &imports),
        }
    };
    served.into_iter().map(judge).collect()
}

fn annotation_line(workspace: &Workspace, tool: &UsedTool, file: &ChangedFile) -> Option<(String, usize)> {
    let find =
        |outline: &_| hints::annotations(outline).find(|(it, _)| Some(*it) == tool.known()).map(|(_, span)| span);
    let finding = workspace.sources.finding_in(file.id, Diagnostic::note(Code::Toolchain, ""), find);
    Some((finding.path?, finding.place?.line))
}

fn verdict(tool: &UsedTool, edition: Edition, imports: &[&str]) -> Verdict {
    // A fresh install may get a later version, as far as the range goes.
    let may_reach = |known: &Tool| {
        let is_too_old =
            |highest: &Version| matches!(known.verdict(Some(highest), edition, imports), Verdict::TooOld { .. });
        tool.pin.as_ref().is_some_and(|pin| pin.is_floor && !pin.highest.as_ref().is_some_and(is_too_old))
    };
    match tool.known().map(|known| known.verdict(tool.version.as_ref(), edition, imports)) {
        Some(Verdict::TooOld { needs, .. }) if tool.known().is_some_and(may_reach) => Verdict::Unconfirmed { needs },
        Some(verdict) => verdict,
        None if edition.is_legacy() => Verdict::Accepts,
        None => Verdict::Unknown,
    }
}

impl ToolVerdict {
    /// `version` as the manifest that pins the tool would write it.
    pub fn spell(&self, version: &Version) -> String {
        let ecosystem = self.tool.pin.as_ref().and_then(|pin| pin.ecosystem);
        self.tool.known().map_or_else(|| version.to_string(), |tool| tool.spell(version, ecosystem))
    }

    /// The line that gives the version.
    pub fn version_place(&self) -> Option<(String, usize)> {
        self.tool.pin.as_ref().map(|pin| (paths::shown(&pin.at.path), pin.at.line))
    }

    /// The tool whose version decides: for a generator that is built into protoc, that.
    fn versioned_name(&self) -> &str {
        self.tool.known().and_then(Tool::host).map_or_else(|| title(&self.tool.name), |host| &host.name)
    }

    fn finding(&self, at: Option<(String, usize)>, message: String, remedy: Option<String>) -> Finding {
        let is_reported =
            self.tool.known().and_then(|tool| tool.provenance(self.edition)) == Some(Provenance::Reported);
        let message = if is_reported { message + " (reported)" } else { message };
        let warning = Diagnostic { severity: Severity::Warning, remedy, ..Diagnostic::note(Code::Generator, message) };
        match at {
            Some((path, line)) => Finding::on_line(path, line, warning),
            None => warning.into(),
        }
    }

    fn raise(&self, needs: &Version, import: Option<&str>) -> Finding {
        // A lock file is not edited by hand, so the step names the dependency that asks for the version.
        let pin = self.tool.pin.as_ref();
        let at = pin.map(|pin| pin.asked_at.as_ref().unwrap_or(&pin.at)).map(|at| (paths::shown(&at.path), at.line));
        let from = self.tool.version.as_ref().map_or(String::new(), |version| format!(" from {version}"));
        let mut message = format!("raise {}{from} to {}{}", self.versioned_name(), self.spell(needs), within(&at));
        let others = pin.map(|pin| pin.elsewhere.len()).filter(|&others| others > 0);
        message.extend(others.map(|others| format!(" and {}", count(others, "other file"))));
        message.extend(import.map(|import| format!(", for the import of {import}")));
        self.finding(at, message, None)
    }

    fn rejection(&self) -> Finding {
        let name = title(&self.tool.name);
        let version = self.tool.version.as_ref().map_or(String::new(), |version| format!(" {version}"));
        let message =
            format!("{name}{version}{}: no release is known to accept {}", within(&self.at), self.edition.title());
        let message = message + &self.lacked_import.map_or(String::new(), |path| format!(" with an import of {path}"));
        self.finding(self.at.clone(), message, self.tool.known().and_then(|tool| tool.remedy.clone()))
    }
}

fn within(at: &Option<(String, usize)>) -> String {
    at.as_ref().map_or(String::new(), |(path, line)| format!(" in {path}:{line}"))
}

/// One step for each version to raise, to the highest that anything needs of it, and one for each tool to replace.
pub fn blockers(verdicts: &[ToolVerdict]) -> Vec<Finding> {
    let mut raises: Vec<(&ToolVerdict, &Version, Option<&str>)> = Vec::new();
    let mut rejecting: Vec<&ToolVerdict> = Vec::new();
    for it in verdicts {
        match &it.verdict {
            Verdict::TooOld { needs, import } => {
                let is_same_pin = |other: &ToolVerdict| {
                    (other.versioned_name(), &other.tool.pin) == (it.versioned_name(), &it.tool.pin)
                };
                match raises.iter_mut().find(|(other, ..)| is_same_pin(other)) {
                    Some(known) if known.1 < needs => *known = (it, needs, import.as_deref()),
                    Some(_) => {}
                    None => raises.push((it, needs, import.as_deref())),
                }
            }
            Verdict::Rejects => match rejecting.iter_mut().find(|other| other.tool.name == it.tool.name) {
                Some(known) if known.tool.version.is_none() && it.tool.version.is_some() => *known = it,
                Some(_) => {}
                None => rejecting.push(it),
            },
            _ => {}
        }
    }
    let raises = raises.into_iter().map(|(it, needs, import)| it.raise(needs, import));
    raises.chain(rejecting.into_iter().map(ToolVerdict::rejection)).collect()
}

/// One note on the tools that are unknown, or whose versions are. The summary says what protoc has to be.
pub fn doubt(verdicts: &[ToolVerdict]) -> Option<Finding> {
    let is_found = |it: &&ToolVerdict| it.tool.origin != ToolOrigin::Language && it.versioned_name() != "protoc";
    let mut doubts: Vec<String> = Vec::new();
    for it in verdicts.iter().filter(is_found) {
        let name = title(&it.tool.name);
        let doubt = match &it.verdict {
            Verdict::Unconfirmed { needs } => format!("{name} (has to be {} or later)", it.spell(needs)),
            Verdict::Unknown => format!("{name} (not known)"),
            _ => continue,
        };
        doubts.extend((!doubts.contains(&doubt)).then_some(doubt));
    }
    let edition = verdicts.iter().map(|it| it.edition).max().filter(|_| !doubts.is_empty())?;
    let message = format!("cannot tell whether these tools accept {}: {}", edition.title(), some_of(&doubts, 8));
    let remedy = "a rewriting command with `--prove` runs them; `--tool NAME@VERSION` gives a version";
    Some(Diagnostic::note(Code::Toolchain, message).with_remedy(remedy).into())
}
