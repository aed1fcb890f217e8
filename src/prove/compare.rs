//! Compares what a generator wrote before and after.

use std::cell::LazyCell;
use std::collections::BTreeMap;
use std::path::PathBuf;

use similar::{ChangeTag, TextDiff};

use super::comments::Echoes;
use super::complaint::shortened;
use super::generate::{Generation, Task};
use super::masks::Mismatch;
use super::report::Difference;
use super::snapshot::When;
use crate::engine::finding::Finding;
use crate::system::disk::{self, paths};

const MOST_DIFF_LINES: usize = 12;
const LINE_WIDTH: usize = 160;
/// How far into a generated file the name of its source is looked for.
const HEAD_BYTES: usize = 4096;

pub struct Compared {
    /// How many files the generator wrote.
    pub outputs: usize,
    pub differences: Vec<Difference>,
}

pub fn compare(generation: &Generation, task: &Task) -> Result<Compared, Finding> {
    let mut written: BTreeMap<PathBuf, [bool; 2]> = BTreeMap::new();
    for when in When::BOTH {
        for path in generation.layout.scratch.files_below(&generation.output(task, when))? {
            written.entry(path).or_default()[when as usize] = true;
        }
    }
    let masks = task.masks();
    let echoes = LazyCell::new(|| {
        let texts = |when: When| {
            let side = generation.layout.subject.tree(when).side;
            generation.batch.files(when).filter_map(move |(_, id)| side.text(id).ok())
        };
        Echoes::of(When::BOTH.into_iter().flat_map(texts))
    });
    let mut differences: Vec<Difference> = Vec::new();
    for (path, is_written) in &written {
        let output = paths::with_slashes(path);
        let read = |when: When| {
            if is_written[when as usize] {
                disk::read(&generation.output(task, when).join(path)).map(Some)
            } else {
                Ok(None)
            }
        };
        let (old, new) = (read(When::Before)?, read(When::After)?);
        let (summary, diff) = match (&old, &new) {
            _ if old == new => continue,
            (Some(old), Some(new)) => {
                // The comments of the schemas are read only if the masks alone do not settle it.
                let mismatch = masks.mismatch(&output, old, new, &|_| false);
                let Some(mismatch) = mismatch.and_then(|_| masks.mismatch(&output, old, new, &|line| echoes.has(line)))
                else {
                    continue;
                };
                describe(&mismatch)
            }
            _ if masks.hides_lone_file(&output) => continue,
            (Some(_), None) => ("is no longer written".to_owned(), String::new()),
            (None, _) => ("is new".to_owned(), String::new()),
        };
        let schema = source_of(&output, &new.or(old).unwrap_or_default(), generation);
        differences.push(Difference { output, schema, summary, diff, excuse: None });
    }
    Ok(Compared { outputs: written.len(), differences })
}

/// The first change in a clause, and the start of a diff.
fn describe(mismatch: &Mismatch) -> (String, String) {
    let Mismatch { line, old, new } = mismatch;
    let [old, new]: [Vec<&str>; 2] = [old, new].map(|lines| lines.iter().map(String::as_str).collect());
    let diff = TextDiff::from_slices(&old, &new);
    let hunk = diff.grouped_ops(1).into_iter().next().unwrap_or_default();
    let changes: Vec<(ChangeTag, &str)> =
        hunk.iter().flat_map(|op| diff.iter_changes(op)).map(|change| (change.tag(), change.value())).collect();
    let leading = || changes.iter().take_while(|(tag, _)| *tag != ChangeTag::Equal);
    let first = |wanted: ChangeTag| leading().find(|(tag, _)| *tag == wanted).map(|(_, line)| *line);
    let (lost, gained) = (first(ChangeTag::Delete), first(ChangeTag::Insert));
    // Long lines are shown from just before the place where they part.
    let common = lost.zip(gained).map_or(0, |(a, b)| a.chars().zip(b.chars()).take_while(|(a, b)| a == b).count());
    let shown = |line: &str| shortened(line, if common > LINE_WIDTH - 20 { common - 40 } else { 0 }, LINE_WIDTH);
    let summary = match (lost.map(shown), gained.map(shown)) {
        (Some(lost), Some(gained)) => format!("has `{}` in place of `{}`", gained.trim(), lost.trim()),
        (Some(lost), None) => format!("loses `{}`", lost.trim()),
        (None, gained) => format!("gains `{}`", gained.unwrap_or_default().trim()),
    };
    // Half the room is kept for what is new.
    let (mut lines, mut deletions) = (Vec::<String>::new(), 0);
    for &(tag, line) in &changes {
        deletions += usize::from(tag == ChangeTag::Delete);
        if lines.len() < MOST_DIFF_LINES && (tag != ChangeTag::Delete || deletions <= MOST_DIFF_LINES / 2) {
            lines.push(format!("{tag}{}\n", shown(line)));
        }
    }
    (summary, format!("@@ line {line} @@\n{}", lines.concat()))
}

/// The schema that a generated file is from, if its header or its path leaves no doubt.
fn source_of(output: &str, text: &[u8], generation: &Generation) -> Option<String> {
    let head = String::from_utf8_lossy(&text[..text.len().min(HEAD_BYTES)]);
    let named =
        ["source: ", "from file "].into_iter().find_map(|mark| head.split_once(mark)?.1.split_whitespace().next());
    // It may be an import, since buf can generate those too.
    if let Some((_, id)) = generation.batch.files(When::After).find(|(path, _)| named == Some(path)) {
        return Some(generation.layout.subject.tree(When::After).side.workspace.sources.file(id).name);
    }
    let is_beside = |path: &str| output.strip_prefix(stem(path)).is_some_and(|rest| rest.starts_with('.'));
    let is_namesake = |path: &str| file_name(output).split('.').next() == Some(stem(file_name(path)));
    let clues: [&dyn Fn(&str) -> bool; 3] = [&|_| true, &is_beside, &is_namesake];
    clues.into_iter().find_map(|fits| {
        let mut fitting =
            generation.schemas.iter().filter(|it| When::BOTH.iter().any(|&when| fits(&it.at(when).import_path)));
        if let (Some(only), None) = (fitting.next(), fitting.next()) { Some(only.name.clone()) } else { None }
    })
}

fn file_name(path: &str) -> &str {
    path.rsplit('/').next().unwrap_or(path)
}

fn stem(path: &str) -> &str {
    path.strip_suffix(".proto").unwrap_or(path)
}
