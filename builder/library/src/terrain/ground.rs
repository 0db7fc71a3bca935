//! The ground that a canopy stands on.

use anyhow::{Result, anyhow};
use clod_core::derived::ground_condition;
use clod_core::format::Layer;
use clod_core::region::{Filter, Layers};
use clod_core::terrain::{Error, Surface};
use pollster::block_on;

use super::surface::{Points, Terrain, explain_opening, points_of};
use crate::measured_points::without_withheld;
use crate::query::{Not, Polytope, layers_in, of_layers};

impl Terrain {
    /// The surface of all ground points of its layers, without holes. Its other filters chose the tops, not these.
    pub(super) fn ground(&self) -> Result<Surface<Points>> {
        let layers = layers_in(self.site.manifest(), &self.query)?;
        if layers.len() > 1 {
            // Else a layer without ground would stand on another's, wherever that lies.
            for layer in &layers {
                self.ground_of(&[layer], Some(&layer.name))?;
            }
        }
        self.ground_of(&layers, self.query.layer.as_deref())
    }

    fn ground_of(&self, layers: &[&Layer], names: Option<&str>) -> Result<Surface<Points>> {
        let (site, manifest, mut query) = (&self.site, self.site.manifest(), of_layers(names));
        if !self.options.keep_withheld {
            query = without_withheld(manifest, query)?;
        }
        for layer in layers {
            let (own, ground) =
                (Layers(vec![layer.name.clone()]), Polytope::parse(&ground_condition(manifest, layer))?);
            query = query.within(Not(Filter::default().and(own).and(Not(ground))));
        }

        let lacking = |what: &str| {
            let remedy = match site.foreign() {
                Some(_) => {
                    "make a site with `clod build`, and find its ground with `clod derive ground SITE`"
                }
                None => "find it with `clod derive ground SITE`",
            };
            anyhow!(
                "a canopy is measured from the ground, and the layer {} has {what}; {remedy}",
                layers[0].name
            )
        };
        // The one thing that can be wrong with the query is that no such column exists.
        query.layers(manifest).map_err(|_| lacking("no ground points"))?;
        block_on(Surface::new(points_of(site, &query)?, manifest.units, None)).map_err(|error| match error {
            Error::TooFewPoints(0) => lacking("no ground points"),
            Error::TooFewPoints(_) | Error::OnOneLine => lacking("too few ground points for a surface"),
            other => explain_opening(site, &query, other),
        })
    }
}
