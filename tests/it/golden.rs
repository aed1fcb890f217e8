//! The cases in `golden/`. Each is a folder with
//!
//! - `command`: why the case exists, and the command to run in a copy of `before/`;
//! - `after/`: the files that it changes or writes;
//! - `output`: what it prints, and what protoc says about the two trees.
//!
//! `BLESS=1 cargo test golden` rewrites the last two. Read them before committing.

use std::fs;
use std::path::Path;

use rayon::prelude::*;

use crate::support::oracle::{Decoder, differences, generated};
use crate::support::{Files, Sandbox, project, read_tree, write_tree};

const REWRITERS: [&str; 7] = ["upgrade", "downgrade", "janitor", "set", "unset", "apply", "visibility tighten"];

#[test]
fn golden_cases() {
    let cases: Vec<_> = fs::read_dir(project("golden")).unwrap().map(|entry| entry.unwrap().path()).collect();
    assert!(cases.len() > 50);
    let failed = |case: &&std::path::PathBuf| std::panic::catch_unwind(|| check(case)).is_err();
    let failures: Vec<_> = cases.par_iter().filter(failed).collect();
    assert!(failures.is_empty(), "{failures:#?}");
}

fn check(case: &Path) {
    let command = fs::read_to_string(case.join("command")).unwrap();
    let arguments = command.lines().find_map(|line| line.strip_prefix("protolift ")).unwrap();
    let before = read_tree(&case.join("before"));
    let sandbox = Sandbox::of(&before);
    let ran = sandbox.run(arguments);
    let after = sandbox.files();
    let changed: Files =
        after.clone().into_iter().filter(|(name, content)| before.get(name) != Some(content)).collect();
    assert!(ran.status == 0 || changed.is_empty(), "{case:?} was refused, but changed files");

    let rewrites = ran.status == 0 && changed.keys().any(|name| name.ends_with(".proto"));
    // A case about missing imports keeps them in `hidden/`, where only protoc looks.
    let with_hidden =
        |files: &Files| Sandbox::of(&files.clone().into_iter().chain(read_tree(&case.join("hidden"))).collect());
    let verdict = verdict(&with_hidden(&before), rewrites.then(|| with_hidden(&after)), arguments);
    let output = format!("{}{}[exit {}]\n{verdict}", ran.stdout, ran.stderr, ran.status);
    if std::env::var_os("BLESS").is_some() {
        fs::remove_dir_all(case.join("after")).ok();
        write_tree(&case.join("after"), &changed);
        fs::write(case.join("output"), &output).unwrap();
    }
    let readable = |files: Files| {
        files.into_iter().map(|(name, bytes)| (name, bytes.escape_ascii().to_string())).collect::<Vec<_>>()
    };
    assert_eq!(readable(changed), readable(read_tree(&case.join("after"))), "{case:?}");
    assert_eq!(output, fs::read_to_string(case.join("output")).unwrap(), "{case:?}");

    if rewrites && REWRITERS.iter().any(|name| arguments.starts_with(name)) {
        sandbox.ok(&format!("{arguments} --check"));
        if arguments.starts_with("upgrade") {
            let features = arguments.find("--features").map_or("", |at| &arguments[at..]);
            // An upgrade adds nothing needless, but leaves the features that the author wrote.
            let had_no_features = |name: &&String| !String::from_utf8_lossy(&before[*name]).contains("features");
            let is_changed = |name: &&String| before.get(*name) != after.get(*name);
            let files: Vec<_> = before.keys().filter(is_changed).filter(had_no_features).cloned().collect();
            if !files.is_empty() {
                sandbox.ok(&format!("janitor --check -I. {} {features}", files.join(" ")));
            }
        }
        same_through_a_spec(&before, &after, arguments);
    }
}

fn same_through_a_spec(before: &Files, after: &Files, arguments: &str) {
    let sandbox = Sandbox::of(before);
    sandbox.ok(&format!("{arguments} --emit-spec emitted.txtpb"));
    sandbox.ok(&format!("apply emitted.txtpb {}", arguments.find("--features").map_or("", |at| &arguments[at..])));
    fs::remove_file(sandbox.path("emitted.txtpb")).unwrap();
    assert!(sandbox.files() == *after, "the spec of `{arguments}` gives other bytes");
}

/// What protoc says. A command that preserves meaning has to preserve it, whatever has been blessed.
fn verdict(before: &Sandbox, after: Option<Sandbox>, arguments: &str) -> String {
    if arguments.starts_with("verify") {
        let decoder = Decoder::new(before.root()).unwrap();
        let [old, new] = ["old", "new"].map(|side| decoder.facts(&before.path(side)));
        let lines = new.map_or_else(
            |error| vec![format!("rejects the new side: {error}")],
            |new| differences(&old.unwrap(), &new),
        );
        return lines.iter().map(|line| format!("[protoc] {line}\n")).collect();
    }
    let (old, decoder) =
        match Decoder::new(before.root()).and_then(|decoder| Ok((decoder.facts(before.root())?, decoder))) {
            Ok(compiled) => compiled,
            Err(error) => {
                assert!(after.is_none(), "protoc rejects what `{arguments}` rewrote: {error}");
                return format!("[protoc] rejects the input: {error}\n");
            }
        };
    let Some(after) = after else { return "[protoc] accepts the input\n".to_owned() };
    let named = arguments.split_once("--lang ").map(|(_, rest)| rest.split(' ').next().unwrap());
    let preserves = |language: &str| {
        named.map_or(language != "go" || !arguments.starts_with("upgrade --to 2023"), |it| it.contains(language))
    };
    let mut lines = differences(&old, &decoder.facts(after.root()).unwrap());
    lines.retain(|line| preserves("go") || !line.contains(" go "));
    for language in ["cpp", "java", "pyi"].into_iter().filter(|&it| it == "pyi" || preserves(it)) {
        let [old, new] = [before, &after].map(|side| generated(side.root(), &[language]).unwrap());
        lines.extend((old != new).then(|| format!("the generated {language} differs")));
    }
    let may_differ = ["set", "apply", "--accept", "--go-api"].iter().any(|word| arguments.contains(word));
    let may_change_visibility = arguments.starts_with("visibility") || arguments.starts_with("downgrade");
    assert!(
        may_differ || lines.iter().all(|line| may_change_visibility && line.contains(" exported: ")),
        "`{arguments}`: {lines:#?}"
    );
    if lines.is_empty() {
        lines.push("same behaviour, comments and generated code".to_owned());
    }
    lines.iter().map(|line| format!("[protoc] {line}\n")).collect()
}
