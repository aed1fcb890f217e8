//! Any bytes are either refused for a reason of their own, or migrated for good.

#![no_main]

use protolift::{Edition, Output, Refusal, Source};

fn source(text: &[u8]) -> Source {
    Source::new("fuzzed.proto", text).import("mood.proto", "syntax = 'proto3'; enum Mood { MOOD_UNKNOWN = 0; }")
}

/// The two ways in which a valid file has no valid result.
fn is_expected(error: &str) -> bool {
    error.contains("feature_support") || error.contains("already defined in google/protobuf")
}

/// The new text, or nothing if the file is refused. A result that fails verification is a finding.
fn text(result: Result<Output, Refusal>, findings: &[&str]) -> Option<Vec<u8>> {
    let refusal = result.as_ref().err();
    let mut errors = refusal.iter().flat_map(|refusal| &refusal.errors);
    if let Some(error) = errors.find(|error| findings.contains(&error.code) && !is_expected(&error.text)) {
        panic!("{error}");
    }
    result.ok().map(|output| output.text)
}

libfuzzer_sys::fuzz_target!(|data: &[u8]| {
    let edition = [Edition::E2023, Edition::E2024, Edition::E2026][data.len() % 3];
    let Some(upgraded) = text(source(data).upgrade(edition), &["bug", "would-break"]) else { return };
    assert_eq!(source(&upgraded).upgrade(edition).unwrap().text, upgraded);
    if let Some(tidied) = text(source(&upgraded).janitor(), &["bug", "would-break"]) {
        let had_features = data.windows(8).any(|word| word == b"features");
        assert!(
            upgraded == data || had_features || tidied == upgraded,
            "the janitor found something in a file just upgraded"
        );
    }
    let older = [Edition::Proto2, Edition::Proto3, Edition::E2023, Edition::E2024][data.len() / 3 % 4];
    text(source(&upgraded).downgrade(older), &["bug"]);
});
