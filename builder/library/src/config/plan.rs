//! Compares a goal with the site and its record. It writes nothing.

use std::collections::{BTreeMap, BTreeSet};

use anyhow::Result;
use clod_core::derived;
use clod_core::format::Layer;
use serde::Serialize;

use super::goal::{Goal, LayerGoal};
use super::record::{Changes, Record, layer_state, page_state, tiles_state};
use crate::site::{Derivations, require_packs};
use crate::{Progress, Site, building};

pub const NEW_CRS: &str = "the site's CRS changes";

/// One change of a site.
#[derive(Clone, Serialize)]
#[serde(tag = "action", rename_all = "snake_case")]
pub enum Action {
    RemoveLayer {
        layer: String,
    },
    /// A layer from all its files.
    Build {
        layer: String,
        reason: String,
        files: usize,
    },
    /// Some files of a layer, by name.
    Update {
        layer: String,
        appended: Vec<String>,
        replaced: Vec<String>,
        withdrawn: Vec<String>,
    },
    Derive {
        layer: String,
        step: &'static str,
    },
    Page,
}

impl Action {
    /// The layer whose values it changes.
    fn layer(&self) -> Option<&str> {
        match self {
            Self::Build { layer, .. } | Self::Update { layer, .. } | Self::Derive { layer, .. } => {
                Some(layer)
            }
            Self::RemoveLayer { .. } | Self::Page => None,
        }
    }

    pub(super) fn is_build(&self) -> bool {
        matches!(self, Self::Build { .. })
    }
}

pub struct Planner<'a> {
    pub goal: &'a Goal<'a>,
    pub site: Option<&'a Site>,
    pub record: &'a Record,
    /// The layers that could not take an update, and why.
    pub refused: &'a BTreeMap<String, String>,
}

impl Planner<'_> {
    /// The actions in the order to take them in.
    pub fn plan(&self, progress: &Progress) -> Result<Vec<Action>> {
        let layers = &self.goal.layers;
        let mut points: Vec<_> = layers.iter().map(|layer| self.points(layer)).collect::<Result<_>>()?;
        if points[0].as_ref().is_some_and(Action::is_build) && self.changes_crs(progress)? {
            points = layers.iter().map(|layer| Some(build(layer, NEW_CRS))).collect();
        }
        let present = self.site.iter().flat_map(|site| &site.manifest().layers);
        let gone = present.filter(|old| layers.iter().all(|layer| layer.config.name != old.name));
        let mut actions = Vec::from_iter(gone.map(|old| Action::RemoveLayer { layer: old.name.clone() }));
        actions.extend(points.into_iter().flatten());
        self.add_steps(&mut actions);
        if self.needs_page(&actions) {
            actions.push(Action::Page);
        }
        Ok(actions)
    }

    fn present(&self, goal: &LayerGoal) -> Option<(&Site, &Layer)> {
        Some((self.site?, self.site?.manifest().layers.iter().find(|layer| layer.name == goal.config.name)?))
    }

    /// What gives a layer its points, unless it has them.
    fn points(&self, goal: &LayerGoal) -> Result<Option<Action>> {
        let anew = |reason: &str| Ok(Some(build(goal, reason)));
        let Some((site, layer)) = self.present(goal) else { return anew("it is new") };
        let Some(record) = self.record.layers.get(&layer.name) else {
            return anew("the site has no record of how it was built");
        };
        if record.state != layer_state(site.manifest(), layer) {
            return anew("it was changed by other means, or by a run that was cut short");
        } else if record.recipe != goal.recipe {
            return anew("its options have changed, or a file that they name");
        } else if let Some(cause) = self.refused.get(&layer.name) {
            return anew(cause);
        } else if !layer.skipped.is_empty() && !goal.config.options.skip_damaged {
            return anew("damaged inputs were left out of it");
        }
        if let Some(step) = goal.unwanted_steps(site.manifest(), layer).first() {
            return anew(&format!("only that takes back `derive {step}`"));
        }
        // A cache may have been restored in part.
        if site.packs_of(layer).and_then(|packs| require_packs(&**site.store(), packs)).is_err() {
            // A store that does not answer at all says nothing about its packs.
            site.store().list("packs")?;
            return anew("its packs are missing or damaged");
        }
        let Changes { staying, gone, new } = record.changes(&goal.tiles.all);
        if gone.is_empty() && new.is_empty() {
            return Ok(None);
        }
        let sources = site.sources(layer)?;
        let ids = BTreeSet::from_iter(staying.iter().flat_map(|tile| &tile.sources));
        let (kept, lost): (Vec<_>, Vec<_>) = sources.iter().partition(|source| ids.contains(&source.id));
        let columns = BTreeSet::from_iter(kept.iter().flat_map(|source| source.columns.iter().flatten()));
        if kept.iter().all(|source| source.points == 0) {
            return anew("none of its points stay");
        } else if lost
            .iter()
            .flat_map(|source| source.columns.iter().flatten())
            .any(|it| !columns.contains(it))
        {
            return anew("the only files with some column have changed or gone");
        } else if record.has_copies && !gone.is_empty() {
            return anew("a packed copy may take the place of a file");
        }
        let (mut appended, mut replaced) = (Vec::new(), Vec::new());
        let mut withdrawn = Vec::from_iter(gone.into_iter().map(|tile| tile.name));
        for name in new.iter().map(|tile| &tile.input.name) {
            match withdrawn.binary_search(name) {
                Ok(index) => replaced.push(withdrawn.remove(index)),
                Err(_) => appended.push(name.clone()),
            }
        }
        Ok(Some(Action::Update { layer: layer.name.clone(), appended, replaced, withdrawn }))
    }

    /// The first layer settles the CRS, and the others would hold it to theirs.
    fn changes_crs(&self, progress: &Progress) -> Result<bool> {
        let (first, others) = self.goal.layers.split_first().expect("a file has a layer");
        let Some((site, _)) = others.iter().find_map(|layer| self.present(layer)) else { return Ok(false) };
        let frame = building::frame_of(first.tiles.found.clone(), &first.config.options, progress);
        Ok(frame.map_err(|error| first.config.keys.blame(error))?.crs != site.manifest().crs)
    }

    fn add_steps(&self, actions: &mut Vec<Action>) {
        let derivations = self.site.map(|site| Derivations::of(site.manifest())).unwrap_or_default();
        for (name, _) in derived::STEPS {
            for goal in &self.goal.layers {
                let Some((step, recipe)) = goal.steps.iter().find(|(step, _)| step.name == name) else {
                    continue;
                };
                let layer = &goal.config.name;
                let is_read = |action: &&Action| !matches!(action, Action::Derive { step: "color", .. });
                let mut changed = actions.iter().filter(is_read).filter_map(Action::layer);
                let is_sound = |(site, layer): (&Site, _)| {
                    derivations.get(layer, name).is_some_and(|it| !it.is_stale(site.manifest()))
                };
                if changed.any(|it| it == layer || Some(it) == step.against())
                    || self.record.layers.get(layer).and_then(|it| it.steps.get(name)) != Some(recipe)
                    || !self.present(goal).is_some_and(is_sound)
                {
                    actions.push(Action::Derive { layer: layer.clone(), step: name });
                }
            }
        }
    }

    /// An update or a step renews the page by itself, but does not cut an orthophoto anew.
    fn needs_page(&self, actions: &[Action]) -> bool {
        let Some((site, page)) = self.site.zip(self.record.page.as_ref()) else { return true };
        let has_stale_tiles = |orthophoto: &String| {
            actions.iter().any(|action| matches!(action, Action::Update { .. }))
                || tiles_state(site, orthophoto).is_none_or(|state| Some(state) != self.record.orthophoto)
        };
        page.recipe != self.goal.page
            || actions.iter().any(Action::is_build)
            || self.goal.orthophoto.as_ref().is_some_and(has_stale_tiles)
            || page.state != page_state(site)
    }
}

fn build(goal: &LayerGoal, reason: &str) -> Action {
    Action::Build { layer: goal.config.name.clone(), reason: reason.into(), files: goal.tiles.all.len() }
}
