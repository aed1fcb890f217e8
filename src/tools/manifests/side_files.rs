//! Small files that each say one thing: mise's list of tools, and the options beside a schema.

use super::{Evidence, Manifest, Mention, Repository, Role, Scope, Supplier, Unread, packages, toml};
use crate::tools::table::{Notation, Sign};

pub fn read_mise(manifest: &Manifest, repository: &Repository) -> Result<Evidence, Unread> {
    let document = toml::parse(manifest)?;
    let tools = toml::entries(document.as_item(), &["tools"]).filter_map(|(key, entry)| {
        let (version, at) = toml::range(manifest, entry)?;
        match key.get().split_once(':') {
            Some(("go", name)) => packages::go(&format!("{name}@{version}"), at.clone(), at, repository),
            Some(("npm", name)) => packages::npm(&format!("{name}@{version}"), at.clone(), at),
            Some(("pipx", name)) => packages::python(&format!("{name}=={version}"), Role::Install, at.clone(), at),
            // As for npm, a partial version stands for the latest that starts so.
            _ => {
                let name = key.get().rsplit(['/', ':']).next()?;
                packages::program(name, toml::version(manifest, entry, Notation::Npm), at)
            }
        }
    });
    Ok(tools.collect())
}

/// The generator that looks for `NAME.options` beside `NAME.proto` also has to generate the schemas around it, which
/// that imports.
pub fn read_options(manifest: &Manifest, repository: &Repository) -> Result<Evidence, Unread> {
    if !repository.schemas.has(&manifest.path.with_extension("proto")) {
        return Ok(Evidence::default());
    }
    let mentions = Mention::of_sign(Sign::OptionsFile, &manifest.at_line(1)).collect();
    Ok(Evidence::of_build(mentions, Supplier::Path, &Scope::of(vec![manifest.folder().to_owned()])))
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
