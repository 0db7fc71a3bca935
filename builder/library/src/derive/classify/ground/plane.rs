//! What the ground around a low says of it.
//!
//! A plane is fitted to the nearest ground lows by least squares. Their weights fall with distance in space, not in
//! plan, so a low at the top of a cliff is judged by the plateau and not by the foot.

use glam::{Mat2, Vec2, Vec3, Vec3Swizzles};

use super::super::grid::Grid;
use super::lows::Lows;

/// How many lows a plane is fitted to.
const NEIGHBOURS: usize = 10;
/// How strongly a plane is drawn to the level. This settles its tilt when the lows lie in a row.
const DAMPING: f32 = 0.05;

/// How far in metres ground may lie from a plane through lows right beside it.
const NOISE: f32 = 0.2;
/// How much further for each metre to those lows, on level ground. Slopes bend more.
const BEND: f32 = 0.15;
/// How many metres further it may lie below. Ditches are common, and nothing but a stray lies under the ground.
const DITCH: f32 = 1.0;

/// The plane through a low's neighbours, without the low itself.
pub struct Plane {
    /// The rise over a metre along x and along y.
    pub slope: Vec2,
    /// The root mean square of the neighbours' heights above it.
    pub roughness: f32,
    /// That of their distances in plan.
    distance: f32,
    /// The low's height above it.
    residual: f32,
}

impl Plane {
    /// `None` if no neighbour is ground.
    pub fn around(lows: &Lows, ground: &Grid<bool>, cell: usize) -> Option<Self> {
        let (mut total, mut sum, mut squares, mut products) = (0.0, Vec3::ZERO, Vec3::ZERO, Vec3::ZERO);
        for way in lows.neighbours(cell, ground).take(NEIGHBOURS) {
            let softened = 1.0 + way.length_squared();
            let weight = (softened * softened).recip();
            total += weight;
            sum += weight * way;
            squares += weight * way * way;
            products += weight * way * way.yzx();
        }
        (total > 0.0).then(|| Self::from_means(sum / total, squares / total, products / total))
    }

    /// From the means of x, y and z; of their squares; and of xy, yz and zx.
    fn from_means(mean: Vec3, squares: Vec3, products: Vec3) -> Self {
        let variance = squares - mean * mean;
        let [xy, yz, zx] = (products - mean * mean.yzx()).to_array();
        let distance = (squares.x + squares.y).sqrt();
        // Two lows can all but touch across the edge of their cells.
        let damping = DAMPING * (distance * distance).max(0.1);
        let spread = Mat2::from_cols_array(&[variance.x + damping, xy, xy, variance.y + damping]);
        let rise = Vec2::new(zx, yz);
        let slope = spread.inverse() * rise;
        let roughness = (variance.z - slope.dot(rise) - damping * slope.length_squared()).max(0.0).sqrt();
        Self { slope, roughness, distance, residual: slope.dot(mean.xy()) - mean.z }
    }

    /// Whether the low continues the ground.
    pub fn fits(&self) -> bool {
        let allowed = NOISE + BEND * self.distance * (1.0 + self.slope.length()) + self.roughness;
        (-allowed - DITCH..allowed).contains(&self.residual)
    }
}
