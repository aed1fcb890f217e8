//! What rewriting commands say about the project's tools.

use crate::support::Sandbox;
use crate::support::oracle::product;

const PLAIN: &str = "syntax = 'proto3';\npackage home;\nmessage Lamp {\n  string room = 1;\n}\n";
const OPTIONAL: &str = "syntax = 'proto3';\npackage home;\nmessage Dial {\n  optional int32 level = 1;\n}\n";

fn template(plugins: &[&str]) -> String {
    plugins
        .iter()
        .fold("version: v2\nplugins:\n".to_owned(), |text, plugin| text + &format!("  - {{{plugin}, out: gen}}\n"))
}

#[test]
fn a_silent_change_of_data_refuses_only_its_files_until_the_flags_cover_it() {
    let sandbox = Sandbox::new(&[("lamp.proto", PLAIN), ("dial.proto", OPTIONAL)]);
    sandbox.write("buf.gen.yaml", template(&["local: protoc-gen-ts_proto"]));
    let said = sandbox.refused("upgrade --to 2024", "field `home.Dial.level`: with ts-proto").stderr;
    assert!(
        said.contains("dial.proto:4:18") && said.contains("buf.gen.yaml:3") && said.contains("1 refused"),
        "{said}"
    );
    sandbox.refused("upgrade --to 2024 --allow-unsafe-wire", "--allow-unsafe-json");

    sandbox.ok("upgrade --to 2024 --ignore-tool ts-proto --emit-spec plan.txtpb");
    sandbox.refused("apply plan.txtpb", "with ts-proto");
    let said = sandbox.ok("upgrade --to 2024 --allow-unsafe-wire --allow-unsafe-json").stderr;
    assert!(said.contains("warning: with ts-proto") && said.contains("home.Dial.level"), "{said}");
    sandbox.refused("downgrade --to proto3", "with ts-proto");
}

#[test]
fn lists_keep_their_encoding_for_a_tool_that_reads_it_on_fields() {
    let lists = "syntax = 'proto3'; message M { repeated int32 a = 1 [packed = false]; repeated int32 b = 2 [packed = false]; }";
    let sandbox = Sandbox::new(&[("m.proto", lists), ("buf.gen.yaml", &template(&["local: protoc-gen-ts_proto"]))]);
    sandbox.ok("upgrade --to 2023");
    assert_eq!(sandbox.text("m.proto").matches("EXPANDED").count(), 2);
    sandbox.ok("janitor --check");
    assert_eq!(sandbox.run("janitor --check --ignore-tool ts-proto").status, 1);
}

#[test]
fn a_tool_that_rejects_the_edition_ends_the_run_as_a_step() {
    let sandbox = Sandbox::new(&[("lamp.proto", PLAIN)]);
    sandbox.write(
        "buf.gen.yaml",
        template(&["remote: 'buf.build/protocolbuffers/go:v1.36.9'", "local: protoc-gen-prost"]),
    );
    let said = sandbox.ok("upgrade --to 2024 --lang go,cpp --diff").stderr;
    let steps: Vec<&str> = said.split("Before the project builds again:\n").nth(1).unwrap().lines().collect();
    assert_eq!(steps.len(), 3, "{said}");
    assert!(
        steps[0]
            .contains("from 1.36.9 to 1.36.11 in buf.gen.yaml:3, for the import of google/protobuf/cpp_features.proto")
    );
    assert!(steps[1].contains("prost in buf.gen.yaml:4"));
    assert!(steps[2].contains("would take prost out of the way"));
    assert!(!sandbox.ok("upgrade --to 2024 --lang go --diff").stderr.contains("raise"));

    let json = sandbox.ok("upgrade --to 2024 --lang go --format json").json();
    let step = json["findings"].as_array().unwrap().iter().find(|it| it["code"] == "generator").unwrap();
    assert_eq!(
        (&step["severity"], &step["path"], &step["line"]),
        (&"warning".into(), &"buf.gen.yaml".into(), &4.into())
    );
    assert!(!sandbox.ok("downgrade --to proto3").stderr.contains("Before the project"));
}

#[test]
fn an_unknown_tool_or_version_is_a_note_that_points_to_the_proof() {
    let sandbox = Sandbox::new(&[("lamp.proto", PLAIN)]);
    let said = sandbox.ok("upgrade --to 2024 --lang go --tool protoc-gen-ours --tool protoc-gen-go").stderr;
    assert!(said.starts_with("note: cannot tell") && said.contains("--prove") && !said.contains("warning"), "{said}");
    assert!(said.contains("protoc-gen-ours (not known)") && said.contains("protoc-gen-go (has to be 1.36.9"), "{said}");
}

#[test]
fn the_protoc_that_is_named_fits_the_languages_and_imports() {
    let sandbox =
        Sandbox::new(&[("hue.proto", "syntax = 'proto2'; option php_namespace = 'Home'; enum Hue { RED = 0; }")]);
    for (flags, protoc) in
        [("2023 --lang cpp", 27), ("2023 --lang go", 29), ("2023 --lang php", 34), ("2024", 32), ("2026", 36)]
    {
        let json = sandbox.run(&format!("upgrade --check --format json --to {flags}")).json();
        assert_eq!(json["summary"]["protoc"], protoc, "{flags}");
    }
    assert!(sandbox.ok("upgrade --to 2024").stderr.contains("protoc 32 or later (34 to generate php)"));
}

#[test]
fn file_options_add_languages_to_a_template_for_all_its_files_but_vendored_ones_do_not() {
    let sandbox = Sandbox::new(&[("lamp.proto", PLAIN), ("buf.gen.yaml", &template(&["protoc_builtin: python"]))]);
    sandbox.write("third_party/x.proto", "syntax = 'proto3'; option go_package = 'x';");
    sandbox.write("note.proto", "syntax = 'proto3'; // option cc_enable_arenas = true;");
    let diff = |flags: &str| sandbox.ok(&format!("upgrade --to 2024 --diff --exclude note.proto {flags}")).stdout;
    assert!(!sandbox.ok("upgrade --to 2024 --diff").stdout.contains("features.proto"));
    sandbox.write("room.proto", "syntax = 'proto3'; option java_package = 'home'; import 'lamp.proto';");
    assert!(diff("").contains("nest_in_file_class") && !diff("--lang python").contains("nest_in_file_class"));
}

#[test]
fn a_hint_of_go_costs_no_run_time_import_in_2023() {
    let sandbox = Sandbox::new(&[("hue.proto", "syntax = 'proto2'; option go_package = 'x'; enum Hue { RED = 0; }")]);
    sandbox.write("buf.gen.yaml", template(&["protoc_builtin: python"]));
    let ran = sandbox.ok("upgrade --to 2023 --diff");
    assert!(!ran.stdout.contains("go_features") && ran.stderr.contains("2023 keeps Go only"), "{ran:?}");
    assert!(sandbox.ok("upgrade --to 2024 --diff").stdout.contains("legacy_unmarshal_json_enum"));
}

#[test]
fn annotations_show_their_tool() {
    let sandbox = Sandbox::new(&[(
        "lamp.proto",
        "syntax = 'proto3';\nimport 'gogoproto/gogo.proto';\nimport 'buf/validate/validate.proto';",
    )]);
    let said = sandbox.ok("upgrade --to 2024").stderr;
    assert!(said.contains("gogo in lamp.proto:2") && !said.contains("protoc-gen-validate"), "{said}");
}

#[test]
fn fatal_warnings_are_a_step_exactly_when_protoc_warns() {
    let open = ("open.proto", "syntax = 'proto3'; enum Open { ZERO = 0; }");
    let schemas = [
        "import 'open.proto'; message M { optional Open open = 1; }",
        "option java_string_check_utf8 = true; message M { optional string s = 1; }",
        "enum Hue { RED = 0; }",
        "message M { optional int32 a = 1; }",
        "message M { option deprecated_legacy_json_field_conflicts = true; optional int32 a_b = 1; optional int32 aB = 2; }",
    ];
    let mut warned = 0;
    for schema in schemas {
        for flags in [
            "2023 --lang cpp",
            "2023 --lang java",
            "2023 --lang go",
            "2024 --lang cpp",
            "2024 --lang java",
            "2024 --lang go",
        ] {
            let sandbox = Sandbox::new(&[open, ("m.proto", &format!("syntax = 'proto2'; {schema}"))]);
            sandbox.write("gen.sh", "protoc --fatal_warnings -o set.binpb m.proto open.proto\n");
            let is_step =
                sandbox.ok(&format!("upgrade --to {flags}")).stderr.contains("drop `--fatal_warnings` in gen.sh:1");
            let warns =
                product(sandbox.root(), "--descriptor_set_out", &["--fatal_warnings"], &["m.proto".into()]).is_err();
            assert_eq!(is_step, warns, "{flags}: {schema}");
            warned += usize::from(warns);
        }
    }
    assert!(warned >= 6);
}

#[test]
fn an_old_copy_of_a_shipped_file_is_a_step_unless_it_is_a_fixture_or_will_do() {
    let old = "syntax = 'proto2'; package google.protobuf; message FileOptions {}";
    let current =
        std::fs::read_to_string(protoc_bin_vendored::include_path().unwrap().join("google/protobuf/descriptor.proto"))
            .unwrap();
    let of_2023 = current.replace("field_presence", "presence");
    for (folder, copy, step) in [
        ("deps", old, "before editions"),
        ("deps", &of_2023, "lacks the feature `field_presence`"),
        ("deps", &current.replace("IMPLICIT = 2;", ""), "IMPLICIT"),
        ("deps", &current, ""),
        ("testdata", old, ""),
    ] {
        let sandbox = Sandbox::new(&[
            (".git/HEAD", ""),
            ("api/lamp.proto", PLAIN),
            (&format!("{folder}/google/protobuf/descriptor.proto"), copy),
        ]);
        let said = sandbox.ok("upgrade --to 2024 api").stderr;
        assert!(said.contains("update or delete") != step.is_empty() && said.contains(step), "{said}");
    }
}

#[test]
fn bazel_is_told_the_attribute_and_labels_and_gets_commands() {
    let sandbox = Sandbox::new(&[("api/lamp.proto", PLAIN), ("loose/dial.proto", OPTIONAL)]);
    assert!(!sandbox.ok("upgrade --to 2024 --lang go --diff").stderr.to_lowercase().contains("bazel"));
    sandbox.refused("upgrade --to 2024 --emit-buildozer edits", "needs a Bazel project");
    sandbox.write("MODULE.bazel", "");
    sandbox.write("api/BUILD", "proto_library(name = 'lamp', srcs = ['lamp.proto'])");
    let said = sandbox.ok("upgrade --to 2024 --lang go --emit-buildozer edits").stderr;
    assert!(
        said.contains("add to `option_deps` of each file's `proto_library`: @protobuf//:go_features_proto (2 files)"),
        "{said}"
    );
    assert!(
        said.contains("no Bazel rule was found for this file, so the commands leave it out\n--> loose/dial.proto"),
        "{said}"
    );
    let add = "add option_deps @protobuf//:go_features_proto|//api:lamp\n";
    assert_eq!(sandbox.text("edits"), add);
    sandbox.ok("upgrade --to 2024 --emit-buildozer afterwards");
    assert_eq!(sandbox.text("afterwards"), add);
    sandbox.ok("downgrade --to proto3 --lang go --emit-buildozer edits");
    assert_eq!(sandbox.text("edits"), add.replace("add", "remove"));
}

#[test]
fn a_range_is_too_old_only_if_all_of_it_is_and_a_step_names_the_manifest() {
    let with = |range: &str| {
        let manifest = format!("{{\"devDependencies\": {{\n\"@bufbuild/protoc-gen-es\": \"{range}\"}}}}");
        Sandbox::new(&[("lamp.proto", PLAIN), ("package.json", &manifest)])
    };
    assert_eq!(["^1.10.0", "^2.1.0", "2.1.0"].map(|range| with(range).run("doctor --to 2024").status), [1, 0, 1]);
    let locked = with("^2.1.0");
    locked
        .write("package-lock.json", r#"{"packages": {"node_modules/@bufbuild/protoc-gen-es": {"version": "2.1.0"}}}"#);
    let said = locked.ok("upgrade --to 2024").stderr;
    assert!(said.contains("raise protoc-gen-es from 2.1.0") && said.contains("in package.json:2"), "{said}");
}

#[test]
fn an_option_for_another_language_brings_no_warning_where_tools_were_found() {
    let sandbox = Sandbox::new(&[("dial.proto", &format!("{OPTIONAL}option go_package = 'x';"))]);
    assert!(sandbox.ok("upgrade --to 2024 --diff").stderr.contains("EmitUnpopulated"));
    sandbox.write("gen.sh", "protoc --cpp_out=. dial.proto");
    assert!(!sandbox.ok("upgrade --to 2024 --diff").stderr.contains("warning"));
}

#[test]
fn a_quirk_is_worded_for_the_move_and_packing_counts_as_data() {
    let sandbox =
        Sandbox::new(&[("m.proto", "message M { optional int32 a = 1; repeated int32 b = 2 [packed = true]; }")]);
    let said = sandbox.ok("upgrade --to proto3 --lang java --diff").stderr;
    assert!(said.contains("with protobuf-java, in proto2,"), "{said}");
    sandbox.refused("upgrade --to 2023 --tool protobuf-codegen@3.7.2", "field `M.b`: with protobuf-codegen");
    sandbox.ok("upgrade --to 2023 --tool protobuf-codegen@4.34");
}

/// A sandbox with `m.proto`, which has the `syntax` and a message `M` with the `fields`.
fn with_fields(syntax: &str, fields: &str) -> Sandbox {
    Sandbox::new(&[("m.proto", &format!("syntax = '{syntax}';\nmessage M {{ {fields} }}\n"))])
}

#[test]
fn php_s_packing_is_kept_by_spelling_or_refused() {
    let lists = "repeated int32 a = 1 [packed = false]; repeated int32 b = 2 [packed = false];";
    for (language, settings) in [("php", 2), ("ruby", 1)] {
        let sandbox = with_fields("proto3", lists);
        sandbox.ok(&format!("upgrade --to 2024 --lang {language}"));
        assert_eq!(sandbox.text("m.proto").matches("EXPANDED").count(), settings);
    }
    let with_option = ("proto3", "repeated int32 a = 1 [packed = true, deprecated = true];");
    for (syntax, field) in [with_option, ("proto2", "repeated int32 a = 1;")] {
        let sandbox = with_fields(syntax, field);
        sandbox.refused("upgrade --to 2024 --lang php", "field `M.a`: with google/protobuf for PHP");
        sandbox.ok("upgrade --to 2024 --lang php --allow-unsafe-wire --diff");
        sandbox.write("m.proto", sandbox.text("m.proto") + "option php_namespace = 'Home';\n");
        assert!(sandbox.ok("upgrade --to 2024").stderr.contains("warning: with google/protobuf for PHP"));
    }
    with_fields("proto2", "repeated int32 a = 1 [packed = true]; repeated string b = 2;")
        .ok("upgrade --to 2024 --lang php");
}

#[test]
fn php_s_clear_is_named_for_optional_scalars() {
    let said = |fields: &str| with_fields("proto3", fields).ok("upgrade --to 2023 --lang php").stderr;
    let warned = said("optional int32 a = 1; optional M b = 2;");
    assert!(warned.contains("`clear()`") && warned.contains("1 `optional` field: M.a"), "{warned}");
    assert!(!said("int32 a = 1; optional M b = 2;").contains("`clear()`"));
}

#[test]
fn csharp_s_wrappers_are_named_when_they_leave_proto3() {
    let said = |syntax: &str, language: &str| {
        let fields = "optional google.protobuf.BoolValue a = 1; repeated google.protobuf.BytesValue b = 2; \
            map<int32, google.protobuf.StringValue> c = 3; optional Int32Value d = 4; message Int32Value {}";
        let sandbox = with_fields(syntax, fields);
        sandbox.write("m.proto", sandbox.text("m.proto") + "import 'google/protobuf/wrappers.proto';\n");
        sandbox.ok(&format!("upgrade --to 2024 --lang {language}")).stderr
    };
    let warned = said("proto3", "csharp");
    assert!(warned.contains("IsInitialized") && warned.contains("3 wrapper fields: M.a, M.b, M.c"), "{warned}");
    assert!(![said("proto2", "csharp"), said("proto3", "java")].concat().contains("IsInitialized"));
}

#[test]
fn map_entries_keep_their_presence_for_python_or_are_named() {
    let fields = "map<int32, int32> a = 1; optional int32 b = 2;";
    for (flags, is_kept) in [("--lang python", true), ("--tool grpcio-tools", true), ("--lang ruby", false)] {
        let sandbox = with_fields("proto3", fields);
        assert!(!sandbox.ok(&format!("upgrade --to 2023 {flags}")).stderr.contains("map entries"));
        assert_eq!(sandbox.text("m.proto").contains("option features.field_presence = IMPLICIT"), is_kept, "{flags}");
    }
    let sandbox = with_fields("proto3", fields);
    sandbox.ok("upgrade --to 2023 --lang python");
    sandbox.ok("janitor --check --lang python");
    assert_eq!(sandbox.run("janitor --check --lang ruby").status, 1);
    sandbox.write("buf.gen.yaml", template(&["protoc_builtin: python"]));
    sandbox.ok("janitor --check");
    sandbox.write("buf.gen.yaml", template(&["protoc_builtin: ruby"]));
    assert_eq!(sandbox.run("janitor --check").status, 1);

    let said = with_fields("proto2", fields).ok("upgrade --to proto3 --lang python").stderr;
    assert!(said.contains("in proto2, map entries have presence") && said.contains("1 map: M.a"), "{said}");
}
