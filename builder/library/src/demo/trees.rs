//! Woods, hedges, orchards and the avenue, in early autumn.

use std::f32::consts::PI;

use clod_core::parallel;
use glam::{Vec2, Vec3, vec2, vec3};

use super::brush::{Brush, rgb};
use super::land::{Cover, Crop, Land, REACH, ROAD_WIDTH, village_distance};
use super::light::{Class, Point};
use super::noise::{noise, ramp};
use super::village::Footprint;

const LEAF_SPACING: f32 = 0.5;
const BARK: Vec3 = rgb(0x5c4a3a);
const GREENS: [u32; 4] = [0x5a8a38, 0x6f9a3c, 0x4c7d3a, 0x86a23f];
const AUTUMN: [u32; 6] = [0xdba834, 0xd9892e, 0xc4602c, 0xbcac3a, 0xe2bc42, 0xa9a53c];
const NEEDLES: [u32; 4] = [0x35633f, 0x3f6e42, 0x2f5a42, 0x4a7542];

#[derive(Clone, Copy)]
enum Shape {
    Broad,
    Spruce,
    Poplar,
    Bush,
}

struct Tree {
    at: Vec2,
    shape: Shape,
    height: f32,
    colour: u32,
}

pub fn plant(land: &Land, footprints: &[Footprint]) -> Vec<Vec<Point>> {
    let mut trees = Vec::new();
    let mut brush = Brush::new(1 << 32, Class::Other, 7.2);
    brush.scatter(2.0 * REACH, |brush, at| trees.extend(wild_tree(brush, land, at - REACH)));
    brush.spacing = 1.5;
    brush.scatter(2.0 * REACH, |brush, at| trees.extend(field_tree(brush, land, at - REACH)));
    for step in land.roads[0].windows(2).step_by(12).filter(|step| village_distance(step[0]) > 1.05) {
        for side in [-1.0, 1.0] {
            let at = step[0] + (step[1] - step[0]).normalize().perp() * side * ROAD_WIDTH;
            let (height, colour) = (brush.between(15.0, 19.0), brush.pick(&[0xd9b63a, 0xc2b23e, 0xa5ab3e]));
            trees.push(Tree { at, shape: Shape::Poplar, height, colour });
        }
    }
    trees.retain(|tree| {
        Land::contains(tree.at * 1.01)
            && land.height(tree.at) > 0.3
            && land.road_distance(tree.at) > ROAD_WIDTH * 0.85
            && footprints.iter().all(|footprint| footprint.is_clear_of(tree.at, 0.2 * tree.height))
    });
    parallel::map(trees.iter().zip(2 << 32..), |(tree, seed)| grow(land, tree, seed))
}

fn wild_tree(brush: &mut Brush, land: &Land, at: Vec2) -> Option<Tree> {
    let (altitude, chance) = (land.height(at), brush.rng.f32());
    let at = at + 3.0 * (brush.jitter() - 0.5);
    let (likelihood, tallest) = match land.cover(at) {
        Cover::Wood => (0.92 * ramp(-0.85, -0.55, noise(at, 48.0)), 20.0 - 0.06 * altitude),
        Cover::Garden => (0.2, 11.0),
        Cover::Wild if altitude < 3.0 => (0.6 * ramp(-0.2, 0.5, noise(at, 37.0)), 14.0),
        Cover::Wild => (0.16 * ramp(135.0, 90.0, altitude), 9.0),
        Cover::Field(parcel) if parcel.crop == Crop::Meadow => (0.012, 17.0),
        _ => return None,
    };
    if chance >= likelihood || land.normal(at).z < 0.6 {
        return None;
    }
    let height = tallest * brush.between(0.62, 1.0);
    if altitude + 34.0 * noise(at, 55.0) + brush.between(-16.0, 16.0) > 56.0 {
        // One in ten is a larch, which turns gold.
        let colour = if brush.rng.f32() < 0.1 { 0xcfa63c } else { brush.pick(&NEEDLES) };
        return Some(Tree { at, shape: Shape::Spruce, height: height * 1.25, colour });
    }
    let has_turned = noise(at, 63.0) + brush.between(-0.7, 0.7) > 0.15;
    let colour = if has_turned { brush.pick(&AUTUMN) } else { brush.pick(&GREENS) };
    Some(Tree { at, shape: Shape::Broad, height, colour })
}

fn field_tree(brush: &mut Brush, land: &Land, at: Vec2) -> Option<Tree> {
    let Cover::Field(parcel) = land.cover(at) else { return None };
    let colour = brush.pick(&GREENS);
    if parcel.margin < 0.7 && noise(at, 58.0) > -0.1 {
        let (shape, height) = if brush.rng.f32() < 0.05 { (Shape::Broad, 12.0) } else { (Shape::Bush, 3.0) };
        return Some(Tree { at, shape, height: height * brush.between(0.6, 1.0), colour });
    }
    let is_in_row = (parcel.within % 7.5 - 3.5).abs().max_element() < 0.8;
    (parcel.crop == Crop::Orchard && is_in_row && parcel.margin > 2.0).then(|| Tree {
        at,
        shape: Shape::Broad,
        height: brush.between(4.4, 5.4),
        colour,
    })
}

fn grow(land: &Land, &Tree { at, shape, height, colour }: &Tree, seed: u64) -> Vec<Point> {
    let class = if height < 5.5 { Class::MediumVegetation } else { Class::HighVegetation };
    let mut brush = Brush::new(seed, class, LEAF_SPACING);
    brush.stand(land.surface(at), Vec2::X);
    let colour = rgb(colour) * brush.between(0.9, 1.1);
    brush.column(Vec3::ZERO, [0.022 * height, 0.012 * height], 0.45 * height, |_| Some(BARK));
    match shape {
        Shape::Broad => crown(&mut brush, 0.6 * height, vec2(0.33, 0.36) * height, 14, colour),
        Shape::Poplar => crown(&mut brush, 0.55 * height, vec2(0.125, 0.47) * height, 16, colour),
        Shape::Bush => crown(&mut brush, 0.45 * height, vec2(0.6, 0.55) * height, 3, colour),
        Shape::Spruce => boughs(&mut brush, height, colour),
    }
    brush.points
}

/// Clumps of leaves on an egg with these radii, sideways and up.
fn crown(brush: &mut Brush, middle: f32, radii: Vec2, clumps: u32, colour: Vec3) {
    let radii = vec3(radii.x, radii.x, radii.y);
    // In the unit sphere: a core, and smaller clumps that bulge from it.
    let mut balls = vec![(Vec3::ZERO, 0.72)];
    balls
        .extend((0..clumps).map(|_| (brush.direction() * brush.between(0.5, 0.7), brush.between(0.3, 0.46))));
    for &(centre, size) in &balls {
        let tint = colour * brush.between(0.9, 1.1);
        let area = 4.0 * PI * size * size * radii.x * (radii.x + 2.0 * radii.z) / 3.0;
        for _ in 0..(area / brush.spacing.powi(2)) as u32 {
            let outward = brush.direction();
            let leaf = centre + outward * size * brush.between(0.92, 1.08);
            if leaf.z > -0.75
                && balls.iter().all(|&(other, size)| leaf.distance_squared(other) > 0.8 * size * size)
            {
                let shade = brush.between(0.9, 1.08) + 0.1 * leaf.z;
                brush.dot(
                    leaf * radii + Vec3::Z * middle,
                    (outward + leaf).normalize_or(Vec3::Z),
                    tint * shade,
                );
            }
        }
    }
}

/// Drooping tiers that narrow to a tip.
fn boughs(brush: &mut Brush, height: f32, colour: Vec3) {
    let (radius, tiers) = (0.2 * height, brush.between(6.0, 9.0));
    for _ in 0..(1.1 * PI * radius * height / brush.spacing.powi(2)) as u32 {
        let (down, outward) = (brush.rng.f32().sqrt(), brush.heading());
        let tier = (down * tiers).fract();
        let reach = radius * down * (0.6 + 0.4 * tier) * brush.between(0.85, 1.1);
        let shade = brush.between(0.8, 0.95) + 0.3 * tier;
        brush.dot(
            (outward * reach).extend(height * (1.0 - 0.88 * down)),
            (outward * 0.8).extend(0.6),
            colour * shade,
        );
    }
}
