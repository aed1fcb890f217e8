//! Tests of the built command and the public library, with the real protoc as the judge.

mod agreement;
mod checkers;
mod chores;
mod docs;
mod doctor;
mod exporting;
mod finding;
mod fixing;
mod golden;
mod layout;
mod limits;
mod manifests;
mod output;
mod platforms;
mod property;
mod proving;
mod readers;
mod readiness;
mod rejection;
mod settings;
mod specs;
mod structure;
mod support;
mod table;
mod verdicts;
mod writing;
