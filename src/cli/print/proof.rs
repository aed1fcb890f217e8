//! A proof for people: a line for each generator, and the start of what differs.

use super::{printable, table};
use crate::engine::words::{count, join};
use crate::prove::{
    Conclusion, Difference, Excuse, GeneratorOutcome, GeneratorResult, Hindrance, Obstacle, Proof, Standing,
};

/// How many differences of a generator are shown.
const DIFFERENCES: usize = 3;

pub fn text(proof: &Proof) -> String {
    if proof.files == 0 {
        return "No schema changes, so there is nothing to prove.\n".to_owned();
    }
    let mut text: String = proof.generators.iter().map(differences).collect();
    let compilers =
        if proof.compilers.is_empty() { String::new() } else { format!(" with {}", proof.compilers.join(" and ")) };
    text += &printable(&format!("Proof of {}{compilers}:", count(proof.files, "file")));
    let row = |generator: &GeneratorOutcome| vec![generator.title(), result(generator)];
    let mut rows: Vec<u8> = vec![b'\n'];
    table(&mut rows, &proof.generators.iter().map(row).collect::<Vec<Vec<String>>>()).ok();
    text += &String::from_utf8_lossy(&rows);
    let names = |role: Standing| {
        join(proof.generators.iter().filter(|it| it.role == role && it.compared > 0).map(|it| &it.name))
    };
    let (stand_ins, extras) = (names(Standing::StandIn), names(Standing::Extra));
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

/// A clause for the last line of a command.
pub fn conclusion(conclusion: Conclusion) -> &'static str {
    match conclusion {
        Conclusion::Holds => "the proof holds",
        Conclusion::Fails => "the proof failed",
        Conclusion::ProvesNothing => "nothing was proven",
    }
}

/// The doctor's sentence on why a bare `--prove` would prove nothing.
pub fn hindrance(Hindrance { name, plugin_name, obstacle }: &Hindrance) -> String {
    let when = if obstacle.is_lasting() { "" } else { " here yet" };
    let remedy: String = obstacle.remedy(plugin_name);
    printable(&format!("`--prove` can run no generator{when}. For {name}, {obstacle}; {remedy}.")).into_owned()
}

fn result(generator: &GeneratorOutcome) -> String {
    let generated = count(generator.outputs, "generated file");
    let verdict = match generator.verdict {
        GeneratorResult::NotRun => {
            return match generator.left_out.first() {
                // Any other has a warning, with its remedy.
                Some(gap) if gap.reason == Obstacle::NotShownToRun => {
                    format!("not run: {}; {}", gap.reason, gap.remedy)
                }
                Some(gap) => format!("not run: {}", gap.reason),
                None => "not run".to_owned(),
            };
        }
        GeneratorResult::RejectsEdition => return "rejects the edition".to_owned(),
        GeneratorResult::Fails => return "fails on the new files".to_owned(),
        GeneratorResult::Same if generator.outputs == 0 => "writes nothing for these files".to_owned(),
        GeneratorResult::Same => format!("the same in {generated}"),
        GeneratorResult::Differs => {
            let excuse = generator.differences.iter().map(|it| it.excuse).reduce(Option::and).flatten();
            format!("differs in {} of {generated}{}", generator.differences.len(), remark(excuse))
        }
    };
    match generator.files_left_out() {
        0 => verdict,
        files => format!("{verdict}; {} left out", count(files, "schema")),
    }
}

fn remark(excuse: Option<Excuse>) -> &'static str {
    match excuse {
        None => "",
        Some(Excuse::Requested) => ", as was asked for",
        Some(Excuse::Accepted) => ", which is accepted",
    }
}

/// Those that count come first.
fn differences(generator: &GeneratorOutcome) -> String {
    let excused = generator.differences.iter().filter(|difference| difference.excuse.is_some());
    let show = |Difference { output, schema, summary, diff, excuse }: &Difference| {
        let source = schema.as_ref().map(|schema| format!(", from {schema},")).unwrap_or_default();
        let what = if diff.is_empty() { summary } else { "differs" };
        let heading = format!("{}: {output}{source} {what}{}", generator.title(), remark(*excuse));
        let lines = diff.lines().map(|line| format!("  {}", line.replace('\t', "    ")));
        [heading].into_iter().chain(lines).map(|line| format!("{}\n", printable(&line))).collect::<String>()
    };
    generator.unexcused().chain(excused).take(DIFFERENCES).map(show).collect()
}
