use std::collections::BTreeSet;
use std::sync::Arc;

use super::*;
use crate::engine::constructs::{Construct, respelt};
use crate::engine::features::{FeatureCatalog, Language, Model, interface};
use crate::engine::schema::{FileId, ImportLookup, ImportScope, Imports, Interface};
use crate::engine::syntax::{Document, Edition};
use crate::engine::words::Word;

const GO_FEATURES: &str = "google/protobuf/go_features.proto";
const CPP_FEATURES: &str = "google/protobuf/cpp_features.proto";

fn version(text: &str) -> Version {
    Version::parse(text).unwrap()
}

fn range(text: &str) -> VersionRange {
    VersionRange::parse(RangeNotation::Poetry, text).unwrap()
}

fn tool(name: &str) -> &'static Tool {
    Tool::named(name).unwrap()
}

fn acceptance(name: &str, at: &str, edition: Edition, imports: &[&str]) -> Acceptance {
    tool(name).acceptance(&range(at), edition, imports)
}

fn too_old(needs: &str, import: Option<&'static str>) -> Acceptance {
    Acceptance::TooOld { needs: version(needs), import }
}

#[test]
fn versions_compare_by_number() {
    assert!(version("1.36.9") < version("1.36.11") && version("0.4.9") < version("0.4.9.1"));
    assert_eq!(version("v1.34"), version("1.34.0"));
    assert_eq!(version(" 4.32.0-RC1").to_string(), "4.32.0");
    assert_eq!(version("2.x").parts(), [2]);
    for text in ["", "latest", "v", "1..2", ".5", "99999999999999999999"] {
        assert_eq!(Version::parse(text), None, "{text}");
    }
}

#[test]
fn acceptance_goes_by_version_and_imports() {
    assert_eq!(acceptance("protoc-gen-go", "1.36.8", Edition::E2024, &[]), too_old("1.36.9", None));
    assert_eq!(acceptance("protoc-gen-go", "1.36.9", Edition::E2024, &[GO_FEATURES]), Acceptance::Accepts);
    let imports = [GO_FEATURES, CPP_FEATURES];
    assert_eq!(acceptance("protoc-gen-go", "1.36.9", Edition::E2024, &imports), too_old("1.36.11", Some(CPP_FEATURES)));
    assert_eq!(acceptance("protoc-gen-go", "1.30", Edition::E2024, &imports), too_old("1.36.11", None));
    assert_eq!(
        acceptance("protoc-gen-go", "", Edition::E2023, &[]),
        Acceptance::Unconfirmed { needs: version("1.34") }
    );
    assert_eq!(
        acceptance("protobufjs", "8.8.1", Edition::E2023, &[GO_FEATURES]),
        Acceptance::Rejects { import: Some(GO_FEATURES) }
    );
    assert_eq!(acceptance("protobufjs", "8.8.1", Edition::E2024, &[GO_FEATURES]), Acceptance::Accepts);
    assert_eq!(acceptance("Bazel", "", Edition::E2023, &[]), Acceptance::Accepts);
}

#[test]
fn a_rejection_covers_later_editions_and_only_the_versions_looked_into() {
    assert_eq!(acceptance("prost", "0.14", Edition::E2026, &[]), Acceptance::Rejects { import: None });
    assert_eq!(acceptance("prost", "0.14", Edition::Proto3, &[]), Acceptance::Accepts);
    assert_eq!(acceptance("grpc-web", "2.0.2", Edition::E2024, &[]), Acceptance::Rejects { import: None });
    assert_eq!(acceptance("grpc-web", "", Edition::E2024, &[]), Acceptance::Rejects { import: None });
    assert_eq!(acceptance("grpc-web", "3", Edition::E2024, &[]), Acceptance::Unknown);
    assert_eq!(acceptance("protoc-gen-grpc-java", "1.76", Edition::E2023, &[]), too_old("1.78", None));
    let between = acceptance("protoc-gen-grpc-java", "1.77", Edition::E2023, &[]);
    assert_eq!(between, Acceptance::Unconfirmed { needs: version("1.78") });
}

#[test]
fn a_range_is_too_old_only_if_all_of_it_is() {
    let of = |range: &str| acceptance("protoc-gen-es", range, Edition::E2024, &[]);
    assert_eq!(["<2", "^1.10", ">=2,<2.8"].map(of), [0; 3].map(|_| too_old("2.8", None)));
    assert_eq!(["^2.1", "<3", ">=1"].map(of), [0; 3].map(|_| Acceptance::Unconfirmed { needs: version("2.8") }));
    assert_eq!(["^2.8", "latest"].map(of), [Acceptance::Accepts, Acceptance::Accepts]);
    assert_eq!(acceptance("prost", "latest", Edition::E2024, &[]), Acceptance::Rejects { import: None });
}

#[test]
fn a_quirk_holds_between_its_versions() {
    let has = |name: &str, at: &str, construct: Construct| {
        tool(name).quirks_in(&range(at)).iter().any(|quirk| quirk.construct == construct)
    };
    assert_eq!(["2.3", "2.4", ""].map(|at| has("protoc-gen-es", at, Construct::RequiredMessage)), [true, false, false]);
    assert_eq!(["2.18", "2.19", ""].map(|at| has("ts-proto", at, Construct::RequiredScalar)), [false, true, true]);
    assert_eq!(["^2.9", "<2.18"].map(|at| has("ts-proto", at, Construct::RequiredScalar)), [true, false]);
}

#[test]
fn protoc_is_numbered_in_each_ecosystem_s_way() {
    for name in ["protoc", "protoc --java_out"] {
        assert_eq!(acceptance(name, "3.25.8", Edition::E2024, &[]), too_old("32", None));
        assert_eq!(acceptance(name, "4.31.1", Edition::E2024, &[]), too_old("32", None));
        assert_eq!(acceptance(name, "3.32.0", Edition::E2024, &[]), Acceptance::Accepts);
        assert_eq!(acceptance(name, "32.1", Edition::E2024, &[]), Acceptance::Accepts);
        assert_eq!(tool(name).format_version(&version("32"), Some(Ecosystem::Maven)), "4.32");
        assert_eq!(tool(name).format_version(&version("32"), Some(Ecosystem::Npm)), "32");
    }
}

#[test]
fn the_protoc_that_is_needed_follows_languages_and_imports() {
    assert_eq!(required_protoc(Edition::Proto3, &[Language::Php], &[]), None);
    assert_eq!(required_protoc(Edition::E2023, &[Language::Go, Language::Ruby], &[]), Some(27));
    assert_eq!(required_protoc(Edition::E2023, &[Language::Go], &[GO_FEATURES]), Some(29));
    assert_eq!(required_protoc(Edition::E2024, &[], &[GO_FEATURES]), Some(32));
    assert_eq!(required_protoc(Edition::E2023, &[Language::Php], &[GO_FEATURES]), Some(34));
    assert_eq!(required_protoc(Edition::E2026, &[Language::Php], &[]), Some(36));
    assert_eq!(Edition::UPGRADES.map(|it| required_protoc(it, &[], &[])), [None, Some(27), Some(32), Some(36)]);
    assert_eq!(Edition::UPGRADES.map(|it| required_protoc(it, &[], &[])), Edition::UPGRADES.map(Edition::first_protoc));
}

#[test]
fn tools_are_found_by_any_of_their_names() {
    let names = |ecosystem: Ecosystem, name: &str| -> Vec<&str> {
        Tool::known_as(ecosystem, name).iter().map(|tool| tool.name.as_str()).collect()
    };
    assert_eq!(names(Ecosystem::Nuget, "grpc.tools"), ["Grpc.Tools"]);
    assert_eq!(names(Ecosystem::Plugin, "ts")[0], "protobuf-ts");
    assert!(names(Ecosystem::Npm, "prost").is_empty());
    let namings =
        ["prost-build", "prost", "tonic-build", "serde"].map(|it| tool("prost").alias_kind(Ecosystem::Cargo, it));
    assert_eq!(namings, [Some(AliasKind::Own), Some(AliasKind::Library), Some(AliasKind::Wrapper), None]);
    assert_eq!((tool("protoc-gen-ts_proto"), tool("wire")), (tool("ts-proto"), tool("Wire")));
    assert_eq!(Tool::named("ts"), None);
}

#[test]
fn each_row_is_sound() {
    for row in Tool::all() {
        let name = &row.name;
        assert!(std::ptr::eq(tool(name), row), "{name} is there twice");
        let aliases: BTreeSet<(Ecosystem, &str)> = row.aliases().map(|(_, home, alias)| (home, alias)).collect();
        assert_eq!(aliases.len(), row.aliases().count(), "{name} has a name twice");
        assert!(row.implied || !aliases.is_empty(), "{name} cannot be found");
        assert!(!row.implied || !row.languages.is_empty(), "nothing implies {name}");
        assert_eq!(
            row.host_compiler().map(|host| host.kind),
            row.part_of.as_ref().map(|_| ToolKind::Compiler),
            "{name}"
        );

        let supports = Edition::UPGRADES.into_iter().filter_map(|edition| row.support(edition));
        let firsts: Vec<(bool, &Option<Version>)> = supports.map(|it| (it.since.is_none(), &it.since)).collect();
        assert!(firsts.is_sorted(), "{name} accepts a later edition before an earlier one");
        let can_reject = row.editions.values().any(|it| it.since.is_none() || !it.lacks.is_empty());
        assert_eq!(can_reject, row.remedy.is_some(), "{name} and its remedy");
        for (edition, support) in &row.editions {
            assert!(Edition::UPGRADES.contains(edition), "{name}");
            assert!(support.since.is_none() || support.rejected < support.since, "{name}");
            assert!(
                support.imports.values().all(|first| support.since.as_ref().is_some_and(|it| it < first)),
                "{name}"
            );
            assert!(support.evidence == Provenance::Run || row.source.is_some(), "{name} lacks a source");
        }
        for shipped in &row.feature_files {
            assert_eq!(row.kind, ToolKind::Compiler, "{name}");
            assert!(shipped.evidence == Provenance::Run || row.source.is_some(), "{name} lacks a source");
        }
        assert!(row.feature_files.is_sorted_by_key(|it| it.supplier.is_none()), "{name} hides an entry behind another");
        for quirk in &row.quirks {
            assert!(quirk.what.starts_with("in an edition, "), "{name}");
            assert!(quirk.effect != QuirkEffect::Data || !quirk.formats.is_empty(), "{name} refuses for no format");
            assert!(quirk.fixed.is_none() || quirk.after < quirk.fixed, "{name}");
        }
    }
}

#[test]
fn each_construct_has_a_quirk() {
    let named: BTreeSet<Construct> = Tool::all().iter().flat_map(|it| &it.quirks).map(|it| it.construct).collect();
    assert_eq!(Vec::from_iter(named), Construct::ALL);
}

struct NoImports;

impl Imports for NoImports {
    fn find(&self, _: &Interface, _: &str) -> ImportLookup {
        ImportLookup::Missing
    }

    fn document(&self, _: FileId) -> Option<Document> {
        None
    }
}

/// Lists the constructs that are spelt differently in a message with the body `old` and a message with the body `new`,
/// each as `CONSTRUCT: FIELD FIELD ..`.
fn respelt_constructs(old: (Edition, &str), new: (Edition, &str)) -> Vec<String> {
    let [old, new] = [old, new].map(|(edition, body)| {
        let keyword = if edition.is_legacy() { "syntax" } else { "edition" };
        let text = format!("{keyword} = \"{edition}\"; message Lamp {{ {body} }}");
        let document = Document::parse(text.into_bytes()).unwrap();
        let own = interface(FileId(0), "lamp.proto".to_owned(), &document.outline);
        (ImportScope::new(Arc::new(own), &NoImports), document)
    });
    let catalog = FeatureCatalog::default();
    let (old, new) = (Model::new(&old.1, &old.0, &catalog), Model::new(&new.1, &new.0, &catalog));
    let line = |(construct, elements): (Construct, Vec<_>)| {
        elements.into_iter().fold(format!("{construct}:"), |line, id| format!("{line} {}", old.outline[id].name))
    };
    let spelt: Vec<Construct> =
        Construct::ALL.iter().copied().filter(|it| *it <= Construct::InheritedEncoding).collect();
    respelt(&old, &new, &spelt, &NoImports).into_iter().map(line).collect()
}

#[track_caller]
fn assert_both_ways(legacy: (Edition, &str), upgraded: &str, expected: &[&str]) {
    assert_eq!(respelt_constructs(legacy, (Edition::E2023, upgraded)), expected);
    assert_eq!(respelt_constructs((Edition::E2023, upgraded), legacy), expected);
    assert!(respelt_constructs(legacy, legacy).is_empty());
    assert!(respelt_constructs((Edition::E2023, upgraded), (Edition::E2024, upgraded)).is_empty());
}

#[test]
fn proto3_s_presence_is_sighted() {
    assert_both_ways(
        (
            Edition::Proto3,
            "optional int32 a = 1; optional Lamp b = 2; int32 c = 3; Lamp d = 4; oneof o { int32 e = 5; }",
        ),
        "int32 a = 1; Lamp b = 2; int32 c = 3 [features.field_presence = IMPLICIT]; Lamp d = 4; oneof o { int32 e = 5; }",
        &["proto3-optional: a", "proto3-optional-message: b", "synthetic-oneof: a b", "implicit-presence: c"],
    );
}

#[test]
fn proto2_stands_for_an_edition_in_a_move_to_proto3() {
    let body = "optional int32 a = 1; optional Lamp b = 2;";
    let expected = ["proto3-optional: a", "synthetic-oneof: a b"];
    assert_eq!(respelt_constructs((Edition::Proto2, body), (Edition::Proto3, body)), expected);
    let quirk = &tool("grpc-gateway").quirks[0];
    assert!(quirk.describe(Edition::Proto2, Edition::Proto3).starts_with("in proto2, a response"));
    assert_eq!(quirk.describe(Edition::E2024, Edition::Proto3), quirk.what);
}

#[test]
fn a_map_is_sighted_in_proto3_only() {
    let map = "map<int32, int32> a = 1;";
    assert_both_ways((Edition::Proto3, map), map, &["proto3-map: a"]);
    assert_both_ways((Edition::Proto2, map), map, &[]);
}

#[test]
fn proto2_s_labels_and_defaults_are_sighted() {
    let required = "[features.field_presence = LEGACY_REQUIRED]";
    let rest = "extensions 9; extend Lamp { LABEL int32 x = 9; }";
    let optional =
        "LABEL int32 c = 3 [default = 7]; LABEL float d = 4 [default = 0.0]; LABEL string e = 5 [default = ''];";
    assert_both_ways(
        (
            Edition::Proto2,
            &format!("required int32 a = 1; required Lamp b = 2; {optional} {rest}").replace("LABEL", "optional"),
        ),
        &format!("int32 a = 1 {required}; Lamp b = 2 {required}; {optional} {rest}").replace("LABEL", ""),
        &[
            "proto2-optional: c d e",
            "proto2-optional-scalar: c d e",
            "required-scalar: a",
            "required-message: b",
            "default: c",
        ],
    );
}

#[test]
fn a_default_counts_unless_it_is_zero_or_in_a_oneof() {
    let body = "enum E { ON = 1; OFF = 0; } LABEL E a = 1 [default = ON]; LABEL E b = 2 [default = OFF]; \
        LABEL bool c = 3 [default = false]; LABEL int32 d = 4 [default = 0x0]; oneof o { int32 e = 5 [default = 7]; }";
    let respelt_constructs = respelt_constructs(
        (Edition::Proto2, &body.replace("LABEL", "optional")),
        (Edition::E2023, &body.replace("LABEL", "")),
    );
    assert_eq!(respelt_constructs.last().unwrap(), "default: a");
}

#[test]
fn groups_are_sighted_though_their_elements_move() {
    let delimited = "[features.message_encoding = DELIMITED]";
    assert_both_ways(
        (Edition::Proto2, "oneof o { group Arm = 1 { repeated Lamp a = 1; } group WallArm = 2 {} }"),
        &format!(
            "message Arm {{ repeated Lamp a = 1; }} message WallArm {{}} \
             oneof o {{ Arm arm = 1 {delimited}; WallArm wallarm = 2 {delimited}; }}"
        ),
        &["group: arm wallarm", "camel-case-group: wallarm"],
    );
}

#[test]
fn an_encoding_is_sighted_only_where_it_looks_different() {
    let field = |options: &str| format!("repeated int32 a = 1 {options}; repeated string b = 2;");
    let (bare, expanded) = (field(""), field("[features.repeated_field_encoding = EXPANDED]"));
    assert_both_ways((Edition::Proto2, &bare), &expanded, &[]);
    assert_both_ways((Edition::Proto2, &field("[packed = true]")), &bare, &["packed: a"]);
    assert_both_ways((Edition::Proto3, &field("[json_name = 'z']")), &field("[json_name = 'z']"), &["packed: a"]);
    let with_option = field("[packed = true, deprecated = true]");
    assert_both_ways(
        (Edition::Proto3, &with_option),
        &field("[deprecated = true]"),
        &["packed: a", "inherited-encoding: a"],
    );

    let pinned = field("[features.enforce_naming_style = STYLE_LEGACY]");
    assert_eq!(
        respelt_constructs((Edition::Proto3, &bare), (Edition::E2024, &pinned)),
        ["packed: a", "inherited-encoding: a"]
    );

    let between = |old: &str, new: &str| respelt_constructs((Edition::E2023, old), (Edition::E2023, new));
    assert!(between(&bare, &expanded).is_empty(), "that change was asked for");
    assert_eq!(between(&field("[features.repeated_field_encoding = PACKED]"), &bare), ["inherited-encoding: a"]);
}
