use super::*;

fn differs(masks: &Masks, old: &str, new: &str) -> bool {
    masks.mismatch(old.as_bytes(), new.as_bytes(), &|_| false).is_some()
}

fn tool(name: &str) -> &'static Tool {
    Tool::all().iter().find(|tool| tool.name == name).unwrap_or_else(|| panic!("the table has no tool {name}"))
}

#[test]
fn options_are_for_tools_of_the_table() {
    assert!(TABLE.generator.keys().all(|name| ProofOptions::of(&[tool(name)]).strip.is_some()));
}

#[test]
fn each_mask_hides_its_example_and_no_real_change() {
    for (place, mask) in TABLE.mask.iter().enumerate() {
        let Example { before, after, changed } = &mask.example;
        let others = TABLE.mask.iter().enumerate().filter(|(other, it)| *other != place && it.tools.is_empty());
        let without_it = Masks(others.flat_map(|(_, mask)| &mask.hides).collect());
        let users: Vec<Masks> = mask.tools.iter().map(|name| Masks::of(&[tool(name)])).collect();
        let shows = |masks: &Masks, text: &str| match mask.hides[0] {
            Rule::File { .. } => !masks.hides_lone_file(text),
            _ => differs(masks, before, text),
        };
        assert!(shows(&without_it, after) && !changed.is_empty(), "nothing needs the mask for:\n{after}");
        for masks in if users.is_empty() { vec![Masks::of(&[])] } else { users } {
            assert!(!shows(&masks, after), "not hidden:\n{after}");
            changed.iter().for_each(|text| assert!(shows(&masks, text), "hidden:\n{text}"));
        }
    }
}

#[test]
fn only_comments_that_repeat_the_schema_are_left_out() {
    let schema = "// The depth.\nmessage A { /* In\n * metres. */ option (url) = \"//not a comment\"; }";
    let (echoes, masks) = (Echoes::of([schema.as_bytes().to_vec()].into_iter()), Masks::of(&[]));
    let counts =
        |line: &str| masks.mismatch(b"code", format!("{line}\ncode").as_bytes(), &|it| echoes.has(it)).is_some();
    for line in ["// The depth.", "  /// The depth.", "# In", "/**", " * metres.", " */", ""] {
        assert!(!counts(line), "{line}");
    }
    for line in ["The depth.", "//go:build ignore", "// Deprecated: gone.", "#In", "*metres.", "// not a comment\"; }"]
    {
        assert!(counts(line), "{line}");
    }
}

#[test]
fn bytes_that_are_no_text_are_told_apart() {
    assert!(Masks::of(&[]).mismatch(b"\xff\x01", b"\xfe\x01", &|_| false).is_some());
}

#[test]
fn a_stretch_without_an_end_hides_nothing() {
    assert!(differs(&Masks::of(&[tool("protoc-gen-es")]), "fileDesc(\"a", "fileDesc(\"b"));
}
