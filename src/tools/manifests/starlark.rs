//! Parses just enough Starlark to read Bazel's rules: tokens, calls, their arguments and top-level assignments.

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum TokenKind {
    /// An identifier, a keyword or a number.
    Name,
    /// A string literal. The token's text excludes the quotes.
    String,
    /// Any other single character, such as a bracket, a comma or an operator.
    Punctuation,
}

#[derive(Clone, Copy, Debug)]
pub struct Token<'a> {
    pub kind: TokenKind,
    pub text: &'a str,
    /// The byte offset of the token in its file.
    pub offset: usize,
}

impl Token<'_> {
    pub fn is_punctuation(&self, punctuation: &str) -> bool {
        self.kind == TokenKind::Punctuation && self.text == punctuation
    }

    /// Returns 1 for an opening bracket, -1 for a closing bracket, and 0 for any other token.
    fn depth_change(&self) -> isize {
        match (self.kind, self.text) {
            (TokenKind::Punctuation, "(" | "[" | "{") => 1,
            (TokenKind::Punctuation, ")" | "]" | "}") => -1,
            _ => 0,
        }
    }
}

/// Splits Starlark source into tokens, dropping whitespace and comments.
pub fn tokenize(text: &str) -> Vec<Token<'_>> {
    let bytes = text.as_bytes();
    let is_name = |byte: &u8| byte.is_ascii_alphanumeric() || *byte == b'_' || !byte.is_ascii();
    let mut tokens: Vec<Token> = Vec::with_capacity(text.len() / 8);
    let mut offset = 0;
    while let Some(byte) = bytes.get(offset) {
        let rest = &bytes[offset..];
        let mut push = |kind: TokenKind, from: usize, to: usize| {
            tokens.push(Token { kind, text: &text[offset + from..offset + to], offset });
        };
        offset += match byte {
            b' ' | b'\t' | b'\r' | b'\n' => 1,
            b'#' => memchr::memchr(b'\n', rest).unwrap_or(rest.len()),
            b'"' | b'\'' => {
                let quote = if rest.starts_with(&[*byte; 3]) { 3 } else { 1 };
                let end = string_end(rest, quote);
                push(TokenKind::String, quote, end);
                end + quote
            }
            _ => {
                let length = rest.iter().take_while(|it| is_name(it)).count();
                push(if length == 0 { TokenKind::Punctuation } else { TokenKind::Name }, 0, length.max(1));
                length.max(1)
            }
        };
    }
    tokens
}

/// Returns the offset of the closing quote of the string literal at the start of `text`. `quote` is 3 for a
/// triple-quoted string, and otherwise 1.
fn string_end(text: &[u8], quote: usize) -> usize {
    let mut offset = quote;
    while let Some(found) = text.get(offset..).and_then(|rest| memchr::memchr2(text[0], b'\\', rest)) {
        offset += found;
        if text[offset..].starts_with(&text[..quote]) {
            return offset;
        }
        offset += if text[offset] == b'\\' { 2 } else { 1 };
    }
    text.len()
}

/// A Starlark function call, such as `proto_library(name = "a")`.
#[derive(Clone, Copy)]
pub struct Call<'a> {
    pub function: Token<'a>,
    /// The tokens from after the call's opening bracket to the end of the searched tokens.
    after: &'a [Token<'a>],
}

/// Returns every function call in `tokens`, including nested calls.
pub fn calls<'a>(tokens: &'a [Token<'a>]) -> impl Iterator<Item = Call<'a>> {
    tokens.windows(2).enumerate().filter_map(move |(index, pair)| {
        let is_definition = || index > 0 && tokens[index - 1].text == "def";
        let is_call = pair[0].kind == TokenKind::Name && pair[1].is_punctuation("(") && !is_definition();
        is_call.then(|| Call { function: pair[0], after: &tokens[index + 2..] })
    })
}

impl<'a> Call<'a> {
    /// Returns the tokens between the call's brackets.
    pub fn argument_tokens(self) -> &'a [Token<'a>] {
        let mut depth: isize = 0;
        let is_close = |token: &Token| {
            depth += token.depth_change();
            depth < 0
        };
        &self.after[..self.after.iter().position(is_close).unwrap_or(self.after.len())]
    }

    /// Returns the tokens of each argument of the call.
    pub fn arguments(self) -> impl Iterator<Item = &'a [Token<'a>]> {
        let mut depth: isize = 0;
        self.argument_tokens().split(move |token| {
            depth += token.depth_change();
            depth == 0 && token.is_punctuation(",")
        })
    }

    /// Returns the tokens of the value in the argument `wanted = value`.
    pub fn keyword_argument(self, wanted: &str) -> Option<&'a [Token<'a>]> {
        self.arguments().find_map(|argument| match argument {
            [name, equals, value @ ..] if name.text == wanted && equals.is_punctuation("=") => Some(value),
            _ => None,
        })
    }

    /// Returns the value of the keyword argument `wanted`, if that is a single string literal.
    pub fn string_argument(self, wanted: &str) -> Option<&'a str> {
        match self.keyword_argument(wanted)? {
            [only] if only.kind == TokenKind::String => Some(only.text),
            _ => None,
        }
    }
}

/// Returns the tokens of the value in a top-level `name = value`. `text` is the source that `tokens` came from.
pub fn top_level_value<'a>(name: &str, tokens: &'a [Token<'a>], text: &str) -> Option<&'a [Token<'a>]> {
    let starts_line = |token: &Token| token.offset == 0 || text.as_bytes()[token.offset - 1] == b'\n';
    let is_assignment = |pair: &[Token]| pair[0].text == name && pair[1].is_punctuation("=") && starts_line(&pair[0]);
    let rest = &tokens[tokens.windows(2).position(is_assignment)? + 2..];
    let next_statement = rest.iter().position(|token| token.kind == TokenKind::Name && starts_line(token));
    Some(&rest[..next_statement.unwrap_or(rest.len())])
}
