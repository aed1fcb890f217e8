//! Reads buf's files: the plugins in generation templates such as buf.gen.yaml, and the modules that buf compiles.

use std::sync::Arc;

use super::{
    BuildFacts, Invocation, Location, Manifest, Mention, PluginKind, RepositoryFiles, Role, Template, TemplatePlugin,
    UnreadLocation, VersionSpec, packages,
};
use crate::tools::table::{Ecosystem, ToolSign, plugin_name};

/// Reads a YAML or JSON file as a buf template if its name or its keys show that it is one.
pub fn read_if_template(manifest: &Manifest, repository: &RepositoryFiles) -> Result<BuildFacts, UnreadLocation> {
    let is_named = Template::is_template_name(manifest.file_name());
    if is_named || ["plugins", "version", "out"].iter().all(|key| manifest.text.contains(key)) {
        let template = Template::read(manifest, repository);
        if is_named || template.looks_like_template() {
            return Ok(template_mentions(template, manifest.at_line(1), repository));
        }
    }
    Ok(BuildFacts::default())
}

/// Reads a file that a script passes to `buf generate --template`, whatever the file's name.
pub fn read_template(manifest: &Manifest, repository: &RepositoryFiles) -> BuildFacts {
    template_mentions(Template::read(manifest, repository), manifest.at_line(1), repository)
}

/// Reads a template that the script line `at` gives literally, as in `--template '{"version": ..}'`.
pub fn read_inline(text: &str, at: &Location, repository: &RepositoryFiles) -> BuildFacts {
    let in_place = Manifest::new(&at.path, "\n".repeat(at.line - 1) + text);
    template_mentions(Template::read(&in_place, repository), at.clone(), repository)
}

/// Reads a buf.yaml or buf.work.yaml. Its presence shows that buf compiles the schemas below it, if only for
/// `buf lint`.
pub fn read_module(manifest: &Manifest, repository: &RepositoryFiles) -> Result<BuildFacts, UnreadLocation> {
    let scope = repository.schemas.scope_below(manifest.folder());
    let at = manifest.at_line(1);
    Ok(Mention::of_sign(ToolSign::BufFile, &at).map(|it| Mention { scope: Some(scope.clone()), ..it }).collect())
}

/// Returns `template` together with a run of each of its plugins, and a run of buf itself on the line `at`.
fn template_mentions(template: Template, at: Location, repository: &RepositoryFiles) -> BuildFacts {
    let template = Arc::new(template);
    let invocation = Invocation { template: Some(Arc::clone(&template)), ..Invocation::default() };
    let of_plugin = |plugin: &TemplatePlugin| Mention {
        role: Role::Run,
        output: plugin.out.clone(),
        invocation: Invocation {
            plugin: Some(plugin.name.clone()),
            options: plugin.options.clone(),
            ..invocation.clone()
        },
        ..plugin_mention(plugin, repository)
    };
    let buf = Mention::of_sign(ToolSign::BufFile, &at).map(|it| Mention { invocation: invocation.clone(), ..it });
    BuildFacts {
        mentions: template.plugins.iter().map(of_plugin).chain(buf).collect(),
        unread: template.error.iter().cloned().collect(),
        templates: vec![Arc::clone(&template)],
        ..BuildFacts::default()
    }
}

/// Identifies the tool behind a template's plugin, with the version if the plugin's reference or command has one.
fn plugin_mention(plugin: &TemplatePlugin, repository: &RepositoryFiles) -> Mention {
    let at = || plugin.at.clone();
    match &plugin.kind {
        PluginKind::Remote { reference, version } => {
            let version = version.as_ref().map_or(Some(VersionSpec::latest(at())), |it| VersionSpec::plain(it, at()));
            Mention::new(Role::Run, Ecosystem::Remote, &plugin.name, at()).titled(reference).with_version(version)
        }
        PluginKind::Local(command) => {
            let package = command.iter().skip(1).find_map(|word| match command[0].as_str() {
                "go" => packages::go(word, at(), at(), repository),
                _ => packages::npm(word, at(), at()),
            });
            let written = command.iter().find(|word| plugin_name(word).is_some());
            let written = written.or(command.iter().rfind(|word| word.contains(&plugin.name)));
            let named = Mention::of_plugin(&plugin.name, at());
            match (package, written) {
                (Some(package), _) if package.version.is_some() || package.tool.known().is_some() => package,
                (_, Some(written)) => named.titled(written),
                (_, None) => named,
            }
        }
        PluginKind::BuiltIn(_) | PluginKind::Named => Mention::of_plugin(&plugin.name, at()),
    }
}

#[cfg(test)]
mod tests {
    use crate::tools::inventory::testing::assert_finds;

    #[test]
    fn templates_of_every_version_under_any_name() {
        let beta = "version: v1beta1\nplugins:\n  - name: x\n    path: bin/protoc-gen-twirp\n    out: .\n";
        let first = "version: v1\nplugins:\n  - plugin: buf.build/grpc/go:v1.3.0\n    out: .\n";
        let second = "version: v2\nplugins:\n  - local: [go, run, google.golang.org/protobuf/cmd/protoc-gen-go@v1.34.2]\n    out: .\n";
        let json = "{\"version\": \"v2\",\n\"plugins\": [\n{\"local\": [\"npx\", \"@bufbuild/protoc-gen-es@2.1.0\"], \"out\": \".\"}]}";
        for (name, text, tool) in [
            ("buf.gen.YAML", beta, "twirp ?"),
            ("codegen/servers.yml", first, "protoc-gen-go-grpc 1.3.0"),
            ("proto/loom.buf.gen.yaml", second, "protoc-gen-go 1.34.2"),
            ("buf.gen.json", json, "protoc-gen-es 2.1.0"),
        ] {
            assert_finds(&[(name, text)], &[&format!("buf ? {name}:1"), &format!("{tool} {name}:3")]);
        }
        assert_finds(
            &[("gen.sh", "buf generate --template=conf/servers.tmpl"), ("conf/servers.tmpl", first)],
            &["buf ? gen.sh:1", "buf ? conf/servers.tmpl:1", "protoc-gen-go-grpc 1.3.0 conf/servers.tmpl:3"],
        );
        assert_finds(
            &[("gen.sh", r#"buf generate --template '{"version":"v1", "plugins":[{"name":"twirp","out":"."}]}'"#)],
            &["buf ? gen.sh:1", "twirp ? gen.sh:1"],
        );
    }

    #[test]
    fn a_local_plugin_has_the_nearest_version_and_a_remote_one_its_own() {
        let template = "version: v2\nplugins:\n  - local: protoc-gen-go\n  - protoc_builtin: java\n  - remote: buf.build/protocolbuffers/cpp\n";
        assert_finds(
            &[
                ("proto/buf.gen.yaml", template),
                ("proto/Makefile", "tools:\n\tgo install google.golang.org/protobuf/cmd/protoc-gen-go@v1.33.0\n"),
                ("other/go.mod", "require google.golang.org/protobuf v1.20.0\n"),
                (".tool-versions", "protoc 28.2\n"),
            ],
            &[
                "buf ? proto/buf.gen.yaml:1",
                "protoc-gen-go 1.33.0 proto/Makefile:2",
                "protoc 28.2 .tool-versions:1",
                "protoc --java_out 28.2 .tool-versions:1",
                "protoc --cpp_out latest proto/buf.gen.yaml:5",
            ],
        );
    }

    #[test]
    fn a_template_that_a_script_names_and_that_is_not_there_is_a_gap() {
        assert_finds(&[("gen.sh", "buf generate --template \"$1\"")], &["buf ? gen.sh:1", "unread gen.sh:1"]);
    }
}
