//! Records of plain numbers, as EPT and Potree keep them, and their way to the names and types of LAS.

use anyhow::Result;
use clod_core::crs::Declared;
use clod_core::crs::wkt::squeezed;
use clod_core::record::{Column, Field, Kind, Layout};
use clod_core::space::{Bounds, Grid};
use serde::{Deserialize, Serialize};

use crate::ensure_intact;
use crate::las::{MAX_COLUMNS, Names, PointFormat, standard_kind};
use crate::read::{Description, damaged};

const DEGREES_PER_ANGLE_STEP: f64 = 0.006;

/// How a stored value becomes that of its column.
#[derive(Clone, Copy, Debug, Serialize, Deserialize)]
enum Conversion {
    Same,
    /// Every angle that came from a LAS file goes back as it was.
    DegreesToSteps,
    /// One axis of a normal in two bytes, by Lambert's azimuthal projection.
    Spheremapped(usize),
    /// The same, by folding an octahedron flat.
    Octahedral(usize),
}

impl Conversion {
    #[inline]
    fn apply(self, from: &Field, raw: u64) -> u64 {
        let [u, v] = [raw & 255, raw >> 8].map(|byte| byte as f64 / 127.5 - 1.0);
        let component = match self {
            Self::Same => return raw,
            Self::DegreesToSteps => {
                return (from.column.value(raw) / DEGREES_PER_ANGLE_STEP).round() as i16 as u64;
            }
            Self::Spheremapped(axis) => {
                let rest = (1.0 - u * u - v * v).max(0.0);
                [2.0 * u * rest.sqrt(), 2.0 * v * rest.sqrt(), 2.0 * rest - 1.0][axis]
            }
            Self::Octahedral(axis) => {
                let up = 1.0 - u.abs() - v.abs();
                let [east, north] = [u, v].map(|along| along + up.min(0.0) * along.signum());
                glam::DVec3::new(east, north, up).normalize()[axis]
            }
        };
        (component as f32).to_bits().into()
    }
}

/// The fields of a stored record, in the order of adding.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub struct Packing {
    /// Bytes in a record.
    pub length: u16,
    position: [Option<Field>; 3],
    /// Each with the column that it becomes.
    fields: Vec<(Field, Conversion, Column)>,
}

/// The type that is called, for instance, `uint16` or `double`.
pub fn kind_named(name: &str) -> Option<Kind> {
    use Kind::{F32, F64, I8, I16, I32, I64, U8, U16, U32, U64};
    let names = ["uint8", "int8", "uint16", "int16", "uint32", "int32", "uint64", "int64", "float", "double"];
    Some([U8, I8, U16, I16, U32, I32, U64, I64, F32, F64][names.iter().position(|it| *it == name)?])
}

/// The field of LAS that PDAL or Potree means by a name.
fn standard_name(name: &str) -> Option<String> {
    let name = match &*squeezed(name) {
        "scanchannel" => "scannerchannel".into(),
        "infrared" => "nir".into(),
        "sourceid" => "pointsourceid".into(),
        other => other.to_owned(),
    };
    let mut fields = PointFormat::all().flat_map(PointFormat::fields);
    fields.find(|field| squeezed(&field.column.name) == name).map(|field| field.column.name)
}

impl Packing {
    fn next(&mut self, column: Column) -> Result<Field> {
        ensure_intact!(
            self.fields.len() < MAX_COLUMNS && self.length < u16::MAX / 2,
            "its points have more than {MAX_COLUMNS} fields, which is the limit"
        );
        self.length += column.kind.size() as u16;
        Ok(Field { byte: self.length - column.kind.size() as u16, column, bits: None })
    }

    pub fn add_axis(&mut self, axis: usize, column: Column) -> Result<()> {
        self.position[axis] = Some(self.next(column)?);
        Ok(())
    }

    /// Adds a field. If LAS has one of that name which can hold its values, it becomes that.
    pub fn add(&mut self, column: Column) -> Result<()> {
        let (field, standard) = (self.next(column.clone())?, standard_name(&column.name));
        if ["classflags", "classificationflags"].contains(&&*squeezed(&column.name))
            && column.kind == Kind::U8
        {
            for (bit, name) in (0..).zip(["synthetic", "key_point", "withheld", "overlap"]) {
                self.keep(Field { bits: Some((bit, 1)), ..field.clone() }, Conversion::Same, name);
            }
            return Ok(());
        }
        let name = standard.as_deref().unwrap_or_default();
        match (name, column.kind) {
            ("scan_angle_rank", Kind::F32 | Kind::F64) => {
                self.keep(field, Conversion::DegreesToSteps, "scan_angle")
            }
            _ if column.is_scaled() => self.fields.push((field, Conversion::Same, column)),
            // Potree calls the signed angle unsigned.
            ("scan_angle_rank", Kind::U8) => self.keep(field, Conversion::Same, name),
            (_, Kind::U8) if standard_kind(name) == Some(Kind::U16) => {
                self.keep(field, Conversion::Same, name)
            }
            (_, kind) if standard_kind(name) == Some(kind) => self.keep(field, Conversion::Same, name),
            _ => self.fields.push((field, Conversion::Same, column)),
        }
        Ok(())
    }

    fn keep(&mut self, field: Field, conversion: Conversion, standard: &str) {
        let kind = standard_kind(standard).unwrap_or(field.column.kind);
        self.fields.push((field, conversion, Column::new(standard, kind)));
    }

    /// Adds a normal in two bytes, which becomes `nx`, `ny` and `nz`.
    pub fn add_normal(&mut self, is_octahedral: bool) -> Result<()> {
        let field = self.next(Column::new("", Kind::U16))?;
        for (axis, name) in ["nx", "ny", "nz"].into_iter().enumerate() {
            let conversion = if is_octahedral { Conversion::Octahedral } else { Conversion::Spheremapped };
            self.fields.push((field.clone(), conversion(axis), Column::new(name, Kind::F32)));
        }
        Ok(())
    }

    pub fn axes(&self) -> Result<[&Field; 3]> {
        let [x, y, z] = self.position.each_ref().map(Option::as_ref);
        x.zip(y).zip(z).map(|((x, y), z)| [x, y, z]).ok_or_else(|| damaged("its points have no x, y and z"))
    }

    /// The records that [`unpack`](Self::unpack) makes. They are `wide` if 32 bits do not hold a coordinate.
    pub fn describe(&self, format: &str, grid: Grid, wide: bool) -> Description {
        let (mut names, mut taken) = (Names::default(), Vec::new());
        let columns = self.fields.iter().map(|(.., column)| {
            let is_standard = standard_kind(&column.name) == Some(column.kind) && !column.is_scaled();
            let is_first = is_standard && !taken.contains(&&column.name);
            taken.push(&column.name);
            Column {
                name: if is_first { column.name.clone() } else { names.claim(&column.name) },
                ..column.clone()
            }
        });
        Description {
            format: format.into(),
            layout: Layout::packed(wide, columns),
            no_data: Vec::new(),
            grid,
            points_hint: 0,
            bounds_hint: None,
            standard_time: None,
            crs: Declared::default(),
            notes: Vec::new(),
        }
    }

    /// How many records there are in some bytes.
    pub fn count(&self, bytes: &[u8]) -> Result<u64> {
        let length = usize::from(self.length);
        ensure_intact!(
            bytes.len().is_multiple_of(length),
            "it is cut short: its {} bytes end within a point of {length}",
            bytes.len()
        );
        Ok((bytes.len() / length) as u64)
    }

    /// Stored records in a layout from [`describe`](Self::describe). Coordinates are kept as the integers that they
    /// are, or `moved` from the first grid to the second.
    pub fn unpack(&self, bytes: &[u8], layout: &Layout, moved: Option<[Grid; 2]>) -> Result<Vec<u8>> {
        let (axes, length) = (self.axes()?, usize::from(layout.length));
        let mut records = vec![0; self.count(bytes)? as usize * length];
        for (stored, record) in bytes.chunks_exact(self.length.into()).zip(records.chunks_exact_mut(length)) {
            let raws = axes.map(|axis| axis.get(stored));
            let world = |from: Grid| {
                std::array::from_fn(|at| {
                    axes[at].column.kind.number(raws[at]) * from.scale[at] + from.offset[at]
                })
            };
            layout.put_integers(
                record,
                moved.map_or(raws.map(|raw| raw as i64), |[from, to]| to.integers(world(from))),
            );
            for ((from, conversion, _), to) in self.fields.iter().zip(&layout.fields) {
                to.put(record, conversion.apply(from, from.get(stored)));
            }
        }
        Ok(records)
    }
}

/// A box as `[x0, y0, z0, x1, y1, z1]`.
pub fn bounds_of([x0, y0, z0, x1, y1, z1]: [f64; 6]) -> Bounds {
    Bounds { min: [x0, y0, z0], max: [x1, y1, z1] }
}
