//! Starts protoc or buf to generate code into the scratch folder, and interprets its error output.

use std::path::{MAIN_SEPARATOR, Path, PathBuf};
use std::sync::LazyLock;

use regex_lite::Regex;
use serde_json::{Map, Value, json};

use super::batch::Batch;
use super::generator::{Generator, Launch};
use super::masks::Masks;
use super::programs::Compiler;
use super::snapshot::{AffectedSchema, Side};
use crate::engine::finding::Finding;
use crate::engine::words::pattern;
use crate::system::disk::paths;
use crate::system::external::ProcessError;
use crate::system::external::compilers::{Buf, BufGenerateArguments};
use crate::system::external::compilers::{Protoc, ProtocOutput};
use crate::tools::manifests::TemplateInput;
use crate::tools::table::Tool;

/// A generator, with the adjustments under which one compiler run starts it.
pub struct GeneratorTask<'a> {
    pub generator: &'a Generator,
    /// The `NAME` of `--NAME_out` on protoc's command line, and the name of the generator's output folder.
    pub label: String,
    /// Whether to pass the option that leaves the embedded descriptor out of the code, if the generator has one.
    pub strips_descriptor: bool,
    /// Plugins to run first into the same output folder, because the generator inserts code into their files.
    pub predecessors: &'a [Generator],
}

impl GeneratorTask<'_> {
    /// Returns the task's predecessors, followed by its own generator.
    fn generators(&self) -> impl Iterator<Item = &Generator> {
        self.predecessors.iter().chain([self.generator])
    }

    /// Returns the options to pass to `generator`, which is the task's own generator or one of its predecessors.
    fn options<'g>(&self, generator: &'g Generator) -> Vec<&'g str> {
        let strip = if self.strips_descriptor { generator.default_options().strip.as_ref() } else { None };
        generator.options.iter().chain(strip).map(String::as_str).collect()
    }

    /// Returns the masks that apply to the files in this task's output folder.
    pub fn masks(&self) -> Masks {
        Masks::for_tools(&self.generators().flat_map(|generator| generator.tools.clone()).collect::<Vec<&Tool>>())
    }
}

/// One compiler command with its generators and schemas, run once on the old schemas and once on the new.
pub struct CompilerRun<'a> {
    pub compiler: &'a Compiler,
    pub batch: &'a Batch<'a>,
    pub schemas: &'a [&'a AffectedSchema],
    pub tasks: Vec<GeneratorTask<'a>>,
    /// The scratch subfolder that receives all the generated code of this run.
    pub folder: PathBuf,
}

impl CompilerRun<'_> {
    /// Returns the folder to which `task` writes the code for the old or the new schemas.
    pub fn output_folder(&self, task: &GeneratorTask, side: Side) -> PathBuf {
        self.folder.join(side.folder()).join(&task.label)
    }

    /// Generates code from the old schemas and then from the new, and returns the compiler's error if either fails.
    /// `Err` means that the scratch folder could not be written.
    pub fn generate(&self) -> Result<Option<CompilerError>, Finding> {
        match self.generate_side(Side::Before)? {
            None => self.generate_side(Side::After),
            error => Ok(error),
        }
    }

    fn generate_side(&self, side: Side) -> Result<Option<CompilerError>, Finding> {
        let batch = self.batch;
        self.tasks.iter().try_for_each(|task| batch.scratch.make_folder(&self.output_folder(task, side)))?;
        let root = batch.root(side);
        let files: Vec<PathBuf> = self.schemas.iter().map(|schema| batch.schema_path(schema, side)).collect();
        let result = match self.compiler {
            Compiler::Protoc(protoc) => self.run_protoc(protoc, root, &files, side),
            Compiler::Buf(buf) => {
                let template = self.folder.join(format!("{}.buf.gen.yaml", side.folder()));
                batch.scratch.write(&template, format!("{:#}\n", self.template(side)).as_bytes())?;
                self.run_buf(buf, &template, root, files, side)
            }
        };
        Ok(result.err().map(|failure| CompilerError::new(&failure, side, root)))
    }

    fn run_protoc(&self, protoc: &Protoc, root: &Path, files: &[PathBuf], side: Side) -> Result<(), ProcessError> {
        let outputs = self.tasks.iter().map(|task| ProtocOutput {
            name: &task.label,
            plugin: task.generator.program(),
            options: task.options(task.generator).join(","),
            folder: self.output_folder(task, side),
        });
        let descriptor_sets = &self.batch.snapshots.at(side).workspace.project.setup.descriptor_sets;
        protoc.generate(root, descriptor_sets, files, &outputs.collect::<Vec<ProtocOutput>>())
    }

    fn run_buf(
        &self,
        buf: &Buf,
        template: &Path,
        root: &Path,
        files: Vec<PathBuf>,
        side: Side,
    ) -> Result<(), ProcessError> {
        let (group, everything) = (self.batch.group, TemplateInput::default());
        let (working_folder, input) = group
            .job
            .as_ref()
            .map_or((paths::current_folder(), &everything), |job| (&job.template.working_folder, job.input()));
        let paths_in_copy = |paths: &[PathBuf]| self.batch.paths_in_copy(paths, side);
        let (mut source, mut paths, mut excluded_paths) = (root.to_owned(), files, Vec::<PathBuf>::new());
        // buf fails unless it finds every type that a filter names, so it is given the whole input.
        if !group.can_be_split() {
            (paths, excluded_paths) = (paths_in_copy(&input.paths), paths_in_copy(&input.excluded_paths));
            source = paths_in_copy(&Vec::from_iter(input.local_path().map(Path::to_owned))).pop().unwrap_or(source);
        }
        buf.generate(&BufGenerateArguments {
            working_folder,
            template,
            search_path: &group.search,
            input: &source,
            paths: &paths,
            excluded_paths: &excluded_paths,
            types: &input.types,
            excluded_types: &input.excluded_types,
        })
    }

    /// Builds the `buf.gen.yaml` for this run: the project's template, if any, with the tasks as its only plugins.
    fn template(&self, side: Side) -> Value {
        let plugin = |(task, generator): (&GeneratorTask, &Generator)| {
            let mut entry = match &generator.launch {
                Launch::TemplateEntry { entry, .. } => Value::Object(entry.clone()),
                Launch::BuiltIn(protoc) => {
                    json!({ "protoc_builtin": task.label, "protoc_path": protoc.to_string_lossy(), "strategy": "all" })
                }
                _ => json!({ "local": generator.program().map(Path::to_string_lossy), "strategy": "all" }),
            };
            entry["out"] = self.output_folder(task, side).to_string_lossy().into();
            entry["opt"] = task.options(generator).into();
            entry
        };
        let mut template = match &self.batch.group.job {
            Some(job) => job.template.settings.clone(),
            None => Map::from_iter([("version".to_owned(), "v2".into())]),
        };
        let generators = self.tasks.iter().flat_map(|task| task.generators().map(move |generator| (task, generator)));
        template.insert("plugins".to_owned(), generators.map(plugin).collect());
        template.into()
    }
}

/// How many lines of a compiler's error output are quoted to the user.
const MAX_REASON_LINES: usize = 3;
/// The start of the stack trace of a Python plugin. Such a trace ends with its cause.
const PYTHON_TRACEBACK: &str = "Traceback (most recent call last)";

/// Matches an error that starts with a position in a schema, such as `shop/order.proto:3:14:`.
static SOURCE_LOCATION: LazyLock<Regex> = LazyLock::new(|| pattern(r"^\S.*\.proto:\d+:\d+:"));
/// Matches the line that gives the cause when a Node.js plugin crashes, such as `TypeError: ..`.
static NODE_EXCEPTION: LazyLock<Regex> = LazyLock::new(|| pattern(r"^\w*Error( \[\w+\])?: "));
static EDITION_REJECTION: LazyLock<Regex> = LazyLock::new(|| pattern(&format!("(?i){}", EDITION_PHRASES.join("|"))));

/// Patterns for the messages with which compilers and plugins reject an edition.
const EDITION_PHRASES: [&str; 6] = [
    r"support\w*[ _]editions?\b",
    r"is an editions file",
    r"\bedition \S+ (is )?not (yet )?(fully )?supported",
    r"unknown edition|edition value .* not recognized",
    // From a protoc too old to parse the statements `edition` and `import option`.
    r"expected top-level statement",
    r"expected a string naming the file to import",
];

/// The error output of a failed protoc or buf process, with methods that classify the failure.
#[derive(Clone, Debug)]
pub struct CompilerError {
    /// The lines of the output, without warnings and without the scratch folder in paths.
    lines: Vec<String>,
    /// Whether the compiler failed on the old or on the new schemas.
    pub side: Side,
    pub is_timeout: bool,
}

impl CompilerError {
    /// Cleans up the output of `failure`. `root` is the scratch folder that was compiled, which is cut from paths.
    pub fn new(failure: &ProcessError, side: Side, root: &Path) -> Self {
        // On Windows protoc writes the folder with slashes, and buf with backslashes.
        let folders = [format!("{}{MAIN_SEPARATOR}", root.display()), paths::with_slashes(root) + "/"];
        let text: String = folders.iter().fold(failure.to_string(), |text, folder| text.replace(folder, ""));
        let is_noise = |line: &&str| line.is_empty() || line.contains(": warning: ") || line.starts_with("WARN");
        let lines = text.lines().map(str::trim).filter(|line| !is_noise(line)).map(str::to_owned);
        Self { lines: lines.collect(), side, is_timeout: matches!(failure, ProcessError::TimedOut(_)) }
    }

    pub fn mentions(&self, text: &str) -> bool {
        self.lines.iter().any(|line| line.contains(text))
    }

    /// Whether the schemas themselves do not compile, so that no generator was started.
    pub fn is_about_source(&self) -> bool {
        self.lines.iter().any(|line| SOURCE_LOCATION.is_match(line))
            && !self.mentions("_out: ")
            && !self.mentions("plugin ")
    }

    /// Whether the compiler or a plugin says that it does not support the schemas' edition.
    pub fn is_about_edition(&self) -> bool {
        self.lines.iter().take(100).any(|line| EDITION_REJECTION.is_match(line))
    }

    /// Whether the generator does not know `option`, or protoc has no flag with which to pass it.
    pub fn is_about_option(&self, option: &str) -> bool {
        option.split('=').take(1).chain(["Unknown flag"]).any(|word| self.mentions(word))
    }

    /// Whether a plugin tried to insert code into a generated file that does not exist.
    pub fn is_about_insertion(&self) -> bool {
        self.mentions("file does not exist") || self.mentions("insertion point")
    }

    /// Returns the most telling lines of the output as one line, skipping the stack trace of a crashed plugin.
    pub fn reason(&self) -> String {
        let skipped: usize = if self.mentions(PYTHON_TRACEBACK) {
            self.lines.len().saturating_sub(MAX_REASON_LINES - 1)
        } else if self.lines.iter().any(|line| line.starts_with("at ")) {
            self.lines.iter().position(|line| NODE_EXCEPTION.is_match(line)).unwrap_or(0)
        } else {
            0
        };
        let lines = self.lines.iter().skip(skipped).take(MAX_REASON_LINES).map(|line| shortened(line, 0, 240));
        lines.collect::<Vec<String>>().join(" ")
    }
}

/// Returns at most `width` characters of `line` from the character `start` on, with `..` wherever text was cut.
pub fn shortened(line: &str, start: usize, width: usize) -> String {
    let mut rest = line.chars().skip(start);
    let kept: String = rest.by_ref().take(width).collect();
    [if start > 0 { ".." } else { "" }, &kept, if rest.next().is_some() { ".." } else { "" }].concat()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_reason_of_a_crash_is_its_cause() {
        let node = "loader:12\n  throw err;\n  ^\n\nError: Cannot find module 'loom'\n    at load (loader:12)\n";
        let python = format!(
            "{PYTHON_TRACEBACK}:\n  File \"a.py\", line 1\n    import loom\nImportError: loom\n--a_out: failed\n"
        );
        for (text, cause) in [(node, "Error: Cannot find module 'loom'"), (&python, "ImportError: loom")] {
            let reason =
                CompilerError::new(&ProcessError::Failed(text.to_owned()), Side::After, Path::new("/scratch")).reason();
            assert!(reason.starts_with(cause), "{reason}");
        }
    }
}
