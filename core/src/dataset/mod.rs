//! A dataset: layers of points, each a [`Tree`] of nodes with bounds, counts and byte ranges, and a decoder.
//!
//! Queries, terrain, the choice for a view and the viewer's cache know a cloud only through [`Dataset`]. A clod
//! [`site`] is one. A format is a trait object and not a type parameter, so that those who read are compiled once
//! and can open any format at run time. It is called for each page and each slice, never for a node or a point.
//!
//! A dataset does no reading. It says which [`Part`]s are needed, and is handed their bytes once their length and
//! checksum are found to be right.

mod decode;
mod site;

use std::fmt;
use std::sync::Arc;

pub use self::decode::{Sift, SliceRead};
pub use self::site::site;
use crate::cell::Cell;
use crate::fetch::http::without_query;
use crate::fetch::{ByteRange, Damage, FileId, FileRange, Part};
use crate::format::{Chunk, Error, Layer, Manifest, SourceEntry};
use crate::lod::Lod;
use crate::points::Points;
use crate::space::Bounds;
use crate::tree::{Cold, Node, Slice, Summary, Tree};

/// What one format has to say of its files. The errors are causes, to which the file and the offset are added.
pub trait Dataset: Send + Sync + 'static {
    /// What it holds. A format other than the site makes its layers with [`Layer::from_header`].
    fn manifest(&self) -> &Arc<Manifest>;

    /// The path of a file, from the dataset's own address.
    fn path(&self, file: FileId) -> String;

    /// The first page of a layer's index. Its top node has [`Cell::ALL`] and the layer's number of points.
    fn root(&self, layer: &Layer) -> Part;

    /// The nodes of the page that a link leads to: first the one that the link describes, then the others, each
    /// after its parent.
    fn decode_page(&self, link: &Summary, page: &Part, bytes: &[u8]) -> Result<Vec<Node>, String>;

    /// Whether [`Summary::points`] is exact below the top node. If a link does not say how many points lie
    /// beyond it, any guess above 0 will do, and counting reads the index to its end.
    fn counts_subtrees(&self) -> bool;

    /// Decodes a slice's hot part: runs, positions, cLoDs and at least the [columns](SliceRead::hot_columns)
    /// asked for. The result has an entry for each of the layer's columns.
    fn decode_hot(&self, layer: &Layer, read: &SliceRead, bytes: &[u8]) -> Result<Points, String>;

    /// The same for only the points that `sift` keeps, given the `tested` columns. A format of whole records does
    /// this itself, so as not to take apart those that are not wanted.
    fn decode_records(
        &self,
        _layer: &Layer,
        _read: &SliceRead,
        _bytes: &[u8],
        _tested: &dyn Fn(usize) -> bool,
        _sift: Sift,
    ) -> Option<Result<Points, String>> {
        None
    }

    /// What pages have told of a hot part, and another copy of the dataset must be sent to decode it.
    fn context(&self, _hot: &Part) -> String {
        String::new()
    }

    /// What the format calls the node of a slice, if its nodes have names.
    fn node_name(&self, _read: &SliceRead) -> Option<String> {
        None
    }

    /// A box that is certain to hold a layer's points, which the one in a header is not.
    fn reach(&self, layer: &Layer) -> Bounds {
        layer.bounds
    }

    /// Where a slice keeps the layer's column with that index, unless that is in its hot part.
    fn cold_column(&self, _layer: &Layer, _slice: &Slice, _column: usize) -> Option<Cold> {
        None
    }

    /// Decodes the raw values of a [cold column](Self::cold_column).
    fn decode_cold(&self, _column: usize, _points: usize, _bytes: &[u8]) -> Result<Vec<u64>, String> {
        Err("this format has no cold columns".into())
    }

    /// One range with a layer's first page and enough of its points for a first picture, if there is one.
    fn opening(&self, _layer: &Layer) -> Option<ByteRange> {
        None
    }

    /// The files that a layer's points came from.
    fn sources(&self, _layer: &Layer) -> Sources {
        Sources::Listed(Vec::new())
    }
}

/// The input files of a layer, which give a LAS export its header and its fields.
#[derive(Clone, Debug)]
pub enum Sources {
    /// They are known already.
    Listed(Vec<SourceEntry>),
    /// They are as a catalogue lists them. The grid and the fields of each are right once the index has been read
    /// down to the cells of that level.
    Catalogued(Vec<SourceEntry>, u8),
    /// They are in a site's table, which has this [directory](crate::format::SourceDirectory).
    Table(Chunk),
}

/// What is the same for all formats.
impl dyn Dataset {
    /// A tree that is only a link to a layer's first page.
    pub fn tree(&self, layer: &Layer) -> Tree {
        let summary = Summary {
            cell: Cell::ALL,
            points: layer.points,
            bounds: self.reach(layer),
            lods: [Lod::new(layer.top_level, 0), Lod::MAX],
            ranges: Vec::new(),
        };
        Tree::below(summary, self.root(layer))
    }

    /// Replaces the link at `index` of a tree by its page. Does nothing if that has been done.
    pub fn attach(&self, tree: &mut Tree, index: usize, bytes: &[u8]) -> Result<(), Error> {
        let Some(&page) = tree[index].link() else { return Ok(()) };
        self.verify(&page, bytes)?;
        self.decode_page(&tree[index].summary, &page, bytes)
            .and_then(|nodes| tree.attach(index, nodes, self.counts_subtrees()))
            .map_err(|cause| self.malformed(&page, cause))
    }

    /// Checks that `bytes` are a part.
    pub fn verify(&self, part: &Part, bytes: &[u8]) -> Result<(), Error> {
        part.verify(bytes).map_err(|damage| Error::Part { path: self.name(part.file), damage })
    }

    /// What to ask a host for.
    pub fn locate(&self, ByteRange { file, start, end }: ByteRange) -> FileRange {
        FileRange {
            path: self.path(file),
            bytes: ((start, end) != (0, ByteRange::END_OF_FILE)).then_some(start..end),
        }
    }

    fn malformed(&self, part: &Part, cause: String) -> Error {
        Error::Part { path: self.name(part.file), damage: Damage::Malformed { offset: part.offset, cause } }
    }

    fn name(&self, file: FileId) -> String {
        without_query(&self.path(file)).into()
    }
}

impl fmt::Debug for dyn Dataset {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.debug_tuple("Dataset").field(self.manifest()).finish()
    }
}
