//! What tools would change without an error.

use std::collections::BTreeSet;

use super::ChangedFile;
use super::verdicts::place;
use crate::diagnostic::{Code, Diagnostic};
use crate::features::Hazard;
use crate::finding::Finding;
use crate::project::{ToolOrigin, Toolset, UsedTool, title};
use crate::run::footprint::{NAMED_ELEMENTS, Sighting};
use crate::syntax::{Edition, ElementId, Outline};
use crate::toolchain::{Construct, Effect, Provenance, Quirk};
use crate::words::{count, first_of};

fn refuses(quirk: &Quirk, allowed: &BTreeSet<Hazard>) -> bool {
    quirk.effect == Effect::Data && quirk.formats.iter().any(|format| !allowed.contains(format))
}

/// Each quirk of the toolset once, with the first use of its tool.
fn quirks(toolset: &Toolset) -> Vec<(&UsedTool, &'static Quirk)> {
    let mut found: Vec<(&UsedTool, &Quirk)> = Vec::new();
    for (tool, quirk) in toolset.tools.iter().flat_map(|tool| tool.quirks().into_iter().map(move |it| (tool, it))) {
        if !found.iter().any(|(_, known)| std::ptr::eq(*known, quirk)) {
            found.push((tool, quirk));
        }
    }
    found
}

/// What `tool` does to a file that moves between these editions.
fn statement(tool: &UsedTool, quirk: &Quirk, [from, to]: [Edition; 2]) -> String {
    let reported = if quirk.evidence == Provenance::Reported { " (reported)" } else { "" };
    format!("with {}, {}{reported}", title(&tool.name), quirk.describe(from, to))
}

/// An error for each element whose data a tool would change, unless the flags allow that.
pub fn refusals(
    toolset: &Toolset,
    sightings: &[(Construct, Vec<ElementId>)],
    outline: &Outline,
    to: Edition,
    allowed: &BTreeSet<Hazard>,
) -> Vec<Diagnostic> {
    let mut errors: Vec<Diagnostic> = Vec::new();
    for (construct, elements) in sightings {
        for (tool, quirk) in
            quirks(toolset).into_iter().filter(|(_, it)| it.construct == *construct && refuses(it, allowed))
        {
            let remedy = remedy(tool, quirk);
            errors.extend(elements.iter().map(|&id| {
                let message = format!("{}: {}", outline.describe(id), statement(tool, quirk, [outline.edition, to]));
                Diagnostic::error(Code::Toolchain, message, &remedy).at(outline[id].name_span)
            }));
        }
    }
    errors
}

fn remedy(tool: &UsedTool, quirk: &Quirk) -> String {
    let flags: Vec<String> = quirk.formats.iter().map(Hazard::flag).collect();
    let mut remedy = format!("{}; `{}` accepts the change", quirk.remedy, flags.join(" "));
    if let ToolOrigin::Manifest(at) = &tool.origin {
        let name = title(&tool.name);
        let quoted = shlex::try_quote(name).unwrap_or_default();
        remedy +=
            &format!(". {} names {name}; if that does not read this file, pass `--ignore-tool {quoted}`", place(at));
    }
    remedy
}

/// One warning for each quirk that the written files meet.
pub fn warnings(changed: &[ChangedFile], allowed: &BTreeSet<Hazard>) -> Vec<Finding> {
    struct Met<'a> {
        tool: &'a UsedTool,
        quirk: &'static Quirk,
        sightings: Vec<(ChangedFile<'a>, &'a Sighting)>,
    }
    let mut met: Vec<Met> = Vec::new();
    for (toolset, files) in super::by_toolset(changed) {
        for (tool, quirk) in quirks(toolset).into_iter().filter(|(_, quirk)| !refuses(quirk, allowed)) {
            let written = files.iter().filter(|file| !file.is_refused);
            let all = written.flat_map(|file| file.footprint.sightings.iter().map(|it| (*file, it)));
            let sightings = all.filter(|(_, sighting)| sighting.construct == quirk.construct);
            match met.iter_mut().find(|known| std::ptr::eq(known.quirk, quirk)) {
                Some(known) => known.sightings.extend(sightings),
                None => met.push(Met { tool, quirk, sightings: sightings.collect() }),
            }
        }
    }
    let warning = |Met { tool, quirk, mut sightings }: Met| {
        sightings.sort_by_key(|(file, _)| file.id);
        let (file, first) = *sightings.first()?;
        let total: usize = sightings.iter().map(|(_, sighting)| sighting.count).sum();
        let names: Vec<&String> = sightings.iter().flat_map(|(_, it)| &it.names).take(NAMED_ELEMENTS).collect();
        let elements = count(total, quirk.construct.noun());
        let statement = statement(tool, quirk, [file.footprint.from, file.edition]);
        let message = format!("{statement}. This concerns {elements}: {}", first_of(&names, total));
        Some(Finding::on_line(
            &file.file.name,
            first.line,
            Diagnostic::warning(Code::Toolchain, message, &quirk.remedy),
        ))
    };
    met.into_iter().filter_map(warning).collect()
}
