//! What `buf.gen.yaml` says about the code that is generated.

use std::collections::BTreeSet;
use std::path::PathBuf;

use serde::Deserialize;
use serde_json::Value;

use super::buf::read_yaml;
use super::paths;
use crate::diagnostic::{Code, Diagnostic};
use crate::features::{GoApi, Language};
use crate::finding::Finding;
use crate::syntax::Edition;
use crate::words::join;

#[derive(Default, Deserialize)]
#[serde(default)]
struct Template {
    managed: Value,
    plugins: Option<Vec<Value>>,
}

#[derive(Clone, Debug)]
struct Plugin {
    template: String,
    /// As written, such as `buf.build/protocolbuffers/go:v1.34.2`.
    written: String,
    /// The words of its name, without its host, version and `protoc-gen-`.
    words: Vec<String>,
    version: Option<Vec<u32>>,
}

/// The templates in a folder and above it. Any of them may be run on the files below.
#[derive(Clone, Debug, Default)]
pub struct Generators {
    templates: Vec<String>,
    /// `None` if no plugin's language is known.
    pub languages: Option<BTreeSet<Language>>,
    pub go_api: Option<GoApi>,
    managed: Vec<String>,
    plugins: Vec<Plugin>,
}

impl Plugin {
    fn new(template: &str, entry: &Value) -> Option<Self> {
        let written =
            ["remote", "protoc_builtin", "local", "plugin", "name"].iter().find_map(|key| match &entry[key] {
                Value::Array(command) => command.iter().filter_map(Value::as_str).rfind(|word| !word.starts_with('-')),
                other => other.as_str(),
            })?;
        let (name, version) =
            written.split_once([':', '@']).filter(|(name, _)| !name.is_empty()).unwrap_or((written, ""));
        let parts: Vec<&str> = name.split(['/', '\\']).collect();
        // A remote plugin is named by its owner too, as in `grpc/go`.
        let own = parts[parts.len().saturating_sub(if parts[0].contains("buf.") { 2 } else { 1 })..].join("-");
        let words = own
            .split(['-', '_', '.'])
            .filter(|word| !matches!(*word, "protoc" | "gen" | "protocolbuffers"))
            .map(str::to_owned);
        let version =
            version.strip_prefix('v').and_then(|numbers| numbers.split('.').map(|it| it.parse().ok()).collect());
        Some(Self { template: template.to_owned(), written: written.to_owned(), words: words.collect(), version })
    }

    fn has(&self, word: &str) -> bool {
        self.words.iter().any(|found| found == word)
    }

    fn language(&self) -> Option<Language> {
        let implied =
            [("gateway", Language::Go), ("twirp", Language::Go), ("gogo", Language::Go), ("gogofaster", Language::Go)];
        let named = self.words.iter().rev().find_map(|word| Language::recognise(word));
        named.or_else(|| implied.into_iter().find(|(word, _)| self.has(word)).map(|(_, language)| language))
    }

    /// Whether it is known not to accept `edition`. docs/migrating.md lists these.
    fn rejects(&self, edition: Edition) -> bool {
        let is_before = |first: &[u32]| self.version.as_deref().is_some_and(|version| version < first);
        let no_editions = ["prost", "wire", "validate", "gogo", "gogofaster"].iter().any(|word| self.has(word))
            || self.words == ["c"];
        let is_builtin = self.written.contains("/protocolbuffers/") && !self.has("js");
        match edition {
            _ if edition.is_legacy() => false,
            Edition::E2023 if self.words == ["go"] => is_before(&[1, 34]),
            Edition::E2024 if self.words == ["go"] => is_before(&[1, 36, 9]),
            _ if self.words == ["go"] => true,
            _ => no_editions || (is_builtin && is_before(edition.first_protoc().as_slice())),
        }
    }
}

impl Generators {
    pub fn with_templates(mut self, paths: &[PathBuf]) -> Result<Self, Finding> {
        for path in paths {
            let (name, template) = (paths::shown(path), read_yaml::<Template>(path)?);
            for entry in template.plugins.iter().flatten() {
                let options = entry["opt"].to_string();
                let level =
                    options.split_once("default_api_level=").and_then(|(_, rest)| rest.split([',', '"']).next());
                self.go_api = level.and_then(GoApi::recognise).or(self.go_api);
                self.plugins.extend(Plugin::new(&name, entry));
            }
            self.managed.extend((template.managed["enabled"] == true).then(|| name.clone()));
            self.templates.push(name);
        }
        self.languages = Some(self.plugins.iter().filter_map(Plugin::language).collect())
            .filter(|found: &BTreeSet<Language>| !found.is_empty());
        Ok(self)
    }

    /// Says which languages were read from the templates.
    pub fn assumption(&self) -> Option<Diagnostic> {
        let mut message =
            format!("assuming the languages {} from {}", join(self.languages.as_ref()?), join(&self.templates));
        let unknown: Vec<&String> =
            self.plugins.iter().filter(|it| it.language().is_none()).map(|it| &it.written).collect();
        if !unknown.is_empty() {
            message += &format!(", and none for {}", join(unknown));
        }
        Some(Diagnostic::note(Code::Assumed, message + "; `--lang` overrides this"))
    }

    /// What could go wrong in generating code once the files are at `edition`.
    pub fn warnings(&self, edition: Edition) -> Vec<Finding> {
        let managed = self.managed.iter().map(|template| {
            let message = "managed mode overrides file options such as `java_multiple_files` and `java_outer_classname`, which protolift cannot see";
            let remedy = "compare the generated Java before and after; from 2024 on, disable those two overrides or set them in the files first";
            Finding::in_file(template, Diagnostic::warning(Code::Generator, message, remedy))
        });
        let rejecting = self.plugins.iter().filter(|plugin| plugin.rejects(edition)).map(|plugin| {
            let message = format!("the generator {} is not known to accept {}", plugin.written, edition.title());
            let remedy =
                "check for a release that does, or choose an older edition; `protolift downgrade` is the way back";
            Finding::in_file(&plugin.template, Diagnostic::warning(Code::Generator, message, remedy))
        });
        managed.chain(rejecting).collect()
    }
}
