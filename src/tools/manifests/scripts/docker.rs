//! Dockerfiles: their arguments, images and commands.

use super::dialects::logical_lines;
use super::make::Makefile;
use super::script::Script;
use super::{installs, words};
use crate::tools::manifests::evidence::Evidence;
use crate::tools::manifests::manifest::{Manifest, Unread};
use crate::tools::manifests::repository::Repository;

pub fn read_dockerfile(manifest: &Manifest, repository: &Repository) -> Result<Evidence, Unread> {
    let mut script = Script::new(manifest, repository);
    let makefile = repository.above(manifest.folder(), &["Makefile"]).next();
    let makefile = makefile.map(|file| repository.derived(&file, |file| Makefile::read(file, repository)));
    for (line, text) in logical_lines(&manifest.text) {
        let (instruction, rest) = text.trim_start().split_once([' ', '\t']).unwrap_or_default();
        match instruction.to_ascii_uppercase().as_str() {
            "ARG" => {
                script.run(rest, line);
                // The default may still be used, by a build that does not go through Make.
                for name in rest.split_whitespace().filter_map(|word| word.split('=').next()) {
                    if let Some((value, at)) = makefile.as_ref().and_then(|it| it.build_arguments.binding(name)) {
                        script.variables.set_perhaps(name, &value, at);
                    }
                }
            }
            "ENV" => match rest.trim_start().split_once(' ') {
                Some((name, value)) if !name.contains(['=', '\\']) => {
                    script.run(&format!("{name}={}", value.trim_start()), line)
                }
                _ => script.run(rest, line),
            },
            "FROM" | "COPY" | "ADD" => {
                let arguments = script.expand(&words::commands(rest, line).concat());
                script.evidence.mentions.extend(arguments.iter().filter_map(installs::download));
            }
            "RUN" | "CMD" | "ENTRYPOINT" => match serde_json::from_str::<Vec<String>>(rest) {
                Ok(words) => script.run(&shlex::try_join(words.iter().map(String::as_str)).unwrap_or_default(), line),
                Err(_) => script.run(rest, line),
            },
            "LABEL" => {}
            // A line of a `RUN <<END`.
            _ => script.run(&text, line),
        }
    }
    Ok(script.finish())
}
