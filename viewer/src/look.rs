//! How the cloud is to be drawn.
//!
//! The element works out what `auto` means, and the colours of its legend. What arrives here has no choices
//! left in it.

use clod_core::space::Bounds;
use serde::Deserialize;

/// Where a point's colour comes from. All but `Rgb` give a number, which picks an entry of the palette.
#[derive(Clone, Debug, Default, PartialEq, Deserialize)]
#[cfg_attr(target_arch = "wasm32", derive(tsify::Tsify))]
#[serde(rename_all = "lowercase")]
pub enum Source {
    Rgb,
    #[default]
    Height,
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
        matches!(self, Self::Rgb | Self::Returns | Self::Column(_))
    }
}

#[derive(Clone, Debug, PartialEq, Deserialize)]
#[cfg_attr(target_arch = "wasm32", derive(tsify::Tsify))]
pub struct Filter {
    /// A stored column, or `clod`. Filters by x, y and z come as part of the clip box.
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
    pub hidden_classes: Vec<u8>,
    /// For each layer, `None` if it is hidden, or its side of the swipe: −1 left, 1 right, 0 both.
    pub sides: Vec<Option<f32>>,
    pub swipe_at: f32,
    pub show_withheld: bool,
    pub filter: Option<Filter>,
    pub clip: Option<Bounds>,
    pub exaggeration: f64,
    pub point_size: f64,
    pub close_gaps: bool,
    pub lighting: f32,
    pub discrete: bool,
    pub background: [f32; 3],
    /// Points are drawn no closer together than this many CSS pixels.
    pub spacing: f64,
    /// The most points drawn.
    pub budget: f64,
    /// Whether fewer are drawn where the frame rate needs it.
    pub adaptive: bool,
}

impl Look {
    pub fn side_of(&self, layer: usize) -> Option<f32> {
        self.sides.get(layer).copied().flatten()
    }
}
