//! The cells that blocks cover.

use serde::{Deserialize, Serialize};

use crate::space::{FINE_BITS, Fine};

/// A square of one level's grid. Where the data is taller than that is wide, one storey of it.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize)]
pub struct Cell {
    /// The absolute level: the square is `2^(52 − level)` fine steps wide.
    pub level: u8,
    /// The column in that level's grid.
    pub x: u64,
    /// The row in that level's grid.
    pub y: u64,
    /// Which cube of the column, if the parent's points in this square were split by height.
    /// Otherwise the cell is as tall as its parent.
    pub z: Option<u64>,
}

impl Cell {
    /// The cell of all space. It has no points of its own; a layer's top blocks are its children.
    pub const ALL: Self = Self { level: 0, x: 0, y: 0, z: None };

    /// The cell of a level around a position, as tall as its parent.
    #[inline]
    pub fn around(position: Fine, level: u8) -> Self {
        let [x, y, _] = position.map(|along| along >> Self::side_bits(level));
        Self { level, x, y, z: None }
    }

    /// The cube of a level around a position.
    #[inline]
    pub fn cube_around(position: Fine, level: u8) -> Self {
        Self { z: Some(position[2] >> Self::side_bits(level)), ..Self::around(position, level) }
    }

    /// A cell of that level is `2^side_bits` fine steps wide.
    #[inline]
    pub const fn side_bits(level: u8) -> u32 {
        FINE_BITS - level as u32
    }
}
