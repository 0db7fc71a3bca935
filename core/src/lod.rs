//! Continuous level of detail: the number that says how important a point is.
//!
//! A cLoD is a whole *level*, which the builder assigns and a slice stores, plus a fraction that anyone
//! can recompute from the point's position. The fraction is `log4(1 + 3u)` for a uniform `u`, so the
//! number of points up to a cLoD grows as `4^cLoD` within a level as it does between levels.
//! Levels are absolute here, so that a cloud can grow; users see them counted from a layer's top level.

use serde::{Deserialize, Serialize};

use crate::space::{FINE_BITS, Fine};

/// A block is `2^VOXEL_BITS` voxels wide.
pub const VOXEL_BITS: u32 = 7;

/// The level whose voxels are single fine positions.
pub const FINEST_LEVEL: u8 = (FINE_BITS - VOXEL_BITS) as u8;

/// The level of all but one of the points that share a position.
pub const LAST_LEVEL: u8 = FINEST_LEVEL + 1;

const FRACTION_STEPS: f64 = (1u64 << 32) as f64;

/// How points get their levels.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum Sampling {
    /// One point for each voxel of each level, however dense the scan is there.
    #[default]
    Even,
    /// By chance alone, so every level keeps the scan's own variations in density.
    Random,
}

/// A cLoD as an integer that orders points exactly: the absolute level, then 32 bits of `u`.
///
/// ```
/// use clod_core::lod::Lod;
///
/// let lod = Lod::new(25, u32::MAX / 3);
/// assert!((lod.value(23) - 2.5).abs() < 1e-9);
/// assert_eq!(Lod::at_most(lod.value(23), 23), Some(lod));
/// ```
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize)]
#[serde(transparent)]
pub struct Lod(pub u64);

impl Lod {
    /// The least important cLoD there is.
    pub const MAX: Self = Self::new(LAST_LEVEL, u32::MAX);

    /// The cLoD of a level and a fraction `u × 2³²`.
    #[inline]
    pub const fn new(level: u8, fraction: u32) -> Self {
        Self((level as u64) << 32 | fraction as u64)
    }

    /// The absolute level.
    #[inline]
    pub const fn level(self) -> u8 {
        (self.0 >> 32) as u8
    }

    /// `u × 2³²`.
    #[inline]
    pub const fn fraction(self) -> u32 {
        self.0 as u32
    }

    /// The real number that users see, in a layer with that top level.
    #[inline]
    pub fn value(self, top_level: u8) -> f64 {
        let u = f64::from(self.fraction()) / FRACTION_STEPS;
        f64::from(self.level()) - f64::from(top_level) + (1.0 + 3.0 * u).log2() / 2.0
    }

    /// The highest cLoD whose [`value`](Self::value) is at most `value`, if there is one.
    pub fn at_most(value: f64, top_level: u8) -> Option<Self> {
        // Bisection on `value` itself cannot disagree with it by a rounding, as an inverse formula could.
        let (mut fits, mut too_high) = (0, Self::MAX.0 + 1);
        while too_high - fits > 1 {
            let middle = u64::midpoint(fits, too_high);
            *(if Self(middle).value(top_level) <= value { &mut fits } else { &mut too_high }) = middle;
        }
        Some(Self(fits)).filter(|lod| lod.value(top_level) <= value)
    }
}

/// The hash of a position that decides its level: of the points in a voxel, the lowest wins.
#[inline]
pub fn priority([x, y, z]: Fine) -> u64 {
    let sum = x
        .wrapping_mul(0x9E37_79B9_7F4A_7C15)
        .wrapping_add(y.wrapping_mul(0xC2B2_AE3D_27D4_EB4F))
        .wrapping_add(z.wrapping_mul(0x1656_67B1_9E37_79F9));
    let mixed = fold(sum).wrapping_mul(0xD6E8_FEB8_6659_FD93);
    fold(fold(mixed).wrapping_mul(0xD6E8_FEB8_6659_FD93))
}

/// A second hash, of the first: `u × 2³²`, the place of a point within its level.
#[inline]
pub fn fraction(priority: u64) -> u32 {
    (fold(priority).wrapping_mul(0x9E37_79B9_7F4A_7C15) >> 32) as u32
}

#[inline]
fn fold(hash: u64) -> u64 {
    hash ^ hash >> 32
}

/// The ideal distribution of points over continuous levels from 0 to `last_level + 1`
/// (van Oosterom et al., 2022).
///
/// ```
/// use clod_core::lod::Distribution;
///
/// let national_survey = Distribution::for_points(640e9, 10_000.0, 2);
/// assert_eq!(national_survey.last_level, 13);
/// assert_eq!(national_survey.share_below(14.0), 1.0);
/// ```
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Distribution {
    /// The dimensions of what was scanned: 2 for surfaces.
    pub dimensions: u8,
    /// The highest whole level, `L`.
    pub last_level: u8,
}

impl Distribution {
    /// Just enough levels for the last one to hold all points in blocks of `capacity`.
    pub fn for_points(points: f64, capacity: f64, dimensions: u8) -> Self {
        let last_level = ((points / capacity).log2() / f64::from(dimensions)).ceil() as u8;
        Self { dimensions, last_level }
    }

    /// `F(l)`: the share of the points whose level is below `level`.
    pub fn share_below(self, level: f64) -> f64 {
        self.weight(level) / self.weight(f64::from(self.last_level) + 1.0)
    }

    /// `F⁻¹(share)`: the level below which that share of the points lies.
    pub fn level_at(self, share: f64) -> f64 {
        let all = self.weight(f64::from(self.last_level) + 1.0);
        (share * all + 1.0).log2() / f64::from(self.dimensions)
    }

    /// The expected points per unit of area up to `level`, for `points` spread over a square of `extent`.
    pub fn density(self, level: f64, points: f64, extent: f64) -> f64 {
        points / extent.powi(self.dimensions.into()) * self.share_below(level)
    }

    fn weight(self, level: f64) -> f64 {
        (f64::from(self.dimensions) * level).exp2() - 1.0
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn level_counts_are_the_papers() {
        assert_eq!(Distribution::for_points(640e9, 1e4, 2).last_level, 13);
        assert_eq!(Distribution::for_points(1e14, 1e4, 2).last_level, 17);
        assert_eq!(Distribution::for_points(50.0, 1e4, 2).last_level, 0);
    }

    /// The paper's 5 × 5 m example says that it has two dimensions, but its figures are those of one.
    #[test]
    fn densities_are_the_papers() {
        for (dimensions, levels) in [(1, [5.03, 3.16, 1.58]), (2, [6.00, 5.00, 4.00])] {
            let distribution = Distribution { dimensions, last_level: 6 };
            let extent = 25f64.powf(1.0 / f64::from(dimensions));
            for (density, expected) in [100_000.0, 25_000.0, 6_250.0].into_iter().zip(levels) {
                let level = distribution.level_at(density / 400_000.0);
                assert!((level - expected).abs() < 0.005, "{level}");
                assert!((distribution.density(level, 1e7, extent) - density).abs() < 1e-6);
            }
        }
    }

    #[test]
    fn whole_levels_get_the_shares_of_a_discrete_pyramid() {
        let line = Distribution { dimensions: 1, last_level: 3 };
        for (level, fifteenths) in [(0.0, 1.0), (1.0, 2.0), (2.0, 4.0), (3.0, 8.0)] {
            let share = line.share_below(level + 1.0) - line.share_below(level);
            assert!((share - fifteenths / 15.0).abs() < 1e-12);
        }
    }

    #[test]
    fn a_level_and_its_fraction_follow_the_distribution() {
        let surface = Distribution { dimensions: 2, last_level: 5 };
        for step in 0..100 {
            let lod = Lod::new(3, u32::MAX / 100 * step);
            let (start, end) = (surface.share_below(3.0), surface.share_below(4.0));
            let expected = surface.level_at(start + (end - start) * f64::from(step) / 100.0);
            assert!((lod.value(0) - expected).abs() < 1e-6);
        }
    }

    #[test]
    fn at_most_covers_both_ends() {
        assert_eq!(Lod::at_most(f64::INFINITY, 20), Some(Lod::MAX));
        assert_eq!(Lod::at_most(-21.0, 20), None);
        assert_eq!(Lod::at_most(2.0, 20), Some(Lod::new(22, 0)));
    }

    #[test]
    fn on_a_lattice_the_two_hashes_are_uniform_and_independent() {
        let mut table = [[0.0f64; 16]; 16];
        for index in 0..1u64 << 18 {
            let hash = priority([index & 63, index >> 6 & 63, index >> 12].map(|step| step << 20));
            table[(hash >> 60) as usize][(fraction(hash) >> 28) as usize] += 1.0;
        }
        let chi_squared: f64 =
            table.as_flattened().iter().map(|count| (count - 1024.0).powi(2) / 1024.0).sum();
        assert!((190.0..330.0).contains(&chi_squared), "{chi_squared} with 255 degrees of freedom");
    }
}
