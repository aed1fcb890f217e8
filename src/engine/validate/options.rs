//! Checks that each option is defined, is set once, and exists in the file's edition.
//!
//! A standard option may be written by its full name, such as `(google.protobuf.FieldOptions.packed)`. protoc reads
//! such an option along with the custom options, after it has resolved the features, while generators see it like any
//! other.

use super::values::OptionValueChecker;
use super::{ValidationDepth, Validator, remedies};
use crate::engine::diagnostic::{Code, Diagnostic};
use crate::engine::features::table::{
    OPTIONS, cpp_string_type, default_symbol_visibility, enforce_naming_style, enforce_proto_limits,
};
use crate::engine::features::{FeatureId, FeatureSetting, LegacyOption, Value};
use crate::engine::schema::Imports;
use crate::engine::syntax::{Edition, ElementId, Kind, OptionNode};
use crate::engine::words::{closest, join};

/// The features that protoc does not pass to generators. When `features` is written by its full name, protoc does not
/// apply them either, so they have no effect.
const COMPILER_ONLY: [FeatureId; 3] =
    [default_symbol_visibility::ID, enforce_naming_style::ID, enforce_proto_limits::ID];

impl Validator<'_> {
    pub(super) fn options(&mut self, imports: &dyn Imports, depth: ValidationDepth) {
        let (links, mut values) = (&self.model.links, OptionValueChecker::new(self.model, imports));
        for (id, element) in self.model.outline.iter() {
            let mut seen: Vec<&OptionNode> = Vec::new();
            for option in &element.options {
                let first = &option.name[0];
                if !first.is_extension {
                    self.standard_option(id, option, &mut seen);
                    self.full_option_name(id, option);
                    continue;
                }
                match links.scope.find_option(links.option_scope(id), &first.text) {
                    None if links.scope.is_complete() => {
                        let message = format!("the option `({})` is not defined", first.text);
                        self.report(option.name_span, message, "import the file that defines it, or correct the name");
                    }
                    Some(target) if target.file.has_lifetimes || depth == ValidationDepth::OptionValues => {
                        if let Some(fault) = values.fault(target, &option.name[1..], &option.value) {
                            let message = format!("in the option `({})`: {fault}", target.full_name());
                            self.report(
                                option.item.span,
                                message,
                                "give the option a value that its definition allows",
                            );
                        }
                    }
                    _ => {}
                }
            }
        }
    }

    /// Checks an option that descriptor.proto defines. `seen` collects the element's earlier options that may be set
    /// only once.
    fn standard_option<'a>(&mut self, id: ElementId, option: &'a OptionNode, seen: &mut Vec<&'a OptionNode>) {
        let (kind, edition, name) = (self.model.outline[id].kind(), self.model.edition(), option.name[0].text.as_str());
        let candidates = || OPTIONS.iter().filter(|known| known.kind == kind);
        let known = candidates().find(|known| known.name == name);
        let span = option.item.span;
        if known.is_none() && !(kind == Kind::Field && matches!(name, "default" | "json_name")) {
            let nearest = closest(name, candidates().map(|known| known.name));
            let remedy = nearest
                .map_or("a custom option is written in parentheses".to_owned(), |it| format!("did you mean `{it}`?"));
            return self.report(span, format!("unknown {kind} option `{name}`"), remedy);
        }
        let withdrawn = match LegacyOption::of(option) {
            Some(LegacyOption::Packed) => !edition.is_legacy(),
            Some(LegacyOption::JavaStringCheckUtf8) => !edition.is_legacy() && option.value.word() == Some("true"),
            Some(LegacyOption::Ctype) => {
                if self.model.written_setting(id, cpp_string_type::ID).is_some() {
                    self.report(
                        span,
                        "`ctype` cannot be combined with `string_type`",
                        "keep one of the two; `string_type` can say all that `ctype` does",
                    );
                }
                edition >= Edition::E2024
            }
            _ => option.is_feature() && edition.is_legacy(),
        };
        if withdrawn || known.is_some_and(|known| !known.lifetime.includes(edition)) {
            let remedy = remedies::for_option(self.model, id, option);
            return self.report(span, format!("the option `{name}` does not exist in {}", edition.title()), remedy);
        }
        // protoc reads the options with short names first, and then those with full names.
        let is_spelled_alike = |other: &OptionNode| other.written_in_full.is_some() == option.written_in_full.is_some();
        let earlier = self.model.outline[id].options.iter().take_while(|it| it.item.span != option.item.span);
        let mut earlier = earlier.filter(|it| is_spelled_alike(it));
        if option.is_feature()
            && option.value.word().is_none()
            && earlier.any(|it| it.name.len() > option.name.len() && it.name.starts_with(&option.name))
        {
            return self.report(span, "a `features` literal cannot follow a dotted setting", "put the literal first");
        }
        if option.name.len() == 1 && !known.is_some_and(|known| known.repeated) {
            let namesakes = || seen.iter().filter(|other| other.name == option.name);
            if namesakes().any(|other| is_spelled_alike(other)) {
                return self.report(span, format!("the option `{name}` is set twice"), "keep the one that is meant");
            }
            if let Some(other) = namesakes().next() {
                self.short_and_full_name(option, other);
            }
            seen.push(option);
        }
        match known {
            Some(known) if option.name.len() > 1 && (known.text || !known.words.is_empty()) => {
                self.report(span, format!("the option `{name}` has no fields"), "remove what follows its name");
            }
            _ if known.map_or(name == "json_name", |known| known.text) && option.value.text().is_none() => {
                self.report(option.value.span, format!("the option `{name}` takes a string"), "add quotes");
            }
            Some(known)
                if !known.words.is_empty() && !option.value.word().is_some_and(|word| known.words.contains(&word)) =>
            {
                self.report(
                    option.value.span,
                    format!("unknown value for the option `{name}`"),
                    format!("use one of {}", join(known.words)),
                );
            }
            _ => {}
        }
    }

    /// If `option` is written by its full name, checks that the name resolves and that protoc applies the features that
    /// it sets.
    fn full_option_name(&mut self, id: ElementId, option: &OptionNode) {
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

    /// Reports an option that is set by both its short and its full name, if the values differ or a migration may
    /// rewrite the option. protoc lets the full name win, and protolift would change only one of the two.
    fn short_and_full_name(&mut self, option: &OptionNode, other: &OptionNode) {
        let agree = (option.value.word(), option.value.text()) == (other.value.word(), other.value.text());
        if !agree || LegacyOption::of(option).is_some() {
            let message = format!("the option `{}` is set by both its short and its full name", option.name[0].text);
            let remedy = "remove the one with the short name, which the other overrides";
            self.errors.push(Diagnostic::error(Code::NoEquivalent, message, remedy).at(option.item.span));
        }
    }

    /// Whether `setting` is written under the full name of `features`, which protoc reads only after resolving
    /// features.
    fn comes_late(&self, setting: &FeatureSetting) -> bool {
        let mut options = self.model.outline[setting.element].options.iter();
        options.any(|option| option.written_in_full.is_some() && is_within(setting, option))
    }

    /// Whether any setting of `feature` is written under the full name of `features`, and so is missed by protoc's own
    /// checks.
    pub(super) fn is_set_late(&self, feature: FeatureId) -> bool {
        self.model.settings_of(feature).iter().any(|setting| self.comes_late(setting))
    }

    /// Returns the value of `feature` on the element `id` as protoc's own checks see it: without the settings that are
    /// written under the full name of `features`.
    pub(super) fn early_value(&self, id: ElementId, feature: FeatureId) -> Value {
        let model = self.model;
        let mut settings = model.outline.ancestry(id).filter_map(|holder| model.setting(holder, feature));
        let nearest = settings.find(|setting| !self.comes_late(setting));
        nearest.map_or(model.catalog[feature].default(model.edition()), |setting| setting.value)
    }
}

fn is_within(setting: &FeatureSetting, option: &OptionNode) -> bool {
    option.item.span.range().contains(&setting.span.start())
}
