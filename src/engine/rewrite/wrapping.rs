//! Detects how a file spaces and wraps its bracketed option lists, and chooses the layout of a changed list to match.

use super::style::{HouseStyle, LayoutMode, Style, could_be_buf_formatted};
use super::whitespace::{column_of, ends_line, indent_of, is_one_line, space_before, width};
use crate::engine::span::Span;
use crate::engine::syntax::comments::skip_blanks;
use crate::engine::syntax::{Document, Element, OptionsLocation};

/// The usual limits on line width, from which a file's own limit is guessed.
const WIDTHS: [usize; 3] = [80, 100, 120];

/// How a bracketed option list is spread over lines.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum ListLayout {
    /// The whole option list is on the line of its field.
    Inline,
    /// The whole option list is on the line below its field.
    Below,
    /// The first option is on the line of its field, and the others are aligned under it.
    Hanging,
    /// Each option is on a line of its own, between the lines of the brackets.
    Block,
}

impl ListLayout {
    pub fn of(text: &[u8], element: &Element, list: Span) -> Self {
        match element.options.iter().position(|option| indent_of(text, option.item.span.start()).is_some()) {
            Some(0) => Self::Block,
            Some(_) => Self::Hanging,
            None if indent_of(text, list.start()).is_some() => Self::Below,
            None => Self::Inline,
        }
    }
}

/// The measurements of a bracketed option list whose entries each take one line.
#[derive(Clone, Copy)]
pub struct ListSize {
    pub entries: usize,
    /// The width of the indentation of the list's field.
    pub indent: usize,
    /// The column at which the field's number ends.
    pub head: usize,
    /// The total width of the list's entries, without separators.
    pub content: usize,
}

impl ListSize {
    /// Measures a bracketed list of `entries`. `None` if its field does not start a line, or if an entry takes several
    /// lines.
    pub fn of<'a>(
        text: &[u8],
        element: &Element,
        list_start: usize,
        entries: impl Iterator<Item = &'a [u8]>,
    ) -> Option<Self> {
        let indent = width(indent_of(text, element.statement.span.start())?);
        let mut size = Self { entries: 0, indent, head: column_of(text, space_before(text, list_start)), content: 0 };
        for entry in entries {
            if !is_one_line(entry) {
                return None;
            }
            size.entries += 1;
            size.content += width(entry);
        }
        Some(size)
    }

    pub fn as_written(text: &[u8], element: &Element, list: Span) -> Option<Self> {
        Self::of(text, element, list.start(), element.options.iter().map(|option| option.item.span.of(text)))
    }

    /// Returns the width of the list on one line, with its brackets and the semicolon: `[a, b];`.
    fn flat(self, spacing: Spacing) -> usize {
        let commas = spacing.comma.len() * self.entries.saturating_sub(1);
        self.content + commas + 2 * spacing.padding.len() + "[];".len()
    }

    /// Returns the width that the field's line would have with the whole list on it.
    fn inline(self, spacing: Spacing) -> usize {
        self.head + spacing.before.map_or(1, str::len) + self.flat(spacing)
    }
}

/// A file's conventions for laying out bracketed option lists.
pub struct Wrapping {
    /// Whether option lists and message literals are laid out as `buf format` would.
    pub follows_buf: bool,
    pub spacing: Spacing,
    /// The line width that the file keeps to. `None` if it shows no limit, as when it wraps no field.
    limit: Option<usize>,
    /// Whether an option list is written one entry to a line whatever its length: first for lists of one entry, then
    /// for longer lists.
    always_block: [bool; 2],
    /// The extra indentation of an option list on the line below its field. `None` if the file puts no lists there.
    pub below: Option<Vec<u8>>,
    /// The file's usual layout for an option list that does not fit on one line: first for lists of one entry, then for
    /// longer lists.
    broken: [Option<ListLayout>; 2],
    mode: LayoutMode,
}

/// A bracketed option list that is already in the file, as evidence of the file's style.
struct ExistingList {
    layout: ListLayout,
    several: bool,
    size: Option<ListSize>,
    /// Whether the list's `[` is the last thing on its line.
    opens_line: bool,
    /// Whether the list's field has comments inside it, which force unusual layouts.
    has_comments: bool,
}

impl ExistingList {
    fn of(document: &Document, element: &Element) -> Option<Self> {
        let (text, OptionsLocation::List(list)) = (document.text.as_slice(), element.options_location) else {
            return None;
        };
        Some(Self {
            layout: ListLayout::of(text, element, list),
            several: element.options.len() > 1,
            size: ListSize::as_written(text, element, list),
            opens_line: ends_line(text, list.start() + 1),
            has_comments: !document.outline.comments_in(element.statement.span.to(list)).is_empty(),
        })
    }

    fn is_like_buf(&self) -> bool {
        self.has_comments || self.layout == buf_layout(self.several)
    }

    /// Whether the list is a block only because its single entry is too long for one line. That says nothing about how
    /// short lists are laid out.
    fn is_forced_open(&self, spacing: Spacing) -> bool {
        self.opens_line && !self.several && self.size.is_none_or(|size| size.inline(spacing) > WIDTHS[0])
    }
}

impl Wrapping {
    pub fn of(style: &Style) -> Self {
        let (document, mode) = (style.document, style.mode);
        let samples: Vec<ExistingList> =
            document.outline.elements.iter().filter_map(|it| ExistingList::of(document, it)).collect();
        let spacing = Spacing::of(style);
        let has_lists_like_buf = spacing.is_like_buf() && samples.iter().all(ExistingList::is_like_buf);
        let follows_buf = match mode {
            LayoutMode::House(HouseStyle::BufFormat) => has_lists_like_buf,
            LayoutMode::House(HouseStyle::Plain) => {
                has_lists_like_buf && spacing.equals == " = " && could_be_buf_formatted(style)
            }
            LayoutMode::Bare => false,
        };
        let mostly_blocks = |several: bool| {
            let telling = samples
                .iter()
                .filter(|it| it.several == several && (mode == LayoutMode::Bare || !it.is_forced_open(spacing)));
            telling.map(|it| if it.opens_line { 1 } else { -1 }).sum::<isize>() > 0
        };
        let broken = [false, true].map(|several| usual_break(&samples, several));
        let continuations: Vec<&[u8]> = fields(document).filter_map(|it| continuation(&document.text, it)).collect();
        let moves_down = samples.iter().any(|it| it.layout == ListLayout::Below)
            || (!continuations.is_empty() && broken[1] != Some(ListLayout::Hanging));
        let wrapped = samples.iter().filter(|it| it.layout != ListLayout::Inline && it.size.is_some()).count();
        // A file that moves lists down to make them fit breaks them up only when that is not enough.
        let goes_by_width = moves_down && mode != LayoutMode::Bare;
        Self {
            follows_buf,
            spacing,
            limit: limit(document, wrapped.max(continuations.len())),
            always_block: [mostly_blocks(false), mostly_blocks(false) || (mostly_blocks(true) && !goes_by_width)],
            below: if moves_down { continuations.first().map(|indent| indent.to_vec()) } else { None },
            broken,
            mode,
        }
    }

    /// Chooses the layout for a bracketed list of `entries` options. `old` is the list's layout and size before the
    /// change, if it existed.
    pub fn choose(
        &self,
        old: Option<(ListLayout, Option<ListSize>)>,
        entries: usize,
        size: Option<ListSize>,
    ) -> ListLayout {
        let (current, old_size) = old.unwrap_or((ListLayout::Inline, None));
        let is_block = self.always_block[usize::from(entries > 1)];
        if self.follows_buf {
            return buf_layout(entries > 1);
        }
        let Some(size) = size else { return current };
        let natural = if is_block { ListLayout::Block } else { self.by_width(size) };
        match (old, old_size) {
            (None, _) if self.mode == LayoutMode::Bare && !is_block => ListLayout::Inline,
            (None, _) => natural,
            (_, Some(old_size)) if self.mode != LayoutMode::Bare => {
                let outgrows = self.fits(current, old_size) && !self.fits(current, size);
                let joins_blocks = is_block && old_size.entries == 1 && entries > 1;
                let shrinks = entries < old_size.entries && current != ListLayout::Inline;
                match natural {
                    // The file has a width limit, but shows no way to wrap a list of one entry.
                    ListLayout::Inline if shrinks && !self.fits(natural, size) => ListLayout::Below,
                    _ if outgrows || joins_blocks || shrinks => natural,
                    _ => current,
                }
            }
            _ => current,
        }
    }

    fn fits(&self, layout: ListLayout, size: ListSize) -> bool {
        self.limit.is_none_or(|limit| match layout {
            ListLayout::Inline => size.inline(self.spacing) <= limit,
            ListLayout::Below => {
                size.indent + self.below.as_deref().map_or(0, width) + size.flat(self.spacing) <= limit
            }
            ListLayout::Hanging | ListLayout::Block => true,
        })
    }

    /// Returns the first of the layouts used in this file in which a list of this size fits the width limit.
    fn by_width(&self, size: ListSize) -> ListLayout {
        let below = self.below.as_ref().map(|_| ListLayout::Below);
        let broken = self.broken[usize::from(size.entries > 1)];
        let fitting = [Some(ListLayout::Inline), below, broken].into_iter().flatten().find(|&it| self.fits(it, size));
        fitting.unwrap_or(if size.entries > 1 { ListLayout::Block } else { below.unwrap_or(ListLayout::Inline) })
    }
}

fn buf_layout(several: bool) -> ListLayout {
    if several { ListLayout::Block } else { ListLayout::Inline }
}

/// The fields and enum values that start a line.
fn fields(document: &Document) -> impl Iterator<Item = &Element> {
    let has_list_place =
        |element: &&Element| matches!(element.options_location, OptionsLocation::List(_) | OptionsLocation::NoList(_));
    let starts_line = |element: &&Element| indent_of(&document.text, element.statement.span.start()).is_some();
    document.outline.elements.iter().filter(has_list_place).filter(starts_line)
}

/// Returns the extra indentation of the field's second line, if the field is wrapped before its options start.
fn continuation<'a>(text: &'a [u8], field: &Element) -> Option<&'a [u8]> {
    let start = field.statement.span.start();
    let head = match field.options_location {
        OptionsLocation::List(list) => &text[start..list.start()],
        OptionsLocation::NoList(end) => &text[start..end],
        OptionsLocation::Body(_) | OptionsLocation::NoBody => return None,
    };
    if head.contains(&b'/') {
        return None;
    }
    let feed = start + memchr::memchr(b'\n', head)?;
    let indent = &text[feed + 1..skip_blanks(text, feed + 1)];
    indent.strip_prefix(indent_of(text, start)?).filter(|step| !step.is_empty())
}

/// Guesses the file's line width: the smallest usual width that few one-line fields exceed, which means fewer than a
/// quarter of the number of `wrapped` fields.
fn limit(document: &Document, wrapped: usize) -> Option<usize> {
    let text = document.text.as_slice();
    let on_one_line =
        fields(document).map(|field| field.statement.span).filter(|span| wrapped > 0 && is_one_line(span.of(text)));
    let widths: Vec<usize> = on_one_line.map(|span| column_of(text, span.end())).collect();
    WIDTHS.into_iter().find(|&limit| 4 * widths.iter().filter(|&&width| width > limit).count() < wrapped)
}

/// Returns the more common of the two multi-line layouts, among the lists of one entry or, with `several`, among the
/// longer lists.
fn usual_break(samples: &[ExistingList], several: bool) -> Option<ListLayout> {
    let count = |layout: ListLayout| samples.iter().filter(|it| (it.layout, it.several) == (layout, several)).count();
    [ListLayout::Hanging, ListLayout::Block]
        .into_iter()
        .filter(|&layout| count(layout) > 0)
        .max_by_key(|&layout| count(layout))
}

/// The spaces that a file puts in and before its bracketed option lists.
#[derive(Clone, Copy, PartialEq, Eq)]
pub struct Spacing {
    /// The space between a field's number and its `[`. `None` if the file has no list that shows it.
    pub before: Option<&'static str>,
    /// The space after `[` and before `]`.
    pub padding: &'static str,
    /// The separator between two options on one line, with or without a space after the comma.
    pub comma: &'static str,
    /// The `=` between an option's name and its value, with any spaces around it.
    pub equals: &'static str,
}

impl Spacing {
    /// Detects the spacing that most of the file's bracketed lists use. A tie gives the usual `[a = 1, b = 2]`.
    fn of(style: &Style) -> Self {
        let text = style.document.text.as_slice();
        let list_of = |element: &Element| {
            if let OptionsLocation::List(list) = element.options_location { Some(list) } else { None }
        };
        let telling: &[Element] = if style.mode == LayoutMode::Bare { &[] } else { &style.document.outline.elements };
        let lists = || telling.iter().filter_map(list_of);
        let entries =
            || telling.iter().filter(|element| list_of(element).is_some()).flat_map(|element| &element.options);
        let is_blank = |at: usize| matches!(text[at], b' ' | b'\t');
        // Nothing can be told from the end of a line, or from a comment.
        let spaces_after = |mark: Span| match text[mark.end()..].trim_ascii_start() {
            [b'/', ..] => None,
            _ if ends_line(text, mark.end()) => None,
            _ => Some(is_blank(mark.end())),
        };

        let after_number = lists().filter(|list| indent_of(text, list.start()).is_none());
        let is_attached = mostly(after_number.map(|list| !is_blank(list.start() - 1)));
        let is_padded = mostly(lists().filter_map(|list| spaces_after(Span::empty(list.start() + 1))));
        let has_tight_commas = mostly(entries().filter_map(|entry| Some(!spaces_after(entry.item.comma?)?)));
        let has_tight_equals = mostly(entries().map(|entry| entry.name_span.end() + 1 == entry.value.span.start()));
        Self {
            before: is_attached.map(|is_attached| if is_attached { "" } else { " " }),
            padding: if is_padded == Some(true) { " " } else { "" },
            comma: if has_tight_commas == Some(true) { "," } else { ", " },
            equals: has_tight_equals.map_or(style.equals, |is_tight| if is_tight { "=" } else { " = " }),
        }
    }

    fn is_like_buf(self) -> bool {
        self.before != Some("") && self.padding.is_empty() && self.comma == ", "
    }
}

/// Whether more than half of the `answers` are true. `None` if there are no answers.
fn mostly(answers: impl Iterator<Item = bool>) -> Option<bool> {
    let lead = answers.map(|yes| if yes { 1 } else { -1 }).reduce(|sum: isize, vote| sum + vote)?;
    Some(lead > 0)
}
