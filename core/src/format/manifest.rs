//! `clod.json`: the one file of a site that changes, and the way into all the others.

use std::collections::BTreeMap;

use serde::{Deserialize, Serialize};

use super::{Chunk, Error, PackName, PackRange, VERSION};
use crate::crs::Crs;
use crate::lod::{FINEST_LEVEL, Sampling};
use crate::record::Column;
use crate::space::{Bounds, Units};

/// The manifest's path within a site.
pub const MANIFEST_PATH: &str = "clod.json";

const PARTIAL_STATISTICS: &str = "partialStatistics";

/// What a site holds.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Manifest {
    /// The format version.
    #[serde(rename = "clod")]
    pub version: u64,
    /// The coordinate reference system of all layers, if it is known.
    pub crs: Option<Crs>,
    /// Metres in one unit of x, y and z.
    pub units: Units,
    /// One or more surveys or epochs.
    pub layers: Vec<Layer>,
    /// The publisher's title, start view and the like, for the page; and the layers' [no-data values](Self::no_data).
    #[serde(default)]
    pub presentation: serde_json::Map<String, serde_json::Value>,
}

/// A cloud with its own index and packs.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Layer {
    /// Unique within the site.
    pub name: String,
    /// The number of points.
    pub points: u64,
    /// Their tight box.
    pub bounds: Bounds,
    /// How levels were assigned.
    pub sampling: Sampling,
    /// The absolute level of the top blocks, which users see as cLoD 0.
    pub top_level: u8,
    /// For random sampling, the absolute level that most points have.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub random_level: Option<u8>,
    /// The points up to cLoD `c` lie about `spacing / 2^c` metres apart, where the data is that dense.
    pub spacing: f64,
    /// Every column besides x, y, z and cLoD that any source has.
    pub columns: Vec<Column>,
    /// Whether `gps_time` is adjusted standard time and not week time, where the sources say.
    pub standard_time: Option<bool>,
    /// The first page of the index.
    pub index: Chunk,
    /// One range with that page and the hot chunks of the coarsest slices: enough for a first picture.
    pub opening: PackRange,
    /// The [`SourceDirectory`](super::SourceDirectory).
    pub sources: Chunk,
    /// What a viewer needs to look right at once.
    pub statistics: Statistics,
    /// Damaged inputs that were left out.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub skipped: Vec<Skipped>,
}

/// Figures for framing and colouring a layer.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Statistics {
    /// The box of the bulk of the points, without noise, withheld points and far outliers.
    pub framing: Bounds,
    /// Some of those points that lie farthest out, each in its own direction. The first view is fitted to them.
    #[serde(default)]
    pub outline: Vec<[f64; 3]>,
    /// The ranges of `z`, `clod` and each column that has finite values.
    pub columns: BTreeMap<String, ColumnStatistics>,
    /// The number of points in each class that has any.
    pub classes: BTreeMap<u8, u64>,
    /// Whether any source has a colour other than black.
    pub has_colour: bool,
}

/// The values of one column, with its scale and offset applied.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub struct ColumnStatistics {
    /// The lowest value.
    pub min: f64,
    /// The highest value.
    pub max: f64,
    /// Where a colour map should start: a low percentile, without noise and withheld points.
    pub low: f64,
    /// Where a colour map should end.
    pub high: f64,
}

/// An input that `--skip-damaged` left out.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct Skipped {
    /// Its file name.
    pub name: String,
    /// What is wrong with it.
    pub reason: String,
}

impl Manifest {
    /// Reads and checks a manifest.
    ///
    /// ```
    /// use clod_core::format::{Error, Manifest};
    ///
    /// assert_eq!(Manifest::parse(br#"{"clod": 99}"#), Err(Error::NewerVersion(99)));
    /// ```
    pub fn parse(bytes: &[u8]) -> Result<Self, Error> {
        #[derive(Deserialize)]
        struct Versioned {
            clod: u64,
        }
        // An editor on Windows may have added a byte order mark.
        let bytes = bytes.strip_prefix("\u{feff}".as_bytes()).unwrap_or(bytes);
        let invalid = |cause: serde_json::Error| Error::NotAManifest(cause.to_string());
        let Versioned { clod: version } = serde_json::from_slice(bytes).map_err(invalid)?;
        if version > VERSION {
            return Err(Error::NewerVersion(version));
        }
        let manifest: Self = serde_json::from_slice(bytes).map_err(invalid)?;
        manifest.check().map_err(Error::NotAManifest)?;
        Ok(manifest)
    }

    /// The text of `clod.json`.
    pub fn to_json(&self) -> String {
        serde_json::to_string_pretty(self).expect("maps with text or number keys always serialise") + "\n"
    }

    /// The number of points in all layers.
    pub fn points(&self) -> u64 {
        self.layers.iter().fold(0, |sum, layer| sum.saturating_add(layer.points))
    }

    /// The tight box of all layers.
    pub fn bounds(&self) -> Bounds {
        self.layers.iter().fold(Bounds::EMPTY, |bounds, layer| bounds.union(layer.bounds))
    }

    /// When a layer was surveyed, if the publisher has said: `2026-05-14`, `2026-05` or `2026`.
    pub fn date_of(&self, layer: &str) -> Option<&str> {
        self.presentation.get("dates")?.get(layer)?.as_str()
    }

    /// The box of the bulk of all layers.
    pub fn frame(&self) -> Bounds {
        self.layers.iter().fold(Bounds::EMPTY, |frame, layer| frame.union(layer.statistics.framing))
    }

    /// The outermost points of that bulk. A layer that lists none gives the corners of its box.
    pub fn outline(&self) -> Vec<[f64; 3]> {
        let of_layer = |layer: &Layer| {
            let Statistics { framing, outline, .. } = &layer.statistics;
            if outline.is_empty() { framing.corners().into() } else { outline.clone() }
        };
        self.layers.iter().flat_map(of_layer).collect()
    }

    /// Whether the layers may have classes and values that their statistics do not tell of, as when no build has
    /// seen all the points.
    pub fn has_partial_statistics(&self) -> bool {
        self.presentation.contains_key(PARTIAL_STATISTICS)
    }

    /// Makes [`has_partial_statistics`](Self::has_partial_statistics) true.
    pub fn mark_statistics_as_partial(&mut self) {
        self.presentation.insert(PARTIAL_STATISTICS.into(), true.into());
    }

    fn check(&self) -> Result<(), String> {
        if self.layers.is_empty() {
            return Err("it has no layers".into());
        }
        if !self.units.0.iter().all(|metres| metres.is_normal() && *metres > 0.0) {
            return Err(format!("its units are {:?} metres", self.units.0));
        }
        self.all_no_data().map_err(|cause| format!("its no-data values cannot be read: {cause}"))?;
        let is_sound = |layer: &Layer| {
            layer.top_level <= FINEST_LEVEL
                && layer.spacing > 0.0
                && !layer.bounds.is_empty()
                && !layer.statistics.framing.is_empty()
                && (layer.opening.start..=u32::MAX.into()).contains(&layer.opening.end)
        };
        match self.layers.iter().find(|layer| !is_sound(layer)) {
            Some(layer) => {
                Err(format!("layer {:?} has an impossible level, spacing, box or range", layer.name))
            }
            None => Ok(()),
        }
    }
}

impl Layer {
    /// A layer of a [dataset](crate::dataset) that is no site, from what any header tells. Its top level is 1.
    ///
    /// Its statistics are what can be assumed without a look at the points: all of the box is bulk, and columns of
    /// colour have some. `index`, `opening` and `sources` are empty; only a site's own dataset reads them.
    pub fn from_header(
        name: String,
        points: u64,
        bounds: Bounds,
        spacing: f64,
        columns: Vec<Column>,
    ) -> Self {
        let (nothing, [min, max]) = (Chunk::new(PackName::SAME, 0, &[]), [bounds.min[2], bounds.max[2]]);
        let statistics = Statistics {
            framing: bounds,
            outline: Vec::new(),
            columns: [("z".into(), ColumnStatistics { min, max, low: min, high: max })].into(),
            classes: BTreeMap::new(),
            has_colour: columns.iter().any(|column| column.name == "red"),
        };
        Self {
            name,
            points,
            bounds,
            sampling: Sampling::Even,
            top_level: 1,
            random_level: None,
            spacing,
            columns,
            standard_time: None,
            index: nothing,
            opening: nothing.range(),
            sources: nothing,
            statistics,
            skipped: Vec::new(),
        }
    }

    /// The index of the column with that name.
    pub fn column_index(&self, name: &str) -> Option<usize> {
        self.columns.iter().position(|column| column.name == name)
    }
}
