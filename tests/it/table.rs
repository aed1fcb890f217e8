//! The table of tools agrees with the manual, and with the probes that `cargo xtask toolchains` tries it on.
//!
//! `BLESS=1 cargo test manual` rewrites the tables in docs/toolchains.md.

use std::collections::BTreeMap;
use std::fs;

use serde_json::Value;

use crate::support::{Sandbox, project};

fn read_list(path: &str, key: &str) -> Vec<Value> {
    let document: Value = toml_edit::de::from_str(&fs::read_to_string(project(path)).unwrap()).unwrap();
    list(&document[key]).to_vec()
}

fn tools() -> Vec<Value> {
    read_list("src/tools/table/tools.toml", "tool")
}

fn list(value: &Value) -> &[Value] {
    value.as_array().map_or(&[], Vec::as_slice)
}

fn text(value: &Value) -> &str {
    value.as_str().unwrap_or_default()
}

fn table(headings: &[&str], rows: impl Iterator<Item = Vec<String>>) -> String {
    let line = |row: Vec<String>| row.iter().map(|cell| cell.replace('|', "\\|")).collect::<Vec<String>>().join(" | ");
    let head = [headings.join(" | "), vec!["---"; headings.len()].join(" | ")];
    head.into_iter().chain(rows.map(line)).map(|cells| format!("| {cells} |\n")).collect()
}

/// Which versions of `tool` accept `edition`.
fn support(tool: &Value, edition: &str) -> String {
    let mut earlier = tool["editions"].as_object().into_iter().flatten().filter(|(it, _)| it.as_str() <= edition);
    let Some((_, support)) = earlier.rfind(|(it, support)| *it == edition || support["since"].is_null()) else {
        return tool["part_of"].as_str().map_or("?".to_owned(), |host| format!("as {host}"));
    };
    let versions = match (support["since"].as_str(), support["rejected"].as_str()) {
        (None, None) => "no".to_owned(),
        (None, Some(last)) => format!("not up to {last}"),
        (Some("0"), _) => "any".to_owned(),
        (Some(first), None) => first.to_owned(),
        (Some(first), Some("0")) => format!("{first}, earlier ?"),
        (Some(first), Some(last)) => format!("{first}, not {last}"),
    };
    let imports = support["imports"].as_object().into_iter().flatten();
    let mut exceptions: BTreeMap<&str, Vec<&str>> = BTreeMap::new();
    let lacked = list(&support["lacks"]).iter().map(|path| (text(path), "no"));
    for (path, first) in imports.map(|(path, first)| (path.as_str(), text(first))).chain(lacked) {
        let language = path.trim_start_matches("google/protobuf/").trim_end_matches("_features.proto");
        exceptions.entry(first).or_default().push(language);
    }
    exceptions.iter().fold(versions, |cell, (first, languages)| format!("{cell} ({}: {first})", languages.join(", ")))
}

fn evidence(tool: &Value) -> String {
    let supports = tool["editions"].as_object().into_iter().flatten();
    let (run, reported): (Vec<_>, Vec<_>) = supports.partition(|(_, support)| support["evidence"] == "run");
    let editions: Vec<&str> = reported.iter().map(|(edition, _)| edition.as_str()).collect();
    match (run.is_empty(), reported.is_empty()) {
        (_, true) => "run".to_owned(),
        (true, false) => format!("reported: {}", text(&tool["source"])),
        (false, false) => format!("run; {} reported: {}", editions.join(" and "), text(&tool["source"])),
    }
}

fn versions() -> String {
    let tools = tools();
    // A library that only a generator makes demands on never sees a schema.
    let reading = tools.iter().filter(|tool| tool["kind"] != "runtime" || !tool["languages"].is_null());
    let (known, others): (Vec<&Value>, Vec<&Value>) = reading.partition(|tool| !tool["editions"].is_null());
    let row = |tool: &&Value| {
        let cells = ["2023", "2024", "2026"].map(|edition| support(tool, edition));
        [text(&tool["name"]).to_owned()].into_iter().chain(cells).chain([evidence(tool)]).collect()
    };
    let names = |is_built_in: bool| {
        let chosen = others.iter().filter(|tool| tool["part_of"].is_string() == is_built_in);
        chosen.map(|tool| format!("`{}`", text(&tool["name"]))).collect::<Vec<String>>().join(", ")
    };
    let table = table(&["tool", "2023", "2024", "2026", "evidence"], known.iter().map(row));
    format!(
        "{table}\nThese accept what their protoc does: {}.\n\nThese are recognised, but their versions are not known: {}.\n",
        names(true),
        names(false)
    )
}

fn quirks() -> String {
    let row = |tool: &Value, quirk: &Value| {
        let bounds = [("after", &quirk["after"]), ("before", &quirk["fixed"])];
        let bounds = bounds.into_iter().filter_map(|(word, version)| Some(format!(" {word} {}", version.as_str()?)));
        let formats: Vec<&str> = list(&quirk["formats"]).iter().map(text).collect();
        let effect = if quirk["effect"] == "data" { formats.join(", ") } else { text(&quirk["effect"]).to_owned() };
        let what = text(&quirk["what"]).trim_start_matches("in an edition, ");
        let rest = [what, text(&quirk["remedy"]), text(&quirk["evidence"])].map(String::from);
        [text(&tool["name"]).to_owned() + &bounds.collect::<String>(), effect].into_iter().chain(rest).collect()
    };
    let tools = tools();
    let rows = tools.iter().flat_map(|tool| list(&tool["quirks"]).iter().map(|quirk| row(tool, quirk)));
    table(&["tool", "changes", "in an edition", "remedy", "evidence"], rows)
}

fn feature_files() -> String {
    let row = |tool: &Value, shipped: &Value| {
        let supplier = shipped["supplier"].as_str().map_or(String::new(), |it| format!(", from {it}"));
        let words = |key: &str| list(&shipped[key]).iter().map(|it| format!("`{}`", text(it))).collect::<Vec<String>>();
        let languages = if words("languages").is_empty() { "none".to_owned() } else { words("languages").join(", ") };
        let evidence = text(&shipped["evidence"]).to_owned();
        vec![text(&tool["name"]).to_owned() + &supplier, languages, words("import_roots").join(", "), evidence]
    };
    let tools = tools();
    let rows = tools.iter().flat_map(|tool| list(&tool["feature_files"]).iter().map(|shipped| row(tool, shipped)));
    table(&["compiler", "has the feature files of", "finds a copy below", "evidence"], rows)
}

#[test]
fn the_manual_has_the_table_of_tools() {
    let path = project("docs/toolchains.md");
    let mut page = fs::read_to_string(&path).unwrap();
    for (name, content) in [("versions", versions()), ("quirks", quirks()), ("feature files", feature_files())] {
        let opening = format!("<!-- generated from src/tools/table/tools.toml: {name} -->\n");
        let start = page.find(&opening).unwrap() + opening.len();
        let length = page[start..].find("<!-- end -->").unwrap();
        page.replace_range(start..start + length, &format!("\n{content}\n"));
    }
    if std::env::var_os("BLESS").is_some() {
        fs::write(&path, &page).unwrap();
    }
    assert!(page == fs::read_to_string(&path).unwrap(), "run `BLESS=1 cargo test manual`");
}

/// The task takes each probe's constructs on trust, so this is what carries its results over to the product.
#[test]
fn an_upgrade_names_a_quirk_on_just_the_probes_that_have_its_construct() {
    let tools = tools();
    let current = |tool: &Value| -> Vec<Value> {
        list(&tool["quirks"])
            .iter()
            .filter(|quirk| quirk["fixed"].is_null() && quirk["with_option"].is_null())
            .cloned()
            .collect()
    };
    let quirky = tools.iter().filter(|tool| !current(tool).is_empty());
    let flags: String = quirky.map(|tool| format!(" --tool='{}'", text(&tool["name"]))).collect();
    for probe in read_list("xtask/src/toolchains/probes.toml", "probe") {
        let schema = format!("syntax = \"{}\";\n{}", text(&probe["syntax"]), text(&probe["schema"]));
        let allowances = "--allow-unsafe-wire --allow-unsafe-text --allow-unsafe-json";
        let ran =
            Sandbox::new(&[("probe.proto", &schema)]).ok(&format!("upgrade --to 2023 --lang js {allowances}{flags}"));
        for tool in &tools {
            for quirk in current(tool) {
                let is_named = ran.stderr.contains(&format!("{}, {}", text(&tool["name"]), text(&quirk["what"])));
                let is_met = list(&probe["constructs"]).contains(&quirk["construct"]);
                assert_eq!(is_named, is_met, "{}: {quirk}\n{}", probe["name"], ran.stderr);
            }
        }
    }
}
