// Where the site lies, for the controls.

import { loadGeography } from '../../map/geography.js';

/** @import { Shell } from '../shell.js' */

/** @param {Shell} shell */
export function geography(shell) {
  shell.onRebuild(() => shell.forget(geography));
  return loadGeography(shell.viewer, shell.site, { signal: shell.signal, needsEarth: false });
}

/**
 * Flies to a place on the ground. On the map it looks down on that, as a level view would end in a hill.
 * @param {Shell['viewer']} viewer
 * @param {{target: import('../../clod-viewer.js').Position, distance?: number}} place
 * @param {number} [seconds]
 */
export function flyToPlace(viewer, place, seconds) {
  const pitch = Math.min(viewer.view.pitch, viewer.navigation === 'map' ? -20 : 0);
  return viewer.flyTo({ ...place, pitch }, { seconds });
}
