// Numbers as people read them. Lengths come in as metres, whatever the units of the site's CRS.

/** @import { Position, Site } from '../clod-viewer.js' */

export const FOOT = 0.3048;

/**
 * Thousands are set apart by a narrow space, which no country takes for a decimal mark.
 * @param {number} value
 * @param {number} [decimals]
 */
export function fixed(value, decimals = 0) {
  const [whole, fraction] = Math.abs(value).toFixed(decimals).split('.');
  const grouped = whole.length > 4 ? whole.replace(/\B(?=(\d{3})+$)/g, '\u202f') : whole;
  const sign = value < 0 && Number(value.toFixed(decimals)) !== 0 ? '−' : '';
  return sign + grouped + (fraction ? `.${fraction}` : '');
}

/**
 * A typed number, or NaN. A lone comma is a decimal mark, unless it may set off thousands and does so in the
 * browser's language.
 * @param {string} text
 */
export function readNumber(text) {
  const bare = text.replace(/\s/g, '').replace('−', '-');
  const mayGroup = /\.|,.*,/.test(bare) || (1000).toLocaleString() === '1,000';
  if (mayGroup && /^[-+]?[1-9]\d{0,2}(,\d{3})+(\.\d*)?$/.test(bare)) return Number(bare.replaceAll(',', ''));
  const ungrouped = /^[-+]?[1-9]\d{0,2}(\.\d{3})+,\d*$/.test(bare) ? bare.replaceAll('.', '') : bare;
  return /^[-+.,\de]+$/i.test(bare) ? Number(ungrouped.replace(',', '.')) : NaN;
}

/**
 * The decimals that tell apart about a hundred values across a span.
 * @param {number} span
 */
export function decimalsFor(span) {
  return span > 0 ? Math.min(Math.max(Math.ceil(2 - Math.log10(span)), 0), 10) : 0;
}

/**
 * The largest of 1, 2 and 5 times a power of ten that is at most `limit`.
 * @param {number} limit
 */
export function roundStep(limit) {
  const power = 10 ** Math.floor(Math.log10(limit));
  return Number((power * ([5, 2].find((factor) => factor * power <= limit) ?? 1)).toPrecision(1));
}

/**
 * A length, an area or a volume.
 * @param {number} value In metres to the power `dimensions`.
 * @param {boolean} feet
 * @param {1 | 2 | 3} [dimensions]
 * @param {number} [decimals] Without it, as many as suit the value.
 */
export function quantity(value, feet, dimensions = 1, decimals) {
  const shown = feet ? value / FOOT ** dimensions : value;
  const size = Math.abs(shown);
  decimals ??= size < 1 ? 3 : size < 1000 ? 2 : size < 100_000 ? 1 : 0;
  return `${fixed(shown, decimals)} ${feet ? 'ft' : 'm'}${['', '²', '³'][dimensions - 1]}`;
}

/** @param {number} degrees */
export function angle(degrees) {
  return `${fixed(degrees, 1)}°`;
}

/**
 * Two figures of an estimate, such as `1.2 million`.
 * @param {number} value
 * @param {string[]} suffixes For ones, thousands, millions and so on.
 */
export function roughly(value, suffixes) {
  const rounded = Number(value.toPrecision(2));
  const group = Math.min(Math.floor(Math.log10(Math.max(rounded, 1)) / 3), suffixes.length - 1);
  return `${rounded / 1000 ** group}${suffixes[group]}`;
}

/**
 * The decimals that give each of a site's coordinates to a millimetre or better.
 * @param {Site} site
 */
export function coordinateDecimals(site) {
  return site.units.map((metres) => Math.max(Math.ceil(Math.log10(metres * 1000)), 0));
}

/**
 * A position without the digits below a millimetre.
 * @param {Position} position
 * @param {Site} site
 */
export function rounded(position, site) {
  const decimals = coordinateDecimals(site);
  return /** @type {Position} */ (position.map((value, axis) => Number(value.toFixed(decimals[axis]))));
}

/**
 * Positions as they stand in a link.
 * @param {Position[]} positions
 * @param {Site} site
 */
export function listOf(positions, site) {
  return positions.flatMap((position) => rounded(position, site)).join();
}

/**
 * @param {string} list
 * @returns {Position[]}
 */
export function positionsIn(list) {
  const numbers = list.split(',').map(parseFloat);
  if (numbers.length % 3 !== 0 || !numbers.every((number) => Math.abs(number) < 1e12)) return [];
  return Array.from({ length: numbers.length / 3 }, (_, at) => [
    numbers[3 * at],
    numbers[3 * at + 1],
    numbers[3 * at + 2],
  ]);
}

/** @type {Record<string, string>} */
const COLUMN_LABELS = {
  auto: 'Automatic',
  rgb: 'True colour',
  original_rgb: 'Original colour',
  basemap: 'Base map',
  height: 'Elevation',
  z: 'Elevation',
  classification: 'Class',
  clod: 'cLoD',
  gps_time: 'GPS time',
  nir: 'Near infrared',
  point_source_id: 'Point source',
};

/** @param {string} name A column, or a way of colouring. */
export function columnLabel(name) {
  if (Object.hasOwn(COLUMN_LABELS, name)) return COLUMN_LABELS[name];
  return name.charAt(0).toUpperCase() + name.slice(1).replaceAll('_', ' ');
}
