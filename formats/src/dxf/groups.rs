//! A DXF is a list of groups, each a code and a value. Code 0 starts a record, such as a layer or an entity.

use anyhow::{Context, Result, bail, ensure};
use glam::DVec3;

const BINARY_START: &[u8] = b"AutoCAD Binary DXF\r\n\x1a\0";
const CUT_SHORT: &str = "it is cut short: it has no EOF";

#[derive(Clone, Copy)]
pub struct Group<'a> {
    pub code: u16,
    /// Empty for a number.
    pub text: &'a [u8],
    /// 0 for a text.
    pub number: f64,
}

/// How the value of a code is stored in a binary file.
enum Kind {
    Text,
    Bytes,
    Float,
    Integer(usize),
}

fn kind_of(code: u16) -> Kind {
    match code {
        10..60 | 110..150 | 210..240 | 460..470 | 1010..1060 => Kind::Float,
        290..300 => Kind::Integer(1),
        60..80 | 170..180 | 270..290 | 370..390 | 400..410 | 1060..1071 => Kind::Integer(2),
        90..100 | 420..430 | 440..460 | 1071 => Kind::Integer(4),
        160..170 => Kind::Integer(8),
        310..320 | 1004 => Kind::Bytes,
        _ => Kind::Text,
    }
}

/// All groups before the one that ends the file.
pub fn read(bytes: &[u8]) -> Result<Vec<Group<'_>>> {
    ensure!(!bytes.starts_with(b"AC10"), "it is a DWG; save it as DXF");
    match bytes.strip_prefix(BINARY_START) {
        Some(rest) => binary(rest).context(CUT_SHORT),
        None => text(bytes.strip_prefix("\u{feff}".as_bytes()).unwrap_or(bytes)),
    }
}

fn is_end(group: &Group) -> bool {
    group.code == 0 && group.text.starts_with(b"EOF")
}

fn text(bytes: &[u8]) -> Result<Vec<Group<'_>>> {
    fn parsed<T: std::str::FromStr>(line: &[u8]) -> Option<T> {
        str::from_utf8(line.trim_ascii()).ok()?.parse().ok()
    }
    let (mut lines, mut groups) = (bytes.split(|&byte| byte == b'\n'), Vec::new());
    loop {
        let (code, value, line) = (lines.next().and_then(parsed), lines.next(), 2 * groups.len() + 1);
        let group = match (code, value) {
            (None, _) if groups.is_empty() => bail!("it is not a DXF"),
            (_, None) => bail!(CUT_SHORT),
            (None, _) => bail!("line {line} is not a group code"),
            (Some(code), Some(text)) if matches!(kind_of(code), Kind::Text | Kind::Bytes) => {
                Group { code, text: text.trim_ascii_end(), number: 0.0 }
            }
            (Some(code), Some(text)) => match parsed(text) {
                Some(number) => Group { code, text: &[], number },
                None if text.trim_ascii().is_empty() => Group { code, text: &[], number: 0.0 },
                None => bail!("line {} is not a number", line + 1),
            },
        };
        if is_end(&group) {
            return Ok(groups);
        }
        groups.push(group);
    }
}

fn binary(mut rest: &[u8]) -> Option<Vec<Group<'_>>> {
    // Up to R12 a code is one byte, unless that is 255.
    let (has_short_codes, mut groups) = (*rest.get(1)? != 0, Vec::new());
    loop {
        let short = if has_short_codes { *rest.split_off_first()? } else { 255 };
        let code = match short {
            255 => u16::from_le_bytes(rest.split_off(..2)?.try_into().ok()?),
            code => code.into(),
        };
        let mut group = Group { code, text: &[], number: 0.0 };
        match kind_of(code) {
            Kind::Float => group.number = f64::from_le_bytes(rest.split_off(..8)?.try_into().ok()?),
            Kind::Integer(width) => {
                let (&top, lower) = rest.split_off(..width)?.split_last()?;
                let append = |high: f64, &byte: &u8| high * 256.0 + f64::from(byte);
                group.number = lower.iter().rev().fold(top.cast_signed().into(), append);
            }
            Kind::Bytes => _ = rest.split_off(..=usize::from(*rest.first()?))?,
            Kind::Text => {
                group.text = rest.split_off(..rest.iter().position(|&byte| byte == 0)?)?;
                rest.split_off_first();
            }
        }
        if is_end(&group) {
            return Some(groups);
        }
        groups.push(group);
    }
}

/// A group of code 0, and those up to the next.
#[derive(Clone, Copy)]
pub struct Record<'a>(pub &'a [Group<'a>]);

impl<'a> Record<'a> {
    pub fn kind(self) -> &'a [u8] {
        self.text(0)
    }

    pub fn all(self, code: u16) -> impl Iterator<Item = &'a Group<'a>> {
        self.0.iter().filter(move |group| group.code == code)
    }

    pub fn text(self, code: u16) -> &'a [u8] {
        self.all(code).next().map_or(&[], |group| group.text)
    }

    pub fn find(self, code: u16) -> Option<f64> {
        self.all(code).next().map(|group| group.number)
    }

    pub fn number(self, code: u16) -> f64 {
        self.find(code).unwrap_or(0.0)
    }

    /// Whether any of some bits is set in its flags.
    pub fn has_flag(self, bits: i64) -> bool {
        self.number(70) as i64 & bits != 0
    }

    /// The point whose x has this code.
    pub fn point(self, code: u16) -> DVec3 {
        DVec3::from([0, 10, 20].map(|axis| self.number(code + axis)))
    }

    pub fn find_point(self, code: u16) -> Option<DVec3> {
        self.find(code).map(|_| self.point(code))
    }

    /// The parts that each start with a code, such as the vertices of a line.
    pub fn parts(self, code: u16) -> impl Iterator<Item = Self> {
        self.0.chunk_by(move |_, next| next.code != code).filter(move |part| part[0].code == code).map(Self)
    }
}
