// The place of a tour's card: among the controls, or in a layout like theirs where there are none.

import { el, fill, styleSheet } from '../controls/dom.js';
import { STYLES } from '../controls/styles.js';
import { NARROW } from '../controls/uncover.js';
import { ANNOTATION_STYLES } from './styles.js';

/** @import { ClodViewer } from '../clod-viewer.js' */
/** @import { Shell } from '../controls/shell.js' */

/** The milliseconds for which the controls are waited for. */
const PATIENCE = 3000;

/** @param {Element} element */
const nameOf = (element) => element.ariaLabel ?? element.textContent;

export class Sheet {
  slot = el('div', { class: 'tour' });
  #layout = el('div', { class: 'layout' }, this.slot);
  #bare = el('div', { class: 'panels bare' }, el('div', { class: 'controls' }, this.#layout));
  /** @type {Shell | null} */
  #shell = null;
  #tellJoined = () => {};
  #viewer;
  #stage;

  /** @param {ClodViewer} viewer @param {HTMLElement} stage @param {AbortSignal} signal */
  constructor(viewer, stage, signal) {
    this.#viewer = viewer;
    this.#stage = stage;
    const shadow = /** @type {ShadowRoot} */ (viewer.shadowRoot);
    const sheets = [STYLES, ANNOTATION_STYLES].map(styleSheet);
    // What the controls add to their own styles must go on winning.
    const [own, ...others] = shadow.adoptedStyleSheets;
    shadow.adoptedStyleSheets = [own, sheets[0], ...others, sheets[1]];
    shadow.querySelector('.panels')?.after(this.#bare);
    signal.addEventListener('abort', () => {
      shadow.adoptedStyleSheets = shadow.adoptedStyleSheets.filter((sheet) => !sheets.includes(sheet));
      for (const part of [this.#bare, this.slot]) part.remove();
    });
  }

  /** The pixels that the card may come to cover. A sheet grows upward when its text arrives. */
  get reach() {
    const card = this.slot.firstElementChild;
    if (!card?.clientHeight) return undefined;
    const [frame, box] = [this.#viewer, card].map((element) => element.getBoundingClientRect());
    const scale = this.#viewer.view.width / frame.width;
    const [right, bottom] = [(box.right - frame.left) * scale, (box.bottom - frame.top) * scale];
    const most = card.querySelector('.plain') && parseFloat(getComputedStyle(card).maxHeight);
    return { right, bottom, top: bottom - (most || card.clientHeight) };
  }

  /** Resolves when it is among the controls, or those are slow to come. @returns {Promise<void>} */
  joined() {
    return new Promise((resolve) => {
      this.#tellJoined = resolve;
      setTimeout(resolve, this.#shell ? 0 : PATIENCE);
    });
  }

  /** Moves among the controls, for as long as they last. @param {Shell} shell */
  join(shell) {
    const hadFocus = this.slot.matches(':focus-within');
    this.#shell = shell;
    shell.slots.point.after(this.slot);
    this.#bare.hidden = true;
    if (hadFocus) this.#focus();
    this.#tellJoined();
    shell.signal.addEventListener('abort', () => {
      this.#shell = null;
      this.#layout.append(this.slot);
      this.#bare.hidden = false;
    });
  }

  /** @param {HTMLElement} card @param {boolean} takesFocus It does in any case if the last card had the focus. */
  show(card, takesFocus) {
    const focused = this.slot.querySelector(':focus');
    if (takesFocus || !this.slot.firstChild) this.#makeRoom();
    card.tabIndex = -1;
    fill(this.slot, card);
    if (takesFocus || focused) this.#focus(focused && nameOf(focused));
  }

  clear() {
    const hadFocus = this.slot.matches(':focus-within');
    fill(this.slot);
    if (hadFocus) this.#stage.focus({ preventScroll: true });
  }

  #makeRoom() {
    this.#shell?.closePoint();
    if (!this.#shell || this.#viewer.view.width >= NARROW) return;
    for (const slot of [this.#shell.slots.panel, this.#shell.slots.chart])
      /** @type {HTMLElement | null} */ (slot.querySelector('header > [title=Close]'))?.click();
  }

  /** @param {string | null} [label] That of a button to prefer to the card itself. */
  #focus(label) {
    const same = [...this.slot.querySelectorAll('button')].find((it) => label && nameOf(it) === label && !it.disabled);
    /** @type {HTMLElement | null} */ (same ?? this.slot.firstElementChild)?.focus({ preventScroll: true });
  }
}
