//! The rules of a BUILD file that compile schemas, and which those are.

use super::starlark::{self, Call, Kind, Token};
use crate::tools::manifests::manifest::Manifest;
use globset::{GlobBuilder, GlobSet};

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
    included: GlobSet,
    excluded: GlobSet,
}

impl Rule {
    /// Whether its `srcs` have the file at `path` below its package.
    pub fn has(&self, path: &str) -> bool {
        self.files.iter().any(|file| file == path)
            || self.globs.iter().any(|glob| glob.included.is_match(path) && !glob.excluded.is_match(path))
    }
}

/// Only `*` and `**` mean something in Bazel's patterns.
fn glob_set<'a>(patterns: impl Iterator<Item = &'a str>) -> GlobSet {
    let glob = |pattern: &str| {
        let escaped: Vec<String> = pattern.split('*').map(globset::escape).collect();
        GlobBuilder::new(&escaped.join("*")).literal_separator(true).build().ok()
    };
    GlobSet::new(patterns.filter_map(glob)).unwrap_or_default()
}

/// The rules in `build` that have a plain name, `srcs`, and `proto` in the name of their kind.
pub fn rules(build: &Manifest) -> Vec<Rule> {
    let tokens = starlark::tokens(&build.text);
    let file = BuildFile { text: &build.text, tokens: &tokens };
    let rules = starlark::calls(&tokens).filter(|call| call.function.text.contains("proto")).filter_map(|call| {
        let (name, is_native) = (call.string("name")?.to_owned(), call.function.text == "proto_library");
        let mut rule = Rule { name, is_native, files: Vec::new(), globs: Vec::new() };
        file.add_sources(&mut rule, call.keyword("srcs")?, &mut Vec::new());
        Some(rule)
    });
    rules.collect()
}

struct BuildFile<'a> {
    text: &'a str,
    tokens: &'a [Token<'a>],
}

impl<'a> BuildFile<'a> {
    /// `followed` has the names and file groups that have been looked into, so that each is once.
    fn add_sources(&self, rule: &mut Rule, mut expression: &'a [Token<'a>], followed: &mut Vec<&'a str>) {
        while let [token, rest @ ..] = expression {
            if token.text == "glob"
                && let Some(glob) = starlark::calls(expression).next()
            {
                rule.globs.push(self.glob(glob));
                expression = rest.get(glob.inside().len() + 1..).unwrap_or_default();
                continue;
            }
            let name = token.text.trim_start_matches(':');
            if token.kind == Kind::String && name.ends_with(".proto") {
                rule.files.push(name.to_owned());
            } else if !followed.contains(&name)
                && let Some(value) = self.meaning(token)
            {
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
            glob_set(own.iter().chain(named).filter(|it| it.kind == Kind::String).map(|it| it.text))
        };
        Glob { included: strings("include", 0), excluded: strings("exclude", 1) }
    }
}
