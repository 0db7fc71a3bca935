// The ranges that a first picture needs, as far as they are known before the engine is here.

import { withoutPassword } from './address.js';

/** @typedef {{ pack: string, start: number, end: number }} Opening */

/** More would take the connections that the engine needs. */
const MOST_EARLY_OPENINGS = 3;

/**
 * What a site's own page says, which saves waiting for the manifest. builder/library/src/page/html.rs writes it.
 * @param {string} manifestUrl @returns {Opening[]}
 */
export function openingsInPage(manifestUrl) {
  const hint = document.querySelector('meta[name="clod-opening"]')?.getAttribute('content');
  if (!hint || withoutPassword(new URL('clod.json', document.baseURI)).href !== manifestUrl) return [];
  const [pack, start, end] = hint.split(' ');
  return [{ pack, start: Number(start), end: Number(end) }];
}

/** Those of the layers that the publisher shows. @param {Record<string, any>} manifest @returns {Opening[]} */
export function openingsInManifest({ layers, presentation }) {
  const { swipe, hiddenLayers = [] } = presentation?.appearance ?? {};
  /** @param {Record<string, any>} layer */
  const isShown = ({ name }) => (swipe ? [swipe.left, swipe.right].includes(name) : !hiddenLayers.includes(name));
  return /** @type {Record<string, any>[]} */ (layers).filter(isShown).slice(0, MOST_EARLY_OPENINGS).map((it) => it.opening);
}
