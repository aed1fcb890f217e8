//! What is done to which schemas, kept so that asking about one file is cheap.

use std::collections::BTreeSet;
use std::ffi::OsString;
use std::path::{Path, PathBuf};
use std::sync::Arc;

use rustc_hash::FxHashMap;

use super::scope::Scope;
use super::sighting::Sighting;
use super::{Build, Location, ToolUse};
use crate::disk::SourceFile;
use crate::features::{Language, ManagedJava};
use crate::project::manifests::GoOptions;
use crate::project::manifests::buf::Template;
use crate::toolchain::{Ecosystem, Tool};

/// One thing that the build does with some schemas.
#[derive(Debug, Default)]
pub struct Service {
    pub uses: Vec<usize>,
    pub template: Option<Arc<Template>>,
    /// Where it is protoc-gen-go.
    pub go: Option<(GoOptions, Location)>,
    /// Where it generates Java or Kotlin.
    pub java: Option<Location>,
    pub fatal_warnings: Option<Location>,
}

impl Service {
    pub fn with_settings_of(sighting: &Sighting) -> Self {
        let mention = sighting.mention;
        let generates = mention.generates();
        let is_go = sighting.identity.tool().is_some_and(|it: &Tool| it.naming(Ecosystem::Plugin, "go").is_some());
        let is_java = sighting.identity.languages().iter().any(|it| matches!(it, Language::Java | Language::Kotlin));
        Self {
            uses: Vec::new(),
            template: mention.template.clone(),
            go: (generates && is_go).then(|| (mention.go_options.clone(), mention.at.clone())),
            java: (generates && is_java).then(|| mention.at.clone()),
            fatal_warnings: mention.fatal_warnings.clone(),
        }
    }

    /// Whether it differs from `other` at most in where it was found.
    fn does_the_same(&self, other: &Self) -> bool {
        self.uses == other.uses
            && self.template.as_ref().map(Arc::as_ptr) == other.template.as_ref().map(Arc::as_ptr)
            && self.go.as_ref().map(|(options, _)| options) == other.go.as_ref().map(|(options, _)| options)
            && self.java.is_some() == other.java.is_some()
            && self.fatal_warnings.is_some() == other.fatal_warnings.is_some()
    }
}

/// A service at one place, but for some paths below it.
#[derive(Debug)]
struct Entry {
    service: usize,
    excluded: Vec<PathBuf>,
}

#[derive(Debug, Default)]
pub struct Services {
    all: Vec<Service>,
    /// By the schema, or the folder of schemas, that they serve.
    by_place: FxHashMap<OsString, Vec<Entry>>,
    /// Those that may serve any schema below `top`.
    open: Vec<usize>,
    top: PathBuf,
}

impl Services {
    pub fn new(top: &Path, scoped: Vec<(Service, Scope)>) -> Self {
        let mut services = Self { top: top.to_owned(), ..Self::default() };
        for (index, (service, scope)) in scoped.into_iter().enumerate() {
            for input in &scope.inputs {
                for path in &input.paths {
                    let entry = Entry { service: index, excluded: input.excluded.clone() };
                    services.by_place.entry(path.into()).or_default().push(entry);
                }
            }
            // Hundreds of manifests may say the same, and each file would go through them all.
            if scope.is_open && !services.open.iter().any(|&known| services.all[known].does_the_same(&service)) {
                services.open.push(index);
            }
            services.all.push(service);
        }
        services
    }

    /// Those of the schema at `path`, the ones that single it out first.
    fn of<'a>(&'a self, path: &'a Path) -> impl Iterator<Item = &'a Service> {
        let entries = path.ancestors().filter_map(|place| self.by_place.get(place.as_os_str())).flatten();
        let placed = entries.filter(|it| !it.excluded.iter().any(|excluded| path.starts_with(excluded)));
        let open = if path.starts_with(&self.top) { &self.open[..] } else { &[] };
        placed.map(|entry| &entry.service).chain(open).map(|&index| &self.all[index])
    }

    pub fn build_of(&self, file: &SourceFile, import_path: &str, uses: &[ToolUse]) -> Build {
        let is_linked_in = !file.path.starts_with(&self.top) && file.real.starts_with(&self.top);
        let path = if is_linked_in { &file.real } else { &file.path };
        let mut build = Build::default();
        let mut templates: Vec<&Arc<Template>> = Vec::new();
        let mut languages: BTreeSet<Language> = BTreeSet::new();
        for service in self.of(path) {
            build.uses.extend(&service.uses);
            if let Some(template) = &service.template {
                templates.extend((!templates.iter().any(|it| Arc::ptr_eq(it, template))).then_some(template));
                languages.extend(service.uses.iter().flat_map(|&index| &uses[index].languages));
            }
            if let Some((options, at)) = &service.go {
                add_once(&mut build.go_apis, options.level(import_path), at);
            }
            if let Some(at) = &service.java {
                match service.template.as_ref().and_then(|template| template.managed.as_ref()) {
                    Some(managed) => add_once(&mut build.managed_javas, managed.java(path, import_path), &managed.at),
                    None => add_once(&mut build.managed_javas, ManagedJava::default(), at),
                }
            }
            build.fatal_warnings = build.fatal_warnings.or_else(|| service.fatal_warnings.clone());
        }
        build.uses.sort_unstable();
        build.uses.dedup();
        let is_above = |template: &&Arc<Template>| template.path.parent().is_some_and(|it| path.starts_with(it));
        let are_known = templates.iter().any(is_above) && templates.iter().all(|it| it.is_readable);
        build.template_languages = (are_known && !languages.is_empty()).then_some(languages);
        build.templates = templates.iter().map(|template| template.path.clone()).collect();
        build.templates.sort();
        build
    }
}

fn add_once<T: PartialEq>(values: &mut Vec<(T, Location)>, value: T, at: &Location) {
    if values.iter().all(|(known, _)| *known != value) {
        values.push((value, at.clone()));
    }
}
