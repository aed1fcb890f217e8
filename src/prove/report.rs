//! What a proof comes to. The field names are the JSON output.

use serde::{Serialize, Serializer};

use super::complaint::Complaint;
use super::generator::{Caveat, Generator, Standing};
use super::obstacle::{CompilerKind, Obstacle};
use super::snapshot::Schema;
use crate::engine::words::words;
use crate::system::disk::paths;

#[derive(Default, Serialize)]
pub struct Proof {
    /// How many schemas the change can affect.
    pub files: usize,
    pub compilers: Vec<String>,
    /// What was started, as it was announced.
    pub started: Vec<String>,
    pub generators: Vec<GeneratorOutcome>,
    /// The schemas that no generator is for.
    pub without_generator: Vec<String>,
    /// The scratch folder, if it is kept.
    pub scratch: Option<String>,
    /// The names in flags that no generator has.
    #[serde(skip)]
    pub unknown_names: Vec<String>,
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Conclusion {
    Holds,
    /// A generator fails on the new files, or makes something else of them without an excuse.
    Fails,
    /// There was something to prove, and no code that counts was compared.
    ProvesNothing,
}

words! {
    pub enum GeneratorResult {
        Same = "same",
        Differs = "differs",
        RejectsEdition = "rejects-edition",
        /// It takes the old files and not the new, for another reason than their edition.
        Fails = "fails",
        NotRun = "not-run",
    }
}

#[derive(Serialize)]
pub struct GeneratorOutcome {
    pub name: String,
    pub template: Option<String>,
    pub role: Standing,
    pub verdict: GeneratorResult,
    /// How many schemas it generated code for both times, and how many files that made.
    pub compared: usize,
    pub outputs: usize,
    pub differences: Vec<Difference>,
    pub failures: Vec<Failure>,
    pub left_out: Vec<LeftOut>,
    #[serde(skip)]
    pub(super) plugin_name: String,
    #[serde(skip)]
    pub(super) caveat: Option<Caveat>,
    #[serde(skip)]
    pub(super) doubt: Option<Untraceable>,
    /// The one that reported its first failure.
    #[serde(skip)]
    pub(super) compiler: Option<CompilerKind>,
}

/// Why the repeat of a proof without the requests does not show where a difference comes from.
#[derive(Clone)]
pub enum Untraceable {
    /// This schema does not get to its edition.
    NotRewritten(String),
    /// The generator fails, for this reason.
    Fails(String),
    LeftOut(String),
}

#[derive(Clone, Serialize)]
pub struct Difference {
    /// The generated file.
    pub output: String,
    /// The schema that it comes from, where that can be told.
    pub schema: Option<String>,
    /// The first thing that differs, as a clause.
    pub summary: String,
    /// The first few lines of a unified diff.
    pub diff: String,
    pub excuse: Option<Excuse>,
}

/// Why a difference does not count.
#[derive(Clone, Copy, PartialEq, Eq, Serialize)]
#[serde(rename_all = "kebab-case")]
pub enum Excuse {
    /// It comes from `set`, `unset` or `--accept`.
    Requested,
    /// `--accept-generator` or the settings name its generator.
    Accepted,
}

/// A new file that a generator does not take.
#[derive(Serialize)]
pub struct Failure {
    pub schema: String,
    pub reason: String,
    /// Whether the file does not even compile.
    pub by_compiler: bool,
}

#[derive(Serialize)]
pub struct LeftOut {
    pub schemas: Vec<String>,
    #[serde(serialize_with = "as_sentence")]
    pub reason: Obstacle,
    /// What would take them through the generator.
    pub remedy: String,
}

fn as_sentence<S: Serializer>(obstacle: &Obstacle, serializer: S) -> Result<S::Ok, S::Error> {
    serializer.collect_str(obstacle)
}

impl GeneratorOutcome {
    pub(super) fn new(generator: &Generator) -> Self {
        Self {
            name: generator.name.clone(),
            template: generator.template.as_deref().map(paths::shown),
            role: generator.standing,
            verdict: GeneratorResult::NotRun,
            compared: 0,
            outputs: 0,
            differences: Vec::new(),
            failures: Vec::new(),
            left_out: Vec::new(),
            plugin_name: generator.plugin_name().to_owned(),
            caveat: generator.caveat.clone(),
            doubt: None,
            compiler: None,
        }
    }

    pub(super) fn add(&mut self, schemas: usize, outputs: usize, differences: Vec<Difference>) {
        self.compared += schemas;
        self.outputs += outputs;
        self.differences.extend(differences);
    }

    pub(super) fn fail(&mut self, schema: &Schema, complaint: &Complaint, compiler: CompilerKind) {
        self.compiler.get_or_insert(compiler);
        if self.verdict != GeneratorResult::RejectsEdition {
            self.verdict =
                if complaint.is_about_edition() { GeneratorResult::RejectsEdition } else { GeneratorResult::Fails };
        }
        self.failures.push(Failure {
            schema: schema.name.clone(),
            reason: complaint.reason(),
            by_compiler: complaint.is_about_source(),
        });
    }

    pub(super) fn has_left_out(&self, reason: &Obstacle) -> bool {
        self.left_out.iter().any(|known| known.reason == *reason)
    }

    pub(super) fn leave_out(&mut self, schemas: &[&Schema], reason: Obstacle) {
        let schemas = schemas.iter().map(|schema| schema.name.clone());
        match self.left_out.iter_mut().find(|known| known.reason == reason) {
            Some(known) => known.schemas.extend(schemas),
            None => {
                let remedy: String = reason.remedy(&self.plugin_name);
                self.left_out.push(LeftOut { schemas: schemas.collect(), reason, remedy });
            }
        }
    }

    /// Settles the verdict, and puts what the threads have gathered in order.
    pub(super) fn finish(mut self, is_accepted: bool) -> Self {
        if self.failures.is_empty() && self.compared > 0 {
            self.verdict = if self.differences.is_empty() { GeneratorResult::Same } else { GeneratorResult::Differs };
        }
        if is_accepted {
            self.differences.iter_mut().for_each(|it| it.excuse = Some(Excuse::Accepted));
        }
        self.differences.sort_by_cached_key(|it| (it.schema.is_none(), it.schema.clone(), it.output.clone()));
        self.failures.sort_by(|a, b| a.schema.cmp(&b.schema));
        self.left_out.iter_mut().for_each(|group| group.schemas.sort());
        self.left_out.sort_by(|a, b| b.schemas.len().cmp(&a.schemas.len()).then_with(|| a.schemas.cmp(&b.schemas)));
        self
    }

    /// Its name, with the template that it is from.
    pub fn title(&self) -> String {
        self.template.as_ref().map_or_else(|| self.name.clone(), |template| format!("{} in {template}", self.name))
    }

    pub fn files_left_out(&self) -> usize {
        self.left_out.iter().map(|group| group.schemas.len()).sum()
    }

    pub fn unexcused(&self) -> impl Iterator<Item = &Difference> {
        self.differences.iter().filter(|difference| difference.excuse.is_none())
    }
}

impl Proof {
    /// Takes in the proof of the same schemas by other generators.
    pub(super) fn add(&mut self, other: Self) {
        self.without_generator.retain(|name| other.without_generator.contains(name));
        self.unknown_names.retain(|name| other.unknown_names.contains(name));
        self.compilers.extend(other.compilers);
        self.compilers.sort();
        self.compilers.dedup();
        self.started.extend(other.started);
        self.generators.extend(other.generators);
        self.scratch = self.scratch.take().into_iter().chain(other.scratch).reduce(|a, b| format!("{a} and {b}"));
    }

    pub fn conclusion(&self) -> Conclusion {
        if self.generators.iter().any(|it| !it.failures.is_empty() || it.unexcused().next().is_some()) {
            Conclusion::Fails
        } else if self.files > 0 && !self.generators.iter().any(|it| self.rests_on(it)) {
            Conclusion::ProvesNothing
        } else {
            Conclusion::Holds
        }
    }

    /// The standing of the generators that can carry it.
    pub(super) fn counting(&self) -> Standing {
        Standing::counting(self.generators.iter().map(|it| it.role))
    }

    /// Whether `generator` counts, and code of it was compared.
    pub(super) fn rests_on(&self, generator: &GeneratorOutcome) -> bool {
        generator.role == self.counting() && generator.outputs > 0
    }
}
