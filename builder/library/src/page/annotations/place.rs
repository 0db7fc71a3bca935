//! Brings annotations and measurements into a site's coordinates, and finds those that do not fit it.
//!
//! A geometry in degrees stays so, and any other is published in the site's CRS, by name. Either way it can be placed
//! again if the site is built anew in another CRS.

use anyhow::{Context, Result, bail, ensure};
use clod_core::format::Manifest;
use clod_core::geojson::{CrsName, Document, Geometry, Path, Placer};
use clod_core::space::{Bounds, Units};
use clod_formats::write::rounding::Rounding;
use glam::DVec3;
use serde_json::{Value, json};

use crate::crs::Frame;
use crate::page::link::Link;
use crate::page::measurement::{LAYER_SETTINGS, Measurement};
use crate::page::reach::Reach;
use crate::page::{dates, geojson};
use crate::shape::feature::{self, Kind, as_text, property};
use crate::shape::{Shapes, frame_named, upward_metres};

/// The metres by which `positions` may differ from a geometry that nobody has moved. Twin: `www/annotations/file.js`.
const AGREEMENT: f64 = 1.0;

/// What is known of the site that annotations are for.
pub(crate) struct Outlook<'a> {
    pub frame: Frame,
    pub bounds: Bounds,
    /// Otherwise the bounds hold only some of its points, and nothing counts as outside.
    pub has_all_points: bool,
    pub layers: Vec<&'a str>,
}

impl<'a> Outlook<'a> {
    pub fn of(manifest: &'a Manifest) -> Self {
        let layers = dates::layer_names(manifest);
        Self { frame: manifest.into(), bounds: manifest.bounds(), has_all_points: true, layers }
    }
}

pub struct Placed {
    pub document: Value,
    pub faults: Vec<String>,
    pub notes: Vec<String>,
}

pub fn place(mut json: Value, name: &str, outlook: &Outlook) -> Result<Placed> {
    let document = Document::read(&json)?;
    let is_sound = |it: &Value| it.is_object() && it["properties"].is_object();
    let features = feature::all(&json);
    ensure!(features.len() == document.features.len() && features.iter().all(is_sound), "it is damaged");
    let (frame, bounds) = (&outlook.frame, outlook.bounds);
    let extent = frame.extent.or(Some(bounds)).filter(|it| !it.is_empty());
    let mut shapes = Shapes { frame: Frame { extent, ..frame.clone() }, bounds, notes: Vec::new() };
    let conversion = Conversion::of(&document, name, &mut shapes)?;
    let is_foreign = document.crs.as_ref().is_some_and(|crs| geojson::is_foreign(crs, &shapes));
    let reach = outlook.has_all_points.then(|| Reach::around(bounds, frame.units));
    let judge = Judge { reach, units: frame.units, layers: &outlook.layers };

    let (mut faults, mut notes, mut geometries) = (Vec::new(), shapes.notes, Vec::new());
    let features = json["features"].as_array_mut().into_iter().flatten();
    for (index, (feature, geometry)) in features.zip(&document.features).enumerate() {
        let (label, geometry) = (feature::name(feature, index), conversion.geometry(geometry));
        let mut note = |note: String| notes.push(format!("{name}: {label} {note}"));
        let outcome = match (&geometry, feature::kind(feature)) {
            (None, _) => Err(anyhow::anyhow!("lies outside the site, beyond where its CRS works")),
            (Some(geometry), Some(kind)) => judge.measurement(feature, kind, geometry),
            (Some(geometry), None) => judge.annotation(feature, geometry, &mut note),
        };
        match outcome {
            Ok(positions) if positions.iter().all(|at| at.is_finite()) => {
                feature["properties"]["positions"] = feature::to_json(&positions);
            }
            // The viewer lays it on the ground, and sees that any `positions` are outdated.
            Ok(_) => {}
            Err(fault) => faults.push(format!("{label} {fault:#}")),
        }
        geometries.push(geometry);
    }
    let is_own = conversion.placer.is_none() && frame.crs.is_some() && faults.is_empty();
    if let Some(geometries) = Option::<Vec<_>>::from_iter(geometries).filter(|_| is_foreign || is_own) {
        set_geometries(&mut json, &geometries, frame);
    }
    Ok(Placed { document: json, faults, notes })
}

fn set_geometries(json: &mut Value, geometries: &[Geometry], frame: &Frame) {
    for (feature, geometry) in json["features"].as_array_mut().into_iter().flatten().zip(geometries) {
        feature["geometry"] = geometry.to_json(|position| position);
        feature.as_object_mut().and_then(|feature| feature.remove("crs"));
    }
    match frame.epsg_code() {
        Some(code) => {
            let name = frame.vertical_code().map_or(CrsName::Epsg(code), |up| CrsName::Compound(code, up));
            json["crs"] = json!({ "type": "name", "properties": { "name": name.to_string() } });
        }
        None => _ = json.as_object_mut().and_then(|json| json.remove("crs")),
    }
}

/// From a file's coordinates to the site's.
struct Conversion {
    placer: Option<Placer>,
    /// The site's z for a z of 1 in the file.
    height: f64,
    rounding: Rounding,
}

impl Conversion {
    fn of(document: &Document, name: &str, shapes: &mut Shapes) -> Result<Self> {
        // The page takes its own way from degrees, so the accuracy of this one is of no interest.
        let placer = shapes.placer_and_caveat(document, name, 0.0)?.map(|(placer, _)| placer);
        let crs = document.crs.clone().unwrap_or(CrsName::WGS84);
        let has_own_heights = !geojson::is_foreign(&crs, shapes) && (placer.is_none() || shapes.is_own(&crs));
        let height = match has_own_heights {
            true => 1.0,
            false => upward_metres(&frame_named(&crs)?) / upward_metres(&shapes.frame),
        };
        Ok(Self { placer, height, rounding: Rounding::new(Units(shapes.frame.units.0.map(f64::abs))) })
    }

    /// Only corners are converted: a measurement's sides are straight in the site's CRS.
    fn geometry(&self, geometry: &Geometry) -> Option<Geometry> {
        let paths = |paths: &Vec<Path>| paths.iter().map(|path| self.path(path)).collect::<Option<_>>();
        Some(Geometry {
            points: self.path(&geometry.points)?,
            lines: paths(&geometry.lines)?,
            polygons: geometry.polygons.iter().map(paths).collect::<Option<_>>()?,
        })
    }

    fn path(&self, path: &Path) -> Option<Path> {
        let mut corners = Geometry { points: path.clone(), ..Geometry::default() };
        if let Some(placer) = &self.placer {
            corners = placer.whole(&corners, 0.0).ok()?;
        }
        let rounded = |at: &DVec3| self.rounding.position([at.x, at.y, at.z * self.height]).into();
        Some(corners.points.iter().map(rounded).collect())
    }
}

/// Tells the positions of a feature. Its errors and notes complete a sentence that starts with the feature's name.
struct Judge<'a> {
    reach: Option<Reach>,
    units: Units,
    layers: &'a [&'a str],
}

impl Judge<'_> {
    fn annotation(
        &self,
        feature: &Value,
        geometry: &Geometry,
        note: &mut impl FnMut(String),
    ) -> Result<Path> {
        let point = *geometry.points.first().context("has no geometry")?;
        let stated = feature::positions(feature)?.and_then(|positions| positions.first().copied());
        let position = [stated.filter(|at| self.offset(*at, point).length() <= AGREEMENT).unwrap_or(point)];
        self.check_inside(&position, false)?;
        if let Some(Ok(link)) = feature["properties"]["view"].as_str().map(str::parse::<Link>) {
            let style = link.style.into();
            dates::swiped_by(&style).into_iter().flatten().try_for_each(|layer| self.check_layer(layer))?;
            if let Some(layer) =
                dates::hidden_by(&style).into_iter().flatten().find(|it| !self.layers.contains(it))
            {
                note(format!("has a view that hides the layer {layer:?}, which the site lacks"));
            }
            let sight = [link.position, link.target].map(DVec3::from);
            if self.check_inside(&sight, true).is_err() {
                note("has a view that looks at a place outside the site".into());
            }
        }
        Ok(position.into())
    }

    fn measurement(&self, feature: &Value, kind: &'static Kind, geometry: &Geometry) -> Result<Path> {
        // The viewer cuts a geometry up at the antimeridian.
        let is_current = |stated: &Path| {
            geometry.paths().count() != 1
                || stated.len() <= *kind.corners.end() && self.agree(stated, geometry)
        };
        let points =
            feature::positions(feature)?.filter(is_current).map_or_else(|| corners(geometry, kind), Ok)?;
        let (count, least, most) = (points.len(), *kind.corners.start(), *kind.corners.end());
        let wanted = if least == most { least.to_string() } else { format!("{least} to {most}") };
        ensure!(kind.corners.contains(&count), "has {count} corners, and its `kind` takes {wanted}");
        ensure!(kind.name != "height" || points.iter().all(|at| at.is_finite()), "is a height without a z");
        self.check_inside(&points, kind.is_flat)?;
        let layers = LAYER_SETTINGS.iter().filter_map(|name| as_text(property(feature, &[name])?));
        let layers = Vec::from_iter(layers.filter(|_| kind.name == "volume"));
        layers.iter().try_for_each(|layer| self.check_layer(layer))?;
        let measurement = Measurement { kind, points, title: None, layers };
        match measurement.fault(self.units) {
            Some(fault) => bail!(fault),
            None => Ok(measurement.points),
        }
    }

    fn check_inside(&self, positions: &[DVec3], is_flat: bool) -> Result<()> {
        let fault = self.reach.as_ref().and_then(|reach| reach.fault(positions, is_flat));
        fault.map_or(Ok(()), |fault| bail!(fault))
    }

    fn check_layer(&self, layer: &str) -> Result<()> {
        let layers = self.layers;
        ensure!(
            layers.contains(&layer),
            "needs the layer {layer:?}, but the site has {}",
            dates::listed(layers)
        );
        Ok(())
    }

    /// In metres. Heights count only if both have one.
    fn offset(&self, from: DVec3, to: DVec3) -> DVec3 {
        let offset = (to - from) * DVec3::from(self.units.0);
        if offset.z.is_nan() { offset.with_z(0.0) } else { offset }
    }

    /// Whether two outlines are the same on the map. The viewer adds corners to a long side in degrees, and turns a
    /// ring round.
    fn agree(&self, stated: &[DVec3], geometry: &Geometry) -> bool {
        let offset = |from, to| self.offset(from, to).truncate();
        let is_on_a_side = |at: DVec3| {
            stated.iter().zip(stated.iter().cycle().skip(1)).any(|(&from, &to)| {
                let (side, at) = (offset(from, to), offset(from, at));
                let along = (at.dot(side) / side.length_squared().max(f64::MIN_POSITIVE)).clamp(0.0, 1.0);
                at.distance(side * along) <= AGREEMENT
            })
        };
        let is_drawn =
            |corner: &DVec3| geometry.positions().any(|at| offset(*corner, at).length() <= AGREEMENT);
        stated.iter().all(is_drawn) && geometry.positions().all(is_on_a_side)
    }
}

/// The corners of a geometry of one line or one ring, each once.
fn corners(geometry: &Geometry, kind: &Kind) -> Result<Path> {
    let wanted = if kind.is_ring { "Polygon without holes" } else { "LineString" };
    let mut corners = match (&geometry.points[..], &geometry.lines[..], &geometry.polygons[..]) {
        ([], [line], []) if !kind.is_ring => line.clone(),
        ([], [], [rings]) if kind.is_ring && rings.len() == 1 => rings[0].clone(),
        _ => bail!("is a {}, so its geometry must be one {wanted}", kind.name),
    };
    let is_same =
        |one: &DVec3, other: &DVec3| one.to_array().map(f64::to_bits) == other.to_array().map(f64::to_bits);
    corners.dedup_by(|one, other| is_same(one, other));
    if kind.is_ring && corners.len() > 1 && is_same(&corners[0], &corners[corners.len() - 1]) {
        corners.pop();
    }
    Ok(corners)
}
