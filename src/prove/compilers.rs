//! protoc and buf, each asked once what it is.

use std::path::Path;
use std::sync::Arc;
use std::time::Duration;

use super::obstacle::{CompilerKind, Obstacle};
use super::programs::{CompilerPath, named_program};
use super::request::Request;
use crate::engine::diagnostic::{Code, Diagnostic};
use crate::engine::words::Word;
use crate::system::disk::paths;
use crate::system::external::buf::Buf;
use crate::system::external::protoc::Protoc;

pub enum Compiler {
    Protoc(Protoc),
    Buf(Buf),
}

impl Compiler {
    pub fn title(&self) -> String {
        match self {
            Self::Protoc(protoc) => format!("protoc {}", protoc.version),
            Self::Buf(buf) => format!("buf {}", buf.version),
        }
    }

    pub fn kind(&self) -> CompilerKind {
        match self {
            Self::Protoc(_) => CompilerKind::Protoc,
            Self::Buf(_) => CompilerKind::Buf,
        }
    }

    pub fn path(&self) -> &Path {
        match self {
            Self::Protoc(protoc) => &protoc.path,
            Self::Buf(buf) => &buf.path,
        }
    }

    pub fn has_built_in(&self, name: &str) -> bool {
        matches!(self, Self::Protoc(protoc) if protoc.has_built_in(name))
    }
}

pub struct Compilers {
    /// Each with the compiler, or why it is none.
    opened: Vec<(CompilerPath, Result<Arc<Compiler>, String>)>,
    time_limit: Duration,
}

impl Compilers {
    /// Fails if one that was named cannot be run.
    pub fn new(request: &Request) -> Result<Self, Diagnostic> {
        let mut compilers = Self { opened: Vec::new(), time_limit: request.time_limit };
        for &kind in CompilerKind::ALL {
            let Some(given) = request.compiler(kind) else { continue };
            let path = named_program(given).unwrap_or_else(|| paths::absolute(given));
            compilers.ask(&CompilerPath { kind, path }).map_err(|cause| {
                let message = format!("cannot run {} as {kind}: {cause}", given.display());
                Diagnostic::error(Code::Proof, message, format!("give `--{kind}` the path of a working {kind}"))
            })?;
        }
        Ok(compilers)
    }

    pub fn open(&mut self, wanted: &CompilerPath) -> Result<Arc<Compiler>, Obstacle> {
        self.ask(wanted)
            .map_err(|cause| Obstacle::BrokenCompiler(wanted.kind, format!("{}: {cause}", wanted.path.display())))
    }

    /// Those that were named or needed, with their versions.
    pub fn titles(&self) -> Vec<String> {
        let working = self.opened.iter().filter_map(|(_, compiler)| compiler.as_ref().ok());
        let mut titles: Vec<String> = working.map(|compiler| compiler.title()).collect();
        titles.sort();
        titles.dedup();
        titles
    }

    fn ask(&mut self, wanted: &CompilerPath) -> Result<Arc<Compiler>, String> {
        if let Some((_, known)) = self.opened.iter().find(|(known, _)| known == wanted) {
            return known.clone();
        }
        let compiler = match wanted.kind {
            CompilerKind::Protoc => Protoc::at(wanted.path.clone(), self.time_limit).map(Compiler::Protoc),
            CompilerKind::Buf => Buf::at(wanted.path.clone(), self.time_limit).map(Compiler::Buf),
        };
        let compiler = compiler.map(Arc::new).map_err(|failure| failure.to_string());
        self.opened.push((wanted.clone(), compiler.clone()));
        compiler
    }
}
