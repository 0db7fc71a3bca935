// Exact queries on the site that an element shows, at full density. They run the code of `clod query` in a
// worker, which is fetched by the first of them.

import { runJob } from './tools/jobs.js';

export { section } from './tools/section.js';

/** @import { ClodViewer } from './clod-viewer.js' */

/**
 * @typedef {object} Options
 * @property {AbortSignal} [signal] Stops the job, whose promise then rejects with the signal's reason.
 * @property {(fraction: number) => void} [onProgress]
 */

/**
 * The points that pass all of these. Coordinates are in the site's CRS.
 * @typedef {object} Selection
 * @property {[x: number, y: number][]} [polygon]
 * @property {[x: number, y: number][]} [line] The middle of a corridor.
 * @property {number} [width] The corridor's full width, in metres.
 * @property {string[]} [layers] Names; without them, all layers.
 * @property {string} [where] Conditions, as `clod query --where` takes them.
 * @property {number} [spacing] An even sample with points this many metres apart.
 * @property {number} [maxPoints] An even sample of at most this many points.
 */

/**
 * How many `points` a selection has, and about how large their LAZ file would be. The true count lies from `least`
 * to `most`. Those are equal if counting takes reading at most `budget` points, which is a million unless given.
 * @param {ClodViewer} viewer
 * @param {Selection & { budget?: number }} selection
 * @param {Options} [options]
 * @returns {Promise<Record<'points' | 'least' | 'most' | 'bytes', number>>}
 */
export function estimate(viewer, selection, options) {
  return runJob('estimate', viewer, selection, options);
}

/**
 * A selection as a LAZ file, with all its columns and the site's CRS.
 * @param {ClodViewer} viewer
 * @param {Selection} selection
 * @param {Options} [options]
 * @returns {Promise<Blob>}
 */
export function download(viewer, selection, options) {
  return runJob('download', viewer, selection, options);
}

/**
 * x, y, z and some more `columns` of the points along a line, with round ends, and the index of each one's layer.
 * No data is NaN. A column that a point's layer lacks is 0, or with `blanks` NaN too.
 * @param {ClodViewer} viewer
 * @param {Selection & { line: [number, number][], width: number, columns?: string[], blanks?: boolean }} selection
 * @param {Options} [options]
 * @returns {Promise<{ columns: Record<string, Float64Array>, layers: Float64Array }>}
 */
export function corridor(viewer, selection, options) {
  return runJob('corridor', viewer, { columns: [], ...selection }, options);
}

/**
 * The points of a Delaunay surface.
 * @typedef {object} Ground
 * @property {string} [layer] Without it, all layers.
 * @property {string} [where] Without it, the ground if each of the layers has any, and else all points.
 *   An empty text passes all points.
 * @property {boolean} [ground] Keeps to the ground: a layer's derived ground if it has that, and else class 2.
 * @property {boolean} [withheld] Whether withheld points count. Without it, they do not.
 */

/**
 * Where a line crosses each edge of the surface, with its `distance` in metres. A row of NaN marks a gap.
 * @param {ClodViewer} viewer
 * @param {Ground & { line: [x: number, y: number][] }} request
 * @param {Options} [options]
 * @returns {Promise<Record<'distance' | 'x' | 'y' | 'z', Float64Array>>}
 */
export function groundLine(viewer, request, options) {
  return runJob('groundLine', viewer, request, options);
}

/**
 * A polygon and its base, which is the first of these that is given, or else the mean z at the polygon's corners.
 * @typedef {object} Pile
 * @property {[x: number, y: number][]} polygon
 * @property {string} [against] The surface of this layer.
 * @property {number} [level] A z.
 * @property {'toe' | 'lowest' | 'mean'} [base] From the surface along the outline, as `clod terrain volume --base`.
 */

/**
 * The cubic metres in a polygon that lie above (`cut`) and below (`fill`) its base. `level` is NaN unless the base
 * is level. With a `base`, `gap` is the metres of the outline that have no surface.
 * @param {ClodViewer} viewer
 * @param {Ground & Pile} request
 * @param {Options} [options]
 * @returns {Promise<Record<'cut' | 'fill' | 'net' | 'area' | 'level' | 'gap', number>>}
 */
export function volume(viewer, request, options) {
  return /** @type {Promise<any>} */ (runJob('volume', viewer, { ...request, places: undefined }, options));
}

/**
 * The z of a volume's surface and of its base at some `places` in the polygon, or NaN where there is none.
 * @param {ClodViewer} viewer
 * @param {Ground & Pile & { places: [x: number, y: number][] }} request
 * @param {Options} [options]
 * @returns {Promise<Record<'surface' | 'base', number[]>>}
 */
export function volumeHeights(viewer, request, options) {
  return /** @type {Promise<any>} */ (runJob('volume', viewer, request, options));
}
