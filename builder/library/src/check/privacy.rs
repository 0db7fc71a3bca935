//! Asks for a private site without its credentials, as a stranger would.

use std::io::Read;
use std::path::Path;

use anyhow::Result;
use clod_core::format::MANIFEST_PATH;

use super::Verdict::{Good, Warning};
use super::{FOR_EVER, Finding};
use crate::store::{Web, has_secrets, without_secrets};

/// Whether packs are as private as the manifest; `None` for a public site. The pack at `pack` begins with `start`,
/// and was sent with the `cache_rules`.
pub fn judge(address: &Path, pack: &str, start: &[u8], cache_rules: &[String]) -> Result<Option<Finding>> {
    let address = address.to_string_lossy();
    let stranger = Web::of_site(without_secrets(&address).as_ref())?.filter(|_| has_secrets(&address));
    let Some(stranger) = stranger else { return Ok(None) };
    // A refusal may be an error status, or a page to sign in on.
    let start_of = |path: &str| {
        let read = stranger.fetch(path, &[], |response| {
            let (is_granted, mut bytes) = (response.status().is_success(), Vec::new());
            response.into_body().take(start.len() as u64).read_to_end(&mut bytes)?;
            Ok(is_granted.then_some(bytes))
        });
        read.ok().flatten().unwrap_or_default()
    };
    if start_of(MANIFEST_PATH).trim_ascii_start().starts_with(b"{") {
        return Ok(None);
    }
    let mut faults = Vec::new();
    if start_of(pack) == start {
        faults.push(format!(
            "{MANIFEST_PATH} is private, but anyone who knows a pack's name can read its points. Protect packs/ too; \
             in nginx, a `location ~` for packs overrides the password of a folder"
        ));
    }
    if cache_rules.iter().any(|rule| rule == "public") {
        faults.push(format!(
            "packs are marked `public`, so a shared cache may hand them to anyone. Unless your CDN checks access \
             itself, send `Cache-Control: private, {FOR_EVER}` with packs/"
        ));
    }
    Ok(Some(if faults.is_empty() {
        Good.on("privacy", format!("{MANIFEST_PATH} and the packs need credentials"))
    } else {
        Warning.on("privacy", faults.join(". Also, "))
    }))
}
