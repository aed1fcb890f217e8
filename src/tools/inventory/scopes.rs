//! Works out which schemas a tool reads where no single line says so: for a buf template, and for a runtime library.

use std::path::{Path, PathBuf};
use std::sync::Arc;

use rustc_hash::{FxHashMap, FxHashSet};

use crate::engine::features::Language;
use crate::system::disk::paths;
use crate::tools::manifests::{
    Mention, PathSelection, RepositoryFiles, RepositorySchemas, Role, Template, TemplateInput, TemplateRun, ToolScope,
};
use crate::tools::table::{AliasKind, Tool, ToolId, ToolKind};

/// The schemas that each buf template is run on, by the template's path.
pub fn of_templates(
    templates: &[Arc<Template>],
    runs: &[TemplateRun],
    repository: &RepositoryFiles,
) -> FxHashMap<Arc<Path>, ToolScope> {
    let mut runs_of: FxHashMap<Arc<Path>, Vec<&TemplateRun>> = FxHashMap::default();
    for run in runs {
        if let Some(template) = repository.resolve_file(run.at.folder(), &run.template) {
            runs_of.entry(Arc::clone(&template.path)).or_default().push(run);
        }
    }
    let mut scopes: FxHashMap<Arc<Path>, ToolScope> = FxHashMap::default();
    for template in templates {
        let runs = runs_of.get(&template.path).map_or(&[][..], Vec::as_slice);
        // One script may hold several templates.
        scopes.entry(Arc::clone(&template.path)).or_default().add(&template_scope(template, runs, &repository.schemas));
    }
    scopes
}

/// The inputs that the commands in `runs` pass to `template`, and the schemas that it reads when it is passed none.
fn template_scope(template: &Template, runs: &[&TemplateRun], schemas: &RepositorySchemas) -> ToolScope {
    let given: Vec<PathSelection> = runs.iter().filter_map(|run| input_of(run, template, schemas)).collect();
    let all_runs_name_inputs = !runs.is_empty() && given.len() == runs.len();
    let mut scope = match own_inputs(template) {
        // People run the default template by hand too.
        _ if all_runs_name_inputs && !template.is_default() => ToolScope::default(),
        Some(inputs) => ToolScope { inputs, may_read_any: false },
        None => schemas.scope_of_manifest(template.folder(), &[]),
    };
    scope.may_read_any &= !all_runs_name_inputs;
    scope.inputs.extend(given);
    scope
}

/// The files under the template's `inputs:` key, or `None` if it has no inputs or one of them is not a local path.
fn own_inputs(template: &Template) -> Option<Vec<PathSelection>> {
    if template.inputs.is_empty() { None } else { template.inputs.iter().map(TemplateInput::files).collect() }
}

/// The schemas that one `buf generate` command names, or `None` if the command leaves that to the template or to a
/// variable.
fn input_of(run: &TemplateRun, template: &Template, schemas: &RepositorySchemas) -> Option<PathSelection> {
    let folder = run.at.folder();
    let paths: Vec<PathBuf> = match (&run.input, &run.paths[..]) {
        (None, []) if own_inputs(template).is_some() || run.template.contains('$') => return None,
        // buf reads the schemas below its working folder, which is the folder that the template's path starts from.
        (None, []) => {
            let is_start = |it: &&Path| paths::absolute(&it.join(&run.template)) == *template.path;
            schemas.resolve_all(schemas.folders_above(folder).find(is_start)?, std::slice::from_ref(&run.folder))?
        }
        (Some(input), []) => schemas.resolve_all(folder, std::slice::from_ref(input))?,
        (_, paths) => schemas.resolve_all(folder, paths)?,
    };
    let plain = run.excluded.iter().filter(|path| !path.contains(['$', '*']));
    Some(PathSelection { paths, excluded: plain.flat_map(|path| schemas.resolve(folder, path)).collect() })
}

/// What the build generates into the folder of the manifest that depends on a library.
#[derive(Default)]
struct GeneratedCode {
    /// The schemas of the generators whose code needs the library.
    scope: ToolScope,
    added_scopes: FxHashSet<ToolScope>,
    /// Whether any generator for the library's language is run with that folder as its output.
    has_run: bool,
}

/// Pairs each runtime library in `mentions` with the schemas whose generated code uses it. A library that may be there
/// only for another project's generated code is left out. `tools` are the compilers and generators with their schemas.
pub fn of_libraries<'a>(
    mentions: &'a [Mention],
    tools: &[(&Mention, ToolScope)],
    schemas: &RepositorySchemas,
) -> Vec<(&'a Mention, ToolScope)> {
    let libraries = library_mentions(mentions);
    let generated = generated_code_for(&libraries, tools);
    let generated_languages: FxHashSet<Language> =
        tools.iter().flat_map(|(it, _)| it.tool.known()).flat_map(|it| it.languages.clone()).collect();
    let scope = |(library, generated): (&'a Mention, GeneratedCode)| {
        let tool = library.tool.known()?;
        let mut scope = generated.scope;
        if library.role != Role::Version
            && reads_its_own_schemas(library, tool, generated.has_run, &generated_languages)
        {
            // The package's own schemas count, but not its examples or test inputs.
            let own = library.scope.clone().unwrap_or_else(|| schemas.scope_of_manifest(&library.project_folder, &[]));
            scope.add(&own.known_only().without(&schemas.example_and_test_folders(&library.project_folder)));
        }
        if scope.is_empty() { None } else { Some((library, scope)) }
    };
    libraries.into_iter().zip(generated).filter_map(scope).collect()
}

/// The dependencies on libraries. A line that only sets the version of a runtime counts as a dependency, unless a
/// manifest in the same folder has a real one.
fn library_mentions(mentions: &[Mention]) -> Vec<&Mention> {
    let all = mentions.iter().filter(|it| it.is_library());
    let asked: FxHashSet<(&ToolId, &Path)> =
        all.clone().filter(|it| it.role != Role::Version).map(|it| (&it.tool, &*it.project_folder)).collect();
    let counts = |it: &&Mention| {
        it.role != Role::Version
            || (it.tool.kind() == ToolKind::Runtime && !asked.contains(&(&it.tool, &*it.project_folder)))
    };
    all.filter(counts).collect()
}

/// Finds the code that `tools` generate for each of `libraries`, in the order of `libraries`.
fn generated_code_for(libraries: &[&Mention], tools: &[(&Mention, ToolScope)]) -> Vec<GeneratedCode> {
    let mut by_home: FxHashMap<&Path, Vec<usize>> = FxHashMap::default();
    libraries
        .iter()
        .enumerate()
        .for_each(|(index, library)| by_home.entry(&library.project_folder).or_default().push(index));
    let mut generated: Vec<GeneratedCode> = libraries.iter().map(|_| GeneratedCode::default()).collect();
    for (generator, scope) in tools {
        let languages = generator.tool.known().map_or(&[][..], |it| &it.languages);
        let destination: &Path = generator.output.as_deref().unwrap_or(&generator.project_folder);
        for &index in destination.ancestors().filter_map(|folder| by_home.get(folder)).flatten() {
            let (library, generated) = (libraries[index], &mut generated[index]);
            let shares_language = library.tool.languages().iter().any(|it| languages.contains(it));
            generated.has_run |= shares_language && matches!(generator.role, Role::Run | Role::Header);
            let is_its_own =
                if library.naming == AliasKind::Own { shares_language } else { library.tool == generator.tool };
            if is_its_own && generated.added_scopes.insert(scope.clone()) {
                generated.scope.add(scope);
            }
        }
    }
    generated
}

/// Whether the schemas below a library's manifest are likely to be generated for it.
fn reads_its_own_schemas(library: &Mention, tool: &Tool, has_run: bool, generated: &FxHashSet<Language>) -> bool {
    if library.naming == AliasKind::Own || tool.kind == ToolKind::Loader {
        return true;
    } else if tool.implied {
        // Where a generator for the language is run, that run shows better which schemas are meant.
        return !has_run;
    }
    // Any other library counts only if its language has no generator in the build, and no usual one.
    let is_usual = |other: &Tool| other.implied && other.languages.iter().any(|it| tool.languages.contains(it));
    !tool.languages.is_empty()
        && !tool.languages.iter().any(|it| generated.contains(it))
        && !Tool::all().iter().any(is_usual)
}
