//! From mentions to uses: which tool each means, at which version, and for which schemas.

use std::path::Path;
use std::sync::Arc;

use rustc_hash::{FxHashMap, FxHashSet};

use super::tool_use::{Origin, ToolUse};
use super::uses::{Candidate, Uses};
use super::versions::Versions;
use super::{libraries, templates};
use crate::tools::manifests::{Evidence, Invocation, Mention, Repository, Requirement, Role, Schemas, Scope, Supplier};
use crate::tools::table::{Ecosystem, Naming, Tool, ToolId, ToolKind};

struct Joiner<'a> {
    schemas: &'a Schemas,
    template_scopes: FxHashMap<Arc<Path>, Scope>,
    versions: Versions<'a>,
    uses: Uses,
}

pub fn join(evidence: &Evidence, repository: &Repository) -> Vec<ToolUse> {
    let schemas = &repository.schemas;
    let mut mentions: Vec<&Mention> = evidence.mentions.iter().collect();
    // A use is shown at its first mention, so that should be the most telling.
    mentions.sort_by_cached_key(|it| {
        let is_default_template = it.invocation.template.as_ref().is_some_and(|template| template.is_default());
        (it.role, !is_default_template, it.at.path.iter().count())
    });
    let meanings: Vec<Vec<Mention>> = mentions.into_iter().map(|it| it.clone().each_meaning()).collect();
    let flat: Vec<Mention> = meanings.concat();
    let mut joiner = Joiner {
        schemas,
        template_scopes: templates::scopes(&evidence.templates, &evidence.template_runs, repository),
        versions: Versions::new(&flat, schemas),
        uses: Uses::default(),
    };
    let is_tool = |candidates: &&Vec<Mention>| candidates[0].role != Role::Version && !candidates[0].is_library();
    let mut tools: Vec<&Mention> = meanings.iter().filter(is_tool).map(|it| joiner.choose(it)).collect();
    drop_idle_installs(&mut tools);
    let scoped: Vec<(&Mention, Scope)> = tools.into_iter().filter_map(|it| Some((it, joiner.add_tool(it)?))).collect();
    for (library, scope) in libraries::scopes(&flat, &scoped, schemas) {
        let candidate = Candidate {
            tool: &library.tool,
            origin: Origin::Library,
            at: &library.at,
            scope: &scope,
            invocation: &library.invocation,
        };
        joiner.add(candidate, library, &library.tool);
    }
    joiner.uses.all
}

/// Where the build fetches a compiler by itself, and nothing else would take one from the path, an install is left over.
fn drop_idle_installs(tools: &mut Vec<&Mention>) {
    let mut on_path = tools.iter().filter(|it| it.supplier == Supplier::Path && it.role != Role::Header);
    if on_path.all(|it| it.role == Role::Install && it.tool.kind() == ToolKind::Compiler) {
        let fetched: FxHashSet<ToolId> =
            tools.iter().filter(|it| it.supplier != Supplier::Path).map(|it| it.tool.versioned()).collect();
        tools.retain(|it| it.role != Role::Install || it.supplier != Supplier::Path || !fetched.contains(&it.tool));
    }
}

fn origin(mention: &Mention) -> Origin {
    // These package managers fetch a tool in order to run it.
    let is_run_by_build = mention.supplier != Supplier::Path || mention.ecosystem == Ecosystem::Cargo;
    // Building a plugin from its Go package runs nothing.
    let is_only_built = mention.ecosystem == Ecosystem::Go && mention.invocation.template.is_none();
    match mention.role {
        Role::Header => Origin::Header,
        Role::Run if !is_only_built => Origin::Run,
        Role::Dependency if is_run_by_build => Origin::Run,
        _ if mention.tool.kind() == ToolKind::Loader => Origin::Run,
        _ => Origin::Installed,
    }
}

impl<'a> Joiner<'a> {
    /// Of the tools that share a name, the one that is installed nearest, or else the first.
    fn choose(&self, candidates: &'a [Mention]) -> &'a Mention {
        match candidates {
            [only] => only,
            _ => candidates.iter().rev().max_by_key(|it| self.versions.nearness(it)).unwrap_or(&candidates[0]),
        }
    }

    fn scope(&self, mention: &Mention) -> Scope {
        let of_template = mention.invocation.template.as_ref().and_then(|it| self.template_scopes.get(&it.path));
        of_template.or(mention.scope.as_ref()).cloned().unwrap_or_else(|| self.schemas.around(&mention.home, &[]))
    }

    /// Gives the schemas that the tool reads, if there are any.
    fn add_tool(&mut self, mention: &'a Mention) -> Option<Scope> {
        let scope = self.scope(mention);
        if scope.is_empty() || (mention.role == Role::Install && self.versions.is_taken(mention)) {
            return None;
        }
        let candidate = Candidate {
            tool: &mention.tool,
            origin: origin(mention),
            at: &mention.at,
            scope: &scope,
            invocation: &mention.invocation,
        };
        self.add_with_compiler(candidate, mention);
        if !mention.is_one_command {
            return Some(scope);
        }
        // A command's flags are for the files in that command, though its tools may read more.
        let mut nearby = self.schemas.just_below(mention.at.folder());
        let invocation = Invocation { plugin: mention.invocation.plugin.clone(), ..Invocation::default() };
        if !nearby.is_empty() {
            self.add_with_compiler(
                Candidate { origin: Origin::Nearby, scope: &nearby, invocation: &invocation, ..candidate },
                mention,
            );
        }
        nearby.add(&scope);
        Some(nearby)
    }

    /// A generator that is built into a compiler has the version of that, and shows it in use.
    fn add_with_compiler(&mut self, candidate: Candidate, mention: &'a Mention) {
        let Invocation { plugin, program, compiler, .. } = &mention.invocation;
        let bundler = compiler.filter(|it| program.is_none() && plugin.as_ref().is_some_and(|name| it.bundles(name)));
        if let Some(bundler) = bundler.map(ToolId::Known) {
            return self.add(Candidate { tool: &bundler, ..candidate }, mention, &bundler);
        } else if mention.ecosystem == Ecosystem::Remote {
            return self.add(candidate, mention, &mention.tool);
        }
        if mention.role != Role::Header
            && let Some(host) = mention.tool.known().and_then(Tool::host)
        {
            let host = ToolId::Known(host);
            let invocation =
                Invocation { fatal_warnings: candidate.invocation.fatal_warnings.clone(), ..Invocation::default() };
            self.add(Candidate { tool: &host, invocation: &invocation, ..candidate }, mention, &host);
        }
        self.add(candidate, mention, &mention.tool.versioned());
    }

    /// Adds `candidate` at the version of `mention`, or else at each of the nearest that `versioned` is given.
    fn add(&mut self, candidate: Candidate, mention: &'a Mention, versioned: &ToolId) {
        let own = mention.version.as_ref();
        // What installs the tool itself takes it from nowhere else.
        let is_told = mention.ecosystem == Ecosystem::Remote
            || (mention.naming == Naming::Own
                && (mention.role == Role::Install
                    || (mention.role == Role::Dependency && mention.supplier == Supplier::Path)));
        if mention.role != Role::Header && (is_told || own.is_some()) {
            return self.uses.add(candidate, own);
        }
        for nearest in self.versions.take(mention, versioned) {
            // A manifest's version outranks a header's, if it says which.
            let is_outranked = mention.role != Role::Header || nearest.as_ref().is_some_and(Requirement::is_telling);
            self.uses.add(candidate, if is_outranked { nearest.as_ref() } else { own });
        }
    }
}
