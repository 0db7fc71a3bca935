//! E57. Each scan is a part, moved by its pose into the file's coordinates.
//!
//! The library checks the checksum of every page that it reads. A scan cannot be entered in the middle, so a
//! file keeps as many cores busy as it has scans.

mod fields;
mod limits;
mod mapping;

use anyhow::Result;
use e57::{E57Reader, PointCloud, Record, RecordDataType, RecordName as Name, RecordValue};

use self::fields::{column_name, constant};
use self::limits::{COLOURS, Limits};
use self::mapping::{CARTESIAN, Content, Mapping};
use super::damage::decoding;
use super::stream::Stream;
use super::table::{COLOUR, Heading, POSITION, RowSink, Rows, Table};
use super::{Blob, SCAN_COLUMN};
use crate::ensure_intact;
use clod_core::crs::Declared;

/// Records that are decoded at a time.
const BATCH: usize = 1024;

struct Scans {
    input: Blob,
    scans: Vec<PointCloud>,
    contents: Vec<Content>,
}

/// Reads the scans of an E57 file as one table.
pub(super) fn table(input: &Blob) -> Result<Table> {
    let reader = open(input)?;
    let (claimed, size) = (reader.header().phys_length, input.size);
    ensure_intact!(claimed <= size, "it is cut short: its header says {claimed} bytes, but it has {size}");
    let mut scans = Scans { input: input.clone(), scans: reader.pointclouds(), contents: Vec::new() };
    fields::name_extensions(&mut scans.scans, reader.xml())?;

    let mut notes = Vec::new();
    let (names, contents): (Vec<_>, Vec<_>) = scans.columns(&mut notes)?.into_iter().unzip();
    let mut headings = Heading::all(POSITION.map(String::from).into_iter().chain(names));
    if contents.iter().all(|content| !matches!(content, Content::Stretched(Name::ColorRed, _))) {
        let full = scans.scans.iter().filter_map(limits::odd_colour_depth).reduce(f64::max);
        let colours = headings.iter_mut().filter(|heading| COLOUR.contains(&&*heading.name));
        colours.for_each(|heading| heading.full = full);
    }
    let stated: Vec<_> = scans.scans.iter().map(limits::intensity).collect();
    let intensity = headings.iter_mut().filter(|heading| heading.is("intensity"));
    intensity.for_each(|heading| heading.limits = limits::union(&stated));

    // Turning a scan makes doubles of its coordinates, but no finer ones. E57 counts in metres.
    let is_position =
        |record: &&Record| CARTESIAN.contains(&record.name) || record.name == Name::SphericalRange;
    let is_double = |record: &Record| matches!(record.data_type, RecordDataType::Double { .. });
    let count = scans.scans.len();
    Ok(Table {
        format: format!("E57, {count} scan{}", if count == 1 { "" } else { "s" }),
        headings,
        noise: if scans.fields().filter(is_position).any(is_double) { 0.0 } else { 1e-6 },
        crs: Declared::in_text(reader.coordinate_metadata().unwrap_or_default()),
        notes,
        rows: Box::new(Scans { contents, ..scans }),
    })
}

fn open(input: &Blob) -> Result<E57Reader<Stream<'_>>> {
    decoding("the E57 file", || E57Reader::new(Stream::new(input, 0..input.size)))
}

impl Scans {
    fn fields(&self) -> impl Iterator<Item = &Record> {
        self.scans.iter().flat_map(|scan| &scan.prototype)
    }

    /// The name and the content of the columns of all scans. Of two with one name the first keeps it, so those of
    /// extensions come last.
    fn columns(&self, notes: &mut Vec<String>) -> Result<Vec<(String, Content)>> {
        let mut columns = Vec::new();
        for Record { name, .. } in self.fields() {
            let column = column_name(name).map(|column| (column, Content::Field(name.clone())));
            columns.extend(column.filter(|column| !columns.contains(column)));
        }
        columns.extend((self.scans.len() > 1).then(|| (SCAN_COLUMN.into(), Content::ScanNumber)));
        for (what, fields, stated) in [
            ("intensity", &[Name::Intensity][..], limits::intensity as fn(&_) -> _),
            ("colour", &COLOURS, limits::colour),
        ] {
            let limits = self.limits(fields, stated)?;
            if !limits::differ(&limits) {
                continue;
            }
            notes.push(format!(
                "its scans differ in their limits of {what}, so each is stretched over 16 bits by its own; \
                 the columns original_… keep the values as they were"
            ));
            for field in fields {
                let Some((name, _)) = columns.iter_mut().find(|it| it.1 == Content::Field(field.clone()))
                else {
                    continue;
                };
                let standard = std::mem::replace(name, format!("original_{name}"));
                columns.push((standard, Content::Stretched(field.clone(), limits.clone())));
            }
        }
        columns.sort_by_key(|(_, content)| matches!(content, Content::Field(Name::Unknown { .. })));
        Ok(columns)
    }

    /// Each scan's limits for some fields. Where only some scans state theirs, the values tell those of the others.
    fn limits(
        &self,
        fields: &[Name],
        stated: fn(&PointCloud) -> Option<Limits>,
    ) -> Result<Vec<Option<Limits>>> {
        let mut all: Vec<_> =
            self.scans.iter().map(|scan| stated(scan).filter(|_| scan.records > 0)).collect();
        if all.iter().all(Option::is_none) {
            return Ok(all);
        }
        let contents: Vec<_> = fields.iter().cloned().map(Content::Field).collect();
        for (index, scan) in self.scans.iter().enumerate() {
            if all[index].is_none() && limits::kind_of(scan, &fields[0]).is_some() {
                let [mut min, mut max] = [f64::INFINITY, f64::NEG_INFINITY];
                self.read_scan(index, &contents, &mut |row| {
                    let numbers = row[3..].iter().filter_map(|value| value.number());
                    numbers.for_each(|number| (min, max) = (min.min(number), max.max(number)));
                    Ok(())
                })?;
                all[index] = (min <= max).then(|| limits::around([min, max]));
            }
        }
        Ok(all)
    }

    fn read_scan(&self, index: usize, contents: &[Content], sink: &mut RowSink) -> Result<()> {
        let (scan, name) = (&self.scans[index], format!("scan {}", index + 1));
        if scan.records == 0 {
            return Ok(());
        }
        ensure_intact!(scan.has_cartesian() || scan.has_spherical(), "{name} has no coordinates");
        ensure_intact!(
            scan.records / 8 <= self.input.size,
            "{name} claims {} points, more than the file can hold",
            scan.records
        );
        let mut mapping = Mapping::new(scan, index, contents);
        let mut pass_on = |record: &Vec<RecordValue>| sink(mapping.row(record));

        // Such records take no bytes, and the library would make them until memory ran out.
        if let Some(record) = scan.prototype.iter().map(constant).collect() {
            return (0..scan.records).try_for_each(|_| pass_on(&record));
        }
        let mut reader = open(&self.input)?;
        let mut records = decoding(&name, || reader.pointcloud_raw(scan))?;
        for _ in (0..scan.records).step_by(BATCH) {
            let batch: Vec<_> = decoding(&name, || records.by_ref().take(BATCH).collect::<e57::Result<_>>())?;
            batch.iter().try_for_each(&mut pass_on)?;
        }
        Ok(())
    }
}

impl Rows for Scans {
    fn parts(&self) -> usize {
        self.scans.len()
    }

    fn read(&self, part: usize, sink: &mut RowSink) -> Result<u64> {
        self.read_scan(part, &self.contents, sink).map(|()| 0)
    }

    fn head(&self) -> Result<Vec<u8>> {
        Ok(open(&self.input)?.xml().into())
    }
}
