//! The Point Cloud Library's PCD, in text, in binary and compressed.
//!
//! VIEWPOINT says where the sensor stood. PCL and PDAL do not move the points by it, and neither does this.

mod ascii;
mod binary;
mod header;
mod lzf;

use anyhow::Result;
use clod_core::record::Kind;

use self::ascii::AsciiRows;
use self::binary::BinaryRows;
use self::header::{Content, Encoding, Field, Header};
use super::Blob;
use super::table::{COLOUR, Heading, Rows, Table, Value};
use clod_core::crs::Declared;

/// Whether a file that starts with this text is PCD.
pub(super) fn starts(text: &str) -> bool {
    let mut keys =
        text.lines().filter_map(|line| line.split_whitespace().next()).filter(|it| !it.starts_with('#'));
    matches!(keys.next(), Some("VERSION" | "FIELDS" | "COLUMNS")) && keys.take(12).any(|key| key == "DATA")
}

/// Reads a PCD file as a table.
pub(super) fn table(input: &Blob) -> Result<Table> {
    let header = Header::parse(&input.read(0..header::MAX_BYTES)?)?;
    let (names, kinds): (Vec<_>, Vec<_>) = header.fields.iter().flat_map(columns).unzip();
    let mut headings = Heading::all(names);
    // Text often has more digits than its declared type, so there the values decide.
    if header.encoding != Encoding::Ascii {
        headings.iter_mut().zip(kinds).for_each(|(heading, kind)| heading.kind = Some(kind));
    }
    let notes =
        header.has_viewpoint.then(|| "its VIEWPOINT is the sensor's, and does not move its points".into());
    let (format, rows): (_, Box<dyn Rows>) = match header.encoding {
        Encoding::Ascii => ("PCD text", Box::new(AsciiRows::new(input, header))),
        Encoding::Binary => ("binary PCD", Box::new(BinaryRows::plain(input, header)?)),
        Encoding::Compressed => ("compressed PCD", Box::new(BinaryRows::compressed(input, header)?)),
    };
    let notes = notes.into_iter().collect();
    Ok(Table { format: format.into(), headings, rows, noise: 0.0, crs: Declared::default(), notes })
}

/// The name and type of each column that a field becomes.
fn columns(field: &Field) -> Vec<(String, Kind)> {
    match (field.content, field.count) {
        (Content::Padding, _) => Vec::new(),
        (Content::Colour { channels }, _) => {
            COLOUR.into_iter().chain(["alpha"]).take(channels).map(|it| (it.into(), Kind::U8)).collect()
        }
        (_, 1) => vec![(field.name.clone(), field.kind)],
        (_, count) => (0..count).map(|index| (format!("{}_{index}", field.name), field.kind)).collect(),
    }
}

/// Red, green, blue and alpha.
#[inline]
fn unpack_colour(packed: Option<u32>) -> [Value; 4] {
    [16, 8, 0, 24].map(|shift| packed.map_or(Value::Missing, |it| Value::Whole((it >> shift & 0xff).into())))
}
