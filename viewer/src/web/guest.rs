//! The engine in a map or a 3-D scene, for `www/element/guest.js`.

use glam::DVec3;
use tsify::Ts;
use wasm_bindgen::prelude::*;

use super::Engine;
use super::values::{Hit, from_js, to_js};
use crate::guest::{OwnerView, Viewpoint};

#[wasm_bindgen]
impl Engine {
    /// From the next frame on, points are chosen and drawn for this view.
    #[wasm_bindgen(js_name = setOwnerView)]
    pub fn set_owner_view(&mut self, view: Ts<OwnerView>) -> Result<(), JsValue> {
        let (viewpoint, target) = from_js(view)?.resolve(self.viewer.navigator.lens.scale);
        (self.viewer.guest, self.shared_target) = (Some(viewpoint), target);
        Ok(())
    }

    /// Adds the last picture to the framebuffer that is bound, or its points as another view sees them.
    /// It changes the context's state.
    #[wasm_bindgen(js_name = addToFramebuffer)]
    pub fn add_to_framebuffer(&mut self, other: Option<Ts<OwnerView>>) -> Result<(), JsValue> {
        let (Some(screen), Some(scene)) = (&mut self.screen, &mut self.viewer.scene) else { return Ok(()) };
        if let Some(other) = other {
            let (Viewpoint { frustum, lens, .. }, target) = from_js(other)?.resolve(scene.lens.scale);
            let own = (scene.frustum, scene.lens);
            (scene.frustum, scene.lens) = (frustum, lens);
            screen.add_aside(&target, scene);
            (scene.frustum, scene.lens) = own;
        } else {
            screen.add_to(&self.shared_target, scene);
        }
        Ok(())
    }

    /// The first drawn point on a ray, which is a world position and then a direction.
    pub fn cast(
        &mut self,
        #[wasm_bindgen(unchecked_param_type = "ArrayLike<number>")] ray: &[f64],
    ) -> Result<Option<Ts<Hit>>, JsValue> {
        let ([start, direction], Some(scene)) =
            ([ray, &ray[3..]].map(DVec3::from_slice), &mut self.viewer.scene)
        else {
            return Ok(None);
        };
        let hit = scene.cast(start, direction).map(|(shown, point)| {
            let (shown, layers) = (&scene.shown[shown], &scene.dataset.manifest().layers);
            let position = shown.splats.position(shown.splats.texels[point].steps()).into();
            Hit { position, layer: layers[shown.layer].name.clone() }
        });
        hit.as_ref().map(to_js).transpose()
    }
}
