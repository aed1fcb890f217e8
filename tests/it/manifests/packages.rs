//! The manifests of package managers.

use super::assert_finds;

#[test]
fn go_mod_gives_tools_and_their_versions_after_replacements() {
    let module = "module weave.test/loom

tool (
\tgoogle.golang.org/grpc/cmd/protoc-gen-go-grpc
\tgithub.com/twitchtv/twirp/protoc-gen-twirp
\tgolang.org/x/tools/cmd/stringer
)
require (
\tgoogle.golang.org/grpc v1.70.0
\tgoogle.golang.org/grpc/cmd/protoc-gen-go-grpc v1.4.0 // indirect
\tgoogle.golang.org/protobuf v1.30.0
\tgithub.com/twitchtv/twirp v8.1.0+incompatible // indirect
)
replace google.golang.org/protobuf => google.golang.org/protobuf v1.33.0
replace github.com/twitchtv/twirp => ../twirp
";
    assert_finds(
        &[("go.mod", module)],
        &["protoc-gen-go 1.33.0 go.mod:14", "protoc-gen-go-grpc 1.4.0 go.mod:10", "twirp ? go.mod:5"],
    );
}

#[test]
fn go_files_name_tools_by_blank_imports_and_generate_lines() {
    assert_finds(
        &[
            ("hack/go.mod", "module hack\nrequire github.com/gogo/protobuf v1.3.2\n"),
            ("hack/tools.go", "package tools\nimport (\n\t_ \"github.com/gogo/protobuf/protoc-gen-gogofast\"\n)\n"),
            ("proto/generate.go", "package loom\n\n//go:generate protoc --twirp_out=. loom.proto\n"),
        ],
        &["gogo 1.3.2 hack/go.mod:2", "protoc ? proto/generate.go:3", "twirp ? proto/generate.go:3"],
    );
}

const PACKAGE: &str = "{\n\"devDependencies\": {\n\"@bufbuild/protoc-gen-es\": \"^2.0.0\"\n}\n}";

#[test]
fn each_lock_file_of_javascript_settles_a_range() {
    let npm = r#"{"packages": {
  "node_modules/@bufbuild/protoc-gen-es": {"version": "1.0.0"},
  "web/node_modules/@bufbuild/protoc-gen-es": {
    "version": "2.2.3"}}}"#;
    let old_npm = "{\n  \"dependencies\": {\n    \"@bufbuild/protoc-gen-es\": {\n      \"version\": \"2.2.3\"}}}";
    let yarn = "\"@bufbuild/protoc-gen-es@^1.0.0\":\n  version \"1.0.0\"\n\"@bufbuild/protoc-gen-es@^2\", \"@bufbuild/protoc-gen-es@^2.0.0\":\n  version \"2.2.3\"\n";
    let berry = "__metadata:\n  version: 8\n\"@bufbuild/protoc-gen-es@npm:^2.0.0\":\n  version: 2.2.3\n";
    let pnpm = "lockfileVersion: '9.0'
importers:
  .:
    devDependencies:
      '@bufbuild/protoc-gen-es':
        specifier: ^1.0.0
        version: 1.0.0
  web:
    devDependencies:
      '@bufbuild/protoc-gen-es':
        specifier: ^2.0.0
        version: 2.2.3(@bufbuild/protobuf@2.2.3)
packages:
";
    let old_pnpm =
        "specifiers:\n  '@bufbuild/protoc-gen-es': ^2.0.0\ndevDependencies:\n  '@bufbuild/protoc-gen-es': 2.2.3_peer\n";
    for (name, lock, line) in [
        ("package-lock.json", npm, 4),
        ("web/package-lock.json", old_npm, 4),
        ("yarn.lock", yarn, 4),
        ("yarn.lock", berry, 4),
        ("pnpm-lock.yaml", pnpm, 12),
        ("web/pnpm-lock.yaml", old_pnpm, 4),
    ] {
        assert_finds(&[("web/package.json", PACKAGE), (name, lock)], &[&format!("protoc-gen-es 2.2.3 {name}:{line}")]);
    }
    assert_finds(&[("web/package.json", PACKAGE)], &["protoc-gen-es 2.0.0 web/package.json:3"]);
}

#[test]
fn package_json_tells_the_plugins_called_ts_apart() {
    let package = |dependency: &str| {
        format!(r#"{{"scripts": {{"gen": "protoc --ts_out=. proto/*.proto"}}, "devDependencies": {{{dependency}}}}}"#)
    };
    for (dependency, expected) in [
        (r#""ts-protoc-gen": "0.15.0""#, "ts-protoc-gen 0.15.0 package.json:1"),
        (r#""gen": "npm:protoc-gen-ts@0.8.7""#, "protoc-gen-ts 0.8.7 package.json:1"),
        ("", "protobuf-ts ? package.json:1"),
    ] {
        assert_finds(&[("package.json", &package(dependency))], &["protoc ? package.json:1", expected]);
    }
}

#[test]
fn cargo_follows_workspaces_renames_and_the_lock_file() {
    let workspace =
        "[workspace]\n[workspace.dependencies]\nschemas = { package = \"prost-build\", version = \"0.13\" }\n";
    let member = "[package]\nname = \"loom\"\n[target.'cfg(unix)'.build-dependencies]\nschemas.workspace = true\n";
    let lock = "[[package]]\nname = \"prost-build\"\nversion = \"0.13.5\"\n\n[[package]]\nname = \"prost-build\"\nversion = \"0.14.1\"\n";
    let files = [("Cargo.toml", workspace), ("loom/Cargo.toml", member), ("Cargo.lock", lock)];
    assert_finds(&files[..2], &["prost 0.13 Cargo.toml:3"]);
    assert_finds(&files, &["prost 0.13.5 Cargo.lock:3"]);
}

#[test]
fn a_wrapper_has_the_version_of_what_it_wraps() {
    let manifest = ("Cargo.toml", "[build-dependencies]\ntonic-build = \"0.12\"\n");
    assert_finds(&[manifest], &["prost ? Cargo.toml:2"]);
    let lock = ("Cargo.lock", "[[package]]\nname = \"prost-build\"\nversion = \"0.13.5\"\n");
    assert_finds(&[manifest, lock], &["prost 0.13.5 Cargo.lock:3"]);
}

#[test]
fn python_projects_and_requirements() {
    let project = "[project]\ndependencies = [\"Protobuf>=4.21,<6; python_version > '3'\"]\n[dependency-groups]\ndev = [\n\"grpcio_tools[extra]==1.62.0\",\n]\n";
    let tools = "grpcio-tools 1.62.0 pyproject.toml:5";
    assert_finds(&[("pyproject.toml", project)], &[tools, "protobuf for Python 4.21 pyproject.toml:2"]);
    let lock = "[[package]]\nname = \"protobuf\"\nversion = \"5.26.1\"\n";
    assert_finds(&[("pyproject.toml", project), ("uv.lock", lock)], &[tools, "protobuf for Python 5.26.1 uv.lock:3"]);
    let poetry = "[tool.poetry.group.dev.dependencies]\nbetterproto = { version = \"^1.2.5\" }\n";
    assert_finds(&[("pyproject.toml", poetry)], &["betterproto 1.2.5 pyproject.toml:2"]);
    assert_finds(&[("requirements/base.txt", "protobuf>=5,<7")], &["protobuf for Python 5 requirements/base.txt:1"]);
    let pinned = "-r base.txt\nmypy-protobuf==3.5.0 \\\n    --hash=sha256:00\n    # via -r dev.in\n";
    assert_finds(&[("requirements/dev.txt", pinned)], &["mypy-protobuf 3.5.0 requirements/dev.txt:2"]);
}

#[test]
fn maven_inherits_properties_and_plugin_settings() {
    let parent = "<project><artifactId>mill</artifactId>
<properties><pb>3.21.0</pb><compiler>${pb}</compiler></properties>
<build><pluginManagement><plugins><plugin><artifactId>protobuf-maven-plugin</artifactId><configuration>
<protocArtifact>com.google.protobuf:protoc:${compiler}:exe:${os.detected.classifier}</protocArtifact>
<pluginArtifact>test.weave:shuttle:2.0</pluginArtifact>
</configuration></plugin></plugins></pluginManagement></build>
<dependencyManagement><dependencies><dependency><groupId>com.google.protobuf</groupId>
<artifactId>protobuf-bom</artifactId><version>3.24.0</version></dependency></dependencies></dependencyManagement>
</project>";
    let child = "<project xmlns='http://maven.apache.org/POM/4.0.0'><parent><artifactId>mill</artifactId></parent>
<properties><pb>3.25.1</pb></properties>
<build><plugins><plugin><artifactId>protobuf-maven-plugin</artifactId></plugin></plugins></build>
<dependencies><dependency><groupId>com.google.protobuf</groupId><artifactId>protobuf-java</artifactId></dependency></dependencies>
</project>";
    assert_finds(
        &[("pom.xml", parent), ("proto/pom.xml", child)],
        &[
            "protoc 3.25.1 proto/pom.xml:2",
            "protoc --java_out 3.25.1 proto/pom.xml:2",
            "protobuf-java 3.24.0 pom.xml:8",
            "test.weave:shuttle 2.0 pom.xml:5",
        ],
    );
}

#[test]
fn gradle_takes_versions_from_variables_and_properties() {
    let build = |artifact: &str| {
        format!(
            "plugins {{ id 'com.google.protobuf' version '0.9.4' }}\nprotobuf {{ protoc {{ artifact = {artifact} }} }}\n"
        )
    };
    for (artifact, name, text) in [
        ("\"com.google.protobuf:protoc:$pb\"", "gradle.properties", "pb = 3.25.1"),
        ("'com.google.protobuf:protoc:' + rootProject.pb", "build.gradle", "ext.pb = '3.25.1'"),
        ("\"com.google.protobuf:protoc:${versions.pb}\"", "build.gradle", "ext.versions = [pb: '3.25.1']"),
        (
            "\"com.google.protobuf:protoc:${rootProject.extra[\"pb\"]}\"",
            "build.gradle.kts",
            "extra[\"pb\"] = \"3.25.1\"",
        ),
        (
            "\"com.google.protobuf:protoc:${libs.versions.pb.get()}\"",
            "gradle/libs.versions.toml",
            "versions.pb = '3.25.1'",
        ),
    ] {
        assert_finds(
            &[("proto/build.gradle", &build(artifact)), (name, text)],
            &[&format!("protoc 3.25.1 {name}:1"), &format!("protoc --java_out 3.25.1 {name}:1")],
        );
    }
    assert_finds(
        &[("build.gradle", &build("\"com.google.protobuf:protoc:${latest()}\""))],
        &["protoc ? build.gradle:2", "protoc --java_out ? build.gradle:2"],
    );
}

#[test]
fn gradle_uses_only_the_entries_of_a_catalog_that_it_names() {
    let catalog = "[versions]\nwire = '5.1.0'\n[libraries]\nunused = 'com.google.protobuf:protoc:3.1.0'\n\
        pb-java = { group = 'com.google.protobuf', name = 'protobuf-java', version = '4.28.0' }\n\
        [bundles]\nrpc = ['pb-java']\n[plugins]\nwire = { id = 'com.squareup.wire', version.ref = 'wire' }\n";
    let build = "plugins { alias(libs.plugins.wire) }\ndependencies { api(libs.bundles.rpc) }\n";
    assert_finds(
        &[("gradle/libs.versions.toml", catalog), ("build.gradle.kts", build)],
        &["Wire 5.1.0 gradle/libs.versions.toml:2", "protobuf-java 4.28.0 gradle/libs.versions.toml:5"],
    );
}

#[test]
fn msbuild_takes_central_versions_and_imported_properties() {
    let central = r#"<Project><Import Project="$(MSBuildThisFileDirectory)eng\Versions.props" /><ItemGroup>
<PackageVersion Include="Google.Protobuf" Version="$(Runtime)" />
<PackageVersion Include="Grpc.Tools" Version="2.60.0" /></ItemGroup></Project>"#;
    let project = r#"<Project><ItemGroup><PackageReference Include="google.protobuf" />
<Protobuf Include="..\proto\*.proto" /></ItemGroup></Project>"#;
    assert_finds(
        &[
            ("Directory.Packages.props", central),
            ("eng/Versions.props", "<Project><PropertyGroup><Runtime>3.25.0</Runtime></PropertyGroup></Project>"),
            ("Loom/Loom.csproj", project),
        ],
        &["Google.Protobuf 3.25.0 eng/Versions.props:1", "Grpc.Tools 2.60.0 Directory.Packages.props:3"],
    );
}
