//! Leaves points and columns out on purpose, before they reach the spill, with the filters of queries.

use anyhow::{Context, Result, bail};
use clod_core::record::{Field, Layout};
use clod_core::region::{Filter, Not, Polygon, Polytope, Region, nearest_name};
use clod_core::space::{Grid, Units};
use clod_formats::las::TimeOffset;
use serde::{Deserialize, Serialize};

use super::schema::Schema;
use crate::Usage;
use crate::shape::{Shape, Shapes, Wanted};

/// What a build leaves out.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
#[cfg_attr(feature = "cli", derive(clap::Args))]
#[cfg_attr(feature = "cli", command(next_help_heading = "Leaving out"))]
#[non_exhaustive]
pub struct Exclusions {
    /// Keep only the points in this polygon: WKT, or a GeoJSON or WKT file
    #[cfg_attr(feature = "cli", arg(long, value_name = "WKT|FILE"))]
    pub polygon: Option<String>,

    /// Leave out the points in this polygon or on its edge; may be repeated
    #[cfg_attr(feature = "cli", arg(long, value_name = "WKT|FILE"))]
    pub exclude_polygon: Vec<String>,

    /// Keep only the points that pass, such as "classification not in (7, 18)"
    #[cfg_attr(feature = "cli", arg(long = "where", value_name = "CONDITIONS", allow_hyphen_values = true))]
    pub conditions: Vec<String>,

    /// Store none of these columns
    #[cfg_attr(feature = "cli", arg(long, value_name = "NAMES", value_delimiter = ','))]
    pub drop_columns: Vec<String>,
}

impl Exclusions {
    /// The same exclusions with each file's text in place of its name, so that they mean the same on
    /// another machine, and no longer the same once a file has changed.
    pub(super) fn self_contained(&self) -> Result<Self> {
        let read = |argument: &String| {
            let shape = Shape::read(argument)?;
            Polygon::parse(&shape.text).map_err(|invalid| shape.blame(invalid))?;
            anyhow::Ok(shape.text)
        };
        Ok(Self {
            polygon: self.polygon.as_ref().map(read).transpose()?,
            exclude_polygon: self.exclude_polygon.iter().map(read).collect::<Result<_>>()?,
            ..self.clone()
        })
    }

    /// Whether any polygon may need converting. The exclusions must be self-contained.
    pub(super) fn has_geojson(&self) -> bool {
        self.polygon.iter().chain(&self.exclude_polygon).any(|text| text.contains('{'))
    }

    /// Self-contained exclusions with their polygons in the coordinates of the points. `given` has the files' names.
    pub(super) fn placed(&self, given: &Self, shapes: &mut Shapes) -> Result<Self> {
        let mut place = |(argument, text): (&String, &String)| {
            shapes.parse(&Shape::known(argument, text), Wanted::Polygons, |text| Ok(text.to_owned()))
        };
        let polygon = given.polygon.as_ref().zip(self.polygon.as_ref()).map(&mut place).transpose()?;
        let far = "--polygon lies far from the points, and would leave out all of them";
        let excluded = given.exclude_polygon.iter().zip(&self.exclude_polygon).map(place);
        Ok(Self {
            polygon: polygon.map(|placed| placed.context(far)).transpose()?,
            exclude_polygon: excluded.filter_map(Result::transpose).collect::<Result<_>>()?,
            ..self.clone()
        })
    }

    /// The points to keep. The exclusions must be self-contained.
    pub(super) fn filter(&self) -> Result<Filter> {
        let mut filter = Filter::default();
        if let Some(text) = &self.polygon {
            filter = filter.and(Polygon::parse(text)?);
        }
        for text in &self.exclude_polygon {
            filter = filter.and(Not(Polygon::parse(text)?));
        }
        for text in &self.conditions {
            filter = filter.and(Polytope::parse(text)?);
        }
        Ok(filter)
    }

    /// Refuses names that none of the inputs has: a slip of the finger must not publish what was to be left out.
    pub(super) fn check<'a>(&self, layouts: impl Iterator<Item = &'a Layout>) -> Result<()> {
        let names: std::collections::BTreeSet<&str> =
            layouts.flat_map(|layout| &layout.fields).map(|field| field.column.name.as_str()).collect();
        let names = Vec::from_iter(names);
        self.filter()?.check(&names)?;
        if let Some(name) =
            self.drop_columns.iter().map(|name| name.trim()).find(|name| !names.contains(name))
        {
            let advice = match nearest_name(name, &names) {
                _ if matches!(name, "x" | "y" | "z" | "clod") => "every point needs it".into(),
                Some(nearest) => format!("no input has it; did you mean {nearest}?"),
                None => format!("the inputs have only {}", names.join(", ")),
            };
            bail!(Usage(format!("--drop-columns cannot drop {name:?}: {advice}")));
        }
        Ok(())
    }

    pub(super) fn drops(&self, column: &str) -> bool {
        let is_time = TimeOffset::of_column(column).is_some();
        self.drop_columns
            .iter()
            .map(|name| name.trim())
            .any(|name| name == column || is_time && name == "gps_time")
    }
}

/// Applies the exclusions to the records of one source.
pub struct RecordFilter<'a> {
    filter: &'a Filter,
    layout: &'a Layout,
    no_data: &'a [(String, u64)],
    grid: Grid,
    units: Units,
    dropped: Vec<&'a Field>,
}

impl<'a> RecordFilter<'a> {
    pub fn new(filter: &'a Filter, schema: &'a Schema, source: u32) -> Self {
        let (origin, shape) = schema.origin(source);
        let fields = shape.layout.fields.iter().zip(&shape.columns);
        let dropped = fields.filter(|(_, column)| column.is_none()).map(|(field, _)| field).collect();
        Self {
            filter,
            layout: &shape.layout,
            no_data: &shape.no_data,
            grid: origin.grid,
            units: schema.units,
            dropped,
        }
    }

    /// The records that are kept, with zero in the dropped fields.
    pub fn apply<'r>(&self, mut records: &'r mut [u8]) -> &'r [u8] {
        let length = usize::from(self.layout.length);
        if !self.filter.is_everything() {
            let keep =
                self.filter.keeps_records_with(records, self.layout, self.no_data, &self.grid, self.units);
            let mut end = 0;
            for start in
                (0..records.len()).step_by(length).zip(keep).filter_map(|(start, keep)| keep.then_some(start))
            {
                records.copy_within(start..start + length, end);
                end += length;
            }
            records = &mut records[..end];
        }
        for field in &self.dropped {
            records.chunks_exact_mut(length).for_each(|record| field.put(record, 0));
        }
        records
    }
}
