//! Raises the versions that are in the way, where they are defined.
//!
//! An edit is kept only if the manifests, read again, give the new version there and all else as before.

mod number;
mod obstacle;
mod sites;
mod trial;

use std::collections::{BTreeMap, BTreeSet};
use std::path::Path;
use std::sync::Arc;

pub use obstacle::ReasonToLeave;
pub use sites::Left;

use crate::doctor::assessment::Raise;
use crate::engine::finding::Finding;
use crate::engine::rewrite::{Edit, Patch};
use crate::engine::span::Span;
use crate::system::disk::staging::{Staged, changed_meanwhile};
use crate::system::disk::{self, Narrow, SourceFile, interrupt};
use crate::tools::manifests::{Location, Manifest, ShellCommand, refresh_command};
use crate::tools::table::{ToolId, Version};
use crate::workspace::project::Project;
use number::Change;
use sites::Site;
use trial::Readings;

#[derive(Default)]
pub struct Fix {
    pub files: Vec<EditedFile>,
    pub raised: Vec<Raised>,
    pub left: Vec<Left>,
    /// What brings lock files and installed packages up to date, each once.
    pub refreshes: BTreeSet<ShellCommand>,
}

pub struct EditedFile {
    pub file: SourceFile,
    pub old: Vec<u8>,
    pub patch: Patch,
}

pub struct Raised {
    pub tools: Vec<ToolId>,
    pub at: Location,
    /// The version or range as it was written, and as it is now.
    pub from: String,
    pub to: String,
    pub crosses_major_version: bool,
    /// Its package, if that is a library which the project needs when it runs, and so asks of its own users.
    pub library: Option<String>,
    /// The Python or Go that it now needs at least, if that is another than before.
    pub platform: Option<&'static str>,
}

/// A manifest as it is on disk, with the changes that have been kept so far, by where they start.
#[derive(Clone)]
struct Draft {
    bytes: Arc<[u8]>,
    narrow: Arc<Narrow>,
    changes: BTreeMap<usize, Change>,
}

type Drafts = BTreeMap<Arc<Path>, Draft>;

impl Draft {
    fn open(path: &Path) -> Result<Self, Finding> {
        let bytes: Vec<u8> = disk::read(path)?;
        Ok(Self { narrow: Arc::new(Narrow::of(&bytes)), bytes: bytes.into(), changes: BTreeMap::new() })
    }

    /// A place that has been changed already stays as it is.
    fn add(&mut self, changes: &[Change]) {
        for change in changes {
            self.changes.entry(change.0.start).or_insert_with(|| change.clone());
        }
    }

    fn patch(&self) -> Patch {
        let edit = |(place, new): &Change| {
            let (bytes, text) = self.narrow.widen(place.clone(), new);
            Edit { span: Span::new(bytes.start, bytes.end), text: text.into() }
        };
        // Overlapping changes make no patch, and so are not read back as the new version.
        Patch::new(self.changes.values().map(edit).collect()).unwrap_or_default()
    }
}

fn edited_files(drafts: &Drafts) -> Vec<EditedFile> {
    let edited = |(path, draft): (&Arc<Path>, &Draft)| EditedFile {
        file: SourceFile::at(path),
        old: draft.bytes.to_vec(),
        patch: draft.patch(),
    };
    drafts.iter().filter(|(_, draft)| !draft.changes.is_empty()).map(edited).collect()
}

/// The manifests as they are once `files` are written.
fn manifests(files: &[EditedFile]) -> Vec<Arc<Manifest>> {
    let text = |it: &EditedFile| String::from_utf8_lossy(&disk::as_utf8(&it.patch.apply(&it.old))).into_owned();
    files.iter().map(|it| Arc::new(Manifest::new(&it.file.path, text(it)))).collect()
}

impl Fix {
    /// Writes nothing.
    pub fn plan(project: &Project, raises: &[&Raise]) -> Result<Self, Finding> {
        let (mut fix, mut drafts, mut sites) = (Self::default(), Drafts::new(), Vec::<Site>::new());
        for wanted in sites::wanted(raises) {
            let (raise, definition) = wanted[0];
            let path: &Arc<Path> = &definition.at.path;
            let Some(inventory) = sites::owner(project, path) else {
                fix.left.push(Left::new(raise, definition, ReasonToLeave::NotOwn));
                continue;
            };
            if !drafts.contains_key(path) {
                drafts.insert(Arc::clone(path), Draft::open(path)?);
            }
            match Site::new(&wanted, &Manifest::new(path, drafts[path].narrow.text.clone()), inventory) {
                Ok(site) => sites.extend(site),
                Err(obstacle) => fix.left.push(Left::new(raise, definition, obstacle)),
            }
        }
        let kept: BTreeSet<usize> = try_all(project, &sites, &mut drafts);
        for (index, site) in sites.iter().enumerate() {
            if kept.contains(&index) {
                fix.raised.push(raised(site));
                let inventory = sites::owner(project, &site.definition.at.path);
                fix.refreshes.extend(inventory.and_then(|it| refresh_command(&site.definition.at, it.repository())));
            } else {
                fix.left.push(Left::new(site.wanted[0].0, site.definition, ReasonToLeave::NotFollowed));
            }
        }
        Ok(Self { files: edited_files(&drafts), ..fix })
    }

    /// `project` as it is once this is written.
    pub fn applied_to(&self, project: &Project) -> Result<Project, Finding> {
        project.with_manifests(&manifests(&self.files))
    }

    /// Replaces all the files or none. Returns the warnings.
    pub fn write(&self) -> Result<Vec<Finding>, Finding> {
        let mut staged: Vec<Staged> = Vec::new();
        for EditedFile { file, old, patch } in &self.files {
            let content =
                || if disk::read(&file.real)? == *old { Ok(patch.apply(old)) } else { Err(changed_meanwhile(file)) };
            staged.push(Staged::new(file, content)?);
        }
        let staged: Vec<Staged> = staged.into_iter().map(Staged::still_current).collect::<Result<_, Finding>>()?;
        let findings: Vec<Finding> = interrupt::replacing(|| staged.into_iter().filter_map(Staged::replace).collect());
        match findings.iter().find(|it| it.diagnostic.is_error()) {
            Some(error) => Err(error.clone()),
            None => Ok(findings),
        }
    }
}

/// Tries one way on every line at a time, and keeps those that are read back as they should be. Returns the places in
/// `sites` of those that were raised.
fn try_all(project: &Project, sites: &[Site], drafts: &mut Drafts) -> BTreeSet<usize> {
    let mut queues: BTreeMap<&Location, Vec<(usize, &[Change])>> = BTreeMap::new();
    for (index, site) in sites.iter().enumerate() {
        queues.entry(&site.definition.at).or_default().extend(site.ways.iter().map(|way| (index, way.as_slice())));
    }
    let with = |drafts: &Drafts, attempts: &[(usize, &[Change])]| {
        let mut drafts: Drafts = drafts.clone();
        for (index, way) in attempts {
            drafts.entry(Arc::clone(&sites[*index].definition.at.path)).and_modify(|draft| draft.add(way));
        }
        drafts
    };
    let (mut before, mut kept) = (Readings::of(&project.builds().inventories), BTreeSet::<usize>::new());
    for round in 0..queues.values().map(Vec::len).max().unwrap_or(0) {
        let mut attempts: Vec<(usize, &[Change])> = queues.values().filter_map(|it| it.get(round).copied()).collect();
        while !attempts.is_empty() {
            let trial: Drafts = with(drafts, &attempts);
            let after = Readings::of(&project.inventories_with(&manifests(&edited_files(&trial))));
            let tried: Vec<&Site> = attempts.iter().map(|(index, _)| &sites[*index]).collect();
            let failed: BTreeSet<&Location> = before.failures(&after, &tried);
            if failed.is_empty() {
                kept.extend(attempts.iter().map(|(index, _)| *index));
                (*drafts, before) = (trial, after);
                break;
            }
            attempts.retain(|(index, _)| !failed.contains(&sites[*index].definition.at));
        }
    }
    kept
}

fn raised(site: &Site) -> Raised {
    let mut tools: Vec<ToolId> = Vec::new();
    for (raise, _) in &site.wanted {
        if !tools.contains(&raise.tool) {
            tools.push(raise.tool.clone());
        }
    }
    let major = |number: &str| Version::parse(number).and_then(|it| it.parts().first().copied());
    let written: &str = &site.definition.written;
    let packages = || site.wanted.iter().filter_map(|(raise, it)| raise.tool.known().zip(it.package.as_ref()));
    let platform =
        |number: &str| packages().find_map(|(tool, package)| tool.platform(package, &Version::parse(number)?));
    let (old, new) = (site.replacements.first().and_then(|it| platform(&it.old)), platform(site.release));
    Raised {
        tools,
        at: site.definition.at.clone(),
        from: written.to_owned(),
        to: number::replaced(written, &site.replacements).unwrap_or_default(),
        crosses_major_version: site.replacements.iter().any(|it| major(&it.old) != major(&it.new)),
        library: packages().find(|(tool, package)| tool.has_library(package)).map(|(_, package)| package.name.clone()),
        platform: if old == new { None } else { new },
    }
}
