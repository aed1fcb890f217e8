//! Tests of the built command and the public library, with the real protoc as the judge.

mod docs;
mod finding;
mod golden;
mod limits;
mod output;
mod property;
mod rejection;
mod specs;
mod support;
mod writing;
