//! Compares two layers cell by cell.

mod grid;
mod map;
mod measure;
mod tables;

pub use self::grid::Grid;
pub use self::map::Scale;
pub use self::measure::{Cell, Change, ChangeOptions, Statistic};
