// On a phone, a sheet rises over the lower part of the picture, often over the very thing that it is about.

/** @import { Position } from '../clod-viewer.js' */
/** @import { Shell } from './shell.js' */

/** In an element narrower than this, panels are sheets. */
export const NARROW = 600;

/** Pixels to keep free above a sheet, and below the top of the picture. */
const [GAP, TOP] = [36, 72];

/** In a view that is nearer to level than these degrees, the ground would have to move too far. */
const FLATTEST = -15;

/**
 * Slides the ground up until some positions are clear of the sheets, or as far as keeps them all in view.
 * @param {Shell} shell
 * @param {Position[]} positions
 */
export function uncover({ viewer, root }, positions) {
  const { width, height, pitch } = viewer.view;
  if (width >= NARROW || pitch > FLATTEST) return;
  const frame = root.getBoundingClientRect();
  const tops = [...root.querySelectorAll('.card')].flatMap((card) => [...card.getClientRects()].map(({ top }) => top));
  const edge = ((Math.min(...tops) - frame.top) * height) / frame.height;
  const seen = positions.flatMap((position) => {
    const pixel = viewer.project(position);
    return pixel && pixel[1] <= height ? { position, x: pixel[0], y: pixel[1] } : [];
  });
  const [lowest, highest] = [seen.sort((a, b) => b.y - a.y)[0], seen[seen.length - 1]];
  if (!lowest) return;
  const rise = Math.min(lowest.y + GAP - edge, highest.y - TOP);
  const goal = rise > 0 && viewer.unproject(lowest.x, lowest.y - rise, lowest.position[2]);
  if (!goal) return;
  const target = viewer.camera.target.map((value, axis) => value + lowest.position[axis] - goal[axis]);
  viewer.flyTo({ target: /** @type {Position} */ (target) }, { seconds: 0.3 });
}
