//! Proofs with a plugin that no table knows.

use std::fs::{self, File};

use super::*;

fn hall() -> Sandbox {
    Sandbox::new(&[("lamp.proto", LAMP), ("rug.proto", PLAIN)])
}

fn upgrade(mode: &str) -> String {
    format!("upgrade --to 2024 {}", prove_with_tally(mode))
}

#[test]
fn a_difference_refuses_the_run_until_its_generator_is_accepted() {
    let (sandbox, command) = (hall(), upgrade("reads-labels"));
    let ran = sandbox.refused(&command, "lamp.proto.txt has `watts` in place of `watts or nothing`");
    assert_says(&ran, &["Starting protoc 36.2", "--> lamp.proto", "  -watts or nothing\n  +watts\n"]);
    let ran = sandbox.refused(&format!("{command} --keep-going --accept-generator other"), "--accept-generator tally");
    assert_says(&ran, &["the proof has no generator `other`"]);
    assert!(sandbox.refused(&format!("{command} --diff"), "tally").stdout.is_empty());
    assert_says(&sandbox.ok(&format!("{command} --accept-generator tally")), &["which is accepted"]);
    assert!(sandbox.text("lamp.proto").starts_with("edition"));
}

#[test]
fn asking_for_one_change_does_not_excuse_another() {
    let command = format!("{} --accept string_type", upgrade("reads-labels").replace("dart", "cpp"));
    let (status, proof) = proof_of(&hall(), &command);
    assert_eq!((status, &generator(&proof, "cpp")["differences"][0]["excuse"]), (2, &"requested".into()));
    assert_eq!(generator(&proof, "tally")["differences"][0].get("excuse"), Some(&Value::Null));
}

#[test]
fn the_schema_at_fault_is_found_when_no_output_names_it() {
    let (_, proof) = proof_of(&hall(), &upgrade("reads-labels-into-one"));
    let difference = &generator(&proof, "tally")["differences"][0];
    assert_eq!((&difference["output"], &difference["schema"]), (&"everything.txt".into(), &"lamp.proto".into()));
}

#[test]
fn a_plugin_that_does_not_take_the_new_files_refuses_the_run() {
    let sandbox = hall();
    sandbox.refused(&format!("{} --accept-generator tally", upgrade("no-editions")), "tally rejects the edition");
    let ran = sandbox.refused(&upgrade("hates-new-rugs"), "fails on the new: rug.proto is too woolly");
    assert_says(&ran, &["--> rug.proto"]);
    let ran = sandbox.ok(&format!("{} --plugin ruby --skip-generator tally", upgrade("no-editions")));
    assert_says(&ran, &["leaves out the generator tally"]);
}

#[test]
fn what_already_failed_is_left_out_and_named() {
    let (status, proof) = proof_of(&hall(), &format!("{} --plugin ruby", upgrade("hates-rugs")));
    let tally = generator(&proof, "tally");
    assert_eq!(
        (status, &tally["verdict"], &tally["left_out"][0]["schemas"][0]),
        (0, &"same".into(), &"rug.proto".into())
    );
    assert_eq!(generator(&proof, "ruby")["compared"], 2);
    let ran = hall().refused(&upgrade("crashes"), "nothing was proven");
    assert_says(&ran, &["already fails before the change: out of order"]);
}

#[test]
fn the_scratch_folder_goes_unless_it_is_kept() {
    let (sandbox, temporary) = (hall(), Sandbox::new(&[]));
    let run = |more: &str| {
        let mut command = sandbox.command(&format!("{} {more}", upgrade("reads-labels")));
        Ran::of(command.env("TMPDIR", temporary.root()).env("TMP", temporary.root()))
    };
    assert_eq!((run("").status, fs::read_dir(temporary.root()).unwrap().count()), (2, 0));
    assert_says(&run("--keep-scratch"), &["are kept in"]);
    let kept = temporary.files();
    let text = |end: &str| kept.iter().find(|(name, _)| name.ends_with(end)).map(|(_, bytes)| bytes.as_slice());
    assert_eq!(text("before/lamp.proto"), Some(LAMP.as_bytes()));
    assert_eq!(text("after/tally/lamp.proto.txt"), Some(b"room\nwatts\n".as_slice()));
}

/// Whether the child of the plugin that hangs has ended, or does within a few seconds.
fn child_ends(lock: &Path) -> bool {
    (0..200).any(|_| {
        std::thread::sleep(std::time::Duration::from_millis(50));
        File::open(lock).unwrap().try_lock().is_ok()
    })
}

#[test]
fn the_time_limit_ends_a_plugin_and_its_children() {
    let (sandbox, outside) = (hall(), Sandbox::new(&[]));
    let ran =
        Ran::of(sandbox.command(&format!("{} --time-limit 3", upgrade("hangs"))).env("LOCK", outside.path("lock")));
    assert_says(&ran, &["stopped at the time limit of 3 seconds", "nothing was proven"]);
    assert!(ran.status == 2 && child_ends(&outside.path("lock")));
}

#[cfg(unix)]
#[test]
fn an_interrupt_ends_the_plugins_and_removes_the_scratch_folder() {
    let (sandbox, outside, temporary) = (hall(), Sandbox::new(&[]), Sandbox::new(&[]));
    let mut command = sandbox.command(&upgrade("hangs"));
    let mut child = command.env("LOCK", outside.path("lock")).env("TMPDIR", temporary.root()).spawn().unwrap();
    while !outside.path("lock.taken").exists() && child.try_wait().unwrap().is_none() {
        std::thread::sleep(std::time::Duration::from_millis(20));
    }
    // SAFETY: it only sends a signal, to a child that has not been waited for.
    unsafe { libc::kill(child.id() as libc::pid_t, libc::SIGINT) };
    assert_eq!(Ran::from(child.wait_with_output().unwrap()).status, 130);
    assert!(child_ends(&outside.path("lock")) && fs::read_dir(temporary.root()).unwrap().count() == 0);
    assert_eq!(sandbox.text("lamp.proto"), LAMP);
}

#[test]
fn verify_exits_with_one_for_a_difference_that_only_a_generator_shows() {
    let sandbox = committed(&[("lamp.proto", LAMP)]);
    sandbox.ok("upgrade --to 2024");
    sandbox.ok(&format!("verify --against HEAD {}", prove_with_tally("plain")));
    let ran = sandbox.run(&format!("verify --against HEAD {}", prove_with_tally("reads-labels")));
    assert!(ran.status == 1 && ran.stderr.contains("watts or nothing"), "{ran:?}");
    assert_eq!(sandbox.run(&format!("verify --against HEAD {}", prove_with_tally("crashes"))).status, 2);
}
