//! Curves as lines that stray from them by no more than a tolerance.

use std::f64::consts::TAU;

use glam::{DVec2, DVec3, DVec4};

/// Small circles stay round, and huge ones cannot use up all positions.
const SIDES_OF_A_CIRCLE: [f64; 2] = [24.0, 2048.0];
/// How often each span of a spline is halved, at least and at most.
const HALVINGS: [u32; 2] = [2, 8];
const HIGHEST_DEGREE: usize = 11;

/// The points `centre + axes[0] cos t + axes[1] sin t`, as `t` goes from `start` through `sweep`.
pub fn arc(centre: DVec3, axes: [DVec3; 2], start: f64, sweep: f64, tolerance: f64) -> Vec<DVec3> {
    let radius = axes[0].length().max(axes[1].length());
    let [fewest, most] = SIDES_OF_A_CIRCLE;
    let step = (8.0 * tolerance / radius).sqrt().clamp(TAU / most, TAU / fewest);
    let sides = ((sweep.abs() / step).ceil() as u32).max(1);
    let point = |side| {
        let turn = DVec2::from_angle(start + sweep * f64::from(side) / f64::from(sides));
        centre + axes[0] * turn.x + axes[1] * turn.y
    };
    (0..=sides).map(point).collect()
}

/// The counter-clockwise angle from a start to an end. Where they are the same, that is a whole turn.
pub fn sweep(start: f64, end: f64) -> f64 {
    Some((end - start).rem_euclid(TAU)).filter(|&sweep| sweep > 1e-6).unwrap_or(TAU)
}

/// The points between the ends of a polyline's segment. Its bulge is the tangent of a quarter of its angle.
pub fn bulge(from: DVec3, to: DVec3, bulge: f64, tolerance: f64) -> Vec<DVec3> {
    let chord = (to - from).truncate();
    if bulge.abs() * chord.length() < 1e-9 {
        return Vec::new();
    }
    let centre = from.midpoint(to) + (chord.perp() * (1.0 / bulge - bulge) / 4.0).extend(0.0);
    let spoke = (from - centre).truncate();
    let axes = [spoke, spoke.perp()].map(|axis| axis.extend(0.0));
    let mut points = arc(centre, axes, 0.0, 4.0 * bulge.atan(), tolerance);
    points.pop();
    points.split_off(1)
}

/// A NURBS, whose control points are multiplied by their weights in w. It has no points if its numbers do not fit.
pub fn spline(
    degree: usize,
    knots: &[f64],
    controls: &[DVec4],
    tolerance: f64,
) -> impl Iterator<Item = DVec3> {
    let is_sound = (1..=HIGHEST_DEGREE).contains(&degree)
        && knots.len() == controls.len() + degree + 1
        && knots.is_sorted();
    let spans = (degree..controls.len()).filter(move |&span| is_sound && knots[span] < knots[span + 1]);
    spans.enumerate().flat_map(move |(count, span)| {
        // De Boor's algorithm.
        let curve = |t: f64| {
            let mut points = controls[span - degree..=span].to_vec();
            for round in 1..=degree {
                for at in (round..=degree).rev() {
                    let (low, high) = (knots[span - degree + at], knots[span + 1 + at - round]);
                    points[at] = points[at - 1].lerp(points[at], (t - low) / (high - low));
                }
            }
            points[degree].truncate() / points[degree].w
        };
        let mut line = Vec::from_iter((count == 0).then(|| curve(knots[span])));
        follow(&curve, [knots[span], knots[span + 1]], 0, tolerance, &mut line);
        line
    })
}

/// The knots and control points of the cubic spline that CAD programs lay through some points. An end has the
/// given direction, or else no curvature.
pub fn fitted(points: &[DVec3], ends: [Option<DVec3>; 2]) -> Option<(Vec<f64>, Vec<DVec4>)> {
    let chords: Vec<f64> = points.windows(2).map(|pair| pair[0].distance(pair[1])).collect();
    let last = Some(chords.len()).filter(|&count| count > 0)?;
    let slope = |chord: usize| (points[chord + 1] - points[chord]) / chords[chord];
    // For the tangent at a point: the factors of the one before, of itself and of the one after, and their sum.
    let equation = |at: usize| match (ends[usize::from(at > 0)].and_then(DVec3::try_normalize), at) {
        (Some(direction), _) if at == 0 || at == last => ([0.0, 1.0, 0.0], direction),
        (_, 0) => ([0.0, 2.0, 1.0], 3.0 * slope(0)),
        _ if at == last => ([1.0, 2.0, 0.0], 3.0 * slope(at - 1)),
        _ => {
            let (before, after) = (chords[at - 1], chords[at]);
            ([after, 2.0 * (before + after), before], 3.0 * (after * slope(at - 1) + before * slope(at)))
        }
    };
    // Thomas's algorithm.
    let mut rows: Vec<(f64, DVec3)> = Vec::new();
    for ([before, own, after], sum) in (0..=last).map(equation) {
        let (share, tangent) = rows.last().copied().unwrap_or_default();
        let pivot = own - before * share;
        rows.push((after / pivot, (sum - before * tangent) / pivot));
    }
    for at in (0..last).rev() {
        rows[at].1 = rows[at].1 - rows[at].0 * rows[at + 1].1;
    }
    // Each chord becomes a Bézier curve.
    let bezier = |at: usize| {
        let third = chords[at] / 3.0;
        [points[at] + rows[at].1 * third, points[at + 1] - rows[at + 1].1 * third, points[at + 1]]
    };
    let controls = [points[0]].into_iter().chain((0..last).flat_map(bezier)).map(|point| point.extend(1.0));
    let knots = [0].into_iter().chain((0..=last).flat_map(|at| [at; 3])).chain([last]);
    Some((knots.map(|knot| knot as f64).collect(), controls.collect()))
}

/// Adds the points of a curve that come after its start.
fn follow(
    curve: &dyn Fn(f64) -> DVec3,
    [from, to]: [f64; 2],
    depth: u32,
    tolerance: f64,
    line: &mut Vec<DVec3>,
) {
    let (start, end) = (curve(from), curve(to));
    // An S passes through the middle of its chord, so two other places are asked.
    let strays = [0.3, 0.7].into_iter().any(|share| {
        let offset = curve(from + (to - from) * share) - start;
        offset.reject_from_normalized((end - start).normalize_or_zero()).length() > 0.8 * tolerance
    });
    if depth < HALVINGS[0] || strays && depth < HALVINGS[1] {
        let middle = from.midpoint(to);
        follow(curve, [from, middle], depth + 1, tolerance, line);
        follow(curve, [middle, to], depth + 1, tolerance, line);
    } else {
        line.push(end);
    }
}
