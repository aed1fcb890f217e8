//! Line numbers and line endings. Only a line feed ends a line, as in protoc and git.

/// The offsets of the line feeds in one text.
#[derive(Debug)]
pub struct LineEnds(Vec<usize>);

impl LineEnds {
    pub fn of(text: &[u8]) -> Self {
        Self(memchr::memchr_iter(b'\n', text).collect())
    }

    /// Returns the line that contains `offset`, counted from 1.
    pub fn line(&self, offset: usize) -> usize {
        self.0.partition_point(|&end| end < offset) + 1
    }

    /// The offset at which `line` starts, if the text has that line.
    pub fn start_of(&self, line: usize) -> Option<usize> {
        if line <= 1 { Some(0) } else { self.0.get(line - 2).map(|end| end + 1) }
    }
}

/// `text` with LF in place of each CRLF, as git stores it under `autocrlf`.
pub fn with_lf(text: &[u8]) -> Vec<u8> {
    let kept = text.iter().enumerate().filter(|&(at, _)| !text[at..].starts_with(b"\r\n"));
    kept.map(|(_, &byte)| byte).collect()
}

/// `text` with CRLF at the end of each line, as git checks it out under `autocrlf`.
pub fn with_crlf(text: &[u8]) -> Vec<u8> {
    with_lf(text).split(|&byte| byte == b'\n').collect::<Vec<&[u8]>>().join(b"\r\n".as_slice())
}

/// Whether most of the first lines of `text` end in CRLF.
pub fn has_crlf(text: &[u8]) -> bool {
    let (mut feeds, mut returns) = (0, 0);
    for feed in memchr::memchr_iter(b'\n', text).take(1000) {
        feeds += 1;
        returns += usize::from(text[..feed].ends_with(b"\r"));
    }
    2 * returns > feeds
}
