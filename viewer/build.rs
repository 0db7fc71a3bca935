//! Validates the shaders and translates them for WebGL2, so that visitors download no shader compiler.
//!
//! Each function `NAME` of a module becomes `NAME.glsl`, each module `LAST.wgsl` after its last file, and each
//! struct's size a constant in `sizes.rs`. Every visitor waits for them, so they lose their comments and indentation.

use std::error::Error;
use std::path::PathBuf;
use std::{env, fs};

use naga::back::glsl;
use naga::valid::{Capabilities, ValidationFlags, Validator};

const MODULES: [&[&str]; 4] = [
    &["frame", "points"],
    &["frame", "surface", "light", "picture"],
    &["frame", "surface", "grid", "ground"],
    &["frame", "surface", "grid", "marks"],
];

fn compact(code: &str) -> String {
    let lines = code.lines().map(str::trim).filter(|line| !line.is_empty() && !line.starts_with("//"));
    lines.flat_map(|line| [line, "\n"]).collect()
}

fn main() -> Result<(), Box<dyn Error>> {
    let out = PathBuf::from(env::var_os("OUT_DIR").ok_or("OUT_DIR is not set")?);
    let mut sizes = std::collections::BTreeMap::new();
    for files in MODULES {
        let paths: Vec<_> = files.iter().map(|name| format!("src/render/{name}.wgsl")).collect();
        paths.iter().for_each(|path| println!("cargo::rerun-if-changed={path}"));
        let source = paths.iter().map(fs::read_to_string).collect::<Result<String, _>>()?;
        let module = naga::front::wgsl::parse_str(&source)
            .unwrap_or_else(|error| panic!("{}", error.emit_to_string(&source)));
        let info = Validator::new(ValidationFlags::all(), Capabilities::empty())
            .validate(&module)
            .unwrap_or_else(|error| panic!("{}", error.emit_to_string(&source)));
        fs::write(out.join(files[files.len() - 1]).with_extension("wgsl"), compact(&source))?;
        for entry in &module.entry_points {
            let version = glsl::Version::Embedded { version: 300, is_webgl: true };
            let options = glsl::Options { version, ..Default::default() };
            let entry_point = entry.name.clone();
            let stage = glsl::PipelineOptions { shader_stage: entry.stage, entry_point, multiview: None };
            let mut text = String::new();
            glsl::Writer::new(&mut text, &module, &info, &options, &stage, Default::default())?.write()?;
            fs::write(out.join(&entry.name).with_extension("glsl"), compact(&text))?;
        }
        for (_, kind) in module.types.iter() {
            if let Some(name @ ("Frame" | "Page")) = kind.name.as_deref() {
                sizes.insert(name.to_uppercase(), kind.inner.size(module.to_ctx()));
            }
        }
    }
    let constants = sizes.iter().map(|(name, size)| format!("const {name}_BYTES: usize = {size};\n"));
    Ok(fs::write(out.join("sizes.rs"), constants.collect::<String>())?)
}
