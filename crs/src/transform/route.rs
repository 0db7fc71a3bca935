//! The ways from one geodetic datum to another, ranked for a place as PROJ ranks them.

use proj_core::{AreaOfUse, Coord};

use crate::datum::{Datum, Stated};
use crate::ellipsoid::Geodetic;
use crate::epsg::WGS84;
use crate::epsg::operations::{OPERATIONS, Operation, Step};

/// What an accuracy that is not stated counts as, in metres. EPSG itself writes 999 for that.
pub(super) const UNKNOWN_ACCURACY: f64 = 999.0;

/// What a leg of a route rests on.
#[derive(Clone, Copy)]
pub(super) enum Basis<'a> {
    Listed(&'static Operation),
    /// The way to WGS 84 that the datum's own definition gives.
    Stated(&'a Datum, &'a Stated),
    /// The datum is taken for WGS 84.
    Assumed(&'a Datum),
}

#[derive(Clone, Copy)]
pub(super) struct Leg<'a> {
    pub basis: Basis<'a>,
    pub is_reversed: bool,
}

impl Leg<'_> {
    fn reversed(self) -> Self {
        Self { is_reversed: !self.is_reversed, ..self }
    }

    fn end(&self) -> u32 {
        self.listed().map_or(WGS84, |operation| operation.datums[usize::from(!self.is_reversed)])
    }

    pub fn listed(&self) -> Option<&'static Operation> {
        if let Basis::Listed(operation) = self.basis { Some(operation) } else { None }
    }

    pub fn needs_grid(&self) -> bool {
        match self.basis {
            Basis::Listed(operation) => operation.steps.iter().any(|step| matches!(step, Step::Grid { .. })),
            Basis::Stated(_, stated) => matches!(stated, Stated::Grids(_)),
            Basis::Assumed(_) => false,
        }
    }

    /// Degrees from a place to the area of use.
    fn distance(&self, place: Geodetic) -> f64 {
        let areas = self.listed().into_iter().flat_map(|operation| &operation.areas);
        areas.map(|area| distance(area, place)).reduce(f64::min).unwrap_or(0.0)
    }
}

/// How well a route suits the place, from the best to the worst.
#[derive(Clone, Copy, PartialEq, PartialOrd)]
pub(super) enum Fit {
    Whole,
    /// Its area of use holds the middle, but not all the rest.
    Middle,
    Assumed,
    Outside {
        degrees: f64,
    },
}

/// One transformation, or two by way of a third datum.
pub(super) struct Route<'a> {
    pub legs: Vec<Leg<'a>>,
    pub fit: Fit,
}

impl<'a> Route<'a> {
    fn new(legs: Vec<Leg<'a>>, places: &[Geodetic]) -> Self {
        let distance = |&place| legs.iter().map(|leg| leg.distance(place)).sum::<f64>();
        let fit = match places.first().map_or(0.0, distance) {
            degrees if degrees > 0.0 => Fit::Outside { degrees },
            _ if legs.iter().any(|leg| matches!(leg.basis, Basis::Assumed(_))) => Fit::Assumed,
            _ if places.iter().any(|place| distance(place) > 0.0) => Fit::Middle,
            _ => Fit::Whole,
        };
        Self { legs, fit }
    }

    /// In metres. It is [`UNKNOWN_ACCURACY`] or more if a leg states none.
    pub fn accuracy(&self) -> f64 {
        self.legs.iter().map(|leg| leg.listed().and_then(|it| it.accuracy).unwrap_or(UNKNOWN_ACCURACY)).sum()
    }

    /// Lower is better. Of two that are as accurate, the more local wins, then one that moves nothing, then the newer.
    fn rank(&self, has_place: bool) -> impl PartialOrd + use<'a> {
        let listed = || self.legs.iter().filter_map(Leg::listed);
        let size = listed().map(|it| it.areas.iter().map(size).sum()).reduce(f64::min).unwrap_or(f64::MAX);
        let breadth = if has_place { 0.0 } else { -size };
        let is_superseded = listed().any(|operation| operation.is_superseded);
        let codes: Vec<_> = listed().map(|operation| std::cmp::Reverse(variant(&operation.name))).collect();
        let moves = |step: &Step| !matches!(step, Step::Helmert(helmert) if helmert.moves_nothing());
        let steps = listed().flat_map(|operation| &operation.steps).filter(|step| moves(step)).count();
        // What replaced a transformation may have been replaced too, and claim less accuracy.
        let accuracy = if is_superseded { 0.0 } else { self.accuracy() };
        (self.fit, self.legs.len(), breadth, is_superseded, accuracy, size, steps, codes)
    }
}

/// All routes, the best first. The first of the places is their middle.
pub(super) fn routes<'a>(from: &'a Datum, to: &'a Datum, places: &[Geodetic]) -> Vec<Route<'a>> {
    let (starts, ends) = (from.codes(), to.codes());
    let (outward, inward) = (legs(from, &starts), legs(to, &ends));
    let mut routes = Vec::new();
    for &leg in outward.iter().filter(|leg| ends.contains(&leg.end()) && may_use(to, leg)) {
        routes.push(vec![leg]);
    }
    for leg in inward.iter().filter(|leg| leg.listed().is_none() && starts.contains(&leg.end())) {
        routes.push(vec![leg.reversed()]);
    }
    for &first in outward.iter().filter(|leg| !ends.contains(&leg.end()) && !starts.contains(&leg.end())) {
        routes
            .extend(inward.iter().filter(|it| it.end() == first.end()).map(|it| vec![first, it.reversed()]));
    }
    let routes = routes.into_iter().map(|legs| Route::new(legs, places));
    let mut ranked: Vec<_> = routes.map(|route| (route.rank(!places.is_empty()), route)).collect();
    ranked.sort_by(|one, other| one.0.partial_cmp(&other.0).unwrap_or(std::cmp::Ordering::Equal));
    ranked.into_iter().map(|ranked| ranked.1).collect()
}

/// The legs that start at a datum.
fn legs<'a>(datum: &'a Datum, codes: &[u32]) -> Vec<Leg<'a>> {
    let listed = OPERATIONS.iter().filter_map(|operation| {
        let start = operation.datums.iter().position(|end| codes.contains(end))?;
        Some(Leg { basis: Basis::Listed(operation), is_reversed: start == 1 })
    });
    let own = match stated(datum) {
        Some(stated) => Some(Basis::Stated(datum, stated)),
        None => (datum.code != Some(WGS84) && datum.is_near_wgs84()).then_some(Basis::Assumed(datum)),
    };
    listed
        .filter(|leg| may_use(datum, leg))
        .chain(own.map(|basis| Leg { basis, is_reversed: false }))
        .collect()
}

fn stated(datum: &Datum) -> Option<&Stated> {
    datum.stated.as_ref().filter(|_| datum.code != Some(WGS84))
}

/// What a definition states goes before EPSG's shifts. Its grids go before a stated shift, which is mostly a
/// default of the program that wrote the file.
fn may_use(datum: &Datum, leg: &Leg) -> bool {
    match stated(datum) {
        Some(Stated::Shift(_)) => leg.needs_grid(),
        Some(Stated::Grids(_)) => false,
        None => true,
    }
}

/// The number at the end of a name such as `Amersfoort to WGS 84 (4)`.
fn variant(name: &str) -> u32 {
    name.rsplit_once('(').and_then(|parts| parts.1.trim_end_matches(')').parse().ok()).unwrap_or(0)
}

pub(super) fn distance(area: &AreaOfUse, [longitude, latitude, _]: Geodetic) -> f64 {
    let across = match area.contains_point(Coord::new(longitude, area.south)) {
        true => 0.0,
        false => (area.west - longitude).rem_euclid(360.0).min((longitude - area.east).rem_euclid(360.0)),
    };
    across.hypot(latitude - latitude.clamp(area.south, area.north))
}

fn size(area: &AreaOfUse) -> f64 {
    let width = area.east - area.west + if area.east < area.west { 360.0 } else { 0.0 };
    width * (area.north.to_radians().sin() - area.south.to_radians().sin())
}
