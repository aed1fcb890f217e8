//! A tool as `--tool` or the settings name it.

use crate::engine::words::closest;
use crate::tools::table::{Tool, ToolId, Version};

#[derive(Clone, Debug)]
pub struct DeclaredTool {
    pub tool: ToolId,
    pub version: Option<Version>,
}

impl DeclaredTool {
    /// Reads `NAME` or `NAME@VERSION`. Fails with a remedy.
    pub fn parse(text: &str) -> Result<Self, String> {
        let (name, version) = crate::tools::manifests::split_version(text);
        let version = version.map(|version| Version::try_from(version.to_owned())).transpose()?;
        let tool = ToolId::typed(name).ok_or_else(|| {
            let nearest = closest(name, Tool::all().iter().map(|tool| tool.name.as_str()));
            let guess = nearest.map_or(String::new(), |nearest| format!("did you mean `{nearest}`? "));
            format!("{guess}A plugin that protolift does not know is written `protoc-gen-NAME`")
        })?;
        Ok(Self { tool, version })
    }
}

impl std::fmt::Display for DeclaredTool {
    fn fmt(&self, formatter: &mut std::fmt::Formatter) -> std::fmt::Result {
        formatter.write_str(self.tool.title())?;
        self.version.as_ref().map_or(Ok(()), |version| write!(formatter, "@{version}"))
    }
}
