//! A presentation that is stated whole, and not as changes: what it leaves out goes back to its default.

use anyhow::Result;
use clap::ValueEnum;
use clod_core::format::Manifest;
use clod_core::space::Units;
use serde_json::{Value, json};

use super::{
    CommitOptions, Presentation, Setting, Settings, Target, basemap, commit_as_it_is, viewer_of_a_site,
};
use crate::site::{Keep, Update, digest, name_of};
use crate::{Progress, Site};

/// All settings of a site.
pub(crate) struct Statement<'a> {
    pub presentation: &'a Presentation,
    /// The names of its layers, in their order.
    pub layers: &'a [&'a str],
}

impl Statement<'_> {
    /// Checks it. The digest covers this release's viewer, and the content of all its files but an orthophoto.
    pub fn digest(&self, site: Option<&Site>) -> Result<String> {
        let (mut settings, units) = (Settings::new(), site.map_or(Units::METRES, |it| it.manifest().units));
        let target = Target { site, units, layers: self.layers, built: None };
        self.presentation.apply(&mut settings, &target, &mut Vec::new())?;
        let viewer = Vec::from_iter(viewer_of_a_site().map(|(path, bytes)| (path, name_of(bytes))));
        Ok(digest(json!([settings, self.layers, viewer, env!("CARGO_PKG_VERSION")])))
    }

    /// The names of the settings that a site has, and would lose.
    pub fn drops(&self, site: &Site) -> Result<Vec<String>> {
        let Manifest { presentation: present, units, .. } = site.manifest();
        let target = Target { site: Some(site), units: *units, layers: self.layers, built: None };
        let mut settings = present.clone();
        self.whole().apply(&mut settings, &target, &mut Vec::new())?;
        Ok(present.keys().filter(|name| !settings.contains_key(*name)).cloned().collect())
    }

    fn whole(&self) -> Presentation {
        Presentation { unset: Setting::value_variants().into(), ..self.presentation.clone() }
    }

    /// Makes it that of the site which `update` changes, whose orthophoto's tiles stay if `keeps_tiles`. Returns notes.
    pub fn commit(
        &self,
        update: &Update,
        mut manifest: Manifest,
        keeps_tiles: bool,
        (pack_size, keep): (Option<u64>, Keep),
        progress: &Progress,
    ) -> Result<Vec<String>> {
        manifest.layers.sort_by_key(|layer| self.layers.iter().position(|name| *name == layer.name));
        let (settings, mut notes) = (&mut manifest.presentation, Vec::new());
        let tiles =
            settings.get(basemap::KEY).and_then(|map| map.get("path")).filter(|_| keeps_tiles).cloned();
        let whole = self.whole();
        let target = Target { site: update.site(), units: manifest.units, layers: self.layers, built: None };
        let pictures = whole.apply(settings, &target, &mut notes)?;
        let mut orthophoto = whole.orthophoto()?;
        if let Some(path) = tiles.filter(|_| orthophoto.is_some()) {
            settings.entry(basemap::KEY).or_insert(Value::Null)["path"] = path;
            orthophoto = None;
        }
        let options = CommitOptions { orthophoto, pictures, pack_size, keep };
        Ok([notes, commit_as_it_is(update, manifest, options, progress)?].concat())
    }
}
