//! Reads go.mod, and the Go files that import tools or have `go:generate` lines.

use super::go_module::{self, GoDirective, GoModFile};
use super::scripts::Script;
use super::{BuildFacts, Manifest, Mention, RepositoryFiles, Role, UnreadLocation, packages};
use crate::tools::table::{Ecosystem, Tool, plugin_name};

/// Returns the tools in the `tool` and direct `require` directives of a go.mod.
pub fn read_module(manifest: &Manifest, repository: &RepositoryFiles) -> Result<BuildFacts, UnreadLocation> {
    let module = GoModFile::cached(manifest, repository);
    let mention = |role: Role, directive: &GoDirective| {
        let mention = Mention::of_package(role, Ecosystem::Go, &directive.words[0], directive.at.clone())?;
        Some(mention.with_version(go_module::version_in(manifest, &directive.words[0], repository)))
    };
    // An unknown module that is named like a plugin is often required only for the options that it defines.
    let role = |it: &GoDirective| {
        if Tool::known_as(Ecosystem::Go, &it.words[0]).is_empty() { Role::Version } else { Role::Dependency }
    };
    let tools = module.directives("tool").filter_map(|it| mention(Role::Install, it));
    let required = module.directives("require").filter(|it| !it.is_indirect).filter_map(|it| mention(role(it), it));
    Ok(tools.chain(required).collect())
}

/// Returns the tools that a Go file runs with `go:generate`, or tracks with a blank import as a tools.go does.
pub fn read_source(manifest: &Manifest, repository: &RepositoryFiles) -> Result<BuildFacts, UnreadLocation> {
    let mut script = Script::new(manifest, repository);
    let mut tools: Vec<Mention> = Vec::new();
    for (number, line) in manifest.numbered_lines() {
        if let Some(command) = line.strip_prefix("//go:generate ") {
            script.read_shell_text(command, number);
        } else if let Some(import) = line.trim_start().trim_start_matches("import ").strip_prefix("_ \"") {
            let (name, at) = (import.split('"').next().unwrap_or_default(), manifest.at_line(number));
            if name.contains("/cmd/") || plugin_name(name).is_some() {
                tools.extend(packages::go(name, at.clone(), at, repository));
            }
        }
    }
    Ok(script.finish().merge(tools.into_iter().collect()))
}

#[cfg(test)]
mod tests {
    use crate::tools::inventory::testing::assert_finds;

    #[test]
    fn go_mod_gives_tools_and_their_versions_after_replacements() {
        let module = "module weave.test/loom

tool (
\tgoogle.golang.org/grpc/cmd/protoc-gen-go-grpc
\tgithub.com/twitchtv/twirp/protoc-gen-twirp
\tgolang.org/x/tools/cmd/stringer
)
require (
\tgoogle.golang.org/grpc v1.70.0
\tgoogle.golang.org/grpc/cmd/protoc-gen-go-grpc v1.4.0 // indirect
\tgoogle.golang.org/protobuf v1.30.0
\tgithub.com/twitchtv/twirp v8.1.0+incompatible // indirect
)
replace google.golang.org/protobuf => google.golang.org/protobuf v1.33.0
replace github.com/twitchtv/twirp => ../twirp
";
        assert_finds(
            &[("go.mod", module)],
            &[
                "grpc-go 1.70.0 go.mod:9",
                "protoc-gen-go 1.33.0 go.mod:14",
                "protoc-gen-go-grpc 1.4.0 go.mod:10",
                "twirp ? go.mod:5",
            ],
        );
    }

    #[test]
    fn go_files_name_tools_by_blank_imports_and_generate_lines() {
        assert_finds(
            &[
                ("hack/go.mod", "module hack\nrequire github.com/gogo/protobuf v1.3.2\n"),
                ("hack/tools.go", "package tools\nimport (\n\t_ \"github.com/gogo/protobuf/protoc-gen-gogofast\"\n)\n"),
                ("proto/generate.go", "package loom\n\n//go:generate protoc --twirp_out=. loom.proto\n"),
            ],
            &["gogo 1.3.2 hack/go.mod:2", "protoc ? proto/generate.go:3", "twirp ? proto/generate.go:3"],
        );
    }

    #[test]
    fn a_workspace_selects_the_highest_version_and_its_replacements_outrank_a_module_s() {
        let module = |version: &str| format!("require google.golang.org/protobuf v{version}\n");
        let replaced = module("1.36.11") + "replace google.golang.org/protobuf => google.golang.org/protobuf v1.35.0\n";
        let (old, new) = (module("1.30.0"), module("1.36.0"));
        let files = [("a/a.proto", ""), ("a/go.mod", &*old), ("b/go.mod", &new)];
        assert_finds(
            &[&files[..], &[("go.work", "use (\n./a\n./b\n)\n")]].concat(),
            &["protoc-gen-go 1.36.0 b/go.mod:1"],
        );
        assert_finds(&[&files[..], &[("go.work", "use ./b\n")]].concat(), &["protoc-gen-go 1.30.0 a/go.mod:1"]);
        let work = "use .\nreplace google.golang.org/protobuf => google.golang.org/protobuf v1.28.0\n";
        assert_finds(&[("go.mod", &replaced), ("go.work", work)], &["protoc-gen-go 1.28.0 go.work:2"]);
    }

    #[test]
    fn a_replacement_for_another_version_changes_nothing() {
        let module =
            "require google.golang.org/protobuf v1.36.0\nreplace google.golang.org/protobuf v1.20.0 => ../old\n";
        assert_finds(&[("go.mod", module)], &["protoc-gen-go 1.36.0 go.mod:1"]);
    }
}
