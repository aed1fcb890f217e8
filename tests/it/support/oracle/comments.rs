//! Reads which comment documents what from a descriptor set. Source info is most of a set, and its
//! comments may be in any encoding, so it is kept from the slower decoder, which wants UTF-8.

use std::collections::BTreeMap;

use prost::Message;
use prost::encoding::{DecodeContext, decode_key, skip_field};

/// The leading and the trailing comment, by the path that source info gives an element.
pub type Comments = BTreeMap<Vec<usize>, [Option<String>; 2]>;

const SOURCE_INFO_FIELD: u32 = 9;

#[derive(Message)]
struct FileSet {
    #[prost(bytes = "vec", repeated, tag = "1")]
    files: Vec<Vec<u8>>,
}

#[derive(Message)]
struct File {
    #[prost(message, required, tag = "9")]
    source_info: SourceInfo,
}

#[derive(Message)]
struct SourceInfo {
    #[prost(message, repeated, tag = "1")]
    locations: Vec<Location>,
}

#[derive(Message)]
struct Location {
    #[prost(uint32, repeated, tag = "1")]
    path: Vec<u32>,
    #[prost(bytes = "vec", optional, tag = "3")]
    leading: Option<Vec<u8>>,
    #[prost(bytes = "vec", optional, tag = "4")]
    trailing: Option<Vec<u8>>,
}

/// Each file's descriptor without its source info, and its comments.
pub fn split(set: &[u8]) -> impl Iterator<Item = (Vec<u8>, Comments)> {
    FileSet::decode(set).unwrap().files.into_iter().map(|file| (without_source_info(&file), comments(&file)))
}

fn comments(file: &[u8]) -> Comments {
    let text = |comment: Option<Vec<u8>>| comment.map(|bytes| String::from_utf8_lossy(&bytes).into_owned());
    let locations = File::decode(file).unwrap().source_info.locations.into_iter();
    let documented = locations.filter(|it| it.leading.is_some() || it.trailing.is_some());
    documented
        .map(|it| (it.path.iter().map(|&step| step as usize).collect(), [it.leading, it.trailing].map(text)))
        .collect()
}

fn without_source_info(mut file: &[u8]) -> Vec<u8> {
    let mut kept: Vec<u8> = Vec::new();
    while !file.is_empty() {
        let start = file;
        let (number, wire_type) = decode_key(&mut file).unwrap();
        skip_field(wire_type, number, &mut file, DecodeContext::default()).unwrap();
        if number != SOURCE_INFO_FIELD {
            kept.extend_from_slice(&start[..start.len() - file.len()]);
        }
    }
    kept
}
