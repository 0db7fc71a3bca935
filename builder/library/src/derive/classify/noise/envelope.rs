//! The lowest and the highest of what is firm around a cell.

use super::super::grid::Grid;
use super::voxels::{Standing, Voxels};

/// A span of levels.
#[derive(Clone, Copy)]
pub struct Envelope {
    floor: i32,
    ceiling: i32,
}

impl Envelope {
    const EMPTY: Self = Self { floor: i32::MAX, ceiling: i32::MIN };

    /// That of the firm voxels in each column.
    pub fn of_columns(Voxels { columns }: &Voxels) -> Grid<Self> {
        columns.with(|cell| {
            let firm = columns[cell].iter().filter(|it| it.standing == Standing::Firm);
            firm.map(|it| Self { floor: it.level, ceiling: it.level }).fold(Self::EMPTY, Self::union)
        })
    }

    pub fn is_empty(self) -> bool {
        self.floor > self.ceiling
    }

    pub fn union(self, other: Self) -> Self {
        Self { floor: self.floor.min(other.floor), ceiling: self.ceiling.max(other.ceiling) }
    }

    /// The standing of a loose voxel, which is stray if it is more levels than these under or over the envelope.
    pub fn standing(self, level: i32, under: i32, over: i32) -> Standing {
        if self.is_empty() {
            Standing::Loose
        } else if self.floor - level > under {
            Standing::Low
        } else if level - self.ceiling > over {
            Standing::High
        } else {
            Standing::Loose
        }
    }
}
