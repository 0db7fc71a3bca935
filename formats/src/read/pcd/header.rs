//! The header of a PCD file: its fields, its count of points and its encoding.

use std::collections::HashMap;

use crate::las::MAX_COLUMNS;
use anyhow::{Result, ensure};
use clod_core::record::Kind;

use crate::ensure_intact;
use crate::read::damage::damaged;
use crate::read::encoding::decode;

/// The most bytes in a header.
pub(super) const MAX_BYTES: u64 = 1 << 20;

#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum Encoding {
    Ascii,
    Binary,
    Compressed,
}

#[derive(Clone, Debug)]
pub(super) struct Field {
    pub name: String,
    pub kind: Kind,
    /// The values that each point has in it.
    pub count: usize,
    pub content: Content,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum Content {
    Numbers,
    /// Bytes that only align the fields after them.
    Padding,
    /// Blue, green, red and perhaps alpha in four bytes, whatever type those are given.
    Colour {
        channels: usize,
    },
}

impl Field {
    fn new(name: &str, kind: Kind, count: usize) -> Self {
        let content = match (&*name.to_lowercase(), kind.size(), count) {
            ("_", ..) => Content::Padding,
            ("rgb", 4, 1) => Content::Colour { channels: 3 },
            ("rgba", 4, 1) => Content::Colour { channels: 4 },
            _ => Content::Numbers,
        };
        Self { name: name.into(), kind, count, content }
    }

    pub fn bytes(&self) -> u64 {
        (self.kind.size() * self.count) as u64
    }
}

#[derive(Clone, Debug)]
pub(super) struct Header {
    pub fields: Vec<Field>,
    pub points: u64,
    pub encoding: Encoding,
    /// Whether the sensor stood anywhere but at the origin, or was turned.
    pub has_viewpoint: bool,
    pub size: u64,
}

impl Header {
    /// Parses the header with which `bytes` start.
    pub fn parse(bytes: &[u8]) -> Result<Self> {
        let (mut entries, mut size) = (Entries::default(), 0);
        for line in bytes.split_inclusive(|&byte| byte == b'\n') {
            size += line.len() as u64;
            let text = decode(line);
            let mut words = text.split_whitespace().map(String::from);
            let key = words.next().unwrap_or_default();
            entries.0.insert(key.clone(), words.collect());
            if key == "DATA" {
                return entries.header(size);
            }
        }
        Err(damaged(format_args!("its PCD header has no DATA line within {MAX_BYTES} bytes, the limit")))
    }
}

/// The words of each line of a header, by the first.
#[derive(Default)]
struct Entries(HashMap<String, Vec<String>>);

impl Entries {
    fn header(&self, size: u64) -> Result<Header> {
        let encoding = match self.0["DATA"].first().map(|word| word.to_lowercase()).as_deref() {
            Some("ascii") => Encoding::Ascii,
            Some("binary") => Encoding::Binary,
            Some("binary_compressed") => Encoding::Compressed,
            _ => return Err(self.fault("DATA")),
        };
        let (width, height) = (self.number("WIDTH")?, self.number("HEIGHT")?.unwrap_or(1));
        let cells = width.map(|width| width.saturating_mul(height.max(1)));
        let points = self.number("POINTS")?.or(cells).ok_or_else(|| self.fault("POINTS"))?;
        let cells = cells.filter(|&cells| cells > 0).unwrap_or(points);
        ensure_intact!(
            cells == points,
            "its PCD header says {points} points, but its WIDTH and HEIGHT make {cells}"
        );

        const AT_ORIGIN: [f64; 7] = [0.0, 0.0, 0.0, 1.0, 0.0, 0.0, 0.0];
        let is_moved =
            |words: &Vec<String>| !words.iter().map(|word| word.parse().ok()).eq(AT_ORIGIN.map(Some));
        let has_viewpoint = self.0.get("VIEWPOINT").is_some_and(is_moved);
        Ok(Header { fields: self.fields()?, points, encoding, has_viewpoint, size })
    }

    /// Old files say COLUMNS, and leave out what is usual: one float in each.
    fn fields(&self) -> Result<Vec<Field>> {
        let names = self.0.get("FIELDS").or(self.0.get("COLUMNS")).ok_or_else(|| self.fault("FIELDS"))?;
        let each = |key: &str, usual: &str| match self.0.get(key) {
            None => Ok(vec![usual.to_owned(); names.len()]),
            Some(words) if words.len() == names.len() => Ok(words.clone()),
            Some(_) => Err(self.fault(key)),
        };
        let (types, sizes, counts) = (each("TYPE", "F")?, each("SIZE", "4")?, each("COUNT", "1")?);
        let field = |(index, name): (usize, &String)| {
            let (letter, size) = (&types[index], &sizes[index]);
            let unknown =
                || damaged(format_args!("its field {name:.80} has TYPE {letter:.8} and SIZE {size:.8}"));
            let count = counts[index].parse::<u16>().map_err(|_| self.fault("COUNT"))?;
            Ok(Field::new(name, kind_of(letter, size).ok_or_else(unknown)?, count.into()))
        };
        let fields: Vec<Field> = names.iter().enumerate().map(field).collect::<Result<_>>()?;
        let values: usize = fields.iter().map(|field| field.count.max(1)).sum();
        ensure!(values <= MAX_COLUMNS, "it has {values} columns; the limit is {MAX_COLUMNS}");
        Ok(fields)
    }

    fn number(&self, key: &str) -> Result<Option<u64>> {
        let parse = |words: &Vec<String>| words.first().and_then(|word| word.parse().ok());
        self.0.get(key).map(|words| parse(words).ok_or_else(|| self.fault(key))).transpose()
    }

    fn fault(&self, key: &str) -> anyhow::Error {
        match self.0.get(key) {
            Some(words) => {
                damaged(format_args!("its PCD header is not understood at {key} {:.80}", words.join(" ")))
            }
            None => damaged(format_args!("its PCD header has no {key} line")),
        }
    }
}

fn kind_of(letter: &str, size: &str) -> Option<Kind> {
    Some(match (letter, size) {
        ("I", "1") => Kind::I8,
        ("I", "2") => Kind::I16,
        ("I", "4") => Kind::I32,
        ("I", "8") => Kind::I64,
        ("U", "1") => Kind::U8,
        ("U", "2") => Kind::U16,
        ("U", "4") => Kind::U32,
        ("U", "8") => Kind::U64,
        ("F", "4") => Kind::F32,
        ("F", "8") => Kind::F64,
        _ => return None,
    })
}
