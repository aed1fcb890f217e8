//! Runs protobuf-codegen on what protoc parsed: `driver PROTOC FILE..`.

fn main() {
    let arguments: Vec<String> = std::env::args().skip(1).collect();
    let mut codegen = protobuf_codegen::Codegen::new();
    codegen.protoc().protoc_path(arguments[0].as_ref()).include(".").inputs(&arguments[1..]);
    codegen.out_dir("gen").run_from_script();
}
