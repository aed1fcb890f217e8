//! Where the compilers and the plugins of a project are, and what the user has said about each. It starts nothing.

use std::path::{Path, PathBuf};

use super::generator::{Generator, Launch, is_part_of_protoc};
use super::obstacle::{CompilerKind, Obstacle};
use super::request::{NamedPlugin, Request};
use crate::engine::words::Word;
use crate::system::disk::listing::within_repository;
use crate::system::disk::paths;
use crate::system::external::SearchPath;
use crate::tools::table::{Ecosystem, Tool, plugin_program};
use crate::workspace::project::Setup;

/// A compiler that has been found, and not yet asked what it is.
#[derive(Clone, Debug, PartialEq)]
pub struct CompilerPath {
    pub kind: CompilerKind,
    pub path: PathBuf,
}

/// The program that a flag names, from the current folder.
pub fn named_program(path: &Path) -> Option<PathBuf> {
    let search = SearchPath::default();
    search.find(path, paths::current()).or_else(|| search.find(paths::absolute(path), paths::current()))
}

pub struct Finder<'a> {
    pub request: &'a Request,
    pub setup: &'a Setup,
    pub search: SearchPath,
}

impl Finder<'_> {
    fn find(&self, name: &str) -> Option<PathBuf> {
        self.search.find(name, paths::current())
    }

    pub fn compiler(&self, kind: CompilerKind) -> Result<CompilerPath, Obstacle> {
        let path = match self.request.compiler(kind) {
            Some(named) => named_program(named),
            None => self.find(kind.word()),
        };
        path.map(|path| CompilerPath { kind, path }).ok_or(Obstacle::NoCompiler(kind))
    }

    /// The protoc inside `host`.
    pub fn bundled_compiler(&self, host: &Tool) -> Option<CompilerPath> {
        let path = host.names_in(Ecosystem::Program).find_map(|name| self.find(name))?;
        Some(CompilerPath { kind: CompilerKind::Protoc, path })
    }

    /// What `--plugin` says about `generator`.
    pub fn named(&self, generator: &Generator) -> Option<&NamedPlugin> {
        // One tool may have several plugins, and each keeps its own name.
        let is_spelt_alike = |name: &str| name.replace('_', "-") == generator.plugin_name().replace('_', "-");
        self.request.plugins.iter().find(|plugin| is_spelt_alike(&plugin.name))
    }

    /// How to start what `--plugin` names.
    pub fn named_launch(&self, plugin: &NamedPlugin) -> Launch {
        match &plugin.path {
            Some(path) => named_program(path).map_or_else(|| not_at(&path.to_string_lossy()), Launch::Program),
            None => self.launch(&plugin.name, &Tool::known_as(Ecosystem::Plugin, &plugin.name)),
        }
    }

    /// How protoc would start `--NAME_out`, or else the program that one of `tools` has for it.
    pub fn launch(&self, name: &str, tools: &[&Tool]) -> Launch {
        if is_part_of_protoc(name) {
            return self.compiler(CompilerKind::Protoc).map_or_else(Launch::Never, |it| Launch::BuiltIn(it.path));
        }
        let aliases = tools.iter().flat_map(|tool| tool.names_in(Ecosystem::Plugin));
        let spellings = aliases.filter(|alias| alias.replace('_', "-") == name.replace('_', "-"));
        // Some plugins are not named in the usual way, and so are always given by their path.
        let others =
            tools.iter().flat_map(|tool| tool.names_in(Ecosystem::Program)).filter(|it| it.ends_with("_plugin"));
        let mut programs = [name].into_iter().chain(spellings).map(plugin_program).chain(others.map(str::to_owned));
        let found: Option<PathBuf> = programs.find_map(|program| self.find(&program));
        found.map_or_else(|| Launch::Never(Obstacle::NotInstalled(plugin_program(name))), Launch::Program)
    }

    /// How to start the plugin that a script in `folder` gives as `written`. The script may be run further up.
    /// `usual` is for a path of which not even the name can be told.
    pub fn script_launch(&self, written: &str, folder: &Path, usual: Launch) -> Launch {
        let below = |path: &str| within_repository(folder).find_map(|base| self.search.find(base.join(path), base));
        if !has_variable(written) {
            return below(written).map_or_else(|| not_at(written), Launch::Program);
        }
        // As in `$ROOT/tools/NAME` and `$(which NAME)`.
        let last_word = written.trim_end_matches([')', '`', '}']).rsplit(' ').next().unwrap_or(written);
        let mut known: Vec<&str> = last_word.rsplit('/').take_while(|part| !has_variable(part)).collect();
        let Some(&name) = known.first() else {
            return if matches!(usual, Launch::Program(_)) { usual } else { not_at(written) };
        };
        known.reverse();
        let found = below(&known.join("/")).or_else(|| self.find(name));
        found.map_or_else(|| not_at(written), Launch::Program)
    }

    /// Adds the options that the flags have for `generator`, and keeps it from running if the user has said so.
    pub fn apply_request(&self, generator: &mut Generator) {
        let options = self.request.options.iter().filter(|(name, _)| generator.answers_to(name));
        let options: Vec<String> = options.map(|(_, options)| options.clone()).collect();
        generator.options.extend(options);
        let is_named = self.named(generator).is_some();
        if generator.is_among(&self.request.skipped) {
            generator.launch = Launch::Never(Obstacle::SkippedByFlag);
        } else if !is_named && self.setup.settings.as_ref().is_some_and(|it| generator.is_among(&it.skip_generators)) {
            generator.launch = Launch::Never(Obstacle::SkippedBySettings);
        } else if !is_named && generator.is_among(&self.setup.ignored_tools) {
            generator.launch = Launch::Never(Obstacle::Ignored);
        }
    }
}

fn not_at(path: &str) -> Launch {
    Launch::Never(Obstacle::NotAt(path.to_owned()))
}

/// Whether a script computes a part of `text`.
pub fn has_variable(text: &str) -> bool {
    text.contains(['$', '`'])
}
