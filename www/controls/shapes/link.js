// Measurements and the area to download as parts of a link. A setting belongs to the measurement before it:
//
//     volume=x,y,z,x,y,z,x,y,z&volume.level=1.5&volume.ground&profile:2=x,y,z,x,y,z&profile.ground

import { listOf, positionsIn } from '../format.js';
import { BASES, MEASUREMENTS, isDownloadArea, isShape, titleIn } from './kinds.js';

/** @import { Site } from '../../clod-viewer.js' */
/** @import { Work } from '../work.js' */

const MOST_MEASUREMENTS = 200;

/** @type {Map<string, (text: string) => unknown>} How to read each setting. What is malformed gives undefined. */
const SETTINGS = new Map(
  Object.entries({
    ...Object.fromEntries(MEASUREMENTS.map((kind) => [`${kind}.title`, titleIn])),
    'volume.base': (/** @type {string} */ text) => BASES.find((name) => name === text),
    'volume.layer': (/** @type {string} */ text) => text || undefined,
    'volume.against': (/** @type {string} */ text) => text || undefined,
    'volume.level': (/** @type {string} */ text) => (text && Math.abs(Number(text)) < 1e12 ? Number(text) : undefined),
    'volume.ground': () => true,
    'volume.without': (/** @type {string} */ text) => text.split(',').filter((it) => /^\d{1,3}$/.test(it)).map(Number),
    'volume.withheld': () => true,
    'profile.ground': () => true,
  }),
);

/**
 * @param {Pick<Work, 'measurements' | 'area'>} work
 * @param {Site} site
 */
export function shapeParts({ measurements, area }, site) {
  return [...measurements, ...(area ? [area] : [])].flatMap((shape) => [
    `${shape.kind}${shape.width ? `:${shape.width}` : ''}=${listOf(shape.points, site)}`,
    ...[...SETTINGS.keys()].flatMap((name) => {
      const [kind, member] = name.split('.');
      const value = kind === shape.kind ? Reflect.get(shape, member) : undefined;
      if (value === undefined || value === false || value === '') return [];
      // Half of a character that was cut in two cannot be encoded.
      const texts = [value].flat().map((it) => encodeURIComponent(`${it}`.replace(/\p{Cs}/gu, '')));
      return value === true ? name : `${name}=${texts}`;
    }),
  ]);
}

/** @param {URLSearchParams} parts */
export function shapesIn(parts) {
  /** @type {Record<string, unknown>[]} */
  const shapes = [];
  for (const [name, text] of parts) {
    const [read, last] = [SETTINGS.get(name), shapes.at(-1)];
    if (read) {
      const [kind, member] = name.split('.');
      if (last?.kind === kind) last[member] = read(text);
    } else if (!/^\w+\./.test(name)) {
      const [kind, width] = name.split(':');
      shapes.push({ kind, points: positionsIn(text), ...(kind === 'profile' && { width: Number(width) }) });
    }
  }
  const sound = /** @type {unknown[]} */ (shapes).filter(isShape);
  const measurements = sound.filter((shape) => !isDownloadArea(shape)).slice(0, MOST_MEASUREMENTS);
  return { measurements, area: sound.find(isDownloadArea) ?? null };
}
