//! Turns mentions, the lines that name a tool, into tool uses: decides which tool each line means, at which version,
//! and for which schemas.

use std::path::Path;
use std::sync::Arc;

use rustc_hash::{FxHashMap, FxHashSet};

use super::scopes;
use super::tool_use::{ToolUse, UseReason};
use super::versions::VersionFinder;
use crate::tools::manifests::{
    BuildFacts, Invocation, Location, Mention, RepositoryFiles, RepositorySchemas, Role, Supplier, ToolScope,
    VersionKey, VersionSpec,
};
use crate::tools::table::{AliasKind, Ecosystem, Tool, ToolId, ToolKind};

/// Returns one use for each distinct way in which the build runs or depends on a tool.
pub fn tool_uses(facts: &BuildFacts, repository: &RepositoryFiles) -> Vec<ToolUse> {
    let schemas = &repository.schemas;
    let mut sorted: Vec<&Mention> = facts.mentions.iter().collect();
    // A report shows a use at its first mention, so the most informative mention has to come first: by role, then a
    // buf.gen.yaml before other files, then the file with the fewest folders in its path.
    sorted.sort_by_cached_key(|it| {
        let is_default_template = it.invocation.template.as_ref().is_some_and(|template| template.is_default());
        (it.role, !is_default_template, it.at.path.iter().count())
    });
    let alternatives: Vec<Vec<Mention>> = sorted.into_iter().map(|it| it.clone().one_per_possible_tool()).collect();
    let mentions: Vec<Mention> = alternatives.concat();
    let mut joiner = Joiner {
        schemas,
        template_scopes: scopes::of_templates(&facts.templates, &facts.template_runs, repository),
        versions: VersionFinder::new(&mentions, schemas),
        uses: Vec::new(),
        index_by_key: FxHashMap::default(),
        merged_versions: FxHashSet::default(),
    };

    let is_program = |choices: &&Vec<Mention>| choices[0].role != Role::Version && !choices[0].is_library();
    let mut programs: Vec<&Mention> = alternatives.iter().filter(is_program).map(|it| joiner.likeliest(it)).collect();
    drop_unused_compiler_installs(&mut programs);
    let with_scopes: Vec<(&Mention, ToolScope)> =
        programs.into_iter().filter_map(|program| Some((program, joiner.add_program(program)?))).collect();
    for (library, scope) in scopes::of_libraries(&mentions, &with_scopes, schemas) {
        joiner.add_at_each_version(ToolUse::at_mention(library, UseReason::Library, scope), library, &library.tool);
    }
    joiner.uses
}

/// Drops an install such as `apt install protobuf-compiler` if Maven, NuGet or Bazel fetches that compiler itself.
/// Drops nothing if any line other than the install of a compiler, or a generated header, names a program on `PATH`.
fn drop_unused_compiler_installs(programs: &mut Vec<&Mention>) {
    let mut on_path = programs.iter().filter(|it| it.supplier == Supplier::Path && it.role != Role::Header);
    if on_path.all(|it| it.role == Role::Install && it.tool.kind() == ToolKind::Compiler) {
        let fetched: FxHashSet<ToolId> =
            programs.iter().filter(|it| it.supplier != Supplier::Path).map(|it| it.tool.version_owner()).collect();
        programs.retain(|it| it.role != Role::Install || it.supplier != Supplier::Path || !fetched.contains(&it.tool));
    }
}

/// Decides what a line that names a program shows: that the program is run, that it wrote a generated file, or only
/// that it is installed.
fn reason_for_use(mention: &Mention) -> UseReason {
    // Maven, NuGet, Bazel and Cargo fetch a tool only in order to run it during the build.
    let is_run_by_build = mention.supplier != Supplier::Path || mention.ecosystem == Ecosystem::Cargo;
    // A line that names a plugin's Go package only builds the plugin, unless the line is in a buf template.
    let is_only_built = mention.ecosystem == Ecosystem::Go && mention.invocation.template.is_none();
    match mention.role {
        Role::Header => UseReason::Header,
        Role::Run if !is_only_built => UseReason::Run,
        Role::Dependency if is_run_by_build => UseReason::Run,
        _ if mention.tool.kind() == ToolKind::Loader => UseReason::Run,
        _ => UseReason::Installed,
    }
}

/// The list of tool uses while it is being built from mentions, with the indexes that find versions and duplicates.
struct Joiner<'a> {
    schemas: &'a RepositorySchemas,
    template_scopes: FxHashMap<Arc<Path>, ToolScope>,
    versions: VersionFinder<'a>,
    uses: Vec<ToolUse>,
    index_by_key: FxHashMap<UseKey, usize>,
    /// The versions whose defining lines have been merged into a use already, each as the index in `uses` and the first
    /// line that defines the version.
    merged_versions: FxHashSet<(usize, Location)>,
}

impl<'a> Joiner<'a> {
    /// Picks among `choices`, the tools that one name may mean: the tool whose install is nearest to the line with that
    /// name. If none is installed, or several are equally near, the earliest choice wins.
    fn likeliest(&self, choices: &'a [Mention]) -> &'a Mention {
        match choices {
            [only] => only,
            _ => choices.iter().rev().max_by_key(|it| self.versions.nearness(it)).unwrap_or(&choices[0]),
        }
    }

    /// Adds the uses shown by a line that names a program, such as a compiler or a generator. Returns the schemas that
    /// those uses read. Adds nothing and returns `None` if the program reads no schema, or if the line is an install
    /// whose version has already gone to a line that runs the program.
    fn add_program(&mut self, mention: &'a Mention) -> Option<ToolScope> {
        let of_template = mention.invocation.template.as_ref().and_then(|it| self.template_scopes.get(&it.path));
        let known_scope: Option<ToolScope> = of_template.or(mention.scope.as_ref()).cloned();
        let scope = known_scope.unwrap_or_else(|| self.schemas.scope_of_manifest(&mention.project_folder, &[]));
        if scope.is_empty() || (mention.role == Role::Install && self.versions.supplies_a_run(mention)) {
            return None;
        }
        self.add_with_compiler(ToolUse::at_mention(mention, reason_for_use(mention), scope.clone()), mention);
        if !mention.is_one_command {
            return Some(scope);
        }
        // The other schemas below the script may go through the same tool, but not with this command's options.
        let mut nearby = self.schemas.scope_below(mention.at.folder());
        if !nearby.is_empty() {
            let invocation = Arc::new(Invocation { plugin: mention.invocation.plugin.clone(), ..Default::default() });
            let tool_use = ToolUse { invocation, ..ToolUse::at_mention(mention, UseReason::Nearby, nearby.clone()) };
            self.add_with_compiler(tool_use, mention);
        }
        nearby.add(&scope);
        Some(nearby)
    }

    /// Adds `tool_use`. For a local run or install of a generator that is built into protoc, such as `--java_out`, adds
    /// protoc too, and gives the generator protoc's version. If a compiler such as grpcio-tools bundles the generator,
    /// adds that compiler in place of the generator.
    fn add_with_compiler(&mut self, tool_use: ToolUse, mention: &'a Mention) {
        let Invocation { plugin, program, compiler, .. } = &mention.invocation;
        let bundler = compiler.filter(|it| program.is_none() && plugin.as_ref().is_some_and(|name| it.bundles(name)));
        if let Some(bundler) = bundler.map(ToolId::Known) {
            return self.add_at_each_version(ToolUse { tool: bundler.clone(), ..tool_use }, mention, &bundler);
        } else if mention.ecosystem == Ecosystem::Remote {
            return self.add_at_each_version(tool_use, mention, &mention.tool);
        }
        if mention.role != Role::Header
            && let Some(host) = mention.tool.known().and_then(Tool::host_compiler).map(ToolId::Known)
        {
            let fatal_warnings = tool_use.invocation.fatal_warnings.clone();
            let invocation = Arc::new(Invocation { fatal_warnings, ..Default::default() });
            self.add_at_each_version(ToolUse { tool: host.clone(), invocation, ..tool_use.clone() }, mention, &host);
        }
        self.add_at_each_version(tool_use, mention, &mention.tool.version_owner());
    }

    /// Adds `tool_use` at the version that the line `mention` gives. If the line leaves the version to an install
    /// elsewhere, adds the use once for each version in the nearest installs of `versioned_tool`.
    fn add_at_each_version(&mut self, tool_use: ToolUse, mention: &'a Mention, versioned_tool: &ToolId) {
        let own_version = mention.version.as_ref();
        let is_install =
            mention.role == Role::Install || (mention.role == Role::Dependency && mention.supplier == Supplier::Path);
        // A line that fetches the tool itself takes no version from another line.
        let fetches_tool = mention.ecosystem == Ecosystem::Remote || (mention.naming == AliasKind::Own && is_install);
        if mention.role != Role::Header && (fetches_tool || own_version.is_some()) {
            return self.add_or_merge(tool_use, own_version);
        }
        for nearest in self.versions.nearest(mention, versioned_tool).iter() {
            // The version in a header of generated code counts only if the nearest install does not constrain one.
            let prefers_nearest =
                mention.role != Role::Header || nearest.as_ref().is_some_and(VersionSpec::is_constrained);
            self.add_or_merge(tool_use.clone(), if prefers_nearest { nearest.as_ref() } else { own_version });
        }
    }

    /// Adds `tool_use` at `version`, unless a use with the same [`UseKey`] exists. That use then gains the schemas of
    /// `tool_use` if both come from generated headers, and otherwise the lines that define `version`.
    fn add_or_merge(&mut self, tool_use: ToolUse, version: Option<&VersionSpec>) {
        let index = *self.index_by_key.entry(UseKey::new(&tool_use, version)).or_insert(self.uses.len());
        let first_line = version.and_then(|it| it.lines.first());
        let has_new_lines = first_line.is_some_and(|it| self.merged_versions.insert((index, it.at.clone())));
        let Some(known) = self.uses.get_mut(index) else {
            return self.uses.push(ToolUse { version: version.cloned().map(Arc::new), ..tool_use });
        };
        if tool_use.reason == UseReason::Header {
            Arc::make_mut(&mut known.scope).add(&tool_use.scope);
        } else if has_new_lines && let Some((known, same)) = known.version.as_mut().zip(version) {
            Arc::make_mut(known).lines.extend(same.lines.iter().cloned());
        }
    }
}

/// The parts of a [`ToolUse`] that decide whether two uses are the same. It leaves out where a use was found: its lines
/// and its project's folder.
#[derive(PartialEq, Eq, Hash)]
struct UseKey {
    tool: ToolId,
    reason: UseReason,
    supplier: Supplier,
    version: Option<VersionKey>,
    /// The schemas that the use reads. `None` for a use found in the header of generated code, so that headers which
    /// differ only in their schema merge into one use.
    scope: Option<Arc<ToolScope>>,
    plugin: Option<String>,
    program: Option<String>,
    compiler: Option<&'static Tool>,
    options: Vec<String>,
    template: Option<Arc<Path>>,
    has_fatal_warnings: bool,
}

impl UseKey {
    fn new(ToolUse { tool, reason, supplier, scope, invocation, .. }: &ToolUse, version: Option<&VersionSpec>) -> Self {
        Self {
            tool: tool.clone(),
            reason: *reason,
            supplier: *supplier,
            version: version.map(VersionSpec::key),
            scope: (*reason != UseReason::Header).then(|| Arc::clone(scope)),
            plugin: invocation.plugin.clone(),
            program: invocation.program.clone(),
            compiler: invocation.compiler,
            options: invocation.options.clone(),
            template: invocation.template.as_ref().map(|it| Arc::clone(&it.path)),
            has_fatal_warnings: invocation.fatal_warnings.is_some(),
        }
    }
}
