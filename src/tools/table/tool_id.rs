//! Identifies a tool, whether or not the table of tools lists it, and extracts plugin names from paths and packages.

use std::fmt;
use std::hash::{Hash, Hasher};
use std::sync::Arc;

use super::tool::{Ecosystem, PLUGIN_PREFIX, Tool, ToolKind};
use crate::engine::features::Language;

/// Extracts `NAME` from a path or package called `protoc-gen-NAME`, ignoring any folder, extension or version: `go` for
/// `bin/protoc-gen-go.exe`.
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

/// Whether `name` is valid as the `NAME` in protoc's flag `--NAME_out`.
pub fn is_plugin_name(name: &str) -> bool {
    !name.is_empty() && name.chars().all(|letter| letter.is_ascii_alphanumeric() || "-_".contains(letter))
}

/// Returns a short name for the plugin that is started as `written`: `NAME` for `protoc-gen-NAME`, and otherwise the
/// file's stem, such as `list` for `./tools/list.py`.
pub fn plugin_short_name(written: &str) -> &str {
    plugin_name(written).unwrap_or_else(|| {
        let file = written.trim_end_matches(['/', '\\']).rsplit(['/', '\\']).next().unwrap_or(written);
        file.trim_start_matches(['.', '@']).split(['.', '@']).next().unwrap_or(file)
    })
}

/// Returns `protoc-gen-NAME`, the program that protoc looks for when it is given `--NAME_out`.
pub fn plugin_program(name: &str) -> String {
    format!("{PLUGIN_PREFIX}{name}")
}

/// Identifies a tool: either a row of the table of tools, or a plugin that the table does not list.
#[derive(Clone, Debug)]
pub enum ToolId {
    Known(&'static Tool),
    /// A plugin that the table does not list. `name` identifies the plugin, and `title` is how the build file or the
    /// user wrote it.
    Unknown {
        name: Arc<str>,
        title: Arc<str>,
    },
}

impl ToolId {
    pub fn unknown(name: &str, title: &str) -> Self {
        Self::Unknown { name: name.into(), title: title.into() }
    }

    /// Identifies the tool that the user means by `typed`. Returns `None` if that name is not in the table and does not
    /// look like `protoc-gen-NAME`.
    pub fn from_user_input(typed: &str) -> Option<Self> {
        match Tool::named(typed) {
            Some(tool) => Some(Self::Known(tool)),
            None => Some(Self::unknown(plugin_name(typed)?, typed)),
        }
    }

    /// Returns the tool's row in the table of tools, or `None` for an unlisted plugin.
    pub fn known(&self) -> Option<&'static Tool> {
        if let Self::Known(tool) = self { Some(tool) } else { None }
    }

    pub fn is(&self, tool: &Tool) -> bool {
        self.known() == Some(tool)
    }

    pub fn kind(&self) -> ToolKind {
        self.known().map_or(ToolKind::Generator, |tool| tool.kind)
    }

    /// Returns the tool's name for reports.
    pub fn title(&self) -> &str {
        match self {
            Self::Known(tool) => &tool.name,
            Self::Unknown { title, .. } => title,
        }
    }

    /// Returns the tool that determines this tool's version: the compiler for a built-in generator, and otherwise this
    /// tool itself.
    pub fn version_owner(&self) -> Self {
        self.known().and_then(Tool::host_compiler).map_or_else(|| self.clone(), Self::Known)
    }

    /// Whether the name `typed`, from a flag or the settings, refers to this tool.
    pub fn matches_name(&self, typed: &str) -> bool {
        match self {
            Self::Known(tool) => Tool::named(typed) == Some(tool),
            Self::Unknown { name, title } => typed == &**title || plugin_name(typed).unwrap_or(typed) == &**name,
        }
    }

    /// Returns the languages that the tool serves. For an unlisted plugin they are guessed from its name.
    pub fn languages(&self) -> Vec<Language> {
        match self {
            Self::Known(tool) => tool.languages.clone(),
            Self::Unknown { name, .. } => {
                name.rsplit(['-', '_', '.', '/', ':']).find_map(Language::recognise).into_iter().collect()
            }
        }
    }

    /// Returns the tool's names in `--NAME_out`, the usual name first. Empty if the tool is not a plugin.
    pub fn plugin_names(&self) -> Vec<&str> {
        match self {
            Self::Known(tool) => tool.names_in(Ecosystem::Plugin).collect(),
            Self::Unknown { name, .. } => vec![plugin_short_name(name)],
        }
    }

    fn comparison_key(&self) -> (bool, &str) {
        match self {
            Self::Known(tool) => (true, &tool.name),
            Self::Unknown { name, .. } => (false, name),
        }
    }
}

impl PartialEq for ToolId {
    fn eq(&self, other: &Self) -> bool {
        self.comparison_key() == other.comparison_key()
    }
}

impl Eq for ToolId {}

impl Hash for ToolId {
    fn hash<H: Hasher>(&self, state: &mut H) {
        self.comparison_key().hash(state);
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
        assert_eq!(plugin_short_name("./tools/list.py"), "list");
    }
}
