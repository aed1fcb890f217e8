//! What Maven's and MSBuild's files have in common.

use roxmltree::{Document, Node, ParsingOptions};

use super::{Manifest, Unreadable};

pub fn parse(manifest: &Manifest) -> Result<Document<'_>, Unreadable> {
    let options = ParsingOptions { allow_dtd: true, ..ParsingOptions::default() };
    Document::parse_with_options(&manifest.text, options)
        .map_err(|error| Unreadable::new(&error, Some(manifest.start_of(error.pos().row as usize))))
}

pub fn name<'a>(node: Node<'a, '_>) -> &'a str {
    node.tag_name().name()
}

pub fn text<'a>(node: Node<'a, '_>) -> &'a str {
    node.text().unwrap_or_default().trim()
}

pub fn child<'a, 'i>(node: Node<'a, 'i>, tag: &str) -> Option<Node<'a, 'i>> {
    node.children().find(|it| name(*it) == tag)
}

/// The elements called `tag` at any depth.
pub fn all<'a, 'i>(node: Node<'a, 'i>, tag: &'static str) -> impl Iterator<Item = Node<'a, 'i>> {
    node.descendants().filter(move |it| name(*it) == tag)
}

pub fn is_inside(node: Node, tag: &str) -> bool {
    node.ancestors().any(|it| name(it) == tag)
}
