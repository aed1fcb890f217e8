//! What a proof comes to. The field names are the JSON output.

use serde::Serialize;

use super::complaint::Complaint;
use super::generator::Generator;
use super::subject::Schema;
use crate::diagnostic::{Code, Diagnostic};
use crate::disk::paths;
use crate::finding::Finding;
use crate::run::compare::as_word;
use crate::words::{count, join, words};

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
    #[serde(serialize_with = "as_word")]
    pub verdict: GeneratorResult,
    /// How many schemas it generated code for both times, and how many files that made.
    pub compared: usize,
    pub outputs: usize,
    pub differences: Vec<Difference>,
    pub failures: Vec<Failure>,
    pub left_out: Vec<LeftOut>,
}

#[derive(Serialize)]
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
    /// `--accept-generator` names its generator.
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
    pub reason: String,
}

impl GeneratorOutcome {
    pub(super) fn new(generator: &Generator) -> Self {
        Self {
            name: generator.name.clone(),
            template: generator.template.as_deref().map(paths::shown),
            verdict: GeneratorResult::NotRun,
            compared: 0,
            outputs: 0,
            differences: Vec::new(),
            failures: Vec::new(),
            left_out: Vec::new(),
        }
    }

    pub(super) fn add(&mut self, schemas: usize, outputs: usize, differences: Vec<Difference>) {
        self.compared += schemas;
        self.outputs += outputs;
        self.differences.extend(differences);
    }

    pub(super) fn fail(&mut self, schema: &Schema, complaint: &Complaint) {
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

    pub(super) fn has_left_out(&self, reason: &str) -> bool {
        self.left_out.iter().any(|known| known.reason == reason)
    }

    pub(super) fn leave_out(&mut self, schemas: &[&Schema], reason: String) {
        let schemas = schemas.iter().map(|schema| schema.name.clone());
        match self.left_out.iter_mut().find(|known| known.reason == reason) {
            Some(known) => known.schemas.extend(schemas),
            None => self.left_out.push(LeftOut { schemas: schemas.collect(), reason }),
        }
    }

    /// Settles the verdict, and puts what the threads have gathered in order.
    pub(super) fn finish(mut self, is_accepted: bool) -> Self {
        if self.failures.is_empty() && self.compared > 0 {
            self.verdict = if self.differences.is_empty() { GeneratorResult::Same } else { GeneratorResult::Differs };
        }
        self.differences.iter_mut().for_each(|it| it.excuse = is_accepted.then_some(Excuse::Accepted));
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

    /// Its name as an argument of a command.
    fn argument(&self) -> String {
        shlex::try_quote(&self.name).map_or_else(|_| "NAME".to_owned(), Into::into)
    }

    fn failure_error(&self) -> Option<Finding> {
        let Failure { schema, reason, by_compiler } = self.failures.first()?;
        let (what, advice) = match self.verdict {
            GeneratorResult::RejectsEdition => {
                ("rejects the edition", "use a release that accepts it, or an older edition")
            }
            _ => ("takes the old files and fails on the new", "mend what it names, or `--exclude` the file"),
        };
        let (who, way_round) = match by_compiler {
            true => ("the compiler".to_owned(), "`--protoc` and `--buf` name another compiler".to_owned()),
            false => (
                format!("the generator {}", self.title()),
                format!("`--skip-generator {}` proves the rest without it", self.argument()),
            ),
        };
        let error = Diagnostic::error(Code::Proof, format!("{who} {what}: {reason}"), format!("{advice}; {way_round}"));
        Some(Finding::in_file(schema, error))
    }

    fn difference_error(&self) -> Option<Finding> {
        let Difference { output, schema, summary, .. } = self.unexcused().next()?;
        let files = count(self.unexcused().count(), "file");
        let message = format!("the generator {} writes other code in {files}: {output} {summary}", self.title());
        let remedy = format!(
            "`--keep-scratch` keeps both versions to read; if the change is harmless, pass `--accept-generator {}`",
            self.argument()
        );
        Some(Finding { path: schema.clone(), ..Diagnostic::error(Code::Proof, message, remedy).into() })
    }

    fn gap_warning(&self) -> Option<Finding> {
        let LeftOut { schemas, reason } = self.left_out.first().filter(|_| self.failures.is_empty())?;
        let (title, remedy) = (self.title(), "check that code by other means, or remove the cause and run again");
        let message = match (self.verdict, self.left_out.len()) {
            (GeneratorResult::NotRun, _) => format!("the proof leaves out the generator {title}: {reason}"),
            (_, causes) => {
                let which = if causes > 1 { ", such as this one" } else { "" };
                format!("the proof leaves out {} for {title}{which}: {reason}", count(self.files_left_out(), "file"))
            }
        };
        let path = (self.verdict != GeneratorResult::NotRun || self.left_out.len() > 1).then(|| schemas[0].clone());
        Some(Finding { path, ..Diagnostic::warning(Code::Proof, message, remedy).into() })
    }
}

impl Proof {
    /// Whether there was something to prove, and no generator came to a result.
    pub fn ran_nothing(&self) -> bool {
        self.files > 0 && self.generators.iter().all(|generator| generator.verdict == GeneratorResult::NotRun)
    }

    /// Whether a generator fails on the new files, or makes something else of them without an excuse.
    pub fn found_fault(&self) -> bool {
        self.generators.iter().any(|it| !it.failures.is_empty() || it.unexcused().next().is_some())
    }

    /// An error for each fault, and a warning for each gap.
    pub fn findings(&self) -> Vec<Finding> {
        let of_generator = |it: &GeneratorOutcome| [it.gap_warning(), it.failure_error(), it.difference_error()];
        let mut findings: Vec<Finding> = self.generators.iter().flat_map(of_generator).flatten().collect();
        // What the compiler rejects, it rejects for every generator.
        findings.dedup();
        if let Some(schema) = self.without_generator.first() {
            let files = count(self.without_generator.len(), "file");
            let message = format!("the proof leaves out {files} that no generator is known for");
            findings
                .push(Finding::in_file(schema, Diagnostic::warning(Code::Proof, message, "name one with `--plugin`")));
        }
        for name in &self.unknown_names {
            let remedy = format!("its generators are {}", join(self.generators.iter().map(|it| &it.name)));
            findings
                .push(Diagnostic::warning(Code::Proof, format!("the proof has no generator `{name}`"), remedy).into());
        }
        if self.ran_nothing() {
            let gap = self.generators.iter().find_map(|it| Some((it.title(), &it.left_out.first()?.reason)));
            let cause = gap.map(|(title, reason)| format!("; for {title}, {reason}")).unwrap_or_default();
            let remedy = "name a compiler with `--protoc` or `--buf`, or a generator that is installed with `--plugin`";
            let message = format!("nothing was proven, because no generator could be run{cause}");
            findings.push(Diagnostic::error(Code::Proof, message, remedy).into());
        }
        findings
    }
}
