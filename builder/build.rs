//! Puts the viewer inside the binary, so that `cargo install` needs nothing but Rust.
//!
//! The viewer's files are gathered in one folder, laid out as in a site, and listed for `src/lib.rs`:
//!
//! | In a site | From |
//! | --- | --- |
//! | `index.html` | `www/index.html` |
//! | `clod-viewer.js` | the modules in `www/element/`, joined so that they cost one request |
//! | `viewer/element/guest.js` | those of them that a map or a 3-D scene needs, joined too |
//! | `viewer/NAME.js`, `viewer/NAME_bg.wasm` | each of [`WASM_CRATES`] |
//! | `app/…` | `www/app/`, which only `clod app` writes |
//! | `viewer/…` | the rest of `www/`, which is loaded when it is used |
//!
//! The TypeScript types of the wasm go to `viewer-types/` beside the binary, where `tsconfig.json` finds them.
//!
//! If `CLOD_VIEWER_DIR` names such a folder, it is taken as it is and no wasm is built.

use std::collections::HashSet;
use std::hash::{DefaultHasher, Hash, Hasher};
use std::path::{Path, PathBuf};
use std::process::Command;
use std::{env, fs};

use anyhow::{Context, Result, ensure};

/// The packages that run in the browser, and the names of their files.
const WASM_CRATES: &[(&str, &str)] = &[
    ("clod-viewer", "engine"),
    ("clod-foreign-engine", "foreign-engine"),
    ("clod-tools", "queries"),
    ("clod-coordinates", "coordinates"),
    ("clod-dxf", "dxf"),
    ("clod-markdown", "markdown"),
];

const WASM_TARGET: &str = "wasm32-unknown-unknown";

fn main() -> Result<()> {
    let out = PathBuf::from(env::var_os("OUT_DIR").context("OUT_DIR is not set")?);
    println!("cargo::rerun-if-env-changed=CLOD_VIEWER_DIR");
    let folder = match env::var_os("CLOD_VIEWER_DIR").filter(|folder| !folder.is_empty()) {
        Some(folder) => {
            watch(folder.as_ref());
            std::path::absolute(folder)?
        }
        None => build_viewer(&out)?,
    };
    let mut list = String::from("&[\n");
    for name in files_under(&folder)? {
        list += &format!("    ({name:?}, include_bytes!({:?})),\n", folder.join(&name));
    }
    Ok(fs::write(out.join("viewer_files.rs"), list + "]\n")?)
}

fn watch(path: &Path) {
    println!("cargo::rerun-if-changed={}", path.display());
}

fn build_viewer(out: &Path) -> Result<PathBuf> {
    let builder = PathBuf::from(env::var_os("CARGO_MANIFEST_DIR").context("CARGO_MANIFEST_DIR is not set")?);
    let workspace = builder.parent().context("the builder lies outside a workspace")?;
    for input in ["www", "viewer", "core", "formats", "crs", "Cargo.toml", "Cargo.lock"] {
        watch(&workspace.join(input));
    }
    let site = out.join("site");
    if site.exists() {
        fs::remove_dir_all(&site)?;
    }
    fs::create_dir_all(site.join("viewer"))?;
    gather_scripts(&workspace.join("www"), &site)?;

    // `build`, `test` and `clippy` each have their own OUT_DIR, and share this folder above them.
    let shared =
        out.ancestors().find(|folder| folder.ends_with("build")).and_then(Path::parent).unwrap_or(out);
    let (built, types) = (compile_wasm(workspace, shared)?, shared.join("viewer-types"));
    fs::create_dir_all(&types)?;
    for (package, name) in WASM_CRATES {
        wasm_bindgen_cli_support::Bindgen::new()
            .input_path(built.join(package.replace('-', "_")).with_extension("wasm"))
            .out_name(name)
            .web(true)?
            .omit_default_module_path(false)
            .remove_name_section(true)
            .remove_producers_section(true)
            .typescript(true)
            .generate(site.join("viewer"))?;
        fs::rename(site.join(format!("viewer/{name}.d.ts")), types.join(format!("{name}.d.ts")))?;
        fs::remove_file(site.join(format!("viewer/{name}_bg.wasm.d.ts")))?;
        let bindings = site.join(format!("viewer/{name}.js"));
        fs::write(
            &bindings,
            code_lines(&fs::read_to_string(&bindings)?).map(str::trim).collect::<Vec<_>>().join("\n"),
        )?;
    }
    Ok(site)
}

/// Runs cargo for the browser's crates, and returns the folder with their `.wasm` files.
fn compile_wasm(workspace: &Path, shared: &Path) -> Result<PathBuf> {
    // Two checkouts must not share a folder: cargo would take the one's viewer for the other's.
    let mut checkout = DefaultHasher::new();
    workspace.hash(&mut checkout);
    let target = shared.join(format!("wasm-{:08x}", checkout.finish() as u32));

    let status = Command::new(env::var_os("CARGO").context("CARGO is not set")?)
        .current_dir(workspace)
        .args(["build", "--locked", "--profile", "wasm", "--target", WASM_TARGET, "--target-dir"])
        .arg(&target)
        .args(WASM_CRATES.iter().flat_map(|(package, _)| ["--package", package]))
        .env("CARGO_ENCODED_RUSTFLAGS", "-Ctarget-feature=+simd128")
        .env_remove("RUSTFLAGS")
        .env_remove("RUSTC_WORKSPACE_WRAPPER")
        .env_remove("CARGO_BUILD_TARGET")
        .status()
        .context("cannot run cargo")?;
    ensure!(
        status.success(),
        "the viewer did not compile. If the target is missing, run `rustup target add {WASM_TARGET}`"
    );
    Ok(target.join(WASM_TARGET).join("wasm"))
}

fn gather_scripts(www: &Path, site: &Path) -> Result<()> {
    let join = |entry| {
        let mut joined = String::new();
        join_module(&www.join("element"), entry, &mut HashSet::new(), &mut joined).map(|()| joined)
    };
    fs::write(site.join("clod-viewer.js"), join("index.js")?.replace("'../", "'./viewer/"))?;
    fs::create_dir_all(site.join("viewer/element"))?;
    fs::write(site.join("viewer/element/guest.js"), join("guest.js")?)?;

    for name in files_under(www)? {
        if name.starts_with("element/") || name.ends_with(".d.ts") || name == "package.json" {
            continue;
        }
        let to = if name == "index.html" || name.starts_with("app/") {
            site.join(&name)
        } else {
            site.join("viewer").join(&name)
        };
        fs::create_dir_all(to.parent().unwrap_or(site))?;
        fs::copy(www.join(&name), to)?;
    }
    Ok(())
}

/// Appends a module after those that it imports.
///
/// This is no general bundler. The element's modules import each other on one line and without renaming,
/// and share one scope; only the first keeps its exports. JSON is put in as a constant.
fn join_module(folder: &Path, name: &str, seen: &mut HashSet<String>, joined: &mut String) -> Result<()> {
    let is_entry = seen.is_empty();
    if !seen.insert(name.to_owned()) {
        return Ok(());
    }
    let path = folder.join(name);
    let source = fs::read_to_string(&path).with_context(|| format!("cannot read {}", path.display()))?;
    let mut body = String::new();
    for line in code_lines(&source) {
        if let Some(import) = line.strip_suffix("' with { type: 'json' };") {
            let import = import.strip_prefix("import ").and_then(|import| import.split_once(" from '"));
            let (constant, data) = import.with_context(|| format!("{name}: cannot join `{line}`"))?;
            body += &format!("const {constant} = {};\n", fs::read_to_string(folder.join(data))?.trim_end());
        } else if line.starts_with("import ") {
            let import = line.strip_suffix("';").and_then(|line| line.split_once(" from './"));
            let (_, module) = import.with_context(|| format!("{name}: cannot join `{line}`"))?;
            join_module(folder, module, seen, joined)?;
        } else {
            let line = line.strip_prefix("export ").filter(|_| !is_entry).unwrap_or(line);
            body += &without_casts(line.trim_start());
            body.push('\n');
        }
    }
    joined.push_str(&body);
    Ok(())
}

/// The lines of a script that are not only a comment. Every visitor waits for it, and a third would be comments.
fn code_lines(source: &str) -> impl Iterator<Item = &str> {
    source.lines().filter(|line| {
        let line = line.trim();
        let is_block = line.starts_with("/**") || line.starts_with("* ") || ["*", "*/"].contains(&line);
        !(line.starts_with("//") || is_block && line.find("*/").is_none_or(|end| end + 2 == line.len()))
    })
}

/// A line without the JSDoc comments within it.
fn without_casts(mut line: &str) -> String {
    let mut code = String::new();
    while let Some((before, rest)) = line.split_once("/** @") {
        let Some((_, after)) = rest.split_once("*/") else { break };
        code += before;
        line = after.trim_start();
    }
    code + line
}

/// The paths of all files below a folder, relative to it, with `/` between the parts and in order.
fn files_under(folder: &Path) -> Result<Vec<String>> {
    let mut names = Vec::new();
    for entry in fs::read_dir(folder).with_context(|| format!("cannot list {}", folder.display()))? {
        let entry = entry?;
        let name = entry.file_name().to_string_lossy().into_owned();
        if name.starts_with('.') {
            continue;
        }
        if entry.path().is_dir() {
            names.extend(files_under(&entry.path())?.iter().map(|inner| format!("{name}/{inner}")));
        } else {
            names.push(name);
        }
    }
    names.sort();
    Ok(names)
}
