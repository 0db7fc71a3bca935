//! Checks the files that show a site: the page, the viewer and the publisher's own files.

use super::Verdict::{Fault, Warning};
use super::{Finding, MOST_FAULTS_SHOWN, PAGE, SCRIPT, WASM};
use crate::Site;
use crate::page::lost_files;
use crate::site::{PageFile, is_broken};

const REMEDY: &str = "`clod configure` writes it again";

pub fn page(site: &Site) -> Vec<Finding> {
    let mut lost = lost_files(site);
    lost.extend(site.tile_faults().iter().map(ToString::to_string));
    let mut files = site.listed_page_files();
    if files.is_empty() {
        let file = |path: &str| PageFile {
            path: path.into(),
            bytes: site.store().get(path).ok().flatten(),
            is_own: true,
        };
        files = [PAGE, SCRIPT, WASM].map(file).into();
        // The manifest and the packs are all that the format asks for.
        if lost.is_empty() && files.iter().all(|file| file.bytes.is_none()) {
            let detail = "the site has no page at all, so it serves only queries and other pages; `clod configure` writes one";
            return vec![Warning.on("page", detail)];
        }
    }
    files.retain(|file| !lost.iter().any(|fault| fault.starts_with(&file.path)));
    let mut findings: Vec<_> =
        lost.into_iter().map(|fault| Fault.on("page", fault)).chain(files.iter().filter_map(judge)).collect();
    findings.sort_by_key(|finding| finding.verdict != Fault);
    findings.truncate(MOST_FAULTS_SHOWN);
    findings
}

fn judge(PageFile { path, bytes, is_own }: &PageFile) -> Option<Finding> {
    let is_needed = path == PAGE || [".js", ".wasm", ".json"].iter().any(|end| path.ends_with(end));
    let verdict = if is_needed { Fault } else { Warning };
    let Some(bytes) = bytes else { return Some(verdict.on("page", format!("{path} is missing; {REMEDY}"))) };
    if path != PAGE && !path.ends_with(".svg") && bytes.trim_ascii_start().starts_with(b"<") {
        return Some(
            verdict.on("page", format!("{path} is missing, and a web page stands in its place; {REMEDY}")),
        );
    }
    if is_broken(path, bytes, *is_own) {
        return Some(
            verdict.on("page", format!("{path} is not as clod wrote it; once it is deleted, {REMEDY}")),
        );
    }
    let detail = format!("{path} is not as clod wrote it; unless you edited it, delete it, and {REMEDY}");
    (!is_own && path != PAGE).then(|| Warning.on("page", detail))
}
