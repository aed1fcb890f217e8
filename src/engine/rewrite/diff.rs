//! A patch as a unified diff, byte for byte, so that `git apply` gives what writing in place would.

use std::ops::Range;

use similar::algorithms::{Capture, Compact, Replace, myers};
use similar::{DiffOp, DiffTag, group_diff_ops};

use super::patch::{Edit, Patch};
use crate::engine::lines::LineEnds;
use crate::engine::span::Span;

const CONTEXT_LINES: usize = 3;
/// The most lines, old and new together, that are compared in one changed stretch. A longer stretch is shown as wholly
/// replaced, since comparing takes quadratic time.
const MAX_COMPARED_LINES: usize = 2000;

pub fn unified_diff(path: &[u8], old: &[u8], patch: &Patch) -> Vec<u8> {
    [header(&quoted(b"a/", path), &quoted(b"b/", path)), hunks(old, patch)].concat()
}

/// Returns a git-style diff between two versions of a file, where no [`Patch`] is available. A version is `None` if the
/// file does not exist.
pub fn file_diff(path: &[u8], old: Option<&[u8]>, new: Option<&[u8]>) -> Vec<u8> {
    let [a, b] = [b"a/", b"b/"].map(|prefix| quoted(prefix, path));
    let (mode, names): (&[u8], Vec<u8>) = match (old, new) {
        (None, _) => (b"new file mode 100644\n", header(b"/dev/null", &b)),
        (_, None) => (b"deleted file mode 100644\n", header(&a, b"/dev/null")),
        _ => (b"", header(&a, &b)),
    };
    let (old, new) = (old.unwrap_or_default(), new.unwrap_or_default());
    let start = old.iter().zip(new).take_while(|(a, b)| a == b).count();
    let end = old[start..].iter().rev().zip(new[start..].iter().rev()).take_while(|(a, b)| a == b).count();
    let edit = Edit { span: Span::new(start, old.len() - end), text: new[start..new.len() - end].into() };
    let changes =
        if old == new { Vec::new() } else { [names, hunks(old, &Patch::new(vec![edit]).unwrap_or_default())].concat() };
    [b"diff --git ", a.trim_ascii_end(), b" ", b.trim_ascii_end(), b"\n", mode, &changes].concat()
}

fn header(old_name: &[u8], new_name: &[u8]) -> Vec<u8> {
    [b"--- ", old_name, b"\n+++ ", new_name, b"\n"].concat()
}

/// Compares two ranges of lines with Myers' algorithm. Calling it directly keeps `similar`'s other algorithms out of
/// the build.
pub fn diff_lines(old: &[&[u8]], old_range: Range<usize>, new: &[&[u8]], new_range: Range<usize>) -> Vec<DiffOp> {
    let mut collector = Compact::new(Replace::new(Capture::new()), old, new);
    let Ok(()) = myers::diff(&mut collector, old, old_range, new, new_range);
    collector.into_inner().into_inner().into_ops()
}

/// Returns the first line of a hunk that is not empty, such as `@@ -3,7 +3,8 @@`.
fn hunk_header(hunk: &[DiffOp]) -> String {
    let (first, last) = (hunk[0], hunk[hunk.len() - 1]);
    let lines = |start: usize, end: usize| match end.saturating_sub(start) {
        0 => format!("{start},0"),
        1 => format!("{}", start + 1),
        count => format!("{},{count}", start + 1),
    };
    let old = lines(first.old_range().start, last.old_range().end);
    format!("@@ -{old} +{} @@\n", lines(first.new_range().start, last.new_range().end))
}

fn hunks(old: &[u8], patch: &Patch) -> Vec<u8> {
    let new = patch.apply(old);
    let (old, new) = (Lines::new(old), Lines::new(&new));
    let mut out: Vec<u8> = Vec::new();
    for hunk in group_diff_ops(operations(&old, &new, patch), CONTEXT_LINES) {
        out.extend(hunk_header(&hunk).bytes());
        let is_equal = |operation: &DiffOp| operation.tag() == DiffTag::Equal;
        for run in hunk.chunk_by(|a, b| is_equal(a) == is_equal(b)) {
            let mark = if is_equal(&run[0]) { b' ' } else { b'-' };
            run.iter().for_each(|operation| old.print(mark, operation.old_range(), &mut out));
            run.iter()
                .filter(|operation| !is_equal(operation))
                .for_each(|it| new.print(b'+', it.new_range(), &mut out));
        }
    }
    out
}

struct Lines<'a> {
    lines: Vec<&'a [u8]>,
    ends: LineEnds,
}

impl<'a> Lines<'a> {
    fn new(text: &'a [u8]) -> Self {
        Self { lines: text.split_inclusive(|&byte| byte == b'\n').collect(), ends: LineEnds::of(text) }
    }

    /// Returns the indexes of the lines that the byte range touches, including the line of its end offset.
    fn covering(&self, bytes: Range<usize>) -> Range<usize> {
        self.ends.line(bytes.start) - 1..self.lines.len().min(self.ends.line(bytes.end))
    }

    fn print(&self, mark: u8, range: Range<usize>, out: &mut Vec<u8>) {
        for line in &self.lines[range] {
            out.push(mark);
            out.extend_from_slice(line);
            if !line.ends_with(b"\n") {
                out.extend_from_slice(b"\n\\ No newline at end of file\n");
            }
        }
    }
}

/// Returns the line-by-line diff of `old` and `new`. Only lines that an edit of `patch` touches are compared, since the
/// rest are known to be equal.
fn operations(old: &Lines, new: &Lines, patch: &Patch) -> Vec<DiffOp> {
    let mut touched: Vec<(Range<usize>, Range<usize>)> = Vec::new();
    for (before, after) in patch.regions() {
        let (before, after) = (old.covering(before.range()), new.covering(after.range()));
        match touched.last_mut() {
            Some(last) if before.start < last.0.end || after.start < last.1.end => {
                (last.0.end, last.1.end) = (before.end, after.end)
            }
            _ => touched.push((before, after)),
        }
    }
    touched.push((old.lines.len()..old.lines.len(), new.lines.len()..new.lines.len()));

    let mut operations: Vec<DiffOp> = Vec::new();
    let (mut old_index, mut new_index) = (0, 0);
    for (before, after) in touched {
        let unchanged = DiffOp::Equal { old_index, new_index, len: before.start - old_index };
        (old_index, new_index) = (before.end, after.end);
        let changed = if before.len() + after.len() <= MAX_COMPARED_LINES {
            diff_lines(&old.lines, before, &new.lines, after)
        } else {
            vec![DiffOp::Replace {
                old_index: before.start,
                old_len: before.len(),
                new_index: after.start,
                new_len: after.len(),
            }]
        };
        for operation in [unchanged].into_iter().chain(changed) {
            match (operations.last_mut(), operation) {
                (_, DiffOp::Equal { len: 0, .. }) => {}
                (Some(DiffOp::Equal { len, .. }), DiffOp::Equal { len: more, .. }) => *len += more,
                _ => operations.push(operation),
            }
        }
    }
    operations
}

/// Returns `prefix` and `path` quoted and escaped as git writes them in a diff's header.
fn quoted(prefix: &[u8], path: &[u8]) -> Vec<u8> {
    let is_special = |byte: &u8| byte.is_ascii_control() || matches!(byte, b'"' | b'\\');
    if !path.iter().any(is_special) {
        return [prefix, path, if path.contains(&b' ') { b"\t" } else { b"" }].concat();
    }
    let escaped =
        path.iter().flat_map(|byte| if is_special(byte) { format!("\\{byte:03o}").into_bytes() } else { vec![*byte] });
    [b"\"", prefix, &escaped.collect::<Vec<u8>>(), b"\""].concat()
}
