// Where MapLibre would draw a site's positions, as a matrix and a cubic.
//
// The way from a site's CRS to a map is curved, and far too fine for a GPU's floats. So it is expanded anew for each
// view, around the place that the map looks at. There it is exact. What is left out grows with the fourth power of the
// distance, and stays far below a pixel.

import { unwrapped } from '../map/geography.js';

/** @import { CustomRenderMethodInput, Map } from 'maplibre-gl' */
/** @import { Site } from '../clod-viewer.js' */
/** @import { Geography } from '../map/geography.js' */

/** MapLibre's Earth is a sphere. */
const RADIUS = 6_371_008.8;
const RADIANS = Math.PI / 180;

/** The places that the expansion is made from lie this part of the table's reach apart. */
const STRIDE = 1 / 50;

/** @param {ArrayLike<number>} matrix By columns. @param {number[]} position */
const transformed = (matrix, [x, y, z]) =>
  [0, 1, 2, 3].map((row) => matrix[row] * x + matrix[4 + row] * y + matrix[8 + row] * z + matrix[12 + row]);

/** @param {number} divisor @param {[weight: number, vector: number[]][]} terms */
const combined = (divisor, ...terms) =>
  [0, 1, 2, 3].map((row) => terms.reduce((sum, [weight, vector]) => sum + weight * vector[row], 0) / divisor);

/** Of the x, y and w of three columns. @param {number[]} a @param {number[]} b @param {number[]} c */
const determinant = (a, b, c) =>
  a[0] * (b[1] * c[3] - b[3] * c[1]) - a[1] * (b[0] * c[3] - b[3] * c[0]) + a[3] * (b[0] * c[1] - b[1] * c[0]);

/** @param {number[]} degrees @param {number} altitude */
function onGlobe([longitude, latitude], altitude) {
  const [east, north, radius] = [longitude * RADIANS, latitude * RADIANS, 1 + altitude / RADIUS];
  return [
    Math.sin(east) * Math.cos(north) * radius,
    Math.sin(north) * radius,
    Math.cos(east) * Math.cos(north) * radius,
  ];
}

/**
 * What MapLibre's shaders do for a 3-D layer.
 * @param {CustomRenderMethodInput['defaultProjectionData']} projection
 * @param {number} centreLatitude All heights have the scale of the map's centre.
 * @returns {(degrees: number[], altitude: number) => number[]}
 */
function clipSpaceOf({ mainMatrix, fallbackMatrix, projectionTransition: globeness }, centreLatitude) {
  const circumference = 2 * Math.PI * RADIUS * Math.cos(centreLatitude * RADIANS);
  return (degrees, altitude) => {
    const northing = Math.asinh(Math.tan(degrees[1] * RADIANS));
    const flat = transformed(fallbackMatrix, [
      degrees[0] / 360 + 0.5,
      0.5 - northing / (2 * Math.PI),
      altitude / circumference,
    ]);
    if (!globeness) return flat;
    return combined(1, [1 - globeness, flat], [globeness, transformed(mainMatrix, onGlobe(degrees, altitude))]);
  };
}

/**
 * The members of an engine's `OwnerView` that say where points go, or null if the site is behind the globe.
 * @param {Map} map
 * @param {CustomRenderMethodInput} input
 * @param {{ site: Site, earth: Geography, exaggeration: number, altitudeOf: (z: number) => number }} cloud
 */
export function projectSite(
  map,
  { defaultProjectionData: projection, farZ },
  { site, earth, exaggeration, altitudeOf },
) {
  const { bounds, frame, units } = site;
  const { lng, lat } = map.getCenter();
  const middle = frame.min.map((low, axis) => (low + frame.max[axis]) / 2);
  const looksAt = earth.fromLonLat([lng, lat]) ?? middle;
  const anchor = [
    ...[0, 1].map((axis) => Math.min(Math.max(looksAt[axis], bounds.min[axis]), bounds.max[axis])),
    middle[2],
  ];
  const degrees = earth.toLonLat(anchor) ?? [0, 0];
  const plane = projection.clippingPlane;
  const isBehind = onGlobe(degrees, 0).reduce((sum, value, axis) => sum + value * plane[axis], plane[3]) < 0;
  if (projection.projectionTransition > 0 && isBehind) return null;

  // Of the world's copies, the nearest gets the cloud.
  const meridian = map.getRenderWorldCopies() ? unwrapped(degrees[0], lng) : degrees[0];
  const clipOf = clipSpaceOf(projection, lat);
  const stride = STRIDE * Math.min(earth.reach[0] * units[0], earth.reach[1] * units[1]);
  /** So many strides east, north and up. @type {(east: number, north: number, up?: number) => number[]} */
  const at = (east, north, up = 0) => {
    const place = [anchor[0] + (east * stride) / units[0], anchor[1] + (north * stride) / units[1]];
    const [longitude, latitude] = earth.toLonLat(place) ?? degrees;
    const altitude = altitudeOf(anchor[2] + (up * stride) / (units[2] * exaggeration));
    return clipOf([unwrapped(longitude, meridian), latitude], altitude);
  };
  const { origin, axes, curves } = expand(at, stride);
  const volume = determinant(axes[0], axes[1], axes[2]);
  const bend = curves.flatMap((curve) =>
    axes.map((_, axis) => determinant(.../** @type {typeof axes} */ (axes.with(axis, curve))) / volume),
  );

  const pixelsPerMetre = Math.hypot(...axes.map((axis) => axis[3]));
  const corner = [0, 1].map(
    (axis) => Math.max(anchor[axis] - bounds.min[axis], bounds.max[axis] - anchor[axis]) * units[axis],
  );
  const reach = Math.min(Math.hypot(...corner), farZ / pixelsPerMetre);
  const farthestMove = 2 * Math.max(...bend.slice(0, 9).map(Math.abs)) * reach ** 2;
  const slack = farthestMove / Math.max(reach, origin[3] / pixelsPerMetre);
  return { anchor, matrix: [...axes.flat(), ...origin], bend, slack };
}

/**
 * Taylor's series by central differences. The `curves` are in the order of `Bend` in viewer/src/guest.rs.
 * @param {(east: number, north: number, up?: number) => number[]} at @param {number} stride
 */
function expand(at, stride) {
  const origin = at(0, 0);
  const [x, y] = [
    [1, 0],
    [0, 1],
  ].map(([east, north]) => {
    const [farBack, back, forth, farForth] = [-2, -1, 1, 2].map((steps) => at(east * steps, north * steps));
    return {
      slope: combined(12 * stride, [8, forth], [-8, back], [-1, farForth], [1, farBack]),
      square: combined(24 * stride ** 2, [16, forth], [16, back], [-1, farForth], [-1, farBack], [-30, origin]),
      cube: combined(12 * stride ** 3, [1, farForth], [-1, farBack], [-2, forth], [2, back]),
      withHeight: combined(
        2 * stride ** 2,
        [1, at(east, north, 1)],
        [-1, forth],
        [-1, at(-east, -north, 1)],
        [1, back],
      ),
      across: combined(1, [1, forth], [-1, back]),
    };
  });
  const [ne, se, nw, sw] = [at(1, 1), at(1, -1), at(-1, 1), at(-1, -1)];
  const xy = combined(4 * stride ** 2, [1, ne], [-1, se], [-1, nw], [1, sw]);
  const xxy = combined(4 * stride ** 3, [1, ne], [1, nw], [-1, se], [-1, sw], [-2, y.across]);
  const xyy = combined(4 * stride ** 3, [1, ne], [1, se], [-1, nw], [-1, sw], [-2, x.across]);
  /** @type {[number[], number[], number[]]} */
  const axes = [x.slope, y.slope, combined(stride, [1, at(0, 0, 1)], [-1, origin])];
  return { origin, axes, curves: [x.square, xy, y.square, x.cube, xxy, xyy, y.cube, x.withHeight, y.withHeight] };
}
