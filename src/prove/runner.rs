//! Runs the generators on each batch, and narrows a failure down to the generator and the schema at fault.

use std::sync::atomic::{AtomicUsize, Ordering};
use std::sync::{Mutex, MutexGuard, PoisonError};

use super::batch::Batch;
use super::compare::compare_outputs;
use super::feature_files::{find_missing, gains_feature_import};
use super::generate::{CompilerError, CompilerRun, GeneratorTask};
use super::generator::{Generator, Launch, Obstacle, is_protoc_built_in};
use super::masks::FeatureReference;
use super::plan::{GeneratorGroup, all_generators};
use super::programs::{Compiler, CompilerCache};
use super::report::GeneratorReport;
use super::snapshot::{AffectedSchema, Side};
use crate::engine::finding::Finding;
use crate::engine::memo::locked;

/// Into how many parts a failing set of schemas is split, to find the schema at fault.
const SPLIT_PARTS: usize = 4;
/// How many failures make the proof give up on a generator.
const MAX_FAILURES: usize = 3;

/// Runs the generators of each batch, from any number of threads, and gathers a report for each generator.
pub struct BatchRunner<'a> {
    /// The generators of all groups, without repeats.
    generators: Vec<&'a Generator>,
    compilers: &'a CompilerCache,
    /// The state of each of `generators`, in the same order.
    states: Vec<Mutex<GeneratorState>>,
    /// How many compiler runs have been prepared. It gives each run an output folder of its own.
    run_count: AtomicUsize,
}

/// The results of a generator so far, and what its failures have shown about how to run it.
struct GeneratorState {
    report: GeneratorReport,
    /// If set, the reason why the generator is not started on any further schemas.
    obstacle: Option<Obstacle>,
    /// Whether the generator is suspected of a failure, and so gets a compiler command that no other generator shares.
    runs_alone: bool,
    /// Whether the installed version rejects the option that leaves the embedded descriptor out of the code.
    cannot_strip: bool,
    /// Whether the generator inserts code into the files of earlier plugins, which then have to be run with it.
    inserts_code: bool,
    /// How often the generator has repeated an error on the old schemas that names no `.proto` file.
    repeated_failures: usize,
}

/// Some of a batch's generators, to be run on some of its schemas. After a failure, smaller attempts are made.
#[derive(Clone, Copy)]
struct Attempt<'a> {
    batch: &'a Batch<'a>,
    compiler: &'a Compiler,
    schemas: &'a [&'a AffectedSchema],
    /// Indexes into `BatchRunner::generators`.
    generators: &'a [usize],
}

impl<'a> BatchRunner<'a> {
    pub fn new(groups: &'a [GeneratorGroup], compilers: &'a CompilerCache) -> Self {
        let mut generators: Vec<&Generator> = Vec::new();
        for generator in all_generators(groups) {
            if !generators.contains(&generator) {
                generators.push(generator);
            }
        }
        let states = generators.iter().map(|generator| GeneratorState {
            report: GeneratorReport::new(generator),
            obstacle: generator.obstacle().cloned(),
            runs_alone: false,
            cannot_strip: false,
            inserts_code: false,
            repeated_failures: 0,
        });
        let states = states.map(Mutex::new).collect();
        Self { generators, compilers, states, run_count: AtomicUsize::new(0) }
    }

    /// Runs the generators of `batch` and records their results, or records why they cannot be run.
    pub fn run(&self, batch: &Batch) -> Result<(), Finding> {
        let index_of = |generator: &Generator| self.generators.iter().position(|&known| known == generator);
        let generators: &[usize] = &Vec::from_iter(batch.group.generators.iter().filter_map(index_of));
        let schemas = batch.schemas.as_slice();
        match (batch.group.compiler.as_ref().and_then(|path| self.compilers.get(path)), batch.missing_import) {
            (Some(compiler), None) => {
                batch.write_schemas()?;
                self.attempt(Attempt { batch, compiler, schemas, generators })?;
                batch.scratch.discard(&batch.folder);
            }
            (_, import) => {
                let missing = Obstacle::MissingImport(import.unwrap_or_default().to_owned());
                for mut state in generators.iter().map(|&generator| self.state(generator)) {
                    let reason: Obstacle = state.obstacle.clone().unwrap_or_else(|| missing.clone());
                    state.report.leave_out(schemas, reason);
                }
            }
        }
        Ok(())
    }

    /// Returns the finished report of each generator. `accepted` names the generators whose differences are excused.
    pub fn into_reports(self, accepted: &[String]) -> Vec<GeneratorReport> {
        let states = self.states.into_iter().map(|state| state.into_inner().unwrap_or_else(PoisonError::into_inner));
        let is_accepted = self.generators.iter().map(|it| it.is_among(accepted));
        states.zip(is_accepted).map(|(state, is_accepted)| state.report.finish(is_accepted)).collect()
    }

    fn state(&self, generator: usize) -> MutexGuard<'_, GeneratorState> {
        locked(&self.states[generator])
    }

    /// Records a result for each generator and schema of `attempt`, using as few compiler commands as possible. Returns
    /// whether any new schema failed.
    fn attempt(&self, attempt: Attempt) -> Result<bool, Finding> {
        let mut commands: Vec<Vec<usize>> = vec![Vec::new()];
        for &generator in attempt.generators {
            let mut state = self.state(generator);
            match state.obstacle.clone() {
                Some(reason) => state.report.leave_out(attempt.schemas, reason),
                None if state.runs_alone || commands[0].iter().any(|&other| self.share_a_flag(generator, other)) => {
                    commands.push(vec![generator]);
                }
                None => commands[0].push(generator),
            }
        }
        let mut has_failed = false;
        for generators in commands.iter().filter(|command| !command.is_empty()) {
            has_failed |= self.attempt_together(Attempt { generators, ..attempt })?;
        }
        Ok(has_failed)
    }

    /// Whether two generators need the same built-in `--NAME_out` flag of protoc, and so cannot share a command.
    fn share_a_flag(&self, one: usize, other: usize) -> bool {
        let [one, other] = [one, other].map(|index| self.generators[index]);
        one.name == other.name && [one, other].iter().any(|it| matches!(it.launch, Launch::BuiltIn(_)))
    }

    /// Runs all generators of `attempt` in one compiler command. Returns whether any new schema failed.
    fn attempt_together(&self, attempt: Attempt) -> Result<bool, Finding> {
        let run = self.compiler_run(attempt);
        if let Some(error) = run.generate()? {
            attempt.batch.scratch.discard(&run.folder);
            return self.narrow_failure(attempt, &run, &error);
        }
        for (task, &generator) in run.tasks.iter().zip(attempt.generators) {
            let (outputs, mut differences) = compare_outputs(&run, task)?;
            let has_known_schema = self.state(generator).report.differences.iter().any(|it| it.schema.is_some());
            if !has_known_schema && differences.iter().all(|it| it.schema.is_none()) && !differences.is_empty() {
                differences[0].schema =
                    self.bisect_difference(Attempt { generators: &[generator], ..attempt }, &differences[0].output)?;
            }
            self.state(generator).report.add_comparison(attempt.schemas.len(), outputs, differences);
        }
        attempt.batch.scratch.discard(&run.folder);
        self.check_feature_imports(attempt)
    }

    /// Generates the unstripped code of the schemas in `attempt` that gain a plain import of a feature file, and
    /// records the feature files that a runtime lacks. Returns whether a generator failed on those new schemas.
    fn check_feature_imports(&self, attempt: Attempt) -> Result<bool, Finding> {
        let gaining = attempt.schemas.iter().copied().filter(|schema| gains_feature_import(attempt.batch, schema));
        let schemas: &[&AffectedSchema] = &Vec::from_iter(gaining);
        if schemas.is_empty() {
            return Ok(false);
        }
        let mut has_failed = false;
        for &index in attempt.generators {
            let generator: &Generator = self.generators[index];
            if generator.default_options().strip.is_none() && FeatureReference::for_tools(&generator.tools).is_none() {
                continue;
            }
            let alone = Attempt { schemas, generators: &[index], ..attempt };
            let mut run = self.compiler_run(alone);
            run.tasks[0].strips_descriptor = false;
            if let Some(error) = run.generate()? {
                self.record_failure(index, alone, &error);
                has_failed |= error.side == Side::After;
            } else {
                let missing = find_missing(&run, &run.tasks[0])?;
                self.state(index).report.missing_feature_files.extend(missing);
            }
            attempt.batch.scratch.discard(&run.folder);
        }
        Ok(has_failed)
    }

    /// Prepares the compiler command for `attempt`, giving each generator a label that is safe and unique in it.
    fn compiler_run<'g>(&'g self, attempt: Attempt<'g>) -> CompilerRun<'g> {
        let mut tasks: Vec<GeneratorTask> = Vec::new();
        for &index in attempt.generators {
            let generator = self.generators[index];
            let is_plain = generator.name.bytes().all(|byte| byte.is_ascii_alphanumeric() || b"-_".contains(&byte));
            let is_taken = tasks.iter().any(|task| task.label == generator.name)
                || (generator.program().is_some() && is_protoc_built_in(&generator.name));
            let label = if is_plain && !is_taken { generator.name.clone() } else { format!("plugin{index}") };
            let state = self.state(index);
            let predecessors = if state.inserts_code { generator.predecessors.as_slice() } else { &[] };
            tasks.push(GeneratorTask { generator, label, strips_descriptor: !state.cannot_strip, predecessors });
        }
        let start = self.run_count.fetch_add(1, Ordering::Relaxed) + 1;
        let folder = attempt.batch.folder.join(format!("generated-{start}"));
        let Attempt { compiler, batch, schemas, .. } = attempt;
        CompilerRun { compiler, batch, schemas, tasks, folder }
    }

    /// Handles a compiler error by retrying: with the generators apart or adjusted, and then with fewer schemas.
    /// Records the failure once it cannot be narrowed further. Returns whether any new schema failed.
    fn narrow_failure(&self, attempt: Attempt, run: &CompilerRun, error: &CompilerError) -> Result<bool, Finding> {
        if !error.is_about_source() && self.adapt_generators(attempt.generators, &run.tasks, error) {
            return self.attempt(attempt);
        }
        let can_be_split = attempt.schemas.len() > 1 && attempt.batch.group.can_be_split();
        let rejects_edition = error.side == Side::After && error.is_about_edition();
        if can_be_split && !rejects_edition && !error.is_timeout {
            let mut has_failed = false;
            for schemas in attempt.schemas.chunks(attempt.schemas.len().div_ceil(SPLIT_PARTS)) {
                has_failed |= self.attempt(Attempt { schemas, ..attempt })?;
            }
            // If no part fails, the new schemas fail only together. That is still a fault, as the old ones did not.
            if has_failed || error.side == Side::Before {
                return Ok(has_failed);
            }
        }
        attempt.generators.iter().for_each(|&generator| self.record_failure(generator, attempt, error));
        Ok(error.side == Side::After)
    }

    /// Changes how `generators` are run, if `error` suggests a way not yet tried. Returns whether a retry is
    /// worthwhile.
    fn adapt_generators(&self, generators: &[usize], tasks: &[GeneratorTask], error: &CompilerError) -> bool {
        let [task] = tasks else {
            let is_named = |task: &GeneratorTask| error.mentions(&format!("--{}_out: ", task.label));
            let suspects = tasks.iter().position(is_named).map_or(generators, |index| &generators[index..=index]);
            suspects.iter().for_each(|&generator| self.state(generator).runs_alone = true);
            return true;
        };
        let (mut state, strip) = (self.state(generators[0]), task.generator.default_options().strip.as_ref());
        if task.strips_descriptor && strip.is_some_and(|option| error.is_about_option(option)) {
            state.cannot_strip = true;
        } else if task.predecessors.len() < task.generator.predecessors.len() && error.is_about_insertion() {
            state.inserts_code = true;
        } else {
            return false;
        }
        true
    }

    /// Records `error` as a failure if it is about the new schemas. If it is about the old ones, they are left out.
    fn record_failure(&self, generator: usize, attempt: Attempt, error: &CompilerError) {
        let (mut state, schemas) = (self.state(generator), attempt.schemas);
        if error.side == Side::After {
            let named = schemas.iter().find(|schema| error.mentions(&schema.at(Side::After).import_path));
            state.report.add_failure(named.unwrap_or(&schemas[0]), error, attempt.compiler.kind());
            if error.is_about_edition() || error.is_timeout || state.report.failures.len() >= MAX_FAILURES {
                state.obstacle = Some(Obstacle::FailedElsewhere);
            }
            return;
        }
        let message: String = error.reason();
        let reason = if error.is_timeout { Obstacle::TimedOut(message) } else { Obstacle::FailsOnOldFiles(message) };
        state.repeated_failures += usize::from(!error.mentions(".proto") && state.report.has_left_out(&reason));
        if error.is_timeout || (state.repeated_failures >= MAX_FAILURES && state.report.compared == 0) {
            state.obstacle = Some(reason.clone());
        }
        state.report.leave_out(schemas, reason);
    }

    /// Returns a schema that alone makes the generated file `output` differ, found by halving the schemas of `attempt`.
    fn bisect_difference(&self, mut attempt: Attempt, output: &str) -> Result<Option<String>, Finding> {
        let reproduces = |attempt: Attempt| -> Result<bool, Finding> {
            let run = self.compiler_run(attempt);
            if run.generate()?.is_some() {
                return Ok(false);
            }
            let (_, differences) = compare_outputs(&run, &run.tasks[0])?;
            Ok(differences.iter().any(|found| found.output == output))
        };
        while attempt.schemas.len() > 1 && attempt.batch.group.can_be_split() {
            let (first, second) = attempt.schemas.split_at(attempt.schemas.len() / 2);
            attempt = match [first, second].map(|schemas| Attempt { schemas, ..attempt }) {
                [half, _] if reproduces(half)? => half,
                [_, half] if reproduces(half)? => half,
                _ => break,
            };
        }
        Ok(if let [schema] = attempt.schemas { Some(schema.name.clone()) } else { None })
    }
}
