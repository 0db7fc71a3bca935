//! The ground line and the volume, by the same code as `clod terrain`.

use clod_core::derived::{self, GROUND, HIGH_NOISE, LOW_NOISE, has_ground};
use clod_core::format::{Layer, Manifest};
use clod_core::query::{self, Query, Reader};
use clod_core::region::{Corridor, Filter, Layers, Not, Polygon, Polytope};
use clod_core::terrain::{Base, Boundary, Selection, Station, Surface, Volume};
use js_sys::Float64Array;
use serde::{Deserialize, Serialize};
use tsify::Tsify;
use tsify::serde_wasm_bindgen::preserve;
use wasm_bindgen::prelude::*;

use crate::caller::Caller;

/// What `groundLine`, `volume` and `volumeHeights` in `www/tools.js` take.
#[derive(Default, Deserialize, Tsify)]
#[serde(default)]
pub struct TerrainRequest {
    layer: Option<String>,
    #[serde(rename = "where")]
    conditions: Option<String>,
    ground: bool,
    withheld: bool,
    line: Vec<[f64; 2]>,
    polygon: Vec<[f64; 2]>,
    level: Option<f64>,
    against: Option<String>,
    base: Option<FromOutline>,
    /// Asks for the heights there, in place of the volume.
    places: Option<Vec<[f64; 2]>>,
}

#[derive(Clone, Copy, Deserialize, Tsify)]
#[serde(rename_all = "lowercase")]
enum FromOutline {
    Toe,
    Lowest,
    Mean,
}

impl TerrainRequest {
    async fn surface<'a>(
        &self,
        reader: &'a Reader<Caller>,
        layer: Option<&String>,
    ) -> Result<Surface<Selection<&'a Reader<Caller>>>, JsError> {
        let (manifest, mut query) = (reader.manifest(), Query::default());
        query.layer = layer.cloned();
        let is_classified = |&layer: &usize| {
            let layer = &manifest.layers[layer];
            layer.statistics.classes.contains_key(&GROUND) || has_ground(manifest, layer)
        };
        // Both sides of a comparison choose alike, or bare ground would be measured against treetops.
        let mut both = Query::default();
        both.layer = self
            .layer
            .as_ref()
            .map(|layer| [layer].into_iter().chain(&self.against).cloned().collect::<Vec<_>>().join(","));
        let is_ground =
            self.ground || self.conditions.is_none() && both.layers(manifest)?.iter().all(is_classified);
        let is_flagged = |&layer: &usize| manifest.layers[layer].column_index("withheld").is_some();
        let layers = query.layers(manifest)?;
        let shown = (!self.withheld && layers.iter().any(is_flagged)).then_some("withheld == 0");
        // As a region, layers may lack a column that the conditions name for the other side.
        let names = layers.iter().map(|&layer| manifest.layers[layer].name.clone());
        let mut query = Query::default().within(Layers(names.collect()));
        for text in self.conditions.as_deref().filter(|text| !text.is_empty()).into_iter().chain(shown) {
            query = query.within(Polytope::parse(text)?);
        }
        for layer in layers.iter().map(|&layer| &manifest.layers[layer]).filter(|_| is_ground) {
            // Each layer has its own ground, so a point must not be both of this one and off that.
            let off_ground = Not(Polytope::parse(&ground_without_noise(manifest, layer))?);
            query =
                query.within(Not(Filter::default().and(Layers(vec![layer.name.clone()])).and(off_ground)));
        }
        Ok(Surface::new(Selection::new(reader, &query).await?, manifest.units, None).await?)
    }
}

fn ground_without_noise(manifest: &Manifest, layer: &Layer) -> String {
    let ground = derived::ground_condition(manifest, layer);
    match layer.column_index(derived::CLASS) {
        Some(_) => format!("{ground} and {} not in ({LOW_NOISE}, {HIGH_NOISE})", derived::CLASS),
        None => ground,
    }
}

#[derive(Serialize, Tsify)]
pub struct GroundLine {
    #[serde(with = "preserve")]
    distance: Float64Array,
    #[serde(with = "preserve")]
    x: Float64Array,
    #[serde(with = "preserve")]
    y: Float64Array,
    #[serde(with = "preserve")]
    z: Float64Array,
}

#[derive(Serialize, Tsify)]
#[serde(untagged)]
pub enum VolumeResult {
    Figures { cut: f64, fill: f64, net: f64, area: f64, level: f64, gap: f64 },
    Heights { surface: Vec<f64>, base: Vec<f64> },
}

pub async fn ground_line(reader: &Reader<Caller>, request: &TerrainRequest) -> Result<GroundLine, JsError> {
    Corridor::new(&request.line, 0.0)?;
    let runs = request.surface(reader, request.layer.as_ref()).await?.profile(&request.line).await?;
    let column = |value: &dyn Fn(&Station) -> f64| {
        let runs: Vec<Vec<f64>> = runs.iter().map(|run| run.iter().map(value).collect()).collect();
        Float64Array::from(&runs.join(&f64::NAN)[..])
    };
    let [x, y, z] = [0, 1, 2].map(|axis| column(&|station| station.position[axis]));
    Ok(GroundLine { distance: column(&|station| station.distance), x, y, z })
}

pub async fn volume(reader: &Reader<Caller>, request: &TerrainRequest) -> Result<VolumeResult, JsError> {
    let rings = vec![request.polygon.clone()];
    Polygon::new(&rings)?;
    let (boundary, surface) =
        (Boundary::new(vec![rings])?, request.surface(reader, request.layer.as_ref()).await?);
    let (other, triangles);
    let mut gap = 0.0;
    let base = match (&request.against, request.level, request.base) {
        (Some(layer), ..) => {
            other = request.surface(reader, Some(layer)).await?;
            Base::Surface(&other)
        }
        (None, Some(level), _) => Base::Level(level),
        (None, None, Some(base)) => {
            let toe = surface.toe(&boundary).await?;
            gap = toe.gap();
            match base {
                FromOutline::Toe => {
                    triangles = toe.base::<query::Error>()?;
                    Base::Tin(&triangles)
                }
                FromOutline::Lowest => Base::Level(toe.lowest()),
                FromOutline::Mean => Base::Level(toe.mean()),
            }
        }
        (None, None, None) => Base::Level(mean_height(&surface, &request.polygon).await?),
    };
    if let Some(places) = &request.places {
        let base = match base {
            Base::Level(level) => vec![level; places.len()],
            Base::Surface(other) => other.heights(places).await?,
            Base::Tin(tin) => tin.heights(places.iter().copied()),
        };
        return Ok(VolumeResult::Heights { surface: surface.heights(places).await?, base });
    }
    let (tiles, mut total) = (surface.tiles(Some(boundary.bounds())).await?, Volume::default());
    for (done, &tile) in tiles.iter().enumerate() {
        total += surface.volume(&boundary, &base, tile).await?;
        reader.host().progress((done + 1) as f64 / tiles.len() as f64).await?;
    }
    let Volume { cut, fill, area } = total;
    let level = if let Base::Level(level) = base { level } else { f64::NAN };
    Ok(VolumeResult::Figures { cut, fill, net: cut - fill, area, level, gap })
}

/// A polygon drawn around a heap has its corners on the ground that the heap stands on.
async fn mean_height(
    surface: &Surface<Selection<&Reader<Caller>>>,
    corners: &[[f64; 2]],
) -> Result<f64, JsError> {
    let mut heights = Vec::new();
    for &corner in corners {
        let spots = surface.spots(&[corner], false).await?;
        heights.extend(spots.iter().flatten().map(|spot| spot.triangle.height(corner)));
    }
    if heights.is_empty() {
        return Err(JsError::new("no corner of the polygon lies on the surface, so it needs a level"));
    }
    Ok(heights.iter().sum::<f64>() / heights.len() as f64)
}
