//! The fields of E57 records: which column each becomes, and what its values are.

use anyhow::Result;
use e57::{PointCloud, Record, RecordDataType, RecordName as Name, RecordValue};

use crate::read::damage::decoding;
use crate::read::table::Value;

/// Gives the fields of extensions their own names back. The library looks at no prefix, so it takes
/// `ext:intensity` for the intensity and `ext:cartesianX` for x.
pub(super) fn name_extensions(scans: &mut [PointCloud], xml: &str) -> Result<()> {
    let document = decoding("its XML", || roxmltree::Document::parse(xml))?;
    let is_in = |node: &roxmltree::Node, path: [&str; 4]| {
        node.ancestors().map(|it| it.tag_name().name()).take(path.len()).eq(path)
    };
    let prototypes =
        document.descendants().filter(|it| is_in(it, ["prototype", "points", "vectorChild", "data3D"]));
    for (scan, prototype) in scans.iter_mut().zip(prototypes) {
        for (record, node) in scan.prototype.iter_mut().zip(prototype.children().filter(|it| it.is_element()))
        {
            let tag = node.tag_name();
            if let Some(uri) = tag.namespace().filter(|&uri| Some(uri) != prototype.tag_name().namespace()) {
                let namespace = node.lookup_prefix(uri).unwrap_or_default().into();
                record.name = Name::Unknown { namespace, name: tag.name().into() };
            }
        }
    }
    Ok(())
}

/// The column for a field, unless the field is part of the position or says which values are valid.
pub(super) fn column_name(name: &Name) -> Option<String> {
    Some(String::from(match name {
        Name::Intensity => "intensity",
        Name::ColorRed => "red",
        Name::ColorGreen => "green",
        Name::ColorBlue => "blue",
        Name::RowIndex => "row_index",
        Name::ColumnIndex => "column_index",
        Name::ReturnIndex => "return_number",
        Name::ReturnCount => "number_of_returns",
        Name::TimeStamp => "time_stamp",
        Name::Unknown { namespace, name } => return Some(format!("{namespace}_{name}")),
        _ => return None,
    }))
}

/// The field that, when not 0, says that another has no meaning.
pub(super) fn invalid_flag(name: &Name) -> Option<Name> {
    match name {
        Name::CartesianX => Some(Name::CartesianInvalidState),
        Name::SphericalRange => Some(Name::SphericalInvalidState),
        Name::Intensity => Some(Name::IsIntensityInvalid),
        Name::ColorRed | Name::ColorGreen | Name::ColorBlue => Some(Name::IsColorInvalid),
        Name::TimeStamp => Some(Name::IsTimeStampInvalid),
        _ => None,
    }
}

/// The axis of a component of the surface normal, which is an extension's field under any prefix.
pub(super) fn normal_axis(field: &Name) -> Option<usize> {
    let Name::Unknown { name, .. } = field else { return None };
    ["normalX", "normalY", "normalZ"].iter().position(|axis| name.eq_ignore_ascii_case(axis))
}

#[inline]
pub(super) fn value(raw: &RecordValue, kind: &RecordDataType) -> Value {
    match raw {
        RecordValue::Integer(whole) => Value::Whole(*whole),
        _ => raw.to_f64(kind).map_or(Value::Missing, Value::Real),
    }
}

/// The one value of a field that takes no bits.
pub(super) fn constant(record: &Record) -> Option<RecordValue> {
    match record.data_type {
        RecordDataType::Integer { min, max } if min == max => Some(RecordValue::Integer(min)),
        RecordDataType::ScaledInteger { min, max, .. } if min == max => Some(RecordValue::ScaledInteger(min)),
        _ => None,
    }
}
