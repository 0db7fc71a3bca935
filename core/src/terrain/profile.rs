//! The surface along a line.
//!
//! Every triangle that the line passes gives a span from where it enters to where it leaves. Spans are
//! measured along the whole segment, whichever tile finds them, so sorting joins them.

use glam::DVec2;

use super::plane::{Vertex, between, order, side, sides, xy};
use super::tin::Triangle;
use super::{Answer, Cloud, Surface, TILE_POINTS};
use crate::space::Rect;

/// Stations closer than this many metres are one.
const SAME_STATION: f64 = 1e-7;

/// Where a line starts, bends, ends, or crosses an edge.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Station {
    /// Metres along the line, in plan.
    pub distance: f64,
    /// The surface there.
    pub position: Vertex,
}

/// A part of a line that is short enough to be triangulated at once.
#[derive(Clone, Copy, Debug)]
struct Leg {
    /// The ends of the segment that it is part of.
    ends: [[f64; 2]; 2],
    /// Their distances along the line.
    distances: [f64; 2],
    area: Rect,
}

impl<C: Cloud> Surface<C> {
    /// The stations along a line, in one run for each stretch that lies on the surface.
    pub async fn profile(&self, line: &[[f64; 2]]) -> Answer<Vec<Vec<Station>>, C> {
        let mut spans = Vec::new();
        for leg in self.legs(line).await? {
            let tin = self.tin(leg.area).await?;
            spans.extend(tin.triangles().filter_map(|triangle| leg.span(&triangle)));
        }
        spans.sort_by(|a, b| a[0].distance.total_cmp(&b[0].distance));
        let mut runs: Vec<Vec<Station>> = Vec::new();
        for [start, end] in spans {
            let reached = |run: &[Station]| run[run.len() - 1].distance + SAME_STATION;
            if runs.last().is_none_or(|run| start.distance > reached(run)) {
                runs.push(vec![start]);
            }
            if let Some(run) = runs.last_mut().filter(|run| end.distance > reached(run)) {
                run.push(end);
            }
        }
        Ok(runs)
    }

    async fn legs(&self, line: &[[f64; 2]]) -> Answer<Vec<Leg>, C> {
        let (mut legs, mut distance) = (Vec::new(), 0.0);
        for pair in line.windows(2).filter(|pair| pair[0] != pair[1]) {
            let ends = [pair[0], pair[1]];
            let length =
                ((DVec2::from(pair[1]) - DVec2::from(pair[0])) * DVec2::from(xy(self.units.0))).length();
            let mut open = vec![[0.0f64, 1.0]];
            while let Some([from, to]) = open.pop() {
                let area = Rect::around([from, to].map(|share| between(pair[0], pair[1], share)));
                // Short legs keep a slanting line from triangulating the whole rectangle around it.
                if (to - from) * length > 1e-3
                    && to - from > 1e-12
                    && self.estimate(&area.squared()).await? > TILE_POINTS / 20.0
                {
                    open.extend([[from.midpoint(to), to], [from, from.midpoint(to)]]);
                } else {
                    legs.push(Leg { ends, distances: [distance, distance + length], area });
                }
            }
            distance += length;
        }
        Ok(legs)
    }
}

impl Leg {
    /// Where the leg's segment enters and leaves a triangle.
    fn span(&self, triangle: &Triangle) -> Option<[Station; 2]> {
        let [start, end] = self.ends;
        let (origin, along) = (DVec2::from(start), DVec2::from(end) - DVec2::from(start));
        let share_of =
            |vertex: Vertex| (DVec2::from(xy(vertex)) - origin).dot(along) / along.length_squared();
        let crossing = |(a, b): (Vertex, Vertex)| {
            if side(start, end, xy(a)) == 0.0 {
                return Some((share_of(a), a));
            }
            // Both triangles at an edge must round alike.
            let (a, b) = if order(&a, &b).is_lt() { (a, b) } else { (b, a) };
            let (left, right) = (side(start, end, xy(a)), side(start, end, xy(b)));
            let share = left / (left - right);
            (left * right < 0.0)
                .then(|| (between([share_of(a)], [share_of(b)], share)[0], between(a, b, share)))
        };
        let mut crossings: Vec<(f64, Vertex)> = sides(&triangle.0).filter_map(crossing).collect();
        crossings.sort_by(|a, b| a.0.total_cmp(&b.0));
        let (&enters, &leaves) = (crossings.first()?, crossings.last()?);
        let station = |(share, position): (f64, Vertex)| {
            let at_end =
                |distance, [x, y]: [f64; 2]| Station { distance, position: [x, y, triangle.height([x, y])] };
            match share {
                ..0.0 => at_end(self.distances[0], start),
                ..=1.0 => Station {
                    distance: between([self.distances[0]], [self.distances[1]], share)[0],
                    position,
                },
                _ => at_end(self.distances[1], end),
            }
        };
        (enters.0 <= 1.0 && leaves.0 >= 0.0).then(|| [enters, leaves].map(station))
    }
}
