// The buttons that move the camera, the north arrow and the scale bar.

import { el, fill, iconButton } from './dom.js';
import { FOOT, roundStep } from './format.js';

/** @import { Shell } from './shell.js' */

const LONGEST_BAR = 100;
const MILE = 5280 * FOOT;

/** @param {Shell} shell */
export function showNavigation(shell) {
  const { viewer, signal } = shell;
  const isTop = () => viewer.projection === 'orthographic' && viewer.view.pitch < -45;
  const isFull = () => viewer.matches(':fullscreen');

  const north = iconButton('north', 'Turn to north', () => viewer.flyTo({ heading: 0 }));
  north.classList.add('north');
  const top = iconButton('top', 'Top view', () => {
    if (!isTop()) return viewer.topView();
    viewer.projection = 'perspective';
    return viewer.flyTo({ pitch: -35 });
  });
  const views = iconButton('views', 'Views', () =>
    shell.attempt(async () => shell.service((await shell.load(() => import('./view-menu.js'))).menu).toggle(views)),
  );
  views.setAttribute('aria-expanded', 'false');
  const full = iconButton('fullScreen', 'Full screen', () =>
    shell.attempt(() => (isFull() ? document.exitFullscreen() : viewer.requestFullscreen())),
  );
  const home = iconButton('home', 'Home', () => viewer.home());
  const buttons = [north, home, top, views, document.fullscreenEnabled && full];
  const group = el('div', { class: 'surface', role: 'group', 'aria-label': 'Camera' }, ...buttons);
  fill(shell.slots.navigation, group);
  xrButtons(shell).then((offered) => group.append(...offered));

  const bar = el('div', { class: 'scale', title: 'The scale at the middle of the view' });
  shell.caption.append(bar);
  const follow = () => {
    const { heading, metresPerPixel } = viewer.view;
    if (top.getAttribute('aria-pressed') !== `${isTop()}`) top.setAttribute('aria-pressed', `${isTop()}`);
    north.style.setProperty('--turn', `${-heading}deg`);
    const { label, pixels } = scaleBar(metresPerPixel, shell.work.feet);
    bar.hidden = !(pixels > 0);
    bar.style.width = `${pixels}px`;
    if (bar.textContent !== label) bar.textContent = label;
  };
  const update = () => {
    views.style.color = viewer.navigation === 'map' ? '' : 'var(--accent)';
    full.setAttribute('aria-pressed', `${isFull()}`);
    follow();
  };
  viewer.addEventListener('frame', follow, { signal });
  viewer.addEventListener('fullscreenchange', update, { signal });
  // A tap that is meant for a tool must not start a walk.
  viewer.addEventListener('tap', (event) => shell.tool && event.preventDefault(), { signal, capture: true });
  shell.watch(update);
  if (viewer.navigation === 'walk') shell.say('Tap or use the arrow keys to walk. Drag to look around.');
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
