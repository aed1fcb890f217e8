//! Finds the tools that a command runs on schemas: a compiler with `--NAME_out` flags, `buf generate`, or another known
//! tool.

use super::words::{ExpandedWord, flags, program_name};
use crate::tools::manifests::{
    BuildFacts, Invocation, Location, Mention, RepositoryFiles, Role, Template, TemplateRun, ToolScope, UnreadLocation,
};
use crate::tools::table::{Ecosystem, Tool, ToolId, ToolKind, ToolSign, is_plugin_name, plugin_name};

/// The `NAME`s of protoc's `--NAME_out` flags that do not select a generator.
const NOT_PLUGINS: &[&str] = &["descriptor_set", "dependency", "edition_defaults"];
/// The prefixes of the flags that give protoc a job other than generating code.
const NON_GENERATING_FLAGS: &[&str] =
    &["-o", "--descriptor_set_out", "--decode", "--encode", "--print_free_field_numbers"];
/// Programs and subcommands that start another program named in their arguments.
const LAUNCHERS: &[&str] = &[
    "npx", "pnpm", "yarn", "bunx", "exec", "dlx", "python", "python3", "uv", "uvx", "poetry", "run", "sudo", "env",
    "time", "xargs", "go", "tool", "call", "dotnet", "bundle",
];
/// The flags of `buf generate` that take a value.
const BUF_VALUE_FLAGS: &[&str] = &[
    "--template",
    "--path",
    "--exclude-path",
    "-o",
    "--output",
    "--config",
    "--type",
    "--exclude-type",
    "--timeout",
    "--error-format",
    "--log-format",
];

/// Returns the generator that a flag without its dashes selects: `go` for `go_out`. The result may hold a variable.
pub fn generator_of_flag(flag: &str) -> Option<&str> {
    flag.strip_suffix("_out").filter(|name| !name.is_empty() && !name.contains(' ') && !NOT_PLUGINS.contains(name))
}

/// One simple command of a script, with its variables expanded.
pub struct ScriptCommand<'a> {
    pub arguments: &'a [ExpandedWord],
    /// The argument of the script's last `cd` before this command, if any.
    pub folder: Option<&'a str>,
    pub repository: &'a RepositoryFiles,
}

/// A known tool, and the word of a command that names it.
type NamedTool<'a> = (&'static Tool, &'a ExpandedWord);

fn known_program(argument: &ExpandedWord) -> Option<NamedTool<'_>> {
    Some((Tool::known_as(Ecosystem::Program, program_name(&argument.text)).first()?, argument))
}

impl ScriptCommand<'_> {
    /// Returns the generators, the compiler and the `buf generate` that this command runs, with the schemas that they
    /// read.
    pub fn runs(&self) -> BuildFacts {
        let mut mentions = self.generators();
        let mut evidence =
            BuildFacts { template_runs: self.buf_generate().into_iter().collect(), ..BuildFacts::default() };
        if self.looks_like_a_compiler() {
            let computed = self.generator_flags().filter(|(name, ..)| !is_plugin_name(name));
            evidence.unread.extend(computed.take(1).map(|(.., flag)| UnreadLocation::not_understood(flag.at.clone())));
        } else {
            mentions.retain(|it| it.tool.known().is_some());
        }
        let compiler = if mentions.is_empty() { None } else { self.compiler() };
        mentions.iter_mut().for_each(|mention| mention.invocation.compiler = compiler.map(|(tool, _)| tool));
        if let Some((tool, word)) = compiler.or_else(|| self.program()) {
            let run = Mention::of_tool(Role::Run, tool, word.at.clone());
            mentions.push(Mention { invocation: Invocation::default(), ..run });
        }
        let Some(first) = mentions.first() else { return evidence };

        let (schemas, folder) = (&self.repository.schemas, first.at.folder());
        let named: Vec<String> = self.schema_operands().map(|path| self.relative_to_cd(path)).collect();
        let given = schemas.resolve_all(folder, &named);
        let is_one_command = given.is_some();
        let scope = given.map_or_else(|| schemas.scope_of_manifest(folder, &named), ToolScope::from_paths);
        let fatal_warnings = self.arguments.iter().find(|it| it.text == "--fatal_warnings").map(|it| it.at.clone());
        for mut mention in mentions {
            mention.invocation.fatal_warnings.clone_from(&fatal_warnings);
            evidence.mentions.push(Mention { scope: Some(scope.clone()), is_one_command, ..mention });
        }
        evidence
    }

    /// Returns the command's line if it starts a compiler, or a container with one, and no flag shows what the compiler
    /// is to do.
    pub fn opaque_run(&self) -> Option<Location> {
        let is_work = |it: &ExpandedWord| NON_GENERATING_FLAGS.iter().any(|flag| it.text.starts_with(flag));
        if self.generator_flags().next().is_some() || self.arguments.iter().any(is_work) || !self.has_work() {
            return None;
        }
        let starts_container =
            self.arguments.windows(2).any(|pair| pair[0].text.ends_with("docker") && pair[1].text == "run");
        let word = match self.program() {
            Some((tool, word)) if tool.is_like_protoc() => word,
            None if starts_container => {
                self.arguments.iter().find(|it| it.text.contains(&format!("/{}", Tool::protoc().name)))?
            }
            _ => return None,
        };
        Some(word.at.clone())
    }

    /// Returns a run for each `--NAME_out` flag, with the generator's options and output folder.
    pub fn generators(&self) -> Vec<Mention> {
        let mut mentions: Vec<Mention> = Vec::new();
        for (name, value, flag) in self.generator_flags().filter(|(name, ..)| is_plugin_name(name)) {
            let mut mention = self.generator(name, flag);
            // The value may be `OPTIONS:FOLDER`. A single letter before the colon is a Windows drive.
            let (inline, folder) =
                value.rsplit_once(':').filter(|(options, _)| options.len() > 1).unwrap_or(("", value));
            let apart = flags(self.arguments).filter(|(flag, ..)| flag.strip_suffix("_opt") == Some(name));
            let options = [inline].into_iter().chain(apart.map(|(_, options, _)| options));
            mention.invocation.options = options.filter(|it| !it.is_empty()).map(str::to_owned).collect();
            if folder != "." || self.folder.is_some() {
                mention.output = self.repository.resolve_output_folder(flag.at.folder(), &self.relative_to_cd(folder));
            }
            mentions.push(mention);
        }
        mentions
    }

    /// Returns each `--NAME_out` flag as its `NAME`, its value and its word.
    fn generator_flags(&self) -> impl Iterator<Item = (&str, &str, &ExpandedWord)> {
        flags(self.arguments).filter_map(|(flag, value, argument)| Some((generator_of_flag(flag)?, value, argument)))
    }

    /// Identifies the generator behind `--NAME_out`. A `--plugin=protoc-gen-NAME=PATH` flag may show that it is a
    /// different tool.
    fn generator(&self, name: &str, flag: &ExpandedWord) -> Mention {
        let mut mention = Mention::of_plugin(name, flag.at.clone());
        let given = flags(self.arguments).filter(|(flag, ..)| *flag == "plugin").map(|(_, value, _)| value);
        let mut mapped = given.map(|value| value.split_once('=').unwrap_or((value, value)));
        let Some((_, path)) = mapped.find(|(alias, _)| plugin_name(alias) == Some(name)) else { return mention };
        mention.invocation.program = Some(self.relative_to_cd(path));
        let real = plugin_name(path).map_or((Ecosystem::Program, program_name(path)), |real| (Ecosystem::Plugin, real));
        match Tool::known_as(real.0, real.1).first() {
            // A plugin given by path is never a built-in generator of protoc, even if it has the same name.
            Some(tool) if tool.is_built_in() => {
                Mention { tool: ToolId::unknown(name, path), name: String::new(), ..mention }
            }
            Some(_) => {
                Mention { invocation: mention.invocation, ..Mention::new(Role::Run, real.0, real.1, mention.at) }
            }
            None => mention,
        }
    }

    /// Prefixes a relative `path` with the folder that the script has entered with `cd`.
    fn relative_to_cd(&self, path: &str) -> String {
        match self.folder {
            Some(folder) if !path.starts_with(['$', '/']) => format!("{folder}/{path}"),
            _ => path.to_owned(),
        }
    }

    fn looks_like_a_compiler(&self) -> bool {
        self.arguments.iter().any(|it| {
            it.text.to_ascii_lowercase().contains(Tool::protoc().name.as_str())
                || it.text.starts_with("-I")
                || it.text.ends_with(".proto")
        })
    }

    /// Returns the known tool that the command starts and gives work to. Build systems are skipped, since their own
    /// manifests show their use.
    fn program(&self) -> Option<NamedTool<'_>> {
        let is_launcher = |it: &&ExpandedWord| it.text.starts_with('-') || LAUNCHERS.contains(&program_name(&it.text));
        let (tool, word) = known_program(self.arguments.iter().find(|it| !is_launcher(it))?)?;
        if tool.kind != ToolKind::BuildSystem && self.has_work() { Some((tool, word)) } else { None }
    }

    /// Returns the compiler that any word of the command names, as after `find -exec` or `docker run`.
    fn compiler(&self) -> Option<NamedTool<'_>> {
        let words = self.arguments.iter().filter(|it| !it.text.starts_with('-'));
        let compilers = words.filter_map(known_program).filter(|(tool, _)| tool.kind == ToolKind::Compiler);
        // A word that looks like protoc may be just a folder, so any other compiler is preferred.
        compilers.min_by_key(|(tool, _)| *tool == Tool::protoc())
    }

    /// Whether the command has arguments, and is not just asking for `--version` or `--help`.
    fn has_work(&self) -> bool {
        self.arguments.len() > 1
            && !self.arguments.iter().any(|it| matches!(it.text.as_str(), "--version" | "--help" | "-h"))
    }

    /// Returns the arguments that are schemas, or that may expand to schemas, such as `*` and unknown variables.
    fn schema_operands(&self) -> impl Iterator<Item = &str> {
        let is_value = |before: &ExpandedWord| {
            before.text == "-I" || (before.text.starts_with("--") && !before.text.contains('='))
        };
        let may_be_schemas = move |pair: &&[ExpandedWord]| {
            let text = &pair[1].text;
            let is_unknown = text.contains(['$', '*']) || text == "{}";
            !text.starts_with('-') && (text.ends_with(".proto") || (is_unknown && !is_value(&pair[0])))
        };
        self.arguments.windows(2).filter(may_be_schemas).map(|pair| pair[1].text.as_str())
    }

    /// Parses the command as `buf generate`. `None` if it is another command, or gives its template inline.
    fn buf_generate(&self) -> Option<TemplateRun> {
        let start = self.arguments.iter().position(|it| it.text == "generate")?;
        let names_buf = |it: &ExpandedWord| {
            let name = program_name(&it.text).to_ascii_lowercase();
            Tool::shown_by(ToolSign::BufFile).any(|buf| name.split(['@', ':', '_', '-']).any(|part| part == buf.name))
        };
        if !self.arguments[..start].iter().any(names_buf) {
            return None;
        }
        let rest = &self.arguments[start..];
        if flags(rest).any(|(flag, value, _)| flag == "template" && value.starts_with('{')) {
            return None;
        }
        let values = |wanted: &str| -> Vec<String> {
            let values = flags(rest).filter(|(flag, ..)| *flag == wanted);
            values.flat_map(|(_, value, _)| value.split(',')).map(|path| self.relative_to_cd(path)).collect()
        };
        let is_input = |pair: &&[ExpandedWord]| {
            !pair[1].text.starts_with('-') && !BUF_VALUE_FLAGS.contains(&pair[0].text.as_str())
        };
        Some(TemplateRun {
            at: rest[0].at.clone(),
            folder: self.relative_to_cd("."),
            template: values("template").pop().unwrap_or_else(|| self.relative_to_cd(Template::default_name())),
            input: rest.windows(2).find(is_input).map(|pair| self.relative_to_cd(&pair[1].text)),
            paths: values("path"),
            excluded: values("exclude-path"),
        })
    }
}
