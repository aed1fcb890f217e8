//! The rules of `buf breaking` that compare a schema as it is written, and so report a migration.

use crate::doctor::assessment::ChangedFile;
use crate::engine::constructs::Construct;
use crate::engine::words::{Word, words};
use crate::workspace::project::Project;
use crate::workspace::run::footprint::Surface;

words! {
    pub enum BreakingRule {
        Syntax = "FILE_SAME_SYNTAX",
        JavaMultipleFiles = "FILE_SAME_JAVA_MULTIPLE_FILES",
        JavaOuterClassname = "FILE_SAME_JAVA_OUTER_CLASSNAME",
        JavaUtf8Validation = "FIELD_SAME_JAVA_UTF8_VALIDATION",
        CppStringType = "FIELD_SAME_CPP_STRING_TYPE",
        RequiredFields = "MESSAGE_SAME_REQUIRED_FIELDS",
    }
}

impl BreakingRule {
    /// The categories of buf that have it.
    fn categories(self) -> &'static [&'static str] {
        if self == Self::RequiredFields { &["FILE", "PACKAGE", "WIRE_JSON", "WIRE"] } else { &["FILE", "PACKAGE"] }
    }

    fn sees(self, file: &ChangedFile) -> bool {
        let [old, new]: &[Surface; 2] = &file.footprint.surfaces;
        match self {
            Self::Syntax => {
                file.footprint.from != file.edition && (file.footprint.from.is_legacy() || file.edition.is_legacy())
            }
            Self::JavaMultipleFiles => old.has_java_multiple_files != new.has_java_multiple_files,
            Self::JavaOuterClassname => old.has_java_outer_classname != new.has_java_outer_classname,
            Self::JavaUtf8Validation => old.has_java_only_utf8_check && !new.has_java_only_utf8_check,
            Self::CppStringType => file.footprint.respelt.iter().any(|it| it.construct == Construct::CppStringType),
            Self::RequiredFields => old.has_required_label != new.has_required_label,
        }
    }
}

/// Those that the change of `file` trips, of the rules that its buf workspace has switched on.
pub fn tripped(project: &Project, file: &ChangedFile) -> Vec<BreakingRule> {
    let config = project.roots.configs.at(file.file.folder()).unwrap_or_default();
    if config.workspace.is_none() {
        return Vec::new();
    }
    let is_on = |rule: &BreakingRule| config.breaking.has(rule.word(), rule.categories());
    BreakingRule::ALL.iter().copied().filter(|rule| rule.sees(file) && is_on(rule)).collect()
}
