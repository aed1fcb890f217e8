//! The manual is true: its examples run, and its links lead somewhere.
//!
//! `BLESS=1 cargo test docs` rewrites the output shown in the examples.

use std::fs;

use crate::support::{Sandbox, project, read_tree};

fn pages() -> Vec<(String, String)> {
    let names =
        read_tree(&project("docs")).into_keys().map(|name| format!("docs/{name}")).chain(["README.md".to_owned()]);
    names.map(|name| (name.clone(), fs::read_to_string(project(&name)).unwrap())).collect()
}

/// The commands of a `console` block, each followed by what it prints.
fn replay(block: &str, sandbox: &Sandbox) -> String {
    let (mut transcript, mut status) = (String::new(), 0);
    for command in block.lines().filter_map(|line| line.strip_prefix("$ ")) {
        let printed = match command.split(' ').collect::<Vec<_>>().as_slice() {
            ["cat", file] => sandbox.text(file),
            ["cp", from, to] => fs::copy(sandbox.path(from), sandbox.path(to)).map(|_| String::new()).unwrap(),
            ["echo", "$?"] => format!("{status}\n"),
            _ => {
                let ran = sandbox.run(command.strip_prefix("protolift ").unwrap());
                status = ran.status;
                ran.stdout + &ran.stderr
            }
        };
        transcript += &format!("$ {command}\n{printed}");
    }
    transcript
}

#[test]
fn each_example_prints_what_its_page_shows() {
    let mut examples = 0;
    for (name, page) in pages() {
        let sandbox = Sandbox::of(&read_tree(&project("examples")));
        let mut pieces: Vec<String> = page.split("```").map(String::from).collect();
        for index in (1..pieces.len()).step_by(2) {
            // A `diff` block names its command in a comment above it.
            let hidden = pieces[index - 1].strip_suffix(" -->\n").and_then(|text| text.rsplit_once("<!-- protolift "));
            pieces[index] = match (pieces[index].strip_prefix("console\n"), hidden) {
                (Some(block), _) => format!("console\n{}", replay(block, &sandbox)),
                (None, Some((_, arguments))) => format!("diff\n{}", sandbox.ok(arguments).stdout),
                (None, None) => continue,
            };
            examples += 1;
        }
        if std::env::var_os("BLESS").is_some() {
            fs::write(project(&name), pieces.join("```")).unwrap();
        }
        assert_eq!(pieces.join("```"), fs::read_to_string(project(&name)).unwrap(), "{name}");
    }
    assert!(examples >= 10, "{examples}");
}

#[test]
fn the_readme_s_sample_upgrade_runs() {
    let readme = fs::read_to_string(project("README.md")).unwrap();
    let arguments = readme.lines().find_map(|line| line.strip_prefix("cargo run -- ")).unwrap();
    let ran = crate::support::Ran::of(Sandbox::new(&[]).command(arguments).current_dir(project("")));
    assert!(ran.status == 0 && ran.stdout.contains("+edition = \"2024\";"), "{ran:?}");
}

#[test]
fn the_reference_and_the_man_page_name_every_flag() {
    let (sandbox, reference) = (Sandbox::new(&[]), fs::read_to_string(project("docs/commands.md")).unwrap());
    let man = sandbox.ok("man").stdout.replace("\\-", "-");
    for command in
        "doctor,upgrade,downgrade,export,janitor,set,unset,apply,explain,verify,visibility report,visibility tighten"
            .split(',')
    {
        let help = sandbox.ok(&format!("{command} --help")).stdout;
        assert!(help.contains("Examples:") && man.contains(&format!("protolift {command}")), "{command}");
        for flag in help.split([' ', '\n', '`', ',', ';']).filter(|word| word.starts_with("--")) {
            assert!(reference.contains(flag) && man.contains(flag), "{command} {flag}");
        }
    }
    assert!(sandbox.ok("completions zsh").stdout.contains("--allow-unsafe-wire"));
}

#[test]
fn links_lead_to_files_and_headings() {
    for (name, page) in pages() {
        for link in page
            .split("](")
            .skip(1)
            .map(|rest| rest.split(')').next().unwrap())
            .filter(|link| !link.starts_with("http"))
        {
            let (file, anchor) = link.split_once('#').unwrap_or((link, ""));
            let target = if file.is_empty() { project(&name) } else { project(&name).with_file_name("").join(file) };
            assert!(target.exists(), "{name}: {link}");
            let has_heading = || {
                fs::read_to_string(&target)
                    .unwrap()
                    .to_lowercase()
                    .replace('.', "")
                    .contains(&format!("# {}\n", anchor.replace('-', " ")))
            };
            assert!(anchor.is_empty() || has_heading(), "{name}: {link}");
        }
    }
}
