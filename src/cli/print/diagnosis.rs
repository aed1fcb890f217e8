//! The doctor's report as JSON. The field names here are the output.

use std::collections::BTreeMap;

use serde::Serialize;

use super::advice::Told;
use super::assessment;
use super::chores;
use super::fix::FixReport;
use super::tool_table::{self, ToolRow};
use crate::doctor::assessment::{Urgency, Verdict};
use crate::doctor::{Diagnosis, Forecast, ForeignFiles, LanguageProposal, Pin};
use crate::engine::syntax::Edition;

#[derive(Serialize)]
pub struct Report<'a> {
    pub files_by_edition: &'a BTreeMap<Edition, usize>,
    pub unreadable: usize,
    pub tools: Vec<ToolRow>,
    pub editions: Vec<EditionReport<'a>>,
    /// The highest edition that nothing is known to stand in the way of.
    pub ready_for: Option<Edition>,
    pub target: Edition,
    pub languages: &'a LanguageProposal,
    pub foreign: &'a [ForeignFiles],
    pub pins: Vec<PinReport<'a>>,
    pub missing_imports: &'a [String],
    /// The settings file that `--save` wrote.
    pub saved: Option<String>,
    /// What `--fix` did.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub fix: Option<FixReport>,
    /// What is left to do after the upgrade to the target, in order.
    pub chores: Vec<Told>,
    /// What to run next, in order.
    pub commands: Vec<String>,
    /// Why a bare `--prove` would prove nothing.
    pub proof_obstacle: Option<String>,
}

#[derive(Serialize)]
pub struct EditionReport<'a> {
    pub edition: Edition,
    pub verdict: Verdict,
    /// Whether nothing is known to stand in the way, which is less than the verdict `ready`.
    ready: bool,
    changed: usize,
    refused: Vec<&'a str>,
    /// What has to change before the project builds.
    steps: Vec<String>,
    protoc: Option<u64>,
    pub actions: Vec<Told>,
    pub gaps: Vec<Told>,
}

#[derive(Serialize)]
pub struct PinReport<'a> {
    #[serde(flatten)]
    pub pin: &'a Pin,
    /// What removes it, for a shell.
    pub command: String,
}

impl<'a> Report<'a> {
    /// `command` spells out protolift's arguments for the same files.
    pub fn new(
        diagnosis: &'a Diagnosis,
        saved: Option<String>,
        commands: Vec<String>,
        command: impl Fn(&[String]) -> String,
    ) -> Self {
        let outlook = &diagnosis.outlook;
        Self {
            files_by_edition: &diagnosis.files_by_edition,
            unreadable: diagnosis.unreadable,
            tools: tool_table::rows(outlook),
            editions: outlook.forecasts.iter().map(EditionReport::new).collect(),
            ready_for: outlook.highest_unobstructed(),
            target: outlook.target,
            languages: &diagnosis.languages,
            foreign: &diagnosis.foreign,
            pins: diagnosis.pins.iter().map(|pin| PinReport { pin, command: command(&pin.arguments) }).collect(),
            missing_imports: &diagnosis.missing_imports,
            saved,
            fix: None,
            chores: diagnosis.chores.iter().map(chores::chore).collect(),
            commands,
            proof_obstacle: None,
        }
    }

    pub fn of_target(&self) -> &EditionReport<'a> {
        self.editions.iter().find(|it| it.edition == self.target).unwrap_or(&self.editions[0])
    }
}

impl<'a> EditionReport<'a> {
    fn new(forecast: &'a Forecast) -> Self {
        let actions = &forecast.assessment.actions;
        let steps = actions.iter().filter(|action| action.urgency() < Urgency::Advisable);
        Self {
            edition: forecast.edition,
            verdict: forecast.verdict(),
            ready: forecast.is_unobstructed(),
            changed: forecast.changed,
            refused: forecast.refusals.iter().map(|(path, _)| path.as_str()).collect(),
            steps: steps.map(|action| assessment::action(action).message).collect(),
            protoc: forecast.assessment.protoc,
            actions: actions.iter().map(assessment::action).collect(),
            gaps: forecast.assessment.gaps.iter().map(assessment::gap).collect(),
        }
    }
}
