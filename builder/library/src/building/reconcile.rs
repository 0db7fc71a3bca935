//! Works out how a build's inputs relate to the sources that a layer already has.
//!
//! Among sources of one file name, the folders decide, then the content, then the place. Where none does, the build
//! is refused with a list: a guess would withdraw the wrong tile, or leave one in twice.

use std::collections::{BTreeSet, HashMap};
use std::path::Path;

use anyhow::{Result, bail, ensure};
use clod_core::format::SourceEntry;
use clod_core::space::Bounds;

use super::inputs::Opened;
use super::names::{self, FilePath, listing, numbered};
use super::options::Change;
use crate::site::file_name;
use crate::source::Input;
use crate::store;

/// The context of an error that an exact change met before it read a point. A whole build may still succeed.
#[derive(Debug, thiserror::Error)]
#[error("the layer cannot take the change")]
pub(crate) struct Refused;

/// The sources of a layer, and what becomes of them.
pub struct Sources<'a> {
    present: &'a [SourceEntry],
    by_file_name: HashMap<&'a str, Vec<&'a SourceEntry>>,
    change: &'a Change,
    /// The ids of those that go.
    pub withdrawn: BTreeSet<u32>,
    /// Those of them that `--remove` named by id. An input of the same name takes their place.
    chosen: BTreeSet<u32>,
}

impl<'a> Sources<'a> {
    /// Withdraws what `--remove` names.
    pub fn new(present: &'a [SourceEntry], change: &'a Change, notes: &mut Vec<String>) -> Result<Self> {
        let mut by_file_name = HashMap::<_, Vec<_>>::new();
        present.iter().for_each(|source| by_file_name.entry(file_name(source)).or_default().push(source));
        let mut sources = Self { present, by_file_name, change, withdrawn: [].into(), chosen: [].into() };
        for path in &change.remove {
            let id = sources.id_to_remove(path, notes)?;
            sources.withdrawn.insert(id);
        }
        Ok(sources)
    }

    fn named(&self, name: &str) -> &[&'a SourceEntry] {
        self.by_file_name.get(name).map_or(&[], Vec::as_slice)
    }

    fn staying(&self) -> impl Iterator<Item = &'a SourceEntry> {
        self.present.iter().filter(|source| !self.withdrawn.contains(&source.id))
    }

    fn id_to_remove(&mut self, path: &Path, notes: &mut Vec<String>) -> Result<u32> {
        let address = path.to_string_lossy();
        let (typed, shown) = (FilePath::new(&address), store::without_secrets(&address));
        let namesakes = self.named(typed.name());
        if namesakes.is_empty() {
            let others = self.named(typed.name().rsplit_once('#').map_or("", |(name, _)| name));
            let Some(id) = others.iter().find(|it| numbered(it) == typed.name()).map(|it| it.id) else {
                bail!("the layer has no source {shown}; `clod info --sources` lists them{}", listing(others));
            };
            self.chosen.insert(id);
            return Ok(id);
        }
        // The file may be gone, and need not be there.
        let file = Input::at(&address).ok();
        let fingerprint = file.as_ref().and_then(|file| file.fingerprint().ok());
        if let [only] = namesakes
            && (only.name == typed.name() || !typed.has_folders())
        {
            if fingerprint.is_some_and(|it| it != only.fingerprint) {
                notes.push(format!(
                    "the source that was withdrawn has the name of {shown}, but other content:{}",
                    listing(&[only])
                ));
            }
            return Ok(only.id);
        }
        if let [source] = file.as_ref().map_or(typed, FilePath::of).matches(namesakes)[..] {
            return Ok(source.id);
        }
        let twin = |it: &&&SourceEntry| {
            Some(&it.fingerprint) == fingerprint.as_ref() && !self.withdrawn.contains(&it.id)
        };
        match namesakes.iter().find(twin) {
            Some(source) => Ok(source.id),
            None => bail!(
                "cannot tell which source {shown} is; give --remove the first word of its line:{}",
                listing(namesakes)
            ),
        }
    }

    /// Takes the inputs that the layer has out of `opened`.
    pub fn skip_known(&self, opened: &mut Vec<Opened>, notes: &mut Vec<String>) {
        let known: HashMap<_, _> =
            self.staying().filter(|old| old.points > 0).map(|old| (&old.fingerprint, &old.name)).collect();
        opened.retain(|new| {
            let twin = known.get(&new.fingerprint);
            notes.extend(twin.map(|name| {
                format!(
                    "{}: skipped, since the site already has it as {name}; --replace reads it again",
                    new.input.name
                )
            }));
            twin.is_none()
        });
    }

    /// Whether a copy counts once or twice depends on which of the two is packed, and a site does not know that.
    pub fn refuse_copies(&self, opened: &[Opened]) -> Result<()> {
        for Opened { input, fingerprint, .. } in opened {
            let is_twin =
                |old: &&SourceEntry| old.fingerprint == *fingerprint && !self.withdrawn.contains(&old.id);
            ensure!(!self.named(&input.name).iter().any(is_twin), "it has a copy of {} already", input.name);
        }
        Ok(())
    }

    /// Withdraws what the inputs replace, and gives each the name of its source. They must be in the site's CRS.
    pub fn take_in(&mut self, opened: &mut Vec<Opened>, notes: &mut Vec<String>) -> Result<()> {
        let (mut replaced, mut inherited) = (HashMap::new(), HashMap::new());
        for new in opened.iter_mut().filter(|_| !self.change.is_exact) {
            let old = match self.change.replace {
                true => self.replaced_by(new, notes)?,
                false => {
                    self.named(&new.input.name).iter().copied().find(|old| self.chosen.contains(&old.id))
                }
            };
            let Some(old) = old else { continue };
            new.replaces = true;
            if let Some(other) =
                replaced.insert(old.id, new.input.to_string()).filter(|_| self.change.replace)
            {
                bail!("{other} and {} would both replace {}; give one at a time", new.input, numbered(old));
            }
            // A folder of corrections may hold another tile next time, so its name would mislead.
            inherited.insert((new.input.address.clone(), new.input.to_string()), &old.name);
        }
        self.withdrawn.extend(replaced.into_keys());
        if !self.change.is_exact {
            self.skip_known(opened, notes);
            opened.iter().filter(|new| !new.replaces).try_for_each(|new| self.check_addition(new, notes))?;
        }

        let paths: Vec<_> = opened.iter().map(|new| FilePath::of(&new.input)).collect();
        for (new, name) in opened.iter_mut().zip(names::distinct(&paths, self.staying())) {
            new.input.name = inherited
                .get(&(new.input.address.clone(), new.input.to_string()))
                .map_or(name, |&name| name.clone());
        }
        Ok(())
    }

    /// The source that an input replaces, or `None` if it is a new one.
    fn replaced_by(&self, new: &Opened, notes: &mut Vec<String>) -> Result<Option<&'a SourceEntry>> {
        let (input, may_be_new) = (&new.input, self.change.append);
        let namesakes = self.named(&input.name);
        if namesakes.is_empty() && !may_be_new {
            return self.under_another_name(new).map(Some);
        }
        let those = |test: &dyn Fn(&SourceEntry) -> bool| -> Vec<_> {
            namesakes.iter().copied().filter(|old| test(old)).collect()
        };
        let by_path = FilePath::of(input).matches(namesakes);
        let by_content = those(&|old| old.fingerprint == new.fingerprint);
        let by_place = those(&|old| lies_over(new, old));
        let found = match (&by_path[..], &by_content[..], &those(&|old| self.chosen.contains(&old.id))[..]) {
            ([old], ..) if lies_over(new, old) => return Ok(Some(old)),
            // With `--append`, it may be of next year's delivery, whose folders have the same names.
            ([old], ..) if !may_be_new => {
                notes.push(format!(
                    "{input} replaces the source with its folders, which lay elsewhere:{}",
                    listing(&[old])
                ));
                return Ok(Some(old));
            }
            (_, [old], _) | (_, _, [old]) => return Ok(Some(old)),
            ([], ..) if by_place.is_empty() && may_be_new => return Ok(None),
            // A filter may have left only a corner of the tile.
            ([], ..) if by_place.is_empty() => those(&|old| old.points > 0 && covers(new, old)),
            ([], ..) => by_place,
            _ => Vec::new(),
        };
        match (&found[..], namesakes) {
            ([old], [_]) => Ok(Some(old)),
            ([old], _) => {
                notes.push(format!(
                    "{input} replaces the source of that name that lay in its place:{}",
                    listing(&[old])
                ));
                Ok(Some(old))
            }
            (_, [only]) if only.name == input.name => {
                notes.push(format!(
                    "{input} replaces the source of that name, which lay elsewhere:{}",
                    listing(&[only])
                ));
                Ok(Some(only))
            }
            _ => bail!(
                "cannot tell which source {input} replaces; add --remove with the first word of its line:{}",
                listing(namesakes)
            ),
        }
    }

    /// The source that is a copy of an input. Without one, adding the input may be right, or may double a tile.
    fn under_another_name(&self, new: &Opened) -> Result<&'a SourceEntry> {
        if let Some(twin) = self.present.iter().find(|old| old.fingerprint == new.fingerprint) {
            return Ok(twin);
        }
        let (name, below) =
            (&new.input.name, Vec::from_iter(self.staying().filter(|old| lies_over(new, old))));
        ensure!(!below.is_empty(), "the layer has no source named {name} to replace; add --append to add it");
        bail!(
            "the layer has no source named {name} to replace; if it corrects one of these, which lie in its place, \
             change --replace to --remove with the first word of that line:{}",
            listing(&below)
        )
    }

    /// A file with the name and the place of a source is more likely its correction than another tile.
    fn check_addition(&self, new: &Opened, notes: &mut Vec<String>) -> Result<()> {
        let mut namesakes = self.named(&new.input.name).to_vec();
        namesakes.retain(|old| !self.withdrawn.contains(&old.id));
        ensure!(
            !namesakes.iter().any(|old| lies_over(new, old)),
            "the site has another {} in the same place; use --replace to correct it, or rename the file to add it too",
            new.input.name
        );
        if let [old] = FilePath::of(&new.input).matches(&namesakes)[..] {
            notes.push(format!(
                "{} is added, and {} stays too; `--remove '{}'` withdraws that",
                new.input,
                old.name,
                numbered(old)
            ));
        }
        Ok(())
    }
}

/// Neighbouring tiles touch, so this asks for more: the middle of the new one lies over the old one.
fn lies_over(new: &Opened, old: &SourceEntry) -> bool {
    new.source.description().bounds_hint.is_none_or(|new| holds_middle(&old.bounds, &new))
}

fn covers(new: &Opened, old: &SourceEntry) -> bool {
    new.source.description().bounds_hint.is_some_and(|new| holds_middle(&new, &old.bounds))
}

fn holds_middle(area: &Bounds, other: &Bounds) -> bool {
    (0..2).all(|axis| (area.min[axis]..=area.max[axis]).contains(&other.centre()[axis]))
}
