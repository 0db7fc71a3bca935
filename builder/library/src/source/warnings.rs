//! Notes on files that were opened, which only their neighbours give away.

use std::collections::{BTreeMap, HashMap};

use super::search_filter::stem;
use super::{Description, Input, ReadOptions, some_of};
use crate::crs::System;

/// What the user should check about these files.
pub(crate) fn warnings(files: &[(&Input, &Description)], options: &ReadOptions) -> Vec<String> {
    let is_crs_open = options.source_crs.is_none() && !options.ignore_crs;
    twins(files).into_iter().chain(is_crs_open.then(|| unread_prjs(files)).flatten()).collect()
}

/// A tile often lies beside its copy in another format.
fn twins(files: &[(&Input, &Description)]) -> Option<String> {
    let mut alike = BTreeMap::<_, Vec<_>>::new();
    for (input, description) in files.iter().filter(|(_, it)| it.points_hint > 0) {
        // Formats differ in the last digits.
        let bounds = description.bounds_hint.map(|it| format!("{:.4?}", [it.min, it.max]));
        alike
            .entry((stem(&input.name), description.points_hint, bounds))
            .or_default()
            .push(input.to_string());
    }
    let twins: Vec<_> = alike.values().filter(|it| it.len() > 1).map(|it| it.join(" and ")).collect();
    (!twins.is_empty()).then(|| {
        format!(
            "some points may count twice, as files agree in name, count and bounds: {}; \
             if they are copies, name only one of each",
            some_of(&twins)
        )
    })
}

fn unread_prjs(files: &[(&Input, &Description)]) -> Option<String> {
    // Tiles of one survey state the same bytes, which are understood once.
    let mut is_placed = HashMap::new();
    let mut unread = Vec::new();
    for (prj, crs) in files.iter().filter_map(|(input, it)| Some((input.prj.as_ref()?, &it.crs))) {
        let names_a_place = || matches!(System::declared(crs), Ok(Some(own)) if own.names_a_place());
        if !*is_placed.entry(crs).or_insert_with(names_a_place) {
            unread.push(prj.clone());
        }
    }
    (!unread.is_empty()).then(|| {
        format!(
            "an input names no CRS, and the .prj beside it is not read: {}; give that file as --source-crs",
            some_of(&unread)
        )
    })
}
