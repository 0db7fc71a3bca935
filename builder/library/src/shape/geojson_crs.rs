//! Which CRS some GeoJSON is in. `docs/geojson.md` states the rule, and `www/map/geojson.js` is its twin.
//!
//! GeoJSON comes in longitude and latitude by its standard and from most web maps, but in the site's own
//! coordinates from many a GIS, and not every one of those says so.

use std::f64::consts::TAU;

use clod_core::geojson::{Convert, CrsName, Document, End, Geometry, Placer, Plane};
use clod_core::region::InvalidArgument;

use super::Shapes;
use crate::crs::{Frame, Transform};

const EQUATOR: f64 = TAU * 6_378_137.0;

/// The frame that a `crs` member names.
pub fn frame_named(name: &CrsName) -> Result<Frame, InvalidArgument> {
    let text = if let CrsName::Definition(text) = name { text.clone() } else { name.to_string() };
    Frame::named(&text).map_err(|error| {
        InvalidArgument::new(format!("its `crs`, {name}, is not known: {}", error.root_cause()))
    })
}

/// How the coordinates of a frame go round the Earth.
pub fn plane_of(frame: &Frame) -> Plane {
    if frame.crs.as_ref().is_some_and(|crs| crs.geographic) {
        // Degrees, grads or radians.
        let is_unit = |turn: &f64| (turn * frame.units.0[1] / EQUATOR - 1.0).abs() < 0.03;
        return Plane::Sphere([400.0, TAU].into_iter().find(is_unit).unwrap_or(360.0));
    }
    if matches!(frame.epsg_code(), Some(3857 | 3395)) { Plane::Cylinder(EQUATOR) } else { Plane::Flat }
}

/// The metres of height in one unit of a frame's z, which may point down.
pub fn upward_metres(frame: &Frame) -> f64 {
    if frame.has_depths() { -frame.units.0[2].abs() } else { frame.units.0[2] }
}

impl Shapes {
    /// Whether x and y in a system of that name are the data's own.
    pub fn is_own(&self, name: &CrsName) -> bool {
        match name {
            CrsName::Epsg(code) | CrsName::Compound(code, _) => self.frame.epsg_code() == Some(*code),
            CrsName::Definition(text) => {
                self.frame.crs.as_ref().and_then(|crs| crs.wkt.as_ref()).is_some_and(|wkt| wkt.trim() == text)
            }
        }
    }

    /// What converts a document's shapes for up to `reach` metres around the data, unless they need no converting.
    pub fn placer(
        &mut self,
        document: &Document,
        name: &str,
        reach: f64,
    ) -> Result<Option<Placer>, InvalidArgument> {
        let Some((placer, caveat)) = self.placer_and_caveat(document, name, reach)? else { return Ok(None) };
        self.notes.extend(caveat.map(|caveat| format!("{name}: {caveat}")));
        Ok(Some(placer))
    }

    /// The same, with what limits its accuracy handed back, and not noted.
    pub fn placer_and_caveat(
        &mut self,
        document: &Document,
        name: &str,
        reach: f64,
    ) -> Result<Option<(Placer, Option<String>)>, InvalidArgument> {
        let all = document.all();
        let meets_as_given = all.may_meet(&self.bounds);
        let is_beyond = |turn: f64| all.positions().find(|at| at.x.abs() > turn || at.y.abs() > turn / 4.0);
        let crs = &document.crs.as_ref().map_or(CrsName::WGS84, CrsName::horizontal);
        let frame = frame_named(crs)?;
        let plane = plane_of(&frame);
        let is_named = document.crs.is_some();

        if self.frame.crs.is_none() && is_named && !meets_as_given {
            return Err(InvalidArgument::new(format!(
                "it is in {crs}, but the points have no CRS; build with --source-crs"
            )));
        }
        if self.frame.crs.is_none() || plane == Plane::Flat && self.is_own(crs) {
            return Ok(None);
        }
        if let Plane::Sphere(turn) = plane
            && let Some(at) = is_beyond(turn)
        {
            let cause = format!("it names {crs}, but {} {} is no longitude and latitude", at.x, at.y);
            return if is_named { Err(InvalidArgument::new(cause)) } else { Ok(None) };
        }

        let converter = self.converter(crs, &frame, reach);
        if !is_named && meets_as_given {
            let meets =
                |(placer, _): &(Placer, _)| placer.near(&all, 1.0).is_ok_and(|it| it.may_meet(&self.bounds));
            if !converter.as_ref().is_ok_and(meets) {
                return Ok(None);
            }
            if !matches!(plane_of(&self.frame), Plane::Sphere(_)) {
                self.notes.push(format!(
                    "{name} is taken as longitude and latitude; a `crs` member can say that it is in the site's CRS"
                ));
            }
        }
        let (placer, caveat) = converter
            .map_err(|error| InvalidArgument::new(format!("it cannot be converted from {crs}: {error:#}")))?;
        if matches!(plane, Plane::Sphere(turn) if goes_the_long_way(&all, turn)) {
            self.notes.push(format!(
                "{name} has an edge that runs over half way round the Earth; if it is meant to cross 180°, cut it there"
            ));
        }
        Ok(Some((placer, caveat)))
    }

    /// With what limits its accuracy.
    fn converter(
        &self,
        crs: &CrsName,
        frame: &Frame,
        reach: f64,
    ) -> anyhow::Result<(Placer, Option<String>)> {
        let mut caveat = None;
        let mut end = |from: &Frame, to: &Frame| {
            let convert: Box<Convert> = if self.is_own(crs) {
                Box::new(Some)
            } else {
                let transform = Transform::between(from, to)?;
                caveat = transform.caveat().map(String::from);
                Box::new(move |at| transform.apply_flat(at))
            };
            anyhow::Ok(End { plane: plane_of(to), convert })
        };
        let (file, site) = (end(&self.frame, frame)?, end(frame, &self.frame)?);
        Ok((Placer::new(file, site, &self.bounds, self.frame.units, reach), caveat))
    }
}

/// An edge from one side of the map to the other is meant, but one from 179° to −179° seldom is.
fn goes_the_long_way(geometry: &Geometry, turn: f64) -> bool {
    let is_near_side = |x: f64| (0.45 * turn..0.5 * turn).contains(&x.abs());
    let mut edges = geometry.paths().flat_map(|path| path.windows(2));
    edges.any(|ends| ends[0].x * ends[1].x < 0.0 && is_near_side(ends[0].x) && is_near_side(ends[1].x))
}
