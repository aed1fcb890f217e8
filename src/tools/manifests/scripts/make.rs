//! Reads Makefiles and justfiles: their variables, includes and recipes.

use std::sync::LazyLock;

use regex_lite::Regex;

use super::script::Script;
use super::words::{self, flags, logical_lines};
use crate::engine::words::pattern;
use crate::tools::manifests::variables::{UNKNOWN, Variables};
use crate::tools::manifests::{BuildFacts, Manifest, RepositoryFiles, UnreadLocation};

/// Matches a variable reference: Make's `$(NAME)` and `$(NAME:v%=%)`, or a justfile's `{{NAME}}`.
static REFERENCE: LazyLock<Regex> = LazyLock::new(|| pattern(r"\$\(([\w.-]+(?::[^()\s]*)?)\)|\{\{ *([\w-]+) *\}\}"));

/// A line of a Makefile that sets a variable, such as `NAME ?= value`.
struct MakeAssignment<'a> {
    name: &'a str,
    /// The character before the `=`. Only `?`, `+` and `!` change how the assignment is read.
    operator: Option<char>,
    /// Whether the assignment applies to one target only, as in `target: NAME = value`.
    is_for_target: bool,
    value: String,
}

impl<'a> MakeAssignment<'a> {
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
        let value = to_shell_syntax(right.split('#').next()?.trim().trim_matches(['"', '\''])).replace("\\\n", " ");
        if is_name && !is_command {
            Some(Self { name, operator: left.chars().last(), is_for_target, value })
        } else {
            None
        }
    }
}

/// Rewrites Make's variable references in shell syntax. Make's functions then look like command substitutions.
fn to_shell_syntax(text: &str) -> String {
    let parts = text.split("$$").map(|part| REFERENCE.replace_all(part, "$${$1$2}").replace("$(shell ", "$("));
    parts.collect::<Vec<String>>().join("$")
}

pub fn read_make(manifest: &Manifest, repository: &RepositoryFiles) -> Result<BuildFacts, UnreadLocation> {
    let mut script = Script::new(manifest, repository);
    // Make sets all variables before it runs any recipe.
    read_variables(&mut script, manifest);
    // A `.mk` fragment is included by a Makefile, which sets the rest of its variables.
    if manifest.file_name().ends_with(".mk")
        && let Some(main) = repository.files_above(manifest.folder(), &["Makefile"]).next()
    {
        let makefile = repository.parse_cached(&main, |main| MakefileVariables::read(main, repository));
        script.variables.fall_back_on(&makefile.variables);
    }
    let mut is_defining = false;
    for (line, text) in logical_lines(&manifest.text) {
        is_defining = text.starts_with("define ") || (is_defining && !text.starts_with("endef"));
        if let Some(assignment) = MakeAssignment::parse(&text) {
            script.scan_value(&assignment.value, line);
        } else if is_defining || text.starts_with(['\t', ' ']) {
            script.read_shell_text(&to_shell_syntax(text.trim_start().trim_start_matches(['@', '-', '+'])), line);
        } else if let Some((_, recipe)) = text.split('#').next().and_then(|rule| rule.split_once(';')) {
            script.read_shell_text(&to_shell_syntax(recipe), line);
        }
    }
    Ok(script.finish())
}

/// The values that a Makefile passes on to its `.mk` fragments and to Dockerfiles.
pub(super) struct MakefileVariables {
    variables: Variables,
    /// The values that the Makefile's recipes pass to `docker build --build-arg`.
    pub build_arguments: Variables,
}

impl MakefileVariables {
    pub fn read(manifest: &Manifest, repository: &RepositoryFiles) -> Self {
        let mut script = Script::new(manifest, repository);
        read_variables(&mut script, manifest);
        let mut build_arguments = Variables::default();
        for (line, text) in logical_lines(&manifest.text).filter(|(_, text)| text.contains("--build-arg")) {
            let arguments = script.expand(&words::split_commands(&to_shell_syntax(&text), line).concat());
            for (_, given, _) in flags(&arguments).filter(|(flag, ..)| *flag == "build-arg") {
                let source = arguments.iter().find(|it| it.text.ends_with(given));
                if let Some(((name, value), source)) = given.split_once('=').zip(source) {
                    build_arguments.set_conditionally(name, value, source.version_at.clone());
                }
            }
        }
        Self { variables: script.variables, build_arguments }
    }
}

/// Applies to `script` the assignments of the Makefile `file` and of the files that it includes.
fn read_variables(script: &mut Script, file: &Manifest) {
    for (line, text) in logical_lines(&file.text) {
        let at = file.at_line(line);
        if let Some(MakeAssignment { name, operator, is_for_target, value }) = MakeAssignment::parse(&text) {
            match operator {
                Some('?') if script.variables.has(name) && script.condition_depth == 0 => {}
                Some('+') => script.variables.append(name, &value, at),
                Some('!') => script.define(name, UNKNOWN, at),
                _ if is_for_target => script.variables.set_conditionally(name, &value, at),
                _ if value.contains(&format!("${{{name}}}")) => script.assign(name, &value, at),
                _ => script.define(name, &value, at),
            }
        } else if let Some(files) = text.trim_start_matches(['-', 's']).strip_prefix("include ") {
            for written in script.variables.expand(&to_shell_syntax(files)).text.split_whitespace() {
                if let Some(included) = script.open_include(written) {
                    read_variables(script, &included);
                }
            }
        } else if !text.starts_with('\t') {
            match text.split([' ', '(']).find(|word| !word.is_empty()) {
                Some("ifeq" | "ifneq" | "ifdef" | "ifndef") => script.condition_depth += 1,
                Some("endif") => script.condition_depth = script.condition_depth.saturating_sub(1),
                _ => {}
            }
        }
    }
}
