//! protolift accepts the awkward files that protoc accepts, and refuses the ones that it rejects.

use protolift::{Edition, Source};

use crate::support::Sandbox;
use crate::support::oracle::product;

const OPTIONS: &str = "import 'google/protobuf/descriptor.proto'; import 'google/protobuf/any.proto';
    message O { optional float f = 1; repeated O o = 2; repeated string s = 3; optional google.protobuf.Any any = 4; extensions 9; }
    extend O { optional int32 x = 9; }
    extend google.protobuf.FileOptions { optional O o = 50000; optional double d = 50001; }";

fn protoc_accepts(text: &str) -> bool {
    product(Sandbox::new(&[("a.proto", text)]).root(), "--descriptor_set_out", &[], &["a.proto".into()]).is_ok()
}

#[test]
fn whatever_protoc_accepts_is_upgraded() {
    let plain = [
        ";;; message M {;}; enum E {; A = 0 ;} service S {; rpc R(M) returns (M) {;} }",
        "enum E { reserved -5 to -1, 7 to max; reserved '1', '_x', 'a' \"b\"; A = - 0x6; max = 02; to = 1; }",
        "message M { optional int32 message = 1; optional int32 option = 2; optional M optional = 3; repeated M map = 4; }",
        "message M { optional.M a = 1; repeated . M b = 2; extensions 5; } extend.M { optional M c = 5; }",
        "package a . b; message M { optional a/**/.//\nb . M m/**/=/**/1/**/; }",
        "message M {} service S { rpc stream(stream.M) returns (stream M); rpc returns(M) returns (.M); }",
        "message M { optional double a = 1 [default = -inf]; optional float b = 2 [default = .5e-3]; optional float c = 3 [default = 1.E+2]; }",
        "message M { optional bytes a = 1 [default = '\\a\\?\\0\\xF\\u00e9\\U0001F600\\'\"']; }",
        "syntax = 'proto3'; package export; message T {} message M { export.T a = 1; }",
        "syntax = 'proto3'; message local {} message map {} message M { local message = 1; local enum = 2; map m = 3; }",
        "syntax = 'proto3'; message message {} message M { oneof oneof { message a = 1; } map<int32, message> b = 2; }",
        "syntax = 'proto3'; message A { message B {} } message M { int32 A = 1; A.B b = 2; A c = 3; }",
        "message M { reserved 7 to max, 536870912 to 2147483646; }",
        "message S { option message_set_wire_format = true; extensions 4 to max; } extend S { optional S s = 2147483646; }",
        "syntax = 'proto3'; message M { optional int32 b = 1; int32 _b = 2; optional int32 _c = 3; message _d {} }",
        "message M { map<int32, M> by_id = 1; } service S { rpc R(M.ByIdEntry) returns (M); }",
        "edition = '2023'; package a.pb; import 'google/protobuf/cpp_features.proto'; option features = { [pb.cpp] { string_type: VIEW } };",
        "\x0b\x0csyntax\r=\t'proto' \"3\";// no line end",
    ];
    let with_options = [
        "option (o) = { f: -inf, o { s: ['a', 'b' 'c']; s: [] } o: < f: 1 > o [{}, <>] [x]: 1 };",
        "option (o) = { any { [type.googleapis.com/O] { f: 1e3 } } };",
        "option (o) = { f: 1 # the rest is ignored\n };",
        "option (google.protobuf.FileOptions.java_package) = 'a'; option java_package = 'a';",
        "enum E { option (.google.protobuf.EnumOptions.allow_alias) = true; A = 0; }",
        "option (o).(O.f) = 1;",
        "option ( . o ) . ( x ) = -1; option (o).f = 2; option (d) = -nan;",
    ];
    for text in plain.map(String::from).into_iter().chain(with_options.map(|option| format!("{OPTIONS} {option}"))) {
        assert!(protoc_accepts(&text), "{text}");
        let output = Source::new("a.proto", text.as_str())
            .upgrade(Edition::E2026)
            .unwrap_or_else(|refusal| panic!("{refusal}\n{text}"));
        assert!(protoc_accepts(str::from_utf8(&output.text).unwrap()), "{text}");
    }
}

#[test]
fn what_protoc_rejects_is_refused_with_its_cause() {
    let (p3, e3, e4) = ("syntax = 'proto3';", "edition = '2023';", "edition = '2024';");
    for (header, body, cause) in [
        ("", "message M { int32 a = 1; }", "proto2 needs `optional`"),
        ("", "message M { oneof o { optional int32 a = 1; } }", "takes no label"),
        ("", "message M { optional int32 a = 1; optional int32 b = 1; }", "number 1 is already used"),
        ("", "message M { optional int32 a = 1; message a {} }", "already defined"),
        ("", "message M { reserved 1 to 9; optional int32 a = 5; }", "already used or reserved"),
        ("", "message M { reserved 'a'; optional int32 a = 5; }", "name is reserved"),
        ("", "message M { reserved a; }", "reserved names are strings"),
        ("", "message M { optional int32 a = 0; }", "start at 1"),
        ("", "message M { optional int32 a = 19000; }", "kept for protobuf"),
        ("", "message M { optional int32 a = 99999999999; }", "fits in 32 bits"),
        ("", "message M { optional int32 a = 09; }", "fits in 32 bits"),
        ("", "message M { optional Missing a = 1; }", "`Missing` is not defined"),
        ("", "package a.b; message M { message a {} optional a.b.M m = 1; }", "`a.b.M` is not defined"),
        ("", "message M { repeated string a = 1 [packed = true]; }", "can be packed"),
        ("", "message M { optional int32 a = 1 [depreciated = true]; }", "did you mean `deprecated`"),
        ("", "message M { optional int32 a = 1 [(mine) = true]; }", "`(mine)` is not defined"),
        ("", "message M { repeated int32 a = 1 [packed = yes]; }", "unknown value"),
        ("", "message M { optional group g = 1 {} }", "capital letter"),
        ("", "message M { map<float, M> a = 1; }", "map's key"),
        ("", "message M { extensions 5; } extend M { required int32 a = 5; }", "cannot be required"),
        ("", "message M { extensions 5; } extend M { optional int32 a = 6; }", "no extension range"),
        ("", "enum E {}", "it is empty"),
        ("", "enum E { option allow_alias = true; A = 0; }", "no alias"),
        ("", "message M { optional int32 a = 1 [lazy = true]; }", "can be `lazy`"),
        ("", "message M { optional int32 a = 1 [jstype = JS_STRING]; }", "`jstype`"),
        ("", "message M { optional int32 a = 1 [json_name = b]; }", "takes a string"),
        (
            "",
            "message M { extensions 5; } extend M { optional int32 a = 5 [json_name = 'b']; }",
            "cannot have a `json_name`",
        ),
        ("", "message M { extensions 1 to max; } extend M { optional int32 a = 19000; }", "kept for protobuf"),
        ("", "message M { option message_set_wire_format = true; optional int32 a = 1; }", "has no fields"),
        ("", "message M { option map_entry = true; }", "only protoc may"),
        ("", "option java_package.x = 'a';", "has no fields"),
        (p3, "message M { reserved 1 to 2147483647; }", "end at `max`"),
        ("", "message M { extensions 536870912; }", "end at `max`"),
        ("", "message M { reserved 536870912 to max; }", "runs upwards"),
        ("", "message S { option message_set_wire_format = true; reserved 4 to max, 600000000; }", "already used"),
        (
            "",
            "message S { option message_set_wire_format = true; extensions 4; } extend S { optional bool b = 4; }",
            "single message",
        ),
        (p3, "message M { optional int32 _b = 1; enum E { X_b = 0; } }", "hidden oneof, `X_b`"),
        ("", "message TagsEntry {} message M { map<int32, TagsEntry> tags = 1; }", "entry of a map"),
        ("", "message Get {} service S { rpc Get(Get) returns (.Get); }", "means the field, oneof, enum value or rpc"),
        ("", "option (google.protobuf.FileOptions.go_package) = 'a';", "does not name a field"),
        ("", "enum E { A = 1; } message M { map<bool, E> m = 1; }", "start with zero"),
        ("", "enum E { A = 0; B = 0; }", "number 0 is already used"),
        ("", "enum E { option = 1; }", "cannot name an enum value"),
        ("", "enum Size { SIZE_BIG = 0; BIG = 1; }", "clashes with `SIZE_BIG`"),
        ("", "enum E { A = 0; } service S { rpc R(E) returns (E); }", "not a message type"),
        ("", "option go_package = 'a'; option go_package = 'b';", "set twice"),
        ("", "option go_package = 'a\\q';", "invalid escape"),
        ("", "option go_package = 'a\n';", "not closed on its line"),
        ("", "package a; package b;", "only one `package`"),
        ("", "/* a /* b */", "do not nest"),
        ("", "/* a", "never closed"),
        ("", "package a; syntax = 'proto2';", "found `syntax`"),
        ("", "messageM {}", "found `messageM`"),
        (p3, "message M { required int32 a = 1; }", "no `required`"),
        (p3, "message M { int32 a = 1 [default = 1]; }", "no default values"),
        (p3, "message M { int32 a_b = 1; int32 aB = 2; }", "same JSON name"),
        (p3, "enum E { A = 1; }", "must be zero"),
        (p3, "option features.enum_type = OPEN;", "does not exist in proto3"),
        (e3, "message M { optional int32 a = 1; }", "no `optional`"),
        (e3, "message M { repeated int32 a = 1 [packed = true]; }", "`packed` does not exist"),
        (e3, "export message M {}", "need edition 2024"),
        (e3, "option features.presence = IMPLICIT;", "unknown feature `presence`"),
        (e3, "option features.field_presence = MAYBE;", "unknown value `MAYBE`"),
        (e3, "option features.field_presence = LEGACY_REQUIRED;", "cannot be a file's default"),
        (e3, "option features.enforce_naming_style = STYLE2024;", "does not exist in edition 2023"),
        (e3, "option features.(pb.cpp).string_type = VIEW;", "`(pb.cpp)` is not defined"),
        (e3, "option features.enum_type = OPEN; option features = { enum_type: OPEN };", "set twice"),
        (e3, "option features.enum_type = OPEN; option features = { json_format: ALLOW };", "literal"),
        (e3, "message M { option features.field_presence = IMPLICIT; }", "does not target"),
        (e3, "message M { M m = 1 [features.field_presence = IMPLICIT]; }", "always has presence"),
        (e3, "message M { int32 a = 1 [features.utf8_validation = NONE]; }", "only for strings"),
        (e3, "message M { M m = 1 [lazy = true, features.message_encoding = DELIMITED]; }", "lazy"),
        (e4, "message M { int32 line_1 = 1; }", "lower_snake_case"),
        (e4, "message M { bytes a = 1 [ctype = CORD]; }", "`ctype` does not exist"),
        (e4, "option java_multiple_files = true;", "does not exist in edition 2024"),
        (e4, "package local; message M { local.M m = 1; }", "reads as a keyword"),
        (e4, "import option 'google/protobuf/any.proto'; import 'google/protobuf/empty.proto';", "must follow"),
        (e4, "import option 'google/protobuf/any.proto'; message M { google.protobuf.Any a = 1; }", "is not defined"),
    ] {
        let text = format!("{header}\n{body}");
        assert!(!protoc_accepts(&text), "{text}");
        let Err(refusal) = Source::new("a.proto", text.as_str()).upgrade(Edition::E2026) else {
            panic!("accepted: {text}")
        };
        assert!(refusal.to_string().contains(cause), "{text}\n{refusal}");
        assert!(refusal.errors.iter().all(|error| error.line == Some(2) && error.remedy.is_some()), "{refusal}");
    }
}

#[test]
fn a_standard_option_counts_by_its_full_name() {
    let text = |file: &str, field: &str| {
        format!(
            "package google.shop; import 'google/protobuf/descriptor.proto';
            option {} = true; option {} = true; option {} = 'Till';
            message M {{ repeated int32 a = 1 [{} = true]; optional bytes b = 2 [{} = CORD]; optional string s = 3; }}",
            file.replace('#', "java_multiple_files"),
            file.replace('#', "java_string_check_utf8"),
            file.replace('#', "java_outer_classname"),
            field.replace('#', "packed"),
            field.replace('#', "ctype"),
        )
    };
    let upgraded = |text: String| String::from_utf8(Source::new("a.proto", text).upgrade(Edition::E2024).unwrap().text);
    let in_full = text("(.google.protobuf.FileOptions.#)", "(protobuf.FieldOptions.#)");
    assert!(protoc_accepts(&in_full));
    let result = upgraded(in_full).unwrap();
    assert!(protoc_accepts(&result));
    let words =
        |text: String| text.split_whitespace().map(String::from).collect::<std::collections::BTreeSet<String>>();
    let shortened = result.replace("(.google.protobuf.FileOptions.java_outer_classname)", "java_outer_classname");
    assert_eq!(words(shortened), words(upgraded(text("#", "#")).unwrap()));

    let feature = "edition = '2023'; import 'google/protobuf/descriptor.proto';
        option (google.protobuf.FileOptions.features).(google.protobuf.FeatureSet.field_presence) = IMPLICIT;
        message M { int32 a = 1; }";
    let downgraded = Source::new("a.proto", feature).downgrade(Edition::Proto3).unwrap().text;
    assert!(!String::from_utf8(downgraded).unwrap().contains("optional"));
    // Beside features by the short name, protoc ignores those by the full one.
    let mixed = format!("{feature} option features.enum_type = OPEN;");
    for result in [Source::new("a.proto", feature).upgrade(Edition::E2024), Source::new("a.proto", mixed).janitor()] {
        assert!(result.unwrap_err().to_string().contains("written by its full name"));
    }
}

#[test]
fn proto3_may_extend_the_options_of_the_package_proto2() {
    let options = ("o.proto", "package proto2; message EnumOptions { extensions 9; } message Other { extensions 9; }");
    for (message, is_allowed) in [("EnumOptions", true), ("Other", false)] {
        let text = format!("syntax = 'proto3'; import 'o.proto'; extend proto2.{message} {{ bool b = 9; }}");
        let sandbox = Sandbox::new(&[options, ("a.proto", &text)]);
        assert_eq!(product(sandbox.root(), "--descriptor_set_out", &[], &["a.proto".into()]).is_ok(), is_allowed);
        assert_eq!(sandbox.run("upgrade --to 2023").status == 0, is_allowed);
    }
}

#[test]
fn the_advice_on_a_leftover_names_what_replaces_it() {
    let (e3, e4) = ("edition = '2023';", "edition = '2024';");
    for (header, body, advice) in [
        (e3, "message M { repeated int32 a = 1 [packed = false]; }", "repeated_field_encoding = EXPANDED"),
        (e3, "message M { repeated int32 a = 1 [packed = true]; }", "repeated_field_encoding = PACKED"),
        (e3, "message M { int32 a = 1 [packed = false]; }", "does nothing"),
        (e3, "message M { required int32 a = 1; }", "field_presence = LEGACY_REQUIRED"),
        (e3, "message M { repeated group G = 1 {} }", "message_encoding = DELIMITED"),
        (e3, "option java_string_check_utf8 = true;", "(pb.java).utf8_validation = VERIFY"),
        (e4, "message M { string a = 1 [ctype = STRING_PIECE]; }", "string_type = STRING"),
        (e4, "option java_multiple_files = false;", "nest_in_file_class = YES"),
        ("syntax = '2024';", "", "`edition = \"2024\";`"),
        ("edition = 'proto3';", "", "`syntax = \"proto3\";`"),
        ("", "package ${NAME};", "`--exclude`"),
    ] {
        let refusal = Source::new("a.proto", format!("{header} {body}")).janitor().unwrap_err();
        assert!(refusal.errors[0].remedy.as_ref().unwrap().contains(advice), "{refusal}");
    }
}

const UNSAFE: &str = "--allow-unsafe-wire --allow-unsafe-text --allow-unsafe-json";

#[test]
fn a_change_that_would_break_an_option_literal_is_refused() {
    let types = "edition = '2023'; enum E { Z = 0; }
        message O { message G {} G g = 1 [features.message_encoding = DELIMITED]; E e = 2; int32 n = 3; }";
    let option = "import 'google/protobuf/descriptor.proto'; extend google.protobuf.FileOptions { O o = 50000; }";
    let literal = "option (o) = { G {} e: 5 };";
    let together = Sandbox::new(&[("types.proto", &format!("{types} {option} {literal}"))]);
    let apart = Sandbox::new(&[
        ("types.proto", types),
        ("option.proto", &format!("edition = '2023'; import 'types.proto'; {option}")),
        ("user.proto", &format!("import 'option.proto'; {literal}")),
    ]);
    for sandbox in [together, apart] {
        for (change, cause) in [
            ("message_encoding=LENGTH_PREFIXED", "`G` names a field only while that is delimited"),
            ("field_presence=LEGACY_REQUIRED --match O.n", "the required field `n` is missing"),
            ("enum_type=CLOSED", "the closed enum `E` has no value 5"),
        ] {
            sandbox.refused(&format!("set {change} types.proto {UNSAFE}"), cause);
        }
        sandbox.ok(&format!("set field_presence=LEGACY_REQUIRED --match O.g types.proto {UNSAFE}"));
        let files: Vec<String> = sandbox.files().into_keys().collect();
        product(sandbox.root(), "--descriptor_set_out", &[], &files).unwrap();
    }
}

#[test]
fn a_change_of_imports_that_would_break_a_name_is_refused() {
    let clash = Sandbox::new(&[("a.proto", "syntax = 'proto3'; package pb; enum Lang { LANG_NONE = 0; go = 1; }")]);
    clash.refused("upgrade --to 2024", "brings `pb.go` from google/protobuf/go_features.proto");

    let user =
        "edition = '2024'; package a.b; import 'outer.proto'; import option 'inner.proto'; message M { T t = 1; }";
    let captured = Sandbox::new(&[
        ("a.proto", user),
        ("outer.proto", "package a; message T {}"),
        ("inner.proto", "package a.b; message T {}"),
    ]);
    captured.refused("downgrade --to 2023 --lang python", "`T` would mean `a.b.T`");

    let extension = Sandbox::new(&[("a.proto", "edition = '2023'; import 'absent.proto'; extend T { int32 i = 3; }")]);
    extension.refused("downgrade --to proto3", "what it extends is unknown");
}
