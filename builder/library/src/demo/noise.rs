//! Smooth randomness that depends on position alone.

use glam::Vec2;

/// A number in `0..1` for a cell of the plane.
pub fn hash(x: i32, y: i32) -> f32 {
    let mut bits = (x as u32).wrapping_mul(0x9e37_79b1) ^ (y as u32).wrapping_mul(0x85eb_ca77) ^ 0x2545_f491;
    bits = (bits ^ bits >> 15).wrapping_mul(0x2c1b_3c6d);
    bits = (bits ^ bits >> 13).wrapping_mul(0x297a_2d39);
    (bits >> 8) as f32 / (1 << 24) as f32
}

/// Value noise in `-1..1` whose bumps are about `size` metres wide.
pub fn noise(at: Vec2, size: f32) -> f32 {
    // Turned and shifted, so that neither the axes nor other sizes line up with it.
    let at = Vec2::new(0.8, 0.6).rotate(at) / size + 1000.0 + size;
    let (x, y) = (at.x as i32, at.y as i32);
    let (u, v) = (ramp(0.0, 1.0, at.x - x as f32), ramp(0.0, 1.0, at.y - y as f32));
    let row = |y| hash(x, y) * (1.0 - u) + hash(x + 1, y) * u;
    (row(y) * (1.0 - v) + row(y + 1) * v) * 2.0 - 1.0
}

/// Noise in about `-1..1` with finer bumps on the large ones; `shape` bends each layer.
pub fn layered(at: Vec2, size: f32, layers: i32, shape: impl Fn(f32) -> f32) -> f32 {
    (0..layers).map(|layer| shape(noise(at, size * 0.47f32.powi(layer))) * 0.5f32.powi(layer)).sum::<f32>()
        * 0.6
}

/// Rises smoothly from 0 at `from` to 1 at `to`.
pub fn ramp(from: f32, to: f32, value: f32) -> f32 {
    let t = ((value - from) / (to - from)).clamp(0.0, 1.0);
    t * t * (3.0 - 2.0 * t)
}
