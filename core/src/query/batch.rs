//! Some points of an answer.

use std::sync::Arc;

use crate::format::{Layer, Manifest};
use crate::points::{Points, Run};
use crate::region::Sample;

/// Points of one layer, column by column.
#[derive(Clone, Debug)]
pub struct Batch {
    /// The points. Their columns are in the order of [`layer`](Self::layer).
    pub points: Points,
    pub(super) layer: usize,
    pub(super) manifest: Arc<Manifest>,
}

impl Batch {
    /// The layer that the points are in.
    pub fn layer(&self) -> &Layer {
        &self.manifest.layers[self.layer]
    }

    /// The index of that layer in the manifest.
    pub fn layer_index(&self) -> usize {
        self.layer
    }

    /// The values of `x`, `y`, `z`, `clod` or a column, with its scale and offset applied, and NaN for no data.
    /// `None` if the layer lacks the column, or the query did not ask for it.
    pub fn values(&self, name: &str) -> Option<Vec<f64>> {
        let (layer, points) = (self.layer(), &self.points);
        if let Some(axis) = ["x", "y", "z"].iter().position(|axis| *axis == name) {
            return Some(points.positions.iter().map(|position| position[axis]).collect());
        }
        if name == "clod" {
            return Some(points.lods.iter().map(|lod| lod.value(layer.top_level)).collect());
        }
        let index = layer.column_index(name)?;
        self.manifest.no_data(layer, &layer.columns[index]).values(points, layer, index)
    }

    /// For each point, whether it has its source's no-data value in a column. `None` if none is declared.
    pub fn missing(&self, name: &str) -> Option<Vec<bool>> {
        self.sample().missing(name)
    }

    pub(super) fn sample(&self) -> Sample<'_> {
        Sample::in_site(&self.points, self.layer(), &self.manifest)
    }

    /// A batch of the same layer, with no points yet.
    pub fn emptied(&self) -> Self {
        let columns = self.points.columns.iter().map(|values| values.as_ref().map(|_| Vec::new())).collect();
        Self {
            points: Points { columns, ..Points::default() },
            layer: self.layer,
            manifest: self.manifest.clone(),
        }
    }

    /// Appends one point of another batch of the same layer and query.
    pub fn push(&mut self, from: &Self, index: usize) {
        let (to, from) = (&mut self.points, &from.points);
        let Some((run, _)) = from.spans().find(|(_, span)| span.contains(&index)) else { return };
        match to.runs.last_mut() {
            Some(last) if last.source == run.source => last.points += 1,
            _ => to.runs.push(Run { points: 1, ..*run }),
        }
        to.integers.push(from.integers[index]);
        to.positions.push(from.positions[index]);
        to.lods.push(from.lods[index]);
        for (to, from) in to.columns.iter_mut().zip(&from.columns) {
            if let (Some(to), Some(from)) = (to, from) {
                to.push(from[index]);
            }
        }
    }
}
