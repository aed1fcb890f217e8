//! Finds generated code that has come to refer to a feature file which its runtime library lacks.
//!
//! Before edition 2024 a feature file such as `cpp_features.proto` is a plain import, so the code of every language
//! refers to it. The masks hide those lines from the comparison, and the option that strips the descriptor drops some
//! of them altogether. This check therefore reads code that was generated without that option.

use std::collections::BTreeSet;
use std::path::{Path, PathBuf};

use super::batch::Batch;
use super::compare::source_schema;
use super::generate::{CompilerRun, GeneratorTask};
use super::masks::FeatureReference;
use super::report::MissingFeatureFile;
use super::snapshot::{AffectedSchema, Side};
use crate::engine::finding::Finding;
use crate::engine::syntax::{Document, ImportKind};
use crate::system::disk::{self, paths};

/// Whether the new version of `schema` imports a feature file, other than by `import option`, that the old does not.
pub fn gains_feature_import(batch: &Batch, schema: &AffectedSchema) -> bool {
    let is_feature_file = |path: &String| path.starts_with("google/protobuf/") && path.ends_with("_features.proto");
    let feature_imports = |side: Side| -> BTreeSet<String> {
        let text: Option<Vec<u8>> = batch.snapshots.at(side).text(schema.at(side).id).ok();
        let Some(document) = text.and_then(|text| Document::parse(text).ok()) else { return BTreeSet::new() };
        let at_run_time = document.outline.imports.iter().filter(|import| import.kind != ImportKind::Option);
        at_run_time.map(|import| import.path.clone()).filter(is_feature_file).collect()
    };
    let new: BTreeSet<String> = feature_imports(Side::After);
    !new.is_empty() && !new.is_subset(&feature_imports(Side::Before))
}

/// Lists the feature files that only the new code of `task` refers to, and whose own code is neither in the runtime nor
/// among the generated files.
pub fn find_missing(run: &CompilerRun, task: &GeneratorTask) -> Result<Vec<MissingFeatureFile>, Finding> {
    let Some(reference) = FeatureReference::for_tools(&task.generator.tools) else { return Ok(Vec::new()) };
    let [old_folder, new_folder]: [PathBuf; 2] = Side::BOTH.map(|side| run.output_folder(task, side));
    let outputs: Vec<PathBuf> = run.batch.scratch.files_below(&new_folder)?;
    let mut missing: Vec<MissingFeatureFile> = Vec::new();
    for path in &outputs {
        let (old_path, output) = (old_folder.join(path), paths::with_slashes(path));
        let old: Vec<u8> = if disk::is_file(&old_path) { disk::read(&old_path)? } else { Vec::new() };
        let new: Vec<u8> = disk::read(&new_folder.join(path))?;
        let [missing_before, missing_now] =
            [&old, &new].map(|code| reference.missing_in(&String::from_utf8_lossy(code)));
        for &stem in missing_now.difference(&missing_before) {
            if !outputs.iter().any(|output| is_code_of(output, stem)) {
                missing.push(MissingFeatureFile {
                    output: output.clone(),
                    schema: source_schema(&output, &new, run),
                    feature_file: format!("google/protobuf/{stem}.proto"),
                    runtime: reference.runtime.clone(),
                    excuse: None,
                });
            }
        }
    }
    Ok(missing)
}

/// Whether the generated file `output` is the code of the feature file with this `stem`, such as `cpp_features`.
fn is_code_of(output: &Path, stem: &str) -> bool {
    let path: String = paths::with_slashes(output).to_lowercase().replace('_', "");
    let Some((folder, name)) = path.rsplit_once('/') else { return false };
    (folder == "pb" || folder.ends_with("google/protobuf")) && name.starts_with(&stem.replace('_', ""))
}
