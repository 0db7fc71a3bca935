//! Who may ask the server, and for what.
//!
//! Listening on loopback keeps out other machines, but not the pages in this machine's browser: one can point its
//! own name at 127.0.0.1 and then read the server as its own origin. Such a request has that name in `Host`.

use std::net::IpAddr;
use std::path::Path;

use hyper::http::request::Parts;
use hyper::http::uri::Authority;
use hyper::{Uri, Version};
use percent_encoding::percent_decode_str;

/// Whether a request is addressed to this machine, or to one of the `allowed` names. Tunnels change the port.
pub fn is_addressed_here(request: &Parts, allowed: &[String]) -> bool {
    let is_known = |authority: &Authority| {
        let host = authority.host();
        let has_only_a_port = authority
            .as_str()
            .strip_prefix(host)
            .is_some_and(|rest| rest.is_empty() || authority.port().is_some());
        has_only_a_port && (is_loopback(host) || allowed.iter().any(|name| name.eq_ignore_ascii_case(host)))
    };
    let is_header_known = match Vec::from_iter(request.headers.get_all("host"))[..] {
        [] => request.version == Version::HTTP_10,
        [host] => Authority::try_from(host.as_bytes()).is_ok_and(|authority| is_known(&authority)),
        _ => false,
    };
    is_header_known && request.uri.authority().is_none_or(is_known)
}

/// Pages anywhere may embed a site, but must not read whatever else its folder holds.
pub fn is_shared(url_path: &str, origin: &str) -> bool {
    let (folders, name) = url_path.rsplit_once('/').unwrap_or_default();
    ["", "index.html", "clod.json", "clod-viewer.js", "poster.jpg"].contains(&name)
        || folders.split('/').any(|folder| ["packs", "viewer", "page"].contains(&folder))
        || origin.parse::<Uri>().is_ok_and(|origin| origin.host().is_some_and(is_loopback))
}

/// RFC 6761 reserves `localhost` and all names below it.
fn is_loopback(host: &str) -> bool {
    let last_label = host.trim_end_matches('.').rsplit('.').next().unwrap_or_default();
    last_label.eq_ignore_ascii_case("localhost")
        || host.trim_matches(['[', ']']).parse::<IpAddr>().is_ok_and(|address| address.is_loopback())
}

/// The file that a URL's path names, unless it is hidden or could lie outside the site on any system.
pub fn file_path(url_path: &str) -> Option<String> {
    let mut path = percent_decode_str(url_path.strip_prefix('/')?).decode_utf8().ok()?.into_owned();
    if path.is_empty() || path.ends_with('/') {
        path += "index.html";
    }
    let is_plain = |name: &str| {
        (1..=255).contains(&name.len()) && !name.starts_with('.') && !name.contains(['\\', ':', '\0'])
    };
    path.split('/').all(is_plain).then_some(path)
}

/// Whether links lead from a path in `root` to a file that is outside it, or hidden.
pub fn leads_astray(root: &Path, path: &str) -> bool {
    let (Ok(root), Ok(real)) = (root.canonicalize(), root.join(path).canonicalize()) else { return false };
    let is_visible = |inside: &Path| inside.iter().all(|name| !name.as_encoded_bytes().starts_with(b"."));
    !real.strip_prefix(root).is_ok_and(is_visible)
}
