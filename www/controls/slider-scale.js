// Where values lie along a slider's track.
//
// The bulk of the data is spread evenly, and the tails beyond it by their logarithm. So a few strays, such as
// an intensity of 65,534 among hundreds, take little of the track, and its ends still reach them.

import { clamp } from './dom.js';

/** @import { Range } from '../clod-viewer.js' */

/** Each time that a tail grows by a factor of e, it takes this share of the bulk's length more. */
const TAIL_SHARE = 1 / 20;

/**
 * @param {Range} extent
 * @param {Range} [bulk]
 */
export function sliderScale(extent, bulk = extent) {
  const [low, high] = bulk[0] < bulk[1] ? bulk : extent;
  const unit = (high - low) * TAIL_SHARE || 1;
  /** @param {(beyond: number) => number} bend */
  const bent = (bend) => (/** @type {number} */ value) => {
    const within = clamp(value, low, high);
    return within + Math.sign(value - within) * unit * bend(Math.abs(value - within) / unit);
  };
  const [squeeze, stretch] = [bent(Math.log1p), bent(Math.expm1)];
  const [start, end] = extent.map(squeeze);
  return {
    /** The length of the bulk. */
    span: high - low,
    /** From 0 to 1, or NaN if all values are the same. @param {number} value */
    partAt: (value) => (end > start ? clamp((squeeze(value) - start) / (end - start), 0, 1) : NaN),
    /** @param {number} part */
    valueAt: (part) => stretch(start + part * (end - start)),
  };
}
