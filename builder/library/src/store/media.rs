//! The headers that a site's files should be served with, by `clod serve` and by a bucket alike.

pub const PACK_CACHING: &str = "public, max-age=31536000, immutable";

/// Whether a file is a pack, of points or of tiles, whose name changes whenever its bytes do.
pub fn is_pack(path: &str) -> bool {
    let mut names = path.rsplit('/');
    let (name, folder) = (names.next().unwrap_or_default(), names.next());
    name.ends_with(".bin")
        && (folder == Some("packs") || folder == Some("page") && name.starts_with("tiles-"))
}

/// Packs are kept for ever. All else keeps its name from build to build, so caches must ask again.
pub fn cache_control(path: &str) -> &'static str {
    if is_pack(path) { PACK_CACHING } else { "no-cache" }
}

pub fn content_type(path: &str) -> &'static str {
    match path.rsplit_once('.').map_or("", |(_, extension)| extension).to_ascii_lowercase().as_str() {
        "html" => "text/html; charset=utf-8",
        "js" | "mjs" => "text/javascript; charset=utf-8",
        "css" => "text/css; charset=utf-8",
        "txt" | "md" | "ts" => "text/plain; charset=utf-8",
        "json" => "application/json",
        "geojson" => "application/geo+json",
        "wasm" => "application/wasm",
        "svg" => "image/svg+xml",
        "png" => "image/png",
        "jpg" | "jpeg" => "image/jpeg",
        "webp" => "image/webp",
        "glb" => "model/gltf-binary",
        _ => "application/octet-stream",
    }
}

/// Whether gzip pays. Packs are compressed already, and their ranges count the stored bytes.
pub fn is_compressible(path: &str) -> bool {
    let kind = content_type(path);
    kind.starts_with("text/") || ["json", "wasm", "xml"].iter().any(|ending| kind.ends_with(ending))
}
