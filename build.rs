//! Compiles the checked-in parser.

fn main() {
    println!("cargo::rerun-if-changed=grammar/src");
    cc::Build::new()
        .std("c11")
        .include("grammar/src")
        .file("grammar/src/parser.c")
        .warnings(false)
        .compile("tree-sitter-protolift");
}
