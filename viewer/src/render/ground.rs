//! What lies on the ground besides points: a base map, the fills of overlays, and their marks.
//!
//! `www/map/` makes all of it and writes it to two textures, so a site without any downloads only the shaders.

use serde::Deserialize;

use super::gpu::{Draw, Geometry, Texture};
use super::shaders::Program;

/// The twins of those in grid.wgsl and ground.wgsl.
pub const ROW_WORDS: u32 = 4096;
const CELLS_IN_LEVEL: u32 = 63 * 63;

/// What the textures hold.
#[derive(Clone, Copy, Default, Deserialize)]
#[cfg_attr(target_arch = "wasm32", derive(tsify::Tsify))]
#[serde(rename_all = "camelCase")]
pub struct Ground {
    /// The world position of the grid's step zero, and the world size of a step.
    pub origin: [f64; 3],
    pub step: [f64; 3],
    pub height_levels: u32,
    pub has_map: bool,
    pub map_opacity: f32,
    /// The metres from a low eye at which the map has faded out.
    pub map_reach: f32,
    /// Whether points take the colours of the map.
    pub is_draped: bool,
    pub has_fills: bool,
    /// Whether fills also lie on all that stands on the ground.
    pub fills_cover_all: bool,
    pub line_vertices: u32,
    pub triangle_vertices: u32,
}

impl Ground {
    pub fn has_marks(&self) -> bool {
        self.line_vertices + self.triangle_vertices > 0
    }

    /// The passes that follow that of the points, each with the texture that it draws into.
    pub(super) fn passes(self) -> impl Iterator<Item = (Program, Texture, Draw)> {
        let draw = |inputs: &[_], vertices| Draw::new(inputs, Geometry::Vertices(vertices));
        let terrain = draw(&[Texture::Samples, Texture::Ground], 6 * CELLS_IN_LEVEL * self.height_levels);
        let paint = draw(&[Texture::Samples, Texture::Ground, Texture::GroundDepths], 3);
        let marks =
            draw(&[Texture::Samples, Texture::Vertices], 6 * self.line_vertices + self.triangle_vertices);
        let has_paint = self.has_map || self.has_fills;
        [
            has_paint.then_some((Program::Terrain, Texture::GroundDepths, terrain)),
            has_paint.then_some((Program::PaintGround, Texture::Paint, paint)),
            self.has_marks().then_some((Program::Marks, Texture::Marks, marks)),
        ]
        .into_iter()
        .flatten()
    }
}
