//! Splits shell text into lines, commands and words, and picks the flags and program names out of a command.

use std::iter::Peekable;
use std::str::Chars;

use crate::tools::manifests::Location;
use crate::tools::manifests::variables::UNKNOWN;

/// How many levels of `$(..)`, backticks and arrays are followed.
const MAX_NESTING: usize = 16;

/// The word that is inserted at the start of a command which follows `&&` or `||`, and so may not run.
pub const MAY_NOT_RUN: &str = "&&";

/// A word of a command before its variables are expanded.
#[derive(Clone, Debug, PartialEq)]
pub struct ShellWord {
    /// The word without its quotes.
    pub text: String,
    pub line: usize,
}

/// Splits shell `text`, which starts on `line`, into simple commands. A command inside `$(..)` comes before the command
/// around it.
pub fn split_commands(text: &str, line: usize) -> Vec<Vec<ShellWord>> {
    let mut lexer =
        ShellLexer { rest: text.chars().peekable(), line, commands: Vec::new(), heredocs: Vec::new(), depth: 0 };
    lexer.read_commands(None);
    lexer.commands
}

struct ShellLexer<'a> {
    rest: Peekable<Chars<'a>>,
    line: usize,
    commands: Vec<Vec<ShellWord>>,
    /// The delimiters, such as `EOF`, of the here-documents that begin after the current line.
    heredocs: Vec<String>,
    depth: usize,
}

impl ShellLexer<'_> {
    fn next(&mut self) -> Option<char> {
        self.rest.next().inspect(|&letter| self.line += usize::from(letter == '\n'))
    }

    /// Consumes the next character if it is `letter`.
    fn eat(&mut self, letter: char) -> bool {
        self.rest.peek() == Some(&letter) && self.next().is_some()
    }

    fn rest_of_line(&mut self) -> String {
        std::iter::from_fn(|| self.rest.next_if(|&letter| letter != '\n')).collect()
    }

    /// Reads commands up to and including the character `close`, or to the end of the text.
    fn read_commands(&mut self, close: Option<char>) {
        let mut command: Vec<ShellWord> = Vec::new();
        while let Some(&letter) = self.rest.peek() {
            match letter {
                _ if Some(letter) == close => break,
                ' ' | '\t' | '\r' | '>' => drop(self.next()),
                '#' => drop(self.rest_of_line()),
                '<' => self.redirection(),
                '\n' | ';' | '&' | '|' | '(' | ')' => {
                    self.next();
                    let has_words = command.iter().any(|word| word.text != MAY_NOT_RUN);
                    if has_words {
                        self.commands.push(std::mem::take(&mut command));
                    }
                    if letter == '\n' {
                        self.skip_here_documents();
                    } else if matches!(letter, '&' | '|') && self.eat(letter) && has_words {
                        command.push(ShellWord { text: MAY_NOT_RUN.to_owned(), line: self.line });
                    }
                }
                _ => command.extend(self.word(close)),
            }
        }
        self.next();
        if !command.is_empty() {
            self.commands.push(command);
        }
    }

    /// Consumes a `<`, and remembers the delimiter if it starts a here-document.
    fn redirection(&mut self) {
        self.next();
        if self.eat('<') && !self.eat('<') {
            while self.eat('-') || self.eat(' ') {}
            let end = self.word(None).filter(|it| it.text.starts_with(|letter: char| !letter.is_ascii_digit()));
            self.heredocs.extend(end.map(|word| word.text));
        }
    }

    fn skip_here_documents(&mut self) {
        for end in std::mem::take(&mut self.heredocs) {
            while self.rest_of_line().trim() != end && self.next().is_some() {}
        }
    }

    fn word(&mut self, close: Option<char>) -> Option<ShellWord> {
        let mut word = ShellWord { text: String::new(), line: self.line };
        while let Some(&letter) = self.rest.peek() {
            if letter == '(' && word.text.ends_with('=') {
                self.array(&mut word.text);
                continue;
            }
            if " \t\r\n;&|()<>".contains(letter) || Some(letter) == close {
                break;
            }
            self.next();
            match letter {
                '\'' => word.text.extend(std::iter::from_fn(|| self.next()).take_while(|&it| it != '\'')),
                '"' => {
                    while let Some(inner) = self.next().filter(|&it| it != '"') {
                        self.push_letter(inner, &mut word.text);
                    }
                }
                _ => self.push_letter(letter, &mut word.text),
            }
        }
        if word.text.is_empty() { None } else { Some(word) }
    }

    /// Appends `letter` to `text`, handling the escapes and substitutions that work both inside and outside double
    /// quotes.
    fn push_letter(&mut self, letter: char, text: &mut String) {
        match letter {
            '\\' => {
                self.eat('\r');
                text.extend(self.next().filter(|&it| it != '\n'));
            }
            '`' => text.push_str(&self.substitution('`')),
            '$' if self.eat('(') => text.push_str(&self.substitution(')')),
            '$' if self.eat('{') => {
                text.push_str("${");
                let mut depth: usize = 1;
                while depth > 0
                    && let Some(inner) = self.rest.next_if(|&it| it != '\n')
                {
                    depth = depth + usize::from(inner == '{') - usize::from(inner == '}');
                    if !"\"'".contains(inner) {
                        text.push(inner);
                    }
                }
            }
            _ => text.push(letter),
        }
    }

    /// Reads a command substitution up to `close`, and returns the text that stands for its output: the program's name
    /// for `which PROGRAM`, and otherwise [`UNKNOWN`].
    fn substitution(&mut self, close: char) -> String {
        let before = self.commands.len();
        self.nested(close);
        let inner: Vec<&str> =
            self.commands[before..].iter().flatten().take(4).map(|word| word.text.as_str()).collect();
        match inner[..] {
            ["which", program] | ["command", "-v", program] => program.to_owned(),
            _ => UNKNOWN.to_owned(),
        }
    }

    /// Reads the `(a b)` of an array assignment, and appends the elements to `text` with spaces between them.
    fn array(&mut self, text: &mut String) {
        self.next();
        let before = self.commands.len();
        self.nested(')');
        self.commands.drain(before..).flatten().for_each(|word| text.extend([" ", &word.text]));
    }

    fn nested(&mut self, close: char) {
        if self.depth < MAX_NESTING {
            self.depth += 1;
            self.read_commands(Some(close));
            self.depth -= 1;
        }
    }
}

/// A word of a command after its variables have been expanded.
#[derive(Clone, Debug)]
pub struct ExpandedWord {
    pub text: String,
    pub at: Location,
    /// The line to edit to change a version in this word: where its variable is set, or else the word's own line.
    pub version_at: Location,
}

/// Returns each `--flag=value` or `--flag value` of a command, as the name without dashes, the value and the flag's
/// word.
pub fn flags(command: &[ExpandedWord]) -> impl Iterator<Item = (&str, &str, &ExpandedWord)> {
    command.iter().enumerate().filter_map(|(index, argument)| {
        let flag = argument.text.strip_prefix("--")?;
        let next = || command.get(index + 1).map_or("", |it| it.text.as_str());
        let (name, value) = flag.split_once('=').unwrap_or_else(|| (flag, next()));
        Some((name, value, argument))
    })
}

/// Returns the name of the program that a word starts: `protoc` for `bin/protoc.exe`, and `PROTOC` for the unexpanded
/// variable `${PROTOC_BIN}`.
pub fn program_name(word: &str) -> &str {
    match word.strip_prefix("${") {
        Some(variable) if !word.contains('/') => variable.trim_end_matches('}').trim_end_matches("_BIN"),
        _ => word.rsplit('/').next().unwrap_or(word).trim_end_matches(".exe").trim_end_matches(".cmd"),
    }
}

/// Joins the lines of `text` that a backslash continues, and numbers each result by its first line. A comment among the
/// continued lines is dropped.
pub fn logical_lines(text: &str) -> impl Iterator<Item = (usize, String)> {
    let mut lines = (1..).zip(text.lines());
    std::iter::from_fn(move || {
        let (number, first) = lines.next()?;
        let mut joined = first.trim_end().to_owned();
        while joined.ends_with('\\')
            && let Some((_, line)) = lines.next()
        {
            let is_comment = line.trim_start().starts_with('#');
            joined.extend(["\n", if is_comment { "\\" } else { line.trim_end() }]);
        }
        Some((number, joined))
    })
}
