//! Options that would do nothing in the company that they are given in. To accept one would let the user believe
//! that it had worked.

use anyhow::{Result, ensure};
use clod_core::format::Layer;
use serde::Serialize;
use serde_json::json;

use super::BuildOptions;
use crate::Usage;

/// Refuses the options of a build that only withdraws, if they are about points that it would add.
pub fn refuse(options: &BuildOptions, has_inputs: bool) -> Result<()> {
    if has_inputs {
        return Ok(());
    }
    let mut flags = [flags_given(&options.reading), flags_given(&options.exclusions)].concat();
    if options.change.remove.is_empty() {
        flags.extend(options.sampling.map(|_| "--sampling".into()));
        flags.extend(options.pack_size.map(|_| "--pack-size".into()));
    }
    ensure!(
        flags.is_empty(),
        Usage(format!(
            "without inputs, {} would do nothing: the site's points stay as they are",
            flags.join(" and ")
        ))
    );
    Ok(())
}

/// Notes on options that do less than they may seem to. `base` is the layer whose points stay.
pub fn notes(options: &BuildOptions, has_inputs: bool, base: Option<&Layer>) -> Vec<String> {
    let mut notes = Vec::new();
    if options.change.layer.is_some() && !has_inputs && options.change.remove.is_empty() {
        notes.push("--layer does nothing here, since no points are added or withdrawn".into());
    }
    let columns = base.iter().flat_map(|layer| &layer.columns).map(|column| &*column.name);
    let staying = columns.filter(|name| options.exclusions.drops(name)).collect::<Vec<_>>().join(", ");
    if !staying.is_empty() {
        notes.push(format!(
            "--drop-columns applies to the new inputs only; other sources keep their {staying}"
        ));
    }
    if options.exclusions.drops("withheld") {
        notes.push("without their column, withheld points count as any other; --where 'withheld == 0' leaves them out".into());
    }
    notes
}

/// The flags that set some options apart from their defaults.
pub(crate) fn flags_given<T: Default + Serialize>(options: &T) -> Vec<String> {
    let (given, default) = (json!(options), json!(T::default()));
    let fields = given.as_object().into_iter().flatten().filter(|(name, value)| default[name] != **value);
    fields.map(|(name, _)| format!("--{}", name.replace("conditions", "where").replace('_', "-"))).collect()
}
