//! GeoTIFF keys, in which rasters and LAS files before 1.4 state their CRS.

mod read;
mod write;

pub(crate) use self::read::{names_a_place, system};
pub use self::write::GeoKeys;

const MODEL: u16 = 1024;
const RASTER_TYPE: u16 = 1025;
const CITATION: u16 = 1026;
const GEOGRAPHIC_CRS: u16 = 2048;
const DATUM: u16 = 2050;
const ANGLE_UNIT: u16 = 2054;
const ELLIPSOID: u16 = 2056;
const SEMI_MAJOR_AXIS: u16 = 2057;
const SEMI_MINOR_AXIS: u16 = 2058;
const INVERSE_FLATTENING: u16 = 2059;
const PROJECTED_CRS: u16 = 3072;
const PROJECTED_CITATION: u16 = 3073;
const PROJECTION: u16 = 3074;
const METHOD: u16 = 3075;
const LENGTH_UNIT: u16 = 3076;
const LENGTH_UNIT_SIZE: u16 = 3077;
const VERTICAL_CRS: u16 = 4096;
const VERTICAL_CITATION: u16 = 4097;
const VERTICAL_DATUM: u16 = 4098;
const VERTICAL_UNIT: u16 = 4099;

const MODEL_PROJECTED: u32 = 1;
const MODEL_GEOGRAPHIC: u32 = 2;
const MODEL_GEOCENTRIC: u32 = 3;
/// Values from here on are no EPSG codes.
const USER_DEFINED: u16 = 32767;
