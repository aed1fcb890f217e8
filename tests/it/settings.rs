//! `protolift.toml`.

use crate::support::{Sandbox, project, read_tree};

const LAMP: &str = "syntax = 'proto3'; package home; message Lamp { string room = 1; optional int32 watts = 2; }";

fn with_settings(text: &str) -> Sandbox {
    Sandbox::new(&[("protolift.toml", text), ("api/lamp.proto", LAMP)])
}

#[test]
fn settings_stand_in_for_flags_from_any_folder_below_them() {
    let sandbox = with_settings("version = '1'\nedition = 2024\nlanguages = ['go']\ngo_api = 'hybrid'\n");
    let from_below = crate::support::Ran::of(sandbox.command("upgrade --diff").current_dir(sandbox.path("api")));
    for diff in
        [sandbox.ok("upgrade --diff").stdout, sandbox.ok("upgrade --diff api/lamp.proto").stdout, from_below.stdout]
    {
        assert!(diff.contains("'2024'") && diff.contains("API_HYBRID") && !diff.contains("pb.cpp"), "{diff}");
    }
    let flagged = sandbox.ok("upgrade --diff --to 2026 --lang go,cpp --go-api open").stdout;
    assert!(flagged.contains("'2026'") && flagged.contains("API_OPEN") && flagged.contains("pb.cpp"), "{flagged}");
    sandbox.refused("downgrade", "`--to` is needed");
}

#[test]
fn settings_above_the_repository_do_not_count() {
    let sandbox = with_settings("edition = '2024'");
    sandbox.write("api/.git/HEAD", "");
    sandbox.refused("upgrade api", "`--to` is needed");
}

#[test]
fn a_flag_adds_to_the_excludes_of_the_settings() {
    let sandbox = with_settings("edition = '2023'\nexclude = ['./lent']");
    ["lent/a.proto", "old/b.proto", "api/lent/c.proto"]
        .iter()
        .for_each(|name| sandbox.write(name, "syntax = 'proto3';"));
    assert_eq!(sandbox.run("upgrade --check --exclude old").stdout, "api/lamp.proto\napi/lent/c.proto\n");
}

#[test]
fn tools_are_declared_and_ignored_and_flags_win() {
    let declared = with_settings("edition = '2024'\ntools = ['ts-proto', 'protoc@31.1']");
    declared.refused("upgrade", "with ts-proto");
    let said = declared.ok("upgrade --diff --ignore-tool ts-proto").stderr;
    assert!(said.contains("raise protoc from 31.1 to 32"), "{said}");
    assert!(!declared.ok("upgrade --diff --ignore-tool ts-proto --tool protoc@32").stderr.contains("raise"));

    let ignored = with_settings("edition = '2024'\nignore_tools = ['ts-proto']");
    ignored.write("package.json", r#"{"devDependencies": {"ts-proto": "2.23.11"}}"#);
    ignored.refused("upgrade --tool ts-proto", "with ts-proto");
    ignored.ok("upgrade");
}

#[test]
fn a_fault_is_reported_with_its_line_and_a_remedy() {
    for (line, cause) in [
        ("langauges = ['go']", "did you mean `languages`?"),
        ("[tool]", "did you mean `tools`?"),
        ("languages = 'go'", "takes a list"),
        ("languages = ['cobol']", "the languages are cpp"),
        ("languages = []", "is empty"),
        ("edition = '2025'", "choose one of"),
        ("edition = ['2024']", "takes text"),
        ("go_api = open", "not valid TOML"),
        ("tools = ['ts-porto']", "did you mean `ts-proto`?"),
        ("tools = ['protoc@new']", "is not a version"),
        ("import_roots = ['nowhere']", "there is no nowhere"),
        ("exclude = ['{a']", "as a line of .gitignore"),
        ("version = 2\nlater = true", "install a newer protolift"),
    ] {
        let said = with_settings(&format!("# Ours.\n{line}\n")).refused("janitor", cause).stderr;
        assert!(said.contains("protolift.toml:2:"), "{said}");
    }
}

#[test]
fn settings_that_would_be_passed_over_are_named() {
    let sandbox =
        Sandbox::new(&[("a/protolift.toml", "languages = ['go']"), ("a/lamp.proto", LAMP), ("b/lamp.proto", LAMP)]);
    sandbox.refused("upgrade --to 2024 a b", "do not have the same settings: a/protolift.toml, none");
    assert!(sandbox.ok("upgrade --to 2024 --diff").stderr.contains("these settings are not used"));
}

#[test]
fn settings_open_as_people_save_them() {
    let text = "edition = \"2024\"\r\n";
    let wide = |text: &str| text.encode_utf16().flat_map(u16::to_le_bytes).collect::<Vec<u8>>();
    let marked = format!("\u{feff}{text}");
    for (name, bytes) in
        [("protolift.toml", wide(&marked)), ("protolift.toml", wide(text)), ("protolift.TOML", marked.clone().into())]
    {
        let sandbox = Sandbox::new(&[("lamp.proto", LAMP)]);
        sandbox.write(name, bytes);
        assert!(sandbox.ok("upgrade --diff").stdout.contains("'2024'"), "{name}");
    }
}

#[test]
fn saving_keeps_what_a_person_wrote() {
    let written = "# Agreed in the API guild.\nedition = 2023  # For now.\n\nexclude = [\n  'drafts',  # Not ours.\n]\ntools = ['protoc@29', 'buf']\n";
    let sandbox = with_settings(written);
    sandbox.write("vendor/x [1].proto", "// @generated\nsyntax = 'proto3';");
    sandbox.write("api/x [1].proto", "// @generated\nsyntax = 'proto3';");
    sandbox.ok("doctor --save --to 2024 --tool protoc@32 --lang go -I api");
    let expected = r#"# Agreed in the API guild.
edition = "2024"  # For now.

exclude = [
  'drafts',  # Not ours.
  "/vendor",
  '/api/x\ \[1\].proto',
]
tools = ["protoc@32", 'buf']
version = 1
languages = ["go"]
import_roots = ["api"]
"#;
    assert_eq!(sandbox.text("protolift.toml"), expected);
    sandbox.ok("doctor --save");
    assert_eq!(sandbox.text("protolift.toml"), expected);
    assert_eq!(sandbox.run("upgrade --check").stdout, "api/lamp.proto\n");
}

/// The files in `tests/settings` are as released versions wrote them, and are never regenerated.
#[test]
fn stored_settings_still_open_whole() {
    let sandbox = Sandbox::of(&read_tree(&project("tests/settings/v1")));
    let ran = sandbox.ok("upgrade --diff");
    assert!(
        ran.stdout.contains("edition = \"2024\"")
            && ran.stdout.contains("API_HYBRID")
            && !ran.stdout.contains("pb.cpp")
    );
    assert!(
        ran.stderr.contains("1 file would change") && ran.stderr.contains("raise protoc from 31.1"),
        "{}",
        ran.stderr
    );
    assert!(!ran.stderr.contains("not found") && !ran.stderr.contains("ts-proto"), "{}", ran.stderr);
}
