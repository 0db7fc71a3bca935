//! Linear conditions on any dimensions: a convex polytope, or with `or` a union of those.
//!
//! A box is tested at the two corners where a condition's sum is lowest and highest, so the cost grows with
//! the number of dimensions and not with the 2ⁿ corners. Boxes and points go through the same additions in the
//! same order, and rounding is monotonic, so the two tests cannot disagree.
//!
//! Clauses are tested as they were typed. Multiplied out into convex pieces, they could grow exponentially.

use super::expression::{self, Clause, Condition, Term, Test};
use super::nearest_name;
use super::{EVERYWHERE, Extent, InvalidArgument, LARGEST_OFFSET_METRES, ROUNDING, Region, Relation, Sample};
use crate::record::{Column, Kind};
use crate::space::{Bounds, Units};

const AXES: [&str; 3] = ["x", "y", "z"];
const LOD: &str = "clod";

/// Linear inequalities and lists of values, joined by `and`, `or` and `not`. A column that a point's layer lacks
/// counts as 0. A point with its source's no-data value in a column fails every test of that, with or without `not`.
#[derive(Clone, Debug)]
pub struct Polytope {
    text: String,
    clause: Clause,
}

impl Polytope {
    /// Reads an expression such as `0.5*x + y - 20*clod <= 1000 and classification not in (7, 18)`.
    pub fn parse(text: &str) -> Result<Self, InvalidArgument> {
        Ok(Self { text: text.into(), clause: expression::parse(text)? })
    }

    /// A box, edges included. Sides may lie at infinity.
    pub fn cuboid(bounds: Bounds) -> Self {
        let sides = (0..3)
            .flat_map(|axis| [(AXES[axis], -1.0, -bounds.min[axis]), (AXES[axis], 1.0, bounds.max[axis])]);
        Self::half_spaces(sides.filter(|side| side.2 != f64::INFINITY))
    }

    /// The points whose cLoD, counted from the top of their layer, is at most `lod`.
    pub fn up_to_lod(lod: f64) -> Self {
        Self::half_spaces([(LOD, 1.0, lod)])
    }

    fn half_spaces(sides: impl IntoIterator<Item = (&'static str, f64, f64)>) -> Self {
        let condition = |(name, factor, limit): (&str, f64, f64)| Condition {
            terms: vec![Term { name: name.into(), factor, span: 0..0 }],
            test: Test::Below { limit, or_equal: true },
        };
        let clause = Clause::All(sides.into_iter().map(condition).map(Clause::One).collect());
        Self { text: String::new(), clause }
    }
}

impl Region for Polytope {
    fn relate(&self, extent: &Extent) -> Relation {
        self.clause.relate(extent)
    }

    fn sift(&self, sample: &Sample, keep: &mut [bool]) {
        self.clause.sift(sample, keep);
    }

    fn reads(&self, column: &str) -> bool {
        self.clause.find_term(&|term| term.name == column).is_some()
    }

    fn check(&self, columns: &[&str]) -> Result<(), InvalidArgument> {
        let known = [&AXES, columns].concat();
        let Some(Term { name, span, .. }) = self.clause.find_term(&|term| !known.contains(&&*term.name))
        else {
            return Ok(());
        };
        let advice = match nearest_name(name, &known) {
            Some(nearest) => format!("did you mean `{nearest}`?"),
            None => format!("the columns are {}", known.join(", ")),
        };
        Err(InvalidArgument::at(&self.text, span.clone(), format!("there is no column `{name}`; {advice}")))
    }

    fn bounds(&self, _units: Units) -> Bounds {
        self.clause.bounds()
    }
}

impl Clause {
    fn find_term(&self, is_wanted: &impl Fn(&Term) -> bool) -> Option<&Term> {
        match self {
            Self::One(condition) => condition.terms.iter().find(|term| is_wanted(term)),
            Self::All(clauses) | Self::Any(clauses) => clauses.iter().find_map(|it| it.find_term(is_wanted)),
        }
    }

    fn relate(&self, extent: &Extent) -> Relation {
        match self {
            Self::One(condition) => condition.relate(extent),
            Self::All(clauses) => clauses.iter().map(|it| it.relate(extent)).fold(Relation::Inside, Ord::min),
            Self::Any(clauses) => {
                clauses.iter().map(|it| it.relate(extent)).fold(Relation::Outside, Ord::max)
            }
        }
    }

    fn sift(&self, sample: &Sample, keep: &mut [bool]) {
        match self {
            Self::One(condition) => condition.sift(sample, keep),
            Self::All(clauses) => clauses.iter().for_each(|clause| clause.sift(sample, keep)),
            Self::Any(clauses) => {
                let candidates = keep.to_vec();
                keep.fill(false);
                for clause in clauses {
                    let mut passed = candidates.clone();
                    clause.sift(sample, &mut passed);
                    keep.iter_mut().zip(passed).for_each(|(keep, passed)| *keep |= passed);
                }
            }
        }
    }

    fn bounds(&self) -> Bounds {
        match self {
            Self::One(condition) => condition.bounds(),
            Self::All(clauses) => clauses.iter().map(Self::bounds).fold(EVERYWHERE, Bounds::intersection),
            Self::Any(clauses) => clauses.iter().map(Self::bounds).fold(Bounds::EMPTY, Bounds::union),
        }
    }
}

/// How far a value may lie from the decimal that it stands for: `relative × (|value| + floor)`.
#[derive(Clone, Copy)]
struct Blur {
    relative: f64,
    floor: f64,
}

impl Blur {
    fn of(self, factor: f64, value: f64) -> f64 {
        factor.abs() * self.relative * (value.abs() + self.floor)
    }
}

impl Term {
    fn axis(&self) -> Option<usize> {
        AXES.iter().position(|axis| *axis == self.name)
    }
}

impl Condition {
    fn bounds(&self) -> Bounds {
        let mut bounds = EVERYWHERE;
        if let ([term], Test::Below { limit, .. }) = (&self.terms[..], &self.test)
            && let Some(axis) = term.axis()
        {
            if term.factor > 0.0 {
                bounds.max[axis] = limit / term.factor;
            } else if term.factor < 0.0 {
                bounds.min[axis] = limit / term.factor;
            }
        }
        bounds
    }

    /// The blur of a term: that of its stored values, and of the arithmetic that the condition does with them.
    fn blur(&self, term: &Term, column: Option<&Column>, units: Units) -> Blur {
        let relative = ROUNDING * self.terms.len() as f64;
        let is_bare = self.terms.len() == 1 && term.factor.abs() == 1.0;
        match (term.axis(), column) {
            (Some(axis), _) => Blur { relative, floor: LARGEST_OFFSET_METRES / units.0[axis] },
            (_, Some(column)) if column.is_scaled() => Blur { relative, floor: column.offset.abs() },
            _ => Blur { relative: if is_bare { 0.0 } else { relative }, floor: 0.0 },
        }
    }

    /// The test to apply. Beside a bare `f32` column, `0.1` means the `f32` that prints as 0.1.
    fn test_for(&self, column: Option<&Column>) -> Test {
        let mut test = self.test.clone();
        let is_single = column.is_some_and(|column| column.kind == Kind::F32 && !column.is_scaled());
        if is_single && matches!(&self.terms[..], [term] if term.factor.abs() == 1.0) {
            let numbers = match &mut test {
                Test::Below { limit, .. } => std::slice::from_mut(limit),
                Test::Among { values, .. } => values,
            };
            numbers.iter_mut().for_each(|number| *number = f64::from(*number as f32));
        }
        test
    }

    fn relate(&self, extent: &Extent) -> Relation {
        let (mut lowest, mut highest, mut slack, mut column) = (0.0, 0.0, 0.0, None);
        let mut at_best = Relation::Inside;
        for term in &self.terms {
            let ends = if let Some(axis) = term.axis() {
                [extent.bounds.min[axis], extent.bounds.max[axis]]
            } else if term.name == LOD {
                extent.lods.map(|lod| lod.value(extent.layer.top_level))
            } else if let Some(index) = extent.layer.column_index(&term.name) {
                let Some(range) = extent.range(index) else { return Relation::Cut };
                let found = column.insert(&extent.layer.columns[index]);
                let [low, high] = range.map(|raw| found.kind.number(raw));
                if extent.no_data(found).raws().any(|raw| (low..=high).contains(&found.kind.number(raw))) {
                    at_best = Relation::Cut;
                }
                range.map(|raw| found.value(raw))
            } else if extent.lacks(&term.name) {
                return Relation::Outside;
            } else {
                continue;
            };
            let [one, other] = ends.map(|end| term.factor * end);
            if !one.is_finite() || !other.is_finite() {
                return Relation::Cut;
            }
            lowest += one.min(other);
            highest += one.max(other);
            slack += self.blur(term, column, extent.units).of(term.factor, ends[0].abs().max(ends[1].abs()));
        }
        let relation = match self.test_for(column) {
            Test::Below { limit, or_equal: true } => {
                Relation::known(lowest > limit + slack, highest <= limit)
            }
            Test::Below { limit, .. } => Relation::known(lowest >= limit, highest < limit - slack),
            Test::Among { values, wanted } => {
                let misses = !any_between(&values, lowest - slack, highest + slack);
                let among =
                    Relation::known(misses, lowest == highest && any_between(&values, lowest, lowest));
                if wanted { among } else { among.opposite() }
            }
        };
        relation.min(at_best)
    }

    fn sift(&self, sample: &Sample, keep: &mut [bool]) {
        let (mut totals, mut column) = (vec![[0.0; 2]; keep.len()], None);
        for term in &self.terms {
            let raw = sample.column(&term.name);
            column = raw.as_ref().map(|raw| raw.0).or(column);
            let blur = self.blur(term, column, sample.units);
            if let Some(axis) = term.axis() {
                add(&mut totals, term.factor, blur, sample.positions.iter().map(|position| position[axis]));
            } else if let Some((lods, layer)) = sample.lods().filter(|_| term.name == LOD) {
                add(&mut totals, term.factor, blur, lods.iter().map(|lod| lod.value(layer.top_level)));
            } else {
                if let Some((column, raw)) = raw {
                    add(&mut totals, term.factor, blur, raw.iter().map(|&raw| column.value(raw)));
                }
                let missing = sample.missing(&term.name).unwrap_or_default();
                keep.iter_mut().zip(missing).for_each(|(keep, is_missing)| *keep &= !is_missing);
            }
        }
        let test = self.test_for(column);
        for (keep, [sum, slack]) in keep.iter_mut().zip(totals) {
            let slack = if slack.is_finite() { slack } else { 0.0 };
            *keep &= match &test {
                Test::Below { limit, or_equal: true } => sum <= limit + slack,
                Test::Below { limit, .. } => sum < limit - slack,
                Test::Among { values, wanted } => any_between(values, sum - slack, sum + slack) == *wanted,
            };
        }
    }
}

/// Adds one term to each point's sum and slack.
fn add(totals: &mut [[f64; 2]], factor: f64, blur: Blur, values: impl Iterator<Item = f64>) {
    for ([sum, slack], value) in totals.iter_mut().zip(values) {
        *sum += factor * value;
        *slack += blur.of(factor, value);
    }
}

fn any_between(sorted: &[f64], low: f64, high: f64) -> bool {
    sorted.get(sorted.partition_point(|&value| value < low)).is_some_and(|&value| value <= high)
}
