//! A fallback for what the readers of build files miss: finds lines that seem to compile schemas, but that no reader
//! understood.

use std::path::Path;

use super::scripts::generator_of_flag;
use super::{Manifest, Mention, RepositoryFiles, Role, UnreadCause, UnreadLocation, is_comment};
use crate::tools::table::{Ecosystem, Tool, ToolSign, is_plugin_name};

/// The extensions of files that are assumed to build nothing and so are not searched, separated by spaces.
const NON_BUILD_EXTENSIONS: &str = "md mdx markdown rst txt adoc org html htm pdf svg png jpg jpeg \
    gif ico csv log lock sum patch diff ipynb proto pb binpb txtpb textproto pbtxt golden snap map zip gz jar \
    wasm bin options resolved sln pbxproj podspec 1";
/// Prefixes of the names of files that are assumed to build nothing and so are not searched, separated by spaces.
const NON_BUILD_NAMES: &str = "README LICEN NOTICE CHANGE CONTRIBUTING AUTHORS CODEOWNERS COPYING NEWS \
    INSTALL MANIFEST .git protolift.";
/// The extensions of source code and configuration. Such files name a compiler or a schema for many reasons, so only a
/// `--NAME_out` flag or a `//go:generate` line counts as a sign that they compile schemas.
const CODE_AND_CONFIG_EXTENSIONS: &[&str] = &[
    "go", "py", "pyi", "ts", "tsx", "js", "jsx", "mjs", "cjs", "java", "kt", "scala", "cs", "fs", "rb", "php", "swift",
    "dart", "h", "hpp", "cc", "cpp", "c", "m", "mm", "rs", "ex", "exs", "json", "json5", "jsonc", "yaml", "yml",
    "toml", "xml", "ini", "cfg",
];
/// The starts of lines in a build file that only print or describe something, and so are not searched for commands.
const MESSAGE_PREFIXES: &[&str] =
    &["echo", "printf", "print", "Write-Host", "LABEL", "COMMENT", "name:", "description"];

/// How many bytes are searched at the start of a file that has no reader. The rest of a longer file is ignored, since
/// such a file is probably data or bundled code.
const MAX_BYTES: u64 = 256 << 10;

/// Returns the lines of `file` with their numbers, except comment lines and lines that start like a printed message or
/// a description. A `//go:generate` line does not count as a comment.
fn active_lines(file: &Manifest) -> impl Iterator<Item = (usize, &str)> {
    file.numbered_lines().filter(|(_, line)| {
        let line = line.trim_start();
        !is_comment(line)
            && !MESSAGE_PREFIXES.iter().any(|word| line.trim_start_matches(['@', '-', ' ', '"']).starts_with(word))
    })
}

/// Splits a line into names, flags and file names, dropping a trailing `#` comment.
fn words(line: &str) -> impl Iterator<Item = &str> {
    let code = line.split(" #").next().unwrap_or(line);
    code.split(|letter: char| !letter.is_ascii_alphanumeric() && !"-_.".contains(letter))
        .filter(|word| !word.is_empty())
}

/// Finds the first line of `file` with a `--NAME_out` flag whose generator none of `mentions` runs. Comments and
/// printed messages are skipped. A `NAME` that is not in the table of tools counts only if the file has the text
/// `protoc`.
pub fn find_missed_generator(file: &Manifest, mentions: &[Mention]) -> Option<UnreadLocation> {
    if !file.text.contains("_out") {
        return None;
    }
    let names_protoc = file.text.contains(Tool::protoc().name.as_str());
    let is_unfollowed = |name: &str| {
        let is_generator =
            is_plugin_name(name) && (names_protoc || !Tool::known_as(Ecosystem::Plugin, name).is_empty());
        is_generator && !mentions.iter().any(|it| it.role == Role::Run && it.invocation.plugin.as_deref() == Some(name))
    };
    let has_flag =
        |line: &str| words(line).filter_map(|word| generator_of_flag(word.strip_prefix("--")?)).any(is_unfollowed);
    let (number, _) = active_lines(file).find(|(_, line)| line.contains("_out") && has_flag(line))?;
    Some(UnreadLocation::not_understood(file.at_line(number)))
}

/// Searches a file whose kind has no reader for a line that seems to compile schemas: the first with a `--NAME_out`
/// flag, or else the first that names protoc, a schema or a buf template. The latter counts only on a `//go:generate`
/// line, or in a file that is in or above a folder of schemas and is neither source code nor configuration. Documents,
/// data and binary files are skipped.
pub fn scan_unrecognized_file(path: &Path, repository: &RepositoryFiles) -> Option<UnreadLocation> {
    let name = path.file_name()?.to_str()?;
    let extension = path.extension().and_then(|it| it.to_str()).unwrap_or_default();
    let is_non_build_name = NON_BUILD_NAMES.split(' ').any(|start| name.starts_with(start)) || name.ends_with("ignore");
    if is_non_build_name || NON_BUILD_EXTENSIONS.split(' ').any(|it| it.eq_ignore_ascii_case(extension)) {
        return None;
    }
    let file = repository.open_head(path, MAX_BYTES).ok().filter(|file| !file.text.contains('\0'))?;
    let at = find_missed_generator(&file, &[]).map(|unread| unread.at).or_else(|| {
        let is_beside_or_above = repository.schemas.has_any_at(file.folder());
        let is_plain_build = is_beside_or_above && !CODE_AND_CONFIG_EXTENSIONS.contains(&extension);
        if !is_plain_build && !file.text.contains("//go:generate") {
            return None;
        }
        let mut lines = active_lines(&file).filter(|(_, line)| is_plain_build || line.starts_with("//go:generate"));
        lines.find(|(_, line)| seems_to_compile_schemas(line)).map(|(number, _)| file.at_line(number))
    })?;
    Some(UnreadLocation { at, cause: UnreadCause::NoReader })
}

/// Whether a line of a build file names protoc or a compiler that embeds it, a `.proto` file, or `buf generate` with
/// `--template`.
fn seems_to_compile_schemas(line: &str) -> bool {
    let words: Vec<&str> = words(line).collect();
    let is_compiler = |word: &str| {
        Tool::known_as(Ecosystem::Program, word).iter().any(|it| it.is_like_protoc() && word != "protobuf")
    };
    let is_buf = |word: &str| Tool::shown_by(ToolSign::BufFile).any(|buf| buf.name == word);
    words.iter().any(|word| is_compiler(word) || word.ends_with(".proto"))
        || words.windows(2).any(|pair| is_buf(pair[0]) && pair[1] == "generate" && line.contains("--template"))
}

#[cfg(test)]
mod tests {
    use crate::tools::inventory::testing::assert_finds;

    #[test]
    fn a_file_that_compiles_schemas_and_has_no_reader_is_a_gap() {
        for (name, text) in [
            ("premake5.lua", "-- protoc is needed\nprebuildcommands { 'protoc -I. loom.proto' }"),
            ("proto/BUILD.gn", "proto_library('loom') {\n  sources = [ \"loom.proto\" ]\n}"),
            ("far/away/codegen.cr", "# protoc\nrun \"protoc --crystal_out=src\""),
            ("server/main.go", "package main\n//go:generate protoc -I.. loom.proto"),
        ] {
            assert_finds(&[(name, text)], &[&format!("unread {name}:2")]);
        }
    }

    #[test]
    fn a_command_that_a_reader_passes_over_is_a_gap() {
        assert_finds(&[("gen.sh", "ssh builder <<END\nprotoc --c_out=. loom.proto\nEND\n")], &["unread gen.sh:2"]);
    }

    #[test]
    fn prose_comments_and_other_programs_flags_are_none_though_their_twins_are() {
        let run = "protoc --c_out=. loom.proto";
        let sources = "sources = [ \"loom.proto\" ]";
        for (quiet, loud) in [
            (("README.md", run), ("build.janet", run)),
            ((".gitattributes", "*.proto text"), ("proto/rules.gn", sources)),
            (("flake.nix", "# protoc --c_out=. loom.proto"), ("flake.nix", run)),
            (("proto/load.py", "load('loom.proto')  # from protoc"), ("proto/load.lua", "run('protoc loom.proto')")),
            (("far/away/rules.gn", sources), ("proto/rules.gn", sources)),
            (("tests/report.lua", "run('--json_out=r.json')"), ("tests/report.lua", "run('protoc --json_out=r.json')")),
        ] {
            assert_finds(&[quiet], &[]);
            assert_finds(&[loud], &[&format!("unread {}:1", loud.0)]);
        }
        assert_finds(&[("tests/report.py", "run('--json_out=r.json')")], &[]);
    }
}
