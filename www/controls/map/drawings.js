// Shows places and overlays on the cloud. Features may carry the simplestyle properties `stroke`,
// `stroke-width`, `fill` and `fill-opacity`.

import { clamp } from '../dom.js';
import { geography } from './geography.js';
import { readGeoJson, readKey } from './geojson.js';

/** @import { Pen } from '../overlay.js' */
/** @import { Shell } from '../shell.js' */
/** @import { Feature } from './geojson.js' */

const LINE = '#9be3f5';

/**
 * Resolves when the publisher's files have been read.
 * @param {Shell} shell
 */
export async function show(shell) {
  shell.overlay.add((pen) => {
    for (const { features, isShown } of shell.drawings) {
      if (isShown) for (const feature of features) paintFeature(pen, feature);
    }
  }, shell.signal);

  const known = new Set();
  const read = async () => {
    const { places, overlays = [] } = shell.presentation;
    const files = [...(places ? [{ name: 'Places', path: places }] : []), ...overlays];
    for (const { name, path } of files.filter(({ path }) => !known.has(path))) {
      const fail = (/** @type {Error} */ cause) =>
        Promise.reject(new Error(`Cannot show ${name}: ${cause.message}`, { cause }));
      known.add(path);
      await shell.attempt(async () => addDrawing(shell, name, await shell.fetchJson(path)).catch(fail));
    }
  };
  shell.onRebuild(read);
  await read();
}

/**
 * @param {Shell} shell
 * @param {string} name
 * @param {unknown} json
 * @returns {Promise<string[]>} Notes for the owner of the file.
 */
export async function addDrawing(shell, name, json) {
  const { features, notes } = readGeoJson(json, shell.site, await shell.service(geography));
  shell.drawings = [...shell.drawings, { name, features, isShown: true, key: readKey(json) }];
  shell.work.changed();
  return notes;
}

/**
 * @param {Pen} pen
 * @param {Feature} feature
 */
function paintFeature(pen, { name, properties, points, lines, polygons, middle }) {
  const [stroke, fill] = [properties.stroke, properties.fill].map((color) =>
    typeof color === 'string' ? color : null,
  );
  const opacity = clamp(Number(properties['fill-opacity'] ?? (fill ? 0.5 : 0.1)) || 0, 0, 1);
  for (const rings of polygons) pen.fill(rings, fill ?? stroke ?? LINE, opacity);
  // Filled cells, as of a map of change, read better without a grid of outlines.
  const outlines = fill && !stroke ? lines : [...lines, ...polygons.flat()];
  const width = clamp(Number(properties['stroke-width']) || 1.5, 0.5, 12);
  if (outlines.length > 0) pen.lines(outlines, { color: stroke ?? LINE, width });
  for (const point of points) pen.dot(point, stroke ?? LINE, 3);
  if (name) pen.label(middle, name);
}
