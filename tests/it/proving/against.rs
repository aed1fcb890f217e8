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
fn the_differences_are_counted_by_feature_or_aspect() {
    let sandbox = committed(&[("lamp.proto", LAMP), ("rug.proto", PLAIN)]);
    assert!(!sandbox.ok("verify --against HEAD").stderr.contains("Differences by"));
    assert_eq!(sandbox.ok("verify --against HEAD --format json").json()["difference_counts"], json!([]));

    sandbox.write("lamp.proto", LAMP.replace("string room = 1", "optional string room = 1").replace("int32", "int64"));
    sandbox.write("rug.proto", PLAIN.replace("string", "optional string"));
    let table = "Differences by feature or aspect:\n  2  field_presence\n  1  type\nSince HEAD";
    assert_says(&sandbox.run("verify --against HEAD"), &[table]);
    let counts = json!([{ "aspect": "field_presence", "count": 2 }, { "aspect": "type", "count": 1 }]);
    assert_eq!(sandbox.run("verify --against HEAD --format json").json()["difference_counts"], counts);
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
    fs::remove_dir_all(sandbox.path("hall")).unwrap();
    assert_says(
        &sandbox.run(&format!("verify --against HEAD --lang cpp {}", prove())),
        &["hall/shade.proto was not found"],
    );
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
    let settings = ("protolift.toml", "version = 1\nexclude = [\"/vendor\"]\n");
    let sandbox = committed(&[("rug.proto", PLAIN), ("vendor/a.proto", LAMP), ("made/b.proto", LAMP), settings]);
    ["vendor", "made"].iter().for_each(|folder| fs::remove_dir_all(sandbox.path(folder)).unwrap());
    sandbox.ok("verify --against HEAD --exclude made");
    assert_eq!(sandbox.run("verify --against HEAD").stdout, "made/b.proto: the file was deleted\n");
}

#[test]
fn a_tracked_file_counts_wherever_it_is_and_an_untracked_one_only_in_plain_sight() {
    let sandbox = committed(&[("made/rug.proto", PLAIN), (".tools/lamp.proto", LAMP)]);
    sandbox.write(".gitignore", "made/\n");
    ["made/new.proto", ".cache/new.proto"].iter().for_each(|name| sandbox.write(name, SHADE));
    assert_says(&sandbox.ok("verify --against HEAD"), &["2 files compared"]);

    sandbox.write("made/rug.proto", PLAIN.replace("string", "bytes"));
    fs::remove_file(sandbox.path(".tools/lamp.proto")).unwrap();
    let said = "made/rug.proto:4: field `hall.Rug.colour`: type was string, is bytes\n.tools/lamp.proto: the file was deleted\n";
    assert_eq!(sandbox.run("verify --against HEAD").stdout, said);
    git(&sandbox, "rm -qf --cached made/rug.proto");
    assert_eq!(sandbox.run("verify --against HEAD made").stdout, "made/rug.proto: the file was deleted\n");
}

#[cfg(unix)]
fn link(sandbox: &Sandbox, name: &str, target: &str) {
    fs::remove_file(sandbox.path(name)).ok();
    std::os::unix::fs::symlink(target, sandbox.path(name)).unwrap();
}

#[cfg(unix)]
#[test]
fn a_link_is_compared_by_what_it_leads_to() {
    let other = PLAIN.replace("= 1", "= 2");
    let sandbox = committed(&[("v1/rug.proto", PLAIN), ("same/rug.proto", PLAIN), ("v2/rug.proto", &other)]);
    for (name, file, [first, same, second]) in [
        ("rug.proto", "rug.proto", ["v1/rug.proto", "same/rug.proto", "v2/rug.proto"]),
        ("current", "current/rug.proto", ["v1", "same", "v2"]),
    ] {
        link(&sandbox, name, first);
        assert_eq!(sandbox.run("verify --against HEAD").stdout, format!("{file}: the file was added\n"));
        ["add -A", "commit -qm link"].iter().for_each(|arguments| drop(git(&sandbox, arguments)));
        for path in [".", name, file] {
            let said = || sandbox.run(&format!("verify --against HEAD {path}")).stdout;
            link(&sandbox, name, same);
            sandbox.ok(&format!("verify --against HEAD {path}"));
            link(&sandbox, name, second);
            assert_eq!(said(), format!("{file}:4: field `hall.Rug.colour`: number was 1, is 2\n"), "{path}");
            for broken in ["nowhere", name] {
                link(&sandbox, name, broken);
                assert_eq!(said(), format!("{file}: the file was deleted\n"), "{path}");
            }
        }
        link(&sandbox, name, first);
    }
    link(&sandbox, "v1/top", "..");
    sandbox.ok("verify --against HEAD");
}

#[test]
fn outside_a_sparse_checkout_a_file_is_as_the_index_has_it() {
    let template = ("lights/buf.gen.yaml", GO_TEMPLATE);
    let sandbox =
        committed(&[("floor/rug.proto", PLAIN), ("lights/lamp.proto", LAMP), ("lights/shade.proto", SHADE), template]);
    sandbox.write("lights/lamp.proto", LAMP.replace("optional ", ""));
    fs::remove_file(sandbox.path("lights/shade.proto")).unwrap();
    ["commit -qam second", "sparse-checkout set floor"].iter().for_each(|arguments| drop(git(&sandbox, arguments)));
    assert!(!sandbox.path("lights").exists());
    assert_eq!(
        sandbox.ok("verify --against HEAD").stderr,
        "Since HEAD: 0 files changed.\n1 file compared, 0 differences.\n"
    );
    for path in [".", "lights"] {
        let ran = sandbox.run(&format!("verify --against HEAD~ {path}"));
        assert_says(
            &ran,
            &["lights/lamp.proto:8", "was EXPLICIT, is IMPLICIT", "lights/shade.proto: the file was deleted"],
        );
    }
}

const GO_TEMPLATE: &str = "version: v2\nplugins:\n  - local: protoc-gen-go\n    out: gen\n";

#[test]
fn the_old_files_are_read_as_the_old_template_generated_them() {
    let sandbox = committed(&[("rug.proto", PLAIN), ("buf.gen.yaml", GO_TEMPLATE), ("buf.yaml", "version: v2\n")]);
    sandbox.ok("upgrade --to 2024");
    assert!(!sandbox.ok("verify --against HEAD").stderr.contains("warning"));
    sandbox.write("buf.gen.yaml", format!("{GO_TEMPLATE}    opt: default_api_level=API_OPAQUE\n"));
    assert_says(&sandbox.ok("verify --against HEAD"), &["this template has changed since HEAD", "buf.gen.yaml"]);

    sandbox.write("rug.proto", sandbox.text("rug.proto").replace("API_OPEN", "API_OPAQUE"));
    let ran = sandbox.run("verify --against HEAD");
    assert!(ran.status == 1 && ran.stdout.contains("was API_OPEN, is API_OPAQUE"), "{ran:?}");
    fs::remove_file(sandbox.path("buf.gen.yaml")).unwrap();
    assert_says(&sandbox.run("verify --against HEAD"), &["this template has changed since HEAD"]);
}

#[test]
fn a_language_that_the_change_drops_still_counts() {
    let with_java = format!("{GO_TEMPLATE}  - protoc_builtin: java\n    out: gen\n");
    let settings = ["version = 1\nlanguages = [\"go\", \"java\"]\n", "version = 1\nlanguages = [\"go\"]\n"];
    for (name, [old, new]) in [("buf.gen.yaml", [with_java.as_str(), GO_TEMPLATE]), ("protolift.toml", settings)] {
        let sandbox = committed(&[("rug.proto", PLAIN), (name, old)]);
        sandbox.write(name, new);
        sandbox.ok("upgrade --to 2024");
        let ran = sandbox.run("verify --against HEAD");
        assert!(ran.status == 1 && ran.stdout.contains("nest_in_file_class") && ran.stderr.contains(name), "{ran:?}");
        sandbox.ok("verify --against HEAD --lang go");

        // What a project says for the first time holds for the revision too.
        let sandbox = committed(&[("rug.proto", PLAIN)]);
        sandbox.write(name, new);
        sandbox.ok("upgrade --to 2024");
        assert_says(&sandbox.ok("verify --against HEAD"), &["changed since HEAD", name]);
    }
}

#[test]
fn a_new_exclude_hides_no_change() {
    let by_buf = ("buf.yaml", "version: v2\nmodules:\n  - path: .\n    excludes: [vendor]\n");
    for (name, text) in [("protolift.toml", "version = 1\nexclude = [\"/vendor\"]\n"), by_buf] {
        let sandbox = committed(&[("rug.proto", PLAIN), ("vendor/lamp.proto", LAMP)]);
        sandbox.write(name, text);
        sandbox.ok("verify --against HEAD");
        sandbox.write("vendor/lamp.proto", LAMP.replace("optional ", ""));
        let ran = sandbox.run("verify --against HEAD");
        assert_eq!(
            (ran.status, &*ran.stdout),
            (1, "vendor/lamp.proto: file was compared, is changed and newly excluded\n")
        );
        sandbox.ok("verify --against HEAD --exclude vendor");
    }
}

#[test]
fn a_submodule_at_another_commit_is_named() {
    let sandbox = Sandbox::new(&[("blind.proto", BLIND), ("hall/shade.proto", SHADE)]);
    for arguments in
        ["-C hall init -q", "-C hall add -A", "-C hall commit -qm first", "init -q", "add -A", "commit -qm first"]
    {
        git(&sandbox, arguments);
    }
    assert!(!sandbox.ok("verify --against HEAD").stderr.contains("warning"));
    git(&sandbox, "-C hall commit -qm second --allow-empty");
    assert_says(&sandbox.ok("verify --against HEAD"), &["this submodule has changed since HEAD", "hall"]);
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
