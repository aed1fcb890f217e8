//! Which generators each schema is taken through, once the compilers have said what they are.

use std::sync::Arc;

use super::compilers::{Compiler, Compilers};
use super::generator::{Generator, Launch, is_part_of_protoc};
use super::lineup::{Lineup, TemplateJob, hinder, place_in};
use super::obstacle::{CompilerKind, Obstacle};
use super::programs::CompilerPath;
use super::request::Request;
use super::roster::Roster;
use super::snapshot::{Schema, Subject, When};
use crate::engine::diagnostic::{Code, Diagnostic};
use crate::engine::finding::Finding;
use crate::engine::syntax::Document;
use crate::engine::words::join;
use crate::system::disk::paths;
use crate::system::external::SearchPath;
use crate::workspace::project::Toolset;
use crate::workspace::sources::map_all;

#[derive(Default)]
pub struct Plan<'a> {
    pub generators: Vec<Generator>,
    pub suites: Vec<Suite<'a>>,
    /// The schemas that no generator is run on.
    pub unserved: Vec<&'a Schema>,
}

/// Generators that one start of a compiler can run, and the schemas that they are for.
pub struct Suite<'a> {
    /// None if there is none, or no generator for it to run.
    pub compiler: Option<Arc<Compiler>>,
    pub search: SearchPath,
    pub job: Option<TemplateJob>,
    /// Indexes into [`Plan::generators`].
    pub generators: Vec<usize>,
    pub schemas: Vec<&'a Schema>,
}

impl Suite<'_> {
    /// Whether its schemas may be generated a few at a time.
    pub fn is_divisible(&self) -> bool {
        self.job.as_ref().is_none_or(|job| !job.template.filters_types(job.input()))
    }
}

impl<'a> Plan<'a> {
    pub fn new(
        subject: &Subject,
        schemas: &'a [Schema],
        request: &Request,
        compilers: &mut Compilers,
    ) -> Result<Self, Finding> {
        let (old, project) = (subject.tree(When::Before).side, &subject.tree(When::After).side.workspace.project);
        // A migration adds options and imports, which say nothing about the project.
        let toolsets: Vec<Arc<Toolset>> = map_all(schemas.iter().collect(), |schema: &Schema| {
            let id = schema.at(When::After).id;
            match old
                .workspace
                .sources
                .original(schema.at(When::Before).id)
                .ok()
                .and_then(|it| Document::parse(it).ok())
            {
                Some(document) => project.toolset_for(id, &document.outline),
                None => Arc::new(project.toolset(id).clone()),
            }
        });
        let mut roster = Roster::new(project, request);
        let mut places: Vec<Vec<usize>> = Vec::new();
        for (schema, toolset) in schemas.iter().zip(&toolsets) {
            places.push(roster.add(schema.at(When::After).id, toolset, schema.buf_workspaces.is_some())?);
        }
        let mut plan = Self::default();
        for mut lineup in roster.into_lineups() {
            let exports = &project.named_toolset.exports;
            lineup.generators.retain(|generator| exports.iter().find(|it| generator.reads(it)) == subject.export);
            plan.add_suite(lineup, compilers);
        }
        for (schema, suites) in schemas.iter().zip(places) {
            if suites.iter().all(|&suite| plan.suites[suite].generators.is_empty()) {
                plan.unserved.push(schema);
            }
            suites.into_iter().for_each(|suite| plan.suites[suite].schemas.push(schema));
        }
        plan.check_named(request)?;
        Ok(plan)
    }

    fn add_suite(&mut self, Lineup { compiler, search, job, mut generators }: Lineup, compilers: &mut Compilers) {
        let is_needed = generators.iter().any(|it| it.obstacle().is_none_or(|obstacle| !obstacle.is_lasting()));
        let compiler = match compiler {
            Ok(found) if is_needed => compilers.open(&found).inspect_err(|it| hinder(&mut generators, it)).ok(),
            _ => None,
        };
        let mut indexes: Vec<usize> = Vec::new();
        for mut generator in generators {
            if let Some(launch) = corrected_launch(&generator, compiler.as_deref(), compilers) {
                generator.launch = launch;
            }
            place_in(&mut indexes, place_in(&mut self.generators, generator));
        }
        self.suites.push(Suite { compiler, search, job, generators: indexes, schemas: Vec::new() });
    }

    /// Fails if `--plugin` names a program that is not there.
    fn check_named(&self, request: &Request) -> Result<(), Diagnostic> {
        for generator in self.generators.iter().filter(|it| request.plugins.iter().any(|named| named.name == it.name)) {
            if let Some(obstacle @ (Obstacle::NotInstalled(program) | Obstacle::NotAt(program))) = generator.obstacle()
            {
                let message = format!("cannot find the plugin {program}");
                return Err(Diagnostic::error(Code::Proof, message, obstacle.remedy(&generator.name)));
            }
        }
        Ok(())
    }

    /// What will be started, a line for each suite.
    pub fn descriptions(&self) -> Vec<String> {
        let mut lines: Vec<String> = Vec::new();
        for suite in &self.suites {
            let generators = suite.generators.iter().map(|&index| &self.generators[index]);
            let runnable = join(generators.filter(|it| it.obstacle().is_none()).map(Generator::description));
            let Some(compiler) = &suite.compiler else { continue };
            let template = suite.job.as_ref().map(|job| format!(" for {}", paths::shown(&job.template.path)));
            let (title, path) = (compiler.title(), compiler.path().display());
            let line = format!("{title} ({path}){} with {runnable}", template.unwrap_or_default());
            if !runnable.is_empty() && !lines.contains(&line) {
                lines.push(line);
            }
        }
        lines
    }
}

/// Another way to start `generator`, if protoc has more or fewer generators than the table says.
fn corrected_launch(generator: &Generator, compiler: Option<&Compiler>, compilers: &mut Compilers) -> Option<Launch> {
    match (&generator.launch, compiler) {
        (Launch::BuiltIn(path), _) if is_part_of_protoc(&generator.name) => {
            match compilers.open(&CompilerPath { kind: CompilerKind::Protoc, path: path.clone() }) {
                Ok(protoc) if protoc.has_built_in(&generator.name) => None,
                Ok(_) => Some(Launch::Never(Obstacle::NotInProtoc)),
                Err(obstacle) => Some(Launch::Never(obstacle)),
            }
        }
        (Launch::Never(Obstacle::NotInstalled(_) | Obstacle::Inside(_)), Some(protoc))
            if protoc.has_built_in(&generator.name) =>
        {
            Some(Launch::BuiltIn(protoc.path().to_owned()))
        }
        _ => None,
    }
}
