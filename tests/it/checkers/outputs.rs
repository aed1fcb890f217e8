//! `--prove` catches one change in a generator's output, also right beside what a mask hides.
//!
//! protoc writes the code of a migration once. Each change gets its own copy of one file of that, and a stand-in for
//! protoc hands all the copies to a single proof.

use std::collections::BTreeSet;
use std::process::Command;
use std::sync::LazyLock;

use crate::agreement::trial::Trial;
use crate::proving::STAND_IN;
use crate::support::oracle::protoc;
use crate::support::schemas::Dice;
use crate::support::{Ran, Sandbox, binary, read_tree};

const SHELF: &str = "\
syntax = \"proto2\";
package store;
import \"crate.proto\";
// Holds crates.
message Shelf {
  optional string label = 1;
  // How far back it goes.
  optional int32 depth = 2 [deprecated = true];
  repeated int32 levels = 3 [packed = true];
  optional Crate top = 4;
}
";
const CRATE: &str = "\
syntax = \"proto3\";
package store;
message Crate {
  optional string mark = 1;
  map<string, int32> counts = 2;
}
";
const BUILT_IN: [&str; 9] = ["cpp", "java", "kotlin", "csharp", "objc", "pyi", "python", "ruby", "php"];

/// In the shape of the code of plugins that the tests do not have. `«OLD¦NEW»` is what a migration changes.
const SKETCHES: [(&str, &str, &str); 4] = [
    (
        "es",
        "shelf_pb.ts",
        "// @generated from file shelf.proto (package store, «syntax proto2¦edition 2024»)
import { fileDesc, messageDesc } from \"runtime\";
«¦import { file_google_protobuf_cpp_features } from \"runtime/wkt\";»
export const file_shelf = /*@__PURE__*/
  fileDesc(\"«b2xk¦bmV3»\", [file_crate«¦, file_google_protobuf_cpp_features»]);
export type Shelf = {
  /**
   * @generated from field: «required string label = 1¦string label = 1 [features.field_presence = LEGACY_REQUIRED]»;
   */
  label: string;
};
",
    ),
    (
        "go",
        "shelf.pb.go",
        "package store
import (
«¦\t_ \"google.golang.org/protobuf/types/gofeaturespb\"»
)
const file_shelf_rawDesc = \"\" +
\t\"«old`¦new`»\" +
\t\"«proto2¦editions»\"

var file_crate_rawDesc = []byte{
\t«0x0a, 0x01,¦0x0a, 0x02, 0x03,»
}
func register() { count(shelves) }
",
    ),
    ("notes", "shelf.md", "# Shelf\n\n* required string label = 1\n* optional int32 depth = 2\n\n* Holds crates.\n"),
    ("notes", "shelf.yaml", "about: |\n  # optional int32 depth = 2\n  # Holds crates.\nwidth: narrow\n"),
];

/// Marks of the lines that hold a part of a descriptor, and may be the same in both versions.
const DESCRIPTOR_MARKS: [&str; 6] =
    ["._serialized_", "._loaded_options", "descriptor_table_", "DescriptorTable", "nullptr,", "_rawDesc"];

struct Output {
    generator: &'static str,
    path: String,
    old: String,
    new: String,
}

static SCHEMAS: LazyLock<[Sandbox; 2]> = LazyLock::new(|| {
    let sides = [(); 2].map(|()| Sandbox::new(&[("shelf.proto", SHELF), ("crate.proto", CRATE)]));
    sides[1].ok("upgrade --to 2024");
    sides
});

static OUTPUTS: LazyLock<Vec<Output>> = LazyLock::new(|| {
    let mut outputs: Vec<Output> = Vec::new();
    for generator in BUILT_IN {
        let strips = !["python", "ruby", "php"].contains(&generator);
        let option = if strips { "experimental_strip_nonfunctional_codegen:" } else { "" };
        let [old, new] = SCHEMAS.each_ref().map(|schemas| {
            let out = Sandbox::new(&[]);
            let flag = format!("--{generator}_out={option}{}", out.root().display());
            let ran = Ran::of(protoc(schemas.root()).args([&flag, "shelf.proto", "crate.proto"]));
            assert_eq!(ran.status, 0, "{ran:?}");
            read_tree(out.root())
        });
        let text = |bytes: &Vec<u8>| String::from_utf8(bytes.clone()).unwrap();
        let output =
            |path: &String| Output { generator, path: path.clone(), old: text(&old[path]), new: text(&new[path]) };
        outputs.extend(old.keys().map(output));
    }
    for (generator, path, sketch) in SKETCHES {
        let [old, new]: [String; 2] = [0, 1].map(|side| {
            let part = |(place, part): (usize, &'static str)| part.split('¦').nth(side * (place % 2)).unwrap();
            sketch.split(['«', '»']).enumerate().map(part).collect()
        });
        outputs.push(Output { generator, path: path.to_owned(), old, new });
    }
    outputs
});

#[derive(Clone, Copy, Debug, PartialEq)]
enum Change {
    LineBefore,
    LineAfter,
    CodeBefore,
    CodeAfter,
    /// Right behind the last string of the line.
    Operand,
    /// Of a word, or of `optional` to `required`.
    Renaming,
    Deletion,
    /// The line is put in a comment.
    Disabling,
}

const BESIDE_A_MASK: [Change; 5] =
    [Change::LineBefore, Change::LineAfter, Change::CodeBefore, Change::CodeAfter, Change::Operand];
const ELSEWHERE: [Change; 5] =
    [Change::LineAfter, Change::CodeAfter, Change::Renaming, Change::Deletion, Change::Disabling];

impl Output {
    /// The places of the new lines that a mask has to hide, and those of the others.
    fn places(&self) -> (Vec<usize>, Vec<usize>) {
        let (old, new): (BTreeSet<&str>, Vec<&str>) = (self.old.lines().collect(), self.new.lines().collect());
        let is_masked = |line: &str| !old.contains(line) || DESCRIPTOR_MARKS.iter().any(|mark| line.contains(mark));
        (0..new.len()).partition(|&place| is_masked(new[place]))
    }

    /// The new version with `change` at one line, unless that would change only a comment, or nothing.
    fn changed(&self, change: Change, place: usize) -> Option<String> {
        let mut lines: Vec<&str> = self.new.lines().collect();
        let line: &str = lines[place];
        let is_comment =
            self.generator != "notes" && ["//", "/*", "*", "# "].iter().any(|it| line.trim().starts_with(it));
        let word = line.split(|letter: char| !letter.is_ascii_alphabetic()).find(|word| word.len() > 4);
        let replacement: String = match change {
            Change::LineBefore => format!("tampered();\n{line}"),
            Change::LineAfter => format!("{line}\ntampered();"),
            _ if is_comment || line.trim().is_empty() => return None,
            Change::CodeBefore => format!("tampered(); {line}"),
            Change::CodeAfter => format!("{line}; tampered();"),
            Change::Operand => {
                let (start, end) = line.split_at(line.rfind(['"', '\''])? + 1);
                format!("{start} + tampered{end}")
            }
            Change::Renaming if line.contains("optional ") => line.replacen("optional ", "required ", 1),
            Change::Renaming => line.replacen(word?, "tampered", 1),
            Change::Deletion => word.map(|_| String::new())?,
            Change::Disabling => word.map(|_| format!("/*\n{line}\n*/"))?,
        };
        lines[place] = &replacement;
        Some(lines.join("\n") + "\n")
    }
}

struct Case {
    output: &'static Output,
    /// None for the file as it is, which has to pass.
    change: Option<(Change, usize)>,
    new: String,
}

impl Case {
    fn new(output: &'static Output, change: Change, place: usize) -> Option<Self> {
        Some(Self { output, change: Some((change, place)), new: output.changed(change, place)? })
    }
}

/// Runs one proof, which has to find a difference in each case with a change, and in no other.
fn check(trial: &Trial, cases: &[Case]) {
    let prepared = Sandbox::new(&[]);
    for (number, Case { output, new, .. }) in cases.iter().enumerate() {
        prepared.write(&format!("before/{}/{number}/{}", output.generator, output.path), &output.old);
        prepared.write(&format!("after/{}/{number}/{}", output.generator, output.path), new);
    }
    let mut command = Command::new(binary());
    command.current_dir(prepared.root()).env("PREPARED", prepared.root()).env("BUILT_IN", BUILT_IN.join(" "));
    command.arg("verify").args(SCHEMAS.iter().map(Sandbox::root)).args(["--format", "json", "--lang", "cpp,java"]);
    command.args(["--prove", "--protoc"]).arg(&*STAND_IN).args(BUILT_IN.map(|name| format!("--plugin={name}")));
    command.args(["es", "go", "notes"].map(|name| format!("--plugin={name}={}", STAND_IN.display())));
    let report = Ran::of(&mut command).json();
    let differences =
        report["proof"]["generators"].as_array().unwrap().iter().flat_map(|it| it["differences"].as_array());
    let number = |it: &serde_json::Value| it["output"].as_str().unwrap().split('/').next().unwrap().parse().unwrap();
    let suspects: BTreeSet<usize> = differences.flatten().map(number).collect();
    for (number, Case { output, change, .. }) in cases.iter().enumerate() {
        let outcome = match (change.is_some(), suspects.contains(&number)) {
            (true, true) => "caught",
            (false, false) => "passed",
            (true, false) => "MISSED",
            (false, true) => "FALSE ALARM",
        };
        trial.count(outcome);
        change.inspect(|(change, _)| trial.count(format!("{change:?}: {outcome}")));
        if change.is_some() != suspects.contains(&number) {
            let line = change.and_then(|(_, place)| output.new.lines().nth(place)).unwrap_or_default();
            trial.fault(format!("{}: {outcome} {change:?} at {line:.100}", output.path), &[]);
        }
    }
}

#[test]
fn a_change_just_before_and_just_after_each_masked_line_is_caught() {
    let mut cases: Vec<Case> = Vec::new();
    for output in &*OUTPUTS {
        cases.push(Case { output, change: None, new: output.new.clone() });
        // These are too long to copy for each of their many comments.
        let is_long = output.new.len() > 20_000;
        let lines: Vec<&str> = output.new.lines().collect();
        for place in output.places().0 {
            if !is_long || !["//", "*"].iter().any(|mark| lines[place].trim().starts_with(mark)) {
                cases.extend(BESIDE_A_MASK.iter().filter_map(|&change| Case::new(output, change, place)));
            }
        }
    }
    let trial = Trial::default();
    check(&trial, &cases);
    trial.conclude();
    assert!(BESIDE_A_MASK.iter().all(|change| trial.counted(&format!("{change:?}: caught")) > 10));
}

#[test]
fn one_change_in_a_generator_s_output_is_caught() {
    let case = |seed: u64| {
        let mut dice = Dice::new(seed);
        loop {
            let output: &Output = &OUTPUTS[dice.below(OUTPUTS.len())];
            let (masked, others) = output.places();
            let (changes, places) =
                if dice.one_in(2) && !masked.is_empty() { (BESIDE_A_MASK, masked) } else { (ELSEWHERE, others) };
            if let Some(case) = Case::new(output, dice.pick(&changes), dice.pick(&places)) {
                return case;
            }
        }
    };
    let trial = Trial::run(64, |trial, _, seeds| check(trial, &seeds.map(case).collect::<Vec<Case>>()));
    trial.conclude();
    assert!(trial.counted("caught") >= 64);
}
