// Cuts a polygon that has heights into triangles, by way of the strips between its corners.
//
// That takes holes and crossing edges by the even-odd rule, as a canvas does, and needs no search.

import { between } from '../controls/shapes/geometry.js';

/** @import { Position } from '../clod-viewer.js' */

/** @param {Position[][]} rings Each ends where it starts. @returns {Position[]} Three corners for each triangle. */
export function trianglesOf(rings) {
  const edges = rings.flatMap((ring) => ring.slice(1).map((to, index) => [ring[index], to]));
  // A wall has no area from above, so it is cut as it is seen along the axis that it faces most.
  const [[origin]] = rings;
  const areas = [
    [0, 1],
    [1, 2],
    [0, 2],
  ].map(([across, up]) => ({
    ...{ across, up },
    area: Math.abs(
      edges.reduce((sum, [a, b]) => sum + (a[across] + b[across] - 2 * origin[across]) * (b[up] - a[up]), 0),
    ),
  }));
  const { across, up } = areas.reduce((best, other) => (other.area > best.area ? other : best));
  const waiting = edges.map((edge) => edge.sort((a, b) => a[up] - b[up])).sort((a, b) => b[0][up] - a[0][up]);
  const levels = [...new Set(rings.flat().map((corner) => corner[up]))].sort((a, b) => a - b);

  /** @type {Position[]} */
  const corners = [];
  /** @type {Position[][]} */
  let crossing = [];
  for (let strip = 1; strip < levels.length; strip++) {
    const ends = levels.slice(strip - 1, strip + 1);
    while (waiting.length > 0 && waiting[waiting.length - 1][0][up] <= ends[0]) crossing.push(...waiting.splice(-1));
    crossing = crossing.filter(([, top]) => top[up] > ends[0]);
    const sides = crossing.map(([from, to]) =>
      ends.map((level) => between(from, to, (level - from[up]) / (to[up] - from[up]))),
    );
    sides.sort((a, b) => a[0][across] + a[1][across] - b[0][across] - b[1][across]);
    for (let side = 1; side < sides.length; side += 2)
      corners.push(...sides[side - 1], sides[side][0], sides[side - 1][1], ...sides[side]);
  }
  return corners;
}
