use crate::tools::inventory::testing::assert_finds;

#[test]
fn cargo_follows_workspaces_renames_and_the_lock_file() {
    let workspace =
        "[workspace]\n[workspace.dependencies]\nschemas = { package = \"prost-build\", version = \"0.13\" }\n";
    let member = "[package]\nname = \"loom\"\n[target.'cfg(unix)'.build-dependencies]\nschemas.workspace = true\n";
    let lock = "[[package]]\nname = \"prost-build\"\nversion = \"0.13.5\"\n\n[[package]]\nname = \"prost-build\"\nversion = \"0.14.1\"\n";
    let files = [("Cargo.toml", workspace), ("loom/Cargo.toml", member), ("Cargo.lock", lock)];
    assert_finds(&files[..2], &["prost 0.13+ Cargo.toml:3"]);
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
fn a_crate_from_elsewhere_has_no_version() {
    for manifest in [
        "[build-dependencies]\nprost-build = { git = 'https://weave.test/prost', version = '0.14' }\n",
        "[build-dependencies]\nprost-build = '0.14'\n[patch.crates-io]\nprost-build = { path = '../prost' }\n",
    ] {
        assert_finds(&[("Cargo.toml", manifest)], &["prost ? Cargo.toml:2"]);
    }
}
