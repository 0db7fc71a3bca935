// A ring as a condition that `clod query --where` takes, so that it joins any other selection and the command.
//
// Such conditions are linear. A convex ring is the side of each of its edges, and any other is cut into trapezoids.

/** @import { Place } from './prisms.js' */
/** @typedef {[low: Place, high: Place]} Edge */

/**
 * The positions in a ring by the even-odd rule, or on it.
 * @param {Place[]} ring
 */
export function ringCondition(ring) {
  const pieces = trapezoidsOf(ring);
  if (pieces.length === 0) return 'x < x';
  /** @type {(edge: Edge, sign: string) => string} */
  const side = ([[x, y], [toX, toY]], sign) =>
    toX === x ? `x ${sign} ${x}` : `x ${sign} ${x} + ${(toX - x) / (toY - y)} * (y - ${y})`;
  if (isConvex(ring, pieces)) {
    const sides = new Set(pieces.flatMap(({ left, right }) => [side(left, '>='), side(right, '<=')]));
    return [`${pieces[0].low} <= y <= ${pieces[pieces.length - 1].high}`, ...sides].join(' and ');
  }
  const each = pieces.map(
    (it) => `${it.low} <= y <= ${it.high} and ${side(it.left, '>=')} and ${side(it.right, '<=')}`,
  );
  return `(${each.join(' or ')})`;
}

/** @param {Edge} edge @param {number} y */
const xAt = ([from, to], y) => from[0] + ((y - from[1]) * (to[0] - from[0])) / (to[1] - from[1]);

/** @param {Place[]} ring @param {ReturnType<typeof trapezoidsOf>} pieces */
function isConvex(ring, pieces) {
  /** @type {(edge: Edge, corner: Place) => number} */
  const leftness = ([[x, y], [toX, toY]], corner) => (toX - x) * (corner[1] - y) - (toY - y) * (corner[0] - x);
  return pieces.every(({ left, right }) => ring.every((it) => leftness(left, it) <= 0 && leftness(right, it) >= 0));
}

/**
 * Each lies between two edges for as long as they are neighbours, so there are about as many as corners.
 * @param {Place[]} ring
 */
function trapezoidsOf(ring) {
  const edges = ring
    .map((corner, index) => /** @type {Edge} */ ([corner, ring[(index + 1) % ring.length]].sort((a, b) => a[1] - b[1])))
    .filter(([from, to]) => from[1] < to[1]);
  const crossings = edges.flatMap((edge, index) =>
    edges.slice(index + 1).flatMap((other) => {
      const [low, high] = [Math.max(edge[0][1], other[0][1]), Math.min(edge[1][1], other[1][1])];
      const [below, above] = [low, high].map((y) => xAt(edge, y) - xAt(other, y));
      return low < high && below * above < 0 ? low + ((high - low) * below) / (below - above) : [];
    }),
  );
  const levels = [...new Set([...ring.map(([, y]) => y), ...crossings])].sort((a, b) => a - b);
  /** @type {{left: Edge, right: Edge, low: number, high: number}[]} */
  const pieces = [];
  levels.slice(1).forEach((high, strip) => {
    const [low, middle] = [levels[strip], (levels[strip] + high) / 2];
    const sides = edges.filter(([from, to]) => from[1] <= low && to[1] >= high);
    sides.sort((a, b) => xAt(a, middle) - xAt(b, middle));
    for (let side = 1; side < sides.length; side += 2) {
      const [left, right] = [sides[side - 1], sides[side]];
      const below = pieces.find((it) => it.high === low && it.left === left && it.right === right);
      if (below) below.high = high;
      else pieces.push({ left, right, low, high });
    }
  });
  return pieces;
}
