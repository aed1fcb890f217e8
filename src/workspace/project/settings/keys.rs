//! The keys of `protolift.toml`. Each is declared once, in the table given to `declare_keys!`, and that row
//! drives reading the key, merging it with its flag, saving it, and printing it as a flag again.

use std::collections::BTreeSet;
use std::fmt::Display;
use std::path::PathBuf;

use super::reader::{SettingReader, settings_error};
use super::values::{self, DeclaredTool, ExportConfig};
use super::writer::SettingsWriter;
use crate::engine::diagnostic::Diagnostic;
use crate::engine::features::{FeatureQuery, GoApi, Language, Languages};
use crate::engine::passes::ExportTarget;
use crate::engine::syntax::Edition;
use crate::system::disk::{self, SourceFile, paths};

/// Defines [`Settings`] and [`Setup`] from a table of keys, with the methods that go through every key.
///
/// A row gives the key's name, its field in `Settings`, and `read`, which parses its value. A key that has a
/// command-line flag also gives:
///
/// - `flag`: the flag's name, and the field of `Setup` that `cli/args` fills from the flag
/// - `merge`: changes the flag's value to take the file's value into account
/// - `save`: writes the flag's value to the file, for `doctor --save`
/// - `to_text`: the flag's value as a user would type it, one text for each time that the flag is passed
macro_rules! declare_keys {
    ($(
        $(#[$doc:meta])*
        $key:literal => Settings.$setting:ident: $type:ty {
            read: $read:expr,
            $(
                flag: $flag:literal => Setup.$field:ident,
                merge: $merge:expr,
                save: $save:expr,
                to_text: $to_text:expr,
            )?
        }
    )*) => {
        /// Every key that may stand at the top level of `protolift.toml`.
        const KEYS: &[&str] = &["version", $($key),*];

        /// The contents of a `protolift.toml`. A key that the file lacks has its type's default.
        #[derive(Clone, Debug, Default)]
        pub struct Settings {
            /// The absolute path of the settings file, or `None` if the project has no such file.
            pub path: Option<PathBuf>,
            $($(#[$doc])* pub $setting: $type,)*
        }

        /// What the user said about a project: which schemas to process, where their imports are, and which tools
        /// read them. It starts as the command-line flags; [`Setup::with_settings`] merges `protolift.toml` in.
        #[derive(Clone, Debug, Default)]
        pub struct Setup {
            /// The files and folders named on the command line; `-` is standard input.
            pub paths: Vec<PathBuf>,
            /// From `--stdin-filename`: the path that standard input stands for.
            pub stdin_filename: Option<PathBuf>,
            /// From `--descriptor_set_in`: binary descriptor sets that hold the imports which are not on disk.
            pub descriptor_sets: Vec<PathBuf>,
            /// From `--features`: schemas whose custom features apply even where they are not imported.
            pub feature_files: Vec<PathBuf>,
            /// Whether a path that the settings or buf exclude is left out even if the command line names that path.
            pub force_exclude: bool,
            $($(
                #[doc = concat!("The value of `", $flag, "`; see [`Settings::", stringify!($setting), "`].")]
                pub $field: $type,
            )?)*
            /// The settings file that has been merged in. `None` until [`Setup::with_settings`] has looked for one.
            pub settings: Option<Settings>,
            /// The schemas below `paths` as git lists them. If set, they replace what a search of the disk finds.
            pub listed_files: Option<Vec<SourceFile>>,
        }

        impl Settings {
            /// Parses the value of one top-level key of `protolift.toml` into the field for that key.
            pub(super) fn read_key(&mut self, value: &SettingReader) -> Result<(), Diagnostic> {
                match value.key {
                    // The version is checked before any other key is read.
                    "version" => {}
                    $($key => {
                        let read: fn(&SettingReader) -> Result<$type, Diagnostic> = $read;
                        self.$setting = read(value)?;
                    })*
                    _ => return Err(value.unknown_key(KEYS, "")),
                }
                Ok(())
            }
        }

        impl Setup {
            /// Merges each key of `settings` that has a flag into the value of that flag.
            pub(super) fn merge_keys(&mut self, settings: &Settings) {
                $($(
                    let merge: fn(&mut $type, &$type) = $merge;
                    merge(&mut self.$field, &settings.$setting);
                )?)*
            }

            /// Writes the value of each flag that has a key in `protolift.toml` to `file`.
            pub(super) fn save_keys(&self, file: &mut SettingsWriter) {
                $($(
                    let save: fn(&mut SettingsWriter, &str, &$type) = $save;
                    save(file, $key, &self.$field);
                )?)*
            }

            /// Returns each flag that has a key in `protolift.toml`, with its values: `("--lang", ["cpp", "go"])`.
            pub(super) fn flags_with_keys(&self) -> Vec<(&'static str, Vec<String>)> {
                vec![$($({
                    let to_text: fn(&$type) -> Vec<String> = $to_text;
                    ($flag, to_text(&self.$field))
                },)?)*]
            }
        }
    };
}

// `--save` adds keys to a file in this order, and the error for an unknown key lists them in this order.
declare_keys! {
    /// The edition that `upgrade` and `doctor` aim for when `--to` is not passed.
    "edition" => Settings.edition: Option<Edition> {
        read: |value| value.one(values::parse_edition).map(Some),
    }
    /// The languages that the project generates code for.
    "languages" => Settings.languages: Languages {
        read: read_languages,
        flag: "--lang" => Setup.languages,
        merge: flag_wins,
        save: |file, key, languages| file.set_list(key, languages.0.as_ref()),
        to_text: |languages| to_strings(languages.0.iter().flatten()),
    }
    /// The API level that protoc-gen-go gives messages before edition 2024.
    "go_api" => Settings.go_api: Option<GoApi> {
        read: |value| value.one(values::parse_go_api).map(Some),
        flag: "--go-api" => Setup.go_api,
        merge: flag_wins,
        save: |file, key, level| file.set_one(key, *level),
        to_text: |level| to_strings(level.iter()),
    }
    /// The import roots in the order of search, each as `DIR` or `PREFIX=DIR` with an absolute `DIR`.
    "import_roots" => Settings.import_roots: Vec<PathBuf> {
        read: |value| value.list(|root| values::parse_import_root(value.folder, root)),
        flag: "-I" => Setup.import_roots,
        merge: |flag, file| flag.extend_from_slice(file),
        save: |file, key, roots| file.append_import_roots(key, roots),
        to_text: |roots| paths_to_strings(roots),
    }
    /// Globs for the schemas to leave out, read like the lines of a `.gitignore` beside the settings file.
    "exclude" => Settings.exclude: Vec<String> {
        read: |value| value.list(disk::validate_glob),
        flag: "--exclude" => Setup.excludes,
        // The two lists start from different folders, so they stay apart. `Setup::all_excludes` applies both.
        merge: |_, _| {},
        save: |file, key, globs| file.append_excludes(key, globs),
        to_text: Vec::clone,
    }
    /// The tools that the user says are in use, whatever the manifests say.
    "tools" => Settings.tools: Vec<DeclaredTool> {
        read: |value| value.list(DeclaredTool::parse),
        flag: "--tool" => Setup.tools,
        // The flags go last, because a later declaration of a tool replaces an earlier one.
        merge: |flag, file| *flag = [file.as_slice(), flag].concat(),
        save: |file, key, tools| file.append(key, to_strings(tools)),
        to_text: |tools| to_strings(tools.iter()),
    }
    /// The names of tools that appear in the manifests, but that the user says do not read these schemas.
    "ignore_tools" => Settings.ignore_tools: Vec<String> {
        read: read_names,
        flag: "--ignore-tool" => Setup.ignored_tools,
        merge: |flag, file| flag.extend_from_slice(file),
        save: |file, key, names| file.append(key, names.clone()),
        to_text: Vec::clone,
    }
    /// The features that an upgrade lets take the new default. The name `all` stands for every feature that is safe.
    "accept" => Settings.accept: Vec<FeatureQuery> {
        read: |value| value.list(values::parse_feature),
        flag: "--accept" => Setup.accept,
        merge: flag_wins,
        save: |file, key, features| file.set_list(key, (!features.is_empty()).then_some(features)),
        to_text: |features| to_strings(features),
    }
    /// The features that `all` leaves out, in an upgrade and in `unset all`.
    "except" => Settings.except: Vec<FeatureQuery> {
        read: |value| value.list(values::parse_feature),
        flag: "--except" => Setup.except,
        merge: flag_wins,
        save: |file, key, features| file.set_list(key, (!features.is_empty()).then_some(features)),
        to_text: |features| to_strings(features),
    }
    /// The names of generators whose differences `--prove` shows but does not count.
    "accept_generators" => Settings.accept_generators: Vec<String> {
        read: read_names,
    }
    /// The names of generators that `--prove` does not run.
    "skip_generators" => Settings.skip_generators: Vec<String> {
        read: read_names,
    }
    /// The `[[export]]` tables, each of which asks for a copy of the schemas in an older syntax.
    "export" => Settings.exports: Vec<ExportConfig> {
        read: read_exports,
    }
}

/// The merge rule by which the value in the settings file counts only if the flag was not passed.
fn flag_wins<T: Clone + Default + PartialEq>(flag: &mut T, file: &T) {
    if *flag == T::default() {
        flag.clone_from(file);
    }
}

fn to_strings(values: impl IntoIterator<Item: Display>) -> Vec<String> {
    values.into_iter().map(|value| value.to_string()).collect()
}

/// Returns each path as text, with `/` as the separator on every system.
pub fn paths_to_strings(list: &[PathBuf]) -> Vec<String> {
    list.iter().map(|path| paths::with_slashes(path)).collect()
}

fn read_names(value: &SettingReader) -> Result<Vec<String>, Diagnostic> {
    value.list(|name| Ok(name.to_owned()))
}

fn read_languages(value: &SettingReader) -> Result<Languages, Diagnostic> {
    let languages: BTreeSet<Language> = value.list(values::parse_language)?.into_iter().collect();
    if languages.is_empty() {
        return Err(value.error("`languages` is empty", "name yours, or remove the key to keep them all"));
    }
    Ok(Languages(Some(languages)))
}

fn read_exports(value: &SettingReader) -> Result<Vec<ExportConfig>, Diagnostic> {
    let remedy = "write `[[export]]`, with two brackets, and `out = \"DIR\"` on the next line";
    value.tables(remedy, |entries, span| {
        let (mut out, mut to, mut tools) = (None, ExportTarget::default(), Vec::new());
        for entry in entries {
            match entry.key {
                "out" => out = Some(entry.one(|path| values::parse_export_folder(entry.folder, path))?),
                "to" => to = entry.one(ExportTarget::parse)?,
                "tools" => tools = entry.list(values::parse_tool_without_version)?,
                key => {
                    let error = entry.unknown_key(&["out", "to", "tools"], " in an `[[export]]`");
                    // TOML gives every key below a table's header to that table.
                    let remedy = "move it above the first `[[export]]`";
                    return Err(if KEYS.contains(&key) { error.with_remedy(remedy) } else { error });
                }
            }
        }
        let out = out.ok_or_else(|| settings_error("this export has no folder", "add `out = \"DIR\"`", span))?;
        Ok(ExportConfig { out, to, tools })
    })
}
