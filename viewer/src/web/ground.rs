//! What `www/map/` needs to lay a base map and overlays on the ground. All that it writes is lost with the screen.

use glam::DMat4;
use tsify::Ts;
use wasm_bindgen::prelude::*;

use super::Engine;
use super::values::from_js;
use crate::render::{Ground, Texture};

#[wasm_bindgen]
impl Engine {
    /// Writes whole rows of the ground's texture, which has `rows` of them.
    #[wasm_bindgen(js_name = writeGround)]
    pub fn write_ground(&mut self, rows: u32, first: u32, words: &[u32]) {
        self.screen.iter_mut().for_each(|it| it.renderer.write_ground(Texture::Ground, rows, first, words));
    }

    /// The same for the vertices of marks.
    #[wasm_bindgen(js_name = writeVertices)]
    pub fn write_vertices(&mut self, rows: u32, first: u32, words: &[u32]) {
        self.screen.iter_mut().for_each(|it| it.renderer.write_ground(Texture::Vertices, rows, first, words));
    }

    /// Says what has been written, and has the picture drawn anew.
    #[wasm_bindgen(js_name = setGround)]
    pub fn set_ground(&mut self, ground: Ts<Ground>) -> Result<(), JsValue> {
        let ground = from_js(ground)?;
        self.screen.iter_mut().for_each(|screen| screen.renderer.ground = ground);
        self.is_blank = true;
        Ok(())
    }

    /// x, y and z of the points that may be ground, out of about `count` in and around the last picture.
    #[wasm_bindgen(js_name = groundSample)]
    pub fn ground_sample(&self, count: usize, is_classified: bool) -> Vec<f64> {
        let points = self.viewer.scene.iter().flat_map(|scene| scene.ground_sample(count, is_classified));
        points.flat_map(|point| point.to_array()).collect()
    }

    /// The last picture's eye, and by columns the matrix from world offsets to x, y, the depth and w.
    pub fn projection(&self) -> Option<Vec<f64>> {
        let frustum = &self.viewer.scene.as_ref()?.frustum;
        let matrix = frustum.clip_from_offset() * DMat4::from_scale(frustum.scale());
        Some([&frustum.eye().to_array()[..], &matrix.to_cols_array()].concat())
    }
}
