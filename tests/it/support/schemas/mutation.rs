//! Small random changes to the tokens of a file, chosen to land near the line between valid and invalid.

use std::ops::Range;

use super::Dice;

const WORDS: &str = "optional required repeated message enum oneof group map extend extensions reserved option \
    import public weak service rpc stream returns to max export local syntax edition features default json_name \
    true false inf nan int32 uint64 string bytes float pb go google _a X_a AEntry a key value \
    EXPLICIT IMPLICIT LEGACY_REQUIRED OPEN CLOSED PACKED EXPANDED DELIMITED VERIFY NONE STRICT CORD STRING_PIECE";
const NUMBERS: &str =
    "0 1 2 01 0x2 -1 1.0 18999 19000 19999 20000 536870911 536870912 2147483646 2147483647 2147483648";
const MARKS: &str = "; ; , . - = : { } [ ] ( ) < > '' \"a\" '\\x41'";
const HEADERS: [&str; 5] =
    ["syntax = 'proto2'", "syntax = 'proto3'", "edition = '2023'", "edition = '2024'", "edition = '2026'"];

const FILE_STATEMENTS: &[&str] = &[
    "message Keyed { map < bool , bytes > a = 1 ; } service Store { rpc Put ( Keyed . AEntry ) returns ( Keyed ) ; }",
    "message Same { } service Twin { rpc Same ( Same ) returns ( Same ) ; }",
    "extend google.protobuf.FieldOptions { optional int32 a = 70000 ; }",
    "import 'google/protobuf/go_features.proto' ;",
    "import weak 'google/protobuf/empty.proto' ;",
    "import option 'google/protobuf/java_features.proto' ;",
    "import public 'google/protobuf/cpp_features.proto' ;",
    "option optimize_for = LITE_RUNTIME ;",
    "option java_outer_classname = 'Outer' ;",
    "option java_multiple_files = false ;",
    "option java_string_check_utf8 = false ;",
    "option cc_enable_arenas = false ;",
    "option features . ( pb.cpp ) = { string_type : 2 } ;",
    "option features = { enum_type : 2 ; utf8_validation : NONE , } ;",
    "option features . ( pb.java ) . legacy_closed_enum = true ;",
    "option features . default_symbol_visibility = STRICT ;",
    "option ( google.protobuf.FileOptions.features ) . field_presence = IMPLICIT ;",
    "option ( google.protobuf.FileOptions.java_outer_classname ) = 'Full' ;",
];

const MESSAGE_STATEMENTS: &[&str] = &[
    ";",
    "optional int32 a = 801 ;",
    "int32 _a = 802 ;",
    "map < int32 , string > a = 803 ;",
    "map < string , ext.Closed > a_b = 804 ; repeated ABEntry aB = 805 ;",
    "optional AEntry entry = 806 ;",
    "message _a { } enum X_a { XX_a = 0 ; }",
    "message pb { message cpp { } }",
    "enum Few { reserved 2147483647 ; FEW_A = 0 ; A = 1 ; }",
    "enum Twice { option deprecated_legacy_json_field_conflicts = true ; twin = 0 ; TWIN = 1 ; }",
    "export enum Shown { SHOWN_ZERO = 0 ; }",
    "oneof _a { string text = 807 ; }",
    "oneof grouped { group Inner = 808 { } }",
    "repeated group Row = 809 [ deprecated = false ] { reserved 'x' ; }",
    "reserved 810 to max ;",
    "reserved 536870912 to 2147483646 ;",
    "reserved 1 to max ;",
    "reserved a , _a ;",
    "reserved 'a' , '' ;",
    "extensions 811 to max ;",
    "extensions 536870912 ;",
    "extensions 812 [ declaration = { number : 812 full_name : '.p.x' type : 'int32' } ] ;",
    "option message_set_wire_format = true ;",
    "option map_entry = false ;",
    "option deprecated_legacy_json_field_conflicts = false ;",
    "option features = { } ;",
    "option features = { [ pb.cpp ] { } } ;",
    "option features . ( pb.java ) . nest_in_file_class = YES ;",
    "option features . ( pb.go ) . api_level = API_HYBRID ;",
    "option features . enforce_naming_style = STYLE2026 ;",
    "option features . ( google.protobuf.FeatureSet.json_format ) = LEGACY_BEST_EFFORT ;",
];

const FIELD_OPTIONS: &[&str] = &[
    "packed = true",
    "packed = false",
    "ctype = STRING_PIECE",
    "ctype = CORD",
    "lazy = true",
    "unverified_lazy = true",
    "weak = true",
    "jstype = JS_STRING",
    "default = 1",
    "default = ''",
    "default = true",
    "json_name = ''",
    "json_name = '[a]'",
    "retention = RETENTION_SOURCE",
    "targets = TARGET_TYPE_FILE , targets = TARGET_TYPE_ENUM",
    "feature_support = { edition_introduced : EDITION_2023 }",
    "( ext.flag ) = true",
    "features = { }",
    "features . field_presence = LEGACY_REQUIRED",
    "features . field_presence = IMPLICIT",
    "features . message_encoding = DELIMITED",
    "features . repeated_field_encoding = EXPANDED",
    "features . utf8_validation = NONE",
    "features . enforce_naming_style = STYLE_LEGACY",
    "( google.protobuf.FieldOptions.packed ) = true",
    "( google.protobuf.FieldOptions.features ) . utf8_validation = NONE",
];

/// What a statement or an option may mention, and the file that defines that.
const DEFINERS: [(&str, &str); 5] = [
    ("pb.cpp", "google/protobuf/cpp_features.proto"),
    ("pb.java", "google/protobuf/java_features.proto"),
    ("pb.go", "google/protobuf/go_features.proto"),
    ("google.protobuf.", "google/protobuf/descriptor.proto"),
    ("ext.flag", "common/notes.proto"),
];

/// Makes one change, or sometimes two. The package stays, since it keeps the schema apart from the others.
pub fn mutate(tokens: &mut Vec<String>, dice: &mut Dice) {
    for _ in 0..dice.pick(&[1, 1, 1, 1, 2]) {
        let (range, replacement) = std::iter::repeat_with(|| change(tokens, dice))
            .flatten()
            .find(|(range, replacement)| tokens[range.clone()].join(" ") != *replacement)
            .unwrap();
        tokens.splice(range, replacement.split_whitespace().map(String::from));
        for (_, path) in DEFINERS.into_iter().filter(|(name, _)| replacement.contains(name)) {
            if !tokens.iter().any(|token| token.contains(path)) {
                let first = after_package(tokens);
                tokens.splice(first..first, ["import".to_owned(), format!("'{path}'"), ";".to_owned()]);
            }
        }
    }
}

fn after_package(tokens: &[String]) -> usize {
    let package = tokens.iter().position(|token| token == "package").unwrap();
    package + tokens[package..].iter().position(|token| token == ";").unwrap() + 1
}

/// One of `choices`, which usually has features only in an edition, and `optional` only outside one.
fn suitable(choices: &[&str], tokens: &[String], dice: &mut Dice) -> Option<String> {
    let choice = dice.pick(choices);
    match tokens[0].as_str() {
        _ if dice.one_in(8) => Some(choice.to_owned()),
        "edition" => Some(choice.replace("optional ", "")),
        _ => (!choice.contains("features ")).then(|| choice.to_owned()),
    }
}

fn one_of(words: &str, dice: &mut Dice) -> String {
    dice.pick(&words.split_whitespace().collect::<Vec<&str>>()).to_owned()
}

/// Some tokens and what replaces them, unless the change that was drawn does not fit the place that was.
fn change(tokens: &[String], dice: &mut Dice) -> Option<(Range<usize>, String)> {
    let (kind, first) = (dice.below(24), after_package(tokens));
    let at = first + dice.below(tokens.len() - first);
    // The first token from there on that is of some kind.
    let next = |is_wanted: fn(&str) -> bool| (at..tokens.len()).find(|&index| is_wanted(&tokens[index]));
    let is_name = |token: &str| token.starts_with(|first: char| first.is_alphabetic() || first == '_');
    let is_number = |token: &str| token.starts_with(|first: char| first.is_ascii_digit());
    let boundary = next(|token| matches!(token, ";" | "{" | "}")).map(|index| index + 1);
    let replace = |index: usize, text: String| (index..index + 1, text);
    Some(match kind {
        0 => replace(at, String::new()),
        1 => (at..at, one_of(MARKS, dice)),
        2 => (at..at + 2, format!("{} {}", tokens.get(at + 1)?, tokens[at])),
        3 | 4 => replace(next(is_name)?, one_of(WORDS, dice)),
        5 | 6 => replace(next(is_name)?, Some(dice.pick(&tokens[first..])).filter(|token| is_name(token))?),
        7 | 8 => replace(next(is_number)?, one_of(NUMBERS, dice)),
        9 => (0..tokens.iter().position(|token| token == "package")?, format!("{} ;", dice.pick(&HEADERS))),
        10 => {
            let start = boundary?;
            (start..start + tokens[start..].iter().position(|token| token == ";")? + 1, String::new())
        }
        11..14 => {
            let (after, option) = (next(is_number)? + 1, suitable(FIELD_OPTIONS, tokens, dice)?);
            match tokens.get(after)?.as_str() {
                "[" => replace(after, format!("[ {option} ,")),
                ";" | "{" => (after..after, format!("[ {option} ]")),
                _ => return None,
            }
        }
        14 => (boundary?..boundary?, dice.pick(&[FILE_STATEMENTS, MESSAGE_STATEMENTS].concat()).to_owned()),
        15..19 => {
            let place = dice.pick(&[first, tokens.len()]);
            (place..place, suitable(FILE_STATEMENTS, tokens, dice)?)
        }
        _ => {
            let inside = (at..tokens.len()).find(|&index| tokens[index] == "{" && tokens[index - 2] == "message")? + 1;
            (inside..inside, suitable(MESSAGE_STATEMENTS, tokens, dice)?)
        }
    })
}
