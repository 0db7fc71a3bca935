use super::*;

/// Random places, the poles, the antimeridian, and the corners, edges and middles of the faces' triangles.
fn places() -> Vec<[f64; 2]> {
    let mut random = fastrand::Rng::with_seed(7);
    let mut places: Vec<_> =
        (0..300).map(|_| [random.f64() * 360.0 - 180.0, random.f64() * 180.0 - 90.0]).collect();
    for latitude in [-90.0, -89.999_999_9, -40.0, 0.0, 26.565, 60.0, 90.0] {
        places.extend([-180.0, -36.0, 0.0, 180.0].map(|longitude| [longitude, latitude]));
    }
    for (face, step) in (0..10).flat_map(|face| (0..49).map(move |step| (face, step))) {
        let at = DVec2::new(f64::from(step % 7), f64::from(step / 7)) / 6.0;
        places.push(isea::degrees(isea::unproject(face, at)));
    }
    places
}

#[test]
fn codes_round_trip_to_millimetres_everywhere() {
    for [longitude, latitude] in places() {
        for dimensions in 2..=4 {
            let place = &[longitude, latitude, -12.5, 1.2e9][..dimensions];
            let cell = GlobalCell::around(place, 32).unwrap();
            assert_eq!(cell.to_string().parse(), Ok(cell));
            let centre = cell.centre();
            assert!(cell.contains(&centre), "{place:?}");
            let apart =
                isea::direction([centre[0], centre[1]]).distance(isea::direction([longitude, latitude]));
            assert!(apart * isea::RADIUS < 0.002, "{place:?} came back as {centre:?}");
            assert!(place.iter().zip(&centre).skip(2).all(|(given, found)| (given - found).abs() <= 0.5));
        }
    }
}

#[test]
fn a_cut_code_is_the_code_of_an_ancestor_that_is_near() {
    for place in places() {
        let code = GlobalCell::around(&place, 32).unwrap().to_string();
        for resolution in 0..=32 {
            let ancestor = GlobalCell::around(&place, resolution).unwrap();
            assert_eq!(ancestor.to_string(), code[..=resolution.into()]);
            assert!(ancestor.may_meet(&[place]), "{ancestor} and {place:?}");
            assert!(!ancestor.may_meet(&[[place[0] + 180.0, -place[1]]]));
        }
    }
}

#[test]
fn one_place_has_one_code() {
    let code = |longitude, latitude| GlobalCell::around(&[longitude, latitude], 32);
    for latitude in [-90.0, -50.0, 0.0, 50.0, 90.0] {
        assert_eq!(code(-180.0, latitude), code(180.0, latitude));
    }
    assert_eq!(code(10.0, 90.0), code(-100.0, 90.0));
}

#[test]
fn the_papers_example_has_the_papers_face_and_digits() {
    // Its time axis ends in 2018, and its sphere takes latitudes as they are, which tells in later digits.
    let time = 885_859_218.0 / 1_199_232_054.0 * AXES[3].1[1];
    let cell = GlobalCell::around(&[25.0, 36.0, 44.0, time], 6).unwrap();
    assert_eq!(cell.to_string(), "4d:4F38AAA");
}

#[test]
fn what_is_off_the_grid_is_refused() {
    for code in ["", "44", "4F", "3d:48", "5d:4", "é", "4 1"] {
        assert_eq!(code.parse::<GlobalCell>(), Err(Error::Code(code.into())));
    }
    assert_eq!("0".repeat(34).parse::<GlobalCell>(), Err(Error::Resolution(33)));
    let message = |place: &[f64]| GlobalCell::around(place, 3).unwrap_err().to_string();
    assert_eq!(message(&[0.0, 91.0]), "the latitude 91 is not between -90 and 90");
    assert_eq!(message(&[0.0, 0.0, f64::NAN]), "the height NaN is not between -16384 and 16384");
}
