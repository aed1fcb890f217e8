//! What is no evidence, and manifests that cannot be read.

use super::{assert_finds, names, repository};

#[test]
fn a_name_in_a_comment_or_in_prose_is_no_evidence() {
    let script = "# protoc --nanopb_out=. a.proto
echo \"run protoc --twirp_out=. a.proto\"
cat <<USAGE
It's protoc --c_out=. a.proto
USAGE
./report --json_out=r.json --coverage_out x
protoc --version
command -v protoc-gen-gogo || fail 'go install github.com/gogo/protobuf/protoc-gen-gogo@v1.3.2'
";
    assert_finds(
        &[
            ("check.sh", script),
            ("Makefile", "help: ## protoc --twirp_out=.\n\t@echo protoc --twirp_out=. a.proto\n\t# protoc --c_out=.\n"),
            (
                "package.json",
                r#"{"description": "ts-proto", "keywords": ["protobufjs"], "overrides": {"protobufjs": "7.0.0"}}"#,
            ),
            ("Cargo.toml", "[package]\ndescription = 'prost-build'\n[workspace.dependencies]\nprost-build = '0.1'\n"),
            ("pom.xml", "<project><!-- <artifactId>protobuf-maven-plugin</artifactId> --></project>"),
            (
                "build.gradle",
                "// id 'com.squareup.wire'\n/* id 'com.squareup.wire'\n*/ plugins { id 'com.google.protobuf' apply false }",
            ),
            ("Dockerfile", "# FROM bufbuild/buf:1.0.0\nLABEL about=\"protoc --c_out=. a.proto\"\n"),
            ("tools/defs.bzl", "\"\"\"Like go_proto_library().\"\"\"\n# cc_proto_library(name = 'x')\n"),
            ("chart/values.yaml", "version: v1\nplugins:\n  - name: twirp\nlayout: wide\n"),
            ("README.md", "protoc --twirp_out=. a.proto"),
        ],
        &[],
    );
}

#[test]
fn indirect_dependencies_and_libraries_for_other_people_s_code_are_no_evidence() {
    let module = "require (\n\tgithub.com/gogo/protobuf v1.3.2\n\tgoogle.golang.org/protobuf v1.20.0 // indirect\n\
        \tgithub.com/envoyproxy/protoc-gen-validate v1.0.0\n\tgithub.com/grpc-ecosystem/grpc-gateway/v2 v2.1.0\n)\n";
    assert_finds(
        &[
            ("go.mod", module),
            ("tracing/Cargo.toml", "[dependencies]\nprost = '0.12'\n"),
            ("requirements.txt", "protobuf==3.20.0\n    # via\n    #   tensorboard\n"),
            ("yarn.lock", "protobufjs@^6:\n  version \"6.0.0\"\n"),
            ("service/build.gradle", "dependencies { implementation 'com.google.protobuf:protobuf-java:3.1.0' }"),
        ],
        &[],
    );
}

#[test]
fn installed_ignored_and_nested_projects_are_not_read() {
    let package = r#"{"dependencies": {"ts-proto": "1.0.0"}}"#;
    let folders = ["node_modules/x", "vendor/x", "target", ".cache", "out", "submodule"];
    let paths = folders.map(|folder| format!("{folder}/package.json"));
    let mut files: Vec<(&str, &str)> = paths.iter().map(|path| (path.as_str(), package)).collect();
    files.extend([(".gitignore", "out/\n"), ("submodule/.git", "gitdir: elsewhere")]);
    assert_finds(&files, &[]);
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
