//! The extra bytes of a LAS file: their no-data values, and descriptors that are true of the records written.

use std::collections::HashSet;

use super::envelope::Envelope;
use super::{Error, LasOptions, Purpose};
use crate::las::{ExtraBytes, Names, VlrId};
use crate::write::columns::Shared;
use clod_core::format::{Manifest, NoData};
use clod_core::query::{Batch, LayerSource};
use clod_core::record::{Column, Kind};

/// A column that is written as extra bytes.
#[derive(Clone, Debug)]
pub(super) struct Extra {
    pub shared: Shared,
    /// The raw value that the file declares as no data.
    no_data: Option<u64>,
    /// Whether the sources disagree on that, so that theirs must be replaced.
    is_recoded: bool,
}

impl Extra {
    pub fn new(mut shared: Shared, manifest: &Manifest, sources: &[LayerSource]) -> Self {
        let holders = sources.iter().filter(|source| shared.is_in(source));
        let mut declared: Vec<Option<u64>> = holders.map(|source| shared.no_data_of(source)).collect();
        declared.dedup();
        if let [] | [_] = declared[..] {
            return Self { shared, no_data: declared.pop().flatten(), is_recoded: false };
        }
        let [min, max] = shared.range(manifest);
        let (column, declared) = (&mut shared.column, declared.into_iter().flatten());
        let no_data = loop {
            let mut candidates = declared.clone().chain(spare_values(column.kind));
            match (candidates.find(|&raw| !(min..=max).contains(&column.value(raw))), wider(column.kind)) {
                (None, Some(kind)) => column.kind = kind,
                (free, _) => break free.or(declared.clone().next()),
            }
        };
        Self { shared, no_data, is_recoded: true }
    }

    /// A note, if the no-data value of some source is replaced.
    pub fn note(&self) -> Option<String> {
        let Column { name, kind, .. } = &self.shared.column;
        let number = kind.number(self.no_data.filter(|_| self.is_recoded)?);
        Some(format!("the sources differ in the no-data value of {name}; the file has {number} for all"))
    }

    /// The raw values of a batch with the file's no-data value, unless they have that already.
    pub fn recoded(&self, batch: &Batch) -> Result<Option<Vec<u64>>, Error> {
        if self.shared.raw(batch).is_none() {
            return Ok(self.no_data.zip(self.shared.missing(batch)).map(|(raw, all)| vec![raw; all.len()]));
        }
        let Some((no_data, raws)) = self.no_data.filter(|_| self.is_recoded).zip(self.shared.raw(batch))
        else {
            return Ok(None);
        };
        let (column, missing) = (&self.shared.column, self.shared.missing(batch).unwrap_or_default());
        let recode = |(index, &raw): (usize, &u64)| match missing.get(index) {
            Some(true) => Ok(no_data),
            _ if NoData::matches(column.kind, no_data, raw) && !column.value(raw).is_nan() => {
                Err(Error::NoDataClash(column.name.clone()))
            }
            _ => Ok(raw),
        };
        raws.iter().enumerate().map(recode).collect::<Result<_, _>>().map(Some)
    }
}

/// The raw values of a type that data is least likely to have.
fn spare_values(kind: Kind) -> Vec<u64> {
    let highest = u64::MAX >> (64 - 8 * kind.size());
    match kind {
        Kind::F32 => vec![f32::NAN.to_bits().into()],
        Kind::F64 => vec![f64::NAN.to_bits()],
        _ if kind.is_signed() => vec![!(highest >> 1), highest >> 1],
        _ => vec![highest, 0],
    }
}

fn wider(kind: Kind) -> Option<Kind> {
    use Kind::{I8, I16, I32, I64, U8, U16, U32, U64};
    [(U8, U16), (U16, U32), (U32, U64), (I8, I16), (I16, I32), (I32, I64)]
        .into_iter()
        .find_map(|(narrow, wide)| (narrow == kind).then_some(wide))
}

/// Gives the envelope the descriptors of these columns, for a file with points of so many sources, which
/// may `agree` on their columns.
pub(super) fn describe(
    envelope: &mut Envelope,
    columns: &[Extra],
    manifest: &Manifest,
    sources: usize,
    agree: bool,
    options: LasOptions,
) -> Vec<ExtraBytes> {
    // Readers of COPC take the length of a record from its descriptors, which they seek in one plain VLR.
    let inherited =
        inherited(envelope, columns).filter(|own| agree && (!options.copc || names_all(own, columns)));
    let is_merged_or_blanked = sources > 1
        || !options.set.is_empty()
        || !columns.iter().all(|it| it.shared.is_wanted(manifest, options.wants));
    let is_given_back = options.purpose == Purpose::Original && !options.copc && !is_merged_or_blanked;
    let mut descriptors = match inherited {
        Some(own) if is_given_back => return own,
        Some(own) => own,
        None => describing(envelope, columns),
    };
    if is_merged_or_blanked {
        descriptors.iter_mut().for_each(ExtraBytes::forget_limits);
    }
    let data: Vec<u8> = descriptors.iter().flat_map(|descriptor| descriptor.0).collect();
    let stated = envelope.records.iter().filter(|record| record.vlr.is(VlrId::EXTRA_BYTES));
    if options.copc || !stated.flat_map(|record| &record.vlr.data).eq(&data) {
        envelope.replace(VlrId::EXTRA_BYTES, "Extra bytes", data);
    }
    descriptors
}

/// The descriptors of the envelope's own source, if they fit these columns. They have more to say than a site
/// keeps: notes, limits, arrays. Those that describe more than its records have are left out.
fn inherited(envelope: &Envelope, columns: &[Extra]) -> Option<Vec<ExtraBytes>> {
    let (format, length) = (envelope.header.format, envelope.header.record_length);
    let all = ExtraBytes::in_records(&envelope.vlrs());
    let fields = format.layout(length, &all).ok()?.fields.split_off(format.fields().len());
    let is_same = |(old, new): (&Column, &Extra)| {
        !new.is_recoded && Column { name: old.name.clone(), ..new.shared.column.clone() } == *old
    };
    (fields.len() == columns.len() && fields.iter().map(|field| &field.column).zip(columns).all(is_same))
        .then(|| ExtraBytes::fitting(&all, usize::from(length - format.length())).to_vec())
}

/// Whether descriptors give every one of these columns the name that it has in the site, which is no standard
/// field's name in any point format.
fn names_all(descriptors: &[ExtraBytes], columns: &[Extra]) -> bool {
    let described = descriptors.iter().flat_map(|descriptor| descriptor.columns().unwrap_or_default());
    described.map(|column| column.name).eq(columns.iter().map(|extra| extra.shared.column.name.clone()))
}

/// A descriptor for each column: the envelope's own where it has one, or else a new one.
fn describing(envelope: &Envelope, columns: &[Extra]) -> Vec<ExtraBytes> {
    let own = ExtraBytes::in_records(&envelope.vlrs());
    let (mut names, mut taken) = (Names::default(), HashSet::new());
    let describe = |extra: &Extra| {
        let name = shortened(&names.claim(&extra.shared.column.name), &mut taken);
        let column = [Column { name, ..extra.shared.column.clone() }];
        let found = own.iter().find(|it| it.columns().is_some_and(|columns| columns == column)).cloned();
        let mut descriptor = found.unwrap_or_else(|| ExtraBytes::describing(&column[0]));
        if let Some(raw) = extra.no_data {
            descriptor.declare_no_data(column[0].kind, raw);
        }
        descriptor
    };
    columns.iter().map(describe).collect()
}

/// As much of a name as LAS keeps, with a number at the end if that much is taken.
fn shortened(name: &str, taken: &mut HashSet<String>) -> String {
    let with = |end: String| {
        name[..name.floor_char_boundary(ExtraBytes::NAME_BYTES - end.len())].trim_end().to_owned() + &end
    };
    let ends = std::iter::once(String::new()).chain((2..).map(|number: u32| format!("_{number}")));
    ends.map(with).find(|short| taken.insert(short.clone())).unwrap_or_default()
}
