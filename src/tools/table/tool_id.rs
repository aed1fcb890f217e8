//! What tells one tool from another, whether or not the table has it.

use std::fmt;
use std::hash::{Hash, Hasher};
use std::sync::Arc;

use super::tool::{Ecosystem, PLUGIN_PREFIX, Tool, ToolKind};
use crate::engine::features::Language;

/// The `NAME` of a program or package that is called `protoc-gen-NAME`, with any folder, suffix or version.
pub fn plugin_name(written: &str) -> Option<&str> {
    let is_major = |part: &str| part.strip_prefix('v').is_some_and(|number| number.parse::<u32>().is_ok());
    let unversioned = match written.rsplit_once('@') {
        Some((name, version)) if !name.is_empty() && !version.contains(['/', '\\']) => name,
        _ => written,
    };
    let file = unversioned.rsplit(['/', '\\', ':']).find(|part| !part.is_empty() && !is_major(part))?;
    let name = file.strip_prefix(PLUGIN_PREFIX)?.split('.').next()?;
    is_plugin_name(name).then_some(name)
}

/// Whether `name` can stand in `--NAME_out`.
pub fn is_plugin_name(name: &str) -> bool {
    !name.is_empty() && name.chars().all(|letter| letter.is_ascii_alphanumeric() || "-_".contains(letter))
}

/// What to call the plugin that is started as `written`: its [`plugin_name`], or else the stem of its file.
pub fn short_name(written: &str) -> &str {
    plugin_name(written).unwrap_or_else(|| {
        let file = written.trim_end_matches(['/', '\\']).rsplit(['/', '\\']).next().unwrap_or(written);
        file.trim_start_matches(['.', '@']).split(['.', '@']).next().unwrap_or(file)
    })
}

/// The program that protoc looks for when it is given `--NAME_out`.
pub fn plugin_program(name: &str) -> String {
    format!("{PLUGIN_PREFIX}{name}")
}

#[derive(Clone, Debug)]
pub enum ToolId {
    Known(&'static Tool),
    /// A plugin that the table does not have. Its `name` tells it from others, and its `title` is how it was written.
    Unknown {
        name: Arc<str>,
        title: Arc<str>,
    },
}

impl ToolId {
    pub fn unknown(name: &str, title: &str) -> Self {
        Self::Unknown { name: name.into(), title: title.into() }
    }

    /// The tool that a person means by `typed`, unless that is neither in the table nor written like a plugin.
    pub fn typed(typed: &str) -> Option<Self> {
        match Tool::named(typed) {
            Some(tool) => Some(Self::Known(tool)),
            None => Some(Self::unknown(plugin_name(typed)?, typed)),
        }
    }

    pub fn known(&self) -> Option<&'static Tool> {
        if let Self::Known(tool) = self { Some(tool) } else { None }
    }

    pub fn is(&self, tool: &Tool) -> bool {
        self.known() == Some(tool)
    }

    pub fn kind(&self) -> ToolKind {
        self.known().map_or(ToolKind::Generator, |tool| tool.kind)
    }

    /// What to call it in a report.
    pub fn title(&self) -> &str {
        match self {
            Self::Known(tool) => &tool.name,
            Self::Unknown { title, .. } => title,
        }
    }

    /// The tool whose version is its own: for a generator that is built into a compiler, that compiler.
    pub fn versioned(&self) -> Self {
        self.known().and_then(Tool::host).map_or_else(|| self.clone(), Self::Known)
    }

    /// Whether a person means this tool by `typed`.
    pub fn answers_to(&self, typed: &str) -> bool {
        match self {
            Self::Known(tool) => Tool::named(typed) == Some(tool),
            Self::Unknown { name, title } => typed == &**title || plugin_name(typed).unwrap_or(typed) == &**name,
        }
    }

    /// From the table, or guessed from the name of an unknown plugin.
    pub fn languages(&self) -> Vec<Language> {
        match self {
            Self::Known(tool) => tool.languages.clone(),
            Self::Unknown { name, .. } => {
                name.rsplit(['-', '_', '.', '/', ':']).find_map(Language::recognise).into_iter().collect()
            }
        }
    }

    /// The names that it has in `--NAME_out`, the usual one first. None, if it is no plugin.
    pub fn plugin_names(&self) -> Vec<&str> {
        match self {
            Self::Known(tool) => tool.names_in(Ecosystem::Plugin).collect(),
            Self::Unknown { name, .. } => vec![short_name(name)],
        }
    }

    fn key(&self) -> (bool, &str) {
        match self {
            Self::Known(tool) => (true, &tool.name),
            Self::Unknown { name, .. } => (false, name),
        }
    }
}

impl PartialEq for ToolId {
    fn eq(&self, other: &Self) -> bool {
        self.key() == other.key()
    }
}

impl Eq for ToolId {}

impl Hash for ToolId {
    fn hash<H: Hasher>(&self, state: &mut H) {
        self.key().hash(state);
    }
}

impl fmt::Display for ToolId {
    fn fmt(&self, formatter: &mut fmt::Formatter) -> fmt::Result {
        formatter.pad(self.title())
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_plugin_s_name_is_found_in_any_spelling() {
        for written in [
            "protoc-gen-loom",
            "bin/protoc-gen-loom.exe",
            r"node_modules\.bin\protoc-gen-loom.cmd",
            "@weave/protoc-gen-loom@1.2.0",
            "weave.test/cmd/protoc-gen-loom/v2@latest",
            "test.weave:protoc-gen-loom",
        ] {
            assert_eq!(plugin_name(written), Some("loom"), "{written}");
        }
        for written in ["loom", "protoc-gen-", "protoc-gen-${NAME}", "protoc-gen-loom/options"] {
            assert_eq!(plugin_name(written), None, "{written}");
        }
        assert_eq!(short_name("./tools/list.py"), "list");
    }
}
