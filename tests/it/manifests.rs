//! Finding tools: what `doctor` reports for each build system, and what it must not.

mod bazel;
mod false_alarms;
mod scope;
mod scripts;
mod templates;

use crate::support::Sandbox;

const SCHEMA: &str = "syntax = 'proto3'; package loom; message Thread { string colour = 1; }";

/// A repository with `files`. One whose text is empty and whose name ends in `.proto` gets a plain schema.
fn repository(files: &[(&str, &str)]) -> Sandbox {
    let sandbox = Sandbox::new(&[(".git/HEAD", "")]);
    for (index, (name, text)) in files.iter().enumerate() {
        let schema = SCHEMA.replace("loom", &format!("loom{index}"));
        sandbox.write(name, if text.is_empty() && name.ends_with(".proto") { &schema } else { *text });
    }
    sandbox
}

/// The tools that manifests show for `paths`, each as `NAME VERSION FILE:LINE`, sorted.
fn tools(sandbox: &Sandbox, paths: &str) -> Vec<String> {
    let ran = sandbox.run(&format!("doctor --format json {paths}"));
    assert!(ran.status < 2, "{ran:?}");
    let describe = |tool: &serde_json::Value| {
        let (name, version) = (tool["name"].as_str()?, tool["version"].as_str().unwrap_or("?"));
        Some(format!("{name} {version} {}:{}", tool["path"].as_str()?, tool["line"]))
    };
    let mut tools: Vec<String> = ran.json()["tools"].as_array().unwrap().iter().filter_map(describe).collect();
    tools.sort();
    tools
}

/// `files`, beside the schema `proto/loom.proto`, show exactly the tools `expected`.
#[track_caller]
fn assert_finds(files: &[(&str, &str)], expected: &[&str]) {
    let sandbox = repository(&[&[("proto/loom.proto", "")], files].concat());
    let mut expected: Vec<&str> = expected.to_vec();
    expected.sort_unstable();
    assert_eq!(tools(&sandbox, ""), expected);
}

/// The names of the tools that serve `path`.
fn names(sandbox: &Sandbox, path: &str) -> String {
    let name = |tool: &String| tool.rsplitn(3, ' ').last().unwrap().to_owned();
    tools(sandbox, path).iter().map(name).collect::<Vec<String>>().join(", ")
}
