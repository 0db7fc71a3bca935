//! Lists of point files: a STAC item collection, its pages and single items, and QGIS's VPC, which is one too.

use std::collections::{BTreeMap, HashMap, HashSet};

use anyhow::{Context, Result, bail, ensure};
use clod_core::crs::wkt::squeezed;
use clod_core::crs::{Crs, Declared, Stated};
use clod_core::fetch::http::without_query;
use clod_core::query::Host;
use clod_core::space::Bounds;
use foldhash::fast::FixedState;
use serde::Deserialize;
use serde_json::value::RawValue;

use super::fetch::read;
use super::json::json;
use super::packing::bounds_of;
use crate::ensure_intact;

pub const MAX_MEMBERS: usize = 200_000;
const MAX_PAGES: usize = 2_000;

/// A page of items, a collection that links to such a page, or one item.
#[derive(Deserialize)]
pub struct Page<'a> {
    #[serde(borrow)]
    features: Option<Vec<Feature<'a>>>,
    #[serde(default)]
    links: Vec<Link>,
}

#[derive(Deserialize)]
struct Link {
    rel: String,
    href: String,
    method: Option<String>,
}

#[derive(Deserialize)]
struct Feature<'a> {
    id: Option<&'a RawValue>,
    #[serde(default)]
    bbox: Vec<f64>,
    #[serde(borrow)]
    properties: Option<Properties<'a>>,
    #[serde(default, borrow)]
    assets: BTreeMap<String, Asset<'a>>,
}

/// Long values are left as text. They are the same for thousands of items.
#[derive(Default, Deserialize)]
struct Properties<'a> {
    #[serde(rename = "pc:count")]
    count: Option<u64>,
    #[serde(rename = "pc:schemas", borrow)]
    schemas: Option<&'a RawValue>,
    #[serde(rename = "proj:bbox")]
    bbox: Option<Vec<f64>>,
    #[serde(rename = "proj:wkt2", borrow)]
    wkt: Option<&'a RawValue>,
    #[serde(rename = "proj:code", borrow)]
    code: Option<&'a RawValue>,
    #[serde(rename = "proj:epsg", borrow)]
    epsg: Option<&'a RawValue>,
}

#[derive(Deserialize)]
struct Asset<'a> {
    href: String,
    #[serde(rename = "type", borrow)]
    media_type: Option<&'a RawValue>,
    #[serde(borrow)]
    roles: Option<&'a RawValue>,
}

/// A file of a catalogue.
#[derive(Clone, Debug)]
pub struct Item {
    /// Its address, from the catalogue's.
    pub href: String,
    pub(super) bounds: Option<Bounds>,
    pub(super) points: Option<u64>,
    /// The same number for the items that are said to have the same fields.
    pub(super) schema: usize,
}

impl Item {
    /// A box that holds its points, in the catalogue's CRS, if the catalogue gives one.
    pub fn reach(&self) -> Option<Bounds> {
        self.bounds.map(with_slack)
    }
}

/// Catalogues round their boxes.
pub fn with_slack(bounds: Bounds) -> Bounds {
    let [x, y, z] = bounds.size();
    let slack = [x.max(y), x.max(y), x.max(y).max(z)].map(|side| 0.005 * side + 1e-6);
    bounds.grown(slack)
}

/// All that a catalogue lists.
#[derive(Debug, Default)]
pub struct Listing {
    /// Its files, each once.
    pub items: Vec<Item>,
    /// The CRS that it names for the first item with any.
    pub crs: Declared,
    /// If it names more than one: which, and for what.
    pub clash: Option<String>,
    hrefs: HashSet<String>,
    schemas: HashMap<String, usize, FixedState>,
    /// The words for a CRS that have been seen, and the first item with any.
    systems: HashSet<String, FixedState>,
    first_placed: String,
}

impl Listing {
    /// Reads a catalogue from its first page on.
    pub(super) async fn read(host: &impl Host, name: &str, mut bytes: Vec<u8>) -> Result<Self> {
        let (mut listing, mut address, mut visited) = (Self::default(), name.to_owned(), HashSet::new());
        while let Some(next) =
            listing.add_page(&address, &bytes).with_context(|| without_query(&address).to_owned())?
        {
            ensure_intact!(visited.insert(next.clone()), "{name}: its `next` links lead in a circle");
            ensure!(
                visited.len() < MAX_PAGES,
                "{name}: it has more than {MAX_PAGES} pages, which is the limit"
            );
            bytes = read(host, &next, None).await?;
            address = next;
        }
        ensure!(!listing.items.is_empty(), "{name}: it lists no files of points");
        Ok(listing)
    }

    /// Returns the address of the next page.
    fn add_page(&mut self, address: &str, bytes: &[u8]) -> Result<Option<String>> {
        let Page { features, links } = json(bytes)?;
        let link = |rel: &str| links.iter().find(|link| link.rel == rel);
        let (features, next) = match (features, link("items")) {
            (Some(features), _) => (features, link("next")),
            (None, Some(items)) => (Vec::new(), Some(items)),
            (None, None) if link("item").or(link("child")).is_some() => {
                bail!(
                    "it is a STAC catalogue of links; clod reads item collections, which hold the items themselves"
                )
            }
            (None, None) => (vec![json(bytes)?], None),
        };
        features.into_iter().try_for_each(|feature| self.add(address, feature))?;
        let Some(Link { href, method, .. }) = next else { return Ok(None) };
        let is_get = method.as_ref().is_none_or(|method| method.eq_ignore_ascii_case("GET"));
        ensure!(
            is_get,
            "its next page needs a POST request; save the search as one file, or give its GET address"
        );
        Ok(Some(resolved(address, href)))
    }

    fn add(&mut self, address: &str, Feature { id, bbox, properties, assets }: Feature) -> Result<()> {
        let fitness = |(key, asset): (&String, &Asset)| {
            let path = without_query(&asset.href).to_ascii_lowercase();
            let is_copc =
                path.ends_with(".copc.laz") || asset.media_type.is_some_and(|it| it.get().contains("copc"));
            let is_las = path.ends_with(".laz") || path.ends_with(".las");
            // The overviews of a VPC repeat the points of its tiles.
            let is_overview =
                key == "overview" || asset.roles.is_some_and(|it| it.get().contains("overview"));
            [is_copc, is_las, key == "data"].iter().position(|&is| is).map(|rank| (is_overview, rank))
        };
        let best = assets.iter().filter_map(fitness).min();
        ensure!(best.is_some(), "item {} has no LAS, LAZ or COPC file", id.map_or("", RawValue::get));
        let mut hrefs: Vec<&str> =
            assets.iter().filter(|&it| fitness(it) == best).map(|(_, it)| &*it.href).collect();
        // A mirror has the same file under the same name.
        let mut names = HashSet::new();
        hrefs.retain(|href| names.insert(file_name(href)));

        let properties = properties.unwrap_or_default();
        let bounds = match (properties.bbox.as_deref(), &bbox[..]) {
            (Some(&[x0, y0, z0, x1, y1, z1]), _) | (Some(&[x0, y0, x1, y1]), &[_, _, z0, _, _, z1]) => {
                Some(bounds_of([x0, y0, z0, x1, y1, z1])).filter(|bounds| !bounds.is_empty())
            }
            _ => None,
        };
        // Some writers put 0 for a count that they do not know.
        let points = properties.count.filter(|&count| count > 0 && hrefs.len() == 1);
        let schemas = properties.schemas.map_or("", RawValue::get);
        let (known, next) = (self.schemas.get(schemas).copied(), self.schemas.len());
        let schema = known.unwrap_or_else(|| *self.schemas.entry(schemas.into()).or_insert(next));
        for href in hrefs.into_iter().map(|href| resolved(address, href)) {
            ensure!(
                self.items.len() < MAX_MEMBERS,
                "it lists more than {MAX_MEMBERS} files, which is the limit"
            );
            if let Some(words) = properties.wkt.or(properties.code).or(properties.epsg).map(RawValue::get) {
                self.note_system(words, without_query(&href));
            }
            if self.hrefs.insert(without_dots(&href)) {
                self.items.push(Item { href, bounds, points, schema });
            }
        }
        Ok(())
    }

    fn note_system(&mut self, words: &str, href: &str) {
        if self.systems.contains(words) {
            return;
        }
        self.systems.insert(words.into());
        let declared = Declared::in_text(&json(words.as_bytes()).unwrap_or_else(|_| format!("EPSG:{words}")));
        if self.crs.text.is_none() {
            (self.crs, self.first_placed) = (declared, href.into());
        } else if let Some(clash) = clash(stated(&self.crs).as_ref(), stated(&declared).as_ref()) {
            self.clash.get_or_insert(format!("{href} {clash} of {}", self.first_placed));
        }
    }
}

/// The name and the code of a CRS.
pub fn stated(declared: &Declared) -> Option<Crs> {
    Stated::of(declared, [0.0; 3]).crs.map(|crs| Crs { wkt: None, ..crs })
}

/// The rest of a sentence on how a file's CRS differs from the first, if both have one and it does.
pub fn clash(first: Option<&Crs>, other: Option<&Crs>) -> Option<String> {
    let (first, other) = (first?, other?);
    let is_same = match (&first.code, &other.code) {
        (Some(one), Some(two)) => one.split('+').zip(two.split('+')).all(|(one, two)| one == two),
        _ => squeezed(&first.name) == squeezed(&other.name),
    };
    (!is_same).then(|| format!("is in {}, which is not the CRS ({})", other.name, first.name))
}

/// An address as it is from the catalogue's first page, if it is `href` from another page.
fn resolved(page: &str, href: &str) -> String {
    let (path, href) = (without_query(page), href.strip_prefix("./").unwrap_or(href));
    let has_scheme =
        href.split_once(':').is_some_and(|(scheme, _)| scheme.bytes().all(|it| it.is_ascii_alphanumeric()));
    let host_end =
        path.find("://").map_or(0, |at| path[at + 3..].find('/').map_or(path.len(), |end| at + 3 + end));
    let kept = match href.as_bytes() {
        _ if has_scheme => 0,
        [b'/', b'/', ..] => path.find("//").unwrap_or(0),
        [b'/', ..] => host_end,
        [b'?', ..] => path.len(),
        _ => path.rfind('/').map_or(0, |slash| slash + 1),
    };
    format!("{}{href}", &path[..kept])
}

/// The last part of an address.
pub fn file_name(href: &str) -> &str {
    without_query(href).rsplit(['/', '\\']).next().unwrap_or_default()
}

/// What two spellings of an address have in common.
fn without_dots(href: &str) -> String {
    let mut names = Vec::new();
    for name in href.split(['/', '\\']).filter(|name| *name != ".") {
        if name != ".." || names.pop_if(|last| *last != "..").is_none() {
            names.push(name);
        }
    }
    names.join("/")
}
