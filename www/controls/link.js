// The view, the style and the measurements as the fragment of a URL, which no server ever sees:
//
//     #view=x,y,z,x,y,z&heading=30&top&fly&feet&style={"color":"height"}&distance=x,y,z,x,y,z&profile:2=x,y,z,x,y,z
//
// docs/viewer.md lists all parts. Anyone can write a link, so what is malformed is left out, and the rest applies.

import { coordinateDecimals, positionsIn } from './format.js';
import { datesOf, hiddenAt } from './months.js';
import { ownMeasurements, setMeasurements } from './published.js';
import { between } from './shapes/geometry.js';
import { shapeParts, shapesIn } from './shapes/link.js';

/** @import { Camera, ClodViewer, Site } from '../clod-viewer.js' */
/** @import { Shell } from './shell.js' */

/** @typedef {Pick<ClodViewer, 'fov' | 'projection' | 'navigation'>} Lens */

/**
 * A link without the visitor's work, which is also what an annotation keeps.
 * @typedef {object} View
 * @property {Camera | null} camera
 * @property {Partial<Lens>} lens
 * @property {Record<string, unknown>} style Where it differs from the site's own.
 * @property {string[]} hidden The names of overlays.
 * @property {string | null} [date] Of the layers shown. The style names those to hide, and so would show any later one too.
 * @property {boolean} [feet]
 * @property {number} [aspect] The width of the window that a saved view was framed in, over its height.
 */

/** Safari refuses more than 100 changes of the address in 30 seconds. */
const PAUSE = 400;

/** The share of a saved view's width that a narrower window keeps. */
const KEPT_WIDTH = 0.8;

/** @type {Lens} */
const USUAL_LENS = { fov: 60, projection: 'perspective', navigation: 'map' };

/**
 * Takes the measurements from the page's fragment, and keeps the fragment up to date from then on.
 * @param {Shell} shell
 */
export function followLink(shell) {
  const { viewer, work, signal } = shell;
  let timer = 0;
  if (work.measurements.length + work.published.length === 0) restoreWork(shell);
  let toHide = restoreDetailView(shell);
  // The publisher's overlays arrive later.
  shell.watch(() => {
    for (const drawing of shell.drawings) if (toHide.delete(drawing.name)) drawing.isShown = false;
  });
  // The address stays as it was typed until something changes.
  let written = pageLink(shell, true);
  let known = location.hash;
  const update = () => {
    // A link that was pasted a moment ago is still to be read.
    if (pageLink(shell, true) === written || location.hash !== known) return;
    // The page's own address may hold a password, which must then stay in it.
    const { search, hash } = new URL((written = pageLink(shell, true)));
    history.replaceState(history.state, '', Object.assign(new URL(document.URL), { search, hash }));
    known = location.hash;
  };
  const write = () => {
    clearTimeout(timer);
    timer = setTimeout(update, PAUSE);
  };
  const read = () => {
    known = location.hash;
    shell.tool?.cancel();
    viewer.appearance = viewer.defaultAppearance;
    viewer.frozen = false;
    Object.assign(viewer, lensAtStart(shell.site));
    restoreView(viewer);
    for (const drawing of shell.drawings) drawing.isShown = true;
    toHide = restoreDetailView(shell);
    restoreWork(shell);
  };
  addEventListener('hashchange', read, { signal });
  viewer.addEventListener('camera-change', write, { signal });
  viewer.addEventListener('appearance-change', write, { signal });
  work.addEventListener('change', write, { signal });
  signal.addEventListener('abort', () => clearTimeout(timer));
}

/**
 * Whether there is a page that a link could lead to. Another program's dataset has none of its own.
 * @param {Shell} shell
 */
export const hasPage = ({ viewer, site }) =>
  !site.url.startsWith('local:') && (viewer.hasAttribute('standalone') || !site.manifest.foreign);

/**
 * The address of the site's own page, showing what is on screen now.
 * @param {Shell} shell
 */
export function pageLink(shell, keepsTools = false) {
  const { viewer, site, work } = shell;
  const { shapes, isAll } = ownMeasurements(shell);
  const parts = [
    ...viewParts(shell, { ...presentView(shell), feet: work.feet }),
    ...(viewer.frozen && work.frozenAt ? cameraParts(shell, work.frozenAt, 'frozen', 'frozen-heading') : []),
    work.showsBlocks && 'blocks',
    work.annotation !== null && `annotation=${encodeURIComponent(work.annotation.replace(/\p{Cs}/gu, ''))}`,
    isAll && 'only',
    ...shapeParts({ measurements: shapes, area: work.area }, site),
  ];
  // A signature in the manifest's address is the embedding page's secret, and stays out of the link.
  const page = viewer.hasAttribute('standalone') ? new URL(location.href) : new URL('index.html', site.url);
  // The fragment has the whole style, and a parameter that the visitor has since overruled would come back.
  for (const name of Object.keys(viewer.appearance))
    page.searchParams.delete(name.replace(/[A-Z]/g, '-$&').toLowerCase());
  // The publisher's tools are not for those who get the link.
  if (!keepsTools) page.searchParams.delete('editable');
  page.hash = parts.filter(Boolean).join('&');
  page.username = page.password = '';
  return page.href;
}

/** @param {Shell} shell @returns {View} */
function presentView({ viewer, site, layers, drawings }) {
  const { camera, fov, projection, navigation } = viewer;
  const usual = new Map(Object.entries(viewer.defaultAppearance));
  const style = Object.entries(viewer.appearance).filter(
    ([name, value]) => JSON.stringify(value) !== JSON.stringify(usual.get(name)),
  );
  const hidden = drawings.filter(({ isShown }) => !isShown).map(({ name }) => name);
  const dates = viewer.appearance.swipe ? [] : datesOf(site, layers);
  const date = dates.length === 1 ? dates[0].date : null;
  return { camera, lens: { fov, projection, navigation }, style: Object.fromEntries(style), hidden, date };
}

/** @param {Shell} shell @param {View} view */
export function viewParts(shell, { camera, lens, style, hidden, feet, date, aspect }) {
  const { fov, projection, navigation } = { ...USUAL_LENS, ...lens };
  return [
    ...(camera ? cameraParts(shell, camera, 'view', 'heading') : []),
    aspect && `aspect=${aspect.toFixed(2)}`,
    fov !== USUAL_LENS.fov && `fov=${fov}`,
    projection === 'orthographic' && 'top',
    navigation !== 'map' && navigation,
    feet && 'feet',
    date && `date=${date}`,
    Object.keys(style).length > 0 && `style=${encodeURIComponent(JSON.stringify(style))}`,
    ...hidden.map((name) => `hide=${encodeURIComponent(name)}`),
  ].filter(Boolean);
}

/** @param {string} fragment Without its `#`. @returns {View} */
export function viewIn(fragment) {
  const parts = new URLSearchParams(fragment);
  const [camera, fov] = [cameraIn(parts, 'view', 'heading'), Number(parts.get('fov'))];
  // Without a camera, it leaves alone what it does not name.
  /** @type {Partial<Lens>} */
  const lens = camera ? { ...USUAL_LENS } : {};
  if (fov >= 1 && fov <= 160) lens.fov = fov;
  if (parts.has('top')) lens.projection = 'orthographic';
  for (const mode of /** @type {const} */ (['fly', 'walk'])) if (parts.has(mode)) lens.navigation = mode;
  const [style, hidden] = [styleIn(parts.get('style')), parts.getAll('hide')];
  const ratio = Number(parts.get('aspect'));
  const aspect = ratio >= 0.1 && ratio <= 10 ? ratio : undefined;
  return { camera, lens, style, hidden, aspect, feet: parts.has('feet'), date: parts.get('date') };
}

/** The present view, to be shown in windows of other shapes. Indoors, a step back would end in a wall. @param {Shell} shell */
export function savedView(shell) {
  const { navigation, view } = shell.viewer;
  return { ...presentView(shell), aspect: navigation === 'map' ? view.width / view.height : undefined };
}

/**
 * A view's camera, from so far away that a narrower window still shows most of its width. Twin: element/camera.js.
 * @param {ClodViewer} viewer
 * @param {View} view
 * @returns {Camera | null}
 */
export function cameraFor({ view: { width, height } }, { camera, aspect = 0 }) {
  const away = (KEPT_WIDTH * aspect * height) / width;
  return camera && away > 1 ? { ...camera, position: between(camera.target, camera.position, away) } : camera;
}

/**
 * A view's style, with the layers of its date if the site has any.
 * @param {ClodViewer} viewer
 * @param {View} view
 */
export function datedStyle({ site, defaultAppearance }, { style, date }) {
  if (!site || !date || !datesOf(site, site.layers).some((it) => it.date === date)) return style;
  const hidden = Array.isArray(style.hiddenLayers) ? style.hiddenLayers : defaultAppearance.hiddenLayers;
  return { ...style, hiddenLayers: hiddenAt(site, hidden, date) };
}

/** @param {Site | null} site @returns {Lens} */
export function lensAtStart(site) {
  const { fov, projection, navigation } = { ...USUAL_LENS, ...site?.manifest.presentation?.view };
  return { fov, projection, navigation };
}

/**
 * @param {Shell} shell
 * @param {Camera} camera
 * @param {string} name
 * @param {string} headingName
 */
function cameraParts(shell, { position, target, heading }, name, headingName) {
  const [east, north, up] = shell.offset(position, target);
  const isVertical = Math.hypot(east, north) < 1e-9 * Math.abs(up) + 1e-7;
  // From close by, or from nearly overhead, a millimetre turns the view.
  const lever = isVertical ? Math.abs(up) : Math.hypot(east, north);
  const extra = Math.min(Math.max(Math.ceil(1 - Math.log10(lever)), 0), 6);
  const decimals = coordinateDecimals(shell.site).map((count) => count + extra);
  decimals[2] += Math.max(Math.round(Math.log10(shell.viewer.appearance.exaggeration)), 0);
  const numbers = [...(isVertical ? [target[0], target[1], position[2]] : position), ...target];
  const list = numbers.map((value, index) => Number(value.toFixed(decimals[index % 3])));
  return [`${name}=${list}`, heading && `${headingName}=${heading.toFixed(2)}`];
}

/**
 * @param {URLSearchParams} parts
 * @param {string} name
 * @param {string} headingName
 * @returns {Camera | null}
 */
function cameraIn(parts, name, headingName) {
  const [position, target] = positionsIn(parts.get(name) ?? '');
  return target ? { position, target, heading: Number(parts.get(headingName)) % 360 || 0 } : null;
}

/**
 * Applies the view and the style in the page's fragment. The element calls this while it loads, so that the
 * first picture is the one that was shared.
 * @param {ClodViewer} viewer
 */
export function restoreView(viewer) {
  const view = viewIn(location.hash.slice(1));
  if (view.camera) viewer.camera = view.camera;
  const applyStyle = () => (viewer.appearance = datedStyle(viewer, view));
  Object.assign(viewer, view.lens);
  applyStyle();
  if (view.date && !viewer.site) viewer.addEventListener('site-change', applyStyle, { once: true });
}

/**
 * Restores the frozen selection and the outlines of blocks, and returns the names of the overlays to hide.
 * @param {Shell} shell
 */
function restoreDetailView({ viewer, work }) {
  const parts = new URLSearchParams(location.hash.slice(1));
  const [frozenAt, { camera }] = [cameraIn(parts, 'frozen', 'frozen-heading'), viewer];
  work.showsBlocks = parts.has('blocks');
  if (frozenAt && !viewer.frozen) {
    viewer.camera = work.frozenAt = frozenAt;
    viewer.frozen = true;
    viewer.camera = camera;
  }
  return new Set(parts.getAll('hide'));
}

/** @param {Shell} shell */
function restoreWork(shell) {
  const { work } = shell;
  const parts = new URLSearchParams(location.hash.slice(1));
  const { measurements, area } = shapesIn(parts);
  work.feet = parts.has('feet') || (!parts.has('view') && Boolean(shell.presentation.view?.feet));
  Object.assign(work, { area, annotation: parts.get('annotation') });
  setMeasurements(shell, { shapes: measurements, isAll: parts.has('only') });
  work.changed();
}

/** @param {string | null} text @returns {Record<string, unknown>} */
function styleIn(text) {
  try {
    const style = JSON.parse(text ?? '{}');
    return style?.constructor === Object ? style : {};
  } catch {
    return {};
  }
}
