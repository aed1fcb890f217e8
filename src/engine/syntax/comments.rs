//! Decides which statement each comment documents, by the rules of protoc's tokenizer.

use crate::engine::span::Span;

/// The whitespace and comments between two statements.
#[derive(Debug, Default)]
pub struct CommentGap {
    /// The trailing comment of the statement or opening brace that comes before the gap.
    pub trailing: Option<Span>,
    /// The leading comment of the statement that comes after the gap.
    pub leading: Option<Span>,
    /// Every block of comments in the gap, attached to a statement or not. Adjacent line comments are one block.
    pub blocks: Vec<Span>,
    /// The offset of the first token after the gap.
    pub end: usize,
}

pub fn is_space(byte: u8) -> bool {
    matches!(byte, b' ' | b'\t'..=b'\r')
}

/// Skips whitespace from the offset `at`, stopping at a line feed, and returns the offset reached.
pub fn skip_blanks(text: &[u8], at: usize) -> usize {
    at + text[at..].iter().take_while(|&&byte| byte != b'\n' && is_space(byte)).count()
}

/// Returns the end of the comment at `start`, not counting a line end. Returns `None` if no comment starts there, or if
/// a block comment is never closed.
pub fn comment_end(text: &[u8], start: usize) -> Option<usize> {
    match text.get(start..start + 2)? {
        b"//" => {
            let end = memchr::memchr(b'\n', &text[start..]).map_or(text.len(), |length| start + length);
            Some(end - usize::from(text[end - 1] == b'\r'))
        }
        b"/*" => memchr::memmem::find(&text[start + 2..], b"*/").map(|length| start + length + 4),
        _ => None,
    }
}

pub fn is_line_comment(comment: &[u8]) -> bool {
    comment.starts_with(b"//")
}

/// Whether two comments have the same text, ignoring differences in whitespace.
pub fn same_words(a: &[u8], b: &[u8]) -> bool {
    a == b || words(a).eq(words(b))
}

pub fn words(comment: &[u8]) -> impl Iterator<Item = &[u8]> {
    comment.split(|&byte| is_space(byte)).filter(|word| !word.is_empty())
}

impl CommentGap {
    /// Reads the whitespace and comments at `start`, which is just after a `;`, `{` or `}`, or the start of the file.
    pub fn read(text: &[u8], start: usize) -> Self {
        Self::read_as(text, start, start <= super::text_start(text))
    }

    /// Reads the whitespace and comments at `start` in `text`, which may be a fragment of a file. With `first_in_file`,
    /// no statement comes before them, so no comment is a trailing comment.
    pub fn read_as(text: &[u8], start: usize, first_in_file: bool) -> Self {
        let mut gap = Self::default();
        let mut can_trail = !first_in_file;
        // Whether the next token shares a line with the previous one or with its trailing comment.
        let mut same_line = !first_in_file;
        let (mut at, mut line_is_blank) = (start, first_in_file);
        let mut open: Option<Span> = None;
        loop {
            at = skip_blanks(text, at);
            if let Some(end) = comment_end(text, at) {
                let comment = Span::new(at, end);
                let continues = |block: &Span| is_line_comment(block.of(text)) && is_line_comment(comment.of(text));
                open = Some(match open.filter(continues) {
                    Some(block) => block.to(comment),
                    None => {
                        gap.close(open, &mut can_trail);
                        comment
                    }
                });
                if same_line && gap.blocks.is_empty() {
                    gap.close(open.take(), &mut can_trail);
                }
                (at, line_is_blank) = (end, false);
            } else if text.get(at) == Some(&b'\n') {
                if line_is_blank {
                    gap.close(open.take(), &mut can_trail);
                    can_trail = false;
                }
                (at, line_is_blank, same_line) = (at + 1, true, false);
            } else {
                break;
            }
        }
        gap.end = at;
        if matches!(text.get(at), None | Some(b'}')) {
            gap.close(open.take(), &mut can_trail);
        }
        gap.leading = open;
        gap.blocks.extend(open);
        if same_line && at < text.len() && gap.blocks.len() == 1 {
            gap.trailing = None;
        }
        gap
    }

    /// Records a finished `block` of comments. Only the first block of a gap can be the trailing comment.
    fn close(&mut self, block: Option<Span>, can_trail: &mut bool) {
        if let Some(block) = block {
            if std::mem::take(can_trail) {
                self.trailing = Some(block);
            }
            self.blocks.push(block);
        }
    }
}
