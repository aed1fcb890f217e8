//! Runs protox: `driver FILE..`.

fn main() -> Result<(), protox::Error> {
    protox::compile(std::env::args().skip(1), ["."]).map(drop)
}
