//! The archive: the program with its manual page and completion scripts, in one folder.

use std::fs::{self, File};
use std::io;
use std::path::{Path, PathBuf};
use std::process::Command;

use anyhow::Result;
use zip::ZipWriter;
use zip::write::SimpleFileOptions;

use super::target::{System, Target};
use super::{NAME, Package, fill};
use crate::{Profile, output};

const COMPLETIONS: [(&str, &str); 4] =
    [("bash", "protolift.bash"), ("zsh", "_protolift"), ("fish", "protolift.fish"), ("powershell", "protolift.ps1")];

pub fn build(package: &Package, target: &Target, binary: &Path, out: &Path) -> Result<()> {
    let name: String = format!("{NAME}-{}-{target}", package.version);
    let scratch = tempfile::tempdir()?;
    let folder: PathBuf = scratch.path().join(&name);
    fill(&folder, binary, &target.program(NAME))?;

    // `binary` may be for another machine.
    let printer: PathBuf = Profile::Debug.build()?;
    fs::write(folder.join("protolift.1"), output(Command::new(&printer).arg("man"))?)?;
    fs::create_dir(folder.join("completions"))?;
    for (shell, file) in COMPLETIONS {
        fs::write(folder.join("completions").join(file), output(Command::new(&printer).args(["completions", shell]))?)?;
    }

    if target.system == System::Windows {
        return zip(scratch.path(), &out.join(format!("{name}.zip")));
    }
    let archive: PathBuf = out.join(format!("{name}.tar.gz"));
    output(Command::new("tar").current_dir(scratch.path()).arg("-czf").arg(archive).arg(name))?;
    Ok(())
}

fn zip(folder: &Path, archive: &Path) -> Result<()> {
    let mut writer: ZipWriter<File> = ZipWriter::new(File::create(archive)?);
    for entry in walkdir::WalkDir::new(folder).sort_by_file_name() {
        let entry = entry?;
        if entry.file_type().is_file() {
            writer.start_file_from_path(entry.path().strip_prefix(folder)?, SimpleFileOptions::default())?;
            io::copy(&mut File::open(entry.path())?, &mut writer)?;
        }
    }
    writer.finish()?;
    Ok(())
}
