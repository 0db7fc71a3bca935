//! What is counted of a source while it is read.

use std::collections::BTreeMap;

use clod_core::points::ColourDepth;
use clod_core::space::{Bounds, Grid};
use serde::{Deserialize, Serialize};

use super::Ranges;
use crate::building::schema::Shape;

#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Tally {
    pub points: u64,
    pub excluded: u64,
    pub bounds: Bounds,
    pub classes: BTreeMap<u8, u64>,
    pub colour: ColourDepth,
    pub ranges: Ranges,
}

impl Default for Tally {
    fn default() -> Self {
        Self {
            points: 0,
            excluded: 0,
            bounds: Bounds::EMPTY,
            classes: BTreeMap::new(),
            colour: ColourDepth::None,
            ranges: Ranges::default(),
        }
    }
}

impl Tally {
    /// Counts the records that are kept, out of `read`.
    pub fn add(&mut self, records: &[u8], read: u64, shape: &Shape, grid: Grid) {
        let layout = &shape.layout;
        let each = || records.chunks_exact(layout.length.into());
        let points = each().len() as u64;
        self.points += points;
        self.excluded += read - points;
        if points == 0 {
            return;
        }
        self.bounds =
            self.bounds.union(Bounds::of_integers(each().map(|record| layout.integers(record)), grid));

        let mut values = Vec::new();
        if let Some(field) = shape.kept("classification") {
            field.get_all(records, layout.length.into(), &mut values);
            // Four tallies, or a run of one class would wait on one counter.
            let mut counts = [[0u32; 4]; 256];
            values
                .iter()
                .enumerate()
                .for_each(|(index, &class)| counts[usize::from(class as u8)][index % 4] += 1);
            for (class, counts) in (0..=u8::MAX).zip(counts).filter(|(_, counts)| *counts != [0; 4]) {
                *self.classes.entry(class).or_default() += u64::from(counts.iter().sum::<u32>());
            }
        }
        for field in ["red", "green", "blue"].into_iter().filter_map(|name| shape.kept(name)) {
            values.clear();
            field.get_all(records, layout.length.into(), &mut values);
            self.colour = self.colour.max(match values.iter().fold(0, |bits, value| bits | value) {
                0 => ColourDepth::None,
                1..=255 => ColourDepth::Eight,
                _ => ColourDepth::Sixteen,
            });
        }
    }

    pub fn join(&mut self, other: Self) {
        self.points += other.points;
        self.excluded += other.excluded;
        self.bounds = self.bounds.union(other.bounds);
        self.colour = self.colour.max(other.colour);
        self.ranges.join(&other.ranges);
        for (class, count) in other.classes {
            *self.classes.entry(class).or_default() += count;
        }
    }
}
