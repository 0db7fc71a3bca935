//! The publisher's logo.
//!
//! An SVG that is opened by its address is a document, and could run a script on the site's origin. So it is
//! published inside an SVG of our own, as an image. There a browser runs and loads nothing, whatever it holds.

use std::path::Path;

use anyhow::{Context, Result, bail, ensure};
use base64::prelude::{BASE64_STANDARD, Engine};
use indicatif::HumanBytes;
use quick_xml::Reader;
use quick_xml::events::{BytesStart, Event};

use super::picture::{self, Pictures};
use crate::error::unusable;
use crate::text;

pub const KEY: &str = "logo";
pub const STEM: &str = "page/logo";

const LARGEST_FILE: u64 = 4 << 20;
const LARGE_FILE: usize = 200 << 10;

const NAMESPACE: &str = "http://www.w3.org/2000/svg";
const SVG_HEIGHT: f64 = 128.0;

/// Adds a logo to the pictures, and returns its path in the site.
pub fn read(file: &Path, pictures: &mut Pictures, notes: &mut Vec<String>) -> Result<String> {
    let read = || {
        let bytes = picture::read(file, LARGEST_FILE)?;
        let text = text::decode(&bytes);
        match text.trim_start().starts_with('<') {
            true => anyhow::Ok(("svg", as_image(&bytes, aspect(&text)?).into_bytes())),
            false => Ok((picture::extension(&bytes)?, bytes)),
        }
    };
    let (extension, bytes) = read().map_err(|error| unusable(file.display(), error))?;
    if bytes.len() > LARGE_FILE {
        let size = HumanBytes(bytes.len() as u64);
        notes.push(format!("the logo takes {size} of every first visit; 128 pixels in height are enough"));
    }
    let path = picture::path_for(STEM, &bytes, extension);
    pictures.insert(path.clone(), bytes);
    Ok(path)
}

fn as_image(svg: &[u8], aspect: f64) -> String {
    let (width, data) = ((SVG_HEIGHT * aspect).ceil(), BASE64_STANDARD.encode(svg));
    let size = format!(r#"width="{width}" height="{SVG_HEIGHT}""#);
    let image = format!(r#"<image {size} href="data:image/svg+xml;base64,{data}"/>"#);
    format!(r#"<svg xmlns="{NAMESPACE}" {size} viewBox="0 0 {width} {SVG_HEIGHT}">{image}</svg>"#)
}

/// The width of a whole SVG over its height.
fn aspect(svg: &str) -> Result<f64> {
    let (mut reader, mut root, mut depth) = (Reader::from_str(svg), None, 0);
    loop {
        match reader.read_event().context("the SVG is cut short or damaged")? {
            Event::Start(element) => (root, depth) = (root.or(Some(element)), depth + 1),
            Event::Empty(element) => root = root.or(Some(element)),
            Event::End(_) => depth -= 1,
            Event::Eof => break,
            _ => {}
        }
    }
    let Some(root) = root.filter(|root| root.local_name().as_ref() == b"svg") else {
        bail!("it is no SVG, JPEG, PNG or WebP; save it as one of those")
    };
    ensure!(depth == 0, "the SVG is cut short or damaged");
    ensure!(svg.contains(NAMESPACE), "browsers do not show an SVG without xmlns=\"{NAMESPACE}\"");
    let aspect = size(&root).map(|[width, height]| width / height).filter(|it| it.is_finite() && *it > 0.0);
    aspect.context("the SVG has no viewBox, and no width and height")
}

fn size(root: &BytesStart) -> Option<[f64; 2]> {
    let attribute = |name: &str| String::from_utf8(root.try_get_attribute(name).ok()??.value.into()).ok();
    let of_view_box = attribute("viewBox").and_then(|list| {
        let mut numbers = list.split([' ', ',', '\t', '\r', '\n']).filter_map(|it| it.parse().ok());
        Some([numbers.nth(2)?, numbers.next()?])
    });
    let length = |name| attribute(name)?.trim().trim_end_matches(char::is_alphabetic).parse().ok();
    of_view_box.or_else(|| Some([length("width")?, length("height")?]))
}
