//! Validates the shaders and translates them for WebGL2, so that visitors download no shader compiler.
//!
//! Each function `NAME` of a module becomes `NAME.glsl`, each module `LAST.wgsl` after its last file, and each
//! struct's size a constant in `sizes.rs`. Every visitor waits for them, so they are made compact.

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

/// The same code without comments and needless spaces. naga's temporaries are numbered afresh in each function, and
/// its name for the uniforms is cut short: that saves a sixth of the shaders' gzipped size.
fn compact(code: &str) -> String {
    let is_word = |letter: char| letter.is_alphanumeric() || letter == '_';
    let is_sign = |letter: char| "+-*/%<>=!&|^".contains(letter);
    let (mut out, mut temporaries, mut depth) = (String::new(), Vec::new(), 0);
    for line in code.lines().filter_map(|line| line.split("//").next()) {
        if line.starts_with('#') {
            out.extend([line, "\n"]);
            continue;
        }
        for mut rest in line.split_whitespace() {
            if [is_word, is_sign].iter().any(|is| out.ends_with(is) && rest.starts_with(is)) {
                out.push(' ');
            }
            while !rest.is_empty() {
                let token;
                (token, rest) = rest.split_at(rest.find(|it| !is_word(it)).unwrap_or(rest.len()).max(1));
                depth += i32::from(token == "{") - i32::from(token == "}");
                temporaries.retain(|_| depth > 0);
                if token.strip_prefix("_e").is_some_and(|number| number.parse::<u32>().is_ok()) {
                    let known = temporaries.iter().position(|&it| it == token);
                    out += &format!("_{}", known.unwrap_or(temporaries.len()));
                    temporaries.extend(known.is_none().then_some(token));
                } else {
                    out += token.strip_prefix("_group_0_binding_0").unwrap_or(token);
                }
            }
        }
    }
    out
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
