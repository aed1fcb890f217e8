//! Options and their values, and how they are read from the tree.

use super::tree::{Children, NodeKind, SyntaxNode, TreeReader};
use super::{ListItem, MAX_LITERAL_DEPTH, Statement, literal, syntax_error};
use crate::engine::diagnostic::{Code, Diagnostic};
use crate::engine::span::Span;

/// An `option` statement, an entry in brackets, or a field of a message literal.
#[derive(Debug)]
pub struct OptionNode {
    pub name: Vec<NamePart>,
    pub name_span: Span,
    pub value: Constant,
    /// The span of the whole option, and the separator after it. In a message literal the separator may be a semicolon.
    pub item: ListItem,
    /// For an `option` statement, the offset at which the whitespace and comments before the statement start.
    pub gap: Option<usize>,
    /// The original spelling of a standard option that is written by its full name, such as
    /// `google.protobuf.FieldOptions.packed`. `name` then holds the short name, `packed`.
    pub written_in_full: Option<Box<str>>,
}

/// One part of an option's name. `features.(pb.cpp).string_type` has three.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct NamePart {
    pub text: String,
    /// Whether the part names an extension: `(pb.cpp)`, or `[pb.cpp]` in a message literal.
    pub is_extension: bool,
}

/// The value of an option, and its position.
#[derive(Debug)]
pub struct Constant {
    pub literal: Literal,
    pub span: Span,
}

#[derive(Debug)]
pub enum Literal {
    /// An option value that is an identifier or a number, with its sign: `true`, `SPEED`, `-1.5`.
    Word(String),
    /// A string, with its escapes decoded.
    Text(Vec<u8>),
    Message(Vec<OptionNode>),
    List(Vec<Constant>),
}

impl NamePart {
    /// Splits a name such as `features.(pb.cpp).string_type`.
    pub fn split(name: &str) -> Vec<Self> {
        // Nearly every name has one part, and a list that grows from nothing takes room for four.
        let mut parts: Vec<Self> = Vec::with_capacity(1);
        let mut rest = name;
        while !rest.is_empty() {
            let inside = rest.strip_prefix('(');
            let (text, tail) = match inside {
                Some(inside) => inside.split_once(')').unwrap_or((inside, "")),
                None => rest.split_once('.').unwrap_or((rest, "")),
            };
            parts.push(Self { text: text.to_owned(), is_extension: inside.is_some() });
            rest = tail.strip_prefix('.').unwrap_or(tail);
        }
        parts
    }

    pub fn join(parts: &[Self]) -> String {
        let written = |part: &Self| if part.is_extension { format!("({})", part.text) } else { part.text.clone() };
        parts.iter().map(written).collect::<Vec<String>>().join(".")
    }

    pub fn is(&self, word: &str) -> bool {
        !self.is_extension && self.text == word
    }
}

impl Constant {
    /// Whether the value is a string that is not UTF-8, or has such a string at any depth.
    pub fn has_non_utf8(&self) -> bool {
        match &self.literal {
            Literal::Word(_) => false,
            Literal::Text(text) => str::from_utf8(text).is_err(),
            Literal::Message(entries) => entries.iter().any(|entry| entry.value.has_non_utf8()),
            Literal::List(items) => items.iter().any(Self::has_non_utf8),
        }
    }

    pub fn word(&self) -> Option<&str> {
        if let Literal::Word(word) = &self.literal { Some(word) } else { None }
    }

    pub fn text(&self) -> Option<&[u8]> {
        if let Literal::Text(text) = &self.literal { Some(text) } else { None }
    }

    pub fn integer(&self) -> Option<i64> {
        literal::parse_i64(self.word()?)
    }

    /// Returns the fields of a message literal, or an empty slice for any other value.
    pub fn entries(&self) -> &[OptionNode] {
        if let Literal::Message(entries) = &self.literal { entries } else { &[] }
    }

    /// Returns the fields of every message literal in this value, at any depth and inside lists too.
    pub fn all_entries(&self) -> Vec<&OptionNode> {
        match &self.literal {
            Literal::Word(_) | Literal::Text(_) => Vec::new(),
            Literal::Message(entries) => {
                entries.iter().flat_map(|entry| [entry].into_iter().chain(entry.value.all_entries())).collect()
            }
            Literal::List(items) => items.iter().flat_map(Self::all_entries).collect(),
        }
    }
}

impl OptionNode {
    /// Returns the short names of the fields through which a custom option sets a string that is not UTF-8: `note` and
    /// `text` for `(doc.note) = { text: "\377" }`.
    pub fn fields_with_non_utf8(&self) -> Vec<&str> {
        if !self.name[0].is_extension || !self.value.has_non_utf8() {
            return Vec::new();
        }
        let nodes = [self].into_iter().chain(self.value.all_entries()).filter(|node| node.value.has_non_utf8());
        nodes.flat_map(|node| &node.name).filter_map(|part| part.text.rsplit('.').next()).collect()
    }

    /// Returns the option's name if it is a single word without parentheses, such as `packed`.
    pub fn plain_name(&self) -> Option<&str> {
        match self.name.as_slice() {
            [only] if !only.is_extension => Some(&only.text),
            _ => None,
        }
    }

    pub fn is_feature(&self) -> bool {
        self.name[0].is("features")
    }

    pub fn statement(&self) -> Option<Statement> {
        self.gap.map(|gap| Statement { gap, span: self.item.span })
    }
}

impl TreeReader<'_> {
    /// Reads an `option` statement.
    pub fn option(&self, node: SyntaxNode, statement: Statement) -> Result<OptionNode, Diagnostic> {
        let mut children = self.children(node);
        children.pop();
        let option = self.assignment(&mut children, 0)?;
        Ok(OptionNode { item: ListItem { span: statement.span, comma: None }, gap: Some(statement.gap), ..option })
    }

    /// Reads the entries of an option list in brackets, or of a message literal that is nested `depth` levels deep.
    pub fn assignments(&self, node: SyntaxNode, depth: usize) -> Result<Vec<OptionNode>, Diagnostic> {
        if node.kind == NodeKind::LoneOption {
            let [name, word] = self.sides(node);
            let value = Constant { literal: Literal::Word(self.token_text(word).into_owned()), span: self.span(word) };
            return Ok(vec![self.option_node(name, value, None)]);
        }
        let mut children = self.children(node);
        children.pop();
        let mut entries: Vec<OptionNode> = Vec::new();
        while !children.at(NodeKind::Close) {
            entries.push(self.assignment(&mut children, depth)?);
        }
        Ok(entries)
    }

    fn assignment(&self, children: &mut Children, depth: usize) -> Result<OptionNode, Diagnostic> {
        let (name, _) = (children.pop(), children.eat(NodeKind::Assign));
        let value = self.constant(children, depth)?;
        Ok(self.option_node(name, value, children.eat(NodeKind::Separator)))
    }

    fn option_node(&self, name: SyntaxNode, value: Constant, comma: Option<SyntaxNode>) -> OptionNode {
        let (written, name_span) = (self.token_text(name), self.span(name));
        let name = match written.strip_prefix('[') {
            Some(inside) => vec![NamePart { text: inside.trim_end_matches(']').to_owned(), is_extension: true }],
            None => NamePart::split(&written),
        };
        let item = ListItem { span: name_span.to(value.span), comma: comma.map(|comma| self.span(comma)) };
        OptionNode { name, name_span, item, value, gap: None, written_in_full: None }
    }

    fn constant(&self, children: &mut Children, depth: usize) -> Result<Constant, Diagnostic> {
        let minus = children.eat(NodeKind::Minus);
        let node = children.pop();
        let span = self.span(minus.unwrap_or(node)).to(self.span(node));
        let literal = match node.kind {
            NodeKind::String => Literal::Text(self.string(node)?),
            NodeKind::MessageLiteral if depth == MAX_LITERAL_DEPTH => {
                let message = format!("this option literal nests deeper than the limit of {MAX_LITERAL_DEPTH} levels");
                return Err(Diagnostic::error(
                    Code::Limit,
                    message,
                    "flatten the literal, or leave the file out with `--exclude`",
                )
                .at(span));
            }
            NodeKind::MessageLiteral => Literal::Message(self.assignments(node, depth + 1)?),
            NodeKind::ListLiteral => {
                let mut items = self.children(node);
                items.pop();
                let mut values: Vec<Constant> = Vec::new();
                while !items.at(NodeKind::Close) {
                    values.push(self.constant(&mut items, depth)?);
                    items.eat(NodeKind::Separator);
                }
                Literal::List(values)
            }
            NodeKind::Number if !literal::is_number(&self.token_text(node)) => {
                return Err(syntax_error("this is not a number", span));
            }
            _ if minus.is_some() => Literal::Word(format!("-{}", self.token_text(node))),
            _ => Literal::Word(self.token_text(node).into_owned()),
        };
        Ok(Constant { literal, span })
    }
}
