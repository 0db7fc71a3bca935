//! Reads the numbers in flags. An error completes clap's "invalid value".

use clod_core::space::Bounds;

pub fn finite(text: &str) -> Result<f64, String> {
    let text = text.trim();
    text.parse()
        .ok()
        .filter(|number: &f64| number.is_finite())
        .ok_or_else(|| format!("`{text}` is not a number"))
}

/// A number above zero.
pub fn positive(text: &str) -> Result<f64, String> {
    Some(finite(text)?).filter(|&number| number > 0.0).ok_or_else(|| "it must be more than 0".into())
}

/// A count, also as `1e6` or `1_000_000`.
pub fn whole(text: &str) -> Result<u64, String> {
    let number = finite(&text.replace('_', ""))?;
    if number >= 0.0 && number.fract() == 0.0 {
        Ok(number as u64)
    } else {
        Err("it must be a whole number from 0".into())
    }
}

/// Numbers with commas between them.
pub fn numbers(text: &str) -> Result<Vec<f64>, String> {
    text.split(',').map(finite).collect()
}

/// `x,y` or `x,y,z`.
pub fn position<const N: usize>(text: &str) -> Result<[f64; N], String> {
    let axes = ["x", "y", "z"][..N].join(",");
    numbers(text)?
        .try_into()
        .map_err(|found: Vec<_>| format!("{axes} are {N} numbers, but this has {}", found.len()))
}

pub fn corners(text: &str) -> Result<Bounds, String> {
    let (min, max) = match numbers(text)?[..] {
        [x0, y0, x1, y1] => ([x0, y0, f64::NEG_INFINITY], [x1, y1, f64::INFINITY]),
        [x0, y0, z0, x1, y1, z1] => ([x0, y0, z0], [x1, y1, z1]),
        ref found => {
            return Err(format!(
                "a box is x0,y0,x1,y1 or x0,y0,z0,x1,y1,z1, but this has {} numbers",
                found.len()
            ));
        }
    };
    match (0..3).find(|&axis| min[axis] > max[axis]) {
        Some(axis) => {
            let name = ["x", "y", "z"][axis];
            Err(format!(
                "{name}0 = {} is above {name}1 = {}: give the low corner first",
                min[axis], max[axis]
            ))
        }
        None => Ok(Bounds { min, max }),
    }
}

/// `512M`, `1.5 GiB`, `300kb` or plain bytes. All multiples are binary.
pub fn size(text: &str) -> Result<u64, String> {
    let lower = text.trim().to_ascii_lowercase();
    let (number, unit) =
        lower.split_at(lower.find(|letter: char| letter.is_ascii_alphabetic()).unwrap_or(lower.len()));
    let unit = unit.strip_suffix("ib").or(unit.strip_suffix('b')).unwrap_or(unit);
    let power = ["", "k", "m", "g", "t"].iter().position(|known| *known == unit);
    match (number.trim().parse::<f64>(), power) {
        (Ok(number), Some(power)) => Ok((number * (1u64 << (10 * power)) as f64) as u64),
        _ => Err("it is not a size such as 512M or 2G".into()),
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn sizes_are_read_as_people_type_them() {
        for text in ["512M", "512m", "512 MiB", "512MB", "0.5G", "524288k", "536870912"] {
            assert_eq!(size(text), Ok(512 << 20), "{text}");
        }
        for text in ["", "M", "lots", "12X", "1,5G", "nan"] {
            assert!(size(text).is_err(), "{text}");
        }
    }
}
