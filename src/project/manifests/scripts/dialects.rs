//! Shell scripts, and the files that are nearly that: Dockerfiles, batch files and PowerShell.

use std::sync::LazyLock;

use regex_lite::Regex;

use super::{Script, installs, read_program, words};
use crate::project::manifests::{Evidence, Manifest, Repository, Unreadable};

pub fn read_shell(manifest: &Manifest, repository: &Repository) -> Result<Evidence, Unreadable> {
    let mut script = Script::new(manifest, repository);
    script.run(&manifest.text, 1);
    Ok(script.finish())
}

/// Reads a file without an extension by its first line.
pub fn read_executable(manifest: &Manifest, repository: &Repository) -> Result<Evidence, Unreadable> {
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
    rules.into_iter().map(|(pattern, shell)| (Regex::new(pattern).expect("a valid pattern"), shell)).collect()
});

pub fn read_windows(manifest: &Manifest, repository: &Repository) -> Result<Evidence, Unreadable> {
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
        while let Some((_, line)) = joined.ends_with('\\').then(|| lines.next()).flatten() {
            let is_comment = line.trim_start().starts_with('#');
            joined.extend(["\n", if is_comment { "\\" } else { line.trim_end() }]);
        }
        Some((number, joined))
    })
}

pub fn read_dockerfile(manifest: &Manifest, repository: &Repository) -> Result<Evidence, Unreadable> {
    let mut script = Script::new(manifest, repository);
    for (line, text) in logical_lines(&manifest.text) {
        let (instruction, rest) = text.trim_start().split_once([' ', '\t']).unwrap_or_default();
        match instruction.to_ascii_uppercase().as_str() {
            "ARG" | "ENV" => match rest.trim_start().split_once(' ').filter(|(name, _)| !name.contains(['=', '\\'])) {
                Some((name, value)) => script.run(&format!("{name}={}", value.trim_start()), line),
                None => script.run(rest, line),
            },
            "FROM" | "COPY" | "ADD" => {
                let arguments = script.expand(&words::commands(rest, line).concat());
                script.evidence.mentions.extend(arguments.iter().filter_map(installs::download));
            }
            "RUN" | "CMD" | "ENTRYPOINT" => match serde_json::from_str::<Vec<String>>(rest) {
                Ok(words) => script.run(&shlex::try_join(words.iter().map(String::as_str)).unwrap_or_default(), line),
                Err(_) => script.run(rest, line),
            },
            "LABEL" => {}
            // A line of a `RUN <<END`.
            _ => script.run(&text, line),
        }
    }
    Ok(script.finish())
}
