//! Brings shapes from the CRS of their file into that of a site.
//!
//! A projection works for a part of the Earth. Beyond that it fails or, worse, folds over, and a polygon around a
//! continent would come out inside out. So a shape is first cut, in its own CRS, to a window around the site in
//! which the conversion is seen to work both ways.

use glam::{DVec2, DVec3};

use super::MAX_VERTICES;
use super::trace::{Convert, Failure, Tracer};
use super::{Geometry, Path, closed, turns_towards};
use crate::space::{Bounds, Units};

/// Metres from the site to the edge of the window. The widest that works is taken.
const MARGINS: [f64; 4] = [100_000.0, 10_000.0, 1_000.0, 10.0];

/// The window is found and tried at this many steps along each side.
const STEPS: u32 = 16;

/// The metres that an edge may be off for each metre from the site, besides its tolerance there.
const SLACK: f64 = 1e-7;

/// How the coordinates of a CRS go round the Earth.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Plane {
    /// They do not.
    Flat,
    /// x starts anew after this much, as in Mercator.
    Cylinder(f64),
    /// Longitude and latitude, with this many units to a turn.
    Sphere(f64),
}

impl Plane {
    /// What to add to an x for it to lie nearest to another.
    pub fn turns_towards(self, x: f64, other: f64) -> f64 {
        self.turn().map_or(0.0, |turn| turns_towards(x, other, turn))
    }

    fn turn(self) -> Option<f64> {
        match self {
            Self::Flat => None,
            Self::Cylinder(turn) | Self::Sphere(turn) => Some(turn),
        }
    }

    fn clamped(self, position: DVec2) -> DVec2 {
        match self {
            Self::Sphere(turn) => position.with_y(position.y.clamp(-turn / 4.0, turn / 4.0)),
            _ => position,
        }
    }
}

/// The CRS of a file, or that of a site.
pub struct End {
    /// How it goes round.
    pub plane: Plane,
    /// Into it, from the other.
    pub convert: Box<Convert<'static>>,
}

/// Converts the shapes of one file for one site.
pub struct Placer {
    file: End,
    site: End,
    /// The corners of the site, and the metres in its units.
    area: [DVec2; 2],
    metres: DVec2,
    /// The middle of the site in the file's CRS.
    middle: DVec2,
    /// In the file's CRS. There is none if that does not work at the site.
    window: Option<[DVec2; 2]>,
}

impl Placer {
    /// For shapes that matter up to `reach` metres from some bounds.
    pub fn new(file: End, site: End, bounds: &Bounds, units: Units, reach: f64) -> Self {
        let [min, max, metres] = [bounds.min, bounds.max, units.0].map(DVec3::from).map(DVec3::truncate);
        let centre = min.midpoint(max);
        let middle = if centre.is_finite() { (file.convert)(centre) } else { None };
        let mut placer =
            Self { file, site, area: [min, max], metres, middle: middle.unwrap_or_default(), window: None };
        placer.window =
            middle.and_then(|_| MARGINS.into_iter().find_map(|margin| placer.window(reach + margin)));
        placer
    }

    /// The part of a geometry that lies near the site, with edges that are true there to some metres.
    pub fn near(&self, geometry: &Geometry, tolerance: f64) -> Result<Geometry, Failure> {
        let Some([min, max]) = self.window else { return self.whole(geometry, tolerance) };
        // Longitudes may run from 0 to 360, and the window may lie across 180°.
        let shifts = self.file.plane.turn().map_or(vec![0.0], |turn| vec![0.0, -turn, turn]);
        let window = Bounds { min: min.extend(0.0).into(), max: max.extend(0.0).into() };
        let mut near = Geometry::default();
        for copy in shifts.into_iter().map(|east| geometry.shifted(east)).filter(|it| it.may_meet(&window)) {
            near.add(copy.within(min, max));
        }
        self.traced(&near, &|position| self.to_site(position), tolerance)
    }

    /// All of a geometry, if the conversion works all along it.
    pub fn whole(&self, geometry: &Geometry, tolerance: f64) -> Result<Geometry, Failure> {
        let beside_site = |path: &[DVec3]| {
            let east = path.first().map_or(0.0, |at| self.file.plane.turns_towards(at.x, self.middle.x));
            super::shifted(path, east)
        };
        let geometry = Geometry {
            points: geometry.points.chunks(1).flat_map(beside_site).collect(),
            lines: geometry.lines.iter().map(|line| beside_site(line)).collect(),
            polygons: geometry.polygons.clone(),
        };
        self.traced(&geometry, &|position| self.to_site_and_back(position), tolerance)
    }

    fn traced(&self, geometry: &Geometry, convert: &Convert, tolerance: f64) -> Result<Geometry, Failure> {
        let metres = |one: DVec2, other: DVec2| ((one - other) * self.metres).length();
        let from_site = |at: DVec2| metres(at, at.max(self.area[0]).min(self.area[1]));
        let mut tracer = Tracer {
            convert,
            metres: &metres,
            tolerance: &|at| tolerance + if self.window.is_some() { SLACK * from_site(at) } else { 0.0 },
            turn: None,
            budget: MAX_VERTICES.saturating_sub(geometry.paths().count()),
        };
        let mut polygon = |rings: &Vec<Path>| rings.iter().map(|ring| tracer.path(&closed(ring))).collect();
        Ok(Geometry {
            polygons: geometry.polygons.iter().map(&mut polygon).collect::<Result<_, _>>()?,
            lines: geometry.lines.iter().map(|line| tracer.path(line)).collect::<Result<_, _>>()?,
            points: geometry.points.iter().map(|&point| tracer.point(point)).collect::<Result<_, _>>()?,
        })
    }

    fn to_site(&self, position: DVec2) -> Option<DVec2> {
        across(
            position,
            (self.file.plane, self.middle.x),
            (&self.site, self.area[0].x.midpoint(self.area[1].x)),
        )
    }

    fn to_file(&self, position: DVec2) -> Option<DVec2> {
        across(
            position,
            (self.site.plane, self.area[0].x.midpoint(self.area[1].x)),
            (&self.file, self.middle.x),
        )
    }

    /// Where a projection folds over, a position comes back as another.
    fn to_site_and_back(&self, position: DVec2) -> Option<DVec2> {
        let placed = self.to_site(position)?;
        let back = self.to_file(placed)?;
        let miss = back.with_x(back.x + self.file.plane.turns_towards(back.x, position.x)) - position;
        let is_back = match self.file.plane {
            Plane::Sphere(turn) => {
                let angles = miss * std::f64::consts::TAU / turn;
                angles.y.hypot(angles.x * (position.y * std::f64::consts::TAU / turn).cos()) < 1e-4
            }
            _ => miss.length() < 1000.0,
        };
        is_back.then_some(placed)
    }

    fn window(&self, margin: f64) -> Option<[DVec2; 2]> {
        let grown = [self.area[0] - margin / self.metres, self.area[1] + margin / self.metres];
        let around = lattice(grown.map(|corner| self.site.plane.clamped(corner)));
        let around: Vec<DVec2> = around.map(|position| self.to_file(position)).collect::<Option<_>>()?;
        let (min, max) = (around.iter().copied().reduce(DVec2::min)?, around.into_iter().reduce(DVec2::max)?);
        // The sides may bulge between the steps.
        let [mut min, mut max] = [min - (max - min) / 100.0, max + (max - min) / 100.0]
            .map(|corner| self.file.plane.clamped(corner));
        if let (Plane::Sphere(turn), Plane::Flat) = (self.file.plane, self.site.plane) {
            for pole in [-turn / 4.0, turn / 4.0] {
                let placed = self.to_site_and_back(DVec2::new(self.middle.x, pole));
                if placed.is_some_and(|at| at.cmpge(grown[0]).all() && at.cmple(grown[1]).all()) {
                    (min, max) =
                        (DVec2::new(-turn / 2.0, min.y.min(pole)), DVec2::new(turn / 2.0, max.y.max(pole)));
                }
            }
        }
        lattice([min, max]).all(|position| self.to_site_and_back(position).is_some()).then_some([min, max])
    }
}

/// Converts a position. Each end comes with the x of the site's middle, so that where x goes round, a position
/// beside the site stays beside it.
fn across(position: DVec2, (from, start): (Plane, f64), (to, middle): (&End, f64)) -> Option<DVec2> {
    let is_on_map = from.turn().is_none_or(|turn| position.x.abs() <= turn / 2.0);
    let on_map = position.x + if is_on_map { 0.0 } else { from.turns_towards(position.x, 0.0) };
    let converted = (to.convert)(position.with_x(on_map))?;
    let east =
        from.turn().zip(to.plane.turn()).map_or(0.0, |(own, other)| (position.x - start) / own * other);
    Some(converted.with_x(converted.x + to.plane.turns_towards(converted.x, middle + east)))
}

fn lattice([min, max]: [DVec2; 2]) -> impl Iterator<Item = DVec2> {
    let share = |step| f64::from(step) / f64::from(STEPS);
    (0..=STEPS).flat_map(move |row| {
        (0..=STEPS).map(move |column| (min + (max - min) * DVec2::new(share(column), share(row))).min(max))
    })
}
