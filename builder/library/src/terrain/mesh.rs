//! The triangles as PLY or glTF. Both put all vertices before all faces, so each waits in a file of its own.

use std::collections::BTreeMap;
use std::io::{self, Read, Write};
use std::path::Path;

use anyhow::{Context, Result, ensure};
use clod_core::space::Bounds;
use clod_core::terrain::{Stitcher, Tin};
use percent_encoding::{NON_ALPHANUMERIC, utf8_percent_encode};
use serde::Serialize;
use serde_json::{Value, json};

use super::Terrain;
use crate::output::{Draft, rounded, write_file, write_glb};

#[derive(Clone, Copy, PartialEq)]
pub enum MeshFormat {
    Ply,
    Glb,
    Gltf,
}

impl MeshFormat {
    pub const EXTENSIONS: [(&str, Self); 3] = [("ply", Self::Ply), ("glb", Self::Glb), ("gltf", Self::Gltf)];
}

#[derive(Serialize)]
pub struct Statistics {
    pub vertices: u64,
    pub triangles: u64,
    pub mean_degree: f64,
    pub max_degree: u32,
    /// How many vertices have each number of edges.
    pub degrees: BTreeMap<u32, u64>,
}

impl Terrain<'_> {
    /// Counts the mesh without writing it.
    pub fn mesh_statistics(&self) -> Result<Statistics> {
        self.each_mesh_part(|_, _| Ok(()))
    }

    pub fn mesh(&self, path: &Path, format: MeshFormat) -> Result<Statistics> {
        // glTF has 32-bit floats, metres and y up, so it counts from a round place in the middle.
        let origin = Bounds::around(self.ask(self.surface.hull())?);
        let units = self.units();
        let origin: [f64; 3] = std::array::from_fn(|axis| {
            let step = 10f64.powi(-units.0[axis].log10().round() as i32);
            (origin.centre()[axis] / step).round() * step
        });
        let (mut vertices, mut faces, mut bounds) =
            (Draft::beside(path)?, Draft::beside(path)?, Bounds::EMPTY);
        write_file(path, |out| {
            let statistics = self.each_mesh_part(|new, triangles| {
                for vertex in new {
                    if format == MeshFormat::Ply {
                        vertices.out().write_all(vertex.map(f64::to_le_bytes).as_flattened())?;
                    } else {
                        let [x, y, z] = units.metres(std::array::from_fn(|axis| vertex[axis] - origin[axis]));
                        let local = [x, z, -y].map(|along| along as f32);
                        bounds = bounds.union(Bounds::around([local.map(f64::from)]));
                        vertices.out().write_all(local.map(f32::to_le_bytes).as_flattened())?;
                    }
                }
                for corners in triangles {
                    ensure!(
                        corners.iter().all(|&it| it < u32::MAX.into()),
                        "a mesh can have {} vertices at most",
                        u32::MAX
                    );
                    faces.out().write_all(if format == MeshFormat::Ply { &[3] } else { &[] })?;
                    faces
                        .out()
                        .write_all(corners.map(|corner| (corner as u32).to_le_bytes()).as_flattened())?;
                }
                Ok(())
            })?;

            let mut body = vertices.into_reader()?.chain(faces.into_reader()?);
            let mut scene = scene(&statistics, bounds, origin);
            let crs = self.site.frame().definition();
            scene["asset"]["extras"]["crs"] = json!(crs);
            match format {
                MeshFormat::Ply => {
                    out.write_all(ply_header(&statistics, crs.as_deref()).as_bytes())?;
                    io::copy(&mut body, out)?;
                }
                MeshFormat::Glb => {
                    write_glb(out, &scene, 12 * (statistics.vertices + statistics.triangles), body)?
                }
                MeshFormat::Gltf => {
                    let buffer = path.with_extension("bin");
                    let stem =
                        path.file_stem().and_then(|stem| stem.to_str()).context("the name is not Unicode")?;
                    scene["buffers"][0]["uri"] =
                        format!("{}.bin", utf8_percent_encode(stem, NON_ALPHANUMERIC)).into();
                    write_file(&buffer, |out| Ok(io::copy(&mut body, out)?))?;
                    writeln!(out, "{scene:#}")?;
                }
            }
            Ok(statistics)
        })
    }

    fn each_mesh_part(
        &self,
        mut write: impl FnMut(&[[f64; 3]], &[[u64; 3]]) -> Result<()>,
    ) -> Result<Statistics> {
        let (mut stitcher, mut triangles) = (Stitcher::default(), 0);
        self.each_tin(Tin::mesh, |part| {
            let (new, numbered) = stitcher.add(part);
            triangles += numbered.len() as u64;
            write(&new, &numbered)
        })?;
        let degrees = stitcher.degrees().clone();
        let max_degree =
            *degrees.keys().last().context("no triangle is left: all have an edge over --max-edge")?;
        let vertices = degrees.values().sum();
        let edge_ends: u64 = degrees.iter().map(|(&degree, count)| u64::from(degree) * count).sum();
        Ok(Statistics {
            vertices,
            triangles,
            mean_degree: rounded(edge_ends as f64 / vertices as f64),
            max_degree,
            degrees,
        })
    }
}

fn ply_header(Statistics { vertices, triangles, .. }: &Statistics, crs: Option<&str>) -> String {
    let crs = crs.map(|crs| format!("comment crs {crs}\n")).unwrap_or_default();
    format!(
        "ply\nformat binary_little_endian 1.0\n{crs}element vertex {vertices}\nproperty double x\nproperty double y\n\
         property double z\nelement face {triangles}\nproperty list uchar uint vertex_indices\nend_header\n"
    )
}

fn scene(Statistics { vertices, triangles, .. }: &Statistics, bounds: Bounds, origin: [f64; 3]) -> Value {
    const FLOAT: u32 = 5126;
    const UNSIGNED_INT: u32 = 5125;
    const VERTEX_BUFFER: u32 = 34962;
    const INDEX_BUFFER: u32 = 34963;
    json!({
        "asset": {"version": "2.0", "generator": "clod", "extras": {"origin": origin}},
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
            {"buffer": 0, "byteLength": 12 * vertices, "target": VERTEX_BUFFER},
            {"buffer": 0, "byteOffset": 12 * vertices, "byteLength": 12 * triangles, "target": INDEX_BUFFER},
        ],
        "buffers": [{"byteLength": 12 * (vertices + triangles)}],
    })
}
