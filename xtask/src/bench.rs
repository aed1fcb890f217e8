//! Times protolift against its yardsticks on one tree.

use std::fs;
use std::path::{Path, PathBuf};
use std::process::{Child, Command, Stdio};
use std::time::Instant;

use anyhow::{Context, Result, ensure};
use clap::Args;

use crate::{Profile, copy_tree, output, proto_files};

#[derive(Args)]
pub struct Bench {
    /// One import root of proto2 or proto3 files, which is only read
    tree: PathBuf,
    /// How many times to run everything, in turn
    #[arg(long, default_value_t = 5, value_parser = clap::value_parser!(u32).range(1..))]
    rounds: u32,
    /// The import path of the file to tidy alone [default: the one of median size]
    #[arg(long)]
    file: Option<String>,
    /// How many copies of the tree to migrate in one run; 1 leaves that out
    #[arg(long, default_value_t = 10)]
    copies: u32,
}

#[derive(Clone, Copy)]
struct Sample {
    seconds: f64,
    peak_mib: Option<f64>,
}

struct Row {
    name: String,
    /// The row that it is divided by.
    yardstick: Option<&'static str>,
    samples: Vec<Sample>,
}

const PROTOC: &str = "protoc -o";
const UPGRADE: &str = "upgrade --to 2024, tree on disk";
const PROTOC_ONE: &str = "protoc -o, one file";

impl Bench {
    pub fn run(&self) -> Result<()> {
        let (binary, scratch) = (Profile::Release.build()?, tempfile::tempdir()?);
        let (original, work) = (self.tree.canonicalize()?, scratch.path().join("work"));
        let mut files = proto_files(&original)?;
        let list = scratch.path().join("files");
        fs::write(&list, files.join("\n"))?;
        files.sort_by_cached_key(|file| fs::metadata(original.join(file)).map_or(0, |metadata| metadata.len()));
        let one = self.file.as_ref().or(files.get(files.len() / 2)).context("the tree has no .proto files")?;
        let has_buf = output(Command::new("buf").arg("--version")).is_ok();
        let (protoc_path, include) = (protoc_bin_vendored::protoc_bin_path()?, protoc_bin_vendored::include_path()?);
        let command = |program: &Path, folder: &Path, arguments: &[&str]| {
            let mut command = Command::new(program);
            command.current_dir(folder).args(arguments);
            command
        };
        let protoc = |folder: &Path, input: &str| {
            let nowhere = if cfg!(windows) { "NUL" } else { "/dev/null" };
            command(&protoc_path, folder, &["-I.", &format!("-I{}", include.display()), "-o", nowhere, input])
        };

        let mut rows: Vec<Row> = Vec::new();
        let mut time = |name: &str, yardstick: Option<&'static str>, command: Command| -> Result<()> {
            let sample = measure(command).with_context(|| name.to_owned())?;
            match rows.iter_mut().find(|row| row.name == name) {
                Some(row) => row.samples.push(sample),
                None => rows.push(Row { name: name.to_owned(), yardstick, samples: vec![sample] }),
            }
            Ok(())
        };
        let upgrade = ["upgrade", "--to", "2024"];
        for round in 1..=self.rounds {
            eprintln!("round {round} of {}", self.rounds);
            settle();
            time(PROTOC, None, protoc(&original, &format!("@{}", list.display())))?;
            if has_buf {
                time("buf format -d", Some(PROTOC), command(Path::new("buf"), &original, &["format", "-d"]))?;
            }
            // Replacing a file costs more once its blocks are on the disk, so both cases are timed.
            fresh_copy(&original, &work)?;
            time("upgrade --to 2024, tree just copied", Some(PROTOC), command(&binary, &work, &upgrade))?;
            fresh_copy(&original, &work)?;
            settle();
            time(UPGRADE, Some(PROTOC), command(&binary, &work, &upgrade))?;
            settle();
            time(
                "upgrade --check, migrated",
                Some(PROTOC),
                command(&binary, &work, &[&upgrade[..], &["--check"]].concat()),
            )?;
            time(
                "visibility report, migrated",
                Some("upgrade --check, migrated"),
                command(&binary, &work, &["visibility", "report"]),
            )?;
            time(PROTOC_ONE, None, protoc(&work, one))?;
            time("janitor, one file", Some(PROTOC_ONE), command(&binary, &work, &["janitor", one]))?;
            if self.copies > 1 {
                fs::remove_dir_all(&work)?;
                (0..self.copies).try_for_each(|copy| copy_tree(&original, &work.join(format!("copy{copy}"))))?;
                settle();
                time(&format!("upgrade, {} copies", self.copies), Some(UPGRADE), command(&binary, &work, &upgrade))?;
            }
        }
        println!("{} files, {} cores; the one file is {one}\n", files.len(), std::thread::available_parallelism()?);
        print(&rows);
        Ok(())
    }
}

fn median(values: impl Iterator<Item = f64>) -> f64 {
    let mut sorted: Vec<f64> = values.collect();
    sorted.sort_by(f64::total_cmp);
    f64::midpoint(sorted[(sorted.len() - 1) / 2], sorted[sorted.len() / 2])
}

/// Each ratio is taken within a round, so that a slow spell of the machine cancels out.
fn print(rows: &[Row]) {
    println!("| command | median time | median ratio | peak memory |\n| --- | --- | --- | --- |");
    for row in rows {
        let seconds = median(row.samples.iter().map(|sample| sample.seconds));
        let ratio =
            rows.iter().find(|other| Some(other.name.as_str()) == row.yardstick).map_or(String::new(), |other| {
                let ratios = row.samples.iter().zip(&other.samples).map(|(own, other)| own.seconds / other.seconds);
                format!("{:.2} of {}", median(ratios), other.name)
            });
        let peak = row.samples.iter().filter_map(|sample| sample.peak_mib).reduce(f64::max);
        println!(
            "| {} | {seconds:.3} s | {ratio} | {} |",
            row.name,
            peak.map_or(String::new(), |mib| format!("{mib:.0} MiB"))
        );
    }
}

fn measure(mut command: Command) -> Result<Sample> {
    let start = Instant::now();
    let (succeeded, peak_mib) = wait(command.stdout(Stdio::null()).stderr(Stdio::null()).spawn()?)?;
    ensure!(succeeded, "{command:?} failed");
    Ok(Sample { seconds: start.elapsed().as_secs_f64(), peak_mib })
}

/// A copy that is still only in the page cache, with nothing else waiting to be written.
fn fresh_copy(from: &Path, to: &Path) -> Result<()> {
    if to.exists() {
        fs::remove_dir_all(to)?;
    }
    settle();
    copy_tree(from, to)
}

/// Flushes everything to disk, so that the writes of one step are not paid for by the next.
fn settle() {
    // SAFETY: `sync` takes no arguments and cannot fail.
    #[cfg(unix)]
    unsafe {
        libc::sync();
    }
}

/// Whether the process succeeded, and its peak resident memory.
#[cfg(unix)]
fn wait(child: Child) -> Result<(bool, Option<f64>)> {
    let mut status: libc::c_int = 0;
    // SAFETY: `rusage` is plain data, and both pointers are valid for the call.
    let (waited, usage) = unsafe {
        let mut usage: libc::rusage = std::mem::zeroed();
        (libc::wait4(child.id().try_into()?, &mut status, 0, &mut usage), usage)
    };
    ensure!(waited > 0, std::io::Error::last_os_error());
    let units_per_mib = if cfg!(target_os = "macos") { 1 << 20 } else { 1 << 10 };
    Ok((status == 0, Some(usage.ru_maxrss as f64 / f64::from(units_per_mib))))
}

#[cfg(not(unix))]
fn wait(mut child: Child) -> Result<(bool, Option<f64>)> {
    Ok((child.wait()?.success(), None))
}
