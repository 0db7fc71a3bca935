//! Takes the actions of a plan, and keeps the record.

use std::collections::{BTreeMap, BTreeSet, HashMap, VecDeque};
use std::sync::Arc;

use anyhow::{Context, Result, ensure};
use clod_core::format::Skipped;
use serde::Serialize;

use super::file::Config;
use super::goal::{Goal, LayerGoal};
use super::plan::{Action, NEW_CRS, Planner};
use super::record::{
    Changes, LayerRecord, PageRecord, Record, TileRecord, layer_state, page_state, tiles_state,
};
use super::tiles::Tile;
use crate::building::{self, BuildOptions, Refused, numbered};
use crate::page::Statement;
use crate::site::{Keep, Update};
use crate::source::{Contents, Input};
use crate::store::{self, Store};
use crate::{ErrorKind, Progress, Site};

/// What was done, or would be.
#[derive(Default, Serialize)]
pub struct Outcome {
    pub site: String,
    pub dry_run: bool,
    pub changed: bool,
    pub actions: Vec<Action>,
    /// The points that the site has now.
    pub site_points: u64,
    pub skipped: Vec<Skipped>,
    pub notes: Vec<String>,
}

/// A site on its way to a goal.
pub struct Deployment<'a> {
    config: &'a Config,
    goal: Goal<'a>,
    store: Arc<dyn Store>,
    /// As the last action left it.
    site: Option<Site>,
    record: Record,
    refused: BTreeMap<String, String>,
    waiting: VecDeque<Action>,
    outcome: Outcome,
    progress: &'a Progress,
}

impl<'a> Deployment<'a> {
    /// Reads and checks all that the file names, and writes nothing.
    pub fn plan(config: &'a Config, progress: &'a Progress) -> Result<Self> {
        let store = store::open(&config.output)?;
        let (site, mut record) = (Site::find(store.clone())?, Record::read(&*store)?);
        let contents = Contents::new(&record.stamps, progress);
        let goal = Goal::new(config, site.as_ref(), &contents, progress)?;
        record.stamps = contents.stamps();
        let (refused, waiting, outcome) = Default::default();
        let mut deployment = Self { config, goal, store, site, record, refused, waiting, outcome, progress };
        deployment.plan_again()?;
        for layer in &deployment.goal.layers {
            deployment.outcome.notes.extend(layer.tiles.copies()?);
        }
        Ok(deployment)
    }

    /// Tries the options of the layers to be built on their files, apart from the first `skipped` of those layers.
    fn check_builds(&self, skipped: usize) -> Result<()> {
        for action in self.waiting.iter().filter(|action| action.is_build()).skip(skipped) {
            let Action::Build { layer, .. } = action else { continue };
            let LayerGoal { tiles, config, .. } = self.goal.layer(layer);
            building::frame_of(tiles.found.clone(), &config.options, self.progress)
                .map_err(|error| config.keys.blame(error))?;
        }
        Ok(())
    }

    fn plan_again(&mut self) -> Result<()> {
        let Self { goal, site, record, refused, .. } = &*self;
        self.waiting = Planner { goal, site: site.as_ref(), record, refused }.plan(self.progress)?.into();
        Ok(())
    }

    /// In words, what the site would lose though no such file has made it.
    pub fn losses(&self) -> Result<Vec<String>> {
        let Some(site) = &self.site else { return Ok(Vec::new()) };
        let (manifest, wanted, mut losses) = (site.manifest(), &self.config.layer_names(), Vec::new());
        for layer in manifest.layers.iter().filter(|layer| !self.record.layers.contains_key(&layer.name)) {
            let name = &layer.name;
            match self.goal.layers.iter().find(|goal| goal.config.name == *name) {
                None => losses.push(format!("layer {name:?}")),
                Some(goal) => {
                    let steps = goal.unwanted_steps(manifest, layer);
                    losses.extend(steps.iter().map(|step| format!("`derive {step}` of layer {name:?}")));
                }
            }
        }
        if self.record.layers.is_empty() {
            let page = Statement { presentation: &self.config.options.presentation, layers: wanted };
            losses.extend(page.drops(site)?.iter().map(|setting| format!("its {setting}")));
        }
        Ok(losses)
    }

    pub fn dry_run(mut self) -> Result<Outcome> {
        self.check_builds(0)?;
        self.outcome.actions.extend(self.waiting.drain(..));
        Ok(Outcome { dry_run: true, ..self.outcome() })
    }

    /// `begins` hears of each action before it is taken.
    pub fn apply(mut self, begins: impl Fn(&Action)) -> Result<Outcome> {
        // The first build checks itself, but by the second one the site has changed.
        self.check_builds(1)?;
        // Each commit renews the states of the layers, which must not vouch for what others did.
        if let Some(manifest) = self.site.as_ref().map(Site::manifest) {
            let states = HashMap::<_, _>::from_iter(
                manifest.layers.iter().map(|it| (&it.name, layer_state(manifest, it))),
            );
            self.record.layers.retain(|name, layer| states.get(name) == Some(&layer.state));
        }
        while let Some(action) = self.waiting.pop_front() {
            begins(&action);
            let now = Site::find(self.store.clone())?;
            let is_as_left = now.as_ref().map(Site::manifest) == self.site.as_ref().map(Site::manifest);
            ensure!(
                is_as_left,
                "another build changed {} while this one ran; run this one again",
                self.store
            );
            if self.take(&action)? {
                self.outcome.actions.push(action);
            } else {
                self.outcome
                    .actions
                    .retain(|it| !self.site.as_ref().is_some_and(|site| is_pending(it, site)));
                self.plan_again()?;
            }
        }
        Ok(self.outcome())
    }

    fn outcome(self) -> Outcome {
        let (mut outcome, mut seen) = (self.outcome, BTreeSet::new());
        // Each commit has its say on the page, and on columns that a later action has brought up to date.
        outcome.notes.retain(|note| !note.contains("; run `clod derive") && seen.insert(note.clone()));
        let site_points = self.site.map_or(0, |site| site.manifest().points());
        Outcome { site: self.store.to_string(), changed: !outcome.actions.is_empty(), site_points, ..outcome }
    }

    /// Returns false if the action was refused, and another plan is needed.
    fn take(&mut self, action: &Action) -> Result<bool> {
        let mut is_tiled = false;
        match action {
            // They go with the next build, so that a site whose layer is renamed is never without it.
            Action::RemoveLayer { .. } if self.waiting.iter().any(Action::is_build) => return Ok(true),
            Action::RemoveLayer { layer } => {
                let mut options = BuildOptions::default();
                (options.change.remove_layer, options.change.keep_old) =
                    (vec![layer.clone()], self.config.options.change.keep_old);
                self.outcome
                    .notes
                    .extend(building::build(Vec::new(), &self.config.output, &options, self.progress)?.notes);
            }
            Action::Build { layer, reason, .. } => self.build(layer, reason == NEW_CRS)?,
            Action::Update { layer, .. } => match self.update(layer) {
                Err(error)
                    if error.is::<Refused>()
                        && matches!(ErrorKind::of(&error), ErrorKind::Usage | ErrorKind::Other) =>
                {
                    self.refused
                        .insert(layer.clone(), format!("it cannot take the change: {}", error.root_cause()));
                    return Ok(false);
                }
                outcome => outcome.map_err(|error| self.goal.layer(layer).config.keys.blame(error))?,
            },
            Action::Derive { layer, step } => {
                let goal = self.goal.layer(layer);
                let (step, recipe) =
                    goal.steps.iter().find(|it| it.0.name == *step).context("an unplanned step")?;
                let notes = step.run(&self.config.output, recipe, &goal.config.options, self.progress)?.notes;
                self.outcome.notes.extend(notes.iter().map(|note| format!("layer {layer:?}: {note}")));
                self.record
                    .layers
                    .entry(layer.clone())
                    .or_default()
                    .steps
                    .insert(step.name.into(), recipe.clone());
            }
            Action::Page => {
                self.page().map_err(|error| self.config.keys.blame(error))?;
                is_tiled = true;
            }
        }
        self.keep_record(is_tiled).map(|()| true)
    }

    fn keep_record(&mut self, is_tiled: bool) -> Result<()> {
        let site = &*self.site.insert(Site::in_store(self.store.clone())?);
        let (manifest, record) = (site.manifest(), &mut self.record);
        record.layers.retain(|name, record| {
            let layer = manifest.layers.iter().find(|layer| layer.name == *name);
            layer.map(|layer| record.state = layer_state(manifest, layer)).is_some()
        });
        let has_page = !self.waiting.iter().any(|action| matches!(action, Action::Page));
        record.page =
            has_page.then(|| PageRecord { state: page_state(site), recipe: self.goal.page.clone() });
        if is_tiled {
            record.orthophoto = self.goal.orthophoto.as_ref().and_then(|it| tiles_state(site, it));
        }
        record.write(&*self.store)
    }

    fn build(&mut self, name: &str, has_new_crs: bool) -> Result<()> {
        let (goal, wanted) = (self.goal.layer(name), self.config.layer_names());
        let mut options = goal.config.options.clone();
        let stays =
            |layer: &str| layer == name || wanted.contains(&layer) && !(has_new_crs && name == wanted[0]);
        let present = self.site.iter().flat_map(|site| &site.manifest().layers);
        options.change.remove_layer =
            present.map(|layer| layer.name.clone()).filter(|it| !stays(it)).collect();
        let mut record = LayerRecord { recipe: goal.recipe.clone(), ..LayerRecord::default() };
        let (inputs, tiles) = (goal.tiles.found.clone(), Vec::from_iter(&goal.tiles.all));
        let report =
            self.add(inputs, &tiles, &options, &mut record).map_err(|error| goal.config.keys.blame(error))?;
        self.conclude(name, record, report);
        Ok(())
    }

    fn update(&mut self, name: &str) -> Result<()> {
        let (goal, old) = (self.goal.layer(name), &self.record.layers[name]);
        let Changes { staying, gone, new } = old.changes(&goal.tiles.all);
        let site = self.site.as_ref().context("there is no site to update")?;
        let layer = site.manifest().layers.iter().find(|it| it.name == name).context("its layer is gone")?;
        let ids = BTreeSet::from_iter(gone.iter().flat_map(|tile| &tile.sources));

        let mut options = goal.config.options.clone();
        (options.change.append, options.change.is_exact) = (true, true);
        let sources = site.sources(layer)?;
        options.change.remove =
            sources.iter().filter(|it| ids.contains(&it.id)).map(|it| numbered(it).into()).collect();
        let reading = &mut options.reading;
        reading.source_crs =
            reading.source_crs.take().or(goal.tiles.catalogued_crs.clone().filter(|_| !reading.ignore_crs));
        if new.is_empty() {
            (options.reading, options.exclusions) = Default::default();
        }
        let mut record = LayerRecord { tiles: staying, ..old.clone() };
        let report = match new.is_empty() && ids.is_empty() {
            true => building::Report::default(),
            false => {
                self.add(new.iter().map(|tile| tile.input.clone()).collect(), &new, &options, &mut record)?
            }
        };
        self.conclude(name, record, report);
        Ok(())
    }

    /// Builds the inputs, and notes in the record which sources came of which of their `tiles`.
    fn add(
        &self,
        inputs: Vec<Input>,
        tiles: &[&Tile],
        options: &BuildOptions,
        record: &mut LayerRecord,
    ) -> Result<building::Report> {
        let report = building::build(inputs, &self.config.output, options, self.progress)?;
        let mut sources = HashMap::<&str, Vec<u32>>::new();
        report.sources.iter().for_each(|(id, address)| sources.entry(address).or_default().push(*id));
        for Tile { input, digest } in tiles {
            let sources = sources.remove(&*input.address).unwrap_or_default();
            record.tiles.push(TileRecord { name: input.name.clone(), digest: digest.clone(), sources });
        }
        ensure!(sources.is_empty(), "a catalogue changed while it was built; run this again");
        record.has_copies |= report.has_copies;
        Ok(report)
    }

    fn conclude(&mut self, layer: &str, record: LayerRecord, report: building::Report) {
        self.record.layers.insert(layer.into(), record);
        self.outcome.skipped.extend(report.skipped);
        self.outcome.notes.extend(report.notes);
    }

    fn page(&mut self) -> Result<()> {
        let (update, options) = (Update::begin(self.store.clone())?, &self.config.options);
        let site = update.site().context("there is no site to present")?;
        let tiles = self.goal.orthophoto.as_ref().and_then(|it| tiles_state(site, it));
        let keeps_tiles = tiles.is_some() && tiles == self.record.orthophoto;
        let keep = if options.change.keep_old { Keep::All } else { Keep::Packs };
        let page = Statement { presentation: &options.presentation, layers: &self.config.layer_names() };
        let commit = || {
            page.commit(
                &update,
                site.manifest().clone(),
                keeps_tiles,
                (options.pack_size, keep),
                self.progress,
            )
        };
        self.outcome.notes.extend(options.resources.thread_pool_for(24 << 20)?.install(commit)?);
        Ok(())
    }
}

/// Whether an action is a removal that still waits for a build.
fn is_pending(action: &Action, site: &Site) -> bool {
    matches!(action, Action::RemoveLayer { layer } if site.manifest().layers.iter().any(|it| it.name == *layer))
}
