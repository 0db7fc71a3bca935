//! The records of a node as points.

use anyhow::Result;
use clod_core::dataset::Sift;
use clod_core::format::Layer;
use clod_core::points::{ColourDepth, Points, Run};

use super::key::Key;
use super::octree::NodeRead;
use super::page::Ranked;

/// Which columns a sift looks at, and the sift.
pub type Test<'a> = (&'a dyn Fn(usize) -> bool, Sift<'a>);

impl Ranked {
    /// The points of a [slice's node](clod_core::tree::Slice::node) that pass a test, with the layer's columns that
    /// have those indices.
    pub fn points(
        &self,
        layer: &Layer,
        (node, count): (u128, u32),
        columns: &[usize],
        bytes: &[u8],
        (tested, sift): Test,
    ) -> Result<Points> {
        let (key, octree) = (Key::from_bits(node), &self.stored.octree);
        let wants = |name: &str| columns.iter().any(|&column| layer.columns[column].name == name);
        let mut records = self.stored.decode(NodeRead { key, points: count, wants: &wants }, bytes)?;
        let (layout, length) = (&octree.layout, usize::from(octree.layout.length));

        let integers: Vec<_> = records.chunks_exact(length).map(|record| layout.integers(record)).collect();
        let positions: Vec<_> = integers.iter().map(|&integers| octree.grid.world(integers)).collect();
        // A query takes the index at its word.
        self.stored.check_within(key, octree.reach(key), integers.iter().copied())?;
        let lods = self.ranking.lods(octree, (key, (node >> Key::BITS) as u8), &integers, &positions);

        let channels =
            ["red", "green", "blue"].into_iter().filter(|name| wants(name)).filter_map(|it| layout.field(it));
        let colour = match channels
            .flat_map(|it| records.chunks_exact(length).map(|record| it.get(record)).max())
            .max()
        {
            Some(256..) => ColourDepth::Sixteen,
            Some(brightest) if brightest > 0 || layer.statistics.has_colour => ColourDepth::Eight,
            _ => ColourDepth::None,
        };
        let runs =
            vec![Run { source: self.stored.number, points: lods.len() as u32, grid: octree.grid, colour }];
        let mut points = Points { runs, integers, positions, lods, columns: vec![None; layer.columns.len()] };

        let add_columns = |points: &mut Points, records: &[u8], are_tested: bool| {
            for &index in columns.iter().filter(|&&index| tested(index) == are_tested) {
                let mut values = Vec::with_capacity(points.len());
                if let Some(field) = layout.field(&layer.columns[index].name) {
                    field.get_all(records, length, &mut values);
                }
                values.resize(points.len(), 0);
                points.columns[index] = Some(values);
            }
        };
        add_columns(&mut points, &records, true);
        let mut keep = vec![true; points.len()];
        sift(&points, &mut keep);
        if keep.contains(&false) {
            points.retain(&keep);
            let kept = records
                .chunks_exact(length)
                .zip(keep)
                .filter_map(|(record, is_kept)| is_kept.then_some(record));
            records = kept.collect::<Vec<_>>().concat();
        }
        add_columns(&mut points, &records, false);
        Ok(points)
    }
}
