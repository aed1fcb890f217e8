//! Runs prost-build: `driver PROTOC FILE..`.

fn main() -> std::io::Result<()> {
    let arguments: Vec<String> = std::env::args().skip(1).collect();
    prost_build::Config::new().protoc_executable(&arguments[0]).out_dir("gen").compile_protos(&arguments[1..], &["."])
}
