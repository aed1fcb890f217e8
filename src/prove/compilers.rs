//! protoc and buf, each looked for when it is first needed.

use std::path::{Path, PathBuf};
use std::sync::OnceLock;
use std::time::Duration;

use super::Request;
use crate::diagnostic::{Code, Diagnostic};
use crate::disk::paths;
use crate::external::buf::Buf;
use crate::external::protoc::Protoc;
use crate::external::{Failure, find_plugin, find_program};

#[derive(Clone, Copy)]
pub enum Compiler<'a> {
    Protoc(&'a Protoc),
    Buf(&'a Buf),
}

impl Compiler<'_> {
    pub fn title(self) -> String {
        match self {
            Self::Protoc(protoc) => format!("protoc {}", protoc.version),
            Self::Buf(buf) => format!("buf {}", buf.version),
        }
    }

    pub fn path(&self) -> &Path {
        match self {
            Self::Protoc(protoc) => &protoc.path,
            Self::Buf(buf) => &buf.path,
        }
    }
}

/// Each is the compiler, or the reason why there is none.
pub struct Compilers {
    protoc: OnceLock<Result<Protoc, String>>,
    buf: OnceLock<Result<Buf, String>>,
    time_limit: Duration,
}

type Opener<T> = fn(PathBuf, Duration) -> Result<T, Failure>;

impl Compilers {
    /// Fails if one that was named cannot be run.
    pub fn new(request: &Request) -> Result<Self, Diagnostic> {
        let time_limit = request.time_limit;
        Ok(Self {
            protoc: named("protoc", request.protoc.as_deref(), Protoc::at, time_limit)?,
            buf: named("buf", request.buf.as_deref(), Buf::at, time_limit)?,
            time_limit,
        })
    }

    pub fn protoc(&self) -> Result<&Protoc, String> {
        self.protoc.get_or_init(|| self.installed("protoc", Protoc::at)).as_ref().map_err(String::clone)
    }

    pub fn buf(&self) -> Result<&Buf, String> {
        self.buf.get_or_init(|| self.installed("buf", Buf::at)).as_ref().map_err(String::clone)
    }

    /// Those that were named or needed, with their versions.
    pub fn titles(&self) -> Vec<String> {
        let buf = self.buf.get().into_iter().flatten().map(Compiler::Buf);
        buf.chain(self.protoc.get().into_iter().flatten().map(Compiler::Protoc)).map(Compiler::title).collect()
    }

    fn installed<T>(&self, name: &str, open: Opener<T>) -> Result<T, String> {
        let path = find_program(Path::new(name), paths::current()).or_else(|| find_plugin(name, paths::current()));
        let path = path.ok_or_else(|| format!("{name} is not on PATH, and `--{name}` does not name it"))?;
        open(path.clone(), self.time_limit).map_err(|failure| format!("cannot run {}: {failure}", path.display()))
    }
}

fn named<T>(
    name: &str,
    given: Option<&Path>,
    open: Opener<T>,
    time_limit: Duration,
) -> Result<OnceLock<Result<T, String>>, Diagnostic> {
    let Some(given) = given else { return Ok(OnceLock::new()) };
    let path = find_program(given, paths::current()).unwrap_or_else(|| paths::absolute(given));
    let compiler = open(path, time_limit).map_err(|failure| {
        let message = format!("cannot run {} as {name}: {failure}", given.display());
        Diagnostic::error(Code::Proof, message, format!("give `--{name}` the path of a working {name}"))
    })?;
    Ok(OnceLock::from(Ok(compiler)))
}
