//! A `buf.gen.yaml`, taken apart so that each of its local plugins can be run into a folder of the proof's choosing.

use std::path::{Path, PathBuf};

use serde_json::{Map, Value};

use super::compilers::Compilers;
use super::generator::{Generator, Launch, is_part_of_protoc, short_name};
use crate::disk::paths;
use crate::external::find_program;
use crate::finding::Finding;
use crate::project::yaml::read_yaml;
use crate::toolchain::{Ecosystem, Tool};

pub struct Template {
    pub path: PathBuf,
    /// Where buf would be run.
    pub working_folder: PathBuf,
    /// All but its plugins, its inputs and `clean`.
    pub settings: Map<String, Value>,
    plugins: Vec<Map<String, Value>>,
    /// Those that are on this disk; if there are none, one that covers everything.
    pub inputs: Vec<Input>,
}

/// Its paths are absolute.
#[derive(Default)]
pub struct Input {
    root: PathBuf,
    pub paths: Vec<PathBuf>,
    pub excluded_paths: Vec<PathBuf>,
    pub types: Vec<String>,
    pub excluded_types: Vec<String>,
}

impl Input {
    fn read(entry: &Value, folder: &Path) -> Option<Self> {
        let below = |key: &str| words(&entry[key]).into_iter().map(|path| paths::absolute(&folder.join(path)));
        let root = match entry["include_package_files"] == true {
            true => below("proto_file").next()?.with_file_name(""),
            false => below("directory").chain(below("proto_file")).next()?,
        };
        Some(Self {
            root,
            paths: below("paths").collect(),
            excluded_paths: below("exclude_paths").collect(),
            types: words(&entry["types"]),
            excluded_types: words(&entry["exclude_types"]),
        })
    }

    pub fn covers(&self, file: &Path) -> bool {
        let is_in = |paths: &[PathBuf]| paths.iter().any(|path| file.starts_with(path));
        file.starts_with(&self.root) && (self.paths.is_empty() || is_in(&self.paths)) && !is_in(&self.excluded_paths)
    }
}

/// What buf lets one write as one value or as a list.
fn words(value: &Value) -> Vec<String> {
    match value {
        Value::Null => Vec::new(),
        Value::Array(values) => values.iter().flat_map(words).collect(),
        Value::String(word) => vec![word.clone()],
        other => vec![other.to_string()],
    }
}

/// The words of the first of `keys` that `entry` has.
fn first_of(entry: &Map<String, Value>, keys: &[&str]) -> Vec<String> {
    keys.iter().filter_map(|key| entry.get(*key)).map(words).find(|found| !found.is_empty()).unwrap_or_default()
}

impl Template {
    /// `repository` is the top of the repository that it is in.
    pub fn read(path: &Path, repository: Option<&Path>) -> Result<Self, Finding> {
        let mut settings: Map<String, Value> = read_yaml(path)?;
        let mut take = |key: &str| if let Some(Value::Array(list)) = settings.remove(key) { list } else { Vec::new() };
        let (plugins, inputs, _clean) = (take("plugins"), take("inputs"), take("clean"));
        let plugins: Vec<Map<String, Value>> = plugins.iter().filter_map(Value::as_object).cloned().collect();

        // A template's paths start from where buf is run, which for one in a subfolder is often further up.
        let commands = plugins.iter().flat_map(|entry| first_of(entry, &["local", "path", "protoc_path"]));
        let roots = inputs.iter().flat_map(|entry| [words(&entry["directory"]), words(&entry["proto_file"])].concat());
        let named: Vec<String> = commands.chain(roots).collect();
        let own = path.parent().unwrap_or(path);
        let folders: Vec<&Path> = own.ancestors().take_while(|it| it.starts_with(repository.unwrap_or(own))).collect();
        let found_from = |folder: &&Path| named.iter().filter(|word| folder.join(word).exists()).count();
        let working_folder = folders.into_iter().rev().max_by_key(found_from).unwrap_or(own).to_owned();

        let mut inputs: Vec<Input> = inputs.iter().filter_map(|entry| Input::read(entry, &working_folder)).collect();
        if inputs.is_empty() {
            inputs.push(Input::default());
        }
        Ok(Self { path: path.to_owned(), working_folder, settings, plugins, inputs })
    }

    /// Whether code is generated for some types only. buf then has to be given every file that may hold one.
    pub fn filters_types(&self, input: &Input) -> bool {
        let has_filter = |entry: &Map<String, Value>| !first_of(entry, &["types", "exclude_types"]).is_empty();
        let filters_input = !input.types.is_empty() || !input.excluded_types.is_empty();
        filters_input || has_filter(&self.settings) || self.plugins.iter().any(has_filter)
    }

    /// `names_protoc` is whether the user has named a protoc, which replaces any that the template names.
    pub fn generators(&self, compilers: &Compilers, names_protoc: bool) -> Vec<Generator> {
        let generator = |entry: &Map<String, Value>| Generator {
            template: Some(self.path.clone()),
            options: first_of(entry, &["opt"]),
            ..self.generator(entry.clone(), compilers, names_protoc)
        };
        let alone: Vec<Generator> = self.plugins.iter().map(generator).collect();
        let with_forerunners = |(place, generator): (usize, &Generator)| {
            let forerunners = alone[..place].iter().filter(|it| it.out().is_some() && it.out() == generator.out());
            Generator { forerunners: forerunners.cloned().collect(), ..generator.clone() }
        };
        alone.iter().enumerate().map(with_forerunners).collect()
    }

    fn generator(&self, mut entry: Map<String, Value>, compilers: &Compilers, names_protoc: bool) -> Generator {
        let named = first_of(&entry, &["remote", "protoc_builtin", "plugin", "name"]).concat();
        let mut command = first_of(&entry, &["local", "path"]);
        if entry.contains_key("remote") || (command.is_empty() && named.contains('/')) {
            let without_host = named.split_once('/').map_or(named.as_str(), |(_, rest)| rest);
            let launch = Launch::Never("it is a remote plugin, and a proof sends nothing anywhere".to_owned());
            return Generator {
                name: named.clone(),
                ..Generator::new(without_host.split(':').next().unwrap_or_default(), launch)
            };
        }
        let name = match command.iter().find(|word| word.contains("protoc-gen-")) {
            Some(program) => short_name(program),
            None if named.is_empty() => short_name(script_of(&command)),
            None => named,
        };
        let find = |program: &str| find_program(Path::new(program), &self.working_folder);
        let generator = |launch: Launch| Generator::new(&name, launch);
        if command.is_empty() {
            command = first_of(&entry, &["protoc_path"]);
            let plugin = format!("protoc-gen-{name}");
            let may_be_built_in =
                is_part_of_protoc(&Tool::known_as(Ecosystem::Plugin, &name)) && find(&plugin).is_none();
            let is_built_in = entry.contains_key("protoc_builtin") || !command.is_empty() || may_be_built_in;
            if !is_built_in {
                command = vec![plugin];
            } else if command.is_empty() || names_protoc {
                command = match compilers.protoc() {
                    Ok(protoc) => vec![protoc.path.display().to_string()],
                    Err(reason) => return generator(Launch::Never(reason)),
                };
                // The oldest format has no such key.
                if self.settings.get("version").is_some_and(|version| version != "v1beta1") {
                    entry.insert("protoc_path".to_owned(), command[0].clone().into());
                }
            }
        }
        generator(match find(&command[0]) {
            Some(_) => Launch::Entry { entry, command: command.join(" ") },
            None => Launch::Never(format!("{} is not installed", command[0])),
        })
    }
}

/// The word of a command such as `python -u tools/list.py` that tells it from others.
fn script_of(command: &[String]) -> &str {
    let is_path = |word: &&String| !word.starts_with('-') && word.contains(['.', '/']) && !short_name(word).is_empty();
    command.iter().skip(1).find(is_path).or(command.first()).map_or("", String::as_str)
}
