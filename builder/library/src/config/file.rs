//! What `clod.toml` says.

use std::path::{Path, PathBuf};

use anyhow::{Context, Result, bail, ensure};

use super::keys::{Document, Entry, Key, Keys};
use super::steps::Step;
use crate::building::{BuildOptions, Change};
use crate::page::Presentation;
use crate::{flags, text};

/// The keys at the top of the file. A layer's table may overrule those that are not about the whole site.
#[derive(clap::Args)]
struct Flags {
    #[arg(long)]
    inputs: Vec<PathBuf>,
    #[arg(long)]
    output: Option<PathBuf>,
    #[command(flatten)]
    options: BuildOptions,
}

/// A site as it is to be.
pub struct Config {
    pub(super) output: PathBuf,
    pub options: BuildOptions,
    /// Those of the presentation.
    pub(super) keys: Keys,
    pub(super) layers: Vec<Layer>,
}

pub(super) struct Layer {
    pub name: String,
    pub inputs: Vec<PathBuf>,
    /// Without a presentation.
    pub options: BuildOptions,
    pub keys: Keys,
    /// In the order to run them in.
    pub steps: Vec<Step>,
}

impl Config {
    /// Of `given`, the resources and the switches that leave the result alone overrule the file's.
    pub fn read(path: &Path, given: &BuildOptions) -> Result<Self> {
        let name = &path.display().to_string();
        let text = text::read(path).with_context(|| format!("cannot read {name}"))?;
        let document = Document(name, &text);
        let root = document.parse()?;
        let entries = document.entries(&root);
        let mut top = document.keys::<Flags>(&entries, &["layers", "derive"])?;
        let Flags { output, options, .. } = top.parse(name)?;
        top.take("output");
        let (mut page, mut shared) = split(top);

        let mut tables = Vec::new();
        match (shared.take("inputs"), shared.take("layer")) {
            (Some(inputs), _) => {
                let layer = options.change.layer.as_deref().unwrap_or("main");
                tables.push((layer, inputs.place.clone(), Keys(vec![inputs]), Vec::new()));
            }
            (None, Some(layer)) => {
                bail!("{}: `layer` names the layer of `inputs`, and there are none", layer.place)
            }
            (None, None) => {}
        }
        let layers = entries.iter().find(|entry| entry.name == "layers");
        for layer in layers.map_or(Ok(Vec::new()), |it| document.table(it, "[layers.2026]"))? {
            let is_new = !layer.name.is_empty() && tables.iter().all(|table| table.0 != layer.name);
            ensure!(is_new, layer.error("each layer needs a name of its own"));
            let entries = document.table(&layer, "[layers.2026]")?;
            if let Some(rest) =
                entries.iter().find(|it| it.name.starts_with(|first: char| first.is_ascii_digit()))
            {
                bail!(rest.error(format_args!(
                    "a name with a dot needs quotes: [layers.\"{}.{}\"]",
                    layer.name, rest.name
                )));
            }
            let own = own_keys(document, layer.name, &entries, &mut page)?;
            tables.push((layer.name, layer.place, own, Step::all(document, &entries)?));
        }

        let steps = Step::all(document, &entries)?;
        let names = Vec::from_iter(tables.iter().map(|table| table.0));
        let mut layers = Vec::new();
        for (name, place, mut keys, own) in tables {
            keys.0.extend(Vec::from_iter(shared.0.iter().filter(|key| !keys.has(&key.name)).cloned()));
            let Flags { inputs, options, .. } = keys.parse(&place)?;
            let has_inputs = !inputs.is_empty() && inputs.iter().all(|input| !input.as_os_str().is_empty());
            ensure!(has_inputs, "{place}: layer {name:?} needs `inputs`, such as [\"tiles/\"]");
            let mut options = overruled(options, given);
            options.change =
                Change { layer: Some(name.into()), keep_old: options.change.keep_old, ..Change::default() };
            let steps = Step::of_layer(name, &own, &steps, &names)?;
            layers.push(Layer { name: name.into(), inputs, options, keys, steps });
        }
        ensure!(
            !layers.is_empty(),
            "{name} needs `inputs`, such as inputs = [\"tiles/\"], or [layers.NAME] tables"
        );
        let output =
            output.with_context(|| format!("{name} needs an `output`, such as output = \"site\""))?;
        let options = BuildOptions { presentation: page.parse(name)?, ..overruled(options, given) };
        Ok(Self { output, options, keys: page, layers })
    }

    pub(super) fn layer_names(&self) -> Vec<&str> {
        self.layers.iter().map(|layer| &*layer.name).collect()
    }
}

/// The keys of the presentation, and the others.
fn split(keys: Keys) -> (Keys, Keys) {
    let command = flags::command::<Presentation>();
    let is_page = |key: &Key| command.get_arguments().any(|flag| flag.get_long() == Some(&key.name));
    let (page, others) = keys.0.into_iter().partition(is_page);
    (Keys(page), Keys(others))
}

/// The keys of a layer's table. Its date joins those of the `page`.
fn own_keys<'a>(document: Document<'a>, layer: &str, entries: &[Entry<'a>], page: &mut Keys) -> Result<Keys> {
    let (mut misplaced, mut own) = split(document.keys::<Flags>(entries, &["derive"])?);
    if let Some(date) = misplaced.take("date") {
        page.0.extend(date.values().map(|value| Key::new("date", &format!("{layer}={value}"), &date.place)));
    }
    misplaced.0.extend(["output", "layer", "yes"].into_iter().filter_map(|name| own.take(name)));
    match misplaced.0.first() {
        Some(Key { name, place, .. }) => {
            bail!("{place}: `{name}` is no key of a layer; put it above the first table")
        }
        None => Ok(own),
    }
}

fn overruled(mut options: BuildOptions, given: &BuildOptions) -> BuildOptions {
    let resources = &mut options.resources;
    resources.memory = given.resources.memory.or(resources.memory);
    resources.threads = given.resources.threads.or(resources.threads);
    resources.tmp = given.resources.tmp.clone().or(resources.tmp.take());
    options.skip_damaged |= given.skip_damaged;
    options.change.keep_old |= given.change.keep_old;
    options.change.yes |= given.change.yes;
    options
}
