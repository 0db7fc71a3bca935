// The layers that have a date.

/** @import { Site } from '../clod-viewer.js' */

/** By the length of a date: a year, a month or a day. @type {Record<number, Intl.DateTimeFormatOptions>} */
const PRECISIONS = { 4: { year: 'numeric' }, 7: { year: 'numeric', month: 'short' }, 10: { dateStyle: 'medium' } };

/**
 * Oldest first. Layers of one date keep the site's order.
 * @param {Site} site
 * @returns {{name: string, date: string, label: string}[]}
 */
export function datedLayers({ layers, manifest }) {
  const dates = manifest.presentation?.dates ?? {};
  return layers
    .map((name) => ({ name, date: dates[name] }))
    .filter(({ date }) => typeof date === 'string' && date.length in PRECISIONS && !Number.isNaN(Date.parse(date)))
    .sort((a, b) => Number(a.date > b.date) - Number(a.date < b.date))
    .map(({ name, date }) => {
      const label = new Date(date).toLocaleDateString(undefined, { ...PRECISIONS[date.length], timeZone: 'UTC' });
      return { name, date, label };
    });
}
