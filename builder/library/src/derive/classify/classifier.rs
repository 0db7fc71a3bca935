//! What a way of classifying must offer, so that any cloud can go through it in bounded memory.

use clod_core::space::Rect;

/// A point, in metres on all axes.
#[derive(Clone, Copy, Debug)]
pub struct Echo {
    pub position: [f64; 3],
    /// False only if the same pulse is known to have had a later return.
    pub is_last: bool,
}

impl Echo {
    pub fn place(&self) -> [f64; 2] {
        [self.position[0], self.position[1]]
    }
}

/// Classifies one square of a grid that is anchored to the CRS.
///
/// The points around the square are poured into a sample, whose size does not grow with their density. A point's
/// class depends only on the set of points within [`reach`](Self::reach) of it, so squares have no seams.
pub trait Classifier: Sync {
    type Sample: Send;
    type Model: Send + Sync;

    /// The side of a square in metres: a power of two.
    fn side(&self) -> f64;

    /// In metres, along x and along y.
    fn reach(&self) -> f64;

    /// An empty sample for the points in a window, which lies within a square grown by the reach.
    fn sample(&self, window: Rect) -> Self::Sample;

    /// Takes in points of the window, edges included. Their order makes no difference.
    fn add(&self, sample: &mut Self::Sample, echoes: &[Echo]);

    /// The model for the points of the square.
    fn fit(&self, sample: Self::Sample) -> Self::Model;

    /// The class of one of those.
    fn class(&self, model: &Self::Model, echo: Echo) -> u8;
}
