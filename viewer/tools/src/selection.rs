//! What a visitor has drawn and chosen, as a query.

use clod_core::format::Manifest;
use clod_core::query::Query;
use clod_core::region::{Corridor, InvalidArgument, Layers, Polygon, Polytope, Spacing};
use serde::Deserialize;
use tsify::Tsify;

/// `www/tools.js` describes the members.
#[derive(Default, Deserialize, Tsify)]
#[serde(default, rename_all = "camelCase")]
pub struct Selection {
    polygon: Option<Vec<[f64; 2]>>,
    line: Option<Vec<[f64; 2]>>,
    width: f64,
    layers: Option<Vec<String>>,
    #[serde(rename = "where")]
    conditions: Option<String>,
    spacing: Option<f64>,
    max_points: Option<u64>,
    columns: Option<Vec<String>>,
    pub blanks: bool,
    pub budget: Option<u64>,
}

impl Selection {
    pub fn query(&self, manifest: &Manifest) -> Result<Query, InvalidArgument> {
        let mut query = Query::default();
        query.max_points = self.max_points;
        query.columns.clone_from(&self.columns);
        if let Some(names) = &self.layers {
            query = query.within(Layers(names.clone()));
        }
        if let Some(text) = &self.conditions {
            query = query.within(Polytope::parse(text)?);
        }
        if let Some(metres) = self.spacing {
            query = query.within(Spacing(metres));
        }
        if let Some(ring) = &self.polygon {
            query = query.within(Polygon::new(std::slice::from_ref(ring))?);
        }
        if let Some(line) = &self.line {
            query = query.within(Corridor::new(line, self.width)?);
        }
        query.layers(manifest)?;
        Ok(query)
    }
}
