//! A description as a [`Dataset`].

use std::borrow::Cow;
use std::collections::HashMap;
use std::sync::{Arc, Mutex};

use anyhow::{Result, bail};
use clod_core::cell::Cell;
use clod_core::dataset::{Dataset, Sift, SliceRead, Sources, site};
use clod_core::fetch::{FileId, Part};
use clod_core::format::{self, Chunk, Layer, Manifest, PackName, SourceEntry};
use clod_core::parallel::lock;
use clod_core::points::{ColourDepth, Points};
use clod_core::space::Bounds;
use clod_core::tree::{Node, Summary};

use super::catalogue::file_name;
use super::description::{Description, Foreign};
use super::json::json;
use super::key::{File, Key, Role};
use super::members::{MEMBER_LEVEL, Member, Members};
use super::page::{Boxes, Ranked, key_of, under};
use super::points::Test;
use super::stored::Stored;

struct InPlace {
    manifest: Arc<Manifest>,
    folder: String,
    first: Arc<Ranked>,
    members: Option<Members>,
    boxes: Boxes,
    /// The members whose headers have been read, by number.
    opened: Mutex<HashMap<u32, Arc<Ranked>>>,
    /// The node that each page so far has started at.
    tops: Mutex<HashMap<Part, Key>>,
}

/// The dataset in the text of a site's manifest, or of a [`Description`].
pub fn dataset_in(text: &str, boxes: Boxes) -> Result<Arc<dyn Dataset>, format::Error> {
    let manifest = Manifest::parse(text.as_bytes())?;
    let described =
        Description::beside(&manifest, text).map_err(|it| format::Error::NotAManifest(it.to_string()))?;
    Ok(described.map_or_else(|| site(manifest), |description| description.dataset(boxes)))
}

impl Description {
    /// The dataset that it describes.
    pub fn dataset(self, boxes: Boxes) -> Arc<dyn Dataset> {
        let Foreign { folder, stored, members } = self.foreign;
        let (first, (opened, tops)) = (Ranked::from(stored).into(), Default::default());
        Arc::new(InPlace { manifest: self.manifest.into(), folder, first, members, boxes, opened, tops })
    }
}

impl InPlace {
    fn octree(&self, number: u32) -> Arc<Ranked> {
        lock(&self.opened).get(&number).unwrap_or(&self.first).clone()
    }

    fn page(&self, link: &Summary, page: &Part, bytes: &[u8]) -> Result<Vec<Node>> {
        let file = File::from(page.file);
        match (&self.members, file.role) {
            (Some(members), Role::Group) => Ok(members.page(link, file.key, self.boxes)),
            (Some(members), Role::Head) => {
                let (nodes, octree) =
                    members.open(file.octree as usize, link, bytes, &self.manifest, self.boxes)?;
                lock(&self.opened).extend(octree.map(|octree| (file.octree, octree.into())));
                Ok(nodes)
            }
            _ => {
                let (octree, top) = (self.octree(file.octree), key_of(link.cell));
                if *lock(&self.tops).entry(*page).or_insert(top) != top {
                    return Err(octree.stored.shared_page(top));
                }
                let nodes = octree.page(top, bytes, self.boxes)?;
                Ok(if link.cell == Cell::ALL { under(link, 0..1, nodes) } else { nodes })
            }
        }
    }

    fn points(&self, layer: &Layer, read: &SliceRead, bytes: &[u8], test: Test) -> Result<Points, String> {
        let points = || {
            let is_member = !read.context.is_empty();
            let octree = if is_member {
                Cow::Owned(json(read.context.as_bytes())?)
            } else {
                Cow::Borrowed(&*self.first)
            };
            let is_read = |column: Option<usize>| {
                column.map_or(read.hot_columns.len() == layer.columns.len(), |it| {
                    read.hot_columns.contains(&it)
                })
            };
            // A picture can do without a field, but an answer must not lose it.
            match octree.conflicts.iter().find(|(column, _)| self.boxes == Boxes::Certain && is_read(*column))
            {
                Some((_, cause)) => bail!("{cause}"),
                None => octree.points(layer, (read.node, read.points), &read.hot_columns, bytes, test),
            }
        };
        points().map_err(|error| format!("{error:#}"))
    }

    fn source(&self, layer: &Layer, Stored { name, number, octree, .. }: &Stored) -> SourceEntry {
        let pack = PackName(FileId::from(File { octree: *number, role: Role::Head, key: Key::ROOT }).0);
        let column = |name: &str| layer.column_index(name).map(|index| index as u16);
        SourceEntry {
            id: *number,
            name: file_name(name).into(),
            format: octree.format.clone(),
            fingerprint: String::new(),
            points: octree.points,
            bounds: octree.bounds,
            classes: Vec::new(),
            grid: octree.grid,
            colour: octree.layout.field("red").map_or(ColourDepth::None, |_| ColourDepth::Sixteen),
            layout: octree.layout.clone(),
            columns: octree.layout.fields.iter().map(|field| column(&field.column.name)).collect(),
            head: Vec::from_iter(octree.head.map(|[length, checksum]| Chunk {
                pack,
                offset: 0,
                length,
                checksum,
            })),
            tail: Vec::new(),
        }
    }
}

impl Dataset for InPlace {
    fn manifest(&self) -> &Arc<Manifest> {
        &self.manifest
    }

    fn path(&self, file: FileId) -> String {
        let file = File::from(file);
        let member = self.members.as_ref().and_then(|members| members.list.get(file.octree as usize));
        self.folder.clone()
            + &member.map_or_else(|| self.first.stored.path(file), |member| member.href.clone())
    }

    fn root(&self, _layer: &Layer) -> Part {
        let stored = &self.first.stored;
        self.members
            .as_ref()
            .map_or_else(|| stored.part(&stored.root()), |it| Members::group(0..it.list.len()))
    }

    fn reach(&self, _layer: &Layer) -> Bounds {
        match &self.members {
            Some(members) => members.bounds(0..members.list.len(), self.boxes),
            None => self.first.bounds_of(Key::ROOT, self.boxes),
        }
    }

    fn decode_page(&self, link: &Summary, page: &Part, bytes: &[u8]) -> Result<Vec<Node>, String> {
        self.page(link, page, bytes).map_err(|error| format!("{error:#}"))
    }

    fn counts_subtrees(&self) -> bool {
        false
    }

    fn context(&self, hot: &Part) -> String {
        let member = self.members.as_ref().map(|_| self.octree(File::from(hot.file).octree));
        member.and_then(|member| serde_json::to_string(&*member).ok()).unwrap_or_default()
    }

    fn node_name(&self, read: &SliceRead) -> Option<String> {
        Some(self.first.stored.storage().name(Key::from_bits(read.node)))
    }

    fn decode_hot(&self, layer: &Layer, read: &SliceRead, bytes: &[u8]) -> Result<Points, String> {
        self.points(layer, read, bytes, (&|_| true, &|_, _| ()))
    }

    fn decode_records(
        &self,
        layer: &Layer,
        read: &SliceRead,
        bytes: &[u8],
        tested: &dyn Fn(usize) -> bool,
        sift: Sift,
    ) -> Option<Result<Points, String>> {
        Some(self.points(layer, read, bytes, (tested, sift)))
    }

    fn sources(&self, layer: &Layer) -> Sources {
        let Some(members) = &self.members else {
            return Sources::Listed(vec![self.source(layer, &self.first.stored)]);
        };
        let source = |(id, Member { href, points, bounds }): (u32, &Member)| SourceEntry {
            id,
            name: file_name(href).into(),
            points: *points,
            bounds: *bounds,
            ..self.source(layer, &self.octree(id).stored)
        };
        Sources::Catalogued((0..).zip(&members.list).map(source).collect(), MEMBER_LEVEL + 1)
    }
}
