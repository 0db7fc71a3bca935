//! The points that one block is made from, in memory.

use clod_core::space::Fine;

use super::morton;
use crate::building::schema::{Schema, copy_row};

/// The level of a point that has beaten all that it has met. A coarser block will rank it again.
pub const UNBEATEN: u8 = 0;

/// Rows, each with its fine position and level.
#[derive(Default)]
pub struct Candidates {
    pub rows: Vec<u8>,
    pub places: Vec<Fine>,
    pub levels: Vec<u8>,
    row_length: usize,
}

impl Candidates {
    /// Rows that have yet to be ranked.
    pub fn new(rows: Vec<u8>, schema: &Schema) -> Self {
        let mut places = Vec::with_capacity(rows.len() / schema.row_length());
        schema.place(&rows, &mut places);
        Self { rows, levels: vec![UNBEATEN; places.len()], places, row_length: schema.row_length() }
    }

    pub fn join(parts: Vec<Self>, schema: &Schema) -> Self {
        Self {
            rows: parts.iter().map(|part| &part.rows[..]).collect::<Vec<_>>().concat(),
            places: parts.iter().map(|part| &part.places[..]).collect::<Vec<_>>().concat(),
            levels: parts.iter().map(|part| &part.levels[..]).collect::<Vec<_>>().concat(),
            row_length: schema.row_length(),
        }
    }

    #[inline]
    pub fn row(&self, point: u32) -> &[u8] {
        &self.rows[point as usize * self.row_length..][..self.row_length]
    }

    pub fn select(&self, points: &[u32]) -> Self {
        let mut rows = vec![0; points.len() * self.row_length];
        for (row, &point) in rows.chunks_exact_mut(self.row_length).zip(points) {
            copy_row(row, self.row(point));
        }
        let places = points.iter().map(|&point| self.places[point as usize]).collect();
        let levels = points.iter().map(|&point| self.levels[point as usize]).collect();
        Self { rows, places, levels, row_length: self.row_length }
    }

    /// The points by source, then as they were scanned, which is the order that compresses best.
    /// Where time does not tell, they follow the Morton curve. Only the points decide, not their present order.
    pub fn scan_order(&self, schema: &Schema) -> Vec<u32> {
        let mut keys: Vec<u128> = Vec::with_capacity(self.places.len());
        for (id, rows) in schema.runs(&self.rows) {
            let layout = &schema.origin(id).1.layout;
            let [times, echoes] = ["gps_time", "return_number"].map(|name| {
                let mut values = Vec::new();
                layout.field(name).inspect(|field| field.get_all(rows, self.row_length, &mut values));
                values.resize(rows.len() / self.row_length, 0);
                values
            });
            let first = keys.len() as u32;
            keys.extend(times.iter().zip(&echoes).enumerate().map(|(index, (&time, &echo))| {
                u128::from(id) << 100
                    | u128::from(time) << 36
                    | u128::from(echo & 15) << 32
                    | u128::from(first + index as u32)
            }));
        }
        // Rows arrive in a few long runs of rising time, which the stable sort finds and merges.
        keys.sort();
        let mut order: Vec<u32> = keys.iter().map(|&key| key as u32).collect();
        let mut start = 0;
        for tied in keys.chunk_by(|a, b| a >> 32 == b >> 32) {
            if tied.len() > 1 {
                morton::sort(&mut order[start..start + tied.len()], &self.places, 0, &|point| {
                    self.row(point)
                });
            }
            start += tied.len();
        }
        order
    }
}

/// The points that pass a test and those that fail, in order, without a branch for each.
pub fn split_by(mut points: Vec<u32>, test: impl Fn(u32) -> bool) -> (Vec<u32>, Vec<u32>) {
    let (mut failing, mut passed) = (vec![0; points.len()], 0);
    for index in 0..points.len() {
        let point = points[index];
        (points[passed], failing[index - passed]) = (point, point);
        passed += usize::from(test(point));
    }
    failing.truncate(points.len() - passed);
    points.truncate(passed);
    (points, failing)
}
