//! What other protobuf tools do with editions, and which of those tools a repository uses.

pub mod inventory;
pub mod manifests;
pub mod table;
pub mod yaml;
