// Level orthographic views, as a drawing's elevations are, and the plan of a part of the site.

import { Frame, centreOf, cornersOf, headingOf, heightsOf, middleOf, turnOf } from './clip/prisms.js';
import { clamp } from './dom.js';

/** @import { Shell } from './shell.js' */

/** The headings of the four sides, from that of the front. */
export const SIDES = { Front: 0, Back: 180, Left: 90, Right: 270 };

/** The share of the free room that a view fills. */
const FILL = 0.86;

/**
 * The heading that looks at a side: to the north for the front, or along a turned clip box.
 * @param {Shell} shell
 * @param {keyof typeof SIDES} side
 */
export const headingAt = ({ viewer }, side) => SIDES[side] + (turnOf(viewer.appearance.clip) ?? 0);

/**
 * Whether the view is a level orthographic one with a heading.
 * @param {Shell} shell
 * @param {number} heading
 */
export function isFacing({ viewer: { projection, view } }, heading) {
  const apart = Math.abs(((((view.heading - heading) % 360) + 540) % 360) - 180);
  return projection === 'orthographic' && Math.abs(view.pitch) < 0.1 && apart < 0.1;
}

/**
 * Looks at all that the clip leaves, from a side.
 * @param {Shell} shell
 * @param {keyof typeof SIDES} side
 */
export function lookAtSide(shell, side) {
  const { corners, heights } = shownPart(shell);
  return look(shell, corners, heights, headingAt(shell, side), 0);
}

/** Looks straight down at all that the clip leaves. @param {Shell} shell */
export function lookDown(shell) {
  const { corners, heights } = shownPart(shell);
  return look(shell, corners, heights, 0, -90);
}

/**
 * Looks square at the upright plane through two places, with `from` on the left.
 * @param {Shell} shell
 * @param {number[]} from
 * @param {number[]} to
 */
export function lookAlong(shell, from, to) {
  return look(shell, [from, to], heightsOf(shell.site.frame), headingOf(shell.site, from, to) - 90, 0);
}

/** @param {Shell} shell */
function shownPart({ viewer, site: { frame } }) {
  const { clip } = viewer.appearance;
  const part = clip && !clip.outside ? clip : frame;
  return { corners: cornersOf(part), heights: heightsOf(part).map((z) => clamp(z, ...heightsOf(frame))) };
}

/**
 * @param {Shell} shell
 * @param {number[][]} corners
 * @param {number[]} heights
 * @param {number} heading
 * @param {0 | -90} pitch
 */
async function look(shell, corners, heights, heading, pitch) {
  const { viewer, site } = shell;
  // The end of a walk changes the field of view.
  viewer.navigation = 'map';
  const frame = new Frame(site, centreOf(site.frame), heading);
  const filled = frame.spans(cornersOf(site.frame));
  const [across, ahead] = frame.spans(corners).map((span, axis) => span.map((end) => clamp(end, ...filled[axis])));
  const tall = site.units[2] * viewer.appearance.exaggeration;
  const upward = pitch ? ahead[1] - ahead[0] : (heights[1] - heights[0]) * tall;
  const [room, { width, height }] = [freeRoom(shell), viewer.view];
  const pixel = Math.max((across[1] - across[0]) / room.width, upward / room.height, 1e-5) / FILL;
  const [right, down] = [width - room.width, height - room.height].map((covered) => (covered * pixel) / 2);
  const [x, y] = frame.place(middleOf(across) + right, middleOf(ahead) - (pitch ? down : 0));
  const distance = (pixel * height) / 2 / Math.tan((viewer.fov * Math.PI) / 360);
  viewer.projection = 'orthographic';
  return viewer.flyTo({ target: [x, y, middleOf(heights) - (pitch ? 0 : down / tall)], distance, heading, pitch });
}

/** The pixels from the top left corner that no panel or chart covers. @param {Shell} shell */
function freeRoom({ viewer, root, slots }) {
  const [frame, { width, height }] = [root.getBoundingClientRect(), viewer.view];
  let [across, down] = [1, 1];
  for (const card of [slots.panel, slots.chart].flatMap((slot) => [...slot.querySelectorAll('.card')])) {
    for (const { left, top } of card.getClientRects()) {
      const [x, y] = [(left - frame.left) / frame.width, (top - frame.top) / frame.height];
      if (x > 0.4) across = Math.min(across, x);
      else down = Math.max(Math.min(down, y), 0.3);
    }
  }
  return { width: width * across, height: height * down };
}
