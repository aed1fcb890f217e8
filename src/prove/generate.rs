//! One start of a compiler, with every output in the scratch folder.

use std::path::{Path, PathBuf};

use serde_json::{Map, Value, json};

use super::batch::Batch;
use super::compilers::Compiler;
use super::complaint::Complaint;
use super::generator::{Generator, Launch};
use super::layout::Layout;
use super::masks::Masks;
use super::snapshot::{Schema, When};
use crate::engine::finding::Finding;
use crate::system::disk::paths;
use crate::system::external::Failure;
use crate::system::external::buf::{Buf, Generate};
use crate::system::external::protoc::{Output, Protoc};
use crate::tools::manifests::TemplateInput;
use crate::tools::table::Tool;

/// A generator as it is run this time.
pub struct Task<'a> {
    pub generator: &'a Generator,
    /// What it is called on protoc's command line and in the scratch folder.
    pub label: String,
    /// Whether to add the option that strips the descriptor, where there is one.
    pub strips: bool,
    /// The generators that write its folder before it does.
    pub forerunners: &'a [Generator],
}

impl Task<'_> {
    fn generators(&self) -> impl Iterator<Item = &Generator> {
        self.forerunners.iter().chain([self.generator])
    }

    fn options<'g>(&self, generator: &'g Generator) -> Vec<&'g str> {
        let strip = if self.strips { generator.proof_options().strip.as_ref() } else { None };
        generator.options.iter().chain(strip).map(String::as_str).collect()
    }

    pub fn masks(&self) -> Masks {
        Masks::of(&self.generators().flat_map(|generator| generator.tools.clone()).collect::<Vec<&Tool>>())
    }
}

pub struct Generation<'a> {
    pub layout: &'a Layout<'a>,
    pub batch: &'a Batch<'a>,
    pub schemas: &'a [&'a Schema],
    pub tasks: Vec<Task<'a>>,
    /// Where the outputs go.
    pub folder: PathBuf,
}

impl Generation<'_> {
    pub fn output(&self, task: &Task, when: When) -> PathBuf {
        self.folder.join(when.folder()).join(&task.label)
    }

    /// Fails if the scratch folder does; what the compiler has against the files is the result.
    pub fn run(&self, compiler: &Compiler, when: When) -> Result<Option<Complaint>, Finding> {
        let (layout, batch) = (self.layout, self.batch);
        self.tasks.iter().try_for_each(|task| layout.scratch.make_folder(&self.output(task, when)))?;
        let root = layout.root(batch, when);
        let files: Vec<PathBuf> = self.schemas.iter().map(|schema| layout.path(batch, schema, when)).collect();
        let result = match compiler {
            Compiler::Protoc(protoc) => self.run_protoc(protoc, &root, &files, when),
            Compiler::Buf(buf) => {
                let template = self.folder.join(format!("{}.buf.gen.yaml", when.folder()));
                layout.scratch.write(&template, format!("{:#}\n", self.template(when)).as_bytes())?;
                self.run_buf(buf, &template, &root, files, when)
            }
        };
        Ok(result.err().map(|failure| Complaint::new(&failure, &root)))
    }

    fn run_protoc(&self, protoc: &Protoc, root: &Path, files: &[PathBuf], when: When) -> Result<(), Failure> {
        let outputs = self.tasks.iter().map(|task| Output {
            name: &task.label,
            plugin: task.generator.program(),
            options: task.options(task.generator).join(","),
            folder: self.output(task, when),
        });
        let descriptor_sets = &self.layout.subject.tree(when).side.workspace.project.setup.descriptor_sets;
        protoc.generate(root, descriptor_sets, files, &outputs.collect::<Vec<Output>>())
    }

    fn run_buf(&self, buf: &Buf, template: &Path, root: &Path, files: Vec<PathBuf>, when: When) -> Result<(), Failure> {
        let (suite, everything) = (self.batch.suite, TemplateInput::default());
        let (working_folder, input) = suite
            .job
            .as_ref()
            .map_or((paths::current(), &everything), |job| (&job.template.working_folder, job.input()));
        let in_copy = |paths: &[PathBuf]| self.layout.in_copy(self.batch, paths, when);
        let (mut source, mut paths, mut excluded_paths) = (root.to_owned(), files, Vec::<PathBuf>::new());
        // A filter of types has to find each of them, so buf gets the whole input.
        if !suite.is_divisible() {
            (paths, excluded_paths) = (in_copy(&input.paths), in_copy(&input.excluded_paths));
            source = in_copy(&Vec::from_iter(input.location().map(Path::to_owned))).pop().unwrap_or(source);
        }
        buf.generate(&Generate {
            working_folder,
            template,
            search: &suite.search,
            input: &source,
            paths: &paths,
            excluded_paths: &excluded_paths,
            types: &input.types,
            excluded_types: &input.excluded_types,
        })
    }

    /// The project's template with these tasks for its plugins, or else one made for them.
    fn template(&self, when: When) -> Value {
        let plugin = |(task, generator): (&Task, &Generator)| {
            let mut entry = match &generator.launch {
                Launch::Entry { entry, .. } => Value::Object(entry.clone()),
                Launch::BuiltIn(protoc) => {
                    json!({ "protoc_builtin": task.label, "protoc_path": protoc.to_string_lossy(), "strategy": "all" })
                }
                _ => json!({ "local": generator.program().map(Path::to_string_lossy), "strategy": "all" }),
            };
            entry["out"] = self.output(task, when).to_string_lossy().into();
            entry["opt"] = task.options(generator).into();
            entry
        };
        let mut template = match &self.batch.suite.job {
            Some(job) => job.template.settings.clone(),
            None => Map::from_iter([("version".to_owned(), "v2".into())]),
        };
        let generators = self.tasks.iter().flat_map(|task| task.generators().map(move |generator| (task, generator)));
        template.insert("plugins".to_owned(), generators.map(plugin).collect());
        template.into()
    }
}
