//! What happens when a feature takes a new value: to the code that uses each language's generated API, to the data, and
//! to other schemas. [`RULES`] is the one table of these facts. docs/new-defaults.md says how the rows about generated
//! code were checked.

use super::change::Promise;
use super::diagnostic::{Code, Diagnostic};
use super::equivalence::{Aspect, Difference};
use super::features::table::*;
use super::features::{FeatureCatalog, FeatureId, FieldType, Language, Languages, Model, java};
use super::schema::{TypeRole, within};
use super::syntax::{ElementId, Kind, Scalar};
use super::words::{Word, count};

/// Who is affected when a feature of a schema takes a new value.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Audience {
    /// The hand-written code that uses this language's generated code.
    Code(Language),
    /// Schemas that import the changed schema.
    Importers,
    /// The programs that exchange messages with code generated from the changed schema.
    Data,
}

/// One effect that a new value of a feature has on calling code, on importing schemas or on data. A row of [`RULES`].
pub struct ConsequenceRule {
    pub audience: Audience,
    pub feature: FeatureId,
    /// The new value that the rule is about, as [`Difference::after`] spells it, such as `API_OPAQUE` or `local`.
    /// `None` means that the rule applies to any change of the feature.
    new_value: Option<&'static str>,
    /// The kind of element that the report counts for this rule, in the singular, such as `field`.
    pub noun: &'static str,
    /// What happens to each affected element, as a clause for the report: "the getter returns `string_view`".
    pub effect: &'static str,
    /// Advice for the user on how to adapt the affected code, schemas or programs.
    pub update: &'static str,
    /// Builds the report's example from the old file's model, a changed element and its difference. Returns `None` if
    /// the rule does not apply to that element, which is then not counted.
    example: fn(&Model, ElementId, &Difference) -> Option<Example>,
}

/// An element of the user's schemas, with a piece of its generated code or its value before and after the change.
#[derive(Clone, Debug)]
pub struct Example {
    /// The element's full name, or the file's path if the element is the file itself.
    pub element: String,
    /// The generated code or the feature's value before the change. `None` if the change adds the code in `after`.
    pub before: Option<String>,
    /// The generated code or the feature's value after the change. `None` if the change removes the code in `before`.
    pub after: Option<String>,
}

/// How many elements, in one file or several, one row of [`RULES`] applies to, with one of them as an example.
#[derive(Clone, Debug)]
pub struct Consequence {
    /// The index of the rule in [`RULES`].
    pub rule: usize,
    pub count: usize,
    pub example: Example,
}

const GO: Audience = Audience::Code(Language::Go);
const CPP: Audience = Audience::Code(Language::Cpp);
const JAVA: Audience = Audience::Code(Language::Java);

/// The effects that protolift reports when a built-in feature changes, in the order of the report.
pub static RULES: &[ConsequenceRule] = &[
    ConsequenceRule {
        audience: GO,
        feature: go_api_level::ID,
        new_value: Some("API_OPAQUE"),
        noun: "message",
        effect: "the opaque API hides the fields from callers and, silently, from `encoding/json`",
        update: "run `protolift set api_level=API_HYBRID` and regenerate, so that the callers still compile. Let \
            golang/open2opaque rewrite them, and then run `protolift unset api_level`. Use protojson for JSON",
        example: hidden_go_field,
    },
    ConsequenceRule {
        audience: GO,
        feature: field_presence::ID,
        new_value: Some("EXPLICIT"),
        noun: "field",
        effect: "the field becomes a pointer, in the struct or in the opaque API's builder",
        update: "read it with its getter, and set it with a helper such as `proto.Int32`",
        example: go_pointer,
    },
    ConsequenceRule {
        audience: GO,
        feature: go_legacy_unmarshal_json_enum::ID,
        new_value: Some("false"),
        noun: "enum",
        effect: "`UnmarshalJSON` goes, so `encoding/json` rejects the names of values, though all code still compiles",
        update: "read JSON with protojson",
        example: |model, id, _| Example::new(model, id, "UnmarshalJSON".to_owned(), None),
    },
    ConsequenceRule {
        audience: CPP,
        feature: cpp_string_type::ID,
        new_value: Some("VIEW"),
        noun: "field",
        effect: "the getter returns `string_view`, and the accessors that give a `std::string*` go",
        update: "copy the view where a `std::string` is needed, and change the field with its setter",
        example: cpp_getter,
    },
    ConsequenceRule {
        audience: CPP,
        feature: cpp_enum_name_uses_string_view::ID,
        new_value: Some("true"),
        noun: "enum",
        effect: "the function that names a value returns `string_view`",
        update: "copy the view where a `std::string` is needed",
        example: |model, id, _| {
            let full_name = model.outline.full_name(id);
            let function = format!("{}_Name()", within(model.outline.package_name(), &full_name)?.replace('.', "_"));
            Example::new(model, id, format!("const std::string& {function}"), format!("absl::string_view {function}"))
        },
    },
    ConsequenceRule {
        audience: JAVA,
        feature: java_nest_in_file_class::ID,
        new_value: Some("NO"),
        noun: "type",
        effect: "the class moves out of the file's outer class",
        update: "change the imports, and delete the old generated files",
        example: |model, id, _| {
            let class = &model.outline[id].name;
            Example::new(model, id, format!("{}.{class}", java::outer_class(model)), class.clone())
        },
    },
    ConsequenceRule {
        audience: JAVA,
        feature: java_use_old_outer_classname_default::ID,
        new_value: None,
        noun: "file",
        effect: "the outer class gets another name",
        update: "rename it where code uses it, and delete the old generated file",
        example: old_and_new_value,
    },
    ConsequenceRule {
        audience: JAVA,
        feature: enum_type::ID,
        new_value: Some("OPEN"),
        noun: "enum",
        effect: "the enum gains the value `UNRECOGNIZED`, whose `getNumber()` throws",
        update: "handle it in each `switch`, and in loops over `values()`",
        example: |model, id, _| Example::new(model, id, None, "UNRECOGNIZED".to_owned()),
    },
    ConsequenceRule {
        audience: Audience::Importers,
        feature: default_symbol_visibility::ID,
        new_value: Some("local"),
        noun: "type",
        effect: "the type becomes local, so schemas in other repositories can no longer use it",
        update: "write `export` before each type that they need",
        example: old_and_new_value,
    },
    data_rule(field_presence::ID, "field", "the rule for writing a zero, or for accepting a missing field, changes"),
    data_rule(enum_type::ID, "enum", "unknown numbers are kept in another way"),
    data_rule(cpp_legacy_closed_enum::ID, "field", "C++ keeps unknown enum numbers in another way"),
    data_rule(java_legacy_closed_enum::ID, "field", "Java keeps unknown enum numbers in another way"),
    data_rule(repeated_field_encoding::ID, "field", "other bytes are written, though parsers take both forms"),
    data_rule(utf8_validation::ID, "field", "strings that are not UTF-8 are checked differently"),
    data_rule(java_utf8_validation::ID, "field", "Java checks strings that are not UTF-8 differently"),
    data_rule(message_encoding::ID, "field", "the wire type changes, and so may the field's name in text and JSON"),
];

const fn data_rule(feature: FeatureId, noun: &'static str, effect: &'static str) -> ConsequenceRule {
    let update = "check the programs that still use the old schemas, and the stored messages";
    ConsequenceRule {
        audience: Audience::Data,
        feature,
        new_value: None,
        noun,
        effect,
        update,
        example: old_and_new_value,
    }
}

/// Returns the effects of the `differences` between a file and its rewritten form, one entry for each row of [`RULES`]
/// that applies. Only the features that `promise` allows to change count. A row about one language counts only if both
/// `languages` and `promise` may include that language.
pub fn of_differences(
    differences: &[Difference],
    old: &Model,
    promise: &Promise,
    languages: &Languages,
) -> Vec<Consequence> {
    if differences.is_empty() {
        return Vec::new();
    }
    let requested: Vec<FeatureId> = promise.accepted.iter().flat_map(|query| old.catalog.matching(query)).collect();
    let is_generated = |language: Language| languages.may_use(language) && promise.languages.may_use(language);
    let mut consequences: Vec<Consequence> = Vec::new();
    for (index, rule) in RULES.iter().enumerate().filter(|(_, rule)| requested.contains(&rule.feature)) {
        let language =
            if let Audience::Code(it) = rule.audience { Some(it) } else { old.catalog[rule.feature].language() };
        let is_about_rule = |it: &&Difference| {
            it.aspect.feature() == Some(rule.feature)
                && it.aspect != Aspect::StringPiece
                && rule.new_value.is_none_or(|value| it.after == value)
        };
        let mut examples = differences.iter().filter(is_about_rule).filter_map(|it| (rule.example)(old, it.old?, it));
        if language.is_none_or(is_generated)
            && let Some(example) = examples.next()
        {
            consequences.push(Consequence { rule: index, count: 1 + examples.count(), example });
        }
    }
    consequences
}

impl Consequence {
    /// Adds up the counts of `consequences` rule by rule, in the order of [`RULES`]. Each rule keeps its first example.
    pub fn total<'a>(consequences: impl IntoIterator<Item = &'a Self>) -> Vec<Self> {
        let mut totals: Vec<Option<Self>> = vec![None; RULES.len()];
        for consequence in consequences {
            match &mut totals[consequence.rule] {
                Some(total) => total.count += consequence.count,
                empty => *empty = Some(consequence.clone()),
            }
        }
        totals.into_iter().flatten().collect()
    }

    /// Returns the consequence in one line: "Java, 3 types (nest_in_file_class): the class moves out of ...".
    pub fn headline(&self) -> String {
        let rule = &RULES[self.rule];
        let audience = match rule.audience {
            Audience::Code(Language::Cpp) => "C++",
            Audience::Code(Language::Go) => "Go",
            Audience::Code(Language::Java) => "Java",
            Audience::Code(other) => other.word(),
            Audience::Importers => "Schemas",
            Audience::Data => "Data",
        };
        let feature = FeatureCatalog::default().shortest_name(rule.feature);
        format!("{audience}, {} ({feature}): {}", count(self.count, rule.noun), rule.effect)
    }

    /// Returns the consequence as a diagnostic of the severity note, whose remedy says how to adapt the affected code.
    pub fn to_note(&self) -> Diagnostic {
        Diagnostic::note(Code::Generator, self.headline()).with_remedy(RULES[self.rule].update)
    }
}

impl std::fmt::Display for Example {
    fn fmt(&self, formatter: &mut std::fmt::Formatter) -> std::fmt::Result {
        match (&self.before, &self.after) {
            (Some(before), Some(after)) => write!(formatter, "For {}, `{before}` becomes `{after}`.", self.element),
            (Some(removed), None) => write!(formatter, "{} loses `{removed}`.", self.element),
            (None, added) => write!(formatter, "{} gains `{}`.", self.element, added.as_deref().unwrap_or_default()),
        }
    }
}

impl Example {
    fn new(
        model: &Model,
        id: ElementId,
        before: impl Into<Option<String>>,
        after: impl Into<Option<String>>,
    ) -> Option<Self> {
        let element =
            if id == ElementId::FILE { model.links.scope.own().name.clone() } else { model.outline.full_name(id) };
        Some(Self { element, before: before.into(), after: after.into() })
    }
}

fn old_and_new_value(model: &Model, id: ElementId, difference: &Difference) -> Option<Example> {
    Example::new(model, id, difference.before.clone(), difference.after.clone())
}

/// Shows how Go code reads the first field or oneof of the message `id` before and after the message moves to the
/// opaque API. `None` if `id` is not a message, or has no fields.
fn hidden_go_field(model: &Model, id: ElementId, _: &Difference) -> Option<Example> {
    if model.outline[id].kind() != Kind::Message {
        return None;
    }
    let (member, name) = model.go_names(id).into_iter().find(|&(member, _)| !model.outline.in_oneof(member))?;
    let accessor = if model.outline[member].kind() == Kind::Oneof { "Which" } else { "Get" };
    Example::new(model, member, format!("x.{name}"), format!("x.{accessor}{name}()"))
}

/// Shows the Go type of the field `id` before and after it gains presence, such as `int32` and `*int32`. `None` if the
/// field's presence was not `IMPLICIT`, or for a `bytes` field, which keeps its type.
fn go_pointer(model: &Model, id: ElementId, difference: &Difference) -> Option<Example> {
    let field = model.outline[id].field().filter(|_| difference.before == "IMPLICIT")?;
    let written = field.type_ref.written();
    let enum_name = model.links.target(id, TypeRole::Type).map(|target| target.name.replace('.', "_"));
    let go_type: &str = match (model.field_type(id), written) {
        (FieldType::Scalar(Scalar::Bytes), _) => return None,
        (FieldType::Scalar(_), "double") => "float64",
        (FieldType::Scalar(_), "float") => "float32",
        (FieldType::Scalar(_), "sint32" | "sfixed32") => "int32",
        (FieldType::Scalar(_), "sint64" | "sfixed64") => "int64",
        (FieldType::Scalar(_), "fixed32") => "uint32",
        (FieldType::Scalar(_), "fixed64") => "uint64",
        _ => enum_name.as_deref().unwrap_or(written),
    };
    Example::new(model, id, go_type.to_owned(), format!("*{go_type}"))
}

/// Shows the C++ getter of the `string` or `bytes` field `id` before and after it returns `absl::string_view`.
fn cpp_getter(model: &Model, id: ElementId, difference: &Difference) -> Option<Example> {
    let old_type = if difference.before == "CORD" { "absl::Cord" } else { "std::string" };
    let parameter = if model.outline[id].field()?.is_repeated() { "int index" } else { "" };
    let getter = format!("{}({parameter})", model.outline[id].name.to_lowercase());
    Example::new(model, id, format!("const {old_type}& {getter}"), format!("absl::string_view {getter}"))
}
