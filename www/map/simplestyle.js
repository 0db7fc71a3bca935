// The colours of a feature, from its properties `stroke`, `stroke-width`, `fill` and `fill-opacity`.

import { clamp } from '../controls/dom.js';

/** @import { Position } from '../clod-viewer.js' */

const USUAL = '#9be3f5';

/** @type {Map<string, number>} */
const parsed = new Map();
/** @type {OffscreenCanvasRenderingContext2D | null} */
let ink = null;

/** A colour of CSS as `0xBBGGRR`. @param {string} color */
export function packed(color) {
  if (!parsed.has(color)) {
    ink ??= /** @type {OffscreenCanvasRenderingContext2D} */ (
      new OffscreenCanvas(1, 1).getContext('2d', { willReadFrequently: true })
    );
    ink.globalCompositeOperation = 'copy';
    // What is no colour leaves the one before.
    for (ink.fillStyle of [USUAL, color]);
    ink.fillRect(0, 0, 1, 1);
    parsed.set(color, new Uint32Array(ink.getImageData(0, 0, 1, 1).data.buffer)[0] & 0xffffff);
  }
  return parsed.get(color) ?? 0;
}

/** @param {Record<string, unknown>} properties */
export function styleOf(properties) {
  const stroke = typeof properties.stroke === 'string' ? properties.stroke : null;
  const fill = typeof properties.fill === 'string' ? properties.fill : null;
  return {
    stroke: stroke ?? USUAL,
    width: clamp(Number(properties['stroke-width']) || 1.5, 0.5, 12),
    // Filled cells, as of a map of change, read better without a grid of outlines.
    hasOutlines: !fill || Boolean(stroke),
    fill: fill ?? stroke ?? USUAL,
    opacity: clamp(Number(properties['fill-opacity'] ?? (fill ? 0.5 : 0.1)) || 0, 0, 1),
  };
}

/** Whether a polygon lies on the ground, for lack of heights. @param {Position[][]} rings */
export const isOnGround = (rings) => rings.some((ring) => ring.some((position) => Number.isNaN(position[2])));
