//! What is printed where, for people and for programs.

use serde_json::json;

use crate::support::{Ran, Sandbox};

const OLD: &str = "syntax = \"proto3\";\n";

#[test]
fn check_lists_files_and_exits_1_until_they_are_done() {
    let sandbox = Sandbox::new(&[("a.proto", OLD)]);
    let ran = sandbox.run("upgrade --to 2023 --check --quiet");
    assert_eq!((ran.status, ran.stdout.as_str(), ran.stderr.as_str()), (1, "a.proto\n", ""));
    sandbox.ok("upgrade --to 2023");
    assert_eq!(sandbox.ok("upgrade --to 2023 --check").stdout, "");
}

#[test]
fn json_is_one_object_with_files_a_summary_and_findings() {
    let sandbox = Sandbox::new(&[
        ("a.proto", "syntax = 'proto3'; message M { string s = 1; }"),
        ("b.proto", "\nmessage \"\x1b\" {}"),
    ]);
    let ran = sandbox.run("upgrade --to 2024 --lang cpp --keep-going --format json");
    let expected = json!({
        "files": [{"path": "a.proto", "status": "changed"}, {"path": "b.proto", "status": "refused"}],
        "summary": {
            "changed": 1, "unchanged": 0, "refused": 1, "written": true,
            "imports_added": {"google/protobuf/cpp_features.proto": 1}, "protoc": 32
        },
        "chores": [],
        "findings": [{
            "severity": "error", "code": "syntax", "message": "syntax error: expected a name, found a string",
            "remedy": "fix the syntax; if the file is a template, or not meant to compile, leave it out with `--exclude`",
            "path": "b.proto", "line": 2, "column": 9, "source": "message \"\u{1b}\" {}"
        }]
    });
    assert_eq!((ran.status, ran.json(), ran.stderr.as_str()), (2, expected, ""));
    assert_eq!(sandbox.run("janitor absent.proto --format json").json()["findings"][0]["code"], "io");
}

#[cfg(unix)]
#[test]
fn names_and_source_cannot_inject_commands_or_escapes() {
    let sandbox = Sandbox::new(&[("a,b:%\n::stop\x1b.proto", "message '\x1b[2J' {}")]);
    let github = Ran::of(sandbox.command("janitor --format github").env_remove("GITHUB_WORKSPACE")).stdout;
    assert!(github.starts_with("::error file=a%2Cb%3A%25%0A%3A%3Astop\\u{1b}.proto,line=1,col=9,"), "{github}");
    assert_eq!(github.lines().count(), 1);
    let coloured = Ran::of(sandbox.command("janitor").env("CLICOLOR_FORCE", "1").env_remove("NO_COLOR")).stderr;
    assert!(
        coloured.contains("\x1b[") && !coloured.contains("\x1b[2J") && !coloured.contains("stop\x1b"),
        "{coloured:?}"
    );
    assert!(!sandbox.run("janitor").stderr.contains('\x1b'));
    assert!(
        !Ran::of(sandbox.command("janitor").env("CLICOLOR_FORCE", "1").env("NO_COLOR", "1")).stderr.contains('\x1b')
    );
}

#[test]
fn annotations_name_files_from_the_top_of_the_checkout() {
    let sandbox = Sandbox::new(&[("proto/a.proto", OLD)]);
    let mut command = sandbox.command("upgrade --to 2023 --check --format github --quiet");
    let ran = Ran::of(
        command.current_dir(sandbox.path("proto")).env("GITHUB_WORKSPACE", sandbox.root().canonicalize().unwrap()),
    );
    assert!(ran.status == 1 && ran.stdout.starts_with("::error file=proto/a.proto,"), "{ran:?}");
}

#[test]
fn a_repeated_warning_is_printed_once() {
    let sandbox = Sandbox::of(&(0..10).map(|n| (format!("f{n}.proto"), b"import 'absent.proto';".to_vec())).collect());
    let stderr = sandbox.ok("upgrade --to 2023").stderr;
    assert_eq!(stderr.matches("was not found").count(), 1);
    assert!(stderr.contains("f1.proto:1:1, f2.proto:1:1 and 7 other places"), "{stderr}");
}

#[test]
fn standard_input_goes_to_standard_output() {
    let sandbox = Sandbox::new(&[("shop/lib.proto", "message Thing {}"), ("shop/order.proto", "untouched")]);
    let input = b"syntax = 'proto3';\nimport 'lib.proto';\nmessage M { Thing t = 1; }\n";
    let ran = sandbox.pipe("upgrade --to 2024 --lang java - --stdin-filename shop/order.proto", input);
    assert!(ran.stdout.contains("java_outer_classname = 'Order'") && !ran.stdout.contains("IMPLICIT"), "{ran:?}");
    assert_eq!(sandbox.text("shop/order.proto"), "untouched");
    assert_eq!(sandbox.pipe("janitor - --format json", input).bytes, input);

    let nameless = sandbox.pipe("upgrade --to 2024 -", input);
    assert!(
        nameless.status == 2 && nameless.stdout.is_empty() && nameless.stderr.contains("--stdin-filename"),
        "{nameless:?}"
    );
}

#[test]
fn a_closed_pipe_is_no_error() {
    let sandbox = Sandbox::new(&[("a.proto", OLD)]);
    for arguments in
        ["upgrade --to 2024 --diff", "explain --format json", "visibility report", "completions bash", "man"]
    {
        let (reader, writer) = std::io::pipe().unwrap();
        drop(reader);
        let ran = Ran::of(sandbox.command(arguments).stdout(writer.try_clone().unwrap()).stderr(writer));
        assert_eq!(ran.status, 0, "{arguments}");
    }
}

#[cfg(target_os = "linux")]
#[test]
fn a_result_that_cannot_be_written_is_one() {
    let full = std::fs::File::options().write(true).open("/dev/full").unwrap();
    let ran = Ran::of(Sandbox::new(&[("a.proto", OLD)]).command("upgrade --to 2024 --diff").stdout(full));
    assert!(ran.status == 2 && ran.stderr.contains("cannot write to standard output"), "{ran:?}");
}

#[test]
fn output_does_not_depend_on_the_number_of_threads() {
    let file = |n: usize| {
        (format!("d{}/f{n}.proto", n % 7), format!("import weak 'absent{}.proto'; message M{n} {{}}", n % 3).into())
    };
    let sandbox = Sandbox::of(&(0..200).map(file).collect());
    let [one, many] = ["1", "8"]
        .map(|threads| Ran::of(sandbox.command("upgrade --to 2024 --diff").env("RAYON_NUM_THREADS", threads)));
    assert!(one.status == 0 && (one.stdout, one.stderr) == (many.stdout, many.stderr));
}

#[test]
fn errors_of_one_kind_are_folded_as_text_and_whole_in_json() {
    let fields: String = (1..=200).map(|number| format!("Lost{number} f{number} = {number};\n")).collect();
    let sandbox = Sandbox::new(&[]);
    (0..30).for_each(|file| {
        sandbox.write(&format!("{file:02}.proto"), format!("syntax = 'proto3'; message M{file} {{\n{fields}}}"))
    });
    let text = sandbox.refused("janitor", "194 more in this file").stderr;
    assert!(text.lines().count() < 60 && text.contains("5400 more like this, in 03.proto"), "{text}");
    assert_eq!(sandbox.run("janitor --format json").json()["findings"].as_array().unwrap().len(), 6000);
}
