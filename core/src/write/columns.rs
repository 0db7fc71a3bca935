//! One set of columns for points of several layers.

use crate::format::Manifest;
use crate::query::Batch;
use crate::record::Column;

/// A column of an output, and where each layer has it.
#[derive(Clone, Debug)]
pub(super) struct Shared {
    pub column: Column,
    /// By the index of the layer.
    places: Vec<Option<usize>>,
}

impl Shared {
    /// The raw values of a batch, unless its layer lacks the column.
    pub fn raw<'a>(&self, batch: &'a Batch) -> Option<&'a [u64]> {
        batch.points.column(self.places[batch.layer_index()]?)
    }
}

/// The distinct columns among some, each given as the index of a layer and of a column in that layer.
/// One that has the name of another but not its type becomes `name_2`, and so on.
pub(super) fn unite(manifest: &Manifest, columns: impl IntoIterator<Item = (usize, usize)>) -> Vec<Shared> {
    let mut united: Vec<Shared> = Vec::new();
    for (layer, index) in columns {
        let Some(column) = manifest.layers[layer].columns.get(index) else { continue };
        let known = united.iter().position(|shared| shared.column == *column).unwrap_or(united.len());
        if known == united.len() {
            united.push(Shared { column: column.clone(), places: vec![None; manifest.layers.len()] });
        }
        united[known].places[layer] = Some(index);
    }
    for index in 0..united.len() {
        let name = united[index].column.name.clone();
        for number in 2.. {
            if united[..index].iter().all(|other| other.column.name != united[index].column.name) {
                break;
            }
            united[index].column.name = format!("{name}_{number}");
        }
    }
    united
}

/// The columns of some layers that a query wants.
pub(super) fn wanted(manifest: &Manifest, layers: &[usize], wants: impl Fn(&str) -> bool) -> Vec<Shared> {
    let columns =
        layers.iter().flat_map(|&layer| (0..manifest.layers[layer].columns.len()).map(move |it| (layer, it)));
    unite(manifest, columns.filter(|&(layer, index)| wants(&manifest.layers[layer].columns[index].name)))
}
