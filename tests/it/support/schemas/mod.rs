//! Random schemas in a random layout, from a seed. Most are valid; protoc says which.

mod declarations;
mod dice;
mod fields;
mod generator;
mod layout;
mod mutation;
mod tampering;

use protolift::Edition;

use super::Files;
pub use dice::Dice;
use generator::Generator;
pub use tampering::{Tampering, tamper};

/// The files that every schema may import.
pub const COMMON: [(&str, &str); 3] = [
    (
        "common/open.proto",
        "syntax = 'proto3'; package ext; option go_package = 'x/ext'; enum Open { OPEN_ZERO = 0; } message Thing {}",
    ),
    ("common/closed.proto", "package ext; option go_package = 'x/ext'; enum Closed { CLOSED_ZERO = 0; }"),
    (
        "common/notes.proto",
        "package ext; import 'google/protobuf/descriptor.proto'; import 'google/protobuf/any.proto';
        option go_package = 'x/ext';
        message Note {
          optional int32 n = 1; repeated string s = 2; repeated Note more = 3;
          repeated google.protobuf.FeatureSet sets = 4; optional google.protobuf.Any any = 5; extensions 9;
        }
        extend Note { optional bool extra = 9; }
        extend google.protobuf.FileOptions { optional Note file_note = 5000; }
        extend google.protobuf.MessageOptions { optional Note message_note = 5000; }
        extend google.protobuf.FieldOptions { optional Note note = 5000; optional bool flag = 5001; }",
    ),
];

/// How a generated schema spells the path of the custom options in an `import option`, and nowhere else.
pub const NOTES_FOR_OPTIONS: &str = "'common/notes.proto'";

/// The folder that holds the folder of each schema.
pub const HOME: &str = "schemas";

#[derive(Clone, Copy, PartialEq)]
pub enum Variety {
    /// With names of its own, so that it compiles along with any other.
    Sociable,
    /// With names that protoc's own files have, so that it has to be compiled alone.
    Solitary,
    /// Sociable, and then changed at random.
    Mutated,
}

/// One file in `edition`, and sometimes another that it imports, in the folder `schemas/s<seed>`.
pub fn schema(seed: u64, edition: Edition, variety: Variety) -> Files {
    let mut generator = Generator::new(seed, variety);
    let mut sources: Vec<(String, Vec<String>)> = Vec::new();
    if generator.dice.one_in(4) {
        let others = [Edition::Proto2, Edition::Proto3, Edition::E2023];
        let edition = if generator.dice.one_in(2) { edition } else { generator.dice.pick(&others) };
        sources.push((format!("{HOME}/s{seed}/base{seed}.proto"), generator.file(edition, None)));
    }
    let tokens = generator.file(edition, sources.first().map(|(path, _)| path.as_str()));
    sources.push((format!("{HOME}/s{seed}/sample{seed}.proto"), tokens));
    let mut dice = generator.dice;
    if variety == Variety::Mutated {
        let index = dice.below(sources.len());
        mutation::mutate(&mut sources[index].1, &mut dice);
    }
    sources.into_iter().map(|(path, tokens)| (path, layout::lay_out(tokens, &mut dice))).collect()
}
