//! Walks over a site's index.

use std::cmp::Reverse;
use std::collections::{BTreeSet, BinaryHeap};

use anyhow::Result;
use clod_core::format::{Layer, PackName};
use clod_core::parallel;
use clod_core::points::Points;
use clod_core::tree::{Node, Slice, Tree};

use super::Site;

impl Site {
    /// Every pack that the site needs. This reads the whole index.
    pub fn packs(&self) -> Result<BTreeSet<PackName>> {
        let mut packs = BTreeSet::new();
        for layer in &self.manifest().layers {
            packs.append(&mut self.packs_of(layer)?);
        }
        Ok(packs)
    }

    pub(crate) fn packs_of(&self, layer: &Layer) -> Result<BTreeSet<PackName>> {
        let mut packs = BTreeSet::from([layer.sources.pack]);
        packs.extend(self.source_directory(layer)?.pages().iter().map(|page| page.pack));
        for entry in self.sources(layer)? {
            packs.extend(entry.head.iter().chain(&entry.tail).map(|chunk| chunk.pack));
        }
        packs.extend(self.packs_below(&self.dataset().tree(layer)[Tree::ROOT])?);
        Ok(packs)
    }

    fn packs_below(&self, link: &Node) -> Result<BTreeSet<PackName>> {
        let Some(&page) = link.link() else { return Ok(BTreeSet::new()) };
        let mut tree = Tree::below(link.summary.clone(), page);
        self.attach(&mut tree, Tree::ROOT)?;
        let below = parallel::try_map(tree.nodes(), |node| self.packs_below(node))?;
        let here = tree.nodes().iter().flat_map(Node::parts).chain([&page]).map(|part| PackName(part.file.0));
        Ok(here.chain(below.into_iter().flatten()).collect())
    }

    /// An even sample of a layer, with every column: its coarsest slices.
    pub(crate) fn sample_for_statistics(&self, layer: &Layer) -> Result<Vec<Points>> {
        const POINTS: u64 = 30_000;
        let mut tree = self.dataset().tree(layer);
        // A node, and one of its slices or `None` for the node itself.
        let mut waiting = BinaryHeap::from([Reverse((tree[Tree::ROOT].summary.lods[0], Tree::ROOT, None))]);
        let (mut chosen, mut points) = (Vec::<Slice>::new(), 0);
        while points < POINTS
            && let Some(Reverse((_, node, slice))) = waiting.pop()
        {
            self.attach(&mut tree, node)?;
            let slices = tree[node].slices();
            if let Some(slice) = slice.and_then(|index: usize| slices.get(index)) {
                points += u64::from(slice.points);
                chosen.push(slice.clone());
                continue;
            }
            waiting.extend(
                slices.iter().enumerate().map(|(index, it)| Reverse((it.lods[0], node, Some(index)))),
            );
            waiting.extend(
                tree[node].children().iter().map(|&it| Reverse((tree[it].summary.lods[0], it, None))),
            );
        }
        self.read_slices(layer, &chosen)
    }
}
