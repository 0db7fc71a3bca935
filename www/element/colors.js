// The colours that numbers and classes get.

import RAMPS from '../../core/src/colour/ramps.json' with { type: 'json' };
import { deepFreeze } from './deep-freeze.js';

/** @type {Readonly<Record<string, string[]>>} */
export const COLOR_MAPS = deepFreeze(RAMPS.points);

/**
 * The classes of LAS 1.4, with the two of the older versions that are still seen.
 * @type {Record<number, [label: string, color: string]>}
 */
const CLASSES = {
  0: ['Never classified', '#b4b8bd'],
  1: ['Unclassified', '#a9b8a4'],
  2: ['Ground', '#c9a97c'],
  3: ['Low vegetation', '#b5d67c'],
  4: ['Medium vegetation', '#7cbf62'],
  5: ['High vegetation', '#449a55'],
  6: ['Building', '#e2705a'],
  7: ['Low noise', '#e04fd0'],
  8: ['Key point', '#e8d44d'],
  9: ['Water', '#4c9be0'],
  10: ['Rail', '#96708f'],
  11: ['Road', '#80858e'],
  12: ['Overlap', '#d8cf9c'],
  13: ['Guard wire', '#f5e26b'],
  14: ['Conductor', '#f7c52e'],
  15: ['Pylon', '#ec8f35'],
  16: ['Insulator', '#8fe0da'],
  17: ['Bridge deck', '#a98fdb'],
  18: ['High noise', '#ff6fae'],
  19: ['Overhead structure', '#7f9cc4'],
  20: ['Ignored ground', '#9c8767'],
  21: ['Snow', '#f2f6fa'],
  22: ['Temporal exclusion', '#b58a8a'],
};

/** What lies below the horizon of `background="sky"`. It is dark, so that gaps in the cloud look like shadows. */
const BELOW_SKY = '#333b42';

/** @param {string} background */
export const groundColorOf = (background) => (background === 'sky' ? BELOW_SKY : background);

/** What a landscape mixes into the colours of some classes, with its share of the mix out of 255. */
const TINTS = Object.entries(RAMPS.tints).map(([value, tint]) => ({
  value: Number(value),
  color: tint.slice(0, 7),
  share: parseInt(tint.slice(7), 16),
}));

/** From this share on, a tint hides the colour of the height, so that a legend must name it. */
export const STRONG_TINT = 192;

/** @param {string} ground */
export const tintsOn = (ground) => TINTS.map((tint) => ({ ...tint, color: visibleOn([tint.color], ground, LANDSCAPE_CONTRAST)[0] }));

const DISTINCT = ['#56b4e9', '#f0a030', '#4cc79a', '#e87fb4', '#b79cf0', '#ecdf5a', '#e2705a', '#9fb4c0'];

export const RETURNS = deepFreeze([
  { value: 0, label: 'Only return', color: '#c9c4b8' },
  { value: 1, label: 'First of several', color: '#5cc46c' },
  { value: 2, label: 'In between', color: '#f0c040' },
  { value: 3, label: 'Last of several', color: '#5a9be8' },
]);

/** @param {number} index */
export const distinctColor = (index) => DISTINCT[index % DISTINCT.length];

/** @param {number} value */
export function describeClass(value) {
  const [label, color] = CLASSES[value] ?? [`Class ${value}`, distinctColor(value)];
  return { value, label, color };
}

/** @param {string} color `#rrggbb` */
export const channelsOf = (color) => [1, 3, 5].map((at) => parseInt(color.slice(at, at + 2), 16));

/** The least contrast, as WCAG counts it, between a colour map and the background. */
const LEAST_CONTRAST = 2.5;

/** A landscape is read by its light and shade, which need room below its colours. */
export const LANDSCAPE_CONTRAST = 1.4;

/** The logarithm of WCAG's luminance with its flare: a difference of two is the logarithm of their contrast. */
function brightnessOf(/** @type {number[]} */ channels) {
  const linear = channels.map((it) => (it <= 10 ? it / 255 / 12.92 : ((it / 255 + 0.055) / 1.055) ** 2.4));
  return Math.log(0.2126 * linear[0] + 0.7152 * linear[1] + 0.0722 * linear[2] + 0.05);
}

/**
 * A colour map that shows on a background. All its stops give way in proportion, so they stay in their order.
 * @param {string[]} colors @param {string} background
 */
export function visibleOn(colors, background, contrast = LEAST_CONTRAST) {
  const behind = brightnessOf(channelsOf(background));
  /** @param {number[]} channels */
  const offBackground = (channels) => brightnessOf(channels) - behind;
  const toward = offBackground([255, 255, 255]) > -offBackground([0, 0, 0]) ? 255 : 0;
  /** @param {number[]} channels */
  const contrastOf = (channels) => offBackground(channels) * (toward ? 1 : -1);
  const stops = colors.map(channelsOf);
  const [weakest, strongest] = [Math.min, Math.max].map((end) => end(...stops.map(contrastOf)));
  const least = Math.log(contrast);
  if (weakest >= least) return colors;
  const most = Math.max(strongest, (least + 2 * contrastOf([toward, toward, toward])) / 3);
  const squeeze = Math.min((most - least) / (strongest - weakest), 1);
  return stops.map((stop) => {
    const wanted = least + (contrastOf(stop) - weakest) * squeeze;
    let mixed = stop;
    for (let percent = 1; percent <= 100 && contrastOf(mixed) < wanted - 1e-9; percent++) {
      mixed = stop.map((channel) => Math.round(channel + ((toward - channel) * percent) / 100));
    }
    return `#${mixed.map((channel) => channel.toString(16).padStart(2, '0')).join('')}`;
  });
}

/** @param {number[]} channels */
const pack = ([red, green, blue, share = 0]) => (red | (green << 8) | (blue << 16) | (share << 24)) >>> 0;

/** The tints by class, as the engine takes them. @param {string} ground */
export function packedTints(ground) {
  const packed = new Array(256).fill(0);
  for (const { value, color, share } of tintsOn(ground)) packed[value] = pack([...channelsOf(color), share]);
  return packed;
}

/**
 * The 256 colours of a legend, as the engine takes them.
 * @param {import('./types.js').Legend} legend
 */
export function paletteOf(legend) {
  const palette = new Array(256).fill(0x808080);
  if (legend.kind === 'categories') {
    for (const { value, color } of legend.entries) palette[value % 256] = pack(channelsOf(color));
  } else if (legend.kind === 'ramp') {
    const stops = legend.colors.map(channelsOf);
    return palette.map((_, index) => {
      const place = (index / 255) * (stops.length - 1);
      const [below, above] = [stops[Math.floor(place)], stops[Math.ceil(place)]];
      return pack(below.map((low, channel) => Math.round(low + (above[channel] - low) * (place % 1))));
    });
  }
  return palette;
}
