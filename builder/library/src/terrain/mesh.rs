//! The triangles of the whole surface, in memory, counted or written to a file.

use std::collections::BTreeMap;
use std::io::{self, Write};
use std::path::Path;

use anyhow::{Context, Result};
use clod_core::space::Bounds;
use clod_core::terrain::{Stitcher, Tin};
use clod_formats::write::mesh::{Encoding, Mesh as MeshFile};
use clod_formats::write::rounding::rounded;
use percent_encoding::{NON_ALPHANUMERIC, utf8_percent_encode};
use serde::Serialize;

use super::surface::Terrain;
use crate::output::{Guard, format_of, temp_files_beside, with_sidecar, write_file};
use crate::progress::Progress;
use crate::query::InvalidArgument;

#[derive(Clone, Copy, PartialEq)]
enum MeshFormat {
    Ply,
    Glb,
    Gltf,
}

const EXTENSIONS: [(&str, MeshFormat); 3] =
    [("ply", MeshFormat::Ply), ("glb", MeshFormat::Glb), ("gltf", MeshFormat::Gltf)];

/// Takes new vertices, and triangles that number all vertices so far.
type WritePart<'a> = &'a mut dyn FnMut(&[[f64; 3]], &[[u64; 3]]) -> Result<()>;

/// The whole surface.
#[derive(Clone, Debug, Default, PartialEq)]
#[non_exhaustive]
pub struct Mesh {
    /// In the site's coordinates.
    pub vertices: Vec<[f64; 3]>,
    /// Indices into those, counter-clockwise from above.
    pub triangles: Vec<[u64; 3]>,
}

/// The size and shape of a mesh. A vertex's degree is its number of edges.
#[derive(Clone, Debug, PartialEq, Serialize)]
#[non_exhaustive]
pub struct MeshStatistics {
    /// The points that are part of a triangle.
    pub vertices: u64,
    /// The triangles.
    pub triangles: u64,
    /// To six decimals.
    pub mean_degree: f64,
    /// The highest degree.
    pub max_degree: u32,
    /// How many vertices have each degree.
    pub degrees: BTreeMap<u32, u64>,
}

impl Terrain {
    /// All triangles, at about 72 bytes for each point.
    pub fn mesh(&self, progress: &Progress) -> crate::Result<Mesh> {
        let mut mesh = Mesh::default();
        self.each_mesh_part(progress, &mut |vertices, triangles| {
            mesh.vertices.extend(vertices);
            mesh.triangles.extend(triangles);
            Ok(())
        })?;
        Ok(mesh)
    }

    /// Counts the mesh without keeping it.
    pub fn mesh_statistics(&self, progress: &Progress) -> crate::Result<MeshStatistics> {
        Ok(self.each_mesh_part(progress, &mut |_, _| Ok(()))?)
    }

    /// Writes a `.ply`, a `.glb`, or a `.gltf` with a `.bin` beside it, in bounded memory.
    pub fn write_mesh(&self, path: impl AsRef<Path>, progress: &Progress) -> crate::Result<MeshStatistics> {
        let path = path.as_ref();
        if path == "-" {
            return Err(InvalidArgument::new("a mesh needs a file, not standard output").into());
        }
        let format = format_of(Some(path), &EXTENSIONS)?;
        Guard::new(&self.site, [""; 0]).check_all(with_sidecar(path))?;
        // glTF counts from a round place in the middle.
        let origin = Bounds::around(self.ask(self.surface.hull())?);
        let units = self.units();
        let origin: [f64; 3] = std::array::from_fn(|axis| {
            let step = 10f64.powi(-units.0[axis].log10().round() as i32);
            (origin.centre()[axis] / step).round() * step
        });
        let encoding =
            if format == MeshFormat::Ply { Encoding::Ply } else { Encoding::Gltf { origin, units } };
        let mut mesh = MeshFile::new(encoding, self.site.frame().definition(), &temp_files_beside(path)?)?;
        Ok(write_file(path, |out| {
            let statistics = self.each_mesh_part(progress, &mut |new, triangles| mesh.add(new, triangles))?;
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
        })?)
    }

    fn each_mesh_part(&self, progress: &Progress, write: WritePart) -> Result<MeshStatistics> {
        let (mut stitcher, mut triangles) = (Stitcher::default(), 0);
        self.each_tin(progress, Tin::mesh, |part| {
            let (new, numbered) = stitcher.add(part);
            triangles += numbered.len() as u64;
            write(&new, &numbered)
        })?;
        let degrees = stitcher.degrees().clone();
        let max_degree =
            *degrees.keys().last().context("no triangle is left: all have an edge over --max-edge")?;
        let vertices = degrees.values().sum();
        let edge_ends: u64 = degrees.iter().map(|(&degree, count)| u64::from(degree) * count).sum();
        Ok(MeshStatistics {
            vertices,
            triangles,
            mean_degree: rounded(edge_ends as f64 / vertices as f64),
            max_degree,
            degrees,
        })
    }
}
