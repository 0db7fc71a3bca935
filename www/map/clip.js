// Cuts shapes to a rectangle, one side at a time. Each piece of a polygon becomes a polygon of its own.
//
// Its twin is `core/src/geojson/clip.rs`.

import { between, encloses } from '../controls/shapes/geometry.js';

/** @import { Position } from '../clod-viewer.js' */

/**
 * A position without a height has NaN for z. A polygon is an outer ring and its holes, all closed.
 * @typedef {{points: Position[], lines: Position[][], polygons: Position[][][]}} Geometry
 */

/** @typedef {{min: number[], max: number[]}} Rectangle */
/** @typedef {{axis: number, at: number, inward: number}} Side */

/** @param {Geometry} geometry */
export const positionsOf = ({ points, lines, polygons }) => [...points, ...lines.flat(), ...polygons.flat(2)];

/**
 * @param {Geometry[]} parts
 * @returns {Geometry}
 */
export const union = (parts) => ({
  points: parts.flatMap((part) => part.points),
  lines: parts.flatMap((part) => part.lines),
  polygons: parts.flatMap((part) => part.polygons),
});

/**
 * @param {Geometry} geometry
 * @param {(path: Position[]) => Position[]} change Takes each line and ring, and each point alone.
 * @returns {Geometry}
 */
export const mapPaths = ({ points, lines, polygons }, change) => ({
  points: points.flatMap((point) => change([point])),
  lines: lines.map((line) => change(line)),
  polygons: polygons.map((rings) => rings.map((ring) => change(ring))),
});

/** @type {(path: Position[], east: number) => Position[]} */
export const shifted = (path, east) => path.map(([x, y, z]) => [x + east, y, z]);

/** @param {Position[]} ring */
export const closed = (ring) =>
  ring.length === 0 || isSame(ring[0], ring[ring.length - 1]) ? ring : [...ring, ring[0]];

/**
 * Whether the rectangle around some positions meets another.
 * @param {Position[]} positions
 * @param {Rectangle} rectangle
 */
export const mayMeet = (positions, { min, max }) =>
  [0, 1].every(
    (axis) => positions.some((at) => at[axis] >= min[axis]) && positions.some((at) => at[axis] <= max[axis]),
  );

/**
 * What lies within a rectangle, on a map whose x starts anew after each turn.
 * @param {Geometry} geometry
 * @param {Rectangle} rectangle
 * @param {number} turn
 */
export function within(geometry, { min, max }, turn) {
  const sides = [0, 1].flatMap((axis) => [
    { axis, at: min[axis], inward: 1 },
    { axis, at: max[axis], inward: -1 },
  ]);
  const positions = positionsOf(geometry);
  const meets = (/** @type {number} */ east) =>
    mayMeet(positions, { min: [min[0] - east, min[1]], max: [max[0] - east, max[1]] });
  const copies = [0, -turn, turn].filter(meets).map((east) => mapPaths(geometry, (path) => shifted(path, east)));
  return sides.reduce(cut, union(copies));
}

/** @type {(one: Position, other: Position) => boolean} */
const isSame = (one, other) => one[0] === other[0] && one[1] === other[1];

/** @type {(side: Side, position: Position) => number} */
const depth = ({ axis, at, inward }, position) => (position[axis] - at) * inward;

/**
 * @param {Geometry} geometry
 * @param {Side} side
 * @returns {Geometry}
 */
export function cut({ points, lines, polygons }, side) {
  const holds = (/** @type {Position} */ position) => depth(side, position) >= 0;
  return {
    points: points.filter(holds),
    lines: lines.flatMap((line) => (line.every(holds) ? [line] : runsOf(line, side))),
    polygons: polygons.flatMap((rings) => (rings.flat().every(holds) ? [rings] : piecesOf(rings, side))),
  };
}

/**
 * The stretches of a path that lie inside.
 * @param {Position[]} path
 * @param {Side} side
 */
function runsOf(path, side) {
  /** @type {(inside: Position, outside: Position) => Position} */
  const crossing = (inside, outside) => {
    const position = between(outside, inside, depth(side, outside) / (depth(side, outside) - depth(side, inside)));
    position[side.axis] = side.at;
    return position;
  };
  /** @type {Position[][]} */
  const runs = [];
  path.forEach((to, index) => {
    const from = path[index - 1];
    const [wasInside, isInside] = [from, to].map((end) => end && depth(side, end) > 0);
    if (wasInside) runs[runs.length - 1].push(isInside ? to : crossing(from, to));
    else if (isInside) runs.push(from ? [crossing(to, from), to] : [to]);
  });
  return runs;
}

/**
 * @param {Position[][]} rings
 * @param {Side} side
 */
function piecesOf(rings, side) {
  const starts = rings.map((ring) => ring.findIndex((position) => depth(side, position) <= 0));
  const runs = rings.flatMap((ring, index) =>
    starts[index] < 0 ? [] : runsOf([...ring.slice(starts[index]), ...ring.slice(1, starts[index] + 1)], side),
  );
  const pieces = [...(starts[0] < 0 ? [rings[0]] : []), ...join(runs, side)].map((ring) => [ring]);
  for (const hole of rings.filter((ring, index) => index > 0 && starts[index] < 0 && ring.length > 0)) {
    (pieces.slice(0, -1).find(([outer]) => encloses(outer, hole[0])) ?? pieces.at(-1))?.push(hole);
  }
  return pieces;
}

/**
 * Closes runs into rings. Along the side, a polygon lies between the first crossing and the second, the third and
 * the fourth, and so on.
 * @param {Position[][]} runs Run `n` has the ends `2n` and `2n + 1`.
 * @param {Side} side
 */
function join(runs, { axis }) {
  const along = runs.flatMap((run) => [run[0][1 - axis], run[run.length - 1][1 - axis]]);
  const ends = [...along.keys()].sort((one, other) => along[one] - along[other]);
  const partners = new Map(ends.map((end, index) => [end, ends[index ^ 1]]));
  const unused = new Set(runs.keys());
  const rings = runs.map((_, first) => {
    const parts = [];
    for (let end = 2 * first; unused.delete(end >> 1); end = partners.get(end ^ 1) ?? end) {
      parts.push(end % 2 ? [...runs[end >> 1]].reverse() : runs[end >> 1]);
    }
    return closed(parts.flat());
  });
  return rings.filter((ring) => ring.length > 3);
}
