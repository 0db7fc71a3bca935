// The layers that have a date.

/** @import { Site } from '../clod-viewer.js' */

/** By the length of a date: a year, a month or a day. @type {Record<number, Intl.DateTimeFormatOptions>} */
const PRECISIONS = { 4: { year: 'numeric' }, 7: { year: 'numeric', month: 'short' }, 10: { dateStyle: 'medium' } };

/** @typedef {{name: string, date: string, label: string}} DatedLayer */

/** @type {WeakMap<Site, DatedLayer[]>} Labels ask in every frame, which is too often to put dates into words. */
const ofSites = new WeakMap();

/**
 * Oldest first. Layers of one date keep the site's order.
 * @param {Site} site
 * @returns {readonly DatedLayer[]}
 */
export function datedLayers(site) {
  if (!ofSites.has(site)) ofSites.set(site, readDates(site));
  return ofSites.get(site) ?? [];
}

/** @param {Site} site */
function readDates({ layers, manifest }) {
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

/**
 * The layers to hide, so that of the dated ones only those of a date show. Some of those may stay hidden, but not
 * all. Twin: `show_only` in page/dates.rs.
 * @param {Site} site
 * @param {readonly string[]} hidden
 * @param {string} date
 */
export function hiddenAt(site, hidden, date) {
  const dates = new Map(datedLayers(site).map(({ name, date }) => [name, date]));
  const showsSome = site.layers.some((name) => dates.get(name) === date && !hidden.includes(name));
  return site.layers.filter((name) =>
    dates.has(name) ? dates.get(name) !== date || (showsSome && hidden.includes(name)) : hidden.includes(name),
  );
}

/**
 * The dates of some layers, each once and oldest first.
 * @param {Site} site
 * @param {string[]} names
 */
export function datesOf(site, names) {
  const dated = datedLayers(site).filter(({ name }) => names.includes(name));
  return dated.filter(({ date }, index) => date !== dated[index - 1]?.date);
}

/**
 * A layer's date, with its name if that shares the date; or else the name alone.
 * @param {Site} site
 * @param {string} name
 */
export function layerLabel(site, name) {
  const dated = datedLayers(site);
  const { date, label } = dated.find((layer) => layer.name === name) ?? { label: name };
  return dated.filter((layer) => layer.date === date).length > 1 ? `${label}, ${name}` : label;
}
