//! Keeps a command from writing over what it was made from.

use std::cell::OnceCell;
use std::collections::HashMap;
use std::path::{Path, PathBuf};

use anyhow::{Context, Result, bail, ensure};

use crate::Site;
use crate::site::{is_part_of_dataset, site_that_owns};
use crate::source::{Input, is_archive};

/// Knows the files that an output must not replace: a site's sources, any site's own files, and the command's inputs.
pub struct Guard<'a> {
    site: &'a Site,
    /// With links resolved.
    inputs: Vec<PathBuf>,
    /// The names of the site's sources, by fingerprint. They are read only if an output exists already.
    sources: OnceCell<HashMap<String, String>>,
}

impl<'a> Guard<'a> {
    /// `inputs` are arguments of the command. Those that name no file are ignored.
    pub fn new(site: &'a Site, inputs: impl IntoIterator<Item = impl AsRef<Path>>) -> Self {
        let inputs = inputs.into_iter().filter_map(|path| path.as_ref().canonicalize().ok()).collect();
        Self { site, inputs, sources: OnceCell::new() }
    }

    pub fn check_all(&self, outputs: impl IntoIterator<Item = impl AsRef<Path>>) -> Result<()> {
        outputs.into_iter().try_for_each(|output| self.check(output.as_ref()))
    }

    pub fn check(&self, output: &Path) -> Result<()> {
        if output == "-" || !output.is_file() {
            return Ok(());
        }
        let (shown, advice) = (output.display(), "and would be overwritten; choose another name or folder");
        let cannot = || format!("cannot tell whether {shown} may be overwritten");
        let real = output.canonicalize().with_context(cannot)?;
        ensure!(!self.inputs.contains(&real), "{shown} is an input of this command, {advice}");
        let is_read = self.site.foreign().is_some_and(|dataset| dataset.has_file(&real));
        ensure!(!is_read && !is_part_of_dataset(&real), "{shown} is part of a dataset, {advice}");
        if let Some(site) = site_that_owns(&real) {
            bail!("{shown} is part of the site in {}, {advice}", site.display());
        }
        let input = Input::local(output).with_context(cannot)?;
        // A site has no fingerprint of these two kinds of input.
        ensure!(!is_archive(&input), "{shown} is an archive, {advice}");
        let mut skipped = self.site.manifest().layers.iter().flat_map(|layer| &layer.skipped);
        ensure!(
            !skipped.any(|it| real.ends_with(&it.name)),
            "{shown} has the name of an input that the site left out as damaged, {advice}"
        );
        // A site does not know where its sources lay, and they may have moved. Their content tells.
        let fingerprint = input.fingerprint().with_context(cannot)?;
        match self.sources()?.get(&fingerprint) {
            Some(name) => bail!("{shown} is the file that the site was built from (as {name}), {advice}"),
            None => Ok(()),
        }
    }

    fn sources(&self) -> Result<&HashMap<String, String>> {
        if let Some(sources) = self.sources.get() {
            return Ok(sources);
        }
        let mut sources = HashMap::new();
        for layer in &self.site.manifest().layers {
            sources
                .extend(self.site.sources(layer)?.into_iter().map(|entry| (entry.fingerprint, entry.name)));
        }
        Ok(self.sources.get_or_init(|| sources))
    }
}
