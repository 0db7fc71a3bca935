//! Converts positions without building a site, so that `bench/crs.py` can go through the whole database.
//!
//! A line of input is a CRS, another CRS, x, y and z, with tabs between. A line of output is JSON.

use std::io::{BufRead, Write};

use anyhow::{Result, bail};
use clod_crs::{Grids, System, Transform};
use serde_json::{Value, json};

fn convert(line: &str) -> Result<Value> {
    let [from, to, x, y, z] = line.split('\t').collect::<Vec<_>>()[..] else {
        bail!("a line needs five fields")
    };
    let (from, position) = (System::parse(from)?, [x.parse()?, y.parse()?, z.parse()?]);
    let transform = Transform::new(&from, &System::parse(to)?, &[position], Grids::of_environment())?;
    Ok(
        json!({ "position": transform.convert(position)?, "note": transform.caveat(), "crs": from.to_crs(&[position]) }),
    )
}

fn main() -> Result<()> {
    let mut out = std::io::stdout().lock();
    for line in std::io::stdin().lock().lines() {
        writeln!(
            out,
            "{}",
            convert(&line?).unwrap_or_else(|error| json!({ "error": format!("{error:#}") }))
        )?;
    }
    Ok(())
}
