//! What `buf.gen.yaml` says about the code that is generated.

use std::collections::BTreeSet;
use std::path::PathBuf;

use serde::Deserialize;
use serde_json::Value;

use super::yaml::read_yaml;
use crate::diagnostic::{Code, Diagnostic, Severity};
use crate::disk::paths;
use crate::features::{GoApi, Language};
use crate::finding::Finding;
use crate::syntax::Edition;
use crate::words::join;

#[derive(Default, Deserialize)]
#[serde(default)]
struct Template {
    managed: Value,
    inputs: Value,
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

/// What some templates say, taken together, since any of them may be run.
#[derive(Debug, Default)]
pub struct Generators {
    templates: Vec<String>,
    unreadable: Vec<Finding>,
    go_apis: BTreeSet<GoApi>,
    has_go_api_by_file: bool,
    managed: Vec<String>,
    plugins: Vec<Plugin>,
}

/// A template somewhere in a repository.
pub struct OtherTemplate {
    pub template: PathBuf,
    /// Whether there are `.proto` files below it. Unless it names other inputs, it is for those.
    pub has_own_files: bool,
}

impl Plugin {
    fn new(template: &str, entry: &Value) -> Option<Self> {
        let written = ["remote", "protoc_builtin", "local", "plugin", "path", "name"].iter().find_map(|key| {
            match &entry[key] {
                Value::Array(command) => {
                    let words = || command.iter().filter_map(Value::as_str);
                    words().find(|word| word.contains("protoc-gen-")).or(words().rfind(|word| !word.starts_with('-')))
                }
                other => other.as_str(),
            }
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
        let is_go = self.is_gogo() || self.has("gateway") || self.has("twirp");
        self.words.iter().rev().find_map(|word| Language::recognise(word)).or(is_go.then_some(Language::Go))
    }

    fn is_gogo(&self) -> bool {
        self.words.iter().any(|word| word.starts_with("gogo") || word == "gofast" || word == "gocosmos")
    }

    /// Whether it is known not to accept `edition`. docs/migrating.md lists these.
    fn rejects(&self, edition: Edition) -> bool {
        let is_before = |first: &[u32]| self.version.as_deref().is_some_and(|version| version < first);
        let no_editions =
            self.is_gogo() || ["prost", "wire", "validate"].iter().any(|word| self.has(word)) || self.words == ["c"];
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
    /// Reads the templates `above` some files, and those `elsewhere` in their repository that may be run on them.
    pub fn read(above: &[PathBuf], elsewhere: &[OtherTemplate]) -> Self {
        let mut generators = Self::default();
        let others =
            elsewhere.iter().filter(|it| !above.contains(&it.template)).map(|it| (&it.template, it.has_own_files));
        for (path, serves_others) in above.iter().map(|path| (path, false)).chain(others) {
            match read_yaml::<Template>(path) {
                Ok(template) if serves_others && template.inputs.is_null() => {}
                Ok(template) => generators.add(paths::shown(path), &template),
                Err(_) if serves_others => {}
                Err(mut finding) => {
                    finding.diagnostic.severity = Severity::Warning;
                    generators.unreadable.push(finding);
                }
            }
        }
        generators
    }

    fn add(&mut self, name: String, template: &Template) {
        for entry in template.plugins.iter().flatten() {
            let options = entry["opt"].to_string();
            let level = options.split_once("default_api_level=").and_then(|(_, rest)| rest.split([',', '"']).next());
            self.go_apis.extend(level.and_then(GoApi::recognise));
            self.has_go_api_by_file |= options.contains("apilevelM");
            self.plugins.extend(Plugin::new(&name, entry));
        }
        self.managed.extend((template.managed["enabled"] == true).then(|| name.clone()));
        self.templates.push(name);
    }

    /// `None` if no plugin's language is known, or a template cannot be read.
    pub fn languages(&self) -> Option<BTreeSet<Language>> {
        let found: BTreeSet<Language> = self.plugins.iter().filter_map(Plugin::language).collect();
        (!found.is_empty() && self.unreadable.is_empty()).then_some(found)
    }

    pub fn go_api(&self) -> Option<GoApi> {
        self.go_apis.first().copied()
    }

    pub fn doubt_about_go_api(&self) -> Option<Diagnostic> {
        (self.go_apis.len() > 1 || self.has_go_api_by_file).then(|| {
            let (templates, level) = (join(&self.templates), self.go_api().unwrap_or_default());
            let message = format!("the Go API level is not the same throughout {templates}; assuming `{level}`");
            Diagnostic::warning(
                Code::Assumed,
                message,
                "migrate the files of each level in a run of their own, with `--go-api`",
            )
        })
    }

    /// Says which languages are taken to be generated.
    pub fn assumption(&self) -> Diagnostic {
        let Some(languages) = self.languages() else {
            return Diagnostic::note(
                Code::Assumed,
                "assuming that any language may be generated; `--lang` names fewer, for fewer features",
            );
        };
        let message = format!("assuming the languages {} from {}", join(languages), join(&self.templates));
        match join(self.plugins.iter().filter(|it| it.language().is_none()).map(|it| &it.written)).as_str() {
            "" => Diagnostic::note(Code::Assumed, message + "; `--lang` overrides this"),
            unknown => {
                let remedy = "if that generates C++, Java or Go, name all your languages with `--lang`";
                Diagnostic::warning(Code::Assumed, format!("{message}, and none for {unknown}"), remedy)
            }
        }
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
        self.unreadable.iter().cloned().chain(managed).chain(rejecting).collect()
    }
}
