//! Sorts a buffer of rows into the cells of a grid that suits that buffer.
//!
//! The grid comes from the rows themselves, so no header is trusted and no bounds need be known. Grids of
//! different buffers nest, because all cells are powers of two from one origin.

use std::cmp::Ordering;

use clod_core::cell::Cell;
use clod_core::space::Fine;
use serde::{Deserialize, Serialize};

use crate::building::schema::{Schema, copy_row};

/// The grid has up to `2^GRID_BITS` cells.
const GRID_BITS: u32 = 10;
const CELLS: usize = 1 << GRID_BITS;

/// Cells merge until they hold about this many rows each, so that segments are worth a read of their own.
const ROWS_PER_CELL: usize = 4096;

/// The tight box of some fine positions.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub struct Extent {
    pub min: Fine,
    pub max: Fine,
}

impl Extent {
    pub const EMPTY: Self = Self { min: [u64::MAX; 3], max: [0; 3] };

    pub fn around(places: impl IntoIterator<Item = Fine>) -> Self {
        places.into_iter().fold(Self::EMPTY, |extent, place| extent.union(Self { min: place, max: place }))
    }

    #[inline]
    pub fn union(self, other: Self) -> Self {
        Self {
            min: std::array::from_fn(|axis| self.min[axis].min(other.min[axis])),
            max: std::array::from_fn(|axis| self.max[axis].max(other.max[axis])),
        }
    }

    pub fn size(&self) -> [u64; 3] {
        std::array::from_fn(|axis| self.max[axis].saturating_sub(self.min[axis]))
    }

    /// Whether the box reaches into a cell's square.
    pub fn meets(&self, cell: Cell) -> bool {
        let (first, last) = (Cell::around(self.min, cell.level), Cell::around(self.max, cell.level));
        (first.x..=last.x).contains(&cell.x) && (first.y..=last.y).contains(&cell.y)
    }
}

/// The direction of a cut.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Cut {
    /// Into squares.
    Plan,
    /// Into storeys.
    Height,
}

impl Cut {
    pub fn cell(self, place: Fine, level: u8) -> Cell {
        match self {
            Self::Plan => Cell::around(place, level),
            Self::Height => Cell::cube_around(place, level),
        }
    }

    /// The two axes that the grid spans, and how many bits of a cell's number each has.
    fn axes(self) -> [(usize, u32); 2] {
        match self {
            Self::Plan => [(0, GRID_BITS / 2), (1, GRID_BITS / 2)],
            Self::Height => [(2, GRID_BITS), (2, 0)],
        }
    }
}

/// Partitions buffers, reusing its own.
#[derive(Default)]
pub struct Partitioner {
    places: Vec<Fine>,
    cells: Vec<u16>,
}

impl Partitioner {
    /// Appends `rows` to `out` cell by cell, in their order, and returns each cell's extent and count.
    /// Rows that do not all lie in one cell of `level` never end up as one group.
    pub fn partition(
        &mut self,
        schema: &Schema,
        rows: &[u8],
        cut: Cut,
        level: u8,
        out: &mut Vec<u8>,
    ) -> Vec<(Extent, u32)> {
        self.places.clear();
        schema.place(rows, &mut self.places);
        let Extent { min, max } = Extent::around(self.places.iter().copied());
        let [(across, across_bits), (up, up_bits)] = cut.axes();
        let fits = |shift: &u32| {
            let span = |axis: usize| (max[axis] >> shift).saturating_sub(min[axis] >> shift);
            span(across) >> across_bits == 0 && (up_bits == 0 || span(up) >> up_bits == 0)
        };
        let shift = (0..64).find(fits).unwrap_or(63);

        let mut tallies = vec![(Extent::EMPTY, 0u32); CELLS];
        let up_mask = (1 << up_bits) - 1;
        self.cells.clear();
        self.cells.extend(self.places.iter().map(|&place| {
            let along = |axis: usize| ((place[axis] >> shift) - (min[axis] >> shift)) as usize;
            let cell = (along(across) | (along(up) & up_mask) << across_bits) % CELLS;
            let (extent, count) = &mut tallies[cell];
            *extent = extent.union(Extent { min: place, max: place });
            *count += 1;
            cell as u16
        }));

        let (group_of, groups) = merge_cells(&tallies, cut, shift..=shift.max(Cell::side_bits(level)));
        let length = schema.row_length();
        let mut end = out.len();
        let mut cursors: Vec<usize> = Vec::with_capacity(groups.len());
        for (_, count) in &groups {
            cursors.push(end);
            end += *count as usize * length;
        }
        out.resize(end, 0);
        for (row, &cell) in rows.chunks_exact(length).zip(&self.cells) {
            let cursor = &mut cursors[usize::from(group_of[usize::from(cell) % CELLS])];
            copy_row(&mut out[*cursor..*cursor + length], row);
            *cursor += length;
        }
        groups
    }
}

/// Joins the cells into those of the finest grid, of the given sizes, that is not too thinly filled.
fn merge_cells(
    tallies: &[(Extent, u32)],
    cut: Cut,
    shifts: std::ops::RangeInclusive<u32>,
) -> ([u16; CELLS], Vec<(Extent, u32)>) {
    let filled: Vec<usize> = (0..CELLS).filter(|&cell| tallies[cell].1 > 0).collect();
    let rows: usize = tallies.iter().map(|(_, count)| *count as usize).sum();
    let key = |cell: usize, shift: u32| cut.axes().map(|(axis, _)| tallies[cell].0.min[axis] >> shift);
    let (mut keys, mut chosen) = (Vec::new(), 0);
    for shift in shifts.take(GRID_BITS as usize) {
        keys = filled.iter().map(|&cell| key(cell, shift)).collect();
        keys.sort_unstable_by(curve_order);
        keys.dedup();
        chosen = shift;
        if keys.len() <= (rows / ROWS_PER_CELL).max(1) {
            break;
        }
    }
    let (mut group_of, mut groups) = ([0; CELLS], vec![(Extent::EMPTY, 0); keys.len()]);
    for cell in filled {
        let group = keys.partition_point(|other| curve_order(other, &key(cell, chosen)).is_lt());
        group_of[cell] = group as u16;
        groups[group] = (groups[group].0.union(tallies[cell].0), groups[group].1 + tallies[cell].1);
    }
    (group_of, groups)
}

/// The order of the Morton curve, in which the groups of any larger cell lie side by side.
fn curve_order(a: &[u64; 2], b: &[u64; 2]) -> Ordering {
    let axis = usize::from((a[0] ^ b[0]).leading_zeros() > (a[1] ^ b[1]).leading_zeros());
    a[axis].cmp(&b[axis])
}
