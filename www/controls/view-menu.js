// The menu behind the corner's Views button: the four sides, walking, flying and the minimap.

import { el, tile } from './dom.js';
import { SIDES, headingAt, isFacing, lookAtSide } from './views.js';

/** @import { Shell } from './shell.js' */

const STYLES = /* css */ `
.navigation { position: relative; }
.controls .navigation > .views {
  position: absolute; z-index: 2; right: 0; bottom: calc(100% + 6px); display: grid; gap: 6px; width: 236px; padding: 8px;
}
.views > div { display: grid; grid-auto-flow: column; grid-auto-columns: 1fr; gap: 4px; }
.views .button { padding: 0; }
@container controls (max-width: 599px) {
  .controls .navigation > .views { right: calc(100% + 6px); bottom: auto; top: 0; }
}
@container controls (max-width: 599px) and (max-height: 440px) {
  .controls .navigation > .views { right: 0; bottom: calc(100% + 6px); top: auto; }
}`;

const HINTS = {
  map: 'Drag to move the map.',
  fly: 'Drag to look around. Scroll, pinch or use W A S D to fly.',
  walk: 'Tap a floor to stand on it. Then tap or use the arrow keys to walk, and drag to look around.',
};

/** A room needs a wider view than a landscape, and more so on an upright phone. In degrees. */
const WALKING_FOV = { wide: 75, upright: 95 };

/** @param {Shell} shell */
export function menu(shell) {
  shell.adopt(STYLES);
  /** @type {AbortController | null} */
  let life = null;
  shell.signal.addEventListener('abort', () => life?.abort());

  /** @param {HTMLElement} opener */
  const toggle = (opener) => {
    if (life) return life.abort();
    const { signal } = (life = new AbortController());
    const close = () => life?.abort();
    const rows = [sideButtons(shell), [modeTile(shell, 'walk', 'Walk'), modeTile(shell, 'fly', 'Fly'), mapTile(shell)]];
    /** @param {KeyboardEvent} event */
    const keydown = (event) => event.key === 'Escape' && (event.stopPropagation(), close());
    /** @param {Event} event */
    const click = ({ target }) => /** @type {Element} */ (target).closest('button') && close();
    const attributes = { class: 'surface views', role: 'group', 'aria-label': 'Views', keydown, click };
    const box = el('div', attributes, ...rows.map((row) => el('div', {}, ...row)));
    /** @param {Event} event */
    const leave = (event) => [box, opener].some((it) => event.composedPath().includes(it)) || close();
    for (const type of ['pointerdown', 'focusin']) shell.viewer.shadowRoot?.addEventListener(type, leave, { signal });
    signal.addEventListener('abort', () => {
      life = null;
      if (box.matches(':focus-within')) opener.focus({ preventScroll: true });
      box.remove();
      opener.setAttribute('aria-expanded', 'false');
    });
    opener.setAttribute('aria-expanded', 'true');
    shell.slots.navigation.append(box);
    rows[0][0].focus({ preventScroll: true });
  };
  return { toggle };
}

/** @param {HTMLButtonElement} button @param {boolean} isPressed */
function pressed(button, isPressed) {
  button.setAttribute('aria-pressed', `${isPressed}`);
  return button;
}

/** The one that is pressed leads back to perspective, as the top view's does. @param {Shell} shell */
function sideButtons(shell) {
  return /** @type {(keyof typeof SIDES)[]} */ (Object.keys(SIDES)).map((side) => {
    const isShown = isFacing(shell, headingAt(shell, side));
    const click = () => {
      if (!isShown) return lookAtSide(shell, side);
      shell.viewer.projection = 'perspective';
      return shell.viewer.flyTo({ pitch: -35 });
    };
    return pressed(el('button', { class: 'button', click }, side), isShown);
  });
}

/** @param {Shell} shell @param {'walk' | 'fly'} mode @param {string} label */
function modeTile(shell, mode, label) {
  const { viewer } = shell;
  const isOn = viewer.navigation === mode;
  const click = () => {
    viewer.navigation = isOn ? 'map' : mode;
    shell.say(HINTS[isOn ? 'map' : mode]);
    if (isOn) return;
    viewer.projection = 'perspective';
    if (mode === 'walk') widenForWalk(shell);
    shell.closePoint();
    shell.focusPicture();
  };
  return pressed(tile(mode, label, click), isOn);
}

/** @param {Shell} shell */
function widenForWalk(shell) {
  const { viewer } = shell;
  const [before, { width, height }, walk] = [viewer.fov, viewer.view, new AbortController()];
  const wide = (viewer.fov = Math.max(before, width < height ? WALKING_FOV.upright : WALKING_FOV.wide));
  shell.signal.addEventListener('abort', () => walk.abort(), { signal: walk.signal });
  shell.watch(() => {
    if (viewer.navigation === 'walk') return;
    walk.abort();
    if (viewer.fov === wide) viewer.fov = before;
  }, walk.signal);
}

/** @param {Shell} shell @returns {{life: AbortController | null}} */
function minimap(shell) {
  const state = { life: /** @type {AbortController | null} */ (null) };
  shell.signal.addEventListener('abort', () => state.life?.abort());
  return state;
}

/** @param {Shell} shell */
function mapTile(shell) {
  const state = shell.service(minimap);
  const click = () => {
    state.life?.abort();
    state.life = state.life ? null : new AbortController();
    const signal = state.life?.signal;
    if (signal) shell.attempt(async () => (await shell.load(() => import('./map/minimap.js'))).open(shell, signal));
  };
  return pressed(tile('map', 'Minimap', click), Boolean(state.life));
}
