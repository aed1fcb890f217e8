//! Runs the tree-sitter parser, and turns a failure into a syntax error with an exact position.

use std::cell::RefCell;
use std::ops::ControlFlow;
use std::sync::{Arc, LazyLock, Mutex};

use tree_sitter::{Language, ParseOptions, ParseState, Parser, Tree};
use tree_sitter_language::LanguageFn;

use super::scan::Scan;
use super::syntax_error;
use crate::engine::diagnostic::Diagnostic;
use crate::engine::span::Span;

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

/// How many bytes before a syntax error tree-sitter's log is switched on to locate the error. Logging is slow.
const LOGGED_BYTES: usize = 1 << 16;

fn new_parser() -> Parser {
    let mut parser = Parser::new();
    parser.set_language(&LANGUAGE).expect("the parser was generated for this tree-sitter");
    parser
}

/// Parses, or resumes parsing, until the end or until `stop` says so.
fn run(parser: &mut Parser, code: &[u8], mut stop: impl FnMut(&ParseState) -> bool) -> Option<Tree> {
    let mut progress =
        |state: &ParseState| if stop(state) { ControlFlow::Break(()) } else { ControlFlow::Continue(()) };
    let options = ParseOptions::new().progress_callback(&mut progress);
    parser.parse_with_options(&mut |at, _| code.get(at..).unwrap_or_default(), None, Some(options))
}

/// Parses the whole of a scanned file. `text` is the original file, which a syntax error quotes.
pub fn parse(text: &[u8], scan: &Scan) -> Result<Tree, Diagnostic> {
    parse_code(&scan.code).map_err(|near| explain(text, scan, near))
}

/// Parses scanned `code`. The error is an offset near the first syntax error.
pub fn parse_code(code: &[u8]) -> Result<Tree, usize> {
    // Error recovery can take far longer than parsing, and its result is of no use here.
    let mut sound_until = 0;
    let tree = PARSER.with_borrow_mut(|parser| {
        parser.reset();
        run(parser, code, |state| {
            if !state.has_error() {
                sound_until = state.current_byte_offset();
            }
            state.has_error()
        })
    });
    match tree {
        Some(tree) if !tree.root_node().has_error() => Ok(tree),
        Some(tree) => Err(first_error(&tree)),
        None => Err(sound_until),
    }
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
struct ParserStop {
    state: u16,
    offset: usize,
    reached: bool,
}

/// Parses `code` again to find the exact token that is rejected, given an offset `near` it. This reads tree-sitter's
/// log, because a tree shows only where error recovery put the error.
fn find_stop(code: &[u8], near: usize) -> ParserStop {
    let mut parser = new_parser();
    if near > LOGGED_BYTES {
        run(&mut parser, code, |state| state.current_byte_offset() > near - LOGGED_BYTES);
    }
    let shared = Arc::new(Mutex::new(ParserStop { offset: near, ..ParserStop::default() }));
    let logged = Arc::clone(&shared);
    parser.set_logger(Some(Box::new(move |_, line: &str| {
        let field = |name: &str| line.split(", ").find_map(|part| part.strip_prefix(name)?.parse::<usize>().ok());
        if let Ok(mut stop) = logged.lock()
            && !stop.reached
        {
            // The code is a single line, so a column is an offset.
            if let (Some(state), Some(offset)) = (field("state:"), field("col:")) {
                *stop = ParserStop { state: state as u16, offset, reached: false };
            }
            stop.reached = line.starts_with("resume version");
        }
    })));
    run(&mut parser, code, |_| shared.lock().is_ok_and(|stop| stop.reached));
    shared.lock().map_or_else(|_| ParserStop::default(), |stop| *stop)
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

/// Returns the tokens that the parser accepts in `state`, worded for an error message: `a name`, `` `;` ``.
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
