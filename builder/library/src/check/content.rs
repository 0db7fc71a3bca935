//! Reads all of a site: every pack's hash, every chunk's checksum, and every point against the index.
//!
//! It goes page by page, with the blocks of a page on all cores, so memory does not grow with the site.
//! Damage in one place does not hide damage in another.

use std::collections::{BTreeMap, BTreeSet};
use std::sync::Arc;

use anyhow::{Result, ensure};
use clod_core::format::Layer;
use clod_core::parallel;
use clod_core::points::Points;
use clod_core::tree::{Node, Slice, Tree};
use indicatif::{HumanBytes, HumanCount};

use super::packs::VerifiedPacks;
use super::page::page;
use super::{Finding, MOST_FAULTS_SHOWN, Verdict};
use crate::text::counted;
use crate::{Progress, Site};

const REMEDY: &str =
    "to mend the site, `clod publish` a sound copy to this place, or build it again from its inputs";

/// Checks the files of a site.
pub fn content(site: &Site, progress: &Progress) -> Vec<Finding> {
    let packs = Arc::new(VerifiedPacks::new(site.store().clone()));
    let site = Site::with_manifest(packs.clone(), site.manifest().clone());
    let mut faults = BTreeSet::new();
    progress.begin("Checking", site.manifest().points());
    for layer in &site.manifest().layers {
        let mut audit = Audit { site: &site, layer, counts: BTreeMap::new(), faults: BTreeSet::new() };
        audit.walk(progress);
        let tables = audit.tables();
        audit.note(tables);
        faults.append(&mut audit.faults);
    }
    progress.end();

    let mut findings: Vec<_> =
        faults.iter().take(MOST_FAULTS_SHOWN).map(|fault| Verdict::Fault.on("data", fault)).collect();
    if faults.len() > MOST_FAULTS_SHOWN {
        findings.push(Verdict::Fault.on("data", format!("and {} more", faults.len() - MOST_FAULTS_SHOWN)));
    }
    if faults.is_empty() {
        let (points, (count, bytes)) = (HumanCount(site.manifest().points()), packs.totals());
        let detail = format!(
            "{points} points in {} ({}) are intact",
            counted(count as u64, "pack"),
            HumanBytes(bytes)
        );
        findings.push(Verdict::Good.on("data", detail));
    } else {
        findings.push(Verdict::Fault.on("data", REMEDY));
    }
    findings.extend(page(&site));
    findings
}

struct Audit<'a> {
    site: &'a Site,
    layer: &'a Layer,
    /// Points found, by the id of their source.
    counts: BTreeMap<u32, u64>,
    faults: BTreeSet<String>,
}

impl Audit<'_> {
    fn note<T>(&mut self, outcome: Result<T>) -> Option<T> {
        outcome.map_err(|fault| self.faults.insert(format!("{fault:#}"))).ok()
    }

    fn walk(&mut self, progress: &Progress) {
        let mut pending = vec![self.site.dataset().tree(self.layer)];
        while let Some(mut tree) = pending.pop().filter(|_| !progress.is_stopped()) {
            let attached = self.site.attach(&mut tree, Tree::ROOT);
            if self.note(attached).is_none() {
                continue;
            }
            for block in parallel::map(tree.nodes(), |node| self.block(node, progress)) {
                for (source, points) in self.note(block).unwrap_or_default() {
                    *self.counts.entry(source).or_default() += u64::from(points);
                }
            }
            let below = |node: &Node| Some(Tree::below(node.summary.clone(), *node.link()?));
            pending.extend(tree.nodes().iter().rev().filter_map(below));
        }
    }

    /// Decodes a block, and returns the source and length of each run of points.
    fn block(&self, node: &Node, progress: &Progress) -> Result<Vec<(u32, u32)>> {
        let mut runs = Vec::new();
        for slice in node.slices() {
            progress.check()?;
            for points in self.site.read_slices(self.layer, std::slice::from_ref(slice))? {
                self.compare(node, slice, &points)?;
                runs.extend(points.runs.iter().map(|run| (run.source, run.points)));
            }
            progress.advance(slice.points.into());
        }
        Ok(runs)
    }

    /// Queries skip what the index rules out, so a point outside what it claims would be lost to them.
    fn compare(&self, node: &Node, slice: &Slice, points: &Points) -> Result<()> {
        let outside = |what: &str| {
            let (pack, offset) = (self.site.dataset().path(slice.hot.file), slice.hot.offset);
            format!(
                "the slice at byte {offset} of {pack} has a point outside the {what} that the index gives"
            )
        };
        let is_inside = |&at| node.summary.bounds.contains(at) && self.layer.bounds.contains(at);
        ensure!(points.positions.iter().all(is_inside), outside("bounds"));
        ensure!(
            points.lods.iter().all(|lod| (slice.lods[0]..=slice.lods[1]).contains(lod)),
            outside("cLoDs")
        );
        for (index, column) in self.layer.columns.iter().enumerate() {
            let [low, high] = node.summary.range(index).map(|raw| column.kind.number(raw));
            let mut values =
                points.column(index).unwrap_or_default().iter().map(|&raw| column.kind.number(raw));
            ensure!(
                !values.any(|value| value < low || value > high),
                outside(&format!("range of {}", column.name))
            );
        }
        Ok(())
    }

    /// Checks all that the manifest points to besides the index.
    fn tables(&self) -> Result<()> {
        self.site.read(self.layer.opening.into())?;
        let sources = self.site.sources(self.layer)?;
        for source in &sources {
            for chunk in source.head.iter().chain(&source.tail) {
                self.site.read_chunks(&[*chunk])?;
            }
        }
        // Points that could not be read have been reported, and would only be missed again here.
        if self.faults.is_empty() {
            for source in &sources {
                let (name, claimed) = (&source.name, source.points);
                let found = self.counts.get(&source.id).copied().unwrap_or(0);
                ensure!(found == claimed, "{name} should have {claimed} points, but has {found}");
            }
            let (name, claimed) = (&self.layer.name, self.layer.points);
            let found: u64 = sources.iter().map(|source| source.points).sum();
            ensure!(
                found == claimed,
                "layer {name} should have {claimed} points, but its sources have {found}"
            );
        }
        Ok(())
    }
}
