// Ties the element's annotations to the controls: the button by the title, the link, and the published measurements.

import { el, fill, icon } from '../dom.js';
import { show as showDrawings } from '../map/drawings.js';
import { geography } from '../map/geography.js';
import { publishMeasurements } from '../published.js';

/** @import { Tour } from '../../annotations/tour.js' */
/** @import { Shell } from '../shell.js' */

/** The pixels along the longer side of a photo on paper. */
const PRINTED = 1200;

/** Whether there may be annotations to show, or to write. @param {Shell} shell */
const isEditable = ({ viewer }) => ![null, 'false'].includes(viewer.getAttribute('editable'));

/**
 * Resolves when the file has been read.
 * @param {Shell} shell
 */
export async function show(shell) {
  const { work, signal } = shell;
  const map = await shell.service(showDrawings);
  const tour = await map.loadTour();
  const count = el('span');
  const toggle = async () => {
    if (isEditable(shell)) await shell.service((await shell.load(() => import('./editor.js'))).show)(tour);
    if (tour.showing === 'list' && tour.sheet.reach) tour.close();
    else tour.list();
  };
  const attributes = { class: 'surface tour-opener', title: 'Annotations', 'aria-label': 'Annotations' };
  const opener = el('button', { ...attributes, click: () => shell.attempt(toggle) }, icon('note'), count);
  const follow = () => {
    const { length } = tour.annotations;
    fill(count, length > 0 && `${length}`);
    opener.ariaExpanded = `${tour.showing === 'list'}`;
    opener.hidden = length === 0 && !isEditable(shell);
    if (work.annotation === (work.annotation = tour.current?.id ?? null)) return;
    work.changed();
  };
  const measure = () => shell.attempt(() => showMeasurements(shell, tour));
  if (work.draft) tour.setAnnotations(work.draft.annotations);
  if (work.annotation && !tour.current) shell.say(`This site has no annotation “${work.annotation.slice(0, 60)}”.`);
  shell.slots.heading.append(opener);
  shell.adopt(STYLES);
  tour.addEventListener('change', follow, { signal });
  tour.addEventListener('read', measure, { signal });
  follow();
  // A pin's card has its Edit button before the list has been opened.
  if (isEditable(shell)) shell.attempt(async () => shell.service((await shell.load(() => import('./editor.js'))).show)(tour));
  await measure();
  return tour;
}

/** @param {Shell} shell @param {Tour} tour */
async function showMeasurements(shell, tour) {
  const { contents } = tour;
  if (contents.measurements.length === 0) return publishMeasurements(shell, []);
  const [{ shapesOf }, earth] = await Promise.all([shell.load(() => import('../shapes/import.js')), shell.service(geography)]);
  try {
    if (contents === tour.contents) publishMeasurements(shell, shapesOf(contents.measurements, shell.site, earth));
  } catch (cause) {
    const reason = /** @type {Error} */ (cause).message.replace(/\.$/, '');
    throw new Error(`Cannot show the measurements of ${shell.map?.annotationSource?.name}: ${reason}.`, { cause });
  }
}

/**
 * The annotations in order, for paper. A photo that cannot be had is left out.
 * @param {Shell} shell
 */
export async function annotationsForReport(shell) {
  if (!shell.hasAnnotations) return [];
  const tour = await shell.service(show);
  const render = tour.annotations.some(({ text }) => text) ? await tour.renderer() : null;
  const entries = tour.annotations.map(async ({ title, text, photos }, index) => {
    const drawn = await Promise.allSettled(
      photos.map(async (photo) => ({ caption: photo.caption, canvas: await tour.photos.canvas(photo, PRINTED) })),
    );
    const had = drawn.flatMap((it) => (it.status === 'fulfilled' ? it.value : []));
    return { number: index + 1, title, text: render?.(text) ?? new DocumentFragment(), photos: had };
  });
  return Promise.all(entries);
}

const STYLES = /* css */ `
.heading { display: flex; align-items: start; gap: 6px; }
.tour-opener { flex: none; display: flex; align-items: center; gap: 4px; height: 40px; padding: 0 11px; font-weight: 600; }
.tour-opener span:empty, .heading:has([role=search]) .tour-opener { display: none; }
.tour-opener[aria-expanded=true] { color: var(--accent); }
.heading [role=search] { flex: 1; }
`;
