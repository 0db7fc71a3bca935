//! Rows: how points from sources of any format lie side by side while they are built.
//!
//! A row is a source's record, untouched and padded to the longest record, then the source's id. Converting
//! all records to one layout would cost a pass over every point, to save a look-up for each run of them.
//! In a layer with derived columns, their values come last, where they decide no tie.

use clod_core::format::SourceEntry;
use clod_core::points::{ColourDepth, Points};
use clod_core::record::{Column, Field, Layout};
use clod_core::space::{Fine, Grid, Units};
use serde::{Deserialize, Serialize};

use crate::site::derived_column;
use crate::source::Description;

const ID_BYTES: usize = 4;

/// A layout, and where its fields go in the layer.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Shape {
    pub layout: Layout,
    /// For each field, its column in the layer, or `None` if it is dropped.
    pub columns: Vec<Option<u16>>,
    /// The fields that declare a value as no data, by name, and those raw values. Only for sources being added.
    pub no_data: Vec<(String, u64)>,
}

impl Shape {
    /// Finds or adds a column for each field that is kept. None of them is a derived one.
    pub fn fit(source: &Description, schema: &mut Schema, is_dropped: impl Fn(&str) -> bool) -> Self {
        let layout = &source.layout;
        let mut taken: Vec<_> = schema.derived.iter().map(|(column, _)| Some(*column as u16)).collect();
        for field in &layout.fields {
            let kept = !is_dropped(&field.column.name);
            taken.push(kept.then(|| place_column(&field.column, &mut schema.columns, &taken)));
        }
        let columns = taken.split_off(schema.derived.len());
        Self { layout: layout.clone(), columns, no_data: source.no_data.clone() }
    }

    /// The field of that name, unless it is dropped.
    pub fn kept(&self, name: &str) -> Option<&Field> {
        let mut fields = self.layout.fields.iter().zip(&self.columns);
        fields.find(|(field, column)| field.column.name == name && column.is_some()).map(|(field, _)| field)
    }

    /// The field that holds one of the layer's columns.
    pub fn field(&self, column: usize) -> Option<&Field> {
        let index = self.columns.iter().position(|&it| it == Some(column as u16))?;
        self.layout.fields.get(index)
    }

    /// The raw value that is declared as no data in one of the layer's columns.
    pub fn no_data_in(&self, column: usize) -> Option<u64> {
        self.no_data
            .iter()
            .find(|(name, _)| self.field(column).is_some_and(|it| it.column.name == *name))
            .map(|it| it.1)
    }
}

/// A column that has the name of another but not its type becomes `name_2`, and so on.
fn place_column(wanted: &Column, columns: &mut Vec<Column>, taken: &[Option<u16>]) -> u16 {
    let mut candidate = wanted.clone();
    for suffix in 2.. {
        match columns.iter().position(|column| column.name == candidate.name) {
            Some(index) if columns[index] == candidate && !taken.contains(&Some(index as u16)) => {
                return index as u16;
            }
            Some(_) => candidate.name = format!("{}_{suffix}", wanted.name),
            None => break,
        }
    }
    columns.push(candidate);
    columns.len() as u16 - 1
}

/// What the rows of one source mean.
#[derive(Clone, Copy, Debug, Serialize, Deserialize)]
pub struct Origin {
    pub shape: usize,
    pub grid: Grid,
    pub colour: ColourDepth,
}

/// What the rows of a layer mean.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Schema {
    pub units: Units,
    pub columns: Vec<Column>,
    /// The indices of the columns in which some source declares a no-data value.
    pub with_no_data: Vec<usize>,
    shapes: Vec<Shape>,
    /// By source id.
    origins: Vec<Option<Origin>>,
    /// The index of each derived column, and its place in a row.
    derived: Vec<(usize, Field)>,
    id_at: usize,
    row_length: usize,
}

impl Schema {
    pub fn new(units: Units, columns: Vec<Column>) -> Self {
        Self {
            units,
            columns,
            with_no_data: Vec::new(),
            shapes: Vec::new(),
            origins: Vec::new(),
            derived: Vec::new(),
            id_at: 0,
            row_length: ID_BYTES,
        }
    }

    /// Makes rows carry a column that no source has.
    pub fn add_derived(&mut self, column: usize) {
        self.derived.push((column, Field { column: self.columns[column].clone(), byte: 0, bits: None }));
        self.lay_out();
    }

    pub fn is_derived(&self, column: usize) -> bool {
        self.derived.iter().any(|it| it.0 == column)
    }

    /// Whether every field of a row can be addressed.
    pub fn has_room(&self) -> bool {
        self.derived.is_empty() || self.row_length <= u16::MAX.into()
    }

    fn lay_out(&mut self) {
        self.row_length = self.id_at + ID_BYTES;
        for (_, field) in &mut self.derived {
            field.byte = self.row_length as u16;
            self.row_length += field.column.kind.size();
        }
    }

    /// Where the rows of a source have one of the layer's columns.
    pub fn field(&self, id: u32, column: usize) -> Option<&Field> {
        let derived = self.derived.iter().find(|it| it.0 == column).map(|(_, field)| field);
        derived.or_else(|| self.origin(id).1.field(column))
    }

    pub fn add(&mut self, id: u32, shape: Shape, grid: Grid, colour: ColourDepth) {
        self.id_at = self.id_at.max(shape.layout.length.into());
        self.lay_out();
        let index = self.shapes.iter().position(|known| *known == shape).unwrap_or(self.shapes.len());
        if index == self.shapes.len() {
            self.shapes.push(shape);
        }
        self.origins.resize(self.origins.len().max(id as usize + 1), None);
        self.origins[id as usize] = Some(Origin { shape: index, grid, colour });
    }

    pub fn add_entry(&mut self, entry: &SourceEntry) {
        let shape =
            Shape { layout: entry.layout.clone(), columns: entry.columns.clone(), no_data: Vec::new() };
        self.add(entry.id, shape, entry.grid, entry.colour);
    }

    pub fn set_colour(&mut self, id: u32, colour: ColourDepth) {
        if let Some(origin) = &mut self.origins[id as usize] {
            origin.colour = colour;
        }
    }

    /// Whether a source that is being added declares a no-data value in a column.
    pub fn adds_no_data(&self, column: usize) -> bool {
        self.shapes.iter().any(|shape| shape.no_data_in(column).is_some())
    }

    pub fn row_length(&self) -> usize {
        self.row_length
    }

    pub fn has(&self, id: u32) -> bool {
        matches!(self.origins.get(id as usize), Some(Some(_)))
    }

    pub fn origin(&self, id: u32) -> (&Origin, &Shape) {
        let origin =
            self.origins[id as usize].as_ref().expect("rows are made only for sources of the schema");
        (origin, &self.shapes[origin.shape])
    }

    /// Appends a row for each of a source's records.
    pub fn push_records(&self, rows: &mut Vec<u8>, id: u32, records: &[u8]) {
        let length = usize::from(self.origin(id).1.layout.length);
        let start = rows.len();
        rows.resize(start + records.len() / length * self.row_length, 0);
        for (row, record) in rows[start..].chunks_exact_mut(self.row_length).zip(records.chunks_exact(length))
        {
            copy_row(&mut row[..length], record);
            row[self.id_at..][..ID_BYTES].copy_from_slice(&id.to_le_bytes());
        }
        for (_, field) in &self.derived {
            let (_, unseen) = derived_column(&field.column.name);
            rows[start..].chunks_exact_mut(self.row_length).for_each(|row| field.put(row, unseen as u64));
        }
    }

    /// Appends the rows that some stored points were made from, except those of sources that have gone.
    pub fn push_points(&self, rows: &mut Vec<u8>, points: &Points) {
        for (run, span) in points.spans().filter(|(run, _)| self.has(run.source)) {
            let Shape { layout, columns, .. } = self.origin(run.source).1;
            let start = rows.len();
            rows.resize(start + span.len() * self.row_length, 0);
            let added = &mut rows[start..];
            for (row, &integers) in
                added.chunks_exact_mut(self.row_length).zip(&points.integers[span.clone()])
            {
                layout.put_integers(row, integers);
                row[self.id_at..][..ID_BYTES].copy_from_slice(&run.source.to_le_bytes());
            }
            let stored =
                columns.iter().zip(&layout.fields).filter_map(|(at, it)| Some((usize::from((*at)?), it)));
            for (column, field) in stored.chain(self.derived.iter().map(|(column, field)| (*column, field))) {
                let Some(values) = points.column(column) else { continue };
                for (row, &raw) in added.chunks_exact_mut(self.row_length).zip(&values[span.clone()]) {
                    field.put(row, raw);
                }
            }
        }
    }

    /// Splits rows into runs from one source, each with that source's id.
    pub fn runs<'a>(&self, mut rows: &'a [u8]) -> impl Iterator<Item = (u32, &'a [u8])> + use<'a> {
        let (length, id_at) = (self.row_length, self.id_at);
        let id_of =
            move |row: &[u8]| u32::from_le_bytes(*row[id_at..].first_chunk().unwrap_or(&[0; ID_BYTES]));
        std::iter::from_fn(move || {
            let id = id_of(rows.get(..length)?);
            let count = rows.chunks_exact(length).take_while(|row| id_of(row) == id).count();
            Some((id, rows.split_off(..count * length)?))
        })
    }

    /// Appends the fine position of each row.
    pub fn place(&self, rows: &[u8], places: &mut Vec<Fine>) {
        for (id, run) in self.runs(rows) {
            let (&Origin { grid, .. }, Shape { layout, .. }) = self.origin(id);
            let units = self.units;
            places.extend(
                run.chunks_exact(self.row_length).map(|row| units.fine(grid.world(layout.integers(row)))),
            );
        }
    }
}

/// Copies a row of any length without the call that `copy_from_slice` would make for each.
#[inline(always)]
pub fn copy_row(to: &mut [u8], from: &[u8]) {
    fn both_ends<const N: usize>(to: &mut [u8], from: &[u8]) {
        let last = from.len() - N;
        to[..N].copy_from_slice(&from[..N]);
        to[last..last + N].copy_from_slice(&from[last..]);
    }
    match from.len() {
        16..=32 => both_ends::<16>(to, from),
        33..=64 => both_ends::<32>(to, from),
        _ => to.copy_from_slice(from),
    }
}
