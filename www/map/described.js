// Finds the place or the feature of an overlay at a pixel, among those that have something to tell.

import { encloses, nearestOnLeg } from '../controls/shapes/geometry.js';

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
function distanceTo(place, from, to) {
  const [x, y] = nearestOnLeg(from, to, place);
  return Math.hypot(x - place[0], y - place[1]);
}

/** @param {number[]} place @param {Position[][]} rings An outer one and its holes. */
function isInside(place, rings) {
  return rings.filter((ring) => encloses(ring, place)).length % 2 === 1;
}
