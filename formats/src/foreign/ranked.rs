//! Ranks a plain LAS or LAZ file in memory, and offers what it has read so far as the files of an octree.

use std::collections::BTreeMap;

use anyhow::{Result, ensure};
use clod_core::fetch::FileRange;
use clod_core::lod::fraction;
use clod_core::query::{self, Host};
use clod_core::space::Bounds;

use super::description::Description;
use super::ept::Ept;
use super::key::{Key, MAX_DEPTH, Role};
use super::octree::{MAX_NODE_BYTES, Octree, Storage, USUAL_VOXELS};
use super::open::Placer;
use super::ranking::{hash_of, octant_of, outranked};
use super::stored::{Format, Stored};
use crate::read::las::LasSource;
use crate::read::{self, Blob, Source};

/// A node with more points is divided.
const LEAF_POINTS: usize = 20_000;

/// A file that is being read.
pub struct Ranker {
    name: String,
    source: LasSource,
    head: Vec<u8>,
    /// The parts to read, the next one last. They are spread over the file, so that the first picture is too.
    unread: Vec<usize>,
    /// The share of the points that is kept.
    share: f64,
    records: Vec<u8>,
    /// How many octrees it has made, and the points in each node of the last.
    stage: u32,
    nodes: BTreeMap<Key, Vec<u32>>,
}

impl Ranker {
    /// Opens a file, of which it will keep about `most_points`, in at most `most_bytes`.
    pub fn new(file: &Blob, most_points: u64, most_bytes: u64) -> Result<Self> {
        let source = LasSource::open(file, &file.read(0..1 << 16)?)?;
        let read::Description { points_hint, layout, .. } = source.description();
        ensure!(*points_hint > 0, "it holds no points");
        let kept = most_points.min(most_bytes / u64::from(layout.length)).min(*points_hint);
        let mut unread = Vec::from_iter(0..source.parts());
        unread.sort_by_key(|part| std::cmp::Reverse(part.reverse_bits()));
        let head = source.envelope()?.head;
        Ok(Self {
            name: file.name.clone(),
            head,
            unread,
            share: kept as f64 / *points_hint as f64,
            records: Vec::with_capacity((kept + kept / 200) as usize * usize::from(layout.length)),
            source,
            stage: 0,
            nodes: BTreeMap::new(),
        })
    }

    /// Reads some more points, and returns the share of the file that has been read.
    pub fn read_on(&mut self) -> Result<f64> {
        let (layout, share, records) = (&self.source.description().layout, self.share, &mut self.records);
        // The hash's other half, or the sample would have only the points that rank first.
        let is_kept = |record: &&[u8]| {
            f64::from(fraction(!hash_of(layout.integers(record)))) <= share * f64::from(u32::MAX)
        };
        if let Some(part) = self.unread.pop() {
            self.source.read(part, &mut |batch| {
                batch
                    .chunks_exact(layout.length.into())
                    .filter(is_kept)
                    .for_each(|it| records.extend_from_slice(it));
                Ok(())
            })?;
        }
        Ok(1.0 - self.unread.len() as f64 / self.source.parts() as f64)
    }

    fn record(&self, point: usize) -> &[u8] {
        let length = usize::from(self.source.description().layout.length);
        &self.records[point * length..][..length]
    }

    /// Makes an octree of the points so far, in place of the last one.
    pub async fn describe(&mut self, place: Placer<'_>) -> Result<Description> {
        let records = self.source.description().clone();
        let (points, grid, layout) =
            (self.records.len() / usize::from(records.layout.length), records.grid, &records.layout);
        ensure!(points > 0, "the sample of it holds no points");
        let found = Bounds::of_integers((0..points).map(|point| layout.integers(self.record(point))), grid);
        let side = found.size().into_iter().fold(grid.scale[0].abs(), f64::max);
        let cube = Bounds { min: found.min, max: found.min.map(|along| along + side) };

        let (mut nodes, mut open) = (BTreeMap::new(), vec![(Key::ROOT, Vec::from_iter(0..points as u32))]);
        while let Some((key, mut own)) = open.pop() {
            if own.len() > LEAF_POINTS && key.depth < MAX_DEPTH {
                let (cube, mut octants) = (key.cube(&cube), <[Vec<u32>; 8]>::default());
                let place = |point: usize| {
                    let integers = layout.integers(self.record(point));
                    (grid.world(integers), hash_of(integers))
                };
                let (others, middle);
                ((own, others), middle) = (outranked(&own, &cube, USUAL_VOXELS, place), cube.centre());
                others
                    .into_iter()
                    .for_each(|it| octants[usize::from(octant_of(place(it as usize).0, middle))].push(it));
                for (octant, points) in (0..).zip(octants).filter(|(_, points)| !points.is_empty()) {
                    open.push((key.child(octant)?, points));
                }
            }
            ensure!(
                (own.len() * usize::from(layout.length)) as u64 <= MAX_NODE_BYTES,
                "too many points share one place"
            );
            nodes.insert(key, own);
        }
        (self.nodes, self.stage) = (nodes, self.stage + 1);

        let whole =
            records.bounds_hint.filter(|hint| !self.unread.is_empty() && hint.contains(found.centre()));
        let records = read::Description { points_hint: points as u64, bounds_hint: Some(found), ..records };
        let octree = Octree::new(cube, USUAL_VOXELS, records)?.with_head(&self.head);
        let stored = Stored {
            name: self.name.clone(),
            number: self.stage,
            octree,
            format: Format::Ept(Ept::Ranked(self.stage)),
        };
        let mut description = Description::of(vec![stored], None, place);
        description.sample(&*self).await?;
        // The first view must have room for what is yet to come.
        if let Some(whole) = whole {
            let layer = &mut description.manifest.layers[0];
            layer.statistics.outline.clear();
            for bounds in [&mut layer.bounds, &mut layer.statistics.framing] {
                let [low, high] = [bounds.min[2], bounds.max[2]];
                *bounds = bounds.union(whole);
                (bounds.min[2], bounds.max[2]) = (low, high);
            }
        }
        if self.share < 1.0 {
            let percent = (100.0 * self.share).clamp(1.0, 99.0);
            let note = format!("Only {percent:.0}% of the points, also in measurements");
            description
                .notes
                .push(format!("{note} and downloads: an even sample. “clod view” shows them all."));
        }
        Ok(description)
    }

    /// A file of the last octree.
    pub fn file(&self, path: &str) -> Option<Vec<u8>> {
        let key = Key::parse(path.rsplit('/').next()?).ok()?;
        let is_it = |role: &Role| Ept::Ranked(self.stage).path(*role, key).is_some_and(|own| own == path);
        Some(match [Role::Points, Role::Page, Role::Head].into_iter().find(is_it)? {
            Role::Points => {
                self.nodes.get(&key)?.iter().map(|&it| self.record(it as usize)).collect::<Vec<_>>().concat()
            }
            Role::Page => {
                let counts = self.nodes.iter().map(|(key, points)| (key.to_string(), points.len()));
                serde_json::to_vec(&counts.collect::<BTreeMap<_, _>>()).ok()?
            }
            _ => self.head.clone(),
        })
    }
}

impl Host for Ranker {
    async fn read(&self, ranges: &[FileRange]) -> Result<Vec<Vec<u8>>, query::Error> {
        Ok(ranges.iter().map(|range| self.file(&range.path).unwrap_or_default()).collect())
    }
}
