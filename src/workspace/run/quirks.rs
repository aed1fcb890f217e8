//! Refuses a rewrite when one of the file's tools would silently read or write other data afterwards.

use std::collections::BTreeSet;

use crate::engine::constructs::Construct;
use crate::engine::diagnostic::{Code, Diagnostic};
use crate::engine::features::Hazard;
use crate::engine::syntax::{Edition, ElementId, Outline};
use crate::system::shell::flag;
use crate::tools::inventory::ToolUse;
use crate::tools::table::{Effect, Provenance, Quirk, ToolId};
use crate::workspace::project::Toolset;

pub fn refuses(quirk: &Quirk, allowed: &BTreeSet<Hazard>) -> bool {
    quirk.effect == Effect::Data && quirk.formats.iter().any(|format| !allowed.contains(format))
}

/// Each quirk of the toolset once, with the first use of its tool.
pub fn quirks(toolset: &Toolset, edition: Edition) -> Vec<(&ToolUse, &'static Quirk)> {
    let mut found: Vec<(&ToolUse, &Quirk)> = Vec::new();
    for (tool_use, quirk) in
        toolset.meeting(edition).flat_map(|it| it.quirks().into_iter().map(move |quirk| (it, quirk)))
    {
        if !found.iter().any(|(_, known)| std::ptr::eq(*known, quirk)) {
            found.push((tool_use, quirk));
        }
    }
    found
}

/// What `tool` does to a file that moves between these editions.
pub fn statement(tool: &ToolId, quirk: &Quirk, [from, to]: [Edition; 2]) -> String {
    let reported = if quirk.evidence == Provenance::Reported { " (reported)" } else { "" };
    format!("with {tool}, {}{reported}", quirk.describe(from, to))
}

/// An error for each element whose data a tool would change, unless the flags allow that.
pub fn refusals(
    toolset: &Toolset,
    respelt: &[(Construct, Vec<ElementId>)],
    outline: &Outline,
    to: Edition,
    allowed: &BTreeSet<Hazard>,
) -> Vec<Diagnostic> {
    let mut errors: Vec<Diagnostic> = Vec::new();
    for (construct, elements) in respelt {
        for (tool_use, quirk) in
            quirks(toolset, to).into_iter().filter(|(_, it)| it.construct == *construct && refuses(it, allowed))
        {
            let (statement, remedy) =
                (statement(&tool_use.tool, quirk, [outline.edition, to]), remedy(tool_use, quirk));
            errors.extend(elements.iter().map(|&id| {
                Diagnostic::error(Code::Toolchain, format!("{}: {statement}", outline.describe(id)), &remedy)
                    .at(outline[id].name_span)
            }));
        }
    }
    errors
}

fn remedy(tool_use: &ToolUse, quirk: &Quirk) -> String {
    let flags: Vec<String> = quirk.formats.iter().map(Hazard::flag).collect();
    let mut remedy = format!("{}; `{}` accepts the change", quirk.remedy, flags.join(" "));
    if let Some(at) = &tool_use.at {
        let name = tool_use.tool.title();
        remedy +=
            &format!(". {at} names {name}; if that does not read this file, pass {}", flag("--ignore-tool", name));
    }
    remedy
}
