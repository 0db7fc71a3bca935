//! An octree in the files of some format: where its pages and nodes are, and the checks that all formats share.

use std::collections::{BTreeMap, HashSet};

use anyhow::{Context, Result, ensure};
use clod_core::fetch::http::without_query;
use clod_core::fetch::{FileRange, Part};
use clod_core::query::Host;
use clod_core::space::Bounds;
use serde::{Deserialize, Serialize};

use super::copc::Copc;
use super::ept::Ept;
use super::fetch::read;
use super::key::{File, Key, Role};
use super::octree::{Entry, MAX_NODE_BYTES, NodeRead, Octree, Place, Storage};
use super::potree1::Potree1;
use super::potree2::Potree2;
use crate::ensure_intact;
use crate::read::{Description, damaged};

/// The most bytes in one page of a hierarchy.
const MAX_PAGE_BYTES: u64 = 64 << 20;

/// How far a miscounted node is searched for.
const MOST_SEARCHED_POINTS: u64 = 10_000_000;

/// Pages that are asked for at once.
const PAGES_AT_ONCE: usize = 32;

#[derive(Clone, Debug, Serialize, Deserialize)]
pub enum Format {
    Copc(Copc),
    Ept(Ept),
    Potree1(Potree1),
    Potree2(Potree2),
}

/// An octree and its files.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Stored {
    /// The path of its first file.
    pub(super) name: String,
    /// Tells its files from those of other octrees.
    pub(super) number: u32,
    pub(super) octree: Octree,
    pub(super) format: Format,
}

impl Stored {
    pub(super) fn storage(&self) -> &dyn Storage {
        match &self.format {
            Format::Copc(format) => format,
            Format::Ept(format) => format,
            Format::Potree1(format) => format,
            Format::Potree2(format) => format,
        }
    }

    /// Its records.
    pub fn description(&self) -> Description {
        self.octree.description()
    }

    /// A box that holds its points.
    pub fn reach(&self) -> Bounds {
        self.octree.reach(Key::ROOT)
    }

    /// Where the LAS header and VLRs are that describe its records, if it has any.
    pub fn head(&self) -> Option<FileRange> {
        let path = self.path(File { octree: self.number, role: Role::Head, key: Key::ROOT });
        self.octree.head.map(|[length, _]| FileRange { path, bytes: Some(0..length.into()) })
    }

    /// The link to its first page.
    pub(super) fn root(&self) -> Entry {
        Entry { key: Key::ROOT, points: None, place: self.storage().first_page() }
    }

    pub(super) fn part(&self, entry: &Entry) -> Part {
        let role = if entry.points.is_some() { Role::Points } else { Role::Page };
        let file = |key| File { octree: self.number, role, key }.into();
        match entry.place {
            Some((offset, length)) => Part::new(file(Key::ROOT), offset, length as u32),
            None => Part::whole(file(entry.key)),
        }
    }

    pub(super) fn path(&self, File { role, key, .. }: File) -> String {
        self.storage().path(role, key).unwrap_or_else(|| self.name.clone())
    }

    /// Where the points of a node are, or the page of a link.
    pub fn locate(&self, entry: &Entry) -> FileRange {
        let bytes = entry.place.map(|(offset, length)| offset..offset + length);
        FileRange { path: self.path(self.part(entry).file.into()), bytes }
    }

    /// Refuses an entry that is past a limit, before its bytes are asked for.
    pub(super) fn check(&self, &Entry { key, points, place }: &Entry) -> Result<()> {
        let (name, (offset, length)) = (self.storage().name(key), place.unwrap_or((0, 1)));
        let records = points.unwrap_or(0).saturating_mul(self.octree.layout.length.into());
        ensure_intact!(offset < 1 << 53, "node {name} lies at byte {offset}, which no file has");
        ensure_intact!(length > 0 || points == Some(0), "node {name} has no bytes");
        match points {
            None => check_page_size(&name, length),
            Some(points) => {
                ensure_intact!(
                    records.max(length) <= MAX_NODE_BYTES,
                    "the {points} points of node {name} take more than {} MiB, which is the limit",
                    MAX_NODE_BYTES >> 20
                );
                Ok(())
            }
        }
    }

    /// The entries in the page that starts at a node, each after its parent.
    pub(super) fn entries(&self, top: Key, page: &[u8]) -> Result<Vec<Entry>> {
        let (storage, mut entries) = (self.storage(), BTreeMap::new());
        check_page_size(&storage.name(top), page.len() as u64)?;
        for entry in storage.entries(top, page)? {
            let name = || storage.name(entry.key);
            self.check(&entry)?;
            ensure_intact!(
                entry.key.above(top.depth) == top,
                "node {} is not below {}",
                name(),
                storage.name(top)
            );
            ensure_intact!(
                entry.key != top || entry.points.is_some(),
                "the page of node {} links to itself",
                name()
            );
            ensure_intact!(entries.insert(entry.key, entry).is_none(), "node {} is listed twice", name());
        }
        ensure_intact!(!entries.is_empty(), "the page of node {} is empty", storage.name(top));
        let mut keys: Vec<Key> = entries.keys().copied().collect();
        while let Some(key) = keys.pop() {
            let parent = if key == top { top } else { key.parent() };
            // Some writers leave out the nodes that have no points of their own.
            let above = entries.entry(parent).or_insert_with(|| {
                keys.push(parent);
                Entry { key: parent, points: Some(0), place: None }
            });
            ensure_intact!(above.points.is_some(), "node {} is listed in two pages", storage.name(key));
        }
        Ok(entries.into_values().collect())
    }

    /// The same for its first page.
    pub(super) async fn first_entries(&self, host: &impl Host) -> Result<Vec<Entry>> {
        self.linked_entries(&self.root(), &self.fetch(host, &self.root()).await?)
    }

    async fn fetch(&self, host: &impl Host, entry: &Entry) -> Result<Vec<u8>> {
        let FileRange { path, bytes } = self.locate(entry);
        read(host, &path, bytes).await
    }

    /// The entries in all that a host has of the page of a link. Errors name the file.
    fn linked_entries(&self, link: &Entry, page: &[u8]) -> Result<Vec<Entry>> {
        self.check_length(link, page)
            .and_then(|()| self.entries(link.key, page))
            .with_context(|| self.file_of(link))
    }

    pub(super) fn check_length(&self, entry: &Entry, bytes: &[u8]) -> Result<()> {
        ensure_intact!(
            entry.place.is_none_or(|(_, length)| length == bytes.len() as u64),
            "it is cut short, and lacks the {} of node {}",
            if entry.points.is_some() { "points" } else { "page" },
            self.storage().name(entry.key)
        );
        Ok(())
    }

    fn file_of(&self, entry: &Entry) -> String {
        without_query(&self.locate(entry).path).into()
    }

    /// Holds all the nodes against the header. Potree's total is that of its inputs, some of whose points it drops.
    pub(super) fn check_total(&self, counted: u64) -> Result<()> {
        let (stated, is_exact) =
            (self.octree.points, matches!(self.format, Format::Copc(_) | Format::Ept(_)));
        ensure_intact!(
            counted == stated || !is_exact,
            "its hierarchy counts {counted} points, but it is said to have {stated}: a node is missing or miscounted"
        );
        Ok(())
    }

    /// The same, but if they differ it looks for the node at fault, to name that.
    pub(super) async fn check_nodes(&self, host: &impl Host, nodes: &[Entry]) -> Result<()> {
        let Err(error) = self.check_total(nodes.iter().filter_map(|node| node.points).sum()) else {
            return Ok(());
        };
        let mut searched = 0;
        for node in nodes.iter().filter(|node| node.points != Some(0)) {
            if searched < MOST_SEARCHED_POINTS {
                self.records(node, &self.fetch(host, node).await?)?;
                searched += node.points.unwrap_or(0).max(MOST_SEARCHED_POINTS / 500);
            }
        }
        Err(error.context(self.file_of(&self.root())))
    }

    /// The nodes with points that may lie in an area, or all of them. Only their pages are read.
    pub async fn nodes(
        &self,
        host: &impl Host,
        meets: Option<&dyn Fn(Bounds) -> bool>,
    ) -> Result<Vec<Entry>> {
        let (mut links, mut nodes, mut seen) = (vec![self.root()], Vec::new(), HashSet::<Place>::new());
        while !links.is_empty() {
            let some = links.split_off(links.len().saturating_sub(PAGES_AT_ONCE));
            let files: Vec<_> = some.iter().map(|link| self.locate(link)).collect();
            for (link, page) in some.iter().zip(host.read(&files).await?) {
                ensure!(link.place.is_none() || seen.insert(link.place), self.shared_page(link.key));
                for entry in self.linked_entries(link, &page)? {
                    if entry.points != Some(0)
                        && meets.is_none_or(|meets| meets(self.octree.reach(entry.key)))
                    {
                        if entry.points.is_some() { &mut nodes } else { &mut links }.push(entry);
                    }
                }
            }
        }
        if meets.is_none() {
            self.check_nodes(host, &nodes).await?;
        }
        nodes.sort_by_key(|node| (node.place, node.key));
        Ok(nodes)
    }

    /// Were pages shared, a small file could hold a tree without end.
    pub(super) fn shared_page(&self, key: Key) -> anyhow::Error {
        damaged(format_args!("node {} links to the page of another node", self.storage().name(key)))
    }

    pub(super) fn decode(&self, node: NodeRead, bytes: &[u8]) -> Result<Vec<u8>> {
        let records = self.storage().records(&self.octree, node, bytes);
        records.map_err(|error| damaged(format_args!("node {}: {error:#}", self.storage().name(node.key))))
    }

    /// Refuses points that lie outside a box. LAZ has no checksum, and plain records have nothing else to go by.
    pub(super) fn check_within(
        &self,
        key: Key,
        reach: Bounds,
        integers: impl IntoIterator<Item = [i64; 3]>,
    ) -> Result<()> {
        ensure_intact!(
            reach.union(Bounds::of_integers(integers, self.octree.grid)) == reach,
            "node {} has points outside its cube, so it is damaged or misplaced",
            self.storage().name(key)
        );
        Ok(())
    }

    /// The records of a node, with all fields. A build has no use for the cubes, so they need only be near.
    pub fn records(&self, node: &Entry, bytes: &[u8]) -> Result<Vec<u8>> {
        let (read, layout) = (
            NodeRead { key: node.key, points: node.points.unwrap_or(0) as u32, wants: &|_| true },
            &self.octree.layout,
        );
        let checked = || {
            self.check_length(node, bytes)?;
            let (records, reach) = (self.decode(read, bytes)?, self.octree.reach(node.key));
            if !records.is_empty() {
                let integers =
                    records.chunks_exact(layout.length.into()).map(|record| layout.integers(record));
                self.check_within(node.key, reach.grown(reach.size()), integers)?;
            }
            anyhow::Ok(records)
        };
        checked().with_context(|| self.file_of(node))
    }
}

fn check_page_size(name: &str, bytes: u64) -> Result<()> {
    ensure_intact!(
        bytes <= MAX_PAGE_BYTES,
        "the page of node {name} has {bytes} bytes; the limit is {} MiB",
        MAX_PAGE_BYTES >> 20
    );
    Ok(())
}
