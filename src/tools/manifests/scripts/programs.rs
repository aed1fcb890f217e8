//! Build scripts in Python, JavaScript, Ruby, Go and Meson. Only their strings are read, for protoc's flags.

use super::script::Script;
use super::words::Word;
use crate::tools::manifests::constants::quoted_length;
use crate::tools::manifests::evidence::Evidence;
use crate::tools::manifests::manifest::{Manifest, Unread};
use crate::tools::manifests::repository::Repository;
use crate::tools::table::Tool;

pub fn read_program(manifest: &Manifest, repository: &Repository) -> Result<Evidence, Unread> {
    let protoc: &str = &Tool::protoc().name;
    if !manifest.text.contains("_out") || !manifest.text.contains(protoc) {
        return Ok(Evidence::default());
    }
    let mut script = Script::new(manifest, repository);
    let starts_command = |text: &str| {
        let first = text.split_whitespace().next().unwrap_or_default();
        first.starts_with(['-', '{', '$'])
            || first.starts_with("python")
            || first.ends_with(protoc)
            || text.ends_with(".proto")
    };
    // The command is put together in ways that cannot be followed, so all its possible parts are taken as one.
    let mut command: Vec<Word> = Vec::new();
    for (offset, text) in strings(&manifest.text).filter(|(_, text)| starts_command(text)) {
        let line = manifest.at(offset).line;
        command.extend(text.split_whitespace().map(|it| Word { text: it.replace("${", "{").replace('{', "${"), line }));
    }
    if command.iter().any(|word| word.text.starts_with("--") && word.text.contains("_out")) {
        command.insert(0, Word { text: "env".to_owned(), line: 1 });
        script.command(&command);
    }
    Ok(script.finish())
}

/// The strings outside comments, each with its offset. One that defines an option of the program itself is left out.
fn strings(text: &str) -> impl Iterator<Item = (usize, &str)> {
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
