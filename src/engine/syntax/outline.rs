//! The typed outline of a file: what it declares, and where each piece is written.

use std::ops::Index;

use super::{Edition, ListItem, OptionNode, Statement};
use crate::engine::span::Span;
use crate::engine::words::{Word, words};

/// The offset of the first byte after any byte-order mark.
pub fn text_start(text: &[u8]) -> usize {
    if text.starts_with(b"\xEF\xBB\xBF") { 3 } else { 0 }
}

/// The syntax tree of one schema: its header, its imports and a flat list of the elements that it declares.
#[derive(Debug)]
pub struct Outline {
    pub edition: Edition,
    /// The `syntax` or `edition` statement.
    pub header: Option<SyntaxStatement>,
    pub package: Option<Statement>,
    pub imports: Vec<Import>,
    /// The file itself and all its declarations, in source order, so a parent comes before its children.
    pub elements: Vec<Element>,
    pub extends: Vec<Extend>,
    pub comments: Vec<Span>,
}

/// The `syntax = "proto3";` or `edition = "2023";` statement.
#[derive(Debug)]
pub struct SyntaxStatement {
    pub statement: Statement,
    pub keyword: Span,
    pub value: Span,
}

words! {
    pub enum ImportKind {
        Plain = "plain",
        Public = "public",
        Weak = "weak",
        Option = "option",
    }
}

/// An `import` statement.
#[derive(Debug)]
pub struct Import {
    pub statement: Statement,
    pub kind: ImportKind,
    /// The `public`, `weak` or `option` after `import`.
    pub modifier: Option<Span>,
    pub path: String,
    pub path_span: Span,
}

/// An index into [`Outline::elements`].
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct ElementId(u32);

impl ElementId {
    pub const FILE: Self = Self(0);

    pub fn new(index: usize) -> Self {
        Self(index as u32)
    }

    pub fn index(self) -> usize {
        self.0 as usize
    }
}

words! {
    /// The kinds of element in a schema. Each kind can have options.
    pub enum Kind {
        File = "file",
        ExtensionRange = "extension range",
        Message = "message",
        Field = "field",
        Oneof = "oneof",
        Enum = "enum",
        EnumValue = "enum value",
        Service = "service",
        Method = "rpc",
    }
}

/// Something in a schema that can have options: the file itself, a message, a field, an enum value, and so on.
#[derive(Debug)]
pub struct Element {
    /// The enclosing element, from which this element inherits features. The file is its own parent.
    pub parent: ElementId,
    /// The unqualified name. For the file this is its package, and for an extension range such as
    /// `extensions 100 to 199` it is `extensions[100]`.
    pub name: String,
    pub name_span: Span,
    pub statement: Statement,
    pub options: Vec<OptionNode>,
    pub options_location: OptionsLocation,
    pub shape: Shape,
}

/// Where an element's options are written, or would be written.
#[derive(Clone, Copy, Debug)]
pub enum OptionsLocation {
    /// The options are `option` statements in a body. The span is the text between the braces.
    Body(Span),
    /// The options are a list such as `[packed = true]`. The span includes the brackets.
    List(Span),
    /// The element has no list of options yet. The `[` would go at this offset.
    NoList(usize),
    /// The element is an rpc that ends in `;`, and needs a body before it can have options.
    NoBody,
}

/// The kind of an element, with the data that only elements of that kind have.
#[derive(Debug)]
pub enum Shape {
    File,
    Message(Box<TypeDecl>),
    Enum(Box<TypeDecl>),
    Field(Box<Field>),
    Oneof,
    EnumValue(i64),
    ExtensionRange(Vec<NumberRange>),
    Service,
    Method(Box<[RpcArgument; 2]>),
}

words! {
    pub enum Visibility {
        Export = "export",
        Local = "local",
    }
}

/// The parts of a declaration that messages and enums have in common.
#[derive(Debug, Default)]
pub struct TypeDecl {
    pub visibility: Option<(Visibility, Span)>,
    /// The position of the keyword `message`, `enum` or `group`.
    pub keyword: Span,
    pub reserved: Vec<Reserved>,
}

/// A `reserved` statement.
#[derive(Debug)]
pub struct Reserved {
    pub statement: Statement,
    pub ranges: Vec<NumberRange>,
    pub names: Vec<ReservedName>,
}

#[derive(Debug)]
pub struct ReservedName {
    pub name: Vec<u8>,
    pub quoted: bool,
    pub item: ListItem,
}

/// A range such as `5 to 9` in a `reserved` or `extensions` statement. Both ends are included.
#[derive(Clone, Copy, Debug)]
pub struct NumberRange {
    pub first: i64,
    /// The last number of the range, or `None` for `max`.
    pub last: Option<i64>,
    pub span: Span,
}

words! {
    pub enum Label {
        Optional = "optional",
        Required = "required",
        Repeated = "repeated",
    }
}

words! {
    pub enum Scalar {
        String = "string",
        Int32 = "int32",
        Int64 = "int64",
        Bool = "bool",
        Bytes = "bytes",
        Double = "double",
        Float = "float",
        Uint32 = "uint32",
        Uint64 = "uint64",
        Sint32 = "sint32",
        Sint64 = "sint64",
        Fixed32 = "fixed32",
        Fixed64 = "fixed64",
        Sfixed32 = "sfixed32",
        Sfixed64 = "sfixed64",
    }
}

/// The declaration of a field or an extension, apart from its name and options.
#[derive(Debug)]
pub struct Field {
    pub label: Option<(Label, Span)>,
    /// The field's type. For a map this is the value type, and for a group the group's name.
    pub type_ref: TypeRef,
    pub map_key: Option<TypeRef>,
    pub number: i64,
    /// The index in `Outline::extends` of the block that declares this extension.
    pub extend: Option<usize>,
    /// The message that a group declares along with this field.
    pub group: Option<ElementId>,
}

/// A type as it is written in a field, an rpc or an `extend` block, not yet resolved.
#[derive(Debug)]
pub struct TypeRef {
    pub name: TypeName,
    pub span: Span,
}

#[derive(Debug, PartialEq, Eq)]
pub enum TypeName {
    Scalar(Scalar),
    Named(String),
}

/// An `extend` block. Its fields point here through [`Field::extend`].
#[derive(Debug)]
pub struct Extend {
    pub statement: Statement,
    pub extendee: TypeRef,
}

/// The request or the response of an rpc.
#[derive(Debug)]
pub struct RpcArgument {
    pub streamed: bool,
    pub type_ref: TypeRef,
}

impl TypeRef {
    pub fn written(&self) -> &str {
        match &self.name {
            TypeName::Scalar(scalar) => scalar.word(),
            TypeName::Named(name) => name,
        }
    }

    pub fn scalar(&self) -> Option<Scalar> {
        match self.name {
            TypeName::Scalar(scalar) => Some(scalar),
            TypeName::Named(_) => None,
        }
    }
}

impl Field {
    pub fn label(&self) -> Option<Label> {
        self.label.map(|(label, _)| label)
    }

    /// Whether the field's type, or the key or value type of a map field, is `string`.
    pub fn has_string(&self) -> bool {
        self.map_key.iter().chain([&self.type_ref]).any(|type_ref| type_ref.scalar() == Some(Scalar::String))
    }

    /// Whether the field is `repeated` or a map.
    pub fn is_repeated(&self) -> bool {
        self.map_key.is_some() || self.label() == Some(Label::Repeated)
    }
}

impl Element {
    pub fn kind(&self) -> Kind {
        match self.shape {
            Shape::File => Kind::File,
            Shape::Message(_) => Kind::Message,
            Shape::Enum(_) => Kind::Enum,
            Shape::Field(_) => Kind::Field,
            Shape::Oneof => Kind::Oneof,
            Shape::EnumValue(_) => Kind::EnumValue,
            Shape::ExtensionRange(_) => Kind::ExtensionRange,
            Shape::Service => Kind::Service,
            Shape::Method(_) => Kind::Method,
        }
    }

    pub fn field(&self) -> Option<&Field> {
        if let Shape::Field(field) = &self.shape { Some(field) } else { None }
    }

    pub fn is_map(&self) -> bool {
        self.field().is_some_and(|field| field.map_key.is_some())
    }

    /// Whether the element is an ordinary field of its enclosing message, as opposed to an extension.
    pub fn is_own_field(&self) -> bool {
        self.field().is_some_and(|field| field.extend.is_none())
    }

    pub fn type_decl(&self) -> Option<&TypeDecl> {
        if let Shape::Message(decl) | Shape::Enum(decl) = &self.shape { Some(decl) } else { None }
    }

    pub fn visibility(&self) -> Option<Visibility> {
        self.type_decl()?.visibility.map(|(visibility, _)| visibility)
    }

    pub fn reserved(&self) -> &[Reserved] {
        self.type_decl().map_or(&[], |decl| &decl.reserved)
    }

    pub fn body(&self) -> Option<Span> {
        if let OptionsLocation::Body(body) = self.options_location { Some(body) } else { None }
    }

    /// Returns the standard option called `name`, such as `packed`. Dotted and parenthesised names never match.
    pub fn option(&self, name: &str) -> Option<&OptionNode> {
        self.options.iter().find(|option| option.plain_name() == Some(name))
    }

    /// Returns the value of the standard option `name`, if that value is an identifier or a number.
    pub fn option_word(&self, name: &str) -> Option<&str> {
        self.option(name)?.value.word()
    }

    pub fn option_is_true(&self, name: &str) -> bool {
        self.option_word(name) == Some("true")
    }

    /// Returns the number that `max` stands for in the ranges of this message or enum.
    pub fn max_number(&self) -> i64 {
        // protoc resolves `max` while parsing, when it recognises the option by its short name only.
        let makes_set = |option: &OptionNode| option.written_in_full.is_none() && option.value.word() == Some("true");
        match self.kind() {
            Kind::Enum => i32::MAX.into(),
            _ if self.option("message_set_wire_format").is_some_and(makes_set) => Outline::MAX_MESSAGE_SET_NUMBER,
            _ => Outline::MAX_FIELD_NUMBER,
        }
    }
}

impl Index<ElementId> for Outline {
    type Output = Element;

    fn index(&self, id: ElementId) -> &Element {
        &self.elements[id.index()]
    }
}

impl Outline {
    pub const MAX_FIELD_NUMBER: i64 = (1 << 29) - 1;
    pub const MAX_MESSAGE_SET_NUMBER: i64 = (1 << 31) - 2;

    pub fn file(&self) -> &Element {
        &self[ElementId::FILE]
    }

    /// Returns the short names of the fields that the file's custom options set to a string which is not UTF-8.
    pub fn fields_with_non_utf8_options(&self) -> impl Iterator<Item = &str> {
        self.elements.iter().flat_map(|element| &element.options).flat_map(OptionNode::fields_with_non_utf8)
    }

    pub fn package_name(&self) -> &str {
        &self.file().name
    }

    pub fn ids(&self) -> impl DoubleEndedIterator<Item = ElementId> + use<> {
        (0..self.elements.len()).map(ElementId::new)
    }

    pub fn iter(&self) -> impl DoubleEndedIterator<Item = (ElementId, &Element)> {
        self.elements.iter().enumerate().map(|(index, element)| (ElementId::new(index), element))
    }

    pub fn fields(&self) -> impl Iterator<Item = (ElementId, &Field)> {
        self.iter().filter_map(|(id, element)| Some((id, element.field()?)))
    }

    /// Returns the file's messages and enums, nested ones included.
    pub fn types(&self) -> impl Iterator<Item = (ElementId, &Element)> {
        self.iter().filter(|(_, element)| element.type_decl().is_some())
    }

    pub fn is_top_level(&self, id: ElementId) -> bool {
        self[id].parent == ElementId::FILE
    }

    pub fn in_oneof(&self, id: ElementId) -> bool {
        self[self[id].parent].kind() == Kind::Oneof
    }

    /// Returns the element that encloses `id`, skipping a oneof: the scope of a oneof's field is the message.
    pub fn scope(&self, id: ElementId) -> ElementId {
        let parent = self[id].parent;
        if self.in_oneof(id) { self[parent].parent } else { parent }
    }

    /// Returns the first element that is declared inside the element `id`.
    pub fn first_child(&self, id: ElementId) -> Option<&Element> {
        self.elements.get(id.index() + 1).filter(|next| next.parent == id)
    }

    /// Returns `id`, its parent, and so on up to the file.
    pub fn ancestry(&self, id: ElementId) -> impl Iterator<Item = ElementId> {
        std::iter::successors(Some(id), |&id| (id != ElementId::FILE).then(|| self[id].parent))
    }

    /// Returns the children of each element in source order, indexed by element. The fields of a oneof are listed under
    /// their message.
    pub fn members(&self) -> Vec<Vec<ElementId>> {
        let mut members: Vec<Vec<ElementId>> = vec![Vec::new(); self.elements.len()];
        for id in self.ids().skip(1) {
            members[self.scope(id).index()].push(id);
        }
        members
    }

    /// Returns the dotted name that patterns, specs and reports use, such as `shop.Order.id`. Unlike in protoc, the
    /// name of an enum value includes its enum.
    pub fn full_name(&self, id: ElementId) -> String {
        let mut name = if id == ElementId::FILE { String::new() } else { self.full_name(self.scope(id)) };
        if !name.is_empty() {
            name.push('.');
        }
        name + &self[id].name
    }

    /// Returns the element's full name, or an empty string for the file itself, which its path identifies.
    pub fn name_in_file(&self, id: ElementId) -> String {
        if id == ElementId::FILE { String::new() } else { self.full_name(id) }
    }

    /// Describes the element for a message to the user: ``field `shop.Order.id` `` or `the file`.
    pub fn describe(&self, id: ElementId) -> String {
        if id == ElementId::FILE {
            "the file".to_owned()
        } else {
            format!("{} `{}`", self[id].kind(), self.full_name(id))
        }
    }

    /// Returns the span for a diagnostic about the whole file: the `syntax` or `edition` statement, or else offset 0.
    pub fn header_span(&self) -> Span {
        self.header.as_ref().map_or(Span::empty(0), |header| header.statement.span)
    }

    /// The comments inside `span`.
    pub fn comments_in(&self, span: Span) -> &[Span] {
        let first = self.comments.partition_point(|comment| comment.start() < span.start());
        let count = self.comments[first..].partition_point(|comment| comment.end() <= span.end());
        &self.comments[first..first + count]
    }
}
