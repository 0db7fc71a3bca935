//! Paints the ground, the crops and the water.

use clod_core::parallel;
use glam::{Vec2, Vec3, vec2};

use super::brush::{Brush, rgb};
use super::land::{Cover, Crop, Land, Parcel, REACH, ROAD_WIDTH};
use super::light::{Class, Point};
use super::noise::{noise, ramp};

const SPACING: f32 = 0.42;
const STRIP: f32 = 20.0 * SPACING;
const SOIL: Vec3 = rgb(0x96744f);

pub fn paint(land: &Land) -> Vec<Vec<Point>> {
    parallel::map(0..(2.0 * REACH.y / STRIP).ceil() as u64, |strip| {
        let mut brush = Brush::new(strip, Class::Ground, SPACING);
        let corner = vec2(0.0, strip as f32 * STRIP) - REACH;
        brush.scatter(vec2(2.0 * REACH.x, STRIP), |brush, at| {
            if Land::contains(corner + at) {
                dab(brush, land, corner + at);
                // A cliff has more surface than its footprint.
                for _ in 1..(1.0 / land.normal(corner + at).z + brush.rng.f32() * 0.9).min(5.0) as u32 {
                    let nearby = corner + at + SPACING * (brush.jitter() - 0.5);
                    dab(brush, land, nearby);
                }
            }
        });
        brush.points
    })
}

fn dab(brush: &mut Brush, land: &Land, at: Vec2) {
    let (height, normal) = (land.height(at), land.normal(at));
    let mottle = 1.0 + 0.035 * noise(at, 6.0) + 0.03 * noise(at, 1.3);
    brush.class = Class::Ground;
    let (colour, growth) = match land.cover(at) {
        Cover::Water => {
            brush.class = Class::Water;
            return brush.dot(at.extend(0.0), Vec3::Z, water(at, -height));
        }
        Cover::Road => {
            let verge = ramp(0.7, 1.0, land.road_distance(at) / (ROAD_WIDTH / 2.0));
            (rgb(0xd6c8ab).lerp(rgb(0xb1ab78), verge), 0.0)
        }
        Cover::Field(parcel) if parcel.margin > 1.3 => crop(at, parcel),
        Cover::Wood => (uncultivated(at, height, normal).lerp(rgb(0x6d6a38), 0.5), 0.0),
        _ => (uncultivated(at, height, normal), 0.0),
    };
    if growth > 0.15 {
        brush.class = Class::LowVegetation;
    }
    let growth = growth * brush.between(0.8, 1.0);
    brush.dot(at.extend(height + growth), normal, colour * mottle);
}

fn water(at: Vec2, depth: f32) -> Vec3 {
    let shallows = rgb(0xb5d3b8).lerp(rgb(0x4fb0b2), ramp(0.0, 0.9, depth));
    let body = shallows.lerp(rgb(0x256c96), ramp(-2.0, 9.0, depth));
    let breeze = ramp(-0.2, 0.9, noise(at * vec2(0.35, 1.0), 32.0));
    let ripple = ramp(0.0, 0.9, noise(at * vec2(0.22, 1.0), 0.9));
    body.lerp(rgb(0xa9d2e6), 0.10 * breeze + 0.05 * ripple + 0.16 * breeze * ripple)
}

fn grass(at: Vec2) -> Vec3 {
    rgb(0x749b45).lerp(rgb(0xa3b057), ramp(-0.9, 1.1, noise(at, 41.0) + 0.4 * noise(at, 11.0)))
}

/// Sand by the water, grass, dry turf on the heights, and banded rock where it is steep.
fn uncultivated(at: Vec2, height: f32, normal: Vec3) -> Vec3 {
    let rough = noise(at, 9.0);
    let turf = grass(at).lerp(rgb(0xb0a45e), ramp(55.0, 120.0, height));
    let bands = noise(vec2(height * 5.0 + at.x * 0.8, at.y * 0.4), 9.0);
    let rock = rgb(0x948e88).lerp(rgb(0xd2c8b8), 0.5 + 0.5 * bands);
    let bare = ramp(0.74, 0.64, normal.z + 0.05 * rough - 0.15 * ramp(105.0, 160.0, height));
    rgb(0xdccda2).lerp(turf, ramp(0.45, 0.9, height + 0.25 * rough)).lerp(rock, bare)
}

/// The colour of a crop, and its height.
fn crop(at: Vec2, Parcel { crop, within, character, .. }: Parcel) -> (Vec3, f32) {
    // 1 on the middle of a row, and 0 between two.
    let rows = |spacing: f32| ((within.x / spacing).fract() * 2.0 - 1.0).abs();
    let wheel_track = ((within.x % 11.0 - 5.5).abs() - 0.9).abs() < 0.3;
    let ripeness = 0.5 * character + 0.5 * ramp(-1.0, 1.0, noise(at, 19.0));
    let planted = |between: Vec3, plant: Vec3, spacing, height: f32| {
        let row = ramp(0.4, 0.65, rows(spacing));
        (between.lerp(plant, row), height * row)
    };
    match crop {
        Crop::Wheat | Crop::Rapeseed if wheel_track => (rgb(0xa8954d), 0.0),
        Crop::Wheat => (rgb(0xd3ac52).lerp(rgb(0xe8cb7c), ripeness), 0.6),
        Crop::Rapeseed => (rgb(0xc4c23e).lerp(rgb(0xf0d53a), ripeness), 0.7),
        Crop::Stubble => (rgb(0xcdb67e).lerp(rgb(0xe2d09c), rows(5.0)), 0.0),
        Crop::Ploughed => (SOIL * (0.8 + 0.25 * rows(2.0) + 0.12 * ripeness), 0.12 * rows(2.0)),
        Crop::Lavender => planted(rgb(0xa8957e), rgb(0x8472ad).lerp(rgb(0x9c86bd), ripeness), 2.8, 0.6),
        Crop::Vines => planted(rgb(0xbba672), rgb(0x5f8a35).lerp(rgb(0x93a03a), ripeness), 3.4, 1.4),
        Crop::Meadow => (grass(at).lerp(rgb(0x6aa04a), character) * (0.96 + 0.08 * rows(7.0)), 0.0),
        Crop::Orchard => (grass(at) * 1.06, 0.0),
    }
}
