//! The remedy of a refusal names only flags that the command has, and following it works.

use super::one_file;

/// The flags in each help line that a command printed, apart from those of another command that it names.
fn advised_flags(stderr: &str) -> Vec<&str> {
    let helps = stderr.lines().filter_map(|line| line.split_once("= help:")).map(|(_, help)| help);
    let quoted = helps.flat_map(|help| help.split('`').skip(1).step_by(2));
    quoted
        .filter(|text| text.starts_with('-'))
        .flat_map(|text| text.split(' '))
        .filter(|it| it.starts_with('-'))
        .collect()
}

#[test]
fn remedies_name_only_flags_of_the_command() {
    let closed = "syntax = \"proto2\"; enum Tone { LOW = 0; } message Bell { optional int32 a = 1 [default = 2]; }";
    let unknown = "edition = \"2023\"; import \"gone.proto\"; message Bell { Gone a = 1; }";
    let modify = r#"modify_feature { feature { name_part: "message_encoding" } enum_value: "DELIMITED" }"#;
    for (file, command, action) in [
        (closed, "upgrade --to proto3", ""),
        (closed, "apply s.txtpb", r#"upgrade_edition { edition: "proto3" }"#),
        (closed, "set enum_type=OPEN", ""),
        (unknown, "apply s.txtpb", modify),
        (unknown, "set message_encoding=DELIMITED", ""),
        (unknown, "downgrade --to proto3", ""),
    ] {
        let sandbox = one_file(file);
        sandbox.write("s.txtpb", format!("actions {{ {action} }}"));
        let said = sandbox.refused(command, "= help:").stderr;
        let help = sandbox.ok(&format!("{} --help", command.split(' ').next().unwrap())).stdout;
        let flags = advised_flags(&said);
        assert!(!flags.is_empty() && flags.iter().all(|flag| help.contains(flag)), "{command}: {said}");
    }
}

#[test]
fn the_upgrade_that_set_asks_for_is_enough() {
    let sandbox = one_file("syntax = \"proto3\"; enum Tone { LOW = 0; }");
    sandbox.refused("set large_enum=true", "`protolift upgrade --to 2024`");
    sandbox.ok("upgrade --to 2024");
    sandbox.ok("set large_enum=true");
}

#[test]
fn accept_is_not_offered_where_it_cannot_help() {
    let said =
        one_file("syntax = \"proto2\"; enum Tone { LOW = 1; }").refused("upgrade --to proto3 --lang cpp", "zero");
    assert!(!said.stderr.contains("--accept"), "{}", said.stderr);
}
