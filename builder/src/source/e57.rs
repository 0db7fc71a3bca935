//! E57. Each scan is a part, moved by its pose into the file's coordinates.
//!
//! The library checks the checksum of every page that it reads. A scan cannot be entered in the middle, so a
//! file keeps as many cores busy as it has scans.

use anyhow::Result;
use e57::{E57Reader, PointCloud, Record, RecordDataType, RecordName as Name, RecordValue};
use glam::{DAffine3, DQuat, DVec3};

use super::Input;
use super::damage::{decoding, intact};
use super::stream::Stream;
use super::table::{COLOUR, Heading, POSITION, RowSink, Rows, Table, Value};
use crate::crs::Declared;

const CARTESIAN: [Name; 3] = [Name::CartesianX, Name::CartesianY, Name::CartesianZ];
const SPHERICAL: [Name; 3] = [Name::SphericalRange, Name::SphericalAzimuth, Name::SphericalElevation];

/// Holds the number of the scan, from 1, where there are several.
const SCAN_COLUMN: &str = "point_source_id";

/// Records that are decoded at a time.
const BATCH: usize = 1024;

struct Scans {
    input: Input,
    scans: Vec<PointCloud>,
    /// x, y and z, then the columns of all scans.
    names: Vec<String>,
}

/// Reads the scans of an E57 file as one table.
pub(super) fn table(input: &Input) -> Result<Table> {
    let reader = open(input)?;
    let (claimed, size) = (reader.header().phys_length, input.size);
    intact!(claimed <= size, "it is cut short: its header says {claimed} bytes, but it has {size}");
    let scans = reader.pointclouds();
    let records = || scans.iter().flat_map(|scan| &scan.prototype);

    let mut names = POSITION.map(String::from).to_vec();
    for name in records()
        .filter_map(|record| column_name(&record.name))
        .chain((scans.len() > 1).then(|| SCAN_COLUMN.into()))
    {
        if !names.contains(&name) {
            names.push(name);
        }
    }
    let mut headings = Heading::all(&names);
    let full = scans.iter().filter_map(full_colour).reduce(f64::max);
    headings
        .iter_mut()
        .filter(|heading| COLOUR.contains(&&*heading.name))
        .for_each(|heading| heading.full = full);

    // Turning a scan makes doubles of its coordinates, but no finer ones. E57 counts in metres.
    let is_position =
        |record: &&Record| CARTESIAN.contains(&record.name) || record.name == Name::SphericalRange;
    let has_doubles =
        records().filter(is_position).any(|record| matches!(record.data_type, RecordDataType::Double { .. }));
    Ok(Table {
        format: format!("E57, {} scan{}", scans.len(), if scans.len() == 1 { "" } else { "s" }),
        headings,
        noise: if has_doubles { 0.0 } else { 1e-6 },
        crs: Declared::in_text(reader.coordinate_metadata().unwrap_or_default()),
        notes: Vec::new(),
        rows: Box::new(Scans { input: input.clone(), scans, names }),
    })
}

fn open(input: &Input) -> Result<E57Reader<Stream<'_>>> {
    decoding("the E57 file", || E57Reader::new(Stream::new(input, 0..input.size)))
}

/// The column for a field, unless the field is part of the position or says which values are valid.
fn column_name(name: &Name) -> Option<String> {
    Some(String::from(match name {
        Name::Intensity => "intensity",
        Name::ColorRed => "red",
        Name::ColorGreen => "green",
        Name::ColorBlue => "blue",
        Name::RowIndex => "row_index",
        Name::ColumnIndex => "column_index",
        Name::ReturnIndex => "return_number",
        Name::ReturnCount => "number_of_returns",
        Name::TimeStamp => "time_stamp",
        Name::Unknown { namespace, name } => return Some(format!("{namespace}_{name}")),
        _ => return None,
    }))
}

/// The field that, when not 0, says that another has no meaning.
fn invalid_flag(name: &Name) -> Option<Name> {
    match name {
        Name::CartesianX => Some(Name::CartesianInvalidState),
        Name::SphericalRange => Some(Name::SphericalInvalidState),
        Name::Intensity => Some(Name::IsIntensityInvalid),
        Name::ColorRed | Name::ColorGreen | Name::ColorBlue => Some(Name::IsColorInvalid),
        Name::TimeStamp => Some(Name::IsTimeStampInvalid),
        _ => None,
    }
}

/// Full brightness, if colour has 10, 12 or 14 bits. Other limits are often just those of the data.
fn full_colour(scan: &PointCloud) -> Option<f64> {
    let red = scan.prototype.iter().find(|record| record.name == Name::ColorRed)?;
    value(scan.color_limits.as_ref()?.red_max.as_ref()?, &red.data_type)
        .number()
        .filter(|full| [1023.0, 4095.0, 16383.0].contains(full))
}

#[inline]
fn value(raw: &RecordValue, kind: &RecordDataType) -> Value {
    match raw {
        RecordValue::Integer(whole) => Value::Whole(*whole),
        _ => raw.to_f64(kind).map_or(Value::Missing, Value::Real),
    }
}

/// The one value of a field that takes no bits.
fn constant(record: &Record) -> Option<RecordValue> {
    match record.data_type {
        RecordDataType::Integer { min, max } if min == max => Some(RecordValue::Integer(min)),
        RecordDataType::ScaledInteger { min, max, .. } if min == max => Some(RecordValue::ScaledInteger(min)),
        _ => None,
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

/// Where the values of a row are found in the records of one scan.
struct Recipe<'a> {
    fields: &'a [Record],
    is_spherical: bool,
    pose: DAffine3,
    /// A column, its field, and the field that can declare it invalid.
    steps: Vec<(usize, usize, Option<usize>)>,
}

impl<'a> Recipe<'a> {
    fn new(scan: &'a PointCloud, names: &[String]) -> Self {
        let field = |name: &Name| scan.prototype.iter().position(|record| record.name == *name);
        let is_spherical = !scan.has_cartesian();
        let position = if is_spherical { SPHERICAL } else { CARTESIAN };
        let column = |name: &Name| {
            let own = || column_name(name).and_then(|own| names.iter().position(|name| *name == own));
            position.iter().position(|axis| axis == name).or_else(own)
        };
        let steps = scan.prototype.iter().enumerate().filter_map(|(index, Record { name, .. })| {
            Some((column(name)?, index, invalid_flag(name).as_ref().and_then(field)))
        });
        Self { fields: &scan.prototype, is_spherical, pose: pose(scan), steps: steps.collect() }
    }

    #[inline]
    fn fill(&self, record: &[RecordValue], row: &mut [Value]) {
        let is_set = |flag: usize| value(&record[flag], &self.fields[flag].data_type).number() != Some(0.0);
        for &(column, field, flag) in &self.steps {
            row[column] = match (&record[field], &self.fields[field].name) {
                _ if flag.is_some_and(is_set) => Value::Missing,
                // LAS counts returns from 1.
                (RecordValue::Integer(index), Name::ReturnIndex) => Value::Whole(index.saturating_add(1)),
                (raw, _) => value(raw, &self.fields[field].data_type),
            };
        }
        let [first, second, third] = [0, 1, 2].map(|axis| row[axis].number().unwrap_or(f64::NAN));
        let local = match self.is_spherical {
            true => first * DVec3::new(third.cos() * second.cos(), third.cos() * second.sin(), third.sin()),
            false => DVec3::new(first, second, third),
        };
        row[..3].copy_from_slice(&self.pose.transform_point3(local).to_array().map(Value::Real));
    }
}

impl Rows for Scans {
    fn parts(&self) -> usize {
        self.scans.len()
    }

    fn read(&self, part: usize, sink: &mut RowSink) -> Result<u64> {
        let (scan, name) = (&self.scans[part], format!("scan {}", part + 1));
        if scan.records == 0 {
            return Ok(0);
        }
        intact!(scan.has_cartesian() || scan.has_spherical(), "{name} has no coordinates");
        intact!(
            scan.records / 8 <= self.input.size,
            "{name} claims {} points, more than the file can hold",
            scan.records
        );
        let recipe = Recipe::new(scan, &self.names);
        let mut row: Vec<_> = self
            .names
            .iter()
            .map(|name| match name == SCAN_COLUMN {
                true => Value::Whole(part as i64 + 1),
                false => Value::Missing,
            })
            .collect();
        let mut pass_on = |record: &Vec<RecordValue>| {
            recipe.fill(record, &mut row);
            sink(&row)
        };

        // Such records take no bytes, and the library would make them until memory ran out.
        if let Some(record) = scan.prototype.iter().map(constant).collect() {
            return (0..scan.records).try_for_each(|_| pass_on(&record)).map(|()| 0);
        }
        let mut reader = open(&self.input)?;
        let mut records = decoding(&name, || reader.pointcloud_raw(scan))?;
        for _ in (0..scan.records).step_by(BATCH) {
            let batch: Vec<_> = decoding(&name, || records.by_ref().take(BATCH).collect::<e57::Result<_>>())?;
            batch.iter().try_for_each(&mut pass_on)?;
        }
        Ok(0)
    }

    fn head(&self) -> Result<Vec<u8>> {
        Ok(open(&self.input)?.xml().into())
    }
}
