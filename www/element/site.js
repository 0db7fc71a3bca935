// Digests a manifest, which the engine has already checked, into one description for all layers.

/** @import { Box, Column, Position, Site } from './types.js' */

/** @param {Box[]} boxes @returns {Box} */
function unionOf(boxes) {
  /** @param {'min' | 'max'} end */
  const corner = (end) => [0, 1, 2].map((axis) => Math[end](...boxes.map((box) => box[end][axis])));
  return { min: /** @type {Position} */ (corner('min')), max: /** @type {Position} */ (corner('max')) };
}

/**
 * The values of a layer's `derived_class`, which no statistics count. For ground, the twin of `has_ground` in the core.
 * @param {Record<string, any>} manifest @param {Record<string, any>} layer
 */
export function derivedClassesOf({ presentation }, { name, statistics }) {
  const { min, max, high } = statistics.columns.derived_class ?? {};
  const hasGround = high === 2 || presentation?.derived?.[name]?.ground;
  return [0, 1, 2, 7, 18].filter((value) => min <= value && value <= max && (value !== 2 || hasGround));
}

/** Those that a layer's points are shown in. @param {Record<string, any>} manifest @param {Record<string, any>} layer */
export function classesIn(manifest, layer) {
  const stored = Object.keys(layer.statistics.classes).map(Number);
  const derived = derivedClassesOf(manifest, layer).filter((value) => value > 1);
  return [...stored, ...derived, ...(derived.length > 0 && stored.length === 0 ? [0] : [])];
}

/** @param {string} url @param {Record<string, any>} manifest @returns {Site} */
export function digestSite(url, manifest) {
  /** @type {Record<string, any>[]} */
  const layers = manifest.layers;
  const bounds = unionOf(layers.map((layer) => layer.bounds));
  const frame = unionOf(layers.map((layer) => layer.statistics.framing));

  /** @type {Map<string, Column>} */
  const columns = new Map();
  ['x', 'y'].forEach((name, axis) => {
    const [extent, range] = [bounds, frame].map(({ min, max }) => [min[axis], max[axis]]);
    columns.set(name, /** @type {Column} */ ({ name, extent, range }));
  });
  for (const [name, { min, max, low, high }] of layers.flatMap((it) => Object.entries(it.statistics.columns))) {
    const { extent, range } = columns.get(name) ?? { extent: [min, max], range: [low, high] };
    columns.set(name, {
      name,
      extent: [Math.min(extent[0], min), Math.max(extent[1], max)],
      range: [Math.min(range[0], low), Math.max(range[1], high)],
    });
  }
  const classes = new Set(layers.flatMap((layer) => classesIn(manifest, layer)));
  return {
    url,
    manifest,
    points: layers.reduce((sum, layer) => sum + layer.points, 0),
    bounds,
    frame,
    units: manifest.units,
    layers: layers.map((layer) => layer.name),
    columns: [...columns.values()],
    classes: [...classes].sort((a, b) => a - b),
  };
}
