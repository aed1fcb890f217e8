//! The commands that run something on schemas: a compiler with `--NAME_out`, `buf generate`, or a tool of its own.

use super::Argument;
use crate::project::manifests::{Evidence, Mention, Reach, Role, TemplateRun};
use crate::toolchain::{Ecosystem, Tool, ToolKind};

/// The `--NAME_out` flags of protoc that are no generators.
const NOT_PLUGINS: &[&str] = &["descriptor_set", "dependency", "edition_defaults"];
/// Programs that start the one in their arguments.
const LAUNCHERS: &[&str] = &[
    "npx", "pnpm", "yarn", "bunx", "exec", "dlx", "python", "python3", "uv", "uvx", "poetry", "run", "sudo", "env",
    "time", "xargs", "go", "tool", "call", "dotnet",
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

/// `folder` is where the script has gone with `cd`.
pub fn read(command: &[Argument], folder: Option<&str>) -> Evidence {
    let program = program(command);
    let in_folder = |path: &str| match folder {
        Some(folder) if !path.starts_with(['$', '/']) => format!("{folder}/{path}"),
        _ => path.to_owned(),
    };
    let mut mentions = of_flags(command);
    let is_compiler = |it: &Argument| {
        it.text.to_ascii_lowercase().contains("protoc") || it.text.starts_with("-I") || it.text.ends_with(".proto")
    };
    if !command.iter().any(is_compiler) {
        mentions.retain(|it| !Tool::known_as(Ecosystem::Plugin, &it.name).is_empty());
    }
    let compiler = compiler(command).filter(|_| !mentions.is_empty());
    let buf_run = buf_generate(command, &in_folder);
    let mut evidence = Evidence { template_runs: buf_run.into_iter().collect(), ..Evidence::default() };
    mentions.iter_mut().for_each(|mention| mention.compiler = compiler.map(|(name, _)| name.to_owned()));
    let tool = compiler.or(program.filter(|_| is_at_work(command)));
    mentions.extend(tool.map(|(name, it)| Mention::new(Role::Run, Ecosystem::Program, name, it.at.clone())));
    let fatal_warnings = command.iter().find(|it| it.text == "--fatal_warnings").map(|it| it.at.clone());
    let schemas: Vec<String> = operands(command).map(in_folder).collect();
    let complete =
        |it: Mention| Mention { reach: Reach::Around(schemas.clone()), fatal_warnings: fatal_warnings.clone(), ..it };
    evidence.mentions.extend(mentions.into_iter().map(complete));
    evidence
}

/// The name that the table may know a word by: that of the file, or of the variable that holds its path.
fn program_name(word: &str) -> &str {
    match word.strip_prefix("${") {
        Some(variable) if !word.contains('/') => variable.trim_end_matches('}').trim_end_matches("_BIN"),
        _ => word.rsplit('/').next().unwrap_or(word).trim_end_matches(".exe"),
    }
}

fn known_program(argument: &Argument) -> Option<(&str, &Argument, ToolKind)> {
    let name = program_name(&argument.text);
    Some((name, argument, Tool::known_as(Ecosystem::Program, name).first()?.kind))
}

/// The tool that `command` starts. A build system shows in its own files.
fn program(command: &[Argument]) -> Option<(&str, &Argument)> {
    let is_launcher = |it: &&Argument| it.text.starts_with('-') || LAUNCHERS.contains(&program_name(&it.text));
    let (name, argument, kind) = known_program(command.iter().find(|it| !is_launcher(it))?)?;
    (kind != ToolKind::BuildSystem).then_some((name, argument))
}

/// The compiler anywhere in `command`, as after `find -exec` or `docker run`.
fn compiler(command: &[Argument]) -> Option<(&str, &Argument)> {
    let mut programs = command.iter().filter(|it| !it.text.starts_with('-')).filter_map(known_program);
    programs.find(|(.., kind)| *kind == ToolKind::Compiler).map(|(name, argument, _)| (name, argument))
}

/// Whether a program is given something to do, and not just asked about itself.
fn is_at_work(command: &[Argument]) -> bool {
    command.len() > 1 && !command.iter().any(|it| matches!(it.text.as_str(), "--version" | "--help" | "-h"))
}

/// The words that are schemas, or may stand for some.
fn operands(command: &[Argument]) -> impl Iterator<Item = &str> {
    let is_value =
        |before: &Argument| before.text == "-I" || (before.text.starts_with("--") && !before.text.contains('='));
    let may_be_schemas = move |pair: &&[Argument]| {
        let text = &pair[1].text;
        let is_unknown = text.contains(['$', '*']) || text == "{}";
        !text.starts_with('-') && (text.ends_with(".proto") || (is_unknown && !is_value(&pair[0])))
    };
    command.windows(2).filter(may_be_schemas).map(|pair| pair[1].text.as_str())
}

/// Each `--flag=value` or `--flag value`, without its dashes.
fn flags(command: &[Argument]) -> impl Iterator<Item = (&str, &str, &Argument)> {
    command.iter().enumerate().filter_map(|(index, argument)| {
        let flag = argument.text.strip_prefix("--")?;
        let next = || command.get(index + 1).map_or("", |it| it.text.as_str());
        let (name, value) = flag.split_once('=').unwrap_or_else(|| (flag, next()));
        Some((name, value, argument))
    })
}

/// The plugins that protoc's flags ask for.
pub fn of_flags(command: &[Argument]) -> Vec<Mention> {
    let is_plugin = |name: &&str| !NOT_PLUGINS.contains(name) && !name.is_empty() && !name.contains(['$', ' ']);
    let plugins = flags(command).filter_map(|(flag, value, argument)| {
        let name = flag.strip_suffix("_out").filter(is_plugin)?;
        let mut mention = real_plugin(name, command, argument);
        mention.go_options.add(value.rsplit_once(':').map_or("", |(options, _)| options));
        let options = flags(command).filter(|(flag, ..)| flag.strip_suffix("_opt") == Some(name));
        options.for_each(|(_, options, _)| mention.go_options.add(options));
        Some(mention)
    });
    plugins.collect()
}

/// The plugin behind `--NAME_out`, which `--plugin=protoc-gen-NAME=PATH` may show to be another.
fn real_plugin(name: &str, command: &[Argument], flag: &Argument) -> Mention {
    let mapped =
        flags(command).filter(|(flag, ..)| *flag == "plugin").filter_map(|(_, value, _)| value.split_once('='));
    let path = mapped.filter(|(alias, _)| Mention::plugin_in(alias) == Some(name)).map(|(_, path)| path).next();
    let program = path.map(|path| program_name(path.trim_end_matches(".cmd"))).unwrap_or_default();
    let candidates =
        [(Ecosystem::Plugin, Mention::plugin_in(program).unwrap_or_default()), (Ecosystem::Program, program)];
    let known = candidates.into_iter().find(|(ecosystem, name)| !Tool::known_as(*ecosystem, name).is_empty());
    let (ecosystem, name) = known.unwrap_or((Ecosystem::Plugin, name));
    Mention::new(Role::Run, ecosystem, name, flag.at.clone())
}

fn buf_generate(command: &[Argument], in_folder: &impl Fn(&str) -> String) -> Option<TemplateRun> {
    let is_buf = |it: &Argument| it.text.to_ascii_lowercase().contains("buf");
    let start = command.iter().position(|it| it.text == "generate").filter(|&it| command[..it].iter().any(is_buf))?;
    let rest = &command[start..];
    let values = |wanted: &str| -> Vec<String> {
        let values = flags(rest).filter(|(flag, ..)| *flag == wanted);
        values.flat_map(|(_, value, _)| value.split(',')).map(in_folder).collect()
    };
    let is_input =
        |pair: &&[Argument]| !pair[1].text.starts_with('-') && !BUF_VALUE_FLAGS.contains(&pair[0].text.as_str());
    let input = rest.windows(2).find(is_input).map(|pair| in_folder(&pair[1].text));
    Some(TemplateRun {
        at: command[start].at.clone(),
        folder: in_folder("."),
        template: values("template").pop().unwrap_or_else(|| in_folder("buf.gen.yaml")),
        input,
        paths: values("path"),
        excluded: values("exclude-path"),
    })
}
