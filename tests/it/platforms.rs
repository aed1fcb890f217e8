//! The habits of Windows. Those that reach other systems through a repository are tested on all.

use crate::proving::{LAMP, committed, git, prove};
use crate::support::{Ran, Sandbox};

fn crlf(text: &str) -> String {
    text.replace('\n', "\r\n")
}

fn to_upgrade(sandbox: &Sandbox, arguments: &[&str]) -> String {
    let ran = Ran::of(sandbox.command("upgrade --to 2023 --check").args(arguments));
    assert!(ran.status < 2, "{ran:?}");
    ran.stdout.split_whitespace().collect::<Vec<&str>>().join(" ")
}

fn two_folders() -> Sandbox {
    Sandbox::new(&[("api/v1/lamp.proto", LAMP), ("api/lent/rug.proto", "syntax = 'proto3';")])
}

/// A clone whose files git stores with LF and has checked out with CRLF.
fn with_autocrlf() -> Sandbox {
    let sandbox = committed(&[("lamp.proto", LAMP)]);
    git(&sandbox, "config core.autocrlf true");
    std::fs::remove_file(sandbox.path("lamp.proto")).unwrap();
    git(&sandbox, "checkout -q lamp.proto");
    assert_eq!(sandbox.text("lamp.proto"), crlf(LAMP));
    sandbox
}

#[test]
fn under_autocrlf_only_a_real_change_differs_from_the_revision() {
    let sandbox = with_autocrlf();
    assert!(sandbox.ok("verify --against HEAD").stderr.contains("0 files changed"));
    sandbox.ok("upgrade --to 2024");
    sandbox.ok(&format!("verify --against HEAD --lang cpp,java {}", prove()));
    sandbox.write("lamp.proto", sandbox.text("lamp.proto").replace("IMPLICIT", "EXPLICIT"));
    assert_eq!(sandbox.run("verify --against HEAD").status, 1);
}

#[test]
fn under_autocrlf_git_applies_the_diff() {
    let (direct, patched) = (with_autocrlf(), with_autocrlf());
    direct.ok("upgrade --to 2024");
    patched.write("patch", patched.ok("upgrade --to 2024 --diff").bytes);
    git(&patched, "apply patch");
    assert_eq!(patched.text("lamp.proto"), direct.text("lamp.proto"));
}

#[test]
fn a_spec_applies_once_to_a_checkout_with_the_other_line_ends() {
    for (written_for, applied_to) in [(LAMP.to_owned(), crlf(LAMP)), (crlf(LAMP), LAMP.to_owned())] {
        let (sandbox, direct) =
            (Sandbox::new(&[("lamp.proto", &written_for)]), Sandbox::new(&[("lamp.proto", &applied_to)]));
        sandbox.ok("upgrade --to 2024 --emit-spec plan.txtpb");

        sandbox.write("lamp.proto", &applied_to);
        for said in ["1 file changed", "0 files changed"] {
            assert!(sandbox.ok("apply plan.txtpb").stderr.contains(said));
        }
        direct.ok("upgrade --to 2024");
        assert_eq!(sandbox.text("lamp.proto"), direct.text("lamp.proto"));
    }
}

#[test]
fn a_copy_is_current_in_a_checkout_with_crlf() {
    let sandbox = Sandbox::new(&[("api/lamp.proto", LAMP)]);
    sandbox.ok("upgrade --to 2024");
    sandbox.ok("export --out old api");
    sandbox.files().keys().for_each(|name| sandbox.write(name, crlf(&sandbox.text(name))));
    sandbox.ok("export --out old api --check");
    sandbox.write("api/lamp.proto", sandbox.text("api/lamp.proto").replace("light", "heat"));
    assert_eq!(sandbox.run("export --out old api --check").status, 1);
    sandbox.ok("export --out old api");
}

#[test]
fn an_exclude_may_have_backslashes() {
    let sandbox = two_folders();
    assert_eq!(to_upgrade(&sandbox, &["--exclude", r"api\other"]), "api/lent/rug.proto api/v1/lamp.proto");
    assert_eq!(to_upgrade(&sandbox, &["--exclude", r"api\lent"]), "api/v1/lamp.proto");
    sandbox.write("protolift.toml", r"exclude = ['api\lent']");
    assert_eq!(to_upgrade(&sandbox, &[]), "api/v1/lamp.proto");
}

#[test]
fn a_backslash_in_a_path_of_the_settings_is_taken_or_explained() {
    for settings in
        ["[[export]]\nout = 'made\\old'\n", "import_roots = ['api\\v1', 'api/lent']\n[[export]]\nout = 'old'\n"]
    {
        let sandbox = two_folders();
        sandbox.write("protolift.toml", settings);
        if cfg!(windows) {
            sandbox.ok("export");
        } else {
            sandbox.refused("export", "write `/` between the parts");
        }
    }
}

#[cfg(windows)]
mod windows {
    use std::fs;
    use std::os::windows::fs::OpenOptionsExt;

    use super::*;
    use crate::proving::STAND_IN;

    #[test]
    fn every_spelling_of_a_path_is_one_file_with_one_name() {
        let sandbox = two_folders();
        let full = sandbox.path(r"api\v1\lamp.proto").display().to_string();
        let verbatim = format!(r"\\?\{full}");
        let on_drive = format!(r"{}api\v1", &full[..2]);
        let spellings = [r".\api\v1\", r"API\V1\LAMP.PROTO", &full, &full.to_lowercase(), &verbatim, &on_drive];
        for spelling in spellings {
            assert_eq!(to_upgrade(&sandbox, &[spelling]).trim_start_matches("./"), "api/v1/lamp.proto", "{spelling}");
        }
        let ran = Ran::of(sandbox.command("upgrade --to 2024 --lang java").args(spellings));
        assert!(ran.stderr.contains("1 file changed, 0 left alone"), "{ran:?}");
        assert!(sandbox.files().contains_key("api/v1/lamp.proto"));
        assert!(!sandbox.text("api/v1/lamp.proto").contains("LAMP"));
    }

    #[test]
    fn wildcards_are_expanded_and_an_exclude_ignores_case() {
        let sandbox = two_folders();
        assert_eq!(to_upgrade(&sandbox, &[r"api\*\l???.proto"]), "api/v1/lamp.proto");
        assert_eq!(to_upgrade(&sandbox, &["--exclude", r"API\Lent\*"]), "api/v1/lamp.proto");
        sandbox.refused("upgrade --to 2023 *.proto", "*.proto");
    }

    #[test]
    fn a_semicolon_separates_import_roots_and_a_colon_does_not() {
        let bill = "syntax = 'proto3'; import 'lamp.proto'; import 'rug.proto'; message Bill { hall.Lamp lamp = 1; }";
        let (lent, own) = (two_folders(), Sandbox::new(&[("bill.proto", bill)]));
        let [lamps, rugs] = [r"api\v1", r"api\lent"].map(|folder| lent.path(folder).display().to_string());
        let said = |roots: &str| Ran::of(own.command("upgrade --to 2023 --diff -I").arg(roots)).stderr;
        assert!(said(&format!(".;{lamps}")).contains("rug.proto was not found"));
        assert!(!said(&format!(".;{lamps};{rugs}")).contains("not found"));
    }

    #[test]
    fn a_file_that_an_editor_holds_open_stops_the_run_before_anything_is_written() {
        const SHARE_READ_AND_WRITE: u32 = 3;
        let sandbox = two_folders();
        let mut options = fs::File::options();
        let held = options.read(true).share_mode(SHARE_READ_AND_WRITE).open(sandbox.path("api/v1/lamp.proto"));
        assert!(sandbox.refused("upgrade --to 2023", "api/v1/lamp.proto").stderr.contains("close it"));
        drop(held.unwrap());
        sandbox.ok("upgrade --to 2023");
    }

    #[test]
    fn a_plugin_may_be_a_cmd_file_as_npm_installs_it() {
        let template = "version: v2\nplugins:\n  - local: protoc-gen-tally\n    out: gen\n    opt: MODE\n";
        for (mode, status, said) in [("plain", 0, "the same"), ("reads-labels", 2, "watts or nothing")] {
            let sandbox = Sandbox::new(&[
                ("my app/lamp.proto", LAMP),
                ("my app/package.json", "{}"),
                ("my app/buf.gen.yaml", &template.replace("MODE", mode)),
                ("my app/node_modules/.bin/protoc-gen-tally", "#!/bin/sh\nexit 1\n"),
                ("my app/node_modules/.bin/protoc-gen-tally.cmd", &format!("@\"{}\" %*\r\n", STAND_IN.display())),
            ]);
            let ran = sandbox.run(&format!("upgrade --to 2024 'my app' {}", prove()));
            assert!(ran.status == status && ran.stderr.contains(said), "{ran:?}");
        }
    }

    #[test]
    fn a_command_to_paste_is_quoted_for_the_shell_in_use() {
        let sandbox = Sandbox::new(&[("my api/lamp.proto", LAMP)]);
        let mut doctor = sandbox.command("doctor --to 2023 'my api'");
        let advice = Ran::of(doctor.env_remove("MSYSTEM").env_remove("SHELL")).stdout;
        assert!(advice.contains(" \"my api\""), "{advice}");
        assert!(Ran::of(doctor.env("MSYSTEM", "MINGW64")).stdout.contains(" 'my api'"));
    }
}
