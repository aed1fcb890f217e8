//! The commands that run something on schemas: a compiler with `--NAME_out`, `buf generate`, or a tool of its own.

use super::words::{Argument, flags, program_name};
use crate::tools::manifests::{
    Evidence, Invocation, Location, Mention, Repository, Role, Scope, Template, TemplateRun, Unread,
};
use crate::tools::table::{Ecosystem, Sign, Tool, ToolId, ToolKind, is_plugin_name, plugin_name};

/// The `--NAME_out` flags of protoc that are no generators.
const NOT_PLUGINS: &[&str] = &["descriptor_set", "dependency", "edition_defaults"];
/// The starts of the other flags that give protoc something to do.
const OTHER_WORK: &[&str] = &["-o", "--descriptor_set_out", "--decode", "--encode", "--print_free_field_numbers"];
/// Programs that start the one in their arguments.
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

/// The `NAME` of the flag `NAME_out`, unless that is none of a generator. It may hold a variable.
pub fn generator_of_flag(flag: &str) -> Option<&str> {
    flag.strip_suffix("_out").filter(|name| !name.is_empty() && !name.contains(' ') && !NOT_PLUGINS.contains(name))
}

pub struct Command<'a> {
    pub arguments: &'a [Argument],
    /// Where the script has gone with `cd`.
    pub folder: Option<&'a str>,
    pub repository: &'a Repository,
}

/// A tool of the table, and the word that names it.
type Named<'a> = (&'static Tool, &'a Argument);

fn known_program(argument: &Argument) -> Option<Named<'_>> {
    Some((Tool::known_as(Ecosystem::Program, program_name(&argument.text)).first()?, argument))
}

impl Command<'_> {
    pub fn runs(&self) -> Evidence {
        let mut mentions = self.generators();
        let mut evidence = Evidence { template_runs: self.buf_generate().into_iter().collect(), ..Evidence::default() };
        if self.looks_like_a_compiler() {
            let computed = self.generator_flags().filter(|(name, ..)| !is_plugin_name(name));
            evidence.unread.extend(computed.take(1).map(|(.., flag)| Unread::not_understood(flag.at.clone())));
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
        let named: Vec<String> = self.operands().map(|path| self.in_folder(path)).collect();
        let given = schemas.resolve_all(folder, &named);
        let is_one_command = given.is_some();
        let scope = given.map_or_else(|| schemas.around(folder, &named), Scope::of);
        let fatal_warnings = self.arguments.iter().find(|it| it.text == "--fatal_warnings").map(|it| it.at.clone());
        for mut mention in mentions {
            mention.invocation.fatal_warnings.clone_from(&fatal_warnings);
            evidence.mentions.push(Mention { scope: Some(scope.clone()), is_one_command, ..mention });
        }
        evidence
    }

    /// Where it starts a compiler, or an image that holds one, and nothing shows what that is to do.
    pub fn opaque_run(&self) -> Option<Location> {
        let is_work = |it: &Argument| OTHER_WORK.iter().any(|flag| it.text.starts_with(flag));
        if self.generator_flags().next().is_some() || self.arguments.iter().any(is_work) || !self.is_at_work() {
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

    /// The generators that protoc's flags ask for.
    pub fn generators(&self) -> Vec<Mention> {
        let mut mentions: Vec<Mention> = Vec::new();
        for (name, value, flag) in self.generator_flags().filter(|(name, ..)| is_plugin_name(name)) {
            let mut mention = self.generator(name, flag);
            // The options may stand before the folder, and a drive's letter is none.
            let (inline, folder) =
                value.rsplit_once(':').filter(|(options, _)| options.len() > 1).unwrap_or(("", value));
            let apart = flags(self.arguments).filter(|(flag, ..)| flag.strip_suffix("_opt") == Some(name));
            let options = [inline].into_iter().chain(apart.map(|(_, options, _)| options));
            mention.invocation.options = options.filter(|it| !it.is_empty()).map(str::to_owned).collect();
            if folder != "." || self.folder.is_some() {
                mention.output = self.repository.folder_meant(flag.at.folder(), &self.in_folder(folder));
            }
            mentions.push(mention);
        }
        mentions
    }

    fn generator_flags(&self) -> impl Iterator<Item = (&str, &str, &Argument)> {
        flags(self.arguments).filter_map(|(flag, value, argument)| Some((generator_of_flag(flag)?, value, argument)))
    }

    /// The generator behind `--NAME_out`, which `--plugin` may show to be another.
    fn generator(&self, name: &str, flag: &Argument) -> Mention {
        let mut mention = Mention::of_plugin(name, flag.at.clone());
        let given = flags(self.arguments).filter(|(flag, ..)| *flag == "plugin").map(|(_, value, _)| value);
        let mut mapped = given.map(|value| value.split_once('=').unwrap_or((value, value)));
        let Some((_, path)) = mapped.find(|(alias, _)| plugin_name(alias) == Some(name)) else { return mention };
        mention.invocation.program = Some(self.in_folder(path));
        let real = plugin_name(path).map_or((Ecosystem::Program, program_name(path)), |real| (Ecosystem::Plugin, real));
        match Tool::known_as(real.0, real.1).first() {
            // A program is never the generator that is built into protoc, whatever it is called.
            Some(tool) if tool.is_built_in() => {
                Mention { tool: ToolId::unknown(name, path), name: String::new(), ..mention }
            }
            Some(_) => {
                Mention { invocation: mention.invocation, ..Mention::new(Role::Run, real.0, real.1, mention.at) }
            }
            None => mention,
        }
    }

    fn in_folder(&self, path: &str) -> String {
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

    /// The tool that it starts to do some work. A build system shows in its own files.
    fn program(&self) -> Option<Named<'_>> {
        let is_launcher = |it: &&Argument| it.text.starts_with('-') || LAUNCHERS.contains(&program_name(&it.text));
        let (tool, word) = known_program(self.arguments.iter().find(|it| !is_launcher(it))?)?;
        if tool.kind != ToolKind::BuildSystem && self.is_at_work() { Some((tool, word)) } else { None }
    }

    /// The compiler anywhere in it, as after `find -exec` or `docker run`.
    fn compiler(&self) -> Option<Named<'_>> {
        let words = self.arguments.iter().filter(|it| !it.text.starts_with('-'));
        let compilers = words.filter_map(known_program).filter(|(tool, _)| tool.kind == ToolKind::Compiler);
        // A folder may be called like protoc too, so any other compiler is more telling.
        compilers.min_by_key(|(tool, _)| *tool == Tool::protoc())
    }

    /// Whether a program is given something to do, and not just asked about itself.
    fn is_at_work(&self) -> bool {
        self.arguments.len() > 1
            && !self.arguments.iter().any(|it| matches!(it.text.as_str(), "--version" | "--help" | "-h"))
    }

    /// The words that are schemas, or may stand for some.
    fn operands(&self) -> impl Iterator<Item = &str> {
        let is_value =
            |before: &Argument| before.text == "-I" || (before.text.starts_with("--") && !before.text.contains('='));
        let may_be_schemas = move |pair: &&[Argument]| {
            let text = &pair[1].text;
            let is_unknown = text.contains(['$', '*']) || text == "{}";
            !text.starts_with('-') && (text.ends_with(".proto") || (is_unknown && !is_value(&pair[0])))
        };
        self.arguments.windows(2).filter(may_be_schemas).map(|pair| pair[1].text.as_str())
    }

    fn buf_generate(&self) -> Option<TemplateRun> {
        let start = self.arguments.iter().position(|it| it.text == "generate")?;
        let names_buf = |it: &Argument| {
            let name = program_name(&it.text).to_ascii_lowercase();
            Tool::shown_by(Sign::BufFile).any(|buf| name.split(['@', ':', '_', '-']).any(|part| part == buf.name))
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
            values.flat_map(|(_, value, _)| value.split(',')).map(|path| self.in_folder(path)).collect()
        };
        let is_input =
            |pair: &&[Argument]| !pair[1].text.starts_with('-') && !BUF_VALUE_FLAGS.contains(&pair[0].text.as_str());
        Some(TemplateRun {
            at: rest[0].at.clone(),
            folder: self.in_folder("."),
            template: values("template").pop().unwrap_or_else(|| self.in_folder(Template::default_name())),
            input: rest.windows(2).find(is_input).map(|pair| self.in_folder(&pair[1].text)),
            paths: values("path"),
            excluded: values("exclude-path"),
        })
    }
}
