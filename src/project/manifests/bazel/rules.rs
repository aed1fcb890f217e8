//! The rules of a BUILD file that compile schemas, and which those are.

use super::starlark::{self, Call, Kind, Token};
use crate::project::manifests::Manifest;

#[derive(Debug)]
pub struct Rule {
    pub name: String,
    /// Whether it is a `proto_library` itself, and not a macro.
    pub is_native: bool,
    files: Vec<String>,
    globs: Vec<Glob>,
}

#[derive(Debug)]
struct Glob {
    included: Vec<String>,
    excluded: Vec<String>,
}

impl Rule {
    /// Whether its `srcs` have the file at `path` below its package.
    pub fn has(&self, path: &str) -> bool {
        let parts: Vec<&str> = path.split('/').collect();
        let fits = |pattern: &String| fits_path(&pattern.split('/').collect::<Vec<&str>>(), &parts);
        self.files.iter().any(|file| file == path)
            || self.globs.iter().any(|glob| glob.included.iter().any(fits) && !glob.excluded.iter().any(fits))
    }
}

fn fits_path(pattern: &[&str], path: &[&str]) -> bool {
    match (pattern, path) {
        (["**", "**", ..], _) => fits_path(&pattern[1..], path),
        (["**", rest @ ..], _) => (0..=path.len()).any(|skipped| fits_path(rest, &path[skipped..])),
        ([first, rest @ ..], [name, below @ ..]) => fits_name(first, name) && fits_path(rest, below),
        _ => pattern.is_empty() && path.is_empty(),
    }
}

fn fits_name(pattern: &str, name: &str) -> bool {
    let Some(((start, _), (middle, end))) = pattern.split_once('*').zip(pattern.rsplit_once('*')) else {
        return pattern == name;
    };
    let inside = name.strip_prefix(start).and_then(|rest| rest.strip_suffix(end));
    inside.and_then(|it| middle.split('*').skip(1).try_fold(it, |rest, part| Some(rest.split_once(part)?.1))).is_some()
}

/// The rules in `build` that have a plain name, `srcs`, and `proto` in the name of their kind.
pub fn rules(build: &Manifest) -> Vec<Rule> {
    let tokens = starlark::tokens(&build.text);
    let file = Build { text: &build.text, tokens: &tokens };
    let rules = starlark::calls(&tokens).filter(|call| call.function.text.contains("proto")).filter_map(|call| {
        let (name, is_native) = (call.string("name")?.to_owned(), call.function.text == "proto_library");
        let mut rule = Rule { name, is_native, files: Vec::new(), globs: Vec::new() };
        file.add_sources(&mut rule, call.keyword("srcs")?, &mut Vec::new());
        Some(rule)
    });
    rules.collect()
}

struct Build<'a> {
    text: &'a str,
    tokens: &'a [Token<'a>],
}

impl<'a> Build<'a> {
    /// `followed` has the names and file groups that have been looked into, so that each is once.
    fn add_sources(&self, rule: &mut Rule, mut expression: &'a [Token<'a>], followed: &mut Vec<&'a str>) {
        while let [token, rest @ ..] = expression {
            if let Some(glob) = starlark::calls(expression).next().filter(|_| token.text == "glob") {
                rule.globs.push(self.glob(glob));
                expression = rest.get(glob.inside().len() + 1..).unwrap_or_default();
                continue;
            }
            let name = token.text.trim_start_matches(':');
            if token.kind == Kind::String && name.ends_with(".proto") {
                rule.files.push(name.to_owned());
            } else if let Some(value) = self.meaning(token).filter(|_| !followed.contains(&name)) {
                followed.push(name);
                self.add_sources(rule, value, followed);
            }
            expression = rest;
        }
    }

    /// The value of a name, or the sources of a file group.
    fn meaning(&self, token: &Token) -> Option<&'a [Token<'a>]> {
        let is_group = |call: &Call| {
            call.function.text == "filegroup" && call.string("name") == Some(token.text.trim_start_matches(':'))
        };
        match token.kind {
            Kind::Name => starlark::assigned(token.text, self.tokens, self.text),
            Kind::String => starlark::calls(self.tokens).find(is_group)?.keyword("srcs"),
            Kind::Mark => None,
        }
    }

    fn glob(&self, call: Call<'a>) -> Glob {
        let strings = |keyword: &str, position: usize| {
            let positional = call.arguments().nth(position).filter(|it| !it.get(1).is_some_and(|it| it.is_mark("=")));
            let own = call.keyword(keyword).or(positional).unwrap_or_default();
            let named = own.iter().filter(|it| it.kind == Kind::Name).filter_map(|it| self.meaning(it)).flatten();
            own.iter().chain(named).filter(|it| it.kind == Kind::String).map(|it| it.text.to_owned()).collect()
        };
        Glob { included: strings("include", 0), excluded: strings("exclude", 1) }
    }
}
