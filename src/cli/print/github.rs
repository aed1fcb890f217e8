//! Findings as workflow commands, which GitHub Actions shows on the lines of a pull request.

use std::io::{self, Write};

use crate::engine::diagnostic::Severity;
use crate::engine::finding::Finding;
use crate::system::disk::{paths, spelling};

pub fn write(out: &mut dyn Write, findings: &[&Finding]) -> io::Result<()> {
    // Annotations attach by the path from the top of the checkout, wherever the step runs.
    let top = std::env::var_os("GITHUB_WORKSPACE").map(|top| spelling::as_on_disk(top.as_ref()));
    let from_top =
        |path: &str| Some(paths::with_slashes(paths::absolute(path.as_ref()).strip_prefix(top.as_ref()?).ok()?));
    for Finding { diagnostic, path, place } in findings {
        let level = match diagnostic.severity {
            Severity::Error => "error",
            Severity::Warning => "warning",
            Severity::Note => "notice",
        };
        let path = path.as_deref().map(|path| from_top(path).unwrap_or_else(|| path.to_owned()));
        let file = path
            .as_deref()
            .map_or(String::new(), |path| format!("file={},", data(path).replace(':', "%3A").replace(',', "%2C")));
        let line = place.as_ref().map_or(String::new(), |place| format!("line={},col={},", place.line, place.column));
        let remedy = diagnostic.remedy.as_deref().map_or(String::new(), |remedy| format!("%0Ahelp: {}", data(remedy)));
        writeln!(
            out,
            "::{level} {file}{line}title=protolift {}::{}{remedy}",
            diagnostic.code,
            data(&diagnostic.message)
        )?;
    }
    Ok(())
}

fn data(text: &str) -> String {
    super::printable(&text.replace('%', "%25").replace('\r', "%0D").replace('\n', "%0A")).into_owned()
}
