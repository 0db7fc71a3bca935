// Ties the element's annotations to the controls: the button by the title, the link, and the published measurements.

import { el, fill, icon } from '../dom.js';
import { publishMeasurements } from '../published.js';

/** @import { Tour } from '../../annotations/tour.js' */
/** @import { Shell } from '../shell.js' */

/** The pixels along the longer side of a photo on paper. */
const PRINTED = 1200;

const STYLES = /* css */ `
.tour-opener {
  flex: none; order: 1; display: flex; align-items: center; gap: 4px; height: 40px; padding: 0 11px; font-weight: 600;
}
.tour-opener span:empty, .heading:has([role=search]) .tour-opener { display: none; }
.tour-opener[aria-expanded=true] { color: var(--accent); }
`;

/** @param {Shell} shell */
const isEditable = ({ viewer }) => ![null, 'false'].includes(viewer.getAttribute('editable'));

/** @param {Shell} shell @param {Tour} tour */
async function offerTools(shell, tour) {
  if (isEditable(shell) && !tour.tools) (await shell.load(() => import('./editor.js'))).addTools(shell, tour);
}

/** @param {Shell} shell */
export function show(shell) {
  const opener = shell.service(openerOf);
  shell.adopt(STYLES);
  shell.slots.heading.append(opener);
  shell.onRebuild(() => shell.slots.heading.append(opener));
  shell.watch(() => shell.hasAnnotations && !shell.tour && shell.attempt(() => shell.service(tourOf)));
}

/** @param {Shell} shell */
function openerOf(shell) {
  const toggle = async () => {
    const tour = await shell.service(tourOf);
    await offerTools(shell, tour);
    if (tour.showing === 'list' && tour.sheet.reach) tour.close();
    else tour.list();
  };
  const attributes = { class: 'surface tour-opener', title: 'Annotations', 'aria-label': 'Annotations' };
  const click = () => shell.attempt(toggle);
  return el('button', { ...attributes, hidden: !isEditable(shell), click }, icon('note'), el('span'));
}

/**
 * Resolves when the file has been read.
 * @param {Shell} shell
 * @returns {Promise<Tour>}
 */
export async function tourOf(shell) {
  const { work, signal } = shell;
  const map = await shell.service((await shell.load(() => import('../map/drawings.js'))).show);
  const [tour, opener] = [await map.loadTour(), shell.service(openerOf)];
  await map.tourReady;
  const follow = () => {
    const { length } = tour.annotations;
    fill(/** @type {Element} */ (opener.lastChild), length > 0 && `${length}`);
    opener.ariaExpanded = `${tour.showing === 'list'}`;
    opener.hidden = length === 0 && !isEditable(shell);
    if (work.annotation !== (work.annotation = tour.current?.id ?? null)) work.changed();
  };
  const measure = () => shell.attempt(() => showMeasurements(shell, tour));
  if (work.draft) tour.setAnnotations(work.draft.annotations);
  const wanted = work.annotation;
  if (wanted && tour.annotations.length > 0 && !tour.annotations.some(({ id }) => id === wanted))
    shell.say(`This site has no annotation “${wanted.slice(0, 60)}”.`);
  tour.addEventListener('change', follow, { signal });
  tour.addEventListener('read', measure, { signal });
  shell.tour = tour;
  follow();
  await measure();
  shell.attempt(() => offerTools(shell, tour));
  return tour;
}

/** @param {Shell} shell @param {Tour} tour */
async function showMeasurements(shell, tour) {
  const { contents } = tour;
  const { measurements, earth } = contents;
  if (!earth || measurements.length === 0) return publishMeasurements(shell, []);
  const { shapesOf } = await shell.load(() => import('../shapes/import.js'));
  try {
    if (contents === tour.contents) publishMeasurements(shell, shapesOf(measurements, shell.site, earth));
  } catch (cause) {
    const reason = /** @type {Error} */ (cause).message;
    throw new Error(`Cannot show the measurements of ${shell.map?.annotationFile?.name}: ${reason}.`, { cause });
  }
}

/**
 * The annotations in order, for paper. A photo that cannot be had is left out.
 * @param {Shell} shell
 */
export async function annotationsForReport(shell) {
  if (!shell.hasAnnotations && !shell.tour) return [];
  const tour = await shell.service(tourOf);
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
