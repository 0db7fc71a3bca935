// A report to print: the picture with its scale, the CRS, the measurements and the annotations.
//
// It is a dialog of the page and no part of the element, which a browser would print on one sheet and cut off.

import { annotationsForReport } from './annotations/index.js';
import { accentOf, logoOf } from './brand.js';
import { button, el, facts, styleSheet } from './dom.js';
import { fixed } from './format.js';
import { datesOf } from './months.js';
import { pictureOf } from './picture.js';
import { PAGE_STYLES, REPORT_STYLES } from './report/styles.js';
import { measurementTables } from './report/tables.js';
import { volumes } from './shapes/volumes.js';
import { coordinateUnit } from './units.js';

/** @import { Shell } from './shell.js' */

/** The most metres of paper that the picture takes. They fit A4 and Letter. */
const ROOM = { width: 0.18, height: 0.125 };

/** Enough for 200 dots to the inch. */
const PICTURE_PIXELS = 1400;

/** @param {Shell} shell */
export async function printReport(shell) {
  const state = shell.service(reportState);
  if (state.isBusy) return;
  const bar = shell.prompt('Making the report…', { role: 'status' });
  state.isBusy = true;
  try {
    showSheet(shell, await reportOf(shell));
  } finally {
    state.isBusy = false;
    bar.remove();
  }
}

function reportState() {
  return { isBusy: false };
}

/** @param {Shell} shell */
async function reportOf(shell) {
  const { viewer, site } = shell;
  const [annotations] = await Promise.all([annotationsForReport(shell), shell.service(volumes).settled()]);
  const isWhole = await viewer.settled().then(() => true, () => false);
  const [{ picture, scale }, dates] = [await printedPicture(shell), datesOf(site, shell.layers)];
  shell.signal.throwIfAborted();
  const { crs } = site.manifest;
  const [across, up] = [0, 2].map((axis) => coordinateUnit(site, axis));
  const rows = Object.entries({
    'Survey shown':
      dates.map(({ label }) => label).join(', ') || (site.layers.length > 1 ? shell.layers.join(', ') : ''),
    Scale: scale,
    CRS: crs ? [crs.name, crs.code && `(${crs.code})`].filter(Boolean).join(' ') : 'None: local coordinates',
    'Units of the CRS': across === up ? up : `${across}, heights in ${up}`,
    Data: viewer.credit,
    Printed: new Date().toLocaleDateString(undefined, { dateStyle: 'medium' }),
  });
  const notes = annotations.map(({ number, title, text, photos }) => {
    const figures = photos.map(({ caption, canvas }) => el('figure', {}, canvas, el('figcaption', {}, caption)));
    return el('section', {}, el('h3', {}, `${number}. ${title}`), text, el('div', { class: 'photos' }, ...figures));
  });
  const report = el(
    'article',
    {},
    el('header', {}, el('h1', {}, shell.presentation.title ?? 'Point cloud'), logoOf(shell)),
    picture,
    !isWhole && el('p', {}, 'The picture lacks the points that could not be loaded.'),
    facts(rows.filter(([, value]) => value)),
    ...measurementTables(shell),
    notes.length > 0 && el('h2', {}, 'Notes'),
    ...notes,
  );
  report.style.setProperty('--accent', accentOf(shell));
  return report;
}

/**
 * The picture, as large as gives a round scale on paper.
 * @param {Shell} shell
 */
async function printedPicture(shell) {
  const { width, height, metresPerPixel } = shell.viewer.view;
  const isOrthographic = shell.viewer.projection === 'orthographic';
  const larger = Math.min(Math.max(Math.ceil(PICTURE_PIXELS / (width * devicePixelRatio)), 1), 4);
  const bitmap = await createImageBitmap(await pictureOf(shell, larger));
  // A content security policy may forbid the address of a blob in an image.
  const picture = el('canvas', {
    class: 'picture',
    role: 'img',
    'aria-label': 'The view',
    width: bitmap.width,
    height: bitmap.height,
  });
  picture.getContext('2d')?.drawImage(bitmap, 0, 0);

  const least = metresPerPixel * Math.max(width / ROOM.width, height / ROOM.height);
  const step = 10 ** (Math.floor(Math.log10(least)) - 1);
  const denominator = Number((Math.ceil(least / step) * step).toPrecision(2));
  picture.style.width = `${(1000 * width * metresPerPixel) / denominator}mm`;
  const ratio = `1 : ${denominator < 10 ? denominator : fixed(denominator)}`;
  const { exaggeration } = shell.viewer.appearance;
  const scale = isOrthographic ? `${ratio}, printed at 100%` : `Perspective: about ${ratio} in the middle`;
  return { picture, scale: exaggeration === 1 ? scale : `${scale}; heights × ${exaggeration}` };
}

/**
 * @param {Shell} shell
 * @param {HTMLElement} report
 */
function showSheet(shell, report) {
  const [ofPage, ofReport] = [PAGE_STYLES, REPORT_STYLES].map(styleSheet);
  const close = () => {
    dialog.remove();
    document.adoptedStyleSheets = document.adoptedStyleSheets.filter((sheet) => sheet !== ofPage);
  };
  const holder = el('div');
  const dialog = el('dialog', { class: 'clod-report', 'aria-label': 'Report', close }, holder);
  const shadow = holder.attachShadow({ mode: 'open' });
  const printer = button('Print', () => print(), { class: 'primary' });
  shadow.adoptedStyleSheets = [ofReport];
  shadow.append(el('nav', {}, printer, button('Close', () => dialog.close())), report);
  document.adoptedStyleSheets = [...document.adoptedStyleSheets, ofPage];
  document.body.append(dialog);
  shell.signal.addEventListener('abort', close);
  dialog.showModal();
  printer.focus();
}
