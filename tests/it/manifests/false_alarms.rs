//! What is no evidence, and manifests that cannot be read.

use super::{assert_finds, names, repository};

/// Each twin is a file, a text that shows no tool, and a text much like it that shows the tool.
#[track_caller]
fn assert_only_the_twin_shows(twins: &[(&str, &str, &str, &str)]) {
    for (file, quiet, loud, tool) in twins {
        assert_finds(&[(file, quiet)], &[]);
        let shown = names(&repository(&[("proto/loom.proto", ""), (file, loud)]), "");
        assert!(shown.split(", ").any(|name| name == *tool), "{file} shows {shown:?}:\n{loud}");
    }
}

#[test]
fn a_name_in_a_comment_or_in_prose_is_no_evidence() {
    let run = "protoc --twirp_out=. proto/loom.proto";
    let recipe = format!("help:\n\t{run}\n");
    let wire = "plugins { id 'com.squareup.wire' }";
    let maven = "<project><build><plugins><plugin><groupId>org.xolstice.maven.plugins</groupId>\
        <artifactId>protobuf-maven-plugin</artifactId><executions><execution><goals><goal>compile</goal></goals>\
        </execution></executions><configuration><protoSourceRoot>proto</protoSourceRoot></configuration>\
        </plugin></plugins></build></project>";
    let install = "go install github.com/gogo/protobuf/protoc-gen-gogo@v1.3.2";
    let rule = "cc_proto_library(name = 'x', deps = [':y'])\n";
    assert_only_the_twin_shows(&[
        ("check.sh", &format!("# {run}"), run, "twirp"),
        ("check.sh", &format!("echo \"run {run}\""), &format!("echo run; {run}"), "twirp"),
        (
            "check.sh",
            &format!("cat <<USAGE\nIt's {run}\nUSAGE\n"),
            &format!("cat <<USAGE\nIt's\nUSAGE\n{run}"),
            "twirp",
        ),
        ("check.sh", "./report --json_out=r.json --coverage_out x", "./protoc --json_out=r.json a.proto", "protoc"),
        ("check.sh", "protoc --version", run, "protoc"),
        (
            "check.sh",
            &format!("command -v protoc-gen-gogo || fail '{install}'"),
            &format!("command -v protoc-gen-gogo || {install}"),
            "gogo",
        ),
        ("Makefile", &format!("help: ## {run}\n\t@echo {run}\n\t# {run}\n"), &recipe, "twirp"),
        (
            "package.json",
            r#"{"description": "ts-proto", "keywords": ["protobufjs"], "overrides": {"protobufjs": "7.0.0"}}"#,
            r#"{"dependencies": {"ts-proto": "1.0.0"}}"#,
            "ts-proto",
        ),
        (
            "Cargo.toml",
            "[package]\ndescription = 'prost-build'\n[workspace.dependencies]\nprost-build = '0.1'\n",
            "[package]\n[build-dependencies]\nprost-build = '0.1'\n",
            "prost",
        ),
        ("pom.xml", &maven.replace("<plugin>", "<!--").replace("</plugin>", "-->"), maven, "protoc"),
        ("build.gradle", &format!("// {wire}\n/* {wire}\n*/"), wire, "Wire"),
        ("build.gradle", "plugins { id 'com.squareup.wire' apply false }", wire, "Wire"),
        ("Dockerfile", &format!("# FROM bufbuild/buf:1.0.0\nLABEL about=\"{run}\"\n"), &format!("RUN {run}"), "twirp"),
        ("tools/defs.bzl", &format!("\"\"\"Like go_proto_library().\"\"\"\n# {rule}"), rule, "protoc"),
        (
            "chart/values.yaml",
            "version: v1\nplugins:\n  - name: twirp\nlayout: wide\n",
            "version: v1\nplugins:\n  - name: twirp\n    out: gen\n",
            "twirp",
        ),
    ]);
    assert_finds(&[("README.md", run)], &[]);
}

#[test]
fn indirect_dependencies_and_libraries_for_other_people_s_code_are_no_evidence() {
    let module = "require (\n\tgithub.com/gogo/protobuf v1.3.2\n\tgoogle.golang.org/protobuf v1.20.0 // indirect\n\
        \tgithub.com/envoyproxy/protoc-gen-validate v1.0.0\n\tgithub.com/grpc-ecosystem/grpc-gateway/v2 v2.1.0\n)\n";
    let library = "dependencies { implementation 'com.google.protobuf:protobuf-java:3.1.0' }";
    assert_only_the_twin_shows(&[
        ("go.mod", module, &format!("{module}tool google.golang.org/protobuf/cmd/protoc-gen-go\n"), "protoc-gen-go"),
        (
            "tracing/Cargo.toml",
            "[dependencies]\nprost = '0.12'\n",
            "[build-dependencies]\nprost-build = '0.12'\n",
            "prost",
        ),
        (
            "requirements.txt",
            "protobuf==3.20.0\n    # via\n    #   tensorboard\n",
            "grpcio-tools==1.50.0\n",
            "grpcio-tools",
        ),
        (
            "service/build.gradle",
            library,
            &format!("plugins {{ id 'com.google.protobuf' }}\n{library}"),
            "protobuf-java",
        ),
    ]);
    assert_finds(&[("yarn.lock", "protobufjs@^6:\n  version \"6.0.0\"\n")], &[]);
}

#[test]
fn installed_ignored_and_nested_projects_are_not_read() {
    for folder in ["node_modules/x", "vendor/x", "target", ".cache", "out", "submodule", "web"] {
        let files = [(".gitignore", "out/\n"), ("submodule/.git", "gitdir: elsewhere")];
        let package = format!("{folder}/package.json");
        let shown = format!("ts-proto 1.0.0 {package}:1");
        let expected: &[&str] = if folder == "web" { &[&shown] } else { &[] };
        assert_finds(&[files[0], files[1], (&package, r#"{"dependencies": {"ts-proto": "1.0.0"}}"#)], expected);
    }
}

#[test]
fn a_version_is_not_taken_from_a_launcher_or_from_an_install_that_nothing_uses() {
    let build =
        "plugins { id 'com.google.protobuf' }\nprotobuf.protoc { artifact = 'com.google.protobuf:protoc:4.33.0' }";
    let setup = "curl -O https://github.com/bazelbuild/bazelisk/releases/download/v1.7.4/bazelisk-linux-amd64\n\
        curl -O https://mirror.test/protoc-3.5.0-linux-x86_64.zip";
    assert_finds(
        &[("build.gradle", build), ("setup.sh", setup)],
        &["protoc 4.33.0 build.gradle:2", "protoc --java_out 4.33.0 build.gradle:2"],
    );
}

#[test]
fn a_manifest_that_cannot_be_read_gets_a_note_and_stops_nothing() {
    let broken = [
        ("package.json", "{\n,"),
        ("pom.xml", "<project>\n<"),
        ("Cargo.toml", "\n[["),
        ("buf.gen.yaml", "\nplugins: ["),
    ];
    for (name, text) in broken {
        let sandbox = repository(&[("a.proto", ""), (name, text), ("gen.sh", "protoc --twirp_out=. a.proto")]);
        assert_eq!(names(&sandbox, "").trim_start_matches("buf, "), "protoc, twirp");
        let ran = sandbox.run("doctor");
        assert!(ran.stdout.contains(name) && ran.stdout.contains("cannot read"), "{ran:?}");
        sandbox.ok("upgrade --to 2023");
    }
}

#[test]
fn odd_and_endless_manifests_end() {
    let doubling: String = (0..60).map(|level| format!("V{} = $(V{level}) $(V{level})\n", level + 1)).collect();
    let appending = "x=\"$x $x ab\"\n".repeat(200);
    let own_parent = "<project><artifactId>a</artifactId><parent><artifactId>a</artifactId><relativePath>../b</relativePath></parent></project>";
    assert_finds(
        &[
            ("Makefile", &format!("include Makefile\nV0 = $(V60)\n{doubling}all:\n\t$(V60) $(\n")),
            ("deep.sh", &format!("{appending}. deep.sh\n{}é\"${{é '", "$(".repeat(50_000))),
            ("a/pom.xml", own_parent),
            ("b/pom.xml", &own_parent.replace("../b", "../a")),
            ("a/A.csproj", "<Project><Import Project='A.csproj'/><Protobuf Remove='x'/></Project>"),
            ("BUILD", "x(\"é\\"),
            ("build.gradle", "'é /* \"\"\" ${"),
            ("CMakeLists.txt", "set(a \"é\\"),
        ],
        &[],
    );
}
