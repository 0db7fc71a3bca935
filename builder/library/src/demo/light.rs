//! Bakes an afternoon sun into the colours, and gives each point the intensity and return of a survey.
//!
//! Shadows come from a map of the points nearest to the sun. The sky's light is dimmed where the
//! surroundings stand higher than a point, which is what makes woods and streets look deep.

use glam::{Vec2, Vec3, vec2, vec3};

use super::land::REACH;
use super::noise::ramp;
use super::raster::Raster;

/// Towards the sun: south-west by west, and 29° up.
const SUN: Vec3 = vec3(-0.70, -0.53, 0.478);
const SUNLIGHT: Vec3 = vec3(1.5, 1.31, 1.03);
const SKYLIGHT: Vec3 = vec3(0.31, 0.38, 0.52);
/// How far the air greys all colours.
const HAZE: f32 = 0.16;
/// Where the shadow map is looked up, round a point's own place in it.
const PENUMBRA: [Vec2; 5] =
    [vec2(0.0, 0.0), vec2(0.45, 0.15), vec2(-0.15, 0.45), vec2(-0.45, -0.15), vec2(0.15, -0.45)];

/// The classes of the LAS specification that the landscape uses.
#[derive(Clone, Copy, PartialEq)]
pub enum Class {
    Other = 1,
    Ground = 2,
    LowVegetation = 3,
    MediumVegetation = 4,
    HighVegetation = 5,
    Building = 6,
    Water = 9,
    Bridge = 17,
}

/// A point before it is lit. Its shares of 1 are kept as bytes, because there are millions.
pub struct Point {
    pub position: Vec3,
    pub class: Class,
    colour: [u8; 3],
    facing_sun: u8,
    facing_sky: u8,
}

impl Point {
    pub fn new(position: Vec3, normal: Vec3, colour: Vec3, class: Class) -> Self {
        let byte = |share: f32| (share * 255.0) as u8;
        // Leaves let light through, so it wraps round a crown.
        let facing_sun = if is_foliage(class) { 0.22 + 0.68 * normal.dot(SUN) } else { normal.dot(SUN) };
        Self {
            position,
            class,
            colour: colour.to_array().map(byte),
            facing_sun: byte(facing_sun),
            facing_sky: byte(0.85 + 0.15 * normal.z),
        }
    }
}

fn is_foliage(class: Class) -> bool {
    matches!(class, Class::MediumVegetation | Class::HighVegetation)
}

/// What a scanner with a camera would record of a point.
pub struct Reading {
    pub colour: [u16; 3],
    pub intensity: u16,
    pub return_number: u8,
    pub number_of_returns: u8,
}

pub struct Light {
    shadows: Raster,
    canopy: Raster,
    surroundings: Raster,
}

/// A position as the sun sees it: a place in its view, and how near it is.
fn from_sun(position: Vec3) -> (Vec2, f32) {
    let right = vec3(-SUN.y, SUN.x, 0.0).normalize();
    (vec2(position.dot(right), position.dot(SUN.cross(right))), position.dot(SUN))
}

impl Light {
    pub fn new<'a>(points: impl Iterator<Item = &'a Point>) -> Self {
        let mut shadows = Raster::new(vec2(1.0, 0.8) * REACH.length(), 0.45, |_| f32::MIN);
        let mut canopy = Raster::new(REACH, 0.8, |_| 0.0);
        let mut tops = Raster::new(REACH, 1.0, |_| 0.0);
        for point in points {
            let (place, nearness) = from_sun(point.position);
            shadows.raise(place, nearness);
            tops.raise(point.position.truncate(), point.position.z);
            if is_foliage(point.class) {
                canopy.raise(point.position.truncate(), point.position.z);
            }
        }
        let surroundings = Raster::new(REACH, 1.0, |at| {
            let around = (0..25).map(|index| vec2((index % 5 - 2) as f32, (index / 5 - 2) as f32) * 1.5);
            around.map(|step| tops.nearest(at + step)).sum::<f32>() / 25.0
        });
        Self { shadows, canopy, surroundings }
    }

    pub fn read(&self, point: &Point) -> Reading {
        let share = |byte: u8| f32::from(byte) / 255.0;
        let (place, nearness) = from_sun(point.position);
        // A surface must not shade itself, though the map is coarser than its slope.
        let slack = 0.5 + 0.55 / share(point.facing_sun).max(0.2);
        let lit = |step: &Vec2| ramp(slack + 1.5, slack, self.shadows.nearest(place + *step) - nearness);
        let sun = PENUMBRA.iter().map(lit).sum::<f32>() / PENUMBRA.len() as f32 * share(point.facing_sun);
        let (at, height) = (point.position.truncate(), point.position.z);
        let sky =
            share(point.facing_sky) * (1.0 - 0.5 * ramp(-1.0, 9.0, self.surroundings.smooth(at) - height));

        // Light adds up linearly, and colours are kept near the square root of that.
        let paint = Vec3::from(point.colour.map(share));
        let colour = paint * (SUNLIGHT * sun + SKYLIGHT * sky).map(f32::sqrt);
        let colour = colour.lerp(Vec3::splat(colour.dot(vec3(0.3, 0.55, 0.15))), HAZE);

        // A pulse gives one return for every few metres of leaves that it passes, and loses strength.
        let return_number = 1 + ((self.canopy.nearest(at) - height) / 3.5).clamp(0.0, 3.0).round() as u8;
        let infrared = match point.class {
            Class::Water => 0.06 * paint.y,
            Class::LowVegetation | Class::MediumVegetation | Class::HighVegetation => 0.25 + 0.7 * paint.y,
            _ => paint.dot(vec3(0.45, 0.4, 0.05)),
        };
        let number_of_returns = return_number + u8::from(is_foliage(point.class));
        Reading {
            colour: colour.to_array().map(|channel| u16::from((channel * 255.0) as u8) * 257),
            intensity: (infrared * 4096.0 / f32::from(number_of_returns).sqrt()) as u16,
            return_number,
            number_of_returns,
        }
    }
}
