//! The steps that write `derived_class`.
//!
//! Both must see far beyond a tile, so they fit a model to each square of a fixed grid. The points around a square are
//! read once to fit it, and those in it again to be judged.

mod classifier;
mod grid;
mod ground;
mod noise;
#[cfg(test)]
mod scenes;

use std::collections::{BTreeMap, BTreeSet};
use std::sync::Mutex;

use anyhow::{Result, ensure};
use clod_core::cell::Cell;
use clod_core::derived::{CLASS, GROUND, UNASSIGNED, is_noise};
use clod_core::format::Layer;
use clod_core::parallel::{self, lock};
use clod_core::space::{FINE_BITS, FINE_PER_METRE, REACH_METRES, Rect, Units};
use serde_json::json;

use self::classifier::{Classifier, Echo};
use self::ground::{GroundFilter, LARGEST_OBJECT, MOST_LARGEST_OBJECT, STEEPEST_SLOPE};
use self::noise::{ISOLATION, NoiseFilter};
use super::options::{GroundOptions, NoiseOptions};
use super::point::{Point, Values, points_of};
use super::report::Report;
use super::step::{Scope, Step, derivation, near};
use super::tiles::square_around;
use crate::query::{Polytope, of_layers};
use crate::site::Derivation;
use crate::{Site, Usage};

pub const BYTES_PER_THREAD: u64 = 192 << 20;

/// In metres: more than rounding moves a point across the edge of a square or a window.
const SLACK: f64 = 1e-3;

/// A window with no more than these shrinks to them, so that a stray point does not cost a whole square.
const FEW_POINTS: usize = 50_000;

pub fn noise(site: &Site, layer: &Layer, options: &NoiseOptions) -> Result<impl Step + use<>> {
    let isolation = options.isolation.unwrap_or(ISOLATION);
    check("--isolation", isolation, [0.1, 100.0], "m")?;
    let mut derivation = derivation([layer], isolation);
    derivation.flags.extend(options.isolation.map(|metres| ("isolation".into(), json!(metres))));
    Ok(Classifying::new(Finds::Noise, NoiseFilter::new(isolation), derivation, site, layer))
}

pub fn ground(site: &Site, layer: &Layer, options: &GroundOptions) -> Result<impl Step + use<>> {
    let &GroundOptions { largest_object, steepest_slope, .. } = options;
    let (width, slope) = (largest_object.unwrap_or(LARGEST_OBJECT), steepest_slope.unwrap_or(STEEPEST_SLOPE));
    check("--largest-object", width, [1.0, MOST_LARGEST_OBJECT], "m")?;
    check("--steepest-slope", slope, [1.0, 89.0], "degrees")?;
    let mut derivation = derivation([layer], format_args!("{width}, {slope}"));
    derivation.reads.insert(layer.name.clone(), vec![CLASS.into()]);
    let given = [("largest_object", largest_object), ("steepest_slope", steepest_slope)];
    derivation.flags.extend(given.into_iter().filter_map(|(name, value)| Some((name.into(), json!(value?)))));
    Ok(Classifying::new(Finds::Ground, GroundFilter::new(width, slope), derivation, site, layer))
}

fn check(flag: &str, value: f64, [least, most]: [f64; 2], unit: &str) -> Result<()> {
    ensure!(
        (least..=most).contains(&value),
        Usage(format!("{flag} is {value}, but must be from {least} to {most} {unit}"))
    );
    Ok(())
}

#[derive(Clone, Copy, PartialEq)]
enum Finds {
    Noise,
    Ground,
}

struct Classifying<C: Classifier> {
    finds: Finds,
    classifier: C,
    derivation: Derivation,
    site: Site,
    layer: Layer,
    /// With heights upwards, where the site has depths.
    units: Units,
    models: BTreeMap<Cell, C::Model>,
    counts: Mutex<BTreeMap<u8, u64>>,
}

impl<C: Classifier> Classifying<C> {
    fn new(finds: Finds, classifier: C, derivation: Derivation, site: &Site, layer: &Layer) -> Self {
        let mut units = site.manifest().units;
        units.0[2] *= if site.frame().has_depths() { -1.0 } else { 1.0 };
        let (site, layer) = (site.clone(), layer.clone());
        Self {
            finds,
            classifier,
            derivation,
            site,
            layer,
            units,
            models: BTreeMap::new(),
            counts: Mutex::default(),
        }
    }

    fn level(&self) -> u8 {
        (FINE_BITS - ((self.classifier.side() * FINE_PER_METRE) as u64).ilog2()) as u8
    }

    /// The class of a point that is neither judged nor has a say about others.
    fn settled(&self, point: &Point) -> Option<u8> {
        match point.before[0] as u8 {
            _ if is_noise(point.class) => Some(point.class),
            _ if point.is_withheld => Some(UNASSIGNED),
            before => (self.finds == Finds::Ground && is_noise(before)).then_some(before),
        }
    }

    fn echo(&self, point: &Point) -> Echo {
        Echo { position: self.units.metres(point.position), is_last: point.is_last }
    }

    fn fit(&self, cell: Cell) -> Result<C::Model> {
        let (side, [x, y, _]) = (self.classifier.side(), self.units.0);
        let scaled = |rect: Rect, by: [f64; 2]| {
            Rect::around([rect.min, rect.max].map(|at| [at[0] * by[0], at[1] * by[1]]))
        };
        let corner = [cell.x, cell.y].map(|step| step as f64 * side - REACH_METRES);
        let data = scaled(self.layer.bounds.into(), [x, y]).grown([SLACK; 2]);
        let square = Rect::around([corner, corner.map(|along| along + side)]);
        let window = square.grown([self.classifier.reach() + SLACK; 2]).intersection(&data).unwrap_or(square);

        let column = Vec::from_iter(self.layer.column_index(CLASS));
        let region = Polytope::cuboid(scaled(window.grown([SLACK; 2]), [1.0 / x, 1.0 / y]).column());
        let query =
            of_layers(Some(&self.layer.name)).within(region).with_columns(column.iter().map(|_| CLASS));
        let (mut sample, mut waiting) = (None, Vec::new());
        self.site.for_each(&query, &mut |batch| {
            let points = points_of(&batch.points, &self.layer, &column);
            let echoes =
                points.iter().filter(|point| self.settled(point).is_none()).map(|point| self.echo(point));
            waiting.extend(echoes.filter(|echo| window.contains(echo.place())));
            if waiting.len() > FEW_POINTS {
                self.classifier.add(sample.get_or_insert_with(|| self.classifier.sample(window)), &waiting);
                waiting.clear();
            }
        })?;
        let around_few =
            Rect::around(waiting.iter().map(Echo::place).chain(waiting.is_empty().then_some(corner)));
        let mut sample = sample.unwrap_or_else(|| self.classifier.sample(around_few));
        self.classifier.add(&mut sample, &waiting);
        Ok(self.classifier.fit(sample))
    }
}

impl<C: Classifier> Step for Classifying<C> {
    fn name(&self) -> &'static str {
        if self.finds == Finds::Noise { "noise" } else { "ground" }
    }

    fn derivation(&self) -> Derivation {
        self.derivation.clone()
    }

    fn affected(&self, areas: &[Rect]) -> Result<Scope> {
        Ok(near(areas, [0, 1].map(|axis| (self.classifier.reach() + SLACK) / self.units.0[axis])))
    }

    fn square_level(&self) -> Option<u8> {
        Some(self.level())
    }

    fn prepare(&mut self, tiles: &[(Cell, Rect)]) -> Result<()> {
        let mut needed: BTreeSet<Cell> =
            tiles.iter().map(|&(cell, _)| square_around(cell, self.level())).collect();
        self.models.retain(|square, _| needed.remove(square));
        let fitted = parallel::try_map(needed, |square| self.fit(square).map(|model| (square, model)))?;
        self.models.extend(fitted);
        Ok(())
    }

    fn values(&self, cell: Cell, points: &[Point]) -> Result<Vec<Values>> {
        let model = &self.models[&square_around(cell, self.level())];
        let judged = |point: &Point| match self.classifier.class(model, self.echo(point)) {
            UNASSIGNED if self.finds == Finds::Noise && point.before[0] as u8 == GROUND => GROUND,
            class => class,
        };
        let classes: Vec<u8> =
            points.iter().map(|it| self.settled(it).unwrap_or_else(|| judged(it))).collect();
        let mut counts = [0; 256];
        classes.iter().for_each(|&class| counts[usize::from(class)] += 1);
        let mut all = lock(&self.counts);
        (0..=255)
            .zip(counts)
            .filter(|it| it.1 > 0)
            .for_each(|(class, count)| *all.entry(class).or_default() += count);
        Ok(classes.into_iter().map(|class| [class.into(), 0, 0]).collect())
    }

    fn conclude(&self, _: &Site, _: &Layer, _: u64, report: &mut Report) -> Result<()> {
        lock(&self.counts)
            .iter()
            .for_each(|(&class, count)| *report.classes.entry(class).or_default() += count);
        Ok(())
    }
}
