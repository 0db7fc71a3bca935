//! `clod derive`.

use std::io::Write;
use std::path::PathBuf;
use std::sync::Arc;
use std::time::Instant;

use anyhow::Result;
use clod_core::derived::{GROUND, HIGH_NOISE, LOW_NOISE};
use indicatif::{HumanBytes, HumanCount};

use super::interrupt::{INTERRUPTED, Interrupt};
use crate::derive::{self, Offset, Report};
use crate::text::counted;
use crate::{ErrorKind, Progress};

#[derive(clap::Subcommand)]
pub enum Command {
    /// Colours the points from orthophotos: adds image_red, image_green and image_blue
    #[command(override_usage = "clod derive color <SITE> --image <FILE>... [OPTIONS]")]
    Color(Arguments<derive::ColorOptions>),
    /// Marks isolated low and high points as 7 and 18 in derived_class, which the viewer hides
    Noise(Arguments<derive::NoiseOptions>),
    /// Marks the ground as 2 in derived_class
    Ground(Arguments<derive::GroundOptions>),
    /// Adds height_above_ground, in metres
    Height(Arguments<derive::HeightOptions>),
    /// Adds difference: one layer's height in metres above the surface of another
    Difference(Arguments<derive::DifferenceOptions>),
}

#[derive(clap::Args)]
pub struct Arguments<Options: clap::Args> {
    /// The site: a folder or an s3:// URL
    site: PathBuf,
    /// Print what was done as JSON
    #[arg(long)]
    json: bool,
    #[command(flatten)]
    options: Options,
}

pub fn run(command: Command) -> Result<()> {
    match command {
        Command::Color(arguments) => arguments.run(derive::color),
        Command::Noise(arguments) => arguments.run(derive::noise),
        Command::Ground(arguments) => arguments.run(derive::ground),
        Command::Height(arguments) => arguments.run(derive::height),
        Command::Difference(arguments) => arguments.run(derive::difference),
    }
}

impl<Options: clap::Args> Arguments<Options> {
    fn run(self, step: fn(PathBuf, &Options, &Progress) -> crate::Result<Report>) -> Result<()> {
        let (start, progress, interrupt) =
            (Instant::now(), Arc::new(Progress::on_terminal()), Interrupt::catch()?);
        let stopper = progress.clone();
        std::thread::spawn(move || {
            interrupt.wait();
            stopper.stop();
            // A second request does not wait for the tidying up.
            if let Ok(again) = Interrupt::catch() {
                again.wait();
                std::process::exit(INTERRUPTED);
            }
        });
        let report = match step(self.site, &self.options, &progress) {
            Err(error) if error.kind() == ErrorKind::Stopped => std::process::exit(INTERRUPTED),
            outcome => outcome?,
        };
        super::say_notes(report.notes.iter().cloned());
        say!("{}", summary(&report, start.elapsed().as_secs_f64()));
        let out = &mut std::io::stdout();
        match report.offset {
            _ if self.json => writeln!(out, "{:#}", serde_json::to_value(&report)?)?,
            Some(Offset { median, stable_share }) => {
                let percent = 100.0 * stable_share;
                writeln!(
                    out,
                    "Median offset on stable ground: {median:+.3} m ({percent:.0}% of the ground is stable)"
                )?;
            }
            None => {}
        }
        Ok(())
    }
}

fn summary(&Report { points, pack_bytes, ref classes, .. }: &Report, seconds: f64) -> String {
    if pack_bytes == 0 {
        return "Everything is up to date.".into();
    }
    let count = |class: u8| HumanCount(classes.get(&class).copied().unwrap_or(0));
    let ground =
        if classes.contains_key(&GROUND) { format!("ground {}, ", count(GROUND)) } else { String::new() };
    let counts = if classes.is_empty() {
        String::new()
    } else {
        format!("\nAmong them: {ground}low noise {}, high noise {}.", count(LOW_NOISE), count(HIGH_NOISE))
    };
    let (points, size) = (counted(points, "point"), HumanBytes(pack_bytes));
    format!("Derived values for {points} in {seconds:.1} s: {size}.{counts}")
}
