//! Compares the files that a generator wrote for the old and the new schemas, and describes how they differ.

use std::cell::LazyCell;
use std::collections::BTreeMap;
use std::path::PathBuf;

use similar::{ChangeTag, group_diff_ops};

use super::generate::{CompilerRun, GeneratorTask, shortened};
use super::masks::{Mismatch, SchemaComments};
use super::report::OutputDifference;
use super::snapshot::Side;
use crate::engine::finding::Finding;
use crate::engine::rewrite::diff_lines;
use crate::system::disk::{self, paths};

const MAX_DIFF_LINES: usize = 12;
/// How many characters of a generated line are shown in a diff.
const LINE_WIDTH: usize = 160;
/// How many bytes at the start of a generated file are searched for the name of its schema.
const HEAD_BYTES: usize = 4096;

/// Compares the files that `task` generated from the old and the new schemas. Returns how many files there are, and a
/// difference for each that is not the same on both sides.
pub fn compare_outputs(run: &CompilerRun, task: &GeneratorTask) -> Result<(usize, Vec<OutputDifference>), Finding> {
    let mut written: BTreeMap<PathBuf, [bool; 2]> = BTreeMap::new();
    for side in Side::BOTH {
        for path in run.batch.scratch.files_below(&run.output_folder(task, side))? {
            written.entry(path).or_default()[side as usize] = true;
        }
    }
    let masks = task.masks();
    let schema_comments = LazyCell::new(|| {
        let texts = |side: Side| {
            let snapshot = run.batch.snapshots.at(side);
            run.batch.files(side).filter_map(move |(_, id)| snapshot.text(id).ok())
        };
        SchemaComments::collect(Side::BOTH.into_iter().flat_map(texts))
    });
    let mut differences: Vec<OutputDifference> = Vec::new();
    for (path, is_written) in &written {
        let output = paths::with_slashes(path);
        let read = |side: Side| {
            if is_written[side as usize] {
                disk::read(&run.output_folder(task, side).join(path)).map(Some)
            } else {
                Ok(None)
            }
        };
        let (old, new) = (read(Side::Before)?, read(Side::After)?);
        let (summary, diff) = match (&old, &new) {
            _ if old == new => continue,
            (Some(old), Some(new)) => {
                // Parsing the schemas for their comments is slow, so it waits until the masks leave a mismatch.
                let mismatch = masks.first_mismatch(&output, old, new, &|_| false);
                let Some(mismatch) = mismatch
                    .and_then(|_| masks.first_mismatch(&output, old, new, &|line| schema_comments.contains(line)))
                else {
                    continue;
                };
                describe_mismatch(&mismatch)
            }
            _ if masks.hides_lone_file(&output) => continue,
            (Some(_), None) => ("is no longer written".to_owned(), String::new()),
            (None, _) => ("is new".to_owned(), String::new()),
        };
        let schema = source_schema(&output, &new.or(old).unwrap_or_default(), run);
        differences.push(OutputDifference { output, schema, summary, diff, excuse: None });
    }
    Ok((written.len(), differences))
}

/// Returns a clause about the first changed line, such as "gains `int x;`", and the start of a unified diff.
fn describe_mismatch(mismatch: &Mismatch) -> (String, String) {
    let Mismatch { line, old, new } = mismatch;
    let [old_bytes, new_bytes]: [Vec<&[u8]>; 2] = [old, new].map(|lines| lines.iter().map(String::as_bytes).collect());
    let operations = diff_lines(&old_bytes, 0..old.len(), &new_bytes, 0..new.len());
    let hunk = group_diff_ops(operations, 1).into_iter().next().unwrap_or_default();
    let changes: Vec<(ChangeTag, &str)> = hunk
        .iter()
        .flat_map(|op| op.iter_slices(old, new))
        .flat_map(|(tag, lines): (_, &[String])| lines.iter().map(move |it| (tag, it.as_str())))
        .collect();
    let leading = || changes.iter().take_while(|(tag, _)| *tag != ChangeTag::Equal);
    let first = |wanted: ChangeTag| leading().find(|(tag, _)| *tag == wanted).map(|(_, line)| *line);
    let (lost, gained) = (first(ChangeTag::Delete), first(ChangeTag::Insert));
    // Long lines are shown from just before the first character that differs.
    let common = lost.zip(gained).map_or(0, |(a, b)| a.chars().zip(b.chars()).take_while(|(a, b)| a == b).count());
    let shown = |line: &str| shortened(line, if common > LINE_WIDTH - 20 { common - 40 } else { 0 }, LINE_WIDTH);
    let summary = match (lost.map(shown), gained.map(shown)) {
        (Some(lost), Some(gained)) => format!("has `{}` in place of `{}`", gained.trim(), lost.trim()),
        (Some(lost), None) => format!("loses `{}`", lost.trim()),
        (None, gained) => format!("gains `{}`", gained.unwrap_or_default().trim()),
    };
    // Deleted lines get at most half of the room, so that inserted lines are shown too.
    let (mut lines, mut deletions) = (Vec::<String>::new(), 0);
    for &(tag, line) in &changes {
        deletions += usize::from(tag == ChangeTag::Delete);
        if lines.len() < MAX_DIFF_LINES && (tag != ChangeTag::Delete || deletions <= MAX_DIFF_LINES / 2) {
            lines.push(format!("{tag}{}\n", shown(line)));
        }
    }
    (summary, format!("@@ line {line} @@\n{}", lines.concat()))
}

/// Returns the schema from which the file `output` was generated, if its header or its path leaves no doubt.
pub fn source_schema(output: &str, text: &[u8], run: &CompilerRun) -> Option<String> {
    let head = String::from_utf8_lossy(&text[..text.len().min(HEAD_BYTES)]);
    let named =
        ["source: ", "from file "].into_iter().find_map(|mark| head.split_once(mark)?.1.split_whitespace().next());
    // The header may name an imported file, since buf can generate code for imports too.
    if let Some((_, id)) = run.batch.files(Side::After).find(|(path, _)| named == Some(path)) {
        return Some(run.batch.snapshots.at(Side::After).workspace.sources.file(id).name);
    }
    let is_beside = |path: &str| output.strip_prefix(stem(path)).is_some_and(|rest| rest.starts_with('.'));
    let is_namesake = |path: &str| file_name(output).split('.').next() == Some(stem(file_name(path)));
    let clues: [&dyn Fn(&str) -> bool; 3] = [&|_| true, &is_beside, &is_namesake];
    clues.into_iter().find_map(|fits| {
        let mut fitting = run.schemas.iter().filter(|it| Side::BOTH.iter().any(|&side| fits(&it.at(side).import_path)));
        if let (Some(only), None) = (fitting.next(), fitting.next()) { Some(only.name.clone()) } else { None }
    })
}

fn file_name(path: &str) -> &str {
    path.rsplit('/').next().unwrap_or(path)
}

fn stem(path: &str) -> &str {
    path.strip_suffix(".proto").unwrap_or(path)
}
