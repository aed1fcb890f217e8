//! What a compiler says when it fails, and what can be told from that.

use std::path::{MAIN_SEPARATOR, Path};
use std::sync::LazyLock;

use regex_lite::Regex;

use crate::engine::words::pattern;
use crate::system::disk::paths;
use crate::system::external::Failure;

const MOST_LINES: usize = 3;
/// Python's stack trace ends with its cause.
const TRACE: &str = "Traceback (most recent call last)";

static PLACE: LazyLock<Regex> = LazyLock::new(|| pattern(r"^\S.*\.proto:\d+:\d+:"));
/// Where the cause starts in what Node.js says of a crash, after the line of source.
static THROWN: LazyLock<Regex> = LazyLock::new(|| pattern(r"^\w*Error( \[\w+\])?: "));
static EDITION: LazyLock<Regex> = LazyLock::new(|| pattern(&format!("(?i){}", EDITION_PHRASES.join("|"))));

/// How compilers and plugins turn an edition down.
const EDITION_PHRASES: [&str; 6] = [
    r"support\w*[ _]editions?\b",
    r"is an editions file",
    r"\bedition \S+ (is )?not (yet )?(fully )?supported",
    r"unknown edition|edition value .* not recognized",
    // A protoc that does not know the statements `edition` and `import option`.
    r"expected top-level statement",
    r"expected a string naming the file to import",
];

#[derive(Clone, Debug)]
pub struct Complaint {
    /// Without warnings, and with paths as they are in the project.
    lines: Vec<String>,
    pub is_timeout: bool,
}

impl Complaint {
    /// `root` is the folder that was compiled.
    pub fn new(failure: &Failure, root: &Path) -> Self {
        // On Windows protoc writes the folder with slashes, and buf with backslashes.
        let folders = [format!("{}{MAIN_SEPARATOR}", root.display()), paths::with_slashes(root) + "/"];
        let said: String = folders.iter().fold(failure.to_string(), |said, folder| said.replace(folder, ""));
        let is_noise = |line: &&str| line.is_empty() || line.contains(": warning: ") || line.starts_with("WARN");
        let lines = said.lines().map(str::trim).filter(|line| !is_noise(line)).map(str::to_owned);
        Self { lines: lines.collect(), is_timeout: matches!(failure, Failure::TimedOut(_)) }
    }

    pub fn mentions(&self, text: &str) -> bool {
        self.lines.iter().any(|line| line.contains(text))
    }

    /// Whether the files do not compile, so that no generator was reached.
    pub fn is_about_source(&self) -> bool {
        self.lines.iter().any(|line| PLACE.is_match(line)) && !self.mentions("_out: ") && !self.mentions("plugin ")
    }

    pub fn is_about_edition(&self) -> bool {
        self.lines.iter().take(100).any(|line| EDITION.is_match(line))
    }

    /// Whether the generator does not know `option`, or protoc has no flag to pass it by.
    pub fn is_about_option(&self, option: &str) -> bool {
        option.split('=').take(1).chain(["Unknown flag"]).any(|word| self.mentions(word))
    }

    /// Whether a plugin meant to insert code into a file that is not there.
    pub fn is_about_insertion(&self) -> bool {
        self.mentions("file does not exist") || self.mentions("insertion point")
    }

    /// Its gist, on one line.
    pub fn reason(&self) -> String {
        let skipped: usize = if self.mentions(TRACE) {
            self.lines.len().saturating_sub(MOST_LINES - 1)
        } else if self.lines.iter().any(|line| line.starts_with("at ")) {
            self.lines.iter().position(|line| THROWN.is_match(line)).unwrap_or(0)
        } else {
            0
        };
        let lines = self.lines.iter().skip(skipped).take(MOST_LINES).map(|line| shortened(line, 0, 240));
        lines.collect::<Vec<String>>().join(" ")
    }
}

/// At most `width` characters of `line`, from the character `start`.
pub fn shortened(line: &str, start: usize, width: usize) -> String {
    let mut rest = line.chars().skip(start);
    let kept: String = rest.by_ref().take(width).collect();
    [if start > 0 { ".." } else { "" }, &kept, if rest.next().is_some() { ".." } else { "" }].concat()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_reason_of_a_crash_is_its_cause() {
        let node = "loader:12\n  throw err;\n  ^\n\nError: Cannot find module 'loom'\n    at load (loader:12)\n";
        let python =
            format!("{TRACE}:\n  File \"a.py\", line 1\n    import loom\nImportError: loom\n--a_out: failed\n");
        for (said, cause) in [(node, "Error: Cannot find module 'loom'"), (&python, "ImportError: loom")] {
            let reason = Complaint::new(&Failure::Failed(said.to_owned()), Path::new("/scratch")).reason();
            assert!(reason.starts_with(cause), "{reason}");
        }
    }
}
