//! What a proof has to tell: an error for each fault, and a warning for each gap.

use super::generator::{Caveat, Standing};
use super::obstacle::Obstacle;
use super::report::{Conclusion, Difference, Failure, GeneratorOutcome, GeneratorResult, LeftOut, Proof, Untraceable};
use crate::engine::diagnostic::{Code, Diagnostic};
use crate::engine::finding::Finding;
use crate::engine::words::{count, join};
use crate::system::shell::flag;

impl Proof {
    pub fn findings(&self) -> Vec<Finding> {
        let mut findings: Vec<Finding> = Vec::new();
        for generator in &self.generators {
            let is_dispensable = self.generators.iter().any(|it| it.name != generator.name && self.rests_on(it));
            findings.extend(gap_warning(generator));
            findings.extend(caveat_warning(generator));
            findings.extend(failure_error(generator, is_dispensable));
            findings.extend(difference_error(generator));
        }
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
        if self.conclusion() == Conclusion::ProvesNothing {
            findings.push(self.nothing_proven().into());
        }
        findings
    }

    fn nothing_proven(&self) -> Diagnostic {
        let counting: Vec<&GeneratorOutcome> = self.generators.iter().filter(|it| it.role == self.counting()).collect();
        let gaps = counting.iter().filter_map(|it| Some((it, it.left_out.first()?)));
        let whose = if self.counting() == Standing::Own { "none of the project's generators" } else { "no generator" };
        let did = if counting.iter().any(|it| it.compared > 0) { "wrote a file" } else { "could be run" };
        let message = format!("nothing was proven, because {whose} {did}");
        match gaps.min_by_key(|(_, gap)| gap.reason.is_lasting()) {
            Some((generator, LeftOut { reason, remedy, .. })) => Diagnostic::error(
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

/// `is_dispensable` is whether the proof would stand without the generator.
fn failure_error(generator: &GeneratorOutcome, is_dispensable: bool) -> Option<Finding> {
    let Failure { schema, reason, by_compiler } = generator.failures.first()?;
    let (what, advice) = match generator.verdict {
        GeneratorResult::RejectsEdition => {
            ("rejects the edition", "use a release that accepts it, or an older edition")
        }
        _ => ("takes the old files and fails on the new", "mend what it names, or `--exclude` the file"),
    };
    let (who, way_round) = match generator.compiler {
        Some(kind) if *by_compiler => ("the compiler".to_owned(), format!("; `--{kind}` names another {kind}")),
        _ if is_dispensable => (
            format!("the generator {}", generator.title()),
            format!("; {} proves the rest without it", flag("--skip-generator", &generator.name)),
        ),
        _ => (format!("the generator {}", generator.title()), String::new()),
    };
    let error = Diagnostic::error(Code::Proof, format!("{who} {what}: {reason}"), format!("{advice}{way_round}"));
    Some(Finding::in_file(schema, error))
}

fn difference_error(generator: &GeneratorOutcome) -> Option<Finding> {
    let Difference { output, schema, summary, .. } = generator.unexcused().next()?;
    let (title, files) = (generator.title(), count(generator.unexcused().count(), "file"));
    let doubt = generator.doubt.as_ref().map(|doubt| match doubt {
        Untraceable::NotRewritten(schema) => format!("{schema} is not migrated"),
        Untraceable::Fails(reason) => format!("the generator fails: {reason}"),
        Untraceable::LeftOut(schema) => format!("{schema} is left out"),
    });
    let doubt = doubt.map(|it| format!("; that cannot be traced to what was asked for, since without that {it}"));
    let message =
        format!("the generator {title} writes other code in {files}: {output} {summary}{}", doubt.unwrap_or_default());
    let remedy = format!(
        "`--keep-scratch` keeps both versions to read; if the change is harmless, pass {}",
        flag("--accept-generator", &generator.name)
    );
    Some(Finding { path: schema.clone(), ..Diagnostic::error(Code::Proof, message, remedy).into() })
}

/// Only the commonest cause gets a warning. A generator that nothing runs has its line in the report, and none.
fn gap_warning(generator: &GeneratorOutcome) -> Option<Finding> {
    let LeftOut { schemas, reason, remedy } = generator.left_out.first()?;
    if !generator.failures.is_empty() || *reason == Obstacle::NotShownToRun {
        return None;
    }
    let (title, has_several_causes) = (generator.title(), generator.left_out.len() > 1);
    let warning = |message: String| Diagnostic::warning(Code::Proof, message, remedy.clone());
    if generator.verdict == GeneratorResult::NotRun && !has_several_causes {
        return Some(warning(format!("the proof leaves out the generator {title}: {reason}")).into());
    }
    let (files, which) =
        (count(generator.files_left_out(), "file"), if has_several_causes { ", such as this one" } else { "" });
    Some(Finding::in_file(&schemas[0], warning(format!("the proof leaves out {files} for {title}{which}: {reason}"))))
}

fn caveat_warning(generator: &GeneratorOutcome) -> Option<Finding> {
    if generator.verdict == GeneratorResult::NotRun {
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
