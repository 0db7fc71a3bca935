//! The header of a PLY file: its encoding, and the elements and properties that follow.

use anyhow::{Result, bail};
use clod_core::record::Kind;

use crate::ensure_intact;
use crate::read::damage::damaged;
use crate::read::encoding::decode;

/// The most bytes in a header.
pub(super) const MAX_BYTES: u64 = 1 << 20;

#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum Format {
    Ascii,
    Binary { big_endian: bool },
}

#[derive(Clone, Debug)]
pub(super) struct Property {
    pub name: String,
    pub kind: Kind,
    /// For a list: the type of its length.
    pub length: Option<Kind>,
}

#[derive(Clone, Debug)]
pub(super) struct Element {
    pub name: String,
    pub count: u64,
    pub properties: Vec<Property>,
}

pub(super) struct Header {
    pub format: Format,
    pub elements: Vec<Element>,
    /// What a comment such as `comment crs EPSG:28992` names.
    pub crs: String,
    pub size: u64,
}

impl Header {
    /// Parses the header with which `bytes` start.
    pub fn parse(bytes: &[u8]) -> Result<Self> {
        let mut header = Self { format: Format::Ascii, elements: Vec::new(), crs: String::new(), size: 0 };
        let mut has_format = false;
        // Binary data can start with either byte, so only the one that ends the first line ends the others.
        let first_end = memchr::memchr2(b'\n', b'\r', bytes).map(|at| &bytes[at..]);
        let line_end = if matches!(first_end, Some([b'\r', b' '..=b'~', ..])) { b'\r' } else { b'\n' };

        for (line, number) in bytes.split_inclusive(|&byte| byte == line_end).zip(1..) {
            header.size += line.len() as u64;
            let text = decode(line);
            let fault = || {
                damaged(format_args!(
                    "line {number} of its PLY header is not understood: {:?}",
                    format!("{:.80}", text.trim())
                ))
            };
            let words: Vec<&str> = text.split_whitespace().collect();
            match words[..] {
                _ if number == 1 => {}
                ["comment" | "obj_info", key, ref crs @ ..]
                    if key.trim_end_matches(':').eq_ignore_ascii_case("crs") =>
                {
                    header.crs = crs.join(" ");
                }
                [] | ["comment" | "obj_info", ..] => {}
                ["format", name, ..] => {
                    header.format = match name {
                        "ascii" => Format::Ascii,
                        "binary_little_endian" => Format::Binary { big_endian: false },
                        "binary_big_endian" => Format::Binary { big_endian: true },
                        _ => return Err(fault()),
                    };
                    has_format = true;
                }
                ["element", name, count] => {
                    let count = count.parse().map_err(|_| fault())?;
                    header.elements.push(Element { name: name.into(), count, properties: Vec::new() });
                }
                ["property", ref rest @ ..] => {
                    let (element, property) =
                        header.elements.last_mut().zip(property(rest)).ok_or_else(fault)?;
                    element.properties.push(property);
                }
                ["end_header"] => {
                    ensure_intact!(has_format, "its PLY header does not say whether it is text or binary");
                    return Ok(header);
                }
                _ if line.last() == Some(&line_end) => return Err(fault()),
                _ => {}
            }
        }
        bail!(damaged(format_args!(
            "its PLY header is cut short, or longer than the limit of {MAX_BYTES} bytes"
        )))
    }
}

fn property(words: &[&str]) -> Option<Property> {
    let (length, kind, name) = match words {
        ["list", length, kind, name @ ..] => {
            (Some(kind_of(length).filter(|kind| !kind.is_float())?), kind, name)
        }
        [kind, name @ ..] => (None, kind, name),
        [] => return None,
    };
    Some(Property {
        name: Some(name.join(" ")).filter(|name| !name.is_empty())?,
        kind: kind_of(kind)?,
        length,
    })
}

fn kind_of(name: &str) -> Option<Kind> {
    Some(match name {
        "char" | "int8" => Kind::I8,
        "uchar" | "uint8" => Kind::U8,
        "short" | "int16" => Kind::I16,
        "ushort" | "uint16" => Kind::U16,
        "int" | "int32" => Kind::I32,
        "uint" | "uint32" => Kind::U32,
        "int64" => Kind::I64,
        "uint64" => Kind::U64,
        "float" | "float32" => Kind::F32,
        "double" | "float64" => Kind::F64,
        _ => return None,
    })
}
