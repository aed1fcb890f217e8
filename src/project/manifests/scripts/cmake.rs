//! CMake: protobuf's own functions, custom commands, and the version that is asked for or fetched.

use super::{Script, Word};
use crate::project::manifests::{Evidence, Manifest, Mention, PinnedVersion, Reach, Repository, Role, Unreadable};
use crate::toolchain::{Ecosystem, Tool};

/// The variables in which FindProtobuf and protobuf's package give the compiler.
const COMPILER_VARIABLES: &[&str] = &["Protobuf_PROTOC_EXECUTABLE", "PROTOBUF_PROTOC_EXECUTABLE"];

pub fn read_cmake(manifest: &Manifest, repository: &Repository) -> Result<Evidence, Unreadable> {
    let mut script = Script::new(manifest, repository);
    COMPILER_VARIABLES.iter().for_each(|name| script.variables.set(name, "protoc", manifest.at_line(1)));
    for call in calls(&manifest.text) {
        let [function, arguments @ ..] = &call[..] else { continue };
        match (function.text.to_ascii_lowercase().as_str(), arguments) {
            ("set", [name, values @ ..]) => script.set_list(&name.text, values),
            ("list", [verb, name, values @ ..]) if verb.text == "APPEND" => {
                script.set_list(&format!("{}+", name.text), values);
            }
            ("add_custom_command" | "add_custom_target" | "execute_process", _) => {
                for command in arguments.split(|word| word.text == "COMMAND").skip(1) {
                    let is_end = |it: &Word| matches!(it.text.as_str(), "DEPENDS" | "COMMENT" | "WORKING_DIRECTORY");
                    script.command(command.split(is_end).next().unwrap_or_default());
                }
            }
            ("find_package" | "fetchcontent_declare" | "externalproject_add" | "cpmaddpackage", [name, rest @ ..])
                if name.text.eq_ignore_ascii_case("protobuf") =>
            {
                script.protobuf_version(rest);
            }
            (name, _) => script.generate(name, function, arguments),
        }
    }
    Ok(script.finish())
}

impl Script<'_> {
    fn set_list(&mut self, name: &str, values: &[Word]) {
        let Some(first) = values.first() else { return };
        let texts: Vec<&str> = values.iter().map(|word| word.text.as_str()).take_while(|it| *it != "CACHE").collect();
        self.note_value(&texts.join(" "), first.line);
        self.assign(name, &texts.join(" "), self.manifest.at_line(first.line));
    }

    /// The least version that `find_package` accepts, or the one that is fetched.
    fn protobuf_version(&mut self, words: &[Word]) {
        let arguments = self.expand(words);
        let is_exact = arguments.iter().any(|it| it.text == "EXACT");
        let version = arguments.iter().enumerate().find_map(|(index, it)| {
            let read = if index == 0 && !is_exact { PinnedVersion::floor } else { PinnedVersion::exact };
            let text = it.text.rsplit(['/', '-']).next()?.split("...").next()?;
            read(text, it.version_at.clone())
        });
        if let Some(version) = version {
            let pin = Mention::new(Role::Pin, Ecosystem::Program, "protoc", version.at.clone());
            self.evidence.mentions.push(pin.with_version(Some(version)));
        }
    }

    /// `protobuf_generate`, `protobuf_generate_LANGUAGE`, or a plugin's `PLUGIN_generate_cpp`.
    fn generate(&mut self, name: &str, function: &Word, words: &[Word]) {
        let Some((owner, suffix)) = name.split_once("_generate") else { return };
        let arguments = self.expand(words);
        let language = arguments.windows(2).find(|pair| pair[0].text == "LANGUAGE").map(|pair| pair[1].text.as_str());
        let plugin = match (owner, suffix.strip_prefix('_')) {
            ("protobuf", None) => language.unwrap_or("cpp"),
            ("protobuf", Some(language)) => language,
            (plugin, Some("cpp")) => plugin,
            _ => return,
        };
        if !Tool::known_as(Ecosystem::Plugin, plugin).is_empty() {
            let schemas = arguments.iter().filter(|it| it.text.ends_with(".proto") || it.text.contains('$'));
            self.evidence.mentions.push(Mention {
                reach: Reach::Around(schemas.map(|it| it.text.clone()).collect()),
                fatal_warnings: arguments.iter().find(|it| it.text == "--fatal_warnings").map(|it| it.at.clone()),
                ..Mention::new(Role::Run, Ecosystem::Plugin, plugin, self.manifest.at_line(function.line))
            });
        }
    }
}

/// Each call as its function's name and then its arguments.
fn calls(text: &str) -> Vec<Vec<Word>> {
    let (mut calls, mut call): (Vec<Vec<Word>>, Vec<Word>) = Default::default();
    let (mut rest, mut line, mut depth) = (text, 1, 0_usize);
    while let Some(letter) = rest.chars().next() {
        let length = match letter {
            '#' if rest.starts_with("#[[") => rest.find("]]").map_or(rest.len(), |end| end + 2),
            '#' => rest.find('\n').unwrap_or(rest.len()),
            '(' | ')' => {
                depth = if letter == '(' { depth + 1 } else { depth.saturating_sub(1) };
                calls.extend((depth == 0).then(|| std::mem::take(&mut call)));
                1
            }
            _ if letter.is_whitespace() => letter.len_utf8(),
            _ => {
                let length = word_length(rest);
                call.push(Word { text: rest[..length].replace('"', ""), line });
                length
            }
        };
        line += rest[..length].matches('\n').count();
        rest = &rest[length..];
    }
    calls
}

fn word_length(text: &str) -> usize {
    let (mut is_quoted, mut is_escaped) = (false, false);
    let end = text.find(|letter: char| {
        let is_plain = std::mem::replace(&mut is_escaped, false);
        is_escaped = !is_plain && letter == '\\';
        is_quoted ^= !is_plain && letter == '"';
        !is_plain && !is_quoted && (letter.is_whitespace() || "()#".contains(letter))
    });
    end.unwrap_or(text.len())
}
