//! Triangles as PLY or glTF. Both put all vertices before all faces, so each waits in a file of its own.

use std::io::{self, BufWriter, Read, Write};

use anyhow::{Result, ensure};
use clod_core::space::{Bounds, Units};
use serde_json::{Value, json};

use super::gltf::{ARRAY_BUFFER, ELEMENT_ARRAY_BUFFER, FLOAT, UNSIGNED_INT, write_glb};
use super::{NewTempFile, TempFile, rewound};

/// How a mesh stores its vertices and faces.
#[derive(Clone, Copy, PartialEq)]
pub enum Encoding {
    /// Doubles in the site's coordinates.
    Ply,
    /// glTF has 32-bit floats, metres and y up, so it counts from a place nearby.
    Gltf {
        /// That place, in the site's coordinates.
        origin: [f64; 3],
        /// The site's units.
        units: Units,
    },
}

/// A mesh that is being gathered.
pub struct Mesh {
    encoding: Encoding,
    crs: Option<String>,
    vertices: BufWriter<Box<dyn TempFile>>,
    faces: BufWriter<Box<dyn TempFile>>,
    /// Of vertices and of triangles.
    counts: [u64; 2],
    /// Of the vertices as glTF has them.
    bounds: Bounds,
}

impl Mesh {
    /// An empty mesh. `crs` is a definition on one line.
    pub fn new(encoding: Encoding, crs: Option<String>, temp_file: NewTempFile) -> io::Result<Self> {
        let part = || temp_file().map(|file| BufWriter::with_capacity(1 << 16, file));
        Ok(Self { encoding, crs, vertices: part()?, faces: part()?, counts: [0; 2], bounds: Bounds::EMPTY })
    }

    /// Adds vertices, and triangles whose corners count from the mesh's first vertex.
    pub fn add(&mut self, vertices: &[[f64; 3]], triangles: &[[u64; 3]]) -> Result<()> {
        for vertex in vertices {
            if let Encoding::Gltf { origin, units } = self.encoding {
                let [x, y, z] = units.metres(std::array::from_fn(|axis| vertex[axis] - origin[axis]));
                let local = [x, z, -y].map(|along| along as f32);
                self.bounds = self.bounds.union(Bounds::around([local.map(f64::from)]));
                self.vertices.write_all(local.map(f32::to_le_bytes).as_flattened())?;
            } else {
                self.vertices.write_all(vertex.map(f64::to_le_bytes).as_flattened())?;
            }
        }
        for corners in triangles {
            ensure!(
                corners.iter().all(|&it| it < u32::MAX.into()),
                "a mesh can have {} vertices at most",
                u32::MAX
            );
            self.faces.write_all(if self.encoding == Encoding::Ply { &[3] } else { &[] })?;
            self.faces.write_all(corners.map(|corner| (corner as u32).to_le_bytes()).as_flattened())?;
        }
        self.counts = [self.counts[0] + vertices.len() as u64, self.counts[1] + triangles.len() as u64];
        Ok(())
    }

    /// Writes a `.ply` or a `.glb` file.
    pub fn write(self, out: &mut impl Write) -> Result<()> {
        if let Some(scene) = self.scene() {
            return write_glb(out, &scene, 12 * (self.counts[0] + self.counts[1]), self.into_body()?);
        }
        out.write_all(ply_header(self.counts, self.crs.as_deref()).as_bytes())?;
        io::copy(&mut self.into_body()?, out)?;
        Ok(())
    }

    /// The JSON of a mesh in glTF, whose one buffer is the [body](Self::into_body).
    pub fn scene(&self) -> Option<Value> {
        let Encoding::Gltf { origin, .. } = self.encoding else { return None };
        Some(scene(self.counts, self.bounds, json!({"origin": origin, "crs": self.crs})))
    }

    /// The bytes of the vertices, and then of the faces.
    pub fn into_body(self) -> io::Result<impl Read> {
        Ok(rewound(self.vertices)?.chain(rewound(self.faces)?))
    }
}

fn ply_header([vertices, triangles]: [u64; 2], crs: Option<&str>) -> String {
    let crs = crs.map(|crs| format!("comment crs {crs}\n")).unwrap_or_default();
    format!(
        "ply\nformat binary_little_endian 1.0\n{crs}element vertex {vertices}\nproperty double x\nproperty double y\n\
         property double z\nelement face {triangles}\nproperty list uchar uint vertex_indices\nend_header\n"
    )
}

fn scene([vertices, triangles]: [u64; 2], bounds: Bounds, extras: Value) -> Value {
    json!({
        "asset": {"version": "2.0", "generator": "clod", "extras": extras},
        "scene": 0,
        "scenes": [{"nodes": [0]}],
        "nodes": [{"mesh": 0}],
        "meshes": [{"primitives": [{"attributes": {"POSITION": 0}, "indices": 1, "material": 0}]}],
        "materials": [{"pbrMetallicRoughness": {"baseColorFactor": [0.5, 0.45, 0.36, 1], "metallicFactor": 0}}],
        "accessors": [
            {"bufferView": 0, "componentType": FLOAT, "type": "VEC3", "count": vertices, "min": bounds.min, "max": bounds.max},
            {"bufferView": 1, "componentType": UNSIGNED_INT, "type": "SCALAR", "count": 3 * triangles},
        ],
        "bufferViews": [
            {"buffer": 0, "byteLength": 12 * vertices, "target": ARRAY_BUFFER},
            {"buffer": 0, "byteOffset": 12 * vertices, "byteLength": 12 * triangles, "target": ELEMENT_ARRAY_BUFFER},
        ],
        "buffers": [{"byteLength": 12 * (vertices + triangles)}],
    })
}
