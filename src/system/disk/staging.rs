//! Writes files atomically: the new content is first staged in a temporary file beside the destination, and then
//! renamed over the destination.

use std::fs::{self, File, Metadata};
use std::io::{self, Write};
use std::path::{Path, PathBuf};
use std::time::Duration;

use tempfile::{NamedTempFile, TempPath};

use super::interrupt::{self, CleanupGuard};
use super::reading::is_held_open;
use super::scratch::with_parent_folder;
use super::{SourceFile, io_error, names_in, paths};
use crate::engine::diagnostic::{Code, Diagnostic};
use crate::engine::finding::Finding;

const STAGED_PREFIX: &str = ".protolift-";
const STAGED_SUFFIX: &str = ".staged";

/// A temporary file with new content, which is deleted on drop or on an interrupt unless it has been moved.
struct StagedFile {
    path: TempPath,
    _cleanup: CleanupGuard,
}

impl StagedFile {
    fn move_to(self, destination: &Path) -> io::Result<()> {
        rename_over(self.path, destination)
    }
}

fn rename_over(mut staged: TempPath, destination: &Path) -> io::Result<()> {
    let _old = keep_allocated(destination);
    retry_while_locked(|| fs::rename(&staged, destination))?;
    staged.disable_cleanup(true);
    Ok(())
}

/// Calls `attempt`, and retries a few times while the file is locked. On Windows, a virus scanner or an indexer holds a
/// file for a moment after it is touched.
fn retry_while_locked<T>(attempt: impl Fn() -> io::Result<T>) -> io::Result<T> {
    const PAUSES_IN_MILLISECONDS: [u64; 4] = [10, 30, 100, 300];
    let is_transient =
        |error: &io::Error| is_held_open(error) || (cfg!(windows) && error.kind() == io::ErrorKind::PermissionDenied);
    for milliseconds in PAUSES_IN_MILLISECONDS {
        match attempt() {
            Err(error) if is_transient(&error) => std::thread::sleep(Duration::from_millis(milliseconds)),
            result => return result,
        }
    }
    attempt()
}

/// Opens `path` for writing. On Windows this fails if another program has the file open, which reveals that the file
/// cannot be replaced before any other file has been.
fn open_as_sole_writer(path: &Path) -> io::Result<File> {
    let mut options = File::options();
    #[cfg(windows)]
    std::os::windows::fs::OpenOptionsExt::share_mode(&mut options, 0);
    options.write(true).open(path)
}

/// The new version of an existing file, waiting in a temporary file. Dropping it leaves the original untouched.
pub struct StagedReplacement<'a> {
    original: &'a SourceFile,
    file: StagedFile,
    /// The original file's metadata from before its content was last read, which detects a concurrent change.
    metadata: Metadata,
}

impl<'a> StagedReplacement<'a> {
    /// Checks that `original` is writable, and then calls `content` and writes the result to a temporary file.
    pub fn new(original: &'a SourceFile, content: impl FnOnce() -> Result<Vec<u8>, Finding>) -> Result<Self, Finding> {
        let metadata =
            fs::metadata(&original.canonical_path).map_err(|error| io_error(&original.path, "read it", &error))?;
        // A rename needs write permission only on the folder, so the file's own permission has to be checked here.
        match retry_while_locked(|| open_as_sole_writer(&original.canonical_path)) {
            Ok(_) if !metadata.permissions().readonly() => {}
            Err(error) if is_held_open(&error) => return Err(io_error(&original.path, "replace it", &error)),
            _ => {
                let remedy = "make it writable, or leave it out with `--exclude`";
                let error = Diagnostic::error(Code::Io, "the file is read-only", remedy);
                return Err(Finding::in_file(&original.name, error));
            }
        }
        let file = stage(&original.canonical_path, &content()?, Some(&metadata))
            .map_err(|error| io_error(&original.path, "write its new version", &error))?;
        Ok(Self { original, file, metadata })
    }

    /// Fails if the original file's size or modification time has changed since its replacement was staged.
    pub fn ensure_original_unchanged(self) -> Result<Self, Finding> {
        let stamp = |metadata: &Metadata| (metadata.len(), metadata.modified().ok());
        match fs::metadata(&self.original.canonical_path) {
            Ok(now) if stamp(&now) == stamp(&self.metadata) => Ok(self),
            _ => Err(concurrent_change_error(self.original)),
        }
    }

    /// Renames the staged file over the original. Returns an error if that fails, or a warning if it broke a hard link.
    pub fn replace(self) -> Option<Finding> {
        match self.file.move_to(&self.original.canonical_path) {
            Ok(()) => hard_link_warning(self.original, &self.metadata),
            Err(error) => Some(io_error(&self.original.path, "replace it", &error)),
        }
    }
}

/// A new file waiting in a temporary file beside its destination. Unlike a [`StagedReplacement`], it inherits no
/// permissions or owner.
pub struct StagedNewFile {
    destination: PathBuf,
    file: StagedFile,
}

impl StagedNewFile {
    /// Writes `content` to a temporary file beside `destination`, creating the folder if needed.
    pub fn new(destination: PathBuf, content: &[u8]) -> Result<Self, Finding> {
        match with_parent_folder(&destination, || stage(&destination, content, None)) {
            Ok(file) => Ok(Self { destination, file }),
            Err(error) => Err(io_error(&destination, "write it", &error)),
        }
    }

    /// Renames the staged file to its destination. An existing file or symbolic link there is replaced, never written
    /// through.
    pub fn put_in_place(self) -> Result<(), Finding> {
        self.file.move_to(&self.destination).map_err(|error| io_error(&self.destination, "write it", &error))
    }
}

/// Keeps Linux from freeing the file at `path` until the returned handle is dropped.
///
/// Linux would otherwise free a replaced file during the rename, with the folder locked, so that all files of a folder
/// would wait for the disk in turn. `O_PATH` does not count as opening the file, which on a network drive could keep it
/// from being replaced.
#[cfg(target_os = "linux")]
fn keep_allocated(path: &Path) -> Option<File> {
    std::os::unix::fs::OpenOptionsExt::custom_flags(File::options().read(true), libc::O_PATH).open(path).ok()
}

#[cfg(not(target_os = "linux"))]
fn keep_allocated(_: &Path) -> Option<File> {
    None
}

/// Builds the error for a `file` that another program modified during the run.
pub fn concurrent_change_error(file: &SourceFile) -> Finding {
    let error = Diagnostic::error(Code::Io, "the file changed while protolift was working on it", "run again");
    Finding::in_file(&file.name, error)
}

/// Warns if the replaced `file`, whose old metadata is `metadata`, had other hard links, which keep the old content.
fn hard_link_warning(file: &SourceFile, metadata: &Metadata) -> Option<Finding> {
    has_other_hard_links(metadata).then(|| {
        let message = "replacing the file parted it from its other hard links";
        let remedy = "link them again if they should stay one file";
        Finding::in_file(&file.name, Diagnostic::warning(Code::HardLink, message, remedy))
    })
}

#[cfg(unix)]
fn has_other_hard_links(metadata: &Metadata) -> bool {
    std::os::unix::fs::MetadataExt::nlink(metadata) > 1
}

#[cfg(not(unix))]
fn has_other_hard_links(_: &Metadata) -> bool {
    false
}

/// Writes `content` to a temporary file beside `destination`, with the permissions and owner of `original` if given.
fn stage(destination: &Path, content: &[u8], original: Option<&Metadata>) -> io::Result<StagedFile> {
    let create = || -> io::Result<(NamedTempFile, CleanupGuard)> {
        let staged = create_beside(destination)?;
        let path = staged.path().to_owned();
        Ok((staged, interrupt::on_interrupt(move || _ = fs::remove_file(path))))
    };
    let (staged, cleanup) = interrupt::uninterrupted(create)?;
    if let Some(metadata) = original {
        copy_attributes(staged.as_file(), metadata)?;
    }
    staged.as_file().write_all(content)?;
    Ok(StagedFile { path: staged.into_temp_path(), _cleanup: cleanup })
}

fn create_beside(destination: &Path) -> io::Result<NamedTempFile> {
    let mut builder = tempfile::Builder::new();
    builder.prefix(STAGED_PREFIX).suffix(STAGED_SUFFIX);
    builder.make_in(destination.with_file_name(""), |path| File::create_new(path))
}

/// Creates or replaces `destination` atomically, with a `mode` from [`mode_of`] and with the owner of the file that it
/// replaces. No clean-up is registered, so the caller must be delaying interrupts or handling one.
pub(super) fn write_now(destination: &Path, content: &[u8], mode: u32) -> io::Result<()> {
    let staged: NamedTempFile = with_parent_folder(destination, || create_beside(destination))?;
    if let Ok(replaced) = destination.metadata() {
        copy_owner(staged.as_file(), &staged.as_file().metadata()?, &replaced);
    }
    set_mode(staged.as_file(), mode)?;
    staged.as_file().write_all(content)?;
    rename_over(staged.into_temp_path(), destination)
}

/// Returns a file's permissions as a Unix mode. On Windows, the mode says only whether the file is read-only.
pub(super) fn mode_of(metadata: &Metadata) -> u32 {
    #[cfg(unix)]
    return std::os::unix::fs::MetadataExt::mode(metadata) & 0o7777;
    #[cfg(not(unix))]
    return if metadata.permissions().readonly() { 0o444 } else { 0o666 };
}

fn set_mode(file: &File, mode: u32) -> io::Result<()> {
    let metadata: Metadata = file.metadata()?;
    let mut permissions = metadata.permissions();
    #[cfg(unix)]
    std::os::unix::fs::PermissionsExt::set_mode(&mut permissions, mode);
    #[cfg(not(unix))]
    permissions.set_readonly(mode & 0o200 == 0);
    if mode_of(&metadata) == mode { Ok(()) } else { file.set_permissions(permissions) }
}

/// Gives `file` the permissions and owner of `original`. They usually match already, and comparing is cheaper than
/// setting.
fn copy_attributes(file: &File, original: &Metadata) -> io::Result<()> {
    let current = file.metadata()?;
    copy_owner(file, &current, original);
    if current.permissions() == original.permissions() { Ok(()) } else { file.set_permissions(original.permissions()) }
}

/// Gives `file`, whose metadata is `current`, the owner and the group of `original`, as far as that is permitted.
#[cfg(unix)]
fn copy_owner(file: &File, current: &Metadata, original: &Metadata) {
    use std::os::unix::fs::{MetadataExt, fchown};
    // Only root can change a file's owner. Other users can still set the group, if they are members of it.
    if (current.uid(), current.gid()) != (original.uid(), original.gid())
        && fchown(file, Some(original.uid()), Some(original.gid())).is_err()
    {
        fchown(file, None, Some(original.gid())).ok();
    }
}

#[cfg(not(unix))]
fn copy_owner(_: &File, _: &Metadata, _: &Metadata) {}

/// Creates or replaces the file at `path` atomically.
pub fn write(path: &Path, content: &[u8]) -> Result<(), Finding> {
    let destination = paths::absolute_canonical(path);
    let written = match fs::metadata(&destination).ok() {
        // A device or a pipe cannot be replaced.
        Some(existing) if !existing.is_file() => fs::write(&destination, content),
        Some(existing) if existing.permissions().readonly() => Err(io::ErrorKind::PermissionDenied.into()),
        existing => stage(&destination, content, existing.as_ref()).and_then(|staged| staged.move_to(&destination)),
    };
    written.map_err(|error| io_error(path, "write it", &error))
}

/// Deletes the temporary files that an earlier, killed run left in `folder`.
pub fn remove_leftovers(folder: &Path) {
    for name in names_in(folder).filter(|name| name.starts_with(STAGED_PREFIX) && name.ends_with(STAGED_SUFFIX)) {
        fs::remove_file(folder.join(name)).ok();
    }
}
