//! All that is needed to read a dataset in place, as a manifest with one more member.

use anyhow::Result;
use clod_core::crs::Declared;
use clod_core::format::Manifest;
use serde::{Deserialize, Serialize};

use super::catalogue::file_name;
use super::json::json;
use super::key::{Key, Role};
use super::members::Members;
use super::stored::{Format, Stored};

/// The folder in which a relay offers the files of a dataset.
const RELAYED: &str = "data/";

#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Foreign {
    /// What comes before all paths.
    pub folder: String,
    /// The dataset itself or, of a catalogue, the member that was opened first.
    pub stored: Stored,
    pub members: Option<Members>,
}

/// A dataset of another format.
#[derive(Clone, Debug, Serialize)]
pub struct Description {
    /// It comes first, which is how the element tells the text from a site's.
    pub(super) foreign: Foreign,
    /// What it holds. Its statistics are those of a header, or of a sample.
    #[serde(flatten)]
    pub manifest: Manifest,
    /// The CRS as the files state it, for `clod-coordinates`. In the browser, the manifest's is only an outline.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub(super) declared: Option<Declared>,
    /// What the user should hear.
    #[serde(skip)]
    pub notes: Vec<String>,
}

/// A path that any server takes as it is, for the file with that index.
fn relayed_name(index: usize, href: &str) -> String {
    let name = file_name(href).replace(|it: char| !it.is_ascii_alphanumeric() && !"-_.".contains(it), "_");
    format!("{index}/{}.laz", name.trim_matches('.').trim_end_matches(".laz"))
}

impl Description {
    /// The description in the text of a manifest, unless that is a site's.
    pub(super) fn beside(manifest: &Manifest, text: &str) -> Result<Option<Self>> {
        #[derive(Deserialize)]
        struct Extended {
            foreign: Option<Foreign>,
        }
        let Extended { foreign } = json(text.as_bytes())?;
        Ok(foreign.map(|foreign| Self {
            foreign,
            manifest: manifest.clone(),
            declared: None,
            notes: Vec::new(),
        }))
    }

    /// The text that [`dataset_in`](super::dataset_in) takes.
    pub fn to_json(&self) -> String {
        serde_json::to_string(self).expect("maps with text or number keys always serialise")
    }

    /// The addresses of its first file, or of the members of a catalogue.
    pub fn first_files(&self) -> Vec<&str> {
        let Foreign { stored, members, .. } = &self.foreign;
        members.as_ref().map_or(vec![&stored.name], |it| it.list.iter().map(|member| &*member.href).collect())
    }

    /// Whether a path can be that of one of its pages or nodes.
    fn has_file(&self, path: &str) -> bool {
        let stem = file_name(path).split('.').next().unwrap_or_default();
        let (key, storage) = (Key::parse(stem).unwrap_or_default(), self.foreign.stored.storage());
        [Role::Page, Role::Points]
            .into_iter()
            .any(|role| storage.path(role, key).is_some_and(|own| own == path))
    }

    /// The same dataset as a relay offers it, without any of its own addresses.
    pub fn relayed(mut self) -> Self {
        let Foreign { folder, stored, members } = &mut self.foreign;
        (*folder, stored.name) = (RELAYED.into(), relayed_name(stored.number as usize, &stored.name));
        for (index, member) in members.iter_mut().flat_map(|it| &mut it.list).enumerate() {
            member.href = relayed_name(index, &member.href);
        }
        self
    }

    /// The address behind a path of the [relay](Self::relayed), if that is a file of the dataset.
    pub fn behind<'a>(&'a self, relayed: &'a str) -> Option<&'a str> {
        let (path, Foreign { stored, members, .. }) = (relayed.strip_prefix(RELAYED)?, &self.foreign);
        let Some(index) = path.split_once('/').and_then(|(index, _)| index.parse().ok()) else {
            return self.has_file(path).then_some(path);
        };
        let href = match members {
            Some(members) => &members.list.get::<usize>(index)?.href,
            None => Some(&stored.name).filter(|_| index == 0 && matches!(stored.format, Format::Copc(_)))?,
        };
        (relayed_name(index, href) == path).then_some(href)
    }
}
