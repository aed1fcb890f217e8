//! Formats commands and flags for the user to paste into a shell, quoted so that no path or value is run as code.

/// The quoting rules of the user's shell.
#[derive(Clone, Copy)]
enum Shell {
    Posix,
    /// PowerShell. The quoting is also meant to work in cmd.exe, unless a command changes folder or contains `$`, `%`
    /// or a backtick. It has not been tested in either shell.
    PowerShell,
}

impl Shell {
    /// Guesses the user's shell. On Windows, Git Bash, MSYS2 and Cygwin are recognised by `MSYSTEM` or `SHELL`.
    fn current() -> Self {
        let is_posix = !cfg!(windows) || ["MSYSTEM", "SHELL"].iter().any(|name| std::env::var_os(name).is_some());
        if is_posix { Self::Posix } else { Self::PowerShell }
    }

    fn quote(self, word: &str) -> String {
        let is_plain = |letter: char| letter.is_ascii_alphanumeric() || "_-./:=+@".contains(letter);
        match self {
            Self::Posix => shlex::try_quote(word).map(String::from).unwrap_or_default(),
            Self::PowerShell if word.chars().all(is_plain) && !word.is_empty() && !word.starts_with('@') => {
                word.to_owned()
            }
            // Single quotes would be simpler, but cmd.exe would run what follows a `&` between them.
            Self::PowerShell => {
                let escaped = word.chars().map(|letter| match letter {
                    '"' => "\"\"".to_owned(),
                    '$' | '`' | '\u{201c}'..='\u{201e}' => format!("`{letter}"),
                    _ => letter.to_string(),
                });
                format!("\"{}\"", escaped.collect::<String>())
            }
        }
    }

    fn in_folder(self, folder: &str, command: &str) -> String {
        let folder: String = self.quote(&path_argument(folder));
        match self {
            Self::Posix => format!("(cd {folder} && {command})"),
            Self::PowerShell => format!("pushd -LiteralPath {folder}; if ($?) {{ {command}; popd }}"),
        }
    }
}

/// Quotes each of `words` for the user's shell, and joins them into one command line.
pub fn command_line<T: AsRef<str>>(words: &[T]) -> String {
    words.iter().map(|word| Shell::current().quote(word.as_ref())).collect::<Vec<String>>().join(" ")
}

/// Wraps the command line `command` so that it runs in `folder` and leaves the shell's current folder unchanged.
pub fn in_folder(folder: &str, command: &str) -> String {
    Shell::current().in_folder(folder, command)
}

/// Formats `words` as one command for the shell that runs `--test`, which is `sh`, or `cmd` on Windows. With a
/// `folder`, the command runs there and leaves the shell's current folder unchanged.
pub fn for_test_shell(words: &[String], folder: Option<&str>) -> String {
    let shell: Shell = if cfg!(windows) { Shell::PowerShell } else { Shell::Posix };
    let command: String = Vec::from_iter(words.iter().map(|word| shell.quote(word))).join(" ");
    match folder {
        Some(folder) if cfg!(windows) => format!("pushd {} && {command} && popd", shell.quote(folder)),
        Some(folder) => shell.in_folder(folder, &command),
        None => command,
    }
}

/// Whether a program could mistake `word` for a flag (`-x`) or for a file of arguments (`@x`).
fn looks_like_flag(word: &str) -> bool {
    word.starts_with(['-', '@'])
}

/// Prefixes `path` with `./` if a program could otherwise mistake it for a flag.
pub fn path_argument(path: &str) -> String {
    if looks_like_flag(path) { format!("./{path}") } else { path.to_owned() }
}

/// Returns the unquoted arguments that pass `value` to the flag `name`: `["--name", "value"]`, or `["--name=-value"]`
/// if the value looks like a flag.
pub fn flag_arguments(name: &str, value: &str) -> Vec<String> {
    if looks_like_flag(value) { vec![format!("{name}={value}")] } else { vec![name.to_owned(), value.to_owned()] }
}

/// Formats a flag and its shell-quoted value in backticks, for use in a message: `` `--name value` ``.
pub fn flag(name: &str, value: &str) -> String {
    let separator = if looks_like_flag(value) { '=' } else { ' ' };
    format!("`{name}{separator}{}`", Shell::current().quote(value))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn powershell_gets_double_quotes_that_cmd_cannot_leave() {
        for (word, quoted) in [
            ("C:/loom/a.proto", "C:/loom/a.proto"),
            ("protoc@32.1", "protoc@32.1"),
            ("@loom/gen", r#""@loom/gen""#),
            ("", r#""""#),
            ("My Schemas", r#""My Schemas""#),
            ("a;b", r#""a;b""#),
            ("it's", r#""it's""#),
            ("a$(calc)&`b", r#""a`$(calc)&``b""#),
            (r#"a"&calc"#, r#""a""&calc""#),
            ("a\u{201d};calc", "\"a`\u{201d};calc\""),
        ] {
            assert_eq!(Shell::PowerShell.quote(word), quoted);
        }
    }

    #[test]
    fn a_command_runs_only_once_its_folder_is_entered() {
        assert_eq!(Shell::Posix.in_folder("-a b", "make"), "(cd './-a b' && make)");
        assert_eq!(Shell::PowerShell.in_folder("[a]", "make"), r#"pushd -LiteralPath "[a]"; if ($?) { make; popd }"#);
    }
}
