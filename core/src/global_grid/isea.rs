//! Snyder's equal-area projection between the Earth and the ten rhombuses of an icosahedron.
//!
//! Latitudes are first made authalic, which maps the WGS 84 ellipsoid onto a sphere with areas intact.
//! A rhombus is two triangles, and each of those is three sectors around its centre. Within a sector, a
//! place is given by the share of the sector's area that lies to one side of the ray through it, and by how
//! far out on that ray it is. Both carry over to the flat sector. With vectors, both directions have a
//! closed form, where the usual trigonometry needs an iteration and loses digits near the centres.

use std::array::from_fn;
use std::f64::consts::PI;
use std::sync::LazyLock;

use glam::{DVec2, DVec3};

/// The radius in metres of the sphere that has the area of the WGS 84 ellipsoid.
pub(super) const RADIUS: f64 = 6_371_007.180_918_475;

/// The area of a sector on the unit sphere.
const SECTOR_AREA: f64 = 4.0 * PI / 60.0;

/// The centre of a triangle, then two of its corners counter-clockwise.
struct Sector {
    round: [DVec3; 3],
    flat: [DVec2; 3],
}

/// Six sectors for each face: those of the triangle where x ≥ y, then those of the other.
static SECTORS: LazyLock<[Sector; 60]> = LazyLock::new(|| {
    from_fn(|index| {
        let corners = corners(index / 6);
        let triangle = if index % 6 < 3 { [0, 1, 2] } else { [0, 2, 3] };
        let round = triangle.map(|corner| corners[corner]);
        let flat = triangle.map(|corner| [DVec2::ZERO, DVec2::X, DVec2::ONE, DVec2::Y][corner]);
        let (from, to) = (index % 3, (index + 1) % 3);
        Sector {
            round: [round.iter().sum::<DVec3>().normalize(), round[from], round[to]],
            flat: [flat.iter().sum::<DVec2>() / 3.0, flat[from], flat[to]],
        }
    })
});

/// A face's western, southern, eastern and northern corner.
fn corners(face: usize) -> [DVec3; 4] {
    // The ten vertices between the poles zigzag eastwards from the antimeridian.
    let vertex = |step: usize| {
        let latitude = if step.is_multiple_of(2) { 0.5f64 } else { -0.5 }.atan();
        on_sphere((step as f64 * 36.0 - 180.0).to_radians(), latitude)
    };
    let [west, middle, east] = [face, face + 1, face + 2].map(vertex);
    if face.is_multiple_of(2) { [west, middle, east, DVec3::Z] } else { [west, DVec3::NEG_Z, east, middle] }
}

fn on_sphere(longitude: f64, latitude: f64) -> DVec3 {
    (DVec2::from_angle(longitude) * latitude.cos()).extend(latitude.sin())
}

/// Authalic minus geodetic latitude. The closed form would be centimetres off near the poles.
fn authalic_shift(latitude: f64) -> f64 {
    const N: f64 = 1.0 / (2.0 * 298.257_223_563 - 1.0);
    const TERMS: [f64; 4] = [
        N * (-4.0 / 3.0 + N * (-4.0 / 45.0 + N * (88.0 / 315.0 + N * 538.0 / 4725.0))),
        N * N * (34.0 / 45.0 + N * (8.0 / 105.0 - N * 2482.0 / 14175.0)),
        N * N * N * (-1532.0 / 2835.0 - N * 898.0 / 14175.0),
        N * N * N * N * 6007.0 / 14175.0,
    ];
    let (sine, cosine) = (2.0 * latitude).sin_cos();
    // Clenshaw's recurrence sums the terms times sin 2φ, sin 4φ and so on.
    sine * TERMS
        .iter()
        .rfold((0.0, 0.0), |(last, before), term| (term + 2.0 * cosine * last - before, last))
        .0
}

/// The place on the unit sphere of a longitude and latitude in degrees.
pub(super) fn direction([longitude, latitude]: [f64; 2]) -> DVec3 {
    if latitude.abs() == 90.0 {
        return DVec3::Z * latitude.signum();
    }
    let latitude = latitude.to_radians();
    // One meridian has one value, so that 180° east and west fall on the same side of an edge.
    on_sphere(longitude.rem_euclid(360.0).to_radians(), latitude + authalic_shift(latitude))
}

/// The inverse of [`direction`].
pub(super) fn degrees(direction: DVec3) -> [f64; 2] {
    let authalic = direction.z.atan2(direction.truncate().length());
    let latitude = (0..6).fold(authalic, |latitude, _| authalic - authalic_shift(latitude));
    [direction.y.atan2(direction.x), latitude].map(f64::to_degrees)
}

/// The face that holds a place, and where in that face's unit square it lies.
pub(super) fn project(place: DVec3) -> (u8, DVec2) {
    let triangle = 3 * greatest(20, |triangle| SECTORS[3 * triangle].round[0].dot(place));
    let nearness = |Sector { round: [_, from, to], .. }: &Sector| (*from + *to).dot(place);
    let index = triangle + greatest(3, |sector| nearness(&SECTORS[triangle + sector]));
    let Sector { round: [centre, from, to], flat } = SECTORS[index];

    let outwards = place - centre;
    let mut at = flat[0];
    if outwards.length() > 1e-14 {
        let rim = from.cross(to).cross(outwards.cross(centre)).normalize();
        let area = 2.0 * centre.dot(from.cross(rim)).atan2(1.0 + centre.dot(from + rim) + from.dot(rim));
        let flat_rim = flat[1].lerp(flat[2], area / SECTOR_AREA);
        at = at.lerp(flat_rim, outwards.length() / rim.distance(centre));
    }
    ((index / 6) as u8, at)
}

/// The inverse of [`project`].
pub(super) fn unproject(face: u8, at: DVec2) -> DVec3 {
    let triangle = usize::from(face) * 6 + if at.x >= at.y { 0 } else { 3 };
    let weights = |sector: usize| {
        let [centre, from, to] = SECTORS[triangle + sector].flat;
        let (at, from, to) = (at - centre, from - centre, to - centre);
        DVec2::new(at.perp_dot(to), from.perp_dot(at)) / from.perp_dot(to)
    };
    let sector = greatest(3, |sector| weights(sector).min_element());
    let [centre, from, to] = SECTORS[triangle + sector].round;
    let weights = weights(sector);
    let reach = weights.element_sum();
    if reach < 1e-14 {
        return centre;
    }

    let along = to.reject_from_normalized(from).normalize();
    let excess = (weights.y / reach * SECTOR_AREA / 2.0).tan();
    let turn = (excess * (1.0 + centre.dot(from))).atan2(centre.dot(from.cross(along) - excess * along));
    let rim = from * (2.0 * turn).cos() + along * (2.0 * turn).sin();
    let angle = 2.0 * (reach * rim.distance(centre) / 2.0).asin();
    centre * angle.cos() + rim.reject_from_normalized(centre).normalize() * angle.sin()
}

/// Which of `0..count` scores highest.
fn greatest(count: usize, score: impl Fn(usize) -> f64) -> usize {
    let scores = (0..count).map(|index| (index, score(index)));
    scores.max_by(|a, b| a.1.total_cmp(&b.1)).map_or(0, |best| best.0)
}
