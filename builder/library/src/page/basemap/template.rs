//! The address of a tile server, with placeholders for the tile.

use anyhow::{Context, Result, bail, ensure};

use crate::store;

const EXAMPLE: &str = "https://example.org/tiles/{z}/{x}/{y}.png";

/// The template, if the page can fill it in.
pub fn checked(template: &str) -> Result<&str> {
    ensure!(
        template.starts_with("https://") || template.starts_with("http://"),
        "--basemap must be a GeoTIFF, or start with https:// or http://, and {:?} does not",
        store::without_secrets(template)
    );
    ensure!(
        !store::has_password(template),
        "--basemap goes into the page for all to read, so it cannot hold a password"
    );
    let filled =
        ["{z}", "{x}", "{y}", "{-y}"].iter().fold(template.to_owned(), |url, it| url.replace(it, "0"));
    if let Some(start) = filled.find(['{', '}']) {
        // What follows a stray brace may be a key.
        match filled[start..].find('}').map_or("{", |end| &filled[start..=start + end]) {
            "{s}" => bail!(
                "--basemap cannot have {{s}}: write one of the server's subdomains instead, such as `a`"
            ),
            "{TileMatrix}" | "{TileRow}" | "{TileCol}" => {
                bail!(
                    "--basemap needs {{z}}, {{y}} and {{x}} in place of {{TileMatrix}}, {{TileRow}} and {{TileCol}}"
                )
            }
            other => {
                bail!("--basemap knows only {{z}}, {{x}}, {{y}} and {{-y}}: write a value instead of {other}")
            }
        }
    }
    let sent = template.split('#').next().unwrap_or_default();
    ensure!(
        sent.contains("{z}") && sent.contains("{x}") && (sent.contains("{y}") || sent.contains("{-y}")),
        "--basemap needs {{z}}, {{x}} and {{y}}, as in {EXAMPLE}; download a GeoTIFF to use it"
    );
    let path = sent.split('?').next().unwrap_or_default();
    ensure!(
        !path.ends_with(".pbf") && !path.ends_with(".mvt"),
        "--basemap needs images, and these are vector tiles"
    );
    store::check_web_url(&filled).context("--basemap")?;
    Ok(template)
}
