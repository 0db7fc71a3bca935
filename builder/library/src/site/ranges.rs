//! The ranges of columns, as the index gives them.

use clod_core::record::Kind;

/// Widens a range of raw values to hold some more. Floats are in their total order, with NaN at the ends.
pub fn widen(range: &mut Option<[u64; 2]>, kind: Kind, values: &[u64]) {
    /// `key` maps raw values to numbers in their order, and `raw` maps those back.
    fn by<K: Ord + Copy>(
        range: [u64; 2],
        values: &[u64],
        key: impl Fn(u64) -> K,
        raw: impl Fn(K) -> u64,
    ) -> [u64; 2] {
        values
            .iter()
            .fold(range.map(&key), |[low, high], &value| [low.min(key(value)), high.max(key(value))])
            .map(raw)
    }
    let flip32 = |bits: i32| bits ^ ((bits >> 31) as u32 >> 1) as i32;
    let flip64 = |bits: i64| bits ^ ((bits >> 63) as u64 >> 1) as i64;
    let Some(&first) = values.first() else { return };
    let known = range.unwrap_or([first; 2]);
    *range = Some(match kind {
        Kind::F64 => by(known, values, |raw| flip64(raw as i64), |key| flip64(key) as u64),
        Kind::F32 => by(known, values, |raw| flip32(raw as i32), |key| u64::from(flip32(key) as u32)),
        Kind::U32 | Kind::U64 => by(known, values, |raw| raw, |key| key),
        Kind::I64 => by(known, values, |raw| raw as i64, |key| key as u64),
        _ => by(known, values, |raw| raw as i32, |key| key as u64),
    });
}
