//! The little of Groovy, Kotlin and Scala that it takes to find a version: comments, strings and constants.

use std::sync::LazyLock;

use regex_lite::{Captures, Regex};
use rustc_hash::FxHashMap;

use super::Manifest;
use super::variables::{UNKNOWN, Variables, closing};
use crate::engine::words::pattern;

/// `name = "1"`, `name: '1'`, `extra["name"] = "1"`, `set("name", "1")` or `val name by extra("1")`.
static ASSIGNMENT: LazyLock<Regex> = LazyLock::new(|| {
    pattern(r#"(\w+)(?:["']\]?\s*[=:,]|(?:\s*:\s*String)?\s*=|\s*:| by extra\()\s*["']([^"'\n]*)["']"#)
});
/// The start of a named object or map, or any other bracket.
static BRACKET: LazyLock<Regex> =
    LazyLock::new(|| pattern(r"\b(?:object|class)\s+(\w+)[^{\n]*\{|(\w+)\s*[=:]\s*\[|[{}\[\]]"));
static REFERENCE: LazyLock<Regex> = LazyLock::new(|| pattern(r"\$\{([^}]*)\}|\$([A-Za-z_]\w*(?:\.[A-Za-z_]\w*)*)"));

/// Stand before the name of a constant without being part of it.
const OWNERS: &[&str] = &["rootProject.", "project.", "parent.", "gradle.", "ext.", "extra.", "properties."];
const MAX_NESTING: usize = 8;

/// `text` with a space for each byte of its comments.
pub fn without_comments(text: &str) -> String {
    let mut code = String::with_capacity(text.len());
    let mut rest = text;
    while let Some(start) = rest.find(['/', '"', '\'']) {
        code.push_str(&rest[..start]);
        rest = &rest[start..];
        let through = |open: usize, close: &str| rest[open..].find(close).map(|end| open + end + close.len());
        let (length, is_comment) = match rest.as_bytes() {
            [b'/', b'/', ..] => (rest.find('\n').unwrap_or(rest.len()), true),
            [b'/', b'*', ..] => (through(2, "*/").unwrap_or(rest.len()), true),
            [b'/', ..] => (1, false),
            // Long strings hold prose and templates, never coordinates.
            [b'"', b'"', b'"', ..] | [b'\'', b'\'', b'\'', ..] => (through(3, &rest[..3]).unwrap_or(3), true),
            _ => (quoted_length(rest).unwrap_or(1), false),
        };
        if is_comment {
            code.extend(rest[..length].bytes().map(|byte| if byte == b'\n' { '\n' } else { ' ' }));
        } else {
            code.push_str(&rest[..length]);
        }
        rest = &rest[length..];
    }
    code + rest
}

/// The length of the string that `text` starts with, quotes and all, if it ends on its line.
pub fn quoted_length(text: &str) -> Option<usize> {
    let quote = text.as_bytes()[0];
    let end = 1 + memchr::memchr2(quote, b'\n', &text.as_bytes()[1..])?;
    (text.as_bytes()[end] == quote).then_some(end + 1)
}

/// What is between the first `{` of `code` and its match.
pub fn first_block(code: &str) -> &str {
    let block = code.find('{').map_or("{", |start| &code[start..]);
    &block[1..closing(block, '{', '}').unwrap_or(block.len())]
}

/// An expression as the inside of a string.
pub fn as_text(expression: &str) -> String {
    match expression.strip_prefix(['"', '\'']) {
        Some(inside) => inside.trim_end_matches(['"', '\'']).to_owned(),
        None => format!("${{{expression}}}"),
    }
}

/// A reference to the constant that `expression` names.
pub fn reference(expression: &str) -> String {
    with_plain_references(&as_text(expression))
}

/// An accessor such as `protoc.asProvider().get()` without its calls.
pub fn plain_name(accessor: &str) -> &str {
    let name = accessor.split('(').next().unwrap_or(accessor).trim_end_matches('.');
    [".get", ".asProvider", ".toString"].iter().fold(name, |name, call| name.strip_suffix(call).unwrap_or(name))
}

/// `text` with each reference cut down to the name that the constant is kept under.
pub fn with_plain_references(text: &str) -> String {
    let plain = |found: &Captures| {
        let expression = found.get(1).or(found.get(2)).map_or("", |it| it.as_str());
        let accessor = plain_name(expression);
        let name = match (expression.split(['"', '\'']).nth(1), accessor.find("libs.versions.")) {
            (Some(key), _) => key,
            (None, Some(start)) => &accessor[start..],
            (None, None) => OWNERS.iter().fold(accessor, |name, owner| name.strip_prefix(owner).unwrap_or(name)),
        };
        format!("${{{name}}}")
    };
    REFERENCE.replace_all(text, plain).into_owned()
}

/// The constants of one file. One inside `object A { object B {` goes by `A.B.name`, `B.name` and `name`, but a name
/// that stands for several values there is unknown.
pub fn of(file: &Manifest) -> Variables {
    let mut constants = Variables::default();
    // The name of each bracket that is open, if it has one.
    let mut open: Vec<Option<String>> = Vec::new();
    // The full name of the first constant to go by each name.
    let mut owners: FxHashMap<String, String> = FxHashMap::default();
    for (number, line) in (1..).zip(without_comments(&file.text).lines()) {
        let may_assign = line.contains(['"', '\'']) && line.contains(['.', '$']);
        let mut brackets = BRACKET.captures_iter(line).peekable();
        let assignments = ASSIGNMENT.captures_iter(if may_assign { line } else { "" });
        for assignment in assignments {
            let start = assignment.get(0).map_or(0, |it| it.start());
            while let Some(bracket) = brackets.next_if(|it| it.get(0).is_some_and(|it| it.start() < start)) {
                follow(&bracket, &mut open);
            }
            let named = open.iter().rev().take(MAX_NESTING).rev().flatten().map(String::as_str);
            let path: Vec<&str> = named.chain([&assignment[1]]).collect();
            let (value, at) = (with_plain_references(&assignment[2]), file.at_line(number));
            for name in (0..path.len()).map(|skipped| path[skipped..].join(".")) {
                if *owners.entry(name.clone()).or_insert_with(|| path.join(".")) != path.join(".") {
                    constants.set(&name, UNKNOWN, at.clone());
                } else {
                    // A second value may well be set under a condition.
                    constants.set_perhaps(&name, &value, at.clone());
                }
            }
        }
        brackets.for_each(|bracket| follow(&bracket, &mut open));
    }
    constants
}

fn follow(bracket: &Captures, open: &mut Vec<Option<String>>) {
    if bracket[0].ends_with(['{', '[']) {
        open.push(bracket.get(1).or(bracket.get(2)).map(|name| name.as_str().to_owned()));
    } else {
        open.pop();
    }
}
