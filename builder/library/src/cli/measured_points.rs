//! The flags that choose the points of `clod terrain` and `clod change`.

use anyhow::Result;

use super::with_notes;
use crate::Site;
use crate::measured_points::{Reach, select};
use crate::query::{Filters, Query};
use crate::terrain::{Terrain, TerrainOptions};

#[derive(clap::Args)]
pub struct MeasuredPoints {
    /// Uses withheld points too, as does a --where that names them
    #[arg(long)]
    keep_withheld: bool,
    #[command(flatten)]
    pub filters: Filters,
}

impl MeasuredPoints {
    /// Prints its notes now, so that they come before a long job and not after it.
    pub fn query(&self, site: &Site, flag: &str, reach: Reach) -> Result<Query> {
        let (query, notes) = self.filters.query_and_notes(site.manifest())?;
        super::say_notes(notes);
        with_notes(|notes| select(site, query, self.keep_withheld, flag, reach, notes))
    }

    pub fn terrain(&self, site: &Site, flag: &str, reach: Reach, max_edge: Option<f64>) -> Result<Terrain> {
        let options = TerrainOptions { max_edge, keep_withheld: self.keep_withheld };
        Terrain::of_selected(site, &self.query(site, flag, reach)?, &options)
    }
}
