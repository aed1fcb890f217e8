//! `verify --against`.

use std::fs;

use serde_json::json;

use super::*;

const SHADE: &str = "syntax = \"proto2\";\npackage hall;\nenum Shade {\n  DARK = 1;\n}\n";
const BLIND: &str = "syntax = \"proto2\";\npackage hall;\nimport \"hall/shade.proto\";\nmessage Blind {\n  repeated Shade shades = 1;\n}\n";

fn rename(sandbox: &Sandbox, from: &str, to: &str) {
    sandbox.write(to, sandbox.text(from));
    fs::remove_file(sandbox.path(from)).unwrap();
}

#[test]
fn it_passes_a_migration_finds_a_lost_feature_and_touches_nothing() {
    let sandbox = committed(&[("api/lamp.proto", LAMP), ("api/rug.proto", PLAIN)]);
    sandbox.ok("upgrade --to 2024");
    let (files, temporary) = (sandbox.files(), Sandbox::new(&[]));
    let ran = Ran::of(sandbox.command("verify --against HEAD").env("TMPDIR", temporary.root()));
    assert_says(&ran, &["Since HEAD: 2 files changed.", "2 files compared, 0 differences."]);
    assert!(ran.status == 0 && files == sandbox.files() && temporary.files().is_empty());

    sandbox.write("api/rug.proto", sandbox.text("api/rug.proto").replace("IMPLICIT", "EXPLICIT"));
    let ran = Ran::of(sandbox.command("verify --against HEAD").current_dir(sandbox.path("api")));
    assert!(
        ran.status == 1 && ran.stdout.starts_with("rug.proto:") && ran.stdout.contains("was IMPLICIT, is EXPLICIT")
    );
    sandbox.ok("verify --against HEAD api/lamp.proto");
}

#[test]
fn a_lost_field_is_placed_in_the_revision_with_the_features_that_it_had() {
    let sandbox = committed(&[("rug.proto", PLAIN)]);
    sandbox.write("rug.proto", "edition = \"2023\";\npackage hall;\nmessage Rug {}\n");
    let said = "HEAD:rug.proto:4: field `hall.Rug.colour`: declaration was present, is missing; it had field_presence = IMPLICIT\n";
    assert_eq!(sandbox.run("verify --against HEAD").stdout, said);
}

#[test]
fn added_deleted_and_renamed_files_are_told_from_changed_ones() {
    let sandbox = committed(&[("lamp.proto", LAMP), ("rug.proto", PLAIN), ("old/shade.proto", SHADE)]);
    sandbox.ok("upgrade --to 2024");
    rename(&sandbox, "lamp.proto", "lights/ceiling.proto");
    fs::remove_dir_all(sandbox.path("old")).unwrap();
    sandbox.write("mat.proto", PLAIN.replace("Rug", "Mat"));
    let ran = sandbox.run("verify --against HEAD");
    let said = "lights/ceiling.proto: the file was renamed from lamp.proto\nold/shade.proto: the file was deleted\nmat.proto: the file was added\n";
    assert_eq!((ran.status, ran.stdout.as_str()), (1, said));
    assert_says(&ran, &["1 file changed, 1 added, 1 deleted, 1 renamed."]);
    let files = &sandbox.run("verify --against HEAD --format json").json()["files"];
    assert_eq!(files[0], json!({ "path": "lights/ceiling.proto", "status": "renamed", "from": "lamp.proto" }));
    assert_eq!(sandbox.run("verify --against HEAD old").stdout, "old/shade.proto: the file was deleted\n");
    sandbox.refused("verify --against HEAD never", "neither in the working tree nor in HEAD");
}

#[test]
fn a_rename_changes_the_outer_class_that_comes_from_the_name() {
    let sandbox = committed(&[("carpet.proto", PLAIN)]);
    rename(&sandbox, "carpet.proto", "runner.proto");
    assert_says(&sandbox.run("verify --against HEAD"), &["java_outer_classname was Carpet, is Runner"]);
}

#[test]
fn imports_resolve_as_they_did_in_the_revision() {
    let sandbox = committed(&[("api/blind.proto", BLIND), ("deps/hall/shade.proto", SHADE)]);
    sandbox.write("deps/hall/shade.proto", "syntax = \"proto2\";\npackage hall;\nmessage Shade {}\n");
    let (status, proof) = proof_of(&sandbox, &format!("verify --against HEAD -I deps --lang cpp api {}", prove()));
    assert_eq!((status, &generator(&proof, "cpp")["differences"][0]["schema"]), (1, &"api/blind.proto".into()));
}

#[test]
fn what_git_ignores_is_there_for_imports_on_both_sides() {
    let sandbox = committed(&[("blind.proto", BLIND), (".gitignore", "/hall\n"), ("hall/shade.proto", SHADE)]);
    sandbox.ok("upgrade --to 2024");
    let ran = sandbox.ok(&format!("verify --against HEAD --lang cpp {}", prove()));
    assert!(!ran.stderr.contains("warning") && ran.stderr.contains("1 file compared"), "{ran:?}");
}

#[cfg(unix)]
#[test]
fn a_link_leads_to_the_revision_s_version() {
    let sandbox = Sandbox::new(&[("api/blind.proto", BLIND), ("shared/shade.proto", SHADE)]);
    std::os::unix::fs::symlink("../shared", sandbox.path("api/hall")).unwrap();
    ["init -q", "add -A", "commit -qm first"].iter().for_each(|arguments| drop(git(&sandbox, arguments)));
    sandbox.write("shared/shade.proto", SHADE.replace("DARK", "DIM"));
    let (status, proof) = proof_of(&sandbox, &format!("verify --against HEAD --lang java api {}", prove()));
    assert_eq!((status, &generator(&proof, "java")["verdict"]), (1, &"differs".into()));
}

#[test]
fn the_same_files_are_left_out_on_both_sides() {
    let files = [("rug.proto", PLAIN), ("vendor/a.proto", LAMP), ("made/b.proto", LAMP), (".hidden/c.proto", LAMP)];
    let sandbox = committed(&files);
    ["vendor", "made", ".hidden"].iter().for_each(|folder| fs::remove_dir_all(sandbox.path(folder)).unwrap());
    sandbox.write("protolift.toml", "version = 1\nexclude = [\"/vendor\"]\n");
    sandbox.ok("verify --against HEAD --exclude made");
    assert_eq!(sandbox.run("verify --against HEAD").stdout, "made/b.proto: the file was deleted\n");
}

#[test]
fn two_trees_share_the_excludes_of_the_new_one() {
    let settings = "version = 1\nexclude = [\"/vendor\"]\n";
    let files = [
        ("old/rug.proto", PLAIN),
        ("old/vendor/a.proto", LAMP),
        ("new/rug.proto", PLAIN),
        ("new/protolift.toml", settings),
    ];
    Sandbox::new(&files).ok("verify old new");
}

#[test]
fn only_a_broken_file_that_has_changed_is_an_error() {
    let sandbox = committed(&[("rug.proto", PLAIN), ("draft.proto", "message {")]);
    assert_says(&sandbox.ok("verify --against HEAD"), &["unchanged, and cannot be compared"]);
    sandbox.write("rug.proto", "message {");
    sandbox.refused("verify --against HEAD", "rug.proto:1");
}

#[test]
fn the_revision_is_only_ever_a_name() {
    let sandbox = committed(&[("rug.proto", PLAIN)]);
    sandbox.ok("verify --against :/first");
    for revision in ["--output=made", "--all", "'HEAD; touch made'", "HEAD:rug.proto", "HEAD..HEAD", "^HEAD", "''"] {
        sandbox.refused(&format!("verify --against={revision}"), "git knows no commit");
    }
    Sandbox::new(&[("rug.proto", PLAIN), (".git", "")]).refused("verify --against HEAD", "git finds no repository");
    sandbox.refused("verify rug.proto", "verify --against REVISION");
}
