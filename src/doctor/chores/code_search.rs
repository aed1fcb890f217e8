//! Searches hand-written code and scripts for lines that a migration breaks without a clear error from a compiler.

use std::collections::{BTreeMap, BTreeSet};
use std::path::{Path, PathBuf};
use std::sync::{Arc, LazyLock};

use regex_lite::Regex;
use rustc_hash::FxHashSet;

use crate::engine::features::{Language, Languages};
use crate::engine::parallel::parallel_map;
use crate::engine::words::pattern;
use crate::tools::inventory::{Inventory, UseReason};
use crate::tools::manifests::{Location, Manifest, is_comment};
use crate::workspace::project::{Project, Toolset, foreign};

/// How much of a source file is searched. A larger file is data or a bundle.
const MAX_BYTES: u64 = 1 << 20;

/// The file extensions of each language whose code can look up a oneof by its name.
const SOURCE_EXTENSIONS: &[(Language, &[&str])] = &[
    (Language::Python, &["py"]),
    (Language::Go, &["go"]),
    (Language::Java, &["java", "kt", "scala"]),
    (Language::Cpp, &["cc", "cpp", "h", "hpp"]),
    (Language::Csharp, &["cs"]),
    (Language::Js, &["js", "mjs", "cjs", "ts", "tsx"]),
    (Language::Ruby, &["rb"]),
    (Language::Php, &["php"]),
];

/// Parts of the names of the functions that look up a oneof, such as `WhichOneof`. Only files with one are searched.
const ONEOF_CALLS: [&str; 4] = ["neof", "OneOf", "HasField", "ClearField"];

const SCRIPT_EXTENSIONS: [&str; 10] = ["py", "sh", "bash", "js", "mjs", "cjs", "rb", "pl", "awk", "sed"];

/// Matches a string literal or a regular expression that starts with the word `syntax`, such as `'^syntax ='`.
static SYNTAX_PATTERN: LazyLock<Regex> = LazyLock::new(|| pattern(r#"["'`/^](?:\\s\*| ?\*?)syntax *["'`/\\=*\[.]"#));

/// Matches a call or an operator, such as `grep` or `==`, which shows that a line searches for text.
static TEXT_SEARCH: LazyLock<Regex> = LazyLock::new(|| {
    let calls = "grep|sed|awk|starts_?with|hasprefix|match|search|find|replace|sub|gsub|\
                 index|indexof|includes|contains|compile|test";
    pattern(&format!(r#"(?i)\b(?:{calls})\b|["'] in |=~|==|/\^"#))
});

/// Matches a compiler setting that does not suit a current C++ runtime: a standard before C++17, or GCC's old ABI.
static OLD_CPP_SETTING: LazyLock<Regex> = LazyLock::new(|| {
    pattern(r"-std=(?:c|gnu)\+\+(?:98|03|0x|11|14)\b|CXX_STANDARD +(?:98|11|14)\b|_GLIBCXX_USE_CXX11_ABI=0")
});

/// Finds the lines of CMake projects that use protobuf and that suit only an old C++ runtime: old compiler settings,
/// and linking by a variable such as `Protobuf_LIBRARIES`, which leaves out Abseil.
pub fn find_old_cpp_settings(project: &Project) -> Vec<Location> {
    let is_old = |line: &str| {
        let lower: String = line.to_ascii_lowercase();
        let links_by_variable = ["${protobuf_librar", "${protobuf_lite_librar"].iter().any(|it| lower.contains(it));
        !is_comment(line) && (OLD_CPP_SETTING.is_match(line) || (links_by_variable && !lower.contains("message(")))
    };
    let mut found: Vec<Location> = Vec::new();
    for inventory in project.toolsets().inventories.values() {
        let paths = inventory.manifest_paths.iter().filter(|path| path.ends_with("CMakeLists.txt"));
        for file in paths.filter_map(|path| inventory.repository().open_head(path, MAX_BYTES).ok()) {
            if file.text.to_ascii_lowercase().contains("find_package(protobuf") && is_hand_written(&file, inventory) {
                found.extend(file.numbered_lines().filter(|(_, line)| is_old(line)).map(|(it, _)| file.at_line(it)));
            }
        }
    }
    found.sort();
    found
}

/// Finds the string literals that equal one of the oneof `names`, in hand-written code in the languages that
/// `toolsets` generate. Returns each line with the name on it.
pub fn find_oneof_names(
    project: &Project,
    toolsets: &[Arc<Toolset>],
    names: &FxHashSet<String>,
) -> Vec<(Location, String)> {
    if names.is_empty() {
        return Vec::new();
    }
    let shown: BTreeSet<Language> = toolsets.iter().flat_map(|it| it.languages.confirmed()).collect();
    let languages = Languages(if shown.is_empty() { None } else { Some(shown) });
    let is_wanted = |language: Language| languages.0.is_none() || languages.names(language);
    let extensions: Vec<&str> =
        SOURCE_EXTENSIONS.iter().filter(|it| is_wanted(it.0)).flat_map(|it| it.1).copied().collect();
    let mut found: Vec<(Location, String)> = Vec::new();
    for inventory in project.toolsets().inventories.values() {
        let in_file = |path: &PathBuf| {
            let file = inventory.repository().open_head(path, MAX_BYTES).ok()?;
            let looks_up_oneofs = ONEOF_CALLS.iter().any(|call| file.text.contains(call));
            if looks_up_oneofs && is_hand_written(&file, inventory) { Some(quoted_names(&file, names)) } else { None }
        };
        let files = inventory.other_files.iter().chain(&inventory.manifest_paths);
        let sources = files.filter(|path| has_extension(path, &extensions));
        found.extend(parallel_map(sources, in_file).into_iter().flatten().flatten());
    }
    found.sort();
    found.dedup();
    found
}

fn has_extension(path: &Path, extensions: &[&str]) -> bool {
    path.extension().is_some_and(|own| extensions.iter().any(|&it| own == it))
}

/// Whether `file` is the project's own code: neither vendored nor generated.
fn is_hand_written(file: &Manifest, inventory: &Inventory) -> bool {
    const TOP_LINES: usize = 30;
    let top: String = file.text.lines().take(TOP_LINES).filter(|line| is_comment(line)).collect();
    file.path.strip_prefix(&inventory.top).is_ok_and(|path| foreign::vendor_folder(path).is_none())
        && !foreign::says_generated(&top)
}

/// Returns the lines of `file` that have one of `names` between quotes, each with the name.
fn quoted_names(file: &Manifest, names: &FxHashSet<String>) -> Vec<(Location, String)> {
    let mut found: Vec<(Location, String)> = Vec::new();
    for (number, line) in file.numbered_lines().filter(|(_, line)| line.contains('_') && !is_comment(line)) {
        let mut pieces: Vec<&str> = line.split(['"', '\'', '`']).skip(1).collect();
        // No quote closes the last piece.
        pieces.pop();
        found.extend(
            pieces.into_iter().filter(|it| names.contains(*it)).map(|it| (file.at_line(number), it.to_owned())),
        );
    }
    found
}

/// Finds the lines that search a schema for its `syntax` line. Looks in the build files that run the tools of
/// `toolsets`, and in the scripts that those files name.
pub fn find_syntax_lookups(project: &Project, toolsets: &[Arc<Toolset>]) -> Vec<Location> {
    let runs = toolsets.iter().flat_map(|it| &it.tools).filter(|it| it.reason == UseReason::Run);
    let running: BTreeSet<&Path> = runs.filter_map(|it| Some(&*it.at.as_ref()?.path)).collect();
    let mut scripts: BTreeMap<Arc<Path>, Arc<Manifest>> = BTreeMap::new();
    for inventory in project.toolsets().inventories.values() {
        let repository = inventory.repository();
        let paths = running.iter().copied().chain(inventory.template_runs.iter().map(|it| &*it.at.path));
        for manifest in paths.filter_map(|path| repository.cached_file(path)) {
            let words = manifest.text.split([' ', '\t', '\r', '\n', '"', '\'', ';', ',', '[', ']', '=']);
            let named = words.filter(|word| has_extension(Path::new(word), &SCRIPT_EXTENSIONS));
            let named: Vec<Arc<Manifest>> =
                named.filter_map(|it| repository.resolve_file(manifest.folder(), it)).collect();
            scripts.extend(named.into_iter().chain([manifest]).map(|script| (Arc::clone(&script.path), script)));
        }
    }
    let is_lookup = |line: &str| {
        line.contains("syntax") && !is_comment(line) && SYNTAX_PATTERN.is_match(line) && TEXT_SEARCH.is_match(line)
    };
    let in_script = |script: &Arc<Manifest>| -> Vec<Location> {
        script.numbered_lines().filter(|(_, line)| is_lookup(line)).map(|(number, _)| script.at_line(number)).collect()
    };
    scripts.values().flat_map(in_script).collect()
}
