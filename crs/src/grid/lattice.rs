//! One band of values at evenly spaced longitudes and latitudes, read a block at a time.

use std::sync::OnceLock;

use anyhow::{Result, ensure};

const MAX_BLOCKS: usize = 1 << 20;

/// Reads the block with an index: its rows without padding, with NaN for no data.
pub(super) type Loader = Box<dyn Fn(usize) -> Result<Vec<f32>> + Send + Sync>;

/// Where the nodes lie, and how the file groups them. Each pair is longitude and latitude.
#[derive(Clone, Copy)]
pub(super) struct Layout {
    /// The first node, in degrees.
    pub origin: [f64; 2],
    /// Degrees from a node to the next, which may be negative.
    pub step: [f64; 2],
    pub nodes: [usize; 2],
    /// The nodes in a block.
    pub block: [usize; 2],
}

impl Layout {
    pub fn blocks(&self) -> [usize; 2] {
        [0, 1].map(|axis| self.nodes[axis].div_ceil(self.block[axis]))
    }
}

pub(super) struct Lattice {
    layout: Layout,
    pub is_biquadratic: bool,
    blocks: Vec<OnceLock<Vec<f32>>>,
    load: Loader,
}

impl Lattice {
    pub fn new(layout: Layout, load: Loader) -> Result<Self> {
        let Layout { origin, step, nodes, block } = layout;
        let is_sane = |axis: usize| {
            origin[axis].abs() <= 720.0 && step[axis].is_normal() && nodes[axis] >= 2 && block[axis] >= 1
        };
        ensure!(is_sane(0) && is_sane(1), "it is no grid of longitudes and latitudes");
        let count = layout.blocks()[0].saturating_mul(layout.blocks()[1]);
        ensure!(count <= MAX_BLOCKS, "it has {count} blocks, and the limit is {MAX_BLOCKS}");
        Ok(Self { layout, is_biquadratic: false, blocks: vec![OnceLock::new(); count], load })
    }

    pub fn cell_area(&self) -> f64 {
        (self.layout.step[0] * self.layout.step[1]).abs()
    }

    /// Whether the last column lies next to the first, round the globe.
    fn wraps(&self) -> bool {
        (self.layout.nodes[0] as f64 * self.layout.step[0].abs() - 360.0).abs() < 1e-6
    }

    /// A place as a column and a row with their fractions, if it lies within the lattice.
    pub fn locate(&self, [longitude, latitude]: [f64; 2]) -> Option<[f64; 2]> {
        const SLACK: f64 = 1e-6;
        let Layout { origin, step, nodes, .. } = self.layout;
        let column = ((longitude - origin[0]) / step[0] + SLACK).rem_euclid(360.0 / step[0].abs()) - SLACK;
        let row = (latitude - origin[1]) / step[1];
        let is_within = |at: f64, nodes: usize| (-SLACK..=(nodes - 1) as f64 + SLACK).contains(&at);
        ((self.wraps() || is_within(column, nodes[0])) && is_within(row, nodes[1])).then_some([column, row])
    }

    /// The value at what [`Self::locate`] gave. Nodes without data leave their weight to the others.
    pub fn interpolate(&self, [column, row]: [f64; 2]) -> Result<Option<f64>> {
        let [width, height] = self.layout.nodes;
        let (left, across) = self.weights(column, width + usize::from(self.wraps()));
        let (top, down) = self.weights(row, height);
        let (mut sum, mut total) = (0.0, 0.0);
        for (row, down) in (top..).zip(down) {
            for (column, weight) in (left..).zip(across.map(|it| it * down)).filter(|it| it.1 != 0.0) {
                let value = f64::from(self.node(column % width, row)?);
                if value.is_finite() {
                    (sum, total) = (sum + weight * value, total + weight);
                }
            }
        }
        Ok((total > 0.0).then(|| sum / total))
    }

    /// Along one axis, the first node that counts and the weights of three.
    fn weights(&self, at: f64, nodes: usize) -> (usize, [f64; 3]) {
        if self.is_biquadratic && nodes > 2 {
            let middle = (at.round() as usize).clamp(1, nodes - 2);
            let t = at - middle as f64;
            (middle - 1, [t * (t - 1.0) / 2.0, 1.0 - t * t, t * (t + 1.0) / 2.0])
        } else {
            let first = (at as usize).min(nodes - 2);
            let t = at - first as f64;
            (first, [1.0 - t, t, 0.0])
        }
    }

    fn node(&self, column: usize, row: usize) -> Result<f32> {
        let Layout { nodes, block: [width, height], .. } = self.layout;
        let index = row / height * self.layout.blocks()[0] + column / width;
        let values = match self.blocks[index].get() {
            Some(values) => values,
            None => {
                let values = (self.load)(index)?;
                self.blocks[index].get_or_init(|| values)
            }
        };
        let row_length = width.min(nodes[0] - column / width * width);
        let at = row % height * row_length + column % width;
        ensure!(at < values.len(), "block {index} is too short");
        Ok(values[at])
    }
}
