//! The parsers, and filters on records. `tests/test_query_filters.py` compares whole queries with a scan.

use super::*;
use crate::record::{Column, Kind};

const GRID: Grid = Grid { scale: [0.001; 3], offset: [0.0; 3] };

/// Which of some points pass, each given as thousandths of x and y and a value of an `f32` column.
fn passing(region: impl Region + 'static, units: Units, points: &[(i64, i64, f32)]) -> Vec<bool> {
    let layout = Layout::packed(false, [Column::new("leaf area", Kind::F32)]);
    let mut records = vec![[0; 16]; points.len()];
    for (record, &(x, y, value)) in records.iter_mut().zip(points) {
        layout.put_integers(record, [x, y, 0]);
        layout.fields[0].put(record, value.to_bits().into());
    }
    Filter::default().and(region).keeps_records(records.as_flattened(), &layout, &GRID, units)
}

#[test]
fn conditions_mean_what_arithmetic_says() {
    let points = [(1000, 0, 0.1), (2000, 300, 0.2), (3000, -300, f32::NAN)];
    for (text, wanted) in [
        ("1 < x <= 3", [false, true, true]),
        ("(x > 1) AND ((x - 1) * 2 < 4)", [false, true, false]),
        ("-(x - 2*-y)/2 >= -.5e0", [true, false, false]),
        ("x + x - x = 2 && y in [0.1 + 0.2,]", [false, true, false]),
        ("'leaf area' == 0.1", [true, false, false]),
        ("`leaf area` > 0.1", [false, true, false]),
        ("\"leaf area\" not in (0.2)", [true, false, true]),
        ("absent == 0 and 1 < 2", [true; 3]),
        ("x == 1 or x > 1 and y > 0", [true, true, false]),
        ("(x == 1 || x > 1) and y > 0", [false, true, false]),
        ("NOT x == 1 and y >= 0", [false, true, false]),
        ("not not not (x + 1) * 2 in (4)", [false, true, true]),
        ("not 1 < x < 3", [true, false, true]),
        ("not 'leaf area' > 0.1", [true, false, false]),
        ("not 'leaf area' == 0.1", [false, true, true]),
        ("not ('leaf area' > 0.1 and y > 0)", [true, false, true]),
        ("not ('leaf area' > 0.1 or y > 0)", [true, false, false]),
    ] {
        assert_eq!(passing(Polytope::parse(text).unwrap(), Units::METRES, &points), wanted, "{text}");
    }
}

#[test]
fn a_mistake_is_marked_at_its_place() {
    for (text, marks, cause) in [
        ("x * y < 1", "  ^", "not linear"),
        ("x / 0 < 1", "  ^", "divides by zero"),
        ("x < 1 xor y < 1", "      ^^^", "`and`, `or` or the end"),
        ("x == 1 or 2", "           ^", "expected one of"),
        ("(x or y) < 1", "   ^^", "expected one of"),
        ("x < not 1", "    ^^^", "expected a number"),
        ("höhe < 1 and", "            ^", "the text ends"),
        ("x in (1, y)", "         ^", "expected a number"),
        ("x < 1.2.3", "    ^^^^^", "expected a number"),
        ("x < 1e308 * 1e9", "    ^^^^^", "too large"),
        ("(x < 1", "      ^", "expected `)`"),
        ("x", " ^", "expected one of"),
    ] {
        let shown = Polytope::parse(text).unwrap_err().to_string();
        assert!(shown.contains(cause) && shown.ends_with(&format!("\n  {text}\n  {marks}")), "{shown}");
    }
}

#[test]
fn no_text_makes_a_parser_panic() {
    let words: Vec<_> =
        "x é ( ) ( ) [ , - * / 1 1e .5 < == in not and or ' POLYGON EMPTY { \n".split(' ').collect();
    let mut random = fastrand::Rng::with_seed(1);
    let mut understood = 0;
    for _ in 0..50_000 {
        let text: String = (0..random.usize(..9)).map(|_| words[random.usize(..words.len())]).collect();
        understood += usize::from(Polytope::parse(&text).is_ok());
        assert!(Polygon::parse(&text).is_err(), "{text}");
    }
    assert!(understood > 0);
}

#[test]
fn the_longest_and_deepest_clauses_are_answered() {
    let points = [(1000, 0, 0.0), (2000, 0, 0.0), (3000, 0, 0.0)];
    let deep = "not (x > 2 or y < 1 and ".repeat(32) + "x > 1" + &")".repeat(32);
    let wide = "(x < 2 or x > 2) and ".repeat(3000) + "x > 1";
    let negated = "not ".repeat(16_001) + "x > 1";
    for (text, wanted) in
        [(deep, [false, true, false]), (wide, [false, false, true]), (negated, [true, false, false])]
    {
        assert_eq!(passing(Polytope::parse(&text).unwrap(), Units::METRES, &points), wanted);
    }
    let too_deep = Polytope::parse(&("not (".repeat(10_000) + "x > 1")).unwrap_err();
    assert!(too_deep.to_string().contains("at most 32 deep"));
}

#[test]
fn every_branch_counts_for_the_box_and_the_columns() {
    let region = Polytope::parse("1 < x < 2 and y < 5 or not (x < 7 or x > 8 or withheld == 1)").unwrap();
    let Bounds { min, max } = region.bounds(Units::METRES);
    assert_eq!([min[0], max[0], max[1]], [1.0, 8.0, f64::INFINITY]);
    assert!(region.reads("withheld") && !region.reads("classification"));
    assert!(region.check(&["withheld"]).is_ok() && region.check(&[]).is_err());
}

#[test]
fn a_polygon_reads_the_same_from_each_spelling() {
    let feature = r#"{"type": "Feature", "geometry": {"type": "Polygon", "coordinates": [[[0,0,9],[2,0,9],[0,-2,9]]]}}"#;
    let collection = format!(r#"{{"type": "FeatureCollection", "features": [{feature}, {feature}]}}"#);
    for text in [
        "POLYGON ((0 0, 2 0, 0 -2, 0 0))",
        "SRID=28992;polygon z((0 0 1,+2 0 1,0 -2e0 1))",
        "GEOMETRYCOLLECTION (POLYGON EMPTY, MultiPolygonZM (((0 0 1 1, 2 0 1 1, 0 -2 1 1))))",
        &collection,
    ] {
        let points = [(500, -500, 0.0), (1300, -700, 0.0), (1300, -701, 0.0)];
        assert_eq!(
            passing(Polygon::parse(text).unwrap(), Units::METRES, &points),
            [true, true, false],
            "{text}"
        );
    }
}

#[test]
fn a_corridor_is_measured_in_metres() {
    let corridor = Corridor::new(&[[0.0, 0.0], [10.0, 0.0]], 2.0).unwrap();
    let points = [(5000, 4000, 0.0), (5000, 4001, 0.0), (-2000, 0, 0.0), (-2001, 0, 0.0)];
    assert_eq!(passing(corridor, Units([0.5, 0.25, 1.0]), &points), [true, false, true, false]);
}

#[test]
fn limits_are_refused_by_name() {
    let too_many = Polygon::new(&[vec![[0.0; 2]; crate::geojson::MAX_VERTICES + 1]]).unwrap_err();
    assert!(too_many.to_string().contains("the limit is 1000000"));
    let too_deep = Polygon::parse(&"GEOMETRYCOLLECTION (".repeat(10_000)).unwrap_err();
    assert!(too_deep.to_string().contains("at most 32 deep"));
}
