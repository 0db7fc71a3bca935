//! A grid of numbers over a rectangle around the origin.

use glam::Vec2;
use rayon::prelude::*;

/// Values at the corners of square cells. Places outside take the nearest edge's.
pub struct Raster {
    reach: Vec2,
    cell: f32,
    width: usize,
    values: Vec<f32>,
}

impl Raster {
    pub fn new(reach: Vec2, cell: f32, value: impl Fn(Vec2) -> f32 + Sync) -> Self {
        let [width, height] = (reach * 2.0 / cell).to_array().map(|cells| cells as usize + 3);
        let place = |index: usize| Vec2::new((index % width) as f32, (index / width) as f32) * cell - reach;
        let values = (0..width * height).into_par_iter().map(|index| value(place(index))).collect();
        Self { reach, cell, width, values }
    }

    /// The index of the corner below and to the left, and how far the place lies beyond it.
    fn locate(&self, at: Vec2) -> (usize, Vec2) {
        let at = (at.clamp(-self.reach, self.reach) + self.reach) / self.cell;
        let (x, y) = (at.x as usize, at.y as usize);
        (y * self.width + x, at - Vec2::new(x as f32, y as f32))
    }

    pub fn nearest(&self, at: Vec2) -> f32 {
        self.values[self.locate(at + self.cell / 2.0).0]
    }

    /// Lifts the nearest value to at least `value`.
    pub fn raise(&mut self, at: Vec2, value: f32) {
        let index = self.locate(at + self.cell / 2.0).0;
        self.values[index] = self.values[index].max(value);
    }

    pub fn smooth(&self, at: Vec2) -> f32 {
        let (index, within) = self.locate(at);
        let row = |index: usize| self.values[index] * (1.0 - within.x) + self.values[index + 1] * within.x;
        row(index) * (1.0 - within.y) + row(index + self.width) * within.y
    }
}
