// What the cards of a tour hold: the list, an annotation, and its photos.

import { button, card, el, fill, iconButton } from '../controls/dom.js';

/** @import { Child } from '../controls/dom.js' */
/** @import { Annotation, Photo } from './file.js' */
/** @import { Photos } from './photos.js' */

/** The pixels along the longer side of a photo in a card. */
const SMALL = 720;

/**
 * @param {Annotation[]} annotations
 * @param {{open(annotation: Annotation): void, beside?: (annotation: Annotation) => Child[]}} rows
 */
export function listOf(annotations, { open, beside }) {
  const row = (/** @type {Annotation} */ annotation, /** @type {number} */ index) => {
    const parts = [el('b', {}, `${index + 1}`), ' ', el('span', {}, annotation.title)];
    return el('li', {}, el('button', { click: () => open(annotation) }, ...parts), ...(beside?.(annotation) ?? []));
  };
  return el('ol', { class: 'stops' }, ...annotations.map(row));
}

/**
 * Its bar stays in one place however long the text is, so that Next can be pressed again and again.
 * @param {string} title
 * @param {{number: number, count: number}} place
 * @param {{step(by: number): void, list(): void, close(): void, extra?: Child}} bar
 * @param {Child[]} children
 */
export function stopCard(title, { number, count }, { step, list, close, extra }, ...children) {
  const made = card(title, close, el('h2', {}, title), ...children);
  const previous = Object.assign(
    iconButton('previous', 'Previous', () => step(-1)),
    { disabled: number === 1 },
  );
  const next = Object.assign(
    iconButton('next', 'Next', () => step(1)),
    { disabled: number === count },
  );
  const all = button(`${number} of ${count}`, list, { class: 'count', title: 'All annotations' });
  made.querySelector('header h2')?.replaceWith(previous, all, next, el('span', { class: 'grow' }), extra || '');
  made.classList.add('stop');
  return made;
}

/**
 * A box that gets its photo when that has come, or says why it has not.
 * @param {Photos} store
 * @param {Photo} photo
 * @param {number} [side]
 */
export function frameOf(store, photo, side = SMALL) {
  const frame = el('span', { class: 'photo' });
  const name = photo.src.startsWith('data:') ? 'this photo' : photo.src;
  store.canvas(photo, side).then(
    (canvas) => fill(frame, canvas),
    ({ message }) => fill(frame, el('span', { class: 'note' }, `Cannot show ${name}: ${message.replace(/\.$/, '')}.`)),
  );
  return frame;
}

/** @param {Photos} store @param {Photo[]} photos */
export function gallery(store, photos) {
  const figure = (/** @type {Photo} */ photo, /** @type {number} */ index) => {
    const click = () => enlarge(store, photos, index, /** @type {Element} */ (box.closest('.controls')));
    const opener = el(
      'button',
      { 'aria-label': `Enlarge ${photo.caption || 'the photo'}`, click },
      frameOf(store, photo),
    );
    return el('figure', {}, opener, photo.caption && el('figcaption', {}, photo.caption));
  };
  const box = el('div', { class: 'gallery' }, ...photos.map(figure));
  return photos.length > 0 && box;
}

/** Over the whole window, as the element may be small. @param {Photos} store @param {Photo[]} photos @param {number} index @param {Element} parent */
function enlarge(store, photos, index, parent) {
  const [picture, caption] = [el('div'), el('p', { 'aria-live': 'polite' })];
  const step = (/** @type {number} */ by) => {
    index = (index + by + photos.length) % photos.length;
    fill(picture, frameOf(store, photos[index], 4096));
    fill(caption, photos[index].caption);
  };
  /** @param {KeyboardEvent} event */
  const keydown = (event) => {
    event.stopPropagation();
    if (event.key === 'ArrowLeft' || event.key === 'ArrowRight') step(event.key === 'ArrowLeft' ? -1 : 1);
  };
  const isOneOfMany = photos.length > 1;
  const bar = el(
    'footer',
    {},
    caption,
    isOneOfMany && iconButton('previous', 'Previous photo', () => step(-1)),
    isOneOfMany && iconButton('next', 'Next photo', () => step(1)),
    iconButton('close', 'Close the photo', () => dialog.close()),
  );
  /** @type {HTMLDialogElement} */
  const dialog = el('dialog', { class: 'enlarged', 'aria-label': 'Photo', keydown }, picture, bar);
  picture.addEventListener('click', () => dialog.close());
  dialog.addEventListener('close', () => dialog.remove());
  step(0);
  parent.append(dialog);
  dialog.showModal();
}
