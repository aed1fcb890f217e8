//! CI workflows and task files in YAML: their commands, their variables and the actions that install a tool.

use std::fmt;

use serde::de::{Deserialize, Deserializer, MapAccess, SeqAccess, Visitor};
use serde_saphyr::Spanned;

use super::{Script, installs};
use crate::project::manifests::{Evidence, Manifest, PinnedVersion, Repository, Unreadable, side_files};
use crate::project::yaml::parse_yaml;

const FOLDERS: &[&str] = &["workflows", ".circleci", ".buildkite", ".gitlab", ".woodpecker", ".azure-pipelines"];
const NAMES: &[&str] = &[
    "action.",
    ".gitlab-ci",
    ".travis",
    "azure-pipelines",
    "bitbucket-pipelines",
    "cloudbuild",
    "buildspec",
    ".drone",
    ".cirrus",
    ".woodpecker",
    "Taskfile",
    "taskfile",
    "docker-compose",
    "compose.",
];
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
const VARIABLE_KEYS: &[&str] = &["env", "variables", "environment", "vars"];

/// An action that installs the release with its own number, unless it is given another.
const NUMBERED_AS_TOOL: &str = "bufbuild/buf-setup-action@";

/// YAML in which every value knows its line.
#[derive(Default)]
enum Node {
    #[default]
    Other,
    /// A number's digits are read from the file, since `3.20` is not `3.2`.
    Number,
    Text(String),
    List(Vec<Spanned<Node>>),
    Map(Vec<(String, Spanned<Node>)>),
}

struct NodeVisitor;

impl<'de> Visitor<'de> for NodeVisitor {
    type Value = Node;

    fn expecting(&self, formatter: &mut fmt::Formatter) -> fmt::Result {
        formatter.write_str("any value")
    }

    fn visit_unit<E>(self) -> Result<Node, E> {
        Ok(Node::Other)
    }

    fn visit_bool<E>(self, _: bool) -> Result<Node, E> {
        Ok(Node::Other)
    }

    fn visit_i64<E>(self, _: i64) -> Result<Node, E> {
        Ok(Node::Number)
    }

    fn visit_u64<E>(self, _: u64) -> Result<Node, E> {
        Ok(Node::Number)
    }

    fn visit_f64<E>(self, _: f64) -> Result<Node, E> {
        Ok(Node::Number)
    }

    fn visit_str<E>(self, text: &str) -> Result<Node, E> {
        Ok(Node::Text(text.to_owned()))
    }

    fn visit_seq<A: SeqAccess<'de>>(self, mut items: A) -> Result<Node, A::Error> {
        std::iter::from_fn(|| items.next_element().transpose()).collect::<Result<_, _>>().map(Node::List)
    }

    fn visit_map<A: MapAccess<'de>>(self, mut entries: A) -> Result<Node, A::Error> {
        std::iter::from_fn(|| entries.next_entry().transpose()).collect::<Result<_, _>>().map(Node::Map)
    }
}

impl<'de> Deserialize<'de> for Node {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        deserializer.deserialize_any(NodeVisitor)
    }
}

impl Node {
    fn entries(&self) -> &[(String, Spanned<Node>)] {
        if let Self::Map(entries) = self { entries } else { &[] }
    }

    fn get(&self, wanted: &str) -> Option<&Spanned<Node>> {
        self.entries().iter().find(|(key, _)| key == wanted).map(|(_, value)| value)
    }
}

pub fn is_workflow(manifest: &Manifest, repository: &Repository) -> bool {
    let folder = manifest.folder().strip_prefix(&repository.top).unwrap_or(manifest.folder());
    NAMES.iter().any(|name| manifest.name().starts_with(name))
        || folder.iter().any(|part| FOLDERS.iter().any(|it| part == *it))
}

pub fn read_workflow(manifest: &Manifest, repository: &Repository) -> Result<Evidence, Unreadable> {
    let mut script = Script::new(manifest, repository);
    match parse_yaml::<Node>(&manifest.text) {
        Ok(root) => script.walk(&root),
        // Many are templates that only become YAML later, and most have nothing to do with schemas.
        Err(_) if !manifest.text.contains("proto") && !manifest.text.contains("buf") => {}
        Err(error) => {
            let cause = error.message.split_once(": ").map_or(error.message.as_str(), |(_, cause)| cause);
            return Err(Unreadable::new(cause, error.span.map(|span| span.start())));
        }
    }
    Ok(script.finish())
}

impl Script<'_> {
    /// The text of a scalar, and the line on which it starts.
    fn scalar(&self, node: &Spanned<Node>) -> Option<(String, usize)> {
        let line = node.defined.line() as usize;
        let source = self.manifest.text[self.manifest.start_of(line)..].lines().next()?;
        match &node.value {
            // A Taskfile writes its variables as `{{.NAME}}`.
            Node::Text(text) => Some((text.replace("{{.", "${{").replace("{{ .", "${{"), line)),
            Node::Number => Some((source.split('#').next()?.split_whitespace().last()?.to_owned(), line)),
            _ => None,
        }
    }

    fn walk(&mut self, node: &Node) {
        if let Node::List(items) = node {
            items.iter().for_each(|item| self.walk(&item.value));
        }
        for (name, value) in VARIABLE_KEYS.iter().filter_map(|key| node.get(key)).flat_map(|it| it.value.entries()) {
            if let Some((value, line)) = self.scalar(value) {
                self.assign(name, &value, self.manifest.at_line(line));
            }
        }
        self.action(node);
        for (key, value) in node.entries() {
            if COMMAND_KEYS.contains(&key.as_str()) {
                self.commands(value, node.get("working-directory").or(node.get("dir")));
            } else if let Some((image, line)) = (key == "image").then(|| self.scalar(value)).flatten() {
                self.note_value(&image, line);
            }
            self.walk(&value.value);
        }
    }

    fn commands(&mut self, node: &Spanned<Node>, folder: Option<&Spanned<Node>>) {
        if let Node::List(items) = &node.value {
            items.iter().for_each(|item| self.commands(item, folder));
        } else if let Some((text, line)) = self.scalar(node) {
            let enter = folder.and_then(|it| self.scalar(it)).map(|(folder, _)| format!("cd {folder};"));
            self.run(&(enter.unwrap_or_default() + &text), line);
        }
    }

    /// A step that `uses` an action: one that is named after a tool, or one that is given tools to install.
    fn action(&mut self, step: &Node) {
        let Some((uses, line)) = step.get("uses").and_then(|it| self.scalar(it)) else { return };
        let input = |name: &str| {
            let (text, line) = self.scalar(step.get("with")?.value.get(name)?)?;
            let expanded = self.variables.expand(&text);
            Some((expanded.source(&self.manifest.at_line(line)), expanded.text))
        };
        let at = self.manifest.at_line(line);
        let own_release = uses.strip_prefix(NUMBERED_AS_TOOL).filter(|tag| tag.contains('.'));
        let version = input("version").or(own_release.map(|tag| (at.clone(), tag.to_owned())));
        let version = version.and_then(|(at, text)| PinnedVersion::requirement(&text, at));
        let (tools_at, tools) = input("tool").unwrap_or((at.clone(), String::new()));
        let listed = tools.split([',', '\n']).map(str::trim).filter_map(|tool| {
            let (name, version) = tool.split_once('@').unwrap_or((tool, ""));
            side_files::program(name, PinnedVersion::exact(version, tools_at.clone()), at.clone())
        });
        self.evidence.mentions.extend(listed.chain(installs::action(&uses, version, at.clone())));
    }
}
