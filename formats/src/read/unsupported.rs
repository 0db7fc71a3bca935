//! Files that get taken for point files: what each is, and what to do about it.

use std::fmt;

use infer::MatcherType;

/// A kind of file that clod does not read: what it is, and advice.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Kind(pub &'static str, &'static str);

impl fmt::Display for Kind {
    fn fmt(&self, out: &mut fmt::Formatter) -> fmt::Result {
        write!(out, "it is {}, and not a point file that clod reads; {}", self.0, self.1)
    }
}

const AS_XYZ: &str = "if it holds heights, `gdal_translate -of XYZ` makes points of its cells";
const AS_CSV: &str = "if it holds points, `ogr2ogr -lco GEOMETRY=AS_XYZ points.csv` converts it";
const AS_PLY: &str = "save its vertices as PLY, with MeshLab or CloudCompare";
const EXPORT: &str = "export it as E57 or LAS from the program that made it";
const UNPACK: &str = "unpack it, or pack it as zip or gzip";
const SAVE_AS_CSV: &str = "save it as CSV";
const DOWNLOAD: &str = "a failed download leaves such a file, so fetch it again";
const OTHERS: &str = "those are LAS, LAZ, E57, PLY, PTX, PCD and text";

/// A raster in text, which often lies beside point files.
pub const ESRI_GRID: Kind = Kind("an Esri ASCII grid, which is a raster", AS_XYZ);
const TIFF: Kind = Kind("a TIFF or GeoTIFF image, which is a raster", AS_XYZ);
const SHAPEFILE: Kind = Kind("part of an Esri shapefile", AS_CSV);
const WORKBOOK: Kind = Kind("an Excel workbook (xlsx) or another office document", SAVE_AS_CSV);
const DXF: Kind = Kind("a DXF drawing", AS_CSV);
const GLTF: Kind = Kind("a glTF (glb) mesh", AS_PLY);
const OBJ: Kind = Kind("an OBJ mesh", AS_PLY);
const OFF: Kind = Kind("an OFF mesh", AS_PLY);
const STL: Kind = Kind("an STL mesh", AS_PLY);
const ZLAS: Kind = Kind("Esri's zLAS", "convert it to LAS with EzLAS or ArcGIS");

/// What a file is, unless it may be points in text or a plain zip. `text` is its `start`, decoded.
pub fn kind(extension: &str, start: &[u8], text: &str) -> Option<Kind> {
    // Signatures of two or three letters also start lines of text: `BM1,512.3,…` is no bitmap.
    let is_binary = text.bytes().any(|byte| byte < b'\t');
    let controls = text.bytes().filter(|byte| matches!(byte, 1..=8 | 14..=25 | 28..=31)).count();
    let is_noise = controls > text.len() / 64 && !infer::archive::is_zip(start);
    let is_wide =
        matches!(start, [9..=126, 0, 9..=126, 0, 9..=126, 0, ..] | [0, 9..=126, 0, 9..=126, 0, 9..=126, ..]);
    by_first_words(text)
        .or_else(|| is_binary.then(|| by_signature(start))?)
        .or_else(|| by_extension(extension))
        .or_else(|| is_binary.then(|| by_library(start))?)
        .or_else(|| is_wide.then_some(Kind("UTF-16 without its byte order mark", "save it as UTF-8")))
        .or_else(|| is_noise.then_some(Kind("binary data", OTHERS)))
}

fn by_first_words(text: &str) -> Option<Kind> {
    let text = text.trim_start();
    let words: Vec<_> = text.split_whitespace().take(3).collect();
    let first_marks: String = text.chars().filter(|letter| !letter.is_whitespace()).take(2).collect();
    Some(match (&words[..], &*first_marks) {
        _ if text.starts_with("version https://git-lfs") => {
            Kind("a Git LFS pointer", "fetch the file with `git lfs pull`")
        }
        _ if text.starts_with("%PDF-") => Kind("a PDF document", OTHERS),
        _ if infer::text::is_html(text.as_bytes()) => Kind("an HTML web page", DOWNLOAD),
        _ if text.starts_with('<') && text.contains("<html") => Kind("an HTML web page", DOWNLOAD),
        _ if text.starts_with('<') && text.contains("<Error>") => {
            Kind("a server's error page in XML", DOWNLOAD)
        }
        _ if text.starts_with('<') => Kind("XML, such as KML, GPX, LandXML or a web page", AS_CSV),
        (_, "{\"" | "{}" | "[{" | "[[") => kind_of_json(text),
        ([key, ..], _) if ["ncols", "nrows"].iter().any(|it| key.eq_ignore_ascii_case(it)) => ESRI_GRID,
        (["DSAA", ..], _) => Kind("a Surfer grid, which is a raster", AS_XYZ),
        (["0", "SECTION", ..], _) => DXF,
        _ if matches!(text.lines().next().map(str::trim_end), Some("OFF" | "COFF")) => OFF,
        (["mtllib", ..], _) => OBJ,
        (["solid", ..], _) if text.contains("facet normal") => STL,
        _ => return None,
    })
}

fn kind_of_json(text: &str) -> Kind {
    let has = |word: &str| text.contains(&format!("\"{word}\""));
    if has("stac_version") {
        Kind("a STAC or VPC catalogue in GeoJSON", "it is read only if it is named itself, and in no archive")
    } else if ["FeatureCollection", "Feature", "coordinates"].into_iter().any(has) {
        Kind("GeoJSON", AS_CSV)
    } else if has("hierarchyType") {
        Kind(
            "the JSON index of an EPT dataset",
            "it is read under the name ept.json, beside its folders and in no archive",
        )
    } else if has("spacing") && has("boundingBox") {
        Kind(
            "the JSON index of a Potree dataset",
            "it is read as metadata.json or cloud.js, beside its data and in no archive",
        )
    } else if has("asset") && has("geometricError") {
        Kind("the JSON index of 3D Tiles", "name the files that they were made from")
    } else if has("asset") {
        GLTF
    } else {
        Kind("JSON", "if it holds points, save them as CSV")
    }
}

/// The signatures of the field's own formats, which the library lacks.
fn by_signature(start: &[u8]) -> Option<Kind> {
    const SIGNATURES: [(&[u8], Kind); 11] = [
        (b"II+\0", TIFF),
        (b"MM\0+", TIFF),
        (b"\0\0\x27\x0a", SHAPEFILE),
        (b"glTF", GLTF),
        (b"ZLAS", ZLAS),
        (b"AutoCAD Binary DXF", DXF),
        (b"\x89HDF", Kind("an HDF5 file, as BAG and netCDF are", "convert it with PDAL or GDAL")),
        (b"PAR1", Kind("a Parquet table", SAVE_AS_CSV)),
        (b"DRACO", Kind("a Draco file", "`draco_decoder` makes PLY of it")),
        (b"#ROSBAG", Kind("a ROS bag", "`bag_to_pcd` makes PCD of its clouds")),
        (&[0; 128], Kind("all zeros at its start", DOWNLOAD)),
    ];
    const GEOPACKAGE_ID: std::ops::Range<usize> = 68..72;
    const FIRST_NAME_IN_ZIP: usize = 30;
    let is_first_in_zip = |name: &str| {
        infer::archive::is_zip(start)
            && start.get(FIRST_NAME_IN_ZIP..).is_some_and(|it| it.starts_with(name.as_bytes()))
    };
    if infer::archive::is_sqlite(start) && start.get(GEOPACKAGE_ID) == Some(b"GPKG") {
        return Some(Kind("a GeoPackage (SQLite) database", AS_CSV));
    } else if ["[Content_Types].xml", "_rels/.rels", "docProps/app.xml", "xl/work"]
        .into_iter()
        .any(is_first_in_zip)
    {
        return Some(WORKBOOK);
    }
    SIGNATURES.into_iter().find(|(signature, _)| start.starts_with(signature)).map(|(_, kind)| kind)
}

/// Formats whose signatures are not published, or that have none.
fn by_extension(extension: &str) -> Option<Kind> {
    Some(match extension {
        "obj" => OBJ,
        "off" => OFF,
        "stl" => STL,
        "dxf" => DXF,
        "zlas" => ZLAS,
        "dbf" | "shx" => SHAPEFILE,
        "xls" | "xlsx" | "xlsm" | "ods" => WORKBOOK,
        "fbx" => Kind("an FBX mesh", AS_PLY),
        "ifc" => Kind("an IFC building model", OTHERS),
        "kmz" => Kind("a KMZ map", AS_CSV),
        "prj" => Kind("a coordinate system (.prj)", "give it as --source-crs"),
        "wld" | "tfw" | "jgw" | "pgw" => Kind("the world file of an image", OTHERS),
        "lax" => Kind("the LAStools index of a LAS file", "name that file"),
        "rcp" | "rcs" => Kind("an Autodesk ReCap project or scan (RCP, RCS)", EXPORT),
        "fls" | "fws" | "lsproj" => Kind("a FARO scan or project (FLS, FWS)", EXPORT),
        "zfs" | "zfprj" => Kind("a Z+F scan (ZFS)", EXPORT),
        "rxp" | "rdb" | "rdbx" => Kind("a RIEGL scan (RXP, RDB)", EXPORT),
        "ptg" | "ptb" | "lgs" | "lgsx" => Kind("a Leica scan (PTG, LGS)", EXPORT),
        "tzf" => Kind("a Trimble scan (TZF)", EXPORT),
        "pod" => Kind("a Bentley Pointools cloud (POD)", EXPORT),
        "pcap" | "pcapng" => Kind("a recording of a sensor's packets (pcap)", EXPORT),
        _ => return None,
    })
}

fn by_library(start: &[u8]) -> Option<Kind> {
    let found = infer::get(start)?;
    Some(match (found.extension(), found.matcher_type()) {
        ("zip", _) => return None,
        ("tif", _) => TIFF,
        ("jpg" | "jp2", _) => Kind("a JPEG image", OTHERS),
        ("png", _) => Kind("a PNG image", OTHERS),
        ("dwg", _) => Kind("a DWG drawing", "export its points as CSV, or its cloud as E57"),
        ("sqlite", _) => Kind("an SQLite database, as a GeoPackage is", AS_CSV),
        ("7z", _) => Kind("a 7z archive", UNPACK),
        ("rar", _) => Kind("a RAR archive", UNPACK),
        ("tar", _) => Kind("a tar archive", UNPACK),
        ("bz2", _) => Kind("compressed with bzip2", UNPACK),
        ("xz", _) => Kind("compressed with xz", UNPACK),
        ("zst", _) => Kind("compressed with Zstandard", UNPACK),
        ("msi", _) | (_, MatcherType::Doc) => WORKBOOK,
        (_, MatcherType::Image) => Kind("an image", OTHERS),
        (_, MatcherType::Video) => Kind("a video", OTHERS),
        _ => Kind(found.mime_type(), OTHERS),
    })
}
