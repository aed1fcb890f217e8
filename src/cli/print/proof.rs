//! Prints the result of `--prove` for people: the start of each difference, and a line for each generator.

use super::{printable, write_table};
use crate::engine::words::{count, join};
use crate::prove::{
    BlockedGenerator, Conclusion, Excuse, GeneratorReport, GeneratorRole, GeneratorVerdict, MissingFeatureFile,
    Obstacle, OutputDifference, Proof,
};

/// How many differing files are shown for each generator.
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

/// Returns the clause that states a proof's conclusion in the last line of a command, such as `the proof holds`.
pub fn conclusion(conclusion: Conclusion) -> &'static str {
    match conclusion {
        Conclusion::Holds => "the proof holds",
        Conclusion::Fails => "the proof failed",
        Conclusion::ProvesNothing => "nothing was proven",
    }
}

/// Returns the sentence in which `doctor` explains why `--prove` without other flags would prove nothing.
pub fn blocked_generator(BlockedGenerator { name, obstacle, remedy }: &BlockedGenerator) -> String {
    let when = if obstacle.is_permanent() { "" } else { " here yet" };
    printable(&format!("`--prove` can run no generator{when}. For {name}, {obstacle}; {remedy}.")).into_owned()
}

/// Returns the text beside a generator's name in the table, such as `the same in 3 generated files`.
fn verdict_text(generator: &GeneratorReport) -> String {
    let generated = count(generator.outputs, "generated file");
    let verdict = match generator.verdict {
        GeneratorVerdict::NotRun => {
            return match generator.left_out.first() {
                // Every other obstacle has a warning, which gives the remedy.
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

/// Returns the words to append to an excused difference, or nothing if there is no excuse.
fn excuse_clause(excuse: Option<Excuse>) -> &'static str {
    match excuse {
        None => "",
        Some(Excuse::Requested) => ", as was asked for",
        Some(Excuse::Accepted) => ", which is accepted",
    }
}

/// Formats a line for each of the first few references in the code of `generator` to a missing feature file.
fn missing_feature_files_text(generator: &GeneratorReport) -> String {
    let show = |missing: &MissingFeatureFile| {
        let source = missing.schema.as_ref().map(|schema| format!(", from {schema},")).unwrap_or_default();
        let line = format!("{}: {}{source} {}", generator.title(), missing.output, missing.summary());
        format!("{}\n", printable(&line))
    };
    generator.missing_feature_files.iter().take(MAX_DIFFERENCES).map(show).collect()
}

/// Formats the first few differing files of `generator` with their diffs. Those that fail the proof come first.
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
