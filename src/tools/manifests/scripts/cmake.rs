//! Reads CMake files: calls of protobuf's CMake functions, custom commands, and the version of protobuf that is
//! required or fetched.

use super::script::Script;
use super::words::ShellWord;
use crate::tools::manifests::{BuildFacts, Manifest, Mention, RepositoryFiles, Role, UnreadLocation, VersionSpec};
use crate::tools::table::{Ecosystem, Tool, ToolSign, plugin_name};

/// The CMake variables in which FindProtobuf and protobuf's own package store the path of protoc.
const COMPILER_VARIABLES: &[&str] = &["Protobuf_PROTOC_EXECUTABLE", "PROTOBUF_PROTOC_EXECUTABLE"];

pub fn read_cmake(manifest: &Manifest, repository: &RepositoryFiles) -> Result<BuildFacts, UnreadLocation> {
    let mut script = Script::new(manifest, repository);
    COMPILER_VARIABLES.iter().for_each(|name| script.variables.set(name, &Tool::protoc().name, manifest.at_line(1)));
    for call in split_calls(&manifest.text) {
        let [function, arguments @ ..] = &call[..] else { continue };
        match (function.text.to_ascii_lowercase().as_str(), arguments) {
            ("if", _) => script.condition_depth += 1,
            ("endif", _) => script.condition_depth = script.condition_depth.saturating_sub(1),
            ("set", [name, values @ ..]) => script.set_list(&name.text, values),
            ("list", [verb, name, values @ ..]) if verb.text == "APPEND" => {
                script.set_list(&format!("{}+", name.text), values);
            }
            ("add_custom_command" | "add_custom_target" | "execute_process", _) => {
                for command in arguments.split(|word| word.text == "COMMAND").skip(1) {
                    let is_end =
                        |it: &ShellWord| matches!(it.text.as_str(), "DEPENDS" | "COMMENT" | "WORKING_DIRECTORY");
                    script.read_command(command.split(is_end).next().unwrap_or_default());
                }
            }
            ("find_package" | "fetchcontent_declare" | "externalproject_add" | "cpmaddpackage", [name, rest @ ..])
                if Tool::known_as(Ecosystem::System, &name.text) == [Tool::protoc()] =>
            {
                script.protobuf_version(rest);
            }
            (name, _) => script.read_generate_call(name, function, arguments),
        }
    }
    Ok(script.finish())
}

impl Script<'_> {
    /// Handles `set(name values..)`, or `list(APPEND ..)` if `name` ends in `+`.
    fn set_list(&mut self, name: &str, values: &[ShellWord]) {
        let Some(first) = values.first() else { return };
        let texts: Vec<&str> = values.iter().map(|word| word.text.as_str()).take_while(|it| *it != "CACHE").collect();
        self.scan_value(&texts.join(" "), first.line);
        // A `CACHE` variable is only a default.
        if texts.len() == values.len() || !self.variables.has(name) {
            self.assign(name, &texts.join(" "), self.manifest.at_line(first.line));
        }
    }

    /// Records the lowest version of protobuf that a `find_package` call accepts, or the version that a call fetches.
    fn protobuf_version(&mut self, words: &[ShellWord]) {
        let arguments = self.expand(words);
        let is_exact = arguments.iter().any(|it| it.text == "EXACT");
        let version = arguments.iter().enumerate().find_map(|(index, it)| {
            let text = it.text.rsplit(['/', '-']).next()?.split("...").next()?;
            let version = VersionSpec::plain(text, it.version_at.clone())?;
            Some(if index == 0 && !is_exact { version.or_later() } else { version })
        });
        if let Some(at) = version.as_ref().and_then(VersionSpec::at) {
            let protoc = Mention::of_tool(Role::Version, Tool::protoc(), at.clone());
            self.evidence.mentions.push(protoc.with_version(version));
        }
    }

    /// Records the generator of a call of `protobuf_generate`, `protobuf_generate_LANGUAGE` or `PLUGIN_generate_cpp`.
    /// Ignores other functions.
    fn read_generate_call(&mut self, name: &str, function: &ShellWord, words: &[ShellWord]) {
        let Some((owner, suffix)) = name.split_once("_generate") else { return };
        let arguments = self.expand(words);
        let value = |key: &str| arguments.windows(2).find(|pair| pair[0].text == key).map(|pair| pair[1].text.as_str());
        let at = self.manifest.at_line(function.line);
        // `PLUGIN protoc-gen-NAME=PATH` shows which program `LANGUAGE NAME` runs.
        let program =
            value("PLUGIN").and_then(|it| it.rsplit(['=', ':', '/']).next()).map(|it| it.trim_end_matches('>'));
        let mentions: Vec<Mention> = match (owner, suffix.strip_prefix('_').or(value("LANGUAGE")), program) {
            ("protobuf", _, Some(program)) if Mention::is_tool(Ecosystem::Program, program) => {
                match plugin_name(program) {
                    Some(plugin) => vec![Mention::of_plugin(plugin, at)],
                    None => vec![Mention::new(Role::Run, Ecosystem::Program, program, at)],
                }
            }
            ("protobuf", None, _) => Mention::of_sign(ToolSign::CmakeFunction, &at).collect(),
            ("protobuf", Some(language), _) if language.contains('$') => {
                return self.evidence.unread.push(UnreadLocation::not_understood(at));
            }
            ("protobuf", Some(language), _) if suffix.is_empty() => vec![Mention::of_plugin(language, at)],
            ("protobuf", Some(plugin), _) | (plugin, Some("cpp"), _)
                if !Tool::known_as(Ecosystem::Plugin, plugin).is_empty() =>
            {
                vec![Mention::of_plugin(plugin, at)]
            }
            _ => return,
        };
        let named = arguments.iter().filter(|it| it.text.ends_with(".proto") || it.text.contains('$'));
        let scope = self
            .repository
            .schemas
            .scope_of_manifest(self.manifest.folder(), &Vec::from_iter(named.map(|it| it.text.clone())));
        for mut mention in mentions {
            mention.invocation.fatal_warnings =
                arguments.iter().find(|it| it.text == "--fatal_warnings").map(|it| it.at.clone());
            self.evidence.mentions.push(Mention { scope: Some(scope.clone()), ..mention });
        }
    }
}

/// Splits CMake source into calls. Each is the function's name followed by its arguments.
fn split_calls(text: &str) -> Vec<Vec<ShellWord>> {
    let (mut calls, mut call): (Vec<Vec<ShellWord>>, Vec<ShellWord>) = Default::default();
    let (mut rest, mut line, mut depth) = (text, 1, 0_usize);
    while let Some(letter) = rest.chars().next() {
        let length = match letter {
            '#' if rest.starts_with("#[[") => rest.find("]]").map_or(rest.len(), |end| end + 2),
            '#' => rest.find('\n').unwrap_or(rest.len()),
            '(' | ')' => {
                depth = if letter == '(' { depth + 1 } else { depth.saturating_sub(1) };
                if depth == 0 {
                    calls.push(std::mem::take(&mut call));
                }
                1
            }
            _ if letter.is_whitespace() => letter.len_utf8(),
            _ => {
                let length = word_length(rest);
                call.push(ShellWord { text: rest[..length].replace('"', ""), line });
                length
            }
        };
        line += rest[..length].matches('\n').count();
        rest = &rest[length..];
    }
    calls
}

/// Returns the length of the CMake argument at the start of `text`, which may have quoted parts.
fn word_length(text: &str) -> usize {
    let mut is_quoted = false;
    let mut letters = text.char_indices();
    while let Some((offset, letter)) = letters.next() {
        match letter {
            '\\' => drop(letters.next()),
            '"' => is_quoted = !is_quoted,
            _ if !is_quoted && (letter.is_whitespace() || "()#".contains(letter)) => return offset,
            _ => {}
        }
    }
    text.len()
}
