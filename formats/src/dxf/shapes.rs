//! The geometry of one entity, in the coordinates of the block or drawing that holds it.

use std::f64::consts::TAU;

use glam::{DAffine3, DVec3};

use super::curves;
use super::drawing::Drawing;
use super::groups::Record;
use super::text;

/// The most positions that the page draws of one file. Its twin is in `www/map/geojson.js`.
pub const MOST_POSITIONS: usize = 250_000;

const CLOSED: i64 = 1;

pub enum Shape {
    Point(DVec3),
    Label(DVec3, String),
    Line(Vec<DVec3>),
    /// The corners of each face.
    Faces(Vec<Vec<DVec3>>),
    Solid(Vec<DVec3>),
}

/// The shape of an entity, if it is of a known kind.
pub fn of(record: Record, members: &[Record], drawing: &Drawing, tolerance: f64) -> Option<Shape> {
    let plane = plane_of(record);
    let in_plane = |points: Vec<DVec3>| points.into_iter().map(|at| plane.transform_point3(at)).collect();
    let corners = |codes: [u16; 4]| codes.into_iter().filter_map(|code| record.find_point(code)).collect();
    let circular = |start: f64, sweep: f64| {
        let axes = [DVec3::X, DVec3::Y].map(|axis| axis * record.number(40));
        Shape::Line(in_plane(curves::arc(record.point(10), axes, start, sweep, tolerance)))
    };
    Some(match record.kind() {
        b"POINT" => Shape::Point(record.point(10)),
        b"LINE" => Shape::Line(vec![record.point(10), record.point(11)]),
        b"LEADER" => Shape::Line(points(record, 10)),
        b"LWPOLYLINE" => {
            Shape::Line(in_plane(bulging(record, record.parts(10), record.number(38), tolerance)))
        }
        b"POLYLINE" => match record.number(70) as i64 {
            flags if flags & 64 != 0 => Shape::Faces(polyface(members)),
            flags if flags & 16 != 0 => Shape::Faces(mesh(record, members)?),
            flags if flags & 8 != 0 => {
                let mut line: Vec<_> = drawn(members).map(|vertex| vertex.point(10)).collect();
                line.extend(line.first().copied().filter(|_| record.has_flag(CLOSED)));
                Shape::Line(line)
            }
            _ => Shape::Line(in_plane(bulging(record, drawn(members), record.number(30), tolerance))),
        },
        b"CIRCLE" => circular(0.0, TAU),
        b"ARC" => {
            let [start, end] = [50, 51].map(|code| record.number(code).to_radians());
            circular(start, curves::sweep(start, end))
        }
        b"ELLIPSE" => {
            let (major, start) = (record.point(11), record.number(41));
            let axes = [major, plane.matrix3.z_axis.cross(major) * record.number(40)];
            let sweep = curves::sweep(start, record.number(42));
            Shape::Line(curves::arc(record.point(10), axes, start, sweep, tolerance))
        }
        b"SPLINE" => Shape::Line(spline(record, tolerance)?),
        b"3DFACE" => Shape::Faces(vec![corners([10, 11, 12, 13])]),
        // Its corners go in a zigzag.
        b"SOLID" | b"TRACE" => Shape::Solid(in_plane(corners([10, 11, 13, 12]))),
        b"TEXT" | b"ATTRIB" | b"ATTDEF" => {
            let words = text::plain(&drawing.decode(record.text(1)));
            Shape::Label(plane.transform_point3(anchor(record)), words)
        }
        b"MTEXT" => {
            let pieces = record.all(3).chain(record.all(1).take(1)).flat_map(|piece| piece.text);
            let bytes: Vec<u8> = pieces.copied().collect();
            Shape::Label(record.point(10), text::unformatted(&drawing.decode(&bytes)))
        }
        _ => return None,
    })
}

/// From the plane that a flat entity is drawn in, by AutoCAD's "arbitrary axis algorithm".
pub fn plane_of(record: Record) -> DAffine3 {
    let normal = record.point(210).try_normalize().unwrap_or(DVec3::Z);
    let is_upright = normal.truncate().abs().max_element() < 1.0 / 64.0;
    let x = if is_upright { DVec3::Y } else { DVec3::Z }.cross(normal).normalize();
    DAffine3::from_cols(x, normal.cross(x), normal, DVec3::ZERO)
}

fn points(record: Record, code: u16) -> Vec<DVec3> {
    // No more than a point's own groups are searched, so that one without z does not take another's.
    record.parts(code).map(|part| Record(&part.0[..part.0.len().min(3)]).point(code)).collect()
}

/// Where a text is attached. One that is not aligned left has a second point for that.
fn anchor(text: Record) -> DVec3 {
    let vertical = text.number(if text.kind() == b"TEXT" { 73 } else { 74 });
    text.find_point(11).filter(|_| text.number(72) != 0.0 || vertical != 0.0).unwrap_or(text.point(10))
}

/// The vertices that lie on a polyline. A smoothed one also keeps those that it was made from.
fn drawn<'a>(vertices: &[Record<'a>]) -> impl Iterator<Item = Record<'a>> {
    const FRAME: i64 = 16;
    vertices.iter().copied().filter(|vertex| !vertex.has_flag(FRAME))
}

fn bulging<'a>(
    line: Record,
    vertices: impl Iterator<Item = Record<'a>>,
    elevation: f64,
    tolerance: f64,
) -> Vec<DVec3> {
    let mut vertices: Vec<_> = vertices.map(|it| (it.point(10).with_z(elevation), it.number(42))).collect();
    vertices.extend(vertices.first().copied().filter(|_| line.has_flag(CLOSED)));
    let segments = vertices.array_windows().flat_map(|&[(from, bulge), (to, _)]| {
        curves::bulge(from, to, bulge, tolerance).into_iter().chain([to])
    });
    vertices.first().map(|first| first.0).into_iter().chain(segments).take(MOST_POSITIONS + 1).collect()
}

fn spline(record: Record, tolerance: f64) -> Option<Vec<DVec3>> {
    let numbers = |code| record.all(code).map(|group| group.number);
    let weights = numbers(41).chain(std::iter::repeat(1.0));
    let controls: Vec<_> = points(record, 10).iter().zip(weights).map(|(at, w)| at.extend(1.0) * w).collect();
    let (degree, (knots, controls)) = if controls.is_empty() {
        let mut fit = points(record, 11);
        fit.extend(fit.first().copied().filter(|_| record.has_flag(CLOSED)));
        fit.dedup();
        (3, curves::fitted(&fit, [12, 13].map(|code| record.find_point(code)))?)
    } else {
        (record.number(71) as usize, (numbers(40).collect(), controls))
    };
    Some(curves::spline(degree, &knots, &controls, tolerance).take(MOST_POSITIONS + 1).collect())
}

/// Vertices, and then faces that count them from 1. A negative number hides an edge.
fn polyface(members: &[Record]) -> Vec<Vec<DVec3>> {
    const POSITION: i64 = 64;
    let (vertices, faces): (Vec<Record>, Vec<Record>) = members.iter().partition(|it| it.has_flag(POSITION));
    let corner = |number: f64| Some(vertices.get((number.abs() as usize).checked_sub(1)?)?.point(10));
    faces.iter().map(|face| (71..=74).filter_map(|code| corner(face.number(code))).collect()).collect()
}

/// The cells of a grid of vertices, unless it is smoothed or closed.
fn mesh(record: Record, vertices: &[Record]) -> Option<Vec<Vec<DVec3>>> {
    const CLOSED_OR_SMOOTHED: i64 = 1 | 4 | 32;
    let columns =
        Some(record.number(72) as usize).filter(|&it| it > 1 && !record.has_flag(CLOSED_OR_SMOOTHED))?;
    let rows: Vec<_> = vertices.chunks_exact(columns).collect();
    let cells = rows.array_windows().flat_map(|[near, far]| {
        (1..columns).map(|at| [near[at - 1], near[at], far[at], far[at - 1]].map(|it| it.point(10)).into())
    });
    Some(cells.collect())
}
