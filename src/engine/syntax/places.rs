//! Where a statement or an entry of a list is written.

use crate::engine::span::Span;

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Statement {
    /// Where the whitespace and comments before the statement start.
    pub gap: usize,
    pub span: Span,
}

/// One entry of a comma-separated list.
#[derive(Clone, Copy, Debug)]
pub struct Item {
    pub span: Span,
    pub comma: Option<Span>,
}
