//! Binary PLY. Coordinates are doubles, and so are scaled columns and 64-bit integers, which PLY lacks.

use super::columns::{self, Shared};
use crate::format::Manifest;
use crate::query::{Batch, Query};
use crate::record::{Column, Kind};
use crate::region::Mistake;

/// The properties of a PLY file.
#[derive(Clone, Debug)]
pub struct PlyPlan {
    columns: Vec<Shared>,
    crs: Option<String>,
}

impl PlyPlan {
    /// The plan for the points of a query.
    pub fn new(manifest: &Manifest, query: &Query) -> Result<Self, Mistake> {
        let columns = columns::wanted(manifest, &query.layers(manifest)?, |name| query.wants(name));
        // Some readers hold a header line in a fixed buffer, so the short form comes first.
        let crs = manifest.crs.as_ref().and_then(|crs| crs.shortest_definition());
        Ok(Self { columns, crs: crs.map(|text| text.replace(|letter: char| letter.is_control(), " ")) })
    }

    /// The header. Its length does not depend on the count, so it can be written again at the end.
    pub fn header(&self, points: u64) -> String {
        let padding = " ".repeat(u64::MAX.to_string().len() - points.to_string().len());
        let mut header = format!("ply\nformat binary_little_endian 1.0\ncomment written by{padding} clod\n");
        header.extend(self.crs.iter().map(|crs| format!("comment crs {crs}\n")));
        header +=
            &format!("element vertex {points}\nproperty double x\nproperty double y\nproperty double z\n");
        for Shared { column, .. } in &self.columns {
            let name = column.name.replace(|letter: char| letter.is_whitespace() || letter.is_control(), "_");
            header += &format!("property {} {name}\n", stored_type(column).unwrap_or("double"));
        }
        header + "end_header\n"
    }

    /// The vertices of a batch.
    pub fn encode(&self, batch: &Batch) -> Vec<u8> {
        let property = |shared: &'_ Shared| (stored_type(&shared.column).is_some(), shared.raw(batch));
        let properties: Vec<_> = self.columns.iter().map(property).collect();
        let mut bytes = Vec::new();
        for (index, position) in batch.points.positions.iter().enumerate() {
            bytes.extend(position.map(f64::to_le_bytes).as_flattened());
            for (Shared { column, .. }, (is_stored, raw)) in self.columns.iter().zip(&properties) {
                let raw = raw.map_or(0, |raw| raw[index]);
                match is_stored {
                    true => bytes.extend(&raw.to_le_bytes()[..column.kind.size()]),
                    false => bytes.extend(column.value(raw).to_le_bytes()),
                }
            }
        }
        bytes
    }
}

/// PLY's name for the type, if the stored numbers can be written as they are.
fn stored_type(column: &Column) -> Option<&'static str> {
    let name = match column.kind {
        Kind::U8 => "uchar",
        Kind::I8 => "char",
        Kind::U16 => "ushort",
        Kind::I16 => "short",
        Kind::U32 => "uint",
        Kind::I32 => "int",
        Kind::F32 => "float",
        Kind::F64 => "double",
        Kind::U64 | Kind::I64 => return None,
    };
    (!column.is_scaled()).then_some(name)
}
