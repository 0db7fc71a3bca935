//! Works out in the browser where a dataset lies on Earth, as the builder does for a site.
//!
//! It holds EPSG's database, so it is a module of its own, which a page loads only when it first needs a place.

#![cfg(target_arch = "wasm32")]

use anyhow::{Context, Result, ensure};
use clod_core::crs::{Crs, Declared};
use clod_core::space::{Bounds, Units};
use clod_crs::{Frame, Globe};
use serde::{Deserialize, Serialize};
use wasm_bindgen::prelude::*;

/// The metres by which a table may miss. It takes a dataset as wide as a continent to come near this.
const MOST_MISS: f64 = 0.1;

/// What matters here of a site's manifest, or of the description of a foreign dataset.
#[derive(Deserialize)]
struct Dataset {
    crs: Option<Crs>,
    units: Units,
    layers: Vec<Layer>,
    /// Of a foreign dataset, whose `crs` is only what the engine could tell without a database.
    declared: Option<Declared>,
}

#[derive(Deserialize)]
struct Layer {
    bounds: Bounds,
    statistics: Option<Statistics>,
}

#[derive(Deserialize)]
struct Statistics {
    framing: Bounds,
}

#[derive(Serialize)]
#[serde(rename_all = "camelCase")]
struct Geography {
    epsg: Option<u32>,
    vertical: Option<u32>,
    globe: Option<Globe>,
    height_unit: f64,
}

/// The JSON `{epsg, vertical, globe, heightUnit}` for the text of a manifest, with `crs` in place of its own CRS.
///
/// `globe` is null if there is no CRS or a local one. Any other that cannot place the points throws an error.
#[wasm_bindgen]
pub fn geography(manifest: &str, crs: Option<String>) -> Result<String, JsError> {
    let table = || -> Result<String> {
        let dataset: Dataset = serde_json::from_str(manifest).context("the manifest cannot be read")?;
        Ok(serde_json::to_string(&dataset.geography(crs.as_deref())?)?)
    };
    table().map_err(|error| JsError::new(&format!("{error:#}")))
}

impl Dataset {
    fn geography(self, crs: Option<&str>) -> Result<Geography> {
        let (bounds, bulk) = (self.union(|layer| layer.bounds), self.union(Layer::bulk));
        let given = crs.map(Declared::in_text).filter(Declared::names_system);
        let frame = match given.or(self.declared) {
            Some(declared) => {
                Frame::understood(&declared, bulk.centre()).context("the CRS cannot be read")?
            }
            None => Frame { crs: self.crs, units: self.units, extent: None },
        };
        let frame = Frame { extent: Some(bulk), ..frame };
        let globe = Globe::around(&frame, bounds)?;
        let miss = globe.as_ref().map_or(0.0, Globe::miss);
        ensure!(
            miss <= MOST_MISS,
            "the dataset is too wide to be placed as one: it would be {miss:.2} m off"
        );
        let (epsg, vertical) = (frame.epsg_code(), frame.vertical_code());
        Ok(Geography { epsg, vertical, globe, height_unit: frame.units.0[2] })
    }

    fn union(&self, box_of: impl Fn(&Layer) -> Bounds) -> Bounds {
        self.layers.iter().map(box_of).fold(Bounds::EMPTY, Bounds::union)
    }
}

impl Layer {
    /// The box without outliers, which must not choose the shift of the datum.
    fn bulk(&self) -> Bounds {
        self.statistics.as_ref().map_or(self.bounds, |statistics| statistics.framing)
    }
}
