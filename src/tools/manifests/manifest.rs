//! The text of a file that says something about the build, and places in it.

use std::path::Path;
use std::sync::{Arc, OnceLock};
use std::{fmt, io};

use serde_saphyr::Spanned;

use crate::engine::lines::LineEnds;
use crate::system::disk::{listing, paths};
use crate::tools::yaml::{Node, YamlError};

/// Enough for the lock file of a large project.
const MAX_BYTES: u64 = 32 << 20;

/// A line of a file.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Location {
    /// Absolute.
    pub path: Arc<Path>,
    pub line: usize,
}

pub type LocatedText = (String, Location);

impl Location {
    pub fn folder(&self) -> &Path {
        self.path.parent().unwrap_or(&self.path)
    }
}

impl fmt::Display for Location {
    fn fmt(&self, formatter: &mut fmt::Formatter) -> fmt::Result {
        write!(formatter, "{}:{}", paths::shown(&self.path), self.line)
    }
}

/// A place in the build whose tools are not known.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct Unread {
    pub at: Location,
    pub cause: UnreadCause,
}

#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum UnreadCause {
    /// The file cannot be opened or parsed, for this reason.
    Unreadable(String),
    /// It seems to compile schemas, and no reader takes files of its kind.
    NoReader,
    /// It compiles schemas in a way that its reader cannot follow.
    NotUnderstood,
}

impl Unread {
    pub fn unreadable(at: Location, cause: impl ToString) -> Self {
        Self { at, cause: UnreadCause::Unreadable(cause.to_string().lines().next().unwrap_or_default().to_owned()) }
    }

    pub fn not_understood(at: Location) -> Self {
        Self { at, cause: UnreadCause::NotUnderstood }
    }
}

pub struct Manifest {
    /// Absolute.
    pub path: Arc<Path>,
    pub text: String,
    line_ends: OnceLock<LineEnds>,
}

impl Manifest {
    pub fn new(path: &Path, text: String) -> Self {
        Self { path: path.into(), text, line_ends: OnceLock::new() }
    }

    pub fn open(path: &Path) -> io::Result<Self> {
        Ok(Self::new(path, listing::read_within(path, MAX_BYTES)?))
    }

    pub fn folder(&self) -> &Path {
        self.path.parent().unwrap_or(&self.path)
    }

    pub fn folder_outside(&self, subfolder: &str) -> &Path {
        let folder = self.folder();
        if folder.ends_with(subfolder) { folder.parent().unwrap_or(folder) } else { folder }
    }

    pub fn name(&self) -> &str {
        self.path.file_name().and_then(|name| name.to_str()).unwrap_or_default()
    }

    fn line_ends(&self) -> &LineEnds {
        self.line_ends.get_or_init(|| LineEnds::of(self.text.as_bytes()))
    }

    pub fn at(&self, offset: usize) -> Location {
        self.at_line(self.line_ends().line(offset))
    }

    pub fn at_line(&self, line: usize) -> Location {
        Location { path: Arc::clone(&self.path), line: line.max(1) }
    }

    /// The offset at which `line` starts.
    pub fn start_of(&self, line: usize) -> usize {
        self.line_ends().start_of(line).unwrap_or(self.text.len())
    }

    /// The text of `line`, without its end.
    pub fn line(&self, line: usize) -> &str {
        self.text[self.start_of(line)..].lines().next().unwrap_or_default()
    }

    /// Each line with its number.
    pub fn lines(&self) -> impl Iterator<Item = (usize, &str)> {
        (1..).zip(self.text.lines())
    }

    /// The offset of the first key `name` of a JSON object from `offset` on; `offset` if there is none.
    pub fn json_key(&self, name: &str, offset: usize) -> usize {
        let key = format!("\"{name}\"");
        let mut places = self.text[offset..].match_indices(&key).map(|(found, _)| offset + found);
        places.find(|place| self.text[place + key.len()..].trim_start().starts_with(':')).unwrap_or(offset)
    }

    /// The text of a scalar in this YAML file, and the line on which it starts.
    pub fn yaml_scalar(&self, node: &Spanned<Node>) -> Option<LocatedText> {
        let at = self.at_line(node.defined.line() as usize);
        match &node.value {
            Node::Text(text) => Some((text.clone(), at)),
            Node::Number => {
                let from_value = self.line(at.line).chars().skip((node.defined.column() as usize).saturating_sub(1));
                Some((from_value.take_while(|letter| letter.is_ascii_digit() || *letter == '.').collect(), at))
            }
            _ => None,
        }
    }

    pub fn bad_yaml(&self, error: YamlError) -> Unread {
        Unread::unreadable(self.at_line(error.line.unwrap_or(1)), error.cause)
    }
}

/// Whether `line` is a comment in one language or another.
pub fn is_comment(line: &str) -> bool {
    const MARKS: &[&str] = &["#", "//", "/*", "*", "-- ", ";", "<!--", "<#", "%", "::", "rem ", "REM ", "dnl "];
    let line = line.trim_start();
    MARKS.iter().any(|mark| line.starts_with(mark)) && !line.starts_with("//go:generate")
}
