//! Migrates real trees and has the results judged: by the code that protoc generates, or by another program.

use std::fs;
use std::num::NonZeroUsize;
use std::path::{Path, PathBuf};
use std::process::Command;

use anyhow::{Context, Result, ensure};
use clap::Args;
use serde_json::Value;

use crate::{Profile, copy_tree, output, proto_files};

/// Those whose code the vendored protoc generates for nearly any file.
const LANGUAGES: &str = "cpp,java,kotlin,python,csharp,objc";

#[derive(Args)]
pub struct Corpus {
    /// Import roots to migrate copies of
    #[arg(required = true)]
    trees: Vec<PathBuf>,
    /// A program that takes `BEFORE AFTER [--at-least EDITION] [--ignore go]` and fails if they differ in meaning
    /// [default: `protolift verify --prove` with the vendored protoc]
    #[arg(long)]
    judge: Option<PathBuf>,
    /// Generate code for only one file in so many
    #[arg(long, default_value = "1", conflicts_with = "judge")]
    every: NonZeroUsize,
    #[arg(long, value_delimiter = ',', default_value = "2023,2024,2026")]
    to: Vec<String>,
    /// Also go back from 2024 to this syntax, and count the files that come back byte for byte
    #[arg(long)]
    back: Option<String>,
    /// Use an optimised build
    #[arg(long)]
    release: bool,
    /// Use this protolift in place of a fresh build
    #[arg(long, conflicts_with = "release")]
    binary: Option<PathBuf>,
    /// More arguments for the judge
    #[arg(last = true)]
    judge_arguments: Vec<String>,
}

struct Trial<'a> {
    corpus: &'a Corpus,
    binary: &'a Path,
    original: PathBuf,
    scratch: tempfile::TempDir,
}

impl Corpus {
    pub fn run(&self) -> Result<()> {
        let profile = if self.release { Profile::Release } else { Profile::Debug };
        let binary = self.binary.as_ref().map_or_else(|| profile.build(), |path| Ok(path.canonicalize()?))?;
        for tree in &self.trees {
            let trial =
                Trial { corpus: self, binary: &binary, original: tree.canonicalize()?, scratch: tempfile::tempdir()? };
            for edition in &self.to {
                println!("{} to {edition}", tree.display());
                trial.upgrade(edition)?;
            }
        }
        Ok(())
    }
}

/// The files of `a` whose bytes differ in `b`.
fn differing(a: &Path, b: &Path) -> Result<Vec<String>> {
    Ok(proto_files(a)?.into_iter().filter(|file| fs::read(a.join(file)).ok() != fs::read(b.join(file)).ok()).collect())
}

fn items(list: &Value) -> impl Iterator<Item = &Value> {
    list.as_array().into_iter().flatten()
}

fn has_no_equivalent(difference: &Value) -> bool {
    let [before, after] = ["before", "after"].map(|side| difference[side].as_str().unwrap_or_default());
    before == "STRING_PIECE"
        || before.strip_prefix("weak ").is_some_and(|path| after.strip_prefix("plain ") == Some(path))
}

/// Whether `proof` has generated code that refers to a feature file which its runtime lacks, and has no other fault.
/// Before edition 2024, that is the known price of one language's pin for the other languages.
fn only_lacks_feature_files(proof: &Value) -> bool {
    let has = |field: &str| items(&proof["generators"]).any(|generator| items(&generator[field]).next().is_some());
    has("missing_feature_files") && !has("differences") && !has("failures")
}

impl Trial<'_> {
    fn copy(&self, name: &str) -> Result<PathBuf> {
        let path = self.scratch.path().join(name);
        copy_tree(&self.original, &path)?;
        Ok(path)
    }

    fn protolift(&self, folder: &Path, arguments: &[&str]) -> Result<Vec<u8>> {
        output(Command::new(self.binary).current_dir(folder).arg("--quiet").args(arguments))
    }

    /// The report of a `verify` that finds nothing but what no edition from 2024 on has. Generated code may refer to a
    /// feature file that its runtime lacks only if `edition`, that of the new schemas, has no `import option`.
    fn verify(&self, folder: &Path, edition: &str, arguments: &[&str]) -> Result<Value> {
        let mut verify = Command::new(self.binary);
        let done =
            verify.current_dir(folder).args(["verify", "--comments", "--format=json"]).args(arguments).output()?;
        let report: Value =
            serde_json::from_slice(&done.stdout).context(String::from_utf8_lossy(&done.stderr).into_owned())?;
        let has_plain_imports: bool = ["proto2", "proto3", "2023"].contains(&edition);
        let excuses_proof: bool = has_plain_imports && only_lacks_feature_files(&report["proof"]);
        let is_excused = |finding: &Value| excuses_proof && finding["code"] == "proof";
        let errors = items(&report["findings"]).filter(|it| it["severity"] == "error" && !is_excused(it));
        let differences = items(&report["differences"]).filter(|difference| !has_no_equivalent(difference));
        let faults: Vec<String> = errors.chain(differences).take(10).map(Value::to_string).collect();
        ensure!(faults.is_empty(), "verify does not agree:\n{}", faults.join("\n"));
        Ok(report)
    }

    fn judge(&self, tree: &Path, edition: &str, arguments: &[&str]) -> Result<()> {
        let Some(program) = &self.corpus.judge else { return self.prove(tree, edition) };
        let mut judge = Command::new(program);
        let verdict = output(judge.args([&self.original, tree]).args(arguments).args(&self.corpus.judge_arguments))?;
        String::from_utf8_lossy(&verdict).lines().for_each(|line| println!("  {line}"));
        Ok(())
    }

    /// Checks `tree` as a reviewer would: against a commit of the original.
    fn prove(&self, tree: &Path, edition: &str) -> Result<()> {
        let review = self.copy("review")?;
        for arguments in
            ["init -q", "add -A", "-c user.name=corpus -c user.email=corpus commit -q --no-gpg-sign -m original"]
        {
            output(Command::new("git").current_dir(&review).args(arguments.split(' ')))?;
        }
        let files = proto_files(tree)?;
        files.iter().try_for_each(|file| fs::copy(tree.join(file), review.join(file)).map(drop))?;
        let sample: Vec<&str> = files.iter().step_by(self.corpus.every.get()).map(String::as_str).collect();
        fs::write(self.scratch.path().join("sample"), sample.join("\n"))?;

        let protoc = protoc_bin_vendored::protoc_bin_path()?.display().to_string();
        let against = ["--against=HEAD", "-I.", "--lang", LANGUAGES, "--prove", "--protoc", &protoc, "@../sample"];
        let more = self.corpus.judge_arguments.iter().map(String::as_str);
        let proof = &self.verify(&review, edition, &against.into_iter().chain(more).collect::<Vec<&str>>())?["proof"];
        let count =
            |generator: &Value| format!("{} {}", generator["name"].as_str().unwrap_or_default(), generator["compared"]);
        let counts: Vec<String> = items(&proof["generators"]).map(count).collect();
        println!("  of {} files that are affected, the code is the same in: {}", proof["files"], counts.join(", "));
        for generator in items(&proof["generators"]) {
            if let references @ 1.. = items(&generator["missing_feature_files"]).count() {
                let name: &str = generator["name"].as_str().unwrap_or_default();
                println!("  apart from {references} references in {name} to a feature file that its runtime lacks");
            }
        }
        Ok(())
    }

    fn upgrade(&self, edition: &str) -> Result<()> {
        let (direct, upgrade) = (self.copy("direct")?, ["upgrade", "--to", edition]);
        self.protolift(&direct, &upgrade)?;
        // 2023 does not preserve Go unless asked to.
        let (ignore, languages): (&[&str], &[&str]) =
            if edition == "2023" { (&["--ignore", "go"], &["--lang", "cpp,java,csharp"]) } else { (&[], &[]) };
        self.judge(&direct, edition, &[&["--at-least", edition], ignore].concat())?;
        let original = self.original.to_string_lossy();
        let report = self.verify(&direct, edition, &[&[&original, "."], languages].concat())?;
        if let dropped @ 1.. = items(&report["differences"]).count() {
            println!("  {dropped} uses of `ctype = STRING_PIECE` or `import weak` are dropped");
        }

        self.protolift(&direct, &[&upgrade[..], &["--check"]].concat())?;
        let (changed, list) = (differing(&self.original, &direct)?, self.scratch.path().join("changed"));
        // An upgrade leaves the features that the author wrote, so only the other files have to be tidy.
        let mut tidy = changed.clone();
        tidy.retain(|file| fs::read_to_string(self.original.join(file)).is_ok_and(|text| !text.contains("features")));
        if !tidy.is_empty() {
            fs::write(&list, tidy.join("\n"))?;
            self.protolift(&direct, &["janitor", "--check", "-I.", &format!("@{}", list.display())])?;
        }

        for spec in ["../spec.txtpb", "../spec.binpb", "../spec.json"] {
            let replayed = self.copy("replayed")?;
            self.protolift(&replayed, &[&upgrade[..], &["--emit-spec", spec]].concat())?;
            self.protolift(&replayed, &["apply", spec])?;
            ensure!(differing(&direct, &replayed)?.is_empty(), "{spec} gives other bytes than the direct run");
        }
        let patched = self.copy("patched")?;
        fs::write(self.scratch.path().join("diff"), self.protolift(&patched, &[&upgrade[..], &["--diff"]].concat())?)?;
        output(Command::new("git").current_dir(&patched).args([
            "-c",
            "core.autocrlf=false",
            "apply",
            "--whitespace=nowarn",
            "../diff",
        ]))?;
        ensure!(differing(&direct, &patched)?.is_empty(), "the diff gives other bytes than the direct run");
        println!(
            "  {} changed; verify agrees, a second run and the janitor find nothing, specs and diff give the same bytes",
            changed.len()
        );

        if let Some(syntax) = self.corpus.back.as_ref().filter(|_| edition == "2024") {
            self.protolift(&direct, &["downgrade", "--to", syntax])?;
            self.judge(&direct, syntax, &["--edition", syntax])?;
            self.verify(&direct, syntax, &[&original, "."])?;
            let total = proto_files(&direct)?.len();
            println!(
                "  back in {syntax}: {} of {total} byte for byte",
                total - differing(&self.original, &direct)?.len()
            );
        }
        Ok(())
    }
}
