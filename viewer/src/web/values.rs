//! The plain values that go to JavaScript. Their TypeScript types are generated from these.

use std::collections::BTreeMap;

use clod_core::space;
use serde::Serialize;
use tsify::{Ts, Tsify};
use wasm_bindgen::prelude::*;

#[derive(Serialize, Tsify)]
pub struct Bounds {
    min: [f64; 3],
    max: [f64; 3],
}

impl From<space::Bounds> for Bounds {
    fn from(space::Bounds { min, max }: space::Bounds) -> Self {
        Self { min, max }
    }
}

#[derive(Serialize, Tsify)]
pub struct Block {
    pub bounds: Bounds,
    pub layer: String,
    pub level: u8,
}

#[derive(Serialize, Tsify)]
#[tsify(hashmap_as_object, missing_as_null)]
pub struct PickedPoint {
    pub attributes: BTreeMap<String, Option<f64>>,
    pub layer: String,
    pub position: [f64; 3],
}

/// A point that a ray meets.
#[derive(Serialize, Tsify)]
pub struct Hit {
    pub layer: String,
    pub position: [f64; 3],
}

/// The statistics that depend on who draws.
#[derive(Serialize, Tsify)]
#[serde(rename_all = "camelCase")]
#[tsify(missing_as_null)]
pub struct PictureStats {
    #[tsify(type = "'webgpu' | 'webgl' | null")]
    pub renderer: Option<&'static str>,
    pub points_drawn: usize,
    pub point_budget: f64,
}

#[derive(Serialize, Tsify)]
#[serde(rename_all = "camelCase")]
pub struct EngineStats {
    pub points_fetched: u64,
    pub points_resident: usize,
    pub bytes_fetched: u64,
    pub requests: u32,
    pub gpu_bytes: usize,
    pub memory_bytes: u64,
    pub frames: u32,
    pub decode_milliseconds: f64,
}

/// What a model of the cloud stands on.
#[derive(Serialize, Tsify)]
pub struct ModelBase {
    /// The world position under its middle.
    pub anchor: [f64; 3],
    /// Its longest side, in shown metres.
    pub side: f64,
}

pub fn to_js<T: Serialize + Tsify>(value: &T) -> Result<Ts<T>, JsValue> {
    Ok(Ts::new_unchecked(value.into_js()?.into()))
}

pub fn from_js<T: serde::de::DeserializeOwned + Tsify>(value: Ts<T>) -> Result<T, JsValue> {
    Ok(T::from_js(value)?)
}
