//! Which generators each schema is taken through, and by which compiler.

use std::path::Path;
use std::sync::{Arc, LazyLock};

use super::Request;
use super::compilers::{Compiler, Compilers};
use super::direct::Direct;
use super::generator::{Generator, Launch};
use super::subject::{Schema, Subject, When};
use super::template;
use crate::disk::paths;
use crate::finding::Finding;
use crate::project::Project;
use crate::project::manifests::{Template, TemplateInput, UnreadCause};
use crate::project::yaml::bad_configuration;
use crate::words::join;

pub struct Plan<'a> {
    pub generators: Vec<Generator>,
    pub suites: Vec<Suite<'a>>,
    /// The schemas that no generator is run on.
    pub unserved: Vec<&'a Schema>,
}

/// Generators that one start of a compiler can run, and the schemas that they are for.
pub struct Suite<'a> {
    /// None if there is none, and so no generator can run.
    pub compiler: Option<Compiler<'a>>,
    /// With the place of the input among the template's.
    template: Option<(Arc<Template>, usize)>,
    /// Indexes into [`Plan::generators`].
    pub generators: Vec<usize>,
    pub schemas: Vec<&'a Schema>,
}

impl Suite<'_> {
    pub fn template(&self) -> Option<(&Template, &TemplateInput)> {
        static EVERYTHING: LazyLock<TemplateInput> = LazyLock::new(TemplateInput::default);
        self.template
            .as_ref()
            .map(|(template, input)| (&**template, template.inputs.get(*input).unwrap_or(&EVERYTHING)))
    }

    /// Whether its schemas may be generated a few at a time.
    pub fn is_divisible(&self) -> bool {
        self.template().is_none_or(|(template, input)| !template.filters_types(input))
    }
}

enum Key {
    Input(*const Template, usize),
    Direct(Direct),
}

impl<'a> Plan<'a> {
    pub fn new(
        subject: &Subject,
        schemas: &'a [Schema],
        request: &'a Request,
        compilers: &'a Compilers,
    ) -> Result<Self, Finding> {
        let project = &subject.tree(When::After).side.workspace.project;
        let plan = Self { generators: Vec::new(), suites: Vec::new(), unserved: Vec::new() };
        let mut planner = Planner { plan, keys: Vec::new(), project, request, compilers };
        schemas.iter().try_for_each(|schema| planner.add(schema))?;
        Ok(planner.plan)
    }

    /// What will be started, a line for each suite.
    pub fn descriptions(&self) -> Vec<String> {
        let mut lines: Vec<String> = Vec::new();
        for suite in &self.suites {
            let generators = suite.generators.iter().map(|&index| &self.generators[index]);
            let runnable = join(generators.filter(|it| it.obstacle().is_none()).map(Generator::description));
            let Some(compiler) = suite.compiler.filter(|_| !runnable.is_empty()) else { continue };
            let template = suite.template().map(|(template, _)| format!(" for {}", paths::shown(&template.path)));
            let (title, path) = (compiler.title(), compiler.path().display());
            let line = format!("{title} ({path}){} with {runnable}", template.unwrap_or_default());
            lines.extend((!lines.contains(&line)).then_some(line));
        }
        lines
    }
}

struct Planner<'a, 'p> {
    plan: Plan<'a>,
    /// One for each suite.
    keys: Vec<Key>,
    project: &'p Project,
    request: &'a Request,
    compilers: &'a Compilers,
}

impl<'a> Planner<'a, '_> {
    fn add(&mut self, schema: &'a Schema) -> Result<(), Finding> {
        let id = schema.at(When::After).id;
        let file = &self.project.targets[id.0];
        let mut suites: Vec<usize> = Vec::new();
        for template in &self.project.toolset(id).templates {
            if let Some(fault) = &template.fault
                && let UnreadCause::Unreadable(cause) = &fault.cause
            {
                return Err(Finding::on_line(paths::shown(&fault.at.path), fault.at.line, bad_configuration(cause)));
            }
            let input = if template.inputs.is_empty() {
                Some(0)
            } else {
                template.inputs.iter().position(|it| it.may_cover(&file.path))
            };
            suites.extend(input.map(|input| self.template_suite(template, input)));
        }
        // With `--protoc` and no buf, the languages of the templates are the next best thing.
        let has_template = !suites.is_empty() && (self.compilers.buf().is_ok() || self.request.protoc.is_none());
        let in_templates = suites.iter().flat_map(|&suite| &self.plan.suites[suite].generators);
        let in_templates: Vec<&Generator> = in_templates.map(|&index| &self.plan.generators[index]).collect();
        let direct = Direct::new(self.project, schema, has_template.then_some(&in_templates), self.request);
        if !direct.is_empty() {
            suites.push(self.direct_suite(direct, file.folder())?);
        }
        if suites.iter().all(|&suite| self.plan.suites[suite].generators.is_empty()) {
            self.plan.unserved.push(schema);
        }
        suites.into_iter().for_each(|suite| self.plan.suites[suite].schemas.push(schema));
        Ok(())
    }

    fn template_suite(&mut self, template: &Arc<Template>, input: usize) -> usize {
        let is_it =
            |key: &Key| matches!(key, Key::Input(known, place) if (*known, *place) == (Arc::as_ptr(template), input));
        self.keys.iter().position(is_it).unwrap_or_else(|| {
            let mut generators = template::generators(template, self.compilers, self.request.protoc.is_some());
            generators.iter_mut().for_each(|generator| generator.add_options(&self.request.options));
            let (key, compiler) = (Key::Input(Arc::as_ptr(template), input), self.compilers.buf().map(Compiler::Buf));
            self.new_suite(key, compiler, Some((Arc::clone(template), input)), generators)
        })
    }

    fn direct_suite(&mut self, direct: Direct, folder: &Path) -> Result<usize, Finding> {
        if let Some(known) = self.keys.iter().position(|key| matches!(key, Key::Direct(known) if *known == direct)) {
            return Ok(known);
        }
        let compiler = direct.compiler(self.request, self.compilers);
        let generators = direct.generators(self.request, self.compilers, folder)?;
        Ok(self.new_suite(Key::Direct(direct), compiler, None, generators))
    }

    fn new_suite(
        &mut self,
        key: Key,
        compiler: Result<Compiler<'a>, String>,
        template: Option<(Arc<Template>, usize)>,
        generators: Vec<Generator>,
    ) -> usize {
        let mut indexes: Vec<usize> = Vec::new();
        for mut generator in generators {
            let is_among = |names: &[String]| names.iter().any(|name| generator.answers_to(name));
            if is_among(&self.request.skipped) {
                generator.launch = Launch::Never("`--skip-generator` names it".to_owned());
            } else if generator.template.is_some() && is_among(&self.project.setup.ignored_tools) {
                generator.launch = Launch::Never("it is among the tools to ignore".to_owned());
            } else if let (Err(reason), None) = (&compiler, generator.obstacle()) {
                generator.launch = Launch::Never(reason.clone());
            }
            let all = &mut self.plan.generators;
            let index = all.iter().position(|known| *known == generator).unwrap_or(all.len());
            all.extend((index == all.len()).then_some(generator));
            indexes.extend((!indexes.contains(&index)).then_some(index));
        }
        self.keys.push(key);
        self.plan.suites.push(Suite { compiler: compiler.ok(), template, generators: indexes, schemas: Vec::new() });
        self.plan.suites.len() - 1
    }
}
