//! What a folder's name says about the files in it.

use std::path::Path;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum FolderKind {
    /// Other people's packages, which a package manager has put there.
    Installed,
    /// What a build or another tool writes and keeps for itself.
    Built,
    /// Other people's code that is kept in the repository.
    Vendored,
    /// The inputs of tests.
    TestData,
    /// Examples, each a small project of its own.
    Examples,
}

impl FolderKind {
    pub fn of(folder: &Path) -> Option<Self> {
        Some(match folder.file_name()?.to_str()? {
            "node_modules" | "bower_components" | "vendor" | "site-packages" | "Pods" | "_deps" => Self::Installed,
            "target" | "venv" | "__pycache__" | ".git" | ".hg" | ".svn" | ".jj" | ".cache" | ".venv" | ".tox"
            | ".nox" | ".gradle" | ".idea" | ".yarn" | ".next" | ".build" | ".dart_tool" | ".terraform"
            | ".pnpm-store" | ".mypy_cache" | ".pytest_cache" | ".ruff_cache" | ".direnv" => Self::Built,
            "third_party" | "third-party" | "thirdparty" | "3rdparty" | "vendored" | "vendor.protogen"
            | "common-protos" => Self::Vendored,
            "testdata" | "test_data" | "fixtures" | "compatibility" => Self::TestData,
            "example" | "examples" | "sample" | "samples" | "demo" | "demos" => Self::Examples,
            _ => return None,
        })
    }

    /// The folders of one of `kinds` that `path` is or is in, the nearest first, up to but without `top`.
    pub fn around<'a>(path: &'a Path, top: &'a Path, kinds: &'a [Self]) -> impl Iterator<Item = &'a Path> {
        let inside = path.ancestors().take_while(move |it| *it != top && it.starts_with(top));
        inside.filter(|it| Self::of(it).is_some_and(|kind| kinds.contains(&kind)))
    }
}
