//! Replaces files: all are staged before any is touched, and each is then swapped in one step.

use std::collections::BTreeSet;
use std::fs::{self, Metadata};
use std::path::Path;

use rayon::prelude::*;
use tempfile::TempPath;

use super::disk::{self, io_error};
use super::library::changed_meanwhile;
use super::{Run, Target, Workspace};
use crate::diagnostic::{Code, Diagnostic};
use crate::finding::Finding;
use crate::rewrite::Patch;
use crate::schema::FileId;

/// Replacing a file mostly waits for the disk, so it takes more threads than there are cores.
const REPLACING_THREADS: usize = 8;

struct Staged {
    id: FileId,
    file: TempPath,
    /// Of the original, from before it was last read.
    metadata: Metadata,
}

impl Workspace {
    /// Deletes what a killed run left beside the targets.
    pub fn clear_staged(&self) {
        let folders: BTreeSet<&Path> = self.targets.iter().filter_map(|target| target.real.parent()).collect();
        if folders.len() == 1 {
            folders.into_iter().for_each(disk::clear_staged)
        } else {
            folders.into_par_iter().for_each(disk::clear_staged)
        }
    }

    /// Writes the files that change, and adds what goes wrong to `run`. Returns whether it went as far as
    /// replacing them, which after a failure it does only if told to keep going.
    pub fn commit(&self, run: &mut Run, keep_going: bool) -> bool {
        let changed: Vec<(FileId, &Patch)> = run.changed().map(|(id, file)| (id, &file.patch)).collect();
        let stage = |&(id, patch): &(FileId, &Patch)| self.stage(id, patch).map_err(|error| (id, error));
        let attempts: Vec<Result<Staged, (FileId, Finding)>> = if changed.len() <= 1 {
            changed.iter().map(stage).collect()
        } else {
            changed.par_iter().map(stage).collect()
        };
        let mut staged: Vec<Staged> = Vec::new();
        for attempt in attempts {
            match attempt.and_then(|file| self.still_current(file)) {
                Ok(file) => staged.push(file),
                Err((id, error)) => run.files[id.0].findings.push(error),
            }
        }
        if run.has_errors() && !keep_going {
            return false;
        }
        let replace = |Staged { id, file, metadata }: Staged| {
            let target = &self.targets[id.0];
            let failure =
                file.persist(&target.real).err().map(|failure| io_error(&target.path, "replace it", &failure.error));
            Some((id, failure.or_else(|| hard_link_warning(target, &metadata))?))
        };
        let pool = (staged.len() > REPLACING_THREADS)
            .then(|| rayon::ThreadPoolBuilder::new().num_threads(REPLACING_THREADS).build().ok());
        let findings: Vec<(FileId, Finding)> = match pool.flatten() {
            Some(pool) => pool.install(|| staged.into_par_iter().filter_map(replace).collect()),
            None => staged.into_iter().filter_map(replace).collect(),
        };
        findings.into_iter().for_each(|(id, finding)| run.files[id.0].findings.push(finding));
        true
    }

    fn stage(&self, id: FileId, patch: &Patch) -> Result<Staged, Finding> {
        let target = &self.targets[id.0];
        let metadata = fs::metadata(&target.real).map_err(|error| io_error(&target.path, "read it", &error))?;
        // Replacing a file takes only the right to write to its folder, so the file's own is asked for here.
        if metadata.permissions().readonly() || fs::File::options().write(true).open(&target.real).is_err() {
            let error = Diagnostic::error(
                Code::Io,
                "the file is read-only",
                "make it writable, or leave it out with `--exclude`",
            );
            return Err(Finding::in_file(&target.name, error));
        }
        let content = patch.apply(&self.original(id)?);
        let file = disk::stage(&target.real, &content, Some(&metadata))
            .map_err(|error| io_error(&target.path, "write its new version", &error))?;
        Ok(Staged { id, file, metadata })
    }

    /// Staging compared the content; this catches a change made while other files were being staged.
    fn still_current(&self, staged: Staged) -> Result<Staged, (FileId, Finding)> {
        let target = &self.targets[staged.id.0];
        let stamp = |metadata: &Metadata| (metadata.len(), metadata.modified().ok());
        match fs::metadata(&target.real) {
            Ok(now) if stamp(&now) == stamp(&staged.metadata) => Ok(staged),
            _ => Err((staged.id, changed_meanwhile(target))),
        }
    }
}

#[cfg(unix)]
fn hard_link_warning(target: &Target, metadata: &Metadata) -> Option<Finding> {
    let warning = || {
        Diagnostic::warning(
            Code::HardLink,
            "replacing the file parted it from its other hard links",
            "link them again if they should stay one file",
        )
    };
    (std::os::unix::fs::MetadataExt::nlink(metadata) > 1).then(|| Finding::in_file(&target.name, warning()))
}

#[cfg(not(unix))]
fn hard_link_warning(_: &Target, _: &Metadata) -> Option<Finding> {
    None
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::step::Step;
    use crate::workspace::{Policy, Progress, Setup};

    struct Silent;

    impl Progress for Silent {
        fn start(&self, _: usize) {}
        fn advance(&self) {}
    }

    #[test]
    fn a_file_that_changed_since_it_was_read_stops_the_commit() {
        let folder = tempfile::tempdir().unwrap();
        let untidy = "edition = \"2023\"; option features.enum_type = OPEN; // one";
        let [first, second] = ["a.proto", "b.proto"].map(|name| folder.path().join(name));
        [&first, &second].into_iter().for_each(|path| fs::write(path, untidy).unwrap());
        let workspace =
            Workspace::open(Setup { paths: vec![first.clone(), second.clone()], ..Setup::default() }).unwrap();
        let mut run = workspace.run(&[Step::Janitor], &Policy::default(), &Silent);
        assert_eq!(run.changed().count(), 2);

        let edited = untidy.replace("one", "two");
        fs::write(&second, &edited).unwrap();
        assert!(!workspace.commit(&mut run, false));
        assert!(run.files[1].findings[0].diagnostic.message.contains("changed while"));
        assert_eq!([first, second].map(|path| fs::read_to_string(path).unwrap()), [untidy, &edited]);
        assert_eq!(fs::read_dir(folder.path()).unwrap().count(), 2);
    }
}
