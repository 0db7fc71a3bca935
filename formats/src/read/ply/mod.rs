//! PLY, in text and in binary of either byte order. The vertices are the points; faces are passed over.

mod ascii;
mod binary;
mod header;

use anyhow::Result;

use self::ascii::AsciiRows;
use self::binary::BinaryRows;
use self::header::{Format, Header};
use super::Blob;
use super::damage::damaged;
use super::table::{Heading, Rows, Table};
use crate::ensure_intact;
use clod_core::crs::Declared;

/// Reads the vertices of a PLY file as a table.
pub(super) fn table(input: &Blob) -> Result<Table> {
    let Header { format, elements, crs, size } = Header::parse(&input.read(0..header::MAX_BYTES)?)?;
    let place = elements.iter().position(|element| element.name.eq_ignore_ascii_case("vertex"));
    let place = place.ok_or_else(|| damaged("its PLY header has no vertex element"))?;
    let (before, vertices) = (&elements[..place], &elements[place]);

    let (lists, numbers): (Vec<_>, Vec<_>) = vertices.properties.iter().partition(|it| it.length.is_some());
    ensure_intact!(
        numbers.len() >= 3,
        "its vertices have {} properties, too few for x, y and z",
        numbers.len()
    );
    let notes =
        lists.iter().map(|list| format!("the property {} is left out, as it is a list", list.name)).collect();
    let mut headings = Heading::all(numbers.iter().map(|property| &property.name));

    let (name, rows): (_, Box<dyn Rows>) = match format {
        // Text often has more digits than its declared type, so there the values decide.
        Format::Ascii => {
            let is_last = elements[place + 1..].iter().all(|element| element.count == 0);
            ("PLY text", Box::new(AsciiRows::new(input, size, before, vertices, is_last)?))
        }
        Format::Binary { big_endian } => {
            headings
                .iter_mut()
                .zip(numbers)
                .for_each(|(heading, property)| heading.kind = Some(property.kind));
            ("binary PLY", Box::new(BinaryRows::new(input, big_endian, size, before, vertices)?))
        }
    };
    Ok(Table { format: name.into(), headings, rows, noise: 0.0, crs: Declared::in_text(&crs), notes })
}
