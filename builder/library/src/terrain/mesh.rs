//! The triangles of the whole surface, counted or written to a file.

use std::collections::BTreeMap;
use std::io::{self, Write};
use std::path::Path;

use anyhow::{Context, Result};
use clod_core::space::Bounds;
use clod_core::terrain::{Stitcher, Tin};
use clod_formats::write::mesh::{Encoding, Mesh};
use clod_formats::write::rounding::rounded;
use percent_encoding::{NON_ALPHANUMERIC, utf8_percent_encode};
use serde::Serialize;

use super::Terrain;
use crate::output::{temp_files_beside, write_file};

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
        // glTF counts from a round place in the middle.
        let origin = Bounds::around(self.ask(self.surface.hull())?);
        let units = self.units();
        let origin: [f64; 3] = std::array::from_fn(|axis| {
            let step = 10f64.powi(-units.0[axis].log10().round() as i32);
            (origin.centre()[axis] / step).round() * step
        });
        let encoding =
            if format == MeshFormat::Ply { Encoding::Ply } else { Encoding::Gltf { origin, units } };
        let mut mesh = Mesh::new(encoding, self.site.frame().definition(), &temp_files_beside(path)?)?;
        write_file(path, |out| {
            let statistics = self.each_mesh_part(|new, triangles| mesh.add(new, triangles))?;
            if let Some(mut scene) = mesh.scene().filter(|_| format == MeshFormat::Gltf) {
                let stem =
                    path.file_stem().and_then(|stem| stem.to_str()).context("the name is not Unicode")?;
                scene["buffers"][0]["uri"] =
                    format!("{}.bin", utf8_percent_encode(stem, NON_ALPHANUMERIC)).into();
                write_file(&path.with_extension("bin"), |out| Ok(io::copy(&mut mesh.into_body()?, out)?))?;
                writeln!(out, "{scene:#}")?;
            } else {
                mesh.write(out)?;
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
