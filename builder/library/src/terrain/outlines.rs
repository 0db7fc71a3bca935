//! The named outlines of piles: those in a GeoJSON file, a drawing, or the viewer's saved measurements.

use std::collections::BTreeMap;

use anyhow::{Context, Result};
use clod_core::derived::{HIGH_NOISE, LOW_NOISE};
use clod_core::geojson::{Document, Geometry, Path};
use clod_core::region::{InvalidArgument, Polygon};
use clod_core::space::Units;
use clod_core::terrain::Boundary;
use glam::DVec3;
use serde_json::Value;

use super::shapes::{boundary_of, on_site};
use crate::error::unusable;
use crate::shape::feature::{self, as_text, is_blank, property};
use crate::shape::{Shape, Shapes, Wanted, is_drawing, read_drawing};
use crate::site::Site;

/// Each is compared with all others.
const MOST_OUTLINES: usize = 10_000;

/// A note names this many pairs that overlap.
const NAMED_OVERLAPS: usize = 10;

/// The metres by which the way through longitude and latitude may move a corner. A corner that was moved by hand
/// changes the volume, so this is far less than an annotation is allowed.
const ROUND_TRIP: f64 = 0.02;

/// Where one pile is measured.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Outline {
    /// Its name in the file, or else its number there from 1.
    pub name: String,
    /// In the site's coordinates.
    pub boundary: Boundary,
}

/// An outline for each feature with polygons in GeoJSON, or for each closed line in the DXF file that `text` names.
/// WKT is one outline. `notes` says what was passed over, and which outlines overlap.
pub fn read_outlines(site: &Site, text: &str, notes: &mut Vec<String>) -> crate::Result<Vec<Outline>> {
    Ok(Outlines::read(site, text, notes)?.list)
}

/// Outlines, with what the command says about them.
pub(crate) struct Outlines {
    pub list: Vec<Outline>,
    /// Whether they are the features of a file, as WKT is not.
    pub are_features: bool,
    /// Says which share some ground.
    pub overlap: Option<String>,
}

impl Outlines {
    pub fn read(site: &Site, text: &str, notes: &mut Vec<String>) -> crate::Result<Self> {
        let list = if is_drawing(text.as_ref()) {
            in_drawing(text, site.manifest().units, notes).map_err(|error| unusable(text, error))?
        } else {
            let shape = Shape::read(text)?;
            let Some(document) = Document::parse(&shape.text) else {
                let only = Outline { name: "1".into(), boundary: boundary_of(site, &shape, notes)? };
                return Ok(Self { list: vec![only], are_features: false, overlap: None });
            };
            on_site(site, notes, |shapes| {
                let found = document.and_then(|document| in_geojson(&document, &shape, shapes));
                found.map_err(|invalid| shape.blame(invalid))
            })?
        };
        let overlap = overlap_of(&list, site.manifest().units);
        notes.extend(overlap.clone());
        Ok(Self { list, are_features: true, overlap })
    }
}

fn in_geojson(
    document: &Document,
    shape: &Shape,
    shapes: &mut Shapes,
) -> Result<Vec<Outline>, InvalidArgument> {
    // A `Document` keeps no properties. It has shown that this is JSON.
    let json: Value =
        serde_json::from_str(shape.text.trim_start_matches('\u{feff}').trim()).unwrap_or_default();
    let members = feature::members(&json);
    let has_volumes = members.iter().any(is_volume);
    let is_pile = |&index: &usize| {
        let is_other = has_volumes && feature::kind(&members[index]).is_some_and(|it| it.name != "volume");
        !is_other && !document.features[index].polygons.is_empty()
    };
    let piles = Vec::from_iter((0..members.len()).filter(is_pile));
    check_count(piles.len(), "the shape has no POLYGON or MULTIPOLYGON in it")?;
    let file = shape.name();
    shapes.notes.extend(note_on_others(file, members.len() - piles.len(), "the outline of a pile"));
    let is_special = |member: &&Value| {
        let saved = &member["properties"];
        let has_own_base = saved["base"].as_str().map_or(!saved["positions"].is_null(), |base| base != "toe");
        let is_noise = |class: &Value| *class == LOW_NOISE || *class == HIGH_NOISE;
        let has_own_classes = saved["without_classes"].as_array().is_some_and(|it| !it.iter().all(is_noise));
        is_volume(member) && (has_own_base || has_own_classes || saved["ground_only"] == true)
    };
    let special = members.iter().zip(1..).filter(|(member, _)| is_special(member));
    let names = Vec::from_iter(
        special.map(|(it, number)| format!("{:?}", name_of(it).unwrap_or(format!("{number}")))),
    );
    if !names.is_empty() {
        let names = names.join(", ");
        shapes.notes.push(format!(
            "{file} gives outlines only, so the base or the classes saved with {names} are not used"
        ));
    }

    let placer = shapes.placer(document, file, 0.0)?;
    let outline = |index: usize| {
        let (member, number) = (&members[index], index + 1);
        let mut own = Geometry { polygons: document.features[index].polygons.clone(), ..Geometry::default() };
        let mut place = || {
            if let Some(placer) = &placer {
                // A fault is told in the numbers of the file, and also if it lies in a part that is cut away.
                rings_of(&own)?;
                let placed = shapes.placed(placer, &own, Wanted::Polygons, file)?;
                own = as_drawn(member, &own, &placed, shapes.frame.units).unwrap_or(placed);
            }
            Boundary::new(if own.is_empty() { Vec::new() } else { rings_of(&own)? })
        };
        let name = name_of(member);
        let boundary = place().map_err(|cause| match &name {
            Some(name) => InvalidArgument::new(format!("in feature {number}, {name:?}, {cause}")),
            None if members.len() > 1 => InvalidArgument::new(format!("in feature {number}, {cause}")),
            None => cause,
        })?;
        Ok(Outline { name: name.unwrap_or_else(|| number.to_string()), boundary })
    };
    let outlines: Vec<Outline> = piles.into_iter().map(outline).collect::<Result<_, InvalidArgument>>()?;
    if outlines.iter().all(|outline| outline.boundary.area() == 0.0) {
        shapes.notes.push(format!("{file} lies far from the points"));
    }
    Ok(outlines)
}

fn is_volume(feature: &Value) -> bool {
    feature["properties"]["kind"] == "volume"
}

fn name_of(feature: &Value) -> Option<String> {
    // The viewer's `name` holds the figure that it found, which would stand beside another here.
    let is_saved = is_volume(feature) && feature["properties"]["positions"].is_array();
    let keys = if is_saved { &["title", "label", "id"][..] } else { &["title", "name", "label", "id"] };
    let values = keys.iter().filter_map(|key| property(feature, &[key])).chain([&feature["id"]]);
    values.filter(|it| !is_blank(it)).find_map(as_text).map(|name| name.trim().into())
}

/// The very corners that the viewer measured in, unless someone has changed the geometry since.
fn as_drawn(feature: &Value, saved: &Geometry, placed: &Geometry, units: Units) -> Option<Geometry> {
    let corner = |at: &Value| Some(DVec3::new(at[0].as_f64()?, at[1].as_f64()?, f64::NAN));
    let corners: Path =
        feature["properties"]["positions"].as_array()?.iter().map(corner).collect::<Option<_>>()?;
    let is_kept = |&corner: &DVec3| {
        placed.positions().any(|at| ((at - corner) * DVec3::from(units.0)).truncate().length() < ROUND_TRIP)
    };
    let is_same = saved.positions().count() == corners.len() + 1 && corners.iter().all(is_kept);
    is_same.then(|| Geometry { polygons: vec![vec![corners]], ..Geometry::default() })
}

fn in_drawing(file: &str, units: Units, notes: &mut Vec<String>) -> Result<Vec<Outline>> {
    let drawing = read_drawing(file.as_ref(), notes)?;
    let (mut rings, mut labels, mut others) = (Vec::new(), Vec::new(), 0);
    for (entity, index) in Document::read(&drawing)?.features.into_iter().zip(0..) {
        let text = |key: &str| drawing["features"][index]["properties"][key].as_str();
        let ends_meet = |line: &Path| {
            ((line[0] - line[line.len() - 1]) * DVec3::from(units.0)).truncate().length() < 1e-3
        };
        match (&entity.lines[..], &entity.points[..], text("name")) {
            ([line], _, _) if line.len() > 3 && ends_meet(line) => {
                let corners = Vec::from_iter(line[1..].iter().map(|at| [at.x, at.y]));
                rings.push((corners, text("layer").unwrap_or_default()));
            }
            (_, [at], Some(words)) => labels.push(([at.x, at.y], words.trim())),
            _ => others += 1,
        }
    }
    check_count(rings.len(), "it has no closed polyline")?;
    notes.extend(note_on_others(file, others, "a closed line or a text"));

    let mut on_layer = BTreeMap::<&str, usize>::new();
    rings.iter().for_each(|(_, layer)| *on_layer.entry(layer).or_default() += 1);
    let outline = |((corners, layer), number): ((Vec<[f64; 2]>, &str), usize)| {
        let rings = vec![corners];
        let polygon = Polygon::new(&rings)?;
        let mut inside =
            labels.iter().filter(|&&(at, words)| !words.is_empty() && polygon.contains(at, units));
        let name = match (inside.next(), inside.next()) {
            (Some(&(_, words)), None) => words.to_owned(),
            _ if on_layer[layer] == 1 => layer.to_owned(),
            _ => format!("{layer} {number}"),
        };
        let boundary = Boundary::new(vec![rings]).with_context(|| format!("in the outline {name:?}"))?;
        Ok(Outline { name, boundary })
    };
    rings.into_iter().zip(1..).map(outline).collect()
}

fn rings_of(geometry: &Geometry) -> Result<Vec<Vec<Vec<[f64; 2]>>>, InvalidArgument> {
    Polygon::rings_in(&geometry.to_json(|position| position).to_string())
}

fn check_count(count: usize, lack: &str) -> Result<(), InvalidArgument> {
    match count {
        0 => Err(InvalidArgument::new(lack)),
        1..=MOST_OUTLINES => Ok(()),
        _ => Err(InvalidArgument::new(format!("it has {count} outlines; the limit is {MOST_OUTLINES}"))),
    }
}

fn note_on_others(file: &str, count: usize, wanted: &str) -> Option<String> {
    let others = if count == 1 { "1 feature that is".into() } else { format!("{count} features that are") };
    (count > 0).then(|| format!("{file}: passed over {others} not {wanted}"))
}

fn overlap_of(outlines: &[Outline], units: Units) -> Option<String> {
    let bounds = Vec::from_iter(outlines.iter().map(|outline| outline.boundary.bounds()));
    let pairs = (0..outlines.len()).flat_map(|second| (0..second).map(move |first| [first, second]));
    let mut overlaps =
        pairs.filter(|&[first, second]| bounds[first].meets(&bounds[second])).filter_map(|pair| {
            let [first, second] = pair.map(|index| &outlines[index]);
            let shared = first.boundary.area_shared_with(&second.boundary);
            // Neighbours with a common edge overlap by its rounding.
            (shared > 1e-4 * first.boundary.area().min(second.boundary.area())).then(|| {
                format!(
                    "{:?} and {:?} share {:.2} m²",
                    first.name,
                    second.name,
                    shared * units.0[0] * units.0[1]
                )
            })
        });
    let mut named = Vec::from_iter(overlaps.by_ref().take(NAMED_OVERLAPS));
    named.extend(overlaps.next().map(|_| "and more".into()));
    (!named.is_empty())
        .then(|| format!("the total counts ground twice where outlines overlap: {}", named.join(", ")))
}
