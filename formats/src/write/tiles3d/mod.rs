//! 3D Tiles 1.1, with points in earth-centred coordinates.

mod axes;
mod content;
mod tileset;

pub use self::axes::LocalAxes;
pub use self::content::encode_points;
pub use self::tileset::{Tile, is_own_tileset};
