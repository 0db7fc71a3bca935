//! Potree 1.4 to 1.8: `cloud.js`, `.hrc` pages, and a BIN, LAS or LAZ file for each node.
//!
//! Its converters may count too few points, so a node's file may hold more, and it is built from but not read in place.

use anyhow::{Result, bail, ensure};
use clod_core::crs::Declared;
use clod_core::record::{Column, Kind};
use clod_core::space::{Bounds, Grid};
use serde::{Deserialize, Serialize};

use super::json::json;
use super::key::{Key, Role};
use super::laz_node::LazNode;
use super::octree::{Entry, NodeRead, Octree, Place, Storage, VOXELS_PER_POTREE_SPACING, check_count};
use super::packing::Packing;
use super::potree2::Attribute;
use crate::ensure_intact;
use crate::read::{Description, damaged};

/// Each node counts from its own corner, so no grid of the file's scale has them all. A finer one costs bytes.
const STEPS_PER_SCALE: f64 = 10.0;

/// `cloud.js`.
#[derive(Deserialize)]
#[serde(rename_all = "camelCase")]
pub struct Metadata {
    version: String,
    octree_dir: String,
    #[serde(default)]
    points: u64,
    projection: Option<String>,
    bounding_box: Corners,
    tight_bounding_box: Option<Corners>,
    point_attributes: Attributes,
    spacing: f64,
    scale: Option<f64>,
    hierarchy_step_size: Option<u8>,
    /// Up to version 1.4, every node with its count.
    #[serde(default)]
    hierarchy: Vec<(String, u64)>,
}

#[derive(Clone, Copy, Deserialize)]
struct Corners {
    lx: f64,
    ly: f64,
    lz: f64,
    ux: f64,
    uy: f64,
    uz: f64,
}

impl From<Corners> for Bounds {
    fn from(Corners { lx, ly, lz, ux, uy, uz }: Corners) -> Self {
        Self { min: [lx, ly, lz], max: [ux, uy, uz] }
    }
}

#[derive(Deserialize)]
#[serde(untagged)]
enum Attributes {
    /// `LAS` or `LAZ`.
    Files(String),
    Named(Vec<String>),
    Described(Vec<Attribute>),
}

#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Potree1 {
    folder: String,
    extension: String,
    /// The levels in a page, unless `cloud.js` is the only one.
    step: Option<u8>,
    /// For BIN files, with their scale.
    packing: Option<(Packing, f64)>,
}

impl Metadata {
    fn storage(&self) -> Potree1 {
        let extension = match &self.point_attributes {
            Attributes::Files(kind) => kind.to_ascii_lowercase(),
            _ => "bin".into(),
        };
        let step = self.hierarchy_step_size.filter(|&step| step > 0 && self.hierarchy.is_empty());
        Potree1 { folder: self.octree_dir.trim_end_matches('/').into(), extension, step, packing: None }
    }

    /// Where the nodes are LAS or LAZ files, the header of one must tell their fields.
    pub fn model_path(&self) -> Option<String> {
        let has_files = matches!(self.point_attributes, Attributes::Files(_));
        self.storage().path(Role::Points, Key::ROOT).filter(|_| has_files)
    }

    pub fn open(&self, model: Option<&LazNode>) -> Result<(Octree, Potree1)> {
        let (cube, mut storage) = (Bounds::from(self.bounding_box), self.storage());
        let version = &self.version;
        ensure!(
            version.parse::<f64>().is_ok_and(|version| version >= 1.4) || model.is_some(),
            "it is of Potree {version}; clod reads BIN files from 1.4 on"
        );
        let finer = |scale: f64| {
            let step = scale / STEPS_PER_SCALE;
            let fits = cube.size().iter().all(|side| side / step < f64::from(i32::MAX) / 2.0);
            Grid { scale: [if fits { step } else { scale }; 3], offset: cube.min }
        };
        let (mut records, own) = if let Some(model) = model {
            (model.description().clone(), Some(model.description().grid).filter(|it| it.offset == [0.0; 3]))
        } else {
            let (packing, scale) = (self.packing()?, self.scale.ok_or_else(|| damaged("it has no scale"))?);
            let records = packing.describe("", Grid { scale: [scale; 3], offset: cube.min }, false);
            storage.packing = Some((packing, scale));
            (records, None)
        };
        records.grid = own.unwrap_or_else(|| finer(records.grid.scale[0]));
        let [step, ..] = records.grid.scale;
        let moved =
            format!("each node has an origin of its own, so positions are rounded to steps of {step}");
        let declared = Some(Declared::in_text(self.projection.as_deref().unwrap_or_default()));
        let records = Description {
            format: format!("Potree {version}, {}", storage.extension.to_ascii_uppercase()),
            points_hint: self.points,
            bounds_hint: self.tight_bounding_box.map(Bounds::from),
            crs: declared.filter(|crs| crs.text.is_some()).unwrap_or(records.crs),
            notes: own.is_none().then_some(moved).into_iter().collect(),
            ..records
        };
        Ok((Octree::new(cube, cube.size()[0] / self.spacing / VOXELS_PER_POTREE_SPACING, records)?, storage))
    }

    fn packing(&self) -> Result<Packing> {
        let mut packing = Packing::default();
        match &self.point_attributes {
            Attributes::Files(_) => {}
            Attributes::Named(names) => {
                for name in names {
                    ensure!(
                        add_named(name, &mut packing)?,
                        "its points have {name}, whose size clod does not know"
                    );
                }
            }
            Attributes::Described(attributes) => {
                for attribute in attributes {
                    if !add_named(&attribute.name, &mut packing)? {
                        attribute.add_to(&mut packing)?;
                    }
                }
            }
        }
        packing.axes()?;
        Ok(packing)
    }
}

/// Adds an attribute that Potree knows by its name alone, and says whether it is one.
fn add_named(name: &str, packing: &mut Packing) -> Result<bool> {
    let (names, kind): (&[&str], _) = match name {
        "POSITION_CARTESIAN" => {
            return (0..3)
                .try_for_each(|axis| packing.add_axis(axis, Column::new("", Kind::U32)))
                .map(|()| true);
        }
        "NORMAL_SPHEREMAPPED" | "NORMAL_OCT16" => {
            return packing.add_normal(name == "NORMAL_OCT16").map(|()| true);
        }
        "COLOR_PACKED" | "RGBA_PACKED" | "RGBA" => (&["red", "green", "blue", "alpha"], Kind::U8),
        "RGB_PACKED" => (&["red", "green", "blue"], Kind::U8),
        "NORMAL" | "NORMAL_FLOATS" => (&["nx", "ny", "nz"], Kind::F32),
        "CLASSIFICATION" | "RETURN_NUMBER" | "NUMBER_OF_RETURNS" | "FILLER_1B" => (&[name], Kind::U8),
        "INTENSITY" | "SOURCE_ID" => (&[name], Kind::U16),
        "GPS_TIME" => (&[name], Kind::F64),
        _ => return Ok(false),
    };
    names.iter().try_for_each(|name| packing.add(Column::new(*name, kind))).map(|()| true)
}

/// A count of 0 may be wrong too.
fn entry(key: Key, points: u64) -> Entry {
    Entry { key, points: Some(points.max(1)), place: None }
}

impl Storage for Potree1 {
    fn first_page(&self) -> Place {
        None
    }

    fn path(&self, role: Role, key: Key) -> Option<String> {
        let (Self { folder, extension, .. }, name) = (self, key.potree_name());
        let Some(step) = self.step else {
            return (role != Role::Page).then(|| format!("{folder}/{name}.{extension}"));
        };
        let groups = name.as_bytes()[1..].chunks_exact(step.into());
        let below: String = groups.map(|digits| String::from_utf8_lossy(digits) + "/").collect();
        Some(format!("{folder}/r/{below}{name}.{}", if role == Role::Page { "hrc" } else { extension }))
    }

    fn entries(&self, top: Key, page: &[u8]) -> Result<Vec<Entry>> {
        let Some(step) = self.step else {
            let listed = |(name, points): (String, u64)| {
                let mut digits = name.bytes().skip(1).map(|digit| digit.wrapping_sub(b'0'));
                ensure_intact!(
                    name.starts_with('r') && digits.clone().all(|it| it < 8),
                    "{name:?} is no node"
                );
                Ok(entry(digits.try_fold(Key::ROOT, Key::child)?, points))
            };
            let Metadata { hierarchy, .. } = json(page)?;
            return hierarchy.into_iter().map(listed).collect();
        };
        let (mut keys, mut entries) = (vec![top], Vec::new());
        while let Some(&key) = keys.get(entries.len()) {
            let Some([children, count @ ..]) = page.as_chunks::<5>().0.get(entries.len()) else {
                bail!(damaged(format_args!("it ends before node {}", key.potree_name())));
            };
            let is_link = key.depth - top.depth == step && *children != 0;
            for octant in (0..8).filter(|octant| !is_link && children >> octant & 1 != 0) {
                keys.push(key.child(octant)?);
            }
            let entry = entry(key, u32::from_le_bytes(*count).into());
            entries.push(Entry { points: entry.points.filter(|_| !is_link), ..entry });
        }
        ensure_intact!(entries.len() * 5 == page.len(), "it has nodes without a parent");
        Ok(entries)
    }

    fn records(&self, octree: &Octree, node: NodeRead, bytes: &[u8]) -> Result<Vec<u8>> {
        let records = match &self.packing {
            None => LazNode::open(bytes)?.records(octree)?,
            Some((packing, scale)) => {
                let own = Grid { scale: [*scale; 3], offset: node.key.cube(&octree.cube).min };
                packing.unpack(bytes, &octree.layout, Some([own, octree.grid]))?
            }
        };
        let found = (records.len() / usize::from(octree.layout.length)) as u64;
        check_count(found.max(1).min(node.points.into()), node)?;
        Ok(records)
    }

    fn name(&self, key: Key) -> String {
        key.potree_name()
    }
}
