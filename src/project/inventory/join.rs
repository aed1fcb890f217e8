//! From many mentions to one use for each tool and version, and the schemas that each serves.

use std::sync::Arc;

use rustc_hash::FxHashSet;

use super::scope::{Scope, Scopes};
use super::services::Service;
use super::sighting::{Identity, Pins, Sighting};
use super::{Location, PinnedVersion, ToolUse};
use crate::features::Language;
use crate::project::manifests::{Evidence, Mention, Role, Supplier};
use crate::toolchain::{Ecosystem, Naming, Tool, ToolKind};

struct Joiner<'a> {
    scopes: &'a Scopes<'a>,
    pins: Pins<'a>,
    uses: Vec<(Identity<'a>, ToolUse)>,
    services: Vec<(Service, Scope)>,
    /// The installs that a run has taken its tool from, which say no more than that run.
    taken: FxHashSet<(&'a Location, &'a str)>,
}

pub fn join<'a>(evidence: &'a Evidence, scopes: &'a Scopes<'a>) -> (Vec<ToolUse>, Vec<(Service, Scope)>) {
    let mut mentions: Vec<&Mention> = evidence.mentions.iter().collect();
    // A use is shown at its first mention, so that should be the most telling.
    mentions.sort_by_cached_key(|it| {
        (it.role, it.template.as_ref().is_none_or(|template| !template.is_default()), it.at.path.components().count())
    });
    let sightings: Vec<Vec<Sighting>> = mentions.into_iter().map(Sighting::all_of).collect();
    let pins = Pins::new(sightings.iter().flatten().copied(), scopes);
    let mut joiner = Joiner { scopes, pins, uses: Vec::new(), services: Vec::new(), taken: FxHashSet::default() };
    for template in &evidence.templates {
        let service = Service { template: Some(Arc::clone(template)), ..Service::default() };
        joiner.services.push((service, scopes.of_template(template)));
    }
    let (mut tools, mut libraries): (Vec<Sighting>, Vec<Sighting>) = Default::default();
    for candidates in sightings.iter().filter(|it| it[0].mention.role != Role::Pin) {
        match candidates[0].is_library() {
            true => libraries.extend(candidates),
            false => tools.push(joiner.choose(candidates)),
        }
    }
    drop_idle_installs(&mut tools);
    tools.retain(|tool| joiner.add_tool(tool));
    libraries.iter().for_each(|library| joiner.add_library(library, &tools));
    (joiner.uses.into_iter().map(|(_, it)| it).collect(), joiner.services)
}

/// Where the build fetches a compiler by itself, and nothing else would take one from the path, an install is left over.
fn drop_idle_installs(tools: &mut Vec<Sighting>) {
    let is_compiler = |it: &Sighting| it.identity.tool().is_some_and(|tool| tool.kind == ToolKind::Compiler);
    let (on_path, fetched): (Vec<Sighting>, Vec<Sighting>) =
        tools.iter().partition(|it| it.mention.supplier == Supplier::Path);
    if on_path.iter().all(|it| it.mention.role == Role::Install && is_compiler(it)) {
        let is_fetched = |tool: &Sighting| fetched.iter().any(|it| it.identity.key() == tool.identity.key());
        tools.retain(|it| it.mention.supplier != Supplier::Path || !is_fetched(it));
    }
}

impl<'a> Joiner<'a> {
    /// Of the tools that share a name, the one that is installed nearest, or else the first.
    fn choose(&self, candidates: &[Sighting<'a>]) -> Sighting<'a> {
        let nearness = |it: &&Sighting| self.pins.nearest(it, it.identity).map(|(_, nearness)| nearness);
        if let [only] = candidates {
            *only
        } else {
            *candidates.iter().rev().max_by_key(nearness).unwrap_or(&candidates[0])
        }
    }

    fn scope(&self, mention: &Mention) -> Scope {
        match &mention.template {
            Some(template) => self.scopes.of_template(template),
            None => self.scopes.of_manifest(mention.at.folder(), &mention.reach),
        }
    }

    /// Its own version, or else the nearest that `identity` is given.
    fn version(&mut self, sighting: &Sighting<'a>, identity: Identity) -> Option<PinnedVersion> {
        let mention = sighting.mention;
        // Without a version, these get the latest.
        let is_told =
            mention.ecosystem == Ecosystem::Remote || (mention.role == Role::Install && sighting.naming == Naming::Own);
        if is_told || sighting.version().is_some() {
            return sighting.version().cloned();
        }
        let (pin, _) = self.pins.nearest(sighting, identity)?;
        self.taken.insert((&pin.mention.at, &pin.mention.name));
        pin.version().cloned()
    }

    fn use_of(&mut self, sighting: &Sighting<'a>, version: Option<PinnedVersion>) -> usize {
        let range = |it: &PinnedVersion| (it.version.clone(), it.is_floor, it.highest.clone());
        let is_same = |(identity, known): &(Identity, ToolUse)| {
            identity.key() == sighting.identity.key()
                && known.version.as_ref().map(range) == version.as_ref().map(range)
        };
        let Some(index) = self.uses.iter().position(is_same) else {
            let (languages, at) = (sighting.identity.languages(), sighting.mention.at.clone());
            self.uses.push((sighting.identity, ToolUse { tool: sighting.name(), languages, at, version }));
            return self.uses.len() - 1;
        };
        if let Some((known, new)) = self.uses[index].1.version.as_mut().zip(version) {
            known.elsewhere.extend(Some(new.at).filter(|at| at.path != known.at.path));
        }
        index
    }

    /// The use of a tool, and of the compiler that it is built into.
    fn uses_of(&mut self, sighting: &Sighting<'a>) -> Vec<usize> {
        let mention = sighting.mention;
        let host = sighting.identity.tool().and_then(Tool::host).filter(|_| mention.ecosystem != Ecosystem::Remote);
        let Some(host) = host else {
            let version = self.version(sighting, sighting.identity);
            return vec![self.use_of(sighting, version)];
        };
        let compiler = mention.compiler.as_ref().and_then(|name| Tool::known_as(Ecosystem::Program, name).pop());
        let compiler = Sighting { identity: Identity::Known(compiler.unwrap_or(host)), ..*sighting };
        let version = self.version(sighting, compiler.identity);
        let index = self.use_of(&compiler, version.clone());
        if compiler.identity.tool() == Some(host) {
            return vec![index, self.use_of(sighting, version)];
        }
        // Another compiler has its own copy of the generator.
        let languages = &mut self.uses[index].1.languages;
        let missing: Vec<Language> =
            sighting.identity.languages().into_iter().filter(|it| !languages.contains(it)).collect();
        languages.extend(missing);
        vec![index]
    }

    /// Gives whether it serves any schema.
    fn add_tool(&mut self, sighting: &Sighting<'a>) -> bool {
        let mention = sighting.mention;
        if mention.role == Role::Install && self.taken.contains(&(&mention.at, &mention.name)) {
            return false;
        }
        let scope = self.scope(mention);
        if scope.is_empty() {
            return false;
        }
        let uses = self.uses_of(sighting);
        let settings = Service::with_settings_of(sighting);
        // A command's flags are for the files in that command, though its tools may serve more.
        let is_command = mention.ecosystem == Ecosystem::Plugin && mention.compiler.is_some();
        match self
            .scopes
            .of_command(mention.at.folder(), &mention.reach)
            .filter(|_| is_command || mention.fatal_warnings.is_some())
        {
            Some(named) => self.services.extend([(settings, named), (Service { uses, ..Service::default() }, scope)]),
            None => self.services.push((Service { uses, ..settings }, scope)),
        }
        true
    }

    /// A library counts only where it is given code that is generated from the repository's schemas.
    fn add_library(&mut self, library: &Sighting<'a>, tools: &[Sighting<'a>]) {
        let Some(tool) = library.identity.tool() else { return };
        let shares_language = |other: &Tool| other.languages.iter().any(|it| tool.languages.contains(it));
        let generators = || tools.iter().filter(|it| it.identity.tool().is_some_and(shares_language));
        let is_usual = |other: &Tool| other.implied && shares_language(other);
        let mut scopes: Vec<Scope> = vec![Scope { is_open: false, ..self.scope(library.mention) }];
        if tool.implied {
            let home = library.home();
            let is_same_kind = |it: &&Sighting| library.naming == Naming::Own || it.identity.tool() == Some(tool);
            let feeds = |it: &&Sighting| it.mention.output.as_deref().unwrap_or(it.home()).starts_with(home);
            // A run of any generator for its language tells better than the schemas beside it what it is given.
            if library.naming == Naming::Library && generators().filter(feeds).any(|it| it.mention.generates()) {
                scopes.clear();
            }
            scopes.extend(generators().filter(is_same_kind).filter(feeds).map(|it| self.scope(it.mention)));
        } else if tool.languages.is_empty() || generators().next().is_some() || Tool::all().iter().any(is_usual) {
            // Something else is the more likely source of the code for the schemas beside it.
            return;
        }
        scopes.retain(|scope| !scope.is_empty());
        if !scopes.is_empty() {
            let version = self.version(library, library.identity);
            let uses = vec![self.use_of(library, version)];
            let scope = scopes.into_iter().fold(Scope::default(), Scope::union);
            self.services.push((Service { uses, ..Service::default() }, scope));
        }
    }
}
