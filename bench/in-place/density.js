// Steps in the density of drawn points across the borders of octree nodes.
//
// Points are counted in cells a quarter as wide as the finest nodes, so every fourth line of the grid is a border,
// and the lines halfway between those are none. Each count is divided by the expected one: that of views
// which are moved by a whole tile of the mosaic. They have the same scene at the same distances, but borders elsewhere.

/** Cells along a side of the finest nodes. */
export const CELLS = 4;

/** A stretch of a line grows, node by node, until each of its sides expects this many points. */
const LEAST = 4000;

/** @typedef {{ origin: number[], cell: number, size: number }} Grid It is `size` cells wide and high. */

/** Runs in the page. @param {Grid} grid @returns {number[]} The drawn points in each cell, row by row. */
export function countDrawn({ origin, cell, size }) {
  const [points, counts] = [viewer.drawnPoints(), new Array(size * size).fill(0)];
  const index = (/** @type {number} */ offset) => Math.max(0, Math.min(size - 1, Math.floor(offset / cell)));
  for (let at = 0; at < points.length; at += 4) counts[index(points[at + 1] - origin[1]) * size + index(points[at] - origin[0])]++;
  return counts;
}

/**
 * By how much the denser side exceeds the other, for each stretch, in rising order.
 * @param {number[]} counts @param {number[]} expected @param {number} phase 0 for borders, `CELLS / 2` for lines that are none.
 */
export function steps(counts, expected, phase) {
  const [size, found] = [Math.sqrt(expected.length), /** @type {number[]} */ ([])];
  for (const [across, along] of [[1, size], [size, 1]]) {
    for (let line = phase || CELLS; line < size; line += CELLS) {
      let sums = [0, 0, 0, 0];
      for (let place = 0; place < size; place++) {
        const at = line * across + place * along;
        sums = [counts[at - across], counts[at], expected[at - across], expected[at]].map((count, side) => sums[side] + count);
        if ((place + 1) % CELLS > 0 || Math.min(sums[2], sums[3]) < LEAST) continue;
        const ratio = sums[0] / sums[2] / (sums[1] / sums[3]);
        found.push(Math.max(ratio, 1 / ratio) - 1);
        sums = [0, 0, 0, 0];
      }
    }
  }
  return found.sort((a, b) => a - b);
}
