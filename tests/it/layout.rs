//! Comments keep what they document, and new text looks like the file that it goes into.

use prost::Message;
use prost_reflect::prost_types::FileDescriptorSet;
use protolift::Edition::{E2023, E2024, Proto2};
use protolift::{Edition, Language, Source};
use rayon::prelude::*;

use crate::support::oracle::protoc;
use crate::support::{Files, Ran, Sandbox};

fn upgraded(text: &str, edition: Edition, languages: &[Language]) -> String {
    let result = Source::new("sample.proto", text).languages(languages.iter().copied()).upgrade(edition);
    String::from_utf8(result.unwrap_or_else(|refusal| panic!("{refusal}\n{text}")).text).unwrap()
}

/// The members of a proto2 message after an upgrade.
#[track_caller]
fn members(before: &str) -> String {
    let text = format!("syntax = \"proto2\";\n\nmessage Crate {{\n{before}}}\n");
    let after = upgraded(&text, E2023, &[Language::Cpp]);
    after.split_once("message Crate {\n").unwrap().1.strip_suffix("}\n").unwrap().to_owned()
}

/// Every way to fill a gap with up to two comments.
fn fillings() -> Vec<String> {
    let (spaces, comments) = ([" ", "\n", "\n\n"], ["// @\n", "/* @ */"]);
    let pieces: Vec<String> = spaces.iter().flat_map(|space| comments.map(|it| format!("{space}{it}"))).collect();
    let pairs = pieces.iter().flat_map(|first| pieces.iter().map(move |second| format!("{first}{second}")));
    let runs: Vec<String> = pieces.iter().cloned().chain(pairs).collect();
    runs.iter().flat_map(|run| spaces.map(|space| format!("{run}{space}"))).collect()
}

/// Texts in which each `~` of `template` is filled in each way, and some with only one filled. Every comment has a number of its own.
fn variants(template: &str) -> Vec<String> {
    let (parts, fillings): (Vec<&str>, Vec<String>) = (template.split('~').collect(), fillings());
    let fill = |choice: &dyn Fn(usize) -> String| {
        let text: String = parts
            .iter()
            .enumerate()
            .map(|(gap, part)| if gap == 0 { part.to_string() } else { choice(gap) + part })
            .collect();
        text.split('@')
            .enumerate()
            .map(|(index, rest)| if index == 0 { rest.to_owned() } else { format!("note{index}{rest}") })
            .collect()
    };
    let mut texts: Vec<String> = Vec::new();
    for (index, filling) in fillings.iter().enumerate() {
        let only = 1 + index / 3 % (parts.len() - 1);
        texts.push(fill(&|gap| if gap == only { filling.clone() } else { "\n".into() }));
        texts.push(fill(&|gap| fillings[(index + 37 * gap) % fillings.len()].clone()));
    }
    texts
}

/// For each text, what protoc says each comment documents: the side, and the path in the descriptor.
fn documentation(texts: &[String]) -> Vec<Vec<(String, &'static str, Vec<i32>)>> {
    let own_package = |(index, text): (usize, &String)| {
        (format!("{index:05}.proto"), text.replace("yard", &format!("yard{index}")).into_bytes())
    };
    let files: Files = texts.iter().enumerate().map(own_package).collect();
    let sandbox = Sandbox::of(&files);
    sandbox.write("names", files.keys().map(|name| format!("{name}\n")).collect::<String>());
    let ran = Ran::of(protoc(sandbox.root()).args(["--include_source_info", "--descriptor_set_out=set", "@names"]));
    assert_eq!(ran.status, 0, "{:.2000}", ran.stderr);
    let set = FileDescriptorSet::decode(std::fs::read(sandbox.path("set")).unwrap().as_slice()).unwrap();
    let of_file = |file: prost_reflect::prost_types::FileDescriptorProto| {
        let mut found: Vec<(String, &str, Vec<i32>)> = Vec::new();
        for location in file.source_code_info.unwrap().location {
            // The edition has another number than the syntax.
            let path = if location.path == [14] { vec![12] } else { location.path.clone() };
            for (side, comment) in [("above", location.leading_comments()), ("after", location.trailing_comments())] {
                found.extend(comment.split_whitespace().map(|word| (word.to_owned(), side, path.clone())));
            }
        }
        found.sort();
        found
    };
    set.file.into_iter().map(of_file).collect()
}

/// Upgrades every variant of `template` and takes it back down. In both results, protoc has to give each comment to
/// what it did before. The comments on file options that go, whose paths start with 8, go to nothing.
fn assert_documentation_stays(template: &str) {
    let originals = variants(template);
    let up: Vec<String> = originals.par_iter().map(|text| upgraded(text, E2024, &[Language::Java])).collect();
    let downgraded = |text: &String| {
        let result = Source::new("sample.proto", text.as_str()).languages([Language::Java]).downgrade(Proto2);
        String::from_utf8(result.unwrap_or_else(|refusal| panic!("{refusal}\n{text}")).text).unwrap()
    };
    let down: Vec<String> = up.par_iter().map(downgraded).collect();
    let mut expected = documentation(&originals);
    assert!(expected.iter().filter(|found| !found.is_empty()).count() > originals.len() / 3);
    expected.iter_mut().for_each(|found| found.retain(|(.., path)| *path != [8, 10]));
    for results in [up, down] {
        for (index, found) in documentation(&results).iter().enumerate() {
            let (original, result) = (&originals[index], &results[index]);
            assert_eq!(*found, expected[index], "{original}\n--- became ---\n{result}");
            assert_eq!(result.matches("note").count(), original.matches("note").count(), "{result}");
        }
    }
}

#[test]
fn comments_around_a_group_document_what_they_did() {
    assert_documentation_stays(
        "package yard; message Crate {~optional group Lid = 1 {~}~optional group Tag = 2 {};~optional int32 mass = 3; }",
    );
}

#[test]
fn comments_around_a_group_that_moves_document_what_they_did() {
    assert_documentation_stays(
        "package yard; message Crate {~oneof load {~group Lid = 1 {}~group Tag = 2 {}~int32 mass = 3;~group Box = 4 {}~} }",
    );
    assert_documentation_stays(
        "package yard; message Crate { extensions 1 to 9; }~extend Crate {~optional group Lid = 1 {}~}",
    );
}

#[test]
fn comments_around_new_and_removed_statements_document_what_they_did() {
    assert_documentation_stays(
        "~package yard;~option java_multiple_files = true;~option java_package = 'a';~message Crate {}",
    );
    assert_documentation_stays(
        "package yard;~message Crate {~reserved 'lid', '2nd';~repeated int32 a = 1 [~packed = true~];~optional int32 b = 2; }",
    );
}

#[test]
fn the_last_comment_of_a_file_may_end_in_blanks_and_no_line_end() {
    let ends = ["", " ", "\t ", " \r", "\r  ", "  \n", "\n  "];
    let comments =
        ["  // One\n               // two", "  // One\n// two", "\n\n// One two", " // One two", " /* One two */"];
    let texts = comments.map(|comment| ends.map(|end| format!("syntax = 'proto2';\n\npackage yard;{comment}{end}")));
    let originals: Vec<String> = texts.concat();
    let results: Vec<String> = originals.iter().map(|text| upgraded(text, E2024, &[Language::Java])).collect();
    assert!(results.iter().all(|text| text.contains("One") && text.contains("two") && text.contains("option")));
    assert_eq!(documentation(&results), documentation(&originals));
}

#[test]
fn verify_notices_a_comment_that_comes_to_document_something() {
    let old = "syntax = 'proto3';\nmessage Crate {\n  reserved 2;\n\n  // Loose.\n\n  int32 mass = 1;\n}\n";
    for new in [old.replace("Loose.\n\n", "Loose.\n"), old.replace("2;\n\n", "2;\n")] {
        let sandbox = Sandbox::new(&[("old.proto", old), ("new.proto", &new)]);
        sandbox.ok("verify old.proto new.proto --lang cpp");
        let ran = sandbox.run("verify old.proto new.proto --lang cpp --comments");
        assert!(ran.status == 1 && ran.stdout.contains("Loose."), "{ran:?}");
    }
}

#[test]
fn a_table_closes_up_when_every_line_loses_its_label() {
    let before = "  optional int32  mass  = 1;   // Grams.\n  optional double depth = 20;  // Metres.\n";
    assert_eq!(members(before), "  int32  mass  = 1;   // Grams.\n  double depth = 20;  // Metres.\n");
}

#[test]
fn a_line_that_needs_no_change_holds_the_columns() {
    let before = "  optional int32  mass   = 1;  // Grams.\n  repeated Crate  crates = 2;  // Inside.\n";
    assert_eq!(
        members(before),
        "  int32           mass   = 1;  // Grams.\n  repeated Crate  crates = 2;  // Inside.\n"
    );
    let before = "\toptional int32\tmass\t= 1;\n\trepeated Crate\tcrates\t= 2;\n";
    assert_eq!(members(before), "\tint32\t\tmass\t= 1;\n\trepeated Crate\tcrates\t= 2;\n");
}

#[test]
fn comments_in_a_column_stay_in_it_on_their_own() {
    let before = "  optional int32 mass = 1;    // Grams.\n  repeated Crate crates = 2;  // Inside.\n";
    assert_eq!(members(before), "  int32 mass = 1;             // Grams.\n  repeated Crate crates = 2;  // Inside.\n");
}

#[test]
fn lines_that_happen_to_be_of_one_length_are_no_table() {
    let before = "  optional int32 mass = 1; // Grams.\n  repeated Crate more = 2; // Inside.\n";
    assert_eq!(members(before), "  int32 mass = 1; // Grams.\n  repeated Crate more = 2; // Inside.\n");
}

#[test]
fn a_list_that_outgrows_the_width_wraps_as_the_others_do() {
    let grows = "  required int64 serial_number_of_the_manufacturer = 2;\n  required int32 mass = 3 [default = 1000000, deprecated = true];\n";
    let result = |model: &str| members(&format!("{model}{grows}")).split_once("  int64 serial").unwrap().1.to_owned();
    let presence = "features.field_presence = LEGACY_REQUIRED";
    let block = format!("[\n    default = 1000000,\n    deprecated = true,\n    {presence}\n  ];\n");
    assert_eq!(
        result("  repeated Crate crates = 1\n      [deprecated = true];\n"),
        format!("_number_of_the_manufacturer = 2\n      [{presence}];\n  int32 mass = 3 {block}")
    );
    let under = " ".repeat(18);
    assert!(
        result("  repeated Crate crates = 1 [deprecated = true,\n                             lazy = false];\n")
            .ends_with(&format!("[default = 1000000,\n{under}deprecated = true,\n{under}{presence}];\n"))
    );
    assert!(result("").ends_with(&format!("[default = 1000000, deprecated = true, {presence}];\n")));
}

#[test]
fn a_file_that_shows_no_other_style_gets_the_lists_of_buf_format() {
    let presence = "features.field_presence = LEGACY_REQUIRED";
    assert_eq!(
        members("  required int32 mass = 1 [default = 3]; // Grams.\n"),
        format!("  int32 mass = 1 [\n    default = 3,\n    {presence}\n  ]; // Grams.\n")
    );
    assert_eq!(
        members("  required int32 mass = 1 [default = 3];  // Grams.\n"),
        format!("  int32 mass = 1 [default = 3, {presence}];  // Grams.\n")
    );
}

#[test]
fn a_project_with_a_buf_yaml_decides_where_the_file_has_no_such_list_and_a_spec_remembers() {
    let text = "syntax = \"proto2\";\n\nmessage Crate {\n  required int32 mass = 1 [default = 3];  // Grams.\n}\n";
    let project = Sandbox::new(&[("buf.yaml", "version: v2\n"), ("crate.proto", text)]);
    project.ok("upgrade --to 2023 --emit-spec plan.txtpb");
    project.ok("upgrade --to 2023");
    assert!(project.text("crate.proto").contains("[\n    default = 3,\n"), "{}", project.text("crate.proto"));

    let elsewhere = Sandbox::new(&[("crate.proto", text), ("plan.txtpb", &project.text("plan.txtpb"))]);
    elsewhere.ok("apply plan.txtpb");
    assert_eq!(elsewhere.text("crate.proto"), project.text("crate.proto"));
}

#[test]
fn a_comment_of_several_lines_moves_as_a_whole() {
    let before = "  optional int32 mass = 1;  // Grams,\n                            //   at most.\n  \
                  optional int32 size = 22;  /* Litres,\n                              * roughly. */\n";
    let after = "  int32 mass = 1;  // Grams,\n                   //   at most.\n  \
                 int32 size = 22;  /* Litres,\n                     * roughly. */\n";
    assert_eq!(members(before), after);
    let with_tabs = "\toptional int32 mass = 1;  // Grams,\n\t                          // at most.\n";
    assert_eq!(members(with_tabs), "\tint32 mass = 1;  // Grams,\n\t                 // at most.\n");

    let text = format!("syntax = \"proto2\";\n\nmessage Crate {{\n{before}}}\n").replace('\n', "\r\n");
    let up = upgraded(&text, E2023, &[Language::Cpp]);
    assert!(up.contains(&after.replace('\n', "\r\n")), "{up}");
    assert_eq!(Source::new("sample.proto", up).downgrade(Proto2).unwrap().text, text.as_bytes());
}

#[test]
fn the_comment_of_the_next_field_and_a_block_that_is_not_in_line_stay_put() {
    let before =
        "  optional int32 mass = 1;  // Grams.\n  // Litres.\n  optional int32 size = 22;  /* At\n  most. */\n";
    assert_eq!(members(before), before.replace("optional ", ""));
}

#[test]
fn a_project_that_runs_buf_format_gets_no_blank_line_among_its_options() {
    let text = "syntax = \"proto3\";\n\n// For the app.\noption java_package = \"yard\";\n\nmessage Crate {\n  int32 mass = 1;\n}\n";
    for (config, between) in [("notes.txt", "\n\n"), ("buf.yaml", "\n")] {
        let sandbox = Sandbox::new(&[(config, "version: v2\n"), ("crate.proto", text)]);
        sandbox.ok("upgrade --to 2023");
        assert!(sandbox.text("crate.proto").contains(&format!("IMPLICIT;{between}// For the app.")), "{config}");
        sandbox.ok("downgrade --to proto3");
        assert_eq!(sandbox.text("crate.proto"), text);
    }
}

#[test]
fn new_and_changed_lists_take_the_spacing_of_the_others() {
    let grows = "  required int32 mass = 2;  // Grams.\n";
    for (model, list) in [
        ("1 [ default = 3 ]", "2 [ features.field_presence = LEGACY_REQUIRED ]"),
        ("1[default = 3]", "2[features.field_presence = LEGACY_REQUIRED]"),
        ("1 [default=3]", "2 [features.field_presence=LEGACY_REQUIRED]"),
    ] {
        let after = members(&format!("  optional int32 size = {model};\n{grows}"));
        assert_eq!(after, format!("  int32 size = {model};\n  int32 mass = {list};  // Grams.\n"));
    }
    assert_eq!(
        members("  required int32 size = 1 [ default = 3,deprecated = true ];\n"),
        "  int32 size = 1 [ default = 3,deprecated = true,features.field_presence = LEGACY_REQUIRED ];\n"
    );
}

#[test]
fn the_author_s_settings_go_through_every_edition_and_back() {
    let text = "\
edition = \"2023\";

import \"google/protobuf/cpp_features.proto\";

option features.enum_type = CLOSED;
option features.field_presence = IMPLICIT;
option features.json_format = LEGACY_BEST_EFFORT;
option features.message_encoding = DELIMITED;
option features.repeated_field_encoding = PACKED;
option features.utf8_validation = NONE;

message Crate {
  option features.json_format = LEGACY_BEST_EFFORT;

  int32 mass = 1 [features.field_presence = EXPLICIT];
  string label = 2 [features.(pb.cpp).string_type = VIEW];
  string note = 3;
  Crate inner = 4 [features.field_presence = EXPLICIT];
}
";
    let sandbox = Sandbox::new(&[("crate.proto", text)]);
    for step in ["upgrade --to 2024", "upgrade --to 2026", "downgrade --to 2024"] {
        sandbox.ok(step);
        let now = sandbox.text("crate.proto");
        let mut settings = text.lines().filter(|line| line.contains("features."));
        assert!(settings.all(|line| now.lines().any(|it| it == line)), "after {step}:\n{now}");
    }
    sandbox.ok("downgrade --to 2023");
    assert_eq!(sandbox.text("crate.proto"), text);
    assert_eq!(sandbox.run("janitor --check").status, 1);
}

#[test]
fn a_file_without_types_comes_back_with_the_java_options_of_its_package() {
    for options in ["option java_package = \"yard\";\n\n", "option java_multiple_files = true;\n\n"] {
        let file =
            |rest: &str| format!("syntax = \"proto3\";\n\npackage yard;\n\n{options}{rest} {{\n  // Later.\n\n}}\n");
        let stranger = "syntax = \"proto3\";\npackage other;\noption java_multiple_files = false;\n";
        let (desk, lid) = (file("service Desk"), file("message Lid"));
        let sandbox = Sandbox::new(&[("a.proto", stranger), ("desk.proto", &desk), ("lid.proto", &lid)]);
        for order in [["desk.proto", "lid.proto"], ["lid.proto", "desk.proto"]] {
            sandbox.ok("upgrade --to 2024 desk.proto lid.proto");
            order.iter().for_each(|name| drop(sandbox.ok(&format!("downgrade --to proto3 {name}"))));
            assert_eq!(sandbox.text("desk.proto"), desk);
        }
    }
}

#[test]
fn a_list_that_shrinks_to_one_long_entry_goes_below_its_field() {
    let field = "  optional int64 serial_number_that_the_manufacturer_gave_to_it = 1\n      [json_name = \"serialNumberOfTheMaker\"];\n";
    let original =
        format!("syntax = \"proto3\";\n\nmessage Crate {{\n{field}  int32 a = 2;  // A.\n  int32 b = 3;\n}}\n");
    let sandbox = crate::support::Sandbox::new(&[("crate.proto", &original)]);
    sandbox.ok("upgrade --to 2023");
    assert!(sandbox.text("crate.proto").contains("= 1 [\n"), "{}", sandbox.text("crate.proto"));
    sandbox.ok("downgrade --to proto3");
    assert_eq!(sandbox.text("crate.proto"), original);
}
