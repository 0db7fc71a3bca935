//! What a step must offer. All else is the same for every step.

use anyhow::Result;
use clod_core::cell::Cell;
use clod_core::format::Layer;
use clod_core::space::Rect;

use super::point::{Point, Values};
use super::report::Report;
use crate::Site;
use crate::site::Derivation;

/// Tells whether any point in a rectangle may need a new value.
pub type Scope = Box<dyn Fn(&Rect) -> bool + Send + Sync>;

/// The places that lie in some areas, or within so many units of them along x and y.
pub fn near(areas: &[Rect], margin: [f64; 2]) -> Scope {
    let areas: Vec<Rect> = areas.iter().map(|area| area.grown(margin)).collect();
    Box::new(move |rect| areas.iter().any(|area| area.meets(rect)))
}

pub fn everywhere() -> Scope {
    Box::new(|_| true)
}

/// A step has nothing for a layer. Among several layers, that is only worth a note.
#[derive(Debug, thiserror::Error)]
#[error("{0}")]
pub struct Inapplicable(pub String);

/// A way to give the points of one layer their values.
pub trait Step: Sync {
    /// As in [`clod_core::derived::STEPS`].
    fn name(&self) -> &'static str;

    /// What the site is to remember of it.
    fn derivation(&self) -> Derivation;

    /// Where values may depend on the points in some areas.
    fn affected(&self, areas: &[Rect]) -> Result<Scope>;

    /// Where it may give other values than an earlier run with another recipe, unless that is anywhere.
    fn replaced(&self, _earlier: &Derivation) -> Option<Vec<Rect>> {
        None
    }

    /// The level of the cells that it prepares for, if it works square by square. No tile is wider.
    fn square_level(&self) -> Option<u8> {
        None
    }

    /// Gets ready for the next tiles, each a cell and the rectangle of its points. It may forget those before.
    fn prepare(&mut self, _tiles: &[(Cell, Rect)]) -> Result<()> {
        Ok(())
    }

    /// The values of some points of one of those tiles.
    fn values(&self, cell: Cell, points: &[Point]) -> Result<Vec<Values>>;

    /// Judges the layer as it now is, before anyone sees it. `visited` of its points were given values.
    fn conclude(&self, site: &Site, layer: &Layer, visited: u64, report: &mut Report) -> Result<()>;
}

/// The record of a step that reads these layers, and whose values depend on nothing else but `settings`.
pub fn derivation<'a>(
    layers: impl IntoIterator<Item = &'a Layer>,
    settings: impl std::fmt::Display,
) -> Derivation {
    Derivation {
        recipe: format!("clod {}: {settings}", env!("CARGO_PKG_VERSION")),
        sources: layers.into_iter().map(|layer| (layer.name.clone(), layer.sources.checksum)).collect(),
        ..Derivation::default()
    }
}
