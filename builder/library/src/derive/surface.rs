//! Heights above a Delaunay surface: that of a layer's own ground, or that of another layer.

use std::sync::atomic::{AtomicU64, Ordering::Relaxed};

use anyhow::{Context, Result, bail, ensure};
use clod_core::cell::Cell;
use clod_core::derived::{self, CLASS, DIFFERENCE, GROUND, ground_condition, has_ground};
use clod_core::format::Layer;
use clod_core::space::Rect;
use indicatif::HumanCount;
use serde_json::json;

use super::offset::on_stable_ground;
use super::options::{Classes, DifferenceOptions, HeightOptions};
use super::point::{Point, Values};
use super::report::{Offset, Report};
use super::step::{Scope, Step, derivation, everywhere, near};
use crate::measured_points::{without_noise, without_withheld};
use crate::query::{Not, Polytope, Query, Region, layers_in, of_layers};
use crate::site::{Derivation, METRES_PER_STEP, NO_LENGTH};
use crate::terrain::{Terrain, TerrainOptions};
use crate::{Site, Usage};

pub const BYTES_PER_THREAD: u64 = 96 << 20;

/// The more of them, the narrower the margin that is redone around a change.
const INFLUENCE_POINTS: u64 = 100_000;
const OFFSET_POINTS: u64 = 300_000;

/// In metres: more than two good surveys differ by.
const SUSPECT_OFFSET: f64 = 0.05;

pub struct Above {
    name: &'static str,
    derivation: Derivation,
    /// The points of the surface.
    query: Query,
    terrain: Terrain,
    /// What it is, for messages.
    surface: String,
    uncovered: AtomicU64,
}

impl Above {
    pub fn ground(site: &Site, layer: &Layer, options: &HeightOptions) -> Result<Self> {
        const REMEDY: &str = "`clod derive ground SITE` finds it";
        let has_derived = has_ground(site.manifest(), layer);
        let is_derived = options.classes.map_or(has_derived, |classes| classes == Classes::Derived);
        match is_derived {
            true => ensure!(has_derived, "there is no derived ground; {REMEDY}"),
            false if has_stored_ground(layer) => {}
            false if has_derived => {
                bail!("no point has the stored class 2; leave out --classes to use the derived ground")
            }
            false => bail!("there is no ground: no point has class 2; {REMEDY}"),
        }
        let condition = format!("{} == {GROUND}", if is_derived { CLASS } else { "classification" });
        let mut derivation = derivation([layer], &condition);
        derivation.reads.extend(is_derived.then(|| (layer.name.clone(), vec![CLASS.into()])));
        derivation.flags.extend(options.classes.map(|classes| ("classes".into(), json!(classes))));
        Self::new("height", derivation, site, selection(site, layer, Some(&condition))?, "the ground".into())
    }

    pub fn layer(site: &Site, layer: &Layer, options: &DifferenceOptions) -> Result<Self> {
        let DifferenceOptions { against, conditions, .. } = options;
        let other = match layers_in(site.manifest(), &of_layers(Some(against)))?[..] {
            [other] if other.name != layer.name => other,
            _ => return Err(Usage("--against must name one other layer than --layer".into()).into()),
        };
        let mut derivation = derivation([layer, other], json!([other.name, conditions]));
        derivation.flags.insert("against".into(), json!(other.name));
        derivation.flags.extend(conditions.iter().map(|text| ("where".into(), json!(text))));
        let query = without_noise(site.manifest(), selection(site, other, conditions.as_deref())?)?;
        // Noise that is marked later leaves the surface too.
        let read = derived::columns(site.manifest(), other).map(|index| &*other.columns[index].name);
        let read = read.filter(|&name| name != CLASS && query.filter.reads(name)).chain([CLASS]);
        derivation.reads.insert(other.name.clone(), read.map(String::from).collect());
        Self::new("difference", derivation, site, query, format!("layer {:?}", other.name))
    }

    fn new(
        name: &'static str,
        derivation: Derivation,
        site: &Site,
        query: Query,
        surface: String,
    ) -> Result<Self> {
        let terrain = Terrain::of_selected(site, &query, &TerrainOptions::default())
            .with_context(|| format!("{surface} has no surface"))?;
        Ok(Self { name, derivation, query, terrain, surface, uncovered: 0.into() })
    }
}

fn has_stored_ground(layer: &Layer) -> bool {
    layer.statistics.classes.contains_key(&GROUND)
}

/// The points of a layer that meet a condition, without the withheld ones unless it names them.
fn selection(site: &Site, layer: &Layer, condition: Option<&str>) -> Result<Query> {
    let query = of_layers(Some(&layer.name));
    let condition = condition.map(Polytope::parse).transpose()?;
    without_withheld(site.manifest(), condition.into_iter().fold(query, Query::within))
}

impl Step for Above {
    fn name(&self) -> &'static str {
        self.name
    }

    fn derivation(&self) -> Derivation {
        self.derivation.clone()
    }

    fn affected(&self, areas: &[Rect]) -> Result<Scope> {
        let outside = |query: Query, area: &Rect| query.within(Not(Polytope::cuboid(area.column())));
        let mut sample = areas.iter().fold(self.query.clone(), outside);
        sample.max_points = Some(INFLUENCE_POINTS);
        // Too few points may be left for a surface. If reading failed, doing it all says so.
        let Ok(sample) = Terrain::of_selected(self.terrain.site(), &sample, &TerrainOptions::default())
        else {
            return Ok(everywhere());
        };
        let (influence, is_inside) = (sample.influence(areas)?, near(areas, [0.0; 2]));
        Ok(Box::new(move |rect| is_inside(rect) || influence.reaches(rect)))
    }

    fn values(&self, _: Cell, points: &[Point]) -> Result<Vec<Values>> {
        let places: Vec<_> = points.iter().map(|&Point { position: [x, y, _], .. }| [x, y]).collect();
        let (levels, frame) = (self.terrain.z_at(&places)?, self.terrain.site().frame());
        self.uncovered.fetch_add(levels.iter().filter(|level| level.is_nan()).count() as u64, Relaxed);
        let steps_per_unit = frame.units.0[2] / METRES_PER_STEP * if frame.has_depths() { -1.0 } else { 1.0 };
        let raw = |(point, level): (&Point, f64)| match level.is_nan() {
            true => NO_LENGTH,
            false => (((point.position[2] - level) * steps_per_unit).round() as i32).max(NO_LENGTH + 1),
        };
        Ok(points.iter().zip(levels).map(|pair| [raw(pair), 0, 0]).collect())
    }

    fn conclude(&self, site: &Site, layer: &Layer, visited: u64, report: &mut Report) -> Result<()> {
        let (uncovered, surface) = (self.uncovered.load(Relaxed), &self.surface);
        ensure!(uncovered < layer.points, "none of its points lies over {surface}");
        report.uncovered += uncovered;
        report.notes.extend((uncovered > 0).then(|| {
            let (uncovered, visited) = (HumanCount(uncovered), HumanCount(visited));
            format!(
                "{uncovered} of {visited} points lie beyond the edge of {surface}, and have no {}",
                self.name
            )
        }));
        if derived::columns_of(self.name) == [DIFFERENCE] {
            report.offset = offset_of(site, layer)?;
            let suspect = report.offset.filter(|offset| offset.median.abs() >= SUSPECT_OFFSET);
            report.notes.extend(suspect.map(|Offset { median, .. }| {
                format!(
                    "on stable ground, layer {:?} lies {:.3} m {} {surface}; the two may be misaligned, and every \
                     difference includes that",
                    layer.name,
                    median.abs(),
                    if median > 0.0 { "above" } else { "below" }
                )
            }));
        }
        Ok(())
    }
}

/// From an even sample of the layer's ground, or of all its points if it has no ground that has a difference.
fn offset_of(site: &Site, layer: &Layer) -> Result<Option<Offset>> {
    let among = |condition: String| {
        let query = selection(site, layer, Some(&condition))?.with_columns([DIFFERENCE]);
        let mut query = without_noise(site.manifest(), query)?;
        query.max_points = Some(OFFSET_POINTS);
        let mut differences = Vec::new();
        site.for_each(&query, &mut |it| differences.extend(it.values(DIFFERENCE).unwrap_or_default()))?;
        anyhow::Ok(on_stable_ground(differences))
    };
    let has_value = format!("{DIFFERENCE} > {}", f64::from(NO_LENGTH) * METRES_PER_STEP);
    if (has_stored_ground(layer) || has_ground(site.manifest(), layer))
        && let Some(offset) = among(format!("{has_value} and {}", ground_condition(site.manifest(), layer)))?
    {
        return Ok(Some(offset));
    }
    among(has_value)
}
