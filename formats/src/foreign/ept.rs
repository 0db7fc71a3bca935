//! Entwine Point Tile 1.0 and 1.1: `ept.json`, pages of JSON, and a file for each node.

use std::collections::BTreeMap;
use std::io::Read;

use anyhow::{Result, bail, ensure};
use clod_core::crs::Declared;
use clod_core::record::{Column, Kind};
use clod_core::space::Grid;
use serde::{Deserialize, Serialize};

use super::json::json;
use super::key::{Key, Role};
use super::laz_node::LazNode;
use super::octree::{Entry, NodeRead, Octree, Place, Storage, USUAL_VOXELS, check_count};
use super::packing::{Packing, bounds_of, kind_named};
use crate::ensure_intact;
use crate::las::element_name;
use crate::read::{Description, damaged, decoding};

/// `ept.json`.
#[derive(Deserialize)]
#[serde(rename_all = "camelCase")]
pub struct Metadata {
    bounds: [f64; 6],
    bounds_conforming: Option<[f64; 6]>,
    data_type: String,
    hierarchy_type: Option<String>,
    #[serde(alias = "numPoints")]
    points: u64,
    schema: Vec<Dimension>,
    #[serde(alias = "ticks")]
    span: Option<f64>,
    srs: Option<Srs>,
}

#[derive(Deserialize)]
struct Dimension {
    name: String,
    #[serde(rename = "type")]
    kind: String,
    #[serde(default)]
    size: usize,
    scale: Option<f64>,
    offset: Option<f64>,
}

#[derive(Deserialize)]
struct Srs {
    authority: Option<String>,
    horizontal: Option<String>,
    vertical: Option<String>,
    wkt: Option<String>,
}

#[derive(Clone, Debug, Serialize, Deserialize)]
pub enum Ept {
    Laszip,
    Binary(Packing),
    Zstandard(Packing),
    /// Records as they are, from the [`Ranker`](super::ranked::Ranker) at that stage.
    Ranked(u32),
}

impl Metadata {
    /// Where the nodes are LAZ files, the header of one must tell their fields.
    pub fn model_path(&self) -> Option<String> {
        Ept::Laszip.path(Role::Points, Key::ROOT).filter(|_| self.data_type == "laszip")
    }

    pub fn open(&self, model: Option<&LazNode>) -> Result<(Octree, Ept)> {
        let pages = self.hierarchy_type.as_deref().unwrap_or("json");
        ensure!(pages == "json", "its hierarchy is of type {pages:?}, and clod reads only \"json\"");
        let (records, ept) = match (&*self.data_type, model) {
            (_, Some(model)) => {
                let records = model.description().clone();
                (Description { format: format!("{}, EPT", records.format), ..records }, Ept::Laszip)
            }
            ("binary", _) => self.packed(Ept::Binary)?,
            ("zstandard", _) => self.packed(Ept::Zstandard)?,
            (other, _) => bail!("its data is of type {other:?}; clod reads laszip, binary and zstandard"),
        };
        let records = Description {
            points_hint: self.points,
            // Entwine does not carry the flag over.
            standard_time: records.standard_time.filter(|&is_standard| is_standard),
            bounds_hint: self.bounds_conforming.map(bounds_of),
            crs: self.srs.as_ref().and_then(Srs::declared).unwrap_or(records.crs),
            ..records
        };
        let octree = Octree::new(bounds_of(self.bounds), self.span.unwrap_or(USUAL_VOXELS), records)?;
        Ok((if let Some(model) = model { octree.with_head(&model.head()?) } else { octree }, ept))
    }

    fn packed(&self, ept: fn(Packing) -> Ept) -> Result<(Description, Ept)> {
        let mut packing = Packing::default();
        for dimension in &self.schema {
            let axis = ["X", "Y", "Z"].iter().position(|axis| *axis == dimension.name);
            match (dimension.column(), axis) {
                (Some(column), Some(axis)) => packing.add_axis(axis, column)?,
                (Some(column), None) => packing.add(column)?,
                (None, _) => (0..dimension.size).try_for_each(|byte| {
                    packing.add(Column::new(element_name(&dimension.name, byte, dimension.size), Kind::U8))
                })?,
            }
        }
        let (axes, mut grid) = (packing.axes()?.map(|axis| axis.column.kind), stored_grid(&packing)?);
        if axes.iter().any(|kind| kind.is_float()) {
            // The last bit of the largest coordinate is a step that keeps every float of that size.
            let largest = |axis: usize| self.bounds[axis].abs().max(self.bounds[axis + 3].abs()).max(1.0);
            let scale =
                [0, 1, 2].map(|axis| largest(axis).next_up() - largest(axis)).map(|step| step / 256.0);
            grid = Grid { scale, offset: [0.0; 3] };
        }
        let wide = axes.iter().any(|&kind| kind != Kind::I32);
        Ok((packing.describe(&format!("EPT, {}", self.data_type), grid, wide), ept(packing)))
    }
}

fn stored_grid(packing: &Packing) -> Result<Grid> {
    let axes = packing.axes()?;
    Ok(Grid { scale: axes.map(|axis| axis.column.scale), offset: axes.map(|axis| axis.column.offset) })
}

impl Dimension {
    /// Nothing, for a type that is no number.
    fn column(&self) -> Option<Column> {
        let kind = kind_named(&match (&*self.kind, self.size) {
            ("signed", size) => format!("int{}", size.checked_mul(8)?),
            ("unsigned", size) => format!("uint{}", size.checked_mul(8)?),
            ("float" | "floating", 8) => "double".into(),
            ("floating", _) => "float".into(),
            (draft, _) => draft.into(),
        })?;
        let (scale, offset) = (self.scale.unwrap_or(1.0), self.offset.unwrap_or(0.0));
        Some(Column { name: self.name.clone(), kind, scale, offset })
    }
}

impl Srs {
    fn declared(&self) -> Option<Declared> {
        let vertical = self.vertical.as_ref().map(|code| format!("+{code}")).unwrap_or_default();
        let codes = self.authority.as_ref().zip(self.horizontal.as_ref());
        let codes = codes.map(|(authority, code)| format!("{authority}:{code}{vertical}"));
        self.wkt.clone().filter(|wkt| !wkt.is_empty()).or(codes).map(|text| Declared::in_text(&text))
    }
}

impl Storage for Ept {
    fn first_page(&self) -> Place {
        None
    }

    fn path(&self, role: Role, key: Key) -> Option<String> {
        Some(match (self, role) {
            (Self::Ranked(stage), _) => format!("{stage}/{role:?}/{key}"),
            (_, Role::Page) => format!("ept-hierarchy/{key}.json"),
            (Self::Laszip, _) => format!("ept-data/{key}.laz"),
            (Self::Binary(_), _) => format!("ept-data/{key}.bin"),
            (Self::Zstandard(_), _) => format!("ept-data/{key}.zst"),
        })
    }

    fn entries(&self, _top: Key, page: &[u8]) -> Result<Vec<Entry>> {
        let counts: BTreeMap<String, i64> = json(page)?;
        let entry = |(name, points): (String, i64)| {
            ensure_intact!(points >= -1, "node {name} has {points} points");
            Ok(Entry { key: Key::parse(&name)?, points: points.try_into().ok(), place: None })
        };
        counts.into_iter().map(entry).collect()
    }

    fn records(&self, octree: &Octree, node: NodeRead, bytes: &[u8]) -> Result<Vec<u8>> {
        let unpack = |packing: &Packing, bytes: &[u8]| {
            check_count(packing.count(bytes)?, node)?;
            let has_floats = packing.axes()?.iter().any(|axis| axis.column.kind.is_float());
            packing.unpack(bytes, &octree.layout, has_floats.then_some([stored_grid(packing)?, octree.grid]))
        };
        match self {
            Self::Laszip => {
                let file = LazNode::open(bytes)?;
                check_count(file.description().points_hint, node)?;
                ensure_intact!(
                    file.description().grid == octree.grid,
                    "its scale or offset is not the root's"
                );
                file.records(octree)
            }
            Self::Binary(packing) => unpack(packing, bytes),
            Self::Zstandard(packing) => {
                let (mut plain, most) = (Vec::new(), u64::from(node.points) * u64::from(packing.length));
                decoding("its Zstandard stream", || {
                    let decoder = ruzstd::decoding::StreamingDecoder::new(bytes).map_err(damaged)?;
                    anyhow::Ok(decoder.take(most + 1).read_to_end(&mut plain)?)
                })?;
                ensure_intact!(
                    plain.len() as u64 <= most,
                    "it holds more than the hierarchy's {} points",
                    node.points
                );
                unpack(packing, &plain)
            }
            Self::Ranked(_) => Ok(bytes.into()),
        }
    }
}
