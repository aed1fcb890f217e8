//! Shell scripts, and the files that are nearly that: batch files and PowerShell.

use std::sync::LazyLock;

use regex_lite::Regex;

use super::programs::read_program;
use super::script::Script;
use crate::engine::words::pattern;
use crate::tools::manifests::evidence::Evidence;
use crate::tools::manifests::manifest::{Manifest, Unread};
use crate::tools::manifests::repository::Repository;

pub fn read_shell(manifest: &Manifest, repository: &Repository) -> Result<Evidence, Unread> {
    let mut script = Script::new(manifest, repository);
    script.run(&manifest.text, 1);
    Ok(script.finish())
}

/// Reads a file without an extension by its first line.
pub fn read_executable(manifest: &Manifest, repository: &Repository) -> Result<Evidence, Unread> {
    match manifest.text.lines().next().filter(|line| line.starts_with("#!")) {
        Some(first) if first.split_whitespace().any(|word| word.ends_with("sh")) => read_shell(manifest, repository),
        Some(_) => read_program(manifest, repository),
        None => Ok(Evidence::default()),
    }
}

/// What Windows' shells write in another way, and the shell's way of writing it. Lines stay where they are.
static FROM_WINDOWS: LazyLock<Vec<(Regex, &str)>> = LazyLock::new(|| {
    let rules = [
        (r"\\", "/"),
        (r"(?im)^[ \t]*@?(rem\b|::).*$", ""),
        (r"(?m)^[ \t]*@", ""),
        (r"(?m)[\^`]\r?$", "\\"),
        (r"%~dp0", "./"),
        (r"%(\w+)%", "$${$1}"),
        (r#"(?im)^[ \t]*set[ \t]+"?(\w+)="?([^"\r\n]*)"?"#, "$1=\"$2\""),
        (r"(?m)^[ \t]*\$(\w+)[ \t]*=[ \t]*", "$1="),
    ];
    rules.into_iter().map(|(windows, shell)| (pattern(windows), shell)).collect()
});

pub fn read_windows(manifest: &Manifest, repository: &Repository) -> Result<Evidence, Unread> {
    let mut text = String::new();
    // PowerShell's long comments.
    for (index, part) in manifest.text.split("<#").enumerate() {
        let (comment, code) = if index == 0 { ("", part) } else { part.split_once("#>").unwrap_or((part, "")) };
        text.extend(comment.matches('\n').chain([code]));
    }
    let text = FROM_WINDOWS.iter().fold(text, |text, (pattern, shell)| pattern.replace_all(&text, *shell).into_owned());
    let mut script = Script::new(manifest, repository);
    logical_lines(&text).for_each(|(line, text)| script.run(&text, line));
    Ok(script.finish())
}

/// The lines of `text` with their continuations, each with the number of the first. A comment between them is left out.
pub(super) fn logical_lines(text: &str) -> impl Iterator<Item = (usize, String)> {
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
