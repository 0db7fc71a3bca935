// Measurements as parts of a link.

import { listOf, positionsIn } from '../format.js';
import { isMeasurement } from './kinds.js';

/** @import { Site } from '../../clod-viewer.js' */
/** @import { Shape } from './kinds.js' */

const MOST_MEASUREMENTS = 200;

/**
 * @param {Shape[]} measurements
 * @param {Site} site
 */
export function measurementParts(measurements, site) {
  return measurements.map(({ kind, width, points }) => `${kind}${width ? `:${width}` : ''}=${listOf(points, site)}`);
}

/** @param {URLSearchParams} parts */
export function measurementsIn(parts) {
  return [...parts]
    .map(([name, value]) => {
      const [kind, width] = name.split(':');
      return /** @type {unknown} */ ({ kind, points: positionsIn(value), ...(width && { width: Number(width) }) });
    })
    .filter(isMeasurement)
    .slice(0, MOST_MEASUREMENTS);
}
