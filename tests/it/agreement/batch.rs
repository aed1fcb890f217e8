//! Many schemas in one tree, so that one call of protoc or protolift deals with them all.

use std::collections::BTreeMap;
use std::sync::LazyLock;

use crate::support::oracle::{Decoder, Facts, protoc};
use crate::support::schemas::{COMMON, HOME};
use crate::support::{Files, Ran, Sandbox, read_tree, write_tree};

static DECODER: LazyLock<Decoder> = LazyLock::new(|| Decoder::new(Sandbox::new(&[]).root()).unwrap());

/// What a schema means, or what protoc has against it, without the places.
pub type Verdict = Result<Facts, Vec<String>>;

#[derive(Clone)]
pub struct Schema {
    pub files: Files,
    pub verdict: Verdict,
}

/// By the name of each schema's folder.
pub type Batch = BTreeMap<String, Schema>;

/// The name of the schema that a path, or a message that starts with one, is about.
pub fn owner(path: &str) -> Option<&str> {
    Some(path.strip_prefix(HOME)?.strip_prefix(['/', '\\'])?.split_once(['/', '\\'])?.0)
}

pub fn by_schema(files: Files) -> BTreeMap<String, Files> {
    let mut schemas: BTreeMap<String, Files> = BTreeMap::new();
    for (path, text) in files {
        schemas.entry(owner(&path).unwrap().to_owned()).or_default().insert(path, text);
    }
    schemas
}

/// A folder with the schemas, and the files that they have in common.
pub struct Tree(pub Sandbox);

impl Tree {
    pub fn new<'a>(schemas: impl IntoIterator<Item = &'a Files>) -> Self {
        let sandbox = Sandbox::new(&COMMON);
        schemas.into_iter().for_each(|files| write_tree(sandbox.root(), files));
        Self(sandbox)
    }

    pub fn schemas(&self) -> BTreeMap<String, Files> {
        let files = read_tree(&self.0.path(HOME)).into_iter();
        by_schema(files.map(|(path, text)| (format!("{HOME}/{path}"), text)).collect())
    }

    /// What protoc makes of `schemas`, which are in this tree.
    pub fn compile(&self, schemas: BTreeMap<String, Files>) -> Batch {
        let paths = |rejected: &Rejections| -> Vec<String> {
            let accepted = schemas.iter().filter(|(name, _)| !rejected.contains_key(*name));
            accepted.flat_map(|(_, files)| files.keys().cloned()).collect()
        };
        let mut rejected = Rejections::new();
        if self.protoc(&paths(&rejected)).is_err() {
            // protoc stops at the first input that fails, but tries every import of one.
            let imports: String = paths(&rejected).iter().map(|path| format!("import '{path}';\n")).collect();
            self.0.write("all.proto", imports);
            rejected = self.protoc(&["all.proto".to_owned()]).err().map(|said| rejections(&said)).unwrap_or_default();
            std::fs::remove_file(self.0.path("all.proto")).unwrap();
            self.reject_the_rest(&paths(&rejected), &mut rejected);
        }
        let accepted = paths(&rejected);
        let mut facts = if accepted.is_empty() {
            BTreeMap::new()
        } else {
            DECODER.facts_by_file(self.0.root(), &accepted).unwrap()
        };
        let judged = |(name, files): (String, Files)| {
            let mut own_facts = || files.keys().flat_map(|path| facts.remove(path).unwrap()).collect();
            let verdict = rejected.remove(&name).map_or_else(|| Ok(own_facts()), Err);
            (name, Schema { files, verdict })
        };
        schemas.into_iter().map(judged).collect()
    }

    /// Finds the faults that protoc looks for only in its inputs, and those that it names no file for.
    fn reject_the_rest(&self, paths: &[String], rejected: &mut Rejections) {
        let Err(said) = self.protoc(paths) else { return };
        let mut named = rejections(&said);
        if let [only] = paths {
            // When protoc crashes, it starts with the time and the process.
            let without_time = said.split_once("] ").map_or(said.as_str(), |(_, rest)| rest);
            named.entry(owner(only).unwrap().to_owned()).or_insert_with(|| vec![without_time.to_owned()]);
        }
        if named.is_empty() {
            return paths.chunks(paths.len().div_ceil(2)).for_each(|half| self.reject_the_rest(half, rejected));
        }
        rejected.append(&mut named);
        let rest: Vec<String> = paths.iter().filter(|it| !rejected.contains_key(owner(it).unwrap())).cloned().collect();
        self.reject_the_rest(&rest, rejected);
    }

    fn protoc(&self, paths: &[String]) -> Result<(), String> {
        if paths.is_empty() {
            return Ok(());
        }
        let ran = Ran::of(protoc(self.0.root()).args(["-o", "set.binpb"]).args(paths));
        if ran.status == 0 { Ok(()) } else { Err(ran.stderr) }
    }
}

type Rejections = BTreeMap<String, Vec<String>>;

fn rejections(said: &str) -> Rejections {
    let mut rejected = Rejections::new();
    for line in said.lines().filter(|line| !line.contains(": warning: ")) {
        if let Some((name, (_, message))) = owner(line).zip(line.split_once(": ")) {
            rejected.entry(name.to_owned()).or_default().push(message.to_owned());
        }
    }
    rejected
}
