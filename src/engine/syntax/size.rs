//! Limits on how much one file may declare. Parsing takes memory for each token, so the limits are checked before it.

use super::scan::{Scan, is_word_byte};
use super::{MAX_DECLARATIONS, MAX_TOKENS};
use crate::engine::diagnostic::{Code, Diagnostic};

/// The limit on the total length of the qualifiers in a file's full names: `shop.Order` in `shop.Order.id`. Full names
/// are kept in memory, and the file's size does not bound their qualifiers.
const MAX_QUALIFIER_BYTES: usize = 128 << 20;

/// Returns an error if the file exceeds the limit on declarations, tokens or the total length of full names.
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

/// Returns each word, string and punctuation mark of scanned code, with its offset.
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

/// Counts a file's declarations and the length of their qualifiers, token by token. Options and imports do not count,
/// since a migration adds them.
#[derive(Default)]
struct DeclarationCounter {
    declarations: usize,
    /// The kind of statement being read; `None` between statements.
    current: Option<StatementKind>,
    /// How many option lists and message literals enclose the current token.
    nesting: usize,
    /// The length of the current statement after its first word: an upper bound for the name that it declares.
    name_bytes: usize,
    /// For each open block, an upper bound for the length of its name together with the names of the enclosing blocks.
    scopes: Vec<usize>,
    /// The total length of the names of the blocks around each declaration so far.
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
    /// Counts one `token` of scanned code. `length` is the token's length in the original file.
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
