//! Nothing is lost, however a run ends.

use std::fs;

use crate::support::{Files, Ran, Sandbox};

const OLD: &str = "syntax = \"proto3\";\n";
const NEW: &str = "edition = \"2023\";\n";
const UPGRADE: &str = "upgrade --to 2023";

#[test]
fn keep_going_writes_what_it_can_and_still_fails() {
    let sandbox = Sandbox::new(&[("bad.proto", "message {"), ("good.proto", OLD)]);
    sandbox.refused(UPGRADE, "Nothing was written");
    for output in ["--diff", "--emit-spec s.json"] {
        assert_eq!(sandbox.refused(&format!("{UPGRADE} {output}"), "bad.proto").stdout, "");
    }
    assert_eq!(sandbox.run(&format!("{UPGRADE} --keep-going")).status, 2);
    assert_eq!([sandbox.text("bad.proto"), sandbox.text("good.proto")], ["message {", NEW]);
}

#[test]
fn keep_going_does_not_write_a_change_that_breaks_another_file() {
    let [used, free] = ["Used", "Free"].map(|name| format!("edition = '2023'; enum {name} {{ {name}_A = 0; }}"));
    let user = "syntax = 'proto3'; import 'used.proto'; message M { repeated Used used = 1; }";
    let sandbox = Sandbox::new(&[("used.proto", &used), ("free.proto", &free), ("user.proto", user)]);
    let ran =
        sandbox.run("set enum_type=CLOSED --keep-going --allow-unsafe-wire --allow-unsafe-text --allow-unsafe-json");
    assert_eq!((ran.status, sandbox.text("used.proto")), (2, used));
    assert!(sandbox.text("free.proto").contains("CLOSED"));
}

#[test]
fn a_read_only_file_stops_the_run() {
    let sandbox = Sandbox::new(&[("a.proto", OLD), ("b.proto", OLD)]);
    let mut permissions = fs::metadata(sandbox.path("b.proto")).unwrap().permissions();
    permissions.set_readonly(true);
    fs::set_permissions(sandbox.path("b.proto"), permissions).unwrap();
    sandbox.refused(UPGRADE, "read-only");
}

#[test]
fn an_unchanged_file_keeps_its_time() {
    let sandbox = Sandbox::new(&[("a.proto", OLD), ("b.proto", NEW)]);
    let long_ago = std::time::UNIX_EPOCH + std::time::Duration::from_secs(1_000_000);
    fs::File::options().write(true).open(sandbox.path("b.proto")).unwrap().set_modified(long_ago).unwrap();
    sandbox.ok(UPGRADE);
    assert_eq!(fs::metadata(sandbox.path("b.proto")).unwrap().modified().unwrap(), long_ago);
}

#[test]
fn after_a_kill_each_file_is_old_or_new_and_another_run_finishes() {
    let names: Vec<String> = (0..1500).map(|number| format!("f{number}.proto")).collect();
    let tree = |text: &str| -> Files { names.iter().map(|name| (name.clone(), text.into())).collect() };
    // Killed once while staging, and once while replacing.
    let has_staged = |sandbox: &Sandbox| fs::read_dir(sandbox.root()).unwrap().count() > names.len();
    let has_replaced = |sandbox: &Sandbox| sandbox.text("f0.proto") == NEW;
    for is_under_way in [&has_staged as &dyn Fn(&Sandbox) -> bool, &has_replaced] {
        let sandbox = Sandbox::of(&tree(OLD));
        let mut child = sandbox.command(UPGRADE).spawn().unwrap();
        while !is_under_way(&sandbox) && child.try_wait().unwrap().is_none() {}
        child.kill().unwrap();
        child.wait().unwrap();
        assert!(names.iter().all(|name| [OLD, NEW].contains(&sandbox.text(name).as_str())));
        sandbox.ok(UPGRADE);
        assert!(sandbox.files() == tree(NEW));
    }
}

#[test]
fn git_applies_the_diff_to_give_the_bytes_of_a_run_in_place() {
    let mut files = crate::support::read_tree(&crate::support::project("golden/upgrade-file-styles/before"));
    files.extend(crate::support::read_tree(&crate::support::project("golden/upgrade-groups/before")));
    files.insert("caf\u{e9} au lait/my file.proto".into(), b"syntax = 'proto3';\r// a lone return\n".to_vec());
    if cfg!(unix) {
        files.insert("odd\t\"name\".proto".into(), OLD.into());
    }
    let (direct, patched) = (Sandbox::of(&files), Sandbox::of(&files));
    direct.ok("upgrade --to 2024");
    let diff = Sandbox::new(&[]);
    diff.write("diff", patched.ok("upgrade --to 2024 --diff").bytes);
    let mut git = std::process::Command::new("git");
    let applied =
        Ran::of(git.current_dir(patched.root()).args(["-c", "core.autocrlf=false", "apply"]).arg(diff.path("diff")));
    assert_eq!(applied.status, 0, "{}", applied.stderr);
    assert!(patched.files() == direct.files() && direct.files() != files);
}

#[test]
fn a_diff_of_files_above_the_current_folder_says_where_it_applies() {
    let sandbox = Sandbox::new(&[("here/a.proto", OLD), ("there/b.proto", OLD)]);
    let ran = Ran::of(sandbox.command(&format!("{UPGRADE} --diff ..")).current_dir(sandbox.path("here")));
    assert!(ran.stdout.contains("--- a/here/a.proto\n") && ran.stdout.contains("--- a/there/b.proto\n"), "{ran:?}");
    assert!(ran.stderr.contains("the diff's paths start from .., so apply it there"), "{ran:?}");
}

#[cfg(unix)]
mod unix {
    use std::os::unix::fs::{PermissionsExt, symlink};

    use super::*;
    use crate::support::binary;

    /// A tree whose second file is too large to write under `ulimit -f 1`, and a run under that limit.
    fn run_out_of_space(prelude: &str) -> (Sandbox, Files, Ran) {
        let sandbox = Sandbox::new(&[("a.proto", OLD), ("b.proto", &format!("{OLD}// {}\n", "x".repeat(5000)))]);
        let (before, script) = (sandbox.files(), format!("{prelude} ulimit -c 0; ulimit -f 1; exec \"$0\" {UPGRADE}"));
        let ran =
            Ran::of(std::process::Command::new("sh").current_dir(sandbox.root()).args(["-c", &script]).arg(binary()));
        (sandbox, before, ran)
    }

    #[test]
    fn a_failed_write_leaves_the_tree_untouched() {
        let (sandbox, before, ran) = run_out_of_space("trap '' XFSZ;");
        assert!(ran.status == 2 && ran.stderr.contains("cannot write its new version"), "{ran:?}");
        assert!(sandbox.files() == before);
    }

    #[test]
    fn what_a_killed_run_staged_is_cleared_by_the_next() {
        let (sandbox, before, ran) = run_out_of_space("");
        assert!(ran.status == -1 && sandbox.files().len() > 2, "{ran:?}");
        assert!(before.iter().all(|(name, content)| sandbox.files()[name] == *content));
        sandbox.ok(UPGRADE);
        assert!(sandbox.files().keys().eq(before.keys()) && sandbox.text("b.proto").starts_with(NEW));
    }

    #[test]
    fn a_link_is_written_through_once_and_permissions_stay() {
        let sandbox = Sandbox::new(&[("real/a.proto", OLD), ("links/keep", "")]);
        fs::set_permissions(sandbox.path("real/a.proto"), fs::Permissions::from_mode(0o750)).unwrap();
        symlink("../real/a.proto", sandbox.path("links/a.proto")).unwrap();
        symlink("../real/a.proto", sandbox.path("links/b.proto")).unwrap();
        symlink("..", sandbox.path("links/loop")).unwrap();
        symlink("gone", sandbox.path("links/dangling.proto")).unwrap();
        assert!(
            sandbox
                .ok(&format!("{UPGRADE} links links/loop/real/a.proto"))
                .stderr
                .contains("1 file changed, 0 left alone")
        );
        assert!(sandbox.path("links/a.proto").is_symlink() && sandbox.path("links/b.proto").is_symlink());
        assert_eq!(sandbox.text("real/a.proto"), NEW);
        assert_eq!(fs::metadata(sandbox.path("real/a.proto")).unwrap().permissions().mode() & 0o777, 0o750);
    }

    #[test]
    fn parting_a_hard_link_is_reported() {
        let sandbox = Sandbox::new(&[("a.proto", OLD)]);
        fs::hard_link(sandbox.path("a.proto"), sandbox.path("backup")).unwrap();
        assert!(sandbox.ok(UPGRADE).stderr.contains("hard links"));
    }
}

#[cfg(unix)]
#[test]
fn an_interrupt_leaves_every_file_old_or_every_file_new_and_says_which() {
    for signal in [libc::SIGINT, libc::SIGTERM] {
        let sandbox = Sandbox::new(&[]);
        (0..600).for_each(|number| sandbox.write(&format!("{number}.proto"), "syntax = 'proto3';"));
        let is_staging =
            || fs::read_dir(sandbox.root()).unwrap().any(|it| it.unwrap().path().extension().unwrap() == "staged");
        let mut child = sandbox.command("upgrade --to 2023").spawn().unwrap();
        while !is_staging() && child.try_wait().unwrap().is_none() {}
        if child.try_wait().unwrap().is_none() {
            // SAFETY: the process is this test's child, and has not been waited for.
            unsafe { libc::kill(child.id() as i32, signal) };
        }
        let ran: Ran = child.wait_with_output().unwrap().into();
        let new = sandbox.files().values().filter(|text| text.starts_with(b"edition")).count();
        assert_eq!(sandbox.files().len(), 600, "{}", ran.stderr);
        assert_eq!(new, if ran.stderr.contains("no file was changed") { 0 } else { 600 }, "{}", ran.stderr);
        assert!(ran.status == 0 || (ran.status == 130 && ran.stderr.contains("interrupted")), "{ran:?}");
    }
}

#[test]
fn a_spec_opens_as_people_save_it() {
    let spec = "\u{feff}actions { upgrade_edition { edition: '2023' } }\r\n";
    let json = "\u{feff}{\"actions\": [{\"upgrade_edition\": {\"edition\": \"2023\"}}]}";
    let wide = |text: &str| text.encode_utf16().flat_map(u16::to_le_bytes).collect::<Vec<u8>>();
    for (name, bytes) in [("plan.txtpb", wide(spec)), ("PLAN.TXTPB", spec.into()), ("plan.Json", wide(json))] {
        let sandbox = Sandbox::new(&[("a.proto", "syntax = 'proto3';")]);
        sandbox.write(name, bytes);
        sandbox.ok(&format!("apply {name}"));
        assert!(sandbox.text("a.proto").starts_with("edition"), "{name}");
    }
}
