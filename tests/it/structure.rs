//! The code is built as docs/architecture.md says. Each check is also shown code that it has to find fault with.

use std::collections::{BTreeMap, BTreeSet};

use regex_lite::Regex;

use crate::support::{project, read_tree};

/// A path from the crate's root, such as `["system", "disk"]`.
type Name = Vec<String>;

/// The code of each module, without its tests and comments.
struct Code(BTreeMap<Name, String>);

fn name(path: &str, separator: &str) -> Name {
    path.split(separator).map(String::from).collect()
}

/// The paths that a `use` declaration lists.
fn listed(tree: &str) -> Vec<String> {
    let Some((start, list)) = tree.split_once('{') else {
        return vec![tree.split(" as ").next().unwrap().trim().into()];
    };
    let mut depth = 0;
    let items = list.trim_end().strip_suffix('}').unwrap().split(|letter| {
        depth += i32::from(letter == '{') - i32::from(letter == '}');
        letter == ',' && depth == 0
    });
    items.flat_map(listed).filter(|item| !item.is_empty()).map(|item| format!("{}{item}", start.trim())).collect()
}

impl Code {
    fn of<'a>(files: impl IntoIterator<Item = (&'a str, &'a str)>) -> Self {
        let noise = Regex::new(r"(?m)^\s*//.*|^#\[cfg\(test\)\]\nmod \w+ \{(?s:.*)").unwrap();
        let modules = files.into_iter().filter_map(|(path, text)| {
            let module = path.strip_suffix(".rs")?.trim_end_matches("/mod");
            let is_product =
                !["lib", "main"].contains(&module) && !module.ends_with("/tests") && !module.ends_with("/testing");
            is_product.then(|| (name(module, "/"), noise.replace_all(text, "").into_owned()))
        });
        Self(modules.collect())
    }

    fn product() -> Self {
        let files = read_tree(&project("src"));
        Self::of(files.iter().filter_map(|(path, bytes)| Some((path.as_str(), str::from_utf8(bytes).ok()?))))
    }

    /// What each module names in this crate.
    fn mentions(&self) -> Vec<(&Name, Name)> {
        let path = Regex::new(r"\buse ([\w:]+(?:\{[^;]*\})?)[^;]*;|\b((?:crate|super)(?:::\w+)+)").unwrap();
        let mut found = Vec::new();
        for (module, text) in &self.0 {
            let trees = path.captures_iter(text).map(|it| it.get(1).or(it.get(2)).unwrap().as_str());
            for parts in trees.flat_map(listed).map(|path| name(&path, "::")) {
                let ups = parts.iter().take_while(|part| *part == "super").count();
                if parts[0] == "crate" {
                    found.push((module, parts[1..].to_vec()));
                } else if ups > 0 || self.0.contains_key(&[&module[..], &parts[..1]].concat()) {
                    found.push((module, [&module[..module.len() - ups], &parts[ups..]].concat()));
                }
            }
        }
        found
    }

    /// The pairs of files or folders that are in one folder, and of which the first uses the second.
    fn uses(&self) -> BTreeSet<(Name, Name)> {
        let mentions = self.mentions();
        let passed_on: BTreeMap<Name, &Name> =
            mentions.iter().map(|(module, item)| ([module, &item[item.len() - 1..]].concat(), item)).collect();
        let mut pairs = BTreeSet::new();
        for (module, item) in &mentions {
            let mut item = item;
            // What a folder's `mod.rs` passes on counts as its own file's.
            while let Some(&source) = passed_on.get(item).filter(|&&source| source != item) {
                item = source;
            }
            let shared = module.iter().zip(item).take_while(|(a, b)| a == b).count();
            if shared < module.len() && item.get(..=shared).is_some_and(|other| self.0.contains_key(other)) {
                pairs.insert((module[..=shared].to_vec(), item[..=shared].to_vec()));
            }
        }
        pairs
    }

    /// Those that use themselves through others.
    fn circles(&self) -> Vec<String> {
        let mut pairs = self.uses();
        loop {
            let (users, used): (BTreeSet<Name>, BTreeSet<Name>) = pairs.iter().cloned().unzip();
            let before = pairs.len();
            pairs.retain(|(from, to)| used.contains(from) && users.contains(to));
            if pairs.len() == before {
                return pairs.iter().map(|(from, to)| format!("{} uses {}", from.join("/"), to.join("/"))).collect();
            }
        }
    }

    /// The uses between the modules of `folder` that go against the order of their table in the map.
    fn upward_uses(&self, map: &str, folder: &[&str]) -> Vec<String> {
        let heading = format!(" in `{}/` |", [&["src"], folder].concat().join("/"));
        let rows = map.lines().skip_while(|line| !line.contains(&heading)).skip(2);
        let cells = rows.take_while(|line| line.starts_with('|')).enumerate().flat_map(|(row, line)| {
            line.split('|').nth(1).unwrap().split(',').map(move |cell| (cell.trim_matches([' ', '`']), row))
        });
        let layers: BTreeMap<&str, usize> = cells.collect();
        let depth = folder.len();
        let is_inside = |path: &Name| path.len() > depth && path[..depth] == *folder;
        let mentions = self.mentions().into_iter().filter(|(module, item)| is_inside(module) && is_inside(item));
        let upward = mentions
            .filter(|(module, item)| module[depth] != item[depth] && layers[&*item[depth]] >= layers[&*module[depth]]);
        upward.map(|(module, item)| format!("{} uses {}", module.join("/"), item[depth])).collect()
    }

    /// The modules outside the folder `owner` in which `pattern` matches.
    fn outside(&self, owner: &str, pattern: &str) -> Vec<String> {
        let pattern = Regex::new(pattern).unwrap();
        let found =
            self.0.iter().filter(|(module, text)| !module.starts_with(&name(owner, "/")) && pattern.is_match(text));
        found.map(|(module, _)| module.join("/")).collect()
    }
}

#[test]
fn each_module_uses_only_those_above_it_in_the_map() {
    let map = std::fs::read_to_string(project("docs/architecture.md")).unwrap();
    let wrong = Code::of([
        ("system/disk.rs", "use crate::{engine::span::Span, cli};"),
        ("engine/api.rs", "crate::system::disk::read(path)"),
        ("engine/passes/mod.rs", "use crate::engine::{syntax::Outline, rewrite::Patch};"),
    ]);
    assert_eq!(wrong.upward_uses(&map, &[]), ["engine/api uses system", "system/disk uses cli"]);
    assert_eq!(wrong.upward_uses(&map, &["engine"]), ["engine/passes uses rewrite"]);
    for folder in [&[][..], &["engine"]] {
        assert_eq!(Code::product().upward_uses(&map, folder), [""; 0]);
    }
}

#[test]
fn the_files_of_a_folder_do_not_use_each_other_in_a_circle() {
    assert_eq!(Code::product().circles(), [""; 0]);
    let wrong = Code::of([
        ("loom/mod.rs", "pub use warp::Thread;"),
        ("loom/warp.rs", "use super::{reed::Tooth, weft::{self, Pick}};"),
        ("loom/weft/mod.rs", ""),
        ("loom/weft/shuttle.rs", "use crate::loom::Thread;"),
        ("loom/reed.rs", ""),
    ]);
    assert_eq!(wrong.circles(), ["loom/warp uses loom/weft", "loom/weft uses loom/warp"]);
}

#[test]
fn one_module_each_touches_the_disk_starts_programs_and_prints() {
    let on_disk = r"\bfs::|\bfs[,;}]|\b(tempfile|ignore|which)::|\.(try_exists|exists|is_file|is_dir|is_symlink|metadata|symlink_metadata|read_link|read_dir|canonicalize)\(\)|Path::(exists|is_file|is_dir)";
    let product = Code::product();
    for (owner, pattern, examples) in [
        ("system/disk", on_disk, &["fs::read(path)", "path.exists()", "path.is_file()", "filter(Path::is_dir)"][..]),
        ("system/external", r"\bCommand::new", &["process::Command::new(name)"]),
        ("cli", r"print(ln)?!|std(out|err)\(\)", &["eprintln!()", "io::stdout()"]),
    ] {
        assert_eq!(product.outside(owner, pattern), [""; 0], "{owner}");
        for example in examples {
            let wrong = Code::of([("run.rs", *example), (format!("{owner}/a.rs").as_str(), example)]);
            assert_eq!(wrong.outside(owner, pattern), ["run"], "{example}");
        }
    }
}
