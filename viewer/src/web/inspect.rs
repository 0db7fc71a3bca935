//! Questions to the engine about its last picture.

use clod_core::format::{Chunk, Manifest, Slice, is_hot, merge_requests};
use glam::DVec2;
use js_sys::Promise;
use serde_json::{Map, Value, json};
use wasm_bindgen::prelude::*;
use wasm_bindgen_futures::future_to_promise;

use super::host::Host;
use super::{Engine, to_js};
use crate::failure::Failure;
use crate::scene::Sample;

#[wasm_bindgen]
impl Engine {
    pub fn stats(&self) -> JsValue {
        let (viewer, screen) = (&self.viewer, self.screen.as_ref());
        let budget = viewer.look.budget;
        to_js(&json!({
            "renderer": screen.map(|screen| screen.name),
            "pointsDrawn": viewer.scene.as_ref().map_or(0, |scene| scene.points().count()),
            "pointsFetched": viewer.cloud.points_fetched,
            "pointsResident": viewer.cloud.points_resident,
            "bytesFetched": self.host.bytes.get(),
            "requests": self.host.requests.get(),
            "gpuBytes": screen.map_or(0, |screen| screen.renderer.bytes()),
            "memoryBytes": std::arch::wasm32::memory_size::<0>() as u64 * 65536,
            "frames": self.frames,
            "pointBudget": if viewer.look.adaptive { viewer.pace.aim(budget, super::clock()).round() } else { budget },
            "decodeMilliseconds": 1000.0 * self.decoding_seconds,
        }))
    }

    #[wasm_bindgen(js_name = drawnPoints)]
    pub fn drawn_points(&self) -> Vec<f64> {
        let points = self.viewer.scene.iter().flat_map(|scene| scene.points());
        let numbers = points.flat_map(|(shown, point)| {
            let (splats, texel) = (&shown.splats, shown.splats.texels[point]);
            splats.position(texel.steps()).extend(splats.clod.value(texel.clod())).to_array()
        });
        numbers.collect()
    }

    /// Starts to sample the values that the look colours by, or stops.
    #[wasm_bindgen(js_name = setSampling)]
    pub fn set_sampling(&mut self, is_wanted: bool) {
        self.viewer.sample = if is_wanted { Sample::Loading(0) } else { Sample::Unwanted };
    }

    /// Once it is known: the lowest value, the ends of the bulk and the highest; empty if no point is shown.
    pub fn spread(&self) -> Option<Vec<f64>> {
        let Sample::Ready(spread) = self.viewer.sample else { return None };
        Some(spread.values.map_or(Vec::new(), Vec::from))
    }

    pub fn blocks(&self) -> JsValue {
        let layers = &self.viewer.cloud.manifest.layers;
        let block = |(layer, level, bounds): (usize, _, _)| json!({ "layer": layers[layer].name, "level": level, "bounds": bounds });
        to_js(&self.viewer.blocks().map(block).collect())
    }

    /// The stored point at a pixel with all its columns, or `null`.
    pub fn pick(&mut self, x: f64, y: f64) -> Promise {
        let scene = self.viewer.scene.as_ref();
        let Some((scene, (shown, point))) = scene.and_then(|it| Some((it, it.pick(DVec2::new(x, y))?)))
        else {
            return Promise::resolve(&JsValue::NULL);
        };
        let (manifest, layer, slice) = (scene.manifest.clone(), shown.layer, shown.slice.clone());
        let (host, index) = (self.host.clone(), shown.splats.order[point].into());
        let loader = &mut self.viewer.cloud.loader;
        let held = slice.chunks().filter_map(|chunk| Some((*chunk, loader.get(chunk)?.to_vec()))).collect();
        future_to_promise(async move {
            let chunks = complete(&host, &slice, held).await?;
            Ok(to_js(&describe(&manifest, layer, &slice, &chunks, index)?))
        })
    }
}

/// Adds the chunks of a slice that are not among those held.
async fn complete(
    host: &Host,
    slice: &Slice,
    mut held: Vec<(Chunk, Vec<u8>)>,
) -> Result<Vec<(Chunk, Vec<u8>)>, Failure> {
    let ticket = host.cancel_token();
    for is_second_try in [false, true] {
        held.retain(|(chunk, bytes)| chunk.verify(bytes).is_ok());
        let missing: Vec<_> =
            slice.chunks().filter(|chunk| held.iter().all(|it| it.0 != **chunk)).copied().collect();
        for request in merge_requests(&missing, 64 << 10, 1 << 20) {
            let bytes = host.range(request.range, is_second_try, &ticket).await?;
            let cut = |&index: &usize| {
                (missing[index], request.range.cut(&bytes, &missing[index]).unwrap_or_default().to_vec())
            };
            held.extend(request.chunks.iter().map(cut));
        }
    }
    Ok(held)
}

fn describe(
    manifest: &Manifest,
    layer: usize,
    slice: &Slice,
    chunks: &[(Chunk, Vec<u8>)],
    index: usize,
) -> Result<Value, Failure> {
    let layer = &manifest.layers[layer];
    let bytes_of =
        |chunk: Option<Chunk>| chunks.iter().find(|it| Some(it.0) == chunk).map_or(&[][..], |it| &it.1);
    let mut points = slice.decode_hot(bytes_of(Some(slice.hot)), layer, manifest.units)?;
    let mut attributes = Map::new();
    for (at, column) in layer.columns.iter().enumerate() {
        if !is_hot(column) {
            points.columns[at] = Some(slice.decode_cold(bytes_of(slice.cold_chunk(layer, at)), layer, at)?);
        }
        let values = manifest.no_data(layer, column).values(&points, layer, at);
        attributes.insert(column.name.clone(), values.map(|values| values[index]).into());
    }
    attributes.insert("clod".into(), points.lods[index].value(layer.top_level).into());
    Ok(json!({ "position": points.positions[index], "attributes": attributes, "layer": layer.name }))
}
