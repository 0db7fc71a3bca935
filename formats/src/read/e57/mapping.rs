//! From a record of one scan to a row of the file's table.

use e57::{PointCloud, Record, RecordDataType, RecordName as Name, RecordValue};
use glam::{DAffine3, DMat3, DQuat, DVec3};

use super::fields::{invalid_flag, normal_axis, value};
use super::limits::Limits;
use crate::read::table::Value;

pub(super) const CARTESIAN: [Name; 3] = [Name::CartesianX, Name::CartesianY, Name::CartesianZ];
const SPHERICAL: [Name; 3] = [Name::SphericalRange, Name::SphericalAzimuth, Name::SphericalElevation];

/// What a column after x, y and z holds.
#[derive(Clone, PartialEq)]
pub(super) enum Content {
    Field(Name),
    /// A field over 16 bits, with the limits of each scan.
    Stretched(Name, Vec<Option<Limits>>),
    ScanNumber,
}

/// How one value is got from a record.
struct Step {
    column: usize,
    field: usize,
    /// The field that can declare it invalid.
    flag: Option<usize>,
    limits: Option<Limits>,
}

pub(super) struct Mapping<'a> {
    fields: &'a [Record],
    is_spherical: bool,
    pose: DAffine3,
    steps: Vec<Step>,
    /// The columns of a normal that has to be turned, and whether it has single precision.
    normal: Option<([usize; 3], bool)>,
    /// The row, in which what the scan lacks stays as it is.
    row: Vec<Value>,
}

impl<'a> Mapping<'a> {
    /// The mapping for the scan with this index.
    pub fn new(scan: &'a PointCloud, index: usize, contents: &[Content]) -> Self {
        let field = |name: &Name| scan.prototype.iter().position(|record| record.name == *name);
        let step = |column, name: &Name, limits| {
            Some(Step {
                column,
                field: field(name)?,
                flag: invalid_flag(name).as_ref().and_then(field),
                limits,
            })
        };
        let is_spherical = !scan.has_cartesian();
        let position = if is_spherical { SPHERICAL } else { CARTESIAN };
        let mut steps: Vec<_> = (0..3).filter_map(|axis| step(axis, &position[axis], None)).collect();
        let mut row = vec![Value::Missing; 3 + contents.len()];
        for (column, content) in (3..).zip(contents) {
            match content {
                Content::Field(name) => steps.extend(step(column, name, None)),
                Content::Stretched(name, limits) => steps.extend(step(column, name, limits[index])),
                Content::ScanNumber => row[column] = Value::Whole(index as i64 + 1),
            }
        }
        let (fields, pose) = (&scan.prototype, pose(scan));
        let component = |axis| steps.iter().find(|step| normal_axis(&fields[step.field].name) == Some(axis));
        let normal = match [0, 1, 2].map(component) {
            [Some(x), Some(y), Some(z)] if pose.matrix3 != DMat3::IDENTITY => Some((
                [x.column, y.column, z.column],
                matches!(fields[x.field].data_type, RecordDataType::Single { .. }),
            )),
            _ => None,
        };
        Self { fields, is_spherical, pose, steps, normal, row }
    }

    #[inline]
    pub fn row(&mut self, record: &[RecordValue]) -> &[Value] {
        let Self { fields, row, .. } = self;
        let is_set = |flag: usize| value(&record[flag], &fields[flag].data_type).number() != Some(0.0);
        for &Step { column, field, flag, limits } in &self.steps {
            row[column] = match (&record[field], &fields[field].name) {
                _ if flag.is_some_and(is_set) => Value::Missing,
                // LAS counts returns from 1.
                (RecordValue::Integer(index), Name::ReturnIndex) => Value::Whole(index.saturating_add(1)),
                (raw, _) => value(raw, &fields[field].data_type),
            };
            if let Some(([low, high], number)) = limits.zip(row[column].number()) {
                row[column] = Value::Whole((((number - low) / (high - low) * 65535.0).round() as u16).into());
            }
        }
        let vector = |row: &[Value], columns: [usize; 3]| {
            DVec3::from_array(columns.map(|column| row[column].number().unwrap_or(f64::NAN)))
        };
        if let Some((columns, is_single)) = self.normal {
            let turned = self.pose.transform_vector3(vector(row, columns));
            let turned = if is_single { turned.as_vec3().as_dvec3() } else { turned };
            columns
                .into_iter()
                .zip(turned.to_array())
                .for_each(|(column, part)| row[column] = Value::Real(part));
        }
        let mut local = vector(row, [0, 1, 2]);
        if self.is_spherical {
            let [range, azimuth, elevation] = local.to_array();
            local = range
                * DVec3::new(
                    elevation.cos() * azimuth.cos(),
                    elevation.cos() * azimuth.sin(),
                    elevation.sin(),
                );
        }
        row[..3].copy_from_slice(&self.pose.transform_point3(local).to_array().map(Value::Real));
        row
    }
}

fn pose(scan: &PointCloud) -> DAffine3 {
    scan.transform.as_ref().map_or(
        DAffine3::IDENTITY,
        |e57::Transform { rotation: turn, translation: shift }| {
            let turn = DQuat::from_xyzw(turn.x, turn.y, turn.z, turn.w);
            let turn = if turn.length() > 0.0 { turn.normalize() } else { DQuat::IDENTITY };
            DAffine3::from_rotation_translation(turn, DVec3::new(shift.x, shift.y, shift.z))
        },
    )
}
