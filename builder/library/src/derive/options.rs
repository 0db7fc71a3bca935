//! What can be asked of each step.

use std::path::PathBuf;

use crate::building::Resources;
#[cfg(feature = "cli")]
use crate::flag_values::positive;

/// What all steps can be asked.
#[derive(Clone, Debug, Default)]
#[cfg_attr(feature = "cli", derive(clap::Args), command(about = None, long_about = None))]
#[non_exhaustive]
pub struct DeriveOptions {
    /// The layer that gets the columns, or several: 2010,2023 [default: all]
    #[cfg_attr(feature = "cli", arg(long, value_name = "NAME"))]
    pub layer: Option<String>,
    /// Keep the packs that the site no longer needs, for visitors in mid-view
    #[cfg_attr(feature = "cli", arg(long))]
    pub keep_old: bool,
    /// What the step may use. None of it changes the result.
    #[cfg_attr(feature = "cli", command(flatten))]
    pub resources: Resources,
}

/// Where colours come from.
#[derive(Clone, Debug, Default)]
#[cfg_attr(feature = "cli", derive(clap::Args), command(about = None, long_about = None))]
#[non_exhaustive]
pub struct ColorOptions {
    /// GeoTIFFs, or JPEGs and PNGs with world files; or folders of them. Where they overlap, the first counts
    #[cfg_attr(feature = "cli", arg(long = "image", value_name = "FILE", num_args = 1.., required = true))]
    pub images: Vec<PathBuf>,
    /// The CRS of the images, whatever they say: EPSG:25832, WKT or a .prj file; or `site` for the site's own
    #[cfg_attr(feature = "cli", arg(long, value_name = "CRS"))]
    pub image_crs: Option<String>,
    /// A folder of PROJ's datum grids, for images in another CRS [default: $PROJ_DATA]
    #[cfg_attr(feature = "cli", arg(long, value_name = "FOLDER"))]
    pub grids: Option<PathBuf>,
    /// Stands for all of the above, by content. With it, no point keeps a colour from other images.
    #[cfg_attr(feature = "cli", arg(skip))]
    pub(crate) recipe: Option<String>,
    /// What all steps can be asked.
    #[cfg_attr(feature = "cli", command(flatten))]
    pub common: DeriveOptions,
}

/// What counts as noise.
#[derive(Clone, Debug, Default)]
#[cfg_attr(feature = "cli", derive(clap::Args), command(about = None, long_about = None))]
#[non_exhaustive]
pub struct NoiseOptions {
    /// The least gap that sets a stray point apart; less marks more [default: 1.5]
    #[cfg_attr(feature = "cli", arg(long, value_name = "METRES", allow_hyphen_values = true, value_parser = positive))]
    pub isolation: Option<f64>,
    /// What all steps can be asked.
    #[cfg_attr(feature = "cli", command(flatten))]
    pub common: DeriveOptions,
}

/// What counts as ground.
#[derive(Clone, Debug, Default)]
#[cfg_attr(feature = "cli", derive(clap::Args), command(about = None, long_about = None))]
#[non_exhaustive]
pub struct GroundOptions {
    /// The width of the largest thing that stands on the ground, across its narrow side [default: 64]
    #[cfg_attr(feature = "cli", arg(long, value_name = "METRES", allow_hyphen_values = true, value_parser = positive))]
    pub largest_object: Option<f64>,
    /// A rise steeper than this may be a wall; more keeps rock faces, but also roofs [default: 55]
    #[cfg_attr(feature = "cli", arg(long, value_name = "DEGREES", allow_hyphen_values = true, value_parser = positive))]
    pub steepest_slope: Option<f64>,
    /// What all steps can be asked.
    #[cfg_attr(feature = "cli", command(flatten))]
    pub common: DeriveOptions,
}

/// Whose word counts on what is ground.
#[derive(Clone, Copy, Debug, PartialEq, Eq, serde::Serialize)]
#[cfg_attr(feature = "cli", derive(clap::ValueEnum))]
#[serde(rename_all = "lowercase")]
#[non_exhaustive]
pub enum Classes {
    /// Those of the sources
    Stored,
    /// Those of `clod derive ground`
    Derived,
}

/// Which ground heights are measured from.
#[derive(Clone, Debug, Default)]
#[cfg_attr(feature = "cli", derive(clap::Args), command(about = None, long_about = None))]
#[non_exhaustive]
pub struct HeightOptions {
    /// The classes that tell the ground [default: the derived ones, if the layer has them]
    #[cfg_attr(feature = "cli", arg(long))]
    pub classes: Option<Classes>,
    /// What all steps can be asked.
    #[cfg_attr(feature = "cli", command(flatten))]
    pub common: DeriveOptions,
}

/// Which surface a difference is measured from.
#[derive(Clone, Debug, Default)]
#[cfg_attr(feature = "cli", derive(clap::Args), command(about = None, long_about = None))]
#[non_exhaustive]
pub struct DifferenceOptions {
    /// The layer whose surface is zero, such as the earlier survey
    #[cfg_attr(feature = "cli", arg(long, value_name = "NAME", requires = "layer"))]
    pub against: String,
    /// The points of that layer that make its surface: "classification == 2" [default: all but noise]
    #[cfg_attr(feature = "cli", arg(long = "where", value_name = "CONDITIONS", allow_hyphen_values = true))]
    pub conditions: Option<String>,
    /// What all steps can be asked. It must name the layer.
    #[cfg_attr(feature = "cli", command(flatten))]
    pub common: DeriveOptions,
}
