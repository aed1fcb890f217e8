//! What `doctor --fix` has done and what it has left, as text and as JSON.

use std::collections::BTreeSet;
use std::io::{self, Write};

use serde::Serialize;

use super::advice::{Place, Told, within};
use super::chores::pasted;
use super::{printable, text};
use crate::doctor::{Fix, Left, Raised, ReasonToLeave};
use crate::engine::words::{count, join};
use crate::system::disk::paths;

/// Its field names are the JSON output.
#[derive(Serialize)]
pub struct FixReport {
    written: bool,
    raised: Vec<RaisedReport>,
    left: Vec<Told>,
    /// What brings lock files and installed packages up to date.
    commands: Vec<String>,
}

#[derive(Serialize)]
struct RaisedReport {
    tools: Vec<String>,
    path: String,
    line: usize,
    from: String,
    to: String,
    crosses_major_version: bool,
    /// Its package, if the project's own users need the new version too.
    library: Option<String>,
    platform: Option<&'static str>,
}

impl FixReport {
    pub fn new(fix: &Fix, written: bool) -> Self {
        let raised = |it: &Raised| RaisedReport {
            tools: it.tools.iter().map(ToString::to_string).collect(),
            path: paths::shown(&it.at.path),
            line: it.at.line,
            from: it.from.clone(),
            to: it.to.clone(),
            crosses_major_version: it.crosses_major_version,
            library: it.library.clone(),
            platform: it.platform,
        };
        Self {
            written,
            raised: fix.raised.iter().map(raised).collect(),
            left: fix.left.iter().map(left).collect(),
            commands: fix.refreshes.iter().map(pasted).collect(),
        }
    }

    pub fn commands(&self) -> &[String] {
        &self.commands
    }

    pub fn write(&self, out: &mut dyn Write) -> io::Result<()> {
        let (verb, versions) =
            (if self.written { "Raised" } else { "Would raise" }, count(self.raised.len(), "version"));
        writeln!(out, "{verb} {versions}{}", if self.raised.is_empty() { "." } else { ":" })?;
        for it in &self.raised {
            let line = format!("{}:{}: {} from {} to {}", it.path, it.line, it.tools.join(" and "), it.from, it.to);
            let major = if it.crosses_major_version { ", a new major version" } else { "" };
            let platform = it.platform.map_or(String::new(), |platform| format!(", which needs {platform} or later"));
            writeln!(out, "  - {}{major}{platform}", printable(&line))?;
        }
        let libraries: BTreeSet<&String> = self.raised.iter().flat_map(|it| &it.library).collect();
        if !libraries.is_empty() {
            writeln!(out, "Whoever depends on this project will need the new version of {} too.", join(libraries))?;
        }
        if !self.left.is_empty() {
            write!(out, "\nLeft for you:\n{}", text::list(&self.left))?;
        }
        writeln!(out)
    }
}

fn left(Left { tool, at, to, obstacle }: &Left) -> Told {
    let (kind, cause, remedy, others) = match obstacle {
        ReasonToLeave::Checksum(lines) => {
            let remedy = format!("write {to} and the checksum that its release publishes");
            ("checksum", format!("a checksum goes with it{}", within(lines)), remedy, lines.as_slice())
        }
        ReasonToLeave::Shared(lines) => {
            let remedy = format!("give {tool} a version of its own, {to} or later");
            ("shared", format!("something else takes that version{}", within(lines)), remedy, lines.as_slice())
        }
        ReasonToLeave::NoRelease => {
            let remedy = format!("look for {to} or later in its registry, or install it from another");
            ("no-release", "no release that will do is known there".to_owned(), remedy, &[][..])
        }
        ReasonToLeave::NoNumber => {
            ("no-number", "no version is written there".to_owned(), format!("ask for {to} or later"), &[][..])
        }
        ReasonToLeave::NotFollowed => {
            let cause = "no change of just a number there gives the new version".to_owned();
            ("not-followed", cause, format!("edit it by hand to give {to} or later"), &[][..])
        }
        ReasonToLeave::NotOwn => {
            let cause = "the file is excluded, or is in another repository".to_owned();
            ("not-own", cause, format!("raise it to {to} or later there"), &[][..])
        }
    };
    Told::with_remedy(kind, format!("{tool} in {at}: {cause}"), remedy)
        .about(tool)
        .at([at].into_iter().chain(others).map(Place::of))
}
