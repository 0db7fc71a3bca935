//! The points of one tile, as binary glTF.
//!
//! Positions are `f32` offsets from the middle of the tile, which the node's translation gives in full
//! precision. The class that a point is shown in and its intensity go along as property attributes, for styles.

use std::sync::LazyLock;

use anyhow::Result;
use clod_core::derived::{self, shown_classes};
use clod_core::query::Batch;
use clod_core::space::Bounds;
use glam::{DVec3, Vec3};
use serde_json::{Map, Value, json};

use super::axes::LocalAxes;
use crate::write::gltf::{ARRAY_BUFFER, FLOAT, UNSIGNED_BYTE, UNSIGNED_SHORT, write_glb};

const POINTS: u32 = 0;

const METADATA: &str = "EXT_structural_metadata";
const UNLIT: &str = "KHR_materials_unlit";

/// A column, its attribute, and its type as an accessor and as a schema name it.
const PROPERTIES: [(&str, &str, u32, &str); 2] = [
    ("classification", "_CLASSIFICATION", UNSIGNED_BYTE, "UINT8"),
    ("intensity", "_INTENSITY", UNSIGNED_SHORT, "UINT16"),
];

/// glTF's colours are linear, and need 16 bits to tell dark ones apart.
static LINEAR: LazyLock<[u16; 256]> = LazyLock::new(|| {
    std::array::from_fn(|srgb| {
        let srgb = srgb as f64 / 255.0;
        let linear = if srgb <= 0.04045 { srgb / 12.92 } else { ((srgb + 0.055) / 1.055).powf(2.4) };
        (linear * 65535.0).round() as u16
    })
});

/// The attributes of a primitive, and the buffer that holds them.
#[derive(Default)]
struct Attributes {
    names: Map<String, Value>,
    accessors: Vec<Value>,
    views: Vec<Value>,
    buffer: Vec<u8>,
}

impl Attributes {
    /// `N` is a multiple of 4, as glTF requires of the distance from one value to the next.
    fn add<const N: usize>(
        &mut self,
        name: &str,
        mut accessor: Value,
        values: impl Iterator<Item = [u8; N]>,
    ) {
        let start = self.buffer.len();
        self.buffer.extend(values.flatten());
        let length = self.buffer.len() - start;
        accessor["bufferView"] = self.views.len().into();
        accessor["count"] = (length / N).into();
        self.names.insert(name.into(), self.accessors.len().into());
        self.accessors.push(accessor);
        self.views.push(
            json!({"buffer": 0, "byteOffset": start, "byteLength": length, "byteStride": N, "target": ARRAY_BUFFER}),
        );
    }
}

/// The `.glb` of a batch's points at earth-centred `places`, with sRGB from 0 to 255; and their upright box.
pub fn encode_points(
    batch: &Batch,
    places: &[DVec3],
    colours: &[Vec3],
    axes: &LocalAxes,
) -> Result<(Vec<u8>, Bounds)> {
    let bounds = axes.upright_bounds(places);
    let middle = axes.middle(&bounds);
    let offsets: Vec<Vec3> = places.iter().map(|&place| y_up(place - middle).as_vec3()).collect();
    let [min, max] =
        [Vec3::min, Vec3::max].map(|end| offsets.iter().copied().fold(offsets[0], end).to_array());

    let mut attributes = Attributes::default();
    attributes.add(
        "POSITION",
        json!({"componentType": FLOAT, "type": "VEC3", "min": min, "max": max}),
        offsets
            .iter()
            .map(|offset| std::array::from_fn::<_, 12, _>(|at| offset[at / 4].to_le_bytes()[at % 4])),
    );
    attributes.add(
        "COLOR_0",
        json!({"componentType": UNSIGNED_SHORT, "type": "VEC3", "normalized": true}),
        colours.iter().map(|colour| {
            let [red, green, blue] =
                colour.to_array().map(|srgb| u64::from(LINEAR[usize::from((srgb + 0.5) as u8)]));
            (red | green << 16 | blue << 32).to_le_bytes()
        }),
    );
    let (mut classes, mut properties) = (Map::new(), Map::new());
    for (column, attribute, component, kind) in PROPERTIES {
        if let Some(values) = property(batch, column) {
            let accessor = json!({"componentType": component, "type": "SCALAR"});
            attributes.add(attribute, accessor, values.into_iter().map(u32::to_le_bytes));
            classes.insert(column.into(), json!({"type": "SCALAR", "componentType": kind}));
            properties.insert(column.into(), json!({"attribute": attribute}));
        }
    }

    let Attributes { names, accessors, views, buffer } = attributes;
    let mut gltf = json!({
        "asset": {"version": "2.0"},
        "extensionsUsed": [UNLIT],
        "scene": 0,
        "scenes": [{"nodes": [0]}],
        "nodes": [{"mesh": 0, "translation": y_up(middle).to_array()}],
        "meshes": [{"primitives": [{"mode": POINTS, "attributes": names, "material": 0}]}],
        "materials": [{"extensions": {UNLIT: {}}}],
        "accessors": accessors,
        "bufferViews": views,
        "buffers": [{"byteLength": buffer.len()}],
    });
    if !properties.is_empty() {
        gltf["extensionsUsed"] = json!([UNLIT, METADATA]);
        gltf["extensions"][METADATA] = json!({
            "schema": {"id": "clod", "classes": {"point": {"properties": classes}}},
            "propertyAttributes": [{"class": "point", "properties": properties}],
        });
        gltf["meshes"][0]["primitives"][0]["extensions"][METADATA] = json!({"propertyAttributes": [0]});
    }
    let mut file = Vec::new();
    write_glb(&mut file, &gltf, buffer.len() as u64, &buffer[..])?;
    Ok((file, bounds))
}

fn property(batch: &Batch, column: &str) -> Option<Vec<u32>> {
    let (points, layer) = (&batch.points, batch.layer());
    let raw = |name| points.column(layer.column_index(name)?);
    if column == "classification" && raw(derived::CLASS).is_some() {
        return Some((0..points.len()).map(shown_classes(points, layer)).map(u32::from).collect());
    }
    Some(raw(column)?.iter().map(|&value| value as u32).collect())
}

/// glTF has y up, and viewers turn it to z.
fn y_up(earth: DVec3) -> DVec3 {
    DVec3::new(earth.x, earth.z, -earth.y)
}
