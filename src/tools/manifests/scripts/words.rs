//! Splitting shell text into commands and words, each with its line. Nothing is expanded here.

use std::iter::Peekable;
use std::str::Chars;

use crate::tools::manifests::Location;
use crate::tools::manifests::variables::UNKNOWN;

const MAX_NESTING: usize = 16;

/// The word that is put before a command which runs only if the one before it succeeds, or fails.
pub const PERHAPS: &str = "&&";

#[derive(Clone, Debug, PartialEq)]
pub struct Word {
    /// Without its quotes.
    pub text: String,
    pub line: usize,
}

/// The simple commands in `text`, which starts on `line`. One inside `$(..)` comes before the one around it.
pub fn commands(text: &str, line: usize) -> Vec<Vec<Word>> {
    let mut lexer =
        Lexer { rest: text.chars().peekable(), line, commands: Vec::new(), here_ends: Vec::new(), depth: 0 };
    lexer.list(None);
    lexer.commands
}

struct Lexer<'a> {
    rest: Peekable<Chars<'a>>,
    line: usize,
    commands: Vec<Vec<Word>>,
    /// The words that end the here-documents which begin after this line.
    here_ends: Vec<String>,
    depth: usize,
}

impl Lexer<'_> {
    fn next(&mut self) -> Option<char> {
        self.rest.next().inspect(|&letter| self.line += usize::from(letter == '\n'))
    }

    fn eat(&mut self, letter: char) -> bool {
        self.rest.peek() == Some(&letter) && self.next().is_some()
    }

    fn rest_of_line(&mut self) -> String {
        std::iter::from_fn(|| self.rest.next_if(|&letter| letter != '\n')).collect()
    }

    /// Reads commands up to `close`.
    fn list(&mut self, close: Option<char>) {
        let mut command: Vec<Word> = Vec::new();
        while let Some(&letter) = self.rest.peek() {
            match letter {
                _ if Some(letter) == close => break,
                ' ' | '\t' | '\r' | '>' => drop(self.next()),
                '#' => drop(self.rest_of_line()),
                '<' => self.redirection(),
                '\n' | ';' | '&' | '|' | '(' | ')' => {
                    self.next();
                    let has_words = command.iter().any(|word| word.text != PERHAPS);
                    if has_words {
                        self.commands.push(std::mem::take(&mut command));
                    }
                    if letter == '\n' {
                        self.skip_here_documents();
                    } else if matches!(letter, '&' | '|') && self.eat(letter) && has_words {
                        command.push(Word { text: PERHAPS.to_owned(), line: self.line });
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

    fn redirection(&mut self) {
        self.next();
        if self.eat('<') && !self.eat('<') {
            while self.eat('-') || self.eat(' ') {}
            let end = self.word(None).filter(|it| it.text.starts_with(|letter: char| !letter.is_ascii_digit()));
            self.here_ends.extend(end.map(|word| word.text));
        }
    }

    fn skip_here_documents(&mut self) {
        for end in std::mem::take(&mut self.here_ends) {
            while self.rest_of_line().trim() != end && self.next().is_some() {}
        }
    }

    fn word(&mut self, close: Option<char>) -> Option<Word> {
        let mut word = Word { text: String::new(), line: self.line };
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
                        self.letter(inner, &mut word.text);
                    }
                }
                _ => self.letter(letter, &mut word.text),
            }
        }
        if word.text.is_empty() { None } else { Some(word) }
    }

    /// Takes in a letter that means the same inside double quotes and outside them.
    fn letter(&mut self, letter: char, text: &mut String) {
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

    /// Reads the commands up to `close`, and gives what stands for their output.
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

    /// Reads `(a b)` after an `=` as one value.
    fn array(&mut self, text: &mut String) {
        self.next();
        let before = self.commands.len();
        self.nested(')');
        self.commands.drain(before..).flatten().for_each(|word| text.extend([" ", &word.text]));
    }

    fn nested(&mut self, close: char) {
        if self.depth < MAX_NESTING {
            self.depth += 1;
            self.list(Some(close));
            self.depth -= 1;
        }
    }
}

#[derive(Clone, Debug)]
pub struct Argument {
    pub text: String,
    pub at: Location,
    /// Where a version in it is set.
    pub version_at: Location,
}

/// Each `--flag=value` or `--flag value`, without its dashes.
pub fn flags(command: &[Argument]) -> impl Iterator<Item = (&str, &str, &Argument)> {
    command.iter().enumerate().filter_map(|(index, argument)| {
        let flag = argument.text.strip_prefix("--")?;
        let next = || command.get(index + 1).map_or("", |it| it.text.as_str());
        let (name, value) = flag.split_once('=').unwrap_or_else(|| (flag, next()));
        Some((name, value, argument))
    })
}

/// The name that the table may know a word by: that of the file, or of the variable that holds its path.
pub fn program_name(word: &str) -> &str {
    match word.strip_prefix("${") {
        Some(variable) if !word.contains('/') => variable.trim_end_matches('}').trim_end_matches("_BIN"),
        _ => word.rsplit('/').next().unwrap_or(word).trim_end_matches(".exe").trim_end_matches(".cmd"),
    }
}

/// The lines of `text` with their continuations, each with the number of the first. A comment between them is left out.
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
