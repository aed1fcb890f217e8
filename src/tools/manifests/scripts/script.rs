//! A script that is read from top to bottom: its variables, its includes and its commands.

use std::sync::Arc;

use super::installs;
use super::runs::Command;
use super::words::{self, Argument, PERHAPS, Word, flags};
use crate::tools::manifests::variables::{UNKNOWN, Variables};
use crate::tools::manifests::{Evidence, Location, Manifest, Repository, Unread, buf};
use crate::tools::table::Tool;

const MAX_INCLUDES: usize = 16;
/// How many commands deep `sh -c` is followed.
const MAX_NESTING: usize = 4;
/// No compiler is given more words, and some of the work on a command grows with their square.
const MAX_ARGUMENTS: usize = 2000;

/// Words that come before a command or an assignment without being one.
const PREFIXES: &[&str] = &[
    PERHAPS, "if", "then", "else", "elif", "do", "while", "!", "{", "export", "readonly", "local", "declare", "-r",
    "-a", "-x",
];
/// Commands that only talk about their arguments, or handle them as text.
const TALKERS: &[&str] = &[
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

pub struct Script<'a> {
    pub(super) manifest: &'a Manifest,
    pub(super) repository: &'a Repository,
    pub(super) variables: Variables,
    pub(super) evidence: Evidence,
    /// How many conditions the current line is under.
    pub(super) conditions: usize,
    /// The flags in the values of all assignments. They count even if the command that takes them cannot be followed.
    assigned: Vec<Argument>,
    /// The runs of a compiler whose flags are all in variables that could not be followed.
    opaque_runs: Vec<Location>,
    /// What the last `cd` named.
    folder: Option<String>,
    includes: usize,
    nesting: usize,
}

impl<'a> Script<'a> {
    pub fn new(manifest: &'a Manifest, repository: &'a Repository) -> Self {
        let (variables, evidence, assigned, opaque_runs) = Default::default();
        let (conditions, includes, nesting) = (0, 0, 0);
        Self {
            manifest,
            repository,
            variables,
            evidence,
            conditions,
            assigned,
            opaque_runs,
            folder: None,
            includes,
            nesting,
        }
    }

    /// Reads the shell text that starts on `line`.
    pub fn run(&mut self, text: &str, line: usize) {
        self.folder = None;
        for command in words::commands(text, line) {
            let rest = self.assign_leading(&command, self.manifest);
            for word in &command[..command.len() - rest.len()] {
                if let Some((_, value)) = word.text.split_once('=') {
                    self.note_value(value, word.line);
                }
            }
            self.command(rest);
        }
    }

    /// Sets the variables at the start of `command`, and gives the rest.
    fn assign_leading<'w>(&mut self, command: &'w [Word], file: &Manifest) -> &'w [Word] {
        let is_name = |name: &str| !name.is_empty() && name.chars().all(|it| it.is_ascii_alphanumeric() || it == '_');
        let is_perhaps = command.first().is_some_and(|word| word.text == PERHAPS);
        for (index, word) in command.iter().enumerate() {
            match word.text.as_str() {
                "if" | "case" => self.conditions += 1,
                "fi" | "esac" => self.conditions = self.conditions.saturating_sub(1),
                _ => {}
            }
            if PREFIXES.contains(&word.text.as_str()) || word.text == ":" {
                continue;
            }
            let at = file.at_line(word.line);
            // `: ${NAME:=value}` sets a default.
            let default = word.text.strip_prefix("${").and_then(|it| it.strip_suffix('}')?.split_once(":="));
            match (default, word.text.split_once('=')) {
                (Some((name, value)), _) if is_name(name) => self.variables.set_default(name, value, at),
                (_, Some((name, value))) if is_name(name.trim_end_matches('+')) => {
                    self.conditions += usize::from(is_perhaps);
                    self.assign(name, value, at);
                    self.conditions -= usize::from(is_perhaps);
                }
                _ => return &command[index..],
            }
        }
        &[]
    }

    /// Sets a variable to what `value` is now. A `+` after `name` appends.
    pub(super) fn assign(&mut self, name: &str, value: &str, at: Location) {
        let value = self.variables.expand(value);
        match name.strip_suffix('+') {
            Some(name) => self.variables.append(name, &value.text, at),
            None => self.define(name, &value.text, value.source(&at)),
        }
    }

    /// Sets a variable to text that is expanded where it is used.
    pub(super) fn define(&mut self, name: &str, value: &str, at: Location) {
        if self.conditions > 0 {
            self.variables.set_perhaps(name, value, at)
        } else {
            self.variables.set(name, value, at)
        }
    }

    /// Looks at the value of a variable or a setting for downloads and flags.
    pub(super) fn note_value(&mut self, value: &str, line: usize) {
        let words: Vec<Word> = value.split_whitespace().map(|text| Word { text: text.to_owned(), line }).collect();
        let arguments = self.expand(&words);
        self.evidence.mentions.extend(arguments.iter().filter_map(installs::download));
        let room = MAX_ARGUMENTS.saturating_sub(self.assigned.len());
        self.assigned.extend(arguments.into_iter().filter(|it| it.text.starts_with("--")).take(room));
    }

    pub(super) fn expand(&self, words: &[Word]) -> Vec<Argument> {
        let mut arguments: Vec<Argument> = Vec::new();
        for word in words {
            let (expanded, at) = (self.variables.expand(&word.text), self.manifest.at_line(word.line));
            let argument = |text: &str| Argument {
                text: text.trim_matches(['"', '\'']).to_owned(),
                at: at.clone(),
                version_at: expanded.source(&at),
            };
            // A quoted phrase stays one word, so that prose is not taken for a command.
            if word.text.contains(' ') {
                arguments.push(argument(&expanded.text));
            } else {
                arguments.extend(expanded.text.split_whitespace().map(argument));
            }
            if arguments.len() > MAX_ARGUMENTS {
                // What is cut off may name any schema.
                arguments.truncate(MAX_ARGUMENTS);
                arguments.push(argument(UNKNOWN));
                break;
            }
        }
        arguments
    }

    pub(super) fn command(&mut self, words: &[Word]) {
        let arguments = self.expand(words);
        let Some((program, rest)) = arguments.split_first() else { return };
        match (program.text.to_ascii_lowercase().as_str(), rest) {
            (name, _) if TALKERS.contains(&name) || name.starts_with("log") => {}
            ("cd" | "pushd", [folder, ..]) => self.folder = Some(folder.text.clone()),
            ("popd", _) => self.folder = None,
            ("source" | ".", [file, ..]) => self.source(&file.text),
            _ => self.program(&arguments, words),
        }
    }

    fn program(&mut self, arguments: &[Argument], words: &[Word]) {
        let command = Command { arguments, folder: self.folder.as_deref(), repository: self.repository };
        self.evidence.add(command.runs());
        self.opaque_runs.extend(command.opaque_run());
        self.evidence.mentions.extend(installs::read(arguments, self.repository));
        for (_, text, flag) in flags(arguments).filter(|(flag, text, _)| *flag == "template" && text.starts_with('{')) {
            self.evidence.add(buf::read_inline(text, &flag.at, self.repository));
        }
        let inline = words.windows(2).filter(|pair| matches!(pair[0].text.as_str(), "-c" | "-ec" | "-xc" | "-lc"));
        if self.nesting < MAX_NESTING {
            self.nesting += 1;
            inline.for_each(|pair| self.run(&pair[1].text, pair[1].line));
            self.nesting -= 1;
        }
    }

    /// The file that an include means, unless there have been too many.
    pub(super) fn included(&mut self, written: &str) -> Option<Arc<Manifest>> {
        self.includes += 1;
        if self.includes > MAX_INCLUDES { None } else { self.repository.file_meant(self.manifest.folder(), written) }
    }

    /// Takes the variables of another script. Its commands are read when it is its turn.
    fn source(&mut self, written: &str) {
        let Some(file) = self.included(written) else { return };
        for command in words::commands(&file.text, 1) {
            self.assign_leading(&command, &file);
        }
    }

    pub fn finish(mut self) -> Evidence {
        if self.manifest.text.to_ascii_lowercase().contains(Tool::protoc().name.as_str()) {
            let mut left_over =
                Command { arguments: &self.assigned, folder: None, repository: self.repository }.generators();
            let known = &self.evidence.mentions;
            left_over.retain(|it| known.iter().all(|known| known.invocation.plugin != it.invocation.plugin));
            self.evidence.mentions.extend(left_over);
        }
        if self.evidence.mentions.iter().all(|it| it.invocation.plugin.is_none()) {
            self.evidence.unread.extend(self.opaque_runs.into_iter().take(1).map(Unread::not_understood));
        }
        self.evidence.mentions.extend(installs::of_variables(&self.variables));
        self.evidence
    }
}
