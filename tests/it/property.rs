//! Random schemas, rewritten through the library and judged by protoc.
//!
//! `SEEDS=2000 cargo test property` tries more than the usual few.

use protolift::Edition::{self, E2023, E2024, E2026, Proto2, Proto3};
use protolift::{Language, Output, Refusal, Source};
use rayon::prelude::*;

use crate::support::Sandbox;
use crate::support::oracle::{Code, Decoder, Facts, differences, generated};
use crate::support::schemas::{IMPORTED, Schema, schema};

fn source(text: &[u8]) -> Source {
    Source::new("sample.proto", text).import(IMPORTED.0, IMPORTED.1).languages([
        Language::Cpp,
        Language::Java,
        Language::Go,
    ])
}

struct Judge<'a> {
    decoder: &'a Decoder,
    seed: u64,
    schema: Schema,
}

impl Judge<'_> {
    fn compile(&self, text: &[u8]) -> Result<(Facts, Code), String> {
        let sandbox = Sandbox::new(&[IMPORTED]);
        sandbox.write("sample.proto", text);
        Ok((self.decoder.facts(sandbox.root())?, generated(sandbox.root(), &["cpp", "java"])?))
    }

    /// The text of a result that means what the schema does.
    #[track_caller]
    fn same(&self, result: Result<Output, Refusal>) -> Vec<u8> {
        let old = String::from_utf8_lossy(&self.schema.text);
        let text = result.unwrap_or_else(|refusal| panic!("seed {}: {refusal}\n{old}", self.seed)).text;
        let new = String::from_utf8_lossy(&text);
        let context = format!("seed {}\n{old}\n--- became ---\n{new}", self.seed);
        let (before, after) = (self.compile(&self.schema.text).unwrap(), self.compile(&text).expect(&context));
        assert_eq!(differences(&before.0, &after.0), Vec::<String>::new(), "{context}");
        assert!(before.1 == after.1, "the generated code differs: {context}");
        assert!(
            (1..=self.schema.comments).all(|number| new.contains(&format!("c{number}."))),
            "a comment is lost: {context}"
        );
        assert!(!old.contains('\r') || !new.replace("\r\n", "").contains('\n'), "a line end is mixed in: {context}");
        text
    }
}

/// Runs `property` on schemas in `editions`, and returns for what share of them it says that it applied.
fn for_each_schema(editions: [Edition; 2], property: impl Fn(&Judge, Edition) -> bool + Sync) -> f64 {
    let seeds: u64 = std::env::var("SEEDS").map_or(60, |count| count.parse().unwrap());
    let decoder = Decoder::new(Sandbox::new(&[]).root()).unwrap();
    let applies = |&seed: &u64| {
        let edition = editions[seed as usize % 2];
        property(&Judge { decoder: &decoder, seed, schema: schema(seed, edition) }, edition)
    };
    (0..seeds).into_par_iter().filter(applies).count() as f64 / seeds as f64
}

fn assert_settled(text: &[u8], edition: Edition) {
    for result in [source(text).upgrade(edition), source(text).janitor()] {
        assert_eq!(String::from_utf8_lossy(&result.unwrap().text), String::from_utf8_lossy(text));
    }
}

#[test]
fn an_upgrade_keeps_meaning_is_final_and_can_be_undone() {
    for_each_schema([Proto2, Proto3], |judge, syntax| {
        let edition = [E2023, E2024, E2026][judge.seed as usize / 2 % 3];
        let upgraded = judge.same(source(&judge.schema.text).upgrade(edition));
        assert_settled(&upgraded, edition);
        match source(&upgraded).downgrade(syntax) {
            // A comment that followed a group's closing brace now documents its field, which a group cannot keep.
            Err(refusal) if refusal.errors.iter().any(|error| error.text.contains("a group has one comment")) => {}
            result => _ = judge.same(result),
        }
        true
    });
}

#[test]
fn files_with_random_features_are_refused_exactly_when_protoc_rejects_them() {
    let valid = for_each_schema([E2023, E2024], |judge, edition| {
        let text = &judge.schema.text;
        if let Err(error) = judge.compile(text) {
            assert!(
                source(text).janitor().is_err(),
                "seed {}: protoc says {error}\n{}",
                judge.seed,
                String::from_utf8_lossy(text)
            );
            return false;
        }
        assert_settled(&judge.same(source(text).janitor()), edition);
        let upgraded = judge.same(source(text).upgrade(E2026));
        assert_settled(&upgraded, E2026);
        judge.same(source(&upgraded).downgrade(edition));
        true
    });
    assert!((0.3..0.9).contains(&valid), "{valid} of the schemas were valid, which tests one side too little");
}
