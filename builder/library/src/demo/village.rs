//! Decides where everything that people built stands.

use glam::{Vec2, vec2};

use super::brush::Brush;
use super::buildings;
use super::land::{CASTLE, CHURCH, Land, ROAD_WIDTH, village_distance};
use super::light::{Class, Point};
use super::waterside;

const SPACING: f32 = 0.24;
const BOATS: [Vec2; 5] =
    [vec2(35.0, -135.0), vec2(95.0, -178.0), vec2(-10.0, -205.0), vec2(-135.0, -128.0), vec2(58.0, -215.0)];
const JETTIES: [f32; 2] = [-88.0, 34.0];

/// The ground that a building takes.
pub struct Footprint {
    centre: Vec2,
    radius: f32,
}

impl Footprint {
    pub fn is_clear_of(&self, at: Vec2, radius: f32) -> bool {
        self.centre.distance_squared(at) > (self.radius + radius).powi(2)
    }
}

pub fn build(land: &Land) -> (Vec<Point>, Vec<Footprint>) {
    let mut brush = Brush::new(3 << 32, Class::Building, SPACING);
    let mut footprints =
        vec![Footprint { centre: CHURCH, radius: 23.0 }, Footprint { centre: CASTLE, radius: 21.0 }];
    buildings::church(&mut brush, land.surface(CHURCH));
    buildings::castle(&mut brush, land.surface(CASTLE));

    for step in land.roads.iter().flat_map(|road| road.windows(2)).step_by(2) {
        let along = (step[1] - step[0]).normalize();
        for side in [-1.0, 1.0] {
            let size = vec2(brush.between(9.0, 14.5), brush.between(7.0, 9.0));
            // Some houses stand in a second row, behind the others.
            let setback = if brush.rng.f32() < 0.12 { 21.0 } else { brush.between(4.5, 6.0) };
            let centre = step[0] + along.perp() * side * (setback + size.y / 2.0);
            let (remoteness, radius) = (village_distance(centre), size.x / 2.0 + 0.8);
            let likelihood = if remoteness < 0.95 { 1.0 - remoteness * remoteness } else { 0.008 };
            let fits = Land::contains(centre * 1.05)
                && (1.6..30.0).contains(&land.height(centre))
                && land.road_distance(centre) > ROAD_WIDTH / 2.0 + size.y * 0.65
                && footprints.iter().all(|footprint| footprint.is_clear_of(centre, radius));
            if brush.rng.f32() < likelihood && fits {
                let floors = if brush.rng.f32() > 0.35 + remoteness { 3 } else { brush.pick(&[1, 2, 2]) };
                let shows_gable = brush.rng.f32() < 0.3 && size.x < 11.5;
                let heading = if shows_gable { along.perp() } else { along };
                buildings::house(&mut brush, land.surface(centre), heading, size, floors);
                footprints.push(Footprint { centre, radius });
            }
        }
    }

    let mut crossing = land.roads[0].iter().filter(|&&at| land.height(at) < 1.3);
    if let (Some(&from), Some(&to)) = (crossing.next(), crossing.next_back()) {
        waterside::bridge(&mut brush, from, to);
    }
    brush.class = Class::Other;
    for x in JETTIES {
        if let Some(shore) = (30..150).map(|south| vec2(x, -south as f32)).find(|&at| land.height(at) < 0.6) {
            waterside::jetty(&mut brush, shore);
        }
    }
    for at in BOATS {
        waterside::sailing_boat(&mut brush, at);
    }
    (brush.points, footprints)
}
