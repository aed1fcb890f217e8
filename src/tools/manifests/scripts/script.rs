//! Interprets a script from top to bottom, without running it: tracks its variables and includes, and examines its
//! commands.

use std::sync::Arc;

use super::installs;
use super::runs::ScriptCommand;
use super::words::{self, ExpandedWord, MAY_NOT_RUN, ShellWord, flags};
use crate::tools::manifests::variables::{UNKNOWN, Variables};
use crate::tools::manifests::{BuildFacts, Location, Manifest, RepositoryFiles, UnreadLocation, buf};
use crate::tools::table::Tool;

const MAX_INCLUDES: usize = 16;
/// How many levels of `sh -c` are followed.
const MAX_NESTING: usize = 4;
/// The most words that are kept of one command. No compiler is given more, and some of the work is quadratic in their
/// number.
const MAX_ARGUMENTS: usize = 2000;

/// Shell keywords, builtins and flags that may come before a command or an assignment, and are skipped.
const COMMAND_PREFIXES: &[&str] = &[
    "if", "then", "else", "elif", "do", "while", "!", "{", "export", "readonly", "local", "declare", "-r", "-a", "-x",
    ":",
];
/// Commands that only print their arguments or treat them as text or files, and so never run a tool that they name.
const TEXT_COMMANDS: &[&str] = &[
    "echo",
    "printf",
    "write-host",
    "write-output",
    "rem",
    "grep",
    "sed",
    "awk",
    "rm",
    "git",
    "info",
    "warning",
    "error",
];

/// The state of reading one script: its variables so far, and the mentions of tools found so far.
pub struct Script<'a> {
    pub(super) manifest: &'a Manifest,
    pub(super) repository: &'a RepositoryFiles,
    pub(super) variables: Variables,
    pub(super) evidence: BuildFacts,
    /// How many `if` or `case` blocks enclose the current line.
    pub(super) condition_depth: usize,
    /// The `--flags` in the values of all assignments. A generator's flag counts even if the command that uses the
    /// variable cannot be followed.
    assigned_flags: Vec<ExpandedWord>,
    /// The lines that run a compiler with no visible flags, because the flags are in variables that could not be
    /// expanded.
    opaque_runs: Vec<Location>,
    /// The argument of the last `cd` or `pushd` in the shell text being read. `popd` and each new text clear it.
    folder: Option<String>,
    /// How many includes have been met, to enforce [`MAX_INCLUDES`].
    includes: usize,
    /// How many `sh -c` commands enclose the current command.
    nesting: usize,
}

impl<'a> Script<'a> {
    pub fn new(manifest: &'a Manifest, repository: &'a RepositoryFiles) -> Self {
        let (variables, evidence, assigned_flags, opaque_runs) = Default::default();
        let (conditions, includes, nesting) = (0, 0, 0);
        Self {
            manifest,
            repository,
            variables,
            evidence,
            condition_depth: conditions,
            assigned_flags,
            opaque_runs,
            folder: None,
            includes,
            nesting,
        }
    }

    /// Reads the assignments and commands in the shell `text`, which starts on `line` of the manifest.
    pub fn read_shell_text(&mut self, text: &str, line: usize) {
        self.folder = None;
        for command in words::split_commands(text, line) {
            let rest = self.assign_leading(&command, self.manifest);
            for word in &command[..command.len() - rest.len()] {
                if let Some((_, value)) = word.text.split_once('=') {
                    self.scan_value(value, word.line);
                }
            }
            self.read_command(rest);
        }
    }

    /// Applies the assignments at the start of `command`, tracks `if` and `case` blocks, and returns the remaining
    /// words.
    fn assign_leading<'w>(&mut self, command: &'w [ShellWord], file: &Manifest) -> &'w [ShellWord] {
        let is_name = |name: &str| !name.is_empty() && name.chars().all(|it| it.is_ascii_alphanumeric() || it == '_');
        let is_conditional = command.first().is_some_and(|word| word.text == MAY_NOT_RUN);
        for (index, word) in command.iter().enumerate() {
            match word.text.as_str() {
                "if" | "case" => self.condition_depth += 1,
                "fi" | "esac" => self.condition_depth = self.condition_depth.saturating_sub(1),
                _ => {}
            }
            if word.text == MAY_NOT_RUN || COMMAND_PREFIXES.contains(&word.text.as_str()) {
                continue;
            }
            let at = file.at_line(word.line);
            // `: ${NAME:=value}` sets a default.
            let default = word.text.strip_prefix("${").and_then(|it| it.strip_suffix('}')?.split_once(":="));
            match (default, word.text.split_once('=')) {
                (Some((name, value)), _) if is_name(name) => self.variables.set_default(name, value, at),
                (_, Some((name, value))) if is_name(name.trim_end_matches('+')) => {
                    self.condition_depth += usize::from(is_conditional);
                    self.assign(name, value, at);
                    self.condition_depth -= usize::from(is_conditional);
                }
                _ => return &command[index..],
            }
        }
        &[]
    }

    /// Expands `value` now and assigns the result to a variable. A `+` at the end of `name` appends instead.
    pub(super) fn assign(&mut self, name: &str, value: &str, at: Location) {
        let value = self.variables.expand(value);
        match name.strip_suffix('+') {
            Some(name) => self.variables.append(name, &value.text, at),
            None => self.define(name, &value.text, value.version_location(&at)),
        }
    }

    /// Sets a variable to `value` without expanding it, so that the value is expanded where the variable is used.
    pub(super) fn define(&mut self, name: &str, value: &str, at: Location) {
        if self.condition_depth > 0 {
            self.variables.set_conditionally(name, value, at)
        } else {
            self.variables.set(name, value, at)
        }
    }

    /// Searches the value of a variable or a setting for downloads of tools, and remembers its `--flags`.
    pub(super) fn scan_value(&mut self, value: &str, line: usize) {
        let words: Vec<ShellWord> =
            value.split_whitespace().map(|text| ShellWord { text: text.to_owned(), line }).collect();
        let arguments = self.expand(&words);
        self.evidence.mentions.extend(arguments.iter().filter_map(installs::download));
        let room = MAX_ARGUMENTS.saturating_sub(self.assigned_flags.len());
        self.assigned_flags.extend(arguments.into_iter().filter(|it| it.text.starts_with("--")).take(room));
    }

    /// Expands the variables in `words`, and splits the results at whitespace.
    pub(super) fn expand(&self, words: &[ShellWord]) -> Vec<ExpandedWord> {
        let mut arguments: Vec<ExpandedWord> = Vec::new();
        for word in words {
            let (expanded, at) = (self.variables.expand(&word.text), self.manifest.at_line(word.line));
            let argument = |text: &str| ExpandedWord {
                text: text.trim_matches(['"', '\'']).to_owned(),
                at: at.clone(),
                version_at: expanded.version_location(&at),
            };
            // A quoted phrase stays one word, so that prose is not taken for a command.
            if word.text.contains(' ') {
                arguments.push(argument(&expanded.text));
            } else {
                arguments.extend(expanded.text.split_whitespace().map(argument));
            }
            if arguments.len() > MAX_ARGUMENTS {
                // The words that are cut off may name any schema.
                arguments.truncate(MAX_ARGUMENTS);
                arguments.push(argument(UNKNOWN));
                break;
            }
        }
        arguments
    }

    /// Reads one simple command, whose leading assignments have already been removed.
    pub(super) fn read_command(&mut self, words: &[ShellWord]) {
        let arguments = self.expand(words);
        let Some((program, rest)) = arguments.split_first() else { return };
        match (program.text.to_ascii_lowercase().as_str(), rest) {
            (name, _) if TEXT_COMMANDS.contains(&name) || name.starts_with("log") => {}
            ("cd" | "pushd", [folder, ..]) => self.folder = Some(folder.text.clone()),
            ("popd", _) => self.folder = None,
            ("source" | ".", [file, ..]) => self.source(&file.text),
            _ => self.read_program_call(&arguments, words),
        }
    }

    /// Records the tools that a command runs or installs. `words` are its `arguments` before expansion.
    fn read_program_call(&mut self, arguments: &[ExpandedWord], words: &[ShellWord]) {
        let command = ScriptCommand { arguments, folder: self.folder.as_deref(), repository: self.repository };
        self.evidence.add(command.runs());
        self.opaque_runs.extend(command.opaque_run());
        self.evidence.mentions.extend(installs::installed_by(arguments, self.repository));
        for (_, text, flag) in flags(arguments).filter(|(flag, text, _)| *flag == "template" && text.starts_with('{')) {
            self.evidence.add(buf::read_inline(text, &flag.at, self.repository));
        }
        let inline = words.windows(2).filter(|pair| matches!(pair[0].text.as_str(), "-c" | "-ec" | "-xc" | "-lc"));
        if self.nesting < MAX_NESTING {
            self.nesting += 1;
            inline.for_each(|pair| self.read_shell_text(&pair[1].text, pair[1].line));
            self.nesting -= 1;
        }
    }

    /// Opens the file that an include names by the path `written`. `None` if it is not found, or there were too many
    /// includes.
    pub(super) fn open_include(&mut self, written: &str) -> Option<Arc<Manifest>> {
        self.includes += 1;
        if self.includes > MAX_INCLUDES { None } else { self.repository.resolve_file(self.manifest.folder(), written) }
    }

    /// Takes over the variables of a script that is included with `source`. That script's commands are read separately.
    fn source(&mut self, written: &str) {
        let Some(file) = self.open_include(written) else { return };
        for command in words::split_commands(&file.text, 1) {
            self.assign_leading(&command, &file);
        }
    }

    /// Returns all mentions of the script, adding the generators and versions that occur only in its variables.
    pub fn finish(mut self) -> BuildFacts {
        if self.manifest.text.to_ascii_lowercase().contains(Tool::protoc().name.as_str()) {
            let flags = ScriptCommand { arguments: &self.assigned_flags, folder: None, repository: self.repository };
            let mut left_over = flags.generators();
            let known = &self.evidence.mentions;
            left_over.retain(|it| known.iter().all(|known| known.invocation.plugin != it.invocation.plugin));
            self.evidence.mentions.extend(left_over);
        }
        if self.evidence.mentions.iter().all(|it| it.invocation.plugin.is_none()) {
            self.evidence.unread.extend(self.opaque_runs.into_iter().take(1).map(UnreadLocation::not_understood));
        }
        self.evidence.mentions.extend(installs::version_variables(&self.variables));
        self.evidence
    }
}
