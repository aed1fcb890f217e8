//! The little of Starlark that it takes to read rules: tokens, calls, their arguments and top-level names.

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Kind {
    Name,
    /// Its text is without the quotes.
    String,
    Mark,
}

#[derive(Clone, Copy, Debug)]
pub struct Token<'a> {
    pub kind: Kind,
    pub text: &'a str,
    pub offset: usize,
}

impl Token<'_> {
    pub fn is_mark(&self, mark: &str) -> bool {
        self.kind == Kind::Mark && self.text == mark
    }

    /// How it changes the depth of brackets.
    fn nesting(&self) -> isize {
        match (self.kind, self.text) {
            (Kind::Mark, "(" | "[" | "{") => 1,
            (Kind::Mark, ")" | "]" | "}") => -1,
            _ => 0,
        }
    }
}

pub fn tokens(text: &str) -> Vec<Token<'_>> {
    let bytes = text.as_bytes();
    let is_name = |byte: &u8| byte.is_ascii_alphanumeric() || *byte == b'_' || !byte.is_ascii();
    let mut tokens: Vec<Token> = Vec::with_capacity(text.len() / 8);
    let mut offset = 0;
    while let Some(byte) = bytes.get(offset) {
        let rest = &bytes[offset..];
        let mut push = |kind: Kind, from: usize, to: usize| {
            tokens.push(Token { kind, text: &text[offset + from..offset + to], offset });
        };
        offset += match byte {
            b' ' | b'\t' | b'\r' | b'\n' => 1,
            b'#' => memchr::memchr(b'\n', rest).unwrap_or(rest.len()),
            b'"' | b'\'' => {
                let quote = if rest.starts_with(&[*byte; 3]) { 3 } else { 1 };
                let end = string_end(rest, quote);
                push(Kind::String, quote, end);
                end + quote
            }
            _ => {
                let length = rest.iter().take_while(|it| is_name(it)).count();
                push(if length == 0 { Kind::Mark } else { Kind::Name }, 0, length.max(1));
                length.max(1)
            }
        };
    }
    tokens
}

/// The offset of the closing quote of the string at the start of `text`, whose quotes are `quote` bytes long.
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

#[derive(Clone, Copy)]
pub struct Call<'a> {
    pub function: Token<'a>,
    /// All that follows the opening bracket, to the end of the file.
    after: &'a [Token<'a>],
}

/// Every call in `tokens`, at any depth.
pub fn calls<'a>(tokens: &'a [Token<'a>]) -> impl Iterator<Item = Call<'a>> {
    tokens.windows(2).enumerate().filter_map(move |(index, pair)| {
        let is_definition = || index > 0 && tokens[index - 1].text == "def";
        let is_call = pair[0].kind == Kind::Name && pair[1].is_mark("(") && !is_definition();
        is_call.then(|| Call { function: pair[0], after: &tokens[index + 2..] })
    })
}

impl<'a> Call<'a> {
    /// The tokens between its brackets.
    pub fn inside(self) -> &'a [Token<'a>] {
        let mut depth: isize = 0;
        let is_close = |token: &Token| {
            depth += token.nesting();
            depth < 0
        };
        &self.after[..self.after.iter().position(is_close).unwrap_or(self.after.len())]
    }

    pub fn arguments(self) -> impl Iterator<Item = &'a [Token<'a>]> {
        let mut depth: isize = 0;
        self.inside().split(move |token| {
            depth += token.nesting();
            depth == 0 && token.is_mark(",")
        })
    }

    pub fn keyword(self, wanted: &str) -> Option<&'a [Token<'a>]> {
        self.arguments().find_map(|argument| match argument {
            [name, equals, value @ ..] if name.text == wanted && equals.is_mark("=") => Some(value),
            _ => None,
        })
    }

    /// The argument `wanted`, if it is just a string.
    pub fn string(self, wanted: &str) -> Option<&'a str> {
        match self.keyword(wanted)? {
            [only] if only.kind == Kind::String => Some(only.text),
            _ => None,
        }
    }
}

/// What the file of `tokens`, whose text is `text`, assigns to `name` at its top level.
pub fn assigned<'a>(name: &str, tokens: &'a [Token<'a>], text: &str) -> Option<&'a [Token<'a>]> {
    let starts_line = |token: &Token| token.offset == 0 || text.as_bytes()[token.offset - 1] == b'\n';
    let is_it = |pair: &[Token]| pair[0].text == name && pair[1].is_mark("=") && starts_line(&pair[0]);
    let value = &tokens[tokens.windows(2).position(is_it)? + 2..];
    Some(&value[..value.iter().position(|it| it.kind == Kind::Name && starts_line(it)).unwrap_or(value.len())])
}
