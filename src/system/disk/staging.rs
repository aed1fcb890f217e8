//! Replacing a file in two steps: its new version is written beside it, and then swapped in.

use std::fs::{self, File, Metadata};
use std::io::{self, Write};
use std::path::{Path, PathBuf};
use std::time::Duration;

use tempfile::{NamedTempFile, TempPath};

use super::reading::is_held_open;
use super::interrupt::{self, Cleanup};
use super::scratch::in_its_folder;
use super::{SourceFile, io_error, names_in, paths};
use crate::engine::diagnostic::{Code, Diagnostic};
use crate::engine::finding::Finding;

const STAGED_PREFIX: &str = ".protolift-";
const STAGED_SUFFIX: &str = ".staged";

/// A file that is deleted when this is dropped, or on an interrupt.
struct Temporary {
    path: TempPath,
    _cleanup: Cleanup,
}

impl Temporary {
    fn move_to(mut self, destination: &Path) -> io::Result<()> {
        let _old = pin(destination);
        patiently(|| fs::rename(&self.path, destination))?;
        self.path.disable_cleanup(true);
        Ok(())
    }
}

/// On Windows, a virus scanner or an indexer holds a file for a moment after it was touched.
fn patiently<T>(attempt: impl Fn() -> io::Result<T>) -> io::Result<T> {
    const PAUSES: [u64; 4] = [10, 30, 100, 300];
    let may_pass =
        |error: &io::Error| is_held_open(error) || (cfg!(windows) && error.kind() == io::ErrorKind::PermissionDenied);
    for milliseconds in PAUSES {
        match attempt() {
            Err(error) if may_pass(&error) => std::thread::sleep(Duration::from_millis(milliseconds)),
            result => return result,
        }
    }
    attempt()
}

/// Windows replaces no file that another program has open, so there this fails for one, before any file is replaced.
fn open_as_sole_writer(path: &Path) -> io::Result<File> {
    let mut options = File::options();
    #[cfg(windows)]
    std::os::windows::fs::OpenOptionsExt::share_mode(&mut options, 0);
    options.write(true).open(path)
}

/// The new version of a file, which is deleted unless it replaces the original.
pub struct Staged<'a> {
    original: &'a SourceFile,
    file: Temporary,
    /// Of the original, from before it was last read.
    metadata: Metadata,
}

impl<'a> Staged<'a> {
    /// Stages what `content` gives, which is called once the original is known to be writable.
    pub fn new(original: &'a SourceFile, content: impl FnOnce() -> Result<Vec<u8>, Finding>) -> Result<Self, Finding> {
        let metadata = fs::metadata(&original.real).map_err(|error| io_error(&original.path, "read it", &error))?;
        // Replacing a file takes only the right to write to its folder, so the file's own is asked for here.
        match patiently(|| open_as_sole_writer(&original.real)) {
            Ok(_) if !metadata.permissions().readonly() => {}
            Err(error) if is_held_open(&error) => return Err(io_error(&original.path, "replace it", &error)),
            _ => {
                let remedy = "make it writable, or leave it out with `--exclude`";
                return Err(Finding::in_file(
                    &original.name,
                    Diagnostic::error(Code::Io, "the file is read-only", remedy),
                ));
            }
        }
        let file = stage(&original.real, &content()?, Some(&metadata))
            .map_err(|error| io_error(&original.path, "write its new version", &error))?;
        Ok(Self { original, file, metadata })
    }

    /// Fails if the original has changed since this was staged.
    pub fn still_current(self) -> Result<Self, Finding> {
        let stamp = |metadata: &Metadata| (metadata.len(), metadata.modified().ok());
        match fs::metadata(&self.original.real) {
            Ok(now) if stamp(&now) == stamp(&self.metadata) => Ok(self),
            _ => Err(changed_meanwhile(self.original)),
        }
    }

    /// Swaps the new version in. Returns the error, or a warning.
    pub fn replace(self) -> Option<Finding> {
        match self.file.move_to(&self.original.real) {
            Ok(()) => hard_link_warning(self.original, &self.metadata),
            Err(error) => Some(io_error(&self.original.path, "replace it", &error)),
        }
    }
}

/// A file that has no original to keep anything of. It is deleted unless it is put in place.
pub struct Addition {
    destination: PathBuf,
    file: Temporary,
}

impl Addition {
    /// Stages `content`, and makes the folder of `destination` if need be.
    pub fn new(destination: PathBuf, content: &[u8]) -> Result<Self, Finding> {
        match in_its_folder(&destination, || stage(&destination, content, None)) {
            Ok(file) => Ok(Self { destination, file }),
            Err(error) => Err(io_error(&destination, "write it", &error)),
        }
    }

    /// Takes the place of whatever has its name, and never writes through a link.
    pub fn put_in_place(self) -> Result<(), Finding> {
        self.file.move_to(&self.destination).map_err(|error| io_error(&self.destination, "write it", &error))
    }
}

/// Puts off freeing a file until the result is dropped. Linux would do it during the rename, with the folder locked,
/// so that all the files of a folder would wait for the disk in turn. `O_PATH` does not count as opening the file,
/// which on a network drive could keep it from being replaced.
#[cfg(target_os = "linux")]
fn pin(path: &Path) -> Option<File> {
    std::os::unix::fs::OpenOptionsExt::custom_flags(File::options().read(true), libc::O_PATH).open(path).ok()
}

#[cfg(not(target_os = "linux"))]
fn pin(_: &Path) -> Option<File> {
    None
}

pub fn changed_meanwhile(file: &SourceFile) -> Finding {
    Finding::in_file(
        &file.name,
        Diagnostic::error(Code::Io, "the file changed while protolift was working on it", "run again"),
    )
}

#[cfg(unix)]
fn hard_link_warning(file: &SourceFile, metadata: &Metadata) -> Option<Finding> {
    let warning = || {
        Diagnostic::warning(
            Code::HardLink,
            "replacing the file parted it from its other hard links",
            "link them again if they should stay one file",
        )
    };
    (std::os::unix::fs::MetadataExt::nlink(metadata) > 1).then(|| Finding::in_file(&file.name, warning()))
}

#[cfg(not(unix))]
fn hard_link_warning(_: &SourceFile, _: &Metadata) -> Option<Finding> {
    None
}

/// Writes `content` beside `destination`, with the permissions and owner of `like`. The staged file
/// is deleted unless it is persisted.
fn stage(destination: &Path, content: &[u8], like: Option<&Metadata>) -> io::Result<Temporary> {
    let create = || -> io::Result<(NamedTempFile, Cleanup)> {
        let mut builder = tempfile::Builder::new();
        builder.prefix(STAGED_PREFIX).suffix(STAGED_SUFFIX);
        let staged = builder.make_in(destination.with_file_name(""), |path| File::create_new(path))?;
        let path = staged.path().to_owned();
        Ok((staged, interrupt::on_interrupt(move || _ = fs::remove_file(path))))
    };
    let (staged, cleanup) = interrupt::uninterrupted(create)?;
    if let Some(metadata) = like {
        copy_attributes(staged.as_file(), metadata)?;
    }
    staged.as_file().write_all(content)?;
    Ok(Temporary { path: staged.into_temp_path(), _cleanup: cleanup })
}

/// Gives `file` the permissions and owner of `like`. It mostly has them, and asking is cheaper than setting.
fn copy_attributes(file: &File, like: &Metadata) -> io::Result<()> {
    let own = file.metadata()?;
    #[cfg(unix)]
    {
        use std::os::unix::fs::{MetadataExt, fchown};
        // Only root can give a file away; anyone else keeps the group if they are in it.
        if (own.uid(), own.gid()) != (like.uid(), like.gid())
            && fchown(file, Some(like.uid()), Some(like.gid())).is_err()
        {
            fchown(file, None, Some(like.gid())).ok();
        }
    }
    if own.permissions() == like.permissions() { Ok(()) } else { file.set_permissions(like.permissions()) }
}

/// Creates or replaces one file, wholly or not at all.
pub fn write(path: &Path, content: &[u8]) -> Result<(), Finding> {
    let destination = paths::resolved(path);
    let written = match fs::metadata(&destination).ok() {
        // A device or a pipe cannot be replaced.
        Some(existing) if !existing.is_file() => fs::write(&destination, content),
        Some(existing) if existing.permissions().readonly() => Err(io::ErrorKind::PermissionDenied.into()),
        existing => stage(&destination, content, existing.as_ref()).and_then(|staged| staged.move_to(&destination)),
    };
    written.map_err(|error| io_error(path, "write it", &error))
}

/// Deletes what a killed run had staged in `folder`.
pub fn clear(folder: &Path) {
    for name in names_in(folder).filter(|name| name.starts_with(STAGED_PREFIX) && name.ends_with(STAGED_SUFFIX)) {
        fs::remove_file(folder.join(name)).ok();
    }
}
