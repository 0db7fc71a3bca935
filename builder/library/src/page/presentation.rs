//! The publisher's settings: as flags, and as the `presentation` of a manifest.

use std::path::PathBuf;
use std::str::FromStr;

use anyhow::{Context, Result, bail, ensure};
use clod_core::derived::{self, image_depth};
use clod_core::format::Manifest;
use clod_core::region::nearest_name;
use percent_encoding::percent_decode_str;
use serde::{Deserialize, Serialize};
use serde_json::{Map, Value, json};

use super::basemap::{self, Orthophoto};
use super::{Settings, geojson};
use crate::{Usage, store};

/// The ways of colouring that are not the name of a stored column.
const COLORINGS: [&str; 12] = [
    "auto",
    "rgb",
    "original_rgb",
    "basemap",
    "height",
    "classification",
    "returns",
    "layer",
    "clod",
    "x",
    "y",
    "z",
];

/// Changes to how the page presents a site. What is not given stays as it was.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
#[cfg_attr(feature = "cli", derive(clap::Args))]
#[cfg_attr(feature = "cli", command(next_help_heading = "Presentation"))]
#[serde(default)]
#[non_exhaustive]
pub struct Presentation {
    /// The page's title
    #[cfg_attr(feature = "cli", arg(long, value_name = "TEXT"))]
    pub title: Option<String>,
    /// The credit for the data, shown in a corner and on saved pictures
    #[cfg_attr(feature = "cli", arg(long, value_name = "TEXT"))]
    pub attribution: Option<String>,
    /// Where the site will be on the web; link previews need it to find the poster
    #[cfg_attr(feature = "cli", arg(long, value_name = "URL"))]
    pub public_url: Option<String>,
    /// The first view: x,y,z,x,y,z of the camera and its target, or a link copied from the viewer, whose
    /// style is taken too
    #[cfg_attr(feature = "cli", arg(long, value_name = "VIEW", allow_hyphen_values = true))]
    pub start_view: Option<String>,
    /// What to colour by at first: auto, rgb, original_rgb, basemap, height (elevation), classification, returns,
    /// layer, clod or any column, such as height_above_ground or difference
    #[cfg_attr(feature = "cli", arg(long, value_name = "NAME"))]
    pub color: Option<String>,
    /// A name for a class, such as 26=Quay; may be repeated
    #[cfg_attr(feature = "cli", arg(long, value_name = "N=TEXT"))]
    pub class_name: Vec<String>,
    /// A colour for a class, such as 6=#d95f43; may be repeated
    #[cfg_attr(feature = "cli", arg(long, value_name = "N=#RRGGBB"))]
    pub class_color: Vec<String>,
    /// The classes that start hidden, or `none` [default: 7,18]
    #[cfg_attr(feature = "cli", arg(long, value_name = "N,…"))]
    pub hide_classes: Option<String>,
    /// GeoJSON with named features or DXF with texts, to label and to search
    #[cfg_attr(feature = "cli", arg(long, value_name = "FILE"))]
    pub places: Option<PathBuf>,
    /// GeoJSON or DXF to draw over the cloud; may be repeated, and replaces the earlier overlays
    #[cfg_attr(feature = "cli", arg(long, value_name = "FILE"))]
    pub overlay: Vec<PathBuf>,
    /// A map under the points: an orthophoto as GeoTIFF, or a tile server's address with {z}, {x} and {y}
    #[cfg_attr(feature = "cli", arg(long, value_name = "URL|FILE"))]
    pub basemap: Option<String>,
    /// The credit for the base map
    #[cfg_attr(feature = "cli", arg(long, value_name = "TEXT"))]
    pub basemap_attribution: Option<String>,
    /// The finest zoom that the tile server has
    #[cfg_attr(feature = "cli", arg(long, value_name = "N"))]
    pub basemap_max_zoom: Option<u8>,
    /// A Nominatim-style search address, which is sent what visitors search for [default: none]
    #[cfg_attr(feature = "cli", arg(long, value_name = "URL"))]
    pub geocoder: Option<String>,
    /// Settings to take back, before the other flags apply
    #[cfg_attr(feature = "cli", arg(long, value_name = "SETTING,…", value_delimiter = ','))]
    pub unset: Vec<Setting>,
}

/// A part of a presentation that can be taken back.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[cfg_attr(feature = "cli", derive(clap::ValueEnum))]
#[serde(rename_all = "kebab-case")]
#[non_exhaustive]
#[expect(missing_docs, reason = "each is named after its flag, and comments would lengthen --help")]
pub enum Setting {
    Title,
    Attribution,
    PublicUrl,
    StartView,
    Style,
    ClassName,
    Places,
    Overlay,
    Geocoder,
    Basemap,
}

impl Setting {
    fn key(self) -> &'static str {
        match self {
            Self::Title => "title",
            Self::Attribution => "attribution",
            Self::PublicUrl => "url",
            Self::StartView => "camera",
            Self::Style => "appearance",
            Self::ClassName => "classNames",
            Self::Places => "places",
            Self::Overlay => "overlays",
            Self::Geocoder => "geocoder",
            Self::Basemap => basemap::KEY,
        }
    }
}

impl Presentation {
    /// Sets what was given, and leaves the rest as it was. Returns notes for the user.
    pub(crate) fn apply(&self, settings: &mut Settings) -> Result<Vec<String>> {
        for setting in &self.unset {
            settings.remove(setting.key());
        }
        self.apply_values(settings).map_err(|invalid| Usage(format!("{invalid:#}")))?;
        let mut notes = Vec::new();
        if let Some(path) = &self.places {
            settings.insert(Setting::Places.key().into(), geojson::read_places(path, &mut notes)?);
        }
        if !self.overlay.is_empty() {
            let overlay = |path: &PathBuf| {
                let name = path.file_stem().unwrap_or_default().to_string_lossy();
                Ok(json!({ "name": name, "path": geojson::read(path, &mut notes)? }))
            };
            let overlays = self.overlay.iter().map(overlay).collect::<Result<_>>()?;
            settings.insert(Setting::Overlay.key().into(), Value::Array(overlays));
        }
        Ok(notes)
    }

    /// The file that `--basemap` names, if it names one.
    pub(crate) fn orthophoto(&self) -> Result<Option<Orthophoto>> {
        self.basemap.as_deref().filter(|value| basemap::is_file(value)).map(Orthophoto::open).transpose()
    }

    fn apply_values(&self, settings: &mut Settings) -> Result<()> {
        let (value, attribution) = (self.basemap.as_deref(), self.basemap_attribution.as_deref());
        basemap::apply(settings, value, attribution, self.basemap_max_zoom)?;
        for (flag, url) in [("--public-url", &self.public_url), ("--geocoder", &self.geocoder)] {
            let Some(url) = url.as_ref().filter(|url| !url.is_empty()) else { continue };
            let is_web = url.starts_with("https://") || url.starts_with("http://");
            ensure!(
                is_web,
                "{flag} must start with https:// or http://, and {:?} does not",
                store::without_secrets(url)
            );
            store::check_web_url(url).context(flag)?;
            ensure!(
                !store::has_password(url),
                "{flag} goes into the page for all to read, so it cannot hold a password"
            );
        }
        ensure!(
            !self.public_url.as_deref().is_some_and(store::has_secrets),
            "--public-url goes into the page for all to read, so give it without its query"
        );
        for (setting, text) in [
            (Setting::Title, &self.title),
            (Setting::Attribution, &self.attribution),
            (Setting::PublicUrl, &self.public_url),
            (Setting::Geocoder, &self.geocoder),
        ] {
            match text.as_deref().map(str::trim) {
                Some("") => settings.remove(setting.key()),
                Some(text) => settings.insert(setting.key().into(), text.into()),
                None => None,
            };
        }
        if let Some(view) = &self.start_view {
            let StartView { numbers, heading, style } = view.parse().context("--start-view")?;
            let mut camera = json!({ "position": numbers[..3], "target": numbers[3..] });
            heading.into_iter().for_each(|degrees| camera["heading"] = degrees.into());
            settings.insert(Setting::StartView.key().into(), camera);
            style.into_iter().for_each(|(name, value)| _ = appearance(settings).insert(name, value));
        }
        if let Some(color) = &self.color {
            appearance(settings).retain(|name, _| name != "colorMap" && name != "colorRange");
            appearance(settings).insert("color".into(), color.as_str().into());
        }
        self.apply_classes(settings)
    }

    fn apply_classes(&self, settings: &mut Settings) -> Result<()> {
        for pair in &self.class_name {
            let (class, name) = class_and_value(pair).context("--class-name")?;
            object(settings, Setting::ClassName.key()).insert(class.to_string(), name.into());
        }
        for pair in &self.class_color {
            let (class, color) = class_and_value(pair).context("--class-color")?;
            let digits = color.strip_prefix('#').unwrap_or(color);
            let is_color = digits.len() == 6 && digits.bytes().all(|digit| digit.is_ascii_hexdigit());
            ensure!(is_color, "--class-color: {color:?} is not a colour such as #d95f43");
            object(appearance(settings), "classColors")
                .insert(class.to_string(), format!("#{digits}").into());
        }
        if let Some(list) = &self.hide_classes {
            let classes = list.split(',').filter(|_| !["none", ""].contains(&list.trim()));
            let classes: Vec<u8> =
                classes.map(class_number).collect::<Result<_>>().context("--hide-classes")?;
            appearance(settings).insert("hiddenClasses".into(), classes.into());
        }
        Ok(())
    }
}

fn appearance(settings: &mut Settings) -> &mut Settings {
    object(settings, Setting::Style.key())
}

/// The object under a key, which is made if there is none.
fn object<'a>(settings: &'a mut Settings, key: &str) -> &'a mut Settings {
    let value = settings.entry(key).or_insert(Value::Null);
    if !value.is_object() {
        *value = Map::new().into();
    }
    value.as_object_mut().expect("it was just made one")
}

fn class_number(text: &str) -> Result<u8> {
    text.trim().parse().ok().with_context(|| format!("{text:?} is not a class from 0 to 255"))
}

fn class_and_value(pair: &str) -> Result<(u8, &str)> {
    match pair.split_once('=') {
        Some((class, value)) if !value.trim().is_empty() => Ok((class_number(class)?, value.trim())),
        _ => bail!("{pair:?} is not a class, `=` and a value"),
    }
}

/// Six numbers, or the link that `www/controls/link.js` writes.
struct StartView {
    numbers: [f64; 6],
    heading: Option<f64>,
    style: Settings,
}

impl FromStr for StartView {
    type Err = anyhow::Error;

    fn from_str(text: &str) -> Result<Self> {
        let fragment = text.split_once('#').map_or("", |(_, fragment)| fragment);
        let part = |name: &str| {
            let value = fragment.split('&').find_map(|part| part.strip_prefix(name)?.strip_prefix('='));
            value.map(|value| percent_decode_str(value).decode_utf8_lossy())
        };
        let list = part("view").unwrap_or(text.into());
        let number = |text: &str| text.trim().parse().ok().filter(|number: &f64| number.is_finite());
        let numbers = list.split(',').map(number).collect::<Option<Vec<_>>>();
        let numbers: [f64; 6] = numbers
            .and_then(|numbers| numbers.try_into().ok())
            .with_context(|| format!("{text:?} is neither x,y,z,x,y,z nor a link with #view="))?;
        ensure!(numbers[..3] != numbers[3..], "the camera and its target are both at {:?}", &numbers[..3]);
        let style = part("style").map(|style| serde_json::from_str(&style)).transpose();
        Ok(Self {
            numbers,
            heading: part("heading").and_then(|text| number(&text)),
            style: style.context("the link's style is cut off or damaged")?.unwrap_or_default(),
        })
    }
}

/// Settings that will have no effect on this site. They are no errors: by the time that they show, a long
/// build has done its work, and `clod configure` mends them in a moment.
pub(super) fn notes_on_unused(manifest: &Manifest, is_on_earth: bool) -> Vec<String> {
    let settings = &manifest.presentation;
    let mut notes = Vec::new();
    let columns = manifest.layers.iter().flat_map(|layer| &layer.columns).map(|column| column.name.as_str());
    let known: Vec<&str> = COLORINGS.into_iter().chain(columns).collect();
    let color = settings.get(Setting::Style.key()).and_then(|style| style["color"].as_str());
    if let Some(color) = color.filter(|color| !known.contains(color)) {
        let guess = nearest_name(color, &known).map(|name| format!("; did you mean `{name}`?"));
        notes.push(format!("the site has no column `{color}` to colour by{}", guess.unwrap_or_default()));
    }
    let has_colour = manifest.layers.iter().any(|layer| layer.statistics.has_colour);
    if color == Some("rgb") && !has_colour && manifest.layers.iter().all(|layer| image_depth(layer).is_none())
    {
        notes.push("the site has no colours for `rgb` to show".into());
    }
    if color == Some("original_rgb") && !has_colour {
        notes.push("the site's sources have no colours for `original_rgb` to show".into());
    }
    if color == Some("basemap") && !settings.contains_key(Setting::Basemap.key()) {
        notes.push("the site has no base map to colour by; give it one with --basemap".into());
    }
    let style = |name| settings.get(Setting::Style.key()).is_some_and(|style| style.get(name).is_some());
    let has_classes =
        known[COLORINGS.len()..].iter().any(|name| ["classification", derived::CLASS].contains(name));
    if !has_classes
        && (settings.contains_key(Setting::ClassName.key()) || style("classColors") || style("hiddenClasses"))
    {
        notes.push("the settings for classes do nothing, because the site has no classification".into());
    }
    let target =
        settings.get(Setting::StartView.key()).map(|camera| <[f64; 3]>::deserialize(&camera["target"]));
    if let Some(Ok(target)) = target {
        let bounds = manifest.bounds();
        let (centre, reach) = (bounds.centre(), 2.0 * bounds.size().into_iter().fold(0.0, f64::max));
        if (0..2).any(|axis| (target[axis] - centre[axis]).abs() > reach) {
            notes.push(format!("the start view looks at {target:?}, far from the points around {centre:.1?}; `--unset start-view` takes it back"));
        }
    }
    if settings.contains_key(Setting::Geocoder.key()) && !is_on_earth {
        notes.push(
            "the geocoder is not used, because the site has no known CRS; build it with --source-crs".into(),
        );
    }
    notes
}
