//! The projections that are known, and their parameters, as WKT, GeoTIFF keys and PROJ strings name them.

/// A way of projecting.
#[derive(Debug, PartialEq)]
pub(crate) struct Method {
    /// Its PROJ name, with the flags that belong to it.
    pub proj: &'static str,
    /// Its name in WKT 1.
    pub wkt: &'static str,
    /// Its other names, from EPSG and Esri, squeezed.
    pub aliases: &'static [&'static str],
    /// Its GeoTIFF coordinate transformation codes.
    pub geotiff: &'static [u32],
}

const fn method(
    proj: &'static str,
    wkt: &'static str,
    geotiff: &'static [u32],
    aliases: &'static [&'static str],
) -> Method {
    Method { proj, wkt, aliases, geotiff }
}

#[rustfmt::skip]
pub(crate) static METHODS: [Method; 24] = [
    method("tmerc", "Transverse_Mercator", &[1], &["gausskruger"]),
    method("tmerc +axis=wsu", "Transverse_Mercator_South_Orientated", &[27], &[]),
    method("lcc", "Lambert_Conformal_Conic_2SP", &[8, 9], &[
        "lambertconformalconic", "lambertconformalconic1sp", "lambertconicconformal1sp", "lambertconicconformal2sp",
        "lambertconicconformal2spmichigan", "lambertconicconformal1spvariantb",
    ]),
    method("aea", "Albers_Conic_Equal_Area", &[11], &["albers", "albersequalarea"]),
    method("laea", "Lambert_Azimuthal_Equal_Area", &[10], &[]),
    method("laea +R_A", "Lambert_Azimuthal_Equal_Area_(Spherical)", &[], &[]),
    method("sterea", "Oblique_Stereographic", &[16], &["doublestereographic"]),
    method("stere", "Polar_Stereographic", &[15], &[
        "polarstereographicvarianta", "polarstereographicvariantb", "stereographicnorthpole", "stereographicsouthpole",
        "stereographic",
    ]),
    method("omerc", "Hotine_Oblique_Mercator_Azimuth_Center", &[9815], &[
        "hotineobliquemercatorvariantb", "rectifiedskeworthomorphiccenter",
    ]),
    method("omerc +no_uoff", "Hotine_Oblique_Mercator", &[3], &[
        "hotineobliquemercatorvarianta", "hotineobliquemercatorazimuthnaturalorigin",
        "rectifiedskeworthomorphicnaturalorigin",
    ]),
    method("merc", "Mercator_1SP", &[7], &["mercator", "mercator2sp", "mercatorvarianta", "mercatorvariantb"]),
    method("webmerc", "Popular_Visualisation_Pseudo_Mercator", &[], &["mercatorauxiliarysphere"]),
    method("cass", "Cassini_Soldner", &[18], &["cassini"]),
    method("cass +axis=swu", "Cassini_Soldner", &[], &[]),
    method("poly", "Polyconic", &[22], &["americanpolyconic"]),
    method("krovak", "Krovak", &[], &["krovaknorthorientated"]),
    method("krovak +axis=swu", "Krovak", &[], &[]),
    method("mod_krovak", "Krovak_Modified_(North_Orientated)", &[], &["krovakmodified"]),
    method("mod_krovak +axis=swu", "Krovak_Modified", &[], &[]),
    method("col_urban", "Colombia_Urban", &[], &["igacplanocartesiano"]),
    method("labrd", "Laborde_Oblique_Mercator", &[], &[]),
    method("eqearth", "Equal_Earth", &[], &[]),
    method("cea", "Cylindrical_Equal_Area", &[28], &["lambertcylindricalequalarea"]),
    method("aeqd", "Azimuthal_Equidistant", &[12], &["modifiedazimuthalequidistant"]),
];

/// A parameter's PROJ name, its name in WKT 1, how its squeezed names start, and its GeoTIFF keys.
pub(crate) type Parameter = (&'static str, &'static str, &'static [&'static str], &'static [u16]);

/// The first that matches a name is meant.
#[rustfmt::skip]
pub(crate) const PARAMETERS: [Parameter; 10] = [
    ("lat_1", "standard_parallel_1", &["standardparallel1", "latitudeof1st", "latitudeofstandard"], &[3078]),
    ("lat_2", "standard_parallel_2", &["standardparallel2", "latitudeof2nd"], &[3079]),
    ("lat_0", "latitude_of_origin", &["latitudeof"], &[3081, 3085, 3089]),
    ("lon_0", "central_meridian", &["longitudeof", "centralmeridian"], &[3080, 3084, 3088, 3095]),
    ("alpha", "azimuth", &["azimuth", "colatitude"], &[3094]),
    ("gamma", "rectified_grid_angle", &["rectifiedgrid", "anglefromrectified", "xyplanerotation"], &[3096]),
    ("k", "scale_factor", &["scalefactor", "ellipsoidscaling"], &[3092, 3093]),
    ("h_0", "projection_plane_origin_height", &["projectionplaneoriginheight", "height"], &[]),
    ("x_0", "false_easting", &["falseeasting", "eastingat"], &[3082, 3086, 3090]),
    ("y_0", "false_northing", &["falsenorthing", "northingat"], &[3083, 3087, 3091]),
];

/// Parameters for which only one value is in use.
pub(crate) const FIXED: [(&str, f64); 3] = [
    ("pseudostandardparallel1", 78.5),
    ("latitudeofpseudostandardparallel", 78.5),
    ("auxiliaryspheretype", 0.0),
];

/// The method with a PROJ name.
pub(crate) fn named(proj: &str) -> Option<&'static Method> {
    METHODS.iter().find(|method| method.proj == proj)
}
