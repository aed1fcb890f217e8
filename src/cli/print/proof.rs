//! Prints the result of `--prove` as text: the first differences in the generated code, and a line for each generator.

use super::{printable, write_table};
use crate::engine::words::{count, join};
use crate::prove::{
    BlockedGenerator, Conclusion, Excuse, GeneratorReport, GeneratorRole, GeneratorVerdict, MissingFeatureFile,
    Obstacle, OutputDifference, Proof,
};

/// For each generator, the most differing files that are shown, and also the most references to missing feature files.
const MAX_DIFFERENCES: usize = 3;

/// Formats a proof for the terminal: the first differences, a table with a row for each generator, and notes.
pub fn text(proof: &Proof) -> String {
    if proof.files == 0 {
        return "No schema changes, so there is nothing to prove.\n".to_owned();
    }
    let mut text: String =
        proof.generators.iter().map(|it| differences_text(it) + &missing_feature_files_text(it)).collect();
    let compilers = Vec::from_iter(proof.compilers.iter().map(String::as_str)).join(" and ");
    let with = if compilers.is_empty() { "" } else { " with " };
    text += &printable(&format!("Proof of {}{with}{compilers}:", count(proof.files, "file")));
    let row = |generator: &GeneratorReport| vec![generator.title(), verdict_text(generator)];
    let mut rows: Vec<u8> = vec![b'\n'];
    write_table(&mut rows, &proof.generators.iter().map(row).collect::<Vec<Vec<String>>>()).ok();
    text += &String::from_utf8_lossy(&rows);
    let names = |role: GeneratorRole| {
        join(proof.generators.iter().filter(|it| it.role == role && it.compared > 0).map(|it| &it.name))
    };
    let (stand_ins, extras) = (names(GeneratorRole::StandIn), names(GeneratorRole::Extra));
    if !stand_ins.is_empty() {
        text += &format!("No generator of the project is known, so the usual ones stood in: {stand_ins}.\n");
    }
    if !extras.is_empty() {
        text += &format!("Run as well, though the project is not known to use them: {extras}.\n");
    }
    if let Some(folder) = &proof.scratch {
        text += &format!("The schemas and the generated code are kept in {}.\n", printable(folder));
    }
    text
}

/// Returns the clause that states the result of `--prove` in the last line of a command, such as `the proof holds`.
pub fn conclusion(conclusion: Conclusion) -> &'static str {
    match conclusion {
        Conclusion::Holds => "the proof holds",
        Conclusion::Fails => "the proof failed",
        Conclusion::ProvesNothing => "nothing was proven",
    }
}

/// Returns the sentence in which `doctor` says that `--prove` can run none of the project's generators, with the
/// obstacle and the remedy for one of them.
pub fn blocked_generator(BlockedGenerator { name, obstacle, remedy }: &BlockedGenerator) -> String {
    let when = if obstacle.is_permanent() { "" } else { " here yet" };
    printable(&format!("`--prove` can run no generator{when}. For {name}, {obstacle}; {remedy}.")).into_owned()
}

/// Returns the text beside a generator's name in the table of `--prove`, such as `the same in 3 generated files`.
fn verdict_text(generator: &GeneratorReport) -> String {
    let generated = count(generator.outputs, "generated file");
    let verdict = match generator.verdict {
        GeneratorVerdict::NotRun => {
            return match generator.left_out.first() {
                // The remedy is shown only for this obstacle, since every other has a warning that gives its remedy.
                Some(left_out) if left_out.reason == Obstacle::NotShownToRun => {
                    format!("not run: {}; {}", left_out.reason, left_out.remedy)
                }
                Some(left_out) => format!("not run: {}", left_out.reason),
                None => "not run".to_owned(),
            };
        }
        GeneratorVerdict::RejectsEdition => return "rejects the edition".to_owned(),
        GeneratorVerdict::Fails => return "fails on the new files".to_owned(),
        GeneratorVerdict::Same if generator.outputs == 0 => "writes nothing for these files".to_owned(),
        GeneratorVerdict::Same => format!("the same in {generated}"),
        GeneratorVerdict::Differs => {
            let of_references = generator.missing_feature_files.iter().map(|it| it.excuse);
            let excuses = generator.differences.iter().map(|it| it.excuse).chain(of_references);
            let excuse: Option<Excuse> = excuses.reduce(Option::and).flatten();
            format!("differs in {} of {generated}{}", generator.differing_outputs(), excuse_clause(excuse))
        }
    };
    match generator.files_left_out() {
        0 => verdict,
        files => format!("{verdict}; {} left out", count(files, "schema")),
    }
}

/// Returns the words that say why a difference in generated code does not fail the proof, such as ", as was asked for".
/// Empty if the difference does fail the proof.
fn excuse_clause(excuse: Option<Excuse>) -> &'static str {
    match excuse {
        None => "",
        Some(Excuse::Requested) => ", as was asked for",
        Some(Excuse::Accepted) => ", which is accepted",
    }
}

/// Formats a line for each of the first few files from `generator` that have come to refer to a feature file, such as
/// go_features.proto, for which the runtime library has no code.
fn missing_feature_files_text(generator: &GeneratorReport) -> String {
    let show = |missing: &MissingFeatureFile| {
        let source = missing.schema.as_ref().map(|schema| format!(", from {schema},")).unwrap_or_default();
        let line = format!("{}: {}{source} {}", generator.title(), missing.output, missing.summary());
        format!("{}\n", printable(&line))
    };
    generator.missing_feature_files.iter().take(MAX_DIFFERENCES).map(show).collect()
}

/// Formats the first few files that `generator` generates differently after the change, with their diffs. The
/// differences that fail the proof come first.
fn differences_text(generator: &GeneratorReport) -> String {
    let excused = generator.differences.iter().filter(|difference| difference.excuse.is_some());
    let show = |OutputDifference { output, schema, summary, diff, excuse }: &OutputDifference| {
        let source = schema.as_ref().map(|schema| format!(", from {schema},")).unwrap_or_default();
        let what = if diff.is_empty() { summary } else { "differs" };
        let heading = format!("{}: {output}{source} {what}{}", generator.title(), excuse_clause(*excuse));
        let lines = diff.lines().map(|line| format!("  {}", line.replace('\t', "    ")));
        [heading].into_iter().chain(lines).map(|line| format!("{}\n", printable(&line))).collect::<String>()
    };
    generator.unexcused().chain(excused).take(MAX_DIFFERENCES).map(show).collect()
}
