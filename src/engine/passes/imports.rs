//! Adds the feature imports that a plan needs and removes those that it leaves unused.

use super::planner::Planner;
use super::{Codegen, PlanResult, copy};
use crate::engine::change::Action;
use crate::engine::diagnostic::{Code, Diagnostic, unless};
use crate::engine::features::{FeatureId, Language, Model, feature_language};
use crate::engine::schema::Interface;
use crate::engine::syntax::{Edition, ElementId, Import, ImportKind, Literal, NamePart, OptionNode};

/// Completes a plan: adds and removes feature imports to match its settings, then returns the sorted plan or its
/// errors.
pub fn finish(mut planner: Planner, codegen: &Codegen) -> PlanResult {
    update_imports(&mut planner, codegen);
    if planner.is_copy && planner.edition.is_legacy() {
        copy::note_feature_imports(&mut planner);
    }
    planner.refuse_beside_full_names();
    planner.errors.sort_by_key(|error| error.span);
    planner.plan.changes.sort_by_key(|change| change.element);
    unless(planner.errors, planner.plan)
}

fn update_imports(planner: &mut Planner, codegen: &Codegen) {
    let model = planner.model;
    let enters_2024 = model.edition() < Edition::E2024 && planner.edition >= Edition::E2024;
    for import in &model.outline.imports {
        let path = || import.path.clone();
        if is_unused(planner, import) {
            planner.plan.add(ElementId::FILE, Action::RemoveImport(path()), "no feature of it is used");
        } else if import.kind == ImportKind::Weak && planner.edition >= Edition::E2024 {
            planner.plan.add(
                ElementId::FILE,
                Action::SetImport(path(), ImportKind::Plain),
                "edition 2024 has no weak imports",
            );
            let note = Diagnostic::note(
                Code::Dropped,
                "`import weak` becomes a plain import, as edition 2024 has no weak ones",
            );
            planner.plan.remarks.push(note.at(import.statement.span));
        } else if import.kind == ImportKind::Option && planner.edition < Edition::E2024 {
            planner.plan.add(
                ElementId::FILE,
                Action::SetImport(path(), ImportKind::Plain),
                "`import option` needs edition 2024",
            );
            if !(planner.is_copy && planner.edition.is_legacy()) {
                note_runtime_import(planner, &import.path, codegen);
            }
        } else if import.kind == ImportKind::Plain && enters_2024 && feature_language(&import.path).is_some() {
            let note = "a plain import of a feature file stays; as `import option` it would leave no trace at run time";
            planner.plan.remarks.push(Diagnostic::note(Code::RuntimeImport, note).at(import.statement.span));
        }
    }

    let mut missing: Vec<&str> = Vec::new();
    for extension in planner.written.iter().filter_map(|&feature| model.catalog[feature].extension.as_ref()) {
        if model.links.scope.find_option("", &format!(".{}", extension.name)).is_none() {
            missing.push(&extension.file);
        }
    }
    missing.sort_unstable();
    missing.dedup();
    for path in missing {
        let kind = if planner.edition >= Edition::E2024 { ImportKind::Option } else { ImportKind::Plain };
        planner.plan.add(
            ElementId::FILE,
            Action::SetImport(path.to_owned(), kind),
            "defines a feature that the file now sets",
        );
        if kind == ImportKind::Plain {
            note_runtime_import(planner, path, codegen);
        }
    }
}

/// Whether `import` is of a feature definition file that nothing needs once the plan is carried out.
fn is_unused(planner: &Planner, import: &Import) -> bool {
    let (model, scope) = (planner.model, planner.model.links.scope);
    let Some(file) = scope.imported(&import.path).filter(|file| file.defines_features) else { return false };
    let defines =
        |feature: FeatureId| model.catalog[feature].extension_name().is_some_and(|name| file.symbol(name).is_some());
    // Importing a custom feature file is also what makes its features apply, so the import is removed only along with
    // its last setting.
    let may_go = feature_language(&import.path).is_some()
        || planner.plan.promise.forgone.iter().any(|&feature| defines(feature))
        || (model.settings().iter().any(|setting| defines(setting.feature)) && model.foreign_settings().is_empty());
    may_go
        && import.kind != ImportKind::Public
        && !planner.written.iter().any(|&feature| defines(feature))
        && !file.imports.iter().any(|(_, kind)| *kind == ImportKind::Public)
        && !model.links.references.iter().any(|reference| reference.target.is_some_and(|it| it.file.id == file.id))
        && !model.outline.iter().any(|(id, element)| element.options.iter().any(|it| needs_file(model, id, it, file)))
}

/// Whether `option` refers to something in `file` for another purpose than setting a feature, so that the import has to
/// stay.
fn needs_file(model: &Model, id: ElementId, option: &OptionNode, file: &Interface) -> bool {
    // An empty literal sets no feature, so no change of features removes it.
    let is_empty = |node: &OptionNode| matches!(&node.value.literal, Literal::Message(entries) if entries.is_empty());
    let stays = |node: &OptionNode| !option.is_feature() || is_empty(node);
    let is_in_file = |part: &NamePart| match model.links.scope.find_option(model.links.option_scope(id), &part.text) {
        Some(target) => target.file.id == file.id,
        None => may_be_in(part, file),
    };
    (stays(option) && option.name.iter().any(|part| part.is_extension && is_in_file(part)))
        || option.value.all_entries().into_iter().any(|entry| stays(entry) && may_be_in(&entry.name[0], file))
}

/// Whether a name in brackets or parentheses could, from some scope, refer to `file`: as an extension, as the type of
/// an `Any`, or as a field's full name.
fn may_be_in(part: &NamePart, file: &Interface) -> bool {
    let name = part.text.rsplit('/').next().unwrap_or_default();
    let owner = name.rsplit_once('.').map(|(owner, _)| owner);
    part.is_extension && [Some(name), owner].into_iter().flatten().any(|name| file.symbol_ending_in(name).is_some())
}

/// Reports that the feature file `path` needs a plain import, which generated code depends on at run time, since the
/// target has no `import option`. It is an error if that would break the project's Python or Go, and otherwise a
/// warning.
fn note_runtime_import(planner: &mut Planner, path: &str, codegen: &Codegen) {
    let needs = format!("{} needs a plain import of {path}", planner.edition.title());
    let migrates = planner.model.edition() != planner.edition;
    let way = match planner.model.edition() {
        Edition::E2024 => "stay on edition 2024",
        Edition::E2026 => "use `protolift downgrade --to 2024`",
        _ if migrates => "use `protolift upgrade --to 2024`",
        _ => "first run `protolift upgrade --to 2024`",
    };
    let mut remedy = format!("{way}, where `import option` leaves no trace at run time");
    let Some(language) = feature_language(path) else {
        let message = format!("{needs}, which generated code will refer to");
        return planner.plan.remarks.push(Diagnostic::warning(Code::RuntimeImport, message, remedy));
    };
    if migrates {
        remedy += &format!("; if you generate no {language} code, name the languages that you do with `--lang`");
    }
    let failure = if codegen.languages.names(Language::Python) {
        "the generated Python would fail on importing it"
    } else if codegen.languages.names(Language::Go) && language != Language::Go {
        "no Go code could be generated, as that file has no `go_package`"
    } else {
        let message = format!(
            "{needs}; generated Python fails on import, and the code of any language but {language} builds only if \
             that file is generated for it too"
        );
        return planner.plan.remarks.push(Diagnostic::warning(Code::RuntimeImport, message, remedy));
    };
    let error = Diagnostic::error(Code::NoEquivalent, format!("{needs}, and {failure}"), remedy);
    planner.errors.push(error.at(planner.model.outline.header_span()));
}
