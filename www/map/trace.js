// Converts a path, with as many more positions as its edges need to stay true.
//
// An edge is straight in the CRS of its file, and so curved in any other. The twins of this file are `trace.rs`
// and `degrees.rs` in `core/src/geojson/`.

import { between } from '../controls/shapes/geometry.js';
import { cut, positionsOf, shifted, within } from './clip.js';
import { unwrapped } from './geography.js';

/** @import { Position } from '../clod-viewer.js' */
/** @import { Geometry } from './clip.js' */

const MOST_HALVINGS = 32;
const RADIANS = Math.PI / 180;
export const EARTH_RADIUS = 6_378_137;
/** The metres that an edge may be off in a saved file. */
const TOLERANCE = 0.001;

/**
 * @param {Position[]} path
 * @param {object} way
 * @param {(position: Position, last?: Position) => Position | null} way.convert `last` is the converted one before.
 * @param {(middle: Position, chord: Position) => boolean} way.fits Whether the middle of an edge, once converted,
 *   lies near enough to that of its converted ends.
 * @param {(from: Position, to: Position) => boolean} [way.isShort] Whether an edge, as given, needs no test.
 */
export function trace(path, { convert, fits, isShort }) {
  /** @type {Position[]} */
  const traced = [];
  /** @type {(from: Position | undefined, to: Position, halvings: number) => void} */
  const follow = (from, to, halvings) => {
    const start = traced.at(-1);
    const end = convert(to, start);
    if (from && start && end && halvings < MOST_HALVINGS && !isShort?.(from, to)) {
      // An edge that bends both ways can be true in its middle alone.
      const isTrue = [0.5, 0.25].every((part) => {
        const middle = convert(between(from, to, part), start);
        return !middle || fits(middle, between(start, end, part));
      });
      if (!isTrue) {
        follow(from, between(from, to, 0.5), halvings + 1);
        return follow(between(from, to, 0.5), to, halvings + 1);
      }
    }
    if (end) traced.push(end);
  };
  path.forEach((to, index) => follow(path[index - 1], to, 0));
  return traced;
}

/**
 * A line, or a ring that ends where it starts, in longitude and latitude and cut at 180°.
 * @param {Position[]} path
 * @param {boolean} isRing
 * @param {(position: Position) => Position} convert
 * @returns {Geometry}
 */
export function toDegrees(path, isRing, convert) {
  const line = trace(path, {
    convert: (position, last) => {
      const [longitude, latitude, z] = convert(position);
      return [last ? unwrapped(longitude, last[0]) : longitude, latitude, z];
    },
    fits: (middle, chord) => {
      const [one, other] = [middle, chord].map(direction);
      return Math.hypot(...one.map((value, axis) => value - other[axis])) * EARTH_RADIUS <= TOLERANCE;
    },
  });
  const winding = isRing ? 360 * Math.round((line[line.length - 1][0] - line[0][0]) / 360) : 0;
  if (winding) return aroundPole(line, winding);
  const geometry = { points: [], lines: isRing ? [] : [line], polygons: isRing ? [[line]] : [] };
  const isOnMap = positionsOf(geometry).every(([longitude]) => Math.abs(longitude) <= 180);
  return isOnMap ? geometry : within(geometry, { min: [-180, -90], max: [180, 90] }, 360);
}

/**
 * The ring is drawn out over several turns of the map, of which one is then cut out.
 * @param {Position[]} ring
 * @param {number} winding
 */
function aroundPole(ring, winding) {
  const long = [-2, -1, 0, 1, 2].flatMap((turns) => shifted(ring.slice(1), turns * winding));
  /** @type {(position: Position) => Position} */
  const atPole = ([longitude, latitude, z]) => [longitude, 90 * Math.sign(latitude), z];
  const cap = [...long, atPole(long[long.length - 1]), atPole(long[0]), long[0]];
  const sides = [1, -1].map((inward) => ({ axis: 0, at: -180 * inward, inward }));
  return sides.reduce(cut, { points: [], lines: [], polygons: [[cap]] });
}

/** @param {Position} degrees */
function direction(degrees) {
  const [longitude, latitude] = degrees.map((value) => value * RADIANS);
  return [Math.cos(longitude) * Math.cos(latitude), Math.sin(longitude) * Math.cos(latitude), Math.sin(latitude)];
}
