//! How the cloud is to be drawn.
//!
//! The element works out what `auto` means, and the colours of its legend. What arrives here has no choices
//! left in it.

use std::sync::Arc;

use clod_core::view::Clip;
use serde::{Deserialize, Deserializer, Serialize};

/// Where a point's colour comes from. All but `Rgb` and `Original` give a number, which picks an entry of the palette.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[cfg_attr(target_arch = "wasm32", derive(tsify::Tsify))]
#[serde(rename_all = "lowercase")]
pub enum Source {
    /// The colour from an image, and where there is none the original.
    Rgb,
    /// The colour that a point had in its source.
    Original,
    #[default]
    Height,
    /// Height, tinted by class and brightened by intensity.
    Landscape,
    Clod,
    Class,
    Layer,
    /// 0 for an only return; 1, 2 and 3 for the first, a middle and the last of several.
    Returns,
    Column(String),
}

impl Source {
    /// Whether a slice has to be decoded anew to be drawn in these colours. The others are in every texel.
    pub fn needs_paint(&self) -> bool {
        matches!(self, Self::Rgb | Self::Original | Self::Landscape | Self::Returns | Self::Column(_))
    }
}

#[derive(Clone, Debug, PartialEq, Deserialize)]
#[cfg_attr(target_arch = "wasm32", derive(tsify::Tsify))]
pub struct Filter {
    /// A stored column, or `clod`. Filters by x, y and z come as the limits of the clip.
    pub column: String,
    pub range: [f64; 2],
}

#[derive(Clone, Debug, Default, PartialEq, Deserialize)]
#[cfg_attr(target_arch = "wasm32", derive(tsify::Tsify), tsify(missing_as_null))]
#[serde(rename_all = "camelCase")]
pub struct Look {
    pub source: Source,
    /// The numbers that pick the first and the last entry of the palette.
    pub range: [f64; 2],
    /// 256 colours as `0xBBGGRR`.
    pub palette: Vec<u32>,
    /// For each class, a colour that is mixed into a landscape's, under its share as a fourth byte.
    #[serde(default)]
    #[cfg_attr(target_arch = "wasm32", tsify(optional))]
    pub tints: Vec<u32>,
    pub hidden_classes: Vec<u8>,
    /// For each layer, `None` if it is hidden, or its side of the swipe: −1 left, 1 right, 0 both.
    pub sides: Vec<Option<f32>>,
    pub swipe_at: f32,
    pub show_withheld: bool,
    pub filter: Option<Filter>,
    #[serde(default, deserialize_with = "shared")]
    #[cfg_attr(
        target_arch = "wasm32",
        tsify(type = "(Bounds & { ring: number[][], outside: boolean, limits: Bounds }) | null")
    )]
    pub clip: Option<Arc<Clip>>,
    pub exaggeration: f64,
    pub point_size: f64,
    pub close_gaps: bool,
    pub lighting: f32,
    pub discrete: bool,
    /// Whether a picture at rest is drawn again and again, to smooth it.
    #[serde(default)]
    #[cfg_attr(target_arch = "wasm32", tsify(optional))]
    pub refine: bool,
    pub background: [f32; 3],
    /// With this, the background is only what lies below the horizon.
    #[serde(default)]
    #[cfg_attr(target_arch = "wasm32", tsify(optional))]
    pub sky: bool,
    /// Points are drawn no closer together than this many CSS pixels.
    pub spacing: f64,
    /// The most points drawn.
    pub budget: f64,
    /// Whether fewer are drawn where the frame rate needs it.
    pub adaptive: bool,
}

fn shared<'de, D: Deserializer<'de>>(from: D) -> Result<Option<Arc<Clip>>, D::Error> {
    Ok(Option::deserialize(from)?.map(Arc::new))
}

impl Look {
    /// Whether points are drawn in shapes that suit their neighbours.
    pub fn has_shapes(&self) -> bool {
        self.close_gaps && !self.discrete
    }

    pub fn side_of(&self, layer: usize) -> Option<f32> {
        self.sides.get(layer).copied().flatten()
    }
}
