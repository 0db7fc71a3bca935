//! Puts a site's title, icon, poster, link preview and opening range into `www/index.html`.

use clod_core::format::{Manifest, PackRange};
use indicatif::HumanCount;

use super::{POSTER_PATH, poster};

const TITLE: &str = "<title>Point cloud</title>";
const ICON: &str = r#"<link rel="icon" href=""#;
/// The colour of clod's own icon, within its URL.
const ICON_COLOUR: &str = "%2340a8c4";
const ALT: &str = r#"alt="A point cloud""#;

pub fn page(template: &str, manifest: &Manifest) -> String {
    let text = |key: &str| manifest.presentation.get(key)?.as_str().map(escape);
    let title = text("title");
    let alt = title.as_ref().map_or("A point cloud".into(), |title| format!("A point cloud: {title}"));
    let title = title.unwrap_or("Point cloud".into());
    let summary = format!(
        "{} points in 3D. {}",
        HumanCount(manifest.points()),
        text("attribution").unwrap_or_default()
    );
    let summary = summary.trim_end();
    // The Open Graph protocol wants an absolute address, though some readers take a relative one.
    let folder =
        text("url").map(|url| format!("{}/", url.trim_end_matches("index.html").trim_end_matches('/')));

    let mut head = vec![
        format!("<title>{title}</title>"),
        format!(r#"<meta name="description" content="{summary}">"#),
        r#"<meta name="twitter:card" content="summary_large_image">"#.into(),
    ];
    let preview = [
        ("type", "website".into()),
        ("title", title),
        ("description", summary.into()),
        ("image", format!("{}{POSTER_PATH}", folder.as_deref().unwrap_or_default())),
        ("image:width", poster::WIDTH.to_string()),
        ("image:height", poster::HEIGHT.to_string()),
    ];
    let preview = preview.into_iter().chain(folder.map(|folder| ("url", folder)));
    head.extend(preview.map(|(name, content)| format!(r#"<meta property="og:{name}" content="{content}">"#)));
    head.extend(text("accent").map(|colour| format!(r#"<meta name="theme-color" content="{colour}">"#)));
    // `www/element/openings.js` asks for it together with the manifest. Of several layers, some may be hidden.
    if let [layer] = &manifest.layers[..] {
        let PackRange { pack, start, end } = layer.opening;
        head.push(format!(r#"<meta name="clod-opening" content="{pack} {start} {end}">"#));
    }

    // Escaped text cannot hold either marker, so the order does not matter.
    with_icon(template, text("logo"), text("accent")).replacen(TITLE, &head.join("\n    "), 1).replacen(
        ALT,
        &format!(r#"alt="{alt}" poster="{POSTER_PATH}""#),
        1,
    )
}

/// The logo becomes the icon. Without one, clod's icon takes the accent.
fn with_icon(template: &str, logo: Option<String>, accent: Option<String>) -> String {
    let own = template.split_once(ICON).and_then(|(_, rest)| Some(rest.split_once('"')?.0));
    match (own.zip(logo), accent) {
        (Some((own, logo)), _) => template.replacen(own, &logo, 1),
        (None, Some(accent)) => template.replacen(ICON_COLOUR, &accent.replace('#', "%23"), 1),
        (None, None) => template.into(),
    }
}

/// Makes text safe between tags and in a quoted attribute.
fn escape(text: &str) -> String {
    text.replace('&', "&amp;").replace('<', "&lt;").replace('>', "&gt;").replace('"', "&quot;")
}
