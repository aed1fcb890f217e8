use super::*;

fn differs(masks: &Masks, file: &str, old: &str, new: &str) -> bool {
    masks.first_mismatch(file, old.as_bytes(), new.as_bytes(), &|_| false).is_some()
}

fn tool(name: &str) -> &'static Tool {
    Tool::all().iter().find(|tool| tool.name == name).unwrap_or_else(|| panic!("the table has no tool {name}"))
}

#[test]
fn options_are_for_tools_of_the_table() {
    assert!(MASKS_FILE.generator.keys().all(|name| GeneratorDefaults::for_tools(&[tool(name)]).strip.is_some()));
}

#[test]
fn each_generator_whose_feature_imports_are_masked_has_them_checked() {
    let hides_imports = |mask: &&Mask| mask.example.after.to_lowercase().replace('_', "").contains("features");
    let mut names: BTreeSet<&String> = MASKS_FILE.mask.iter().filter(hides_imports).flat_map(|it| &it.tools).collect();
    names.retain(|name| FeatureReference::for_tools(&[tool(name)]).is_none());
    assert_eq!(Vec::from_iter(names), ["protoc-gen-go"]);
}

#[test]
fn protobuf_es_lacks_the_feature_files_that_it_imports_by_a_relative_path() {
    let reference = FeatureReference::for_tools(&[tool("protoc-gen-es")]).unwrap();
    let missing =
        |from: &str| reference.missing_in(&format!("import {{ file_google_protobuf_go_features }} from {from};"));
    assert!(missing("\"@bufbuild/protobuf/wkt\"").is_empty());
    assert_eq!(missing("\"../google/protobuf/go_features_pb\""), BTreeSet::from(["go_features"]));
}

#[test]
fn each_mask_hides_its_example_and_no_real_change() {
    for (index, mask) in MASKS_FILE.mask.iter().enumerate() {
        let MaskExample { file, before, after, changed } = &mask.example;
        let others = MASKS_FILE.mask.iter().enumerate().filter(|(other, it)| *other != index && it.tools.is_empty());
        let without_it = Masks(others.map(|(_, mask)| mask).collect());
        let users: Vec<Masks> = mask.tools.iter().map(|name| Masks::for_tools(&[tool(name)])).collect();
        let shows = |masks: &Masks, text: &str| match mask.hides.first() {
            Some(MaskRule::File { .. }) => !masks.hides_lone_file(text),
            _ => differs(masks, file, before, text),
        };
        assert!(shows(&without_it, after) && !changed.is_empty(), "nothing needs the mask for:\n{after}");
        for masks in if users.is_empty() { vec![Masks::for_tools(&[])] } else { users } {
            assert!(!shows(&masks, after), "not hidden:\n{after}");
            changed.iter().for_each(|text| assert!(shows(&masks, text), "hidden:\n{text}"));
        }
    }
}

#[test]
fn only_comments_that_repeat_the_schema_are_left_out() {
    let schema = "// The depth.\nmessage A { /* In\n * metres. */ option (url) = \"//not a comment\"; }";
    let (comments, masks) = (SchemaComments::collect([schema.as_bytes().to_vec()].into_iter()), Masks::for_tools(&[]));
    let counts = |file: &str, line: &str| {
        masks.first_mismatch(file, b"code", format!("{line}\ncode").as_bytes(), &|it| comments.contains(it)).is_some()
    };
    for (file, line) in [("a.h", "// The depth."), ("a.rs", "  /// The depth."), ("a.py", "# In"), ("a.go", "")] {
        assert!(!counts(file, line), "{line}");
        assert!(counts("a.md", line) && counts("a", line), "{line}");
    }
    assert!(!counts("A.java", "/**\n * metres.\n */"));
    for line in ["The depth.", "//go:build ignore", "// Deprecated: gone.", "# In", " * metres.", "/* In */ In", "/*"] {
        assert!(counts("a.go", line), "{line}");
    }
    assert!(counts("a.py", "// The depth.") && counts("a.go", "// not a comment\"; }"));
}

#[test]
fn a_line_of_a_string_is_no_comment() {
    let masks = Masks::for_tools(&[]);
    for (file, quote, mark) in [("a.go", "`", "//"), ("a.py", "\"\"\"", "#"), ("A.kt", "\"\"\"", "//")] {
        let text = |start: &str, label: &str| format!("{start}\n{mark} {label} int32 depth = 1;\n");
        let differs = |start: &str| differs(&masks, file, &text(start, "required"), &text(start, "optional"));
        assert!(differs(&format!("query = {quote}")), "{file}");
        assert!(!differs(&format!("query = {quote}é{quote} + '{quote}' {mark} {quote}")), "{file}");
    }
}

#[test]
fn bytes_that_are_no_text_are_told_apart() {
    assert!(Masks::for_tools(&[]).first_mismatch("a.h", b"\xff\x01", b"\xfe\x01", &|_| false).is_some());
    assert!(Masks::for_tools(&[]).first_mismatch("a.h", b"\xe9", "é".as_bytes(), &|_| false).is_some());
}

#[test]
fn a_string_without_an_end_hides_nothing() {
    assert!(differs(&Masks::for_tools(&[tool("protoc-gen-es")]), "a.ts", "fileDesc(\"a", "fileDesc(\"b"));
}
