// Clips with a ring, and the level frames in which the controls measure them.

import { coordinateDecimals } from '../format.js';

/** @import { Box, Clip, Range, Site } from '../../clod-viewer.js' */
/** @typedef {[x: number, y: number]} Place */

/** The twin of that in the core. */
export const MOST_CORNERS = 64;

/** Metres to the right of a heading and ahead along it, from a place. */
export class Frame {
  #origin;
  #units;
  #sin;
  #cos;

  /**
   * @param {Site} site
   * @param {number[]} origin
   * @param {number} heading In degrees, clockwise from north.
   */
  constructor(site, origin, heading) {
    this.#origin = origin;
    this.#units = site.units;
    this.#sin = Math.sin((heading * Math.PI) / 180);
    this.#cos = Math.cos((heading * Math.PI) / 180);
  }

  /** @param {number[]} place @returns {Place} */
  offset(place) {
    const [east, north] = [0, 1].map((axis) => (place[axis] - this.#origin[axis]) * this.#units[axis]);
    return [east * this.#cos - north * this.#sin, east * this.#sin + north * this.#cos];
  }

  /** @param {number} right @param {number} ahead @returns {Place} */
  place(right, ahead) {
    const [east, north] = [right * this.#cos + ahead * this.#sin, ahead * this.#cos - right * this.#sin];
    return [this.#origin[0] + east / this.#units[0], this.#origin[1] + north / this.#units[1]];
  }

  /** How far some places reach to the right and ahead. @param {number[][]} places @returns {Range[]} */
  spans(places) {
    return spansOf(places.map((place) => this.offset(place)));
  }

  /** @param {number[][]} spans */
  rectangle([[left, right], [back, front]]) {
    return [this.place(left, back), this.place(right, back), this.place(right, front), this.place(left, front)];
  }
}

/** @param {number[][]} places @returns {Range[]} */
function spansOf(places) {
  return [0, 1].map((axis) => places.map((place) => place[axis])).map((it) => [Math.min(...it), Math.max(...it)]);
}

/** @param {number[]} range */
export const middleOf = ([low, high]) => (low + high) / 2;

/** @param {Box} box @returns {Range} */
export const heightsOf = ({ min, max }) => [min[2], max[2]];

/** @param {Box} box @returns {Place} */
export const centreOf = ({ min, max }) => [(min[0] + max[0]) / 2, (min[1] + max[1]) / 2];

/** The corners in plan of a clip or a box. @param {Clip} clip @returns {Place[]} */
export const cornersOf = ({ min, max, ring }) =>
  ring ?? [
    [min[0], min[1]],
    [max[0], min[1]],
    [max[0], max[1]],
    [min[0], max[1]],
  ];

/** In degrees, clockwise from north. @param {Site} site @param {number[]} from @param {number[]} to */
export function headingOf({ units }, from, to) {
  return (Math.atan2((to[0] - from[0]) * units[0], (to[1] - from[1]) * units[1]) * 180) / Math.PI;
}

/** In metres, on the map. @param {Site} site @param {number[]} from @param {number[]} to */
export function runOf({ units }, from, to) {
  return Math.hypot((to[0] - from[0]) * units[0], (to[1] - from[1]) * units[1]);
}

/**
 * A ring between two heights. Its corners are rounded to a hundredth of a millimetre, which keeps links short.
 * @param {Site} site
 * @param {number[][]} corners
 * @param {number[]} heights
 * @returns {Clip}
 */
export function prism(site, corners, [low, high]) {
  const decimals = coordinateDecimals(site);
  const ring = corners.map((it) => /** @type {Place} */ ([0, 1].map((at) => Number(it[at].toFixed(decimals[at] + 2)))));
  const [xs, ys] = spansOf(ring);
  return { min: [xs[0], ys[0], low], max: [xs[1], ys[1], high], ring };
}

/**
 * How far a clip's box is turned, or undefined if it is no box. A link may say anything.
 * @param {Clip | null} clip
 */
export function turnOf(clip) {
  if (!clip?.ring) return clip ? 0 : undefined;
  return clip.ring.length === 4 && Number.isFinite(clip.turn) ? clip.turn : undefined;
}

/**
 * A box of the same size round the same centre, turned to another angle.
 * @param {Site} site
 * @param {Clip} box
 * @param {number} turn
 * @returns {Clip}
 */
export function turned(site, box, turn) {
  const spans = new Frame(site, centreOf(box), turnOf(box) ?? 0).spans(cornersOf(box));
  const { ring, ...bounds } = prism(site, new Frame(site, centreOf(box), turn).rectangle(spans), heightsOf(box));
  return turn === 0 ? bounds : { ...bounds, ring, turn };
}
