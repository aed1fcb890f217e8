//! Which schemas a manifest's tools serve.

use std::path::{Path, PathBuf};

use rustc_hash::FxHashMap;

use crate::disk::paths;
use crate::project::manifests::buf::Template;
use crate::project::manifests::{Input, Reach, Repository, TemplateRun};

/// Folders of other projects and of test inputs. A tool there serves only the schemas that it has or names.
const ASIDE: &[&str] = &["third_party", "third-party", "thirdparty", "3rdparty", "external", "testdata", "fixtures"];

/// Folders of examples. A tool there with no schemas of its own serves those of the nearest example around it.
const EXAMPLES: &[&str] = &["example", "examples", "sample", "samples", "demo", "demos"];

#[derive(Clone, Debug, Default)]
pub struct Scope {
    pub inputs: Vec<Input>,
    /// Whether it may serve any schema, for all that can be told.
    pub is_open: bool,
}

impl Scope {
    fn of(paths: Vec<PathBuf>) -> Self {
        Self { inputs: vec![Input { paths, excluded: Vec::new() }], is_open: false }
    }

    pub fn union(mut self, other: Self) -> Self {
        self.inputs.extend(other.inputs);
        Self { is_open: self.is_open || other.is_open, ..self }
    }

    pub fn is_empty(&self) -> bool {
        !self.is_open && self.inputs.iter().all(|input| input.paths.is_empty())
    }
}

pub struct Scopes<'a> {
    top: &'a Path,
    repository: &'a Repository,
    /// By the path of the template.
    runs: FxHashMap<PathBuf, Vec<&'a TemplateRun>>,
}

impl<'a> Scopes<'a> {
    pub fn new(top: &'a Path, repository: &'a Repository, template_runs: &'a [TemplateRun]) -> Self {
        let mut runs: FxHashMap<PathBuf, Vec<&TemplateRun>> = FxHashMap::default();
        for run in template_runs {
            if let Some(template) = repository.file_meant(run.at.folder(), &run.template) {
                runs.entry(template.path.clone()).or_default().push(run);
            }
        }
        Self { top, repository, runs }
    }

    /// The folder of another project or of test inputs that `folder` is in, if any.
    pub fn aside<'f>(&self, folder: &'f Path) -> Option<&'f Path> {
        let mut inside = folder.ancestors().take_while(|it| *it != self.top && it.starts_with(self.top));
        inside.find(|it| ASIDE.iter().any(|name| it.ends_with(name)))
    }

    /// That of a manifest in `folder`.
    pub fn of_manifest(&self, folder: &Path, reach: &Reach) -> Scope {
        let named = match reach {
            Reach::Exactly(inputs) => return Scope { inputs: inputs.clone(), is_open: false },
            Reach::Around(named) => &named[..],
            Reach::Anywhere => &[],
        };
        let resolved: Vec<Vec<PathBuf>> = named.iter().map(|written| self.resolve(folder, written)).collect();
        let are_all_named = !resolved.is_empty() && resolved.iter().all(|paths| !paths.is_empty());
        let is_told = are_all_named || (*reach != Reach::Anywhere && self.has_own_schemas(folder));
        let example = if is_told { None } else { self.example_around(folder) };
        let below = (self.repository.has_schemas(folder) || self.top.starts_with(folder)).then_some(folder);
        let paths: Vec<PathBuf> = example.or(below).map(Path::to_owned).into_iter().chain(resolved.concat()).collect();
        Scope { is_open: !is_told && example.is_none() && self.aside(folder).is_none(), ..Scope::of(paths) }
    }

    /// Whether there are schemas below `folder`, other than test inputs and those of other projects.
    fn has_own_schemas(&self, folder: &Path) -> bool {
        let is_own = |schema: &PathBuf| self.aside(schema).is_none_or(|aside| folder.starts_with(aside));
        self.top.starts_with(folder) || self.repository.schemas_below(folder).any(is_own)
    }

    /// The nearest folder with schemas above `folder`, if that is one example among others.
    fn example_around<'f>(&self, folder: &'f Path) -> Option<&'f Path> {
        let nearest = folder.ancestors().find(|it| self.repository.has_schemas(it))?;
        let above = nearest.parent()?.strip_prefix(self.top).ok()?;
        above.iter().any(|part| EXAMPLES.iter().any(|name| part == *name)).then_some(nearest)
    }

    /// Just the schemas that a command in `folder` names, if all of them can be told.
    pub fn of_command(&self, folder: &Path, reach: &Reach) -> Option<Scope> {
        let Reach::Around(named) = reach else { return None };
        self.resolve_all(folder, named).filter(|paths| !paths.is_empty()).map(Scope::of)
    }

    /// What the scripts that run `template` give it, and what it serves when it is run without being given any.
    pub fn of_template(&self, template: &Template) -> Scope {
        let folder = template.path.parent().unwrap_or(&template.path);
        let runs = self.runs.get(&template.path).map_or(&[][..], Vec::as_slice);
        let given: Vec<Input> = runs.iter().filter_map(|run| self.input_of(run, template)).collect();
        let are_all_told = !runs.is_empty() && given.len() == runs.len();
        // People run the default template by hand too.
        let mut scope = match are_all_told && !template.is_default() {
            true => Scope::default(),
            false => self.of_manifest(folder, &template.reach),
        };
        scope.is_open &= !are_all_told;
        scope.inputs.extend(given);
        scope
    }

    fn input_of(&self, run: &TemplateRun, template: &Template) -> Option<Input> {
        let folder = run.at.folder();
        let paths = match (&run.input, &run.paths[..]) {
            (None, []) if matches!(template.reach, Reach::Exactly(_)) || run.template.contains('$') => return None,
            // It takes what is below the folder that it is run in, from which the template's path starts.
            (None, []) => {
                let is_start = |it: &&Path| paths::absolute(&it.join(&run.template)) == template.path;
                let start = self.repository.folders_above(folder).find(is_start)?;
                self.resolve_all(start, std::slice::from_ref(&run.folder))?
            }
            (Some(input), []) => self.resolve_all(folder, std::slice::from_ref(input))?,
            (_, paths) => self.resolve_all(folder, paths)?,
        };
        let plain = run.excluded.iter().filter(|path| !path.contains(['$', '*']));
        Some(Input { paths, excluded: plain.flat_map(|path| self.resolve(folder, path)).collect() })
    }

    fn resolve_all(&self, folder: &Path, named: &[String]) -> Option<Vec<PathBuf>> {
        let each = named.iter().map(|written| Some(self.resolve(folder, written)).filter(|paths| !paths.is_empty()));
        each.collect::<Option<Vec<Vec<PathBuf>>>>().map(|paths| paths.concat())
    }

    /// The schemas, or folders of them, that a manifest in `folder` means by `written`. A script may be run from any
    /// folder above it, and a schema may be named by its import path.
    fn resolve(&self, folder: &Path, written: &str) -> Vec<PathBuf> {
        let is_unknown = |part: &&str| part.contains(['$', '{']);
        let parts: Vec<&str> = written.split('/').filter(|part| !part.is_empty()).skip_while(is_unknown).collect();
        let known: PathBuf = parts.iter().take_while(|part| !is_unknown(part) && !part.contains(['*', '?'])).collect();
        if known.file_name().is_none() && written.contains(['$', '{']) {
            return Vec::new();
        }
        let mut candidates = self.repository.folders_above(folder).map(|base| paths::absolute(&base.join(&known)));
        if let Some(found) = candidates.find(|path| self.repository.has_schemas(path)) {
            return vec![found];
        }
        let end = format!("{}{}", std::path::MAIN_SEPARATOR, known.display());
        let schemas = self.repository.schemas().iter().filter(|_| end.ends_with(".proto"));
        schemas.filter(|it| it.as_os_str().as_encoded_bytes().ends_with(end.as_bytes())).cloned().collect()
    }
}
