// The controls of <clod-viewer>. They use only the element's public interface, as any page could.
//
// What is always on screen is loaded with this module. Each panel and tool is fetched when it is first used.

import { logoOf, useAccent } from './brand.js';
import { showDock } from './dock.js';
import { el, fill, icon } from './dom.js';
import { showLegend } from './legend.js';
import { followLink } from './link.js';
import { showNavigation } from './navigation.js';
import { publishMeasurements } from './published.js';
import { Shell } from './shell.js';
import { STYLES } from './styles.js';
import { Work } from './work.js';

/** @import { ClodViewer, Site } from '../clod-viewer.js' */

/** The work on the site that each element showed last. @type {WeakMap<ClodViewer, {place: string, work: Work}>} */
const works = new WeakMap();

/** Stays the same through a rebuild, and when a signature in the address is renewed. @param {Site} site */
const placeOf = ({ url }) => url.split('?')[0];

/**
 * Puts the controls into `container`, which lies over the picture in the element's shadow root.
 * @param {ClodViewer} viewer
 * @param {HTMLElement} container
 * @returns {() => void} Takes them away again.
 */
export function mount(viewer, container) {
  let life = new AbortController();
  /** @type {Shell | undefined} */
  let shell;
  const clear = () => {
    fill(container);
    life.abort();
  };
  const start = () => {
    const { site } = viewer;
    if (site && shell && placeOf(site) === placeOf(shell.site)) return shell.rebuilt(site);
    clear();
    life = new AbortController();
    if (!site) return;
    const kept = works.get(viewer);
    const work = kept?.place === placeOf(site) ? kept.work : new Work();
    if (work !== kept?.work) work.feet = Boolean(site.manifest.presentation?.view?.feet);
    works.set(viewer, { place: placeOf(site), work });
    shell = new Shell(viewer, site, work, life.signal);
    shell.adopt(STYLES);
    fill(container, shell.root);
    addControls(shell);
  };
  viewer.addEventListener('site-change', start);
  start();

  return () => {
    viewer.removeEventListener('site-change', start);
    clear();
  };
}

/** @param {Shell} shell */
function addControls(shell) {
  const { viewer, work } = shell;
  if (viewer.hasAttribute('standalone')) {
    followLink(shell);
    // All other work is in the link, and comes back with it.
    const isAtRisk = () => shell.tool?.hasWork || work.hasUnsavedPath;
    addEventListener('beforeunload', (event) => isAtRisk() && event.preventDefault(), { signal: shell.signal });
  }
  const followBuild = () => {
    showHeading(shell);
    // Otherwise they come together with those in the file.
    if (!shell.hasAnnotations) publishMeasurements(shell, []);
  };
  followBuild();
  shell.onRebuild(followBuild);
  useAccent(shell);
  showDock(shell);
  showLegend(shell);
  showNavigation(shell);
  routeInput(shell);

  /**
   * @param {() => unknown} isNeeded
   * @param {() => Promise<{show(shell: Shell): unknown}>} load
   */
  const showOnce = (isNeeded, load) => {
    let isShown = false;
    shell.watch(() => {
      if (isShown || !isNeeded()) return;
      isShown = true;
      shell.attempt(async () => shell.service((await shell.load(load)).show));
    });
  };
  showOnce(
    () => shell.presentation.places || shell.presentation.overlays?.length || viewer.shownBasemap,
    () => import('./map/drawings.js'),
  );
  showOnce(
    () => shell.hasAnnotations || viewer.hasAttribute('editable'),
    () => import('./annotations/index.js'),
  );
  showOnce(
    () => work.measurements.length,
    () => import('./shapes/editor.js'),
  );
  showOnce(
    () => Object.keys(shell.presentation.dates ?? {}).length,
    () => import('./time-slider.js'),
  );
  showOnce(
    () => viewer.appearance.swipe,
    () => import('./swipe.js'),
  );
  showOnce(
    () => viewer.frozen || work.showsBlocks,
    () => import('./detail.js'),
  );
}

/**
 * The title, which is also the way into the search.
 * @param {Shell} shell
 */
function showHeading(shell) {
  const { title } = shell.presentation;
  /** @type {() => unknown} */
  const click = () => shell.attempt(async () => (await shell.load(() => import('./map/search.js'))).open(shell, opener));
  const attributes = { class: 'surface title', title: 'Search', 'aria-label': title && `Search ${title}`, click };
  const opener = el('button', attributes, icon('search'), el('span', {}, title ?? 'Search'));
  fill(shell.slots.heading, logoOf(shell), opener);
}

/**
 * Sends taps and keys on the picture to the tool in use. With none, a tap opens a place or inspects a point.
 * @param {Shell} shell
 */
function routeInput(shell) {
  const { viewer, signal } = shell;
  const inspector = async () => shell.service((await shell.load(() => import('./inspector.js'))).show);
  /** @param {{x: number, y: number}} pixel */
  const tap = ({ x, y }, mayInspect = true) => {
    if (shell.tool) shell.tool.tap(x, y);
    else if (shell.map?.tap({ x, y })) return true;
    else if (mayInspect) shell.attempt(async () => (await inspector())(x, y));
    else return false;
    return true;
  };

  // A walker goes where a tap is that nothing here has taken.
  viewer.addEventListener(
    'tap',
    (event) => !event.detail.engages && tap(event.detail, viewer.navigation !== 'walk') && event.preventDefault(),
    { signal },
  );
  viewer.addEventListener(
    'double-tap',
    (event) => {
      if (!shell.tool) return shell.closePoint();
      event.preventDefault();
      shell.tool.finish();
    },
    { signal },
  );
  viewer.addEventListener(
    'keydown',
    (event) => {
      if (event.key === 'Escape') {
        const inFocus = ['.card:focus-within', '.point .card', '.tour .card', '.card']
          .map((it) => shell.root.querySelector(it))
          .find((it) => it?.clientHeight);
        if (shell.tool) shell.tool.cancel();
        else /** @type {HTMLElement | null | undefined} */ (inFocus?.querySelector('header > [title=Close]'))?.click();
      } else if (event.key === 'Enter' && !event.composedPath().includes(shell.root)) {
        tap({ x: viewer.view.width / 2, y: viewer.view.height / 2 });
      }
    },
    { signal },
  );
}
