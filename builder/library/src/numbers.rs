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
