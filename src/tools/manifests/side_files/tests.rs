use crate::tools::inventory::testing::assert_finds;

#[test]
fn version_managers_pin_commands() {
    assert_finds(&[("mise.toml", "[tools]\nprotoc = '29'\n")], &["protoc 29+ mise.toml:2"]);
    assert_finds(&[("mise.toml", "[tools]\n\"aqua:bufbuild/buf\" = \"1.40.0\"\n")], &["buf 1.40.0 mise.toml:2"]);
}
