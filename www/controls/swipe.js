// The divider between two layers that are being compared.

import { clamp, el, fill, icon, onGrab } from './dom.js';

/** @import { Shell } from './shell.js' */

/** @type {Record<string, number>} */
const STEPS = { ArrowLeft: -0.02, ArrowRight: 0.02, Home: -1, End: 1 };

/** @param {Shell} shell */
export function show(shell) {
  const { viewer } = shell;
  /** @param {number} at */
  const move = (at) => {
    const { swipe } = viewer.appearance;
    if (swipe) viewer.appearance = { swipe: { ...swipe, at: clamp(Number(at.toFixed(3)), 0.02, 0.98) } };
  };
  /** @param {KeyboardEvent} event */
  const keydown = (event) => {
    if (!(event.key in STEPS)) return;
    event.preventDefault();
    move((viewer.appearance.swipe?.at ?? 0) + STEPS[event.key]);
  };
  const attributes = {
    class: 'surface grip',
    role: 'slider',
    tabindex: 0,
    'aria-label': 'Divider between the layers',
  };
  const grip = el('div', { ...attributes, keydown }, icon('swipe'));
  onGrab(grip, shell.pinboard, (x) => move(x / viewer.view.width));
  const [left, right] = ['left', 'right'].map((side) => el('span', { class: `name ${side}` }));
  const divider = el('div', { class: 'divider' }, left, grip, right);
  shell.pinboard.append(divider);

  shell.watch(() => {
    const { swipe } = viewer.appearance;
    divider.hidden = !swipe;
    if (!swipe) return;
    divider.style.left = `${swipe.at * 100}%`;
    grip.setAttribute('aria-valuenow', `${Math.round(swipe.at * 100)}`);
    fill(left, swipe.left);
    fill(right, swipe.right);
  });
}
