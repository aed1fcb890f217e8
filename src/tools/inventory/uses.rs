//! A list of uses in which those that differ only in where they stand are one.

use std::path::Path;
use std::sync::Arc;

use rustc_hash::{FxHashMap, FxHashSet};

use super::tool_use::{Origin, ToolUse};
use crate::tools::manifests::{Invocation, Location, Requirement, RequirementKey, Scope};
use crate::tools::table::{Tool, ToolId};

#[derive(PartialEq, Eq, Hash)]
struct Key {
    tool: ToolId,
    origin: Origin,
    version: Option<RequirementKey>,
    /// None for headers, of which each is for one schema.
    scope: Option<Scope>,
    plugin: Option<String>,
    program: Option<String>,
    compiler: Option<&'static Tool>,
    options: Vec<String>,
    template: Option<Arc<Path>>,
    has_fatal_warnings: bool,
}

#[derive(Default)]
pub struct Uses {
    pub all: Vec<ToolUse>,
    places: FxHashMap<Key, usize>,
    /// The versions that each use has the definitions of already, by their first.
    merged: FxHashSet<(usize, Location)>,
}

/// A use before it is known to be a new one.
#[derive(Clone, Copy)]
pub struct Candidate<'a> {
    pub tool: &'a ToolId,
    pub origin: Origin,
    pub at: &'a Location,
    pub scope: &'a Scope,
    pub invocation: &'a Invocation,
}

impl Uses {
    pub fn add(&mut self, candidate: Candidate, version: Option<&Requirement>) {
        let Candidate { tool, origin, at, scope, invocation } = candidate;
        let key = Key {
            tool: tool.clone(),
            origin,
            version: version.map(Requirement::key),
            scope: if origin == Origin::Header { None } else { Some(scope.clone()) },
            plugin: invocation.plugin.clone(),
            program: invocation.program.clone(),
            compiler: invocation.compiler,
            options: invocation.options.clone(),
            template: invocation.template.as_ref().map(|it| Arc::clone(&it.path)),
            has_fatal_warnings: invocation.fatal_warnings.is_some(),
        };
        let place = *self.places.entry(key).or_insert(self.all.len());
        let is_new_version =
            version.and_then(|it| it.definitions.first()).is_some_and(|it| self.merged.insert((place, it.at.clone())));
        let Some(known) = self.all.get_mut(place) else {
            let (scope, invocation) = (Arc::new(scope.clone()), Arc::new(invocation.clone()));
            let version = version.cloned().map(Arc::new);
            return self.all.push(ToolUse {
                tool: tool.clone(),
                origin,
                at: Some(at.clone()),
                version,
                scope,
                invocation,
            });
        };
        if origin == Origin::Header {
            Arc::make_mut(&mut known.scope).add(scope);
        } else if is_new_version && let Some((known, same)) = known.version.as_mut().zip(version) {
            Arc::make_mut(known).definitions.extend(same.definitions.iter().cloned());
        }
    }
}
