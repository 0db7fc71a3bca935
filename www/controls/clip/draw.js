// Has the visitor draw the plan of a clip, with the tool that draws measurements.

/** @import { Shape } from '../shapes/kinds.js' */
/** @import { Shell } from '../shell.js' */
/** @import { Place } from './prisms.js' */

/** Fetches the tool ahead, so that a quick first click is not taken for an inspection. @param {Shell} shell */
export const loadEditor = (shell) => shell.load(() => import('../shapes/editor.js'));

/**
 * The corners, or null if the visitor gave up.
 * @param {Shell} shell
 * @param {Shape['kind']} kind
 * @param {number} most
 * @returns {Promise<Place[] | null>}
 */
export async function drawPlaces(shell, kind, most) {
  const editor = shell.service((await shell.service(loadEditor)).show);
  /** @type {Shape} */
  const shape = { kind, points: [] };
  if (!(await editor.draw(shape, shell.signal))) return null;
  editor.select(null);
  /** @type {Place[]} */
  const places = shape.points.map(([x, y]) => [x, y]);
  // In a level view, points above each other are one on the map.
  const apart = places.filter((place, index) => `${place}` !== `${places[index - 1]}`);
  if (apart.length < (kind === 'polygon' ? 3 : 2)) throw new Error('These points lie too close together on the map.');
  if (apart.length > most) throw new Error(`A clip takes up to ${most} points, and this has ${apart.length}.`);
  return apart;
}
