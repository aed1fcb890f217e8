//! A manifest in memory while `doctor --fix` edits its version numbers.
//!
//! A manifest may be in UTF-8, UTF-16 or an older encoding, and all but the numbers must stay byte for byte. So numbers
//! are searched for in an ASCII view with one byte for each code unit of the file. An edit of that view is then made
//! twice: in the decoded text, which the manifest readers check, and as a patch of the file's bytes.

use std::collections::BTreeMap;
use std::ops::Range;
use std::path::Path;
use std::sync::Arc;

use ropey::Rope;

use crate::engine::finding::Finding;
use crate::engine::rewrite::{Edit, Patch};
use crate::engine::span::Span;
use crate::system::disk::{self, AsciiView, SourceFile};
use crate::tools::manifests::Manifest;

/// Replaces one version number in a line of a manifest.
#[derive(Clone)]
pub struct LineEdit {
    /// The line's number, from 1.
    pub line: usize,
    /// The old number's byte range within the line of the manifest's ASCII view. The range starts at a digit.
    pub range: Range<usize>,
    pub new_number: String,
}

/// The manifests that `doctor --fix` has opened for editing, by their absolute paths.
pub type DraftsByPath = BTreeMap<Arc<Path>, ManifestDraft>;

/// A manifest as it was read from disk, with the edits made so far. Clones share the text, so trials are cheap.
#[derive(Clone)]
pub struct ManifestDraft {
    pub file: SourceFile,
    /// The bytes of the file before any edit.
    pub original: Arc<[u8]>,
    /// The unedited text with one byte for each code unit of the file, and a space for each unit that is not ASCII.
    pub(super) ascii_view: Arc<Manifest>,
    /// Maps ranges of `ascii_view` to bytes of the file.
    narrow: Arc<AsciiView>,
    /// The unedited text, decoded and without a byte-order mark, as the manifest readers see it.
    text: Rope,
    /// The edits so far, by their line and their start within the line.
    edits: BTreeMap<(usize, usize), LineEdit>,
}

impl ManifestDraft {
    pub(super) fn open(path: &Path) -> Result<Self, Finding> {
        Ok(Self::new(SourceFile::at(path), disk::read(path)?))
    }

    fn new(file: SourceFile, bytes: Vec<u8>) -> Self {
        let narrow = Arc::new(AsciiView::new(&bytes));
        let ascii_view = Arc::new(Manifest::new(&file.path, narrow.text.clone()));
        let text = Rope::from_str(&String::from_utf8_lossy(&disk::as_utf8(&bytes)));
        Self { file, original: bytes.into(), ascii_view, narrow, text, edits: BTreeMap::new() }
    }

    /// Adds `edits`, except for any edit of a number that an earlier edit has replaced already.
    pub(super) fn add(&mut self, edits: &[LineEdit]) {
        for edit in edits {
            self.edits.entry((edit.line, edit.range.start)).or_insert_with(|| edit.clone());
        }
    }

    pub(super) fn is_edited(&self) -> bool {
        !self.edits.is_empty()
    }

    /// Returns the edits as a patch of the original bytes, in the file's own encoding. It is empty if edits overlap.
    pub fn patch(&self) -> Patch {
        let widen = |LineEdit { line, range, new_number }: &LineEdit| {
            let line_start = self.ascii_view.line_start(*line);
            let (bytes, text) = self.narrow.encode_edit(line_start + range.start..line_start + range.end, new_number);
            Edit { span: Span::new(bytes.start, bytes.end), text: text.into() }
        };
        Patch::new(self.edits.values().map(widen).collect()).unwrap_or_default()
    }

    /// Returns the manifest as its readers will see it once the patch is written.
    pub(super) fn edited_manifest(&self) -> Arc<Manifest> {
        let mut text: Rope = self.text.clone();
        // Edits that overlap make no patch. The text then stays as it is, so that their trial fails.
        if !self.patch().is_empty() {
            // Going backwards leaves the positions of the remaining edits valid.
            for edit in self.edits.values().rev() {
                let Some(start) = self.char_index_of(edit) else { continue };
                text.remove(start..start + edit.range.len());
                text.insert(start, &edit.new_number);
            }
        }
        Arc::new(Manifest::new(&self.file.path, text.into()))
    }

    /// Returns the index of the character in the decoded text at which `edit` starts.
    ///
    /// Other characters take a varying number of bytes in the ASCII view, but both texts have the same lines and the
    /// same digits. So the edit is found by counting the digits before it in its line.
    fn char_index_of(&self, edit: &LineEdit) -> Option<usize> {
        let before_edit: &str = &self.ascii_view.line(edit.line)[..edit.range.start];
        let digits_before = before_edit.bytes().filter(u8::is_ascii_digit).count();
        let line_start = self.text.line_to_byte(edit.line - 1);
        let mut digits = (line_start..).zip(self.text.bytes_at(line_start)).filter(|(_, byte)| byte.is_ascii_digit());
        digits.nth(digits_before).map(|(offset, _)| self.text.byte_to_char(offset))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    // A lone CR, U+0085 and U+2028 end no line, and the Arabic and full-width digits are no ASCII digits.
    const BEFORE: &str = "v1.2 # café\r\n# 版本\r\u{85}\u{2028}٣５ 🦀\n🦀 é2 a==1.2 ß b==10.20.30 ü\r\n\nç=4.5";
    const AFTER: &str = "v1.36.9 # café\r\n# 版本\r\u{85}\u{2028}٣５ 🦀\n🦀 é2 a==32.0 ß b==7 ü\r\n\nç=4.50";

    fn draft_of(bytes: Vec<u8>) -> ManifestDraft {
        ManifestDraft::new(SourceFile::new("/Makefile".into(), "/Makefile".into()), bytes)
    }

    fn replace(draft: &mut ManifestDraft, line: usize, old: &str, new: &str) {
        let start = draft.ascii_view.line(line).find(old).unwrap();
        draft.add(&[LineEdit { line, range: start..start + old.len(), new_number: new.to_owned() }]);
    }

    #[test]
    fn several_edits_among_multi_byte_text_change_only_the_numbers_in_any_encoding() {
        let encoders: [fn(&str) -> Vec<u8>; 4] = [
            |text| text.into(),
            |text| text.encode_utf16().flat_map(u16::to_le_bytes).collect(),
            |text| text.encode_utf16().flat_map(u16::to_be_bytes).collect(),
            // Latin-1, which is not valid UTF-8.
            |text| text.chars().filter_map(|letter| u8::try_from(letter).ok()).collect(),
        ];
        for (encode, mark) in encoders.into_iter().flat_map(|encode| [(encode, ""), (encode, "\u{feff}")]) {
            let mut draft = draft_of(encode(&format!("{mark}{BEFORE}")));
            for (line, old, new) in [(3, "1.2", "32.0"), (5, "4.5", "4.50"), (1, "1.2", "1.36.9"), (3, "10.20.30", "7")]
            {
                replace(&mut draft, line, old, new);
            }
            replace(&mut draft, 1, "1.2", "9.9");
            let expected = encode(&format!("{mark}{AFTER}"));
            assert_eq!(draft.patch().apply(&draft.original), expected);
            assert_eq!(draft.edited_manifest().text, String::from_utf8_lossy(&disk::as_utf8(&expected)));
        }
    }

    #[test]
    fn overlapping_edits_change_nothing() {
        let mut draft = draft_of(BEFORE.into());
        replace(&mut draft, 3, "10.20", "1");
        replace(&mut draft, 3, "20.30", "2");
        assert!(draft.patch().is_empty());
        assert_eq!(draft.edited_manifest().text, BEFORE);
    }
}
