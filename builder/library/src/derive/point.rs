//! A point as steps see it.

use clod_core::format::Layer;
use clod_core::points::{ColourDepth, Points};

/// The raw values of a step's columns, in their order. None has more than three, or more than 32 bits.
pub type Values = [i32; 3];

#[derive(Clone, Copy)]
pub struct Point {
    /// In world coordinates.
    pub position: [f64; 3],
    /// Its place in its slice.
    pub index: u16,
    /// What it has in the step's columns so far.
    pub before: Values,
    /// The colour from its source, and a full channel of that.
    pub colour: [u16; 3],
    pub white: u16,
    /// The class from its source.
    pub class: u8,
    pub is_withheld: bool,
    /// False only if its pulse is known to have had a later return.
    pub is_last: bool,
}

/// The points of a slice or a batch, for a step that writes the columns with these indices.
pub fn points_of(points: &Points, layer: &Layer, columns: &[usize]) -> Vec<Point> {
    let named = |name| layer.column_index(name).and_then(|index| points.column(index));
    let [class, withheld, echo, echoes] =
        ["classification", "withheld", "return_number", "number_of_returns"].map(named);
    let colour = ["red", "green", "blue"].map(named);
    let before = [0, 1, 2].map(|place| points.column(*columns.get(place)?));
    let mut all = Vec::with_capacity(points.len());
    for (run, span) in points.spans() {
        all.extend(span.map(|index| {
            let raw = |values: Option<&[u64]>| values.map_or(0, |values| values[index]);
            Point {
                position: points.positions[index],
                index: index as u16,
                before: before.map(|values| raw(values) as i32),
                colour: colour.map(|values| raw(values) as u16),
                white: if run.colour == ColourDepth::Sixteen { u16::MAX } else { u8::MAX.into() },
                class: raw(class) as u8,
                is_withheld: raw(withheld) != 0,
                is_last: raw(echo) == 0 || raw(echo) >= raw(echoes),
            }
        }));
    }
    all
}
