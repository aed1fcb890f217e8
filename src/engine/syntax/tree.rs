//! Copies tree-sitter's tree into a flat array, and reads the values of its tokens from the original file.

use std::borrow::Cow;
use std::sync::LazyLock;

use super::comments::{comment_end, is_space};
use super::parser::LANGUAGE;
use super::scan::Scan;
use super::{literal, syntax_error};
use crate::engine::diagnostic::Diagnostic;
use crate::engine::span::Span;

/// The kinds of tree-sitter node that building the outline has to tell apart.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum NodeKind {
    // Nodes whose children are read.
    Header,
    Package,
    Import,
    Option,
    Message,
    Enum,
    EnumValue,
    Field,
    Map,
    Group,
    Oneof,
    Extend,
    Reserved,
    Extensions,
    Range,
    Service,
    Rpc,
    Body,
    OptionList,
    MessageLiteral,
    ListLiteral,
    // Nodes that are read as a whole.
    String,
    LoneOption,
    Number,
    Label,
    Visibility,
    Stream,
    Assign,
    Minus,
    Separator,
    Close,
    Other,
}

impl NodeKind {
    fn of(name: &str, named: bool) -> Self {
        match (name, named) {
            ("syntax" | "edition", true) => Self::Header,
            ("package", true) => Self::Package,
            ("import", true) => Self::Import,
            ("option", true) => Self::Option,
            ("message", true) => Self::Message,
            ("enum", true) => Self::Enum,
            ("enum_field", true) => Self::EnumValue,
            ("field" | "oneof_field", true) => Self::Field,
            ("map_field", true) => Self::Map,
            ("group", true) => Self::Group,
            ("oneof", true) => Self::Oneof,
            ("extend", true) => Self::Extend,
            ("reserved", true) => Self::Reserved,
            ("extensions", true) => Self::Extensions,
            ("range", true) => Self::Range,
            ("service", true) => Self::Service,
            ("rpc", true) => Self::Rpc,
            (_, true) if name == "source_file" || name.ends_with("_body") => Self::Body,
            ("field_options", true) => Self::OptionList,
            ("block_lit" | "angle_lit", true) => Self::MessageLiteral,
            ("list_lit", true) => Self::ListLiteral,
            ("string", true) => Self::String,
            ("lone_option", true) => Self::LoneOption,
            ("number", true) => Self::Number,
            ("optional" | "required" | "repeated", false) => Self::Label,
            ("export" | "local", false) => Self::Visibility,
            ("stream", false) => Self::Stream,
            ("=" | ":", false) => Self::Assign,
            ("-", false) => Self::Minus,
            ("," | ";", false) => Self::Separator,
            ("}" | "]" | ">", false) => Self::Close,
            _ => Self::Other,
        }
    }

    pub fn declares_element(self) -> bool {
        use NodeKind::*;
        matches!(self, Message | Enum | EnumValue | Field | Map | Group | Oneof | Extensions | Service | Rpc)
    }

    fn has_children(self) -> bool {
        (self as u8) < Self::String as u8
    }
}

static NODE_KINDS: LazyLock<Vec<NodeKind>> = LazyLock::new(|| {
    let kind =
        |id: u16| NodeKind::of(LANGUAGE.node_kind_for_id(id).unwrap_or_default(), LANGUAGE.node_kind_is_named(id));
    (0..LANGUAGE.node_kind_count() as u16).map(kind).collect()
});

/// A tree-sitter node, stored in an array in which each node is followed by its descendants.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct FlatNode {
    pub kind: NodeKind,
    /// The node's range in the scanned code, not in the original file.
    pub code: Span,
    /// The number of the node's descendants, which follow it in the array.
    pub descendants: u32,
}

impl FlatNode {
    pub fn leaf(kind: NodeKind, code: Span) -> Self {
        Self { kind, code, descendants: 0 }
    }

    /// Returns the node with its range shifted right by `offset`.
    pub fn moved_to(self, offset: usize) -> Self {
        Self { code: Span::new(self.code.start() + offset, self.code.end() + offset), ..self }
    }
}

/// The nodes of `tree`, each before its descendants.
pub fn flatten(tree: &tree_sitter::Tree) -> Vec<FlatNode> {
    let kinds: &[NodeKind] = &NODE_KINDS;
    let mut nodes: Vec<FlatNode> = Vec::new();
    let mut parents: Vec<usize> = Vec::new();
    let mut cursor = tree.walk();
    loop {
        let node = cursor.node();
        let kind = kinds[usize::from(node.kind_id())];
        nodes.push(FlatNode::leaf(kind, Span::new(node.start_byte(), node.end_byte())));
        if kind.has_children() && cursor.goto_first_child() {
            parents.push(nodes.len() - 1);
            continue;
        }
        while !cursor.goto_next_sibling() {
            let Some(parent) = parents.pop() else { return nodes };
            nodes[parent].descendants = (nodes.len() - parent - 1) as u32;
            cursor.goto_parent();
        }
    }
}

/// A [`FlatNode`] taken out of its array, with the indexes needed to visit its children.
#[derive(Clone, Copy)]
pub struct SyntaxNode {
    pub kind: NodeKind,
    code: Span,
    /// The indexes of the node's descendants in the array of [`FlatNode`]s.
    descendants: Span,
}

impl SyntaxNode {
    fn at(nodes: &[FlatNode], index: usize) -> Self {
        let FlatNode { kind, code, descendants } = nodes[index];
        Self { kind, code, descendants: Span::new(index + 1, index + 1 + descendants as usize) }
    }
}

/// Reads the children, positions and values of the nodes of one file.
pub struct TreeReader<'a> {
    pub text: &'a [u8],
    scan: &'a Scan,
    nodes: &'a [FlatNode],
}

/// The children of a node that are still to be read.
pub struct Children<'a> {
    nodes: &'a [FlatNode],
    next: usize,
    end: usize,
}

impl Iterator for Children<'_> {
    type Item = SyntaxNode;

    fn next(&mut self) -> Option<SyntaxNode> {
        (self.next < self.end).then(|| self.pop())
    }
}

impl Children<'_> {
    /// Takes the next child. Call this only where the grammar guarantees that there is a child left.
    pub fn pop(&mut self) -> SyntaxNode {
        let node = SyntaxNode::at(self.nodes, self.next);
        self.next = node.descendants.end();
        node
    }

    /// Whether the next child is of this `kind`.
    pub fn at(&self, kind: NodeKind) -> bool {
        self.next < self.end && self.nodes[self.next].kind == kind
    }

    /// Takes the next child if it is of this `kind`.
    pub fn eat(&mut self, kind: NodeKind) -> Option<SyntaxNode> {
        self.at(kind).then(|| self.pop())
    }
}

impl<'a> TreeReader<'a> {
    pub fn new(text: &'a [u8], scan: &'a Scan, nodes: &'a [FlatNode]) -> Self {
        Self { text, scan, nodes }
    }

    pub fn root(&self) -> SyntaxNode {
        SyntaxNode::at(self.nodes, 0)
    }

    pub fn children(&self, node: SyntaxNode) -> Children<'_> {
        Children { nodes: self.nodes, next: node.descendants.start(), end: node.descendants.end() }
    }

    pub fn span(&self, node: SyntaxNode) -> Span {
        self.scan.span(node.code.start(), node.code.end())
    }

    /// Returns the node's text in the original file, without whitespace and comments. The node must not contain a
    /// string literal.
    pub fn token_text(&self, node: SyntaxNode) -> Cow<'a, str> {
        self.tokens(self.span(node))
    }

    fn tokens(&self, span: Span) -> Cow<'a, str> {
        let is_plain = span.of(self.text).iter().fold(true, |so_far, &byte| so_far & (byte > b' ') & (byte != b'/'));
        if is_plain && let Ok(plain) = str::from_utf8(span.of(self.text)) {
            return plain.into();
        }
        let (mut tokens, mut at) = (String::new(), span.start());
        while at < span.end() {
            let comment = comment_end(self.text, at);
            if comment.is_none() && !is_space(self.text[at]) {
                tokens.push(char::from(self.text[at]));
            }
            at = comment.unwrap_or(at + 1);
        }
        tokens.into()
    }

    /// Returns the decoded bytes of a string node, which may be several adjacent string literals.
    pub fn string(&self, node: SyntaxNode) -> Result<Vec<u8>, Diagnostic> {
        let mut value: Vec<u8> = Vec::new();
        for quote in node.code.range().step_by(2) {
            let piece = self.scan.span(quote, quote + 2);
            let start = piece.start() + 1;
            literal::unescape(&self.text[start..piece.end() - 1], &mut value)
                .map_err(|at| syntax_error("invalid escape in a string", Span::new(start + at, start + at + 2)))?;
        }
        Ok(value)
    }

    /// Splits a token such as `id = 1;` or `[packed = true]` into the left and right sides of its `=`, without the
    /// brackets or the semicolon.
    pub fn sides(&self, node: SyntaxNode) -> [SyntaxNode; 2] {
        let code = node.code.of(&self.scan.code);
        let equals = node.code.start() + code.iter().position(|&byte| byte == b'=').unwrap_or_default();
        let start = node.code.start() + usize::from(code.starts_with(b"["));
        let end = node.code.end() - usize::from(matches!(code.last(), Some(b']' | b';')));
        [Span::new(start, equals), Span::new(equals + 1, end)].map(|code| SyntaxNode {
            kind: NodeKind::Other,
            code,
            ..node
        })
    }

    /// Splits a `name = number` token into the name, the number's value and the number's span.
    pub fn numbered_name(&self, node: SyntaxNode) -> Result<(SyntaxNode, i64, Span), Diagnostic> {
        let [name, number] = self.sides(node);
        self.integer(number.code).map(|(number, span)| (name, number, span))
    }

    /// Reads an optional `-` and a number.
    pub fn signed(&self, children: &mut Children) -> Result<i64, Diagnostic> {
        let (minus, number) = (children.eat(NodeKind::Minus), children.pop());
        Ok(self.integer(minus.unwrap_or(number).code.to(number.code))?.0)
    }

    fn integer(&self, code: Span) -> Result<(i64, Span), Diagnostic> {
        let span = self.scan.span(code.start(), code.end());
        let value = literal::parse_i64(&self.tokens(span)).filter(|&value| i32::try_from(value).is_ok());
        Ok((value.ok_or_else(|| syntax_error("expected an integer that fits in 32 bits", span))?, span))
    }
}
