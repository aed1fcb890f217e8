//! Why a generator is not run on some schemas, and what would run it.

use std::fmt;

use crate::engine::words::words;
use crate::system::shell::{self, flag};
use crate::tools::table::{Ecosystem, Tool};

words! {
    /// Each is also the name of its program and of its flag.
    pub enum CompilerKind {
        Buf = "buf",
        Protoc = "protoc",
    }
}

#[derive(Clone, Debug, PartialEq)]
pub enum Obstacle {
    Remote,
    /// It reads schemas by itself, so no compiler can start it.
    NoPlugin,
    /// A language is in use, and no generator is known for it.
    OnlyLanguage,
    /// The project has it, and its templates do not run it on these schemas.
    NotShownToRun,
    SkippedByFlag,
    SkippedBySettings,
    Ignored,
    /// This program is not there.
    NotInstalled(String),
    /// A script gives this path for it.
    NotAt(String),
    /// It is built into this compiler, which is not the one at hand.
    Inside(&'static Tool),
    NotInProtoc,
    NoCompiler(CompilerKind),
    /// With the path of the compiler, and the cause.
    BrokenCompiler(CompilerKind, String),
    /// It is started by a command with arguments, which protoc cannot do.
    NeedsBuf,
    MissingImport(String),
    /// With what the compiler said.
    TimedOut(String),
    FailsBefore(String),
    FailedElsewhere,
}

impl fmt::Display for Obstacle {
    fn fmt(&self, out: &mut fmt::Formatter) -> fmt::Result {
        match self {
            Self::Remote => write!(out, "it is a remote plugin, and a proof sends nothing anywhere"),
            Self::NoPlugin => write!(out, "it is no plugin, so no compiler can start it"),
            Self::OnlyLanguage => write!(out, "no plugin for this language was found or named"),
            Self::NotShownToRun => write!(out, "nothing shows that the project runs it on these files"),
            Self::SkippedByFlag => write!(out, "`--skip-generator` names it"),
            Self::SkippedBySettings => write!(out, "`skip_generators` in the settings names it"),
            Self::Ignored => write!(out, "it is among the tools to ignore"),
            Self::NotInstalled(program) => write!(out, "{program} is not installed"),
            Self::NotAt(path) => write!(out, "there is no program at {path}"),
            Self::Inside(compiler) => write!(out, "it is built into the compiler of {}", compiler.name),
            Self::NotInProtoc => write!(out, "this protoc does not have it"),
            Self::NoCompiler(kind) => write!(out, "{kind} is not on PATH, and `--{kind}` does not name it"),
            Self::BrokenCompiler(_, cause) => write!(out, "cannot run {cause}"),
            Self::NeedsBuf => write!(out, "only buf can give it its arguments, and buf is not on PATH"),
            Self::MissingImport(path) => write!(out, "the import {path} was not found"),
            Self::TimedOut(said) => write!(out, "{said}"),
            Self::FailsBefore(said) => write!(out, "it already fails before the change: {said}"),
            Self::FailedElsewhere => write!(out, "it had failed on other files"),
        }
    }
}

impl Obstacle {
    /// Whether it stays, whatever is installed.
    pub fn is_lasting(&self) -> bool {
        use Obstacle::*;
        matches!(self, Remote | NoPlugin | OnlyLanguage | NotShownToRun | SkippedByFlag | SkippedBySettings | Ignored)
    }

    /// What would run the generator that `--plugin` knows as `name`.
    pub fn remedy(&self, name: &str) -> String {
        let (plain, with_path) = (flag("--plugin", name), format!("`--plugin {}=PATH`", shell::command(&[name])));
        match self {
            Self::Remote => format!("{plain} runs a copy that is installed, and {with_path} any other"),
            Self::NoPlugin => "run the project's build before and after, and compare its code".to_owned(),
            Self::OnlyLanguage => "name its generator with `--plugin`".to_owned(),
            Self::NotShownToRun => format!("{plain} runs it"),
            Self::SkippedByFlag => "drop that flag to run it".to_owned(),
            Self::SkippedBySettings | Self::Ignored => format!("{plain} runs it all the same"),
            Self::NotInstalled(_) => format!("install it, or pass {with_path}"),
            Self::NotAt(_) => format!("build it, or pass {with_path}"),
            Self::Inside(compiler) => match compiler.names_in(Ecosystem::Program).last() {
                Some(program) => format!("install {}, or give `--protoc` the path of its {program}", compiler.name),
                None => format!("pass {with_path} with the plugin that {} has", compiler.name),
            },
            Self::NotInProtoc => "give `--protoc` the path of a release that has it".to_owned(),
            Self::NoCompiler(kind) | Self::BrokenCompiler(kind, _) => {
                format!("install a working {kind}, or pass `--{kind} PATH`")
            }
            Self::NeedsBuf => "install buf, or pass `--buf PATH`".to_owned(),
            Self::MissingImport(_) => "pass its root with `-I`".to_owned(),
            Self::TimedOut(_) => "`--time-limit` gives it longer".to_owned(),
            Self::FailsBefore(_) => "mend what it names, or check that code by other means".to_owned(),
            Self::FailedElsewhere => "mend those, and run again".to_owned(),
        }
    }
}
