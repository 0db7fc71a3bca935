//! The publisher's settings: as flags, and as the `presentation` of a manifest.

mod classes;
mod start_view;
mod unused;

use std::path::PathBuf;

use anyhow::{Context, Result, anyhow, ensure};
use clod_core::space::Units;
use serde::{Deserialize, Serialize};
use serde_json::{Map, Value, json};

pub(super) use self::unused::notes_on_unused;
use super::basemap::{self, Orthophoto};
use super::picture::Pictures;
use super::{Settings, annotations, dates, geojson, logo};
use crate::{Site, Usage, store};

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
    /// style and measurements are taken too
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
    /// GeoJSON with annotations, measurements and a start view, as the viewer saves it under `clod view`
    #[cfg_attr(feature = "cli", arg(long, value_name = "FILE"))]
    pub annotations: Option<PathBuf>,
    /// The publisher's logo: SVG, PNG, JPEG or WebP
    #[cfg_attr(feature = "cli", arg(long, value_name = "FILE"))]
    pub logo: Option<PathBuf>,
    /// The colour of the page's highlights, such as #d95f43
    #[cfg_attr(feature = "cli", arg(long, value_name = "#RRGGBB"))]
    pub accent: Option<String>,
    /// When the layer that is built, or a named one, was surveyed: 2026-05-14, 2026-05 or 2026; may be repeated
    #[cfg_attr(feature = "cli", arg(long, value_name = "[LAYER=]DATE"))]
    pub date: Vec<String>,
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
    Annotations,
    Logo,
    Accent,
    Date,
}

impl Setting {
    fn key(self) -> &'static str {
        match self {
            Self::Title => "title",
            Self::Attribution => "attribution",
            Self::PublicUrl => "url",
            Self::StartView => start_view::CAMERA,
            Self::Style => "appearance",
            Self::ClassName => "classNames",
            Self::Places => "places",
            Self::Overlay => "overlays",
            Self::Geocoder => "geocoder",
            Self::Basemap => basemap::KEY,
            Self::Annotations => annotations::KEY,
            Self::Logo => logo::KEY,
            Self::Accent => "accent",
            Self::Date => dates::KEY,
        }
    }
}

/// The site that a presentation is for.
pub(crate) struct Target<'a> {
    /// As it is now, if there is one.
    pub site: Option<&'a Site>,
    pub units: Units,
    /// The layers that it will have.
    pub layers: &'a [&'a str],
    /// The one of them that a build writes.
    pub built: Option<&'a str>,
}

impl Presentation {
    /// Sets what was given, and leaves the rest as it was. Returns the pictures that the settings newly name.
    pub(crate) fn apply(
        &self,
        settings: &mut Settings,
        target: &Target,
        notes: &mut Vec<String>,
    ) -> Result<Pictures> {
        for setting in &self.unset {
            match setting {
                Setting::StartView => start_view::unset(settings),
                _ => _ = settings.remove(setting.key()),
            }
        }
        dates::apply(settings, &self.date, target.layers, target.built)
            .map_err(|invalid| Usage(format!("--date: {invalid:#}")))?;
        // Early, so that flags overrule the style of its start view.
        let mut pictures = self.apply_annotations(settings, target, notes)?;
        self.apply_values(settings, target, notes).map_err(|invalid| Usage(format!("{invalid:#}")))?;
        if let Some(path) = &self.logo {
            settings.insert(logo::KEY.into(), logo::read(path, &mut pictures, notes)?.into());
        }
        if let Some(path) = &self.places {
            settings.insert(Setting::Places.key().into(), geojson::read_places(path, notes)?);
        }
        if !self.overlay.is_empty() {
            let overlay = |path: &PathBuf| {
                let name = path.file_stem().unwrap_or_default().to_string_lossy();
                Ok(json!({ "name": name, "path": geojson::read(path, notes)? }))
            };
            let overlays = self.overlay.iter().map(overlay).collect::<Result<_>>()?;
            settings.insert(Setting::Overlay.key().into(), Value::Array(overlays));
        }
        Ok(pictures)
    }

    fn apply_annotations(
        &self,
        settings: &mut Settings,
        target: &Target,
        notes: &mut Vec<String>,
    ) -> Result<Pictures> {
        let Some(path) = &self.annotations else { return Ok(Pictures::new()) };
        let name = path.display().to_string();
        let annotations::File { document, start_view, photos } = annotations::read(path, target.site, notes)?;
        match (start_view, &self.start_view) {
            (Some(view), None) => {
                // The viewer saves them in the file, unless they were deleted.
                if !start_view::take_measurements(settings).is_empty() {
                    notes.push(format!(
                        "the measurements of the earlier start view give way to those in {name}"
                    ));
                }
                start_view::apply(settings, &view, target.units, notes)
                    .map_err(|error| anyhow!("cannot use {name}: in its start `view`, {error:#}"))?
            }
            (Some(_), Some(_)) => {
                notes.push(format!("--start-view takes the place of the start view in {name}"))
            }
            (None, _) => {}
        }
        annotations::set(settings, &name, document);
        Ok(photos)
    }

    /// The file that `--basemap` names, if it names one.
    pub(crate) fn orthophoto(&self) -> Result<Option<Orthophoto>> {
        self.basemap.as_deref().filter(|value| basemap::is_file(value)).map(Orthophoto::open).transpose()
    }

    fn apply_values(&self, settings: &mut Settings, target: &Target, notes: &mut Vec<String>) -> Result<()> {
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
            start_view::apply(settings, view, target.units, notes).context("--start-view")?;
        }
        if let Some(color) = &self.accent {
            let color = hex_color(color.trim()).context("--accent")?;
            settings.insert(Setting::Accent.key().into(), color.to_ascii_lowercase().into());
        }
        if let Some(color) = &self.color {
            appearance(settings).retain(|name, _| name != "colorMap" && name != "colorRange");
            appearance(settings).insert("color".into(), color.as_str().into());
        }
        classes::apply(self, settings)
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

/// A shell takes a `#` for the start of a comment, so it may be left out.
fn hex_color(color: &str) -> Result<String> {
    let digits = color.strip_prefix('#').unwrap_or(color);
    let is_color = digits.len() == 6 && digits.bytes().all(|digit| digit.is_ascii_hexdigit());
    ensure!(is_color, "{color:?} is not a colour such as #d95f43");
    Ok(format!("#{digits}"))
}
