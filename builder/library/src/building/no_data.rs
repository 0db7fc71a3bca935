//! Gathers the no-data values that a layer's sources declare, and the ranges of those columns without them.

use std::collections::BTreeMap;

use clod_core::format::{LayerNoData, NoData, SourceEntry};
use serde::{Deserialize, Serialize};

use super::job::Job;
use super::schema::{Schema, Shape};
use super::survey::Survey;

/// The indices of the columns in which an input, or a source that the layer has, declares one.
pub fn columns(job: &Job) -> Vec<usize> {
    let has_any = |&column: &usize| job.schema.adds_no_data(column) || !present(job, column).is_empty();
    (0..job.schema.columns.len()).filter(has_any).collect()
}

/// What the sources of the finished layer declare.
pub fn declared(job: &Job, entries: &[SourceEntry]) -> LayerNoData {
    let of_column = |&column: &usize| {
        let present = present(job, column);
        let of_source = |&SourceEntry { id, .. }: &SourceEntry| match is_added(job, id) {
            true => (id, job.schema.origin(id).1.no_data_in(column)),
            false => (id, present.of_source(id)),
        };
        let no_data = NoData::of_sources(&entries.iter().map(of_source).collect::<Vec<_>>());
        (!no_data.is_empty()).then(|| (job.schema.columns[column].name.clone(), no_data))
    };
    job.schema.with_no_data.iter().filter_map(of_column).collect()
}

/// The ranges in the finished layer. Withdrawing some of its sources does not narrow them.
pub fn ranges(job: &Job, survey: &Survey, entries: &[SourceEntry]) -> Ranges {
    let mut ranges = Ranges::default();
    survey.tallies.iter().flatten().for_each(|tally| ranges.join(&tally.ranges));
    let Some(base) = job.base_layer().filter(|_| entries.iter().any(|entry| !is_added(job, entry.id))) else {
        return ranges;
    };
    for &index in &job.schema.with_no_data {
        let column = &job.schema.columns[index];
        match base.statistics.columns.get(&column.name) {
            Some(known) => ranges.widen(index, [known.min, known.max]),
            None => ranges.widen(index, (index >= base.columns.len()).then(|| column.value(0))),
        }
    }
    ranges
}

fn is_added(job: &Job, id: u32) -> bool {
    job.inputs.first().is_some_and(|first| first.id <= id)
}

fn present(job: &Job, column: usize) -> NoData {
    job.base_layer().map(|base| job.after.no_data(base, &job.schema.columns[column])).unwrap_or_default()
}

/// The lowest and the highest value, by the index of the column. The ranges in a layer's index will not do, for
/// they include the no-data values.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub struct Ranges(BTreeMap<usize, [f64; 2]>);

impl Ranges {
    pub fn of(&self, column: usize) -> Option<[f64; 2]> {
        self.0.get(&column).copied()
    }

    /// Takes in some records of one source.
    pub fn add(&mut self, records: &[u8], shape: &Shape, schema: &Schema) {
        for &index in &schema.with_no_data {
            let (column, field, declared) =
                (&schema.columns[index], shape.field(index), shape.no_data_in(index));
            let raws = records
                .chunks_exact(shape.layout.length.into())
                .map(|it| field.map_or(0, |field| field.get(it)));
            let is_value =
                |&raw: &u64| !declared.is_some_and(|declared| NoData::matches(column.kind, declared, raw));
            self.widen(index, raws.filter(is_value).map(|raw| column.value(raw)));
        }
    }

    pub fn join(&mut self, other: &Self) {
        other.0.iter().for_each(|(&column, &ends)| self.widen(column, ends));
    }

    fn widen(&mut self, column: usize, values: impl IntoIterator<Item = f64>) {
        let finite = values.into_iter().filter(|value| value.is_finite()).map(|value| [value; 2]);
        let range = finite.chain(self.of(column)).reduce(|a, b| [a[0].min(b[0]), a[1].max(b[1])]);
        self.0.extend(range.map(|range| (column, range)));
    }
}
