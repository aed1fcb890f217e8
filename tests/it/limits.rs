//! Each limit, from both sides, and inputs that are large in one direction.

use crate::support::Sandbox;
use crate::support::oracle::product;

fn sandbox(text: &str) -> Sandbox {
    Sandbox::new(&[("a.proto", text)])
}

fn protoc_accepts(sandbox: &Sandbox) -> bool {
    product(sandbox.root(), "--descriptor_set_out", &[], &["a.proto".into()]).is_ok()
}

#[test]
fn a_file_may_have_64_mib() {
    let header = "edition = '2024';//";
    let sandbox = sandbox(&format!("{header}{}", "x".repeat((64 << 20) - header.len())));
    sandbox.ok("janitor");
    std::fs::File::options().write(true).open(sandbox.path("a.proto")).unwrap().set_len((64 << 20) + 1).unwrap();
    sandbox.refused("janitor", "larger than the limit of 64 MiB");
}

#[test]
fn a_file_may_have_500_000_declarations_and_5_million_tokens() {
    // The size is checked before the syntax, so an early syntax error shows that it passed, and saves the parsing.
    let declarations = |count: usize| sandbox(&format!("package; option a = {{ b {{}}; }}; {}", "a;".repeat(count)));
    declarations(500_000).refused("janitor", "syntax error");
    declarations(500_001).refused("janitor", "limit of 500000 declarations");
    let tokens = |count: usize| sandbox(&format!("package 'a' . b {}", ";".repeat(count - 4)));
    tokens(5_000_000).refused("janitor", "syntax error");
    tokens(5_000_001).refused("janitor", "limit of 5000000 tokens");
}

#[test]
fn the_full_names_of_a_file_may_have_128_mib() {
    let inside = |count: usize| sandbox(&format!("message {} {{ {} }}", "M".repeat(1 << 20), "a;".repeat(count)));
    inside(128).refused("janitor", "syntax error");
    inside(129).refused("janitor", "limit of 128 MiB of full names");
}

#[test]
fn messages_nest_as_deep_as_in_protoc() {
    let nested =
        |depth: usize, inner: &str| sandbox(&format!("{}{inner}{}", "message M {".repeat(depth), "}".repeat(depth)));
    let groups = format!("{}{}", "oneof o { group G = 1 {".repeat(30), "}}".repeat(30));
    for deepest in [nested(31, ""), nested(1, &groups)] {
        deepest.ok("upgrade --to 2024");
        assert!(protoc_accepts(&deepest));
    }
    for too_deep in [nested(32, ""), nested(31, "map<int32, int32> m = 1;")] {
        assert!(!protoc_accepts(&too_deep));
        too_deep.refused("upgrade --to 2024", "limit of 31 levels");
    }
    nested(1_000_000, "").refused("upgrade --to 2024", "nested too deeply");
}

#[test]
fn an_option_literal_may_nest_100_levels() {
    let nested = |depth: usize| {
        sandbox(&format!(
            "import 'absent.proto'; option (o) = {}{{}}{};",
            "{ o: [".repeat(depth - 1),
            "]}".repeat(depth - 1)
        ))
    };
    nested(100).ok("upgrade --to 2024");
    nested(101).refused("upgrade --to 2024", "limit of 100 levels");
    nested(1_000_000).refused("upgrade --to 2024", "nested too deeply");
}

#[test]
fn garbage_gets_one_short_error() {
    let ran = sandbox(&"= ) message 1 ; ( .".repeat(200_000)).refused("janitor", "syntax error");
    assert!(ran.stderr.len() < 1000, "{}", ran.stderr.len());
}

#[test]
fn a_message_of_100_000_fields_on_one_line_is_upgraded() {
    let fields: String = (20_000..120_000).map(|number| format!("required int32 f{number} = {number}; ")).collect();
    let sandbox = sandbox(&format!("message M {{ {fields}}}"));
    sandbox.ok("upgrade --to 2026");
    let text = sandbox.text("a.proto");
    assert_eq!(
        (text.matches("LEGACY_REQUIRED").count(), text.matches("LEGACY_NO_EXPLICIT_LIMITS").count()),
        (100_000, 1)
    );
}

#[test]
fn each_size_limit_of_2026_is_lifted_exactly_where_protoc_needs_it() {
    let repeat = |count: usize, item: fn(usize) -> String| (1..=count).map(item).collect::<String>();
    let shapes: [(usize, &dyn Fn(usize) -> String); 4] = [
        (1500, &|count| format!("message M {{ {} }}", repeat(count, |n| format!("int32 f{n} = {n};")))),
        (1000, &|count| {
            format!("message M {{ {} }}", repeat(count, |n| format!("oneof o{n} {{ int32 f{n} = {n}; }}")))
        }),
        (1200, &|count| format!("message M {{ oneof o {{ {} }} }}", repeat(count, |n| format!("int32 f{n} = {n};")))),
        (1700, &|count| format!("enum E {{ {} }}", repeat(count, |n| format!("V{n} = {};", n - 1)))),
    ];
    for (limit, shape) in shapes {
        for count in [limit, limit + 1] {
            let sandbox = sandbox(&format!("edition = '2024'; {}", shape(count)));
            sandbox.ok("upgrade --to 2026");
            assert!(protoc_accepts(&sandbox));
            assert_eq!(sandbox.text("a.proto").matches("LEGACY_NO_EXPLICIT_LIMITS").count(), count - limit);
        }
    }
}

#[test]
fn a_chain_of_5_000_imports_is_followed_without_recursion() {
    let link = |n: usize| {
        (
            format!("f{n}.proto"),
            format!("syntax = 'proto3'; import 'f{0}.proto'; message M{n} {{ M{0} next = 1; }}", n + 1).into(),
        )
    };
    let sandbox = Sandbox::of(&(0..5000).map(link).collect());
    sandbox.write("f5000.proto", "message M5000 {}");
    assert_eq!(sandbox.run("upgrade --to 2023 --check").stdout.lines().count(), 5001);
    sandbox.write("f5000.proto", "import 'f0.proto'; message M5000 {}");
    sandbox.refused("upgrade --to 2023 f0.proto", "import cycle: f0.proto -> f1.proto");
}
