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

/// The schemas that each buf template is run on, by the template's path. `runs` are the `buf generate` commands.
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
        // Templates can share a path, because one script may give several templates inline.
        scopes.entry(Arc::clone(&template.path)).or_default().add(&template_scope(template, runs, &repository.schemas));
    }
    scopes
}

/// The schemas that `template` is run on: the inputs that the `buf generate` commands in `runs` name, plus the schemas
/// that the template reads by default. The latter are left out if there are commands, every command names its inputs,
/// and the template is not called buf.gen.yaml.
fn template_scope(template: &Template, runs: &[&TemplateRun], schemas: &RepositorySchemas) -> ToolScope {
    let given: Vec<PathSelection> = runs.iter().filter_map(|run| input_of(run, template, schemas)).collect();
    let all_runs_name_inputs = !runs.is_empty() && given.len() == runs.len();
    let mut scope = match own_inputs(template) {
        // People also run buf.gen.yaml by hand, without inputs, so its own inputs always count.
        _ if all_runs_name_inputs && !template.is_default() => ToolScope::default(),
        Some(inputs) => ToolScope { inputs, may_read_any: false },
        None => schemas.scope_of_manifest(template.folder(), &[]),
    };
    scope.may_read_any &= !all_runs_name_inputs;
    scope.inputs.extend(given);
    scope
}

/// The files of this repository that the template's `inputs:` key selects. `None` if the template has no inputs, or if
/// the source of an input cannot be determined. A remote input selects no files.
fn own_inputs(template: &Template) -> Option<Vec<PathSelection>> {
    if template.inputs.is_empty() { None } else { template.inputs.iter().map(TemplateInput::files).collect() }
}

/// The schemas that one `buf generate` command reads: those that it names, or else those below its working folder.
/// `None` if the command leaves the choice to the template's `inputs:`, names no input and has a variable in the
/// template's path, or has a path that leads to no schema.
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

/// The code that the build generates in or below the folder of a manifest that depends on a runtime library.
#[derive(Default)]
struct GeneratedCode {
    /// The schemas from which code that needs the library is generated.
    scope: ToolScope,
    added_scopes: FxHashSet<ToolScope>,
    /// Whether a script or a generated header shows that a generator for the library's language is run, with its output
    /// in or below the folder of the manifest that depends on the library.
    has_run: bool,
}

/// Pairs each runtime library in `mentions` with the schemas whose generated code is taken to use it. A library with no
/// such schemas is left out, since it may be there only for another project's generated code. `tools` are the lines
/// that name compilers and generators, each with the schemas that it reads.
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
            // The schemas of the package that depends on the library count, but not its examples or test data.
            let own = library.scope.clone().unwrap_or_else(|| schemas.scope_of_manifest(&library.project_folder, &[]));
            scope.add(&own.known_only().without(&schemas.example_and_test_folders(&library.project_folder)));
        }
        if scope.is_empty() { None } else { Some((library, scope)) }
    };
    libraries.into_iter().zip(generated).filter_map(scope).collect()
}

/// The mentions that count as dependencies on a library. A line that only sets the version of a runtime, such as an
/// entry of a lock file, counts too, unless the same project folder has a real dependency on that runtime.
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

/// Finds, for each of `libraries` in order, what `tools` generate in or below the library's project folder.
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

/// Whether the schemas below the manifest that depends on `library` are taken to be compiled for that library.
/// `has_run` says whether a generator for its language writes there, and `generated` are the languages of all the
/// build's tools.
fn reads_its_own_schemas(library: &Mention, tool: &Tool, has_run: bool, generated: &FxHashSet<Language>) -> bool {
    if library.naming == AliasKind::Own || tool.kind == ToolKind::Loader {
        return true;
    } else if tool.implied {
        // This is the usual tool of its language. If a generator for that language is run, the inputs of that run show
        // better which schemas are meant.
        return !has_run;
    }
    // Any other library counts only if the build has no tool for its language, and the table of tools has no usual tool
    // for that language either.
    let is_usual = |other: &Tool| other.implied && other.languages.iter().any(|it| tool.languages.contains(it));
    !tool.languages.is_empty()
        && !tool.languages.iter().any(|it| generated.contains(it))
        && !Tool::all().iter().any(is_usual)
}
