//! Generators that one start of a compiler can run.

use std::path::PathBuf;
use std::sync::{Arc, LazyLock};

use super::generator::{Generator, Launch};
use super::obstacle::Obstacle;
use super::programs::CompilerPath;
use crate::system::external::SearchPath;
use crate::tools::manifests::{Template, TemplateInput};

#[derive(Clone, PartialEq)]
pub struct Lineup {
    pub compiler: Result<CompilerPath, Obstacle>,
    /// Where buf looks for plugins.
    pub search: SearchPath,
    /// What buf is run on. None for generators that a compiler is given directly.
    pub job: Option<TemplateJob>,
    pub generators: Vec<Generator>,
}

impl Lineup {
    pub fn new(
        compiler: Result<CompilerPath, Obstacle>,
        search: SearchPath,
        job: Option<TemplateJob>,
        mut generators: Vec<Generator>,
    ) -> Self {
        if let Err(obstacle) = &compiler {
            hinder(&mut generators, obstacle);
        }
        Self { compiler, search, job, generators }
    }
}

/// Keeps those of `generators` from running that nothing else does.
pub fn hinder(generators: &mut [Generator], obstacle: &Obstacle) {
    for generator in generators.iter_mut().filter(|it| it.obstacle().is_none()) {
        generator.launch = Launch::Never(obstacle.clone());
    }
}

/// The place of `item` in `all`, to which it is added if it is new.
pub fn place_in<T: PartialEq>(all: &mut Vec<T>, item: T) -> usize {
    all.iter().position(|known| *known == item).unwrap_or_else(|| {
        all.push(item);
        all.len() - 1
    })
}

/// One input of a template.
#[derive(Clone)]
pub struct TemplateJob {
    pub template: Arc<Template>,
    /// The place of the input among the template's.
    pub place: usize,
    /// The folder that buf takes for the module where no configuration says, if that can be told.
    pub implicit_module: Option<PathBuf>,
}

impl PartialEq for TemplateJob {
    fn eq(&self, other: &Self) -> bool {
        Arc::ptr_eq(&self.template, &other.template)
            && (self.place, &self.implicit_module) == (other.place, &other.implicit_module)
    }
}

impl TemplateJob {
    pub fn input(&self) -> &TemplateInput {
        static EVERYTHING: LazyLock<TemplateInput> = LazyLock::new(TemplateInput::default);
        self.template.inputs.get(self.place).unwrap_or(&EVERYTHING)
    }
}
