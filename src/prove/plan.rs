//! Decides which compiler runs which generators on which schemas. The answer is a list of [`GeneratorGroup`]s.
//!
//! Finding the groups starts no program, so `doctor` uses the same rules to predict whether a proof is possible.

use std::collections::BTreeSet;
use std::path::Path;
use std::sync::Arc;

use rustc_hash::FxHashMap;

use super::direct::direct_generators;
use super::generator::{Generator, GeneratorRole, Launch, Obstacle, is_protoc_built_in};
use super::programs::{CompilerCache, CompilerPath, ProgramFinder};
use super::request::{CompilerKind, ProofRequest};
use super::snapshot::{AffectedSchema, Side, SnapshotPair, buf_workspace};
use super::template::{TemplateJob, check_templates, template_jobs};
use crate::engine::diagnostic::{Code, Diagnostic};
use crate::engine::finding::Finding;
use crate::engine::parallel::parallel_map;
use crate::engine::schema::FileId;
use crate::engine::syntax::Document;
use crate::engine::words::join;
use crate::system::disk::paths;
use crate::system::external::SearchPath;
use crate::tools::inventory::UseReason;
use crate::workspace::project::hints::SchemaHints;
use crate::workspace::project::{Project, Toolset};
use crate::workspace::run::Workspace;

/// Generators that one compiler command can run together, and the schemas to run them on.
pub struct GeneratorGroup {
    /// The compiler to run. `None` if it is missing, broken or not needed; then every generator is blocked.
    pub compiler: Option<CompilerPath>,
    /// The folders in which buf looks for plugins.
    pub search: SearchPath,
    /// The buf template that lists the generators, and its input. `None` if the compiler is given them directly.
    pub job: Option<TemplateJob>,
    pub generators: Vec<Generator>,
    /// Indexes into the list of schemas that was passed to [`plan_groups`].
    pub schemas: BTreeSet<usize>,
}

impl GeneratorGroup {
    /// Creates a group without schemas or a template. If the compiler was not found, its generators are blocked.
    fn new(compiler: Result<CompilerPath, Obstacle>, mut generators: Vec<Generator>, finder: &ProgramFinder) -> Self {
        let compiler = compiler.inspect_err(|obstacle| block_all(&mut generators, obstacle)).ok();
        Self { compiler, search: finder.search.clone(), job: None, generators, schemas: BTreeSet::new() }
    }

    /// Creates the group for the plugins of a buf template. With `--protoc` and no buf, protoc runs those that it can.
    fn for_template(job: TemplateJob, finder: &ProgramFinder) -> Self {
        let buf = finder.compiler(CompilerKind::Buf);
        if buf.is_err() && finder.request.protoc.is_some() {
            return Self::new(finder.compiler(CompilerKind::Protoc), job.generators_for_protoc(finder), finder);
        }
        let generators = job.generators_for_buf(finder);
        Self { job: Some(job), ..Self::new(buf, generators, finder) }
    }

    /// Whether the two groups are equal apart from their schemas, and so can be merged.
    fn has_same_command(&self, other: &Self) -> bool {
        (&self.compiler, &self.search, &self.job, &self.generators)
            == (&other.compiler, &other.search, &other.job, &other.generators)
    }

    /// Whether the schemas may be compiled a few at a time. A buf template that filters types needs all of them.
    pub fn can_be_split(&self) -> bool {
        self.job.as_ref().is_none_or(|job| !job.filters_types())
    }

    /// Checks that the group's compiler works, if any generator needs it, and corrects how the generators are started.
    fn probe_compiler(&mut self, compilers: &mut CompilerCache) {
        if self.generators.iter().all(|it| it.obstacle().is_some_and(Obstacle::is_permanent)) {
            self.compiler = None;
        }
        if let Some(Err(obstacle)) = self.compiler.as_ref().map(|path| compilers.probe(path)) {
            block_all(&mut self.generators, &obstacle);
            self.compiler = None;
        }
        for mut generator in std::mem::take(&mut self.generators) {
            if let Some(launch) = corrected_launch(&generator, self.compiler.as_ref(), compilers) {
                generator.launch = launch;
            }
            if !self.generators.contains(&generator) {
                self.generators.push(generator);
            }
        }
    }

    /// Returns the line that announces the group, such as `protoc 36.2 (/usr/bin/protoc) with cpp, java`, or `None`
    /// if none of its generators can be run.
    pub fn description(&self, compilers: &CompilerCache) -> Option<String> {
        let compiler = self.compiler.as_ref()?;
        let (title, path) = (compilers.get(compiler)?.title(), compiler.path.display());
        let template = self.job.as_ref().map(|job| format!(" for {}", paths::display(&job.template.path)));
        let runnable = join(self.generators.iter().filter(|it| it.obstacle().is_none()).map(Generator::description));
        (!runnable.is_empty()).then(|| format!("{title} ({path}){} with {runnable}", template.unwrap_or_default()))
    }
}

/// Returns the generators of all `groups` in order. A generator that is in several groups is repeated.
pub fn all_generators(groups: &[GeneratorGroup]) -> impl Iterator<Item = &Generator> {
    groups.iter().flat_map(|group| &group.generators)
}

/// Marks each generator as blocked by `obstacle`, unless it is blocked already.
fn block_all(generators: &mut [Generator], obstacle: &Obstacle) {
    for generator in generators.iter_mut().filter(|it| it.obstacle().is_none()) {
        generator.launch = Launch::Blocked(obstacle.clone());
    }
}

/// Returns another way to start `generator`, if the installed protoc has more or fewer built-in generators than the
/// table of tools says. `compiler` is the compiler of the generator's group.
fn corrected_launch(
    generator: &Generator,
    compiler: Option<&CompilerPath>,
    compilers: &mut CompilerCache,
) -> Option<Launch> {
    match &generator.launch {
        Launch::BuiltIn(path) if is_protoc_built_in(&generator.name) => {
            match compilers.probe(&CompilerPath { kind: CompilerKind::Protoc, path: path.clone() }) {
                Ok(protoc) if protoc.has_built_in(&generator.name) => None,
                Ok(_) => Some(Launch::Blocked(Obstacle::NotInProtoc)),
                Err(obstacle) => Some(Launch::Blocked(obstacle)),
            }
        }
        Launch::Blocked(Obstacle::NotInstalled(_) | Obstacle::BundledWith(_)) => {
            let protoc = compiler?;
            compilers.get(protoc)?.has_built_in(&generator.name).then(|| Launch::BuiltIn(protoc.path.clone()))
        }
        _ => None,
    }
}

/// A schema together with the tools that the project uses on it, from which its generators are chosen.
struct SchemaTools {
    id: FileId,
    toolset: Arc<Toolset>,
    is_in_buf_module: bool,
}

/// Returns the groups of generators to run on `schemas`, after starting each compiler once to check that it works.
/// Fails if a buf template cannot be parsed, or if `--plugin` names a program that is missing.
pub fn plan_groups(
    snapshots: &SnapshotPair,
    schemas: &[AffectedSchema],
    request: &ProofRequest,
    compilers: &mut CompilerCache,
) -> Result<Vec<GeneratorGroup>, Finding> {
    let old_sources = &snapshots.at(Side::Before).workspace.sources;
    let project = &snapshots.at(Side::After).workspace.project;
    let tools: Vec<SchemaTools> = parallel_map(schemas, |schema: &AffectedSchema| {
        let id = schema.at(Side::After).id;
        // The old text is read, because the options and imports that a migration adds say nothing about the project.
        let old_text = old_sources.original_text(schema.at(Side::Before).id).ok();
        let toolset = match old_text.and_then(|text| Document::parse(text).ok()) {
            Some(document) => project.toolset_with_outline(id, &document.outline),
            None => Arc::new(project.toolset(id).clone()),
        };
        SchemaTools { id, toolset, is_in_buf_module: schema.buf_workspaces.is_some() }
    });
    tools.iter().try_for_each(|schema| check_templates(&schema.toolset))?;
    let mut groups = find_groups(project, request, &tools);
    let exports = &project.named_toolset.exports;
    for group in &mut groups {
        // A generator that reads an export is run on the snapshots of that export, and on no others.
        group.generators.retain(|generator| exports.iter().find(|it| generator.reads_export(it)) == snapshots.export);
        group.probe_compiler(compilers);
    }
    check_plugin_flags(&groups, request)?;
    Ok(groups)
}

/// Fails if `--plugin` names a program that does not exist.
fn check_plugin_flags(groups: &[GeneratorGroup], request: &ProofRequest) -> Result<(), Diagnostic> {
    for generator in all_generators(groups).filter(|it| request.plugins.iter().any(|flag| flag.name == it.name)) {
        if let Some(obstacle @ (Obstacle::NotInstalled(program) | Obstacle::NoProgramAt(program))) =
            generator.obstacle()
        {
            let message = format!("cannot find the plugin {program}");
            return Err(Diagnostic::error(Code::Proof, message, obstacle.remedy(&generator.name)));
        }
    }
    Ok(())
}

/// Finds the generators of every schema, and merges the groups that several schemas share. Starts no program.
fn find_groups(project: &Project, request: &ProofRequest, schemas: &[SchemaTools]) -> Vec<GeneratorGroup> {
    let mut groups: Vec<GeneratorGroup> = Vec::new();
    for indexes in partition_by_tools(project, schemas) {
        for mut group in groups_of_schema(project, request, &schemas[indexes[0]]) {
            if let Some(known) = groups.iter_mut().find(|known| known.has_same_command(&group)) {
                known.schemas.extend(&indexes);
            } else {
                group.schemas.extend(&indexes);
                groups.push(group);
            }
        }
    }
    // No generator stands in for a project that has one of its own, even if that one is for other schemas.
    if all_generators(&groups).any(|it| it.role == GeneratorRole::Own) {
        let generators = groups.iter_mut().flat_map(|group| &mut group.generators);
        generators.filter(|it| it.role == GeneratorRole::StandIn).for_each(|it| it.role = GeneratorRole::Extra);
    }
    groups
}

/// Partitions the indexes of `schemas` into lists that are certain to have the same generators, so that the disk is
/// searched for programs once for each list.
fn partition_by_tools(project: &Project, schemas: &[SchemaTools]) -> Vec<Vec<usize>> {
    let mut search_paths: FxHashMap<&Path, SearchPath> = FxHashMap::default();
    let mut partition: Vec<(_, Vec<usize>)> = Vec::new();
    for (index, SchemaTools { id, toolset, is_in_buf_module }) in schemas.iter().enumerate() {
        let file = &project.targets[id.0];
        let search = search_paths.entry(file.folder()).or_insert_with(|| SearchPath::for_folders([file.folder()]));
        let key = (Arc::as_ptr(toolset), template_jobs(toolset, &file.path), search.clone(), is_in_buf_module);
        match partition.iter_mut().find(|(known, _)| *known == key) {
            Some((_, indexes)) => indexes.push(index),
            None => partition.push((key, vec![index])),
        }
    }
    partition.into_iter().map(|(_, indexes)| indexes).collect()
}

/// Returns the generators of one schema: a group for each input of a buf template, then a group for each compiler of
/// the remaining generators. A program is looked for near the build file that names it, and then near the schema.
fn groups_of_schema(project: &Project, request: &ProofRequest, schema: &SchemaTools) -> Vec<GeneratorGroup> {
    let (file, toolset) = (&project.targets[schema.id.0], &schema.toolset);
    let finder_near = |folders: &[&Path]| ProgramFinder {
        request,
        setup: &project.setup,
        search: SearchPath::for_folders(folders.iter().copied().chain([file.folder()])),
        is_in_buf_module: schema.is_in_buf_module,
    };
    let mut groups: Vec<GeneratorGroup> = Vec::new();
    for job in template_jobs(toolset, &file.path) {
        let finder = finder_near(&[&job.template.working_folder]);
        groups.push(GeneratorGroup::for_template(job, &finder));
    }
    let buf_runs_template = groups.iter().any(|group| group.job.is_some() && !group.generators.is_empty());

    let mut uses = Vec::from_iter(toolset.tools.iter().filter(|it| it.reason != UseReason::Header));
    uses.sort_by_key(|it| it.reason);
    let manifest_folders: Vec<&Path> = uses.iter().filter_map(|it| it.at.as_ref()).map(|at| at.folder()).collect();
    let finder = finder_near(&manifest_folders);
    let direct = direct_generators(toolset, &finder, all_generators(&groups).collect(), buf_runs_template);
    groups.extend(direct.into_iter().map(|(compiler, generators)| GeneratorGroup::new(compiler, generators, &finder)));
    groups
}

/// A generator that cannot be run, which `doctor` names to explain why `--prove` would prove nothing.
pub struct BlockedGenerator {
    pub name: String,
    pub obstacle: Obstacle,
    /// Advice on how to get the generator running.
    pub remedy: String,
}

/// Predicts whether `--prove` without other flags would prove nothing, and if so returns the generator that is
/// easiest to get running. `hints` has each schema with what its text reveals about its tools. Starts no program.
pub fn predict_blocked_proof(workspace: &Workspace, hints: &[(FileId, SchemaHints)]) -> Option<BlockedGenerator> {
    let schemas = hints.iter().map(|(id, hints)| SchemaTools {
        id: *id,
        toolset: workspace.project.toolset_with_hints(*id, hints.clone()),
        is_in_buf_module: buf_workspace(workspace, *id).is_some(),
    });
    // `doctor` reports an unreadable template separately.
    let schemas: Vec<SchemaTools> = schemas.filter(|schema| check_templates(&schema.toolset).is_ok()).collect();
    let groups = find_groups(&workspace.project, &ProofRequest::default(), &schemas);
    let required_role = GeneratorRole::required_among(all_generators(&groups).map(|it| it.role));
    let required = all_generators(&groups).filter(|it| it.role == required_role);
    // One generator without an obstacle is enough for a proof.
    let blocked: Vec<(&Generator, &Obstacle)> = required.map(|it| Some((it, it.obstacle()?))).collect::<Option<_>>()?;
    let (generator, obstacle) = blocked.into_iter().min_by_key(|(_, obstacle)| obstacle.is_permanent())?;
    let remedy = obstacle.remedy(generator.plugin_name());
    Some(BlockedGenerator { name: generator.name.clone(), obstacle: obstacle.clone(), remedy })
}
