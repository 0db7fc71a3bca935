//! Writes one column's values in another's place.

use std::collections::BTreeSet;
use std::str::FromStr;

use anyhow::{Result, bail, ensure};
use clod_core::derived::{
    CLASS, DIFFERENCE, HEIGHT, IMAGE_COLOUR, UNASSIGNED, image_depth, is_noise, shown_classes,
};
use clod_core::format::{Layer, Manifest};
use clod_core::query::{Batch, Query};
use clod_core::record::{Column, Kind};
use clod_core::region::InvalidArgument;
use clod_formats::las::standard_kind;

use super::of_layers;
use crate::flag_values::finite;
use crate::site::Site;

/// No column, but the sources' classes with the derived ones filled in, as the viewer shows them.
const SHOWN_CLASS: &str = "shown_class";

/// `classification=derived_class`, or with a factor `red=image_red*257`, which [`str::parse`] reads.
#[derive(Clone, Debug, PartialEq)]
pub struct Assignment {
    target: String,
    source: String,
    factor: f64,
}

impl FromStr for Assignment {
    type Err = InvalidArgument;

    fn from_str(text: &str) -> Result<Self, InvalidArgument> {
        let (target, value) = text.split_once('=').unwrap_or_default();
        let (source, factor) = value.rsplit_once('*').unwrap_or((value, "1"));
        let (source, factor) = if finite(source).is_ok() { (factor, source) } else { (source, factor) };
        let [target, source] = [target, source].map(|name| name.trim().to_owned());
        if target.is_empty() || source.is_empty() {
            return Err(InvalidArgument::new("give COLUMN=OTHER, such as classification=derived_class"));
        }
        Ok(Self { target, source, factor: finite(factor).map_err(InvalidArgument::new)? })
    }
}

impl Assignment {
    /// The column that must be read for it.
    fn input(&self) -> &str {
        if self.source == SHOWN_CLASS { CLASS } else { &self.source }
    }

    /// What a layer's file would lose by it, or have wrong.
    fn note(&self, layer: &Layer) -> Option<String> {
        let Self { target, source, factor } = self;
        let is_classified =
            layer.statistics.classes.keys().any(|&class| class > UNASSIGNED && !is_noise(class));
        if target == "classification" && source == CLASS && is_classified {
            return Some(format!(
                "{CLASS} replaces the sources' own classes; --set {target}={SHOWN_CLASS} keeps them"
            ));
        }
        let is_colour = IMAGE_COLOUR.contains(&&**source) && ["red", "green", "blue"].contains(&&**target);
        (is_colour && *factor == 1.0 && image_depth(layer) == Some(8)).then(|| {
            "the image colours have 8 bits; programs that expect 16 need \"red=image_red*257\" and so on"
                .into()
        })
    }

    fn values(&self, batch: &Batch) -> Result<Vec<f64>> {
        let Self { target, source, factor } = self;
        let values: Vec<f64> = match &**source {
            SHOWN_CLASS => (0..batch.points.len())
                .map(shown_classes(&batch.points, batch.layer()))
                .map(f64::from)
                .collect(),
            _ => batch.values(source).unwrap_or_default(),
        };
        ensure!(
            !values.iter().any(|value| value.is_nan()),
            "some points have no {source} to write as {target}; --where \"{source} > -1e300\" leaves them out"
        );
        Ok(values.into_iter().map(|value| value * factor).collect())
    }

    fn raws(&self, batch: &Batch, target: &Column) -> Result<Vec<u64>> {
        let (layer, values) = (batch.layer(), self.values(batch)?);
        let is_alike =
            |&index: &usize| *target == Column { name: target.name.clone(), ..layer.columns[index].clone() };
        // A copy also keeps the integers that a double would round.
        if let Some(index) = layer.column_index(&self.source).filter(is_alike).filter(|_| self.factor == 1.0)
        {
            return Ok(batch.points.column(index).unwrap_or_default().into());
        }
        let raw = |value: f64| match raw_of(target, value) {
            Some(raw) => Ok(raw),
            None => bail!("{} cannot hold {value}, which {} gives it", target.name, self.source),
        };
        values.into_iter().map(raw).collect()
    }
}

/// The nearest raw value, if the type reaches that far.
fn raw_of(column: &Column, value: f64) -> Option<u64> {
    let number = (value - column.offset) / column.scale;
    let (whole, count) = (number.round(), (8.0 * column.kind.size() as f64).exp2());
    match column.kind {
        Kind::F64 => Some(number.to_bits()),
        Kind::F32 => Some((number as f32).to_bits().into()),
        kind if kind.is_signed() => {
            (-count / 2.0..count / 2.0).contains(&whole).then_some(whole as i64 as u64)
        }
        _ => (0.0..count).contains(&whole).then_some(whole as u64),
    }
}

/// Assignments that suit the layers of a query. All read the values as they were, so two columns can be swapped.
#[derive(Clone, Debug, Default)]
pub(crate) struct Assignments {
    all: Vec<Assignment>,
    layers: Vec<usize>,
}

impl Assignments {
    /// Also returns the site to read, which has [room](Self::widen) for them.
    pub fn new(all: &[Assignment], site: &Site, query: &Query) -> Result<(Self, Site)> {
        let (manifest, probe) = (site.manifest(), of_layers(query.layer.as_deref()));
        let layers = probe.layers(manifest)?;
        for (index, assignment @ Assignment { target, .. }) in all.iter().enumerate() {
            let refusal =
                |cause: &str| Err(InvalidArgument::new(format!("cannot set {target}: {cause}")).into());
            if ["x", "y", "clod"].contains(&&**target) {
                return refusal("it decides where a point is kept");
            } else if all[..index].iter().any(|earlier| earlier.target == *target) {
                return refusal("it is set twice");
            }
            let needed =
                [assignment.input()].into_iter().chain(standard_kind(target).is_none().then_some(&**target));
            for name in needed.filter(|name| !["x", "y", "z", "clod"].contains(name)) {
                probe.clone().with_columns([name]).layers(manifest)?;
                let mut layers = layers.iter().map(|&layer| &manifest.layers[layer]);
                if let Some(Layer { name: layer, .. }) = layers.find(|it| it.column_index(name).is_none()) {
                    return refusal(&format!("layer {layer:?} has no {name}; choose another with --layer"));
                }
            }
        }
        let assignments = Self { all: all.into(), layers };
        assignments.widen(site).map(|site| (assignments, site))
    }

    pub fn notes(&self, manifest: &Manifest) -> Vec<String> {
        let of_layer =
            |&layer: &usize| self.all.iter().filter_map(move |it| it.note(&manifest.layers[layer]));
        self.layers.iter().flat_map(of_layer).collect::<BTreeSet<_>>().into_iter().collect()
    }

    pub fn targets(&self) -> Vec<String> {
        self.all.iter().map(|it| it.target.clone()).collect()
    }

    /// The site as if its layers had the standard columns that are set, such as colours. Those read as zeros.
    fn widen(&self, site: &Site) -> Result<Site> {
        let mut manifest = site.manifest().clone();
        for &layer in &self.layers {
            for Assignment { target, .. } in &self.all {
                let layer = &mut manifest.layers[layer];
                let kind = standard_kind(target).filter(|_| layer.column_index(target).is_none());
                layer.columns.extend(kind.map(|kind| Column::new(target, kind)));
            }
        }
        if manifest == *site.manifest() {
            return Ok(site.clone());
        }
        site.require_built().map_err(|error| error.context("cannot set a column that the points lack"))?;
        Ok(Site::with_manifest(site.store().clone(), manifest))
    }

    /// The query with the columns that are set.
    pub fn writing(&self, query: &Query) -> Query {
        with_more(query, self.targets())
    }

    /// The query with the columns that they are set from.
    pub fn reading(&self, query: &Query) -> Query {
        with_more(query, self.all.iter().map(|it| it.input().into()))
    }

    pub fn apply(&self, mut batch: Batch, manifest: &Manifest) -> Result<Batch> {
        let (mut columns, mut heights) = (Vec::new(), Vec::new());
        for assignment in &self.all {
            match batch.layer().column_index(&assignment.target) {
                Some(index) => columns.push((index, assignment.raws(&batch, &batch.layer().columns[index])?)),
                None => {
                    let is_in_metres = [HEIGHT, DIFFERENCE].contains(&&*assignment.source);
                    let unit = if is_in_metres { manifest.units.0[2] } else { 1.0 };
                    heights = assignment.values(&batch)?.into_iter().map(|value| value / unit).collect();
                }
            }
        }
        let points = &mut batch.points;
        columns.into_iter().for_each(|(index, raws)| points.columns[index] = Some(raws));
        let grids = points.runs.iter().flat_map(|run| std::iter::repeat_n(run.grid, run.points as usize));
        for (index, (z, grid)) in heights.into_iter().zip(grids).enumerate() {
            ensure!((z / grid.scale[2]).abs() < 2f64.powi(53), "z cannot hold {z:e}");
            points.integers[index][2] = grid.integers([0.0, 0.0, z])[2];
            points.positions[index] = grid.world(points.integers[index]);
        }
        Ok(batch)
    }
}

fn with_more(query: &Query, names: impl IntoIterator<Item = String>) -> Query {
    let mut query = query.clone();
    if let Some(columns) = &mut query.columns {
        columns.extend(names);
    }
    query
}
