// Sections and floor plans, by the code of `clod section`.

import { runJob } from './jobs.js';

/** @import { ClodViewer } from '../clod-viewer.js' */
/** @import { Options, Selection } from '../tools.js' */

/**
 * A cut along a `line`, or round the z `plan`. Half of its `thickness`, in metres, lies on each side.
 * @typedef {({ line: [x: number, y: number][] } | { plan: number }) & { thickness: number }} Cut
 */

/**
 * @typedef {object} Drawing
 * @property {'png' | 'tif' | 'dxf'} format
 * @property {Selection} [selection] Without it, all points: noise and withheld ones too.
 * @property {number} [resolution] The size of a pixel in metres. Without it, one that suits the points.
 * @property {'ink' | 'rgb' | 'intensity' | 'height'} [color]
 * @property {boolean} [feet] Whether a section's axes are in feet, and not in metres.
 */

/**
 * A section or a floor plan to scale. A PNG needs its `worldFile` beside it as NAME.pgw. `auxiliary` is the CRS of a
 * plan that cannot hold it itself, for NAME.png.aux.xml or NAME.tif.aux.xml.
 * @param {ClodViewer} viewer
 * @param {Cut & Drawing} request
 * @param {Options} [options]
 * @returns {Promise<{ file: Blob, worldFile?: string, auxiliary?: string, points: number }>}
 */
export function section(viewer, request, options) {
  return runJob('section', viewer, /** @type {any} */ (request), options);
}
