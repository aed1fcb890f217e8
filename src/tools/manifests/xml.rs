//! Parses Maven's and MSBuild's XML files into a tree of elements with their line numbers.

use roxmltree::{Document, Node, ParsingOptions};

use super::{Location, Manifest, UnreadLocation};

/// Elements nested deeper than this are dropped. No build file needs them, and the tree is walked recursively.
const MAX_DEPTH: usize = 64;

pub struct XmlElement {
    pub name: String,
    /// The text after the XML element's opening tag, trimmed: `3.25.1` in `<version> 3.25.1 </version>`.
    pub text: String,
    pub at: Location,
    attributes: Vec<(String, String)>,
    pub children: Vec<XmlElement>,
}

/// Parses `manifest` as XML and returns the root element.
pub fn parse(manifest: &Manifest) -> Result<XmlElement, UnreadLocation> {
    check_depth(manifest)?;
    let options = ParsingOptions { allow_dtd: true, ..ParsingOptions::default() };
    let document = Document::parse_with_options(&manifest.text, options)
        .map_err(|error| UnreadLocation::unreadable(manifest.at_line(error.pos().row as usize), error))?;
    Ok(XmlElement::new(document.root_element(), manifest, 0))
}

/// Rejects extreme nesting before parsing, because the XML parser is recursive and has no limit of its own.
fn check_depth(manifest: &Manifest) -> Result<(), UnreadLocation> {
    let mut depth: usize = 0;
    for (offset, _) in manifest.text.match_indices('<') {
        let tag = manifest.text[offset + 1..].split(['<', '>']).next().unwrap_or_default();
        if tag.starts_with('/') {
            depth = depth.saturating_sub(1);
        } else if !tag.starts_with(['!', '?']) && !tag.ends_with('/') {
            depth += 1;
        }
        if depth > 4 * MAX_DEPTH {
            return Err(UnreadLocation::unreadable(manifest.at(offset), "its elements are nested too deeply"));
        }
    }
    Ok(())
}

impl XmlElement {
    fn new(node: Node, manifest: &Manifest, depth: usize) -> Self {
        let children = node.children().filter(|child| child.is_element() && depth < MAX_DEPTH);
        Self {
            name: node.tag_name().name().to_owned(),
            text: node.text().unwrap_or_default().trim().to_owned(),
            at: manifest.at(node.range().start),
            attributes: node.attributes().map(|it| (it.name().to_owned(), it.value().to_owned())).collect(),
            children: children.map(|child| Self::new(child, manifest, depth + 1)).collect(),
        }
    }

    pub fn attribute(&self, name: &str) -> Option<&str> {
        self.attributes.iter().find(|(key, _)| key == name).map(|(_, value)| value.as_str())
    }

    pub fn child(&self, name: &str) -> Option<&Self> {
        self.children.iter().find(|child| child.name == name)
    }

    /// Returns the text of the child element `name`, or an empty string if there is no such child.
    pub fn child_text(&self, name: &str) -> &str {
        self.child(name).map_or("", |child| &child.text)
    }

    /// Follows the element names in `path` down from this element, and returns the children of the last one.
    pub fn children_at(&self, path: &[&str]) -> &[Self] {
        path.iter().try_fold(self, |element, name| element.child(name)).map_or(&[], |it| &it.children)
    }

    /// Returns every element below this one in document order, as pairs of parent and element.
    pub fn descendants(&self) -> Vec<(&Self, &Self)> {
        self.children.iter().flat_map(|child| [(self, child)].into_iter().chain(child.descendants())).collect()
    }
}
