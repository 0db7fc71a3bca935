//! Binary PLY. Coordinates are doubles, and so are scaled columns and 64-bit integers, which PLY lacks.
//! No data is NaN, so integers that may have none are doubles too.

use super::columns::{self, Shared};
use clod_core::format::Manifest;
use clod_core::query::{Batch, Query};
use clod_core::record::Kind;
use clod_core::region::InvalidArgument;

/// The properties of a PLY file.
#[derive(Clone, Debug)]
pub struct PlyPlan {
    columns: Vec<Shared>,
    /// Whether cLoD comes last, which it does only if it is asked for by name.
    has_lod: bool,
    crs: Option<String>,
}

impl PlyPlan {
    /// The plan for the points of a query.
    pub fn new(manifest: &Manifest, query: &Query) -> Result<Self, InvalidArgument> {
        let columns = columns::wanted(manifest, &query.layers(manifest)?, |name| query.wants(name));
        let has_lod = query.columns.is_some() && query.wants("clod");
        // Some readers hold a header line in a fixed buffer, so the short form comes first.
        let crs = manifest.crs.as_ref().and_then(|crs| crs.shortest_definition());
        Ok(Self { columns, has_lod, crs })
    }

    /// The same plan with another definition of the CRS, on one line.
    pub fn with_crs(self, crs: Option<String>) -> Self {
        Self { crs, ..self }
    }

    /// The header. Its length does not depend on the count, so it can be written again at the end.
    pub fn header(&self, points: u64) -> String {
        let padding = " ".repeat(u64::MAX.to_string().len() - points.to_string().len());
        let mut header = format!("ply\nformat binary_little_endian 1.0\ncomment written by{padding} clod\n");
        header.extend(self.crs.iter().map(|crs| format!("comment crs {crs}\n")));
        header +=
            &format!("element vertex {points}\nproperty double x\nproperty double y\nproperty double z\n");
        for shared in &self.columns {
            let name =
                shared.column.name.replace(|letter: char| letter.is_whitespace() || letter.is_control(), "_");
            header += &format!("property {} {name}\n", stored_type(shared).unwrap_or("double"));
        }
        header.extend(self.has_lod.then_some("property double clod\n"));
        header + "end_header\n"
    }

    /// The vertices of a batch.
    pub fn encode(&self, batch: &Batch) -> Vec<u8> {
        let property =
            |shared: &'_ Shared| (stored_type(shared).is_some(), shared.raw(batch), shared.missing(batch));
        let properties: Vec<_> = self.columns.iter().map(property).collect();
        let mut bytes = Vec::new();
        for (index, position) in batch.points.positions.iter().enumerate() {
            bytes.extend(position.map(f64::to_le_bytes).as_flattened());
            for (Shared { column, .. }, (is_stored, raw, missing)) in self.columns.iter().zip(&properties) {
                let raw = raw.map_or(0, |raw| raw[index]);
                match (is_stored, missing.as_ref().is_some_and(|missing| missing[index])) {
                    (true, true) if column.kind == Kind::F32 => bytes.extend(f32::NAN.to_le_bytes()),
                    (_, true) => bytes.extend(f64::NAN.to_le_bytes()),
                    (true, false) => bytes.extend(&raw.to_le_bytes()[..column.kind.size()]),
                    (false, false) => bytes.extend(column.value(raw).to_le_bytes()),
                }
            }
            if self.has_lod {
                bytes.extend(batch.points.lods[index].value(batch.layer().top_level).to_le_bytes());
            }
        }
        bytes
    }
}

/// PLY's name for the type, if the stored numbers can be written as they are.
fn stored_type(shared: &Shared) -> Option<&'static str> {
    let column = &shared.column;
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
    (!column.is_scaled() && (column.kind.is_float() || !shared.has_no_data())).then_some(name)
}
