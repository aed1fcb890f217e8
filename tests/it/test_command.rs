//! `--test`: the project's own command judges a change, and nothing is lost however that ends.

use std::fs;

use crate::support::{Ran, Sandbox};

const UPGRADE: &str = "upgrade --to 2024";

fn schema(package: &str) -> String {
    format!("syntax = \"proto3\";\n\npackage {package};\n\nmessage Tray {{\n  string label = 1;\n}}\n")
}

/// A project with one schema in each of `packages`.
fn bakery(packages: &[&str]) -> Sandbox {
    let sandbox = Sandbox::new(&[]);
    packages.iter().for_each(|name| sandbox.write(&format!("{name}/tray.proto"), schema(name)));
    sandbox
}

/// Runs protolift with `--test command`. The log goes to a folder that is deleted afterwards, and is returned.
pub fn test_with_log(sandbox: &Sandbox, arguments: &str, command: &str) -> (Ran, String) {
    let logs = Sandbox::new(&[]);
    let mut protolift = sandbox.command(arguments);
    let ran = Ran::of(protolift.args(["--test", command]).env("TMPDIR", logs.root()).env("TMP", logs.root()));
    (ran, String::from_utf8_lossy(&logs.files().into_values().flatten().collect::<Vec<u8>>()).into_owned())
}

#[track_caller]
fn test(sandbox: &Sandbox, arguments: &str, command: &str, status: i32) -> Ran {
    let (ran, _) = test_with_log(sandbox, arguments, command);
    assert_eq!(ran.status, status, "{}{}", ran.stdout, ran.stderr);
    ran
}

#[track_caller]
fn assert_says(ran: &Ran, parts: &[&str]) {
    parts.iter().for_each(|part| assert!(ran.stderr.contains(part), "expected {part:?} in:\n{}", ran.stderr));
}

/// A command that passes as long as the file at `path` contains `word`, in the system's own shell.
fn while_it_has(path: &str, word: &str) -> String {
    if cfg!(windows) {
        format!(r#"%SystemRoot%\System32\find.exe "{word}" "{}""#, path.replace('/', "\\"))
    } else {
        format!("grep '{word}' {path}")
    }
}

#[test]
fn the_system_s_shell_gets_the_command_as_it_was_given() {
    let sandbox = bakery(&["rye"]);
    let command = if cfg!(windows) {
        r#"echo "a  & b"& type "rye\tray.proto" 1>&2 && echo %OS%"#
    } else {
        r#"echo '"a  & b"'; cat "rye/tray.proto" >/dev/stderr && echo "$0"; cat"#
    };
    let (ran, log) = test_with_log(&sandbox, &format!("{UPGRADE} --format json"), command);
    assert_eq!((ran.status, &ran.json()["test"]["outcome"], ran.stderr.as_str()), (0, &"passed".into(), ""));
    for part in ["\"a  & b\"", "syntax =", "edition =", if cfg!(windows) { "Windows_NT" } else { "\nsh\n" }] {
        assert!(log.contains(part), "{part} in {log}");
    }
    assert_eq!(Vec::from_iter(sandbox.files().into_keys()), ["rye/tray.proto"]);
}

#[test]
fn the_output_reaches_standard_error_only_with_verbose() {
    for (flag, is_shown) in [("", false), ("--verbose", true)] {
        let ran = test(&bakery(&["rye"]), &format!("{UPGRADE} {flag}"), "echo kneading", 0);
        assert_eq!((ran.stderr.contains("kneading"), ran.stdout.as_str()), (is_shown, ""));
        assert_says(&ran, &["Run 2: the whole change", "passed after", ".log"]);
    }
}

#[test]
fn a_failure_before_or_after_the_change_leaves_every_file_as_it_was() {
    let sandbox = bakery(&["rye", "spelt"]);
    let before = sandbox.files();
    let ran = test(&sandbox, UPGRADE, "echo burnt&& exit 3", 2);
    assert_says(&ran, &["already fails", "| burnt"]);
    assert!(!ran.stderr.contains("Run 2"));
    let ran = test(&sandbox, &format!("{UPGRADE} --format json"), &while_it_has("rye/tray.proto", "syntax"), 2);
    let (report, summary) = (&ran.json()["test"], &ran.json()["summary"]);
    assert!(report["outcome"] == "failed" && report["restored"] == true && summary["written"] == false, "{ran:?}");
    assert!(sandbox.files() == before);
}

#[test]
fn it_is_a_usage_error_where_nothing_is_written_in_place() {
    let sandbox = bakery(&["rye"]);
    for flags in ["upgrade --to 2024 --check", "janitor --diff", "janitor --emit-spec s.json", "doctor --fix --diff"] {
        sandbox.refused(&format!("{flags} --test 'echo x>ran'"), "written in place");
    }
    sandbox.refused("janitor - --test 'echo x>ran'", "standard input");
    sandbox.refused("doctor --test 'echo x>ran'", "--fix");
    sandbox.refused("janitor --test ' '", "empty command");
}

#[test]
fn the_command_comes_from_the_command_line_alone() {
    let sandbox = bakery(&["rye"]);
    for arguments in ["--test\necho x>ran", "--test=echo x>ran"] {
        sandbox.write("arguments", arguments);
        sandbox.refused(&format!("{UPGRADE} @arguments"), "only from the command line");
    }
    sandbox.write("arguments", "--test");
    sandbox.refused(&format!("{UPGRADE} @arguments 'echo x>ran'"), "only from the command line");
    sandbox.write("arguments", "--lang\ngo");
    test(&sandbox, &format!("{UPGRADE} @arguments"), "@echo off || exit 0", 0);
}

#[test]
fn every_command_that_writes_in_place_takes_it() {
    let untidy = "edition = \"2024\";\npackage rye;\noption features.default_symbol_visibility = EXPORT_ALL;\n\
                  option features.enum_type = OPEN;\nmessage Tray {\n  message Slot {}\n  string label = 1;\n}\n";
    let sandbox = Sandbox::new(&[("rye/tray.proto", untidy), ("plan.txtpb", "actions { clean_up_features {} }")]);
    let before = sandbox.files();
    let passes_once = if cfg!(windows) { "if exist ran (exit 1) else (echo x>ran)" } else { "[ ! -e ran ] && :>ran" };
    for arguments in [
        "upgrade --to 2026",
        "downgrade --to 2023 --lang python",
        "janitor",
        "set string_type=STRING",
        "unset enum_type",
        "unset all",
        "apply plan.txtpb",
        "visibility tighten",
        "--janitor rye/tray.proto",
    ] {
        assert_says(&test(&sandbox, arguments, passes_once, 2), &["the change does not pass"]);
        fs::remove_file(sandbox.path("ran")).unwrap();
        assert!(sandbox.files() == before, "{arguments}");
    }
}

#[test]
fn the_command_is_not_run_for_a_change_that_is_empty_or_refused() {
    let sandbox = bakery(&["rye"]);
    assert_says(&test(&sandbox, "janitor", "echo x>ran", 0), &["was not run"]);
    sandbox.write("torn.proto", "message {");
    test(&sandbox, UPGRADE, "echo x>ran", 2);
    fs::remove_file(sandbox.path("torn.proto")).unwrap();
    test(&sandbox, &format!("{UPGRADE} --prove --protoc missing"), "echo x>ran", 2);
    assert!(!sandbox.path("ran").exists());
}

#[test]
fn the_flags_in_the_report_repeat_the_result_of_the_search() {
    let packages = ["barley", "oat", "rye", "spelt", "wheat"];
    let [searched, repeated] = [(); 2].map(|()| {
        let sandbox = bakery(&packages);
        sandbox.write("spelt/other [1].proto", schema("millet"));
        sandbox
    });
    let checks = [("rye", "syntax"), ("spelt", "syntax"), ("oat", "syntax"), ("oat", "API_OPEN")];
    let [rye, spelt, oat, go_api] = checks.map(|(name, word)| while_it_has(&format!("{name}/tray.proto"), word));
    let mut command = format!("{rye} && {spelt} && ({oat} || {go_api})");
    let scripts = Sandbox::new(&[]);
    if cfg!(windows) {
        let (stop, pass) = ("if errorlevel 1 exit 1", "if not errorlevel 1 exit 0");
        scripts.write("test.cmd", [&rye, stop, &spelt, stop, &oat, pass, &go_api, stop, ""].join("\r\n"));
        command = format!("\"{}\"", scripts.path("test.cmd").display());
    }
    let report = test(&searched, &format!("{UPGRADE} --accept all --keep-going --format json"), &command, 2).json();
    let parts = report["test"]["turned_down"].as_array().unwrap().iter();
    let names = parts.map(|part| part["packages"][0].as_str().or(part["default"].as_str()).unwrap());
    assert_eq!(Vec::from_iter(names), ["rye", "spelt", "api_level"]);
    assert!(report["summary"]["changed"] == 4 && report["summary"]["turned_down"] == 2, "{report}");

    let flags = report["test"]["repeat_flags"].as_array().unwrap().iter().map(|flag| flag.as_str().unwrap());
    assert_eq!(Ran::of(repeated.command(&format!("{UPGRADE} --accept all")).args(flags)).status, 0);
    assert!(searched.files() == repeated.files() && !searched.text("oat/tray.proto").contains("string_type"));
}

#[test]
fn a_package_that_cannot_move_without_a_failing_one_stays_with_it() {
    let closed = |package: &str| format!("edition = '2023'; package {package}; option features.enum_type = CLOSED;");
    let sandbox = Sandbox::new(&[
        ("oat/tray.proto", &format!("{} enum Cut {{ CUT_A = 0; }}", closed("oat"))),
        ("rye/tray.proto", &format!("{} enum Cut {{ CUT_A = 0; }}", closed("rye"))),
        ("bread.proto", "edition = '2023'; package bread; import 'rye/tray.proto'; message Loaf { rye.Cut cut = 1; }"),
    ]);
    let unsafe_flags = "--allow-unsafe-wire --allow-unsafe-text --allow-unsafe-json";
    let actions = "actions { modify_feature { feature { name_part: 'enum_type' } enum_value: 'OPEN' } }\n\
                   actions { modify_feature { feature { name_part: 'field_presence' } enum_value: 'IMPLICIT' } }";
    sandbox.write("plan.txtpb", actions);
    sandbox.ok(&format!("apply plan.txtpb {unsafe_flags} --emit-spec moves.txtpb"));
    let ran = test(
        &sandbox,
        &format!("apply moves.txtpb {unsafe_flags} --keep-going"),
        &while_it_has("rye/tray.proto", "CLOSED"),
        2,
    );
    assert_says(
        &ran,
        &["the package rye stays behind", "the package bread stays behind", "cannot be rewritten without"],
    );
    assert!(!sandbox.text("bread.proto").contains("IMPLICIT") && !sandbox.text("oat/tray.proto").contains("CLOSED"));
}

#[test]
fn doctor_keeps_raised_versions_only_if_the_command_passes() {
    let sandbox = bakery(&["rye"]);
    sandbox.write("requirements.txt", "protobuf==4.21.0\ngrpcio-tools==1.50.0\n");
    sandbox.write("gen.sh", "python -m grpc_tools.protoc -I. --python_out=. rye/tray.proto\n");
    let before = sandbox.files();
    let ran = test(&sandbox, "doctor --to 2024 --fix --save", &while_it_has("requirements.txt", "4.21.0"), 2);
    assert!(sandbox.files() == before && !ran.stdout.contains("Raised"), "{ran:?}");
    let ran = test(&sandbox, "doctor --to 2024 --fix --format json", "exit 0", 0);
    assert!(ran.json()["test"]["outcome"] == "passed" && !sandbox.text("requirements.txt").contains("4.21.0"));
}

#[test]
fn doctor_offers_the_project_s_commands_and_runs_none() {
    let sandbox = bakery(&["rye"]);
    assert!(sandbox.ok("doctor").stdout.contains("--test COMMAND"));
    sandbox.write("Makefile", "protos:\n\tprotoc --cpp_out=. rye/tray.proto\ntest:\n\techo x>ran\n");
    let report = sandbox.ok("doctor --format json").json();
    assert!(report["tested_upgrade"].as_str().unwrap().contains("--test 'make protos && make test'"), "{report}");
    assert!(!sandbox.path("ran").exists());
}

#[test]
fn a_pass_ends_the_doubts_about_tools_but_not_the_warnings_about_data() {
    let project = || {
        let sandbox = bakery(&["rye"]);
        sandbox.write("Makefile", "protos:\n\tprotoc --crumb_out=. rye/tray.proto\n");
        sandbox
    };
    let arguments = format!("{UPGRADE} --accept all --lang go --tool protoc@25");
    let (untested, tested) = (project().ok(&arguments), test(&project(), &arguments, "exit 0", 0));
    for doubt in ["cannot tell whether", "Before the project builds again"] {
        assert!(untested.stderr.contains(doubt) && !tested.stderr.contains(doubt), "{doubt}: {untested:?} {tested:?}");
    }
    assert_says(&tested, &["encoding/json"]);
}

#[cfg(unix)]
mod unix {
    use std::os::unix::fs::PermissionsExt;
    use std::process::Child;
    use std::time::Duration;

    use super::*;
    use crate::proving::{committed, git};
    use crate::support::binary;

    /// The start of a command that passes on the untouched schema of `rye`, and does the rest only after the change.
    const AFTERWARDS: &str = "grep -q syntax rye/tray.proto && exit 0;";

    /// Starts an upgrade whose second run does `work` and then waits. Returns once `work` has written to `$NOTES/ids`.
    fn start_waiting(sandbox: &Sandbox, notes: &Sandbox, work: &str) -> Child {
        let command = format!("{AFTERWARDS} {work} echo $$ >>$NOTES/new; mv $NOTES/new $NOTES/ids; sleep 60");
        let mut protolift = sandbox.command(UPGRADE);
        protolift.args(["--test", &command]).env("NOTES", notes.root()).env("TMPDIR", notes.root());
        let mut child = protolift.spawn().unwrap();
        while !notes.path("ids").exists() {
            assert!(child.try_wait().unwrap().is_none(), "{:?}", Ran::from(child.wait_with_output().unwrap()));
            std::thread::sleep(Duration::from_millis(5));
        }
        child
    }

    fn signal(child: Child, signal: i32) -> Ran {
        // SAFETY: the process is this test's child, and has not been waited for.
        unsafe { libc::kill(child.id() as i32, signal) };
        child.wait_with_output().unwrap().into()
    }

    #[cfg(target_os = "linux")]
    fn running(ids: &str) -> usize {
        let is_running = |id: &&str| fs::read_to_string(format!("/proc/{id}/stat")).is_ok_and(|it| !it.contains(") Z"));
        ids.lines().filter(is_running).count()
    }

    #[cfg(target_os = "linux")]
    #[test]
    fn what_the_command_started_ends_with_it_and_on_an_interrupt() {
        let starts = "sleep 60 & echo $! >>$NOTES/new; setsid sleep 60 & echo $! >>$NOTES/new; \
                      (trap '' TERM; exec env -i sleep 60) & echo $! >>$NOTES/new;";
        let (sandbox, notes) = (bakery(&["rye"]), Sandbox::new(&[]));
        let child = start_waiting(&sandbox, &notes, starts);
        assert_eq!(running(&notes.text("ids")), 4);
        assert_eq!((signal(child, libc::SIGINT).status, running(&notes.text("ids"))), (130, 0));

        test(&sandbox, UPGRADE, &format!("{AFTERWARDS} NOTES=.; {starts}"), 0);
        assert_eq!((sandbox.text("new").lines().count(), running(&sandbox.text("new"))), (3, 0));
    }

    fn with_export() -> Sandbox {
        let sandbox = bakery(&["rye", "spelt"]);
        sandbox.write("protolift.toml", "[[export]]\nout = \"old/copy\"\n");
        fs::set_permissions(sandbox.path("rye/tray.proto"), fs::Permissions::from_mode(0o751)).unwrap();
        sandbox
    }

    #[test]
    fn an_interrupt_puts_back_bytes_and_modes_and_deletes_what_was_added() {
        for number in [libc::SIGINT, libc::SIGTERM, libc::SIGHUP] {
            let (sandbox, notes) = (with_export(), Sandbox::new(&[]));
            let before = sandbox.files();
            let child = start_waiting(&sandbox, &notes, "chmod 600 rye/tray.proto;");
            assert!(sandbox.path("old/copy/rye/tray.proto").exists());
            let ran = signal(child, number);
            assert!(ran.status == 130 && ran.stderr.contains("put back"), "{ran:?}");
            assert!(sandbox.files() == before && !sandbox.path("old").exists());
            assert_eq!(fs::metadata(sandbox.path("rye/tray.proto")).unwrap().permissions().mode() & 0o777, 0o751);
        }
    }

    #[test]
    fn the_command_sees_current_exports_and_a_failure_restores_the_stale_ones() {
        let sandbox = with_export();
        sandbox.write("gone.proto", schema("gone"));
        sandbox.ok("export");
        fs::remove_file(sandbox.path("gone.proto")).unwrap();
        sandbox.write("spelt/tray.proto", schema("spelt").replace("label", "renamed"));
        let (before, is_current) = (sandbox.files(), format!("'{}' export --check", binary().display()));
        let ran = test(&sandbox, &format!("{UPGRADE} rye"), &format!("{is_current} && grep syntax rye/tray.proto"), 2);
        assert_says(&ran, &["the change does not pass"]);
        assert!(sandbox.files() == before);
        let ran = test(&sandbox, UPGRADE, &format!("{is_current} && '{}' export", binary().display()), 0);
        assert!(!ran.stderr.contains("run `protolift export`") && !sandbox.path("old/copy/gone.proto").exists());
    }

    #[test]
    fn after_a_kill_the_next_run_says_how_to_put_the_originals_back() {
        let rye = schema("rye");
        for sandbox in [committed(&[("rye/tray.proto", &rye)]), with_export()] {
            let (notes, is_in_git) = (Sandbox::new(&[]), sandbox.path(".git").exists());
            sandbox.write("rye/tray.proto", format!("{rye}// Never committed.\n"));
            let before = sandbox.files();
            let child = start_waiting(&sandbox, &notes, if is_in_git { "git clean -qfdx;" } else { "" });
            for arguments in ["janitor rye", "restore", "janitor --test true"] {
                sandbox.refused(arguments, "another run of protolift");
            }
            signal(child, libc::SIGKILL);
            for arguments in [UPGRADE, "janitor rye/tray.proto", "doctor --fix", "export --out elsewhere"] {
                assert_says(&sandbox.refused(arguments, "`protolift restore`"), &["protolift-originals"]);
            }
            assert_says(&sandbox.run("janitor --check"), &["warning: a run with `--test` was killed"]);
            sandbox.ok("restore");
            assert!(sandbox.files() == before);
            assert_says(&sandbox.ok("restore"), &["Nothing is waiting"]);
        }
    }

    #[test]
    fn the_originals_of_a_killed_run_can_be_discarded_and_lapse_once_the_files_are_back() {
        let (sandbox, notes) = (bakery(&["rye"]), [(); 2].map(|()| Sandbox::new(&[])));
        signal(start_waiting(&sandbox, &notes[0], ""), libc::SIGKILL);
        sandbox.write("rye/tray.proto", schema("rye"));
        signal(start_waiting(&sandbox, &notes[1], ""), libc::SIGKILL);
        sandbox.ok("restore --discard");
        assert!(sandbox.files().len() == 1 && sandbox.text("rye/tray.proto").starts_with("edition"));
    }

    #[test]
    fn restore_writes_outside_the_project_only_where_it_is_told_to() {
        let (sandbox, elsewhere, notes) = (bakery(&["oat"]), bakery(&["rye"]), Sandbox::new(&[]));
        fs::create_dir(sandbox.path("rye")).unwrap();
        std::os::unix::fs::symlink(elsewhere.path("rye/tray.proto"), sandbox.path("rye/tray.proto")).unwrap();
        signal(start_waiting(&sandbox, &notes, ""), libc::SIGKILL);
        sandbox.refused("restore", "outside its project");
        sandbox.ok(&format!("restore . '{}'", elsewhere.root().display()));
        assert_eq!(elsewhere.text("rye/tray.proto"), schema("rye"));
    }

    #[test]
    fn a_file_that_someone_else_changed_is_not_overwritten() {
        for (flags, ending) in [("", "true"), ("", "false"), ("--keep-going", "false")] {
            let sandbox = bakery(&["rye", "spelt"]);
            sandbox.write("rye/tray.proto.protolift-original", "earlier");
            let command = format!("{AFTERWARDS} echo // mine >>rye/tray.proto; {ending}");
            let ran = test(&sandbox, &format!("{UPGRADE} {flags}"), &command, 2);
            assert_says(&ran, &["was not put back", "rye/tray.proto.protolift-original-2"]);
            assert!(sandbox.text("rye/tray.proto").ends_with("// mine\n") && sandbox.files().len() == 4);
            assert_eq!(sandbox.text("rye/tray.proto.protolift-original-2"), schema("rye"));
            assert_eq!(sandbox.text("spelt/tray.proto"), schema("spelt"));
        }
    }

    #[test]
    fn a_schema_that_the_build_generates_again_stays_behind() {
        let sandbox = bakery(&["rye", "spelt"]);
        sandbox.write("template", schema("rye"));
        let command = "cp template rye/tray.proto";
        assert_says(&test(&sandbox, UPGRADE, command, 2), &["no evidence", "rye/tray.proto"]);
        assert_says(&test(&sandbox, &format!("{UPGRADE} --keep-going"), command, 2), &["the package rye stays"]);
        assert!(sandbox.text("spelt/tray.proto").starts_with("edition") && sandbox.files().len() == 3);
    }

    #[test]
    fn a_command_that_fails_where_it_had_passed_is_unreliable() {
        let project = || bakery(&["oat", "rye", "spelt"]);
        let command = |limit: usize| format!("echo >>runs; [ $(wc -l <runs) -le {limit} ] && grep syntax spelt/*");
        let (flaky, steady, arguments) = (project(), project(), format!("{UPGRADE} --keep-going"));
        assert_says(&test(&flaky, &arguments, &command(3), 2), &["unreliable", "Nothing was kept"]);
        assert_eq!(flaky.text("oat/tray.proto"), schema("oat"));
        assert!(!test(&steady, &arguments, &command(9), 2).stderr.contains("unreliable"));
    }

    #[test]
    fn a_failure_shows_the_first_error_and_the_end_of_the_output_without_escapes() {
        let command =
            r"echo start; echo 'a.cc:3: error: no such type'; seq 1000 1100; printf '\033[31mred\a\n'; exit 1";
        let ran = test(&bakery(&["rye"]), &format!("{UPGRADE} --quiet"), command, 2);
        assert_says(&ran, &["with:\n  | a.cc:3: error: no such type\n  | ...\n  | 1087\n", "  | 1100\n  | red\n"]);
        assert!(!ran.stderr.contains("start") && !ran.stderr.contains("Run 1"));
    }

    #[test]
    fn a_schema_that_is_the_same_in_two_runs_keeps_its_time() {
        let sandbox = bakery(&["oat", "rye"]);
        let command = "[ oat/tray.proto -nt built ] && echo oat >>rebuilt; touch built; grep syntax rye/tray.proto";
        sandbox.write("built", "");
        test(&sandbox, &format!("{UPGRADE} --keep-going"), command, 2);
        assert!(sandbox.text("rebuilt") == "oat\n" && !sandbox.text("oat/tray.proto").contains("syntax"));
    }

    #[test]
    fn the_tracked_files_that_the_command_changed_are_named() {
        let header = "// Code generated by protoc-gen-go. DO NOT EDIT.\n\
                      // versions:\n// \tprotoc v4.25.1\n// source: rye/tray.proto\n";
        let files = [("rye/tray.proto", &*schema("rye")), ("tray.pb.go", header), ("same", "a\n"), ("dirty", "a\n")];
        let sandbox = committed(&files);
        sandbox.write("dirty", "mine\n");
        let generate = format!("printf '{header}' >tray.pb.go; head -n 1 rye/tray.proto >>tray.pb.go");
        let ran = test(&sandbox, &format!("{UPGRADE} --format json"), &format!("echo a >same; {generate}"), 0);
        assert_eq!(ran.json()["test"]["changed_by_command"], serde_json::json!(["tray.pb.go"]));
        assert!(ran.json()["chores"] == serde_json::json!([]) && !ran.stdout.contains("raise protoc"), "{ran:?}");

        git(&sandbox, "checkout -q .");
        assert_says(&test(&sandbox, UPGRADE, "true", 0), &["did not regenerate", "regenerate 1 file", "raise protoc"]);
    }
}

#[cfg(windows)]
#[test]
fn what_the_command_started_ends_with_it() {
    let sandbox = bakery(&["rye"]);
    sandbox.write("linger.cmd", "@echo off\r\n:again\r\necho x>>beats\r\ngoto again\r\n");
    sandbox.write("run.cmd", "@echo off\r\nstart /B cmd /C linger.cmd\r\n:wait\r\nif not exist beats goto wait\r\n");
    test(&sandbox, UPGRADE, "run.cmd", 0);
    std::thread::sleep(std::time::Duration::from_millis(300));
    fs::remove_file(sandbox.path("beats")).unwrap();
    std::thread::sleep(std::time::Duration::from_millis(300));
    assert!(!sandbox.path("beats").exists());
}
