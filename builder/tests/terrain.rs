//! What only Rust callers of terrain, change and check can reach. The command's tests cover the rest.

use anyhow::Result;
use clod::build::{BuildOptions, build};
use clod::change::{Change, ChangeOptions, Grid};
use clod::query::Query;
use clod::terrain::{Base, Boundary, ContourOptions, RasterOptions, Terrain, TerrainOptions};
use clod::{ErrorKind, Progress, Site};
use tempfile::TempDir;

/// The layer `a` is a level square with a withheld spike, in `a.ply`. The layer `b` lies 1 m higher.
fn site() -> Result<(TempDir, Site)> {
    let folder = tempfile::tempdir()?;
    let head = "ply\nformat ascii 1.0\nelement vertex 5\nproperty double x\nproperty double y\nproperty double z\n\
                property uchar withheld\nend_header";
    for (layer, z) in [("a", 0), ("b", 1)] {
        let path = folder.path().join(format!("{layer}.ply"));
        std::fs::write(
            &path,
            format!("{head}\n1 1 {z} 0\n9 1 {z} 0\n1 9 {z} 0\n9 9 {z} 0\n5 5 50 {}\n", 1 - z),
        )?;
        let mut options = BuildOptions::default();
        options.change.layer = Some(layer.into());
        build(clod::source::find(&[path])?, folder.path().join("site"), &options, &Progress::hidden())?;
    }
    let site = Site::open(folder.path().join("site"))?;
    Ok((folder, site))
}

fn kind_of<T>(outcome: clod::Result<T>) -> Option<ErrorKind> {
    outcome.err().map(|error| error.kind())
}

#[test]
fn each_long_job_can_be_stopped() -> Result<()> {
    let ((folder, site), stopped) = (site()?, &Progress::hidden());
    stopped.stop();
    let terrain = Terrain::open(&site, &Query::default(), &TerrainOptions::default())?;
    let image = folder.path().join("ground.tif");
    let kinds = [
        kind_of(terrain.heights(&[[2.0, 2.0]], stopped)),
        kind_of(terrain.write_raster(&image, &RasterOptions::default(), stopped)),
        kind_of(terrain.contours(&ContourOptions::default(), stopped)),
        kind_of(terrain.mesh(stopped)),
        kind_of(terrain.volume(None, Base::Level(0.0), stopped)),
        kind_of(Change::measure(
            &site,
            &Query::default(),
            &ChangeOptions::new("a", "b", Grid::Squares(1.0)),
            stopped,
        )),
        kind_of(clod::check::content(&site, stopped)),
    ];
    assert_eq!(kinds, [Some(ErrorKind::Stopped); 7]);
    assert!(!image.exists());
    Ok(())
}

#[test]
fn a_change_leaves_out_withheld_points_and_says_so() -> Result<()> {
    let (_folder, site) = site()?;
    let mut options = ChangeOptions::new("a", "b", Grid::Squares(10.0));
    let measure = |options: &_| Change::measure(&site, &Query::default(), options, &Progress::hidden());
    let counts = |change: Change| Vec::from_iter(change.cells().map(|cell| cell.counts));
    assert_eq!(measure(&options)?.notes(), ["left out 1 withheld point of a; --keep-withheld keeps them"]);
    assert_eq!(counts(measure(&options)?), [[4, 5]]);
    options.keep_withheld = true;
    assert_eq!(counts(measure(&options)?), [[5, 5]]);
    options.to = "c".into();
    assert_eq!(kind_of(measure(&options)), Some(ErrorKind::Usage));
    Ok(())
}

#[test]
fn a_mesh_does_not_replace_a_source() -> Result<()> {
    let (folder, site) = site()?;
    let terrain = Terrain::open(&site, &Query::default(), &TerrainOptions::default())?;
    let refusal = terrain.write_mesh(folder.path().join("a.ply"), &Progress::hidden()).unwrap_err();
    assert!(refusal.to_string().contains("the file that the site was built from"), "{refusal}");
    Ok(())
}

#[test]
fn a_boundary_needs_finite_corners() {
    for wrong in [f64::NAN, f64::INFINITY] {
        assert!(Boundary::new(vec![vec![vec![[0.0, 0.0], [1.0, 0.0], [wrong, 1.0]]]]).is_err());
    }
}
