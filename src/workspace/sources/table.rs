//! Gives each file one id, however it is reached.

use std::path::PathBuf;
use std::sync::{Arc, PoisonError, RwLock};

use rustc_hash::FxHashMap;

use super::entry::Entry;
use crate::engine::schema::FileId;
use crate::system::disk::SourceFile;

#[derive(Default)]
pub struct FileTable(RwLock<Rows>);

#[derive(Default)]
struct Rows {
    entries: Vec<Arc<Entry>>,
    /// By real path; for a file that is not on disk, by import path.
    ids: FxHashMap<PathBuf, FileId>,
}

impl FileTable {
    /// The id of `file`, which is added if it is new.
    pub fn add(&self, file: SourceFile) -> FileId {
        let mut rows = self.0.write().unwrap_or_else(PoisonError::into_inner);
        let Rows { entries, ids } = &mut *rows;
        *ids.entry(file.real.clone()).or_insert_with(|| {
            let id = FileId(entries.len());
            entries.push(Arc::new(Entry::new(id, file)));
            id
        })
    }

    pub fn get(&self, id: FileId) -> Arc<Entry> {
        Arc::clone(&self.0.read().unwrap_or_else(PoisonError::into_inner).entries[id.0])
    }
}
