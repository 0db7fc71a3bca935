//! From a line to its cells, and from a cell to its number.

use crate::read::encoding::decode;
use crate::read::table::Value;

/// What parts the cells of a line.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(in crate::read) enum Separator {
    /// Any run of spaces and tabs.
    Blanks,
    Byte(u8),
}

impl Separator {
    /// The cells of a line that has no quotes, without the blanks around them.
    #[inline]
    pub fn split(self, line: &[u8]) -> impl Iterator<Item = &[u8]> {
        let is_separator = move |byte: &u8| match self {
            Self::Blanks => byte.is_ascii_whitespace(),
            Self::Byte(separator) => *byte == separator,
        };
        line.split(is_separator)
            .filter(move |cell| self != Self::Blanks || !cell.is_empty())
            .map(<[u8]>::trim_ascii)
    }

    pub(super) fn byte(self) -> u8 {
        match self {
            Self::Blanks => b' ',
            Self::Byte(separator) => separator,
        }
    }

    /// Steps over the blanks before a cell.
    #[inline]
    pub(super) fn skip_padding(self, text: &[u8]) -> &[u8] {
        let is_padding = |&&byte: &&u8| byte.is_ascii_whitespace() && self != Self::Byte(byte);
        &text[text.iter().take_while(is_padding).count()..]
    }
}

/// The value of a cell in a file whose decimal mark is `mark`. If that is not known, a comma is one.
#[inline]
pub(in crate::read) fn value(cell: &[u8], mark: Option<u8>) -> Value {
    let mark = mark.unwrap_or_else(|| if cell.contains(&b',') { b',' } else { b'.' });
    plain(cell, mark).unwrap_or_else(|| dressed(cell, mark))
}

/// Up to 15 digits with a sign and a mark. Both integers are then exact, so their quotient is correctly rounded.
#[inline]
fn plain(cell: &[u8], mark: u8) -> Option<Value> {
    let (sign, digits) = cell.strip_prefix(b"-").map_or((1, cell), |digits| (-1, digits));
    if !(1..=15).contains(&digits.len()) || !digits[0].is_ascii_digit() {
        return None;
    }
    let (mut whole, mut divisor) = (0i64, 0i64);
    for &byte in digits {
        match byte {
            b'0'..=b'9' => (whole, divisor) = (whole * 10 + i64::from(byte - b'0'), divisor * 10),
            _ if byte == mark && divisor == 0 && (mark == b'.' || digits.last() != Some(&mark)) => {
                divisor = 1
            }
            _ => return None,
        }
    }
    Some(if divisor == 0 {
        Value::Whole(sign * whole)
    } else {
        Value::Real((sign * whole) as f64 / divisor as f64)
    })
}

/// Long numbers, exponents, and what spreadsheets do: grouped thousands, a true minus sign, words for no value.
fn dressed(cell: &[u8], mark: u8) -> Value {
    // Of the words that mean a number or its lack, each starts with one of these.
    if cell.first().is_some_and(|first| first.is_ascii_alphabetic() && !b"nNiI".contains(first)) {
        return Value::Text;
    }
    let standard = |text: &str| {
        let number = text.parse().map(Value::Whole).or_else(|_| text.parse().map(Value::Real));
        number.ok()
    };
    if let Some(number) = std::str::from_utf8(cell).ok().filter(|_| mark == b'.').and_then(standard) {
        return number;
    }
    let text = decode(cell).replace(['\u{2212}', '\u{2013}'], "-");
    let text = text
        .trim_matches(|letter: char| letter.is_whitespace() || "\u{feff}\u{200b}\u{1a}\0'".contains(letter));
    if ["", "-", "na", "n/a", "#n/a", "null", "none"].iter().any(|word| text.eq_ignore_ascii_case(word)) {
        return Value::Missing;
    }

    let (whole, fraction) =
        text.split_once(char::from(mark)).map_or((text, None), |(whole, rest)| (whole, Some(rest)));
    // The last is what the no-break space or the apostrophe of a code page decodes to.
    let mut groups = whole.split([',', '.', ' ', '\'', '\u{2019}', '\u{a0}', '\u{202f}', '\u{fffd}']);
    let mut number = groups.next().unwrap_or_default().to_owned();
    let lead = number.trim_start_matches(['-', '+']);
    let may_group = (1..=3).contains(&lead.len()) && !lead.starts_with('0');
    for group in groups {
        if !may_group || group.len() != 3 || !group.bytes().all(|byte| byte.is_ascii_digit()) {
            return Value::Text;
        }
        number += group;
    }
    match fraction {
        Some("") if mark == b',' => return Value::Text,
        Some(fraction) => number = format!("{number}.{fraction}"),
        None => {}
    }
    standard(&number).unwrap_or(Value::Text)
}

#[cfg(test)]
mod tests {
    use super::*;
    use Value::{Missing, Real, Text, Whole};

    #[test]
    fn numbers_are_read_as_people_write_them() {
        for (cell, mark, expected) in [
            ("-12", b'.', Whole(-12)),
            ("+.5", b'.', Real(0.5)),
            ("1.5E+03", b'.', Real(1500.0)),
            ("1,5e3", b',', Real(1500.0)),
            ("5,400,000.25", b'.', Real(5_400_000.25)),
            ("5.400.000,25", b',', Real(5_400_000.25)),
            ("−5\u{a0}400,25", b',', Real(-5400.25)),
            ("1700000000123456789", b'.', Whole(1_700_000_000_123_456_789)),
            ("#N/A", b'.', Missing),
            ("1,5", b'.', Text),
            ("0,123", b'.', Text),
            ("12,", b',', Text),
            ("1.2.3", b'.', Text),
        ] {
            assert_eq!(value(cell.as_bytes(), Some(mark)), expected, "{cell}");
        }
    }

    #[test]
    fn the_fast_path_agrees_with_the_standard_library() {
        let mut random = fastrand::Rng::with_seed(3);
        for _ in 0..20_000 {
            let cell =
                format!("{:.*}", random.usize(1..10), (random.f64() - 0.5) * 10f64.powi(random.i32(0..8)));
            assert_eq!(value(cell.as_bytes(), None), Real(cell.parse().unwrap()));
        }
    }
}
