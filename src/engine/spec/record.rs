//! Converts one file's plan to the form that a change spec stores, and back.

use rustc_hash::FxHashMap;

use super::messages::{self, Assignment, ChangeFile, ChangeKind, Import};
use super::misfit;
use crate::engine::change::{Action, Plan, Promise, Respelling};
use crate::engine::diagnostic::{Diagnostic, unless};
use crate::engine::features::table::cpp_string_type;
use crate::engine::features::{
    FeatureId, FeatureQuery, GeneratorConfig, GoApi, Language, Languages, LegacyOption, ManagedJava, Model,
    hazards_required_of_specs,
};
use crate::engine::passes::{PlanResult, group_obstacle, skipped};
use crate::engine::rewrite::{has_hash, sha256};
use crate::engine::syntax::{Edition, ElementId, Label};
use crate::engine::words::Word;

const NONE: &str = "none";

/// Returns the stored form of `plan` for the file at `path`, with the hash of the rewritten text `result`.
pub fn record(model: &Model, plan: &Plan, path: &str, result: &[u8]) -> ChangeFile {
    let feature = |id: &FeatureId| model.catalog[*id].full_name();
    let changes = plan.changes.iter().map(|change| {
        let kind = match &change.action {
            Action::SetEdition(edition) => ChangeKind::SetEdition(edition.to_string()),
            Action::SetFeature(id, value) => ChangeKind::SetFeature(Assignment {
                name: feature(id),
                value: model.catalog[*id].value_name(*value).to_owned(),
            }),
            Action::RemoveFeature(id) => ChangeKind::RemoveFeature(feature(id)),
            Action::SetOption(name, value) => {
                ChangeKind::SetOption(Assignment { name: name.to_string(), value: value.clone() })
            }
            Action::RemoveOption(name) => ChangeKind::RemoveOption(name.to_string()),
            Action::SetLabel(label) => ChangeKind::SetLabel(label.map_or(NONE, Word::word).to_owned()),
            Action::SetVisibility(visibility) => {
                ChangeKind::SetVisibility(visibility.map_or(NONE, Word::word).to_owned())
            }
            Action::SetImport(path, kind) => {
                ChangeKind::SetImport(Import { path: path.clone(), kind: kind.to_string() })
            }
            Action::RemoveImport(path) => ChangeKind::RemoveImport(path.clone()),
            Action::Respell(form) => ChangeKind::RespellAs(form.to_string()),
        };
        messages::StoredChange {
            element: model.outline.name_in_file(change.element),
            kind: Some(kind),
            reason: change.reason.to_string(),
        }
    });
    let Promise { languages, generation: GeneratorConfig { go_api, managed_java }, accepted, .. } = &plan.promise;
    ChangeFile {
        path: path.to_owned(),
        preserve: languages
            .0
            .as_ref()
            .map(|named| messages::Languages { languages: named.iter().map(Language::to_string).collect() }),
        go_api: (*go_api != GoApi::default()).then(|| go_api.to_string()),
        accept: accepted.iter().flat_map(|query| model.catalog.matching(query)).map(|id| feature(&id)).collect(),
        changes: changes.collect(),
        result_sha256: sha256(result),
        managed_java: (*managed_java != ManagedJava::default()).then(|| (*managed_java).into()),
    }
}

impl From<ManagedJava> for messages::ManagedJava {
    fn from(ManagedJava { multiple_files, names_outer_class, string_check_utf8 }: ManagedJava) -> Self {
        Self { multiple_files, names_outer_class, string_check_utf8 }
    }
}

impl From<&messages::ManagedJava> for ManagedJava {
    fn from(
        &messages::ManagedJava { multiple_files, names_outer_class, string_check_utf8 }: &messages::ManagedJava,
    ) -> Self {
        Self { multiple_files, names_outer_class, string_check_utf8 }
    }
}

impl messages::StoredChange {
    /// Describes the change in words, such as "remove the option packed".
    pub fn describe(&self) -> String {
        match &self.kind {
            Some(ChangeKind::SetEdition(edition)) => format!("move to {edition}"),
            Some(ChangeKind::SetFeature(Assignment { name, value })) => format!("set the feature {name} to {value}"),
            Some(ChangeKind::RemoveFeature(name)) => format!("remove the feature {name}"),
            Some(ChangeKind::SetOption(Assignment { name, value })) => format!("set the option {name} to {value}"),
            Some(ChangeKind::RemoveOption(name)) => format!("remove the option {name}"),
            Some(ChangeKind::SetLabel(label)) => format!("set the label to {label}"),
            Some(ChangeKind::SetVisibility(visibility)) => format!("set the visibility keyword to {visibility}"),
            Some(ChangeKind::SetImport(Import { path, kind })) => format!("import {path} as {kind}"),
            Some(ChangeKind::RemoveImport(path)) => format!("remove the import {path}"),
            Some(ChangeKind::RespellAs(form)) => format!("respell as {}", form.replace('_', " ")),
            None => String::new(),
        }
    }
}

/// Rebuilds the plan that a spec recorded for one file. Whether the plan keeps its promise is left to the verifier.
pub fn replay(model: &Model, file: &ChangeFile) -> PlanResult {
    if has_hash(&model.document.text, &file.result_sha256) {
        return Ok(skipped("the spec has already been applied to this file"));
    }
    let mut plan = Plan { promise: promise(model, file).map_err(|why| misfit(&why))?, ..Plan::default() };
    let elements: FxHashMap<String, ElementId> =
        model.outline.ids().map(|id| (model.outline.name_in_file(id), id)).collect();
    let mut errors: Vec<Diagnostic> = Vec::new();
    for change in &file.changes {
        let Some(&id) = elements.get(&change.element) else {
            errors.push(misfit(&format!("there is no `{}`", change.element)));
            continue;
        };
        match action(model, change).and_then(|action| obstacle(model, id, &action).map_or(Ok(action), Err)) {
            Ok(action) => plan.add(id, action, change.reason.clone()),
            Err(why) => {
                errors.push(misfit(&format!("{}: {why}", model.outline.describe(id))).at(model.outline[id].name_span))
            }
        }
    }
    unless(errors, plan)
}

fn word<T: Word>(text: &str) -> Result<T, String> {
    T::from_word(text).ok_or_else(|| format!("`{text}` is none of {}", T::choices()))
}

fn word_or_none<T: Word>(text: &str) -> Result<Option<T>, String> {
    if text == NONE { Ok(None) } else { word(text).map(Some) }
}

fn promise(model: &Model, file: &ChangeFile) -> Result<Promise, String> {
    let languages = file.preserve.as_ref().map(|named| named.languages.iter().map(|name| word(name)).collect());
    // For features that need an `--allow-unsafe-*` flag, the flag alone decides whether they may change.
    let guarded = model
        .catalog
        .iter()
        .filter(|(id, _)| !hazards_required_of_specs(*id).is_empty())
        .map(|(_, definition)| definition.full_name());
    Ok(Promise {
        forgone: Vec::new(),
        languages: Languages(languages.transpose()?),
        generation: GeneratorConfig {
            go_api: file.go_api.as_deref().map(word).transpose()?.unwrap_or_default(),
            managed_java: file.managed_java.as_ref().map(ManagedJava::from).unwrap_or_default(),
        },
        accepted: file.accept.iter().cloned().chain(guarded).map(FeatureQuery).collect(),
    })
}

fn action(model: &Model, change: &messages::StoredChange) -> Result<Action, String> {
    let feature = |name: &str| {
        let found = model.catalog.unique(&FeatureQuery(name.to_owned()));
        found.map_err(|error| format!("{}; {}", error.message, error.remedy.unwrap_or_default()))
    };
    Ok(match change.kind.as_ref().ok_or("a change says nothing")? {
        ChangeKind::SetEdition(edition) => Action::SetEdition(word(edition)?),
        ChangeKind::SetFeature(Assignment { name, value }) => {
            let id = feature(name)?;
            Action::SetFeature(
                id,
                model.catalog[id].value_named(value).ok_or(format!("`{name}` has no value `{value}`"))?,
            )
        }
        ChangeKind::RemoveFeature(name) => Action::RemoveFeature(feature(name)?),
        ChangeKind::SetOption(Assignment { name, value }) => Action::SetOption(word(name)?, value.clone()),
        ChangeKind::RemoveOption(name) => Action::RemoveOption(word(name)?),
        ChangeKind::SetLabel(label) => Action::SetLabel(word_or_none(label)?),
        ChangeKind::SetVisibility(visibility) => Action::SetVisibility(word_or_none(visibility)?),
        ChangeKind::SetImport(Import { path, kind }) => Action::SetImport(path.clone(), word(kind)?),
        ChangeKind::RemoveImport(path) => Action::RemoveImport(path.clone()),
        ChangeKind::RespellAs(form) => Action::Respell(word(form)?),
    })
}

/// Returns why a recorded `action` cannot be applied to the element `id` as it is now, or `None` if it can.
fn obstacle(model: &Model, id: ElementId, action: &Action) -> Option<String> {
    let (element, is_file) = (&model.outline[id], id == ElementId::FILE);
    let is_singular = element.field().is_some_and(|field| !field.is_repeated());
    let (fits, why) = match action {
        Action::SetEdition(Edition::Unstable) => (false, "edition UNSTABLE is not supported".to_owned()),
        Action::SetEdition(edition) => (
            is_file && *edition != model.edition(),
            format!("it cannot be moved to {}, or already is there", edition.title()),
        ),
        // The validator judges the rest, once the file has its other changes.
        Action::SetFeature(feature, value) if model.misplacement(id, *feature, *value).is_some() => return None,
        Action::SetFeature(feature, value) => return model.objection(id, *feature, *value).map(str::to_owned),
        Action::SetOption(LegacyOption::Ctype, value) if value == "CORD" => {
            return model.objection(id, cpp_string_type::ID, cpp_string_type::CORD).map(str::to_owned);
        }
        Action::RemoveFeature(feature) => {
            let is_written = model.written_setting(id, *feature).is_some();
            (is_written, format!("it does not set `{}`", model.catalog[*feature].full_name()))
        }
        Action::SetOption(_, value) => (
            value.bytes().all(|byte| byte.is_ascii_alphanumeric() || byte == b'_'),
            format!("{value:?} is not an identifier"),
        ),
        Action::RemoveOption(name) => {
            (LegacyOption::on(*name, element).is_some(), format!("it has no option `{name}`"))
        }
        Action::SetLabel(label) => {
            (is_singular && *label != Some(Label::Repeated), "only a singular field's label can change".to_owned())
        }
        Action::SetVisibility(_) => {
            (element.type_decl().is_some(), "only messages and enums have a visibility".to_owned())
        }
        Action::SetImport(..) => (is_file, "only a file has imports".to_owned()),
        Action::RemoveImport(path) => {
            (is_file && model.outline.imports.iter().any(|it| it.path == *path), format!("it does not import {path}"))
        }
        Action::Respell(form) => {
            let fits = match form {
                Respelling::MessageAndField => element.field().is_some_and(|field| field.group.is_some()),
                Respelling::Group => {
                    element.field().is_some_and(|it| it.group.is_none() && it.map_key.is_none())
                        && group_obstacle(model, id).is_none()
                }
                Respelling::QualifiedType => element.field().is_some_and(|field| field.group.is_none()),
                Respelling::ReservedIdentifiers | Respelling::ReservedStrings => !element.reserved().is_empty(),
            };
            (fits, format!("it cannot be respelled as `{form}`"))
        }
    };
    (!fits).then_some(why)
}
