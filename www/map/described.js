// Finds the place or the feature of an overlay at a pixel, among those that have something to tell.

import { clamp } from '../controls/dom.js';

/** @import { ClodViewer, Position } from '../clod-viewer.js' */
/** @import { Feature } from './geojson.js' */

/** The CSS pixels by which a tap may miss a dot or a line. */
const REACH = 10;

/** @param {Feature} feature */
export function descriptionOf({ properties }) {
  const [, text] = Object.entries(properties).find(([key]) => key.toLowerCase() === 'description') ?? [];
  return typeof text === 'string' ? text.trim() : '';
}

/**
 * A dot counts before a line, and a small polygon before a large one.
 * @param {Feature[]} features
 * @param {ClodViewer} viewer
 * @param {number} x
 * @param {number} y
 */
export function featureAt(features, viewer, x, y) {
  const surface = features.length > 0 ? viewer.surfaceAt(x, y) : null;
  const [under, beside] = [x, x + REACH].map((at) => viewer.unproject(at, y, (surface ?? viewer.camera.target)[2]));
  const reach = under && beside ? Math.hypot(beside[0] - under[0], beside[1] - under[1]) : 0;
  /** @type {(feature: Feature, paths: Position[][]) => boolean} */
  const isNear = ({ isOnGround }, paths) =>
    paths.some((path) =>
      path.some((to, index) => {
        const from = path[Math.max(index - 1, 0)];
        if (isOnGround) return under && distanceTo(under, from, to) <= reach;
        const ends = viewer.projectLine(from, to);
        return ends && distanceTo([x, y], ...ends) <= REACH;
      }),
    );
  const holds = (/** @type {Feature} */ { polygons }) => under && polygons.some((rings) => isInside(under, rings));
  return (
    features.find((it) =>
      isNear(
        it,
        it.points.map((point) => [point]),
      ),
    ) ??
    features.find((it) => isNear(it, it.lines)) ??
    features.filter(holds).sort((a, b) => a.size - b.size)[0]
  );
}

/** In plan. @param {number[]} place @param {number[]} from @param {number[]} to */
function distanceTo([x, y], from, to) {
  const [east, north] = [to[0] - from[0], to[1] - from[1]];
  const part = clamp(((x - from[0]) * east + (y - from[1]) * north) / (east ** 2 + north ** 2) || 0, 0, 1);
  return Math.hypot(from[0] + part * east - x, from[1] + part * north - y);
}

/** @param {number[]} place @param {Position[][]} rings Closed. */
function isInside([x, y], rings) {
  let isIn = false;
  for (const ring of rings) {
    for (let index = 1; index < ring.length; index++) {
      const [[fromX, fromY], [toX, toY]] = [ring[index - 1], ring[index]];
      if (fromY > y !== toY > y && x < fromX + ((y - fromY) * (toX - fromX)) / (toY - fromY)) isIn = !isIn;
    }
  }
  return isIn;
}
