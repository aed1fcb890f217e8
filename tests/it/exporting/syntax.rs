//! What the files of a copy say.

use protolift::{Edition, Language, Source};

use super::{BERTH, SHIP, assert_says, descriptors, exported, port};
use crate::agreement::batch::{Tree, by_schema};
use crate::support::oracle::differences;
use crate::support::schemas::{Variety, schema};
use crate::support::{Sandbox, read_tree};

#[test]
fn the_copy_has_the_descriptors_of_the_originals_after_every_edition_and_the_janitor() {
    for edition in ["2023", "2024", "2026"] {
        let sandbox = port(&[]);
        let before = descriptors(&sandbox.path("proto"));
        for command in [&format!("upgrade --to {edition}"), "janitor", "export"] {
            sandbox.ok(command);
        }
        assert!(descriptors(&sandbox.path("old")) == before, "{edition}");
        assert_eq!([sandbox.text("old/port/berth.proto"), sandbox.text("old/port/ship.proto")], [BERTH, SHIP]);
    }
}

#[test]
fn optional_stays_on_a_message_field_only_for_a_copy_that_can_say_it() {
    let mark = "Berth berth = 3 [features.field_presence = EXPLICIT];";
    assert_says(&exported(&[]).text("proto/port/ship.proto"), &[mark, "Berth home = 4;"]);
    for settings in ["", "[[export]]\nout = \"old\"\nto = 2023\n"] {
        let sandbox = port(&[("protolift.toml", settings)]);
        sandbox.ok("upgrade --to 2024");
        assert_says(&sandbox.text("proto/port/ship.proto"), &["Berth berth = 3;"]);
    }
}

#[test]
fn a_file_that_either_syntax_can_say_follows_its_package_and_then_its_neighbours() {
    let file =
        |syntax: &str, package: &str, body: &str| format!("syntax = \"{syntax}\";\npackage {package};\n{body}\n");
    let files = [
        ("proto/tide/a_other.proto", file("proto3", "moon", "message Phase { string name = 1; }")),
        ("proto/tide/either.proto", file("proto2", "tide", "message Level { optional int32 height = 1; }")),
        ("proto/tide/table.proto", file("proto2", "tide", "message Table { optional string place = 1; }")),
        ("proto/wind/either.proto", file("proto2", "gust", "message Gust { optional int32 knots = 1; }")),
        ("proto/wind/rose.proto", file("proto2", "wind", "enum Rose { NORTH = 1; }")),
        ("proto/wind/calm/empty.proto", file("proto2", "calm", "")),
        ("proto/wind/vane.proto", file("proto3", "wind", "message Vane { optional Vane next = 1; }")),
        ("proto/alone/either.proto", file("proto3", "alone", "message Buoy { optional int32 number = 1; }")),
        (
            "proto/user/either.proto",
            file("proto2", "user", "import \"tide/table.proto\";\nmessage Use { optional tide.Table table = 1; }"),
        ),
    ];
    let sandbox = exported(&files.iter().map(|(name, text)| (*name, text.as_str())).collect::<Vec<(&str, &str)>>());
    for (name, text) in files {
        assert_eq!(sandbox.text(&name.replace("proto/", "old/")).lines().next(), text.lines().next(), "{name}");
    }
}

const NATIVE: &str = "\
edition = \"2024\";

package port;

import option \"google/protobuf/go_features.proto\";
import option \"zig_features.proto\";

option features.(pb.go).api_level = API_HYBRID;

local message Crane {
  string name = 1 [features.(zig).sentinel = true];
}
";

const ZIG: &str = "\
syntax = \"proto2\";
import \"google/protobuf/descriptor.proto\";
extend google.protobuf.FeatureSet { optional Zig zig = 9995; }
message Zig {
  optional bool sentinel = 1 [
    targets = TARGET_TYPE_FIELD,
    feature_support = { edition_introduced: EDITION_2023 },
    edition_defaults = { edition: EDITION_LEGACY, value: \"false\" }
  ];
}
";

#[test]
fn a_schema_written_in_an_edition_loses_what_only_other_generators_read() {
    let sandbox = Sandbox::new(&[("proto/crane.proto", NATIVE), ("lib/zig_features.proto", ZIG)]);
    let command = "export --out old -I proto -I lib proto";
    let ran = sandbox.ok(command);
    assert_says(
        &ran.stderr,
        &["goes without `(pb.go).api_level`", "without `(pb.cpp).string_type`", "without `(zig).sentinel`"],
    );
    let copy = sandbox.text("old/crane.proto");
    assert_says(&copy, &["syntax = \"proto3\";", "\nmessage Crane {\n  optional string name = 1;\n}"]);
    assert!(!copy.contains("import") && !descriptors(&sandbox.path("old")).is_empty(), "{copy}");

    assert_says(&sandbox.ok(&format!("{command} --lang python")).stderr, &["without `(pb.go).api_level`"]);
    sandbox.refused(&format!("{command} --lang go"), "--accept api_level");
    sandbox.ok(&format!("{command} --lang go --accept api_level"));
}

#[test]
fn a_copy_in_an_earlier_edition_imports_no_feature_file_of_protoc_s() {
    let text =
        NATIVE.replace("import option \"zig_features.proto\";\n", "").replace(" [features.(zig).sentinel = true]", "");
    let sandbox = Sandbox::new(&[("proto/crane.proto", &text)]);
    sandbox.ok("export --to 2023 --out old proto");
    let copy = sandbox.text("old/crane.proto");
    assert!(copy.starts_with("edition = \"2023\";") && !copy.contains("features"), "{copy}");
    assert!(!descriptors(&sandbox.path("old")).is_empty());
}

#[test]
fn a_feature_that_bears_on_data_goes_only_if_its_language_is_known_not_to_read_the_copy() {
    let flag = "syntax = \"proto3\";\nenum Flag { FLAG_NONE = 0; }\n";
    let mast = "edition = \"2023\";\nimport \"flag.proto\";\nmessage Mast { Flag flag = 1 [default = FLAG_NONE]; }\n";
    let sandbox = Sandbox::new(&[("flag.proto", flag), ("mast.proto", mast)]);
    sandbox.refused("export --out old", "legacy_closed_enum");
    sandbox.write("protolift.toml", "[[export]]\nout = \"old\"\ntools = [\"prost\"]\n");
    assert_says(&sandbox.ok("export").stderr, &["without `(pb.cpp).legacy_closed_enum`"]);
    assert!(sandbox.text("old/mast.proto").starts_with("syntax = \"proto2\";"));
}

#[test]
fn check_fails_on_a_source_that_has_come_to_use_what_no_syntax_can_say() {
    let sandbox = exported(&[]);
    let text = sandbox.text("proto/port/ship.proto");
    sandbox.write(
        "proto/port/ship.proto",
        text.replace("  Berth home", "  int32 masts = 5 [features.field_presence = LEGACY_REQUIRED];\n  Berth home"),
    );
    for command in ["export --check", "export"] {
        assert_says(&sandbox.refused(command, "neither syntax").stderr, &["port.Ship.name", "port.Ship.masts"]);
    }
}

#[test]
fn the_imports_that_the_copy_lacks_are_named() {
    let cargo = "syntax = \"proto3\";\nimport \"far/crate.proto\";\nimport \"unit.proto\";\nimport \"google/protobuf/any.proto\";\n\
        message Cargo { repeated far.Crate crates = 1; Unit unit = 2; google.protobuf.Any any = 3; string id = 4; }\n";
    let sandbox =
        Sandbox::new(&[("proto/cargo.proto", cargo), ("lib/unit.proto", "edition = \"2023\";\nmessage Unit {}\n")]);
    sandbox.ok("upgrade --to 2024 -I proto -I lib proto");
    let ran = sandbox.ok("export --out old -I proto -I lib proto");
    assert_says(
        &ran.stderr,
        &["2 imports from elsewhere: far/crate.proto, unit.proto", "unit.proto, which is in edition 2023"],
    );
    assert_eq!(sandbox.text("old/cargo.proto").replace("\n\n", "\n"), cargo);
}

#[test]
fn a_file_goes_where_its_importers_look_for_it_and_takes_its_options_along() {
    let sandbox = Sandbox::new(&[
        ("api/defs/hull.proto", "syntax = \"proto3\";\npackage yard.v1;\nmessage Hull { string id = 1; }\n"),
        ("api/defs/hull.options", "yard.v1.Hull.id max_size:8\n"),
        (
            "api/defs/dock.proto",
            "syntax = \"proto3\";\npackage yard.v1;\nimport \"hull.proto\";\nmessage Dock { Hull hull = 1; }\n",
        ),
    ]);
    sandbox.ok("export --out old");
    let names: Vec<String> = sandbox.files().into_keys().filter(|name| name.starts_with("old/")).collect();
    assert_eq!(names, ["old/.protolift-export", "old/dock.proto", "old/hull.options", "old/hull.proto"]);
}

#[test]
fn two_sources_with_one_import_path_are_refused() {
    let sandbox = Sandbox::new(&[("a/same.proto", "message A {}\n"), ("b/same.proto", "message B {}\n")]);
    sandbox.refused("export --out old a b", "would both be copied to same.proto");
}

#[test]
fn the_library_chooses_the_syntax_too() {
    let first_line =
        |source: Source| String::from_utf8(source.export().unwrap().text).unwrap().lines().next().map(String::from);
    let either = Source::new(
        "tug.proto",
        "edition = \"2023\";\npackage port;\nimport \"berth.proto\";\nmessage Tug { Berth at = 1; }\n",
    );
    assert_eq!(first_line(either.import("berth.proto", BERTH)).unwrap(), "syntax = \"proto2\";");
    let native = Source::new("tug.proto", "edition = \"2024\";\nmessage Tug { string name = 1; }\n");
    assert_eq!(first_line(native.clone()).unwrap(), "syntax = \"proto3\";");
    assert_says(&native.languages([Language::Cpp]).export().unwrap_err().to_string(), &["string_type = VIEW"]);
    assert_eq!(Source::new("berth.proto", BERTH).export().unwrap().text, BERTH.as_bytes());
}

#[test]
fn the_copy_of_any_upgraded_schema_means_what_the_original_did() {
    let seeds: u64 = std::env::var("SEEDS").map_or(60, |number| number.parse().unwrap());
    let files =
        (0..seeds).map(|seed| schema(seed, [Edition::Proto2, Edition::Proto3][seed as usize % 2], Variety::Sociable));
    // A second file may have been written in an edition, and need not have a copy.
    let schemas = by_schema(files.filter(|files| files.len() == 1).flatten().collect());
    let mut originals = Tree::new(schemas.values()).compile(schemas);
    originals.retain(|_, schema| schema.verdict.is_ok());

    let tree = Tree::new(originals.values().map(|schema| &schema.files));
    tree.0.write("protolift.toml", "import_roots = [\".\"]\n[[export]]\nout = \"old\"\n");
    let upgraded = tree.0.run("upgrade --to 2024 --keep-going --format json").json();
    assert!(upgraded["summary"]["changed"].as_u64().unwrap() > seeds / 3, "{upgraded}");
    let exported = tree.0.ok("export");
    assert!(!exported.stderr.contains("goes without"), "{}", exported.stderr);

    let copy = Tree(Sandbox::of(&read_tree(&tree.0.path("old"))));
    let copies = copy.compile(copy.schemas());
    assert_eq!(copies.len(), originals.len());
    for (name, original) in &originals {
        let (before, after) = (original.verdict.as_ref().unwrap(), copies[name].verdict.as_ref().unwrap());
        assert_eq!(differences(before, after), Vec::<String>::new(), "{name}");
    }
}
