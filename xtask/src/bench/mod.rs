//! Times protolift against its yardsticks, on one real tree and on generated inputs.

mod inputs;
mod measure;
mod table;

use std::fs;
use std::path::{Path, PathBuf};
use std::process::Command;

use anyhow::{Context, Result};
use clap::{Args, ValueEnum};

use crate::{Profile, copy_tree, output, proto_files};
use measure::{measure, settle};
use table::Table;

#[derive(Args)]
pub struct Bench {
    /// One import root of proto2 or proto3 files, which is only read
    tree: PathBuf,
    /// How many times to run everything, in turn
    #[arg(long, default_value_t = 5, value_parser = clap::value_parser!(u32).range(1..))]
    rounds: u32,
    /// The rows to measure, each with its yardstick [default: all]
    #[arg(long, value_delimiter = ',')]
    rows: Vec<Rows>,
    /// The import path of the file to tidy alone [default: the one of median size]
    #[arg(long)]
    file: Option<String>,
    /// How many copies of the tree to migrate in one run; 1 leaves that out
    #[arg(long, default_value_t = 10)]
    copies: u32,
    /// The protolift to time [default: this checkout, built as the packages are]
    #[arg(long)]
    binary: Option<PathBuf>,
}

#[derive(Clone, Copy, PartialEq, ValueEnum)]
enum Rows {
    /// Upgrading the tree in place, once it is on the disk
    Upgrade,
    /// Upgrading a copy that is only in the page cache
    Cached,
    /// Upgrading the tree on the disk with `--test true`
    Tested,
    /// Upgrading the tree on the disk with `--accept all`
    AcceptAll,
    /// `buf format`, if buf is installed
    Buf,
    /// `--check`, `visibility report` and `janitor` on the migrated tree
    Migrated,
    /// `export` of the migrated tree, and `export --check` on that copy
    Export,
    /// What finding tools costs
    Tools,
    /// `doctor` on the tree, against `upgrade --check`
    Doctor,
    /// `doctor` on 2,000 packages with their own manifests, against 200
    Manifests,
    /// Upgrading the tree beside 50,000 other source files
    Sources,
    /// Upgrading many copies of the tree in one run
    Copies,
    /// 1,000 importers of a file with 3,000 public imports
    Reexports,
    /// `visibility report` on 40,000 connected messages, against 4,000
    Visibility,
    /// One file of 40,000 small messages
    Large,
}

const PROTOC: &str = "protoc -o";
const ON_DISK: &str = "upgrade, tree on disk";
const UPGRADE: &[&str] = &["upgrade", "--to", "2024"];

/// What the rounds share.
struct Rounds<'a> {
    options: &'a Bench,
    binary: PathBuf,
    /// The tree that was given, and its files.
    original: PathBuf,
    files: Vec<String>,
    one_file: String,
    scratch: &'a Path,
    /// Where the input of the current row is.
    work: PathBuf,
    table: Table,
}

impl Bench {
    pub fn run(&self) -> Result<()> {
        let binary = self.binary.as_ref().map_or_else(|| Profile::Shipped.build(), |path| Ok(path.canonicalize()?))?;
        let (original, scratch) = (self.tree.canonicalize()?, tempfile::tempdir()?);
        let files = proto_files(&original)?;
        let one_file = self.file.clone().or_else(|| of_median_size(&original, &files));
        let one_file = one_file.context("the tree has no .proto files")?;
        let (scratch, work, table) = (scratch.path(), scratch.path().join("work"), Table::default());
        let mut rounds = Rounds { options: self, binary, original, files, one_file, scratch, work, table };
        for round in 1..=self.rounds {
            eprintln!("round {round} of {}", self.rounds);
            rounds.real_tree()?;
            rounds.generated_inputs()?;
        }
        let cores = std::thread::available_parallelism()?;
        println!("{} files, {cores} cores; the one file is {}\n", rounds.files.len(), rounds.one_file);
        rounds.table.print();
        Ok(())
    }

    fn wants(&self, rows: Rows) -> bool {
        self.rows.is_empty() || self.rows.contains(&rows)
    }
}

fn of_median_size(tree: &Path, files: &[String]) -> Option<String> {
    let mut by_size: Vec<&String> = files.iter().collect();
    by_size.sort_by_cached_key(|file| fs::metadata(tree.join(file)).map_or(0, |metadata| metadata.len()));
    by_size.get(files.len() / 2).copied().cloned()
}

impl Rounds<'_> {
    fn real_tree(&mut self) -> Result<()> {
        let options = self.options;
        let needs_upgrade = [
            Rows::Upgrade,
            Rows::Tested,
            Rows::AcceptAll,
            Rows::Migrated,
            Rows::Export,
            Rows::Tools,
            Rows::Sources,
            Rows::Copies,
        ]
        .into_iter()
        .any(|it| options.wants(it));
        if options.wants(Rows::Doctor) {
            self.doctor()?;
        }
        if !needs_upgrade && !options.wants(Rows::Buf) && !options.wants(Rows::Cached) {
            return Ok(());
        }
        self.copy_of_tree()?;
        settle();
        self.protoc(PROTOC, &self.files.clone())?;
        if options.wants(Rows::Buf) && output(Command::new("buf").arg("--version")).is_ok() {
            self.time("buf format -d", Some(PROTOC), Command::new("buf").args(["format", "-d"]))?;
        }
        if needs_upgrade {
            self.protolift(ON_DISK, PROTOC, UPGRADE)?;
        }
        if options.wants(Rows::Export) {
            self.export()?;
        }
        if options.wants(Rows::Migrated) {
            self.migrated()?;
        }
        if options.wants(Rows::Cached) {
            // Replacing a file costs more once its blocks are on the disk, so both cases are timed.
            self.copy_of_tree()?;
            self.protolift("upgrade, tree just copied", PROTOC, UPGRADE)?;
        }
        for (rows, flags) in [(Rows::Tested, ["--test", "true"]), (Rows::AcceptAll, ["--accept", "all"])] {
            if options.wants(rows) {
                self.copy_of_tree()?;
                settle();
                self.protolift(&format!("upgrade {}", flags.join(" ")), ON_DISK, &[UPGRADE, &flags].concat())?;
            }
        }
        if options.wants(Rows::Tools) {
            self.tools()?;
        }
        if options.wants(Rows::Sources) {
            self.copy_of_tree()?;
            inputs::add_source_files(&self.work, 50_000)?;
            settle();
            self.protolift("upgrade, beside 50,000 source files", ON_DISK, UPGRADE)?;
        }
        if options.wants(Rows::Copies) && options.copies > 1 {
            self.clear()?;
            (0..options.copies).try_for_each(|n| copy_tree(&self.original, &self.work.join(format!("copy{n}"))))?;
            settle();
            self.protolift(&format!("upgrade, {} copies", options.copies), ON_DISK, UPGRADE)?;
        }
        Ok(())
    }

    fn doctor(&mut self) -> Result<()> {
        let check = "upgrade --check";
        self.copy_of_tree()?;
        settle();
        let would_change: i32 = 1;
        let mut command = Command::new(&self.binary);
        self.table.add(
            check,
            None,
            measure(command.args(UPGRADE).arg("--check").current_dir(&self.work), would_change)?,
        );
        self.protolift("doctor --to 2024", check, &["doctor", "--to", "2024"])
    }

    fn export(&mut self) -> Result<()> {
        let arguments = ["export", "--out", "legacy"];
        settle();
        self.protolift("export, migrated", ON_DISK, &arguments)?;
        settle();
        self.protolift("export --check, current copy", ON_DISK, &[&arguments[..], &["--check"]].concat())?;
        Ok(fs::remove_dir_all(self.work.join("legacy"))?)
    }

    fn manifests(&mut self) -> Result<()> {
        let few = "doctor, 200 packages";
        self.clear()?;
        inputs::packages(&self.work, 200)?;
        settle();
        self.time(few, None, Command::new(&self.binary).arg("doctor"))?;
        self.clear()?;
        inputs::packages(&self.work, 2_000)?;
        settle();
        self.protolift("doctor, 2,000 packages", few, &["doctor"])
    }

    fn migrated(&mut self) -> Result<()> {
        let (check, protoc, file) = ("upgrade --check, migrated", "protoc -o, one file", self.one_file.clone());
        settle();
        self.protolift(check, PROTOC, &[UPGRADE, &["--check"]].concat())?;
        self.protolift("visibility report, migrated", check, &["visibility", "report"])?;
        inputs::add_bazel_files(&self.work, &self.files)?;
        settle();
        self.protoc(protoc, std::slice::from_ref(&file))?;
        self.protolift("janitor, one file", protoc, &["janitor", &file])
    }

    /// No flag turns the search for tools off, so its cost is shown from both sides. A run on one file does little but
    /// search the repository and read its manifests, and a run on all files also matches each to its tools.
    fn tools(&mut self) -> Result<()> {
        self.copy_of_tree()?;
        inputs::add_bazel_files(&self.work, &self.files)?;
        settle();
        let file = self.one_file.clone();
        // Python's stubs need no feature import, whose names would have to be looked for in every file.
        let of_one_file = [UPGRADE, &["--diff", "--lang", "python", &file]].concat();
        self.protolift("finding tools: one file, a BUILD file in each folder", ON_DISK, &of_one_file)?;
        self.protolift("upgrade, a BUILD file in each folder", ON_DISK, UPGRADE)
    }

    fn generated_inputs(&mut self) -> Result<()> {
        if self.options.wants(Rows::Reexports) {
            self.clear()?;
            let files = inputs::reexports(&self.work, 1_000, 3_000)?;
            settle();
            let protoc = "protoc -o, public imports";
            self.protoc(protoc, &files)?;
            self.protolift("upgrade --diff, public imports", protoc, &[UPGRADE, &["--diff"]].concat())?;
            self.protolift("upgrade, public imports", protoc, UPGRADE)?;
        }
        if self.options.wants(Rows::Manifests) {
            self.manifests()?;
        }
        if self.options.wants(Rows::Visibility) {
            self.visibility("chain", inputs::chain)?;
            self.visibility("web", inputs::web)?;
        }
        if self.options.wants(Rows::Large) {
            let (protoc, file) = ("protoc -o, 40,000 messages", self.single_file(&inputs::small_messages(40_000))?);
            self.protoc(protoc, &[file])?;
            self.protolift("upgrade, 40,000 messages", protoc, UPGRADE)?;
        }
        Ok(())
    }

    fn visibility(&mut self, shape: &str, text: fn(usize) -> String) -> Result<()> {
        let [small, large] = ["4,000", "40,000"].map(|count| format!("visibility report, {shape} of {count}"));
        self.single_file(&text(4_000))?;
        self.time(&small, None, Command::new(&self.binary).args(["visibility", "report"]))?;
        self.single_file(&text(40_000))?;
        self.protolift(&large, &small, &["visibility", "report"])
    }

    /// Leaves the work folder empty, and nothing waiting to be written.
    fn clear(&self) -> Result<()> {
        if self.work.exists() {
            fs::remove_dir_all(&self.work)?;
        }
        settle();
        Ok(fs::create_dir(&self.work)?)
    }

    fn copy_of_tree(&self) -> Result<()> {
        self.clear()?;
        copy_tree(&self.original, &self.work)
    }

    /// Makes `text` the only input, and returns its name.
    fn single_file(&self, text: &str) -> Result<String> {
        let name = "bench.proto";
        self.clear()?;
        fs::write(self.work.join(name), text)?;
        settle();
        Ok(name.to_owned())
    }

    fn protoc(&mut self, name: &str, files: &[String]) -> Result<()> {
        let list = self.scratch.join("files");
        fs::write(&list, files.join("\n"))?;
        let include = format!("-I{}", protoc_bin_vendored::include_path()?.display());
        let nowhere = if cfg!(windows) { "NUL" } else { "/dev/null" };
        let arguments = ["-I.", &include, "-o", nowhere, &format!("@{}", list.display())];
        self.time(name, None, Command::new(protoc_bin_vendored::protoc_bin_path()?).args(arguments))
    }

    fn protolift(&mut self, name: &str, yardstick: &str, arguments: &[&str]) -> Result<()> {
        self.time(name, Some(yardstick), Command::new(&self.binary).args(arguments))
    }

    fn time(&mut self, name: &str, yardstick: Option<&str>, command: &mut Command) -> Result<()> {
        let sample = measure(command.current_dir(&self.work), 0).with_context(|| name.to_owned())?;
        self.table.add(name, yardstick, sample);
        Ok(())
    }
}
