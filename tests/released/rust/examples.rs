//! The release's Rust examples, word for word, run on a generated site.

use std::fmt::Write;
use std::process::Command;
use std::{env, fs};

/// The real crate, except that an example's web address leads to this test's server.
mod clod {
    pub use ::clod::*;

    pub static SERVER: std::sync::OnceLock<serve::Server> = std::sync::OnceLock::new();

    pub struct Site;

    impl Site {
        pub fn open(address: &str) -> anyhow::Result<::clod::Site> {
            let is_on_the_web = address == "https://example.org/delft";
            ::clod::Site::open(if is_on_the_web { SERVER.get().unwrap().url() } else { address })
        }
    }
}

const IN_CHILD: &str = "CLOD_RELEASED_EXAMPLE";

#[test]
fn run() -> anyhow::Result<()> {
    if env::var_os(IN_CHILD).is_some() {
        return mean_height::MAIN();
    }
    let folder = tempfile::tempdir()?;
    env::set_current_dir(&folder)?;
    let mut table = String::from("ply\nformat ascii 1.0\nelement vertex 400\n");
    for property in
        ["double x", "double y", "double z", "uchar classification", "ushort intensity", "double gps_time"]
    {
        writeln!(table, "property {property}")?;
    }
    table += "end_header\n";
    for index in 0..400 {
        let (z, class) = if index % 2 == 0 { (1, 2) } else { (12, 6) };
        writeln!(
            table,
            "{} {} {z} {class} {index} {index}",
            84_900 + index % 20 * 5,
            447_500 + index / 20 * 5
        )?;
    }
    fs::create_dir("tiles")?;
    fs::write("tiles/delft.ply", table)?;

    building()?;
    clod::SERVER.set(clod::serve::Server::of(&clod::Site::open("site")?, Some(0))?).unwrap();
    querying()?;
    exporting()?;
    manual()?;

    // The program reads its first two arguments, which the test harness takes for names of tests.
    let child = Command::new(env::current_exe()?)
        .args(["site", "z > 5", "examples::run", "--nocapture"])
        .env(IN_CHILD, "1")
        .output()?;
    let printed = String::from_utf8(child.stdout)?;
    assert!(printed.contains("class   6:          200 points, mean height 12.00"), "{printed}");
    assert!(!printed.contains("class   2"), "{printed}");
    Ok(())
}

/// From `builder/src/build/mod.rs`.
#[rustfmt::skip]
fn building() -> anyhow::Result<()> {
    use clod::build::{BuildOptions, build};

    let inputs = clod::source::find(&["tiles".into()])?;
    let report = build(inputs, "site", &BuildOptions::default(), &clod::Progress::hidden())?;
    println!("{} points", report.points);
    anyhow::Ok(())
}

/// From `builder/src/query/mod.rs`.
#[rustfmt::skip]
fn querying() -> anyhow::Result<()> {
    use clod::Site;
    use clod::query::{Polygon, Polytope, Query};

    let site = Site::open("https://example.org/delft")?;
    let roofs = Query::default()
        .within(Polygon::parse("POLYGON ((84900 447500, 85000 447500, 85000 447600))")?)
        .within(Polytope::parse("classification == 6 and z > 10")?)
        .with_columns(["intensity"]);
    for batch in site.query(&roofs) {
        let batch = batch?;
        let intensity = batch.values("intensity").unwrap_or_default();
        for ([x, y, z], intensity) in batch.points.positions.iter().zip(intensity) {
            println!("{x} {y} {z} {intensity}");
        }
    }
    anyhow::Ok(())
}

/// From `builder/src/query/export.rs`.
#[rustfmt::skip]
fn exporting() -> anyhow::Result<()> {
    use clod::query::{Export, Query};

    let site = clod::Site::open("site")?;
    let mut sample = Query::default();
    sample.max_points = Some(100_000);
    let done = Export::to("sample.copc.laz", None, None)?.run(&site, &sample, |_| {})?;
    assert_eq!(done.files.len(), 1);
    anyhow::Ok(())
}

/// From `docs/queries.md`.
#[allow(unused_variables)]
#[rustfmt::skip]
fn manual() -> anyhow::Result<()> {
    use clod::Site;
    use clod::query::{Polytope, Query};

    let site = Site::open("https://example.org/delft")?;
    let roofs = Query::default().within(Polytope::parse("classification == 6")?).with_columns(["gps_time"]);
    for batch in site.query(&roofs) {
        let batch = batch?;
        let (positions, times) = (&batch.points.positions, batch.values("gps_time"));
    }
    Ok(())
}

// `builder/examples/mean_height.rs`, and a last line that lets it be called.
#[rustfmt::skip]
mod mean_height {
    //! Prints the mean height of each class in a site: `cargo run --release --example mean_height SITE [CONDITIONS]`.

    use std::collections::BTreeMap;

    use anyhow::{Context, Result};
    use clod::Site;
    use clod::query::{Polytope, Query};

    fn main() -> Result<()> {
        let mut arguments = std::env::args().skip(1);
        let site = Site::open(&arguments.next().context("give the folder or URL of a site")?)?;
        let mut query = Query::default().with_columns(["classification"]);
        if let Some(conditions) = arguments.next() {
            query = query.within(Polytope::parse(&conditions)?);
        }

        let mut totals = BTreeMap::<u8, (f64, f64)>::new();
        for batch in site.query(&query) {
            let batch = batch?;
            let classes = batch.values("classification").unwrap_or_default();
            for (class, [_, _, z]) in classes.into_iter().zip(&batch.points.positions) {
                let (points, heights) = totals.entry(class as u8).or_default();
                *points += 1.0;
                *heights += z;
            }
        }
        for (class, (points, heights)) in totals {
            println!("class {class:3}: {points:>12} points, mean height {:.2}", heights / points);
        }
        Ok(())
    }

    pub const MAIN: fn() -> Result<()> = main;
}
