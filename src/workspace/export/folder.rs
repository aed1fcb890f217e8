//! What a folder lacks of a copy, and making up for that. All is staged before anything is replaced.

use std::collections::BTreeSet;
use std::path::{Path, PathBuf};

use super::contents::Contents;
use super::guards;
use super::record::Record;
use crate::engine::finding::Finding;
use crate::engine::words::words;
use crate::system::disk::copies::{self, Occupant, RECORD};
use crate::system::disk::staging::{self, Addition};
use crate::system::disk::{self, interrupt, paths};
use crate::workspace::sources::map_all;

words! {
    /// What one file of the folder needs. The words are part of the JSON output.
    pub enum Need {
        Nothing = "unchanged",
        Create = "added",
        Replace = "changed",
        Delete = "deleted",
    }
}

/// The text of a file before and after; `None` where there is no file.
pub type OldAndNew = [Option<Vec<u8>>; 2];

pub struct Update<'a> {
    pub contents: &'a Contents<'a>,
    /// The real path of the folder.
    pub out: PathBuf,
    /// By path below the folder, with the record last.
    pub files: Vec<(String, Need)>,
    pub warning: Option<Finding>,
    old: Record,
    new: Record,
}

impl<'a> Update<'a> {
    /// Compares the absolute path `folder` with `contents`. Fails with all that an export must not touch there.
    pub fn new(contents: &'a Contents<'a>, folder: &Path) -> Result<Self, Vec<Finding>> {
        let (project, out) = (&contents.workspace.project, copies::real_folder(folder));
        guards::check_folder(project, &out).map_err(|error| vec![error])?;
        let recorded = read_record(&out).map_err(|error| vec![error])?;
        let old = recorded.clone().unwrap_or_default();
        let new = new_record(contents, folder, &old);
        let record_need = match recorded {
            None => Need::Create,
            Some(_) if old == new => Need::Nothing,
            Some(_) => Need::Replace,
        };
        let mut update =
            Self { contents, warning: guards::buf_warning(project, folder), out, files: Vec::new(), old, new };

        let stale = update.old.0.keys().filter(|name| !update.new.0.contains_key(*name));
        let names: BTreeSet<&String> = contents.files.keys().chain(stale).collect();
        let folders: Vec<PathBuf> = update.folders(names.iter().copied());
        let obstacles: BTreeSet<&Path> = folders.iter().filter_map(|it| copies::obstacle(&update.out, it)).collect();
        if !obstacles.is_empty() {
            return Err(obstacles.into_iter().map(guards::in_the_way).collect());
        }
        let needs = map_all(Vec::from_iter(names), |name| Ok((name.clone(), update.need(name)?)));
        let mut errors: Vec<Finding> = Vec::new();
        for need in needs {
            match need {
                Ok((name, Need::Nothing)) if !contents.files.contains_key(&name) => {}
                Ok(file) => update.files.push(file),
                Err(error) => errors.push(error),
            }
        }
        update.files.push((RECORD.to_owned(), record_need));
        if errors.is_empty() { Ok(update) } else { Err(errors) }
    }

    /// Those that hold `names`, each once.
    fn folders<'b>(&self, names: impl Iterator<Item = &'b String>) -> Vec<PathBuf> {
        let below: BTreeSet<&str> = names.map(|name| name.rsplit_once('/').map_or("", |(folder, _)| folder)).collect();
        below.into_iter().map(|folder| self.out.join(folder).components().collect()).collect()
    }

    fn need(&self, name: &str) -> Result<Need, Finding> {
        let path = self.out.join(name);
        match (copies::occupant(&path)?, self.contents.files.get(name)) {
            (Occupant::Nothing, Some(_)) => Ok(Need::Create),
            // Whatever has taken the place of a stale file is not the export's to delete.
            (Occupant::Nothing | Occupant::Other, None) => Ok(Need::Nothing),
            (Occupant::Other, Some(_)) => Err(guards::in_the_way(&path)),
            (Occupant::File(_), None) => Ok(Need::Delete),
            (Occupant::File(text), Some(origin)) => {
                match (self.old.0.contains_key(name), text == self.contents.text(origin)?) {
                    (true, true) => Ok(Need::Nothing),
                    // A merge may bring a file of the copy without its line in the record. It is written again,
                    // since where case is ignored it may be the very file that is deleted under another name.
                    (true, false) | (false, true) => Ok(Need::Replace),
                    (false, false) => Err(guards::foreign(&path)),
                }
            }
        }
    }

    /// The files that are not as they should be.
    pub fn pending(&self) -> impl Iterator<Item = &(String, Need)> {
        self.files.iter().filter(|(_, need)| *need != Need::Nothing)
    }

    pub fn versions(&self, name: &str, need: Need) -> Result<OldAndNew, Finding> {
        let old = if need == Need::Create { None } else { Some(disk::read(&self.out.join(name))?) };
        let new = match self.contents.files.get(name) {
            Some(origin) => Some(self.contents.text(origin)?),
            None if name == RECORD => Some(self.new.text()),
            None => None,
        };
        Ok([old, new])
    }

    /// Brings the folder up to date. The record lists a file from before it is written until after it is deleted,
    /// so that the next run can finish what a killed one began.
    pub fn write(&self) -> Result<(), Finding> {
        if self.pending().next().is_none() {
            return Ok(());
        }
        let folders = self.folders(self.pending().map(|(name, _)| name));
        map_all(folders, |folder| staging::clear(&folder));
        let written = self.pending().filter_map(|(name, _)| self.contents.files.get_key_value(name));
        let staged = map_all(written.collect(), |(name, origin)| {
            Addition::new(self.out.join(name), &self.contents.text(origin)?)
        });
        let staged: Vec<Addition> = staged.into_iter().collect::<Result<_, _>>()?;
        let meanwhile = Record(self.old.0.clone().into_iter().chain(self.new.0.clone()).collect());
        let stage_record = |record: &Record| Addition::new(self.out.join(RECORD), &record.text());
        let (first, last) = (stage_record(&meanwhile)?, stage_record(&self.new)?);
        interrupt::replacing(|| {
            first.put_in_place()?;
            for (name, _) in self.pending().filter(|(_, need)| *need == Need::Delete) {
                copies::remove(&self.out, &self.out.join(name))?;
            }
            map_all(staged, Addition::put_in_place).into_iter().collect::<Result<(), Finding>>()?;
            last.put_in_place()
        })
    }
}

fn read_record(out: &Path) -> Result<Option<Record>, Finding> {
    let path = out.join(RECORD);
    match copies::occupant(&path)? {
        Occupant::Nothing => copies::obstacle(out, out).map_or(Ok(None), |it| Err(guards::in_the_way(it))),
        Occupant::File(bytes) => Record::parse(&path, &bytes).map(Some),
        Occupant::Other => Err(guards::in_the_way(&path)),
    }
}

/// It keeps the files whose sources are still there and lie outside the paths given, since the run is not about those.
fn new_record(contents: &Contents, folder: &Path, old: &Record) -> Record {
    let given: Vec<PathBuf> = contents.workspace.project.setup.absolute_paths();
    let is_outside = |source: &str| {
        let source = paths::joined(folder, Path::new(source));
        !given.iter().any(|path| source.starts_with(path)) && disk::exists(&source)
    };
    let kept = old.0.iter().filter(|(name, source)| !contents.files.contains_key(*name) && is_outside(source));
    let exported =
        contents.files.iter().map(|(name, origin)| (name.clone(), paths::from(folder, contents.source(origin))));
    Record(kept.map(|(name, source)| (name.clone(), source.clone())).chain(exported).collect())
}
