// Automatic colour ranges, which fit the points that are shown anywhere in the site.
//
// The manifest tells of each layer without its noise. For any other choice of points the engine takes a sample.

import { classesIn } from './site.js';

/** @import { Appearance, Column, Legend, Range, Site } from './types.js' */

/** @typedef {Pick<Column, 'extent' | 'range'>} Spread All the values of a column that are shown, and their bulk. */

/** What the manifest's statistics leave out, besides withheld points. */
const NOISE_CLASSES = [7, 18];

/** In metres. Where little has changed, a shorter ramp would be all scanner's noise. */
const LEAST_DIFFERENCE = 0.25;

/** @param {Appearance} appearance @param {Site} site */
export const shownLayers = ({ swipe, hiddenLayers }, site) =>
  site.layers.filter((name) => (swipe ? [swipe.left, swipe.right].includes(name) : !hiddenLayers.includes(name)));

/** @param {Range[]} ranges @returns {Range} */
const spanning = (ranges) => [Math.min(...ranges.map(([low]) => low)), Math.max(...ranges.map(([, high]) => high))];

/** @param {Site} site @param {string} name */
const extentIn = (site, name) => site.columns.find((column) => column.name === name)?.extent;

/** @param {Appearance} appearance @param {Site} site @param {Column} column @returns {Spread} */
export function spreadInManifest(appearance, site, column) {
  const names = shownLayers(appearance, site);
  /** @type {Record<string, any>[]} */
  const layers = site.manifest.layers;
  /** @type {Spread[]} */
  const spreads = layers.flatMap((layer) => {
    const { columns, framing } = layer.statistics;
    if (!names.includes(layer.name) || !Object.hasOwn(columns, column.name)) return [];
    const { min, max, low, high } = columns[column.name];
    // Noise is what lies highest and lowest.
    const isFramed = column.name === 'z' && classesIn(site.manifest, layer).some((it) => NOISE_CLASSES.includes(it));
    return { extent: isFramed ? [framing.min[2], framing.max[2]] : [min, max], range: [low, high] };
  });
  if (spreads.length === 0) spreads.push(column);
  const [least, most] = spanning(spreads.map(({ extent }) => extent));
  const [low, high] = appearance.filter?.column === column.name ? appearance.filter.range : [-Infinity, Infinity];
  if (low > most || high < least) return column;
  /** @param {keyof Spread} part */
  const kept = (part) =>
    /** @type {Range} */ (spanning(spreads.map((it) => it[part])).map((end) => Math.min(Math.max(end, low), high)));
  return { extent: kept('extent'), range: kept('range') };
}

/**
 * All that a sample for this appearance depends on, or null if the manifest will do.
 * @param {Appearance} appearance @param {Legend} legend @param {Site} site
 */
export function sampleKey(appearance, legend, site) {
  // A sample has only the coarse levels.
  if (legend.kind !== 'ramp' || legend.column === 'clod') return null;
  const { filter, clip, hiddenClasses, showWithheld } = appearance;
  /** @param {string} name @param {number[]} range */
  const cuts = (name, [low, high]) => extentIn(site, name)?.some((end) => end < low || end > high);
  const isNarrowed =
    (filter && cuts(filter.column, filter.range)) ||
    clip?.ring ||
    clip?.outside ||
    (clip && ['x', 'y', 'z'].some((name, axis) => cuts(name, [clip.min[axis], clip.max[axis]]))) ||
    site.classes.some((value) => hiddenClasses.includes(value) !== NOISE_CLASSES.includes(value)) ||
    (showWithheld && extentIn(site, 'withheld')?.[1]);
  const parts = [legend.column, filter, clip, hiddenClasses, showWithheld, shownLayers(appearance, site)];
  return isNarrowed ? JSON.stringify(parts) : null;
}

/** @param {Float64Array} values From the engine. @param {string} column @param {Site} site @returns {Spread | null} */
export function spreadInSample(values, column, site) {
  // The GPU's heights are off in their seventh digit, which must not stripe a level roof.
  const decimals = Math.floor(6 - Math.log10(Math.max(site.bounds.max[2] - site.bounds.min[2], 1e-3)));
  const [min, low, high, max] = values.map((it) => (column === 'z' ? Number(it.toFixed(Math.max(decimals, 0))) : it));
  return values.length > 0 ? { extent: [min, max], range: [low, high] } : null;
}

/** The automatic range. @param {string} column @param {Spread} spread @returns {Range} */
function bulkOf(column, { extent, range }) {
  const bulk = range[0] < range[1] ? range : extent;
  if (column === 'height_above_ground' && bulk[1] > 0) return [0, bulk[1]];
  if (column !== 'difference') return bulk;
  const reach = Math.max(-bulk[0], bulk[1], Math.min(Math.max(-extent[0], extent[1]) || 1, LEAST_DIFFERENCE));
  return [-reach, reach];
}

/**
 * The legend's members that follow from a spread.
 * @param {string} column @param {Spread} spread @param {Range | null} chosen
 * @returns {{ range: Range, bulk: Range, trimmed: [boolean, boolean] }}
 */
export function fitRange(column, spread, chosen) {
  const [{ extent }, bulk] = [spread, bulkOf(column, spread)];
  const range = chosen ?? bulk;
  const slack = 1e-5 * Math.abs(range[1] - range[0]);
  const beyond = [extent[0] < Math.min(...range) - slack, extent[1] > Math.max(...range) + slack];
  const [first, last] = range[0] > range[1] ? beyond.reverse() : beyond;
  return { range, bulk, trimmed: [first, last] };
}
