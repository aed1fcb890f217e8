//! Makefiles and justfiles: their variables, includes and recipes.

use std::sync::LazyLock;

use regex_lite::Regex;

use super::Script;
use super::dialects::logical_lines;
use crate::project::manifests::{Evidence, Manifest, Repository, Unreadable};

/// `$(NAME)`, `$(NAME:v%=%)`, or a justfile's `{{NAME}}`.
static REFERENCE: LazyLock<Regex> =
    LazyLock::new(|| Regex::new(r"\$\(([\w.-]+(?::[^()\s]*)?)\)|\{\{ *([\w-]+) *\}\}").expect("a valid pattern"));

struct Assignment<'a> {
    name: &'a str,
    /// The `?` or `+` before the `=`, if any.
    operator: Option<char>,
    value: String,
}

impl<'a> Assignment<'a> {
    fn parse(line: &'a str) -> Option<Self> {
        let (left, right) = line.split_once('=').filter(|_| !line.starts_with('\t'))?;
        let name = left.trim_end_matches([':', '?', '+', '!']).trim();
        let name = name.trim_start_matches("export ").trim_start_matches("override ");
        // In a justfile, an indented `NAME=value` is the start of a command.
        let is_command = line.starts_with(' ') && left.trim_start() == name;
        let is_name = !name.is_empty() && name.chars().all(|it| it.is_ascii_alphanumeric() || "_.-".contains(it));
        let value = as_shell(right.split('#').next()?.trim().trim_matches(['"', '\''])).replace("\\\n", " ");
        (is_name && !is_command).then(|| Self { name, operator: left.chars().last(), value })
    }
}

/// Make's references as the shell writes them. Its functions then read as commands in `$(..)`.
fn as_shell(text: &str) -> String {
    let parts = text.split("$$").map(|part| REFERENCE.replace_all(part, "$${$1$2}").replace("$(shell ", "$("));
    parts.collect::<Vec<String>>().join("$")
}

pub fn read_make(manifest: &Manifest, repository: &Repository) -> Result<Evidence, Unreadable> {
    let mut script = Script::new(manifest, repository);
    // Recipes run once all variables are set.
    take_variables(&mut script, manifest);
    // A fragment is included by a Makefile, which has the rest of its variables.
    if let Some(main) =
        repository.above(manifest.folder(), &["Makefile"]).next().filter(|_| manifest.name().ends_with(".mk"))
    {
        let mut outer = Script::new(manifest, repository);
        take_variables(&mut outer, &main);
        script.variables.fall_back_on(outer.variables);
    }
    for (line, text) in logical_lines(&manifest.text) {
        if let Some(assignment) = Assignment::parse(&text) {
            script.note_value(&assignment.value, line);
        } else if text.starts_with(['\t', ' ']) {
            script.run(&as_shell(text.trim_start().trim_start_matches(['@', '-', '+'])), line);
        } else if let Some((_, recipe)) = text.split('#').next().and_then(|rule| rule.split_once(';')) {
            script.run(&as_shell(recipe), line);
        }
    }
    Ok(script.finish())
}

fn take_variables(script: &mut Script, file: &Manifest) {
    for (line, text) in logical_lines(&file.text) {
        let at = file.at_line(line);
        if let Some(Assignment { name, operator, value }) = Assignment::parse(&text) {
            match operator {
                Some('?') => script.variables.set_default(name, &value, at),
                Some('+') => script.variables.append(name, &value, at),
                _ if value.contains(&format!("${{{name}}}")) => script.assign(name, &value, at),
                _ => script.variables.set(name, &value, at),
            }
        } else if let Some(files) = text.trim_start_matches(['-', 's']).strip_prefix("include ") {
            for written in script.variables.expand(&as_shell(files)).text.split_whitespace() {
                script.included(written).into_iter().for_each(|included| take_variables(script, &included));
            }
        }
    }
}
