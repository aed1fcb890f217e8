//! Runs a command on a batch, and holds each outcome against protoc's verdicts before and after.

use std::collections::BTreeMap;
use std::ops::Range;
use std::sync::Mutex;

use rayon::prelude::*;
use serde_json::Value;

use super::batch::{Batch, Schema, Tree, owner};
use super::steps::Step;
use crate::support::Files;
use crate::support::oracle::{Code, Facts, differences, generated_for};
use crate::support::schemas::{HOME, NOTES_FOR_OPTIONS};

/// How many faults are shown with their files. `SHOWN` sets another number.
const SHOWN: u64 = 3;

pub fn setting(variable: &str, usual: u64) -> u64 {
    std::env::var(variable).map_or(usual, |number| number.parse().unwrap())
}

/// What has been seen in one test.
#[derive(Default)]
pub struct Trial {
    counts: Mutex<BTreeMap<String, usize>>,
    /// Each as one line, and the files that show it.
    faults: Mutex<Vec<(String, String)>>,
}

impl Trial {
    /// Calls `test` with the number and the seeds of each batch. `SEEDS` replaces `usual`, and `FIRST_SEED` 0.
    pub fn run(usual: u64, test: impl Fn(&Self, u64, Range<u64>) + Sync) -> Self {
        let (first, count) = (setting("FIRST_SEED", 0), setting("SEEDS", usual));
        let (trial, size) = (Self::default(), if std::env::var("SEEDS").is_ok() { 100 } else { 16 });
        let batches = first / size..(first + count).div_ceil(size);
        batches.into_par_iter().for_each(|batch| test(&trial, batch, batch * size..(batch + 1) * size));
        trial
    }

    pub fn count(&self, event: impl Into<String>) {
        *self.counts.lock().unwrap().entry(event.into()).or_default() += 1;
    }

    pub fn counted(&self, event: &str) -> usize {
        self.counts.lock().unwrap().get(event).copied().unwrap_or_default()
    }

    pub fn fault(&self, line: String, versions: &[&Files]) {
        let show = |(path, text): (&String, &Vec<u8>)| format!("--- {path}\n{}\n", String::from_utf8_lossy(text));
        let texts: Vec<String> = versions.iter().map(|files| files.iter().map(show).collect()).collect();
        self.faults.lock().unwrap().push((line, texts.join("=== became\n")));
    }

    /// Prints the counts, and fails if there was a fault. The shortest examples come first.
    pub fn conclude(&self) {
        self.counts.lock().unwrap().iter().for_each(|(event, count)| println!("{count:7} {event}"));
        let mut faults = self.faults.lock().unwrap();
        faults.sort_by_key(|(line, texts)| (texts.len(), line.clone()));
        for (shown, (line, texts)) in (0..).zip(faults.iter()) {
            println!("FAULT {line}\n{}", if shown < setting("SHOWN", SHOWN) { texts } else { "" });
        }
        assert!(faults.is_empty(), "{} faults", faults.len());
    }

    /// Runs the step, and returns the valid schemas that it did not refuse, as they are then.
    pub fn apply(&self, step: &Step, before: &Batch) -> Batch {
        if before.is_empty() {
            return Batch::new();
        }
        let tree = Tree::new(before.values().map(|schema| &schema.files));
        let refusals = self.refusals(step, &tree, before);
        let mut changed = tree.schemas();
        changed.retain(|name, files| *files != before[name].files);
        let mut after = tree.compile(changed);
        for (name, old) in before {
            let errors = refusals.get(name).map_or([].as_slice(), Vec::as_slice);
            let mut problems: Vec<String> = self.judge_refusal(step, old, errors).into_iter().collect();
            // Where one file is refused, mending the other may only uncover its fault.
            if let Some(new) = after.get(name).filter(|_| old.verdict.is_ok() || errors.is_empty()) {
                self.count(format!("{}: changed", step.name));
                problems.extend(judge_change(step, old, new));
                problems.extend(self.judge_code(step, name, old, new));
            }
            if errors.is_empty() && old.verdict.is_err() {
                self.count(format!("{}: passed a schema that protoc rejects", step.name));
                problems.extend(step.refuses_invalid.then(|| format!("not refused: {:?}", old.verdict.as_ref().err())));
            }
            if let Some(problem) = problems.first() {
                let versions: Vec<&Files> =
                    [Some(old), after.get(name)].into_iter().flatten().map(|it| &it.files).collect();
                self.fault(format!("{name}: {}: {problem}", step.arguments), &versions);
            }
            if errors.is_empty() && problems.is_empty() && old.verdict.is_ok() {
                after.entry(name.clone()).or_insert_with(|| old.clone());
            } else {
                after.remove(name);
            }
        }
        after
    }

    /// Runs the command in `tree`, and returns its errors by schema.
    fn refusals(&self, step: &Step, tree: &Tree, before: &Batch) -> BTreeMap<String, Vec<Value>> {
        let ran = tree.0.run(&format!("{} -I. {HOME} --keep-going --format json", step.arguments));
        let context = || format!("{:?} on: {}\n{}", before.keys().next(), step.arguments, ran.stderr);
        assert!(matches!(ran.status, 0 | 2) && !ran.stdout.is_empty(), "{}", context());
        let mut refusals: BTreeMap<String, Vec<Value>> = BTreeMap::new();
        for error in ran.json()["findings"].as_array().unwrap().iter().filter(|it| it["severity"] == "error") {
            match error["path"].as_str().and_then(owner) {
                Some(name) => refusals.entry(name.to_owned()).or_default().push(error.clone()),
                // The pattern of a `set` may match nothing.
                None => assert!(step.name == "set" && error["code"] == "usage", "{error} from {}", context()),
            }
        }
        refusals
    }

    /// One good reason is enough to refuse a schema, but none may be a bug.
    fn judge_refusal(&self, step: &Step, old: &Schema, errors: &[Value]) -> Option<String> {
        let show = |error: &Value| format!("line {}: {} {}", error["line"], error["code"], error["message"]);
        let first = errors.first()?;
        if let Some(bug) = errors.iter().find(|error| error["code"] == "bug") {
            return Some(show(bug));
        }
        let excuse = |error: &Value| step.excuse(error["code"].as_str()?, error["message"].as_str()?);
        // Generators have checks of their own, and only they see to options that are written by their full name.
        let by_generators =
            || generate(old, &["cpp", "java"]).err().map(|_| "protoc's C++ or Java generator rejects it");
        let reason = if old.verdict.is_ok() { errors.iter().find_map(excuse) } else { Some("protoc rejects it too") };
        let Some(reason) = reason.or_else(by_generators) else { return Some(show(first)) };
        self.count(format!("{}: refused: {reason}", step.name));
        None
    }

    /// Generating code is slow, so it is compared for a sample.
    fn judge_code(&self, step: &Step, name: &str, old: &Schema, new: &Schema) -> Option<String> {
        let is_sampled = name[1..].parse::<u64>().unwrap() % 16 == 5;
        if !is_sampled || step.generators.is_empty() || old.verdict.is_err() || new.verdict.is_err() {
            return None;
        }
        // A downgrade warns that generated code will refer to what was an `import option`.
        let mut texts = old.files.values().map(|text| String::from_utf8_lossy(text));
        if step.is_demanding && texts.any(|text| text.contains(NOTES_FOR_OPTIONS)) {
            return None;
        }
        let (before, after) = (generate(old, step.generators).ok()?, generate(new, step.generators));
        self.count(format!("{}: generated code compared", step.name));
        let after = match after {
            Ok(after) => after,
            Err(error) => return Some(format!("a generator rejects the result: {error}")),
        };
        let differing = before.keys().chain(after.keys()).find(|file| before.get(*file) != after.get(*file))?;
        let lines = before.get(differing).into_iter().flatten().zip(after.get(differing).into_iter().flatten());
        Some(format!("the generated {differing} differs: {:?}", lines.into_iter().find(|(old, new)| old != new)))
    }
}

fn generate(schema: &Schema, generators: &[&str]) -> Result<Code, String> {
    let paths: Vec<String> = schema.files.keys().cloned().collect();
    generated_for(Tree::new([&schema.files]).0.root(), generators, &paths)
}

fn judge_change(step: &Step, old: &Schema, new: &Schema) -> Option<String> {
    if step.is_settled {
        return Some("a second run changes it again".to_owned());
    }
    match (&old.verdict, &new.verdict) {
        (Ok(before), Ok(after)) => changed_fact(step, before, after).or_else(|| lost_text(&old.files, &new.files)),
        (Err(before), Err(after)) if after.iter().any(|error| before.contains(error)) => None,
        (before, Err(after)) => {
            Some(format!("protoc rejects the result: {}; before: {:?}", after[0], before.as_ref().err()))
        }
        (Err(_), Ok(_)) => None,
    }
}

fn changed_fact(step: &Step, before: &Facts, after: &Facts) -> Option<String> {
    let may_change = |difference: &String| {
        step.may_change.iter().any(|aspect| format!("{difference}:").contains(&format!(" {aspect}:")))
    };
    differences(before, after).into_iter().find(|difference| !may_change(difference))
}

fn lost_text(old: &Files, new: &Files) -> Option<String> {
    old.values().zip(new.values()).find_map(|(old, new)| {
        let [old, new] = [old, new].map(|text| String::from_utf8_lossy(text));
        let mut marks = (1..).map(|number| format!("c{number}.")).take_while(|mark| old.contains(mark));
        let has_mixed_ends = old.contains('\r') && new.replace("\r\n", "").contains('\n');
        let lost = marks.find(|mark| !new.contains(mark)).map(|mark| format!("the comment {mark} is lost"));
        lost.or_else(|| has_mixed_ends.then(|| "a line end is mixed in".to_owned()))
    })
}
