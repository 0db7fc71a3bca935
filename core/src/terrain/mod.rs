//! The Delaunay surface of a cloud, triangulated on demand.
//!
//! Nothing is stored. To answer for an area, the points in a window around it are triangulated together
//! with enough of the hull to cover it. A triangle of the answer whose circle leaves the window is
//! unproved: the blocks that reach into that circle are searched, coarse ones first, and the point deepest
//! inside is taken in. When all are proved, each triangle has an empty circle, and so belongs to the one
//! Delaunay triangulation of all points. Widening the window would do that too, but over a lake or along
//! the hull it would have to hold most of the cloud.
//!
//! Of points that share x and y the lowest counts, and points on one circle are joined in a fan from the
//! first by x, then y. So the surface depends neither on the order of reading nor on how it is tiled.

mod block;
mod boundary;
mod buckets;
mod cache;
mod cloud;
mod conflict;
mod contour;
mod height;
mod highest;
mod hull;
mod influence;
mod lookup;
mod mesh;
mod outline;
mod patch;
mod pits;
mod plane;
mod profile;
mod proofs;
mod raster;
mod selection;
mod sliver;
#[cfg(test)]
mod tests;
mod tin;
mod toe;
mod tops;
mod volume;

use std::sync::Mutex;

use self::cloud::CachedCloud;
use self::conflict::ConflictZone;
use self::hull::Hull;
use self::patch::{Patch, Scope};
use self::proofs::Proofs;
use crate::parallel::lock;
use crate::space::{Rect, Units};

pub use boundary::Boundary;
pub use cloud::{Branch, Cloud};
pub use contour::{Contour, Joiner, Levels, Piece};
pub use height::{Spot, Star};
pub use influence::Influence;
pub use mesh::{MeshPart, Stitcher};
pub(crate) use plane::clip;
pub use plane::{Vertex, ring_area};
pub use profile::Station;
pub use raster::{Pixels, Shading};
pub use selection::{BlockId, Selection};
pub use tin::{Tin, Triangle};
pub use toe::Toe;
pub use tops::Tops;
pub use volume::{Base, Volume};

/// Points in a tile. Small tiles stay in the processor's cache; large ones waste less on their margins.
const TILE_POINTS: f64 = if cfg!(test) { 200.0 } else { 100_000.0 };

/// The margin of a window, in mean distances between points.
const MARGIN: f64 = 5.0;

/// Why a question to a surface has no answer.
#[derive(Debug, PartialEq, thiserror::Error)]
#[non_exhaustive]
pub enum Error<E> {
    /// There are only this many places with a point.
    #[error("too few points: a surface needs 3 that differ in x or y, and the selection has {0}")]
    TooFewPoints(usize),
    /// The points span no area.
    #[error("the selected points lie on one line when seen from above, so they have no surface")]
    OnOneLine,
    /// The predicates are exact only for numbers of sane size.
    #[error("a coordinate is too large or too close to zero to be triangulated")]
    Coordinate,
    /// Too little of an outline lies on the surface to take a base from.
    #[error("only {percent}% of the outline lies on the surface, and a base from it needs half")]
    NoToe {
        /// The share that does.
        percent: u8,
    },
    /// The cloud could not be read.
    #[error(transparent)]
    Read(E),
}

/// The Delaunay surface of a cloud. Many threads may ask it at once.
pub struct Surface<C: Cloud> {
    cloud: CachedCloud<C>,
    hull: Mutex<Hull>,
    proofs: Mutex<Proofs>,
    /// Holds all points.
    bounds: Rect,
    units: Units,
    max_edge: f64,
}

type Answer<T, C> = Result<T, Error<<C as Cloud>::Error>>;

impl<C: Cloud> Surface<C> {
    /// Reads just enough to know that there is a surface. It has holes in place of the triangles with an
    /// edge of more than `max_edge` metres in plan.
    pub async fn new(cloud: C, units: Units, max_edge: Option<f64>) -> Answer<Self, C> {
        let cloud = CachedCloud::new(cloud, plane::stretch(units));
        let hull = Hull::start(&cloud).await?;
        let bounds = cloud.bounds().await.map_err(Error::Read)?;
        Ok(Self {
            cloud,
            hull,
            proofs: Mutex::default(),
            bounds,
            units,
            max_edge: max_edge.unwrap_or(f64::INFINITY),
        })
    }

    /// The corners of the convex hull, counter-clockwise from the lowest x and y.
    pub async fn hull(&self) -> Answer<Vec<Vertex>, C> {
        Hull::complete(&self.hull, &self.cloud).await.map_err(Error::Read)
    }

    /// Cuts an area, or else the whole surface, into tiles that each hold few enough points for memory.
    /// Tiles that follow one another lie close together.
    pub async fn tiles(&self, area: Option<Rect>) -> Answer<Vec<Rect>, C> {
        // A tile does not own its upper edges, so no point may lie on the outermost.
        let all = Rect { min: self.bounds.min, max: self.bounds.max.map(f64::next_up) };
        let (mut tiles, mut open) = (Vec::new(), Vec::from_iter(all.intersection(&area.unwrap_or(all))));
        while let Some(tile) = open.pop() {
            let axis = tile.longer_axis();
            // Only a pile of points on one spot fills a tile of a millimetre.
            if tile.size()[axis] * self.units.0[axis] < 1e-3 || self.estimate(&tile).await? <= TILE_POINTS {
                tiles.push(tile);
                continue;
            }
            open.extend(tile.halves().into_iter().rev());
        }
        Ok(tiles)
    }

    /// The triangles that touch a tile.
    pub async fn tin(&self, tile: Rect) -> Answer<Tin, C> {
        // What rounding puts in the tile must find its triangles there too.
        let area = tile.padded();
        let rim = match area.intersection(&self.bounds) {
            Some(inside) => Hull::around(&self.hull, &self.cloud, &inside).await.map_err(Error::Read)?,
            None => Vec::new(),
        };
        if rim.is_empty() {
            return Ok(Tin { area: tile, units: self.units, vertices: Vec::new(), triangles: Vec::new() });
        }
        let window = self.window(&area).await?;
        let points = self.cloud.gather(&window).await.map_err(Error::Read)?;
        let exits = lock(&self.hull).exits(&window);
        let scope = Scope { area, window, exits, units: self.units, max_edge: self.max_edge };
        let mut patch = Patch::new(scope, points).map_err(|_| Error::Coordinate)?;
        patch.insert(rim).map_err(|_| Error::Coordinate)?;
        let proved = lock(&self.proofs).touching(&area);
        patch.trust(&proved).map_err(|_| Error::Coordinate)?;
        let mut zones = patch.open_zones(&patch.faces());
        while !zones.is_empty() {
            self.cloud.find_conflicts(&mut zones, &window).await.map_err(Error::Read)?;
            // Around a single place, the shortest triangle leaves the window.
            if tile.min != tile.max {
                lock(&self.proofs).add(zones.iter().filter_map(ConflictZone::proved), &window);
            }
            let found = zones.iter().flat_map(ConflictZone::found).collect();
            let changed = patch.insert(found).map_err(|_| Error::Coordinate)?;
            zones = patch.open_zones(&changed);
        }
        Ok(patch.finish(tile))
    }

    async fn estimate(&self, area: &Rect) -> Answer<f64, C> {
        self.cloud.estimate(area, TILE_POINTS).await.map_err(Error::Read)
    }

    /// An area with a margin. Any margin gives the same triangles; a good one leaves few zones to search.
    async fn window(&self, area: &Rect) -> Answer<Rect, C> {
        let [width, depth, _] = self.units.metres([area.size()[0], area.size()[1], 0.0]);
        let (side, points) = ((width * depth).sqrt(), self.estimate(area).await?);
        let grown = |metres: f64| area.grown([0, 1].map(|axis| metres / self.units.0[axis]));
        let holds_at_most = async |metres: f64, most: f64| -> Answer<bool, C> {
            Ok(self.cloud.estimate(&grown(metres), most).await.map_err(Error::Read)? <= most)
        };
        let mut metres = (MARGIN * side / points.sqrt()).min(side / 8.0);
        // The wide margin of a large, empty area may hold all the points beside it.
        while metres > 1e-3 && !holds_at_most(metres, 1.5 * points + TILE_POINTS / 20.0).await? {
            metres /= 4.0;
        }
        if self.max_edge < side / 8.0 && holds_at_most(self.max_edge, 3.0 * TILE_POINTS).await? {
            metres = metres.max(1.01 * self.max_edge);
        }
        Ok(grown(metres))
    }
}
