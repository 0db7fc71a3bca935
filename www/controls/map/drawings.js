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

  const read = async () => {
    const { site, presentation: { places, overlays = [] } } = shell;
    const hidden = shell.drawings.filter(({ isShown }) => !isShown).map(({ name }) => name);
    shell.drawings = shell.drawings.filter(({ isPublished }) => !isPublished);
    for (const { name, path } of [...(places ? [{ name: 'Places', path: places }] : []), ...overlays]) {
      const fail = (/** @type {Error} */ cause) =>
        Promise.reject(new Error(`Cannot show ${name}: ${cause.message}`, { cause }));
      await shell.attempt(async () => {
        const json = await shell.fetchJson(path);
        // A later build has its own turn.
        if (site !== shell.site) return;
        await addDrawing(shell, name, json, { isPublished: true, isShown: !hidden.includes(name) }).catch(fail);
      });
    }
  };
  shell.onRebuild(read);
  await read();
}

/**
 * @param {Shell} shell
 * @param {string} name
 * @param {unknown} json
 * @param {{isPublished: boolean, isShown: boolean}} [state]
 * @returns {Promise<string[]>} Notes for the owner of the file.
 */
export async function addDrawing(shell, name, json, state = { isPublished: false, isShown: true }) {
  const { features, notes } = readGeoJson(json, shell.site, await shell.service(geography));
  shell.drawings = [...shell.drawings, { name, features, ...state, key: readKey(json) }];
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
