//! One file of points, in any of the formats.

use std::fs::File;
use std::io::{BufWriter, Seek, Write};
use std::path::Path;
use std::sync::Arc;

use anyhow::{Result, bail, ensure};
use clod_core::query::{Batch, LayerSource};
use clod_formats::las::{TimeOffset, declared_crs};
use clod_formats::write::copc;
use clod_formats::write::csv::CsvPlan;
use clod_formats::write::las::{self, Compression, LasOptions, LasPlan, LasWriter, Purpose};
use clod_formats::write::ply::PlyPlan;
use pollster::block_on;

use crate::crs::Frame;
use crate::output::temp_files_beside;
use crate::query::{InvalidArgument, Locator, Query, Region};
use crate::site::{Site, derived_columns};

/// A format that points can be written in.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[cfg_attr(feature = "cli", derive(clap::ValueEnum))]
#[non_exhaustive]
#[expect(missing_docs, reason = "the names say it, and comments here would become help text")]
pub enum Format {
    Las,
    Laz,
    Copc,
    Ply,
    Csv,
}

impl Format {
    /// The end of a file's name, with its dot.
    pub fn extension(self) -> &'static str {
        match self {
            Self::Las => ".las",
            Self::Laz => ".laz",
            Self::Copc => ".copc.laz",
            Self::Ply => ".ply",
            Self::Csv => ".csv",
        }
    }

    /// The format that a file's name asks for, and the name without its extension.
    pub fn of_name(name: &str) -> Option<(Self, &str)> {
        [Self::Copc, Self::Las, Self::Laz, Self::Ply, Self::Csv].into_iter().find_map(|format| {
            let (stem, end) = name.split_at_checked(name.len().checked_sub(format.extension().len())?)?;
            end.eq_ignore_ascii_case(format.extension()).then_some((format, stem))
        })
    }
}

/// Points in the bytes of their format.
#[derive(Debug, Default)]
pub(super) struct Encoded {
    pub points: u64,
    pub bytes: Vec<u8>,
}

pub(super) type Parts<'a> = &'a mut dyn Iterator<Item = Result<Encoded>>;

/// All that is decided about a file before its first point.
#[derive(Debug)]
pub(super) enum Plan {
    Las(LasPlan, Compression),
    Copc(LasPlan),
    Ply(PlyPlan),
    Csv(CsvPlan, Option<Arc<Locator>>),
}

/// What the files of one export have in common.
#[derive(Clone, Copy)]
pub(super) struct Planner<'a> {
    pub site: &'a Site,
    pub query: &'a Query,
    pub scale: Option<f64>,
    pub cells: Option<&'a Arc<Locator>>,
    /// The names of the columns that are set.
    pub set: &'a [String],
}

impl Planner<'_> {
    pub fn sources(self) -> Result<Vec<LayerSource>> {
        self.site.wait(self.site.reader().sources(self.query))
    }

    /// The plan for a file with the points of one source, or else of all.
    pub fn plan(self, format: Format, source: Option<&LayerSource>) -> Result<Plan> {
        let manifest = self.site.manifest();
        let mut query = self.query.clone();
        query.layer = source.map(|source| manifest.layers[source.layer].name.clone()).or(query.layer);
        ensure!(
            self.cells.is_none() || format == Format::Csv,
            InvalidArgument::new("cell codes need a CSV file")
        );
        let is_las = !matches!(format, Format::Ply | Format::Csv);
        ensure!(
            is_las || self.scale.is_none(),
            InvalidArgument::new(format!(
                "--scale is for LAS, LAZ and COPC, and would not round a {} file",
                format.extension()
            ))
        );
        let has_no_field =
            |name: &&String| is_las && (*name == "clod" || TimeOffset::of_column(name).is_some());
        if let Some(name) = query.columns.iter().flatten().find(has_no_field) {
            bail!(InvalidArgument::new(format!("LAS has no field for `{name}`; a .csv or .ply file has")));
        }
        query.columns = query.columns.or_else(|| self.original_columns(source?));
        Ok(match format {
            Format::Las => Plan::Las(self.las(false, source)?, Compression::None),
            Format::Laz => Plan::Las(self.las(false, source)?, Compression::Even),
            Format::Copc => Plan::Copc(self.las(true, source)?),
            Format::Ply => {
                Plan::Ply(PlyPlan::new(manifest, &query)?.with_crs(self.site.frame().definition()))
            }
            Format::Csv => Plan::Csv(CsvPlan::new(manifest, &query)?, self.cells.cloned()),
        })
    }

    /// The names of the columns that `clod derive` has added to a source. One of its own may be called like those.
    fn derived_in(self, source: &LayerSource) -> Vec<String> {
        let (manifest, layer) = (self.site.manifest(), &self.site.manifest().layers[source.layer]);
        let indices = derived_columns(manifest, layer, std::slice::from_ref(&source.entry));
        indices.into_iter().map(|index| layer.columns[index].name.clone()).collect()
    }

    /// The columns that a source is given back with, unless that is all of its layer's.
    fn original_columns(self, source: &LayerSource) -> Option<Vec<String>> {
        let (all, derived) = (&self.site.manifest().layers[source.layer].columns, self.derived_in(source));
        let names = all.iter().map(|column| column.name.clone());
        let names = Vec::from_iter(names.filter(|name| !derived.contains(name) || self.set.contains(name)));
        (names.len() < all.len()).then_some(names)
    }

    fn las(self, copc: bool, source: Option<&LayerSource>) -> Result<LasPlan> {
        let manifest = self.site.manifest();
        let frame = Frame::from(manifest);
        // A source is given back without derived columns, unless they are named.
        let derived = source.map(|source| self.derived_in(source)).unwrap_or_default();
        let named = self.query.columns.iter().flatten().filter(|name| derived.contains(name));
        let set: Vec<String> = self.set.iter().chain(named).cloned().collect();
        let options = LasOptions {
            purpose: if source.is_some() { Purpose::Original } else { Purpose::Extract },
            copc,
            reach: self.query.filter.bounds(manifest.units),
            scale: self.scale,
            may_round: false,
            wants: &|name| self.query.wants(name),
            set: &set,
            has_site_crs: &|header, records| {
                frame.crs.is_none() || frame.is_stated_by(&declared_crs(header, records))
            },
        };
        let sources = source.map_or_else(|| self.sources(), |source| Ok(vec![source.clone()]))?;
        block_on(LasPlan::new(self.site.reader(), &sources, options)).map_err(|error| match error {
            las::Error::Query(error) => self.site.explain(error),
            las::Error::NoGrid { scale, .. } => anyhow::anyhow!(
                "{error}.\nUse --split source or a .csv or .ply file, which lose nothing, \
                 or select a smaller region, or round with --scale {scale}"
            ),
            other => other.into(),
        })
    }
}

impl Plan {
    pub fn encode(&self, batch: &Batch) -> Result<Encoded> {
        let bytes = match self {
            Self::Las(plan, _) => plan.encode(batch)?,
            Self::Copc(plan) => copc::encode(plan, batch)?,
            Self::Ply(plan) => plan.encode(batch),
            Self::Csv(plan, None) => plan.encode(batch),
            Self::Csv(plan, Some(cells)) => cells.add_column(&plan.encode(batch), batch)?,
        };
        Ok(Encoded { points: batch.points.len() as u64, bytes })
    }

    /// What the user should hear of.
    pub fn notes(&self) -> &[String] {
        if let Self::Las(plan, _) | Self::Copc(plan) = self { plan.notes() } else { &[] }
    }

    /// Writes a whole file. Scratch files go beside it.
    pub fn write(&self, site: &Site, path: &Path, parts: Parts) -> Result<()> {
        let mut out = BufWriter::with_capacity(1 << 16, File::create(path)?);
        match self {
            Self::Las(plan, compression) => {
                let mut writer = LasWriter::new(&mut out, plan, *compression, None)?;
                for part in parts {
                    writer.write(&part?.bytes)?;
                }
                block_on(writer.finish(site.reader()))?;
            }
            Self::Copc(plan) => {
                let (temp_file, rows) = (temp_files_beside(path)?, parts.map(|part| Ok(part?.bytes)));
                block_on(copc::write(site.reader(), plan, &mut out, &temp_file, rows))?
            }
            Self::Ply(plan) => {
                let points = write_after(&plan.header(0), parts, &mut out)?;
                out.rewind()?;
                out.write_all(plan.header(points).as_bytes())?;
            }
            Self::Csv(plan, cells) => drop(write_after(&csv_header(plan, cells.is_some()), parts, &mut out)?),
        }
        Ok(out.flush()?)
    }
}

pub(super) fn csv_header(plan: &CsvPlan, has_cells: bool) -> String {
    format!("{}{}\n", plan.header().trim_end(), if has_cells { ",cell" } else { "" })
}

/// Writes a header and then the parts, and returns their number of points.
pub(super) fn write_after(header: &str, parts: Parts, out: &mut dyn Write) -> Result<u64> {
    out.write_all(header.as_bytes())?;
    let mut points = 0;
    for part in parts {
        let part = part?;
        out.write_all(&part.bytes)?;
        points += part.points;
    }
    Ok(points)
}
