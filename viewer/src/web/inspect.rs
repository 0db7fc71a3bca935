//! What the engine tells of its last picture: statistics, blocks and picked points.

use std::collections::BTreeMap;
use std::rc::Rc;

use clod_core::dataset::{Dataset, SliceRead};
use clod_core::fetch::{ByteRange, Part, read_parts};
use clod_core::format::Manifest;
use clod_core::points::Points;
use glam::DVec2;
use js_sys::Promise;
use tsify::Ts;
use wasm_bindgen::prelude::*;
use wasm_bindgen_futures::future_to_promise;

use super::Engine;
use super::host::Host;
use super::values::{Block, EngineStats, PickedPoint, PictureStats, to_js};
use crate::failure::Failure;
use crate::scene::Sample;

#[wasm_bindgen]
impl Engine {
    pub fn stats(&self) -> Result<Ts<EngineStats>, JsValue> {
        to_js(&EngineStats {
            points_fetched: self.viewer.cloud.points_fetched,
            points_resident: self.viewer.cloud.points_resident,
            bytes_fetched: self.host.bytes.get(),
            requests: self.host.requests.get(),
            gpu_bytes: self.screen.as_ref().map_or(0, |screen| screen.renderer.bytes()),
            memory_bytes: std::arch::wasm32::memory_size::<0>() as u64 * 65536,
            frames: self.frames,
            decode_milliseconds: 1000.0 * self.decoding_seconds,
        })
    }

    #[wasm_bindgen(js_name = pictureStats)]
    pub fn picture_stats(&self) -> Result<Ts<PictureStats>, JsValue> {
        let (viewer, budget) = (&self.viewer, self.viewer.budget());
        to_js(&PictureStats {
            renderer: self.screen.as_ref().map(|screen| screen.name),
            points_drawn: viewer.scene.as_ref().map_or(0, |scene| scene.points().count()),
            point_budget: if viewer.look.adaptive {
                viewer.pace.aim(budget, super::clock()).round()
            } else {
                budget.floor()
            },
        })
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

    /// The classes met so far in a dataset that is no site.
    pub fn classes(&self) -> Vec<u8> {
        (0..=u8::MAX).filter(|&class| self.viewer.cloud.classes[usize::from(class)]).collect()
    }

    pub fn blocks(&self) -> Result<Vec<Ts<Block>>, JsValue> {
        let layers = &self.viewer.cloud.manifest.layers;
        let blocks = self.viewer.blocks().map(|(layer, level, bounds)| {
            to_js(&Block { bounds: bounds.into(), layer: layers[layer].name.clone(), level })
        });
        blocks.collect()
    }

    /// The stored point at a pixel with all its columns, or `null`.
    #[wasm_bindgen(unchecked_return_type = "Promise<PickedPoint | null>")]
    pub fn pick(&mut self, x: f64, y: f64) -> Promise {
        let scene = self.viewer.scene.as_ref();
        let Some((scene, (shown, point))) = scene.and_then(|it| Some((it, it.pick(DVec2::new(x, y))?)))
        else {
            return Promise::resolve(&JsValue::NULL);
        };
        let (dataset, layer, splats) = (scene.dataset.clone(), shown.layer, shown.splats.clone());
        let read = dataset.plan_read(&dataset.manifest().layers[layer], &shown.slice, &|_| true);
        let (host, loader) = (self.host.clone(), &mut self.viewer.cloud.loader);
        let held = read.parts().map(|part| loader.get(part)).collect();
        future_to_promise(async move {
            let (manifest, bytes) = (dataset.manifest(), complete(&host, &*dataset, &read, held).await?);
            let bytes: Vec<_> = bytes.iter().map(|bytes| bytes.as_deref().unwrap_or_default()).collect();
            let points = dataset.decode(&manifest.layers[layer], &read, &bytes).map_err(Failure::from)?;
            Ok(to_js(&describe(manifest, layer, &points, splats.stored_index(&points, point)))?.into())
        })
    }
}

/// Fetches the parts of a read that are not `held`, and once more those that arrive damaged.
async fn complete(
    host: &Host,
    dataset: &dyn Dataset,
    read: &SliceRead,
    mut held: Vec<Option<Rc<[u8]>>>,
) -> Result<Vec<Option<Rc<[u8]>>>, Failure> {
    let token = host.cancel_token();
    for fresh in [false, true] {
        let lacking = read
            .parts()
            .zip(&mut held)
            .filter(|(part, held)| held.as_ref().is_none_or(|it| part.verify(it).is_err()));
        let (parts, places): (Vec<Part>, Vec<_>) = lacking.map(|(part, held)| (*part, held)).unzip();
        let fetch = async |ranges: &[ByteRange]| {
            let mut answers = Vec::new();
            for &range in ranges {
                answers.push(host.range(&dataset.locate(range), fresh, &token).await?.into());
            }
            Ok::<_, Failure>(answers)
        };
        for (place, bytes) in places.into_iter().zip(read_parts(&parts, 64 << 10, 1 << 20, fetch).await?) {
            *place = Some(Rc::from(&*bytes));
        }
    }
    Ok(held)
}

fn describe(manifest: &Manifest, layer: usize, points: &Points, index: usize) -> PickedPoint {
    let layer = &manifest.layers[layer];
    let mut attributes = BTreeMap::new();
    for (at, column) in layer.columns.iter().enumerate() {
        let values = manifest.no_data(layer, column).values(points, layer, at);
        attributes
            .insert(column.name.clone(), values.map(|values| values[index]).filter(|it| it.is_finite()));
    }
    attributes.insert("clod".into(), Some(points.lods[index].value(layer.top_level)));
    PickedPoint { attributes, layer: layer.name.clone(), position: points.positions[index] }
}
