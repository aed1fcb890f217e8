//! Make, CMake, shell scripts, Dockerfiles and workflows.

use super::repository;

#[test]
fn a_command_s_flags_are_for_the_files_that_it_names() {
    let closed = |package: &str| format!("package {package}; enum Dye {{ WOAD = 1; }}");
    let makefile = "a:\n\tprotoc --fatal_warnings --go_out=. --go_opt=default_api_level=API_OPAQUE a.proto\nb:\n\tprotoc --go_out=. b.proto\n";
    let sandbox = repository(&[("Makefile", makefile), ("a.proto", &closed("a")), ("b.proto", &closed("b"))]);
    let [strict, plain] = ["a", "b"].map(|name| sandbox.ok(&format!("upgrade --to 2024 --diff {name}.proto")));
    assert!(strict.stderr.contains("--fatal_warnings") && !strict.stdout.contains("API_OPEN"), "{strict:?}");
    assert!(!plain.stderr.contains("--fatal_warnings") && !plain.stderr.contains("opaque"), "{plain:?}");
}
