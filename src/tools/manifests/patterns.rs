//! Reads the kinds of manifest in which regular expressions are enough to find the tools. `patterns.toml` lists them.

use std::collections::BTreeMap;
use std::ops::Range as ByteRange;
use std::path::Path;
use std::sync::{Arc, LazyLock, OnceLock};

use regex_lite::{Captures, Regex};
use serde::Deserialize;

use super::locks::LockFile;
use super::packages::normalize_python_name;
use super::{BuildFacts, Manifest, Mention, RepositoryFiles, Role, Supplier, VersionSpec, constants};
use crate::engine::words::pattern;
use crate::tools::table::{Ecosystem, RangeNotation};

/// A kind of manifest that is read with regular expressions: one `[[format]]` table of `patterns.toml`.
#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
pub struct ManifestFormat {
    /// Globs for the end of the path of such a manifest, such as `*.sbt`.
    pub files: Vec<String>,
    /// The marker that starts a line comment, when it is at the start of a line or after whitespace.
    comment: Option<String>,
    /// Matches the parts of the file to search. `None` searches the whole file.
    within: Option<LazyRegex>,
    /// Matches the parts of the file whose entries replace other entries for the same package.
    overrides_within: Option<LazyRegex>,
    /// Matches the parts of the file that are not searched.
    except: Option<LazyRegex>,
    /// The name of the lock file that goes with such a manifest.
    lock: Option<String>,
    /// A manifest in a folder with this name, such as sbt's `project`, applies to the parent of that folder.
    speaks_for_parent_of: Option<String>,
    #[serde(default)]
    supplier: Supplier,
    /// Whether a version may be the name of a constant in the same file, captured in the regex group `constant`.
    #[serde(default)]
    has_constants: bool,
    find: Vec<ToolSearch>,
}

/// A regular expression that finds tools in a manifest, and what a match means: one `[[format.find]]` table.
#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
struct ToolSearch {
    /// Captures the package in the regex group `name` and its version in `version`. For Maven, `group` captures the
    /// group id.
    pattern: LazyRegex,
    /// The name of the package, for a pattern that does not capture one.
    name: Option<String>,
    ecosystem: Ecosystem,
    /// The syntax of the captured version. The default is a plain version.
    notation: Option<RangeNotation>,
    role: Role,
}

/// A regular expression that is compiled on first use, since a repository needs few of the patterns.
#[derive(Deserialize)]
#[serde(from = "String")]
struct LazyRegex(String, OnceLock<Regex>);

impl From<String> for LazyRegex {
    fn from(text: String) -> Self {
        Self(text, OnceLock::new())
    }
}

impl LazyRegex {
    fn regex(&self) -> &Regex {
        self.1.get_or_init(|| pattern(&self.0))
    }

    fn regions(&self, text: &str) -> Vec<ByteRange<usize>> {
        self.regex().find_iter(text).map(|found| found.range()).collect()
    }
}

impl ManifestFormat {
    pub fn all() -> &'static [Self] {
        static TABLES: LazyLock<BTreeMap<String, Vec<ManifestFormat>>> = LazyLock::new(|| {
            toml_edit::de::from_str(include_str!("patterns.toml")).expect("a test reads the patterns")
        });
        &TABLES["format"]
    }

    /// Returns the tools that this format's patterns find in `manifest`.
    pub fn read(&self, manifest: &Manifest, repository: &RepositoryFiles) -> BuildFacts {
        let code = self.searchable_text(&manifest.text);
        let regions = self.within.as_ref().map_or_else(|| Vec::from_iter(Some(0..code.len())), |it| it.regions(&code));
        let mut mentions = self.search(manifest, &code, &regions);
        if let Some(pattern) = &self.overrides_within {
            let overrides = self.search(manifest, &code, &pattern.regions(&code));
            mentions.retain(|mention| overrides.iter().all(|it| it.name != mention.name));
            mentions.extend(overrides);
        }
        let lock = self.lock.as_deref().and_then(|name| LockFile::nearest(manifest.folder(), &[name], repository));
        if let Some(lock) = lock {
            lock.apply_to(&mut mentions, self.find[0].ecosystem, &manifest.at_line(1));
        }
        let subfolder = self.speaks_for_parent_of.as_deref();
        let home: Arc<Path> = subfolder.map_or(manifest.folder(), |name| manifest.folder_outside(name)).into();
        mentions
            .into_iter()
            .map(|it| Mention { supplier: self.supplier, project_folder: Arc::clone(&home), ..it })
            .collect()
    }

    /// Replaces the comments in `text`, and the parts that `except` matches, by spaces. All offsets stay the same.
    fn searchable_text(&self, text: &str) -> String {
        let mut code = String::with_capacity(text.len());
        for line in text.split_inclusive('\n') {
            let content = line.trim_end_matches(['\r', '\n']);
            let starts_word = |offset: &usize| content[..*offset].chars().next_back().is_none_or(char::is_whitespace);
            let comment =
                self.comment.as_ref().and_then(|mark| content.match_indices(mark).map(|it| it.0).find(starts_word));
            let kept = comment.unwrap_or(content.len());
            code.extend([&content[..kept], &" ".repeat(content.len() - kept), &line[content.len()..]]);
        }
        let Some(except) = &self.except else { return code };
        except.regex().replace_all(&code, |found: &Captures| " ".repeat(found[0].len())).into_owned()
    }

    /// Runs each of the format's patterns on the `regions` of `code`, which is the searchable text of `manifest`.
    fn search(&self, manifest: &Manifest, code: &str, regions: &[ByteRange<usize>]) -> Vec<Mention> {
        let mut mentions: Vec<Mention> = Vec::new();
        for (find, region) in self.find.iter().flat_map(|find| regions.iter().map(move |region| (find, region))) {
            for found in find.pattern.regex().captures_iter(&code[region.clone()]) {
                let Some(mention) = find.mention(&found, manifest, region.start) else { continue };
                let notation = find.notation.unwrap_or(RangeNotation::Plain);
                let version = match (found.name("version"), found.name("constant")) {
                    (Some(written), _) => {
                        let at = manifest.at(region.start + written.start() + first_digit(written.as_str()));
                        VersionSpec::parse(notation, written.as_str().trim_start_matches([',', ' ']), at)
                    }
                    (None, Some(name)) if self.has_constants => {
                        let reference = constants::as_expandable(name.as_str());
                        constants::read(manifest).version(notation, &reference, &mention.at)
                    }
                    _ => None,
                };
                mentions.push(mention.with_version(version));
            }
        }
        mentions
    }
}

/// Returns the offset of the first digit in a version range, which may be on a later line than the range's start.
fn first_digit(range: &str) -> usize {
    range.find(|letter: char| letter.is_ascii_digit()).unwrap_or(0)
}

impl ToolSearch {
    /// Turns the match `found` into a mention without a version. The searched part of `manifest` starts at `offset`.
    fn mention(&self, found: &Captures, manifest: &Manifest, offset: usize) -> Option<Mention> {
        let at = manifest.at(offset + found.name("name").or(found.name("version")).or(found.get(0))?.start());
        let name: &str = self.name.as_deref().or(found.name("name").map(|it| it.as_str()))?;
        let package: String = match (self.ecosystem, found.name("group")) {
            (Ecosystem::Plugin, _) => return Some(Mention::of_plugin(name, at)),
            (Ecosystem::Pypi, _) => normalize_python_name(name),
            (_, Some(group)) => format!("{}:{name}", group.as_str()),
            (_, None) => name.to_owned(),
        };
        let mention = Mention::of_package(self.role, self.ecosystem, &package, at)?;
        if mention.is_launcher() { None } else { Some(mention) }
    }
}

#[cfg(test)]
mod tests {
    use super::ManifestFormat;
    use crate::tools::inventory::testing::assert_finds;

    #[test]
    fn every_pattern_compiles() {
        for format in ManifestFormat::all() {
            let limits = [&format.within, &format.overrides_within, &format.except].into_iter().flatten();
            for pattern in limits.chain(format.find.iter().map(|find| &find.pattern)) {
                assert!(regex_lite::Regex::new(&pattern.0).is_ok(), "{}", pattern.0);
            }
        }
    }

    #[test]
    fn sbt_with_its_constants() {
        let plugins = "val pb = \"0.11.17\"\n// addSbtPlugin(\"com.squareup.wire\" % \"wire-compiler\" % \"5\")\n\
        libraryDependencies += \"com.thesamet.scalapb\" %% \"compilerplugin\" % pb\naddSbtPlugin(\"com.thesamet\" % \"sbt-protoc\" % \"1.0.7\")";
        assert_finds(
            &[("project/plugins.sbt", plugins), ("build.sbt", "PB.protocVersion := \"3.25.5\"")],
            &["ScalaPB 0.11.17 project/plugins.sbt:1", "protoc 3.25.5 build.sbt:1"],
        );
    }

    #[test]
    fn meson_and_conan() {
        let meson = "pb = dependency('protobuf', version: ['>= 3.21', '< 30'])\ngen = generator(find_program('protoc'),\n  arguments: ['--cpp_out=@BUILD_DIR@', '@INPUT@'])\n";
        assert_finds(
            &[("meson.build", meson)],
            &["protoc 3.21+ meson.build:1", "protoc --cpp_out 3.21+ meson.build:1"],
        );
        assert_finds(
            &[("conanfile.txt", "[requires]\nprotobuf/5.27.0\n"), ("CMakeLists.txt", "protobuf_generate(TARGET loom)")],
            &["protoc 5.27.0 conanfile.txt:2", "protoc --cpp_out 5.27.0 conanfile.txt:2"],
        );
    }

    /// Asserts that `manifest` alone gives the tool use `asked`, and together with the file `lock` gives `locked`.
    #[track_caller]
    fn assert_locks(manifest: (&str, &str), asked: &str, lock: (&str, &str), locked: &str) {
        assert_finds(&[manifest], &[asked]);
        assert_finds(&[manifest, lock], &[locked]);
    }

    #[test]
    fn composer_reads_only_what_is_required() {
        let manifest =
            "{\"conflict\": {\"google/protobuf\": \"<3.7\"},\n\"require\": {\"google/protobuf\": \"^3.20 || ^4.0\"}}";
        let lock = "{\"packages\": [{\n\"name\": \"google/protobuf\",\n\"version\": \"v4.29.3\"}]}";
        let name = "google/protobuf for PHP";
        assert_locks(
            ("composer.json", manifest),
            &format!("{name} 3.20+ composer.json:2"),
            ("composer.lock", lock),
            &format!("{name} 4.29.3 composer.lock:3"),
        );
    }

    #[test]
    fn bundler_and_gemspecs() {
        let lock = "GEM\n  specs:\n    grpc (1.60.0)\n      google-protobuf (~> 3.25)\n    google-protobuf (3.25.3-x86_64-linux)\n";
        let name = "google-protobuf for Ruby";
        for (file, text) in [
            ("Gemfile", "gem 'google-protobuf', '~> 3.21', require: false"),
            ("loom.gemspec", "s.add_dependency(\"google-protobuf\", [\">= 3.21\", \"< 5\"])"),
        ] {
            assert_locks(
                (file, text),
                &format!("{name} 3.21+ {file}:1"),
                ("Gemfile.lock", lock),
                &format!("{name} 3.25.3 Gemfile.lock:5"),
            );
        }
    }

    #[test]
    fn pubspec_with_its_overrides() {
        let manifest = "name: loom\ndev_dependencies:\n  lints: any\n\n  protoc_plugin: ^21.1.0 # generator\n";
        let lock = "packages:\n  protoc_plugin:\n    source: hosted\n    version: \"21.1.2\"\n";
        assert_locks(
            ("pubspec.yaml", manifest),
            "protoc-gen-dart 21.1.0+ pubspec.yaml:5",
            ("pubspec.lock", lock),
            "protoc-gen-dart 21.1.2 pubspec.lock:4",
        );
        let overridden = format!("dependency_overrides:\n  protoc_plugin: '20.0.1'\n{manifest}");
        assert_finds(&[("pubspec.yaml", &overridden)], &["protoc-gen-dart 20.0.1 pubspec.yaml:2"]);
    }

    #[test]
    fn swift_packages() {
        let manifest = ".package(\n  url: \"https://weave.test/apple/swift-protobuf.git\",\n  from: \"1.25.0\"\n),";
        let lock = "{\"identity\" : \"swift-protobuf\",\n\"state\" : {\"version\" : \"1.28.2\"}}";
        assert_locks(
            ("Package.swift", manifest),
            "swift-protobuf 1.25.0+ Package.swift:3",
            ("Package.resolved", lock),
            "swift-protobuf 1.28.2 Package.resolved:2",
        );
        let branch = "{\"identity\" : \"swift-protobuf\", \"state\" : {}},\n{\"identity\" : \"other\", \"state\" : {\"version\" : \"1.40.0\"}}";
        assert_finds(
            &[("Package.swift", manifest), ("Package.resolved", branch)],
            &["swift-protobuf 1.25.0+ Package.swift:3"],
        );
    }

    #[test]
    fn mix() {
        let lock = "%{\n  \"protobuf\": {:hex, :protobuf, \"0.14.1\", \"00\"},\n}";
        assert_locks(
            ("mix.exs", "[{:protobuf, \"~> 0.12\"}]"),
            "protoc-gen-elixir 0.12+ mix.exs:1",
            ("mix.lock", lock),
            "protoc-gen-elixir 0.14.1 mix.lock:2",
        );
    }

    #[test]
    fn the_older_manifests_of_python() {
        for (name, text) in [
            (
                "setup.py",
                "setup(keywords=['betterproto',\n], install_requires=['grpcio_tools[all] == 1.60.0; os_name == \"posix\"'],",
            ),
            ("setup.cfg", "install_requires =\n    grpcio-tools==1.60.0\n[metadata]\nkeywords =\n    betterproto\n"),
            ("setup.cfg", "[options.extras_require]\ndev = grpcio-tools==1.60.0\n"),
            ("Pipfile", "[dev-packages]\ngrpcio-tools = { version = \"==1.60.0\" }\n"),
            ("environment.yml", "dependencies:\n  - conda-forge::grpcio-tools==1.60.0=py311_0\n"),
        ] {
            assert_finds(&[(name, text)], &[&format!("grpcio-tools 1.60.0 {name}:2")]);
        }
        let lock = "{\"default\": {\"grpcio-tools\": {\n\"hashes\": [],\n\"version\": \"==1.62.0\"}}}";
        assert_locks(
            ("Pipfile", "grpcio-tools = \"*\""),
            "grpcio-tools ? Pipfile:1",
            ("Pipfile.lock", lock),
            "grpcio-tools 1.62.0 Pipfile.lock:3",
        );
        assert_finds(
            &[("environment.yml", "dependencies:\n- libprotobuf=4.25\n")],
            &["protoc 4.25+ environment.yml:2"],
        );
    }

    #[test]
    fn lists_of_versions() {
        assert_finds(&[(".tool-versions", "bazel 7.0.0\nprotoc 24.4\n")], &["protoc 24.4 .tool-versions:2"]);
        assert_finds(&[(".bufversion", "1.40.0\n")], &["buf 1.40.0 .bufversion:1"]);
        let hooks = "repos:\n  - repo: https://github.com/bufbuild/buf\n    rev: v1.47.2\n";
        assert_finds(&[(".pre-commit-config.yaml", hooks)], &["buf 1.47.2 .pre-commit-config.yaml:3"]);
    }
}
