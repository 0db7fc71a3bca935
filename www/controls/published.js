// The publisher's measurements among the visitor's.
//
// A link holds only what the visitor has added to them. Once one of them is changed or deleted, it holds the whole list,
// and says so with the part `only`.

import { completeVolume } from './shapes/kinds.js';
import { shapeParts, shapesIn } from './shapes/link.js';

/** @import { Site } from '../clod-viewer.js' */
/** @import { Shape } from './shapes/kinds.js' */
/** @import { Shell } from './shell.js' */

/** @typedef {{shapes: Shape[], isAll: boolean}} Own */

/** @param {Shape} shape @param {Site} site */
const textOf = (shape, site) => shapeParts({ measurements: [shape], area: null }, site).join('&');

/** What a link must say. @param {Shell} shell @returns {Own} */
export function ownMeasurements({ work, site }) {
  const { measurements, published, replacesPublished } = work;
  const isIntact = (/** @type {Shape} */ shape, /** @type {number} */ index) =>
    index < measurements.length && textOf(shape, site) === textOf(measurements[index], site);
  const isAll = replacesPublished || !published.every(isIntact);
  return { shapes: isAll ? measurements : measurements.slice(published.length), isAll };
}

/** @param {Shell} shell @param {Own} own */
export function setMeasurements({ work, site }, { shapes, isAll }) {
  // The work's shapes are changed in place.
  const published = new Map(work.published.map((shape) => [textOf(shape, site), structuredClone(shape)]));
  const withFigures = (/** @type {Shape} */ shape) => {
    const text = textOf(shape, site);
    const same = shape.result?.volume ? undefined : published.get(text);
    published.delete(text);
    return same ?? shape;
  };
  work.replacesPublished = isAll && published.size === 0;
  work.measurements = isAll
    ? shapes.map(withFigures)
    : [...published.values(), ...shapes.filter((shape) => !published.has(textOf(shape, site)))];
}

/**
 * Opens the measurements of the start view and of the file of annotations, and keeps what the visitor has done.
 * @param {Shell} shell
 * @param {Shape[]} inFile
 */
export function publishMeasurements(shell, inFile) {
  const { work, site, viewer } = shell;
  const atStart = shapesIn(new URLSearchParams(shell.presentation.measurements)).measurements;
  const usual = viewer.defaultAppearance;
  const layer = site.layers.findLast((name) => !usual.hiddenLayers.includes(name)) ?? site.layers.at(-1);
  const all = [...inFile, ...atStart];
  // A visitor's new volume starts from what they have on the screen. A published one must not.
  for (const shape of all) if (shape.kind === 'volume') completeVolume(shape, layer, usual);
  const published = [...new Map(all.reverse().map((shape) => [textOf(shape, site), shape])).values()].reverse();
  if (JSON.stringify(published) === JSON.stringify(work.published)) return;
  const own = ownMeasurements(shell);
  work.published = published;
  setMeasurements(shell, own);
  work.changed();
}
