// The ground lines of a profile: one for each layer, so that surveys can be compared.

import { isKept } from '../clip/kept.js';
import { el, swatch } from '../dom.js';
import { datedLayers, layerLabel } from '../months.js';
import { MARKER } from '../overlay.js';
import { tools } from './analysis.js';

/** @import { Clip } from '../../clod-viewer.js' */
/** @import { Shell } from '../shell.js' */
/** @import { Corners, GroundLine } from './corridor.js' */

/** Going back from the last layer, whose line is white. */
const EARLIER_COLORS = ['#ffb454', '#6cb6ff', '#7ee0a0', '#ff8fb1', '#c9a7ff', '#e8e36b', '#5fd7d7'];

/**
 * The shown layers, and with a dated one all the others, oldest first.
 * @param {Shell} shell
 */
export function layersWithLines({ site, layers }) {
  const dated = datedLayers(site).map(({ name }) => name);
  return dated.some((name) => layers.includes(name))
    ? [...layers.filter((it) => !dated.includes(it)), ...dated]
    : layers;
}

/**
 * @param {string[]} layers
 * @param {string} layer
 */
export function lineColor(layers, layer) {
  const age = layers.length - 1 - layers.indexOf(layer);
  return age === 0 ? MARKER : EARLIER_COLORS[(age - 1) % EARLIER_COLORS.length];
}

/**
 * @param {Shell} shell
 * @param {string[]} layers
 */
export function lineKey({ site }, layers) {
  return layers.map((layer) =>
    el('span', { class: 'line-key' }, swatch(lineColor(layers, layer)), layerLabel(site, layer)),
  );
}

/**
 * @param {Shell} shell
 * @param {{line: [number, number][], layer: string, withheld: boolean, clip: Clip | null}} request
 * @param {AbortSignal} signal
 * @returns {Promise<GroundLine>}
 */
export async function readGroundLine(shell, { clip, ...request }, signal) {
  /** @type {Corners} */
  const corners = await (await tools(shell)).groundLine(shell.viewer, request, { signal });
  signal.throwIfAborted();
  // The surface is that of all points: one of the clipped points alone would span what was cut away.
  const isShown = Array.from(corners.x, (x, at) => !Number.isNaN(x) && isKept(clip, [x, corners.y[at], corners.z[at]]));
  const cut = (/** @type {Float64Array} */ values) =>
    values.map((value, at) => (isShown[at] ? value : NaN)).filter((_, at) => isShown[at] || isShown[at - 1]);
  const { distance, x, y, z } = corners;
  return { layer: request.layer, corners: { distance: cut(distance), x: cut(x), y: cut(y), z: cut(z) } };
}
