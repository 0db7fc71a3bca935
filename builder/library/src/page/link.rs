//! A link of the viewer, as `www/controls/link.js` writes it.

use std::str::FromStr;

use anyhow::{Context, Result, ensure};
use percent_encoding::percent_decode_str;
use serde_json::json;

use super::Settings;
use super::measurement::{self, Measurement};
use crate::shape::feature::Kind;

/// The parts without a value, with the member of `presentation.view` that each sets.
const SWITCHES: [(&str, &str, &str); 3] =
    [("top", "projection", "orthographic"), ("fly", "navigation", "fly"), ("walk", "navigation", "walk")];

#[derive(Default)]
pub struct Link {
    /// All after the `#`. What stands before it may be a path on the publisher's disk, or hold a password.
    pub fragment: String,
    pub position: [f64; 3],
    pub target: [f64; 3],
    pub heading: Option<f64>,
    /// The width of the window that it was framed in, over its height.
    pub aspect: Option<f64>,
    /// As `presentation.view`.
    pub view: Settings,
    pub style: Settings,
    /// That of the dated layers that it shows, whatever the style says of them.
    pub date: Option<String>,
    /// Each with its parts of the link, as they were written.
    pub measurements: Vec<(Measurement, String)>,
    /// Otherwise it shows them besides those that the site has published.
    pub has_all_measurements: bool,
    /// The names of the parts and the parameters that are none of the above, or make no sense.
    pub others: Vec<String>,
}

impl FromStr for Link {
    type Err = anyhow::Error;

    /// Takes a whole link, its fragment, or the six numbers alone.
    fn from_str(text: &str) -> Result<Self> {
        // In a bare fragment, a `#` is that of a colour.
        let halves = text.trim().split_once('#').filter(|_| !text.trim().starts_with("view="));
        let (address, fragment) = halves.unwrap_or(("", text.trim()));
        let fragment = if fragment.contains('=') { fragment.into() } else { format!("view={fragment}") };
        let list = parts(&fragment).find(|(name, ..)| name == "view").and_then(|(_, list, _)| numbers(&list));
        let Some(&[x, y, z, to_x, to_y, to_z]) = list.as_deref() else {
            let shown = text.rsplit('#').next().unwrap_or(text);
            anyhow::bail!("\"{shown:.100}\" is neither x,y,z,x,y,z nor a link with #view=");
        };
        let (position, target) = ([x, y, z], [to_x, to_y, to_z]);
        ensure!(position != target, "the camera and its target are both at {position:?}");

        let mut link = Self { position, target, ..Self::default() };
        let query = address.split_once('?').map_or("", |(_, query)| query);
        link.others.extend(parts(query).filter(|it| it.0 != "editable").map(|(name, ..)| format!("?{name}")));
        for (name, value, part) in parts(&fragment) {
            if !link.take(&name, &value)? {
                link.add_to_measurements(name, &value, part);
            }
        }
        Ok(Self { fragment, ..link })
    }
}

impl Link {
    /// The measurements in some parts of a link.
    pub fn measurements_in(text: &str) -> Vec<(Measurement, String)> {
        let mut link = Self::default();
        parts(text).for_each(|(name, value, part)| link.add_to_measurements(name, &value, part));
        link.measurements
    }

    /// Whether the part belongs to the view or its style.
    fn take(&mut self, name: &str, value: &str) -> Result<bool> {
        match (name, number(value)) {
            ("view", _) => {}
            ("heading", Some(degrees)) => self.heading = Some(degrees),
            ("fov", Some(degrees)) if (1.0..=160.0).contains(&degrees) => {
                self.view.insert(name.into(), json!(degrees));
            }
            ("aspect", Some(ratio)) if (0.1..=10.0).contains(&ratio) => self.aspect = Some(ratio),
            ("date", _) => self.date = Some(value.into()),
            ("only", _) => self.has_all_measurements = true,
            ("feet", _) => _ = self.view.insert(name.into(), true.into()),
            ("style", _) => {
                self.style = serde_json::from_str(value).context("the link's style is cut off or damaged")?;
            }
            _ => match SWITCHES.iter().find(|switch| switch.0 == name) {
                Some(&(_, member, value)) => _ = self.view.insert(member.into(), value.into()),
                None => return Ok(false),
            },
        }
        Ok(true)
    }

    /// A setting such as `volume.base` belongs to the measurement before it.
    fn add_to_measurements(&mut self, name: String, value: &str, part: &str) {
        let (kind, detail) = name.split_at(name.find([':', '.']).unwrap_or(name.len()));
        let follows_a_damaged_one = self.others.last().is_some_and(|last| last.starts_with(kind));
        match (Kind::named(kind), detail.strip_prefix('.'), self.measurements.last_mut()) {
            (Some(kind), Some(setting), Some((last, text)))
                if last.kind == kind && !follows_a_damaged_one =>
            {
                *text += &format!("&{part}");
                match setting {
                    "title" => last.title = Some(value.into()),
                    _ if measurement::LAYER_SETTINGS.contains(&setting) => last.layers.push(value.into()),
                    _ => {}
                }
            }
            (Some(kind), None, _) => {
                let width = detail.strip_prefix(':').and_then(number).filter(|width| *width > 0.0);
                let list = numbers(value).filter(|list| list.len() % 3 == 0).unwrap_or_default();
                let points: Vec<_> = list.chunks_exact(3).map(glam::DVec3::from_slice).collect();
                if kind.corners.contains(&points.len()) && (width.is_some() || kind.name != "profile") {
                    let measurement = Measurement { kind, points, title: None, layers: Vec::new() };
                    self.measurements.push((measurement, part.into()));
                } else {
                    self.others.push(name);
                }
            }
            _ => self.others.push(name),
        }
    }
}

/// The name and the value of each part, and the part as it was written.
fn parts(text: &str) -> impl Iterator<Item = (String, String, &str)> {
    let decoded = |text: &str| percent_decode_str(text).decode_utf8_lossy().into_owned();
    text.split('&').filter(|part| !part.is_empty()).map(move |part| {
        let (name, value) = part.split_once('=').unwrap_or((part, ""));
        (decoded(name), decoded(value), part)
    })
}

fn number(text: &str) -> Option<f64> {
    crate::flag_values::finite(text).ok()
}

fn numbers(list: &str) -> Option<Vec<f64>> {
    crate::flag_values::numbers(list).ok()
}
