//! The `janitor` pass: rewrites a file with the fewest feature settings that keep its meaning.

use super::imports::finish;
use super::planner::Planner;
use super::{Codegen, PlanResult, skipped};
use crate::engine::change::Plan;
use crate::engine::features::Model;
use crate::engine::syntax::Edition;

pub fn janitor(model: &Model, codegen: &Codegen) -> PlanResult {
    match model.edition() {
        Edition::Proto2 | Edition::Proto3 => Ok(skipped("proto2 and proto3 have no features to tidy")),
        Edition::Unstable => Ok(skipped("edition UNSTABLE is left alone")),
        edition => {
            let mut planner = Planner::new(model, edition, Plan::default()).placing_for(codegen);
            if codegen.has_legacy_copy {
                planner.keep_optional_messages();
            }
            model.catalog.ids().for_each(|feature| planner.preserve(feature));
            finish(planner, codegen)
        }
    }
}
