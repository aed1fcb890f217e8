//! Keeps the original of each file that `--test` writes, and puts the originals back.
//!
//! All originals go into one file, the journal, before any of them is replaced. The journal is in git's own folder,
//! where no clean-up reaches it, or else is a hidden file. The run that owns the journal holds a lock on it, so a
//! journal that is not locked was left by a run that was killed.
//!
//! After its first line, the journal has one record for each write. `-` stands for a file that does not exist:
//!
//! ```text
//! PATH_LENGTH NEW_FOLDERS MODE OLD_LENGTH NEW_HASH
//! PATH
//! OLD_BYTES
//! ```

use std::collections::{BTreeMap, BTreeSet};
use std::fs::{self, File, TryLockError};
use std::io::{self, BufRead, BufReader, Read, Seek, SeekFrom, Write};
use std::path::{Path, PathBuf};
use std::sync::{Arc, Mutex};
use std::time::SystemTime;

use xxhash_rust::xxh3::xxh3_128;

use super::exports::{PathContent, canonical_folder, content_at};
use super::interrupt::{self, CleanupGuard, InterruptOutcome};
use super::{io_error, is_repository_top, paths, repository_top, staging};
use crate::engine::diagnostic::{Code, Diagnostic};
use crate::engine::finding::{Finding, has_error};
use crate::engine::memo::locked;
use crate::engine::parallel::parallel_map;

const FIRST_LINE: &str =
    "The originals of a run of `protolift --test`, format 1. `protolift restore` puts them back.\n";
/// What is appended to a file's name to name the copy of its original, when the file itself must not be overwritten.
const ASIDE_SUFFIX: &str = ".protolift-original";
/// The most threads that put files back. Replacing a file mostly waits for the disk.
const MAX_RESTORING_THREADS: usize = 16;

/// The hash of a file's bytes, or `None` if the file does not exist.
type ContentHash = Option<u128>;

/// Where the journal of one project is, or would be.
#[derive(Clone, PartialEq, Eq, PartialOrd, Ord)]
pub struct JournalPlace {
    /// The project's top folder, with symbolic links resolved. The journal stores paths relative to this folder.
    pub top: PathBuf,
    /// The absolute path of the journal file.
    pub path: PathBuf,
}

impl JournalPlace {
    /// Returns the place for a journal of files in the absolute path `folder`: in its git repository, or else in
    /// `folder` itself.
    pub fn for_folder(folder: &Path) -> Self {
        let folder: PathBuf = paths::canonical(folder);
        Self::at_top(repository_top(&folder).unwrap_or(&folder))
    }

    /// Finds the existing journals that may cover a file in one of `folders`, whose symbolic links are resolved.
    pub fn find<'a>(folders: impl IntoIterator<Item = &'a Path>) -> BTreeSet<Self> {
        let (mut seen, mut places) = (BTreeSet::<&Path>::new(), BTreeSet::<Self>::new());
        for folder in folders {
            for ancestor in folder.ancestors().take_while(|it| seen.insert(it)) {
                let place: Self = Self::at_top(ancestor);
                let is_in_git_folder: bool = place.path.parent() != Some(ancestor);
                places.extend(place.path.is_file().then_some(place));
                if is_in_git_folder {
                    break;
                }
            }
        }
        // A journal outside git's own folder may have come with a clone, so inside a repository it does not count.
        places.retain(|place| is_repository_top(&place.top) || repository_top(&place.top).is_none());
        places
    }

    fn at_top(top: &Path) -> Self {
        let in_git_folder = git_folder(top).map(|folder| folder.join("protolift-originals"));
        Self { top: top.to_owned(), path: in_git_folder.unwrap_or_else(|| top.join(".protolift-originals")) }
    }
}

/// Returns git's own folder for the working tree `top`: `.git`, or the folder that a file of that name points to.
fn git_folder(top: &Path) -> Option<PathBuf> {
    let dot_git: PathBuf = top.join(".git");
    if dot_git.metadata().ok()?.is_dir() {
        return Some(dot_git);
    }
    let pointer: String = super::read_text_head(&dot_git, 4096).ok()?;
    paths::try_canonical(&top.join(pointer.strip_prefix("gitdir:")?.trim()))
}

/// What the journal knows about one file that protolift has written, deleted or added.
struct JournalEntry {
    original: Option<StoredOriginal>,
    /// What protolift has put at the file's path, in the order of writing. Never empty.
    written: Vec<ContentHash>,
    /// How many of the folders around the file, from the innermost, did not exist before the file was added.
    new_folders: usize,
}

/// Where the journal holds the original bytes of a file, and the file's original permissions.
#[derive(Clone, Copy)]
struct StoredOriginal {
    offset: u64,
    length: usize,
    mode: u32,
}

/// The open and locked journal file, with an index of its records.
struct Archive {
    place: JournalPlace,
    file: Mutex<File>,
    /// The length of the journal file up to the end of its last complete record.
    length: u64,
    entries: BTreeMap<PathBuf, JournalEntry>,
}

impl Archive {
    /// Opens or creates the journal at `place`, and reads its records. Returns `None` if a live run has locked it.
    fn open(place: &JournalPlace) -> io::Result<Option<Self>> {
        if place.path.is_symlink() {
            return Err(io::Error::other("it is a symbolic link"));
        }
        let mut options = File::options();
        #[cfg(unix)]
        std::os::unix::fs::OpenOptionsExt::mode(&mut options, 0o600);
        let file: File = options.read(true).write(true).create(true).truncate(false).open(&place.path)?;
        // A file system without locks gives another error, and the journal is then used without a lock.
        if matches!(file.try_lock(), Err(TryLockError::WouldBlock)) || !place.path.exists() {
            return Ok(None);
        }
        let mut archive =
            Self { place: place.clone(), file: Mutex::new(file.try_clone()?), length: 0, entries: BTreeMap::new() };
        archive.read_records(file)?;
        Ok(Some(archive))
    }

    /// Indexes the records of `file`. A last record that is cut short is skipped, since its file was never replaced.
    fn read_records(&mut self, file: File) -> io::Result<()> {
        let damaged = || io::Error::other("it is damaged, or from a newer protolift");
        let (size, mut reader) = (file.metadata()?.len(), BufReader::new(file));
        let mut line = String::new();
        reader.read_line(&mut line).map_err(|_| damaged())?;
        if !FIRST_LINE.starts_with(&line) {
            return Err(damaged());
        }
        loop {
            line.clear();
            reader.read_line(&mut line).map_err(|_| damaged())?;
            if !line.ends_with('\n') {
                return Ok(());
            }
            let header = RecordHeader::parse(&line).ok_or_else(damaged)?;
            let offset: u64 = reader.stream_position()? + u64::from(header.path_length) + 1;
            let end: u64 = offset + u64::from(header.old_length.unwrap_or(0)) + 1;
            if end > size {
                return Ok(());
            }
            let mut path: Vec<u8> = vec![0; header.path_length as usize];
            reader.read_exact(&mut path)?;
            reader.seek(SeekFrom::Start(end))?;
            self.index(self.place.top.join(paths::from_bytes(&path)), &header, offset);
            self.length = end;
        }
    }

    /// Adds a record to `entries`. `offset` is where the journal file holds the record's old bytes.
    fn index(&mut self, path: PathBuf, header: &RecordHeader, offset: u64) {
        let original =
            header.old_length.map(|length| StoredOriginal { offset, length: length as usize, mode: header.mode });
        let entry = JournalEntry { original, written: Vec::new(), new_folders: header.new_folders };
        self.entries.entry(path).or_insert(entry).written.push(header.new_hash);
    }

    fn append(&mut self, path: &Path, mut header: RecordHeader, old: &[u8]) -> io::Result<()> {
        let name: &[u8] = path.strip_prefix(&self.place.top).unwrap_or(path).as_os_str().as_encoded_bytes();
        header.path_length = name.len() as u32;
        let first_line: &str = if self.length == 0 { FIRST_LINE } else { "" };
        let head: Vec<u8> = [first_line.as_bytes(), header.to_line().as_bytes(), name, b"\n"].concat();
        let mut file = locked(&self.file);
        file.seek(SeekFrom::Start(self.length))?;
        file.write_all(&[&head, old, b"\n"].concat()).inspect_err(|_| drop(file.set_len(self.length)))?;
        drop(file);
        let offset: u64 = self.length + head.len() as u64;
        self.index(path.to_owned(), &header, offset);
        self.length = offset + old.len() as u64 + 1;
        Ok(())
    }

    fn original_bytes(&self, original: StoredOriginal) -> io::Result<Vec<u8>> {
        let (mut file, mut bytes) = (locked(&self.file), vec![0; original.length]);
        file.seek(SeekFrom::Start(original.offset))?;
        file.read_exact(&mut bytes)?;
        Ok(bytes)
    }

    /// Compares what is at `path` now with the file's original and with what protolift wrote there.
    fn state_of(&self, path: &Path, entry: &JournalEntry) -> FileState {
        let current: Option<Vec<u8>> = match content_at(path) {
            Ok(PathContent::Nothing) => None,
            Ok(PathContent::File(bytes)) => Some(bytes),
            Ok(PathContent::Other) | Err(_) => return FileState::Foreign,
        };
        match &current {
            _ if entry.written.contains(&current.as_deref().map(xxh3_128)) => FileState::AsWritten,
            _ if self.is_original(entry, current.as_deref()) => FileState::Original,
            None => FileState::Deleted,
            Some(_) => FileState::Foreign,
        }
    }

    /// Whether `content` is the original content of the file of `entry`. `None` stands for a file that does not exist.
    fn is_original(&self, entry: &JournalEntry, content: Option<&[u8]>) -> bool {
        let original = entry.original.map(|original| self.original_bytes(original)).transpose();
        original.is_ok_and(|original| original.as_deref() == content)
    }

    /// Puts every file back, and then empties the journal unless an original would be lost by that.
    ///
    /// The interrupt handler calls this, so it uses neither rayon's threads, which may all be waiting for the handler,
    /// nor [`interrupt::uninterrupted`].
    fn restore(&mut self) -> Restoration {
        let entries: Vec<(&PathBuf, &JournalEntry)> = self.entries.iter().collect();
        let restore_all = |part: &[(&PathBuf, &JournalEntry)]| {
            Vec::from_iter(part.iter().filter_map(|(path, entry)| self.restore_file(path, entry).err()))
        };
        let findings: Vec<Finding> = std::thread::scope(|scope| {
            let parts = entries.chunks(entries.len().div_ceil(MAX_RESTORING_THREADS).max(1));
            let threads = Vec::from_iter(parts.map(|part| scope.spawn(|| restore_all(part))));
            threads.into_iter().flat_map(|it| it.join().unwrap_or_else(|it| std::panic::resume_unwind(it))).collect()
        });
        let new_folders: BTreeSet<&Path> =
            entries.iter().flat_map(|(path, entry)| path.ancestors().skip(1).take(entry.new_folders)).collect();
        new_folders.into_iter().rev().for_each(|folder| drop(fs::remove_dir(folder)));
        let restored: usize = entries.len() - findings.len();
        if !has_error(&findings) {
            self.clear();
        }
        Restoration { restored, findings }
    }

    /// Gives the file at `path` its original bytes and mode. Fails with a warning if the file is left as someone else
    /// made it, and with an error if the original is still only in the journal.
    fn restore_file(&self, path: &Path, entry: &JournalEntry) -> Result<(), Finding> {
        let failed = |error: io::Error| {
            let journal: String = paths::display(&self.place.path);
            let remedy = format!("its original stays in {journal}; remove the cause, then run `protolift restore`");
            let error = Diagnostic::error(Code::Io, format!("cannot put the file back: {error}"), remedy);
            Finding::in_file(paths::display(path), error)
        };
        let write_original = |destination: &Path, original: StoredOriginal| {
            staging::write_now(destination, &self.original_bytes(original)?, original.mode)
        };
        let (message, remedy) = match (self.state_of(path, entry), entry.original) {
            (FileState::Original, _) | (FileState::Deleted, None) => return Ok(()),
            (FileState::AsWritten, None) => return fs::remove_file(path).map_err(failed),
            (FileState::AsWritten | FileState::Deleted, Some(original)) => {
                return write_original(path, original).map_err(failed);
            }
            (FileState::Foreign, None) => {
                ("something else changed this file after protolift added it, so it was not deleted", None)
            }
            (FileState::Foreign, Some(original)) => {
                let aside: PathBuf = free_name_beside(path);
                write_original(&aside, original).map_err(failed)?;
                let remedy = format!("its original is in {}; keep what you need of both", paths::display(&aside));
                ("something else changed this file after protolift wrote it, so it was not put back", Some(remedy))
            }
        };
        let remedy: String = remedy.unwrap_or_else(|| "delete it if you do not need it".to_owned());
        Err(Finding::in_file(paths::display(path), Diagnostic::warning(Code::Io, message, remedy)))
    }

    fn clear(&mut self) {
        locked(&self.file).set_len(0).ok();
        (self.length, self.entries) = (0, BTreeMap::new());
    }

    fn delete_if_empty(&self) {
        if self.entries.is_empty() {
            fs::remove_file(&self.place.path).ok();
        }
    }
}

/// The first line of a record in the journal.
struct RecordHeader {
    path_length: u32,
    new_folders: usize,
    mode: u32,
    old_length: Option<u32>,
    new_hash: ContentHash,
}

impl RecordHeader {
    fn parse(line: &str) -> Option<Self> {
        fn optional<T: std::str::FromStr>(word: &str) -> Option<Option<T>> {
            if word == "-" { Some(None) } else { word.parse().ok().map(Some) }
        }
        let [path_length, new_folders, mode, old_length, new_hash] =
            Vec::from_iter(line.split_whitespace()).try_into().ok()?;
        Some(Self {
            path_length: path_length.parse().ok()?,
            new_folders: new_folders.parse().ok()?,
            mode: u32::from_str_radix(mode, 8).ok()?,
            old_length: optional(old_length)?,
            new_hash: optional(new_hash)?,
        })
    }

    fn to_line(&self) -> String {
        let optional = |number: Option<u128>| number.map_or("-".to_owned(), |number| number.to_string());
        let (old_length, new_hash) = (optional(self.old_length.map(u128::from)), optional(self.new_hash));
        format!("{} {} {:o} {old_length} {new_hash}\n", self.path_length, self.new_folders, self.mode)
    }
}

/// Returns an unused path for the original of the file at `path`: `a.proto.protolift-original`, with a number if taken.
fn free_name_beside(path: &Path) -> PathBuf {
    let numbered = |number: usize| {
        let mut name = path.as_os_str().to_owned();
        name.push(if number == 1 { ASIDE_SUFFIX.to_owned() } else { format!("{ASIDE_SUFFIX}-{number}") });
        PathBuf::from(name)
    };
    (1..).map(numbered).find(|name| name.symlink_metadata().is_err()).unwrap_or_default()
}

/// What has become of a file since protolift wrote, added or deleted it.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
enum FileState {
    AsWritten,
    /// The file is again as it was before protolift touched it.
    Original,
    /// Something else has deleted the file.
    Deleted,
    /// Something else has given the file new content, which must not be overwritten.
    Foreign,
}

/// The result of putting the originals back.
#[derive(Clone, Default)]
pub struct Restoration {
    /// How many files are now as they were before protolift wrote them.
    pub restored: usize,
    /// A warning for each file that something else had changed, and an error for each file that could not be written.
    pub findings: Vec<Finding>,
}

/// The journal of a live run. On an interrupt or when it is dropped, it puts back each file that has not been kept.
pub struct Journal {
    /// Locked only while interrupts are delayed, so that the interrupt handler never waits for this lock.
    archive: Arc<Mutex<Archive>>,
    /// The content and modification time of each written file at the last call of [`Journal::keep_times`].
    times: BTreeMap<PathBuf, (ContentHash, SystemTime)>,
    _cleanup: CleanupGuard,
}

impl Journal {
    /// Starts a journal at `place`. Fails if another run has a journal there, whether that run is alive or was killed.
    pub fn create(place: &JournalPlace) -> Result<Self, Finding> {
        interrupt::uninterrupted(|| {
            let opened = Archive::open(place).map_err(|error| io_error(&place.path, "keep originals in it", &error))?;
            let archive = Arc::new(Mutex::new(opened.filter(|it| it.entries.is_empty()).ok_or_else(|| busy(place))?));
            let shared = Arc::clone(&archive);
            let cleanup = interrupt::on_interrupt(move || {
                let mut archive = locked(&shared);
                interrupt::set_outcome(InterruptOutcome::Restored(archive.restore().findings));
                archive.delete_if_empty();
            });
            Ok(Self { archive, times: BTreeMap::new(), _cleanup: cleanup })
        })
    }

    fn with_archive<T>(&self, action: impl FnOnce(&mut Archive) -> T) -> T {
        interrupt::uninterrupted(|| action(&mut locked(&self.archive)))
    }

    /// Records that the file at `path`, whose links are resolved, is about to change from `old` to `new`. `None` stands
    /// for a file that does not exist.
    pub fn record(&self, path: &Path, old: Option<&[u8]>, new: Option<&[u8]>) -> Result<(), Finding> {
        let missing_folders = || path.ancestors().skip(1).take_while(|folder| !folder.exists()).count();
        let too_large = |_| io_error(path, "keep its original", &io::ErrorKind::FileTooLarge.into());
        let header = RecordHeader {
            path_length: 0,
            new_folders: if old.is_none() { missing_folders() } else { 0 },
            mode: path.metadata().map_or(0, |metadata| staging::mode_of(&metadata)),
            old_length: old.map(|bytes| u32::try_from(bytes.len())).transpose().map_err(too_large)?,
            new_hash: new.map(xxh3_128),
        };
        self.with_archive(|archive| {
            let appended = archive.append(path, header, old.unwrap_or_default());
            appended.map_err(|error| io_error(&archive.place.path, "keep an original in it", &error))
        })
    }

    /// Returns the paths of the files that have been written, added or deleted since the last restoration.
    pub fn paths(&self) -> BTreeSet<PathBuf> {
        self.with_archive(|archive| archive.entries.keys().cloned().collect())
    }

    /// Returns the paths of the recorded files that are no longer as protolift left them.
    pub fn altered_files(&self) -> Vec<PathBuf> {
        self.with_archive(|archive| {
            let altered = parallel_map(&archive.entries, |(path, entry)| {
                (archive.state_of(path, entry) != FileState::AsWritten).then(|| path.clone())
            });
            altered.into_iter().flatten().collect()
        })
    }

    /// Gives each written file whose content is the same as at the previous call the modification time that it had
    /// then. A build tool then does not rebuild a file only because the file was put back and written again.
    pub fn keep_times(&mut self) {
        let times = self.with_archive(|archive| {
            parallel_map(&archive.entries, |(path, entry)| {
                let hash: ContentHash = *entry.written.last()?;
                if let Some((_, time)) = self.times.get(path).filter(|(earlier, _)| *earlier == hash) {
                    File::options().write(true).open(path).and_then(|file| file.set_modified(*time)).ok();
                }
                Some((path.clone(), (hash, path.metadata().ok()?.modified().ok()?)))
            })
        });
        self.times = times.into_iter().flatten().collect();
    }

    /// Puts back the original of each recorded file, unless something else has changed the file.
    pub fn restore(&self) -> Restoration {
        self.with_archive(|archive| {
            interrupt::set_outcome(InterruptOutcome::NothingWritten);
            archive.restore()
        })
    }

    /// Leaves the files as they are, and deletes their originals.
    pub fn keep_changes(self) {
        interrupt::uninterrupted(|| {
            locked(&self.archive).clear();
            self._cleanup.cancel();
        });
    }
}

impl Drop for Journal {
    fn drop(&mut self) {
        self.with_archive(|archive| {
            archive.restore();
            archive.delete_if_empty();
        });
    }
}

fn busy(place: &JournalPlace) -> Finding {
    let message = format!("another run of protolift is testing a change in {}", paths::display(&place.top));
    Diagnostic::error(Code::Io, message, "wait for it to end, then run again").into()
}

/// The journal of a run that was killed before it could keep its change or put the originals back.
pub struct AbandonedJournal(Archive);

impl AbandonedJournal {
    /// Opens the existing journal at `place`, and fails if its run is still alive. If every file in the journal is as
    /// it originally was, deletes the journal and returns `None`.
    pub fn open(place: &JournalPlace) -> Result<Option<Self>, Finding> {
        let unreadable = |error: io::Error| {
            let remedy = "it may hold the only originals of some files, so move it away rather than delete it";
            let message = format!("cannot read this journal of a run with `--test`: {error}");
            Finding::in_file(paths::display(&place.path), Diagnostic::error(Code::Io, message, remedy))
        };
        let archive: Archive = Archive::open(place).map_err(unreadable)?.ok_or_else(|| busy(place))?;
        if archive.entries.iter().all(|(path, entry)| archive.is_original(entry, fs::read(path).ok().as_deref())) {
            Self(archive).discard();
            return Ok(None);
        }
        Ok(Some(Self(archive)))
    }

    pub fn file_count(&self) -> usize {
        self.0.entries.len()
    }

    /// Puts the originals back. A journal is only a file that anyone may have written, so this fails, writing nothing,
    /// if a recorded file is neither in the journal's project nor in one of `allowed_folders`.
    pub fn restore(mut self, allowed_folders: &[PathBuf]) -> Result<Restoration, Finding> {
        let folders: BTreeSet<&Path> = self.0.entries.keys().filter_map(|path| path.parent()).collect();
        for &folder in &folders {
            let real: PathBuf = canonical_folder(&paths::absolute(folder));
            if !allowed_folders.iter().chain([&self.0.place.top]).any(|allowed| real.starts_with(allowed)) {
                let message = "the killed run wrote to this folder, which is outside its project";
                let remedy = "if that is as you expect, add this folder to the paths of `protolift restore`";
                return Err(Finding::in_file(paths::display(&real), Diagnostic::error(Code::Usage, message, remedy)));
            }
        }
        folders.into_iter().for_each(staging::remove_leftovers);
        Ok(interrupt::replace_uninterrupted(|| {
            let restoration: Restoration = self.0.restore();
            self.0.delete_if_empty();
            restoration
        }))
    }

    /// Leaves the files as they are, and deletes their originals.
    pub fn discard(mut self) {
        self.0.clear();
        self.0.delete_if_empty();
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_journal_that_is_cut_short_anywhere_gives_its_complete_records() {
        let folder = tempfile::tempdir().unwrap();
        let place = JournalPlace::at_top(&paths::canonical(folder.path()));
        let journal = Journal::create(&place).unwrap();
        let mut ends: Vec<u64> = Vec::new();
        for (name, old) in [("a b.proto", Some(&b"1 0 644 - -\n\xff"[..])), ("new/b.proto", None), ("c", Some(b""))] {
            journal.record(&place.top.join(name), old, Some(b"new")).unwrap();
            ends.push(journal.with_archive(|archive| archive.length));
        }
        let whole = StoredOriginal { offset: 0, length: ends[2] as usize, mode: 0 };
        let bytes = journal.with_archive(|archive| archive.original_bytes(whole)).unwrap();
        journal.keep_changes();
        for length in 0..=bytes.len() {
            fs::write(&place.path, &bytes[..length]).unwrap();
            let archive = Archive::open(&place).unwrap().unwrap();
            assert_eq!(archive.entries.len(), ends.iter().filter(|&&end| end <= length as u64).count(), "{length}");
        }
        fs::write(&place.path, [FIRST_LINE, "not a record\n"].concat()).unwrap();
        assert!(Archive::open(&place).is_err());
    }
}
