//! Finds captured names: names that would resolve to another declaration, because a change of imports makes a nearer
//! one visible.

use std::sync::Arc;

use crate::engine::diagnostic::{Code, Diagnostic};
use crate::engine::features::Model;
use crate::engine::schema::{ImportScope, Interface, ResolvedSymbol};
use crate::engine::span::Span;
use crate::engine::syntax::ImportKind;

/// Returns an error for each name in the file `old` that would resolve differently with the imports of its rewritten
/// version `new`.
pub fn captured_names(old: &Model, new: &Model) -> Vec<Diagnostic> {
    let (before, after) = (old.links.scope, new.links.scope);
    let added = new.outline.imports.iter().filter(|import| before.imported(&import.path).is_none());
    let added: Vec<&Arc<Interface>> = added.filter_map(|import| after.imported(&import.path)).collect();
    let has_option_import = |model: &Model| model.outline.imports.iter().any(|it| it.kind == ImportKind::Option);
    // The root is searched last, so only a file in the same outermost package can have something nearer.
    let may_be_nearer = |file: &&Arc<Interface>| {
        are_related(file, before.own()) || file.imports.iter().any(|(_, kind)| *kind == ImportKind::Public)
    };

    let mut errors: Vec<Diagnostic> = Vec::new();
    if added.iter().any(may_be_nearer) || (has_option_import(old) && !has_option_import(new)) {
        errors.extend(captured_types(old, after));
        errors.extend(captured_options(old, after));
    }
    for file in added {
        errors.extend(captured_in_literals(old, file));
    }
    errors.sort_by_key(|error| error.span);
    errors.dedup();
    errors
}

/// Whether two files have the same outermost package, as `a.b` and `a.c` do.
fn are_related(a: &Interface, b: &Interface) -> bool {
    a.packages().next().is_some_and(|outermost| b.is_in_package(outermost))
}

fn captured(written: &str, captor: Option<String>, span: Span) -> Diagnostic {
    let meaning = captor.map_or("be looked up in another package".to_owned(), |captor| format!("mean `{captor}`"));
    let message = format!("with the imports that the file would have, `{written}` would {meaning}");
    Diagnostic::error(Code::NoEquivalent, message, "first write it by its full name, with a leading dot").at(span)
}

fn full_name(target: Option<ResolvedSymbol>) -> Option<String> {
    target.map(|target| target.full_name())
}

fn captured_types(old: &Model, after: &ImportScope) -> impl Iterator<Item = Diagnostic> {
    old.links.all_references().filter_map(|(id, reference)| {
        let written = reference.written.written();
        let meaning = full_name(after.find_as(old.links.option_scope(id), written, reference.role));
        (meaning != full_name(reference.target)).then(|| captured(written, meaning, reference.written.span))
    })
}

fn captured_options(old: &Model, after: &ImportScope) -> Vec<Diagnostic> {
    let mut errors: Vec<Diagnostic> = Vec::new();
    for (id, element) in old.outline.iter() {
        for option in &element.options {
            for part in option.name.iter().filter(|part| part.is_extension) {
                let [was, would_be] = [old.links.scope, after]
                    .map(|it| full_name(it.find_option(old.links.option_scope(id), &part.text)));
                // A feature that the change removes takes its import with it.
                let is_gone = option.is_feature() && would_be.is_none();
                if was.is_some() && was != would_be && !is_gone {
                    errors.push(captured(&part.text, would_be, option.name_span));
                }
            }
        }
    }
    errors
}

/// Returns an error for each `[extension]` in an option literal of `old` that could resolve to a symbol of the newly
/// imported file `added`. Such a name is looked up from the literal's message, which may be in any imported package.
fn captured_in_literals(old: &Model, added: &Interface) -> Vec<Diagnostic> {
    let mut errors: Vec<Diagnostic> = Vec::new();
    let has_relative = || old.links.scope.files().any(|file| !file.defines_features && are_related(added, file));
    let options = old.outline.elements.iter().flat_map(|element| &element.options);
    for entry in options.flat_map(|option| option.value.all_entries()) {
        let name = &entry.name[0];
        if name.is_extension
            && let Some(captor) = added.symbol_ending_in(&name.text)
            && captor != name.text
            && has_relative()
        {
            let message = format!("with {} imported, `[{}]` could mean `{captor}`", added.name, name.text);
            let remedy = "first write it by its full name; one that is in no package has to be renamed";
            errors.push(Diagnostic::error(Code::NoEquivalent, message, remedy).at(entry.name_span));
        }
    }
    errors
}
