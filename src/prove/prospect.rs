//! Whether a bare `--prove` could prove anything in a project, told without starting a program.

use std::sync::Arc;

use super::generator::{Generator, Standing};
use super::obstacle::Obstacle;
use super::request::Request;
use super::roster::Roster;
use super::snapshot::Side;
use crate::engine::schema::FileId;
use crate::workspace::project::Toolset;
use crate::workspace::project::hints::Hints;
use crate::workspace::run::Workspace;

/// A generator that would carry a proof, and what keeps it from running.
pub struct Hindrance {
    pub name: String,
    pub plugin_name: String,
    pub obstacle: Obstacle,
}

/// None if a generator can be run whose result counts. Otherwise the one that is easiest to get running.
pub fn hindrance(workspace: &Workspace, hints: &[(FileId, Hints)]) -> Option<Hindrance> {
    let (project, request, side) = (&workspace.project, Request::default(), Side { workspace, run: None });
    let toolsets: Vec<Arc<Toolset>> =
        hints.iter().map(|(id, hints)| project.toolset_with(*id, hints.clone())).collect();
    let mut roster = Roster::new(project, &request);
    for (&(id, _), toolset) in hints.iter().zip(&toolsets) {
        // A template that cannot be read is a gap of its own.
        roster.add(id, toolset, side.buf_workspace(id).is_some()).ok();
    }
    let all: Vec<Generator> = roster.into_lineups().into_iter().flat_map(|lineup| lineup.generators).collect();
    let counting: Standing = Standing::counting(all.iter().map(|it| it.standing));
    let hindrance = |generator: &Generator| {
        let (name, plugin_name) = (generator.name.clone(), generator.plugin_name().to_owned());
        Some(Hindrance { name, plugin_name, obstacle: generator.obstacle()?.clone() })
    };
    let each: Option<Vec<Hindrance>> = all.iter().filter(|it| it.standing == counting).map(hindrance).collect();
    each?.into_iter().min_by_key(|it| it.obstacle.is_lasting())
}
