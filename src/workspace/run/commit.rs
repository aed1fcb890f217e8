//! Writes the results of a run. Every new text is first staged in a temporary file beside its schema, and only then
//! is each schema replaced, by an atomic rename.

use std::ffi::OsStr;
use std::path::Path;

use rustc_hash::FxHashSet;

use super::{Run, Workspace};
use crate::engine::finding::Finding;
use crate::engine::parallel::parallel_map;
use crate::engine::rewrite::Patch;
use crate::engine::schema::FileId;
use crate::system::disk::journal::Journal;
use crate::system::disk::staging::{self, StagedReplacement};
use crate::system::disk::{SourceFile, interrupt};

/// Replacing a file mostly waits for the disk, so it takes more threads than there are cores.
const MAX_REPLACING_THREADS: usize = 32;
/// Replacing fewer files than this is not worth starting another thread.
const FILES_PER_THREAD: usize = 4;

/// Deletes the temporary files that a killed protolift process left in the folders of `targets`.
pub fn clear_staged_files(targets: &[SourceFile]) {
    let folders: FxHashSet<&OsStr> =
        targets.iter().filter_map(|file| Some(file.canonical_path.parent()?.as_os_str())).collect();
    parallel_map(folders, |folder| staging::remove_leftovers(Path::new(folder)));
}

/// Writes the schemas that `run` changes, and adds any errors and warnings to `run`. Returns `false`, having replaced
/// nothing, if there is an error by the end of staging and `keep_going` is not set. The originals go to `journal`.
pub fn commit(workspace: &Workspace, run: &mut Run, keep_going: bool, journal: Option<&Journal>) -> bool {
    let Workspace { project, sources } = workspace;
    let changed: Vec<(FileId, &Patch)> = run.changed().map(|(id, file)| (id, &file.patch)).collect();
    let attempts: Vec<(FileId, Result<StagedReplacement, Finding>)> = parallel_map(changed, |(id, patch)| {
        let target: &SourceFile = &project.targets[id.0];
        let new_text = || {
            let old: Vec<u8> = sources.original_text(id)?;
            let new: Vec<u8> = patch.apply(&old);
            journal.map(|journal| journal.record(&target.canonical_path, Some(&old), Some(&new))).transpose()?;
            Ok(new)
        };
        (id, StagedReplacement::new(target, new_text))
    });
    let mut staged: Vec<(FileId, StagedReplacement)> = Vec::new();
    // Staging compared the content; this catches a change made while other files were being staged.
    for (id, attempt) in
        parallel_map(attempts, |(id, attempt)| (id, attempt.and_then(StagedReplacement::ensure_original_unchanged)))
    {
        match attempt {
            Ok(file) => staged.push((id, file)),
            Err(error) => run.files[id.0].findings.push(error),
        }
    }
    if run.has_errors() && !keep_going {
        return false;
    }
    let replace = |(id, file): (FileId, StagedReplacement)| Some((id, file.replace()?));
    let threads = MAX_REPLACING_THREADS.min(staged.len() / FILES_PER_THREAD);
    let pool = if threads > 1 { rayon::ThreadPoolBuilder::new().num_threads(threads).build().ok() } else { None };
    let replace_all = || parallel_map(staged, replace);
    let findings: Vec<Option<(FileId, Finding)>> = interrupt::replace_uninterrupted(|| match pool {
        Some(pool) => pool.install(replace_all),
        None => replace_all(),
    });
    findings.into_iter().flatten().for_each(|(id, finding)| run.files[id.0].findings.push(finding));
    true
}

#[cfg(test)]
mod tests {
    use std::fs;

    use super::*;
    use crate::engine::step::Step;
    use crate::workspace::project::Setup;
    use crate::workspace::run::{RunOptions, run_steps};
    use crate::workspace::sources::Progress;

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
        let mut run = run_steps(&workspace, &[Step::Janitor], &RunOptions::default(), &Silent);
        assert_eq!(run.changed().count(), 2);

        let edited = untidy.replace("one", "two");
        fs::write(&second, &edited).unwrap();
        assert!(!commit(&workspace, &mut run, false, None));
        assert!(run.files[1].findings[0].diagnostic.message.contains("changed while"));
        assert_eq!([first, second].map(|path| fs::read_to_string(path).unwrap()), [untidy, &edited]);
        assert_eq!(fs::read_dir(folder.path()).unwrap().count(), 2);
    }
}
