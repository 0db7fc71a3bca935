//! One set of columns for points of several layers.

use clod_core::format::{Layer, Manifest, NoData};
use clod_core::query::{Batch, LayerSource};
use clod_core::record::Column;

/// A column of an output, and where each layer has it.
#[derive(Clone, Debug)]
pub(super) struct Shared {
    pub column: Column,
    /// Whether the points have it whatever their source, as they do a derived one.
    pub is_added: bool,
    /// By the index of the layer: the index of the column in it, and its no-data values there.
    places: Vec<Option<(usize, NoData)>>,
}

impl Shared {
    /// The raw values of a batch, unless its layer lacks the column.
    pub fn raw<'a>(&self, batch: &'a Batch) -> Option<&'a [u64]> {
        batch.points.column(self.places[batch.layer_index()].as_ref()?.0)
    }

    /// For each point of a batch, whether it has no value. `None` if all have one.
    pub fn missing(&self, batch: &Batch) -> Option<Vec<bool>> {
        let Some((index, no_data)) = &self.places[batch.layer_index()] else {
            let name = &self.column.name;
            return batch.missing(name).filter(|_| batch.layer().column_index(name).is_none());
        };
        no_data.missing(&batch.points, batch.layer(), *index)
    }

    /// Whether any layer declares a no-data value.
    pub fn has_no_data(&self) -> bool {
        self.places.iter().flatten().any(|(_, no_data)| !no_data.is_empty())
    }

    /// Whether it is wanted under the name that some layer has for it.
    pub fn is_wanted(&self, manifest: &Manifest, wants: &dyn Fn(&str) -> bool) -> bool {
        self.names(manifest).any(|(_, name)| wants(name))
    }

    pub fn is_in(&self, source: &LayerSource) -> bool {
        let place = self.places[source.layer].as_ref();
        place.is_some_and(|&(index, _)| self.is_added || source.entry.columns.contains(&Some(index as u16)))
    }

    pub fn no_data_of(&self, source: &LayerSource) -> Option<u64> {
        self.places[source.layer].as_ref()?.1.of_source(source.entry.id)
    }

    /// The lowest and the highest value in all layers.
    pub fn range(&self, manifest: &Manifest) -> [f64; 2] {
        let statistics = self.names(manifest).filter_map(|(layer, name)| layer.statistics.columns.get(name));
        statistics
            .fold([f64::INFINITY, f64::NEG_INFINITY], |[min, max], it| [min.min(it.min), max.max(it.max)])
    }

    fn names<'a>(&self, manifest: &'a Manifest) -> impl Iterator<Item = (&'a Layer, &'a str)> {
        let layers = manifest.layers.iter().zip(&self.places);
        layers.filter_map(|(layer, place)| Some((layer, &*layer.columns[place.as_ref()?.0].name)))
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
            united.push(Shared {
                column: column.clone(),
                is_added: false,
                places: vec![None; manifest.layers.len()],
            });
        }
        united[known].places[layer]
            .get_or_insert_with(|| (index, manifest.no_data(&manifest.layers[layer], column)));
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
