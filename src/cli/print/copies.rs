//! The actions that are about exports, in words.

use crate::disk::paths;
use crate::project::inventory::{Origin, ToolUse};
use crate::project::manifests::Location;
use crate::run::assessment::{CopyAction, OfferedFolder};
use crate::words::join;

/// The parts of an action's sentence.
pub struct Wording<'a> {
    pub kind: &'static str,
    pub message: String,
    pub remedy: Option<String>,
    pub places: Vec<&'a Location>,
}

pub fn action(action: &CopyAction) -> Wording<'_> {
    match action {
        CopyAction::Offer { tools, folder, leaves_no_generator } => offer(tools, folder, *leaves_no_generator),
        CopyAction::Point { tool, at, out } => Wording {
            kind: "point-at-copy",
            message: format!(
                "point {at} at the copy in {}, since it still runs {tool} on the sources",
                paths::shown(out)
            ),
            remedy: Some("`protolift export` writes the copy, also before an upgrade".to_owned()),
            places: vec![at],
        },
        CopyAction::Renew(folders) => Wording {
            kind: "renew-copy",
            message: format!(
                "once the schemas have changed, run `protolift export` for the copy in {}",
                join(folders.iter().map(|folder| paths::shown(folder)))
            ),
            remedy: None,
            places: Vec::new(),
        },
    }
}

fn offer<'a>(tools: &'a [ToolUse], folder: &OfferedFolder, leaves_no_generator: bool) -> Wording<'a> {
    let names = join(tools.iter().map(|it| &it.tool));
    let quoted = join(tools.iter().map(|it| format!("{:?}", it.tool.title())));
    let (settings, out) = match folder {
        OfferedFolder::New(name) => (
            format!("end protolift.toml with the lines `[[export]]`, `out = \"{name}\"` and `tools = [{quoted}]`"),
            (*name).to_owned(),
        ),
        OfferedFolder::Existing(out) => (
            format!("add `{quoted}` to the `tools` of the `[[export]]` for {} in protolift.toml", paths::shown(out)),
            paths::shown(out),
        ),
    };
    let line = |tool_use: &ToolUse| match (&tool_use.at, tool_use.origin) {
        (Some(at), Origin::Run | Origin::Nearby) => format!("{} ({at})", tool_use.tool),
        (Some(at), _) => format!("whatever runs {} (found in {at})", tool_use.tool),
        (None, _) => format!("whatever runs {}", tool_use.tool),
    };
    let steps = format!("{settings}, run `protolift export`, and point {} at {out}", join(tools.iter().map(line)));
    let (kind, message, remedy) = if leaves_no_generator {
        let message = format!("staying put is simpler, as every generator that was found would need a copy: {names}");
        ("stay-put", message, format!("to migrate all the same, {steps}"))
    } else {
        ("offer-export", format!("a copy in proto2 and proto3 would take {names} out of the way"), steps)
    };
    Wording { kind, message, remedy: Some(remedy), places: tools.iter().filter_map(|it| it.at.as_ref()).collect() }
}
