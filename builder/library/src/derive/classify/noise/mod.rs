//! Marks stray points under and over a cloud.
//!
//! Points are counted in voxels a metre wide ([`voxels`]). A voxel is firm if a crowd of points lies around it at
//! its height, or if it forms a thin, wide layer with other voxels that have no such crowd: wires do, and so do the
//! few returns from water or from under a canopy. The rest are stray if a gap parts them from the [`envelope`] of
//! the firm voxels nearby.
//!
//! Asking for an empty ball around a point would miss strays that come in groups, and mark the sparse parts of walls
//! and crowns. Here strays cannot vouch for each other, and nothing between the ground and the tree tops is marked.
//! Distances in plan are counted in the local spacing of the points, so one setting serves any density.

mod envelope;
#[cfg(test)]
mod tests;
mod voxels;

use clod_core::derived::{HIGH_NOISE, LOW_NOISE, UNASSIGNED};
use clod_core::space::Rect;

use self::envelope::Envelope;
use self::voxels::{Standing, Voxel, Voxels};
use super::classifier::{Classifier, Echo};
use super::grid::{Grid, floor, steps_within};

/// The default for the least gap that makes a point stray, in metres.
pub const ISOLATION: f64 = 1.5;

/// The levels of voxels in that gap.
const GAP: i32 = 3;
/// How many cells away points count for the density.
const CENSUS: usize = 12;
/// How many cells away a search for neighbours ends.
const SEARCH: usize = 16;
/// How many cells away the envelope is taken from where that search finds nothing firm.
const HORIZON: usize = 48;

/// The fewest points in a crowd or a layer: more than two groups of three strays.
const FEWEST: f32 = 7.0;
/// Their least share of all points over the same area, for strays grow in number with the density.
const LEAST_SHARE: f32 = 0.005;
/// The radius of a crowd, in spacings.
const CROWD_RADIUS: f32 = 7.0;
/// The radius of a layer, in spacings.
const LAYER_RADIUS: f32 = 22.0;
/// How many levels a layer extends up and down.
const LAYER_SPREAD: i32 = 2;

/// How many firm columns make an envelope. More would blur it on a slope.
const WITNESSES: usize = 12;
/// The gap over the envelope, in spacings. A sparse survey may hit a mast or a bare tree just once.
const HEADROOM: f32 = 8.0;
/// The gap in metres that is enough however little is known of the surroundings.
const SURE_GAP: f32 = 16.0;

/// Gives each point [`LOW_NOISE`], [`HIGH_NOISE`] or [`UNASSIGNED`].
pub struct NoiseFilter {
    level_height: f64,
    steps: Vec<[i32; 2]>,
}

impl NoiseFilter {
    /// A stray lies at least `isolation` metres under its surroundings, or twice that over them.
    pub fn new(isolation: f64) -> Self {
        Self { level_height: isolation.max(0.01) / f64::from(GAP), steps: steps_within(SEARCH) }
    }

    /// Clamped, so that the difference of two levels cannot overflow.
    fn level(&self, z: f64) -> i32 {
        floor(z / self.level_height).clamp(-1 << 29, 1 << 29) as i32
    }

    fn levels_in(&self, metres: f32) -> i32 {
        self.level(metres.into())
    }

    /// The steps to the cells within so many spacings, and at least to those that touch the middle one.
    fn disc(&self, spacings: f32, density: f32) -> &[[i32; 2]] {
        let squared = (spacings * spacings / density).max(2.0);
        &self.steps[..self.steps.partition_point(|[x, y]| (x * x + y * y) as f32 <= squared)]
    }

    /// Makes firm each loose voxel that has enough loose points within `radius` spacings and `spread` levels.
    fn firm_up(&self, voxels: &mut Voxels, densities: &Grid<f32>, radius: f32, spread: i32) {
        voxels.judge(|voxels, cell, level| {
            let disc = self.disc(radius, densities[cell]);
            let enough = FEWEST.max(LEAST_SHARE * densities[cell] * disc.len() as f32);
            let around =
                disc.iter().flat_map(|&step| voxels.slab(densities.beside(cell, step), level, spread));
            let mut points = 0.0;
            let completes = |voxel: &Voxel| {
                points += f32::from(voxel.points);
                points >= enough
            };
            let is_firm = around.filter(|it| it.standing == Standing::Loose).any(completes);
            if is_firm { Standing::Firm } else { Standing::Loose }
        });
    }

    /// Marks the loose voxels that lie well outside the envelope of the nearest firm columns.
    fn mark_strays(&self, voxels: &mut Voxels, densities: &Grid<f32>) {
        let columns = Envelope::of_columns(voxels);
        let mut distant = columns.clone();
        distant.spread(HORIZON, Envelope::union);
        let sure = self.levels_in(SURE_GAP).max(2 * GAP);
        voxels.judge(|_, cell, level| {
            let around = self.steps.iter().map(|&step| columns[columns.beside(cell, step)]);
            match around.filter(|it| !it.is_empty()).take(WITNESSES).reduce(Envelope::union) {
                Some(near) => {
                    let headroom = self.levels_in(HEADROOM / densities[cell].sqrt());
                    near.standing(level, GAP, headroom.clamp(2 * GAP, sure))
                }
                None => distant[cell].standing(level, sure, sure),
            }
        });
    }
}

impl Classifier for NoiseFilter {
    type Sample = Voxels;
    type Model = Voxels;

    fn side(&self) -> f64 {
        512.0
    }

    fn reach(&self) -> f64 {
        // Crowds and layers take a search each, which covers the census. A point lies anywhere in its cell.
        (2 * SEARCH + HORIZON + 1) as f64
    }

    fn sample(&self, window: Rect) -> Voxels {
        Voxels::new(window, SEARCH)
    }

    fn add(&self, voxels: &mut Voxels, echoes: &[Echo]) {
        for &Echo { position: [x, y, z], .. } in echoes {
            voxels.add([x, y], self.level(z));
        }
    }

    fn fit(&self, mut voxels: Voxels) -> Voxels {
        let densities = voxels.densities(CENSUS);
        self.firm_up(&mut voxels, &densities, CROWD_RADIUS, GAP);
        self.firm_up(&mut voxels, &densities, LAYER_RADIUS, LAYER_SPREAD);
        self.mark_strays(&mut voxels, &densities);
        voxels
    }

    fn class(&self, voxels: &Voxels, Echo { position: [x, y, z], .. }: Echo) -> u8 {
        match voxels.standing([x, y], self.level(z)) {
            Some(Standing::Low) => LOW_NOISE,
            Some(Standing::High) => HIGH_NOISE,
            _ => UNASSIGNED,
        }
    }
}
