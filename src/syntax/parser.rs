//! Runs the tree-sitter parser, and says exactly where and why it stopped.

use std::cell::RefCell;
use std::ops::{ControlFlow, Range};
use std::sync::{Arc, LazyLock, Mutex};

use tree_sitter::{InputEdit, Language, ParseOptions, ParseState, Parser, Point, Tree};
use tree_sitter_language::LanguageFn;

use super::scan::Scan;
use super::syntax_error;
use crate::diagnostic::Diagnostic;
use crate::span::Span;

unsafe extern "C" {
    fn tree_sitter_protolift() -> *const ();
}

// SAFETY: the function is the entry point of the generated parser that build.rs compiles.
pub static LANGUAGE: LazyLock<Language> =
    LazyLock::new(|| unsafe { LanguageFn::from_raw(tree_sitter_protolift) }.into());

thread_local! {
    static PARSER: RefCell<Parser> = RefCell::new(new_parser());
}

const NUMBERED_NAME: &str = "`name = number`";

/// Logging is slow, so the search for an error is logged only this close to it.
const LOGGED_BYTES: usize = 1 << 16;

fn new_parser() -> Parser {
    let mut parser = Parser::new();
    parser.set_language(&LANGUAGE).expect("the parser was generated for this tree-sitter");
    parser
}

/// Parses, or resumes parsing, until the end or until `stop` says so.
fn run(
    parser: &mut Parser,
    code: &[u8],
    old: Option<&Tree>,
    mut stop: impl FnMut(&ParseState) -> bool,
) -> Option<Tree> {
    let mut progress =
        |state: &ParseState| if stop(state) { ControlFlow::Break(()) } else { ControlFlow::Continue(()) };
    let options = ParseOptions::new().progress_callback(&mut progress);
    parser.parse_with_options(&mut |at, _| code.get(at..).unwrap_or_default(), old, Some(options))
}

/// `old` is the tree of an earlier version, edited to line up with this one.
pub fn parse(text: &[u8], scan: &Scan, old: Option<&Tree>) -> Result<Tree, Diagnostic> {
    // Error recovery can take far longer than parsing, and its result is of no use here.
    let mut sound_until = 0;
    let tree = PARSER.with_borrow_mut(|parser| {
        parser.reset();
        run(parser, &scan.code, old, |state| {
            if !state.has_error() {
                sound_until = state.current_byte_offset();
            }
            state.has_error()
        })
    });
    match tree {
        Some(tree) if !tree.root_node().has_error() => Ok(tree),
        Some(tree) => Err(explain(text, scan, first_error(&tree))),
        None => Err(explain(text, scan, sound_until)),
    }
}

/// `tree`, which is of `old`, with the parts marked that differ in `new`, so that the parser can reuse
/// the rest. `regions` are the edited ranges of the two files. They are only a hint: everything
/// between them is compared. `None` if a fresh parse is needed, or would be quicker.
pub fn line_up(tree: &Tree, old: &Scan, new: &Scan, regions: impl Iterator<Item = (Span, Span)>) -> Option<Tree> {
    // An edit can also change the space or the placeholder beside it.
    const MARGIN: usize = 2;
    const CODE_BYTES_PER_EDIT: usize = 40;
    let in_code = |scan: &Scan, span: Span| {
        scan.code_before(span.start()).saturating_sub(MARGIN)
            ..scan.code.len().min(scan.code_before(span.end()) + MARGIN)
    };
    let mut edited: Vec<(Range<usize>, Range<usize>)> = Vec::new();
    for (before, after) in regions.map(|(before, after)| (in_code(old, before), in_code(new, after))) {
        match edited.last_mut() {
            Some(last) if before.start <= last.0.end || after.start <= last.1.end => {
                (last.0.end, last.1.end) = (before.end, after.end)
            }
            _ => edited.push((before, after)),
        }
    }
    if edited.len() * CODE_BYTES_PER_EDIT > new.code.len() {
        return None;
    }
    let mut tree = tree.clone();
    let (mut old_end, mut new_end) = (old.code.len(), new.code.len());
    for (before, after) in edited.into_iter().rev() {
        if old.code[before.end..old_end] != new.code[after.end..new_end] {
            return None;
        }
        (old_end, new_end) = (before.start, after.start);
        let [start_byte, old_end_byte, new_end_byte] = [before.start, before.end, before.start + after.len()];
        let [start_position, old_end_position, new_end_position] =
            [start_byte, old_end_byte, new_end_byte].map(|at| Point::new(0, at));
        tree.edit(&InputEdit {
            start_byte,
            old_end_byte,
            new_end_byte,
            start_position,
            old_end_position,
            new_end_position,
        });
    }
    (old.code[..old_end] == new.code[..new_end]).then_some(tree)
}

fn first_error(tree: &Tree) -> usize {
    let mut cursor = tree.walk();
    while !cursor.node().is_error() && cursor.goto_first_child() {
        while !cursor.node().has_error() && cursor.goto_next_sibling() {}
    }
    cursor.node().start_byte()
}

/// The parser's state and position at the first token that it could not use.
#[derive(Clone, Copy, Default)]
struct Stop {
    state: u16,
    offset: usize,
    reached: bool,
}

/// A tree only shows where recovery put an error; the parser's log shows where it met one.
fn find_stop(code: &[u8], near: usize) -> Stop {
    let mut parser = new_parser();
    if near > LOGGED_BYTES {
        run(&mut parser, code, None, |state| state.current_byte_offset() > near - LOGGED_BYTES);
    }
    let shared = Arc::new(Mutex::new(Stop { offset: near, ..Stop::default() }));
    let logged = Arc::clone(&shared);
    parser.set_logger(Some(Box::new(move |_, line: &str| {
        let field = |name: &str| line.split(", ").find_map(|part| part.strip_prefix(name)?.parse::<usize>().ok());
        if let Ok(mut stop) = logged.lock()
            && !stop.reached
        {
            // The code is a single line, so a column is an offset.
            if let (Some(state), Some(offset)) = (field("state:"), field("col:")) {
                *stop = Stop { state: state as u16, offset, reached: false };
            }
            stop.reached = line.starts_with("resume version");
        }
    })));
    run(&mut parser, code, None, |_| shared.lock().is_ok_and(|stop| stop.reached));
    shared.lock().map_or_else(|_| Stop::default(), |stop| *stop)
}

fn explain(text: &[u8], scan: &Scan, near: usize) -> Diagnostic {
    let stop = find_stop(&scan.code, near);
    let rest = scan.code.get(stop.offset..).unwrap_or_default().trim_ascii_start();
    let start = scan.code.len() - rest.len();
    let word = rest.iter().take_while(|byte| byte.is_ascii_alphanumeric() || **byte == b'_').count();
    let length = if rest.starts_with(b"\"") { 2 } else { word.max(1) };
    let previous = (stop.offset > 0).then(|| scan.span(0, stop.offset.min(scan.code.len())).end());
    let after_previous = Span::empty(previous.unwrap_or_default());

    let expected = expected(stop.state);
    let span = if rest.is_empty() { after_previous } else { scan.span(start, start + length) };
    let found = match rest.first() {
        None => "the end of the file".to_owned(),
        Some(b'"') => "a string".to_owned(),
        Some(_) => format!("`{:.40}`", String::from_utf8_lossy(span.of(text))),
    };
    let on_next_line = rest.is_empty() || text[after_previous.end()..span.start()].contains(&b'\n');
    let between_statements = matches!(scan.code[..start].last(), None | Some(b';' | b'{' | b'}'));
    let offers = |token: &str| expected.iter().any(|it| it == token);
    // After a name or a string the parser lists what could follow one anywhere, which is too much to print.
    let (wanted, span) = match expected.as_slice() {
        _ if offers("`;`") && on_next_line && !between_statements => ("`;`".to_owned(), after_previous),
        few if (1..=4).contains(&few.len()) => (expected.join(" or "), span),
        _ if between_statements && rest.is_empty() => ("`}`".to_owned(), span),
        _ if between_statements && offers("`option`") => ("a statement".to_owned(), span),
        _ if offers(NUMBERED_NAME) && word > 0 => (NUMBERED_NAME.to_owned(), span),
        _ => return syntax_error(format!("syntax error: did not expect {found} here"), span),
    };
    syntax_error(format!("syntax error: expected {wanted}, found {found}"), span)
}

/// The tokens that the parser would take in `state`, in words.
fn expected(state: u16) -> Vec<String> {
    let symbols = LANGUAGE.lookahead_iterator(state).into_iter().flatten();
    let mut tokens: Vec<String> = symbols
        .filter_map(|symbol| match LANGUAGE.node_kind_for_id(symbol)? {
            "identifier" => Some("a name".to_owned()),
            "number" => Some("a number".to_owned()),
            "numbered_name" => Some(NUMBERED_NAME.to_owned()),
            "." => None,
            "_quoted" | "string" => Some("a string".to_owned()),
            _ if LANGUAGE.node_kind_is_named(symbol) || !LANGUAGE.node_kind_is_visible(symbol) => None,
            token => Some(format!("`{token}`")),
        })
        .collect();
    tokens.sort();
    tokens.dedup();
    tokens
}
