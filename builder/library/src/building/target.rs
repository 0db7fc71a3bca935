//! Which layer a build writes, and which layers stay.

use anyhow::{Context, Result, bail};
use clod_core::format::{Layer, Manifest};

use super::Change;
use crate::Usage;
use crate::site::layers_in_words;

/// The name of a layer that was given none.
const DEFAULT_LAYER: &str = "main";

/// The layers that are neither replaced with the whole site nor withdrawn, and the name of the layer to
/// write, unless the build only withdraws some.
pub fn choose(
    site: Option<&Manifest>,
    change: &Change,
    has_inputs: bool,
) -> Result<(Vec<Layer>, Option<String>)> {
    let mut layers = site.filter(|_| change.edits_site()).map(|site| site.layers.clone()).unwrap_or_default();
    for name in &change.remove_layer {
        let index = layers.iter().position(|layer| layer.name == *name);
        layers.remove(index.with_context(|| format!("the site has no layer {name:?}{}", choices(&layers)))?);
    }
    let writes = has_inputs || !change.remove.is_empty();
    let needs_sources = change.replace && !change.append || !change.remove.is_empty();
    let name = match (&change.layer, &layers[..]) {
        _ if !writes && change.remove_layer.is_empty() => {
            bail!(Usage("name at least one input: a file, a folder or @list.txt".into()))
        }
        _ if !writes => None,
        (Some(name), _) if needs_sources && !layers.iter().any(|layer| layer.name == *name) => {
            bail!("the site has no layer {name:?}{}", choices(&layers))
        }
        (Some(name), _) => Some(name.clone()),
        (None, []) => Some(DEFAULT_LAYER.into()),
        (None, [only]) if change.edits_layer() => Some(only.name.clone()),
        (None, _) => bail!(Usage(format!("say which layer with --layer{}", choices(&layers)))),
    };
    Ok((layers, name))
}

/// In words, the layers that a build drops by replacing the whole site, if it has any but the one that is written.
pub fn dropped(site: &Manifest, change: &Change) -> Option<String> {
    let has_named = site.layers.iter().any(|layer| layer.name != DEFAULT_LAYER);
    (has_named && !change.edits_site()).then(|| layers_in_words(&site.layers))
}

/// The layer to write as it is now, if its points stay.
pub fn base<'a>(layers: &'a [Layer], name: Option<&str>, change: &Change) -> Option<&'a Layer> {
    layers.iter().find(|layer| Some(&*layer.name) == name).filter(|_| change.edits_layer())
}

fn choices(layers: &[Layer]) -> String {
    let names: Vec<_> = layers.iter().map(|layer| format!("{:?}", layer.name)).collect();
    if names.is_empty() { String::new() } else { format!("; it has {}", names.join(", ")) }
}
