//! Weeds the seeds, then grows the ground from them over whatever continues it smoothly.
//!
//! This wins back the crests, ramps and terrace edges that an opening cuts off. Each round judges all lows by the
//! ground of the round before, and the rounds are counted: growing until nothing changes would have no bounded reach.

use super::super::grid::Grid;
use super::lows::{Lows, SEARCH};
use super::plane::Plane;

/// A bush can hide behind another, so one round is too few.
const WEEDINGS: usize = 2;
/// With more rounds, the ground wins more embankments but creeps further on to bridges and roofs.
const GROWTHS: usize = 8;

/// How many cells away a seed can have a say in the ground.
pub fn reach() -> usize {
    (WEEDINGS + GROWTHS) * SEARCH
}

/// The cells whose lows are ground.
pub fn ground(lows: &Lows, seeds: Grid<bool>) -> Grid<bool> {
    let fits = |ground: &Grid<bool>, cell| Plane::around(lows, ground, cell).map(|plane| plane.fits());
    let mut ground = seeds;
    for _ in 0..WEEDINGS {
        ground = ground.with(|cell| ground[cell] && fits(&ground, cell) != Some(false));
    }
    let filled = lows.filled();
    let mut fresh = ground.clone();
    for _ in 0..GROWTHS {
        // Only a low with a fresh neighbour can fare better than it did before.
        fresh.spread(SEARCH, |a, b| a | b);
        fresh = fresh
            .with(|cell| fresh[cell] && filled[cell] && !ground[cell] && fits(&ground, cell) == Some(true));
        ground = ground.with(|cell| ground[cell] | fresh[cell]);
    }
    ground
}
