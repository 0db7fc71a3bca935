// Lengths, areas and angles. Positions here are in metres, close to the origin: see `inMetres`.

/** @import { Position } from '../../clod-viewer.js' */

const DEGREES = 180 / Math.PI;
/** A ring is a wall if it looks smaller from above than this share of its size from the side: within 6° of upright. */
const WALL = 0.1;
/** Metres by which rounding may move a point off the edge that it lies on. */
const ROUNDING = 1e-7;

/** @param {unknown} value @returns {value is Position} */
export const isPosition = (value) => Array.isArray(value) && value.length === 3 && value.every(Number.isFinite);

/**
 * Positions as metres from the first, so that each axis has one unit and products keep their digits.
 * @param {Position[]} points
 * @param {Position} units
 * @returns {Position[]}
 */
export function inMetres(points, [east, north, up]) {
  return points.map((point) => {
    const [x, y, z] = minus(point, points[0]);
    return [x * east, y * north, z * up];
  });
}

/**
 * @param {Position} a
 * @param {Position} b
 * @returns {Position}
 */
function minus(a, b) {
  return [a[0] - b[0], a[1] - b[1], a[2] - b[2]];
}

/**
 * @param {Position} a
 * @param {Position} b
 * @returns {Position}
 */
function cross(a, b) {
  return [a[1] * b[2] - a[2] * b[1], a[2] * b[0] - a[0] * b[2], a[0] * b[1] - a[1] * b[0]];
}

/**
 * @template {number[]} Place
 * @param {Place} from
 * @param {Place} to
 * @param {number} part
 */
export function between(from, to, part) {
  return /** @type {Place} */ (from.map((value, axis) => value + (to[axis] - value) * part));
}

/**
 * The place on a leg that is nearest to another, on the map.
 * @param {number[]} from
 * @param {number[]} to
 * @param {number[]} place
 */
export function nearestOnLeg(from, to, [x, y]) {
  const [east, north] = [to[0] - from[0], to[1] - from[1]];
  const part = ((x - from[0]) * east + (y - from[1]) * north) / (east ** 2 + north ** 2) || 0;
  return between(from, to, Math.min(Math.max(part, 0), 1));
}

/**
 * Whether a place lies inside a ring on the map, by the even-odd rule. The ring may repeat its first corner.
 * @param {readonly number[][]} ring
 * @param {number[]} place
 */
export function encloses(ring, [x, y]) {
  return ring.reduce((isInside, [ax, ay], index) => {
    const [bx, by] = ring[(index + 1) % ring.length];
    return isInside !== (ay > y !== by > y && x < ax + ((bx - ax) * (y - ay)) / (by - ay));
  }, false);
}

/** @param {Position[]} points */
export function centre(points) {
  return points.reduce((mean, point, index) => between(mean, point, 1 / (index + 1)));
}

/**
 * The length of each leg of a line.
 * @param {Position[]} line
 * @param {2 | 3} [axes] 2 leaves out the heights.
 */
export function legs(line, axes = 3) {
  return line.slice(1).map((point, index) => Math.hypot(...minus(point, line[index]).slice(0, axes)));
}

/**
 * @param {Position[]} line
 * @param {2 | 3} [axes]
 */
export function length(line, axes) {
  return legs(line, axes).reduce((sum, leg) => sum + leg, 0);
}

/**
 * The angle between the level and the line from the first position to the last.
 * @param {Position[]} line
 */
export function slope(line) {
  const [x, y, z] = minus(line[line.length - 1], line[0]);
  return Math.atan2(z, Math.hypot(x, y)) * DEGREES;
}

/**
 * The angle at the second of three positions.
 * @param {Position[]} points
 */
export function cornerAngle([start, corner, end]) {
  const [a, b] = [minus(start, corner), minus(end, corner)];
  return Math.atan2(Math.hypot(...cross(a, b)), a[0] * b[0] + a[1] * b[1] + a[2] * b[2]) * DEGREES;
}

/**
 * A ring's vector area (Newell's method): its z is the area on a map, and its length the area in the ring's
 * own plane, which is what a roof or a wall has.
 * @param {Position[]} ring
 */
export function vectorArea(ring) {
  const parts = ring.map((corner, index) => cross(corner, ring[(index + 1) % ring.length]));
  return /** @type {Position} */ ([0, 1, 2].map((axis) => parts.reduce((sum, part) => sum + part[axis], 0) / 2));
}

/**
 * Whether two sides of a ring cross on the map.
 * @param {Position[]} ring
 * @param {boolean} mayStand Whether it may be a wall, which is a mere line on the map and is judged from the side.
 */
export function crossesItself(ring, mayStand) {
  // The vector area will not do for the direction: that of a bow tie can be zero.
  const turns = ring.slice(2).map((corner, index) => cross(minus(ring[index + 1], ring[0]), minus(corner, ring[0])));
  const [x, y, z] = [0, 1, 2].map((axis) => turns.reduce((sum, turn) => sum + Math.abs(turn[axis]), 0));
  const facing = mayStand && z < WALL * Math.hypot(x, y) ? Number(y > x) : 2;
  const sides = ring.map((corner, index) => [corner, ring[(index + 1) % ring.length]]);
  /** @type {(side: Position[], other: Position[]) => boolean} */
  const parts = ([from, to], [one, other]) =>
    cross(minus(to, from), minus(one, from))[facing] * cross(minus(to, from), minus(other, from))[facing] < 0;
  return sides.some((side, index) =>
    sides.slice(index + 2).some((other) => parts(side, other) && parts(other, side)),
  );
}

/**
 * Tells how far along a line, on the map, a position lies: square off the nearest leg. That is NaN if no leg has it
 * within half the width on either side.
 * @param {Position[]} line
 * @param {number} width
 * @returns {(x: number, y: number) => number}
 */
export function stationing(line, width) {
  const lengths = legs(line, 2);
  return (x, y) => {
    let [start, station, least] = [0, NaN, width / 2 + ROUNDING];
    lengths.forEach((leg, index) => {
      if (leg === 0) return;
      const [from, to] = [line[index], line[index + 1]];
      const [east, north] = [(to[0] - from[0]) / leg, (to[1] - from[1]) / leg];
      const along = (x - from[0]) * east + (y - from[1]) * north;
      const gap = Math.abs((y - from[1]) * east - (x - from[0]) * north);
      if (gap < least && along > -ROUNDING && along < leg + ROUNDING)
        [least, station] = [gap, start + Math.min(Math.max(along, 0), leg)];
      start += leg;
    });
    return station;
  };
}
