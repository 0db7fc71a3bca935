//! The bridge, the jetties and the boats.

use std::f32::consts::PI;

use glam::{Vec2, Vec3, vec2, vec3};

use super::brush::{Brush, rgb};
use super::buildings::{is_in_arch, masonry, stone};
use super::land::ROAD_WIDTH;
use super::light::Class;

const WOOD: u32 = 0xa9835a;

/// A humped stone bridge of three arches between two banks.
pub fn bridge(brush: &mut Brush, from: Vec2, to: Vec2) {
    brush.class = Class::Bridge;
    brush.stand(from.midpoint(to).extend(0.0), to - from);
    let (length, bay) = (from.distance(to) + 16.0, from.distance(to) / 3.0);
    let deck = |x: f32| 1.9 + 2.6 * (PI * x / length).cos();
    let size = vec2(length, ROAD_WIDTH + 1.0);
    brush.scatter(size, |brush, at| {
        let at = at - size / 2.0;
        brush.dot(at.extend(deck(at.x)), Vec3::Z, masonry(0xd6c8ab, at, Vec2::splat(0.5)));
    });
    for side in [-1.0, 1.0] {
        brush.sheet((size / 2.0 * side).extend(0.0), Vec3::X * -side * length, Vec3::Z * 6.0, |at| {
            let at = at - vec2(length / 2.0, 0.0);
            let is_open =
                [-bay, 0.0, bay].iter().any(|&x| is_in_arch(at - vec2(x, 0.0), bay - 1.4, deck(x) - 0.9));
            (at.y < deck(at.x) + 0.9 && !is_open).then(|| stone(at))
        });
    }
}

/// A jetty that reaches south from the shore, with boats tied to it.
pub fn jetty(brush: &mut Brush, shore: Vec2) {
    brush.stand(shore.extend(0.0), Vec2::NEG_Y);
    brush.sheet(vec3(-1.0, -1.2, 0.8), Vec3::X * 24.0, Vec3::Y * 2.4, |at| {
        Some(masonry(WOOD, at, vec2(0.4, 3.0)))
    });
    for (index, paint) in [0xc8452f, 0xf5f2ea, 0x2f6ea5, 0xe8b83a].into_iter().enumerate() {
        let side = if index % 2 == 0 { 1.0 } else { -1.0 };
        let heading = vec2(side, brush.between(-0.3, 0.3));
        brush.stand((shore + vec2(4.2 * side, -9.0 - 3.8 * index as f32)).extend(0.0), heading);
        hull(brush, 5.0, rgb(paint));
    }
}

pub fn sailing_boat(brush: &mut Brush, at: Vec2) {
    let heading = Vec2::from_angle(brush.between(-0.5, 0.5));
    brush.stand(at.extend(0.0), heading);
    hull(brush, 8.5, rgb(0xf5f2ea));
    let (white, mast) = (rgb(0xfffdf5), vec3(0.7, 0.0, 1.4));
    brush.line(mast.with_z(0.5), mast.with_z(12.0), rgb(WOOD));
    let jib = brush.pick(&[white, rgb(0xe2573a), rgb(0xf2bd3d)]);
    // Both sails are drawn from their left corner, to face the sun.
    let boom = vec3(4.6, 1.0, 0.0);
    brush.sheet(mast - boom, boom, Vec3::Z * 10.3, |at| {
        (at.x / 4.7 > (at.y / 10.3).powf(1.3)).then_some(white)
    });
    brush.sheet(mast, Vec3::X * 3.5, Vec3::Z * 9.0, |at| {
        (at.x > 0.3 && at.x / 3.5 + at.y / 9.0 < 1.0).then_some(jib)
    });
}

fn hull(brush: &mut Brush, length: f32, paint: Vec3) {
    let half_beam = |x: f32| 0.17 * length * (1.0 - ((x / length + 0.12) / 0.62).powi(2));
    let size = vec2(length, 0.34 * length);
    brush.scatter(size, |brush, at| {
        let at = at - size / 2.0;
        match half_beam(at.x) - at.y.abs() {
            ..0.0 => {}
            ..0.3 => brush.line(at.extend(0.0), at.extend(0.6), paint),
            _ => brush.dot(at.extend(0.4), Vec3::Z, rgb(WOOD)),
        }
    });
}
