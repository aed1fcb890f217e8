//! A pin never breaks the build: feature files that the project's compiler lacks, or that break another language.

use std::process::Command;

use serde_json::Value;

use crate::support::{Sandbox, protoc_path};

const GO_FILE: &str = "google/protobuf/go_features.proto";
const SCHEMA: &str = "src/main/proto/dock.proto";
const DOCK: &str = "syntax = 'proto3';\npackage port;\noption go_package = 'example.test/port';\n\
    option java_package = 'test.example.port';\nmessage Dock {\n  string berth = 1;\n}\n";
const POM: &str = "<project><build><plugins><plugin>\n<groupId>org.xolstice.maven.plugins</groupId>\n\
    <artifactId>protobuf-maven-plugin</artifactId>\n<configuration>\n\
    <protocArtifact>com.google.protobuf:protoc:4.33.1:exe:osx</protocArtifact>\n\
    </configuration></plugin></plugins></build>\n<dependencies><dependency><groupId>com.google.protobuf</groupId>\n\
    <artifactId>protobuf-java</artifactId><version>4.33.1</version></dependency></dependencies></project>\n";
const GRADLE: &str = "plugins { id 'com.google.protobuf' version '0.9.5' }\n\
    protobuf { protoc { artifact = 'com.google.protobuf:protoc:4.33.1' } }\n";
const SBT: &str = "addSbtPlugin(\"com.thesamet\" % \"sbt-protoc\" % \"1.0.8\")\nPB.protocVersion := \"4.33.1\"\n\
    Compile / PB.targets := Seq(PB.gens.java -> out)\n";
const CSPROJ: &str = "<Project><ItemGroup>\n<PackageReference Include=\"Grpc.Tools\" Version=\"2.81.0\" />\n\
    <PackageReference Include=\"Google.Protobuf\" Version=\"3.33.5\" />\n\
    <Protobuf Include=\"**/*.proto\" />\n</ItemGroup></Project>\n";
const SCRIPT: &str = "curl -LO https://mirror.test/releases/download/v33.1/protoc-33.1-linux-x86_64.zip\n\
    protoc --java_out=out src/main/proto/dock.proto\n";
/// A proto2 schema whose enum needs a pin for Go.
const TIDE: &str = "syntax = 'proto2';\npackage port;\nenum Tide {\n  TIDE_LOW = 0;\n}\n";

fn project(manifest: &str, text: &str) -> Sandbox {
    Sandbox::new(&[(".git/HEAD", ""), (SCHEMA, DOCK), (manifest, text)])
}

fn forecast(sandbox: &Sandbox, edition: &str, flags: &str) -> Value {
    let report = sandbox.run(&format!("doctor --to {edition} --format json {flags}")).json();
    report["editions"].as_array().unwrap().iter().find(|it| it["edition"] == edition).unwrap().clone()
}

/// The verdict on `edition`, and the kinds of its actions and gaps.
fn judged(sandbox: &Sandbox, edition: &str, flags: &str) -> String {
    let report = forecast(sandbox, edition, flags);
    let advice = ["actions", "gaps"].into_iter().flat_map(|list| report[list].as_array().unwrap());
    let words = [&report["verdict"]].into_iter().chain(advice.map(|it| &it["kind"]));
    words.map(|it| it.as_str().unwrap()).collect::<Vec<&str>>().join(" ")
}

/// The languages whose feature file the schema at `SCHEMA` imports.
fn imported(sandbox: &Sandbox) -> Vec<&'static str> {
    let text = sandbox.text(SCHEMA);
    ["cpp", "go", "java"].into_iter().filter(|it| text.contains(&format!("/{it}_features.proto"))).collect()
}

/// The text of Go's feature file in the vendored protoc.
fn go_feature_file() -> Vec<u8> {
    std::fs::read(protoc_bin_vendored::include_path().unwrap().join(GO_FILE)).unwrap()
}

#[test]
fn an_upgrade_imports_only_the_feature_files_that_the_compiler_has() {
    for (manifest, text, expected) in [
        ("generate.sh", SCRIPT, &["cpp", "go", "java"][..]),
        ("pom.xml", POM, &["java"]),
        ("build.gradle", GRADLE, &["java"]),
        ("build.sbt", SBT, &["java"]),
        ("Port.csproj", CSPROJ, &[]),
    ] {
        let sandbox = project(manifest, text);
        let report = sandbox.ok("doctor --to 2024").stdout;
        let said = sandbox.ok("upgrade --to 2024").stderr;
        assert_eq!(imported(&sandbox), expected, "{manifest}");
        for output in [report, said] {
            let tells = output.contains("no pins are written for cpp (") && output.contains("go (`api_level`)");
            assert_eq!(tells, expected.len() < 3, "{manifest}\n{output}");
        }
    }
}

#[test]
fn a_hinted_language_is_neither_saved_nor_proved_without_its_feature_file() {
    let saved = |manifest: &str, text: &str| {
        let sandbox = project(manifest, text);
        let found = sandbox.ok("doctor --to 2024 --save --format json").json()["languages"]["found"].to_string();
        sandbox.ok("upgrade");
        (found, imported(&sandbox))
    };
    assert_eq!(saved("generate.sh", SCRIPT), (r#"["java","go"]"#.to_owned(), vec!["go", "java"]));
    assert_eq!(saved("pom.xml", POM), (r#"["java"]"#.to_owned(), vec!["java"]));

    let sandbox = project("Port.csproj", CSPROJ);
    let mut proof = sandbox.command("upgrade --to 2024 --check --prove");
    let said = String::from_utf8(proof.arg("--protoc").arg(protoc_path()).output().unwrap().stderr).unwrap();
    assert!(said.contains("csharp") && !said.contains("error"), "{said}");
}

#[test]
fn the_language_of_another_module_is_not_saved_for_a_compiler_that_lacks_its_file() {
    let sandbox = Sandbox::new(&[(".git/HEAD", ""), ("jvm/pom.xml", POM), ("jvm/src/main/proto/dock.proto", DOCK)]);
    sandbox.write("go/ship.proto", DOCK.replace("Dock", "Ship"));
    sandbox.write("go/generate.sh", "protoc --go_out=. ship.proto\n");
    sandbox.ok("doctor --to 2024 --save");
    sandbox.ok("upgrade");
    assert!(sandbox.text("go/ship.proto").contains(GO_FILE));
    assert!(!sandbox.text("jvm/src/main/proto/dock.proto").contains(GO_FILE));
}

#[test]
fn a_named_or_generated_language_keeps_its_pins_and_blocks() {
    for flags in ["--lang java,go", "--tool protoc-gen-go@1.36.11"] {
        let sandbox = project("pom.xml", POM);
        assert_eq!(judged(&sandbox, "2024", flags), "blocked supply-feature-file");
        let remedy = forecast(&sandbox, "2024", flags)["actions"][0]["remedy"].as_str().unwrap().to_owned();
        let accept = remedy.split_once("upgrading with ").unwrap().1.replace('`', "");
        let said = sandbox.ok(&format!("upgrade --to 2024 --diff {flags} {accept}"));
        assert!(!said.stdout.contains(GO_FILE) && !said.stderr.contains("supply"), "{said:?}");

        let said = sandbox.ok(&format!("upgrade --to 2024 {flags}")).stderr;
        assert!(said.contains(&format!("supply {GO_FILE}, which protoc in pom.xml:")), "{said}");
        assert_eq!(imported(&sandbox), ["go", "java"]);
        assert_eq!(judged(&sandbox, "2024", ""), "blocked supply-feature-file");
    }
}

#[test]
fn a_copy_counts_only_on_the_import_path() {
    for (manifest, text, root, flags, expected) in [
        ("pom.xml", POM, "src/main/proto", "", "ready"),
        ("pom.xml", POM, ".", "", "blocked supply-feature-file"),
        ("pom.xml", POM, "include", "", "blocked supply-feature-file"),
        ("pom.xml", POM, "include", "-I src/main/proto -I include", "ready"),
        ("Port.csproj", CSPROJ, ".", "", "ready"),
        ("Port.csproj", CSPROJ, "src/main/proto", "", "blocked supply-feature-file"),
    ] {
        let sandbox = project(manifest, text);
        sandbox.write(&format!("{root}/{GO_FILE}"), go_feature_file());
        assert_eq!(judged(&sandbox, "2024", &format!("--lang go {flags}")), expected, "{manifest} {root}");
        sandbox.ok(&format!("upgrade --to 2024 {flags}"));
        assert_eq!(imported(&sandbox).contains(&"go"), expected == "ready", "{manifest} {root}");
    }
}

#[test]
fn what_the_author_asks_for_blocks_and_accept_is_not_offered() {
    let sandbox = project("pom.xml", POM);
    sandbox.write(SCHEMA, DOCK.replace("string berth = 1", "bytes plan = 1 [ctype = CORD]"));
    let action = &forecast(&sandbox, "2024", "--lang cpp")["actions"][0];
    assert!(action["kind"] == "supply-feature-file" && !action["remedy"].to_string().contains("--accept"), "{action}");

    let sandbox = project("pom.xml", POM);
    sandbox.ok("upgrade --to 2024");
    let said = sandbox.ok("set api_level=API_HYBRID").stderr;
    assert!(said.contains(&format!("supply {GO_FILE}")) && !said.contains("--accept"), "{said}");
}

#[test]
fn an_old_grpcio_tools_has_to_be_raised_for_a_feature_file() {
    let sandbox = Sandbox::new(&[("tide.proto", TIDE)]);
    let raises = |version: &str| judged(&sandbox, "2023", &format!("--lang go --tool grpcio-tools@{version}"));
    assert!(raises("1.78.2").starts_with("blocked raise") && !raises("1.80.0").contains("raise"));
}

#[test]
fn in_2023_a_feature_import_is_a_gap_for_every_other_language() {
    let sandbox = Sandbox::new(&[("tide.proto", TIDE)]);
    let of =
        |edition: &str, languages: &str| judged(&sandbox, edition, &format!("--tool protoc@36 --lang {languages}"));
    assert_eq!([of("2023", "go"), of("2023", "java,cpp"), of("2024", "go,java")], ["ready"; 3]);
    assert_eq!([of("2023", "go,java"), of("2023", "go,php")], ["unknown feature-import"; 2]);
    let said = sandbox.ok("upgrade --to 2023 --lang go,java").stderr;
    assert!(said.contains("the code of any language but go builds only if"), "{said}");
    assert_eq!(of("2023", "go,java"), "unknown feature-import");

    let mut protoc = Command::new(protoc_path());
    protoc.current_dir(sandbox.root()).args(["-I.", "--cpp_out=.", "tide.proto", "-I"]);
    assert!(protoc.arg(protoc_bin_vendored::include_path().unwrap()).output().unwrap().status.success());
    assert!(sandbox.text("tide.pb.h").contains("go_features.pb.h"));
}

#[test]
fn bazel_or_a_generated_copy_is_evidence_for_a_feature_import() {
    let has_gap = |sandbox: &Sandbox| judged(sandbox, "2023", "--lang go,java").contains("feature-import");
    let rules =
        "proto_library(name = 'tide', srcs = ['tide.proto'])\njava_proto_library(name = 'j', deps = [':tide'])\n";
    let module = "bazel_dep(name = 'protobuf', version = '33.1')\n";
    let sandbox = Sandbox::new(&[("tide.proto", TIDE), ("BUILD.bazel", rules), ("MODULE.bazel", module)]);
    assert!(!has_gap(&sandbox));
    sandbox.write("generate.sh", "protoc --java_out=out tide.proto\n");
    assert!(has_gap(&sandbox));

    let sandbox = Sandbox::new(&[("tide.proto", TIDE), ("generate.sh", "protoc --java_out=out tide.proto\n")]);
    sandbox.write(GO_FILE, go_feature_file());
    assert!(has_gap(&sandbox));
    sandbox.write("generate.sh", format!("protoc --java_out=out tide.proto {GO_FILE}\n"));
    assert!(!has_gap(&sandbox));
}

#[test]
fn verify_does_not_count_the_languages_that_the_compiler_cannot_pin() {
    let sandbox = project("pom.xml", POM);
    sandbox.write("src/main/proto/old.proto", DOCK);
    sandbox.ok(&format!("upgrade --to 2024 {SCHEMA}"));
    let verify = |flags: &str| sandbox.run(&format!("verify src/main/proto/old.proto {SCHEMA} {flags}"));
    assert!(verify("").status == 0 && verify("").stderr.contains("generated go code would differ"), "{:?}", verify(""));
    assert!(verify("--lang go,java").status == 1 && verify("--lang go,java").stdout.contains("api_level"));
}
