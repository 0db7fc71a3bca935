//! The fields of a whole record: those of its point format, and then its extra bytes.

use std::ops::Range;

use clod_core::record::{Column, Field, Kind::U8, Layout};

use super::extra::element_name;
use super::{Error, ExtraBytes, MAX_COLUMNS, Names, PointFormat};

impl PointFormat {
    /// Names every bit of a record of `length` bytes, whether or not `descriptors` tell of it.
    pub fn layout(self, length: u16, descriptors: &[ExtraBytes]) -> Result<Layout, Error> {
        let needed = self.length();
        if length < needed {
            return Err(Error::RecordLength { length, format: self.id(), needed });
        }
        let mut fields = self.fields();
        fields.extend(extra_fields(needed..length, descriptors).take(MAX_COLUMNS));
        if fields.len() > MAX_COLUMNS {
            return Err(Error::Columns);
        }
        Ok(Layout { length, wide: false, fields })
    }

    /// The names of the fields in a [`layout`](Self::layout) that declare a no-data value, and those raw values.
    pub fn no_data(self, layout: &Layout, descriptors: &[ExtraBytes]) -> Vec<(String, u64)> {
        let fitting = ExtraBytes::fitting(descriptors, usize::from(layout.length - self.length()));
        let extra = layout.fields.iter().skip(self.fields().len());
        let declared = extra.zip(fitting.iter().flat_map(ExtraBytes::no_data));
        declared.filter_map(|(field, raw)| Some((field.column.name.clone(), raw?))).collect()
    }
}

/// The fields in some bytes of a record. Descriptors count for as long as they fit.
fn extra_fields(bytes: Range<u16>, descriptors: &[ExtraBytes]) -> impl Iterator<Item = Field> {
    let fitting = ExtraBytes::fitting(descriptors, bytes.len());
    let described: Vec<Column> = fitting.iter().filter_map(ExtraBytes::columns).flatten().collect();
    let free = bytes.len() - described.iter().map(|column| column.kind.size()).sum::<usize>();
    let unknown = (0..free).map(move |index| Column::new(element_name("ExtraBytes", index, free), U8));

    let mut names = Names::default();
    let mut next = bytes.start;
    described.into_iter().chain(unknown).map(move |column| {
        let byte = next;
        next += column.kind.size() as u16;
        Field { column: Column { name: names.claim(&column.name), ..column }, byte, bits: None }
    })
}

#[cfg(test)]
mod tests {
    use clod_core::record::Kind::{F64, I16};

    use super::*;

    #[test]
    fn arrays_twins_and_leftovers_get_their_own_names() {
        let [mut pair, twin, standard, too_long] = [("n", I16), ("n_0", U8), ("red", U8), ("late", F64)]
            .map(|(name, kind)| ExtraBytes::describing(&Column::new(name, kind)));
        pair.0[2] += 10;
        let found: Vec<_> = extra_fields(20..28, &[pair, twin, standard, too_long])
            .map(|field| format!("{}@{}", field.column.name, field.byte))
            .collect();
        assert_eq!(
            found,
            ["n_0@20", "n_1@22", "n_0_2@24", "red_extra@25", "ExtraBytes_0@26", "ExtraBytes_1@27"]
        );
    }

    #[test]
    fn fields_carry_every_bit_of_a_record() {
        let mut random = fastrand::Rng::with_seed(1);
        for format in PointFormat::all() {
            let layout = format.layout(format.length() + 3, &[]).unwrap();
            let record: Vec<u8> = (0..layout.length).map(|_| random.u8(..)).collect();
            let mut copy = vec![0; record.len()];
            layout.put_integers(&mut copy, layout.integers(&record));
            layout.fields.iter().for_each(|field| field.put(&mut copy, field.get(&record)));
            assert_eq!(copy, record);
        }
    }

    #[test]
    fn too_many_columns_are_refused() {
        assert_eq!(PointFormat::new(0).unwrap().layout(u16::MAX, &[]), Err(Error::Columns));
    }
}
