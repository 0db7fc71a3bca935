//! An open dataset: the part of its index that has been read, and the slices that are ready to draw.
//!
//! Each [`Cloud::schedule`] compares what some views want with what is here. It asks the loader for what is
//! missing, queues what can be decoded, and lets go of what has not been wanted for longest.

mod decode;
#[cfg(test)]
mod tests;

use std::rc::Rc;
use std::sync::Arc;

use clod_core::dataset::Dataset;
use clod_core::derived::image_depth;
use clod_core::fetch::Part;
use clod_core::format::{Layer, Manifest};
use clod_core::tree::{Slice, Tree};
use clod_core::view::{Choice, View};

pub use self::decode::DecodeJob;
use self::decode::PartBytes;
use crate::failure::Failure;
use crate::loader::{Loader, RequestId};
use crate::look::{Look, Source};
use crate::splats::{Decoded, ExtraColumns, Splats};
use crate::{Map, Set};

/// Decoded points are kept up to this multiple of the budget, and as many again in their stored form.
const CACHE_BUDGETS: f64 = 3.0;
const STORED_BYTES_PER_POINT: f64 = 12.0;

/// A tree that has grown past this many nodes is read anew from the pages that are still in use.
const MOST_NODES: usize = 40_000;

/// Unlike a node's number, this outlives a tree: the layer, and the slice's hot part.
type SliceKey = (usize, Part);

pub struct Resident {
    pub slice: Rc<Slice>,
    pub splats: Rc<Splats>,
    /// When it was first decoded.
    pub arrived: f64,
    wanted: u64,
}

/// How far the wanted points are from being ready.
#[derive(Clone, Debug, Default)]
pub struct Progress {
    pub loaded: u64,
    pub total: u64,
    /// Whether some page of the index is still missing, so that `total` may grow.
    pub exploring: bool,
    /// Whether points of an opening still wait for a cold column.
    pub lacks_columns: bool,
    pub failure: Option<Failure>,
    /// The same for the first view alone, without an overview.
    pub picture: Count,
}

#[derive(Clone, Copy, Debug, Default)]
pub struct Count {
    pub loaded: u64,
    pub total: u64,
    pub is_known: bool,
}

/// A slice with all the bytes that its columns need.
struct Job {
    layer: usize,
    slice: Slice,
    extras: ExtraColumns,
}

pub struct Cloud {
    pub dataset: Arc<dyn Dataset>,
    /// The dataset's own, at hand for each node of a frame.
    pub manifest: Arc<Manifest>,
    pub trees: Vec<Tree>,
    pub loader: Loader,
    pub progress: Progress,
    pub points_fetched: u64,
    pub points_resident: usize,
    /// The classes that decoded points have had, where the statistics may not list them all.
    pub classes: [bool; 256],
    /// How many nodes the trees had when they were last read anew, if that is known yet.
    nodes_in_use: Option<usize>,
    /// The page that each attached link led to, by layer and node.
    pages: Map<(usize, usize), Part>,
    residents: Map<SliceKey, Resident>,
    /// The most important last.
    jobs: Vec<Job>,
    /// The slices whose jobs have been taken.
    decoding: Set<SliceKey>,
    round: u64,
}

impl Cloud {
    pub fn new(dataset: Arc<dyn Dataset>, loader: Loader) -> Self {
        let manifest = dataset.manifest().clone();
        Self {
            trees: manifest.layers.iter().map(|layer| dataset.tree(layer)).collect(),
            dataset,
            manifest,
            loader,
            progress: Progress { exploring: true, ..Progress::default() },
            points_fetched: 0,
            points_resident: 0,
            classes: [false; 256],
            nodes_in_use: Some(0),
            pages: Map::default(),
            residents: Map::default(),
            jobs: Vec::new(),
            decoding: Set::default(),
            round: 0,
        }
    }

    pub fn resident(&self, layer: usize, slice: &Slice) -> Option<&Resident> {
        self.residents.get(&(layer, slice.hot))
    }

    /// Takes the outcome of a request, and says whether the index has grown by it.
    pub fn receive(&mut self, id: RequestId, outcome: &Result<Vec<u8>, Failure>, now: f64) -> bool {
        let (Some(range), Ok(bytes)) = (self.loader.receive(&*self.dataset, id, outcome, now), outcome)
        else {
            return false;
        };
        let Some(layer) = self.manifest.layers.iter().position(|it| self.dataset.opening(it) == Some(range))
        else {
            return false;
        };
        // Only the first page can tell what else the opening has brought.
        let grown = self.attach(layer, Tree::ROOT, now);
        for part in self.trees[layer].nodes().iter().flat_map(|node| node.slices()).flat_map(Slice::parts) {
            if let Some(bytes) = range.cut(bytes, part).filter(|bytes| part.verify(bytes).is_ok()) {
                self.loader.put(*part, bytes);
            }
        }
        grown
    }

    /// Replaces a link by its page, if that is here.
    fn attach(&mut self, layer: usize, node: usize, now: f64) -> bool {
        let Some(&page) = self.trees[layer][node].link() else { return false };
        let Some(bytes) = self.loader.get(&page).filter(|_| self.loader.failure_of(&page).is_none()) else {
            return false;
        };
        let attached = self.dataset.attach(&mut self.trees[layer], node, &bytes);
        attached.map_err(|error| self.loader.fail(page, error.into(), now)).is_ok_and(|()| {
            self.pages.insert((layer, node), page);
            true
        })
    }

    /// Attaches the pages that a choice needs and that are here. If there were any, it must be made again.
    pub fn attach_pages(&mut self, choice: &Choice, now: f64) -> bool {
        choice.visits.iter().filter(|visit| self.attach(visit.layer, visit.node, now)).count() > 0
    }

    /// Forgets an index that has grown too large. All choices must then be made again.
    pub fn prune(&mut self) -> bool {
        let nodes: usize = self.trees.iter().map(|tree| tree.nodes().len()).sum();
        // Another program's index may be one page that is larger by itself.
        let overgrown = nodes > MOST_NODES.max(2 * *self.nodes_in_use.get_or_insert(nodes));
        if overgrown {
            self.nodes_in_use = None;
            self.trees = self.manifest.layers.iter().map(|layer| self.dataset.tree(layer)).collect();
            self.pages.clear();
        }
        overgrown
    }

    /// What a view wants from the layers that are shown, with points at least `angle` radians apart.
    pub fn choose(&self, view: &View, look: &Look, budget: f64, angle: f64) -> Choice {
        let shown: Vec<_> = (0..self.trees.len()).filter(|&layer| look.side_of(layer).is_some()).collect();
        let layers: Vec<_> = shown.iter().map(|&at| (&self.manifest.layers[at], &self.trees[at])).collect();
        // However far away the cloud is, its top level is drawn.
        let top_rank = |(layer, _): &(&Layer, _)| {
            let [min, max] = view.frustum.offsets(&layer.statistics.framing);
            1.0 + (view.frustum.distance(min.abs().max(max.abs())) / layer.spacing).log2()
        };
        let ceiling = layers.iter().map(top_rank).fold(-angle.log2(), f64::max);
        let mut choice = view.choose(&layers, budget, ceiling);
        choice.visits.iter_mut().for_each(|visit| visit.layer = shown[visit.layer]);
        choice
    }

    /// Plans the fetching and decoding for some choices. With `only_openings`, nothing is asked for but those,
    /// and the cold columns without which their points cannot be drawn.
    pub fn schedule(&mut self, choices: &[&Choice], look: &Look, only_openings: bool) {
        let (mut missing, mut jobs, mut progress) = (Vec::new(), Vec::new(), Progress::default());
        // Until a page is here the threshold is too high, so slices far beyond its rank may never be wanted.
        let mut frontier = f64::INFINITY;
        self.round += 1;
        progress.picture.is_known = true;
        for (choice, visit) in choices.iter().flat_map(|it| it.visits.iter().map(move |visit| (it, visit))) {
            let (node, layer) = (&self.trees[visit.layer][visit.node], &self.manifest.layers[visit.layer]);
            if let Some(page) = self.pages.get(&(visit.layer, visit.node)) {
                self.loader.get(page);
            }
            if let Some(page) =
                node.link().filter(|_| visit.node == Tree::ROOT || visit.rank < choice.threshold)
            {
                missing.push((if visit.node == Tree::ROOT { f64::NEG_INFINITY } else { f64::MIN }, *page));
                progress.exploring = true;
                match self.loader.failure_of(page) {
                    Some(failure) => progress.failure = Some(failure.clone()),
                    None => frontier = frontier.min(visit.rank + 1.0),
                }
            }
            for (slice, &rank) in node.slices().iter().zip(&visit.slices) {
                progress.total += u64::from(slice.points);
                let resident = self.residents.get_mut(&(visit.layer, slice.hot));
                let decoded = resident.map(|resident| {
                    resident.wanted = self.round;
                    &resident.splats.extras
                });
                let Some(extras) = extras_to_decode(decoded, look, layer) else {
                    self.loader.get(&slice.hot);
                    progress.loaded += u64::from(slice.points);
                    continue;
                };
                let read = (0..layer.columns.len()).filter(|&it| extras.reads(&layer.columns[it].name));
                let cold =
                    read.filter_map(|it| self.dataset.cold_column(layer, slice, it)?.stored().copied());
                let (mut ready, is_awaited) = (true, only_openings && self.loader.get(&slice.hot).is_some());
                for part in cold.chain([slice.hot]) {
                    if let Some(failure) = self.loader.failure_of(&part) {
                        (progress.failure, ready) = (Some(failure.clone()), false);
                    } else if self.loader.get(&part).is_none() {
                        missing.push((if is_awaited { f64::NEG_INFINITY } else { rank }, part));
                        progress.lacks_columns |= is_awaited;
                        ready = false;
                    }
                }
                if ready && !self.decoding.contains(&(visit.layer, slice.hot)) {
                    jobs.push((rank, Job { layer: visit.layer, slice: slice.clone(), extras }));
                }
            }
            if std::ptr::eq(*choice, choices[0]) {
                progress.picture =
                    Count { loaded: progress.loaded, total: progress.total, is_known: !progress.exploring };
            }
        }
        missing.sort_by(|a, b| a.0.total_cmp(&b.0));
        jobs.sort_by(|a, b| b.0.total_cmp(&a.0));
        let has_openings = self.manifest.layers.iter().any(|layer| self.dataset.opening(layer).is_some());
        let frontier = if only_openings && has_openings { f64::NEG_INFINITY } else { frontier };
        let urgent = missing.partition_point(|&(rank, _)| rank <= frontier);
        let unopened =
            self.manifest.layers.iter().zip(&self.trees).filter(|it| it.1[Tree::ROOT].link().is_some());
        let openings: Vec<_> = unopened.filter_map(|(layer, _)| self.dataset.opening(layer)).collect();
        self.loader.plan(&missing.into_iter().map(|(_, part)| part).collect::<Vec<_>>(), urgent, &openings);
        self.jobs = jobs.into_iter().map(|(_, job)| job).collect();
        self.progress = progress;
        self.evict(CACHE_BUDGETS * look.budget);
    }

    pub fn has_jobs(&self) -> bool {
        !self.jobs.is_empty()
    }

    /// The most important slice that is waiting. It is not offered again until it has been [added](Self::add).
    pub fn take_job(&mut self) -> Option<(DecodeJob, Slice)> {
        let Job { layer, slice, extras } = self.jobs.pop()?;
        let about = &self.manifest.layers[layer];
        let is_read = |column: usize| extras.reads(&about.columns[column].name);
        let mut read = self.dataset.plan_read(about, &slice, &is_read);
        // LAZ can skip them.
        read.hot_columns.retain(|&column| is_read(column));
        let parts =
            read.parts().map(|part| PartBytes(self.loader.get(part).unwrap_or_default().to_vec())).collect();
        self.decoding.insert((layer, slice.hot));
        Some((DecodeJob { layer, read, parts, extras }, slice))
    }

    /// Takes the outcome of a job. A new slice starts to grow in at `arrived`.
    pub fn add(
        &mut self,
        (layer, slice): (usize, Slice),
        outcome: Result<Decoded, Failure>,
        arrived: f64,
        now: f64,
    ) -> Option<Rc<Splats>> {
        // The job may be from an earlier build of the site.
        let key = self.decoding.take(&(layer, slice.hot))?;
        let mut splats = Splats::from(outcome.map_err(|error| self.loader.fail(slice.hot, error, now)).ok()?);
        if self.manifest.has_partial_statistics() {
            splats.texels[..splats.len()]
                .iter()
                .for_each(|texel| self.classes[usize::from(texel.class())] = true);
        }
        // With other columns, they are still the same points.
        if let Some(resident) = self.residents.get(&key) {
            splats.shapes = resident.splats.shapes.clone();
        }
        let splats = Rc::new(splats);
        let resident = self.residents.entry(key).or_insert_with(|| {
            self.points_fetched += u64::from(slice.points);
            self.points_resident += splats.len();
            Resident { slice: Rc::new(slice), splats: splats.clone(), arrived, wanted: self.round }
        });
        resident.splats = splats.clone();
        Some(splats)
    }

    #[cfg(test)]
    pub fn decode_all(&mut self) {
        while let Some((job, slice)) = self.take_job() {
            self.add((job.layer, slice), job.run(&*self.dataset.clone()), 0.0, 0.0);
        }
    }

    fn evict(&mut self, limit: f64) {
        self.loader.trim((limit * STORED_BYTES_PER_POINT) as usize);
        if self.points_resident as f64 <= limit {
            return;
        }
        let unwanted = self.residents.iter().filter(|(_, resident)| resident.wanted < self.round);
        let mut unwanted: Vec<_> = unwanted.map(|(key, resident)| (resident.wanted, *key)).collect();
        unwanted.sort_unstable_by_key(|(wanted, _)| *wanted);
        for (_, key) in unwanted {
            if self.points_resident as f64 > 0.97 * limit {
                self.points_resident -= self.residents.remove(&key).map_or(0, |it| it.splats.len());
            }
        }
    }
}

/// What a slice has to be decoded with, or `None` if what it has will do.
fn extras_to_decode(decoded: Option<&ExtraColumns>, look: &Look, layer: &Layer) -> Option<ExtraColumns> {
    let filter = look.filter.as_ref().map(|filter| &filter.column);
    let suffices = |decoded: &ExtraColumns| {
        (!look.source.needs_paint() || decoded.paint == look.source)
            && (filter.is_none() || decoded.filter.as_ref() == filter)
    };
    // Where no paint is needed, take the one that the visitor is most likely to ask for next, if it is hot.
    let has_hot_colour = || layer.statistics.has_colour && image_depth(layer).is_none();
    let spare = || if has_hot_colour() { Source::Rgb } else { Source::Column("intensity".into()) };
    let paint = || if look.source.needs_paint() { look.source.clone() } else { spare() };
    (!decoded.is_some_and(suffices)).then(|| ExtraColumns { paint: paint(), filter: filter.cloned() })
}
