//! Gives points their levels.
//!
//! With even sampling, a point's level is that of the coarsest voxel in which its priority is the lowest.
//! Seen from below, that is a knock-out tournament: along the Morton curve, the winners of neighbouring
//! voxels meet in the smallest voxel that holds both, and the loser's level is the one just finer.
//! One sweep with a stack plays all the matches.

use clod_core::cell::Cell;
use clod_core::lod::{self, Distribution, LAST_LEVEL, Sampling};
use clod_core::space::Fine;
use serde::{Deserialize, Serialize};

use super::candidates::{UNBEATEN, split_by};
use super::morton;
use crate::building::scatter::Extent;

/// How a layer's points are ranked.
#[derive(Clone, Copy, Debug, Serialize, Deserialize)]
pub struct Ranking {
    pub top_level: u8,
    /// The last level of random sampling, or `None` for even sampling.
    pub random_level: Option<u8>,
}

impl Ranking {
    pub fn sampling(self) -> Sampling {
        if self.random_level.is_some() { Sampling::Random } else { Sampling::Even }
    }

    /// Ranks the unbeaten points of a cell. `row` tells apart those at one position.
    pub fn rank<'a>(self, cell: Cell, places: &[Fine], levels: &mut [u8], row: impl Fn(u32) -> &'a [u8]) {
        let (mut unbeaten, _) =
            split_by((0..levels.len() as u32).collect(), |point| levels[point as usize] == UNBEATEN);
        if unbeaten.is_empty() {
            return;
        }
        let Some(random_level) = self.random_level else {
            morton::sort(&mut unbeaten, places, Cell::side_bits(cell.level), &row);
            return play_tournament(&unbeaten, places, Cell::side_bits(cell.level), levels);
        };
        let distribution =
            Distribution { dimensions: 2, last_level: random_level.saturating_sub(self.top_level) };
        let ends: Vec<u64> = (1..=distribution.last_level)
            .map(|level| (distribution.share_below(level.into()) * u64::MAX as f64) as u64)
            .collect();
        for point in unbeaten {
            let priority = lod::priority(places[point as usize]);
            levels[point as usize] =
                self.top_level + ends.iter().rposition(|&end| priority >= end).map_or(0, |at| at as u8 + 1);
        }
    }
}

/// Plays the matches in voxels of up to `2^widest` steps, which are those that lie within the cell.
fn play_tournament(order: &[u32], places: &[Fine], widest: u32, levels: &mut [u8]) {
    #[derive(Clone, Copy)]
    struct Winner {
        point: u32,
        priority: u64,
        /// The width, in bits, of the voxel in which it will meet the next winner.
        meeting: u32,
    }
    let mut waiting: Vec<Winner> = Vec::with_capacity(64);
    for (index, &point) in order.iter().enumerate() {
        let place = places[point as usize];
        let meeting =
            order.get(index + 1).map_or(u32::MAX, |&next| shared_voxel_bits(place, places[next as usize]));
        let mut winner = Winner { point, priority: lod::priority(place), meeting };
        while let Some(earlier) = waiting.pop_if(|earlier| earlier.meeting <= meeting) {
            if earlier.meeting > widest {
                continue;
            }
            let earlier_wins = earlier.priority <= winner.priority;
            let loser = std::hint::select_unpredictable(earlier_wins, winner.point, earlier.point);
            levels[loser as usize] = LAST_LEVEL.saturating_sub(earlier.meeting as u8);
            winner.point ^= earlier.point ^ loser;
            winner.priority = winner.priority.min(earlier.priority);
        }
        waiting.push(winner);
    }
}

#[inline]
fn shared_voxel_bits(a: Fine, b: Fine) -> u32 {
    u64::BITS - (a[0] ^ b[0] | a[1] ^ b[1] | a[2] ^ b[2]).leading_zeros()
}

/// The finest level at which one block is as wide as all the data, so that at most four are needed.
pub fn top_level(extent: Extent) -> u8 {
    const FINEST_TOP: u8 = 40;
    let widest = extent.size().into_iter().max().unwrap_or(0);
    (1..=FINEST_TOP).rev().find(|&level| widest >> Cell::side_bits(level) == 0).unwrap_or(1)
}
