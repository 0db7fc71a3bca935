//! The ranges of the columns that have a no-data value.

use std::collections::BTreeMap;

use clod_core::format::NoData;
use serde::{Deserialize, Serialize};

use crate::building::schema::{Schema, Shape};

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
        for &index in schema.with_no_data.iter().filter(|&&index| !schema.is_derived(index)) {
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

    pub fn widen(&mut self, column: usize, values: impl IntoIterator<Item = f64>) {
        let finite = values.into_iter().filter(|value| value.is_finite()).map(|value| [value; 2]);
        let range = finite.chain(self.of(column)).reduce(|a, b| [a[0].min(b[0]), a[1].max(b[1])]);
        self.0.extend(range.map(|range| (column, range)));
    }
}
