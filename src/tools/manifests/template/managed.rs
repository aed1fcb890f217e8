//! What managed mode sets in place of a file's Java options.

use std::path::{Path, PathBuf};

use serde_json::Value;

use crate::engine::features::ManagedJava;
use crate::tools::manifests::manifest::Location;
use crate::tools::yaml;

const MULTIPLE_FILES: &str = "java_multiple_files";
const OUTER_CLASSNAME: &str = "java_outer_classname";
const STRING_CHECK_UTF8: &str = "java_string_check_utf8";

#[derive(Debug)]
pub struct Managed {
    pub at: Location,
    disables: Vec<Rule>,
    /// The last that fits counts.
    overrides: Vec<(Rule, bool)>,
}

/// A file option for some files. A part that is missing fits all.
#[derive(Debug, Default)]
struct Rule {
    option: Option<String>,
    /// An import path, or a folder of them.
    path: Option<PathBuf>,
    /// The root of a module.
    module: Option<PathBuf>,
}

impl Rule {
    /// `None` for a rule about fields, or about a module that is not in the repository.
    fn read(entry: &Value, modules: &[(String, PathBuf)]) -> Option<Self> {
        let module = match entry["module"].as_str() {
            Some(wanted) => Some(modules.iter().find(|(name, _)| name == wanted)?.1.clone()),
            None => None,
        };
        let option = entry["file_option"].as_str().map(str::to_ascii_lowercase);
        let path = entry["path"].as_str().filter(|path| *path != ".").map(PathBuf::from);
        entry["field_option"].is_null().then_some(Self { option, path, module })
    }

    fn fits(&self, option: &str, file: &Path, import_path: &str) -> bool {
        self.option.as_ref().is_none_or(|it| it == option)
            && self.path.as_ref().is_none_or(|it| Path::new(import_path).starts_with(it))
            && self.module.as_ref().is_none_or(|it| file.starts_with(it))
    }
}

/// A boolean, or one of the spellings that version 1 takes in its overrides by file.
fn boolean(value: &Value) -> Option<bool> {
    match value.to_string().trim_matches('"') {
        "true" | "True" | "TRUE" | "t" | "T" | "1" => Some(true),
        "false" | "False" | "FALSE" | "f" | "F" | "0" => Some(false),
        _ => yaml::boolean(value),
    }
}

impl Managed {
    /// Reads a template's `managed` key, and the `options` that go with it in v1beta1. `None` unless it is enabled.
    pub(super) fn read(
        managed: &Value,
        options: &Value,
        at: Location,
        modules: impl FnOnce() -> Vec<(String, PathBuf)>,
    ) -> Option<Self> {
        if yaml::boolean(managed).or(yaml::boolean(&managed["enabled"])) != Some(true) {
            return None;
        }
        let modules = modules();
        let listed = |key: &str| managed[key].as_array().into_iter().flatten();
        let rule = |option: &str, path: Option<&String>| Rule {
            option: Some(option.to_ascii_lowercase()),
            path: path.map(PathBuf::from),
            module: None,
        };
        let mut overrides: Vec<(Rule, bool)> = Vec::new();
        for (owner, option) in [(options, MULTIPLE_FILES), (managed, MULTIPLE_FILES), (managed, STRING_CHECK_UTF8)] {
            overrides.extend(boolean(&owner[option]).map(|value| (rule(option, None), value)));
        }
        for (option, by_path) in managed["override"].as_object().into_iter().flatten() {
            let mut by_path: Vec<(&String, &Value)> = by_path.as_object().into_iter().flatten().collect();
            by_path.sort_by_key(|(path, _)| *path);
            overrides.extend(by_path.iter().filter_map(|(path, it)| Some((rule(option, Some(path)), boolean(it)?))));
        }
        overrides.extend(listed("override").filter_map(|it| Rule::read(it, &modules).zip(boolean(&it["value"]))));
        Some(Self { at, disables: listed("disable").filter_map(|it| Rule::read(it, &modules)).collect(), overrides })
    }

    pub fn java(&self, file: &Path, import_path: &str) -> ManagedJava {
        let is_managed = |option: &str| !self.disables.iter().any(|rule| rule.fits(option, file, import_path));
        let value = |option: &str, default: bool| {
            let set = self.overrides.iter().rfind(|(rule, _)| rule.fits(option, file, import_path));
            is_managed(option).then(|| set.map_or(default, |(_, value)| *value))
        };
        ManagedJava {
            multiple_files: value(MULTIPLE_FILES, true),
            names_outer_class: is_managed(OUTER_CLASSNAME),
            string_check_utf8: value(STRING_CHECK_UTF8, false),
        }
    }
}
