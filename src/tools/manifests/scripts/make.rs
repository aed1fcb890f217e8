//! Makefiles and justfiles: their variables, includes and recipes.

use std::sync::LazyLock;

use regex_lite::Regex;

use super::script::Script;
use super::words::{self, flags, logical_lines};
use crate::engine::words::pattern;
use crate::tools::manifests::variables::{UNKNOWN, Variables};
use crate::tools::manifests::{Evidence, Manifest, Repository, Unread};

/// `$(NAME)`, `$(NAME:v%=%)`, or a justfile's `{{NAME}}`.
static REFERENCE: LazyLock<Regex> = LazyLock::new(|| pattern(r"\$\(([\w.-]+(?::[^()\s]*)?)\)|\{\{ *([\w-]+) *\}\}"));

struct Assignment<'a> {
    name: &'a str,
    /// The `?`, `+`, `:` or `!` before the `=`, if any.
    operator: Option<char>,
    /// Whether it holds for one target only.
    is_for_target: bool,
    value: String,
}

impl<'a> Assignment<'a> {
    fn parse(line: &'a str) -> Option<Self> {
        if line.starts_with('\t') {
            return None;
        }
        let (left, right) = line.split_once('=')?;
        let name = left.trim_end_matches([':', '?', '+', '!']).trim();
        let (is_for_target, name) = name.split_once(": ").map_or((false, name), |(_, name)| (true, name.trim()));
        let name = name.trim_start_matches("export ").trim_start_matches("override ");
        // In a justfile, an indented `NAME=value` is the start of a command.
        let is_command = line.starts_with(' ') && left.trim_start() == name;
        let is_name = !name.is_empty() && name.chars().all(|it| it.is_ascii_alphanumeric() || "_.-".contains(it));
        let value = as_shell(right.split('#').next()?.trim().trim_matches(['"', '\''])).replace("\\\n", " ");
        if is_name && !is_command {
            Some(Self { name, operator: left.chars().last(), is_for_target, value })
        } else {
            None
        }
    }
}

/// Make's references as the shell writes them. Its functions then read as commands in `$(..)`.
fn as_shell(text: &str) -> String {
    let parts = text.split("$$").map(|part| REFERENCE.replace_all(part, "$${$1$2}").replace("$(shell ", "$("));
    parts.collect::<Vec<String>>().join("$")
}

pub fn read_make(manifest: &Manifest, repository: &Repository) -> Result<Evidence, Unread> {
    let mut script = Script::new(manifest, repository);
    // Recipes run once all variables are set.
    take_variables(&mut script, manifest);
    // A fragment is included by a Makefile, which has the rest of its variables.
    if manifest.name().ends_with(".mk")
        && let Some(main) = repository.above(manifest.folder(), &["Makefile"]).next()
    {
        script.variables.fall_back_on(&repository.derived(&main, |main| Makefile::read(main, repository)).variables);
    }
    let mut is_defining = false;
    for (line, text) in logical_lines(&manifest.text) {
        is_defining = text.starts_with("define ") || (is_defining && !text.starts_with("endef"));
        if let Some(assignment) = Assignment::parse(&text) {
            script.note_value(&assignment.value, line);
        } else if is_defining || text.starts_with(['\t', ' ']) {
            script.run(&as_shell(text.trim_start().trim_start_matches(['@', '-', '+'])), line);
        } else if let Some((_, recipe)) = text.split('#').next().and_then(|rule| rule.split_once(';')) {
            script.run(&as_shell(recipe), line);
        }
    }
    Ok(script.finish())
}

/// What a Makefile gives to other files.
pub(super) struct Makefile {
    variables: Variables,
    /// What its recipes give to `--build-arg`.
    pub build_arguments: Variables,
}

impl Makefile {
    pub fn read(manifest: &Manifest, repository: &Repository) -> Self {
        let mut script = Script::new(manifest, repository);
        take_variables(&mut script, manifest);
        let mut build_arguments = Variables::default();
        for (line, text) in logical_lines(&manifest.text).filter(|(_, text)| text.contains("--build-arg")) {
            let arguments = script.expand(&words::commands(&as_shell(&text), line).concat());
            for (_, given, _) in flags(&arguments).filter(|(flag, ..)| *flag == "build-arg") {
                let source = arguments.iter().find(|it| it.text.ends_with(given));
                if let Some(((name, value), source)) = given.split_once('=').zip(source) {
                    build_arguments.set_perhaps(name, value, source.version_at.clone());
                }
            }
        }
        Self { variables: script.variables, build_arguments }
    }
}

fn take_variables(script: &mut Script, file: &Manifest) {
    for (line, text) in logical_lines(&file.text) {
        let at = file.at_line(line);
        if let Some(Assignment { name, operator, is_for_target, value }) = Assignment::parse(&text) {
            match operator {
                Some('?') if script.variables.has(name) && script.conditions == 0 => {}
                Some('+') => script.variables.append(name, &value, at),
                Some('!') => script.define(name, UNKNOWN, at),
                _ if is_for_target => script.variables.set_perhaps(name, &value, at),
                _ if value.contains(&format!("${{{name}}}")) => script.assign(name, &value, at),
                _ => script.define(name, &value, at),
            }
        } else if let Some(files) = text.trim_start_matches(['-', 's']).strip_prefix("include ") {
            for written in script.variables.expand(&as_shell(files)).text.split_whitespace() {
                if let Some(included) = script.included(written) {
                    take_variables(script, &included);
                }
            }
        } else if !text.starts_with('\t') {
            match text.split([' ', '(']).find(|word| !word.is_empty()) {
                Some("ifeq" | "ifneq" | "ifdef" | "ifndef") => script.conditions += 1,
                Some("endif") => script.conditions = script.conditions.saturating_sub(1),
                _ => {}
            }
        }
    }
}
