//! The fields that an HTTP gateway takes from the path of a request.

use crate::engine::features::Model;
use crate::engine::schema::{Imports, TypeRole};
use crate::engine::syntax::{Element, ElementId, Kind, Label, OptionNode, Outline};

const HTTP_RULE: &str = "api.http";

/// Returns the `optional` and `required` request fields that the file's methods bind to URL paths with
/// `google.api.http`. If such a field is declared in another file, the method is returned in its place.
pub fn path_parameters(model: &Model, imports: &dyn Imports) -> Vec<ElementId> {
    let mut found: Vec<ElementId> = Vec::new();
    for (id, method) in model.outline.iter().filter(|(_, element)| element.kind() == Kind::Method) {
        let names = parameter_names(method);
        if names.is_empty() {
            continue;
        }
        let Some(request) = model.links.target(id, TypeRole::Request) else { continue };
        let message = request.symbol.element;
        if model.links.is_own(request) {
            found.extend(labelled_fields(model.outline, message, &names));
        } else if let Some(other) = imports.document(request.file.id)
            && !labelled_fields(&other.outline, message, &names).is_empty()
        {
            found.push(id);
        }
    }
    found.sort_unstable();
    found.dedup();
    found
}

fn labelled_fields(outline: &Outline, message: ElementId, names: &[String]) -> Vec<ElementId> {
    let labelled =
        outline.fields().filter(|(_, field)| matches!(field.label(), Some(Label::Optional | Label::Required)));
    let ids = labelled.map(|(id, _)| id);
    ids.filter(|&id| outline[id].parent == message && names.contains(&outline[id].name)).collect()
}

/// Returns the `NAME` of each `{NAME}` or `{NAME=PATTERN}` in the method's `google.api.http` paths.
fn parameter_names(method: &Element) -> Vec<String> {
    let is_rule =
        |option: &&OptionNode| option.name.first().is_some_and(|it| it.is_extension && it.text.ends_with(HTTP_RULE));
    let mut names: Vec<String> = Vec::new();
    let rules = method.options.iter().filter(is_rule);
    for entry in rules.flat_map(|rule| [rule].into_iter().chain(rule.value.all_entries())) {
        let path = String::from_utf8_lossy(entry.value.text().unwrap_or_default());
        names.extend(path.split('{').skip(1).filter_map(|rest| rest.split(['}', '=']).next()).map(str::to_owned));
    }
    names
}
