// The annotations of an element, and the one card that shows their list, one of them, or the description of a place.
//
// It needs no controls. Where there are some, controls/annotations/ ties it to them.

import { button, card, el, fill } from '../controls/dom.js';
import { cameraFor, viewIn } from '../controls/link.js';
import { loadGeography } from '../map/geography.js';
import { gallery, listOf, stopCard } from './cards.js';
import { readAnnotations } from './file.js';
import { loadMarkdown, plainText } from './markdown.js';
import { Photos } from './photos.js';
import { Pins } from './pins.js';
import { Sheet } from './sheet.js';
import { bytesAt } from './source.js';
import { BorrowedView, cameraFacing, flyClear } from './views.js';

/** @import { ClodViewer, Position, Site } from '../clod-viewer.js' */
/** @import { Child } from '../controls/dom.js' */
/** @import { Shell } from '../controls/shell.js' */
/** @import { Annotation, Contents } from './file.js' */
/** @import { Render } from './markdown.js' */

/**
 * What the publisher's tools add to the cards.
 * @typedef {object} Tools
 * @property {() => Child[]} belowList
 * @property {() => Child[]} atFoot
 * @property {(annotation: Annotation) => Child[]} besideRow
 * @property {(annotation: Annotation) => Child} inBar
 */

/** @type {Contents} */
const NOTHING = { annotations: [], measurements: [], view: '' };

/** It fires `read` when it has a file's contents, and `change` when the annotations or the card have changed. */
export class Tour extends EventTarget {
  /** What the file holds. */
  contents = NOTHING;
  /** Those that are shown: the file's, or the publisher's draft. */
  annotations = NOTHING.annotations;
  /** @type {Annotation | null} */
  current = null;
  /** What the card shows. @type {'list' | 'annotation' | 'other' | null} */
  showing = null;
  /** @type {Tools | null} */
  tools = null;

  #viewer;
  #map;
  #signal;
  #view;
  #hasRead = false;
  /** @type {{render: Render, loading?: Promise<unknown>}} */
  #markdown = { render: plainText };

  /**
   * @param {ClodViewer} viewer
   * @param {HTMLElement} stage
   * @param {import('./views.js').Overlays & {lookAgain(): void}} map
   * @param {AbortSignal} signal
   */
  constructor(viewer, stage, map, signal) {
    super();
    this.#viewer = viewer;
    this.#map = map;
    this.#signal = signal;
    this.#view = new BorrowedView(viewer, map);
    this.photos = new Photos(viewer, signal);
    this.sheet = new Sheet(viewer, stage, signal);
    this.pins = new Pins(viewer, stage, (annotation) => this.open(annotation), signal);
    this.sheet.slot.addEventListener('keydown', (event) => this.#onKey(event));
    this.sheet.slot.addEventListener('click', (event) => this.#followFragment(event));
    // The controls have an order of their own in which Escape closes things.
    stage.addEventListener('keydown', ({ key }) => key === 'Escape' && !viewer.controls && this.close(), { signal });
    signal.addEventListener('abort', () => this.#view.giveBack());
    if (!viewer.hasAttribute('standalone')) return;
    // The controls read the rest of a link between these two steps.
    const follow = () => {
      this.close();
      setTimeout(() => signal.aborted || this.#followAddress());
    };
    addEventListener('hashchange', follow, { signal, capture: true });
  }

  /**
   * @param {{url: string, isPublished: boolean} | null} source
   * @param {Site} site
   * @param {AbortSignal} signal
   */
  async read(source, site, signal) {
    let contents = NOTHING;
    try {
      if (!source) return;
      const [bytes, earth] = await Promise.all([
        bytesAt(this.#viewer, source.url, signal),
        loadGeography(this.#viewer, site, { signal, needsEarth: !source.isPublished }),
      ]);
      const encoding = { 0xff: 'utf-16le', 0xfe: 'utf-16be' }[bytes[0]];
      contents = readAnnotations(JSON.parse(new TextDecoder(encoding).decode(bytes)), { site, earth, ...source });
      // Where a link's card will lie decides where the camera goes.
      if (this.#viewer.controls && location.hash.includes('annotation=')) await this.sheet.joined();
    } catch (cause) {
      throw cause instanceof SyntaxError ? new Error('it is not JSON', { cause }) : cause;
    } finally {
      if (!signal.aborted) this.#adopt(contents);
    }
  }

  /** Moves among the controls for as long as they last, where pins lie over measurements. @param {Shell} shell */
  join(shell) {
    const { board } = this.pins;
    if (shell.signal.aborted || shell.root.contains(board)) return;
    const home = board.parentElement;
    shell.pinboard.before(board);
    shell.signal.addEventListener('abort', () => this.#signal.aborted || home?.append(board));
    Object.assign(shell.overlay, { obstacles: () => this.pins.heads });
    this.sheet.join(shell);
  }

  /** @param {Contents} contents */
  #adopt(contents) {
    const hasDraft = this.annotations !== this.contents.annotations;
    this.contents = contents;
    if (!hasDraft) this.setAnnotations(contents.annotations);
    if (!this.#hasRead && contents !== NOTHING && this.#viewer.hasAttribute('standalone')) this.#followAddress(0);
    this.#hasRead ||= contents !== NOTHING;
    this.dispatchEvent(new Event('read'));
  }

  /** Shows others, or the same after a change to one of them. @param {Annotation[]} annotations */
  setAnnotations(annotations) {
    const id = this.current?.id;
    this.annotations = annotations;
    this.current = annotations.find((annotation) => annotation.id === id) ?? null;
    if (id && !this.current) this.close();
    else if (this.showing === 'annotation') this.#showCurrent(false);
    else if (this.showing === 'list') annotations.length > 0 || this.tools ? this.list(false) : this.close();
    this.#changed();
    this.#map.lookAgain();
  }

  list(takesFocus = true) {
    const { annotations, tools } = this;
    const rows = listOf(annotations, { open: (it) => this.open(it), beside: tools?.besideRow });
    const start = button('Start the tour', () => this.open(annotations[0]), { class: 'button primary' });
    const scrolled = this.showing === 'list' ? this.sheet.slot.querySelector('.body')?.scrollTop : 0;
    const made = card('Annotations', () => this.close(), rows, ...(tools?.belowList() ?? []));
    if (tools || annotations.length > 1) made.append(el('footer', {}, ...(tools?.atFoot() ?? [start])));
    this.current = null;
    this.#show('list', made, takesFocus);
    made.querySelector('.body')?.scrollTo(0, scrolled ?? 0);
    if (annotations.some(({ text }) => text)) this.#loadMarkdown();
  }

  /** @param {Annotation} annotation @param {number} [seconds] Of the flight. */
  open(annotation, seconds) {
    this.showCard(annotation);
    this.go(annotation.view, annotation.position, seconds);
  }

  /** Opens its card, and leaves the view alone. @param {Annotation} annotation */
  showCard(annotation) {
    this.current = annotation;
    this.#showCurrent(true);
  }

  /** Goes to a view for as long as the card is open. @param {string} view @param {Position} [pin] @param {number} [seconds] */
  go(view, pin, seconds) {
    this.#view.take(view);
    const camera = cameraFor(this.#viewer, viewIn(view)) ?? (pin && cameraFacing(this.#viewer, pin));
    if (camera) flyClear(this.#viewer, camera, { pin, card: this.sheet.reach, seconds });
  }

  /** @param {number} by */
  step(by) {
    const next = this.current && this.annotations[this.annotations.indexOf(this.current) + by];
    if (next) this.open(next);
  }

  /** Shows a card that is not the tour's own. @param {HTMLElement} other @param {Annotation | null} about */
  showOther(other, about, takesFocus = true) {
    this.current = about;
    this.#show('other', other, takesFocus);
  }

  /** Shows a place's description, or a message. @param {string} title @param {string} text */
  describe(title, text, isMarkdown = true) {
    const body = isMarkdown ? this.prose(text) : el('p', { class: 'note', role: 'alert' }, text);
    const made = card(title, () => this.close(), body);
    this.showOther(made, null, false);
    return made;
  }

  close() {
    if (!this.showing) return;
    [this.current, this.showing] = [null, null];
    this.sheet.clear();
    this.#view.giveBack();
    this.#changed();
  }

  /** Markdown, which is plain text until the parser has come. @param {string} text */
  prose(text) {
    const { render } = this.#markdown;
    const box = el('div', { class: 'prose' }, text && render(text));
    if (text && render === plainText) this.#loadMarkdown().then(() => fill(box, this.#markdown.render(text)));
    return box;
  }

  /** Resolves to what turns Markdown into nodes, or into plain text if the parser cannot be had. */
  async renderer() {
    await this.#loadMarkdown();
    return this.#markdown.render;
  }

  #loadMarkdown() {
    return (this.#markdown.loading ??= loadMarkdown(this.#viewer.loader, this.#signal).then(
      (render) => (this.#markdown.render = render),
      () => (this.#markdown.loading = undefined),
    ));
  }

  /** @param {boolean} takesFocus */
  #showCurrent(takesFocus) {
    const { annotations, current } = this;
    if (!current) return;
    const place = { number: annotations.indexOf(current) + 1, count: annotations.length };
    const [step, list, close] = [this.step.bind(this), () => this.list(), () => this.close()];
    const bar = { step, list, close, extra: this.tools?.inBar(current) };
    const parts = [this.prose(current.text), gallery(this.photos, current.photos)];
    this.#show('annotation', stopCard(current.title, place, bar, ...parts), takesFocus);
  }

  /** @param {Tour['showing']} showing @param {HTMLElement} made @param {boolean} takesFocus */
  #show(showing, made, takesFocus) {
    this.showing = showing;
    if (!this.current) this.#view.giveBack();
    this.sheet.show(made, takesFocus);
    this.#changed();
  }

  #changed() {
    this.pins.show(this.annotations, this.current);
    this.dispatchEvent(new Event('change'));
  }

  /** @param {string} fragment */
  #namedIn(fragment) {
    const id = new URLSearchParams(fragment).get('annotation');
    return this.annotations.find((annotation) => annotation.id === id);
  }

  /** @param {number} [seconds] */
  #followAddress(seconds) {
    const fragment = location.hash.slice(1);
    const annotation = this.#namedIn(fragment);
    if (!annotation) return;
    // A link with a view of its own has put the camera where its visitor had it.
    if (!viewIn(fragment).camera) return this.open(annotation, seconds);
    this.showCard(annotation);
    this.#view.recognise(annotation.view);
  }

  /** A fragment in a text leaves the page's address alone, which holds the visitor's work. @param {MouseEvent} event */
  #followFragment(event) {
    const href = /** @type {Element} */ (event.target).closest('a')?.getAttribute('href');
    if (!href?.startsWith('#')) return;
    event.preventDefault();
    const annotation = this.#namedIn(href.slice(1));
    if (annotation) this.open(annotation);
    else if (viewIn(href.slice(1)).camera) this.go(href.slice(1));
  }

  /** @param {KeyboardEvent} event */
  #onKey(event) {
    const { key, altKey, ctrlKey, metaKey, shiftKey } = event;
    const by = Number(key === 'ArrowRight') - Number(key === 'ArrowLeft');
    if (key === 'Escape' && !this.#viewer.controls) this.close();
    else if (by && this.showing === 'annotation' && !(altKey || ctrlKey || metaKey || shiftKey)) this.step(by);
    else return;
    event.preventDefault();
    event.stopPropagation();
  }
}
