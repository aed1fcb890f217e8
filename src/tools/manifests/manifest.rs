//! The text of a build file or script, and locations in it.

use std::path::Path;
use std::sync::{Arc, OnceLock};
use std::{fmt, io};

use serde_saphyr::Spanned;

use crate::engine::lines::LineEnds;
use crate::system::disk::{self, paths};
use crate::tools::yaml::{YamlError, YamlNode};

/// The size limit of a manifest, which is enough for the lock file of a large project.
const MAX_BYTES: u64 = 32 << 20;

/// A line of a file. It is displayed as `path:line`.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Location {
    /// The absolute path of the file.
    pub path: Arc<Path>,
    /// The line number, counted from 1.
    pub line: usize,
}

/// A string from a manifest, such as a version range or a variable's value, and the line that it is written on.
pub type LocatedText = (String, Location);

impl Location {
    /// Returns the folder that holds the file.
    pub fn folder(&self) -> &Path {
        self.path.parent().unwrap_or(&self.path)
    }
}

impl fmt::Display for Location {
    fn fmt(&self, formatter: &mut fmt::Formatter) -> fmt::Result {
        write!(formatter, "{}:{}", paths::display(&self.path), self.line)
    }
}

/// A place in a build file that could not be read or understood, and so may use tools that were not found.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct UnreadLocation {
    pub at: Location,
    pub cause: UnreadCause,
}

/// Why the tools at some place in a build file are unknown.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum UnreadCause {
    /// The file cannot be opened or parsed. Holds the error message.
    Unreadable(String),
    /// The file seems to compile schemas, but there is no reader for files of its kind.
    NoReader,
    /// The file compiles schemas in a way that its reader cannot follow.
    NotUnderstood,
}

impl UnreadLocation {
    /// Records that a file cannot be opened or parsed, keeping the first line of the error message `cause`.
    pub fn unreadable(at: Location, cause: impl ToString) -> Self {
        Self { at, cause: UnreadCause::Unreadable(cause.to_string().lines().next().unwrap_or_default().to_owned()) }
    }

    pub fn not_understood(at: Location) -> Self {
        Self { at, cause: UnreadCause::NotUnderstood }
    }
}

/// The text of a build file, script or lock file, with its path.
pub struct Manifest {
    /// The absolute path of the file.
    pub path: Arc<Path>,
    pub text: String,
    line_ends: OnceLock<LineEnds>,
}

impl Manifest {
    pub fn new(path: &Path, text: String) -> Self {
        Self { path: path.into(), text, line_ends: OnceLock::new() }
    }

    pub fn open(path: &Path) -> io::Result<Self> {
        Ok(Self::new(path, disk::read_text_within(path, MAX_BYTES)?))
    }

    pub fn folder(&self) -> &Path {
        self.path.parent().unwrap_or(&self.path)
    }

    /// Returns the manifest's folder, or the parent of that folder if the folder is named `subfolder`.
    pub fn folder_outside(&self, subfolder: &str) -> &Path {
        let folder = self.folder();
        if folder.ends_with(subfolder) { folder.parent().unwrap_or(folder) } else { folder }
    }

    pub fn file_name(&self) -> &str {
        self.path.file_name().and_then(|name| name.to_str()).unwrap_or_default()
    }

    fn line_ends(&self) -> &LineEnds {
        self.line_ends.get_or_init(|| LineEnds::of(self.text.as_bytes()))
    }

    /// Returns the location of the line that holds the byte at `offset`.
    pub fn at(&self, offset: usize) -> Location {
        self.at_line(self.line_ends().line(offset))
    }

    pub fn at_line(&self, line: usize) -> Location {
        Location { path: Arc::clone(&self.path), line: line.max(1) }
    }

    /// Returns the byte offset at which `line` starts, or the length of the text if there is no such line.
    pub fn line_start(&self, line: usize) -> usize {
        self.line_ends().start_of(line).unwrap_or(self.text.len())
    }

    /// Returns the text of the line with this number, without its line break.
    pub fn line(&self, line: usize) -> &str {
        self.text[self.line_start(line)..].lines().next().unwrap_or_default()
    }

    /// Returns each line of the text with its number, counted from 1.
    pub fn numbered_lines(&self) -> impl Iterator<Item = (usize, &str)> {
        (1..).zip(self.text.lines())
    }

    /// Returns the byte offset of the first JSON key `"name":` at or after `offset`, or `offset` if there is none.
    pub fn find_json_key(&self, name: &str, offset: usize) -> usize {
        let key = format!("\"{name}\"");
        let mut places = self.text[offset..].match_indices(&key).map(|(found, _)| offset + found);
        places.find(|place| self.text[place + key.len()..].trim_start().starts_with(':')).unwrap_or(offset)
    }

    /// Returns a string or number of this YAML file as written, with the line on which it starts.
    pub fn yaml_scalar(&self, node: &Spanned<YamlNode>) -> Option<LocatedText> {
        let at = self.at_line(node.defined.line() as usize);
        match &node.value {
            YamlNode::Text(text) => Some((text.clone(), at)),
            YamlNode::Number => {
                let from_value = self.line(at.line).chars().skip((node.defined.column() as usize).saturating_sub(1));
                Some((from_value.take_while(|letter| letter.is_ascii_digit() || *letter == '.').collect(), at))
            }
            _ => None,
        }
    }

    /// Converts an error from parsing this file as YAML into a record that the file is unreadable.
    pub fn yaml_error(&self, error: YamlError) -> UnreadLocation {
        UnreadLocation::unreadable(self.at_line(error.line.unwrap_or(1)), error.cause)
    }
}

/// Whether `line` starts with the comment marker of any common language. A `//go:generate` line counts as code.
pub fn is_comment(line: &str) -> bool {
    const MARKS: &[&str] = &["#", "//", "/*", "*", "-- ", ";", "<!--", "<#", "%", "::", "rem ", "REM ", "dnl "];
    let line = line.trim_start();
    MARKS.iter().any(|mark| line.starts_with(mark)) && !line.starts_with("//go:generate")
}
