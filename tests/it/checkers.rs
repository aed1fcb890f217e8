//! `verify` and `verify --against` catch one change of meaning in a migrated file, wherever that file is.
//!
//! `SEEDS=2000 cargo test checkers -- --nocapture` tries more than the usual few, and prints what it met.

mod outputs;

use std::collections::{BTreeMap, BTreeSet};
use std::fs;
use std::process::Command;

use protolift::Edition::{self, E2023, E2024, E2026};

use crate::agreement::batch::{Batch, Schema, Tree};
use crate::agreement::steps::{Step, languages};
use crate::agreement::trial::Trial;
use crate::agreement::{EDITIONS, generate};
use crate::proving::git;
use crate::support::oracle::{Facts, differences, generated_for};
use crate::support::schemas::{COMMON, Dice, HOME, Tampering, Variety, tamper};
use crate::support::{Files, Ran, Sandbox, binary, write_tree};

/// How many times each migrated schema is changed, each time afresh.
const ROUNDS: usize = 3;

/// The files of each schema, by its name.
type Version = BTreeMap<String, Files>;

/// Where a schema is in a repository, of which `api` is verified.
#[derive(Clone, Copy, Debug, PartialEq)]
#[cfg_attr(not(unix), expect(dead_code))]
enum Place {
    Plain,
    /// Tracked, and named in `.gitignore`.
    Ignored,
    Hidden,
    /// The change is committed, and its folder is not checked out.
    OutsideSparseCheckout,
    /// Each file is a link, which comes to lead to the other version.
    RetargetedLink,
    /// Its folder is a link, behind which the files change.
    LinkedFolder,
}

impl Place {
    const ALL: &[Self] = &[
        Self::Plain,
        Self::Ignored,
        Self::Hidden,
        Self::OutsideSparseCheckout,
        #[cfg(unix)]
        Self::RetargetedLink,
        #[cfg(unix)]
        Self::LinkedFolder,
    ];

    /// Puts a schema's `files` there. `store` is a folder outside `api` that holds this version of them.
    fn put(self, repository: &Sandbox, name: &str, files: &Files, store: &str) {
        match self {
            Self::Plain | Self::Ignored | Self::OutsideSparseCheckout => write_tree(&repository.path("api"), files),
            Self::Hidden => write_tree(&repository.path("api/.hidden"), files),
            Self::RetargetedLink => files
                .keys()
                .for_each(|path| link(repository, &format!("api/{path}"), &format!("../../../{store}/{path}"))),
            Self::LinkedFolder => {
                write_tree(&repository.path("shared"), files);
                link(repository, &format!("api/{HOME}/{name}"), &format!("../../shared/{HOME}/{name}"));
            }
        }
    }
}

#[cfg_attr(not(unix), expect(unused_variables))]
fn link(repository: &Sandbox, path: &str, target: &str) {
    let path = repository.path(path);
    fs::create_dir_all(path.with_file_name("")).unwrap();
    fs::remove_file(&path).ok();
    #[cfg(unix)]
    std::os::unix::fs::symlink(target, path).unwrap();
}

/// Runs `verify`, and returns the schemas in which it finds a difference.
fn suspects(sandbox: &Sandbox, arguments: &str) -> BTreeSet<String> {
    let mut command = Command::new(binary());
    command.current_dir(sandbox.root()).args(["verify", "--format", "json"]).args(arguments.split(' '));
    let ran = Ran::of(&mut command);
    let report = ran.json();
    let paths = report["differences"].as_array().unwrap().iter().map(|it| it["path"].as_str().unwrap());
    let owner = |path: &str| path.split_once(&format!("{HOME}/")).unwrap().1.split('/').next().unwrap().to_owned();
    let names: BTreeSet<String> = paths.map(owner).collect();
    assert_eq!(ran.status, i32::from(!names.is_empty()), "{:.2000}", report["findings"].to_string());
    names
}

fn common(sandbox: &Sandbox, root: &str) {
    COMMON.iter().for_each(|(path, text)| sandbox.write(&format!("{root}/{path}"), text));
}

fn suspects_in_two_folders(old: &Version, new: &Version, languages: &str) -> BTreeSet<String> {
    let sandbox = Sandbox::new(&[]);
    for (root, version) in [("old", old), ("new", new)] {
        common(&sandbox, root);
        version.values().for_each(|files| write_tree(&sandbox.path(root), files));
    }
    suspects(&sandbox, &format!("old new --lang {languages}"))
}

fn suspects_in_git(
    old: &Version,
    new: &Version,
    places: &BTreeMap<String, Place>,
    languages: &str,
) -> BTreeSet<String> {
    let repository = Sandbox::new(&[("api/.hidden/notes.txt", "")]);
    let folders = |place: Place, prefix: &str| -> String {
        let names = places.iter().filter(|(_, it)| **it == place);
        names.map(|(name, _)| format!("{prefix}/api/{HOME}/{name}/\n")).collect()
    };
    common(&repository, "api");
    repository.write(".gitignore", folders(Place::Ignored, ""));
    for (name, place) in places {
        write_tree(&repository.path("old"), &old[name]);
        write_tree(&repository.path("new"), &new[name]);
        place.put(&repository, name, &old[name], "old");
    }
    ["init -q", "add -Af", "commit -qm first"].iter().for_each(|arguments| drop(git(&repository, arguments)));

    let (away, present): (Vec<_>, Vec<_>) = places.iter().partition(|(_, it)| **it == Place::OutsideSparseCheckout);
    away.into_iter().for_each(|(name, place)| place.put(&repository, name, &new[name], "new"));
    git(&repository, "commit -qam second --allow-empty");
    repository.write(".git/info/sparse-checkout", format!("/*\n{}", folders(Place::OutsideSparseCheckout, "!")));
    git(&repository, "-c core.sparseCheckout=true read-tree -mu HEAD");
    present.into_iter().for_each(|(name, place)| place.put(&repository, name, &new[name], "new"));
    suspects(&repository, &format!("--against HEAD~ api -I api -I api/.hidden --lang {languages}"))
}

/// The schemas of one batch, before and after a migration that keeps `languages`.
struct Migration<'a> {
    trial: &'a Trial,
    languages: &'static str,
    originals: Version,
    migrated: Batch,
}

impl Migration<'_> {
    /// Makes one change in each schema, and returns those whose meaning that alters.
    fn tampered(&self, dice: &mut Dice) -> BTreeMap<String, (Tampering, Files)> {
        let (mut kinds, mut version) = (BTreeMap::<String, Tampering>::new(), Version::new());
        for (name, schema) in &self.migrated {
            let mut files = schema.files.clone();
            let text = files.values_mut().nth(dice.below(schema.files.len())).unwrap();
            let (kind, changed) = tamper(text, dice);
            *text = changed;
            kinds.insert(name.clone(), kind);
            version.insert(name.clone(), files);
        }
        let mut compiled = Tree::new(version.values()).compile(version);
        compiled.retain(|name, schema| self.means_otherwise(&self.migrated[name], schema, kinds[name]));
        compiled.into_iter().map(|(name, schema)| (name.clone(), (kinds[&name], schema.files))).collect()
    }

    fn means_otherwise(&self, before: &Schema, after: &Schema, kind: Tampering) -> bool {
        let (Ok(old), Ok(new)) = (&before.verdict, &after.verdict) else {
            self.trial.count("edits that protoc rejects");
            return false;
        };
        let code = |schema: &Schema| {
            let paths: Vec<String> = schema.files.keys().cloned().collect();
            generated_for(Tree::new([&schema.files]).0.root(), &["cpp", "java"], &paths).ok()
        };
        let may_change_code = kind.reaches_generators() && self.languages.contains("cpp,java");
        let differs = !differences(&self.meaning(old), &self.meaning(new)).is_empty()
            || (may_change_code && code(before).zip(code(after)).is_some_and(|(old, new)| old != new));
        self.trial.count(if differs { "changes" } else { "edits that change nothing" });
        differs
    }

    fn meaning(&self, facts: &Facts) -> Facts {
        let counts = |aspect: &str| {
            !aspect.ends_with("_comments") && (self.languages.contains("go") || !aspect.contains(" go "))
        };
        facts.clone().into_iter().filter(|(aspect, _)| counts(aspect)).collect()
    }

    /// Each check has to find a difference in the schemas that have `changes`, and in no other.
    fn check(&self, changes: &BTreeMap<String, (Tampering, Files)>, places: &BTreeMap<String, Place>) {
        let current = |(name, schema): (&String, &Schema)| {
            (name.clone(), changes.get(name).map_or(&schema.files, |(_, files)| files).clone())
        };
        let (old, new): (&Version, Version) = (&self.originals, self.migrated.iter().map(current).collect());
        let in_folders = suspects_in_two_folders(old, &new, self.languages);
        let in_git = suspects_in_git(old, &new, places, self.languages);
        for (name, place) in places {
            let kind = changes.get(name).map(|(kind, _)| kind);
            kind.inspect(|kind| self.trial.count(format!("changes: {kind:?}")));
            for (check, suspects) in [("verify".to_owned(), &in_folders), (format!("--against, {place:?}"), &in_git)] {
                let outcome = match (kind.is_some(), suspects.contains(name)) {
                    (true, true) => "caught",
                    (false, false) => "passed",
                    (true, false) => "MISSED",
                    (false, true) => "FALSE ALARM",
                };
                self.trial.count(format!("{check}: {outcome}"));
                if kind.is_some() != suspects.contains(name) {
                    let line = format!("{name}: {check} --lang {}: {outcome} {kind:?}", self.languages);
                    self.trial.fault(line, &[&self.migrated[name].files, &new[name]]);
                }
            }
        }
    }
}

#[test]
fn one_change_of_meaning_in_a_migrated_file_is_caught() {
    let trial = Trial::run(80, |trial, number, seeds| {
        let (edition, mut dice) = (EDITIONS[number as usize % EDITIONS.len()], Dice::new(number));
        let later: Vec<Edition> = [E2023, E2024, E2026].into_iter().filter(|&it| it > edition).collect();
        let to = dice.pick(&later);
        let (originals, languages) = (generate(trial, seeds, edition, Variety::Sociable), languages(to, &mut dice));
        let migrated = trial.apply(&Step { generators: &[], ..Step::upgrade(to, languages) }, &originals);
        let originals: Version = migrated.keys().map(|name| (name.clone(), originals[name].files.clone())).collect();
        let places: BTreeMap<String, Place> =
            migrated.keys().map(|name| (name.clone(), dice.pick(Place::ALL))).collect();
        let migration = Migration { trial, languages, originals, migrated };

        // Only where the migration itself passes does a difference show that the change was caught.
        migration.check(&BTreeMap::new(), &places);
        (0..ROUNDS).for_each(|_| migration.check(&migration.tampered(&mut dice), &places));
    });
    trial.conclude();
    assert!(trial.counted("changes") > trial.counted("schemas"), "too few edits change the meaning");
    for place in Place::ALL {
        assert!(trial.counted(&format!("--against, {place:?}: caught")) > 0, "no change was made in {place:?}");
    }
}
