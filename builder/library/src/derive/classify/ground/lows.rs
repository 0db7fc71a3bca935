//! The lowest point of each square metre, which is all that the ground is found from.
//!
//! A low keeps its place within its cell: moved to the middle, it would be off by half a metre on a steep slope.

use clod_core::space::Rect;
use glam::Vec3;

use super::super::grid::{Grid, floor, steps_within};

/// How many cells away a low may be and still be a neighbour.
pub const SEARCH: usize = 8;

/// A neighbour is level with a low if it is less than this many metres higher…
const LEVEL_RISE: f32 = 1.0;
/// …and this many more for each metre between them.
const LEVEL_SLOPE: f32 = 0.1;
/// A low with this many level neighbours is no pit.
const COMPANY: usize = 3;

/// The lows of a window.
pub struct Lows {
    /// Each from its cell's corner, so that no rounding depends on the window. Infinite in an empty cell.
    pub grid: Grid<Vec3>,
    steps: Vec<[i32; 2]>,
}

impl Lows {
    pub fn new(window: Rect) -> Self {
        Self { grid: Grid::new(window, SEARCH, Vec3::INFINITY), steps: steps_within(SEARCH) }
    }

    /// The cell of a point, and its position from that cell's corner.
    pub fn locate(&self, [x, y, z]: [f64; 3]) -> (usize, Vec3) {
        let within = |along: f64| (along - floor(along) as f64) as f32;
        (self.grid.cell_at([x, y]), Vec3::new(within(x), within(y), z as f32))
    }

    /// Ties go by place, so that the order of the points makes no difference.
    pub fn add(&mut self, position: [f64; 3]) {
        let (cell, point) = self.locate(position);
        let low = &mut self.grid[cell];
        if (point.z, point.y, point.x) < (low.z, low.y, low.x) {
            *low = point;
        }
    }

    /// Which cells have a low.
    pub fn filled(&self) -> Grid<bool> {
        self.grid.with(|cell| self.grid[cell].z.is_finite())
    }

    /// The way from a point in a cell to the low a step away.
    pub fn way(&self, cell: usize, point: Vec3, step: [i32; 2]) -> Vec3 {
        self.grid[self.grid.beside(cell, step)] - point + Vec3::new(step[0] as f32, step[1] as f32, 0.0)
    }

    /// The ways from a cell's low to its neighbours among the chosen ones, nearest first.
    pub fn neighbours(&self, cell: usize, chosen: &Grid<bool>) -> impl Iterator<Item = Vec3> {
        let steps = self.steps[1..].iter().filter(move |&&step| chosen[chosen.beside(cell, step)]);
        steps.map(move |&step| self.way(cell, self.grid[cell], step))
    }

    /// Forgets the lows that lie well under nearly all their neighbours. An opening would sink to such strays.
    pub fn drop_pits(&mut self) {
        let filled = self.filled();
        let is_level = |way: &Vec3| way.z < LEVEL_RISE + LEVEL_SLOPE * way.truncate().length();
        let is_pit = |cell| {
            let company = self.neighbours(cell, &filled).filter(is_level).take(COMPANY).count();
            // Where lows are few, a lack of company says nothing.
            company < COMPANY && self.neighbours(cell, &filled).count() > COMPANY * (company + 1)
        };
        let pits: Vec<usize> = filled.all().filter(|&cell| filled[cell] && is_pit(cell)).collect();
        pits.into_iter().for_each(|cell| self.grid[cell] = Vec3::INFINITY);
    }
}
