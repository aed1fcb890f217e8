//! The commands that schemas go through, with what each may change and why it may refuse.

use protolift::Edition;

use crate::support::schemas::Dice;

/// The valid files that have no equivalent, or that protolift does not read, as the manual lists them.
const DOCUMENTED: [&str; 7] = [
    "needs a feature import, which",
    "with the imports that the file would have",
    "once case and the enum's prefix are ignored",
    "the generated Python would fail",
    "no Go code could be generated",
    "written by its full name",
    "both its short and its full name",
];

const GO_ASPECTS: [&str; 2] = ["go api", "go UnmarshalJSON"];

/// The changes of data that a new default can make, with the formats that each one alters.
const DATA_CHANGES: [(&str, &[&str]); 5] = [
    ("presence: \"implicit\" -> \"explicit\"", &["wire", "text", "json"]),
    ("enum_type: \"CLOSED\" -> \"OPEN\"", &["wire", "text", "json"]),
    ("packed: false -> true", &["wire"]),
    ("utf8: \"NONE\" -> \"VERIFY\"", &["wire", "text"]),
    ("go UnmarshalJSON: true -> false", &["json"]),
];

/// Each feature with its values, and the facts that depend on it.
const SETTINGS: [(&str, &[&str], &[&str]); 10] = [
    ("field_presence", &["EXPLICIT", "IMPLICIT", "LEGACY_REQUIRED"], &["presence"]),
    ("enum_type", &["OPEN", "CLOSED"], &["enum_type"]),
    ("repeated_field_encoding", &["PACKED", "EXPANDED"], &["packed"]),
    ("utf8_validation", &["VERIFY", "NONE"], &["utf8"]),
    ("message_encoding", &["DELIMITED", "LENGTH_PREFIXED"], &["delimited"]),
    ("json_format", &["ALLOW", "LEGACY_BEST_EFFORT"], &[]),
    ("string_type", &["VIEW", "CORD", "STRING"], &[]),
    ("api_level", &["API_HYBRID", "API_OPAQUE"], &["go api"]),
    ("legacy_unmarshal_json_enum", &["true", "false"], &["go UnmarshalJSON"]),
    ("cpp.legacy_closed_enum", &["true", "false"], &[]),
];

#[derive(Clone, Default)]
pub struct Step {
    /// What it is counted as.
    pub name: &'static str,
    pub arguments: String,
    /// The aspects of the oracle's facts that it is meant to change, each with the one change allowed, if any.
    pub may_change: Vec<&'static str>,
    /// The generators whose code it has to keep.
    pub generators: &'static [&'static str],
    /// Whether it asks for something that many valid files cannot do.
    pub is_demanding: bool,
    /// Whether it has been run before, so that nothing may change.
    pub is_settled: bool,
    /// Whether every schema that protoc rejects has to be refused.
    pub refuses_invalid: bool,
}

impl Step {
    /// A command that changes nothing for `languages`.
    fn preserving(name: &'static str, command: &str, languages: &str) -> Self {
        Self {
            name,
            arguments: format!("{command} --lang {languages}"),
            may_change: if languages.contains("go") { Vec::new() } else { GO_ASPECTS.into() },
            generators: if languages.contains("cpp,java") { &["cpp", "java"] } else { &[] },
            ..Self::default()
        }
    }

    pub fn upgrade(to: Edition, languages: &str) -> Self {
        Self::preserving("upgrade", &format!("upgrade --to {to}"), languages)
    }

    /// Back to where the schemas came from, which has to be possible.
    pub fn undo(to: Edition, languages: &str) -> Self {
        Self::preserving("downgrade back", &format!("downgrade --to {to}"), languages)
    }

    pub fn downgrade(to: Edition, languages: &str) -> Self {
        let mut step = Self { name: "downgrade", is_demanding: true, ..Self::undo(to, languages) };
        // Before 2024 nothing can be local.
        step.may_change.push("exported: false -> true");
        step
    }

    pub fn janitor(languages: &str) -> Self {
        Self::preserving("janitor", "janitor", languages)
    }

    pub fn set(dice: &mut Dice) -> Self {
        let (feature, values, aspects) = dice.pick(&SETTINGS);
        let (value, pattern) = (dice.pick(values), dice.pick(&["", "", "--match '*.*.*'", "--match '*.*.*.*'"]));
        let flags = "--allow-unsafe-wire --allow-unsafe-text --allow-unsafe-json";
        let arguments = format!("set {feature}={value} {pattern} {flags}");
        Self { name: "set", arguments, may_change: aspects.into(), is_demanding: true, ..Self::default() }
    }

    pub fn tighten(dice: &mut Dice) -> Self {
        let command = format!("visibility tighten {}", dice.pick(&["", "--all", "--strict", "--all --strict"]));
        Self { may_change: vec!["exported"], ..Self::preserving("tighten", &command, "cpp,java,go") }
    }

    /// `command` with `all` in it, under the safety flags for `formats`. Only those formats may change.
    pub fn taking_all(name: &'static str, command: &str, languages: &str, formats: &[&str]) -> Self {
        let flags: String = formats.iter().map(|format| format!(" --allow-unsafe-{format}")).collect();
        let mut step = Self { generators: &[], ..Self::preserving(name, &format!("{command}{flags}"), languages) };
        step.may_change.extend(["go api", "exported: true -> false"]);
        let is_allowed = |(_, needed): &&(&str, &[&str])| needed.iter().all(|format| formats.contains(format));
        step.may_change.extend(DATA_CHANGES.iter().filter(is_allowed).map(|(change, _)| change));
        step
    }

    pub fn again(&self) -> Self {
        Self { name: "second run", is_settled: true, ..self.clone() }
    }

    /// Why the step may refuse a valid file with this error, if it may.
    pub fn excuse(&self, code: &str, message: &str) -> Option<&'static str> {
        let documented = DOCUMENTED.into_iter().find(|phrase| message.contains(phrase));
        match code {
            "no-equivalent" | "would-break" if documented.is_some() => documented,
            "no-equivalent" if self.is_demanding => Some("the target cannot say it"),
            "would-break" if self.is_demanding => Some("protoc would reject the result"),
            _ => None,
        }
    }
}

/// Languages that can be preserved together. Before 2024, Go cannot import the feature files of the others.
pub fn languages(edition: Edition, dice: &mut Dice) -> &'static str {
    if edition >= Edition::E2024 { "cpp,java,go" } else { dice.pick(&["cpp,java", "cpp,java", "go"]) }
}
