//! What regions are asked about: boxes of the index, and points, whether decoded or still in records.

use std::borrow::Cow;

use crate::format::{Layer, Summary};
use crate::lod::Lod;
use crate::points::Points;
use crate::record::{Column, Layout};
use crate::space::{Bounds, Units};

/// A box in all dimensions, around some points of a layer.
#[derive(Clone, Copy, Debug)]
pub struct Extent<'a> {
    /// The layer.
    pub layer: &'a Layer,
    /// Metres in a unit of x, y and z.
    pub units: Units,
    /// The range of x, y and z.
    pub bounds: Bounds,
    /// The range of cLoD.
    pub lods: [Lod; 2],
    summary: Option<&'a Summary>,
}

impl<'a> Extent<'a> {
    /// The box around a subtree.
    pub fn of(summary: &'a Summary, layer: &'a Layer, units: Units) -> Self {
        // Only the first page of the index knows the ranges of a whole layer.
        let known = Some(summary).filter(|summary| !summary.ranges.is_empty());
        Self { layer, units, bounds: summary.bounds, lods: summary.lods, summary: known }
    }

    /// A box in which cLoD and the columns may have any value.
    pub fn within(bounds: Bounds, layer: &'a Layer, units: Units) -> Self {
        Self { layer, units, bounds, lods: [Lod::new(layer.top_level, 0), Lod::MAX], summary: None }
    }

    /// The raw values at the two ends of the layer's column with that index, if they are known.
    pub fn range(&self, column: usize) -> Option<[u64; 2]> {
        self.summary.map(|summary| summary.range(column))
    }
}

/// Some points to be tested.
#[derive(Clone, Copy, Debug)]
pub struct Sample<'a> {
    /// World coordinates.
    pub positions: &'a [[f64; 3]],
    /// Metres in a unit of x, y and z.
    pub units: Units,
    form: Form<'a>,
}

#[derive(Clone, Copy, Debug)]
enum Form<'a> {
    Decoded(&'a Points, &'a Layer),
    Records(&'a [u8], &'a Layout),
}

impl<'a> Sample<'a> {
    /// Points of a layer.
    pub fn of(points: &'a Points, layer: &'a Layer, units: Units) -> Self {
        Self { positions: &points.positions, units, form: Form::Decoded(points, layer) }
    }

    pub(super) fn of_records(
        bytes: &'a [u8],
        layout: &'a Layout,
        positions: &'a [[f64; 3]],
        units: Units,
    ) -> Self {
        Self { positions, units, form: Form::Records(bytes, layout) }
    }

    /// The column of that name with its raw values, if these points have it.
    pub fn column(&self, name: &str) -> Option<(&'a Column, Cow<'a, [u64]>)> {
        match self.form {
            Form::Decoded(points, layer) => {
                let index = layer.column_index(name)?;
                Some((&layer.columns[index], points.column(index)?.into()))
            }
            Form::Records(bytes, layout) => {
                let field = layout.field(name)?;
                let values = bytes.chunks_exact(layout.length.into()).map(|record| field.get(record));
                Some((&field.column, values.collect()))
            }
        }
    }

    /// The cLoDs and the layer that they count in. Records have neither.
    pub fn lods(&self) -> Option<(&'a [Lod], &'a Layer)> {
        match self.form {
            Form::Decoded(points, layer) => Some((&points.lods, layer)),
            Form::Records(..) => None,
        }
    }

    /// Clears the flag of each point whose position fails a test. Points that are out already are not tested.
    pub fn sift_positions(&self, keep: &mut [bool], passes: impl Fn([f64; 3]) -> bool) {
        for (keep, &position) in keep.iter_mut().zip(self.positions) {
            *keep = *keep && passes(position);
        }
    }
}
