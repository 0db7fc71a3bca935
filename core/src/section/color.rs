//! The colours of a drawing's points, chosen to show on white paper.

use std::str::FromStr;

use glam::Vec3;

use crate::colour::{GREY, by_height, true_colours};
use crate::derived::{IMAGE_COLOUR, image_depth};
use crate::format::{Layer, Manifest};
use crate::query::{Batch, Query};
use crate::region::InvalidArgument;

/// The grey of the strongest return. White would not show.
const LIGHTEST: f64 = 210.0;

/// What the points of a drawing are coloured by.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Color {
    /// Black, or in DXF the colour of their layer.
    #[default]
    Ink,
    /// Their true colour.
    Rgb,
    /// Their intensity, from black for the weakest to light grey.
    Intensity,
    /// Their z, on one ramp for the whole site.
    Height,
}

impl FromStr for Color {
    type Err = InvalidArgument;

    fn from_str(name: &str) -> Result<Self, Self::Err> {
        match name {
            "ink" => Ok(Self::Ink),
            "rgb" => Ok(Self::Rgb),
            "intensity" => Ok(Self::Intensity),
            "height" => Ok(Self::Height),
            _ => Err(InvalidArgument::new("the colour is ink, rgb, intensity or height")),
        }
    }
}

impl Color {
    /// A query that reads just what the colours need. Its layers must have that.
    #[doc(hidden)]
    pub fn reading(self, query: Query, manifest: &Manifest) -> Result<Query, InvalidArgument> {
        let layers = Vec::from_iter(query.layers(manifest)?.into_iter().map(|at| &manifest.layers[at]));
        let (name, columns, is_in): (_, &[&str], fn(&Layer) -> bool) = match self {
            Self::Ink | Self::Height => return Ok(query.with_columns([])),
            Self::Rgb => ("true colour", &[["red", "green", "blue"], IMAGE_COLOUR].concat(), |layer| {
                layer.statistics.has_colour || image_depth(layer).is_some()
            }),
            Self::Intensity => ("intensity", &["intensity"], |layer| intensities(layer).is_some()),
        };
        if !layers.iter().any(|layer| is_in(layer)) {
            return Err(InvalidArgument::new(format!(
                "the points have no {name}; draw them in ink or by height"
            )));
        }
        let is_stored = |name: &&str| layers.iter().any(|layer| layer.column_index(name).is_some());
        Ok(query.with_columns(columns.iter().copied().filter(is_stored)))
    }

    /// The colour of each point of a batch.
    #[doc(hidden)]
    pub fn of(self, batch: &Batch, manifest: &Manifest) -> Vec<[u8; 3]> {
        let positions = &batch.points.positions;
        let colours = match self {
            Self::Ink => return vec![[0; 3]; positions.len()],
            Self::Rgb => true_colours(batch),
            Self::Height => positions.iter().map(|at| at[2]).map(by_height(manifest)).collect(),
            Self::Intensity => {
                match intensities(&manifest.layers[batch.layer_index()]).zip(batch.values("intensity")) {
                    Some(([low, high], values)) => {
                        let grey = |value: f64| LIGHTEST * ((value - low) / (high - low)).clamp(0.0, 1.0);
                        values.into_iter().map(|value| Vec3::splat(grey(value) as f32)).collect()
                    }
                    None => vec![GREY; positions.len()],
                }
            }
        };
        colours.into_iter().map(|colour| colour.round().as_u8vec3().to_array()).collect()
    }
}

/// The intensities that the greys span, unless all are the same.
fn intensities(layer: &Layer) -> Option<[f64; 2]> {
    let column = layer.statistics.columns.get("intensity")?;
    [[column.low, column.high], [column.min, column.max]].into_iter().find(|[low, high]| low < high)
}
