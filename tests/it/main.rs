//! Tests of the built command and the public library, with the real protoc as the judge.

mod agreement;
mod docs;
mod finding;
mod golden;
mod layout;
mod limits;
mod manifests;
mod output;
mod property;
mod proving;
mod readers;
mod rejection;
mod specs;
mod support;
mod table;
mod writing;
