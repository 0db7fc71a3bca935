//! Shapes as RFC 7946 wants them: in longitude and latitude, cut at 180°, and with outer rings counter-clockwise.

use glam::{DVec2, DVec3};

use super::trace::{Convert, Failure, Tracer};
use super::{Geometry, Path, closed, shifted, turns_towards};

const TURN: f64 = 360.0;
const EARTH_RADIUS: f64 = 6_371_000.0;
const MOST_POSITIONS: usize = 20_000_000;

/// A geometry in degrees, which `convert` gives, with edges that are true to some metres. Heights stay as they are.
pub fn to_degrees(geometry: &Geometry, convert: &Convert, tolerance: f64) -> Result<Geometry, Failure> {
    let mut tracer = Tracer {
        convert,
        metres: &|one, other| direction(one).distance(direction(other)) * EARTH_RADIUS,
        tolerance: &|_| tolerance,
        turn: Some(TURN),
        budget: MOST_POSITIONS,
    };
    let points = geometry.points.iter().map(|&point| tracer.point(point)).collect::<Result<_, _>>()?;
    let mut all = Geometry { points, ..Geometry::default() };
    for line in &geometry.lines {
        all.add(wrapped(Geometry { lines: vec![tracer.path(line)?], ..Geometry::default() }));
    }
    for rings in &geometry.polygons {
        let rings = rings.iter().filter(|ring| !ring.is_empty()).map(|ring| tracer.path(&closed(ring)));
        all.add(polygon(rings.collect::<Result<_, _>>()?));
    }
    for (index, ring) in all.polygons.iter_mut().flat_map(|rings| rings.iter_mut().enumerate()) {
        if is_clockwise(ring) == (index == 0) {
            ring.reverse();
        }
    }
    Ok(all)
}

fn direction(degrees: DVec2) -> DVec3 {
    let (longitude, latitude) = (degrees.x.to_radians(), degrees.y.to_radians());
    (DVec2::from_angle(longitude) * latitude.cos()).extend(latitude.sin())
}

fn is_clockwise(ring: &[DVec3]) -> bool {
    let spoke = |position: DVec3| (position - ring[0]).truncate();
    ring.windows(2).map(|edge| spoke(edge[0]).perp_dot(spoke(edge[1]))).sum::<f64>() < 0.0
}

/// The least and the greatest longitude.
fn span(positions: impl Iterator<Item = DVec3>) -> [f64; 2] {
    positions.fold([f64::MAX, f64::MIN], |[west, east], at| [west.min(at.x), east.max(at.x)])
}

fn on_map(geometry: Geometry) -> Geometry {
    geometry.within(DVec2::new(-180.0, -90.0), DVec2::new(180.0, 90.0))
}

/// Brings what has run on beyond 180° back from the other side.
fn wrapped(geometry: Geometry) -> Geometry {
    let [west, east] = span(geometry.positions());
    if west >= -180.0 && east <= 180.0 {
        return geometry;
    }
    let [first, last] = [west, east].map(|longitude| (longitude / TURN).round() as i32);
    let mut all = Geometry::default();
    (first..=last).for_each(|turns| all.add(on_map(geometry.shifted(-TURN * f64::from(turns)))));
    all
}

fn polygon(rings: Vec<Path>) -> Geometry {
    let of = |rings| Geometry { polygons: vec![rings], ..Geometry::default() };
    let Some(outer) = rings.first() else { return Geometry::default() };
    if winding(outer) == 0.0 {
        let [west, east] = span(outer.iter().copied());
        let beside_outer = |ring: &Path| shifted(ring, turns_towards(ring[0].x, west.midpoint(east), TURN));
        let holes = rings[1..].iter().map(beside_outer);
        return wrapped(of(std::iter::once(outer.clone()).chain(holes).collect()));
    }
    // Around a pole, the polygon is drawn out over several turns of the map, of which one is then cut out.
    let pole = 90f64.copysign(outer.iter().map(|position| position.y).sum());
    let drawn_out = |ring: &Path| -> Vec<Path> {
        let step = if winding(ring) < 0.0 { -TURN } else { TURN };
        let copies = (-2..=2).map(|turns| shifted(ring, step * f64::from(turns)));
        if winding(ring) == 0.0 {
            return copies.collect();
        }
        let mut cap: Path = copies.flatten().collect();
        cap.extend([cap[cap.len() - 1].with_y(pole), cap[0].with_y(pole)]);
        vec![cap]
    };
    on_map(of(rings.iter().flat_map(drawn_out).collect()))
}

/// The degrees by which a ring ends east of its start: a whole turn around a pole, and else none.
fn winding(ring: &[DVec3]) -> f64 {
    turns_towards(ring[0].x, ring[ring.len() - 1].x, TURN)
}
