//! Takes batches through their generators, and narrows a failure down to the generator and the schema at fault.

use std::path::PathBuf;
use std::sync::atomic::{AtomicUsize, Ordering};
use std::sync::{Mutex, MutexGuard, PoisonError};

use super::batch::Batch;
use super::compare::{self, Compared};
use super::compilers::Compiler;
use super::complaint::Complaint;
use super::generate::{Generation, Task};
use super::generator::{Launch, is_part_of_protoc};
use super::layout::Layout;
use super::obstacle::Obstacle;
use super::plan::Plan;
use super::report::{Difference, GeneratorOutcome};
use super::request::Observer;
use super::snapshot::{Schema, When};
use crate::engine::finding::Finding;
use crate::engine::memo::locked;

/// Into how many parts a batch that fails is divided.
const PARTS: usize = 4;
/// After this many failures that leave no hope, a generator is not started again.
const PATIENCE: usize = 3;

pub struct Trial<'a> {
    plan: &'a Plan<'a>,
    layout: &'a Layout<'a>,
    observer: &'a dyn Observer,
    /// One for each generator of the plan.
    states: Vec<Mutex<State>>,
    starts: AtomicUsize,
}

/// What has been learnt about a generator.
struct State {
    outcome: GeneratorOutcome,
    /// Why it is not started any more.
    obstacle: Option<Obstacle>,
    /// Whether it has failed, and so is kept from taking others down with it.
    runs_alone: bool,
    /// Whether this version turned out not to have the option that strips the descriptor.
    cannot_strip: bool,
    /// Whether it turned out to insert code into the files of its forerunners.
    inserts: bool,
    /// How often it has repeated a failure on the old files that names no schema.
    unexplained: usize,
}

/// Some generators, by their place in the plan, on some schemas of a batch.
#[derive(Clone, Copy)]
struct Attempt<'a> {
    batch: &'a Batch<'a>,
    compiler: &'a Compiler,
    schemas: &'a [&'a Schema],
    generators: &'a [usize],
}

impl<'a> Trial<'a> {
    pub fn new(plan: &'a Plan, layout: &'a Layout, observer: &'a dyn Observer) -> Self {
        let states = plan.generators.iter().map(|generator| State {
            outcome: GeneratorOutcome::new(generator),
            obstacle: generator.obstacle().cloned(),
            runs_alone: false,
            cannot_strip: false,
            inserts: false,
            unexplained: 0,
        });
        Self { plan, layout, observer, states: states.map(Mutex::new).collect(), starts: AtomicUsize::new(0) }
    }

    pub fn run(&self, batch: &Batch) -> Result<(), Finding> {
        let (schemas, generators) = (batch.schemas.as_slice(), batch.suite.generators.as_slice());
        match (batch.suite.compiler.as_deref(), batch.missing_import) {
            (Some(compiler), None) => {
                self.layout.write(batch)?;
                self.attempt(Attempt { batch, compiler, schemas, generators })?;
                self.layout.scratch.discard(&self.layout.folder(batch));
            }
            (_, import) => {
                let missing = Obstacle::MissingImport(import.unwrap_or_default().to_owned());
                for mut state in generators.iter().map(|&generator| self.state(generator)) {
                    let reason: Obstacle = state.obstacle.clone().unwrap_or_else(|| missing.clone());
                    state.outcome.leave_out(schemas, reason);
                }
            }
        }
        schemas.iter().for_each(|_| self.observer.advance());
        Ok(())
    }

    /// `accepted` names the generators whose differences do not count.
    pub fn outcomes(self, accepted: &[String]) -> Vec<GeneratorOutcome> {
        let states = self.states.into_iter().map(|state| state.into_inner().unwrap_or_else(PoisonError::into_inner));
        let is_accepted = self.plan.generators.iter().map(|it| it.is_among(accepted));
        states.zip(is_accepted).map(|(state, is_accepted)| state.outcome.finish(is_accepted)).collect()
    }

    fn state(&self, generator: usize) -> MutexGuard<'_, State> {
        locked(&self.states[generator])
    }

    /// Records a result for each generator and schema. Returns whether any new file failed.
    fn attempt(&self, attempt: Attempt) -> Result<bool, Finding> {
        let mut groups: Vec<Vec<usize>> = vec![Vec::new()];
        for &generator in attempt.generators {
            let mut state = self.state(generator);
            match state.obstacle.clone() {
                Some(reason) => state.outcome.leave_out(attempt.schemas, reason),
                None if state.runs_alone || groups[0].iter().any(|&other| self.share_a_flag(generator, other)) => {
                    groups.push(vec![generator]);
                }
                None => groups[0].push(generator),
            }
        }
        let mut has_failed = false;
        for generators in groups.iter().filter(|group| !group.is_empty()) {
            has_failed |= self.attempt_together(Attempt { generators, ..attempt })?;
        }
        Ok(has_failed)
    }

    /// protoc has one flag for each of its generators, so two runs of one cannot share a command.
    fn share_a_flag(&self, one: usize, other: usize) -> bool {
        let [one, other] = [one, other].map(|index| &self.plan.generators[index]);
        one.name == other.name && [one, other].iter().any(|it| matches!(it.launch, Launch::BuiltIn(_)))
    }

    fn attempt_together(&self, attempt: Attempt) -> Result<bool, Finding> {
        let generation = self.generation(attempt);
        for when in When::BOTH {
            if let Some(complaint) = generation.run(attempt.compiler, when)? {
                self.layout.scratch.discard(&generation.folder);
                return self.narrow(attempt, &generation.tasks, when, &complaint);
            }
        }
        for (task, &generator) in generation.tasks.iter().zip(attempt.generators) {
            let Compared { outputs, mut differences } = compare::compare(&generation, task)?;
            let has_example = self.state(generator).outcome.differences.iter().any(|it| it.schema.is_some());
            if !has_example && differences.iter().all(|it| it.schema.is_none()) && !differences.is_empty() {
                differences[0].schema =
                    self.culprit(Attempt { generators: &[generator], ..attempt }, &differences[0])?;
            }
            self.state(generator).outcome.add(attempt.schemas.len(), outputs, differences);
        }
        self.layout.scratch.discard(&generation.folder);
        Ok(false)
    }

    fn generation<'g>(&'g self, attempt: Attempt<'g>) -> Generation<'g> {
        let mut tasks: Vec<Task> = Vec::new();
        for &index in attempt.generators {
            let generator = &self.plan.generators[index];
            let is_plain = generator.name.bytes().all(|byte| byte.is_ascii_alphanumeric() || b"-_".contains(&byte));
            let is_taken = tasks.iter().any(|task| task.label == generator.name)
                || (generator.program().is_some() && is_part_of_protoc(&generator.name));
            let label = if is_plain && !is_taken { generator.name.clone() } else { format!("plugin{index}") };
            let state = self.state(index);
            let forerunners = if state.inserts { generator.forerunners.as_slice() } else { &[] };
            tasks.push(Task { generator, label, strips: !state.cannot_strip, forerunners });
        }
        let start = self.starts.fetch_add(1, Ordering::Relaxed) + 1;
        let folder: PathBuf = self.layout.folder(attempt.batch).join(format!("generated-{start}"));
        Generation { layout: self.layout, batch: attempt.batch, schemas: attempt.schemas, tasks, folder }
    }

    /// Goes on after a failure: with fewer generators, in another way, with fewer schemas, and at last by recording it.
    fn narrow(&self, attempt: Attempt, tasks: &[Task], when: When, complaint: &Complaint) -> Result<bool, Finding> {
        if !complaint.is_about_source() && self.adapt(attempt.generators, tasks, complaint) {
            return self.attempt(attempt);
        }
        let is_divisible = attempt.schemas.len() > 1 && attempt.batch.suite.is_divisible();
        let rejects_edition = when == When::After && complaint.is_about_edition();
        if is_divisible && !rejects_edition && !complaint.is_timeout {
            let mut has_failed = false;
            for schemas in attempt.schemas.chunks(attempt.schemas.len().div_ceil(PARTS)) {
                has_failed |= self.attempt(Attempt { schemas, ..attempt })?;
            }
            // New files that fail only together are still at fault, since the old ones did not.
            if has_failed || when == When::Before {
                return Ok(has_failed);
            }
        }
        attempt.generators.iter().for_each(|&generator| self.record(generator, attempt, when, complaint));
        Ok(when == When::After)
    }

    /// Changes how the generators are run, if `complaint` suggests a way that has not been tried.
    fn adapt(&self, generators: &[usize], tasks: &[Task], complaint: &Complaint) -> bool {
        let [task] = tasks else {
            let is_named = |task: &Task| complaint.mentions(&format!("--{}_out: ", task.label));
            let suspects = tasks.iter().position(is_named).map_or(generators, |place| &generators[place..=place]);
            suspects.iter().for_each(|&generator| self.state(generator).runs_alone = true);
            return true;
        };
        let (mut state, strip) = (self.state(generators[0]), task.generator.proof_options().strip.as_ref());
        if task.strips && strip.is_some_and(|option| complaint.is_about_option(option)) {
            state.cannot_strip = true;
        } else if task.forerunners.len() < task.generator.forerunners.len() && complaint.is_about_insertion() {
            state.inserts = true;
        } else {
            return false;
        }
        true
    }

    fn record(&self, generator: usize, attempt: Attempt, when: When, complaint: &Complaint) {
        let (mut state, schemas) = (self.state(generator), attempt.schemas);
        if when == When::After {
            let named = schemas.iter().find(|schema| complaint.mentions(&schema.at(when).import_path));
            state.outcome.fail(named.unwrap_or(&schemas[0]), complaint, attempt.compiler.kind());
            if complaint.is_about_edition() || complaint.is_timeout || state.outcome.failures.len() >= PATIENCE {
                state.obstacle = Some(Obstacle::FailedElsewhere);
            }
            return;
        }
        let said: String = complaint.reason();
        let reason = if complaint.is_timeout { Obstacle::TimedOut(said) } else { Obstacle::FailsBefore(said) };
        state.unexplained += usize::from(!complaint.mentions(".proto") && state.outcome.has_left_out(&reason));
        if complaint.is_timeout || (state.unexplained >= PATIENCE && state.outcome.compared == 0) {
            state.obstacle = Some(reason.clone());
        }
        state.outcome.leave_out(schemas, reason);
    }

    /// A schema that is enough to cause `difference`, found by halving.
    fn culprit(&self, mut attempt: Attempt, difference: &Difference) -> Result<Option<String>, Finding> {
        let shows_it = |attempt: Attempt| -> Result<bool, Finding> {
            let generation = self.generation(attempt);
            for when in When::BOTH {
                if generation.run(attempt.compiler, when)?.is_some() {
                    return Ok(false);
                }
            }
            let compared = compare::compare(&generation, &generation.tasks[0])?;
            Ok(compared.differences.iter().any(|found| found.output == difference.output))
        };
        while attempt.schemas.len() > 1 && attempt.batch.suite.is_divisible() {
            let (first, second) = attempt.schemas.split_at(attempt.schemas.len() / 2);
            attempt = match [first, second].map(|schemas| Attempt { schemas, ..attempt }) {
                [half, _] if shows_it(half)? => half,
                [_, half] if shows_it(half)? => half,
                _ => break,
            };
        }
        Ok(if let [schema] = attempt.schemas { Some(schema.name.clone()) } else { None })
    }
}
