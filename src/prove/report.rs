//! The result of a proof, and the errors and warnings that it gives. The field names are those of the JSON output.

use std::collections::BTreeSet;

use serde::{Serialize, Serializer};

use super::generate::CompilerError;
use super::generator::{Caveat, Generator, GeneratorRole, Obstacle};
use super::request::CompilerKind;
use super::snapshot::AffectedSchema;
use crate::engine::diagnostic::{Code, Diagnostic};
use crate::engine::finding::Finding;
use crate::engine::words::{count, join, words};
use crate::system::disk::paths;
use crate::system::shell::flag;

/// The result of `--prove`: how the code of each generator compares between the old and the new schemas.
#[derive(Default, Serialize)]
pub struct Proof {
    /// How many schemas the change affects.
    pub files: usize,
    /// The name and version of each compiler that was named or needed, such as `protoc 36.2`.
    pub compilers: BTreeSet<String>,
    /// The lines that announced the compiler commands, such as `protoc 36.2 (/usr/bin/protoc) with cpp, java`.
    pub started: Vec<String>,
    pub generators: Vec<GeneratorReport>,
    /// The paths of the affected schemas for which no generator is known.
    pub without_generator: Vec<String>,
    /// The path of the scratch folder, if `--keep-scratch` kept it.
    pub scratch: Option<String>,
    /// The names in flags such as `--skip-generator` that match no generator of the proof.
    #[serde(skip)]
    pub unknown_names: Vec<String>,
}

/// The overall result of a proof, which decides the exit status and whether files are written.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Conclusion {
    /// The generated code is the same apart from excused differences, or no schema changes.
    Holds,
    /// A generator fails on the new schemas, or its code has a difference or a missing feature file without excuse.
    Fails,
    /// Schemas change, but no code was compared from a generator whose role counts as proof.
    ProvesNothing,
}

words! {
    /// How one generator's code for the new schemas compares with its code for the old.
    pub enum GeneratorVerdict {
        Same = "same",
        Differs = "differs",
        RejectsEdition = "rejects-edition",
        /// The generator accepts the old schemas and fails on the new, for a reason other than their edition.
        Fails = "fails",
        NotRun = "not-run",
    }
}

/// What a proof found out about one generator, over all schemas.
#[derive(Serialize)]
pub struct GeneratorReport {
    pub name: String,
    /// The path of the buf template that lists the generator, if one does.
    pub template: Option<String>,
    pub role: GeneratorRole,
    pub verdict: GeneratorVerdict,
    /// How many schemas the generator accepted both before and after the change.
    pub compared: usize,
    /// How many generated files were compared.
    pub outputs: usize,
    pub differences: Vec<OutputDifference>,
    pub missing_feature_files: Vec<MissingFeatureFile>,
    pub failures: Vec<GeneratorFailure>,
    pub left_out: Vec<LeftOutSchemas>,
    /// The generator's name as `--plugin` takes it, for use in advice.
    #[serde(skip)]
    pub(super) plugin_name: String,
    #[serde(skip)]
    pub(super) caveat: Option<Caveat>,
    /// Why the proof cannot tell which differences the user asked for, as a clause such as `a.proto is left out`.
    #[serde(skip)]
    pub(super) untraceable: Option<String>,
    /// The compiler that reported the generator's first failure.
    #[serde(skip)]
    pub(super) compiler: Option<CompilerKind>,
}

/// A generated file that is not the same for the old and the new schemas.
#[derive(Clone, Serialize)]
pub struct OutputDifference {
    /// The path of the generated file, relative to the generator's output folder.
    pub output: String,
    /// The schema from which the file was generated, if that is known.
    pub schema: Option<String>,
    /// The first change, as a clause to follow the file's name: "is new", or "gains `int x;`".
    pub summary: String,
    /// The first few lines of a unified diff. Empty if the file exists on one side only.
    pub diff: String,
    pub excuse: Option<Excuse>,
}

/// A generated file that has come to refer to a feature file, whose code the runtime library does not have.
#[derive(Serialize)]
pub struct MissingFeatureFile {
    /// The path of the generated file, relative to the generator's output folder.
    pub output: String,
    /// The schema from which the file was generated, if that is known.
    pub schema: Option<String>,
    /// The feature file's import path, such as `google/protobuf/cpp_features.proto`.
    pub feature_file: String,
    /// The name of the runtime library, such as `protobuf-java`.
    pub runtime: String,
    /// Set if the generator is accepted. Asking for a change of a feature does not excuse code that cannot be built.
    pub excuse: Option<Excuse>,
}

impl MissingFeatureFile {
    /// Returns a clause to follow the generated file's name, which names the feature file and the runtime.
    pub fn summary(&self) -> String {
        format!("refers to {}, which the runtime {} lacks", self.feature_file, self.runtime)
    }
}

/// The reason why a difference in generated code does not fail the proof.
#[derive(Clone, Copy, PartialEq, Eq, Serialize)]
#[serde(rename_all = "kebab-case")]
pub enum Excuse {
    /// The user asked for the change that causes the difference, with `set`, `unset` or `--accept`.
    Requested,
    /// `--accept-generator` or the settings accept all differences of this generator.
    Accepted,
}

/// A new schema on which a generator fails, although it accepts the old version.
#[derive(Serialize)]
pub struct GeneratorFailure {
    pub schema: String,
    pub reason: String,
    /// Whether the compiler itself rejects the schema, before any generator is started.
    pub by_compiler: bool,
}

/// The schemas that a generator was not run on for one particular reason.
#[derive(Serialize)]
pub struct LeftOutSchemas {
    pub schemas: Vec<String>,
    #[serde(serialize_with = "serialize_as_text")]
    pub reason: Obstacle,
    /// Advice on how to get the generator to run on these schemas.
    pub remedy: String,
}

fn serialize_as_text<S: Serializer>(obstacle: &Obstacle, serializer: S) -> Result<S::Ok, S::Error> {
    serializer.collect_str(obstacle)
}

impl GeneratorReport {
    pub(super) fn new(generator: &Generator) -> Self {
        Self {
            name: generator.name.clone(),
            template: generator.template.as_deref().map(paths::display),
            role: generator.role,
            verdict: GeneratorVerdict::NotRun,
            compared: 0,
            outputs: 0,
            differences: Vec::new(),
            missing_feature_files: Vec::new(),
            failures: Vec::new(),
            left_out: Vec::new(),
            plugin_name: generator.plugin_name().to_owned(),
            caveat: generator.caveat.clone(),
            untraceable: None,
            compiler: None,
        }
    }

    /// Records that `outputs` files, generated from `schemas` schemas, were compared and had these `differences`.
    pub(super) fn add_comparison(&mut self, schemas: usize, outputs: usize, differences: Vec<OutputDifference>) {
        self.compared += schemas;
        self.outputs += outputs;
        self.differences.extend(differences);
    }

    /// Records that the generator fails on the new version of `schema`.
    pub(super) fn add_failure(&mut self, schema: &AffectedSchema, error: &CompilerError, compiler: CompilerKind) {
        self.compiler.get_or_insert(compiler);
        if self.verdict != GeneratorVerdict::RejectsEdition {
            self.verdict =
                if error.is_about_edition() { GeneratorVerdict::RejectsEdition } else { GeneratorVerdict::Fails };
        }
        self.failures.push(GeneratorFailure {
            schema: schema.name.clone(),
            reason: error.reason(),
            by_compiler: error.is_about_source(),
        });
    }

    pub(super) fn has_left_out(&self, reason: &Obstacle) -> bool {
        self.left_out.iter().any(|known| known.reason == *reason)
    }

    /// Records that the generator was not run on `schemas`, because of `reason`.
    pub(super) fn leave_out(&mut self, schemas: &[&AffectedSchema], reason: Obstacle) {
        let schemas = schemas.iter().map(|schema| schema.name.clone());
        match self.left_out.iter_mut().find(|known| known.reason == reason) {
            Some(known) => known.schemas.extend(schemas),
            None => {
                let remedy: String = reason.remedy(&self.plugin_name);
                self.left_out.push(LeftOutSchemas { schemas: schemas.collect(), reason, remedy });
            }
        }
    }

    /// Sets the final verdict, and sorts the results so that their order does not depend on the threads. `is_accepted`
    /// excuses all of the generator's differences.
    pub(super) fn finish(mut self, is_accepted: bool) -> Self {
        if self.failures.is_empty() && self.compared > 0 {
            self.verdict =
                if self.differing_outputs() == 0 { GeneratorVerdict::Same } else { GeneratorVerdict::Differs };
        }
        if is_accepted {
            self.differences.iter_mut().for_each(|it| it.excuse = Some(Excuse::Accepted));
            self.missing_feature_files.iter_mut().for_each(|it| it.excuse = Some(Excuse::Accepted));
        }
        self.missing_feature_files
            .sort_by_cached_key(|it| (it.schema.is_none(), it.output.clone(), it.feature_file.clone()));
        self.differences.sort_by_cached_key(|it| (it.schema.is_none(), it.schema.clone(), it.output.clone()));
        self.failures.sort_by(|a, b| a.schema.cmp(&b.schema));
        self.left_out.iter_mut().for_each(|group| group.schemas.sort());
        self.left_out.sort_by(|a, b| b.schemas.len().cmp(&a.schemas.len()).then_with(|| a.schemas.cmp(&b.schemas)));
        self
    }

    /// Returns the generator's name, with its buf template if it has one: `go in buf.gen.yaml`.
    pub fn title(&self) -> String {
        self.template.as_ref().map_or_else(|| self.name.clone(), |template| format!("{} in {template}", self.name))
    }

    pub fn files_left_out(&self) -> usize {
        self.left_out.iter().map(|group| group.schemas.len()).sum()
    }

    /// Returns how many generated files have a difference or refer to a missing feature file.
    pub fn differing_outputs(&self) -> usize {
        let mut others: BTreeSet<&String> = self.missing_feature_files.iter().map(|it| &it.output).collect();
        self.differences.iter().for_each(|difference| _ = others.remove(&difference.output));
        self.differences.len() + others.len()
    }

    /// Returns the references to missing feature files that fail the proof.
    fn unexcused_references(&self) -> impl Iterator<Item = &MissingFeatureFile> {
        self.missing_feature_files.iter().filter(|it| it.excuse.is_none())
    }

    fn fails_the_proof(&self) -> bool {
        !self.failures.is_empty() || self.unexcused().next().is_some() || self.unexcused_references().next().is_some()
    }

    /// Returns the differences that fail the proof.
    pub fn unexcused(&self) -> impl Iterator<Item = &OutputDifference> {
        self.differences.iter().filter(|difference| difference.excuse.is_none())
    }
}

impl Proof {
    /// Adds the results of `other`, a proof of the same schemas with other generators.
    pub(super) fn merge(&mut self, other: Self) {
        self.without_generator.retain(|name| other.without_generator.contains(name));
        self.unknown_names.retain(|name| other.unknown_names.contains(name));
        self.compilers.extend(other.compilers);
        self.started.extend(other.started);
        self.generators.extend(other.generators);
        self.scratch = self.scratch.take().into_iter().chain(other.scratch).reduce(|a, b| format!("{a} and {b}"));
    }

    pub fn conclusion(&self) -> Conclusion {
        if self.generators.iter().any(GeneratorReport::fails_the_proof) {
            Conclusion::Fails
        } else if self.files > 0 && !self.generators.iter().any(|it| self.is_supported_by(it)) {
            Conclusion::ProvesNothing
        } else {
            Conclusion::Holds
        }
    }

    /// Returns the role that a generator needs for its code to count as proof.
    pub(super) fn required_role(&self) -> GeneratorRole {
        GeneratorRole::required_among(self.generators.iter().map(|it| it.role))
    }

    /// Whether the proof can rest on `generator`: it has the required role, and some of its code was compared.
    pub(super) fn is_supported_by(&self, generator: &GeneratorReport) -> bool {
        generator.role == self.required_role() && generator.outputs > 0
    }

    /// Returns an error for each failure and unexcused difference, and a warning for whatever the proof left out.
    pub fn findings(&self) -> Vec<Finding> {
        let mut findings: Vec<Finding> = Vec::new();
        for generator in &self.generators {
            let is_dispensable = self.generators.iter().any(|it| it.name != generator.name && self.is_supported_by(it));
            findings.extend(left_out_warning(generator));
            findings.extend(caveat_warning(generator));
            findings.extend(failure_error(generator, is_dispensable));
            findings.extend(difference_error(generator));
            findings.extend(missing_feature_file_error(generator));
        }
        // A schema that the compiler rejects gives the same error for every generator.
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
        if self.conclusion() == Conclusion::ProvesNothing {
            findings.push(self.nothing_proven().into());
        }
        findings
    }

    /// Returns the error for a proof in which no generator with the [`Self::required_role`] wrote code to compare. If
    /// some of them left schemas out, it gives the reason for one, preferring a reason that the user can remove.
    fn nothing_proven(&self) -> Diagnostic {
        let required: Vec<&GeneratorReport> =
            self.generators.iter().filter(|it| it.role == self.required_role()).collect();
        let left_out = required.iter().filter_map(|it| Some((it, it.left_out.first()?)));
        let whose = if self.required_role() == GeneratorRole::Own {
            "none of the project's generators"
        } else {
            "no generator"
        };
        let did = if required.iter().any(|it| it.compared > 0) { "wrote a file" } else { "could be run" };
        let message = format!("nothing was proven, because {whose} {did}");
        match left_out.min_by_key(|(_, left_out)| left_out.reason.is_permanent()) {
            Some((generator, LeftOutSchemas { reason, remedy, .. })) => Diagnostic::error(
                Code::Proof,
                format!("{message}; for {}, {reason}", generator.title()),
                remedy.clone(),
            ),
            None => {
                Diagnostic::error(Code::Proof, message, "name one that writes code for these files with `--plugin`")
            }
        }
    }
}

/// Returns the error for the first new schema that `generator` fails on. `is_dispensable` is whether other generators
/// could support the proof without it.
fn failure_error(generator: &GeneratorReport, is_dispensable: bool) -> Option<Finding> {
    let GeneratorFailure { schema, reason, by_compiler } = generator.failures.first()?;
    let (what, advice) = match generator.verdict {
        GeneratorVerdict::RejectsEdition => {
            ("rejects the edition", "use a release that accepts it, or an older edition")
        }
        _ => ("takes the old files and fails on the new", "mend what it names, or `--exclude` the file"),
    };
    let (who, workaround) = match generator.compiler {
        Some(kind) if *by_compiler => ("the compiler".to_owned(), format!("; `--{kind}` names another {kind}")),
        _ if is_dispensable => (
            format!("the generator {}", generator.title()),
            format!("; {} proves the rest without it", flag("--skip-generator", &generator.name)),
        ),
        _ => (format!("the generator {}", generator.title()), String::new()),
    };
    let error = Diagnostic::error(Code::Proof, format!("{who} {what}: {reason}"), format!("{advice}{workaround}"));
    Some(Finding::in_file(schema, error))
}

/// Returns the error for the differences of `generator` that are not excused, if there are any.
fn difference_error(generator: &GeneratorReport) -> Option<Finding> {
    let OutputDifference { output, schema, summary, .. } = generator.unexcused().next()?;
    let (title, files) = (generator.title(), count(generator.unexcused().count(), "file"));
    let mut message = format!("the generator {title} writes other code in {files}: {output} {summary}");
    if let Some(cause) = &generator.untraceable {
        message += &format!("; that cannot be traced to what was asked for, since without that {cause}");
    }
    let remedy = format!(
        "`--keep-scratch` keeps both versions to read; if the change is harmless, pass {}",
        flag("--accept-generator", &generator.name)
    );
    Some(Finding { path: schema.clone(), ..Diagnostic::error(Code::Proof, message, remedy).into() })
}

/// Returns the error for the first unexcused reference in the code of `generator` to a feature file that is missing.
fn missing_feature_file_error(generator: &GeneratorReport) -> Option<Finding> {
    let first: &MissingFeatureFile = generator.unexcused_references().next()?;
    let (title, summary) = (generator.title(), first.summary());
    let message = format!("the generator {title} writes code that will not build or load: {} {summary}", first.output);
    let remedy = format!(
        "edition 2024 avoids this with `import option`; if your build generates that file's code too, pass {}",
        flag("--accept-generator", &generator.name)
    );
    Some(Finding { path: first.schema.clone(), ..Diagnostic::error(Code::Proof, message, remedy).into() })
}

/// Returns a warning with the commonest reason why `generator` was not run on some schemas. A generator that the
/// project is not seen to run gets no warning, only its line in the printed report.
fn left_out_warning(generator: &GeneratorReport) -> Option<Finding> {
    let LeftOutSchemas { schemas, reason, remedy } = generator.left_out.first()?;
    if !generator.failures.is_empty() || *reason == Obstacle::NotShownToRun {
        return None;
    }
    let (title, has_several_causes) = (generator.title(), generator.left_out.len() > 1);
    let warning = |message: String| Diagnostic::warning(Code::Proof, message, remedy.clone());
    if generator.verdict == GeneratorVerdict::NotRun && !has_several_causes {
        return Some(warning(format!("the proof leaves out the generator {title}: {reason}")).into());
    }
    let (files, which) =
        (count(generator.files_left_out(), "file"), if has_several_causes { ", such as this one" } else { "" });
    Some(Finding::in_file(&schemas[0], warning(format!("the proof leaves out {files} for {title}{which}: {reason}"))))
}

/// Returns a warning if the proof ran `generator` differently from the project's build.
fn caveat_warning(generator: &GeneratorReport) -> Option<Finding> {
    if generator.verdict == GeneratorVerdict::NotRun {
        return None;
    }
    let (how, remedy) = match generator.caveat.as_ref()? {
        Caveat::WithoutBuf => (
            "by protoc, so without the template's managed mode and filters of types".to_owned(),
            "install buf, or pass `--buf PATH`",
        ),
        Caveat::UnknownOption(option) => {
            (format!("without the option `{option}`, which the script computes"), "pass its value with `--plugin-opt`")
        }
    };
    Some(Diagnostic::warning(Code::Proof, format!("the proof runs {} {how}", generator.title()), remedy).into())
}
