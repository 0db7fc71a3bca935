// The vertices of lines, dots and polygons with heights, as viewer/src/render/marks.wgsl reads them.
//
// They are made for a view at rest, and serve all moves from there. What has no height gets the ground's, with a vertex
// in each of its cells. What is finer than a pixel is left out.

import { clamp } from '../controls/dom.js';
import { ROW, SIDE } from './grid.js';
import { isOnGround, packed, styleOf } from './simplestyle.js';
import { trianglesOf } from './trapezoids.js';

/** @import { Position } from '../clod-viewer.js' */
/** @import { Feature } from './geojson.js' */
/** @import { Grid } from './grid.js' */
/** @import { Heights } from './heights.js' */

/** As many as the texture holds. */
const MOST_VERTICES = 4096 * (ROW / 4);

const DOT_WIDTH = 6;

/** A line may be off by this part of a cell, which is under half a pixel. */
const TOLERANCE = 1 / 48;

/** The positions between two pauses. */
const BATCH = 2000;

/** @type {WeakMap<Position[][], Position[]>} */
const triangulated = new WeakMap();

/** @typedef {{ x: number, y: number, z: number }} Steps */

/**
 * Whether a line can do without a position, because the next still lies ahead, near and on the way that it has set out on.
 * @param {Steps} start @param {Steps} first @param {Steps} here @param {Steps} next @param {number} cell
 */
function goesStraightOn(start, first, here, next, cell) {
  const [way, done, due] = [first, here, next].map(({ x, y, z }) => [x - start.x, y - start.y, z - start.z || 0]);
  const dot = (/** @type {number[]} */ a, /** @type {number[]} */ b) => a[0] * b[0] + a[1] * b[1] + a[2] * b[2];
  const square = dot(due, due);
  const aside = square - (dot(due, way) ** 2 / dot(way, way) || 0);
  const isTiny = Math.max(square, dot(done, done)) < (2 * TOLERANCE * cell) ** 2;
  return isTiny || (square < cell ** 2 && aside < (TOLERANCE * cell) ** 2 && dot(due, way) >= dot(done, way));
}

class Vertices {
  words = new Uint32Array(ROW);
  count = 0;

  /** @param {number} x @param {number} y @param {number} z @param {number} style */
  add(x, y, z, style) {
    if (this.count === MOST_VERTICES) return;
    const at = 4 * this.count++;
    if (at === this.words.length) {
      const full = this.words;
      (this.words = new Uint32Array(2 * at)).set(full);
    }
    // Any farther, their difference from the eye would overflow.
    this.words[at] = clamp(x, 1 - SIDE, 2 * SIDE - 1);
    this.words[at + 1] = clamp(y, 1 - SIDE, 2 * SIDE - 1);
    this.words[at + 2] = clamp(z, 1 - SIDE, 2 * SIDE - 1);
    this.words[at + 3] = style;
  }
}

/** @param {Feature[]} features @param {Grid} grid @param {Heights} heights @param {() => unknown} pause */
export async function marksOf(features, grid, heights, pause) {
  const vertices = new Vertices();
  /** @param {Position} position @returns {Steps} */
  const stepsOf = (position) => ({
    x: grid.stepsOf(position[0], 0),
    y: grid.stepsOf(position[1], 1),
    z: grid.stepsOf(position[2], 2),
  });
  /** @param {Steps} steps @param {number} style */
  const add = ({ x, y, z }, style) => vertices.add(x, y, Number.isNaN(z) ? heights.at(x, y) : z, style);

  /** Adds the vertices that an edge needs between its ends. @param {Steps} from @param {Steps} to @param {number} style */
  const follow = (from, to, style) => {
    const middle = { x: (from.x + to.x) / 2, y: (from.y + to.y) / 2, z: (from.z + to.z) / 2 };
    const length = Math.max(Math.abs(to.x - from.x), Math.abs(to.y - from.y));
    const isOutside = Math.max(Math.abs(middle.x - SIDE / 2), Math.abs(middle.y - SIDE / 2)) - length / 2 > SIDE / 2;
    if (isOutside || length <= (Number.isNaN(middle.z) ? heights.levelAt(middle.x, middle.y).cell : SIDE / 4)) return;
    follow(from, middle, style);
    add(middle, style);
    follow(middle, to, style);
  };

  let done = 0;
  for (const { points, lines, polygons, properties } of features) {
    const { stroke, width, hasOutlines } = styleOf(properties);
    for (const path of hasOutlines
      ? [...lines, ...polygons.flat(), ...points.map((it) => [it])]
      : [...lines, ...points.map((it) => [it])]) {
      if (path.length === 0) continue;
      const style = packed(stroke) | (Math.round(4 * (path.length > 1 ? width : DOT_WIDTH)) << 24);
      let last = stepsOf(path[0]);
      /** The position after the last that was kept. @type {Steps | null} */
      let first = null;
      add(last, style);
      for (let index = Math.min(path.length - 1, 1); index < path.length; index++) {
        const [next, isEnd] = [stepsOf(path[index]), index === path.length - 1];
        if (++done % BATCH === 0) await pause();
        const { cell } = heights.levelAt(next.x, next.y);
        first ??= next;
        if (!isEnd && goesStraightOn(last, first, next, stepsOf(path[index + 1]), cell)) continue;
        first = null;
        follow(last, next, style);
        add((last = next), isEnd ? 0 : style);
      }
    }
  }

  const lineVertices = vertices.count;
  for (const { polygons, properties } of features) {
    for (const rings of polygons) {
      if (++done % BATCH === 0) await pause();
      if (isOnGround(rings) || !rings[0]?.length) continue;
      const { fill, opacity } = styleOf(properties);
      if (!triangulated.has(rings)) triangulated.set(rings, trianglesOf(rings));
      for (const corner of triangulated.get(rings) ?? [])
        add(stepsOf(corner), packed(fill) | (Math.round(255 * opacity) << 24));
    }
  }
  return { words: vertices.words, lineVertices, triangleVertices: vertices.count - lineVertices };
}
