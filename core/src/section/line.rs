//! A line as straight legs in metres, and the stations along it.

use glam::DVec2;

use crate::region::{Corridor, InvalidArgument};
use crate::space::Units;

const MOST_STATIONS: f64 = 10_000.0;

/// A point this many metres beyond an edge is on it.
const ROUNDING: f64 = 1e-7;

/// Lines are typed to a millimetre, so a station that near to a vertex means the vertex.
const AT_VERTEX: f64 = 1e-3;

/// Where a section of a series crosses the centre line.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Station {
    /// Metres along the line.
    pub chainage: f64,
    /// The place, in the site's CRS.
    pub centre: [f64; 2],
    /// The section's end at the left, as seen along the line.
    pub left: [f64; 2],
    /// Its end at the right.
    pub right: [f64; 2],
}

#[derive(Debug)]
pub(super) struct Leg {
    from: DVec2,
    direction: DVec2,
    length: f64,
    /// Where it starts on the drawing's axis.
    pub start: f64,
}

impl Leg {
    pub fn end(&self) -> f64 {
        self.start + self.length
    }

    pub fn ends(&self) -> [DVec2; 2] {
        [self.from, self.from + self.direction * self.length]
    }

    /// A place's position on the drawing's axis and its distance from the leg, if it lies square to it and in reach.
    ///
    /// Points beyond the ends would all stand at one position, like a wall that is not there.
    #[inline]
    pub fn beside(&self, at: DVec2, reach: f64) -> Option<[f64; 2]> {
        let (along, away) =
            (self.direction.dot(at - self.from), self.direction.perp_dot(at - self.from).abs());
        let is_beside = away <= reach + ROUNDING && (-ROUNDING..=self.length + ROUNDING).contains(&along);
        is_beside.then(|| [self.start + along.clamp(0.0, self.length), away])
    }
}

/// One or more legs. Repeated vertices make none.
pub(super) fn legs_of(line: &[[f64; 2]], Units([x, y, _]): Units) -> Result<Vec<Leg>, InvalidArgument> {
    Corridor::new(line, 0.0)?;
    let mut legs: Vec<Leg> = Vec::new();
    for pair in line.windows(2) {
        let [from, to] = [pair[0], pair[1]].map(|at| DVec2::from(at) * DVec2::new(x, y));
        let (length, start) = (from.distance(to), legs.last().map_or(0.0, Leg::end));
        legs.extend((length > ROUNDING).then(|| Leg {
            from,
            direction: (to - from) / length,
            length,
            start,
        }));
    }
    if legs.is_empty() { Err(InvalidArgument::new("the line has no length")) } else { Ok(legs) }
}

/// The stations from the start of a line, each with a leg from its left to its right.
pub(super) fn stations_along(
    line: &[Leg],
    every: f64,
    width: f64,
    Units([x, y, _]): Units,
) -> Result<(Vec<Leg>, Vec<Station>), InvalidArgument> {
    let length = line[line.len() - 1].end();
    if every < AT_VERTEX {
        return Err(InvalidArgument::new(format!(
            "sections must be at least a millimetre apart, not {every:?} m"
        )));
    }
    let count = ((length + AT_VERTEX) / every).floor() + 1.0;
    if count > MOST_STATIONS {
        return Err(InvalidArgument::new(format!(
            "a section every {every:?} m of {length:.1} m makes more than {MOST_STATIONS}, which is the limit"
        )));
    }
    let station = |number: usize| {
        let chainage = number as f64 * every;
        let leg_at = |metres: f64| &line[line.partition_point(|leg| leg.end() < metres).min(line.len() - 1)];
        let [before, on, after] = [-AT_VERTEX, 0.0, AT_VERTEX].map(|step| leg_at(chainage + step));
        let ahead = (before.direction + after.direction).try_normalize().unwrap_or(on.direction);
        let (centre, direction) = (on.from + on.direction * (chainage - on.start), -ahead.perp());
        let leg =
            Leg { from: centre - direction * width / 2.0, direction, length: width, start: -width / 2.0 };
        let [centre, left, right] = [centre, leg.from, leg.ends()[1]].map(|at| [at.x / x, at.y / y]);
        (leg, Station { chainage, centre, left, right })
    };
    Ok((0..count as usize).map(station).unzip())
}
