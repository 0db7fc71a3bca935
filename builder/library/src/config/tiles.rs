//! The files of a layer that come and go one by one. An archive is one of them, and a catalogue is its members.

use std::collections::{HashMap, HashSet};
use std::path::{PathBuf, absolute};

use anyhow::{Result, ensure};
use clod_core::parallel;
use clod_formats::read::extension;

use crate::Progress;
use crate::building::BuildOptions;
use crate::source::{self, Contents, Damaged, Input};

pub struct Tile {
    pub input: Input,
    /// Of its name and content.
    pub digest: String,
}

pub struct Tiles {
    /// What the inputs name, as a whole build takes it.
    pub found: Vec<Input>,
    pub all: Vec<Tile>,
    /// The one CRS that catalogues give their files.
    pub catalogued_crs: Option<String>,
}

impl Tiles {
    /// The options must be self-contained.
    pub fn find(
        inputs: &[PathBuf],
        options: &BuildOptions,
        contents: &Contents,
        progress: &Progress,
    ) -> Result<Self> {
        let found = source::find(inputs)?;
        let members = parallel::try_map(&found, |it| members(it, options, progress))?;
        // Where a disk is not mounted, a read-me may be all that is left.
        for folder in inputs.iter().filter(|path| path.is_dir()) {
            let start = absolute(folder)?;
            let mut inside = found
                .iter()
                .zip(&members)
                .filter(|(it, _)| PathBuf::from(&it.address).starts_with(&start))
                .peekable();
            ensure!(
                inside.peek().is_none() || inside.any(|(_, (files, _))| !files.is_empty()),
                "the folder {} holds no point files",
                folder.display()
            );
        }
        let (files, systems): (Vec<_>, Vec<_>) = members.into_iter().unzip();
        let (mut seen, systems) =
            (HashSet::new(), HashSet::<String>::from_iter(systems.into_iter().flatten()));
        let files = Vec::from_iter(
            files.into_iter().flatten().filter(|it| seen.insert(source::identity(it.address.as_ref()))),
        );

        progress.begin("Comparing", files.iter().map(|file| file.size).sum());
        let tile = |input: Input| {
            let digest = contents.of_input(&input)?;
            progress.advance(input.size);
            Ok(Tile { input, digest })
        };
        let all: Result<_> = parallel::try_map(files, tile);
        progress.end();
        Ok(Self {
            found,
            all: all?,
            catalogued_crs: systems.iter().next().filter(|_| systems.len() == 1).cloned(),
        })
    }

    /// A note for each file that seems to be another under a second name.
    pub fn copies(&self) -> Result<Vec<String>> {
        let mut files = Vec::from_iter(self.all.iter().map(|tile| &tile.input));
        files.sort_by_key(|file| file.size);
        let (mut first, mut notes) = (HashMap::new(), Vec::new());
        for file in files.chunk_by(|a, b| a.size == b.size).filter(|alike| alike.len() > 1).flatten() {
            if let Some(other) = first.insert(file.fingerprint()?, file) {
                notes.push(format!("{other} and {file} seem to be the same, so their points count twice"));
            }
        }
        Ok(notes)
    }
}

/// The tiles that a file stands for, which are none for a read-me, and the CRSs that it gives them.
fn members(
    file: &Input,
    options: &BuildOptions,
    progress: &Progress,
) -> Result<(Vec<Input>, HashSet<String>)> {
    // Looking into each of many remote tiles would take a request.
    if ["las", "laz"].contains(&&*extension(&file.name)) || source::is_archive(file) {
        return Ok((vec![file.clone()], HashSet::new()));
    }
    let expanded = source::expand(vec![file.clone()], &options.reading, progress);
    let is_damaged = !expanded.failures.is_empty() && expanded.inputs.is_empty();
    let mut failures = expanded.failures.into_iter().map(|(_, error)| error);
    if let Some(error) = failures.find(|error| !(options.skip_damaged && error.is::<Damaged>())) {
        return Err(error);
    }
    let packed = |it: Input| if it.inside.is_empty() { Ok(it) } else { Input::at(&it.address) };
    let files = expanded.inputs.into_iter().chain(is_damaged.then(|| file.clone())).map(packed);
    Ok((files.collect::<Result<_>>()?, expanded.catalogued_crs))
}
