//! The options that choose the API of generated Go code.

use std::collections::BTreeMap;

use crate::features::GoApi;

#[derive(Clone, Debug, Default, PartialEq)]
pub struct GoOptions {
    default: GoApi,
    /// By import path.
    by_file: BTreeMap<String, GoApi>,
}

impl GoOptions {
    /// Takes in a plugin's options, separated by commas. A later one overrides an earlier one.
    pub(super) fn add(&mut self, options: &str) {
        for (name, value) in options.split(',').filter_map(|option| option.trim().split_once('=')) {
            let Some(level) = GoApi::recognise(value) else { continue };
            if name == "default_api_level" {
                self.default = level;
            } else if let Some(file) = name.strip_prefix("apilevelM") {
                self.by_file.insert(file.to_owned(), level);
            }
        }
    }

    pub fn level(&self, import_path: &str) -> GoApi {
        self.by_file.get(import_path).copied().unwrap_or(self.default)
    }
}
