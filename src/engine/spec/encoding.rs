//! Reads and writes a change spec in protobuf's text, binary and JSON formats.

use std::path::Path;
use std::sync::LazyLock;

use prost::Message;
use prost_reflect::text_format::FormatOptions;
use prost_reflect::{DescriptorPool, DeserializeOptions, DynamicMessage, MessageDescriptor, SerializeOptions, Value};

use super::{ChangeSpec, FORMAT_VERSION, malformed};
use crate::engine::diagnostic::{Code, Diagnostic};
use crate::engine::span::Span;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Encoding {
    Text,
    Binary,
    Json,
}

impl Encoding {
    pub fn of(path: &Path) -> Result<Self, Diagnostic> {
        match path.extension().and_then(|extension| extension.to_str()).map(str::to_ascii_lowercase).as_deref() {
            Some("txtpb" | "textproto") => Ok(Self::Text),
            Some("binpb" | "pb") => Ok(Self::Binary),
            Some("json") => Ok(Self::Json),
            _ => {
                let message = format!("cannot tell the encoding of the spec {} from its name", path.display());
                Err(Diagnostic::error(Code::Usage, message, "end the name in .txtpb, .textproto, .binpb, .pb or .json"))
            }
        }
    }
}

static SCHEMA: LazyLock<MessageDescriptor> = LazyLock::new(|| {
    let pool = DescriptorPool::decode(include_bytes!("schema.generated.binpb").as_slice());
    pool.ok()
        .and_then(|pool| pool.get_message_by_name("protolift.v1.ChangeSpec"))
        .expect("the generated schema holds ChangeSpec")
});

pub fn encode(spec: &ChangeSpec, encoding: Encoding) -> Result<Vec<u8>, Diagnostic> {
    let binary = spec.encode_to_vec();
    let dynamic = || DynamicMessage::decode(SCHEMA.clone(), binary.as_slice()).map_err(malformed);
    let mut text: Vec<u8> = Vec::new();
    match encoding {
        Encoding::Binary => return Ok(binary),
        Encoding::Text => {
            text.extend(b"# proto-file: protolift/v1/change_spec.proto\n# proto-message: protolift.v1.ChangeSpec\n\n");
            let options = FormatOptions::new().pretty(true).print_message_fields_in_index_order(true);
            text.extend(dynamic()?.to_text_format_with_options(&options).bytes());
        }
        Encoding::Json => {
            let options = SerializeOptions::new().use_proto_field_name(true);
            dynamic()?
                .serialize_with_options(&mut serde_json::Serializer::pretty(&mut text), &options)
                .map_err(malformed)?;
        }
    }
    text.push(b'\n');
    Ok(text)
}

/// Parses a change spec, and rejects newer versions and unknown fields. Text and JSON must be UTF-8 without a
/// byte-order mark.
pub fn decode(bytes: &[u8], encoding: Encoding) -> Result<ChangeSpec, Diagnostic> {
    // A newer spec is likely to have fields that this version rejects, so its version is looked for first.
    let version = match encoding {
        Encoding::Binary => ChangeSpec::decode(bytes).ok().and_then(|spec| spec.format_version),
        Encoding::Text | Encoding::Json => written_version(bytes),
    };
    check_version(version)?;
    let text = || str::from_utf8(bytes).map_err(|_| malformed("it is neither UTF-8 nor UTF-16 text"));
    let message = match encoding {
        Encoding::Binary => DynamicMessage::decode(SCHEMA.clone(), bytes).map_err(malformed)?,
        Encoding::Text => DynamicMessage::parse_text_format(SCHEMA.clone(), text()?).map_err(|error| {
            let label = miette::Diagnostic::labels(&error).and_then(|mut labels| labels.next());
            Diagnostic { span: label.map(|it| Span::empty(it.offset())), ..malformed(&error) }
        })?,
        Encoding::Json => {
            let mut reader = serde_json::Deserializer::from_str(text()?);
            let message =
                DynamicMessage::deserialize_with_options(SCHEMA.clone(), &mut reader, &DeserializeOptions::new());
            message.and_then(|message| reader.end().map(|()| message)).map_err(malformed)?
        }
    };
    reject_unknown(&message)?;
    let spec: ChangeSpec = message.transcode_to().map_err(malformed)?;
    check_version(spec.format_version)?;
    Ok(spec)
}

fn check_version(version: Option<u32>) -> Result<(), Diagnostic> {
    let Some(version) = version.filter(|&version| version > FORMAT_VERSION) else { return Ok(()) };
    let message = format!(
        "this change spec has format version {version}, and the newest that this protolift reads is {FORMAT_VERSION}"
    );
    Err(Diagnostic::error(Code::Spec, message, "install a newer protolift"))
}

/// Finds the `format_version` of a text or JSON spec without parsing the spec. The field has to open a line or the JSON
/// object.
fn written_version(bytes: &[u8]) -> Option<u32> {
    String::from_utf8_lossy(bytes).lines().find_map(|line| {
        let line = line.trim_start_matches(['{', '"', ' ', '\t']);
        let rest = line
            .strip_prefix("format_version")
            .or(line.strip_prefix("formatVersion"))?
            .trim_start_matches(['"', ':', ' ']);
        rest[..rest.find(|letter: char| !letter.is_ascii_digit()).unwrap_or(rest.len())].parse().ok()
    })
}

/// Fails if `message`, or any message inside it, has an unknown field. Skipping a field from a newer writer would
/// change what the spec does.
fn reject_unknown(message: &DynamicMessage) -> Result<(), Diagnostic> {
    if let Some(field) = message.unknown_fields().next() {
        let descriptor = prost_reflect::ReflectMessage::descriptor(message);
        let what = if descriptor.name() == "Action" { "action" } else { "field" };
        return Err(malformed(format!("unknown {what} number {} in `{}`", field.number(), descriptor.name())));
    }
    let values = message.fields().flat_map(|(_, value)| value.as_list().unwrap_or(std::slice::from_ref(value)));
    values.filter_map(Value::as_message).try_for_each(reject_unknown)
}
