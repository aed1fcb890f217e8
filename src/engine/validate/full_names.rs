//! Standard options that are written by their full name. protoc reads them along with the custom options,
//! which is after it has resolved the features, while generators see them like any other.

use super::Checker;
use crate::engine::diagnostic::{Code, Diagnostic};
use crate::engine::features::table::{default_symbol_visibility, enforce_naming_style, enforce_proto_limits};
use crate::engine::features::{FeatureId, LegacyOption, Setting, Value};
use crate::engine::syntax::{ElementId, OptionNode};

/// The features that protoc keeps from generators, so that by their full name they reach nobody.
const COMPILER_ONLY: [FeatureId; 3] =
    [default_symbol_visibility::ID, enforce_naming_style::ID, enforce_proto_limits::ID];

fn is_within(setting: &Setting, option: &OptionNode) -> bool {
    option.item.span.range().contains(&setting.span.start())
}

impl Checker<'_> {
    pub(super) fn full_name(&mut self, id: ElementId, option: &OptionNode) {
        let Some((written, (owner, _))) =
            option.written_in_full.as_deref().and_then(|it| Some((it, it.rsplit_once('.')?)))
        else {
            return;
        };
        let (model, links, element) = (self.model, &self.model.links, &self.model.outline[id]);
        let found = links.scope.find_option_owner(links.option_scope(id), owner).map(|target| target.full_name());
        let meant = format!("google.protobuf.{}", element.kind().options_message());
        if found.map_or(links.scope.is_complete(), |found| found != meant) {
            let remedy = format!("write `{}`, without parentheses", option.name[0].text);
            self.report(option.name_span, format!("`({written})` does not name a field of `{meant}` here"), remedy);
        }
        let is_ignored =
            |&feature: &FeatureId| model.written_setting(id, feature).is_some_and(|it| is_within(it, option));
        // Generators get the features that were written by the short name in place of these.
        let is_replaced = || element.options.iter().any(|it| it.is_feature() && it.written_in_full.is_none());
        if option.is_feature() && (element.is_map() || is_replaced() || COMPILER_ONLY.iter().any(is_ignored)) {
            let message = "protoc does not apply this feature in full when `features` is written by its full name";
            let remedy = "write `features`, without parentheses, if the feature is meant to apply; otherwise remove it";
            self.errors.push(Diagnostic::error(Code::NoEquivalent, message, remedy).at(option.item.span));
        }
    }

    /// One option is set by both its names. protoc lets the full name win, and protolift would change only one.
    pub(super) fn short_and_full_name(&mut self, option: &OptionNode, other: &OptionNode) {
        let agree = (option.value.word(), option.value.text()) == (other.value.word(), other.value.text());
        if !agree || LegacyOption::of(option).is_some() {
            let message = format!("the option `{}` is set by both its short and its full name", option.name[0].text);
            let remedy = "remove the one with the short name, which the other overrides";
            self.errors.push(Diagnostic::error(Code::NoEquivalent, message, remedy).at(option.item.span));
        }
    }

    fn comes_late(&self, setting: &Setting) -> bool {
        let mut options = self.model.outline[setting.element].options.iter();
        options.any(|option| option.written_in_full.is_some() && is_within(setting, option))
    }

    /// Whether full names make protoc's own checks see `feature` differently from the model.
    pub(super) fn is_set_late(&self, feature: FeatureId) -> bool {
        self.model.settings_of(feature).iter().any(|setting| self.comes_late(setting))
    }

    /// What `feature` resolves to in protoc's own checks.
    pub(super) fn early_value(&self, id: ElementId, feature: FeatureId) -> Value {
        let model = self.model;
        let mut settings = model.outline.ancestry(id).filter_map(|holder| model.setting(holder, feature));
        let nearest = settings.find(|setting| !self.comes_late(setting));
        nearest.map_or(model.catalog[feature].default(model.edition()), |setting| setting.value)
    }
}
