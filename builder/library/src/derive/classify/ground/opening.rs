//! Picks the seeds of the ground by progressive opening, after Pingel, Clarke and McBride (2013).
//!
//! An opening is the surface traced by a level square that is pushed up under the lows. As the square widens, a hill
//! wears down little by little, but a roof drops all at once when the square no longer fits under it. The seeds are
//! the lows over which the opening never drops far in one step.
//!
//! Terraces and embankments drop at once too, so a wide square is allowed a drop of several metres. That would keep
//! a low hall, so the allowance shrinks with each direction in which a wall leads down from a cell.

use super::super::grid::Grid;
use super::lows::Lows;

/// How many cells from a low the square's middle may be. This bridges the gaps of a sparse cloud, yet keeps the
/// square from resting on a roof's edge while it hangs over a lake.
const OVERHANG: usize = 3;

/// The drop allowed for each cell of the square's radius, as a share of the steepest ground's rise over a cell.
const DROP_RATE: f32 = 0.15;
/// The radius from which the allowed drop grows no more.
const WIDE: usize = 26;
/// Walls shrink the allowed drop to no less than this, in metres.
const WALLED_DROP: f32 = 1.0;
/// The directions in which walls are sought.
const COMPASS: [[i32; 2]; 8] = [[-1, -1], [0, -1], [1, -1], [-1, 0], [1, 0], [-1, 1], [0, 1], [1, 1]];
/// The radius of the opening on which walls are sought. It is free of gaps and of most trees.
const WALL_RADIUS: usize = 3;

/// How many cells away a low can have a say in a seed.
pub fn reach(largest_radius: usize) -> usize {
    2 * (largest_radius + WALL_RADIUS) + OVERHANG
}

/// `steepest` is the rise of the steepest ground over a cell.
pub fn seeds(lows: &Lows, largest_radius: usize, steepest: f32) -> Grid<bool> {
    let mut seeds = lows.filled();
    let mut surveyed = seeds.clone();
    surveyed.spread(OVERHANG, |a, b| a | b);
    let mut eroded = lows.grid.with(|cell| lows.grid[cell].z);
    let mut before = eroded.clone();
    let mut openness = seeds.with(|_| 1.0);
    for radius in 1..=largest_radius {
        eroded.spread(1, f32::min);
        let mut opened = eroded.with(|cell| if surveyed[cell] { eroded[cell] } else { f32::NEG_INFINITY });
        opened.spread(radius, f32::max);
        if radius == WALL_RADIUS {
            openness = unwalled_share(&opened, steepest, 2 * largest_radius);
        }
        let allowed = steepest * DROP_RATE * radius.min(WIDE) as f32;
        for cell in seeds.all() {
            let allowed = allowed.min(WALLED_DROP.max(allowed * openness[cell]));
            seeds[cell] &= before[cell] - opened[cell] <= allowed;
        }
        before = opened;
    }
    seeds
}

/// Of the directions from each cell, the share without a wall that leads down. Only the first wall within `width`
/// cells counts.
fn unwalled_share(surface: &Grid<f32>, steepest: f32, width: usize) -> Grid<f32> {
    let mut walls = surface.with(|_| 0_u8);
    for step in COMPASS {
        // How many cells further back the wall ahead still counts.
        let mut sight = surface.with(|_| 0_usize);
        let look = |cell| {
            let ahead = surface.beside(cell, step);
            let drop = surface.cells.get(ahead).map(|it| surface[cell] - it).filter(|it| it.is_finite());
            sight[cell] = match drop {
                Some(drop) if drop > steepest => width,
                Some(drop) if drop >= -steepest => sight[ahead].saturating_sub(1),
                _ => 0,
            };
            walls[cell] += u8::from(sight[cell] > 0);
        };
        // The cell ahead must come first.
        if (step[1], step[0]) < (0, 0) {
            surface.all().for_each(look);
        } else {
            surface.all().rev().for_each(look);
        }
    }
    walls.with(|cell| 1.0 - f32::from(walls[cell]) / COMPASS.len() as f32)
}
