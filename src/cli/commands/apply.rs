//! `apply`, and the protoc-style spellings.

use std::path::Path;

use super::rewrite::{Destination, Rewriting};
use crate::cli::Finished;
use crate::cli::args::{Input, ProtocStyle, Rewrite};
use crate::cli::console::Console;
use crate::engine::diagnostic::{Code, Diagnostic};
use crate::engine::finding::Locator;
use crate::engine::spec::{self, Encoding};
use crate::engine::step::Step;
use crate::system::disk;

pub fn apply(path: &Path, mut rewriting: Rewriting) -> Finished {
    let (encoding, saved, name) = (Encoding::of(path)?, disk::read(path)?, path.to_string_lossy());
    let bytes = if encoding == Encoding::Binary { saved.as_slice().into() } else { disk::as_utf8(&saved) };
    let locate = |error: Diagnostic| Locator::new(&name, &bytes).locate(error);
    let spec = spec::decode(&bytes, encoding).map_err(locate)?;
    rewriting.policy.allowed.extend(spec.allowed());
    rewriting.policy.confined = true;
    let mut steps = Step::from_spec(spec).map_err(locate)?;
    // These forms are a filter for one file, whatever else the spec covers.
    if !matches!(rewriting.destination, Destination::InPlace) {
        Step::keep_only(&mut steps, &rewriting.workspace.project.targets[0].spec_path());
    }
    rewriting.run(&steps)
}

pub fn protoc_style(arguments: ProtocStyle, console: &Console) -> Finished {
    let input = Input { paths: arguments.files, stdin_filename: None, surroundings: arguments.surroundings };
    let flags = Rewrite { emit_spec: arguments.janitor.flatten(), input, ..Rewrite::default() };
    let mut rewriting = Rewriting::open(&flags, &arguments.allow, console)?;
    let Some(spec) = arguments.change_spec else { return rewriting.run(&[Step::Janitor]) };
    if rewriting.workspace.project.targets.len() != 1 {
        return Err(Diagnostic::error(
            Code::Usage,
            "`--change_spec` takes one file",
            "use `protolift apply SPEC PATH..` for more",
        )
        .into());
    }
    rewriting.destination = match arguments.change_out {
        Some(path) if rewriting.workspace.project.targets[0].is_at(&path) => Destination::Itself,
        Some(path) => Destination::File(path),
        None => Destination::StandardOutput,
    };
    apply(&spec, rewriting)
}
