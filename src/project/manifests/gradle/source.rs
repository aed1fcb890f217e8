//! The little of Groovy and Kotlin that it takes to find a version: comments, strings and assignments.

use std::sync::{Arc, LazyLock};

use regex_lite::{Captures, Regex};

use crate::project::manifests::variables::Variables;
use crate::project::manifests::{Manifest, Repository};

/// The files in a folder that set variables for the builds in it and below it.
const SHARED: &[&str] = &[
    "build.gradle",
    "build.gradle.kts",
    "dependencies.gradle",
    "versions.gradle",
    "gradle/dependencies.gradle",
    "gradle/versions.gradle",
    "buildSrc/src/main/kotlin/Versions.kt",
    "buildSrc/src/main/kotlin/Dependencies.kt",
];

/// `name = "1"`, `name: '1'`, `extra["name"] = "1"`, `set("name", "1")` or `val name by extra("1")`.
static ASSIGNMENT: LazyLock<Regex> = LazyLock::new(|| {
    pattern(r#"(\w+)(?:["']\]?\s*[=:,]|(?:\s*:\s*String)?\s*=|\s*:| by extra\()\s*["']([^"'\n]*)["']"#)
});
static REFERENCE: LazyLock<Regex> = LazyLock::new(|| pattern(r"\$\{([^}]*)\}|\$([A-Za-z_]\w*(?:\.[A-Za-z_]\w*)*)"));

pub fn pattern(text: &str) -> Regex {
    Regex::new(text).expect("a valid pattern")
}

/// `text` with a space for each byte of its comments.
pub fn without_comments(text: &str) -> String {
    let mut code = String::with_capacity(text.len());
    let mut rest = text;
    while let Some(start) = rest.find(['/', '"', '\'']) {
        code.push_str(&rest[..start]);
        rest = &rest[start..];
        let line = rest.find('\n').unwrap_or(rest.len());
        let through = |open: usize, close: &str| rest[open..].find(close).map(|end| open + end + close.len());
        let (length, is_comment) = match rest.as_bytes() {
            [b'/', b'/', ..] => (line, true),
            [b'/', b'*', ..] => (through(2, "*/").unwrap_or(rest.len()), true),
            [b'/', ..] => (1, false),
            // Long strings hold prose and templates, never coordinates.
            [b'"', b'"', b'"', ..] | [b'\'', b'\'', b'\'', ..] => (through(3, &rest[..3]).unwrap_or(3), true),
            _ => (through(1, &rest[..1]).filter(|&end| end <= line).unwrap_or(1), false),
        };
        match is_comment {
            true => code.extend(rest[..length].bytes().map(|byte| if byte == b'\n' { '\n' } else { ' ' })),
            false => code.push_str(&rest[..length]),
        }
        rest = &rest[length..];
    }
    code + rest
}

/// What is between the first `{` of `code` and its match.
pub fn first_block(code: &str) -> &str {
    let inside = code.split_once('{').map_or("", |(_, rest)| rest);
    let mut depth: isize = 1;
    let end = inside.find(|letter| {
        depth += isize::from(letter == '{') - isize::from(letter == '}');
        depth == 0
    });
    &inside[..end.unwrap_or(inside.len())]
}

/// An expression as the inside of a string.
pub fn as_text(expression: &str) -> String {
    match expression.strip_prefix(['"', '\'']) {
        Some(inside) => inside.trim_end_matches(['"', '\'']).to_owned(),
        None => format!("${{{expression}}}"),
    }
}

/// An accessor such as `protoc.asProvider().get()` without its calls.
pub fn plain_name(accessor: &str) -> &str {
    let name = accessor.split('(').next().unwrap_or(accessor).trim_end_matches('.');
    [".get", ".asProvider", ".toString"].iter().fold(name, |name, call| name.strip_suffix(call).unwrap_or(name))
}

/// `text` with each reference cut down to the name that the variable is kept under.
pub fn with_plain_references(text: &str) -> String {
    let plain = |found: &Captures| {
        let expression = found.get(1).or(found.get(2)).map_or("", |it| it.as_str());
        let accessor = plain_name(expression);
        let name = match (expression.split(['"', '\'']).nth(1), accessor.find("libs.versions.")) {
            (Some(key), _) => key,
            (None, Some(start)) => &accessor[start..],
            (None, None) => accessor.rsplit('.').next().unwrap_or(accessor),
        };
        format!("${{{name}}}")
    };
    REFERENCE.replace_all(text, plain).into_owned()
}

/// The variables that `script` sets, and those that it gets from the folders above it.
pub fn variables(script: &Manifest, repository: &Repository) -> Variables {
    let mut variables = Variables::default();
    let shared: Vec<Arc<Manifest>> =
        repository.above(script.folder(), SHARED).filter(|it| it.path != script.path).collect();
    for file in [script].into_iter().chain(shared.iter().map(|it| &**it)) {
        let code = without_comments(&file.text);
        let lines = (1..).zip(code.lines()).filter(|(_, line)| line.contains(['"', '\'']) && line.contains(['.', '$']));
        for (number, found) in
            lines.flat_map(|(number, line)| ASSIGNMENT.captures_iter(line).map(move |it| (number, it)))
        {
            variables.set_default(&found[1], &with_plain_references(&found[2]), file.at_line(number));
        }
    }
    for file in repository.above(script.folder(), &["gradle.properties"]) {
        for (number, line) in file.lines() {
            if let Some((name, value)) = line.split_once(['=', ':']) {
                variables.set_default(name.trim(), value.trim(), file.at_line(number));
            }
        }
    }
    variables
}
