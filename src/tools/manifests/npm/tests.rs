use crate::tools::inventory::testing::assert_finds;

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
    assert_finds(&[("web/package.json", PACKAGE)], &["protoc-gen-es 2.0.0+ web/package.json:3"]);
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
fn a_lock_file_that_the_range_has_left_behind_settles_nothing() {
    let lock = r#"{"packages": {"node_modules/@bufbuild/protoc-gen-es": {"version": "1.10.0"}}}"#;
    assert_finds(&[("package.json", PACKAGE), ("package-lock.json", lock)], &["protoc-gen-es 2.0.0+ package.json:3"]);
    let bun = "{\n\"packages\": {\n\"@bufbuild/protoc-gen-es\": [\"@bufbuild/protoc-gen-es@2.9.0\", \"\"],\n}}";
    assert_finds(&[("package.json", PACKAGE), ("bun.lock", bun)], &["protoc-gen-es 2.9.0 bun.lock:3"]);
}

#[test]
fn the_root_of_a_workspace_overrides_a_range() {
    for root in [
        r#"{"workspaces": ["web"], "resolutions": {"**/@bufbuild/protoc-gen-es": "2.1.0"}}"#,
        r#"{"workspaces": ["web"], "overrides": {"@bufbuild/protoc-gen-es": "2.1.0"}}"#,
        r#"{"workspaces": ["web"], "pnpm": {"overrides": {"@bufbuild/protoc-gen-es": "2.1.0"}}}"#,
    ] {
        assert_finds(&[("web/package.json", PACKAGE), ("package.json", root)], &["protoc-gen-es 2.1.0 package.json:1"]);
    }
    let apart = r#"{"overrides": {"@bufbuild/protoc-gen-es": "2.1.0"}}"#;
    assert_finds(
        &[("web/package.json", PACKAGE), ("package.json", apart)],
        &["protoc-gen-es 2.0.0+ web/package.json:3"],
    );
}

#[test]
fn a_catalog_defines_a_range_and_a_fork_has_none() {
    let package = |range: &str| format!(r#"{{"dependencies": {{"ts-proto": "{range}"}}}}"#);
    let workspace = ("pnpm-workspace.yaml", "catalog:\n  ts-proto: ^2.6.1\ncatalogs:\n  old:\n    ts-proto: 1.181.2\n");
    for (range, expected) in [
        ("catalog:", "ts-proto 2.6.1+ pnpm-workspace.yaml:2"),
        ("catalog:old", "ts-proto 1.181.2 pnpm-workspace.yaml:5"),
        ("catalog:other", "ts-proto ? web/package.json:1"),
        ("github:weave/ts-proto#v2.12.0", "ts-proto ? web/package.json:1"),
    ] {
        assert_finds(&[("web/package.json", &package(range)), workspace], &[expected]);
    }
}
