//! What a site remembers of `clod derive`: the steps that each layer has had, and where they are stale.

use std::collections::BTreeMap;

use clod_core::derived::{self, CLASS, KEY, STEPS};
use clod_core::format::{Layer, Manifest, SourceEntry};
use clod_core::record::{Column, Kind};
use clod_core::space::Rect;
use serde::{Deserialize, Serialize};
use serde_json::{Map, Value, json};

/// Every visitor waits for the manifest, so more areas than this are joined.
const MOST_STALE_AREAS: usize = 32;

/// The raw value of a length that is not known.
pub(crate) const NO_LENGTH: i32 = i32::MIN;
pub(crate) const METRES_PER_STEP: f64 = 0.001;

/// The derived column of that name, and the raw value of a point that no step has seen.
pub(crate) fn derived_column(name: &str) -> (Column, i32) {
    match name {
        CLASS => (Column::new(name, Kind::U8), 0),
        _ if derived::IMAGE_COLOUR.contains(&name) => (Column::new(name, Kind::U16), 0),
        _ => (Column { scale: METRES_PER_STEP, ..Column::new(name, Kind::I32) }, NO_LENGTH),
    }
}

/// The indices of a layer's derived columns. An earlier release may have left their record over a source's own.
pub(crate) fn derived_columns(manifest: &Manifest, layer: &Layer, sources: &[SourceEntry]) -> Vec<usize> {
    let is_stored =
        |column: usize| sources.iter().any(|source| source.columns.contains(&Some(column as u16)));
    derived::columns(manifest, layer).filter(|&column| !is_stored(column)).collect()
}

/// One step of one layer. `docs/format.md` specifies it.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(default)]
pub(crate) struct Derivation {
    /// Those that it was given, to tell how to run it again.
    #[serde(flatten)]
    pub flags: Map<String, Value>,
    /// Equal for two runs that give the same points the same values.
    pub recipe: String,
    /// The layers that it read, each with the checksum of its table of sources. That tells of any change to the
    /// points, also by a release that knows nothing of this record.
    pub sources: BTreeMap<String, u32>,
    /// The derived columns that it read, by layer.
    #[serde(skip_serializing_if = "BTreeMap::is_empty")]
    pub reads: BTreeMap<String, Vec<String>>,
    /// Where what it read has changed since, as `[x0, y0, x1, y1]`.
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pub stale: Vec<[f64; 4]>,
    /// The value of a full channel, for colours.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub white: Option<u16>,
}

impl Derivation {
    /// Where its inputs have changed, or `None` if that may be anywhere.
    pub fn stale_areas(&self, manifest: &Manifest) -> Option<Vec<Rect>> {
        let is_as_read = |(name, &checksum): (&String, &u32)| {
            manifest.layers.iter().any(|layer| layer.name == *name && layer.sources.checksum == checksum)
        };
        (!self.sources.is_empty() && self.sources.iter().all(is_as_read))
            .then(|| self.listed_areas().collect())
    }

    pub fn is_stale(&self, manifest: &Manifest) -> bool {
        self.stale_areas(manifest).is_none_or(|areas| !areas.is_empty())
    }

    fn listed_areas(&self) -> impl Iterator<Item = Rect> {
        self.stale.iter().map(|&[x0, y0, x1, y1]| Rect { min: [x0, y0], max: [x1, y1] })
    }

    fn add_stale(&mut self, areas: &[Rect]) {
        let mut all: Vec<Rect> = self.listed_areas().collect();
        all.extend(areas.iter().filter(|area| !self.listed_areas().any(|known| known.encloses(area))));
        let corners = |Rect { min: [x0, y0], max: [x1, y1] }| [x0, y0, x1, y1];
        self.stale = joined(&mut all, MOST_STALE_AREAS).into_iter().map(corners).collect();
    }

    fn command(&self, step: &str, layer: Option<&str>) -> String {
        let word = |text: &str| match text.contains(|it: char| !it.is_alphanumeric() && !"-_.:".contains(it))
        {
            true => format!("{text:?}"),
            false => text.into(),
        };
        let mut words = vec![format!("clod derive {step} SITE")];
        words.extend(layer.map(|name| format!("--layer {}", word(name))));
        words.extend(self.white.map(|_| "--image FILE…".into()));
        for (name, value) in &self.flags {
            let value = value.as_str().map_or_else(|| value.to_string(), word);
            words.push(format!("--{} {value}", name.replace('_', "-")));
        }
        words.join(" ")
    }
}

/// At most so many rectangles that cover some others.
fn joined(areas: &mut [Rect], most: usize) -> Vec<Rect> {
    if areas.len() <= most {
        return areas.to_vec();
    }
    let all = areas.iter().fold(Rect::EMPTY, |all, area| all.union(area));
    if most == 1 {
        return vec![all];
    }
    let axis = all.longer_axis();
    areas.sort_by(|a, b| a.centre()[axis].total_cmp(&b.centre()[axis]));
    let (lower, upper) = areas.split_at_mut(areas.len() / 2);
    [joined(lower, most / 2), joined(upper, most / 2)].concat()
}

/// The steps of a site, by the names of the layer and the step.
#[derive(Default)]
pub(crate) struct Derivations(BTreeMap<String, BTreeMap<String, Derivation>>);

impl Derivations {
    /// Those whose columns are still there.
    pub fn of(manifest: &Manifest) -> Self {
        let of_layer = |layer: &Layer| {
            let steps = derived::steps(manifest, layer)
                .map(|(step, record)| (step.to_owned(), Derivation::deserialize(record).unwrap_or_default()));
            (layer.name.clone(), steps.collect())
        };
        Self(manifest.layers.iter().map(of_layer).collect())
    }

    pub fn store(mut self, manifest: &mut Manifest) {
        self.0.retain(|name, steps| !steps.is_empty() && manifest.layers.iter().any(|it| it.name == *name));
        match self.0.is_empty() {
            true => manifest.presentation.remove(KEY),
            false => manifest.presentation.insert(KEY.into(), json!(self.0)),
        };
    }

    pub fn get(&self, layer: &Layer, step: &str) -> Option<&Derivation> {
        self.0.get(&layer.name)?.get(step)
    }

    /// A layer's steps, in the order to run them in.
    pub fn steps<'a>(&'a self, layer: &'a Layer) -> impl Iterator<Item = (&'static str, &'a Derivation)> {
        STEPS.into_iter().filter_map(|(step, _)| Some((step, self.get(layer, step)?)))
    }

    pub fn insert(&mut self, layer: &Layer, step: &str, derivation: Derivation) {
        self.0.entry(layer.name.clone()).or_default().insert(step.into(), derivation);
    }

    /// Forgets the steps of a layer that is built anew. What read their columns is stale.
    pub fn forget(&mut self, layer: &Layer) {
        for step in self.0.remove(&layer.name).unwrap_or_default().keys() {
            self.columns_changed(&layer.name, step, &[layer.bounds.into()]);
        }
    }

    /// Takes note that points of a layer have come or gone in some areas.
    pub fn points_changed(&mut self, before: &Layer, after: &Layer, areas: &[Rect]) {
        for step in self.all().filter(|it| it.sources.get(&before.name) == Some(&before.sources.checksum)) {
            step.sources.insert(after.name.clone(), after.sources.checksum);
            step.add_stale(areas);
        }
    }

    /// Takes note that a step has changed its columns of a layer in some areas.
    pub fn columns_changed(&mut self, layer: &str, step: &str, areas: &[Rect]) {
        let is_written = |name: &String| derived::columns_of(step).contains(&&**name);
        let readers =
            self.all().filter(|it| it.reads.get(layer).is_some_and(|names| names.iter().any(is_written)));
        readers.for_each(|reader| reader.add_stale(areas));
    }

    fn all(&mut self) -> impl Iterator<Item = &mut Derivation> {
        self.0.values_mut().flat_map(BTreeMap::values_mut)
    }
}

/// For each layer with stale columns, their names and the commands that bring them up to date.
pub(crate) fn notes_on_stale(manifest: &Manifest) -> Vec<String> {
    let all = Derivations::of(manifest);
    let is_there = |name: &String| manifest.layers.iter().any(|layer| layer.name == *name);
    let note = |layer: &Layer| {
        // A difference from a layer that has gone is as true as it was, and cannot be redone.
        let is_due = |step: &Derivation| step.is_stale(manifest) && step.sources.keys().all(is_there);
        let stale: Vec<_> = all.steps(layer).filter(|(_, it)| is_due(it)).collect();
        let mut columns: Vec<&str> =
            stale.iter().flat_map(|(step, _)| derived::columns_of(step)).copied().collect();
        columns.dedup();
        let name = Some(&*layer.name).filter(|_| manifest.layers.len() > 1);
        let commands: Vec<_> =
            stale.iter().map(|(step, it)| format!("`{}`", it.command(step, name))).collect();
        let (place, verb) = (
            name.map(|name| format!(" of layer {name:?}")).unwrap_or_default(),
            if columns.len() == 1 { "is" } else { "are" },
        );
        (!stale.is_empty())
            .then(|| format!("{}{place} {verb} stale; run {}", columns.join(", "), commands.join(", then ")))
    };
    manifest.layers.iter().filter_map(note).collect()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn many_stale_areas_become_few_that_cover_them_and_little_else() {
        let tile = |index: u16| Rect::around([[f64::from(index), 0.0], [f64::from(index + 1), 1.0]]);
        let tiles: Vec<Rect> = (0..500).chain(5000..5500).map(tile).collect();
        let mut step = Derivation::default();
        step.add_stale(&tiles);
        assert_eq!(step.stale.len(), MOST_STALE_AREAS);
        assert!(tiles.iter().all(|tile| step.listed_areas().any(|area| area.encloses(tile))));
        assert_eq!(step.listed_areas().map(|area| area.size()[0]).sum::<f64>(), 1000.0);
    }
}
