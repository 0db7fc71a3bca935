//! What all the formats have in common: a cube that is halved, with some points in each node.

use anyhow::Result;
use clod_core::crs::Declared;
use clod_core::record::Layout;
use clod_core::space::{Bounds, Grid};
use serde::{Deserialize, Serialize};

use super::key::{Key, Role};
use crate::ensure_intact;
use crate::read::Description;

/// The voxels along a node where a file does not say, or says what cannot be.
pub const USUAL_VOXELS: f64 = 128.0;

/// Potree keeps the points of a level its `spacing` apart. That is as dense as one in each voxel this much wider.
pub const VOXELS_PER_POTREE_SPACING: f64 = 1.38;

/// The most bytes in the records of one node.
pub const MAX_NODE_BYTES: u64 = 256 << 20;

/// What the first files of an octree say of it.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Octree {
    /// The root's box.
    pub cube: Bounds,
    /// The voxels along the root and along any other node. The writer has kept about one point in each.
    pub voxels: [f64; 2],
    pub points: u64,
    /// The box that is said to hold them.
    pub bounds: Bounds,
    /// The format in words. It starts with `LAZ` or `LAS` only if there is a [`head`](Self::head).
    pub format: String,
    pub grid: Grid,
    pub layout: Layout,
    /// The raw values are text, since JavaScript's numbers have 53 bits.
    pub no_data: Vec<(String, String)>,
    pub standard_time: Option<bool>,
    /// The length and the checksum of the LAS header and VLRs that describe its records.
    pub head: Option<[u32; 2]>,
    #[serde(skip)]
    pub crs: Declared,
    #[serde(skip)]
    pub notes: Vec<String>,
}

impl Octree {
    /// One with records as described. The hints are taken as its count and its bounds.
    pub fn new(cube: Bounds, voxels: f64, records: Description) -> Result<Self> {
        let Description { format, layout, no_data, grid, points_hint, standard_time, crs, notes, .. } =
            records;
        let is_box = |it: &Bounds| !it.is_empty() && it.size().iter().all(|side| side.is_finite());
        ensure_intact!(
            is_box(&cube),
            "its octree has no size: it runs from {:?} to {:?}",
            cube.min,
            cube.max
        );
        ensure_intact!(
            (0..3).all(|axis| grid.scale[axis].is_normal() && grid.offset[axis].is_finite()),
            "it has the scales {:?} and offsets {:?}, which give no coordinates",
            grid.scale,
            grid.offset
        );
        Ok(Self {
            cube,
            voxels: [if (8.0..=4096.0).contains(&voxels) { voxels } else { USUAL_VOXELS }; 2],
            points: points_hint,
            bounds: records.bounds_hint.filter(is_box).unwrap_or(cube),
            format,
            grid,
            layout,
            no_data: no_data.into_iter().map(|(name, raw)| (name, raw.to_string())).collect(),
            standard_time,
            head: None,
            crs,
            notes,
        })
    }

    /// The same, with the bytes of a LAS file up to its points.
    pub fn with_head(self, head: &[u8]) -> Self {
        let chunk = clod_core::format::Chunk::new((), 0, head);
        Self { head: Some([chunk.length, chunk.checksum]), ..self }
    }

    /// Its records, as a build wants them described.
    pub fn description(&self) -> Description {
        let Self { format, grid, layout, no_data, points, bounds, standard_time, crs, notes, .. } =
            self.clone();
        let no_data = no_data.into_iter().filter_map(|(name, raw)| Some((name, raw.parse().ok()?))).collect();
        let (points_hint, bounds_hint) = (points, Some(bounds));
        Description { format, layout, no_data, grid, points_hint, bounds_hint, standard_time, crs, notes }
    }

    /// The side of a voxel of the root, in the units of x. A single point has a cube of no size.
    pub fn root_voxel(&self) -> f64 {
        (self.cube.size()[0] / self.voxels[0]).max(self.grid.scale[0].abs() / self.voxels[0])
    }

    /// A box that holds the points of a node. Writers place points before they round them to the grid.
    pub fn reach(&self, key: Key) -> Bounds {
        let cube = key.cube(&self.cube);
        cube.grown([0, 1, 2].map(|axis| 2.0 * self.grid.scale[axis].abs() + cube.size()[axis] / 1024.0))
    }
}

/// An offset and a length, or nothing for a file of its own.
pub type Place = Option<(u64, u64)>;

/// What a page says of a node.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Entry {
    pub(super) key: Key,
    /// How many points it has, or `None` if another page tells of it.
    pub points: Option<u64>,
    /// Of those points, or of that page.
    pub(super) place: Place,
}

/// A node whose bytes are to be decoded.
#[derive(Clone, Copy)]
pub struct NodeRead<'a> {
    pub key: Key,
    pub points: u32,
    /// Whether the field of that name is needed. The others may come out wrong.
    pub wants: &'a dyn Fn(&str) -> bool,
}

/// How a format keeps an octree in files.
pub trait Storage {
    fn first_page(&self) -> Place;

    /// The path of a file from the first one, unless it is the first one.
    fn path(&self, role: Role, key: Key) -> Option<String>;

    /// The entries of the page that starts at a node.
    fn entries(&self, top: Key, page: &[u8]) -> Result<Vec<Entry>>;

    /// The points of a node, in the octree's layout and on its grid.
    fn records(&self, octree: &Octree, node: NodeRead, bytes: &[u8]) -> Result<Vec<u8>>;

    /// What the format calls a node.
    fn name(&self, key: Key) -> String {
        key.to_string()
    }
}

/// Refuses a node that is not as large as the hierarchy says.
pub fn check_count(found: u64, node: NodeRead) -> Result<()> {
    ensure_intact!(
        found == u64::from(node.points),
        "it holds {found} points, but the hierarchy says {}",
        node.points
    );
    Ok(())
}
