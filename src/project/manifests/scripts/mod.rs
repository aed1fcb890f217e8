//! Everything that comes down to shell commands: scripts, Make, CMake, Dockerfiles and CI workflows.

mod cmake;
mod dialects;
mod installs;
mod make;
mod programs;
mod runs;
mod words;
mod workflow;

pub use cmake::read_cmake;
pub use dialects::{read_dockerfile, read_executable, read_shell, read_windows};
pub use make::read_make;
pub use programs::{may_build, read_program};
pub use workflow::{is_workflow, read_workflow};

use super::variables::Variables;
use super::{Evidence, Location, Manifest, Repository, buf};
use crate::toolchain::Ecosystem;
use words::Word;

const MAX_INCLUDES: usize = 16;
/// Words that come before a command or an assignment without being one.
const PREFIXES: &[&str] = &[
    "if", "then", "else", "elif", "do", "while", "!", "{", "export", "readonly", "local", "declare", "-r", "-a", "-x",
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

/// A word of a command, after its variables have been expanded.
#[derive(Clone, Debug)]
struct Argument {
    text: String,
    at: Location,
    /// Where a version in it is set.
    version_at: Location,
}

/// A script that is being read from top to bottom.
pub struct Script<'a> {
    manifest: &'a Manifest,
    repository: &'a Repository,
    variables: Variables,
    evidence: Evidence,
    /// The values of all assignments. Flags in them count even if the command that takes them cannot be followed.
    assigned: Vec<Argument>,
    /// What the last `cd` named.
    folder: Option<String>,
    includes: usize,
}

impl<'a> Script<'a> {
    pub fn new(manifest: &'a Manifest, repository: &'a Repository) -> Self {
        let (variables, evidence) = Default::default();
        Self { manifest, repository, variables, evidence, assigned: Vec::new(), folder: None, includes: 0 }
    }

    /// Reads the shell text that starts on `line`.
    pub fn run(&mut self, text: &str, line: usize) {
        self.folder = None;
        for command in words::commands(text, line) {
            let rest = self.assign_leading(&command, self.manifest);
            self.note_values(&command[..command.len() - rest.len()]);
            self.command(rest);
        }
    }

    /// Sets the variables at the start of `command`, and gives the rest.
    fn assign_leading<'w>(&mut self, command: &'w [Word], file: &Manifest) -> &'w [Word] {
        let is_name = |name: &str| !name.is_empty() && name.chars().all(|it| it.is_ascii_alphanumeric() || it == '_');
        for (index, word) in command.iter().enumerate().filter(|(_, word)| !PREFIXES.contains(&word.text.as_str())) {
            // `: ${NAME:=value}` sets a default.
            let default = word.text.strip_prefix("${").and_then(|it| it.strip_suffix('}')?.split_once(":="));
            match default.or(word.text.split_once('=')).filter(|(name, _)| is_name(name.trim_end_matches('+'))) {
                Some((name, value)) => self.assign(name, value, file.at_line(word.line)),
                None if word.text == ":" => {}
                None => return &command[index..],
            }
        }
        &[]
    }

    /// A `+` after `name` appends.
    fn assign(&mut self, name: &str, value: &str, at: Location) {
        let value = self.variables.expand(value);
        match name.strip_suffix('+') {
            Some(name) => self.variables.append(name, &value.text, at),
            None => self.variables.set(name, &value.text, value.source(&at)),
        }
    }

    fn note_values(&mut self, assignments: &[Word]) {
        for word in assignments {
            let Some((_, value)) = word.text.split_once('=') else { continue };
            self.note_value(value, word.line);
        }
    }

    /// Looks at the value of a variable or a setting for downloads and flags.
    fn note_value(&mut self, value: &str, line: usize) {
        let words: Vec<Word> = value.split_whitespace().map(|text| Word { text: text.to_owned(), line }).collect();
        let arguments = self.expand(&words);
        self.evidence.mentions.extend(arguments.iter().filter_map(installs::download));
        self.assigned.extend(arguments.into_iter().filter(|it| it.text.starts_with("--")));
    }

    fn expand(&self, words: &[Word]) -> Vec<Argument> {
        let mut arguments: Vec<Argument> = Vec::new();
        for word in words {
            let (expanded, at) = (self.variables.expand(&word.text), self.manifest.at_line(word.line));
            let argument = |text: &str| Argument {
                text: text.trim_matches(['"', '\'']).to_owned(),
                at: at.clone(),
                version_at: expanded.source(&at),
            };
            // A quoted phrase stays one word, so that prose is not taken for a command.
            match word.text.contains(' ') {
                true => arguments.push(argument(&expanded.text)),
                false => arguments.extend(expanded.text.split_whitespace().map(argument)),
            }
        }
        arguments
    }

    fn command(&mut self, words: &[Word]) {
        let arguments = self.expand(words);
        let Some((program, rest)) = arguments.split_first() else { return };
        match (program.text.to_ascii_lowercase().as_str(), rest) {
            (name, _) if TALKERS.contains(&name) || name.starts_with("log") => {}
            ("cd" | "pushd", [folder, ..]) => self.folder = Some(folder.text.clone()),
            ("source" | ".", [file, ..]) => self.source(&file.text),
            _ => {
                let found = runs::read(&arguments, self.folder.as_deref());
                self.evidence.add(found);
                self.evidence.mentions.extend(installs::read(&arguments, self.repository));
                let templates =
                    arguments.windows(2).filter(|pair| pair[0].text == "--template" && pair[1].text.starts_with('{'));
                for template in templates.map(|pair| &pair[1]) {
                    self.evidence.add(buf::read_inline(
                        &template.text,
                        template.at.line,
                        self.manifest,
                        self.repository,
                    ));
                }
                let inline = words.windows(2).filter(|pair| matches!(pair[0].text.as_str(), "-c" | "-ec" | "-xc"));
                inline.for_each(|pair| self.run(&pair[1].text, pair[1].line));
            }
        }
    }

    /// The file that an include means, unless there have been too many.
    fn included(&mut self, written: &str) -> Option<std::sync::Arc<Manifest>> {
        self.includes += 1;
        self.repository.file_meant(self.manifest.folder(), written).filter(|_| self.includes <= MAX_INCLUDES)
    }

    /// Takes the variables of another script. Its commands are read when it is its turn.
    fn source(&mut self, written: &str) {
        let Some(file) = self.included(written) else { return };
        for command in words::commands(&file.text, 1) {
            self.assign_leading(&command, &file);
        }
    }

    pub fn finish(mut self) -> Evidence {
        if self.manifest.text.to_ascii_lowercase().contains("protoc") {
            let mut left_over = runs::of_flags(&self.assigned);
            let known = &self.evidence.mentions;
            left_over
                .retain(|it| !known.iter().any(|known| known.ecosystem == Ecosystem::Plugin && known.name == it.name));
            self.evidence.mentions.extend(left_over);
        }
        self.evidence.mentions.extend(installs::of_variables(&self.variables));
        self.evidence
    }
}
