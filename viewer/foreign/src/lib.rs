//! The engine once more, with the readers of other programs' formats. `www/foreign/` is its client.
//!
//! A page loads it in place of the plain engine, so a site's visitors download none of those readers, and points
//! cross no border between modules.

#![cfg(target_arch = "wasm32")]

mod local_file;

use clod_core::crs::{Crs, Declared, Stated};
use clod_core::query;
use clod_core::space::Units;
use clod_formats::foreign::{self, Boxes, Description, Found, NotCopc, Recorder, dataset_in, find};
use clod_viewer::{Connection, Failure, open_datasets_with};
use js_sys::Promise;
use wasm_bindgen::prelude::*;
use wasm_bindgen_futures::future_to_promise;

#[wasm_bindgen(start)]
fn read_all_formats() {
    open_datasets_with(|text| dataset_in(text, Boxes::Likely));
}

/// Opens the dataset whose first file has that name, and gives the text that an engine takes for its manifest.
#[wasm_bindgen(unchecked_return_type = "Promise<string>")]
pub fn describe(connection: &Connection, name: String) -> Promise {
    let files = connection.files();
    future_to_promise(async move {
        let host = Recorder::new(files.clone());
        let text = manifest_of(&host, &name).await.map_err(failure)?;
        files.keep(host.finish());
        Ok(text.into())
    })
}

async fn manifest_of(host: &impl query::Host, name: &str) -> anyhow::Result<String> {
    let mut description = match find(host, name).await? {
        Found::Manifest(text) => return Ok(text),
        found => foreign::describe(host, name, found, &place).await?,
    };
    description.sample(host).await?;
    Ok(with_notes(description))
}

fn place(declared: &Declared, position: [f64; 3], notes: &mut Vec<String>) -> (Option<Crs>, Units) {
    let Stated { crs, units, is_guess } = Stated::of(declared, position);
    notes.extend(
        is_guess.then(|| "The file names no unit of length, so measurements take it for metres.".into()),
    );
    (crs, units)
}

/// The element shows them where a site has its credit.
fn with_notes(mut description: Description) -> String {
    if !description.notes.is_empty() {
        description.manifest.presentation.insert("attribution".into(), description.notes.join(" · ").into());
    }
    description.to_json()
}

fn failure(error: anyhow::Error) -> Failure {
    match error.downcast_ref() {
        Some(query::Error::Host(cause)) if let Some(failure) = cause.downcast_ref::<Failure>() => {
            failure.clone()
        }
        _ if error.is::<NotCopc>() => Failure::Unreadable(format!(
            "{error:#}. Download it and open the file, or run “clod view” with its address"
        )),
        _ => Failure::Unreadable(format!("{error:#}")),
    }
}
