// Triangles that cover a polygon, and their parts between two values.

import { between, encloses, nearestOnLeg } from './geometry.js';

/** @typedef {[x: number, y: number]} Place */

/** Few enough to be drawn in every frame. */
const CELLS = 700;
/** In the rectangle around a long, slanting polygon. */
const MOST_CELLS = 40_000;
/** Every so many lines of the lattice are drawn. */
const RULED = 3;

/**
 * A square lattice whose outermost places are pulled onto the outline.
 * @param {Place[]} ring
 * @param {number} area In square metres.
 * @param {number[]} units
 * @returns {{places: Place[], triangles: number[][], rules: number[][], rim: number[]}} All but the first are indices.
 */
export function latticeIn(ring, area, units) {
  const [low, high] = [Math.min, Math.max].map((pick) => [0, 1].map((axis) => pick(...ring.map((at) => at[axis]))));
  const size = [0, 1].map((axis) => (high[axis] - low[axis]) * units[axis]);
  const step = Math.max(Math.sqrt(Math.max(area / CELLS, (size[0] * size[1]) / MOST_CELLS)), Math.max(...size) / CELLS);
  const corners = ring.map((at) => [0, 1].map((axis) => ((at[axis] - low[axis]) * units[axis]) / step));
  const sides = corners.map((from, index) => [from, corners[(index + 1) % corners.length]]);

  /** @type {Place[]} */
  const places = [];
  /** @param {number[]} at In steps. */
  const add = ([x, y]) => places.push([low[0] + (x * step) / units[0], low[1] + (y * step) / units[1]]) - 1;
  const [columns, rows] = size.map((metres) => Math.ceil(metres / step) + 2);
  // Half a step in, so that no row runs along the side of a rectangle.
  const nodes = Array.from({ length: rows }, (_, row) =>
    Array.from({ length: columns }, (_, column) => {
      const at = [column - 0.5, row - 0.5];
      return { at, isInside: encloses(corners, at), index: -1 };
    }),
  );
  /** @param {(typeof nodes)[0][0]} node */
  const indexOf = (node) => {
    if (node.index < 0) node.index = add(node.isInside ? node.at : nearest(sides, node.at));
    return node.index;
  };

  const [triangles, rules] = /** @type {number[][][]} */ ([[], []]);
  for (let row = 1; row < rows; row++) {
    for (let column = 1; column < columns; column++) {
      const cell = [nodes[row - 1][column - 1], nodes[row - 1][column], nodes[row][column], nodes[row][column - 1]];
      if (!cell.some((node) => node.isInside)) continue;
      const [a, b, c, d] = cell.map(indexOf);
      triangles.push([a, b, c], [a, c, d]);
      if (row % RULED === 0) rules.push([d, c]);
      if (column % RULED === 0) rules.push([b, c]);
    }
  }
  const rim = sides.flatMap(([from, to]) => {
    const count = Math.ceil(Math.hypot(to[0] - from[0], to[1] - from[1]));
    return Array.from({ length: count }, (_, index) => add(between(from, to, index / count)));
  });
  return { places, triangles, rules, rim };
}

/**
 * The part of a ring where the last number of each corner lies between two values.
 * @param {number[][]} ring
 * @param {number} least
 * @param {number} most
 */
export function partBetween(ring, least, most) {
  /** @type {(ring: number[][], depth: (value: number) => number) => number[][]} */
  const clip = (ring, depth) =>
    ring.flatMap((to, index) => {
      const from = ring[(index || ring.length) - 1];
      const [before, here] = [from, to].map((corner) => depth(corner[corner.length - 1]));
      return [...(before * here < 0 ? [between(from, to, before / (before - here))] : []), ...(here >= 0 ? [to] : [])];
    });
  const above = clip(ring, (value) => value - least);
  return clip(above, (value) => most - value);
}

/**
 * @param {number[][][]} sides
 * @param {number[]} at
 */
function nearest(sides, at) {
  const feet = sides.map(([from, to]) => nearestOnLeg(from, to, at));
  const away = (/** @type {number[]} */ foot) => Math.hypot(foot[0] - at[0], foot[1] - at[1]);
  return feet.reduce((best, foot) => (away(foot) < away(best) ? foot : best));
}
