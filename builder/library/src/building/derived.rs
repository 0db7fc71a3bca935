//! What a build does to the derived columns of a site.

use clod_core::derived::columns;
use clod_core::format::Manifest;
use clod_core::space::Rect;

use super::Session;
use super::inventory::Inventory;
use crate::site::{Derivations, notes_on_stale};

/// Marks them as stale where points have come or gone, and forgets those of a layer that was built anew.
/// Returns notes for the user.
pub fn update(
    session: &Session,
    inventory: Option<&Inventory>,
    manifest: &mut Manifest,
) -> anyhow::Result<Vec<String>> {
    let (job, mut notes) = (session.job, Vec::new());
    let mut derivations = job.before.as_ref().map(Derivations::of).unwrap_or_default();
    let built = manifest.layers.iter().find(|layer| Some(&layer.name) == job.layer.as_ref());
    match (built.zip(inventory), job.base_layer()) {
        (Some((layer, inventory)), Some(base)) => {
            let gone = session.present_sources()?.into_iter().filter(|it| job.withdrawn.contains(&it.id));
            let added = inventory.tallies.iter().flatten().map(|tally| tally.bounds);
            let changed = added.chain(gone.map(|entry| entry.bounds)).filter(|bounds| !bounds.is_empty());
            derivations.points_changed(base, layer, &changed.map(Rect::from).collect::<Vec<_>>());
        }
        (Some((layer, _)), None) => {
            derivations.forget(layer);
            // A few edited records leave the table of sources as it was, so only the index tells of them.
            let mut before = job.before.iter().flat_map(|it| &it.layers).filter(|old| old.name == layer.name);
            if let Some(old) = before.find(|old| old.sources == layer.sources && old.index != layer.index) {
                derivations.points_changed(old, layer, &[layer.bounds.into()]);
            }
            notes.extend(job.before.as_ref().and_then(|before| note_on_lost(before, &layer.name)));
        }
        (None, _) => {}
    }
    derivations.store(manifest);
    Ok([notes, notes_on_stale(manifest)].concat())
}

fn note_on_lost(before: &Manifest, name: &str) -> Option<String> {
    let layer = before.layers.iter().find(|layer| layer.name == name)?;
    let names: Vec<&str> = columns(before, layer).map(|index| &*layer.columns[index].name).collect();
    (!names.is_empty())
        .then(|| format!("the layer was built anew, without {}; run `clod derive` again", names.join(", ")))
}
