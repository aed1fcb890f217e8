//! A proof of code that refers to a feature file, which its runtime may lack.

use super::*;

const TINT: &str = "syntax = \"proto3\";\npackage hall;\nenum Tint {\n  TINT_NONE = 0;\n}\n";
/// C++ and Java treat the field's open enum as closed, which needs a pin for each.
const PANE: &str =
    "syntax = \"proto2\";\npackage hall;\nimport \"tint.proto\";\nmessage Pane {\n  optional Tint tint = 1;\n}\n";

/// Two trees of one schema in edition 2023, with these statements before its message.
fn trees(old: &str, new: &str) -> Sandbox {
    let [old, new] = [old, new].map(|it| format!("edition = \"2023\";\npackage hall;\n{it}\nmessage Rug {{}}\n"));
    Sandbox::new(&[("old/rug.proto", &old), ("new/rug.proto", &new)])
}

fn import_of(language: &str) -> String {
    format!("import \"google/protobuf/{language}_features.proto\";")
}

#[test]
fn a_new_import_passes_only_where_the_runtime_has_the_file() {
    let flags = format!("--lang cpp,java,csharp,objc,php,ruby,python {}", prove());
    for (language, owner) in [("cpp", "cpp"), ("java", "java"), ("c_sharp", "csharp"), ("go", "go")] {
        let (status, proof) = proof_of(&trees("", &import_of(language)), &format!("verify old new {flags}"));
        assert_eq!(status, 1, "{proof:#}");
        for name in ["cpp", "java", "csharp", "objc", "php", "ruby", "python", "pyi"] {
            let found = generator(&proof, name);
            // Objective-C's code names only the imports whose types it uses.
            if name == owner || name == "objc" {
                assert_eq!(found["verdict"], "same", "{language}: {found:#}");
                continue;
            }
            let missing = &found["missing_feature_files"][0];
            assert_eq!(missing["feature_file"], format!("google/protobuf/{language}_features.proto"), "{found:#}");
            assert_eq!((&found["verdict"], &missing["schema"]), (&"differs".into(), &"new/rug.proto".into()));
            assert_eq!(found["differences"], serde_json::json!([]));
        }
    }
}

#[test]
fn an_import_that_was_there_or_that_goes_is_no_fault() {
    let (go, verify) = (import_of("go"), format!("verify old new --lang java {}", prove()));
    trees(&go, "").ok(&verify);
    trees(&go, &format!("{go}\n{}", import_of("java"))).ok(&verify);
    assert_eq!(trees(&go, &format!("{go}\n{}", import_of("cpp"))).run(&verify).status, 1);
}

#[test]
fn code_without_descriptors_needs_no_feature_file() {
    let (sandbox, verify) = (trees("", &import_of("cpp")), format!("verify old new --lang java {}", prove()));
    sandbox.ok(&format!("{verify} --plugin-opt java=lite"));
    assert_eq!(sandbox.run(&verify).status, 1);
}

#[test]
fn a_generator_that_takes_the_import_only_when_it_strips_descriptors_fails() {
    let (status, proof) = proof_of(&trees("", &import_of("cpp")), &format!("verify old new --lang rust {}", prove()));
    assert_eq!((status, &generator(&proof, "rust")["verdict"]), (1, &"fails".into()), "{proof:#}");
}

#[test]
fn an_upgrade_is_refused_with_the_ways_out() {
    let upgrade = |flags: &str| {
        let sandbox = Sandbox::new(&[("pane.proto", PANE), ("tint.proto", TINT)]);
        let ran = sandbox.run(&format!("upgrade --lang cpp,java {flags} {}", prove()));
        assert_eq!(sandbox.text("pane.proto") == PANE, ran.status != 0, "{ran:?}");
        ran
    };
    let ran = upgrade("--to 2023");
    assert_eq!(ran.status, 2);
    assert_says(&ran, &["cpp_features.proto, which the runtime protobuf-java lacks", "edition 2024 avoids this"]);
    for flags in ["--to 2024", "--to 2023 --accept-generator cpp --accept-generator java"] {
        assert_eq!(upgrade(flags).status, 0, "{flags}");
    }
    let without_pins =
        "--to 2023 --accept legacy_closed_enum --allow-unsafe-wire --allow-unsafe-text --allow-unsafe-json";
    let ran = upgrade(without_pins);
    assert_eq!(ran.status, 0, "{ran:?}");
}

#[test]
fn asking_for_a_feature_excuses_no_missing_file() {
    let sandbox = Sandbox::new(&[("rug.proto", "edition = \"2023\";\nmessage Rug {\n  string colour = 1;\n}\n")]);
    sandbox.refused(&format!("set string_type=VIEW --lang cpp,java {}", prove()), "protobuf-java lacks");
    sandbox.ok(&format!("set string_type=VIEW --lang cpp {}", prove()));
}
