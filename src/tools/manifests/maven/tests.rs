use crate::tools::inventory::testing::{assert_finds, inventory};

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

const PARENT: &str =
    "<project><artifactId>mill</artifactId><modules><module>heir</module><module>idle</module></modules>
<properties><pb>3.21.12</pb></properties>PROFILES
<build><plugins><plugin><artifactId>protobuf-maven-plugin</artifactId><configuration>
<protocVersion>${pb}</protocVersion></configuration></plugin></plugins></build></project>";

#[test]
fn a_module_runs_the_plugin_that_it_inherits_with_its_own_properties() {
    let module =
        |properties: &str| format!("<project><parent><artifactId>mill</artifactId></parent>{properties}</project>");
    let (heir, idle) = (module("<properties><pb>4.33.0</pb></properties>"), module(""));
    let inventory =
        inventory(&[("pom.xml", PARENT), ("heir/pom.xml", &heir), ("heir/a.proto", ""), ("idle/pom.xml", &idle)]);
    let schema = inventory.top.join("heir/a.proto");
    let uses = inventory.uses.iter().filter(|it| it.scope.covers(&schema));
    let versions: Vec<String> = uses.filter_map(|it| Some(it.range().lowest()?.to_string())).collect();
    assert_eq!(versions, ["4.33.0", "4.33.0"]);
}

#[test]
fn a_profile_s_older_version_counts_and_its_newer_one_does_not() {
    for (version, expected) in [("3.19.6", "3.19.6"), ("4.33.0", "3.21.12")] {
        let profiles = format!("<profiles><profile><properties><pb>{version}</pb></properties></profile></profiles>");
        let expected = [format!("protoc {expected} pom.xml:2"), format!("protoc --java_out {expected} pom.xml:2")];
        assert_finds(&[("pom.xml", &PARENT.replace("PROFILES", &profiles))], &[&expected[0], &expected[1]]);
    }
}

#[test]
fn endless_nesting_is_refused_and_not_followed() {
    assert_finds(&[("pom.xml", &"<a>".repeat(100_000))], &["unread pom.xml:1"]);
}
