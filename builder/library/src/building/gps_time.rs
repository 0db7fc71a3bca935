//! Settles which kind of GPS time a layer has, and refuses inputs whose times cannot be compared.

use anyhow::{Result, bail, ensure};
use clod_core::format::Layer;

use super::BuildOptions;
use super::inputs::Opened;

/// Whether the layer will have standard time and not week time, unless that is unknown or mixed.
pub fn is_standard(opened: &[Opened], base: Option<&Layer>, options: &BuildOptions) -> Result<Option<bool>> {
    let first = |standard| {
        let is_it = |it: &&Opened| it.source.description().standard_time == Some(standard);
        opened.iter().filter(|it| it.source.parts() > 0).find(is_it).map(|it| &it.input)
    };
    let (input, kind) = match (first(false), first(true)) {
        (Some(_), Some(_)) if options.reading.mixed_gps_time => return Ok(None),
        (Some(week), Some(standard)) => bail!(
            "{week} has GPS week time but {standard} has standard GPS time, and the two cannot be compared; \
             --mixed-gps-time keeps both as they are"
        ),
        (Some(week), None) => (week, false),
        (None, Some(standard)) => (standard, true),
        (None, None) => return Ok(base.and_then(|layer| layer.standard_time)),
    };
    let Some(base) = base.filter(|layer| layer.column_index("gps_time").is_some()) else {
        return Ok(Some(kind));
    };
    ensure!(
        base.standard_time != Some(!kind) || options.reading.mixed_gps_time,
        "{} and the layer differ: one has GPS week time, the other standard time; --mixed-gps-time takes both",
        input.name
    );
    Ok(base.standard_time.filter(|&present| present == kind))
}
