//! Reads two small kinds of file: mise's list of tools, and the `.options` file that nanopb reads beside a schema.

use super::{
    BuildFacts, Manifest, Mention, RepositoryFiles, Role, Supplier, ToolScope, UnreadLocation, packages, toml,
};
use crate::tools::table::{RangeNotation, ToolSign};

/// Returns the tools in the `[tools]` table of a mise.toml.
pub fn read_mise(manifest: &Manifest, repository: &RepositoryFiles) -> Result<BuildFacts, UnreadLocation> {
    let document = toml::parse(manifest)?;
    let tools = toml::entries(document.as_item(), &["tools"]).filter_map(|(key, entry)| {
        let (version, at) = toml::version_text(manifest, entry)?;
        match key.get().split_once(':') {
            Some(("go", name)) => packages::go(&format!("{name}@{version}"), at.clone(), at, repository),
            Some(("npm", name)) => packages::npm(&format!("{name}@{version}"), at.clone(), at),
            Some(("pipx", name)) => packages::python(&format!("{name}=={version}"), Role::Install, at.clone(), at),
            // As in npm, a partial version such as `1.2` stands for the latest version with that prefix.
            _ => {
                let name = key.get().rsplit(['/', ':']).next()?;
                packages::program(name, toml::version(manifest, entry, RangeNotation::Npm), at)
            }
        }
    });
    Ok(tools.collect())
}

/// Returns a run of the generator that reads `NAME.options`, if `NAME.proto` is beside that file. The run covers the
/// whole folder, since code must also be generated for the schemas that `NAME.proto` imports.
pub fn read_options(manifest: &Manifest, repository: &RepositoryFiles) -> Result<BuildFacts, UnreadLocation> {
    if !repository.schemas.has_any_at(&manifest.path.with_extension("proto")) {
        return Ok(BuildFacts::default());
    }
    let mentions = Mention::of_sign(ToolSign::OptionsFile, &manifest.at_line(1)).collect();
    Ok(BuildFacts::of_build(mentions, Supplier::Path, &ToolScope::from_paths(vec![manifest.folder().to_owned()])))
}

#[cfg(test)]
mod tests {
    use crate::tools::inventory::testing::assert_finds;

    #[test]
    fn version_managers_pin_commands() {
        assert_finds(&[("mise.toml", "[tools]\nprotoc = '29'\n")], &["protoc 29+ mise.toml:2"]);
        assert_finds(&[("mise.toml", "[tools]\n\"aqua:bufbuild/buf\" = \"1.40.0\"\n")], &["buf 1.40.0 mise.toml:2"]);
    }
}
