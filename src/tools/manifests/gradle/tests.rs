use crate::tools::inventory::testing::assert_finds;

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
fn a_constant_is_found_by_its_whole_name_and_an_ambiguous_one_is_unknown() {
    let constants = "object Deps {\n  object Yarn { const val version = \"33.0.0\" }\n  object Pb {\n    const val version = \"3.25.5\"\n  }\n}\n";
    let file = "buildSrc/src/main/kotlin/Dependencies.kt";
    for (name, expected) in [
        ("Deps.Pb.version", format!("3.25.5 {file}:4")),
        ("Pb.version", format!("3.25.5 {file}:4")),
        ("version", "? build.gradle.kts:1".to_owned()),
        ("Other.version", "? build.gradle.kts:1".to_owned()),
    ] {
        let build = format!("protobuf.protoc {{ artifact = \"com.google.protobuf:protoc:${{{name}}}\" }}");
        assert_finds(
            &[("build.gradle.kts", &build), (file, constants)],
            &[&format!("protoc {expected}"), &format!("protoc --java_out {expected}")],
        );
    }
}

#[test]
fn of_two_values_under_conditions_the_older_counts() {
    let build = "def pb = '4.33.0'\nif (legacy) {\n  pb = '3.21.12'\n}\nprotobuf.protoc { artifact = \"com.google.protobuf:protoc:$pb\" }";
    assert_finds(
        &[("build.gradle", build)],
        &["protoc 3.21.12 build.gradle:3", "protoc --java_out 3.21.12 build.gradle:3"],
    );
}
