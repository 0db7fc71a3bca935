// What the columns of `clod derive` mean. The twin of `core/src/derived.rs`.

/** @import { Site } from '../clod-viewer.js' */

export const IMAGE_COLOR = ['image_red', 'image_green', 'image_blue'];

/** They are in metres, whatever the site's unit. */
export const DERIVED_LENGTHS = ['height_above_ground', 'difference'];

export const GROUND_CLASS = 2;
export const NOISE_CLASSES = [7, 18];

/**
 * Derived noise overrules a point's source, and derived ground only fills in.
 * @param {number} stored
 * @param {number} derived
 */
export const shownClass = (stored, derived) =>
  NOISE_CLASSES.includes(derived) || (stored <= 1 && derived === GROUND_CLASS) ? derived : stored;

/**
 * The sample that is white in a layer's image colours, or 0 if it has none.
 * @param {Record<string, any>} layer Of the manifest.
 */
export function imageWhite({ statistics }) {
  const brightest = Math.max(...IMAGE_COLOR.map((name) => statistics.columns[name]?.max ?? 0));
  return brightest && 2 ** Math.max(32 - Math.clz32(brightest), 8) - 1;
}

/**
 * Some of the manifest's layers.
 * @param {Site} site
 * @param {(string | undefined)[]} names
 * @returns {Record<string, any>[]}
 */
export const layersNamed = (site, names) =>
  site.manifest.layers.filter((/** @type {{name: string}} */ { name }) => names.includes(name));

/**
 * The layers that the differences of some others were taken against, as far as the site knows.
 * @param {Site} site
 * @param {string[]} names
 * @returns {string[]}
 */
export function differenceBases({ manifest }, names) {
  const bases = names.map((name) => manifest.presentation?.derived?.[name]?.difference?.against);
  return [...new Set(bases.filter((name) => typeof name === 'string'))];
}
