//! Asks a web host what a browser on another origin would, and judges the answers.

use std::io::Read;
use std::path::Path;

use anyhow::Result;
use clod_core::format::{MANIFEST_PATH, PackRange};
use ureq::http::{HeaderMap, StatusCode};

use super::Verdict::{Fault, Good, Warning};
use super::{FOR_EVER, Finding, PAGE, SCRIPT, WASM, privacy};
use crate::site::Site;
use crate::store::Web;
use crate::store::http::header;

/// A reserved name, which is only ever sent as a header.
const ORIGIN: &str = "https://elsewhere.example";
/// Hosts leave shorter answers uncompressed whatever their settings.
const PROBE_BYTES: u64 = 4096;
const HOUR: u64 = 3600;

struct Answer {
    status: StatusCode,
    headers: HeaderMap,
    /// No more than its first bytes.
    body: Vec<u8>,
}

impl Answer {
    fn header(&self, name: &str) -> &str {
        header(&self.headers, name)
    }

    fn encoding(&self) -> Option<&str> {
        Some(self.header("content-encoding")).filter(|encoding| !matches!(*encoding, "" | "identity"))
    }

    /// The directives of `Cache-Control`, in lower case.
    fn rules(&self) -> Vec<String> {
        let lines = self.headers.get_all("cache-control").iter().filter_map(|value| value.to_str().ok());
        lines.flat_map(|line| line.split(',')).map(|rule| rule.trim().to_ascii_lowercase()).collect()
    }

    /// Seconds for which a browser may use its copy without asking; `None` where the host leaves it to guess.
    fn lifetime(&self) -> Option<u64> {
        let seconds = self.rules().into_iter().filter_map(|rule| match rule.as_str() {
            "no-cache" | "no-store" => Some(0),
            rule => rule.strip_prefix("max-age=")?.parse().ok(),
        });
        seconds.min()
    }
}

/// Checks how the host at `address` serves the site there. Finds nothing unless that is a web address.
pub fn host(address: &Path, site: &Site) -> Result<Vec<Finding>> {
    let (Some(web), Some(layer)) = (Web::of_site(address)?, site.manifest().layers.first()) else {
        return Ok(Vec::new());
    };
    let ask = |path: &str, range: Option<&str>| {
        // By the Fetch standard, a browser accepts no compression when it asks for a range.
        let codings = if range.is_some() { "identity" } else { "gzip, deflate, br" };
        let mut headers = vec![("origin", ORIGIN), ("accept-encoding", codings)];
        headers.extend(range.map(|range| ("range", range)));
        web.fetch(path, &headers, |response| {
            let (head, rest) = response.into_parts();
            let mut body = Vec::new();
            rest.take(PROBE_BYTES + 1).read_to_end(&mut body)?;
            Ok(Answer { status: head.status, headers: head.headers, body })
        })
    };
    // Starting at byte 1 tells a range from the start of the whole file.
    let PackRange { pack, end, .. } = layer.opening;
    let (path, last) = (pack.path(), end.saturating_sub(1).clamp(1, PROBE_BYTES));
    let part = ask(&path, Some(&format!("bytes=1-{last}")))?;
    let start = web.fetch(&path, &[], |response| {
        let mut start = Vec::new();
        response.into_body().take(last + 1).read_to_end(&mut start)?;
        Ok(start)
    })?;
    let (manifest, script, wasm) = (ask(MANIFEST_PATH, None)?, ask(SCRIPT, None)?, ask(WASM, None)?);

    let privacy = privacy::judge(address, &path, &start, &part.rules())?;
    let answers = [(MANIFEST_PATH, &manifest), ("packs", &part), (SCRIPT, &script), (WASM, &wasm)];

    Ok(vec![
        ranges(&part, start.get(1..).unwrap_or_default()),
        pack_compression(&part),
        // Which other origins may read a private site is its owner's choice.
        privacy.unwrap_or_else(|| cors(&answers)),
        pack_caching(&part),
        manifest_caching(&manifest),
        viewer(&ask(PAGE, None)?, &script, &wasm),
    ])
}

fn ranges(part: &Answer, expected: &[u8]) -> Finding {
    let (verdict, detail) = match part.status {
        StatusCode::PARTIAL_CONTENT if part.body == expected => (Good, "the host sends the bytes that are asked for".into()),
        StatusCode::PARTIAL_CONTENT => (
            Fault,
            "the host sends other bytes than are asked for. Let no proxy or filter change the files in packs/".into(),
        ),
        StatusCode::OK => (
            Warning,
            "the host ignores Range, so visitors download whole packs. Turn range requests on, or build with \
             a small --pack-size such as 2M"
                .into(),
        ),
        status => (Fault, format!("the host answers {status} to a range of a pack. Is the upload complete?")),
    };
    verdict.on("ranges", detail)
}

fn pack_compression(part: &Answer) -> Finding {
    let Some(encoding) = part.encoding() else { return Good.on("compression", "packs are sent as they are") };
    let verdict = if part.status == StatusCode::PARTIAL_CONTENT { Fault } else { Warning };
    let advice =
        "which gains nothing and breaks ranges. Turn compression off for packs/ (application/octet-stream)";
    verdict.on("compression", format!("the host compresses packs with {encoding}, {advice}"))
}

fn cors(answers: &[(&str, &Answer)]) -> Finding {
    let is_open = |answer: &Answer| {
        // Browsers refuse the header when it comes twice, as from a server and its proxy.
        let origins: Vec<_> = answer.headers.get_all("access-control-allow-origin").iter().collect();
        matches!(origins[..], [origin] if origin == "*" || origin == ORIGIN)
    };
    let closed = answers.iter().filter(|(_, answer)| answer.status.is_success() && !is_open(answer));
    match closed.map(|&(name, _)| name).collect::<Vec<_>>().join(", ").as_str() {
        "" => Good.on("CORS", "pages on other origins can embed the site"),
        names => Warning.on(
            "CORS",
            format!("pages on other origins cannot embed the site. Send `Access-Control-Allow-Origin: *`, once, with {names}"),
        ),
    }
}

fn pack_caching(part: &Answer) -> Finding {
    if part.lifetime().is_some_and(|seconds| seconds >= 24 * HOUR) {
        return Good.on("caching", "browsers keep packs");
    }
    Warning.on(
        "caching",
        format!(
            "packs never change, yet caches ask for them again. Send `Cache-Control: {FOR_EVER}` with packs/"
        ),
    )
}

fn manifest_caching(manifest: &Answer) -> Finding {
    let kept = match manifest.lifetime() {
        Some(..=HOUR) => return Good.on("caching", "visitors will see a rebuilt site"),
        Some(seconds) => format!("for {} hours", seconds.div_ceil(HOUR)),
        None => "for as long as they see fit".into(),
    };
    Warning.on(
        "caching",
        format!(
            "browsers keep {MANIFEST_PATH} {kept}, and miss a rebuild. Send `Cache-Control: no-cache` with it"
        ),
    )
}

fn viewer(page: &Answer, script: &Answer, wasm: &Answer) -> Finding {
    let kind = script.header("content-type");
    let (verdict, detail) = match [(PAGE, page), (SCRIPT, script), (WASM, wasm)]
        .iter()
        .find(|(_, it)| !it.status.is_success())
    {
        Some((path, answer)) => {
            (Fault, format!("the host answers {} for {path}. Upload the whole folder", answer.status))
        }
        None if !kind.contains("javascript") && !kind.contains("ecmascript") => (
            Fault,
            format!(
                "browsers will not run {SCRIPT} as {kind:?}. Send `Content-Type: text/javascript` with .js files"
            ),
        ),
        None if wasm.header("content-type").starts_with("text/html") => {
            (Fault, format!("the host sends a web page in the place of {WASM}. Upload the whole folder"))
        }
        None if wasm.encoding().is_none() => (
            Warning,
            "it is sent uncompressed, which slows a first visit. Turn gzip on for .js and .wasm files".into(),
        ),
        None => (Good, "it is sent with the right type, and compressed".into()),
    };
    verdict.on("viewer", detail)
}
