//! Which schemas a library counts for. It may be there for someone else's generated code, so that takes more evidence.

use std::path::Path;

use rustc_hash::{FxHashMap, FxHashSet};

use crate::engine::features::Language;
use crate::tools::manifests::{Mention, Role, Schemas, Scope};
use crate::tools::table::{Naming, Tool, ToolId, ToolKind};

/// The generated code that is put below a library's manifest.
#[derive(Default)]
struct Fed {
    /// The schemas of the generators that the library is for.
    scope: Scope,
    seen: FxHashSet<Scope>,
    /// Whether any generator for its language is run into that folder.
    has_run: bool,
}

/// Each library among `mentions` that counts, with its schemas. `tools` are the other tools, each with its own.
pub fn scopes<'a>(
    mentions: &'a [Mention],
    tools: &[(&Mention, Scope)],
    schemas: &Schemas,
) -> Vec<(&'a Mention, Scope)> {
    let libraries = libraries(mentions);
    let fed = fed(&libraries, tools);
    let generated: FxHashSet<Language> =
        tools.iter().flat_map(|(it, _)| it.tool.known()).flat_map(|it| it.languages.clone()).collect();
    let scope = |(library, fed): (&'a Mention, Fed)| {
        let tool = library.tool.known()?;
        let mut scope = fed.scope;
        if library.role != Role::Version && reads_its_own_schemas(library, tool, fed.has_run, &generated) {
            // Its schemas are those of the package, and examples and test inputs are none of those.
            let own = library.scope.clone().unwrap_or_else(|| schemas.around(&library.home, &[]));
            scope.add(&own.closed().without(&schemas.side_folders(&library.home)));
        }
        if scope.is_empty() { None } else { Some((library, scope)) }
    };
    libraries.into_iter().zip(fed).filter_map(scope).collect()
}

/// A runtime that only has its version given counts too, unless its folder also asks for it.
fn libraries(mentions: &[Mention]) -> Vec<&Mention> {
    let all = mentions.iter().filter(|it| it.is_library());
    let asked: FxHashSet<(&ToolId, &Path)> =
        all.clone().filter(|it| it.role != Role::Version).map(|it| (&it.tool, &*it.home)).collect();
    let counts = |it: &&Mention| {
        it.role != Role::Version || (it.tool.kind() == ToolKind::Runtime && !asked.contains(&(&it.tool, &*it.home)))
    };
    all.filter(counts).collect()
}

/// One for each of `libraries`.
fn fed(libraries: &[&Mention], tools: &[(&Mention, Scope)]) -> Vec<Fed> {
    let mut by_home: FxHashMap<&Path, Vec<usize>> = FxHashMap::default();
    libraries.iter().enumerate().for_each(|(index, library)| by_home.entry(&library.home).or_default().push(index));
    let mut fed: Vec<Fed> = libraries.iter().map(|_| Fed::default()).collect();
    for (generator, scope) in tools {
        let languages = generator.tool.known().map_or(&[][..], |it| &it.languages);
        let destination: &Path = generator.output.as_deref().unwrap_or(&generator.home);
        for &index in destination.ancestors().filter_map(|folder| by_home.get(folder)).flatten() {
            let (library, fed) = (libraries[index], &mut fed[index]);
            let shares_language = library.tool.languages().iter().any(|it| languages.contains(it));
            fed.has_run |= shares_language && matches!(generator.role, Role::Run | Role::Header);
            let is_its_own =
                if library.naming == Naming::Own { shares_language } else { library.tool == generator.tool };
            if is_its_own && fed.seen.insert(scope.clone()) {
                fed.scope.add(scope);
            }
        }
    }
    fed
}

/// Whether the schemas below a library's manifest are likely to be generated for it.
fn reads_its_own_schemas(library: &Mention, tool: &Tool, has_run: bool, generated: &FxHashSet<Language>) -> bool {
    if library.naming == Naming::Own || tool.kind == ToolKind::Loader {
        return true;
    } else if tool.implied {
        // A run of any generator for its language tells better what it is given.
        return !has_run;
    }
    // Otherwise it has to be all that there is for its language.
    let is_usual = |other: &Tool| other.implied && other.languages.iter().any(|it| tool.languages.contains(it));
    !tool.languages.is_empty()
        && !tool.languages.iter().any(|it| generated.contains(it))
        && !Tool::all().iter().any(is_usual)
}
