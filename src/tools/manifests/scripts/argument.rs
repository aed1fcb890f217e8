//! The words of a command after its variables have been expanded.

use crate::tools::manifests::manifest::Location;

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
