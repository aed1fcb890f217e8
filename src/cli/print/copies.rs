//! The actions that are about exports, in words.

use super::advice::{Place, Told};
use crate::doctor::assessment::{CopyAction, OfferedFolder};
use crate::engine::words::join;
use crate::system::disk::paths;
use crate::tools::inventory::{Origin, ToolUse};

pub fn action(action: &CopyAction) -> Told {
    match action {
        CopyAction::Offer { tools, folder, leaves_no_generator } => offer(tools, folder, *leaves_no_generator),
        CopyAction::Point { tool, at, out } => {
            let message =
                format!("point {at} at the copy in {}, since it still runs {tool} on the sources", paths::shown(out));
            let remedy = "`protolift export` writes the copy, also before an upgrade";
            Told::with_remedy("point-at-copy", message, remedy).at([Place::of(at)])
        }
        CopyAction::Renew(folders) => {
            let folders = join(folders.iter().map(|folder| paths::shown(folder)));
            let message = format!("once the schemas have changed, run `protolift export` for the copy in {folders}");
            Told::new("renew-copy", message, None)
        }
    }
}

fn offer(tools: &[ToolUse], folder: &OfferedFolder, leaves_no_generator: bool) -> Told {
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
    Told::with_remedy(kind, message, remedy).at(tools.iter().filter_map(|it| it.at.as_ref()).map(Place::of))
}
