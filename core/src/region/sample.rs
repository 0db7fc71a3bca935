//! What regions are asked about: boxes of the index, and points, whether decoded or still in records.

use std::borrow::Cow;

use crate::derived::lacks_length;
use crate::format::{Layer, Manifest, NoData};
use crate::lod::Lod;
use crate::points::Points;
use crate::record::{Column, Layout};
use crate::space::{Bounds, Units};
use crate::tree::Summary;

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
    site: Option<&'a Manifest>,
}

impl<'a> Extent<'a> {
    /// The box around a subtree.
    pub fn of(summary: &'a Summary, layer: &'a Layer, units: Units) -> Self {
        // Only the first page of the index knows the ranges of a whole layer, and some formats know none.
        let known = Some(summary).filter(|summary| !summary.ranges.is_empty());
        Self { layer, units, bounds: summary.bounds, lods: summary.lods, summary: known, site: None }
    }

    /// A box in which cLoD and the columns may have any value.
    pub fn within(bounds: Bounds, layer: &'a Layer, units: Units) -> Self {
        Self {
            layer,
            units,
            bounds,
            lods: [Lod::new(layer.top_level, 0), Lod::MAX],
            summary: None,
            site: None,
        }
    }

    /// The raw values at the two ends of the layer's column with that index, if they are known.
    pub fn range(&self, column: usize) -> Option<[u64; 2]> {
        self.summary.map(|summary| summary.range(column))
    }

    /// The same box, knowing the no-data values of its layer.
    pub(crate) fn in_site(self, manifest: &'a Manifest) -> Self {
        Self { site: Some(manifest), ..self }
    }

    /// Whether no point of the layer has a value of that name, where otherwise it would count as 0.
    pub(super) fn lacks(&self, name: &str) -> bool {
        self.site.is_some_and(|manifest| lacks_length(manifest, self.layer, name))
    }

    /// The no-data values of one of the layer's columns. Its [range](Self::range) includes them.
    pub fn no_data(&self, column: &Column) -> NoData {
        self.site.map(|manifest| manifest.no_data(self.layer, column)).unwrap_or_default()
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
    Decoded(&'a Points, &'a Layer, Option<&'a Manifest>),
    /// With the raw no-data value of each field that has one.
    Records(&'a [u8], &'a Layout, &'a [(String, u64)]),
}

impl<'a> Sample<'a> {
    /// Points of a layer.
    pub fn of(points: &'a Points, layer: &'a Layer, units: Units) -> Self {
        Self { positions: &points.positions, units, form: Form::Decoded(points, layer, None) }
    }

    /// Points of a layer whose no-data values are known.
    pub(crate) fn in_site(points: &'a Points, layer: &'a Layer, manifest: &'a Manifest) -> Self {
        let form = Form::Decoded(points, layer, Some(manifest));
        Self { positions: &points.positions, units: manifest.units, form }
    }

    pub(super) fn of_records(
        bytes: &'a [u8],
        layout: &'a Layout,
        no_data: &'a [(String, u64)],
        positions: &'a [[f64; 3]],
        units: Units,
    ) -> Self {
        Self { positions, units, form: Form::Records(bytes, layout, no_data) }
    }

    /// The column of that name with its raw values, if these points have it.
    pub fn column(&self, name: &str) -> Option<(&'a Column, Cow<'a, [u64]>)> {
        match self.form {
            Form::Decoded(points, layer, _) => {
                let index = layer.column_index(name)?;
                Some((&layer.columns[index], points.column(index)?.into()))
            }
            Form::Records(bytes, layout, _) => {
                let field = layout.field(name)?;
                let values = bytes.chunks_exact(layout.length.into()).map(|record| field.get(record));
                Some((&field.column, values.collect()))
            }
        }
    }

    /// For each point, whether it has its source's no-data value in a column. `None` if none is declared.
    pub fn missing(&self, name: &str) -> Option<Vec<bool>> {
        match self.form {
            Form::Decoded(points, layer, Some(manifest)) if lacks_length(manifest, layer, name) => {
                Some(vec![true; points.len()])
            }
            Form::Decoded(points, layer, manifest) => {
                let index = layer.column_index(name)?;
                manifest?.no_data(layer, &layer.columns[index]).missing(points, layer, index)
            }
            Form::Records(.., no_data) => {
                let declared = no_data.iter().find(|(field, _)| field == name)?.1;
                let (column, raws) = self.column(name)?;
                Some(raws.iter().map(|&raw| NoData::matches(column.kind, declared, raw)).collect())
            }
        }
    }

    /// The cLoDs and the layer that they count in. Records have neither.
    pub fn lods(&self) -> Option<(&'a [Lod], &'a Layer)> {
        match self.form {
            Form::Decoded(points, layer, _) => Some((&points.lods, layer)),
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
