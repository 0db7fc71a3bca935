//! The members of a catalogue as a tree, in which each is a link that is followed only when it is needed.

use std::ops::Range;

use anyhow::Result;
use clod_core::cell::Cell;
use clod_core::crs::Crs;
use clod_core::fetch::Part;
use clod_core::format::Manifest;
use clod_core::lod::Lod;
use clod_core::record::Field;
use clod_core::space::Bounds;
use clod_core::tree::{Content, Node, Summary};
use serde::{Deserialize, Serialize};

use super::catalogue::{clash, stated, with_slack};
use super::copc::{START_BYTES, Start};
use super::key::{File, Key, Role};
use super::octree::Octree;
use super::page::{Boxes, Ranked, under};
use super::ranking::{Ranking, TOP_LEVEL, lod_of};
use super::stored::{Format, Stored};
use crate::ensure_intact;

/// The cells of members. A member whose first bytes do not hold all its VLRs has one more below.
pub const MEMBER_LEVEL: u8 = TOP_LEVEL - 2;

/// The links in a group of groups, and in a group of members.
const GROUPS: usize = 16;
const MEMBERS: usize = 64;

/// Up to so many members are drawn from however far away. Of more, only those that are large on the screen.
const FEW: usize = 64;

#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Member {
    pub href: String,
    pub points: u64,
    pub bounds: Bounds,
}

impl Member {
    fn side(&self) -> f64 {
        self.bounds.size().into_iter().fold(0.0, f64::max)
    }
}

/// The files of a catalogue. Neighbours in the list lie close together.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Members {
    pub list: Vec<Member>,
    /// The CRS of the one that was opened first.
    crs: Option<Crs>,
    /// What is expected of the others from that one: its voxels along the root, and its bytes before the points.
    voxels: f64,
    head_bytes: u64,
    /// The longest side of any.
    widest: f64,
    /// The side of a voxel at the end of the top level.
    pub top_voxel: f64,
}

/// Orders members so that each half of any run of them covers one side of it.
fn arrange(members: &mut [Member]) {
    if members.len() > 2 {
        let [width, height, _] = Bounds::around(members.iter().map(|member| member.bounds.centre())).size();
        let (axis, half) = (usize::from(height > width), members.len() / 2);
        members
            .select_nth_unstable_by(half, |a, b| a.bounds.centre()[axis].total_cmp(&b.bounds.centre()[axis]));
        let (lower, upper) = members.split_at_mut(half);
        arrange(lower);
        arrange(upper);
    }
}

fn link(summary: Summary, page: Part) -> Node {
    Node { summary, content: Content::Link(page) }
}

impl Members {
    pub fn new(mut list: Vec<Member>, model: &Octree) -> Self {
        arrange(&mut list);
        let (voxels, head_bytes) = (model.voxels[0], model.head.map_or(0, |[length, _]| length.into()));
        let widest = list.iter().map(Member::side).fold(model.root_voxel(), f64::max);
        // The top level is drawn from any distance. That of many members is as coarse as all of them, and empty.
        let extent = Bounds::around(list.iter().map(|member| member.bounds.centre())).size();
        let top = if list.len() > FEW { extent.into_iter().fold(2.0 * widest, f64::max) } else { widest };
        Self { list, crs: stated(&model.crs), voxels, head_bytes, widest, top_voxel: top / voxels }
    }

    /// The density at which a member's first point comes in. All of its root is fetched for that one, so it is late.
    /// A small member at the edge comes in with its neighbours.
    fn start(&self, member: &Member) -> f64 {
        let end = |side: f64| 4.0 * (self.top_voxel * self.voxels / side).powi(2);
        let start = (end(self.widest) / 2.0).max(end(member.side()) / 8.0);
        if self.list.len() > FEW { start.min(1e14) } else { 1.0 }
    }

    /// The box of some members.
    pub fn bounds(&self, members: Range<usize>, boxes: Boxes) -> Bounds {
        let of_member = |it: &Member| if boxes == Boxes::Certain { with_slack(it.bounds) } else { it.bounds };
        self.list[members].iter().map(of_member).fold(Bounds::EMPTY, Bounds::union)
    }

    fn summary(&self, members: Range<usize>, level: u8, boxes: Boxes) -> Summary {
        let some = &self.list[members.clone()];
        Summary {
            cell: Cell { level, x: members.start as u64, y: members.end as u64, z: None },
            points: some.iter().map(|member| member.points).sum(),
            bounds: self.bounds(members, boxes),
            lods: [lod_of(some.iter().map(|member| self.start(member)).fold(f64::MAX, f64::min)), Lod::MAX],
            ranges: Vec::new(),
        }
    }

    /// The page of some members, which has no bytes.
    pub fn group(members: Range<usize>) -> Part {
        let key = Key { depth: 0, index: [members.start as u32, members.end as u32, 0] };
        Part::new(File { octree: 0, role: Role::Group, key }.into(), 0, 0)
    }

    fn head(index: usize, length: u64) -> Part {
        Part::new(File { octree: index as u32, role: Role::Head, key: Key::ROOT }.into(), 0, length as u32)
    }

    /// The nodes in the page of a [group](Self::group).
    pub fn page(&self, top: &Summary, key: Key, boxes: Boxes) -> Vec<Node> {
        let [first, end, _] = key.index.map(|index| index as usize);
        let member = |index: usize| {
            // No file is shorter than a bit for each of its points.
            let length = self.head_bytes.min(START_BYTES + self.list[index].points / 8).max(START_BYTES);
            link(self.summary(index..index + 1, MEMBER_LEVEL, boxes), Self::head(index, length))
        };
        let group = |part: usize| {
            let [from, to] = [part, part + 1].map(|part| first + (end - first) * part / GROUPS);
            link(self.summary(from..to, top.cell.level + 1, boxes), Self::group(from..to))
        };
        let links: Vec<_> = if end - first <= MEMBERS {
            (first..end).map(member).collect()
        } else {
            (0..GROUPS).map(group).collect()
        };
        under(top, 0..links.len(), links)
    }

    /// The page that the first bytes of a member make, and its octree unless more bytes are needed.
    pub fn open(
        &self,
        index: usize,
        top: &Summary,
        head: &[u8],
        manifest: &Manifest,
        boxes: Boxes,
    ) -> Result<(Vec<Node>, Option<Ranked>)> {
        let start = Start::parse(head)?;
        let Some(head) = head.get(..start.header.points_at as usize) else {
            let summary = Summary { cell: Cell { level: top.cell.level + 1, ..top.cell }, ..top.clone() };
            return Ok((
                under(top, 0..1, vec![link(summary, Self::head(index, start.header.points_at.into()))]),
                None,
            ));
        };
        let (octree, name) = (start.octree(head, Vec::new())?, self.list[index].href.clone());
        let ranked =
            self.rank(index, Stored { name, number: 0, octree, format: Format::Copc(start.copc) }, manifest)?;
        let root = ranked.node(&ranked.stored.root(), top.points, boxes);
        Ok((under(top, 0..1, vec![root]), Some(ranked)))
    }

    /// Holds a member to what the catalogue says of it, since queries have gone by that.
    fn rank(&self, index: usize, stored: Stored, manifest: &Manifest) -> Result<Ranked> {
        let (member, octree) = (&self.list[index], &stored.octree);
        stored.check(&stored.root())?;
        let clash = clash(self.crs.as_ref(), stated(&octree.crs).as_ref());
        ensure_intact!(clash.is_none(), "it {} of the others", clash.unwrap_or_default());
        ensure_intact!(
            octree.points == member.points,
            "it holds {} points, but the catalogue says {}",
            octree.points,
            member.points
        );
        let listed = with_slack(member.bounds);
        ensure_intact!(
            listed.union(octree.bounds) == listed,
            "it reaches from {:?} to {:?}, beyond its box in the catalogue",
            octree.bounds.min,
            octree.bounds.max
        );
        let layer = &manifest.layers[0];
        let mut conflicts = Vec::new();
        for Field { column, .. } in &octree.layout.fields {
            let (name, index) = (&column.name, layer.column_index(&column.name));
            ensure_intact!(
                index.is_none_or(|index| layer.columns[index] == *column),
                "its field {name:?} has another type or scale than in the other files; `clod build` joins them"
            );
            let declared =
                octree.no_data.iter().find(|(field, _)| field == name).and_then(|(_, raw)| raw.parse().ok());
            let cause = match index {
                None => {
                    "is not in the file that the columns were taken from, and its item's pc:schemas does not say so"
                }
                _ if declared != manifest.no_data(layer, column).of_source(0) => {
                    "has another no-data value than in the other files"
                }
                _ if name == "gps_time" && octree.standard_time != layer.standard_time => {
                    "is week time in some files and standard time in others"
                }
                _ => continue,
            };
            conflicts.push((index, format!("its field {name:?} {cause}; leave it out with --columns, or join the files with `clod build`")));
        }
        let start = self.start(member);
        let end = (4.0 * (self.top_voxel / octree.root_voxel()).powi(2)).clamp(1.5 * start, 1e15);
        Ok(Ranked {
            stored: Stored { number: index as u32, ..stored },
            ranking: Ranking([start, end]),
            conflicts,
        })
    }
}
