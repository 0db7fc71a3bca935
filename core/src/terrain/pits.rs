//! Tells a pit, where a pulse slipped through a crown, from a real gap.
//!
//! A point is in the open if some disc around it holds nothing far above it. Otherwise it is raised to the top of the
//! lowest such disc. This is a morphological closing, so a wall stays where it is, and a gap that the disc fits in
//! stays whole. A disc counts only if enough points show it to be low, or else a larger one is tried, which suits it
//! to the scan's density. The spike-free TIN of Khosravipour et al. has the same aim, but inserts points from the top
//! down, so a triangle may depend on points at any distance and tiles would not agree.

use std::f32::consts::TAU;
use std::sync::LazyLock;

use glam::Vec2;

use super::highest::Highest;
use super::plane::{Vertex, xy};
use crate::region::square_of;
use crate::space::{Rect, Units};

/// Metres. Shallower dents are the shape of a crown or a roof.
const LEAST_DEPTH: f64 = 2.0;

/// The radii of the discs in metres. The last counts however few points it holds.
const RADII: [f64; 4] = [0.75, 1.05, 1.45, 2.0];

/// Metres. A gap this wide is never closed.
pub(super) const WIDEST_PIT: f64 = 2.0 * RADII[RADII.len() - 1];

/// If half of the returns come from under a crown, so many in a row do once in a thousand times.
const ENOUGH_CELLS: usize = 10;

/// Metres. Only the highest point of a cell is looked at, so a dense scan or a wall costs no more.
const CELL: f64 = 0.25;

/// Cells are sorted by bands of so many rows, and then by column, so a search takes a few runs of them.
const BAND: i64 = 4;

/// The centres of the discs of radius 1 that are tried around a point.
static CENTRES: LazyLock<Vec<Vec2>> = LazyLock::new(|| {
    let ring = |(count, radius): (u8, f32)| {
        (0..count).map(move |step| radius * Vec2::from_angle(TAU * f32::from(step) / f32::from(count)))
    };
    [(1, 0.0), (8, 0.5), (16, 0.99)].into_iter().flat_map(ring).collect()
});

type Cell = [i64; 3];

/// The points around an area, on their way to a [`Cover`].
pub(super) struct Gathering {
    area: Rect,
    units: Units,
    cells: Highest<Cell>,
}

impl Gathering {
    pub fn new(area: Rect, units: Units) -> Self {
        Self { area, units, cells: Highest::default() }
    }

    /// Where the points lie that must be added: in every cell that a disc can reach.
    pub fn window(&self) -> Rect {
        self.area.grown(xy(self.units.0).map(|unit| (WIDEST_PIT + 2.0 * CELL) / unit))
    }

    #[inline]
    pub fn add(&mut self, point: Vertex) {
        let [column, row] = square_of(point, CELL, self.units);
        self.cells.add([row.div_euclid(BAND), column, row], point);
    }

    pub fn finish(self) -> Cover {
        Cover { area: self.area, units: self.units, cells: self.cells.finish(), near: Vec::new() }
    }
}

/// What lies over the points of an area.
pub(super) struct Cover {
    pub area: Rect,
    units: Units,
    cells: Vec<(Cell, Vertex)>,
    /// The way in metres to each neighbour of the last point, and its z.
    near: Vec<(Vec2, f64)>,
}

impl Cover {
    /// The z of a point of the area, or of the rim if it lies in a pit.
    pub fn top(&mut self, point: Vertex) -> f64 {
        let mut rim = f64::INFINITY;
        for radius in RADII {
            self.look_around(point, 2.0 * radius);
            let (is_last, radius, mut is_in_doubt) = (2.0 * radius == WIDEST_PIT, radius as f32, false);
            for &centre in CENTRES.iter() {
                let (mut highest, mut count) = (point[2], 0);
                for &(way, z) in &self.near {
                    let is_inside = way.distance_squared(centre * radius) <= radius * radius;
                    highest = if is_inside && z > highest { z } else { highest };
                    count += usize::from(is_inside);
                }
                if count < ENOUGH_CELLS && !is_last {
                    is_in_doubt |= highest < rim;
                } else if (highest - point[2]) * self.units.0[2] <= LEAST_DEPTH {
                    return point[2];
                } else {
                    rim = rim.min(highest);
                }
            }
            if !is_in_doubt {
                break;
            }
        }
        rim
    }

    fn look_around(&mut self, point: Vertex, metres: f64) {
        let ([column, row], reach) = (square_of(point, CELL, self.units), (metres / CELL).ceil() as i64);
        self.near.clear();
        for band in (row - reach).div_euclid(BAND)..=(row + reach).div_euclid(BAND) {
            let before = |end: i64| move |(cell, _): &(Cell, Vertex)| (cell[0], cell[1]) < (band, end);
            let (first, is_near) =
                (self.cells.partition_point(before(column - reach)), before(column + reach + 1));
            let run = self.cells[first..].iter().take_while(|cell| is_near(cell));
            let ways = run.map(|(_, other)| {
                let way = [0, 1].map(|axis| ((other[axis] - point[axis]) * self.units.0[axis]) as f32);
                (Vec2::from(way), other[2])
            });
            self.near.extend(ways.filter(|(way, _)| f64::from(way.length_squared()) <= metres * metres));
        }
    }
}
