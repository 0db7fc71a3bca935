//! The steps of `clod derive` that a file asks for.

use std::path::Path;

use anyhow::{Result, bail, ensure};
use clod_core::derived::STEPS;
use serde_json::json;

use super::keys::{Document, Entry, Key, Keys};
use crate::building::BuildOptions;
use crate::derive::{
    self, ColorOptions, DifferenceOptions, GroundOptions, HeightOptions, NoiseOptions, Report,
};
use crate::site::digest;
use crate::source::{Contents, find_images, sidecars_of};
use crate::{Progress, crs};

/// The keys that leave a step's values alone.
const WITHOUT_EFFECT: [&str; 5] = ["layer", "keep-old", "memory", "threads", "tmp"];

#[derive(Clone)]
pub struct Step {
    pub name: &'static str,
    pub keys: Keys,
    place: String,
}

/// Evaluates `$body` with the type of a step's options as `$Options`, and its function as `$run`.
macro_rules! with_step {
    ($name:expr, |$Options:ident, $run:pat_param| $body:expr) => {
        with_step!($name, $Options, $run, $body; color ColorOptions, noise NoiseOptions, ground GroundOptions,
            height HeightOptions, difference DifferenceOptions)
    };
    ($name:expr, $Options:ident, $run:pat, $body:expr; $($step:ident $Type:ty),+) => {
        match $name {
            $(stringify!($step) => {
                type $Options = $Type;
                let $run: fn(std::path::PathBuf, &$Type, &Progress) -> crate::Result<Report> = derive::$step;
                $body
            })+
            other => bail!("the step {other} cannot be run from a file"),
        }
    };
}

impl Step {
    /// Those under `derive` among some entries: a table for each, or a list of their names.
    pub fn all<'a>(document: Document<'a>, entries: &[Entry<'a>]) -> Result<Vec<Self>> {
        let Some(derive) = entries.iter().find(|entry| entry.name == "derive") else { return Ok(Vec::new()) };
        let step = |entry: &Entry, entries: &[Entry<'a>]| {
            let names = STEPS.map(|(name, _)| name);
            let name = *names
                .iter()
                .find(|name| **name == entry.name)
                .ok_or_else(|| entry.unknown("step", &names))?;
            let keys = with_step!(name, |Options, _| document.keys::<Options>(entries, &[])?);
            Ok(Self { name, keys, place: entry.place.clone() })
        };
        match derive.value.get_ref().as_array() {
            Some(names) => names
                .iter()
                .map(|value| {
                    let name = value.get_ref().as_str().ok_or_else(|| {
                        derive.error("`derive` lists names, or has tables such as [derive.ground]")
                    })?;
                    step(&Entry { name, value, place: document.place(&value.span()) }, &[])
                })
                .collect(),
            None => {
                let tables = document.table(derive, r#"[derive.ground], or a list such as ["ground"]"#)?;
                tables.iter().map(|entry| step(entry, &document.table(entry, "[derive.ground]")?)).collect()
            }
        }
    }

    /// Those that a layer gets, of its own and of the site's, in the order to run them in.
    pub fn of_layer(layer: &str, own: &[Self], shared: &[Self], layers: &[&str]) -> Result<Vec<Self>> {
        for step in own.iter().chain(shared) {
            if let Some((key, name)) =
                step.layers("layer").chain(step.layers("against")).find(|it| !layers.contains(&it.1))
            {
                bail!("{}: there is no layer {name:?}; the layers are {}", key.place, layers.join(", "));
            }
        }
        if let Some(step) = own.iter().find(|step| step.keys.has("layer")) {
            bail!("{}: a layer's own step takes no `layer`", step.place);
        }
        let is_for_it =
            |step: &&Self| !step.keys.has("layer") || step.layers("layer").any(|it| it.1 == layer);
        let mut steps = Vec::new();
        for (name, _) in STEPS {
            let Some(mut step) =
                own.iter().chain(shared).filter(is_for_it).find(|it| it.name == name).cloned()
            else {
                continue;
            };
            ensure!(
                step.against() != Some(layer),
                "{}: layer {layer:?} cannot be compared with itself; say with `layer` which gets the difference",
                step.place
            );
            step.keys.take("layer");
            step.keys.0.push(Key::new("layer", layer, &step.place));
            with_step!(name, |Options, _| drop(step.keys.parse::<Options>(&step.place)?));
            steps.push(step);
        }
        Ok(steps)
    }

    /// The layers that a key names.
    fn layers(&self, name: &'static str) -> impl Iterator<Item = (&Key, &str)> {
        let keys = self.keys.0.iter().filter(move |key| key.name == name);
        keys.flat_map(|key| {
            key.values().flat_map(|list| list.split(',')).map(move |layer| (key, layer.trim()))
        })
    }

    /// The other layer that it reads.
    pub fn against(&self) -> Option<&str> {
        self.layers("against").next().map(|(_, layer)| layer)
    }

    /// Stands for its keys, and for the content of the files that they name.
    pub fn recipe(&self, contents: &Contents) -> Result<String> {
        if self.name != "color" {
            let keys = self.keys.0.iter().filter(|key| !WITHOUT_EFFECT.contains(&&*key.name));
            return Ok(digest(json!(std::collections::BTreeSet::from_iter(keys.flat_map(|key| &key.flags)))));
        }
        let ColorOptions { images, image_crs, grids, .. } = self.keys.parse(&self.place)?;
        let read = || {
            let mut parts = Vec::new();
            for image in find_images(&images)? {
                let beside = sidecars_of(&image)?;
                parts.push(json!([contents.of_file(&image)?, beside.world, beside.prj, beside.auxiliary]));
            }
            let crs =
                image_crs.map(|it| if it == "site" { Ok(it) } else { crs::definition("--image-crs", &it) });
            Ok(digest(json!([parts, crs.transpose()?, grids.map(|it| contents.of_path(&it)).transpose()?])))
        };
        read().map_err(|error| self.keys.blame(error))
    }

    /// Its resources are those of its `layer`, unless it has its own.
    pub fn run(
        &self,
        site: &Path,
        recipe: &str,
        layer: &BuildOptions,
        progress: &Progress,
    ) -> Result<Report> {
        with_step!(self.name, |Options, run| {
            let mut options: Options = self.keys.parse(&self.place)?;
            let (common, shared) = (&mut options.common, &layer.resources);
            common.keep_old |= layer.change.keep_old;
            common.resources.memory = common.resources.memory.or(shared.memory);
            common.resources.threads = common.resources.threads.or(shared.threads);
            common.resources.tmp = common.resources.tmp.take().or(shared.tmp.clone());
            if let Some(color) = (&mut options as &mut dyn std::any::Any).downcast_mut::<ColorOptions>() {
                color.recipe = Some(recipe.into());
            }
            run(site.into(), &options, progress)
                .map_err(|error| self.keys.blame_or(error.into(), Some(&self.place)))
        })
    }
}
