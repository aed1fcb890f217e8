//! Parses a file one statement at a time, and each form of statement only once.
//!
//! Scanned code has no names, numbers or strings left in it, so the same few statements make up nearly every file.
//! What the grammar makes of a statement depends only on the kind of block around it. tree-sitter is therefore shown
//! each new one alone in such a block, and the nodes are remembered. Nothing is accepted here that it has not accepted.

use std::cell::RefCell;

use rustc_hash::FxHashMap;

use super::parser;
use super::tree::{self, FlatNode, NodeKind};
use crate::engine::span::Span;

/// How many bytes of scanned code a thread caches the parsed nodes of. A full cache is emptied.
const REMEMBERED_BYTES: usize = 1 << 18;

thread_local! {
    static PIECE_CACHE: RefCell<PieceCache> = RefCell::default();
}

/// The kind of block that a statement is written in, which decides how the grammar reads the statement.
#[derive(Clone, Copy)]
enum BlockKind {
    /// The first statement of the file, which is the only place for `syntax` and `edition`.
    Start,
    File,
    Message,
    Enum,
    Oneof,
    Extend,
    Service,
    Rpc,
}

impl BlockKind {
    const COUNT: usize = Self::Rpc as usize + 1;

    /// Returns the kind of block that `statement` opens, or `None` if such a statement has no body.
    fn inside(statement: NodeKind) -> Option<Self> {
        match statement {
            NodeKind::Message | NodeKind::Group => Some(Self::Message),
            NodeKind::Enum => Some(Self::Enum),
            NodeKind::Oneof => Some(Self::Oneof),
            NodeKind::Extend => Some(Self::Extend),
            NodeKind::Service => Some(Self::Service),
            NodeKind::Rpc => Some(Self::Rpc),
            _ => None,
        }
    }

    /// Returns the code to put before and after a statement of this block, so that it parses as a whole file.
    fn surroundings(self) -> (&'static [u8], &'static [u8]) {
        match self {
            Self::Start => (b"", b""),
            Self::File => (b";", b""),
            Self::Message => (b"message _{", b"}"),
            Self::Enum => (b"enum _{", b"}"),
            Self::Oneof => (b"message _{oneof _{", b"}}"),
            Self::Extend => (b"extend _{", b"}"),
            Self::Service => (b"service _{", b"}"),
            Self::Rpc => (b"service _{rpc _(_)returns(_){", b"}}"),
        }
    }
}

type NodesByCode = FxHashMap<Box<[u8]>, Box<[FlatNode]>>;

/// The parsed nodes of each piece of code met so far, with offsets from the start of the piece. A piece is a statement
/// up to its `;`, or up to the `{` of its body.
#[derive(Default)]
struct PieceCache {
    by_block: [NodesByCode; BlockKind::COUNT],
    /// The total length of the cached pieces.
    bytes: usize,
}

impl PieceCache {
    /// Appends to `nodes` the nodes of the statement at `span` in `code`, parsing the statement unless it is cached.
    /// Returns `None` on a syntax error.
    fn append(&mut self, nodes: &mut Vec<FlatNode>, code: &[u8], span: Span, place: BlockKind) -> Option<()> {
        let piece = span.of(code);
        let mut append = |found: &[FlatNode]| nodes.extend(found.iter().map(|node| node.moved_to(span.start())));
        if let Some(found) = self.by_block[place as usize].get(piece) {
            append(found);
            return Some(());
        }
        let found = parse_alone(piece, place)?;
        append(&found);
        if self.bytes + piece.len() > REMEMBERED_BYTES {
            *self = Self::default();
        }
        if piece.len() <= REMEMBERED_BYTES {
            self.bytes += piece.len();
            self.by_block[place as usize].insert(piece.into(), found);
        }
        Some(())
    }
}

/// A block statement, such as a message, whose closing `}` has not been reached yet.
struct OpenBlock {
    /// The indexes of the statement's node and of its body's node.
    nodes: [usize; 2],
    /// The kind of block that the statement is written in.
    around: BlockKind,
}

/// Parses scanned `code` statement by statement. Returns `None` on a syntax error; the caller then parses the whole
/// file to explain the error.
pub fn parse(code: &[u8]) -> Option<Vec<FlatNode>> {
    PIECE_CACHE.with_borrow_mut(|known| {
        let mut nodes: Vec<FlatNode> = Vec::with_capacity(code.len() / 2);
        nodes.push(FlatNode::leaf(NodeKind::Body, Span::new(0, code.len())));
        let mut open: Vec<OpenBlock> = Vec::new();
        let (mut at, mut place) = (0, BlockKind::Start);
        while let Some(&byte) = code.get(at) {
            if byte == b'}' {
                let block = open.pop()?;
                nodes.push(FlatNode::leaf(NodeKind::Close, Span::new(at, at + 1)));
                block.nodes.into_iter().for_each(|index| close(&mut nodes, index, at + 1));
                (at, place) = (at + 1, block.around);
                continue;
            }
            let (statement, end) = (nodes.len(), piece_end(code, at)?);
            known.append(&mut nodes, code, Span::new(at, end), place)?;
            at = end;
            if let BlockKind::Start = place {
                place = BlockKind::File;
            }
            if code[end - 1] == b'{' {
                open.push(OpenBlock { nodes: [statement, nodes.len() - 2], around: place });
                place = BlockKind::inside(nodes[statement].kind)?;
            }
        }
        close(&mut nodes, 0, code.len());
        open.is_empty().then_some(nodes)
    })
}

/// Ends the node at `index` at the code offset `end`, and makes all later nodes its descendants.
fn close(nodes: &mut [FlatNode], index: usize, end: usize) {
    nodes[index].descendants = (nodes.len() - index - 1) as u32;
    nodes[index].code = Span::new(nodes[index].code.start(), end);
}

/// Returns the end of the piece of code at `start`: after the `;` of a statement, or the `{` that opens its body.
fn piece_end(code: &[u8], start: usize) -> Option<usize> {
    let mut open_literals = 0;
    for at in start..code.len() {
        match code[at] {
            b'{' if open_literals > 0 || code[..at].ends_with(b"=") => open_literals += 1,
            b'}' if open_literals > 0 => open_literals -= 1,
            b';' | b'{' if open_literals == 0 => return Some(at + 1),
            _ => {}
        }
    }
    None
}

/// Parses `piece` as a single statement in a block of the kind `place`. If the piece opens a block, its last two nodes
/// are the body and the `{`.
fn parse_alone(piece: &[u8], place: BlockKind) -> Option<Box<[FlatNode]>> {
    let (before, after) = place.surroundings();
    let brace: &[u8] = if piece.ends_with(b"{") { b"}" } else { b"" };
    let all = tree::flatten(&parser::parse_code(&[before, piece, brace, after].concat()).ok()?);
    let first = (1..all.len()).find(|&index| all[index].code.start() >= before.len())?;
    if all[first].code != Span::new(before.len(), before.len() + piece.len() + brace.len()) {
        return None;
    }
    let nodes = match &all[first..=first + all[first].descendants as usize] {
        whole if brace.is_empty() => whole,
        [block @ .., _close] if matches!(block, [_, .., body, _open] if body.kind == NodeKind::Body) => block,
        _ => return None,
    };
    let from_piece = |node: &FlatNode| Span::new(node.code.start() - before.len(), node.code.end() - before.len());
    Some(nodes.iter().map(|node| FlatNode { code: from_piece(node), ..*node }).collect())
}

#[cfg(test)]
mod tests {
    use proptest::collection::vec;
    use proptest::prelude::*;
    use proptest::sample::{Index, select};
    use proptest::test_runner::RngSeed;

    use super::super::scan::scan;
    use super::*;

    /// Every kind of statement in every kind of block, with keywords as names and braces in odd places.
    const SAMPLE: &str = "edition = '2024' ; package a . b ; import public 'x' 'y' ; ; \
        option ( o ) . p = { a : 1 ; b { c : [ { } , < d : - 2 > ] } [ e . f ] { # ; ] } } ; \
        local message message { option a = - inf ; local message = 1 ; map < a , . b > c = 2 [ d = { } , e = 3 ] ; \
        repeated group G = 3 [ a = { b { } } ] { export enum E { option = 1 ; B = - 2 [ (a) = B ] ; reserved 1 to max ; ; } } \
        oneof o { option a = 1 ; group H = 4 { } stream s = 5 ; } ; extensions 6 , 7 to 8 [ a = 1 ] ; reserved a , b ; \
        extend M { optional int32 x = 9 ; group I = 10 { map map = 11 ; } } } \
        service S { option a = b ; rpc R ( stream A ) returns ( stream stream ) ; rpc Q ( A ) returns ( B ) { option a = { } ; ; } ; } \
        enum F { } extend . M { a b = 1 ; }";

    /// Parses `text` twice: piece by piece, and as a whole file.
    fn both_ways(text: &str) -> [Option<Vec<FlatNode>>; 2] {
        let code = scan(text.as_bytes()).map(|(scan, _)| scan.code).unwrap_or_default();
        [parse(&code), parser::parse_code(&code).ok().map(|tree| tree::flatten(&tree))]
    }

    #[test]
    fn more_statements_than_are_remembered_give_the_nodes_of_the_whole() {
        let long = |items: usize| format!("option a = {{ b: [1{}] }};", ",1".repeat(items));
        let text = [SAMPLE, &long(70_000), "message M { }", &long(70_001), &long(140_000), "message M { }"].concat();
        let [pieces, whole] = both_ways(&text);
        assert!(whole.is_some() && pieces == whole);
    }

    proptest! {
        #![proptest_config(ProptestConfig { cases: 3000, rng_seed: RngSeed::Fixed(1), failure_persistence: None, ..ProptestConfig::default() })]

        #[test]
        fn pieces_are_accepted_and_read_just_as_the_whole_is(
            edits in vec((any::<Index>(), 0..3usize, select(SAMPLE.split(' ').chain([""]).collect::<Vec<&str>>())), 0..3),
        ) {
            let mut words: Vec<&str> = SAMPLE.split(' ').collect();
            for (place, dropped, inserted) in edits {
                let at = place.index(words.len());
                words.splice(at..words.len().min(at + dropped), [inserted]);
            }
            let [pieces, whole] = both_ways(&words.join(" "));
            prop_assert_eq!(pieces, whole);
        }
    }
}
