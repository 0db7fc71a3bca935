//! Lists of places in text files.

use std::path::Path;

use anyhow::{Context, Result};

use crate::text;

/// The x and y on each line: the columns of those names if there is a header, or else the first two.
pub fn read_places(path: &Path) -> Result<Vec<[f64; 2]>> {
    let text = text::read(path).with_context(|| format!("cannot read {}", path.display()))?;
    parse(&text).with_context(|| format!("cannot use {}", path.display()))
}

fn parse(text: &str) -> Result<Vec<[f64; 2]>> {
    let lines = text.trim_start_matches('\u{feff}').lines().flat_map(|line| line.split('\r')).zip(1..);
    let mut lines = lines
        .filter(|(line, _)| !line.trim_matches([' ', '\t', ',', ';']).is_empty() && !line.starts_with('#'))
        .peekable();
    let Some(&(first, _)) = lines.peek() else { return Ok(Vec::new()) };
    let separator = ['\t', ';', ','].into_iter().find(|&it| first.contains(it)).unwrap_or(' ');
    let named = |name: &str| fields(first, separator).position(|field| field.eq_ignore_ascii_case(name));
    let columns = named("x").zip(named("y")).map_or([0, 1], Into::into);
    // Where commas do not part the fields, they are decimal points.
    let number = |field: &str| field.replace(',', ".").parse().ok().filter(|number: &f64| number.is_finite());
    lines.next_if(|_| fields(first, separator).all(|field| field.replace(',', ".").parse::<f64>().is_err()));
    let place = |(line, number_of_line): (&str, usize)| {
        let [x, y] = columns.map(|column| fields(line, separator).nth(column).and_then(number));
        x.zip(y).map(Into::into).with_context(|| format!("line {number_of_line} has no x and y: {line:.60}"))
    };
    lines.map(place).collect()
}

/// A separator between quotes is part of its field.
fn fields(line: &str, separator: char) -> impl Iterator<Item = &str> {
    let mut is_quoted = false;
    let parts = line.split(move |character| {
        is_quoted ^= character == '"';
        character == separator && !is_quoted
    });
    parts.filter(move |part| separator != ' ' || !part.is_empty()).map(|part| part.trim().trim_matches('"'))
}

#[cfg(test)]
mod tests {
    use super::parse;

    #[test]
    fn files_are_read_as_people_save_them() {
        for text in [
            "1.5,-2\n3,4",
            "  1.5   -2  7\n\n# a remark\n3 4 8\n",
            "\u{feff}name;Y;X\r\n\"a;b\";-2;1,5\r\nc;4;3\r\n;;\r\n",
            "east\tnorth\r1.5\t-2\r3\t4\r",
            "\"x\",\"y\"\n\"1.5\", -2\n3e0,4\n",
        ] {
            assert_eq!(parse(text).unwrap(), [[1.5, -2.0], [3.0, 4.0]], "{text:?}");
        }
        assert_eq!(parse("x,y\n1,2\n3,nan").unwrap_err().to_string(), "line 3 has no x and y: 3,nan");
        assert_eq!(parse("1,two").unwrap_err().to_string(), "line 1 has no x and y: 1,two");
    }
}
