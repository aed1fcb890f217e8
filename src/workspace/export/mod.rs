//! A copy of the schemas for tools that cannot read the sources: what it has to hold, and bringing a folder to that.

mod contents;
mod folder;
mod guards;
mod import_paths;
mod outlook;
mod record;

pub use contents::{Contents, CopyOptions};
pub use folder::{Need, Update};
pub use guards::check_apart;
pub use outlook::obstacles;
