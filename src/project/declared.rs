//! A tool as `--tool` or the settings name it.

use super::inventory::ToolName;
use crate::toolchain::{Tool, Version};
use crate::words::closest;

#[derive(Clone, Debug)]
pub struct DeclaredTool {
    pub name: ToolName,
    pub version: Option<Version>,
}

impl DeclaredTool {
    /// Reads `NAME` or `NAME@VERSION`. Fails with a remedy.
    pub fn parse(text: &str) -> Result<Self, String> {
        // The name of an npm package may start with `@`.
        let (name, version) = match text.rsplit_once('@') {
            Some((name, version)) if !name.is_empty() => (name, Some(Version::try_from(version.to_owned())?)),
            _ => (text, None),
        };
        let name = match Tool::named(name) {
            Some(tool) => ToolName::Known(tool),
            None if name.starts_with("protoc-gen-") => ToolName::Unknown(name.to_owned()),
            None => {
                let nearest = closest(name, Tool::all().iter().map(|tool| tool.name.as_str()));
                let guess = nearest.map_or(String::new(), |nearest| format!("did you mean `{nearest}`? "));
                return Err(format!("{guess}A plugin that protolift does not know is written `protoc-gen-NAME`"));
            }
        };
        Ok(Self { name, version })
    }
}

/// Whether `typed` is a name of `tool`.
pub fn is_named(tool: &ToolName, typed: &str) -> bool {
    match tool {
        ToolName::Known(tool) => Tool::named(typed) == Some(tool),
        ToolName::Unknown(written) => {
            written.trim_start_matches("protoc-gen-") == typed.trim_start_matches("protoc-gen-")
        }
    }
}

/// What to call `tool` in a report.
pub fn title(tool: &ToolName) -> &str {
    match tool {
        ToolName::Known(tool) => &tool.name,
        ToolName::Unknown(written) => written,
    }
}

impl std::fmt::Display for DeclaredTool {
    fn fmt(&self, formatter: &mut std::fmt::Formatter) -> std::fmt::Result {
        formatter.write_str(title(&self.name))?;
        self.version.as_ref().map_or(Ok(()), |version| write!(formatter, "@{version}"))
    }
}
