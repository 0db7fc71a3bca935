//! Tells bare earth from what stands on it.
//!
//! The cloud is thinned to the lowest last return of each square metre ([`lows`]). Openings of growing width pick
//! those that are surely ground ([`opening`]), and the ground grows from them ([`growth`]) by local planes
//! ([`plane`]). Each low of the ground then carries a facet, and a point is ground if it lies on a facet beside it.
//!
//! Openings alone shave off crests and terraces, and growth alone cannot tell a wide roof from a field. Facets, unlike
//! one interpolated surface, keep both the top and the foot of a step.

mod growth;
mod lows;
mod opening;
mod plane;
#[cfg(test)]
mod tests;

use clod_core::derived::{GROUND, UNASSIGNED};
use clod_core::space::Rect;
use glam::{Vec2, Vec3};

use self::lows::{Lows, SEARCH};
use self::plane::Plane;
use super::classifier::{Classifier, Echo};
use super::grid::Grid;

/// The default for the largest object: the metres across its narrow side.
pub const LARGEST_OBJECT: f64 = 64.0;
/// The most that the largest object may be. The reach grows with it, and so do time and memory.
pub const MOST_LARGEST_OBJECT: f64 = 250.0;
/// The default for the steepest slope of the ground, in degrees.
pub const STEEPEST_SLOPE: f64 = 55.0;

/// How far in metres a ground point may lie from a level, smooth facet.
const THICKNESS: f32 = 0.2;
/// How far a point may be misplaced in plan, in metres. On a slope, that puts it off in height.
const PLAN_ERROR: f32 = 0.3;

/// The steps to a cell and to those around it, the likeliest to hold a point's facet first.
const BESIDE: [[i32; 2]; 9] = [[0, 0], [-1, 0], [1, 0], [0, -1], [0, 1], [-1, -1], [1, -1], [-1, 1], [1, 1]];

/// Gives each point [`GROUND`] or [`UNASSIGNED`].
pub struct GroundFilter {
    /// That of the widest opening, in cells.
    radius: usize,
    /// The rise of the steepest ground over a cell.
    steepest: f32,
}

impl GroundFilter {
    /// Anything wider than `largest_object` metres may be ground. A rise steeper than `steepest_slope` degrees may
    /// be a wall.
    pub fn new(largest_object: f64, steepest_slope: f64) -> Self {
        let radius = (largest_object.clamp(1.0, MOST_LARGEST_OBJECT) / 2.0).ceil() as usize;
        Self { radius, steepest: steepest_slope.clamp(1.0, 89.0).to_radians().tan() as f32 }
    }
}

/// The ground of one square.
pub struct Facets {
    lows: Lows,
    facets: Grid<Option<Facet>>,
}

/// A piece of the ground, through one low.
#[derive(Clone, Copy)]
struct Facet {
    slope: Vec2,
    thickness: f32,
}

impl Facet {
    fn along(plane: Option<Plane>) -> Self {
        let (slope, roughness) = plane.map_or((Vec2::ZERO, 0.0), |it| (it.slope, it.roughness));
        Self { slope, thickness: THICKNESS + PLAN_ERROR * slope.length() + roughness / 2.0 }
    }

    /// Whether a point lies on it, given the way from that point to its low.
    fn holds(self, way: Vec3) -> bool {
        (self.slope.dot(way.truncate()) - way.z).abs() <= self.thickness
    }
}

impl Classifier for GroundFilter {
    type Sample = Lows;
    type Model = Facets;

    fn side(&self) -> f64 {
        1024.0
    }

    fn reach(&self) -> f64 {
        // Pits and facets take a search each. A point looks one cell aside, and lies anywhere in its own.
        (opening::reach(self.radius) + growth::reach() + 2 * SEARCH + 2) as f64
    }

    fn sample(&self, window: Rect) -> Lows {
        Lows::new(window)
    }

    fn add(&self, lows: &mut Lows, echoes: &[Echo]) {
        echoes.iter().filter(|echo| echo.is_last).for_each(|echo| lows.add(echo.position));
    }

    fn fit(&self, mut lows: Lows) -> Facets {
        lows.drop_pits();
        let ground = growth::ground(&lows, opening::seeds(&lows, self.radius, self.steepest));
        let facets =
            ground.with(|cell| ground[cell].then(|| Facet::along(Plane::around(&lows, &ground, cell))));
        Facets { lows, facets }
    }

    fn class(&self, Facets { lows, facets }: &Facets, echo: Echo) -> u8 {
        let (cell, point) = lows.locate(echo.position);
        let holds =
            |step| facets[facets.beside(cell, step)].is_some_and(|it| it.holds(lows.way(cell, point, step)));
        if echo.is_last && BESIDE.into_iter().any(holds) { GROUND } else { UNASSIGNED }
    }
}
