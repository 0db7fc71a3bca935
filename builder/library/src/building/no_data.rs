//! Gathers the no-data values that a layer's sources declare, and the ranges of those columns without them.

use clod_core::format::{LayerNoData, NoData, SourceEntry};

use super::inventory::Inventory;
use super::job::Job;
use super::scatter::Ranges;

/// What the sources of the finished layer declare.
pub fn declared(job: &Job, entries: &[SourceEntry]) -> LayerNoData {
    let of_column = |&column: &usize| {
        let present = job.present_no_data(column);
        let of_source = |&SourceEntry { id, .. }: &SourceEntry| match is_added(job, id) {
            true => (id, job.schema.origin(id).1.no_data_in(column)),
            false => (id, present.of_source(id)),
        };
        let no_data = match job.schema.is_derived(column) {
            true => present.clone(),
            false => NoData::of_sources(&entries.iter().map(of_source).collect::<Vec<_>>()),
        };
        (!no_data.is_empty()).then(|| (job.schema.columns[column].name.clone(), no_data))
    };
    job.schema.with_no_data.iter().filter_map(of_column).collect()
}

/// The ranges in the finished layer. Withdrawing some of its sources does not narrow them.
pub fn ranges(job: &Job, inventory: &Inventory, entries: &[SourceEntry]) -> Ranges {
    let mut ranges = Ranges::default();
    inventory.tallies.iter().flatten().for_each(|tally| ranges.join(&tally.ranges));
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
