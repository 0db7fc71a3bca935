//! Writes the points of a query to files. The bytes of each format are in `clod_formats::write`.

mod points;
mod tiles;

pub use self::points::{Export, Exported, Format, Split};
pub use self::tiles::{Placement, Tileset, tiles};
