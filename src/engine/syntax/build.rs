//! Builds the [`Outline`] of a file from tree-sitter's nodes.

use super::outline::*;
use super::scan::Scan;
use super::tree::{Children, FlatNode, NodeKind, SyntaxNode, TreeReader};
use super::{Edition, ListItem, MAX_MESSAGE_DEPTH, OptionNode, Statement, full_names, syntax_error};
use crate::engine::diagnostic::{Code, Diagnostic};
use crate::engine::span::Span;
use crate::engine::words::{Word, join};

type Result<T> = std::result::Result<T, Diagnostic>;

pub fn outline(text: &[u8], scan: &Scan, nodes: &[FlatNode]) -> Result<Outline> {
    let reader = TreeReader::new(text, scan, nodes);
    let outline = Outline {
        edition: Edition::Proto2,
        header: None,
        package: None,
        imports: Vec::new(),
        elements: Vec::with_capacity(1 + nodes.iter().filter(|node| node.kind.declares_element()).count()),
        extends: Vec::new(),
        comments: Vec::new(),
    };
    let mut builder = OutlineBuilder { reader: &reader, outline };
    let whole = Span::new(text_start(text), text.len());
    builder.outline.elements.push(Element {
        parent: ElementId::FILE,
        name: String::new(),
        name_span: Span::empty(whole.start()),
        statement: Statement { gap: whole.start(), span: whole },
        options: Vec::new(),
        options_location: OptionsLocation::Body(whole),
        shape: Shape::File,
    });
    let top = StatementContext { parent: ElementId::FILE, extend: None, depth: 0 };
    builder.statements(reader.children(reader.root()), whole.start(), top)?;
    full_names::shorten(&mut builder.outline);
    Ok(builder.outline)
}

/// Returns the advice for a `syntax` or `edition` statement whose value, `written`, is not valid for its `keyword`.
fn header_remedy(keyword: &str, written: &str) -> String {
    let editions = join(Edition::ALL.iter().filter(|it| !it.is_legacy() && **it != Edition::Unstable));
    match (keyword, Edition::from_word(written)) {
        ("syntax", Some(edition)) => format!(
            "if the file was written for that edition, write `edition = \"{edition}\";`. \
             If only this line was changed, put the old one back and run `protolift upgrade`"
        ),
        (_, Some(syntax)) => format!("write `syntax = \"{syntax}\";`"),
        ("syntax", None) => {
            format!("name the one that the file was written for: proto2 or proto3, or with `edition` one of {editions}")
        }
        (_, None) => {
            format!("name the one of {editions} that the file was written for; a newer edition needs a newer protolift")
        }
    }
}

/// The blocks that enclose the statement being read.
#[derive(Clone, Copy)]
struct StatementContext {
    parent: ElementId,
    /// The index in `Outline::extends` of the enclosing `extend` block.
    extend: Option<usize>,
    /// The number of messages that enclose the statement.
    depth: usize,
}

struct OutlineBuilder<'a> {
    reader: &'a TreeReader<'a>,
    outline: Outline,
}

impl OutlineBuilder<'_> {
    fn statements(&mut self, nodes: Children, mut gap: usize, context: StatementContext) -> Result<()> {
        for node in nodes {
            let statement = Statement { gap, span: self.reader.span(node) };
            gap = statement.span.end();
            let children = self.reader.children(node);
            match node.kind {
                NodeKind::Header => self.header(children, statement)?,
                NodeKind::Package => self.package(children, statement)?,
                NodeKind::Import => self.import(children, statement)?,
                NodeKind::Option => {
                    let option = self.reader.option(node, statement)?;
                    self.element(context.parent).options.push(option);
                }
                NodeKind::Message | NodeKind::Enum | NodeKind::Oneof | NodeKind::Service => {
                    self.block(node, statement, context)?
                }
                NodeKind::Field | NodeKind::Map | NodeKind::Group => self.field(node, statement, context)?,
                NodeKind::EnumValue => self.enum_value(children, statement, context)?,
                NodeKind::Extend => self.extend(children, statement, context)?,
                NodeKind::Extensions => self.extensions(children, statement, context)?,
                NodeKind::Reserved => self.reserved(children, statement, context)?,
                NodeKind::Rpc => self.rpc(children, statement, context)?,
                _ => {}
            }
        }
        Ok(())
    }

    fn element(&mut self, id: ElementId) -> &mut Element {
        &mut self.outline.elements[id.index()]
    }

    /// Adds an element that has no options yet.
    fn add(&mut self, parent: ElementId, name: SyntaxNode, statement: Statement, shape: Shape) -> ElementId {
        let (name_span, name) = (self.reader.span(name), self.reader.token_text(name).into_owned());
        let (options, holder) = (Vec::<OptionNode>::new(), OptionsLocation::NoBody);
        self.outline.elements.push(Element {
            parent,
            name,
            name_span,
            statement,
            options,
            options_location: holder,
            shape,
        });
        ElementId::new(self.outline.elements.len() - 1)
    }

    fn between_braces(&self, body: SyntaxNode) -> Span {
        let span = self.reader.span(body);
        Span::new(span.start() + 1, span.end() - 1)
    }

    fn body(&mut self, id: ElementId, body: SyntaxNode, context: StatementContext) -> Result<()> {
        let inside = self.between_braces(body);
        self.element(id).options_location = OptionsLocation::Body(inside);
        let depth = if self.outline[id].kind() == Kind::Message { self.nest(id, context)? } else { context.depth };
        self.statements(
            self.reader.children(body),
            inside.start(),
            StatementContext { parent: id, extend: None, depth },
        )
    }

    /// Returns the nesting depth inside the message that `id` declares, or an error if that exceeds protoc's limit.
    fn nest(&self, id: ElementId, context: StatementContext) -> Result<usize> {
        if context.depth == MAX_MESSAGE_DEPTH {
            let message = format!("messages nest deeper than protoc's limit of {MAX_MESSAGE_DEPTH} levels");
            let remedy =
                "move inner messages outwards, which changes their full names, or leave the file out with `--exclude`";
            return Err(Diagnostic::error(Code::Limit, message, remedy).at(self.outline[id].name_span));
        }
        Ok(context.depth + 1)
    }

    /// Reads the options in brackets of the element `id`. If there are none, records that they would go at the offset
    /// `after`.
    fn option_list(&mut self, id: ElementId, children: &mut Children, after: usize) -> Result<()> {
        self.element(id).options_location =
            match children.eat(NodeKind::OptionList).or_else(|| children.eat(NodeKind::LoneOption)) {
                Some(list) => {
                    self.element(id).options = self.reader.assignments(list, 0)?;
                    OptionsLocation::List(self.reader.span(list))
                }
                None => OptionsLocation::NoList(after),
            };
        Ok(())
    }

    fn header(&mut self, mut children: Children, statement: Statement) -> Result<()> {
        let (keyword, _, value) = (children.pop(), children.pop(), children.pop());
        let (word, written) = (self.reader.token_text(keyword), self.reader.string(value)?);
        let (keyword, value) = (self.reader.span(keyword), self.reader.span(value));
        let written = String::from_utf8_lossy(&written);
        let fits = |edition: &Edition| edition.is_legacy() == (word == "syntax");
        self.outline.edition = Edition::from_word(&written).filter(fits).ok_or_else(|| {
            let remedy = header_remedy(&word, &written);
            Diagnostic::error(Code::Invalid, format!("unknown {word} {written:?}"), remedy).at(value)
        })?;
        self.outline.header = Some(SyntaxStatement { statement, keyword, value });
        self.element(ElementId::FILE).name_span = statement.span;
        Ok(())
    }

    fn package(&mut self, mut children: Children, statement: Statement) -> Result<()> {
        if self.outline.package.replace(statement).is_some() {
            return Err(syntax_error("a file can have only one `package`", statement.span));
        }
        let (_, name) = (children.pop(), children.pop());
        self.element(ElementId::FILE).name = self.reader.token_text(name).into_owned();
        Ok(())
    }

    fn import(&mut self, mut children: Children, statement: Statement) -> Result<()> {
        children.pop();
        let (modifier, path) = (children.eat(NodeKind::Other), children.pop());
        self.outline.imports.push(Import {
            statement,
            kind: modifier
                .and_then(|word| ImportKind::from_word(&self.reader.token_text(word)))
                .unwrap_or(ImportKind::Plain),
            modifier: modifier.map(|word| self.reader.span(word)),
            path: String::from_utf8_lossy(&self.reader.string(path)?).into_owned(),
            path_span: self.reader.span(path),
        });
        Ok(())
    }

    fn keyword<T: Word>(&self, children: &mut Children, kind: NodeKind) -> Option<(T, Span)> {
        let node = children.eat(kind)?;
        Some((T::from_word(&self.reader.token_text(node))?, self.reader.span(node)))
    }

    fn block(&mut self, node: SyntaxNode, statement: Statement, context: StatementContext) -> Result<()> {
        let mut children = self.reader.children(node);
        let visibility = self.keyword(&mut children, NodeKind::Visibility);
        let (keyword, name, body) = (self.reader.span(children.pop()), children.pop(), children.pop());
        let decl = || Box::new(TypeDecl { visibility, keyword, reserved: Vec::new() });
        let shape = match node.kind {
            NodeKind::Message => Shape::Message(decl()),
            NodeKind::Enum => Shape::Enum(decl()),
            NodeKind::Oneof => Shape::Oneof,
            _ => Shape::Service,
        };
        let id = self.add(context.parent, name, statement, shape);
        self.body(id, body, context)
    }

    fn type_ref(&self, node: SyntaxNode) -> TypeRef {
        let written = self.reader.token_text(node);
        let name = Scalar::from_word(&written).map_or_else(|| TypeName::Named(written.into_owned()), TypeName::Scalar);
        TypeRef { name, span: self.reader.span(node) }
    }

    fn field(&mut self, node: SyntaxNode, statement: Statement, context: StatementContext) -> Result<()> {
        let mut children = self.reader.children(node);
        let label = self.keyword(&mut children, NodeKind::Label);
        let first = children.pop();
        let (map_key, type_node) = match node.kind {
            NodeKind::Map => {
                let [_, key, _, value, _] = std::array::from_fn(|_| children.pop());
                (Some(self.type_ref(key)), value)
            }
            _ => (None, first),
        };
        let (name, number, number_span) = self.reader.numbered_name(children.pop())?;
        let type_node = if node.kind == NodeKind::Group { name } else { type_node };
        let group = (node.kind == NodeKind::Group).then(|| ElementId::new(self.outline.elements.len() + 1));
        let field = Field { label, type_ref: self.type_ref(type_node), map_key, number, extend: context.extend, group };
        let id = self.add(context.parent, name, statement, Shape::Field(Box::new(field)));
        self.option_list(id, &mut children, number_span.end())?;
        if node.kind == NodeKind::Map {
            self.nest(id, context)?;
        }
        if group.is_some() {
            self.element(id).name.make_ascii_lowercase();
            let decl = TypeDecl { keyword: self.reader.span(first), ..TypeDecl::default() };
            let message = self.add(self.outline.scope(id), name, statement, Shape::Message(Box::new(decl)));
            self.body(message, children.pop(), context)?;
        }
        Ok(())
    }

    fn enum_value(&mut self, mut children: Children, statement: Statement, context: StatementContext) -> Result<()> {
        let (name, number, number_span) = self.reader.numbered_name(children.pop())?;
        if matches!(&*self.reader.token_text(name), "option" | "reserved") {
            return Err(syntax_error("this keyword cannot name an enum value", self.reader.span(name)));
        }
        let id = self.add(context.parent, name, statement, Shape::EnumValue(number));
        self.option_list(id, &mut children, number_span.end())
    }

    fn extend(&mut self, mut children: Children, statement: Statement, context: StatementContext) -> Result<()> {
        let (_, extendee, block) = (children.pop(), children.pop(), children.pop());
        let (extend, body) = (Some(self.outline.extends.len()), self.between_braces(block));
        self.outline.extends.push(Extend { statement, extendee: self.type_ref(extendee) });
        let before = self.outline.elements.len();
        self.statements(self.reader.children(block), body.start(), StatementContext { extend, ..context })?;
        if self.outline.elements.len() == before {
            return Err(syntax_error("an `extend` block needs at least one field", statement.span));
        }
        Ok(())
    }

    fn ranges(&self, children: &mut Children) -> Result<Vec<NumberRange>> {
        let mut ranges: Vec<NumberRange> = Vec::new();
        while let Some(node) = children.eat(NodeKind::Range) {
            let mut parts = self.reader.children(node);
            let first = self.reader.signed(&mut parts)?;
            let last = match parts.next() {
                None => Some(first),
                Some(_) if parts.at(NodeKind::Other) => None,
                Some(_) => Some(self.reader.signed(&mut parts)?),
            };
            ranges.push(NumberRange { first, last, span: self.reader.span(node) });
            children.eat(NodeKind::Separator);
        }
        Ok(ranges)
    }

    fn extensions(&mut self, mut children: Children, statement: Statement, context: StatementContext) -> Result<()> {
        let keyword = children.pop();
        let ranges = self.ranges(&mut children)?;
        let (first, end) = (ranges[0].first, ranges[ranges.len() - 1].span.end());
        let id = self.add(context.parent, keyword, statement, Shape::ExtensionRange(ranges));
        self.element(id).name += &format!("[{first}]");
        self.option_list(id, &mut children, end)
    }

    fn reserved(&mut self, mut children: Children, statement: Statement, context: StatementContext) -> Result<()> {
        children.pop();
        let ranges = self.ranges(&mut children)?;
        let mut names: Vec<ReservedName> = Vec::new();
        while let (Some(node), Some(after)) = (children.next(), children.next()) {
            let quoted = node.kind == NodeKind::String;
            let name = if quoted { self.reader.string(node)? } else { self.reader.token_text(node).as_bytes().into() };
            let comma = (self.reader.token_text(after) == ",").then(|| self.reader.span(after));
            names.push(ReservedName { name, quoted, item: ListItem { span: self.reader.span(node), comma } });
        }
        if let Shape::Message(decl) | Shape::Enum(decl) = &mut self.element(context.parent).shape {
            decl.reserved.push(Reserved { statement, ranges, names });
        }
        Ok(())
    }

    fn rpc(&mut self, mut children: Children, statement: Statement, context: StatementContext) -> Result<()> {
        let (_, name) = (children.pop(), children.pop());
        let argument = |children: &mut Children| -> RpcArgument {
            children.pop();
            let streamed = children.eat(NodeKind::Stream).is_some();
            let (type_node, _) = (children.pop(), children.pop());
            RpcArgument { streamed, type_ref: self.type_ref(type_node) }
        };
        let (request, _, response) = (argument(&mut children), children.pop(), argument(&mut children));
        let id = self.add(context.parent, name, statement, Shape::Method(Box::new([request, response])));
        children.eat(NodeKind::Body).map_or(Ok(()), |body| self.body(id, body, context))
    }
}
