//! The limits on how much one file may declare. Parsing takes memory for each token, so they are checked first.

use super::scan::{Scan, is_word_byte};
use super::{MAX_DECLARATIONS, MAX_TOKENS};
use crate::diagnostic::{Code, Diagnostic};

pub fn check(scan: &Scan) -> Result<(), Diagnostic> {
    // A token or a declaration takes a byte at least.
    if scan.code.len() <= MAX_DECLARATIONS.min(MAX_TOKENS) {
        return Ok(());
    }
    let mut statements = Statements::default();
    for (count, (start, token)) in (1..).zip(tokens(&scan.code)) {
        statements.read(token);
        let (limit, unit) = match () {
            _ if statements.declarations > MAX_DECLARATIONS => (MAX_DECLARATIONS, "declarations"),
            _ if count > MAX_TOKENS => (MAX_TOKENS, "tokens"),
            _ => continue,
        };
        let message = format!("the file has more than the limit of {limit} {unit}");
        let error = Diagnostic::error(Code::Limit, message, "split it, or leave it out with `--exclude`");
        return Err(error.at(scan.span(start, start + token.len())));
    }
    Ok(())
}

/// Each word, string and punctuation mark of scanned code, with its offset.
fn tokens(code: &[u8]) -> impl Iterator<Item = (usize, &[u8])> {
    let mut next = 0;
    std::iter::from_fn(move || {
        let start = next + usize::from(code.get(next) == Some(&b' '));
        let rest = code.get(start..)?;
        let length = match rest.first()? {
            b'"' => 2,
            _ => rest.iter().take_while(|&&byte| is_word_byte(byte)).count().max(1),
        };
        next = start + length;
        Some((start, &rest[..length]))
    })
}

/// Follows where statements start. Options and imports do not count, since a migration adds them.
#[derive(Default)]
struct Statements {
    declarations: usize,
    current: Option<Statement>,
    /// How many option lists and literals are open.
    nesting: usize,
}

#[derive(Clone, Copy, PartialEq)]
enum Statement {
    Option,
    Other,
}

impl Statements {
    fn read(&mut self, token: &[u8]) {
        let in_option = self.nesting > 0 || self.current == Some(Statement::Option);
        match token {
            b"[" => self.nesting += 1,
            b"{" if in_option => self.nesting += 1,
            b"]" | b"}" if self.nesting > 0 => self.nesting -= 1,
            b"{" | b"}" | b";" if self.nesting == 0 => self.current = None,
            _ if self.current.is_some() => {}
            b"option" => self.current = Some(Statement::Option),
            _ => {
                self.declarations += usize::from(!matches!(token, b"syntax" | b"edition" | b"package" | b"import"));
                self.current = Some(Statement::Other);
            }
        }
    }
}
