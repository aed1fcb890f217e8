//! The limits on how much one file may declare. Parsing takes memory for each token, so they are checked first.

use super::scan::{Scan, is_word_byte};
use super::{MAX_DECLARATIONS, MAX_TOKENS};
use crate::engine::diagnostic::{Code, Diagnostic};

/// How many bytes the names of the package and the messages around each declaration may have, all added up.
/// Full names are kept in memory, and this is the part of them that the size of the file does not bound.
const MAX_QUALIFIER_BYTES: usize = 128 << 20;

pub fn check(scan: &Scan) -> Result<(), Diagnostic> {
    // A token takes a byte of code at least, and a declaration two. Most files are small enough to go uncounted.
    let text_length = scan.code.len().checked_sub(1).and_then(|last| scan.origin(last)).unwrap_or_default();
    if scan.code.len() <= MAX_DECLARATIONS && (scan.code.len() / 2).saturating_mul(text_length) <= MAX_QUALIFIER_BYTES {
        return Ok(());
    }
    let mut statements = DeclarationCounter::default();
    for (count, (start, token)) in (1..).zip(tokens(&scan.code)) {
        let span = scan.span(start, start + token.len());
        statements.read(token, span.range().len());
        let limit = if statements.declarations > MAX_DECLARATIONS {
            format!("{MAX_DECLARATIONS} declarations")
        } else if count > MAX_TOKENS {
            format!("{MAX_TOKENS} tokens")
        } else if statements.qualifier_bytes() > MAX_QUALIFIER_BYTES {
            format!("{} MiB of full names", MAX_QUALIFIER_BYTES >> 20)
        } else {
            continue;
        };
        let message = format!("the file has more than the limit of {limit}");
        return Err(Diagnostic::error(Code::Limit, message, "split it, or leave it out with `--exclude`").at(span));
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
struct DeclarationCounter {
    declarations: usize,
    current: Option<StatementKind>,
    /// How many option lists and literals are open.
    nesting: usize,
    /// The bytes of the current statement after its first word, which include any name that it declares.
    name_bytes: usize,
    /// For each open block, the `name_bytes` of it and of the blocks around it.
    scopes: Vec<usize>,
    /// The innermost of `scopes` at each declaration, added up.
    scope_bytes: usize,
    package_bytes: usize,
}

#[derive(Clone, Copy, PartialEq)]
enum StatementKind {
    Option,
    Package,
    Other,
}

impl DeclarationCounter {
    /// `length` is that of the token in the file.
    fn read(&mut self, token: &[u8], length: usize) {
        let in_option = self.nesting > 0 || self.current == Some(StatementKind::Option);
        let scope = self.scopes.last().copied().unwrap_or_default();
        match token {
            b"[" => self.nesting += 1,
            b"{" if in_option => self.nesting += 1,
            b"]" | b"}" if self.nesting > 0 => self.nesting -= 1,
            _ if self.nesting > 0 => {}
            b"{" | b"}" | b";" => {
                match token {
                    b"{" => self.scopes.push(scope + self.name_bytes),
                    b"}" => _ = self.scopes.pop(),
                    _ => {}
                }
                (self.current, self.name_bytes) = (None, 0);
            }
            _ if self.current == Some(StatementKind::Package) => self.package_bytes += length,
            _ if self.current.is_some() => self.name_bytes += length,
            b"option" => self.current = Some(StatementKind::Option),
            b"package" if self.scopes.is_empty() => self.current = Some(StatementKind::Package),
            b"syntax" | b"edition" | b"import" if self.scopes.is_empty() => self.current = Some(StatementKind::Other),
            _ => {
                self.declarations += 1;
                self.scope_bytes = self.scope_bytes.saturating_add(scope);
                self.current = Some(StatementKind::Other);
            }
        }
    }

    fn qualifier_bytes(&self) -> usize {
        self.scope_bytes.saturating_add(self.package_bytes.saturating_mul(self.declarations))
    }
}
