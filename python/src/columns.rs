//! Gathers the batches of a query into one array for each column, in numpy's layout.

use clod::query::{Batch, InvalidArgument, Query};
use clod_core::format::Manifest;
use clod_core::record::{Column, Kind};

/// The values of one column so far.
pub struct Array {
    pub name: String,
    pub bytes: Vec<u8>,
    /// The stored type, where all layers agree on it and store the values themselves. Else they are floats.
    /// So are integers with a no-data value, which becomes NaN.
    stored: Option<Kind>,
}

/// Arrays of one length.
pub struct Table {
    pub points: usize,
    pub arrays: Vec<Array>,
}

impl Table {
    /// An empty array for each column that a query names, or else for all.
    pub fn new(manifest: &Manifest, query: &Query) -> Result<Self, InvalidArgument> {
        Ok(Self { points: 0, arrays: wanted(manifest, query)? })
    }

    pub fn append(&mut self, batch: &Batch) {
        self.points += batch.points.len();
        self.arrays.iter_mut().for_each(|array| array.append(batch));
    }

    /// Takes out the first points, up to `most`.
    pub fn take(&mut self, most: usize) -> Self {
        let points = self.points.min(most);
        self.points -= points;
        let take = |array: &mut Array| {
            let rest = array.bytes.split_off(points * array.size());
            Array { name: array.name.clone(), bytes: std::mem::replace(&mut array.bytes, rest), ..*array }
        };
        Self { points, arrays: self.arrays.iter_mut().map(take).collect() }
    }
}

fn wanted(manifest: &Manifest, query: &Query) -> Result<Vec<Array>, InvalidArgument> {
    let layers = query.layers(manifest)?;
    let columns: Vec<&Column> = layers.iter().flat_map(|&layer| &manifest.layers[layer].columns).collect();
    let all = ["x", "y", "z", "clod"].into_iter().chain(columns.iter().map(|column| column.name.as_str()));
    let mut arrays: Vec<Array> = Vec::new();
    for name in query.columns.clone().unwrap_or_else(|| all.map(String::from).collect()) {
        let mut namesakes = columns.iter().filter(|column| column.name == name).peekable();
        let first = namesakes.peek().map(|column| column.kind);
        let stored = first.filter(|&kind| namesakes.all(|column| **column == Column::new(&name, kind)));
        let has_no_data = |&layer: &usize| {
            let layer = &manifest.layers[layer];
            layer
                .column_index(&name)
                .is_some_and(|at| !manifest.no_data(layer, &layer.columns[at]).is_empty())
        };
        let stored = stored.filter(|kind| kind.is_float() || !layers.iter().any(has_no_data));
        if arrays.iter().all(|array| array.name != name) {
            arrays.push(Array { name, bytes: Vec::new(), stored });
        }
    }
    Ok(arrays)
}

impl Array {
    pub fn numpy_type(&self) -> String {
        let kind = self.stored.unwrap_or(Kind::F64);
        let letter = match kind {
            _ if kind.is_float() => 'f',
            _ if kind.is_signed() => 'i',
            _ => 'u',
        };
        format!("<{letter}{}", kind.size())
    }

    fn size(&self) -> usize {
        self.stored.unwrap_or(Kind::F64).size()
    }

    /// Points of a layer that lacks the column get zeros, or NaN for a derived length.
    fn append(&mut self, batch: &Batch) {
        let size = self.size();
        let end = self.bytes.len() + size * batch.points.len();
        if self.stored.is_some() {
            let raws = batch.layer().column_index(&self.name).and_then(|index| batch.points.column(index));
            let missing = batch.missing(&self.name).unwrap_or_default();
            let nan =
                if self.stored == Some(Kind::F32) { f32::NAN.to_bits().into() } else { f64::NAN.to_bits() };
            for (index, &raw) in raws.unwrap_or_default().iter().enumerate() {
                let raw = if missing.get(index) == Some(&true) { nan } else { raw };
                self.bytes.extend(&raw.to_le_bytes()[..size]);
            }
        } else {
            let values =
                batch.values(&self.name).or_else(|| Some(vec![f64::NAN; batch.missing(&self.name)?.len()]));
            self.bytes.extend(values.unwrap_or_default().into_iter().flat_map(f64::to_le_bytes));
        }
        self.bytes.resize(end, 0);
    }
}
