//! Regions of the space whose dimensions are x, y, z, cLoD and every column.
//!
//! A [`Region`] answers two questions: how a box of the index lies to it, and which of some points it
//! holds. The first lets a query skip what is outside and take what is inside untested. It may say
//! [`Relation::Cut`] when it cannot tell, which costs time but never a point.
//!
//! Edges belong to a region in the sense that people mean. 85000.123 as typed and 85000123 × 0.001 as stored
//! can differ in their last bit, so a point within a few roundings of an edge (some nanometres) is on it.
//!
//! ```
//! use clod_core::record::{Column, Kind, Layout};
//! use clod_core::region::{Filter, Polygon, Polytope};
//! use clod_core::space::{Grid, Units};
//!
//! let filter = Filter::default()
//!     .and(Polygon::parse("POLYGON ((0 0, 10 0, 0 10, 0 0))")?)
//!     .and(Polytope::parse("z + 0.5 * intensity <= 3")?);
//!
//! let layout = Layout::packed(false, [Column::new("intensity", Kind::U16)]);
//! let grid = Grid { scale: [0.1; 3], offset: [0.0; 3] };
//! let mut records = [[0; 14]; 3];
//! for (record, integers) in records.iter_mut().zip([[30, 70, 30], [31, 70, 30], [30, 70, 31]]) {
//!     layout.put_integers(record, integers);
//! }
//! let kept = filter.keeps_records(records.as_flattened(), &layout, &grid, Units::METRES);
//! assert_eq!(kept, [true, false, false]);
//! # Ok::<(), clod_core::region::InvalidArgument>(())
//! ```

mod capsules;
mod edges;
mod expression;
mod geometry;
mod polytope;
mod sample;
mod shapes;
#[cfg(test)]
mod tests;
mod tokens;

use std::fmt::Debug;
use std::sync::Arc;

pub use polytope::Polytope;
pub use sample::{Extent, Sample};
pub use shapes::{Corridor, Layers, Not, Polygon, Spacing};

pub use crate::invalid::{InvalidArgument, nearest_name};
use crate::record::Layout;
use crate::space::{Bounds, Grid, Units};

/// The most by which a stored and a typed form of one decimal differ, relative to the numbers involved.
const ROUNDING: f64 = 2.0 * f64::EPSILON;

/// A coordinate near zero may be the difference of numbers as large as its file's offset, and rounded like them.
const LARGEST_OFFSET_METRES: f64 = 1e7;

const EVERYWHERE: Bounds = Bounds { min: [f64::NEG_INFINITY; 3], max: [f64::INFINITY; 3] };

/// The column and row of a position, in squares of `metres` from the origin. On a border, it goes east or north.
#[inline]
pub fn square_of(position: [f64; 3], metres: f64, units: Units) -> [i64; 2] {
    [0, 1].map(|axis| {
        let along = position[axis] * units.0[axis];
        ((along + ROUNDING * (along.abs() + LARGEST_OFFSET_METRES)) / metres).floor() as i64
    })
}

/// How a box lies to a region.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Relation {
    /// No point of the box is in the region.
    Outside,
    /// Its points must be tested.
    Cut,
    /// Every point of the box is in the region.
    Inside,
}

impl Relation {
    /// The relation, given whether the box is known to be outside or inside.
    pub fn known(outside: bool, inside: bool) -> Self {
        match (outside, inside) {
            (true, _) => Self::Outside,
            (_, true) => Self::Inside,
            _ => Self::Cut,
        }
    }

    fn opposite(self) -> Self {
        Self::known(self == Self::Inside, self == Self::Outside)
    }
}

/// A set of points, described without reference to any site.
pub trait Region: Debug + Send + Sync {
    /// How a box lies to the region. It must never contradict [`sift`](Self::sift).
    fn relate(&self, extent: &Extent) -> Relation;

    /// Clears the flag of each point that is not in the region.
    fn sift(&self, sample: &Sample, keep: &mut [bool]);

    /// Whether `sift` looks at the column of that name.
    fn reads(&self, _column: &str) -> bool {
        false
    }

    /// Refuses a region that names something other than x, y, z and these columns.
    fn check(&self, _columns: &[&str]) -> Result<(), InvalidArgument> {
        Ok(())
    }

    /// A box around the region, give or take a rounding. It may be infinite.
    fn bounds(&self, _units: Units) -> Bounds {
        EVERYWHERE
    }
}

/// The points that lie in all of some regions. The default holds every point.
#[derive(Clone, Debug, Default)]
pub struct Filter(Vec<Arc<dyn Region>>);

impl Filter {
    /// The part of this that is also in `region`.
    #[must_use]
    pub fn and(mut self, region: impl Region + 'static) -> Self {
        self.0.push(Arc::new(region));
        self
    }

    /// Whether no region has been added.
    pub fn is_everything(&self) -> bool {
        self.0.is_empty()
    }

    /// For each of a source's records, whether it passes. Records have no cLoD yet: [`Region::check`] the
    /// filter first, against names that do not include `clod`.
    pub fn keeps_records(&self, records: &[u8], layout: &Layout, grid: &Grid, units: Units) -> Vec<bool> {
        self.keeps_records_with(records, layout, &[], grid, units)
    }

    /// The same for a source that declares no-data values: the names of those fields, and the raw values.
    pub fn keeps_records_with(
        &self,
        records: &[u8],
        layout: &Layout,
        no_data: &[(String, u64)],
        grid: &Grid,
        units: Units,
    ) -> Vec<bool> {
        let position = |record| grid.world(layout.integers(record));
        let positions: Vec<_> = records.chunks_exact(layout.length.into()).map(position).collect();
        let mut keep = vec![true; positions.len()];
        self.sift(&Sample::of_records(records, layout, no_data, &positions, units), &mut keep);
        keep
    }

    /// The regions whose edges may pass through a box: the only ones that its points need be tested against.
    pub(crate) fn cutting(&self, extent: &Extent) -> Self {
        Self(self.0.iter().filter(|region| region.relate(extent) != Relation::Inside).cloned().collect())
    }
}

impl Region for Filter {
    fn relate(&self, extent: &Extent) -> Relation {
        self.0.iter().map(|region| region.relate(extent)).min().unwrap_or(Relation::Inside)
    }

    fn sift(&self, sample: &Sample, keep: &mut [bool]) {
        self.0.iter().for_each(|region| region.sift(sample, keep));
    }

    fn reads(&self, column: &str) -> bool {
        self.0.iter().any(|region| region.reads(column))
    }

    fn check(&self, columns: &[&str]) -> Result<(), InvalidArgument> {
        self.0.iter().try_for_each(|region| region.check(columns))
    }

    fn bounds(&self, units: Units) -> Bounds {
        self.0.iter().fold(EVERYWHERE, |shared, region| shared.intersection(region.bounds(units)))
    }
}
