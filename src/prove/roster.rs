//! The generators of each schema, from the project's model of its tools. It starts nothing.

use std::path::{Path, PathBuf};
use std::sync::Arc;

use rustc_hash::FxHashMap;

use super::direct::Direct;
use super::generator::{Generator, Standing};
use super::lineup::{Lineup, TemplateJob, place_in};
use super::programs::Finder;
use super::request::Request;
use super::template;
use crate::engine::finding::Finding;
use crate::engine::schema::FileId;
use crate::system::disk::paths;
use crate::system::external::SearchPath;
use crate::tools::inventory::Origin;
use crate::tools::manifests::{Template, UnreadCause};
use crate::tools::yaml::bad_configuration;
use crate::workspace::project::{Project, Toolset};

/// Schemas for which this is the same have the same generators.
#[derive(PartialEq)]
struct Situation {
    toolset: *const Toolset,
    jobs: Vec<TemplateJob>,
    search: SearchPath,
    is_in_buf_module: bool,
}

pub struct Roster<'a> {
    project: &'a Project,
    request: &'a Request,
    lineups: Vec<Lineup>,
    /// Each with the places of its lineups.
    situations: Vec<(Situation, Vec<usize>)>,
    searches: FxHashMap<&'a Path, SearchPath>,
}

impl<'a> Roster<'a> {
    pub fn new(project: &'a Project, request: &'a Request) -> Self {
        Self { project, request, lineups: Vec::new(), situations: Vec::new(), searches: FxHashMap::default() }
    }

    /// The places among the lineups of those for a target. It is an error if one of its templates cannot be read.
    pub fn add(&mut self, id: FileId, toolset: &'a Toolset, is_in_buf_module: bool) -> Result<Vec<usize>, Finding> {
        let file = &self.project.targets[id.0];
        let mut jobs: Vec<TemplateJob> = Vec::new();
        for template in &toolset.templates {
            jobs.extend(jobs_for(template, toolset, &file.path)?);
        }
        let search = self.searches.entry(file.folder()).or_insert_with(|| SearchPath::around([file.folder()])).clone();
        let situation = Situation { toolset, jobs, search, is_in_buf_module };
        if let Some((_, places)) = self.situations.iter().find(|(known, _)| *known == situation) {
            return Ok(places.clone());
        }
        let mut places: Vec<usize> = Vec::new();
        for lineup in self.form(toolset, &situation, file.folder()) {
            place_in(&mut places, place_in(&mut self.lineups, lineup));
        }
        self.situations.push((situation, places.clone()));
        Ok(places)
    }

    /// Nothing stands in for a project that has a generator of its own, even if that is for other schemas.
    pub fn into_lineups(mut self) -> Vec<Lineup> {
        let all = self.lineups.iter().flat_map(|lineup| &lineup.generators);
        if Standing::counting(all.map(|it| it.standing)) == Standing::Own {
            let all = self.lineups.iter_mut().flat_map(|lineup| &mut lineup.generators);
            all.filter(|it| it.standing == Standing::StandIn).for_each(|it| it.standing = Standing::Extra);
        }
        self.lineups
    }

    /// A program is looked for near the file that names it, and then near the schemas in `folder`.
    fn form(&self, toolset: &Toolset, situation: &Situation, folder: &Path) -> Vec<Lineup> {
        let finder = |search: SearchPath| Finder { request: self.request, setup: &self.project.setup, search };
        let of_job = |job: &TemplateJob| {
            template::lineup(job.clone(), &finder(SearchPath::around([&job.template.working_folder, folder])))
        };
        let mut lineups: Vec<Lineup> = situation.jobs.iter().map(of_job).collect();
        let templated: Vec<&Generator> = lineups.iter().flat_map(|lineup| &lineup.generators).collect();
        let mut uses = Vec::from_iter(toolset.tools.iter().filter(|it| it.origin != Origin::Header));
        uses.sort_by_key(|it| it.origin);
        let homes = uses.into_iter().filter_map(|it| it.at.as_ref()).map(|at| at.folder());
        let direct = Direct {
            toolset,
            finder: &finder(SearchPath::around(homes.chain([folder]))),
            templated: &templated,
            has_job: lineups.iter().any(|lineup| lineup.job.is_some() && !lineup.generators.is_empty()),
            is_in_buf_module: situation.is_in_buf_module,
        };
        let others: Vec<Lineup> = direct.lineups();
        lineups.extend(others);
        lineups
    }
}

/// One for each input of `template` that may hold `schema`, since buf generates for them all.
fn jobs_for(template: &Arc<Template>, toolset: &Toolset, schema: &Path) -> Result<Vec<TemplateJob>, Finding> {
    if let Some(fault) = &template.fault
        && let UnreadCause::Unreadable(cause) = &fault.cause
    {
        return Err(Finding::on_line(paths::shown(&fault.at.path), fault.at.line, bad_configuration(cause)));
    }
    let job = |place: usize, module: Option<&Path>| TemplateJob {
        template: Arc::clone(template),
        place,
        implicit_module: module.map(Path::to_owned),
    };
    let covering = template.inputs.iter().enumerate().filter(|(_, input)| input.may_cover(schema));
    let jobs: Vec<TemplateJob> = covering.map(|(place, input)| job(place, input.implicit_module())).collect();
    if !jobs.is_empty() {
        return Ok(jobs);
    }
    // It has no inputs, or a script gives it another.
    let is_its = |other: &Arc<Template>| Arc::ptr_eq(other, template);
    let uses = toolset.tools.iter().filter(|it| it.invocation.template.as_ref().is_some_and(is_its));
    let inputs = uses.flat_map(|it| &it.scope.inputs).filter(|input| input.covers(schema));
    let given: Vec<&PathBuf> = inputs.flat_map(|input| &input.paths).filter(|it| schema.starts_with(it)).collect();
    if !template.inputs.is_empty() && given.is_empty() {
        return Ok(Vec::new());
    }
    let is_run_bare = template.inputs.is_empty() && given.iter().all(|path| **path == template.working_folder);
    Ok(vec![job(template.inputs.len(), if is_run_bare { Some(&template.working_folder) } else { None })])
}
