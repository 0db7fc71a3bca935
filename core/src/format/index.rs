//! A page of the index, as a site stores it.

use serde::{Deserialize, Serialize};

use super::{Chunk, MAX_SLICE_POINTS, PackName, wire};
use crate::tree::Node;

/// A page of the index. Its nodes are a tree: the first is the top, and each other one is the child of one
/// before it.
#[derive(Serialize, Deserialize)]
pub struct Page {
    /// Each name once, so that a chunk needs only an index.
    packs: Vec<PackName>,
    nodes: Vec<Node<Chunk<usize>>>,
}

impl Page {
    /// The bytes of a page. Chunks in the pack that will hold it are in [`PackName::SAME`].
    pub fn encode(nodes: impl IntoIterator<Item = Node<Chunk>>) -> Vec<u8> {
        let mut packs = Vec::new();
        let mut number = |chunk: Chunk| {
            let index = packs.iter().position(|&pack| pack == chunk.pack).unwrap_or(packs.len());
            if index == packs.len() {
                packs.push(chunk.pack);
            }
            chunk.in_pack(index)
        };
        let nodes = nodes.into_iter().map(|node| node.map(&mut number)).collect();
        wire::encode(&Self { packs, nodes })
    }

    /// The nodes of a page that lies in `pack`. A [`Tree`](crate::tree::Tree) checks how they hang together.
    pub fn decode(pack: PackName, bytes: &[u8]) -> Result<Vec<Node>, String> {
        let Self { packs, nodes } = wire::parse(bytes)?;
        for (index, node) in nodes.iter().enumerate() {
            if let Some(large) = node.slices().iter().find(|it| it.points as usize > MAX_SLICE_POINTS) {
                return Err(format!(
                    "node {index} has a slice of {} points at {:?}",
                    large.points, large.lods
                ));
            }
            if let Some(stray) = node.parts().find(|it| it.pack >= packs.len()) {
                return Err(format!("a chunk lies in pack {} of {}", stray.pack, packs.len()));
            }
        }
        let part = |numbered: Chunk<usize>| numbered.in_pack(packs[numbered.pack]).resolved(pack).into();
        Ok(nodes.into_iter().map(|node| node.map(part)).collect())
    }
}
