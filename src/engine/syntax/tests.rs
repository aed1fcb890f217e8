use super::comments::CommentGap;
use super::*;

fn parse(text: &str) -> Document {
    Document::parse(text.into()).unwrap()
}

#[test]
fn values_are_read_from_the_file_and_not_from_placeholders() {
    let outline = parse("package a . /* b */ long_package_name; message M { repeated .x.Y . Z field_name = 0x1F [json_name = 'a\\x41' \"\\101\\n\"]; }").outline;
    let field = &outline.elements[2];
    assert_eq!(outline.full_name(ElementId::new(2)), "a.long_package_name.M.field_name");
    assert_eq!((field.field().unwrap().type_ref.written(), field.field().unwrap().number), (".x.Y.Z", 31));
    assert_eq!(field.options[0].value.text(), Some(b"aAA\n".as_slice()));
}

#[test]
fn integers_are_parsed_up_to_the_limits_in_every_radix() {
    for token in ["18446744073709551615", "01777777777777777777777", "0xFFFFFFFFFFFFFFFF"] {
        assert_eq!((parse_integer(token), parse_i64(token)), (Some(u64::MAX.into()), None), "{token}");
        assert!(literal::is_number(token), "{token}");
    }
    for token in ["-9223372036854775808", "-01000000000000000000000", "-0X8000000000000000"] {
        assert_eq!((parse_integer(token), parse_i64(token)), (Some(i64::MIN.into()), Some(i64::MIN)), "{token}");
    }
    assert_eq!(["9223372036854775807", "9223372036854775808"].map(parse_i64), [Some(i64::MAX), None]);
    assert_eq!(
        ["0", "-0", "017", "0x1f", "-9223372036854775809"].map(parse_i64),
        [Some(0), Some(0), Some(15), Some(31), None]
    );
    assert_eq!(["", "-", "--1", "08", "0x", "0x-1", "1.0", "1e3", "inf"].map(parse_integer), [None; 9]);
}

#[test]
fn only_a_decimal_number_may_exceed_64_bits() {
    assert_eq!(parse_integer("18446744073709551616"), Some(1 << 64));
    let tokens = ["18446744073709551616", "02000000000000000000000", "0x10000000000000000"];
    assert_eq!(tokens.map(literal::is_number), [true, false, false]);
}

#[test]
fn the_scan_keeps_every_keyword_of_the_grammar() {
    let language = &parser::LANGUAGE;
    let tokens = (0..language.node_kind_count() as u16)
        .filter(|&id| language.node_kind_is_visible(id) && !language.node_kind_is_named(id))
        .filter_map(|id| language.node_kind_for_id(id));
    let keywords: Vec<&str> = tokens.filter(|token| is_identifier(token.as_bytes())).collect();
    assert!(keywords.contains(&"returns"));
    let text = keywords.join(" ");
    assert_eq!(
        scan::scan(format!("{text} other 7 123").as_bytes()).unwrap().0.code,
        format!("{text} __ 0 00").as_bytes()
    );
}

#[test]
fn a_minus_sign_is_ignored_before_the_literal_of_an_option_only() {
    assert_eq!(parse("option (o) = - { a: 1 };").outline.file().options[0].value.entries().len(), 1);
    assert!(Document::parse("option (o) = { a: -{} };".into()).is_err());
}

#[test]
fn comments_attach_as_in_protoc() {
    for (text, trailing, leading) in [
        ("; // a\n// b\nx", Some("// a"), Some("// b")),
        (";\n// a\n// b\n\nx", Some("// a\n// b"), None),
        (";\n\n// a\n\nx", None, None),
        (";\n// a\n/* b */ x", Some("// a"), Some("/* b */")),
        ("; /* a */ x", None, None),
        ("{\n// a\n}", Some("// a"), None),
    ] {
        let gap = CommentGap::read(text.as_bytes(), 1);
        assert_eq!(
            [gap.trailing, gap.leading].map(|span| span.map(|it| &text[it.range()])),
            [trailing, leading],
            "{text:?}"
        );
    }
}

#[test]
fn a_syntax_error_is_placed_exactly_even_late_in_a_large_file() {
    let text = format!("{}message Last {{ int32 a = 1 int32 b = 2; }}", "message M { int32 a = 1; }\n".repeat(10_000));
    let error = Document::parse(text.clone().into()).unwrap_err().error;
    assert_eq!(error.message, "syntax error: expected `;` or `[`, found `int32`");
    assert_eq!(error.span.map(Span::start), text.rfind("int32"));
}

#[test]
fn the_leading_package_is_found_or_not_guessed() {
    for (text, package) in [
        ("// package no;\nsyntax = 'package no;'; /* ; package no; */ package a.b;", Some("a.b")),
        ("option package = 1; package\na /**/ ;", Some("a")),
        ("package a . b;", None),
        ("message M { package no = 1; } package a;", None),
        ("syntax = 'proto3';", None),
    ] {
        assert_eq!(leading_package(text.as_bytes()), package, "{text}");
    }
}
