//! Reads shell scripts, and the files from which shell commands are easily extracted: batch files, PowerShell,
//! Dockerfiles and build scripts in general-purpose languages.

use std::sync::LazyLock;

use regex_lite::Regex;

use super::installs;
use super::make::MakefileVariables;
use super::script::Script;
use super::words::{self, ShellWord, logical_lines};
use crate::engine::words::pattern;
use crate::tools::manifests::constants::quoted_length;
use crate::tools::manifests::{BuildFacts, Manifest, RepositoryFiles, UnreadLocation};
use crate::tools::table::Tool;

pub fn read_shell(manifest: &Manifest, repository: &RepositoryFiles) -> Result<BuildFacts, UnreadLocation> {
    let mut script = Script::new(manifest, repository);
    script.read_shell_text(&manifest.text, 1);
    Ok(script.finish())
}

/// Reads a file without an extension as a shell script or as a program, according to its `#!` line.
pub fn read_executable(manifest: &Manifest, repository: &RepositoryFiles) -> Result<BuildFacts, UnreadLocation> {
    match manifest.text.lines().next().filter(|line| line.starts_with("#!")) {
        Some(first) if first.split_whitespace().any(|word| word.ends_with("sh")) => read_shell(manifest, repository),
        Some(_) => read_program(manifest, repository),
        None => Ok(BuildFacts::default()),
    }
}

/// Regex replacements that translate batch and PowerShell syntax to shell syntax, without changing line numbers.
static WINDOWS_TO_SHELL: LazyLock<Vec<(Regex, &str)>> = LazyLock::new(|| {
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

/// Reads a batch file or a PowerShell script by translating it to shell syntax.
pub fn read_windows(manifest: &Manifest, repository: &RepositoryFiles) -> Result<BuildFacts, UnreadLocation> {
    let mut text = String::new();
    // Remove PowerShell's `<# .. #>` comments, keeping their line breaks.
    for (index, part) in manifest.text.split("<#").enumerate() {
        let (comment, code) = if index == 0 { ("", part) } else { part.split_once("#>").unwrap_or((part, "")) };
        text.extend(comment.matches('\n').chain([code]));
    }
    let text =
        WINDOWS_TO_SHELL.iter().fold(text, |text, (pattern, shell)| pattern.replace_all(&text, *shell).into_owned());
    let mut script = Script::new(manifest, repository);
    logical_lines(&text).for_each(|(line, text)| script.read_shell_text(&text, line));
    Ok(script.finish())
}

/// Reads the arguments, images and commands of a Dockerfile. The nearest Makefile may supply values for its `ARG`s.
pub fn read_dockerfile(manifest: &Manifest, repository: &RepositoryFiles) -> Result<BuildFacts, UnreadLocation> {
    let mut script = Script::new(manifest, repository);
    let makefile = repository.files_above(manifest.folder(), &["Makefile"]).next();
    let makefile =
        makefile.map(|file| repository.parse_cached(&file, |file| MakefileVariables::read(file, repository)));
    for (line, text) in logical_lines(&manifest.text) {
        let (instruction, rest) = text.trim_start().split_once([' ', '\t']).unwrap_or_default();
        match instruction.to_ascii_uppercase().as_str() {
            "ARG" => {
                script.read_shell_text(rest, line);
                // A value from the Makefile is conditional: a build that does not go through Make gets the default.
                for name in rest.split_whitespace().filter_map(|word| word.split('=').next()) {
                    if let Some((value, at)) = makefile.as_ref().and_then(|it| it.build_arguments.get(name)) {
                        script.variables.set_conditionally(name, &value, at);
                    }
                }
            }
            "ENV" => match rest.trim_start().split_once(' ') {
                Some((name, value)) if !name.contains(['=', '\\']) => {
                    script.read_shell_text(&format!("{name}={}", value.trim_start()), line)
                }
                _ => script.read_shell_text(rest, line),
            },
            "FROM" | "COPY" | "ADD" => {
                let arguments = script.expand(&words::split_commands(rest, line).concat());
                script.evidence.mentions.extend(arguments.iter().filter_map(installs::download));
            }
            "RUN" | "CMD" | "ENTRYPOINT" => match serde_json::from_str::<Vec<String>>(rest) {
                Ok(words) => {
                    script.read_shell_text(&shlex::try_join(words.iter().map(String::as_str)).unwrap_or_default(), line)
                }
                Err(_) => script.read_shell_text(rest, line),
            },
            "LABEL" => {}
            // Any other line may be part of a here-document, as in `RUN <<END`.
            _ => script.read_shell_text(&text, line),
        }
    }
    Ok(script.finish())
}

/// Reads a build script in a language such as Python, JavaScript, Ruby, Go, Rust or Meson. Only its string literals are
/// searched, for protoc's flags.
pub fn read_program(manifest: &Manifest, repository: &RepositoryFiles) -> Result<BuildFacts, UnreadLocation> {
    let protoc: &str = &Tool::protoc().name;
    if !manifest.text.contains("_out") || !manifest.text.contains(protoc) {
        return Ok(BuildFacts::default());
    }
    let mut script = Script::new(manifest, repository);
    let starts_command = |text: &str| {
        let first = text.split_whitespace().next().unwrap_or_default();
        first.starts_with(['-', '{', '$'])
            || first.starts_with("python")
            || first.ends_with(protoc)
            || text.ends_with(".proto")
    };
    // How the program assembles its command cannot be followed, so all likely parts are treated as one command.
    let mut command: Vec<ShellWord> = Vec::new();
    for (offset, text) in string_literals(&manifest.text).filter(|(_, text)| starts_command(text)) {
        let line = manifest.at(offset).line;
        let word = |text: &str| ShellWord { text: text.replace("${", "{").replace('{', "${"), line };
        command.extend(text.split_whitespace().map(word));
    }
    if command.iter().any(|word| word.text.starts_with("--") && word.text.contains("_out")) {
        command.insert(0, ShellWord { text: "env".to_owned(), line: 1 });
        script.read_command(&command);
    }
    Ok(script.finish())
}

/// Returns the string literals outside comments, each with its offset. Skips triple-quoted strings, and the program's
/// own options as declared by `add_argument(`.
fn string_literals(text: &str) -> impl Iterator<Item = (usize, &str)> {
    let mut offset = 0;
    std::iter::from_fn(move || {
        loop {
            offset += text[offset..].find(['"', '\'', '`', '#', '/'])?;
            let (before, rest) = text.split_at(offset);
            let through = |open: usize, close: &str| rest[open..].find(close).map(|end| open + end + close.len());
            let (length, is_string) = match rest.as_bytes() {
                [b'#', ..] | [b'/', b'/', ..] => (Some(rest.find('\n').unwrap_or(rest.len())), false),
                [b'/', b'*', ..] => (through(2, "*/"), false),
                [b'/', ..] => (None, false),
                [b'"', b'"', b'"', ..] | [b'\'', b'\'', b'\'', ..] => (through(3, &rest[..3]), false),
                [b'`', ..] => (through(1, "`"), true),
                _ => (quoted_length(rest), true),
            };
            offset += length.unwrap_or(1);
            if is_string
                && !before.trim_end().ends_with("add_argument(")
                && let Some(length) = length
            {
                return Some((before.len(), &rest[1..length - 1]));
            }
        }
    })
}
