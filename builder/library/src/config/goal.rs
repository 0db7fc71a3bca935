//! What a file asks for, with all that it names read and checked, as digests to compare with the record.

use anyhow::Result;
use clod_core::derived;
use clod_core::format::{self, Manifest};
use clod_core::lod::Sampling;
use serde_json::{Value, json};

use super::file::{Config, Layer};
use super::steps::Step;
use super::tiles::Tiles;
use crate::building::BuildOptions;
use crate::page::Statement;
use crate::site::digest;
use crate::source::{Contents, Input};
use crate::{Progress, Site};

pub struct Goal<'a> {
    pub layers: Vec<LayerGoal<'a>>,
    pub page: String,
    /// Of its content, and of the size of its files.
    pub orthophoto: Option<String>,
}

pub struct LayerGoal<'a> {
    pub config: &'a Layer,
    pub tiles: Tiles,
    /// Of the options that decide its points and packs.
    pub recipe: String,
    /// Each with its recipe.
    pub steps: Vec<(&'a Step, String)>,
}

impl<'a> Goal<'a> {
    pub fn new(
        config: &'a Config,
        site: Option<&Site>,
        contents: &Contents,
        progress: &Progress,
    ) -> Result<Self> {
        let (presentation, blame) = (&config.options.presentation, |error| config.keys.blame(error));
        let page = Statement { presentation, layers: &config.layer_names() }.digest(site).map_err(blame)?;
        let orthophoto = match presentation.orthophoto().map_err(blame)? {
            Some(image) => Some(digest(json!([
                contents.of_file(&Input::at(image.address())?)?,
                config.options.pack_size
            ]))),
            None => None,
        };
        let layers = config.layers.iter().map(|layer| LayerGoal::new(layer, contents, progress));
        Ok(Self { layers: layers.collect::<Result<_>>()?, page, orthophoto })
    }

    pub fn layer(&self, name: &str) -> &LayerGoal<'a> {
        self.layers.iter().find(|layer| layer.config.name == name).expect("a plan is made of its layers")
    }
}

impl<'a> LayerGoal<'a> {
    fn new(config: &'a Layer, contents: &Contents, progress: &Progress) -> Result<Self> {
        let blame = |error| config.keys.blame(error);
        let options = config.options.self_contained().map_err(blame)?;
        let pool = options.resources.thread_pool_for(8 << 20)?;
        let tiles =
            pool.install(|| Tiles::find(&config.inputs, &options, contents, progress)).map_err(blame)?;
        let recipe = digest(json!([recipe(options, contents).map_err(blame)?, tiles.catalogued_crs]));
        let (mut steps, mut classes) = (Vec::new(), String::new());
        for step in &config.steps {
            let recipe = digest(json!([step.recipe(contents)?, classes]));
            // Colours come first, and no other step reads them.
            if step.name != "color" {
                classes.clone_from(&recipe);
            }
            steps.push((step, recipe));
        }
        Ok(Self { config, tiles, recipe, steps })
    }

    /// The steps that a layer of a site has had, and that the file does not ask for.
    pub fn unwanted_steps(&self, manifest: &Manifest, layer: &format::Layer) -> Vec<String> {
        let present = derived::steps(manifest, layer).map(|(name, _)| name.to_string());
        present.filter(|name| self.steps.iter().all(|(step, _)| step.name != name)).collect()
    }
}

/// All options count but those that are known not to, so that a new one cannot be forgotten.
fn recipe(mut options: BuildOptions, contents: &Contents) -> Result<Value> {
    let grids = options.reading.grids.take().map(|folder| contents.of_path(&folder)).transpose()?;
    (options.resources, options.change, options.skip_damaged) = Default::default();
    options.sampling.take_if(|sampling| *sampling == Sampling::Even);
    Ok(json!([without_defaults(json!(options), &json!(BuildOptions::default())), grids]))
}

/// A release with one more option must not build every site anew.
fn without_defaults(value: Value, defaults: &Value) -> Value {
    let Value::Object(members) = value else { return value };
    let given = members.into_iter().filter(|(name, value)| defaults[name] != *value);
    Value::Object(
        given.map(|(name, value)| (name.clone(), without_defaults(value, &defaults[name]))).collect(),
    )
}
