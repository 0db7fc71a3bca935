//! The three spaces that a point lives in.
//!
//! A source stores *integers*. Its [`Grid`] turns them into *world* coordinates, in the units of the
//! site's CRS. [`Units`] turns those into *fine* positions: whole steps of 2⁻²⁰ m from a fixed origin.
//! Hashes, voxels and cells use fine positions only, so they depend neither on the bounds of the data nor
//! on the file that a point came in.

mod rect;

use serde::{Deserialize, Serialize};

pub use self::rect::Rect;

/// Bits in each coordinate of a [`Fine`] position.
pub const FINE_BITS: u32 = 52;

/// Fine steps in a metre.
pub const FINE_PER_METRE: f64 = (1u64 << 20) as f64;

/// World coordinates must stay within this many metres of the origin of their CRS.
pub const REACH_METRES: f64 = (1u64 << (FINE_BITS - 1)) as f64 / FINE_PER_METRE;

/// A position on the fine grid. The origin of the CRS lies at 2⁵¹ on each axis.
pub type Fine = [u64; 3];

/// How a source's integers become world coordinates.
///
/// ```
/// let grid = clod_core::space::Grid { scale: [0.25; 3], offset: [100.0, 200.0, 0.0] };
/// assert_eq!(grid.world([4, -4, 2]), [101.0, 199.0, 0.5]);
/// ```
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub struct Grid {
    /// The size of one integer step on each axis.
    pub scale: [f64; 3],
    /// The world coordinates of integer zero.
    pub offset: [f64; 3],
}

impl Grid {
    /// `integer × scale + offset`, rounded as every LAS reader rounds it.
    #[inline]
    pub fn world(&self, integers: [i64; 3]) -> [f64; 3] {
        std::array::from_fn(|axis| integers[axis] as f64 * self.scale[axis] + self.offset[axis])
    }

    /// The grid that gives the same integers the opposite z, as heights for depths.
    pub fn upturned(mut self) -> Self {
        (self.scale[2], self.offset[2]) = (-self.scale[2], 0.0 - self.offset[2]);
        self
    }

    /// The integers nearest to a world position.
    #[inline]
    pub fn integers(&self, world: [f64; 3]) -> [i64; 3] {
        std::array::from_fn(|axis| ((world[axis] - self.offset[axis]) / self.scale[axis]).round() as i64)
    }
}

/// The length in metres of one world unit on each axis.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
#[serde(transparent)]
pub struct Units(pub [f64; 3]);

impl Units {
    /// Metres on every axis.
    pub const METRES: Self = Self([1.0; 3]);

    /// A world position or offset, in metres.
    #[inline]
    pub fn metres(&self, world: [f64; 3]) -> [f64; 3] {
        std::array::from_fn(|axis| world[axis] * self.0[axis])
    }

    /// The fine position of a world position. Positions beyond [`REACH_METRES`] land on the rim.
    #[inline]
    pub fn fine(&self, world: [f64; 3]) -> Fine {
        const ORIGIN: f64 = (1u64 << (FINE_BITS - 1)) as f64;
        const RIM: f64 = ((1u64 << FINE_BITS) - 1) as f64;
        // Adding 2⁵² rounds to a whole number and leaves it in the mantissa: no conversion, so it vectorises.
        const WHOLE: f64 = (1u64 << FINE_BITS) as f64;
        std::array::from_fn(|axis| {
            let steps = world[axis] * (self.0[axis] * FINE_PER_METRE) + ORIGIN;
            let steps = if steps > 0.0 { steps } else { 0.0 };
            let steps = if steps < RIM { steps } else { RIM };
            (steps + WHOLE).to_bits() - WHOLE.to_bits()
        })
    }
}

/// A box in world coordinates, edges included.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub struct Bounds {
    /// The lowest x, y and z.
    pub min: [f64; 3],
    /// The highest x, y and z.
    pub max: [f64; 3],
}

impl Bounds {
    /// The box around nothing: joining it to another changes nothing.
    pub const EMPTY: Self = Self { min: [f64::INFINITY; 3], max: [f64::NEG_INFINITY; 3] };

    /// The smallest box around some positions.
    pub fn around(positions: impl IntoIterator<Item = [f64; 3]>) -> Self {
        positions.into_iter().fold(Self::EMPTY, |bounds, at| bounds.union(Self { min: at, max: at }))
    }

    /// The smallest box around one or more points of a grid.
    pub fn of_integers(points: impl IntoIterator<Item = [i64; 3]>, grid: Grid) -> Self {
        let (mut min, mut max) = ([i64::MAX; 3], [i64::MIN; 3]);
        for point in points {
            min = std::array::from_fn(|axis| min[axis].min(point[axis]));
            max = std::array::from_fn(|axis| max[axis].max(point[axis]));
        }
        Self::around([grid.world(min), grid.world(max)])
    }

    /// The box with the opposite z.
    pub fn upturned(mut self) -> Self {
        (self.min[2], self.max[2]) = (0.0 - self.max[2], 0.0 - self.min[2]);
        self
    }

    /// The smallest box around both.
    #[inline]
    #[must_use]
    pub fn union(self, other: Self) -> Self {
        Self {
            min: std::array::from_fn(|axis| self.min[axis].min(other.min[axis])),
            max: std::array::from_fn(|axis| self.max[axis].max(other.max[axis])),
        }
    }

    /// What the two boxes share, which may be empty.
    #[must_use]
    pub fn intersection(self, other: Self) -> Self {
        Self {
            min: std::array::from_fn(|axis| self.min[axis].max(other.min[axis])),
            max: std::array::from_fn(|axis| self.max[axis].min(other.max[axis])),
        }
    }

    /// The box with a margin on both ends of each axis.
    #[must_use]
    pub fn grown(self, margins: [f64; 3]) -> Self {
        Self {
            min: std::array::from_fn(|axis| self.min[axis] - margins[axis]),
            max: std::array::from_fn(|axis| self.max[axis] + margins[axis]),
        }
    }

    /// Whether the box holds no position at all.
    pub fn is_empty(&self) -> bool {
        !(0..3).all(|axis| self.min[axis] <= self.max[axis])
    }

    /// Whether a position lies in the box or on its edge.
    pub fn contains(&self, position: [f64; 3]) -> bool {
        (0..3).all(|axis| (self.min[axis]..=self.max[axis]).contains(&position[axis]))
    }

    /// Whether the two boxes share a position.
    pub fn meets(&self, other: &Self) -> bool {
        (0..3).all(|axis| self.min[axis] <= other.max[axis] && other.min[axis] <= self.max[axis])
    }

    /// The middle of the box.
    pub fn centre(&self) -> [f64; 3] {
        std::array::from_fn(|axis| self.min[axis].midpoint(self.max[axis]))
    }

    /// The eight corners, with x changing fastest.
    pub fn corners(&self) -> [[f64; 3]; 8] {
        std::array::from_fn(|index| std::array::from_fn(|axis| [self.min, self.max][index >> axis & 1][axis]))
    }

    /// The lengths of the sides.
    pub fn size(&self) -> [f64; 3] {
        std::array::from_fn(|axis| self.max[axis] - self.min[axis])
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn fine_positions_count_from_the_middle_and_stop_at_the_rim() {
        let middle = 1u64 << 51;
        assert_eq!(Units::METRES.fine([0.0, 1.0, -0.5]), [middle, middle + (1 << 20), middle - (1 << 19)]);
        assert_eq!(Units([0.5; 3]).fine([2.0; 3]), Units::METRES.fine([1.0; 3]));
        assert_eq!(Units::METRES.fine([-1e30, 1e30, f64::NAN]), [0, (1 << 52) - 1, 0]);
    }
}
