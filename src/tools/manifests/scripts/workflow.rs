//! Reads CI workflows and task files in YAML: their commands, their variables and the actions that install a tool.

use serde_saphyr::Spanned;

use super::installs;
use super::script::Script;
use crate::tools::manifests::manifest::LocatedText;
use crate::tools::manifests::{BuildFacts, Manifest, RepositoryFiles, UnreadLocation, VersionSpec, packages};
use crate::tools::yaml::{YamlNode, parse_yaml};

/// The YAML keys under which CI systems and task runners list shell commands.
const COMMAND_KEYS: &[&str] = &[
    "run",
    "script",
    "before_script",
    "after_script",
    "install",
    "before_install",
    "command",
    "commands",
    "cmd",
    "cmds",
    "bash",
];
/// The YAML keys under which CI systems and task runners define variables.
const VARIABLE_KEYS: &[&str] = &["env", "variables", "environment", "vars"];

pub fn read_workflow(manifest: &Manifest, repository: &RepositoryFiles) -> Result<BuildFacts, UnreadLocation> {
    let mut script = Script::new(manifest, repository);
    match parse_yaml::<YamlNode>(&manifest.text) {
        Ok(root) => script.walk(&root),
        // Many such files are templates that only become valid YAML later, and most have nothing to do with schemas.
        Err(_) if !manifest.text.contains("proto") && !manifest.text.contains("buf") => {}
        Err(error) => return Err(manifest.yaml_error(error)),
    }
    Ok(script.finish())
}

impl Script<'_> {
    /// Returns the text of a YAML string or number, and the line on which it starts.
    fn workflow_scalar(&self, node: &Spanned<YamlNode>) -> Option<(String, usize)> {
        let (text, at) = self.manifest.yaml_scalar(node)?;
        // A Taskfile writes its variables as `{{.NAME}}`.
        Some((text.replace("{{.", "${{").replace("{{ .", "${{"), at.line))
    }

    /// Reads the variables, commands, images and actions in `node` and in everything below it.
    fn walk(&mut self, node: &YamlNode) {
        if let YamlNode::List(items) = node {
            items.iter().for_each(|item| self.walk(&item.value));
        }
        let mut outer: Vec<(&str, Option<LocatedText>)> = Vec::new();
        for (name, value) in VARIABLE_KEYS.iter().flat_map(|key| node.entries_of(key)) {
            if let Some((value, line)) = self.workflow_scalar(value) {
                outer.push((name, self.variables.get(name)));
                self.assign(name, &value, self.manifest.at_line(line));
            }
        }
        self.read_action(node);
        for (key, value) in node.entries() {
            if COMMAND_KEYS.contains(&key.as_str()) {
                self.commands(value, node.get("working-directory").or(node.get("dir")));
            } else if key == "image"
                && let Some((image, line)) = self.workflow_scalar(value)
            {
                self.scan_value(&image, line);
            }
            self.walk(&value.value);
        }
        // The variables of a job or a step go out of scope here.
        let versions = outer.iter().filter_map(|(name, _)| installs::version_variable(name, &self.variables));
        self.evidence.mentions.extend(versions);
        outer.into_iter().rev().for_each(|(name, binding)| self.variables.restore(name, binding));
    }

    /// Reads a shell command or a list of commands, which are run in the working directory `folder`.
    fn commands(&mut self, node: &Spanned<YamlNode>, folder: Option<&Spanned<YamlNode>>) {
        if let YamlNode::List(items) = &node.value {
            items.iter().for_each(|item| self.commands(item, folder));
        } else if let Some((text, line)) = self.workflow_scalar(node) {
            let enter = folder.and_then(|it| self.workflow_scalar(it)).map(|(folder, _)| format!("cd {folder};"));
            self.read_shell_text(&(enter.unwrap_or_default() + &text), line);
        }
    }

    /// Records the tools of a step that `uses` an action: an action named after a tool, or one that is given tools to
    /// install.
    fn read_action(&mut self, step: &YamlNode) {
        let Some((uses, line)) = step.get("uses").and_then(|it| self.workflow_scalar(it)) else { return };
        let input = |name: &str| {
            let (text, line) = self.workflow_scalar(step.get("with")?.value.get(name)?)?;
            let expanded = self.variables.expand(&text);
            Some((expanded.version_location(&self.manifest.at_line(line)), expanded.text))
        };
        let at = self.manifest.at_line(line);
        let mut mentions = Vec::from_iter(installs::setup_action(&uses, input("version"), at.clone()));
        if let Some((tools_at, tools)) = input("tool") {
            mentions.extend(tools.split([',', '\n']).filter_map(|tool| {
                let (name, version) = packages::split_version(tool.trim());
                packages::program(name, VersionSpec::plain(version.unwrap_or("latest"), tools_at.clone()), at.clone())
            }));
        }
        if let Some((packages_at, names)) = input("packages") {
            mentions.extend(
                names.split_whitespace().filter_map(|name| installs::system_package(name, packages_at.clone())),
            );
        }
        self.evidence.mentions.extend(mentions);
    }
}
