//! What tools would change without an error.

use std::collections::BTreeSet;

use super::schemas::{ChangedFile, by_toolset};
use crate::engine::diagnostic::{Code, Diagnostic};
use crate::engine::features::Hazard;
use crate::engine::finding::Finding;
use crate::engine::syntax::Edition;
use crate::engine::words::{count, first_of};
use crate::tools::inventory::ToolUse;
use crate::tools::table::{Effect, Quirk, ToolId};
use crate::workspace::run::footprint::{NAMED_ELEMENTS, Respelt};
use crate::workspace::run::quirks::{quirks, refuses, statement};

/// A quirk of a tool, and the elements that meet it.
pub struct Encounter {
    pub tool: ToolId,
    pub quirk: &'static Quirk,
    /// The file and line of the first, and the editions that it moves between.
    pub path: String,
    pub line: usize,
    pub editions: [Edition; 2],
    /// The first few.
    pub names: Vec<String>,
    pub total: usize,
}

impl Encounter {
    /// As a warning.
    pub fn finding(&self) -> Finding {
        let elements = count(self.total, self.quirk.construct.noun());
        let statement = statement(&self.tool, self.quirk, self.editions);
        let message = format!("{statement}. This concerns {elements}: {}", first_of(&self.names, self.total));
        Finding::on_line(&self.path, self.line, Diagnostic::warning(Code::Toolchain, message, &self.quirk.remedy))
    }
}

/// One warning for each quirk that the written files meet, unless it is in the way or among the chores.
pub fn warnings(changed: &[ChangedFile], allowed: &BTreeSet<Hazard>) -> Vec<Finding> {
    let written: Vec<ChangedFile> = changed.iter().copied().filter(|file| !file.is_refused).collect();
    encounters(&written, |quirk| !refuses(quirk, allowed) && !matches!(quirk.effect, Effect::Build | Effect::Check))
        .iter()
        .map(Encounter::finding)
        .collect()
}

pub fn that_break_the_build(changed: &[ChangedFile]) -> Vec<Encounter> {
    encounters(changed, |quirk| quirk.effect == Effect::Build)
}

fn encounters(changed: &[ChangedFile], is_wanted: impl Fn(&Quirk) -> bool) -> Vec<Encounter> {
    type Places<'a> = Vec<(ChangedFile<'a>, &'a Respelt)>;
    let mut met: Vec<(&ToolUse, &'static Quirk, Places)> = Vec::new();
    for (toolset, files) in by_toolset(changed) {
        for (tool_use, quirk) in quirks(toolset, files[0].edition).into_iter().filter(|(_, quirk)| is_wanted(quirk)) {
            let all = files.iter().flat_map(|file| file.footprint.respelt.iter().map(|it| (*file, it)));
            let places = all.filter(|(_, it)| it.construct == quirk.construct);
            match met.iter_mut().find(|(_, known, _)| std::ptr::eq(*known, quirk)) {
                Some((.., known)) => known.extend(places),
                None => met.push((tool_use, quirk, places.collect())),
            }
        }
    }
    let encounter = |(tool_use, quirk, mut places): (&ToolUse, &'static Quirk, Places)| {
        places.sort_by_key(|(file, _)| file.id);
        let (file, first) = *places.first()?;
        Some(Encounter {
            tool: tool_use.tool.clone(),
            quirk,
            path: file.file.name.clone(),
            line: first.line,
            editions: [file.footprint.from, file.edition],
            names: places.iter().flat_map(|(_, it)| &it.names).take(NAMED_ELEMENTS).cloned().collect(),
            total: places.iter().map(|(_, it)| it.count).sum(),
        })
    };
    met.into_iter().filter_map(encounter).collect()
}
