//! The values that stand for "no value" in a column, as its sources declare them.
//!
//! Points keep the raw values of their files, and two tiles may declare different ones, so each declaration names
//! the sources that it holds for. They lie in the manifest's `presentation`, the one member whose unknown contents
//! every release carries over when it changes a site.

use std::collections::BTreeMap;

use serde::{Deserialize, Serialize};
use serde_json::json;

use super::{Layer, Manifest};
use crate::points::Points;
use crate::record::{Column, Kind};

const KEY: &str = "noData";

/// The no-data values of one column of a layer.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(transparent)]
pub struct NoData(Vec<Declaration>);

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
struct Declaration {
    /// The first and the last id.
    sources: [u32; 2],
    raw: Word,
}

/// A raw value, which is text in JSON because JavaScript's numbers have 53 bits.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
#[serde(into = "String", try_from = "String")]
struct Word(u64);

impl From<Word> for String {
    fn from(word: Word) -> Self {
        word.0.to_string()
    }
}

impl TryFrom<String> for Word {
    type Error = std::num::ParseIntError;

    fn try_from(text: String) -> Result<Self, Self::Error> {
        text.parse().map(Self)
    }
}

impl NoData {
    /// From what each of a layer's sources declares, by rising id.
    pub fn of_sources(sources: &[(u32, Option<u64>)]) -> Self {
        let declaration = |alike: &[(u32, Option<u64>)]| {
            Some(Declaration { sources: [alike[0].0, alike[alike.len() - 1].0], raw: Word(alike[0].1?) })
        };
        Self(sources.chunk_by(|a, b| a.1 == b.1).filter_map(declaration).collect())
    }

    /// One raw value for all sources, present and future.
    pub fn of_all_sources(raw: u64) -> Self {
        Self(vec![Declaration { sources: [0, u32::MAX], raw: Word(raw) }])
    }

    /// Whether a raw value is a declared one. Floats count by their number, and any NaN equals any other.
    #[inline]
    pub fn matches(kind: Kind, declared: u64, raw: u64) -> bool {
        let [declared_number, number] = [declared, raw].map(|raw| kind.number(raw));
        declared == raw
            || kind.is_float() && (declared_number == number || declared_number.is_nan() && number.is_nan())
    }

    /// Whether no source declares one.
    pub fn is_empty(&self) -> bool {
        self.0.is_empty()
    }

    /// The raw values that some source declares.
    pub fn raws(&self) -> impl Iterator<Item = u64> {
        self.0.iter().map(|declaration| declaration.raw.0)
    }

    /// The raw value that the source with that id declares.
    pub fn of_source(&self, id: u32) -> Option<u64> {
        let found = self.0.get(self.0.partition_point(|it| it.sources[1] < id))?;
        (found.sources[0] <= id).then_some(found.raw.0)
    }

    /// For each point, whether it has no value in the layer's column with that index. `None` if none is declared,
    /// or the column was not read.
    pub fn missing(&self, points: &Points, layer: &Layer, column: usize) -> Option<Vec<bool>> {
        let (raws, kind) = (points.column(column).filter(|_| !self.is_empty())?, layer.columns[column].kind);
        let mut missing = vec![false; raws.len()];
        for (run, span) in points.spans() {
            if let Some(declared) = self.of_source(run.source) {
                span.for_each(|index| missing[index] = Self::matches(kind, declared, raws[index]));
            }
        }
        Some(missing)
    }

    /// The values of the layer's column with that index, if it was read: scaled, and NaN where there is none.
    pub fn values(&self, points: &Points, layer: &Layer, column: usize) -> Option<Vec<f64>> {
        let value = |&raw: &u64| layer.columns[column].value(raw);
        let mut values: Vec<f64> = points.column(column)?.iter().map(value).collect();
        for (value, is_missing) in
            values.iter_mut().zip(self.missing(points, layer, column).unwrap_or_default())
        {
            if is_missing {
                *value = f64::NAN;
            }
        }
        Some(values)
    }
}

/// The no-data values of a layer, by the name of the column.
pub type LayerNoData = BTreeMap<String, NoData>;

impl Manifest {
    /// The no-data values of a column of a layer.
    pub fn no_data(&self, layer: &Layer, column: &Column) -> NoData {
        let found = self.presentation.get(KEY).and_then(|all| all.get(&layer.name)?.get(&column.name));
        found.and_then(|list| NoData::deserialize(list).ok()).unwrap_or_default()
    }

    /// Replaces the no-data values of a layer, if one is given, and forgets those of layers that have gone.
    pub fn update_no_data(&mut self, changed: Option<(String, LayerNoData)>) {
        let mut all = self.all_no_data().unwrap_or_default();
        all.extend(changed);
        all.retain(|name, columns| !columns.is_empty() && self.layers.iter().any(|it| it.name == *name));
        match all.is_empty() {
            true => self.presentation.remove(KEY),
            false => self.presentation.insert(KEY.into(), json!(all)),
        };
    }

    pub(super) fn all_no_data(&self) -> serde_json::Result<BTreeMap<String, LayerNoData>> {
        self.presentation.get(KEY).map_or(Ok(BTreeMap::new()), BTreeMap::deserialize)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn each_source_keeps_its_own_declaration() {
        let sources = [(0, Some(7)), (1, Some(7)), (2, None), (5, Some(7)), (6, Some(u64::MAX)), (9, None)];
        let read = NoData::deserialize(json!(NoData::of_sources(&sources))).unwrap();
        assert_eq!(sources.map(|(id, _)| (id, read.of_source(id))), sources);
        assert_eq!(read.raws().count(), 3);
    }
}
