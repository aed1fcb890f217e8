//! A proof for people: a line for each generator, and the start of what differs.

use super::{printable, table};
use crate::prove::{Difference, Excuse, GeneratorOutcome, GeneratorResult, Proof};
use crate::words::count;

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
    if let Some(folder) = &proof.scratch {
        text += &format!("The schemas and the generated code are kept in {}.\n", printable(folder));
    }
    text
}

fn result(generator: &GeneratorOutcome) -> String {
    let generated = count(generator.outputs, "generated file");
    let verdict = match generator.verdict {
        GeneratorResult::NotRun => {
            return format!("not run: {}", generator.left_out.first().map_or("", |it| &it.reason));
        }
        GeneratorResult::RejectsEdition => return "rejects the edition".to_owned(),
        GeneratorResult::Fails => return "fails on the new files".to_owned(),
        GeneratorResult::Same if generator.outputs == 0 => "the same, and writes nothing for these files".to_owned(),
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
