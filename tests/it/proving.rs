//! `--prove` and `verify --against`, with the vendored protoc and the program in `proving/stand_in.rs`.

mod against;
mod feature_files;
mod generators;
mod plugins;
mod project;
mod real_buf;
mod scripts;
mod templates;

use std::path::{Path, PathBuf};
use std::process::Command;
use std::sync::LazyLock;

use serde_json::Value;

use crate::support::{Ran, Sandbox, protoc_path};

/// A proto3 file with an `optional` field, which editions spell differently.
pub const LAMP: &str = "\
syntax = \"proto3\";

package hall;

// Gives light.
message Lamp {
  string room = 1;
  optional int32 watts = 2;
}
";
const PLAIN: &str = "syntax = \"proto3\";\npackage hall;\nmessage Rug {\n  string colour = 1;\n}\n";

/// Compiled once, by the compiler that built the tests. Where that cannot run, `STAND_IN` names the result.
pub static STAND_IN: LazyLock<PathBuf> = LazyLock::new(|| {
    if let Some(program) = std::env::var_os("STAND_IN") {
        return program.into();
    }
    let program = Path::new(env!("CARGO_TARGET_TMPDIR")).join(format!("stand-in{}", std::env::consts::EXE_SUFFIX));
    let mut rustc = Command::new(std::env::var_os("RUSTC").unwrap_or("rustc".into()));
    let built = Ran::of(
        rustc
            .arg("--edition=2024")
            .arg(crate::support::project("tests/it/proving/stand_in.rs"))
            .arg("-o")
            .arg(&program),
    );
    assert_eq!(built.status, 0, "{}", built.stderr);
    program
});

pub fn quoted(path: &Path) -> String {
    shlex::try_quote(path.to_str().unwrap()).unwrap().into_owned()
}

/// The flags for a proof with the vendored protoc.
pub fn prove() -> String {
    format!("--prove --protoc {}", quoted(&protoc_path()))
}

/// The flags for a proof with the plugin `tally` alone, in this mode.
fn prove_with_tally(mode: &str) -> String {
    format!("{} --lang dart --plugin tally={} --plugin-opt tally={mode}", prove(), quoted(&STAND_IN))
}

/// The exit status and the field `proof` of a command's JSON.
fn proof_of(sandbox: &Sandbox, arguments: &str) -> (i32, Value) {
    let ran = sandbox.run(&format!("{arguments} --format json"));
    (ran.status, ran.json()["proof"].clone())
}

fn generator<'a>(proof: &'a Value, name: &str) -> &'a Value {
    let mut generators = proof["generators"].as_array().into_iter().flatten();
    generators.find(|it| it["name"] == name).unwrap_or_else(|| panic!("no {name} in {proof:#}"))
}

#[track_caller]
fn assert_says(ran: &Ran, parts: &[&str]) {
    let said = format!("{}{}", ran.stdout, ran.stderr);
    parts.iter().for_each(|part| assert!(said.contains(part), "expected {part:?} in:\n{said}"));
}

pub fn git(sandbox: &Sandbox, arguments: &str) -> String {
    let mut git = Command::new("git");
    git.current_dir(sandbox.root()).env_remove("GIT_DIR").env_remove("GIT_INDEX_FILE");
    git.args(["-c", "user.name=test", "-c", "user.email=test@example.invalid", "-c", "commit.gpgsign=false"]);
    let ran = Ran::of(git.args(arguments.split(' ')));
    assert_eq!(ran.status, 0, "{ran:?}");
    ran.stdout
}

/// A repository whose one commit has `files`.
pub fn committed(files: &[(&str, &str)]) -> Sandbox {
    let sandbox = Sandbox::new(files);
    ["init -q", "add -A", "commit -qm first"].iter().for_each(|arguments| drop(git(&sandbox, arguments)));
    sandbox
}
