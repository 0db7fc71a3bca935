// Checks an appearance, and works out from it the legend for people and the look for the engine.

import { COLOR_MAPS, LANDSCAPE_CONTRAST, RETURNS, STRONG_TINT, channelsOf, describeClass } from './colors.js';
import { distinctColor, groundColorOf, packedTints, paletteOf, tintsOn, visibleOn } from './colors.js';
import { deepFreeze } from './deep-freeze.js';
import { fitRange, shownLayers, spreadInManifest } from './ranges.js';
import { derivedClassesOf } from './site.js';

/** @import { Appearance, Box, Legend, Look, Site, Source } from './types.js' */

/** @type {Readonly<Appearance>} */
export const DEFAULT_APPEARANCE = deepFreeze({
  color: 'auto',
  colorMap: null,
  colorRange: null,
  classColors: {},
  hiddenClasses: [7, 18],
  hiddenLayers: [],
  showWithheld: false,
  filter: null,
  clip: null,
  swipe: null,
  exaggeration: 1,
  pointSize: 1,
  quality: 'medium',
  closeGaps: true,
  lighting: 1,
  refine: true,
  discrete: false,
  background: '#14171c',
  basemapOpacity: 1,
});

/** The least spacing of points in CSS pixels, and the most points. */
const QUALITIES = {
  low: { spacing: 1.6, budget: 1e6 },
  medium: { spacing: 0.9, budget: 3e6 },
  high: { spacing: 0.5, budget: 8e6 },
};

/** More would not fit the 4 GiB that WebAssembly can address. */
const LARGEST_BUDGET = 3e7;

/** Of a clip's ring. The twin of that in the core. */
const MOST_CORNERS = 64;

/** @typedef {(value: any) => boolean} Check */

/** @type {Check} */ const isText = (value) => typeof value === 'string';
/** @type {Check} */ const isSwitch = (value) => typeof value === 'boolean';
/** @type {Check} */ const isColor = (value) => isText(value) && /^#[0-9a-f]{6}$/i.test(value);
/** @type {(check: Check) => Check} */ const orNull = (check) => (value) => value === null || check(value);
/** @type {(check: Check) => Check} */ const listOf = (check) => (it) => Array.isArray(it) && it.every(check);
/** @type {(low: number, high: number) => Check} */
const within = (low, high) => (value) => typeof value === 'number' && value >= low && value <= high;
/** @type {Check} */ const isRange = (value) => listOf(Number.isFinite)(value) && value.length === 2;
/** @type {Check} */
export const isPosition = (value) => value?.length === 3 && Array.from(value).every(Number.isFinite);

/** @type {Record<keyof Appearance, Check>} */
const CHECKS = {
  color: isText,
  colorMap: orNull((name) => Object.hasOwn(COLOR_MAPS, name)),
  colorRange: orNull(isRange),
  classColors: (colors) => colors instanceof Object && Object.values(colors).every(isColor),
  hiddenClasses: listOf((value) => Number.isInteger(value) && within(0, 255)(value)),
  hiddenLayers: listOf(isText),
  showWithheld: isSwitch,
  filter: orNull((filter) => isText(filter?.column) && isRange(filter.range)),
  clip: orNull(
    (clip) =>
      [clip?.min, clip?.max].every((corner) => Array.isArray(corner) && isPosition(corner)) &&
      (clip.outside === undefined || isSwitch(clip.outside)) &&
      (clip.ring === undefined || (listOf(isRange)(clip.ring) && within(3, MOST_CORNERS)(clip.ring.length))),
  ),
  swipe: orNull((swipe) => isText(swipe?.left) && isText(swipe.right) && within(0, 1)(swipe.at)),
  exaggeration: within(0.1, 100),
  pointSize: within(0.1, 10),
  quality: (name) => Object.hasOwn(QUALITIES, name),
  closeGaps: isSwitch,
  lighting: within(0, 4),
  refine: isSwitch,
  discrete: isSwitch,
  background: (name) => name === 'sky' || isColor(name),
  basemapOpacity: within(0, 1),
};

/**
 * A copy of the members that make sense. They may come from a link, so the others only get a warning.
 * @param {unknown} changes
 * @returns {Partial<Appearance>}
 */
export function validAppearance(changes) {
  const entries = Object.entries(changes ?? {}).filter(([name, value]) => {
    const isValid = Object.hasOwn(CHECKS, name) && CHECKS[/** @type {keyof Appearance} */ (name)](value);
    if (!isValid) console.warn(`<clod-viewer> ignores ${name} = ${JSON.stringify(value)}`);
    return isValid;
  });
  return deepFreeze(structuredClone(Object.fromEntries(entries)));
}

/** @param {Appearance} appearance @param {Site} site */
export const classesOf = ({ classColors }, site, values = site.classes) =>
  values
    .map(describeClass)
    .map(({ value, label, color }) => ({
      value,
      label: String(site.manifest.presentation?.classNames?.[value] ?? label),
      color: classColors[value] ?? color,
    }));

/**
 * @param {Appearance} appearance @param {Site} site
 * @param {import('./ranges.js').Spread | null} sampled Of the column that it colours by.
 * @returns {Legend}
 */
export function legendOf(appearance, site, sampled = null) {
  const { color } = appearance;
  /** @type {Record<string, any>[]} */
  const layers = site.manifest.layers;
  if (color === 'classification') return { kind: 'categories', color, entries: classesOf(appearance, site) };
  if (color === 'layer') {
    const entries = site.layers.map((label, value) => ({ value, label, color: distinctColor(value) }));
    return { kind: 'categories', color, entries };
  }
  if (color === 'returns') return { kind: 'categories', color, entries: RETURNS };

  const column = site.columns.find(({ name }) => name === (color === 'height' ? 'z' : color));
  if (!column) {
    const hasOwn = layers[/^(original_)?rgb$/.test(color) ? 'some' : 'every']((layer) => layer.statistics.has_colour);
    if (hasOwn && color === 'original_rgb') return { kind: 'rgb', color: 'rgb', original: true };
    const hasImage = site.columns.some(({ name, extent }) => /^image_(red|green|blue)$/.test(name) && extent[1] > 0);
    if (hasOwn || hasImage || color === 'height') return { kind: 'rgb', color: 'rgb' };
    return legendOf({ ...appearance, color: 'height', colorMap: appearance.colorMap ?? 'landscape' }, site, sampled);
  }
  if (color === 'derived_class') {
    const values = [...new Set(layers.flatMap((layer) => derivedClassesOf(site.manifest, layer)))];
    return {
      kind: 'categories',
      color,
      entries: classesOf(
        appearance,
        site,
        values.sort((a, b) => a - b),
      ),
    };
  }
  const usualMap = new Map([
    ['z', 'terrain'],
    ['intensity', 'gray'],
    ['clod', 'rainbow'],
    ['difference', 'diverging'],
  ]).get(column.name);
  const colorMap = appearance.colorMap ?? usualMap ?? 'viridis';
  const fitted = fitRange(column.name, sampled ?? spreadInManifest(appearance, site, column), appearance.colorRange);
  const ground = groundColorOf(appearance.background);
  const isLandscape = column.name === 'z' && colorMap === 'landscape';
  // On a light background, the usual contrast would turn no change into the grey of no value.
  const isPale = isLandscape || (color === 'difference' && colorMap === 'diverging');
  const colors = visibleOn(COLOR_MAPS[colorMap], ground, isPale ? LANDSCAPE_CONTRAST : undefined);
  const ramp = { color, column: column.name, colorMap, colors, ...fitted, extent: column.extent };
  if (color === 'difference' && !appearance.swipe) {
    // The earlier surface would cover all that was dug away.
    const shown = shownLayers(appearance, site);
    const leftOut = shown.filter((name) => !layers[site.layers.indexOf(name)].statistics.columns.difference);
    if (leftOut.length < shown.length) return { kind: 'ramp', ...ramp, leftOut };
  }
  if (!isLandscape) return { kind: 'ramp', ...ramp };
  const strong = tintsOn(ground).filter(({ share }) => share >= STRONG_TINT);
  const tints = classesOf(appearance, site).flatMap((entry) =>
    strong.filter(({ value }) => value === entry.value).map(({ color }) => ({ ...entry, color })),
  );
  return { kind: 'ramp', ...ramp, tints };
}

/** The others have the engine's names. @type {Record<string, Source>} */
const CATEGORY_SOURCES = { classification: 'class', derived_class: { column: 'derived_class' } };

/** @param {Legend} legend @returns {Source} */
function sourceOf(legend) {
  if (legend.kind === 'rgb') return legend.original ? 'original' : 'rgb';
  if (legend.kind !== 'ramp') return CATEGORY_SOURCES[legend.color] ?? legend.color;
  if (legend.column === 'z') return legend.tints ? 'landscape' : 'height';
  return legend.column === 'clod' ? 'clod' : { column: legend.column };
}

/**
 * @param {Appearance} appearance @param {Legend} legend @param {Site} site @param {number | null} budget
 * @returns {Look}
 */
export function lookOf(appearance, legend, site, budget) {
  const { swipe, quality } = appearance;
  const ground = groundColorOf(appearance.background);
  /** @param {string} layer */
  const sideOf = (layer) => {
    if (legend.kind === 'ramp' && legend.leftOut?.includes(layer)) return null;
    if (!swipe) return appearance.hiddenLayers.includes(layer) ? null : 0;
    return [swipe.left, swipe.right].includes(layer) ? +(layer === swipe.right) - +(layer === swipe.left) : null;
  };
  const { filter } = appearance;
  const axis = ['x', 'y', 'z'].indexOf(filter?.column ?? '');
  /** @type {Box} */
  const limits = { min: [-1e30, -1e30, -1e30], max: [1e30, 1e30, 1e30] };
  if (filter && axis >= 0) [limits.min[axis], limits.max[axis]] = filter.range;
  /** @type {Appearance['clip']} */
  const clip = appearance.clip ?? (axis >= 0 ? limits : null);
  return {
    ...appearance,
    source: sourceOf(legend),
    range: legend.kind === 'ramp' ? legend.range : [0, 255],
    palette: paletteOf(legend),
    tints: packedTints(ground),
    sides: site.layers.map(sideOf),
    swipeAt: swipe?.at ?? 0,
    filter: axis >= 0 ? null : filter,
    clip: clip && { ...clip, ring: clip.ring ?? [], outside: !!clip.outside, limits },
    background: /** @type {Look['background']} */ (channelsOf(ground).map((channel) => channel / 255)),
    sky: appearance.background === 'sky',
    spacing: QUALITIES[quality].spacing,
    budget: Math.min(budget ?? QUALITIES[quality].budget, LARGEST_BUDGET),
    adaptive: budget === null,
  };
}
