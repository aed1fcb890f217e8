//! Tests of the built command and the public library, with the real protoc as the judge.

mod agreement;
mod docs;
mod finding;
mod golden;
mod layout;
mod limits;
mod output;
mod property;
mod readers;
mod rejection;
mod specs;
mod support;
mod writing;
