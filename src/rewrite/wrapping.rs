//! How a file lays out the options in brackets, and from that how a changed list is laid out.

use super::buf;
use super::style::{HouseStyle, Manner, Style, column_of, ends_line, indent_of, is_one_line, space_before, width};
use crate::span::Span;
use crate::syntax::{Element, Holder};

/// The widths that people keep their lines to.
const WIDTHS: [usize; 3] = [80, 100, 120];

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Layout {
    /// All on the line of the field.
    Inline,
    /// All on the next line.
    Below,
    /// The first entry on the line of the field, and the others under it.
    Hanging,
    /// Each entry on a line of its own, between the lines of the brackets.
    Block,
}

impl Layout {
    pub fn of(text: &[u8], element: &Element, list: Span) -> Self {
        match element.options.iter().position(|option| indent_of(text, option.item.span.start()).is_some()) {
            Some(0) => Self::Block,
            Some(_) => Self::Hanging,
            None if indent_of(text, list.start()).is_some() => Self::Below,
            None => Self::Inline,
        }
    }
}

/// The size of a list whose entries each take one line.
#[derive(Clone, Copy)]
pub struct Size {
    pub entries: usize,
    /// The indentation of its field.
    pub indent: usize,
    /// The column at which the field's number ends.
    pub head: usize,
    /// The width of the entries together.
    pub content: usize,
}

impl Size {
    /// None if the field does not start a line, or an entry takes several.
    pub fn of<'a>(
        text: &[u8],
        element: &Element,
        list_start: usize,
        entries: impl Iterator<Item = &'a [u8]>,
    ) -> Option<Self> {
        let indent = width(indent_of(text, element.statement.span.start())?);
        let mut size = Self { entries: 0, indent, head: column_of(text, space_before(text, list_start)), content: 0 };
        for entry in entries {
            size.entries += 1;
            size.content += is_one_line(entry).then(|| width(entry))?;
        }
        Some(size)
    }

    pub fn as_written(text: &[u8], element: &Element, list: Span) -> Option<Self> {
        Self::of(text, element, list.start(), element.options.iter().map(|option| option.item.span.of(text)))
    }

    /// The width of `[a, b];`.
    fn flat(self) -> usize {
        self.content + 2 * self.entries + 1
    }

    /// The width of the line, were the list on that of its field.
    fn inline(self) -> usize {
        self.head + 1 + self.flat()
    }
}

pub struct Wrapping {
    /// Whether lists, and literals too, take the layout of `buf format`.
    pub follows_buf: bool,
    /// Whether the file wraps any list for its length. Without that it has no width to keep to.
    limit: Option<usize>,
    /// Whether a list of one entry, and of several, is a block whatever its length.
    always_block: [bool; 2],
    /// How much further than its field a list on the next line is indented, if the file has one.
    pub below: Option<Vec<u8>>,
    /// How the file wraps a list of one entry, and of several, that does not fit on one line.
    broken: [Option<Layout>; 2],
    manner: Manner,
}

/// A list that the file has.
struct Sample {
    layout: Layout,
    several: bool,
    size: Option<Size>,
}

impl Wrapping {
    pub fn of(style: &Style) -> Self {
        let (text, outline) = (style.document.text.as_slice(), &style.document.outline);
        let (mut samples, mut below, mut like_buf) = (Vec::<Sample>::new(), None, true);
        let mut blocks = [0isize; 2];
        for element in &outline.elements {
            let Holder::List(list) = element.holder else { continue };
            let (layout, several) = (Layout::of(text, element, list), element.options.len() > 1);
            let size = Size::as_written(text, element, list);
            like_buf &= layout == if several { Layout::Block } else { Layout::Inline }
                || !outline.comments_in(Span::new(element.statement.span.start(), list.end())).is_empty();
            if layout == Layout::Below && below.is_none() {
                let indents = indent_of(text, list.start()).zip(indent_of(text, element.statement.span.start()));
                below = indents.and_then(|(inner, outer)| inner.strip_prefix(outer)).map(<[u8]>::to_vec);
            }
            // One long entry has to be wrapped somehow, which says nothing about short ones.
            let is_forced = !several && size.is_none_or(|size| size.inline() > WIDTHS[0]);
            match ends_line(text, list.start() + 1) {
                true if is_forced && style.manner != Manner::Bare => {}
                true => blocks[usize::from(several)] += 1,
                false => blocks[usize::from(several)] -= 1,
            }
            samples.push(Sample { layout, several, size });
        }
        let follows_buf = match style.manner {
            Manner::House(HouseStyle::BufFormat) => like_buf,
            Manner::House(HouseStyle::Plain) => like_buf && buf::could_have_formatted(style),
            Manner::Bare => false,
        };
        // A file that moves lists down to make them fit breaks them up only when that is not enough.
        let goes_by_width = below.is_some() && style.manner != Manner::Bare;
        Self {
            follows_buf,
            limit: limit(&samples),
            always_block: [blocks[0] > 0, blocks[0] > 0 || (blocks[1] > 0 && !goes_by_width)],
            below,
            broken: [false, true].map(|several| usual_break(&samples, several)),
            manner: style.manner,
        }
    }

    /// The layout for a list of `entries` options. `old` is the list before the change, if there was one.
    pub fn choose(&self, old: Option<(Layout, Option<Size>)>, entries: usize, size: Option<Size>) -> Layout {
        let (current, old_size) = old.unwrap_or((Layout::Inline, None));
        let is_block = self.always_block[usize::from(entries > 1)];
        if self.follows_buf {
            return if entries > 1 { Layout::Block } else { Layout::Inline };
        }
        let Some(size) = size else { return current };
        let natural = if is_block { Layout::Block } else { self.by_width(size) };
        match (old, old_size) {
            (None, _) if self.manner == Manner::Bare && !is_block => Layout::Inline,
            (None, _) => natural,
            (_, Some(old_size)) if self.manner != Manner::Bare => {
                let outgrows = self.fits(current, old_size) && !self.fits(current, size);
                let joins_blocks = is_block && old_size.entries == 1 && entries > 1;
                let shrinks = entries < old_size.entries && current != Layout::Inline;
                if outgrows || joins_blocks || shrinks { natural } else { current }
            }
            _ => current,
        }
    }

    fn fits(&self, layout: Layout, size: Size) -> bool {
        self.limit.is_none_or(|limit| match layout {
            Layout::Inline => size.inline() <= limit,
            Layout::Below => size.indent + self.below.as_deref().map_or(0, width) + size.flat() <= limit,
            Layout::Hanging | Layout::Block => true,
        })
    }

    /// The first of the file's layouts in which the list fits.
    fn by_width(&self, size: Size) -> Layout {
        let below = self.below.as_ref().map(|_| Layout::Below);
        let broken = self.broken[usize::from(size.entries > 1)];
        let fitting = [Some(Layout::Inline), below, broken].into_iter().flatten().find(|&it| self.fits(it, size));
        fitting.unwrap_or(if size.entries > 1 { Layout::Block } else { below.unwrap_or(Layout::Inline) })
    }
}

/// The least of the usual widths that lists seldom run past, in a file that wraps some.
fn limit(samples: &[Sample]) -> Option<usize> {
    let sizes = |is_inline: bool| {
        samples.iter().filter(move |it| (it.layout == Layout::Inline) == is_inline).filter_map(|it| it.size)
    };
    let wrapped = sizes(false).count();
    WIDTHS.into_iter().find(|&limit| 4 * sizes(true).filter(|size| size.inline() > limit).count() < wrapped)
}

/// The commoner of the layouts that take several lines, among lists of one entry or of `several`.
fn usual_break(samples: &[Sample], several: bool) -> Option<Layout> {
    let count = |layout: Layout| samples.iter().filter(|it| (it.layout, it.several) == (layout, several)).count();
    [Layout::Hanging, Layout::Block].into_iter().filter(|&layout| count(layout) > 0).max_by_key(|&layout| count(layout))
}
