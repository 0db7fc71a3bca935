//! Sections and floor plans: which points a cut holds, and where each lies in its drawing.
//!
//! A section is measured in metres on the ground and then given one unit for both axes, so it is to scale whatever
//! the site's units are. All sections of a series come from one query: they share the coarse slices of the site,
//! which a query for each would decode again and again.

mod color;
mod line;

use glam::DVec2;

pub use self::color::Color;
pub use self::line::Station;
use self::line::{Leg, legs_of, stations_along};
use crate::crs::unit::{self, FOOT, SURVEY_FOOT};
use crate::query::Query;
use crate::region::{Corridor, InvalidArgument, Polytope};
use crate::space::{Bounds, Rect, Units};

/// Where the points are cut. Coordinates are in the site's CRS, and lengths in metres.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub enum Cut {
    /// A level cut around a z, seen from above.
    Plan(f64),
    /// An upright cut along a line, unrolled from its start.
    Line(Vec<[f64; 2]>),
    /// Upright cuts square to a centre line, each seen along it.
    Series {
        /// The centre line.
        line: Vec<[f64; 2]>,
        /// The distance from one cut to the next.
        every: f64,
        /// The full width of each.
        width: f64,
    },
}

/// A cut with a thickness, in a site of known units. It has one drawing, or one for each station of a series.
#[derive(Debug)]
pub struct Slab {
    shape: Shape,
    thickness: f64,
    units: Units,
    /// Metres in the unit that the user reads.
    unit: f64,
}

#[derive(Debug)]
enum Shape {
    Plan(f64),
    Line(Vec<Leg>),
    /// A leg for each station.
    Series(Vec<Leg>, Vec<Station>),
}

impl Slab {
    /// A slab of a full thickness in metres. Its sections are drawn in metres, or `in_feet`.
    pub fn new(cut: &Cut, thickness: f64, units: Units, in_feet: bool) -> Result<Self, InvalidArgument> {
        check_length("the thickness", thickness)?;
        let shape = match cut {
            Cut::Plan(z) if z.is_finite() => Shape::Plan(*z),
            Cut::Plan(z) => return Err(InvalidArgument::new(format!("a plan cannot lie at a z of {z}"))),
            Cut::Line(line) => Shape::Line(legs_of(line, units)?),
            Cut::Series { line, every, width } => {
                check_length("the distance between sections", *every)?;
                check_length("the width", *width)?;
                let (legs, stations) = stations_along(&legs_of(line, units)?, *every, *width, units)?;
                Shape::Series(legs, stations)
            }
        };
        let has_survey_feet = units.0.iter().any(|&size| unit::same(size, SURVEY_FOOT));
        let foot = if has_survey_feet { SURVEY_FOOT } else { FOOT };
        Ok(Self { shape, thickness, units, unit: if in_feet { foot } else { 1.0 } })
    }

    /// The part of a query that may lie in the slab.
    pub fn narrow(&self, query: Query) -> Result<Query, InvalidArgument> {
        let legs = match &self.shape {
            Shape::Plan(z) => {
                let (half, far) = (self.thickness / 2.0 / self.units.0[2], f64::INFINITY);
                let bounds = Bounds { min: [-far, -far, z - half], max: [far, far, z + half] };
                return Ok(query.within(Polytope::cuboid(bounds)));
            }
            Shape::Line(legs) | Shape::Series(legs, _) => legs,
        };
        let ends = |leg: &Leg| leg.ends().map(|end| (end / in_plan(self.units.0)).to_array());
        let corridor = match self.shape {
            Shape::Line(_) => {
                let first = legs.iter().take(1).map(|leg| ends(leg)[0]);
                Corridor::new(
                    &Vec::from_iter(first.chain(legs.iter().map(|leg| ends(leg)[1]))),
                    self.thickness,
                )
            }
            _ => {
                let lines =
                    legs.iter().map(ends).map(|[[x0, y0], [x1, y1]]| format!("({x0} {y0},{x1} {y1})"));
                Corridor::parse(
                    &format!("MULTILINESTRING({})", Vec::from_iter(lines).join(",")),
                    self.thickness,
                )
            }
        };
        Ok(query.within(corridor?))
    }

    /// Tells `mark` of each drawing that has one of some positions of the [narrowed](Self::narrow) query: the
    /// number of the drawing, the index of the position, and its place there.
    pub fn place(&self, positions: &[[f64; 3]], mut mark: impl FnMut(usize, usize, [f64; 2])) {
        let (Shape::Line(legs) | Shape::Series(legs, _)) = &self.shape else {
            return positions.iter().enumerate().for_each(|(point, &[x, y, _])| mark(0, point, [x, y]));
        };
        let (half, metres) = (self.thickness / 2.0, |at: &[f64; 3]| in_plan(self.units.metres(*at)));
        let reach = Rect::around(positions.iter().map(metres)).grown([self.thickness; 2]);
        let near =
            Vec::from_iter(legs.iter().enumerate().filter(|it| Rect::around(it.1.ends()).meets(&reach)));
        for (point, position) in positions.iter().enumerate() {
            let (at, z) = (metres(position), position[2] * self.units.0[2] / self.unit);
            let beside = near.iter().filter_map(|&(index, leg)| Some((index, leg.beside(at, half)?)));
            if let Shape::Series(..) = self.shape {
                // The sections of a bend may cross.
                beside.for_each(|(station, [along, _])| mark(station, point, [along / self.unit, z]));
            } else if let Some((_, [along, _])) = beside.min_by(|a, b| a.1[1].total_cmp(&b.1[1])) {
                mark(0, point, [along / self.unit, z]);
            }
        }
    }

    /// The stations of a series. Other cuts have none.
    pub fn stations(&self) -> &[Station] {
        if let Shape::Series(_, stations) = &self.shape { stations } else { &[] }
    }

    /// The left and right ends of a section. A plan has none.
    pub fn ends(&self) -> Option<[f64; 2]> {
        let (Shape::Line(legs) | Shape::Series(legs, _)) = &self.shape else { return None };
        Some([legs[0].start, legs[legs.len() - 1].end()].map(|metres| metres / self.unit))
    }

    /// Metres in a unit of each axis of a drawing.
    pub fn scale(&self) -> [f64; 2] {
        if let Shape::Plan(_) = self.shape { in_plan(self.units.0).into() } else { [self.unit; 2] }
    }

    /// Metres in the unit that the user reads: a metre or a foot.
    pub fn unit(&self) -> f64 {
        self.unit
    }

    /// What a drawing shows, in a line.
    pub fn title(&self, drawing: usize) -> String {
        let symbol = if self.unit == 1.0 { "m" } else { "ft" };
        let length = |metres: f64| format!("{} {symbol}", (metres / self.unit * 1e3).round() / 1e3);
        let thick = format!("{} thick", length(self.thickness));
        match &self.shape {
            Shape::Plan(z) => format!("Plan at z = {}, {thick}", (z * 1e6).round() / 1e6),
            Shape::Line(_) => format!("Section, {thick}; distance and elevation in {symbol}"),
            Shape::Series(_, stations) => {
                format!(
                    "Chainage {}, {thick}; offset and elevation in {symbol}",
                    length(stations[drawing].chainage)
                )
            }
        }
    }
}

/// Refuses a length that is not more than 0, or more than any on Earth.
pub fn check_length(name: &str, metres: f64) -> Result<(), InvalidArgument> {
    let cause =
        || InvalidArgument::new(format!("{name} must be more than 0 and at most 1e8 metres, not {metres:?}"));
    (metres > 0.0 && metres <= 1e8).then_some(()).ok_or_else(cause)
}

fn in_plan([x, y, _]: [f64; 3]) -> DVec2 {
    DVec2::new(x, y)
}

#[cfg(test)]
mod tests {
    use super::*;

    fn marks(cut: &Cut, positions: &[[f64; 3]]) -> Vec<(usize, usize, [f64; 2])> {
        let mut marks = Vec::new();
        let slab = Slab::new(cut, 2.0, Units::METRES, false).unwrap();
        slab.place(positions, |drawing, point, at| {
            marks.push((drawing, point, at.map(|it| (it * 1e3).round() / 1e3)))
        });
        marks
    }

    #[test]
    fn a_point_goes_to_the_nearest_leg_and_none_piles_up_at_an_end_or_outside_a_bend() {
        let cut = Cut::Line(vec![[0.0, 0.0], [10.0, 0.0], [10.0, 0.0], [10.0, 10.0]]);
        let positions =
            [[9.2, 0.5, 1.0], [9.5, 0.8, 2.0], [10.5, -0.5, 3.0], [-0.5, 0.0, 4.0], [10.0, 10.0, 5.0]];
        assert_eq!(marks(&cut, &positions), [(0, 0, [9.2, 1.0]), (0, 1, [10.8, 2.0]), (0, 4, [20.0, 5.0])]);
    }

    #[test]
    fn a_station_on_a_bend_halves_it_and_sections_that_cross_share_points() {
        let cut = Cut::Series { line: vec![[0.0, 0.0], [10.0, 0.0], [10.0, 10.0]], every: 10.0, width: 30.0 };
        let expected = [(0, 0, [-10.0, 1.0]), (1, 0, [-14.142, 1.0]), (2, 0, [-10.0, 1.0])];
        assert_eq!(marks(&cut, &[[0.0, 10.0, 1.0]]), expected);
    }
}
