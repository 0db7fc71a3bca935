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
