//! The folder of a copy is protolift's, and nothing else is.

use std::fs;
use std::process::Command;

use super::{SETTINGS, assert_says, exported, port};
use crate::support::{Ran, Sandbox};

const RECORD: &str = "old/.protolift-export";
const TUG: &str = "syntax = \"proto3\";\npackage port.small;\nmessage Tug { string name = 1; }\n";

/// A copy with one file that is out of date, one that is missing and one that is left over.
fn stale() -> Sandbox {
    let sandbox = exported(&[("proto/port/small/tug.proto", TUG)]);
    fs::remove_dir_all(sandbox.path("proto/port/small")).unwrap();
    sandbox.write("proto/port/ship.proto", sandbox.text("proto/port/ship.proto").replace("crew", "hands"));
    sandbox.write("proto/port/new buoy.proto", "edition = \"2023\";\npackage port;\nmessage Buoy { string id = 1; }");
    sandbox
}

#[test]
fn check_lists_what_is_stale_and_an_export_mends_just_that() {
    let sandbox = stale();
    sandbox.write("old/port/mine.proto", "// Not from an export.\n");
    let (before, ran) = (sandbox.files(), sandbox.run("export --check"));
    let listed = "old/port/new buoy.proto\nold/port/ship.proto\nold/port/small/tug.proto\nold/.protolift-export\n";
    assert_eq!((ran.status, ran.stdout.as_str()), (1, listed));
    assert!(before == sandbox.files());

    let written = || fs::metadata(sandbox.path("old/port/berth.proto")).unwrap().modified().unwrap();
    let (earlier, report) = (written(), sandbox.ok("export --format json").json());
    let statuses: Vec<&str> =
        report["exports"][0]["files"].as_array().unwrap().iter().map(|it| it["status"].as_str().unwrap()).collect();
    assert_eq!(statuses, ["unchanged", "added", "changed", "deleted"]);
    assert!(written() == earlier && !sandbox.path("old/port/small").exists());
    assert_eq!(sandbox.text("old/port/mine.proto"), "// Not from an export.\n");
    sandbox.ok("export --check");
}

#[test]
fn applying_the_diff_gives_what_an_export_writes() {
    for sandbox in [stale(), port(&[("proto/empty.proto", "")])] {
        let written = Sandbox::of(&sandbox.files());
        written.ok("export");
        let diff = Sandbox::new(&[]);
        diff.write("export.diff", sandbox.ok("export --diff").bytes);
        let mut git = Command::new("git");
        git.current_dir(sandbox.root()).args(["-c", "core.autocrlf=false", "apply"]).arg(diff.path("export.diff"));
        let ran = Ran::of(&mut git);
        assert!(ran.status == 0 && sandbox.files() == written.files(), "{ran:?}");
    }
}

#[test]
fn a_run_on_some_of_the_sources_leaves_the_copies_of_the_others() {
    let sandbox = exported(&[]);
    let before = sandbox.files();
    sandbox.ok("export proto/port/berth.proto");
    assert_eq!(Ran::of(sandbox.command("export").current_dir(sandbox.path("proto/port"))).status, 0);
    assert!(before == sandbox.files());
    sandbox.ok("export --exclude ship.proto");
    assert!(!sandbox.path("old/port/ship.proto").exists());
}

#[test]
fn no_source_and_no_other_file_is_replaced() {
    let sandbox = port(&[("theirs/other.proto", "// Theirs.\n"), ("file", "")]);
    for out in [".", "proto", "proto/port"] {
        sandbox.refused(&format!("export --out {out} proto"), "this source is in");
    }
    sandbox.refused("export --out theirs proto", "theirs/other.proto");
    sandbox.refused("export --out file proto", "plain file or folder");

    sandbox.ok("export proto");
    sandbox.refused("export --out old/inner proto", "another export has the folder old");
    sandbox.refused("export --out old -I old proto", "which the export is made from");
    sandbox.refused("export --out old old", "this source is in");
    sandbox.write("old/port/tug.proto", "// Mine.\n");
    sandbox.write("proto/port/tug.proto", TUG);
    sandbox.refused("export proto", "old/port/tug.proto");
}

#[cfg(unix)]
#[test]
fn nothing_is_written_or_deleted_through_a_link() {
    use std::os::unix::fs::symlink;
    let sandbox = exported(&[]);
    symlink("proto", sandbox.path("alias")).unwrap();
    sandbox.refused("export --out alias", "this source is in");

    fs::remove_file(sandbox.path("old/port/ship.proto")).unwrap();
    symlink("../../proto/port/ship.proto", sandbox.path("old/port/ship.proto")).unwrap();
    sandbox.refused("export", "follows no link");

    fs::remove_dir_all(sandbox.path("old/port")).unwrap();
    symlink("../proto/port", sandbox.path("old/port")).unwrap();
    sandbox.refused("export", "follows no link");
    sandbox.refused("export --exclude proto", "follows no link");

    fs::remove_file(sandbox.path("old/port")).unwrap();
    fs::create_dir(sandbox.path("old/port")).unwrap();
    fs::hard_link(sandbox.path("proto/port/ship.proto"), sandbox.path("old/port/ship.proto")).unwrap();
    sandbox.ok("export");
    assert!(sandbox.text("proto/port/ship.proto").starts_with("edition"));
}

#[test]
fn a_record_that_cannot_be_trusted_stops_the_export() {
    let sandbox = exported(&[]);
    let record = sandbox.text(RECORD);
    for name in ["../proto/port/ship.proto", "/ship.proto", "notes.txt", "port//ship.proto"] {
        sandbox.write(RECORD, format!("{record}\"{name}\" = \"gone.proto\"\n"));
        assert_says(&sandbox.refused("export", "no export writes a file called").stderr, &[".protolift-export:7"]);
    }
    for (text, cause) in [
        (format!("{record}<<<<<<< HEAD\n"), ".protolift-export:7"),
        (String::new(), "`version`"),
        ("version = 2".to_owned(), "newer"),
    ] {
        sandbox.write(RECORD, text);
        sandbox.refused("export", cause);
    }
    sandbox.write(RECORD, format!("\u{feff}{}", record.replace('\n', "\r\n")));
    sandbox.ok("export --check");
    fs::remove_file(sandbox.path(RECORD)).unwrap();
    sandbox.refused("export", "has lost its .protolift-export");
}

#[test]
fn faults_in_the_settings_are_told_with_their_line() {
    for (lines, cause) in [
        ("[[export]]\nto = \"legacy\"", "has no folder"),
        ("[export]\nout = \"old\"", "two brackets"),
        ("[[export]]\nout = \".\"", "for the copy alone"),
        ("[[export]]\nout = \"old\"\nto = \"2026\"", "legacy, proto2, proto3, 2023, 2024"),
        ("[[export]]\nout = \"old\"\ntool = []", "did you mean `tools`"),
        ("[[export]]\nout = \"old\"\ntools = [\"prots\"]", "did you mean `pro"),
        ("[[export]]\nout = \"old\"\ntools = [\"prost@0.14\"]", "name the tool alone"),
        ("[[export]]\nout = \"old\"\nedition = \"2024\"", "move it above"),
    ] {
        assert_says(&port(&[("protolift.toml", lines)]).refused("export", cause).stderr, &["protolift.toml:"]);
    }
    port(&[("protolift.toml", "")]).refused("export", "nothing says where");
    port(&[("protolift.toml", &format!("{SETTINGS}[[export]]\nout = \"old/2023\"\n"))])
        .refused("export", "another export");
}

#[test]
fn every_export_of_the_settings_is_written_or_none() {
    let sandbox = exported(&[("protolift.toml", &format!("{SETTINGS}[[export]]\nout = \"mid\"\nto = \"2023\"\n"))]);
    assert!(sandbox.text("mid/port/ship.proto").starts_with("edition = \"2023\";"));
    sandbox.write("proto/port/tug.proto", TUG);
    sandbox.write("mid/port/tug.proto", "// Mine.\n");
    sandbox.refused("export", "mid/port/tug.proto");
}

#[test]
fn other_commands_do_not_take_the_copy_for_a_source() {
    let sandbox = port(&[("protolift.toml", "")]);
    let git = |arguments: &str| {
        let identity = ["-c", "user.name=test", "-c", "user.email=test@example.invalid"];
        assert_eq!(
            Ran::of(Command::new("git").current_dir(sandbox.root()).args(identity).args(arguments.split(' '))).status,
            0
        );
    };
    ["init -q", "add -A", "commit -qm before"].into_iter().for_each(git);
    sandbox.ok("upgrade --to 2024");
    sandbox.ok("export --out old");
    git("add -A");
    sandbox.ok("upgrade --to 2024 --check");
    sandbox.ok("upgrade --to 2024 --check --force-exclude old/port/ship.proto proto/port/ship.proto");
    assert_eq!(sandbox.ok("doctor --format json").json()["files_by_edition"], serde_json::json!({"2024": 2}));
    assert_says(&sandbox.ok("visibility report").stderr, &["among the 2 files"]);
    assert!(!sandbox.ok("verify --against HEAD --format json").stdout.contains("old/"));

    git("commit -qm after");
    sandbox.write("old/port/ship.proto", "// Edited.\n");
    fs::remove_file(sandbox.path("old/port/berth.proto")).unwrap();
    assert!(!sandbox.ok("verify --against HEAD --format json").stdout.contains("old/"));
}

#[test]
fn a_file_that_a_merge_brought_without_its_line_is_taken_over() {
    let sandbox = exported(&[]);
    let before = sandbox.files();
    sandbox.write(RECORD, "version = 1\n");
    assert_eq!(sandbox.run("export --check").status, 1);
    sandbox.ok("export");
    assert!(before == sandbox.files());
}
