//! The lie of the land: a lake and its river, the hills behind, the roads, and what covers each place.
//!
//! It is composed for a view from the south: water in front, the village in the middle, a crag behind.
//! Heights are metres above the water.

use glam::{Vec2, Vec3, vec2};

use super::noise::{hash, layered, noise, ramp};
use super::raster::Raster;

/// Half the size of the landscape.
pub const REACH: Vec2 = vec2(380.0, 300.0);
pub const VILLAGE: Vec2 = vec2(0.0, -5.0);
pub const CHURCH: Vec2 = vec2(-22.0, -52.0);
pub const CASTLE: Vec2 = vec2(215.0, 150.0);
pub const ROAD_WIDTH: f32 = 5.0;
const ISLAND: Vec2 = vec2(-85.0, -175.0);
const PARCEL: Vec2 = vec2(44.0, 66.0);

/// The corners of each road, before they are rounded. The first is the main street.
const ROADS: [&[[f32; 2]]; 5] = [
    &[
        [-400., -130.],
        [-290., -90.],
        [-200., -25.],
        [-110., -28.],
        [-30., -8.],
        [45., -18.],
        [125., -22.],
        [215., -55.],
        [290., -150.],
        [400., -185.],
    ],
    &[[-30., -10.], [-22., 35.], [20., 75.], [45., 140.], [30., 220.], [70., 320.]],
    &[[135., -24.], [140., 30.], [200., 60.], [280., 95.], [285., 160.], [232., 156.]],
    &[[-115., -27.], [-95., 22.], [-20., 42.], [25., 30.], [38., -16.]],
    &[[-285., -88.], [-275., -170.], [-235., -250.], [-150., -320.]],
];

/// Where each hill stands, how wide it is and how high.
const HILLS: [(Vec2, f32, f32); 7] = [
    (vec2(-150.0, 215.0), 105.0, 135.0),
    (vec2(-310.0, 190.0), 110.0, 75.0),
    (vec2(300.0, 270.0), 120.0, 80.0),
    (CASTLE, 62.0, 36.0),
    (vec2(-390.0, -20.0), 150.0, 22.0),
    (vec2(390.0, -40.0), 150.0, 30.0),
    (vec2(330.0, -300.0), 110.0, 14.0),
];

#[derive(Clone, Copy, PartialEq)]
pub enum Crop {
    Meadow,
    Wheat,
    Stubble,
    Ploughed,
    Rapeseed,
    Lavender,
    Vines,
    Orchard,
}

/// A place in a field.
#[derive(Clone, Copy)]
pub struct Parcel {
    pub crop: Crop,
    /// Metres across and along the rows, from the field's corner.
    pub within: Vec2,
    /// Metres to the field's edge.
    pub margin: f32,
    /// A number in `0..1` of the field's own.
    pub character: f32,
}

#[derive(Clone, Copy)]
pub enum Cover {
    Water,
    Road,
    Garden,
    Field(Parcel),
    Wood,
    Wild,
}

pub struct Land {
    heights: Raster,
    road_distances: Raster,
    /// Each road as points about a metre apart.
    pub roads: Vec<Vec<Vec2>>,
}

impl Land {
    pub fn new() -> Self {
        let rounded = |corners: &[[f32; 2]], times| {
            (0..times)
                .fold(corners.iter().map(|&corner| corner.into()).collect(), |line: Vec<_>, _| round(&line))
        };
        let outlines = ROADS.map(|corners| rounded(corners, 2));
        let road_distances = Raster::new(REACH, 1.5, |at| {
            let sides = outlines.iter().flat_map(|line| line.windows(2));
            sides.map(|side| distance_squared(at, side[0], side[1])).fold(f32::MAX, f32::min).sqrt()
        });
        let roads = outlines.iter().map(|line| by_the_metre(line)).collect();
        Self { heights: Raster::new(REACH, 1.0, height), road_distances, roads }
    }

    /// The landscape is a rectangle with well-rounded corners.
    pub fn contains(at: Vec2) -> bool {
        let squared = (at / REACH) * (at / REACH);
        squared.length_squared() < 1.0
    }

    /// Negative under water.
    pub fn height(&self, at: Vec2) -> f32 {
        self.heights.smooth(at)
    }

    pub fn surface(&self, at: Vec2) -> Vec3 {
        at.extend(self.height(at).max(0.0))
    }

    pub fn normal(&self, at: Vec2) -> Vec3 {
        let fall = |step: Vec2| self.height(at - step) - self.height(at + step);
        Vec3::new(fall(Vec2::X), fall(Vec2::Y), 2.0).normalize()
    }

    pub fn road_distance(&self, at: Vec2) -> f32 {
        self.road_distances.smooth(at)
    }

    pub fn cover(&self, at: Vec2) -> Cover {
        let (height, road) = (self.height(at), self.road_distance(at));
        let wander = noise(at, 70.0) + 0.3 * noise(at, 17.0);
        if height < 0.0 {
            Cover::Water
        } else if road < ROAD_WIDTH / 2.0 {
            Cover::Road
        } else if village_distance(at) < 1.0 + 0.1 * wander {
            Cover::Garden
        } else if height > 92.0 + 16.0 * wander || at.distance(CASTLE) < 36.0 + 8.0 * wander {
            Cover::Wild
        } else if height > 33.0 + 13.0 * wander - 0.06 * at.y || at.distance(ISLAND) < 30.0 {
            Cover::Wood
        } else if height < 2.0 + 0.3 * wander || road < ROAD_WIDTH {
            Cover::Wild
        } else {
            Cover::Field(parcel(at))
        }
    }
}

/// 0 in the middle of the village and 1 at its edge.
pub fn village_distance(at: Vec2) -> f32 {
    ((at - VILLAGE) / vec2(165.0, 78.0)).length()
}

/// Metres to the water's edge, roughly; negative in the water.
fn shore_distance(at: Vec2) -> f32 {
    let river_x =
        82.0 + 22.0 * (at.y / 52.0).sin() + 9.0 * (at.y / 23.0 + 1.0).sin() * ramp(0.0, 90.0, at.y.abs());
    let river = (at.x - river_x).abs() * 0.9 - 7.0 + at.y * 0.008;
    let lake = (((at - vec2(-5.0, -160.0)) / vec2(205.0, 98.0)).length() - 1.0) * 110.0;
    let lake = lake + 30.0 * layered(at, 75.0, 3, |value| value);
    let lake = -blend_least(-lake, at.distance(CHURCH) - 36.0, 14.0);
    let island = ((at - ISLAND) * vec2(0.7, 1.1)).length() - 15.0 + 4.0 * noise(at, 14.0);
    blend_least(lake, river, 22.0).max(-island)
}

fn height(at: Vec2) -> f32 {
    let shore = shore_distance(at);
    if shore < 0.0 {
        return shore * 0.15;
    }
    let hill = |&(centre, width, height): &(Vec2, f32, f32)| {
        height * (-at.distance_squared(centre) / (width * width)).exp()
    };
    let hills = HILLS.iter().map(hill).sum::<f32>() * ramp(0.0, 110.0, shore);
    let ridges = layered(at, 95.0, 6, |value| 1.0 - 2.2 * value.abs());
    let plain = 1.7 * (1.0 - (-shore / 3.5).exp()) + 0.04 * shore;
    let swell = 3.0 * noise(at, 90.0) * ramp(15.0, 120.0, shore);
    plain + swell + hills * (1.0 + 0.24 * ridges * ramp(35.0, 110.0, hills))
}

/// The lesser of two distances, with the crease between them rounded over `width`.
fn blend_least(a: f32, b: f32, width: f32) -> f32 {
    let overlap = (width - (a - b).abs()).max(0.0) / width;
    a.min(b) - overlap * overlap * width / 4.0
}

/// Fields lie like bricks in a wall, turned and gently bent.
fn parcel(at: Vec2) -> Parcel {
    use Crop::*;
    const CROPS: [Crop; 13] = [
        Meadow, Wheat, Vines, Meadow, Stubble, Lavender, Meadow, Ploughed, Wheat, Orchard, Rapeseed, Meadow,
        Vines,
    ];
    let bent = Vec2::from_angle(0.45).rotate(at) + 16.0 * vec2(noise(at, 190.0), noise(at, 230.0));
    let column = bent.x.div_euclid(PARCEL.x) as i32;
    let shifted = bent + vec2(0.0, hash(column, 7) * PARCEL.y);
    let row = shifted.y.div_euclid(PARCEL.y) as i32;
    let within = shifted.rem_euclid(PARCEL);
    Parcel {
        crop: CROPS[(column * 5 + row * 2).rem_euclid(CROPS.len() as i32) as usize],
        within,
        margin: within.min(PARCEL - within).min_element(),
        character: hash(column, row),
    }
}

/// Cuts every corner of a line.
fn round(line: &[Vec2]) -> Vec<Vec2> {
    let cuts = line.windows(2).flat_map(|side| [0.25, 0.75].map(|share| side[0].lerp(side[1], share)));
    line.first().copied().into_iter().chain(cuts).chain(line.last().copied()).collect()
}

fn by_the_metre(line: &[Vec2]) -> Vec<Vec2> {
    let steps = line.windows(2).flat_map(|side| {
        let count = side[0].distance(side[1]).round() as u32;
        (0..count).map(move |step| side[0].lerp(side[1], step as f32 / count as f32))
    });
    steps.collect()
}

fn distance_squared(at: Vec2, from: Vec2, to: Vec2) -> f32 {
    let share = ((at - from).dot(to - from) / from.distance_squared(to)).clamp(0.0, 1.0);
    at.distance_squared(from.lerp(to, share))
}
