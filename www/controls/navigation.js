// The buttons that move the camera, the north arrow and the scale bar.

import { el, fill, iconButton } from './dom.js';
import { FOOT, roundStep } from './format.js';

/** @import { Shell } from './shell.js' */

const LONGEST_BAR = 100;
const MILE = 5280 * FOOT;
/** In a smaller element the minimap starts closed. */
const ROOMY = { width: 320, height: 520 };

/** @param {Shell} shell */
export function showNavigation(shell) {
  const { viewer, signal } = shell;
  const isTop = () => viewer.projection === 'orthographic';
  const isFlying = () => viewer.navigation === 'fly';
  const isFull = () => viewer.matches(':fullscreen');

  const north = iconButton('north', 'Turn to north', () => viewer.flyTo({ heading: 0 }));
  north.classList.add('north');
  const top = iconButton('top', 'Top view', () => {
    if (!isTop()) return viewer.topView();
    viewer.projection = 'perspective';
    return viewer.flyTo({ pitch: -35 });
  });
  const fly = iconButton('fly', 'Fly', () => {
    viewer.navigation = isFlying() ? 'map' : 'fly';
    if (isFlying()) viewer.projection = 'perspective';
    shell.say(isFlying() ? 'Drag to look around. Scroll, pinch or use W A S D to fly.' : 'Drag to move the map.');
  });
  const full = iconButton('fullScreen', 'Full screen', () =>
    shell.attempt(() => (isFull() ? document.exitFullscreen() : viewer.requestFullscreen())),
  );
  const home = iconButton('home', 'Home', () => viewer.home());
  const buttons = [north, home, top, fly, minimapButton(shell), document.fullscreenEnabled && full];
  const group = el('div', { class: 'surface', role: 'group', 'aria-label': 'Camera' }, ...buttons);
  fill(shell.slots.navigation, group);
  xrButtons(shell).then((offered) => group.append(...offered));

  const bar = el('div', { class: 'scale', title: 'The scale at the middle of the view' });
  shell.caption.append(bar);
  const follow = () => {
    const { heading, metresPerPixel } = viewer.view;
    north.style.setProperty('--turn', `${-heading}deg`);
    const { label, pixels } = scaleBar(metresPerPixel, shell.work.feet);
    bar.hidden = !(pixels > 0);
    bar.style.width = `${pixels}px`;
    if (bar.textContent !== label) bar.textContent = label;
  };
  const update = () => {
    top.setAttribute('aria-pressed', `${isTop()}`);
    fly.setAttribute('aria-pressed', `${isFlying()}`);
    full.setAttribute('aria-pressed', `${isFull()}`);
    follow();
  };
  viewer.addEventListener('frame', follow, { signal });
  viewer.addEventListener('fullscreenchange', update, { signal });
  shell.watch(update);
}

/**
 * A round length that fits the bar.
 * @param {number} metresPerPixel
 * @param {boolean} feet
 */
export function scaleBar(metresPerPixel, feet) {
  const longest = metresPerPixel * LONGEST_BAR;
  /** @type {[string, number][]} */
  const units = feet
    ? [
        ['mi', MILE],
        ['ft', FOOT],
        ['in', FOOT / 12],
      ]
    : [
        ['km', 1000],
        ['m', 1],
        ['cm', 0.01],
        ['mm', 0.001],
      ];
  const [name, metres] = units.find(([, size]) => size <= longest) ?? units[units.length - 1];
  const count = roundStep(longest / metres);
  return { label: `${count} ${name}`, pixels: (count * metres) / metresPerPixel };
}

/**
 * The ways into AR and VR that this device has.
 * @param {Shell} shell
 */
async function xrButtons(shell) {
  // Where the page's policy forbids the question, as in most iframes, Chromium would log an error.
  if (Reflect.get(document, 'featurePolicy')?.allowsFeature('xr-spatial-tracking') === false) return [];
  const buttons = [];
  for (const mode of /** @type {const} */ (['ar', 'vr'])) {
    if (!(await navigator.xr?.isSessionSupported(`immersive-${mode}`).catch(() => false))) continue;
    buttons.push(
      iconButton(mode, `View in ${mode.toUpperCase()}`, () => shell.attempt(() => shell.viewer.enterXR(mode))),
    );
  }
  return buttons;
}

/** @param {Shell} shell */
function minimapButton(shell) {
  /** @type {AbortController | null} */
  let life = null;
  /** @param {boolean} isOpen */
  const set = (isOpen) => {
    life?.abort();
    life = isOpen ? new AbortController() : null;
    toggle.setAttribute('aria-pressed', `${isOpen}`);
    const signal = life?.signal;
    if (signal) shell.attempt(async () => (await shell.load(() => import('./map/minimap.js'))).open(shell, signal));
  };
  const toggle = iconButton('map', 'Minimap', () => set(!life));
  shell.signal.addEventListener('abort', () => set(false));
  const { width, height } = shell.viewer.view;
  set(width >= ROOMY.width && height >= ROOMY.height);
  return toggle;
}
