// Whether the wheel and one finger belong to the viewer, or scroll the page around it.

const HINT_MILLISECONDS = 1500;

/** A tap this soon after the hint does as that says, and means nothing more. */
const ANSWER_MILLISECONDS = 4000;

/** An element as high as the window leaves nowhere else to touch, so it lets go of the finger by itself. */
const RELEASE_MILLISECONDS = 5000;

export class Engagement {
  #element;
  #shadow;
  /** Lasts from a click or a tap until the visitor turns to the page. @type {AbortController | null} */
  #engaged = null;
  #hintedAt = -Infinity;
  #hintTimer = 0;
  #releaseTimer = 0;

  /** @param {HTMLElement & { gestures: string }} element @param {import('./shadow.js').ShadowTree} shadow */
  constructor(element, shadow) {
    this.#element = element;
    this.#shadow = shadow;
    element.addEventListener('fullscreenchange', () => this.update());
    element.addEventListener('pointerleave', ({ pointerType }) => pointerType === 'touch' || this.release());
    // No value of touch-action gives one finger to the page and two to the element.
    for (const type of /** @type {const} */ (['touchstart', 'touchmove'])) {
      /** @param {TouchEvent} event */
      const keepPair = (event) => event.targetTouches.length > 1 && event.cancelable && event.preventDefault();
      shadow.stage.addEventListener(type, keepPair, { passive: false });
    }
  }

  get isEngaged() {
    return this.#element.gestures === 'greedy' || this.#engaged !== null || this.#element.matches(':fullscreen');
  }

  get awaitsTap() {
    return !this.isEngaged && performance.now() - this.#hintedAt < ANSWER_MILLISECONDS;
  }

  engage() {
    if (this.#element.gestures === 'greedy') return;
    if (!this.#engaged) {
      const options = { signal: (this.#engaged = new AbortController()).signal, capture: true };
      const isOutside = (/** @type {Event} */ event) => !event.composedPath().includes(this.#element);
      addEventListener('pointerdown', (event) => isOutside(event) && this.release(), options);
      addEventListener('scroll', (event) => isOutside(event) && this.release(), options);
      addEventListener('blur', (event) => event.target === window && this.release(), options);
    }
    this.#shadow.hint.classList.remove('shown');
    this.update();
  }

  /** The last finger has been lifted, or with false one has come down. @param {boolean} isLifted */
  touched(isLifted) {
    clearTimeout(this.#releaseTimer);
    const fillsWindow = () => this.#element.getBoundingClientRect().height > 0.85 * innerHeight;
    if (isLifted && this.#engaged && fillsWindow()) this.#releaseTimer = setTimeout(() => this.release(), RELEASE_MILLISECONDS);
  }

  release() {
    this.#engaged?.abort();
    this.#engaged = null;
    this.update();
  }

  update() {
    this.#shadow.stage.classList.toggle('cooperative', !this.isEngaged);
  }

  /** @param {'wheel' | 'finger'} input What the page has taken. */
  hint(input) {
    const { hint } = this.#shadow;
    const key = /Mac|iPhone|iPad/.test(navigator.platform) ? '⌘' : 'Ctrl';
    hint.textContent = input === 'wheel' ? `To zoom, hold ${key} or click first` : 'To move, use two fingers or tap first';
    hint.classList.add('shown');
    this.#hintedAt = performance.now();
    clearTimeout(this.#hintTimer);
    this.#hintTimer = setTimeout(() => hint.classList.remove('shown'), HINT_MILLISECONDS);
  }
}
