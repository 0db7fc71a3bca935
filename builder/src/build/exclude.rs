//! Leaves points and columns out on purpose, before they reach the spill.

use anyhow::Result;
use clod_core::record::Field;
use serde::{Deserialize, Serialize};

use super::schema::Schema;

/// What a build leaves out.
#[derive(Clone, Debug, Default, Serialize, Deserialize, clap::Args)]
#[command(next_help_heading = "Leaving out")]
#[non_exhaustive]
pub struct Exclusions {
    /// Store none of these columns
    #[arg(long, value_name = "NAMES", value_delimiter = ',')]
    pub drop_columns: Vec<String>,
}

impl Exclusions {
    pub(super) fn drops(&self, column: &str) -> bool {
        self.drop_columns.iter().any(|name| name.trim() == column)
    }

    pub(super) fn sieve(&self, schema: &Schema, source: u32) -> Result<Sieve> {
        let shape = schema.origin(source).1;
        let fields = shape.layout.fields.iter().zip(&shape.columns);
        let dropped = fields.filter(|(_, column)| column.is_none()).map(|(field, _)| field.clone()).collect();
        Ok(Sieve { dropped, length: shape.layout.length.into() })
    }
}

pub struct Sieve {
    dropped: Vec<Field>,
    length: usize,
}

impl Sieve {
    /// The records that are kept, with zero in the dropped fields.
    pub fn sift<'a>(&mut self, records: &'a mut [u8]) -> &'a [u8] {
        for field in &self.dropped {
            records.chunks_exact_mut(self.length).for_each(|record| field.put(record, 0));
        }
        records
    }
}
impl Exclusions {
    pub(super) fn filters_points(&self) -> bool {
        false
    }
    pub(super) fn check<'a>(&self, _: impl Iterator<Item = &'a clod_core::record::Layout>) -> Result<()> {
        Ok(())
    }
}
