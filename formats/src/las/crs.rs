//! The CRS in the records of a LAS file.

use clod_core::crs::{Declared, Lengths};

use super::{Header, Vlr, VlrId};

/// What the VLRs and EVLRs of a LAS file say. Of two records of a kind, the later supersedes the earlier.
pub fn declared_crs(header: &Header, records: &[Vlr]) -> Declared {
    const LIBLAS_WKT: VlrId = VlrId("liblas", 2112);
    let data = |id| records.iter().rfind(|record| record.is(id)).map(|record| &record.data);
    let text = [VlrId::WKT, LIBLAS_WKT].into_iter().filter_map(data).find_map(|bytes| {
        let text = String::from_utf8_lossy(bytes);
        Declared::in_text(text.split('\0').next().unwrap_or_default()).text
    });
    let keys = [VlrId::GEO_KEYS, VlrId::GEO_DOUBLES, VlrId::GEO_TEXT].map(|id| data(id).cloned());
    Declared {
        text,
        keys: keys[0].is_some().then(|| keys.map(Option::unwrap_or_default)),
        text_first: header.global_encoding & Header::WKT != 0,
        lengths: Lengths::default(),
    }
}
