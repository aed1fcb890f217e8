//! `export`: what the copy says, whose folder it is, and what the other commands make of it.

mod advice;
mod folder;
mod syntax;

use std::path::Path;

use crate::support::oracle::product;
use crate::support::{Sandbox, read_tree};

const SETTINGS: &str = "import_roots = [\"proto\"]\n\n[[export]]\nout = \"old\"\n";

const BERTH: &str = "\
syntax = \"proto2\";

package port;

// Where a ship lies.
message Berth {
  required string quay = 1;
  optional int32 depth = 2 [default = 9];
  repeated int32 bollards = 3 [packed = true];
}
";

const SHIP: &str = "\
syntax = \"proto3\";

package port;

import \"port/berth.proto\";

option java_multiple_files = true;

message Ship {
  string name = 1;
  optional int32 crew = 2;
  optional Berth berth = 3;
  Berth home = 4;
}
";

/// A project with an export, and `more` files, before its upgrade.
fn port(more: &[(&str, &str)]) -> Sandbox {
    let files = [("protolift.toml", SETTINGS), ("proto/port/berth.proto", BERTH), ("proto/port/ship.proto", SHIP)];
    Sandbox::new(&[&files, more].concat())
}

/// The same once it is upgraded and exported.
fn exported(more: &[(&str, &str)]) -> Sandbox {
    let sandbox = port(more);
    sandbox.ok("upgrade --to 2024");
    sandbox.ok("export");
    sandbox
}

/// What protoc makes of every schema below `root`.
fn descriptors(root: &Path) -> Vec<u8> {
    let files: Vec<String> = read_tree(root).into_keys().filter(|name| name.ends_with(".proto")).collect();
    product(root, "--descriptor_set_out", &[], &files).unwrap()
}

#[track_caller]
fn assert_says(text: &str, parts: &[&str]) {
    for part in parts {
        assert!(text.contains(part), "expected {part:?} in:\n{text}");
    }
}
