//! The one way from bytes to points, for queries, the viewer and the builder.

use serde::{Deserialize, Serialize};

use super::Dataset;
use crate::fetch::Part;
use crate::format::{Error, Layer, is_hot};
use crate::lod::Lod;
use crate::points::Points;
use crate::tree::{Cold, Slice};

/// What to fetch of one slice, and what to make of it. It is plain data and needs no tree, so a worker that has the
/// dataset can be sent one with the bytes of its [parts](Self::parts).
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct SliceRead {
    /// The number of points.
    pub points: u32,
    /// Their lowest and highest cLoD.
    pub lods: [Lod; 2],
    /// The part with their positions.
    pub hot: Part,
    /// The indices of the columns to take from that part.
    pub hot_columns: Vec<usize>,
    /// The slice's [node](Slice::node).
    pub node: u128,
    /// Its dataset's [context](Dataset::context).
    pub context: String,
    cold: Vec<(usize, Cold)>,
}

impl SliceRead {
    /// The parts whose bytes are needed: the hot one first.
    pub fn parts(&self) -> impl Iterator<Item = &Part> {
        std::iter::once(&self.hot).chain(self.cold.iter().filter_map(|(_, cold)| cold.stored()))
    }
}

/// Clears the flags of the points that are not wanted.
pub type Sift<'a> = &'a dyn Fn(&Points, &mut [bool]);

impl dyn Dataset {
    /// Plans to read a slice, with the columns that [drawing needs](is_hot) and those whose index is `wanted`.
    pub fn plan_read(&self, layer: &Layer, slice: &Slice, wanted: &dyn Fn(usize) -> bool) -> SliceRead {
        let (mut hot_columns, mut cold) = (Vec::new(), Vec::new());
        for column in (0..layer.columns.len()).filter(|&at| is_hot(&layer.columns[at]) || wanted(at)) {
            match self.cold_column(layer, slice, column) {
                Some(place) => cold.push((column, place)),
                None => hot_columns.push(column),
            }
        }
        let Slice { points, lods, hot, node, .. } = *slice;
        SliceRead { points, lods, hot, hot_columns, node, context: self.context(&hot), cold }
    }

    /// Checks and decodes the bytes of each of a read's [parts](SliceRead::parts). It depends on nothing else.
    pub fn decode(&self, layer: &Layer, read: &SliceRead, bytes: &[&[u8]]) -> Result<Points, Error> {
        self.decode_where(layer, read, bytes, &|_| true, &|_, _| ())
    }

    /// The error for a read that has crashed a decoder.
    pub fn undecodable(&self, read: &SliceRead) -> Error {
        self.malformed(
            &read.hot,
            format!("node {} cannot be decoded", self.node_name(read).unwrap_or_default()),
        )
    }

    /// The same as [`decode`](Self::decode), for the points that `sift` keeps. Of the cold columns it sees those that
    /// are `tested`. The others are decoded only if some point is left.
    pub fn decode_where(
        &self,
        layer: &Layer,
        read: &SliceRead,
        bytes: &[&[u8]],
        tested: &dyn Fn(usize) -> bool,
        sift: Sift,
    ) -> Result<Points, Error> {
        let (count, mut bytes) = (read.points as usize, bytes.iter().copied());
        let hot = bytes.next().unwrap_or_default();
        self.verify(&read.hot, hot).map_err(|error| match self.node_name(read) {
            Some(name) => self.malformed(&read.hot, format!("it is cut short, and lacks node {name}")),
            None => error,
        })?;
        if let Some(points) = self.decode_records(layer, read, hot, tested, sift) {
            return points.map_err(|cause| self.malformed(&read.hot, cause));
        }
        let mut points =
            self.decode_hot(layer, read, hot).map_err(|cause| self.malformed(&read.hot, cause))?;
        if points.len() != count {
            let cause = format!("the index claims {count} points, but there are {}", points.len());
            return Err(self.malformed(&read.hot, cause));
        }

        let decode_cold = |column: usize, cold: &Cold, bytes: &[u8]| match cold {
            Cold::Constant(value) => Ok(vec![*value; count]),
            Cold::Stored(part) => {
                self.verify(part, bytes)?;
                self.decode_cold(column, count, bytes).map_err(|cause| self.malformed(part, cause))
            }
        };
        let mut untested = Vec::new();
        for (column, cold) in &read.cold {
            let bytes = cold.stored().and_then(|_| bytes.next()).unwrap_or_default();
            match tested(*column) {
                true => points.columns[*column] = Some(decode_cold(*column, cold, bytes)?),
                false => untested.push((*column, cold, bytes)),
            }
        }

        let mut keep = vec![true; count];
        sift(&points, &mut keep);
        let keeps_any = keep.contains(&true);
        for (column, cold, bytes) in untested {
            points.columns[column] =
                Some(if keeps_any { decode_cold(column, cold, bytes)? } else { Vec::new() });
        }
        if keep.contains(&false) {
            points.retain(&keep);
        }
        Ok(points)
    }
}
