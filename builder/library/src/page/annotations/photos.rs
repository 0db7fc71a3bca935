//! The photos of annotations: from files and `data:` URLs to files of the site.

use std::collections::HashMap;
use std::path::Path;

use anyhow::{Context, Result, anyhow, bail, ensure};
use base64::prelude::{BASE64_STANDARD_NO_PAD, Engine};
use indicatif::HumanBytes;
use percent_encoding::percent_decode_str;
use serde_json::{Value, json};

use crate::Site;
use crate::page::picture::{self, Pictures};
use crate::shape::feature;

pub const STEM: &str = "page/photo";

/// That of the published file, to which its photos are relative.
const FOLDER: &str = "page/";

const LARGEST_PHOTO: u64 = 20 << 20;
const LARGE_PHOTO: usize = 2 << 20;

/// Every change of a site holds all of them in memory.
const MOST_BYTES: usize = 256 << 20;
const MOST_PHOTOS: usize = 2000;

/// The photos of one file.
pub struct Photos<'a> {
    folder: &'a Path,
    site: Option<&'a Site>,
    /// The published name of each file that has been read.
    known: HashMap<String, String>,
    pub pictures: Pictures,
    /// The size and the name of each that is slow to load.
    large: Vec<(usize, String)>,
}

impl<'a> Photos<'a> {
    /// For a file in `folder`, which is to be published in `site`.
    pub fn new(folder: &'a Path, site: Option<&'a Site>) -> Self {
        Self { folder, site, known: HashMap::new(), pictures: Pictures::new(), large: Vec::new() }
    }

    /// Takes in a text or a `{src, caption}`, and returns it as it is published.
    pub fn add(&mut self, photo: &Value) -> Result<Value> {
        let src = photo.as_str().or(photo["src"].as_str()).map(str::trim);
        let src = src.context("has a photo that is neither a path nor {\"src\": …}")?;
        let name = match self.known.get(src) {
            Some(name) => name.clone(),
            None => {
                let shown =
                    if src.starts_with("data:") { "in a data: URL".into() } else { format!("{src:.200}") };
                self.store(src, &shown)
                    .map_err(|error| anyhow!("cannot have the photo {shown}: {error:#}"))?
            }
        };
        let mut published = json!({ "src": name });
        feature::as_text(&photo["caption"]).into_iter().for_each(|text| published["caption"] = text.into());
        Ok(published)
    }

    fn store(&mut self, src: &str, shown: &str) -> Result<String> {
        self.check_total()?;
        let data = src.strip_prefix("data:");
        let bytes = data.map_or_else(|| self.read(src), decoded)?;
        let (size, path) = (bytes.len(), picture::path_for(STEM, &bytes, picture::extension(&bytes)?));
        let name = path[FOLDER.len()..].to_owned();
        if self.pictures.insert(path, bytes).is_none() && size > LARGE_PHOTO {
            self.large.push((size, shown.into()));
        }
        self.known.extend(data.is_none().then(|| (src.into(), name.clone())));
        Ok(name)
    }

    fn read(&self, src: &str) -> Result<Vec<u8>> {
        ensure!(!src.contains("://"), "a site loads nothing from other hosts; save it beside this file");
        // As it is, or as Windows or a web page writes it.
        let spellings =
            [src.into(), src.replace('\\', "/"), percent_decode_str(src).decode_utf8_lossy().into()];
        if let Some(path) = spellings.iter().map(|it| self.folder.join(it)).find(|path| path.exists()) {
            return picture::read(&path, LARGEST_PHOTO);
        }
        // A copy of the published file names photos that the site has.
        let path = format!("{FOLDER}{src}");
        let site = self.site.filter(|_| picture::is_path_of(STEM, &path));
        let published = site.map(|site| site.store().get(&path)).transpose()?.flatten();
        let missing = || format!("{} is missing", self.folder.join(src).display());
        published.filter(|bytes| picture::is_sound(&path, bytes)).with_context(missing)
    }

    pub fn check_total(&self) -> Result<()> {
        ensure!(self.pictures.len() <= MOST_PHOTOS, "it has more than the limit of {MOST_PHOTOS} photos");
        let size: usize = self.pictures.values().map(Vec::len).sum();
        ensure!(size <= MOST_BYTES, "its photos have more than the limit of {} MiB in all", MOST_BYTES >> 20);
        Ok(())
    }

    pub fn note(&self) -> Option<String> {
        let (size, name) = self.large.iter().max()?;
        let others = match self.large.len() - 1 {
            0 => String::new(),
            count => format!(", and {count} more have over {} MiB", LARGE_PHOTO >> 20),
        };
        Some(format!(
            "the photo {name} has {}{others}; visitors fetch a photo whole, and 1600 pixels in width are enough",
            HumanBytes(*size as u64)
        ))
    }
}

/// The bytes of a URL, from what follows its `data:`.
fn decoded(url: &str) -> Result<Vec<u8>> {
    let Some((_, data)) = url.split_once(";base64,") else { bail!("it is not in base64") };
    picture::check_size(data.len() as u64 / 4 * 3, LARGEST_PHOTO)?;
    let data = data.replace(|letter: char| letter == '=' || letter.is_ascii_whitespace(), "");
    BASE64_STANDARD_NO_PAD.decode(data).map_err(|_| anyhow!("it is cut short or damaged"))
}

/// The paths in the site of the photos of a published file, each once.
pub fn photos_named_in(document: &Value) -> Vec<String> {
    let photos =
        feature::all(document).iter().filter_map(|it| it["properties"]["photos"].as_array()).flatten();
    let paths = photos.filter_map(|photo| Some(format!("{FOLDER}{}", photo["src"].as_str()?)));
    let mut paths = Vec::from_iter(paths.filter(|path| picture::is_path_of(STEM, path)));
    paths.sort();
    paths.dedup();
    paths
}
