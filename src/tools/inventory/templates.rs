//! Which schemas a buf template is run on.

use std::path::{Path, PathBuf};
use std::sync::Arc;

use rustc_hash::FxHashMap;

use crate::system::disk::paths;
use crate::tools::manifests::{Input, Repository, Schemas, Scope, Template, TemplateInput, TemplateRun};

/// The scope of each template, by its path.
pub fn scopes(
    templates: &[Arc<Template>],
    runs: &[TemplateRun],
    repository: &Repository,
) -> FxHashMap<Arc<Path>, Scope> {
    let mut runs_of: FxHashMap<Arc<Path>, Vec<&TemplateRun>> = FxHashMap::default();
    for run in runs {
        if let Some(template) = repository.file_meant(run.at.folder(), &run.template) {
            runs_of.entry(Arc::clone(&template.path)).or_default().push(run);
        }
    }
    let mut scopes: FxHashMap<Arc<Path>, Scope> = FxHashMap::default();
    for template in templates {
        let runs = runs_of.get(&template.path).map_or(&[][..], Vec::as_slice);
        // One script may hold several templates.
        scopes.entry(Arc::clone(&template.path)).or_default().add(&scope(template, runs, &repository.schemas));
    }
    scopes
}

/// What the scripts that run `template` give it, and what it reads when it is run without being given any.
fn scope(template: &Template, runs: &[&TemplateRun], schemas: &Schemas) -> Scope {
    let given: Vec<Input> = runs.iter().filter_map(|run| input_of(run, template, schemas)).collect();
    let are_all_told = !runs.is_empty() && given.len() == runs.len();
    let mut scope = match own_inputs(template) {
        // People run the default template by hand too.
        _ if are_all_told && !template.is_default() => Scope::default(),
        Some(inputs) => Scope { inputs, is_open: false },
        None => schemas.around(template.folder(), &[]),
    };
    scope.is_open &= !are_all_told;
    scope.inputs.extend(given);
    scope
}

/// The files in the template's `inputs`, if it has some and all can be told.
fn own_inputs(template: &Template) -> Option<Vec<Input>> {
    if template.inputs.is_empty() { None } else { template.inputs.iter().map(TemplateInput::files).collect() }
}

fn input_of(run: &TemplateRun, template: &Template, schemas: &Schemas) -> Option<Input> {
    let folder = run.at.folder();
    let paths: Vec<PathBuf> = match (&run.input, &run.paths[..]) {
        (None, []) if own_inputs(template).is_some() || run.template.contains('$') => return None,
        // It takes what is below the folder that it is run in, from which the template's path starts.
        (None, []) => {
            let is_start = |it: &&Path| paths::absolute(&it.join(&run.template)) == *template.path;
            schemas.resolve_all(schemas.folders_above(folder).find(is_start)?, std::slice::from_ref(&run.folder))?
        }
        (Some(input), []) => schemas.resolve_all(folder, std::slice::from_ref(input))?,
        (_, paths) => schemas.resolve_all(folder, paths)?,
    };
    let plain = run.excluded.iter().filter(|path| !path.contains(['$', '*']));
    Some(Input { paths, excluded: plain.flat_map(|path| schemas.resolve(folder, path)).collect() })
}
