// The view, the style and the measurements as the fragment of a URL, which no server ever sees:
//
//     #view=x,y,z,x,y,z&heading=30&top&fly&feet&style={"color":"height"}&distance=x,y,z,x,y,z&profile:2=x,y,z,x,y,z
//
// Anyone can write a link, so whatever is malformed is left out, and the rest still applies.

import { listOf, positionsIn } from './format.js';
import { measurementParts, measurementsIn } from './shapes/link.js';

/** @import { ClodViewer } from '../clod-viewer.js' */
/** @import { Shell } from './shell.js' */
/** @import { Work } from './work.js' */

/** Safari refuses more than 100 changes of the address in 30 seconds. */
const PAUSE = 400;

/**
 * Takes the measurements from the page's fragment, and keeps the fragment up to date from then on.
 * @param {Shell} shell
 */
export function followLink(shell) {
  const { viewer, work, signal } = shell;
  let timer = 0;
  if (work.measurements.length === 0) restoreWork(work);
  // The address stays as it was typed until something changes.
  let written = pageLink(shell);
  const update = () => {
    if (pageLink(shell) === written) return;
    // The page's own address may hold a password, which must then stay in it.
    const { search, hash } = new URL((written = pageLink(shell)));
    history.replaceState(history.state, '', Object.assign(new URL(document.URL), { search, hash }));
  };
  const write = () => {
    clearTimeout(timer);
    timer = setTimeout(update, PAUSE);
  };
  const read = () => {
    shell.tool?.cancel();
    viewer.appearance = viewer.defaultAppearance;
    restoreView(viewer);
    restoreWork(work);
  };
  addEventListener('hashchange', read, { signal });
  viewer.addEventListener('camera-change', write, { signal });
  viewer.addEventListener('appearance-change', write, { signal });
  work.addEventListener('change', write, { signal });
  signal.addEventListener('abort', () => clearTimeout(timer));
}

/**
 * The address of the site's own page, showing what is on screen now.
 * @param {Shell} shell
 */
export function pageLink(shell) {
  const { viewer, site, work } = shell;
  const usual = new Map(Object.entries(viewer.defaultAppearance));
  const style = Object.entries(viewer.appearance).filter(
    ([name, value]) => JSON.stringify(value) !== JSON.stringify(usual.get(name)),
  );
  const parts = [
    `view=${listOf([viewer.camera.position, viewer.camera.target], site)}`,
    viewer.camera.heading && `heading=${viewer.camera.heading.toFixed(2)}`,
    viewer.projection === 'orthographic' && 'top',
    viewer.navigation === 'fly' && 'fly',
    work.feet && 'feet',
    style.length > 0 && `style=${encodeURIComponent(JSON.stringify(Object.fromEntries(style)))}`,
    ...measurementParts(work.measurements, site),
  ];
  // A signature in the manifest's address is the embedding page's secret, and stays out of the link.
  const page = viewer.hasAttribute('standalone') ? new URL(location.href) : new URL('index.html', site.url);
  // The fragment has the whole style, and a parameter that the visitor has since overruled would come back.
  for (const name of usual.keys()) page.searchParams.delete(name.replace(/[A-Z]/g, '-$&').toLowerCase());
  page.hash = parts.filter(Boolean).join('&');
  page.username = page.password = '';
  return page.href;
}

/**
 * Applies the view and the style in the page's fragment. The element calls this while it loads, so that the
 * first picture is the one that was shared.
 * @param {ClodViewer} viewer
 */
export function restoreView(viewer) {
  const parts = new URLSearchParams(location.hash.slice(1));
  const [position, target] = positionsIn(parts.get('view') ?? '');
  if (target) leniently(() => (viewer.camera = { position, target, heading: Number(parts.get('heading')) || 0 }));
  viewer.projection = parts.has('top') ? 'orthographic' : 'perspective';
  viewer.navigation = parts.has('fly') ? 'fly' : 'map';
  leniently(() => (viewer.appearance = JSON.parse(parts.get('style') ?? '{}')));
}

/** @param {Work} work */
function restoreWork(work) {
  const parts = new URLSearchParams(location.hash.slice(1));
  work.feet = parts.has('feet');
  work.measurements = measurementsIn(parts);
  work.changed();
}

/** @param {() => unknown} step */
function leniently(step) {
  try {
    step();
  } catch {
    // That part of the link is left out.
  }
}
