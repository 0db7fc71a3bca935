// The kinds of shape that a visitor can draw.

/** @import { Appearance, Position } from '../../clod-viewer.js' */

/**
 * A measurement, or an area to download: one plain value with its settings and its result.
 * @typedef {object} Shape
 * @property {keyof typeof KINDS} kind
 * @property {Position[]} points
 * @property {string} [title] The name that someone gave it.
 * @property {number} [width] Of a profile's corridor, in metres.
 * @property {boolean} [ground] Whether a profile has a ground line, or a volume uses only ground points.
 * @property {string} [layer] The layer of a volume's surface.
 * @property {number[]} [without] The classes that the surface leaves out.
 * @property {boolean} [withheld] Whether withheld points count for it.
 * @property {string} [against] The layer of a volume's base.
 * @property {number} [level] Or else the base's height in metres.
 * @property {(typeof BASES)[number]} [base] Or else a base from the surface along the outline. Without any of the
 *   three, it is level with the mean at the corners.
 * @property {Result} [result] Of a volume.
 */

/**
 * It has one of the first three.
 * @typedef {object} Result
 * @property {number} [percent] How far the work has come.
 * @property {string} [failure]
 * @property {Volume} [volume] On the shape's own `layer`.
 * @property {{layer: string, volume?: Volume, failure?: string}[]} [layers] On each dated layer, oldest first, if the
 *   shape's own is one of several and it is not set `against` another. One with neither is still being worked out.
 * @property {boolean} [isPublished] Whether the figures came with the shape, and were not worked out here.
 */

/**
 * In metres. The `level` is NaN where the base is not level. The `gap` is the length of a toe without a surface.
 * @typedef {Record<'net' | 'cut' | 'fill' | 'area' | 'level', number> & {gap?: number}} Volume
 */

const MANY = 200;

/** The most characters in a title. */
export const LONGEST_TITLE = 200;

/** As `clod terrain volume --base` names them. */
export const BASES = /** @type {const} */ (['toe', 'lowest', 'mean']);

/** A `flat` shape only needs x and y, so its corners may lie where the cloud has no points. */
export const KINDS = {
  distance: { label: 'Distance', least: 2, most: MANY, prompt: 'Pick points along the line' },
  height: { label: 'Height', least: 2, most: 2, prompt: 'Pick the foot and the top' },
  area: { label: 'Area', least: 3, most: MANY, closed: true, prompt: 'Pick the corners' },
  angle: { label: 'Angle', least: 3, most: 3, prompt: 'Pick an end, the corner, the other end' },
  profile: { label: 'Profile', least: 2, most: MANY, flat: true, prompt: 'Pick points along the cut' },
  volume: { label: 'Volume', least: 3, most: MANY, closed: true, flat: true, prompt: 'Outline the pile or pit' },
  box: { label: 'Box', least: 2, most: 2, closed: true, flat: true, prompt: 'Pick two opposite corners' },
  polygon: { label: 'Polygon', least: 3, most: MANY, closed: true, flat: true, prompt: 'Pick the corners' },
};

export const MEASUREMENTS = /** @type {const} */ (['distance', 'height', 'area', 'angle', 'profile', 'volume']);

/** The kinds of an area to download. */
export const AREAS = /** @type {const} */ (['box', 'polygon']);

/** @param {Shape} shape */
export const isDownloadArea = (shape) => AREAS.some((kind) => kind === shape.kind);

/**
 * @param {Shape} shape
 * @returns {{label: string, least: number, most: number, prompt: string, closed?: boolean, flat?: boolean}}
 */
export function kindOf(shape) {
  return KINDS[shape.kind];
}

/** @param {string} text */
export const titleIn = (text) => [...text.trim()].slice(0, LONGEST_TITLE).join('') || undefined;

/** The settings by which a volume's surface has the points that an appearance shows. @param {Appearance} appearance */
export const surfaceShownBy = ({ hiddenClasses, showWithheld }) => ({ without: [...hiddenClasses], withheld: showWithheld });

/**
 * Gives a volume the settings that it lacks, so that it keeps its figure whatever is shown later.
 * @param {Shape} volume
 * @param {string | undefined} layer
 * @param {Appearance} appearance
 */
export function completeVolume(volume, layer, appearance) {
  volume.layer ??= layer;
  if (!volume.without) Object.assign(volume, surfaceShownBy(appearance));
}

/** @param {Shape} volume */
export function baseOf({ against, level, base }) {
  return against ? 'layer' : level === undefined ? (base ?? 'corners') : 'level';
}

/**
 * @param {any} shape
 * @returns {shape is Shape}
 */
export function isShape(shape) {
  const { kind, points, width } = shape;
  const known = [...MEASUREMENTS, ...AREAS].find((name) => name === kind);
  if (!known || (known === 'profile' && !(width > 0 && width < Infinity))) return false;
  return points.length >= KINDS[known].least && points.length <= KINDS[known].most;
}
