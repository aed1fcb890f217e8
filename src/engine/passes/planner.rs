//! Turns what each element needs into feature changes, or into a refusal if the target cannot express it. Every pass
//! builds its plan with this.

use std::cmp::Ordering;
use std::collections::BTreeSet;

use super::placement::{PlacementNode, PlacementTree};
use super::{Codegen, EncodingPlacement};
use crate::engine::change::{Action, Plan};
use crate::engine::diagnostic::{Code, Diagnostic};
use crate::engine::features::table::*;
use crate::engine::features::{
    FeatureColumn, FeatureId, FeatureSetting, FieldType, LegacyOption, Model, Spelling, Value, ValueSet, hazards,
    strictness,
};
use crate::engine::span::Span;
use crate::engine::syntax::{Edition, ElementId};

/// The values of a feature that an element accepts, and the one that it prefers, if any.
pub type Need = (ValueSet, Option<Value>);

/// Collects the changes that express a model in the target syntax or edition, and the errors for what cannot be
/// expressed.
pub struct Planner<'a> {
    pub model: &'a Model<'a>,
    /// The syntax or edition that the file will be in.
    pub edition: Edition,
    pub plan: Plan,
    pub errors: Vec<Diagnostic>,
    /// The features that are written somewhere once the plan is carried out.
    pub written: BTreeSet<FeatureId>,
    /// Whether the result is an exported copy, so that the source file stays as it is.
    pub is_copy: bool,
    encoding_placement: EncodingPlacement,
    shows_map_presence: bool,
    /// The existing settings that stay where they are, even if fewer settings would mean the same.
    staying: BTreeSet<(FeatureId, ElementId)>,
}

impl<'a> Planner<'a> {
    pub fn new(model: &'a Model<'a>, edition: Edition, plan: Plan) -> Self {
        let written =
            model.settings().iter().filter(|it| it.spelling == Spelling::Feature).map(|it| it.feature).collect();
        let (encoding_placement, staying) = (EncodingPlacement::default(), BTreeSet::new());
        Self {
            model,
            edition,
            plan,
            errors: Vec::new(),
            written,
            is_copy: false,
            shows_map_presence: false,
            encoding_placement,
            staying,
        }
    }

    /// Restricts the planner to writing features where the project's generators read them.
    pub fn placing_for(self, codegen: &Codegen) -> Self {
        Self { encoding_placement: codegen.encoding_placement, shows_map_presence: codegen.shows_map_presence, ..self }
    }

    /// Keeps the file's existing settings for which `chosen` is true where they are, as far as the target edition and
    /// the generators allow.
    pub fn keep_in_place(&mut self, chosen: impl Fn(&FeatureSetting) -> bool) {
        let model = self.model;
        for setting in model.settings().iter().filter(|it| it.spelling == Spelling::Feature) {
            let FeatureSetting { feature, element, value, .. } = *setting;
            let still_holds = model.resolved(element, feature) == value;
            let can_stay = model.catalog[feature].can_write(value, self.edition) && !self.is_misread(setting);
            if still_holds && can_stay && chosen(setting) {
                self.staying.insert((feature, element));
            }
        }
    }

    /// Keeps proto3's `optional` on message fields, as that label or as a feature. It changes no behaviour, but
    /// descriptors show it, and some generators write other code for it.
    pub fn keep_optional_messages(&mut self) {
        self.staying.extend(self.model.optional_messages().map(|id| (field_presence::ID, id)));
    }

    /// Whether the element `id` has its own setting of `feature`, and that setting is marked to stay in place.
    pub fn stays(&self, id: ElementId, feature: FeatureId) -> bool {
        self.staying.contains(&(feature, id))
    }

    /// Whether the element `id` gets `feature` from a setting, its own or inherited, that is marked to stay in place.
    pub fn is_settled(&self, id: ElementId, feature: FeatureId) -> bool {
        self.model.origin(id, feature).is_some_and(|origin| self.staying.contains(&(feature, origin.element)))
    }

    /// Whether a generator of the project would overlook the setting, or take it for another value.
    fn is_misread(&self, setting: &FeatureSetting) -> bool {
        let is_packed =
            (setting.feature, setting.value) == (repeated_field_encoding::ID, repeated_field_encoding::PACKED);
        self.is_overlooked(setting.element, setting.feature)
            || (is_packed && self.encoding_placement == EncodingPlacement::OnFields)
    }

    /// Whether a generator of the project would overlook `feature` on this element.
    fn is_overlooked(&self, id: ElementId, feature: FeatureId) -> bool {
        (id, feature, self.encoding_placement)
            == (ElementId::FILE, repeated_field_encoding::ID, EncodingPlacement::OnFields)
    }

    /// Plans the fewest settings of `feature` that keep every element's behaviour, in addition to the settings marked
    /// to stay.
    pub fn preserve(&mut self, feature: FeatureId) {
        let default = self.model.catalog[feature].default(self.edition);
        let is_implied = matches!(self.model.column(feature), FeatureColumn::Uniform(value) if *value == default);
        if !is_implied || !self.model.settings_of(feature).is_empty() {
            let (model, keeps_maps) = (self.model, self.shows_map_presence && feature == field_presence::ID);
            self.place(feature, &[], |id| {
                if keeps_maps && model.outline[id].is_map() {
                    (ValueSet::only(model.resolved(id, feature)), None)
                } else {
                    model.need(id, feature)
                }
            });
        }
    }

    /// Plans the fewest settings of `feature` that meet each element's `need`. The file's existing settings are kept if
    /// they are optimal; failing that, the settings in `wish` are used if they are.
    pub fn place(&mut self, feature: FeatureId, wish: &[(ElementId, Value)], need: impl Fn(ElementId) -> Need) {
        let (model, definition) = (self.model, &self.model.catalog[feature]);
        let needs: Vec<Need> = model.outline.ids().map(need).collect();
        let some_stay = model.settings_of(feature).iter().any(|it| self.staying.contains(&(feature, it.element)));
        if wish.is_empty()
            && !some_stay
            && let Some(settings) = self.trivial_placement(feature, &needs)
        {
            return self.write(feature, &settings);
        }
        let nodes = model.outline.iter().zip(needs).map(|((id, element), (accepts, prefers))| {
            self.node(id, feature, PlacementNode::inheriting(element.parent.index(), accepts, prefers))
        });
        let tree = PlacementTree {
            nodes: nodes.collect(),
            values: definition.choices.len(),
            default: definition.default(self.edition),
        };
        let Some(solved) = tree.solve() else {
            return self.refuse_unmet(feature, &tree);
        };
        let by_index =
            |settings: &[(ElementId, Value)]| settings.iter().map(|(id, value)| (id.index(), *value)).collect();
        let as_good = |settings: &Vec<(usize, Value)>| tree.cost(settings) == tree.cost(&solved);
        let kept = [&self.model.written_values(feature), wish].into_iter().map(by_index).find(as_good);
        let chosen: Vec<(ElementId, Value)> =
            kept.unwrap_or(solved).iter().map(|&(index, value)| (ElementId::new(index), value)).collect();
        self.write(feature, &chosen);
    }

    /// Reports an error for each element that makes `tree` unsolvable because it cannot hold a value that it accepts.
    /// Elements that accept the default are reported only if no others explain the failure.
    fn refuse_unmet(&mut self, feature: FeatureId, tree: &PlacementTree) {
        let (model, definition) = (self.model, &self.model.catalog[feature]);
        let depends_on_scope = |node: &PlacementNode| {
            definition.values().any(|value| !node.accepts.contains(value))
                && !definition.values().any(|value| node.accepts.and(node.holds).contains(value))
        };
        let dependent = model.outline.ids().zip(&tree.nodes).filter(|(_, node)| depends_on_scope(node));
        let (content, unmet): (Vec<_>, Vec<_>) = dependent.partition(|(_, node)| node.accepts.contains(tree.default));
        for (id, _) in if unmet.is_empty() { content } else { unmet } {
            self.refuse(id, feature, "");
        }
    }

    /// Returns the settings without running the solver in the two common cases: every element accepts the default, or
    /// all need one value that the file can set.
    fn trivial_placement(&self, feature: FeatureId, needs: &[Need]) -> Option<Vec<(ElementId, Value)>> {
        let default = self.model.catalog[feature].default(self.edition);
        let suit_all = needs
            .iter()
            .fold(ValueSet::ANY, |common, &(accepts, prefers)| common.and(prefers.map_or(accepts, ValueSet::only)));
        if suit_all.contains(default) {
            return Some(Vec::new());
        }
        if !self.model.settings_of(feature).is_empty() {
            return None;
        }
        let value = suit_all.single()?;
        let file = self.node(ElementId::FILE, feature, PlacementNode::inheriting(0, suit_all, None));
        let has_preferences = needs.iter().any(|(_, prefers)| prefers.is_some());
        (file.holds.contains(value) && !has_preferences).then(|| vec![(ElementId::FILE, value)])
    }

    /// Completes the solver's `node` for the element `id` with the values of `feature` that may be written there.
    fn node(&self, id: ElementId, feature: FeatureId, node: PlacementNode) -> PlacementNode {
        let (model, definition, element) = (self.model, &self.model.catalog[feature], &self.model.outline[id]);
        if self.staying.contains(&(feature, id)) {
            return node.set_to(model.resolved(id, feature));
        }
        if feature == cpp_string_type::ID
            && let Some(ctype) = LegacyOption::Ctype.on(element)
            && !self.drops_ctype(id)
        {
            // While `ctype` stays, the feature cannot be set on the same field, and `CORD` overrides what is inherited.
            return if ctype.value.word() == Some("CORD") {
                PlacementNode { accepts: ValueSet::ANY, ..node }
            } else {
                node
            };
        }
        // A setting is of no use on a field or value that accepts anything.
        let is_indifferent = node.accepts == ValueSet::ANY && element.body().is_none();
        if is_indifferent || self.is_overlooked(id, feature) || !definition.targets.contains(&element.kind()) {
            return node;
        }
        // The next field added would inherit these values by surprise, so they go on the file only if the author put
        // them there.
        let surprises = |value: Value| {
            matches!(
                (feature, value),
                (message_encoding::ID, message_encoding::DELIMITED) | (cpp_string_type::ID, cpp_string_type::CORD)
            ) && id == ElementId::FILE
                && model.setting(id, feature).is_none_or(|setting| setting.value != value)
        };
        let fits = |&value: &Value| {
            definition.can_write(value, self.edition) && model.can_hold(id, feature, value) && !surprises(value)
        };
        PlacementNode { holds: definition.values().filter(fits).collect(), ..node }
    }

    /// Whether the plan removes the `ctype` option of the field `id`. It does from edition 2024 on, and when the
    /// field's string type is being changed.
    pub fn drops_ctype(&self, id: ElementId) -> bool {
        let written = self.model.origin(id, cpp_string_type::ID).map(|setting| setting.value);
        let before = written.unwrap_or(self.model.catalog[cpp_string_type::ID].default(self.model.edition()));
        self.edition >= Edition::E2024
            || (self.edition == self.model.edition() && before != self.model.resolved(id, cpp_string_type::ID))
    }

    /// Plans the additions and removals that make `settings`, sorted by element, the file's only settings of `feature`.
    pub fn write(&mut self, feature: FeatureId, settings: &[(ElementId, Value)]) {
        let before = self.model.written_values(feature);
        for &(id, _) in before.iter().filter(|(id, _)| settings.binary_search_by_key(id, |setting| setting.0).is_err())
        {
            self.plan.add(id, Action::RemoveFeature(feature), self.reason_to_remove(id, feature));
        }
        for &(id, value) in settings.iter().filter(|setting| before.binary_search(setting).is_err()) {
            self.plan.add(id, Action::SetFeature(feature, value), self.reason_to_set(id, feature));
        }
        if self.is_overlooked(ElementId::FILE, feature)
            && before.contains(&(ElementId::FILE, repeated_field_encoding::EXPANDED))
            && !settings.is_empty()
        {
            let message = "`EXPANDED` moves from the file to its fields, so a generator that overlooked it there stops packing them";
            self.plan.remarks.push(Diagnostic::note(Code::Generator, message));
        }
        if settings.is_empty() {
            self.written.remove(&feature);
        } else {
            self.written.insert(feature);
        }
    }

    /// Refuses to add a feature to an element that writes the option `features` by its full name, in parentheses.
    /// protoc would ignore those settings once the element also had one under the short name.
    pub fn refuse_beside_full_names(&mut self) {
        let model = self.model;
        let gainers = self.plan.changes.iter().filter_map(|change| match change.action {
            Action::SetFeature(feature, _) if model.written_setting(change.element, feature).is_none() => {
                Some(change.element)
            }
            _ => None,
        });
        let options = gainers.flat_map(|id| &model.outline[id].options);
        let spans: BTreeSet<Span> =
            options.filter(|it| it.is_feature() && it.written_in_full.is_some()).map(|it| it.name_span).collect();
        let message =
            "a feature has to be added here, and protoc would then ignore `features` written by its full name";
        let error = Diagnostic::error(Code::NoEquivalent, message, "first write `features`, without parentheses");
        self.errors.extend(spans.into_iter().map(|span| error.clone().at(span)));
    }

    fn reason_to_remove(&self, id: ElementId, feature: FeatureId) -> &'static str {
        let model = self.model;
        if !model.catalog[feature].exists_in(self.edition) {
            "the target does not have this feature"
        } else if model.setting(id, feature).is_some_and(|setting| setting.value != model.resolved(id, feature)) {
            "as requested"
        } else if self.is_overlooked(id, feature) {
            "a generator of the project reads it on fields only"
        } else {
            "no longer needed: it is implied by the edition or an enclosing scope, or has no effect"
        }
    }

    fn reason_to_set(&self, id: ElementId, feature: FeatureId) -> &'static str {
        match self.model.setting(id, feature).map(|setting| setting.spelling) {
            _ if self.edition == self.model.edition() && self.accepts(feature) => {
                "gives the requested value, or keeps the others as they are"
            }
            _ if self.edition == self.model.edition() => "says the same with fewer settings",
            Some(Spelling::Legacy(_)) => "says what the label, group or option that it replaces said",
            _ if !strictness(feature).is_empty() => "exempts only what would fail the new edition's check",
            _ if feature == default_symbol_visibility::ID => "keeps every type as importable as it is",
            _ if hazards(feature).is_empty() => "keeps the generated code, which the new default would change",
            _ => "keeps how messages are written and read, which the new default would change",
        }
    }

    /// Whether the plan's promise allows the behaviour of `feature` to change.
    pub fn accepts(&self, feature: FeatureId) -> bool {
        self.plan.promise.accepted.iter().any(|query| self.model.catalog.matching(query).contains(&feature))
    }

    /// Records the error that the target cannot express the value of `feature` on the element `id`. `detail` is
    /// appended to the message.
    pub fn refuse(&mut self, id: ElementId, feature: FeatureId, detail: &str) {
        let (model, definition) = (self.model, &self.model.catalog[feature]);
        let value = model.behaviour(id, feature).unwrap_or(model.resolved(id, feature));
        let (element, name, word) = (model.outline.describe(id), definition.full_name(), definition.value_name(value));
        let (message, remedy) = if self.edition == model.edition() {
            (
                format!("{element} would have `{name} = {word}`, which it can neither set nor inherit here"),
                "leave the file as it is with `--exclude`".to_owned(),
            )
        } else {
            let message =
                format!("{element} has `{name} = {word}`, which {} cannot express{detail}", self.edition.title());
            match model.rejection(id, feature, definition.default(self.edition)) {
                Some(reason) if id != ElementId::FILE && model.outline[id].field().is_none() => {
                    (format!("{message}, and {reason}"), self.other_targets().to_owned())
                }
                _ => (message, self.how_to_accept(feature, value)),
            }
        };
        self.errors.push(Diagnostic::error(Code::NoEquivalent, message, remedy).at(model.outline[id].name_span));
    }

    /// Returns the remedy for something that the target cannot express whatever the flags: choose another target, or
    /// exclude the file.
    pub fn other_targets(&self) -> &'static str {
        match self.edition.cmp(&self.model.edition()) {
            Ordering::Less if self.is_copy => {
                "no flag lets this through: it needs proto2 or an edition, so change it or leave the file out with `--exclude`"
            }
            Ordering::Less => "no flag lets this through: use `--to proto2` or `--to 2023`",
            _ => "no flag lets this through: leave the file as it is with `--exclude`, or move it to an edition",
        }
    }

    /// Returns the remedy that names the flags with which `feature` may change.
    fn how_to_accept(&self, feature: FeatureId, value: Value) -> String {
        let (catalog, definition) = (self.model.catalog, &self.model.catalog[feature]);
        let argument = catalog.shortest_name(feature);
        // An upgrade can also come from a spec, and `apply` has no `--accept`.
        let command = if self.edition > self.model.edition() { "upgrade " } else { "" };
        let flags: String = hazards(feature).iter().map(|hazard| format!(" {}", hazard.flag())).collect();
        let condition = if flags.is_empty() { "" } else { "if every reader and writer can take that, " };
        let remedy = format!("{condition}`{command}--accept {argument}{flags}` lets it change");
        match definition.language() {
            Some(language) => {
                let others = if definition.is_cord(value) { " or rust" } else { "" };
                format!("{remedy}; if you generate no {language}{others}, name your languages with `--lang`")
            }
            None => remedy,
        }
    }
}

impl Model<'_> {
    /// Returns the message fields that declare explicit presence, with proto3's `optional` or the feature, although
    /// they would have presence anyway.
    pub(super) fn optional_messages(&self) -> impl Iterator<Item = ElementId> {
        let (feature, explicit) = (field_presence::ID, field_presence::EXPLICIT);
        let spelt = self.settings_of(feature).iter().filter(move |it| {
            it.value == explicit && (it.spelling == Spelling::Feature || self.has_hidden_oneof(it.element))
        });
        spelt.map(|it| it.element).filter(move |&id| {
            self.field_type(id) == FieldType::Message
                && self.resolved(id, feature) == explicit
                && self.can_hold(id, feature, explicit)
        })
    }

    /// Returns the values of `feature` that keep the element's behaviour, and the one to prefer, if any. The only
    /// preference is `false` for `legacy_closed_enum`, on a field that does not need that feature.
    pub(super) fn need(&self, id: ElementId, feature: FeatureId) -> Need {
        let accepts = self.keeps(id, feature);
        // The deprecated `legacy_closed_enum` should not reach fields that do not need it.
        let is_needless = matches!(feature, cpp_legacy_closed_enum::ID | java_legacy_closed_enum::ID)
            && accepts != ValueSet::ANY
            && accepts.single().is_none()
            && self.behaviour(id, feature).is_some();
        let current = || self.resolved(id, feature);
        let prefers = (is_needless && (self.edition().is_legacy() || current() == cpp_legacy_closed_enum::FALSE))
            .then_some(cpp_legacy_closed_enum::FALSE);
        (accepts, prefers)
    }
}
