//! Houses, the church and the castle.

use glam::{Vec2, Vec3, vec2, vec3};

use super::brush::{Brush, rgb};
use super::noise::hash;

const PLASTERS: [u32; 8] = [0xf4ecd9, 0xf6f1e6, 0xf0d9a0, 0xe9bfa0, 0xf4ecd9, 0xcfdbe0, 0xe8c884, 0xf1e3cb];
const TILES: [u32; 7] = [0xc2583a, 0xb34c34, 0xcf7046, 0xa3503a, 0xc66340, 0x8e4a3a, 0x6f7480];
const SHUTTERS: [u32; 4] = [0x4a7a5c, 0x7a4a34, 0x4f7396, 0x9c4034];
const GLASS: Vec3 = rgb(0x35465a);
const FLOOR: f32 = 2.8;
/// Walls reach this far down, to meet the ground on a slope.
const FOOTING: f32 = 2.5;

/// Stones or tiles of that size in staggered rows, each with its own shade.
pub fn masonry(colour: u32, at: Vec2, size: Vec2) -> Vec3 {
    let row = (at.y / size.y).floor();
    rgb(colour) * (0.92 + 0.15 * hash((at.x / size.x + row / 2.0).floor() as i32, row as i32))
}

pub fn stone(at: Vec2) -> Vec3 {
    masonry(0xcbbfa8, at, vec2(0.9, 0.5))
}

/// Whether a place lies in an opening with a round head, which stands on the origin.
pub fn is_in_arch(at: Vec2, width: f32, height: f32) -> bool {
    at.y > 0.0 && vec2(at.x, (at.y - height + width / 2.0).max(0.0)).length() < width / 2.0
}

/// Four walls round `centre`, of which the two short ones rise by `gable` in the middle.
/// `paint` gets metres from the middle of a wall's foot, and the wall's width.
fn walls(brush: &mut Brush, centre: Vec3, size: Vec3, gable: f32, paint: impl Fn(Vec2, f32) -> Vec3) {
    for (outward, width, depth, gable) in [(Vec3::X, size.y, size.x, gable), (Vec3::Y, size.x, size.y, 0.0)]
        .into_iter()
        .flat_map(|wall| [wall, (-wall.0, wall.1, wall.2, wall.3)])
    {
        let across = Vec3::Z.cross(outward) * width;
        let corner = centre + (outward * depth - across) / 2.0 - Vec3::Z * FOOTING;
        brush.sheet(corner, across, Vec3::Z * (FOOTING + size.z + gable), |at| {
            let at = at - vec2(width / 2.0, FOOTING);
            (at.y < size.z + gable * (1.0 - 2.0 * at.x.abs() / width)).then(|| paint(at, width))
        });
    }
}

/// A saddle roof with its ridge along x, over walls of that size.
fn roof(brush: &mut Brush, centre: Vec3, size: Vec3, gable: f32, tiles: u32) {
    for side in [-1.0, 1.0] {
        let down = vec3(0.0, side * size.y / 2.0, -gable) * (1.0 + 1.2 / size.y);
        let across = Vec3::X * -side * (size.x + 0.9);
        let eaves = centre + Vec3::Z * (size.z + gable + 0.15) + down - across / 2.0;
        brush.sheet(eaves, across, -down, |at| Some(masonry(tiles, at, vec2(0.7, 0.45))));
    }
}

pub fn house(brush: &mut Brush, at: Vec3, heading: Vec2, size: Vec2, floors: u8) {
    brush.stand(at, heading);
    let (plaster, shutters, tiles) =
        (rgb(brush.pick(&PLASTERS)), rgb(brush.pick(&SHUTTERS)), brush.pick(&TILES));
    let (size, gable) = (size.extend(f32::from(floors) * FLOOR + 0.6), size.y * brush.between(0.42, 0.58));
    walls(brush, Vec3::ZERO, size, gable, |at, width| {
        let bay = width / (width / 2.7).floor();
        let aside = ((at.x + width / 2.0) % bay - bay / 2.0).abs();
        let is_window_high = (at.y % FLOOR - 1.8).abs() < 0.65 && (at.y < size.z || at.x.abs() < bay * 0.8);
        match aside {
            ..0.6 if at.y < 2.4 && (0.0..bay).contains(&at.x) && width > size.y => shutters * 0.8,
            _ if at.y < 0.6 => stone(at) * 0.85,
            ..0.45 if is_window_high => GLASS,
            ..0.85 if is_window_high => shutters,
            _ => plaster,
        }
    });
    roof(brush, Vec3::ZERO, size, gable, tiles);
    let chimney = vec3(size.x * brush.between(-0.35, 0.35), 0.8, size.z + gable);
    walls(brush, chimney, vec3(0.8, 0.7, 0.9), 0.0, |_, _| plaster * 0.85);
}

pub fn church(brush: &mut Brush, at: Vec3) {
    const WHITE: Vec3 = rgb(0xf7f1e3);
    const GOLD: Vec3 = rgb(0xf2c94c);
    brush.stand(at, Vec2::from_angle(-0.12));
    let facade = |at: Vec2, width: f32| match at {
        _ if at.y < 1.0 || at.x.abs() > width / 2.0 - 0.6 => stone(at),
        _ if is_in_arch(vec2((at.x.abs() + 2.25) % 4.5 - 2.25, at.y - 3.2), 1.6, 5.4)
            && at.x.abs() < width / 2.0 - 2.0 =>
        {
            GLASS
        }
        _ => WHITE,
    };
    let (nave, apse) = (vec3(27.0, 12.5, 11.0), vec3(13.5, 0.0, -FOOTING));
    walls(brush, Vec3::ZERO, nave, 8.0, facade);
    roof(brush, Vec3::ZERO, nave, 8.0, TILES[1]);
    brush.column(apse, [5.0; 2], FOOTING + 9.5, |at| Some(facade(at - vec2(15.7, FOOTING), 40.0)));
    brush.column(apse.with_z(9.3), [5.5, 0.0], 6.0, |at| Some(masonry(TILES[1], at, vec2(0.7, 0.45))));

    let tower = vec3(-16.5, 0.0, 0.0);
    walls(brush, tower, vec3(7.4, 7.4, 31.0), 0.0, |at, width| {
        let dial = at - vec2(0.0, 20.5);
        let is_hand = dial.min_element() > -0.15 && dial.min_element() < 0.15;
        match dial.length() {
            ..1.5 if !is_hand => rgb(0x2c4a78),
            ..1.9 => GOLD,
            _ if is_in_arch(vec2(at.x.abs() - 1.2, at.y - 24.8), 1.4, 4.2) => GLASS * 0.7,
            _ if is_in_arch(at, 2.4, 4.2) => rgb(SHUTTERS[1]),
            _ if at.y % 7.75 > 7.2 || at.x.abs() > width / 2.0 - 0.7 => stone(at),
            _ => WHITE,
        }
    });
    let copper = |at: Vec2| Some(masonry(0x5fa58f, at, vec2(1.0, 2.0)));
    brush.column(tower.with_z(30.6), [5.4, 3.1], 2.6, copper);
    brush.column(tower.with_z(33.2), [3.1, 0.0], 18.0, copper);
    brush.line(tower.with_z(51.0), tower.with_z(54.0), GOLD);
    brush.line(tower + vec3(-0.9, 0.0, 53.0), tower + vec3(0.9, 0.0, 53.0), GOLD);
}

pub fn castle(brush: &mut Brush, at: Vec3) {
    const SUNK: f32 = 12.0;
    brush.stand(at, Vec2::from_angle(-0.35));
    let pierced = |at: Vec2| {
        if (at % vec2(4.0, 5.0) - 2.0).abs().cmplt(vec2(0.35, 0.8)).all() { GLASS } else { stone(at) }
    };
    let tiles = |at: Vec2| Some(masonry(TILES[3], at, vec2(0.7, 0.45)));
    let corners = [vec2(-14.0, -10.0), vec2(14.0, -10.0), vec2(14.0, 10.0), vec2(-14.0, 10.0)];
    for (index, corner) in corners.into_iter().enumerate() {
        let (foot, wall) = (corner.extend(-SUNK), corners[(index + 1) % 4] - corner);
        brush.sheet(foot, wall.extend(0.0), Vec3::Z * (SUNK + 6.0), |at| {
            (at.y < SUNK + 4.8 || at.x % 2.4 < 1.4).then(|| stone(at))
        });
        brush.column(foot, [3.3, 2.9], SUNK + 9.0, |at| Some(pierced(at)));
        brush.column(corner.extend(8.8), [3.6, 0.0], 6.0, tiles);
    }
    let (hall, size) = (vec3(3.0, 3.0, 0.0), vec3(15.0, 9.0, 12.0));
    walls(brush, hall, size, 5.5, |at, width| pierced(at + vec2(width / 2.0, 0.0)));
    roof(brush, hall, size, 5.5, TILES[3]);
    let keep = vec3(-6.0, 1.0, -FOOTING);
    brush.column(keep, [4.4, 4.0], FOOTING + 23.0, |at| Some(pierced(at)));
    brush.column(keep.with_z(22.8), [4.9, 0.0], 9.0, tiles);
}
