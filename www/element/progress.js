// How far loading has come. The bar never runs backward: it fills, goes away, and starts anew for another view.

/** The part of a first bar that stands for the engine and the manifest. */
const OPENING_SHARE = 0.4;

/** The size of a compressed download is not known beforehand, so the bar slows down past this many bytes. */
const ENGINE_BYTES = 5e5;

export class Progress {
  #bar;
  #label;
  #shown = 1;
  /** Where the points' part of the bar starts. */
  #start = 0;
  #last = { loaded: 0, total: 0 };

  /** @param {HTMLElement} bar @param {HTMLElement} label */
  constructor(bar, label) {
    this.#bar = Object.assign(bar, { role: 'progressbar', ariaLabel: 'Loading', ariaHidden: 'true' });
    this.#label = label;
  }

  /** @param {number} bytes Of the engine, so far. */
  opening(bytes) {
    this.#start = OPENING_SHARE;
    this.#show(OPENING_SHARE * (1 - 0.9 * Math.exp(-bytes / ENGINE_BYTES)));
  }

  /**
   * Says whether this is news for the page. A count that falls in a view that stands still is only a better estimate.
   * @param {number} loaded @param {number} total @param {boolean} isNewView
   */
  points(loaded, total, isNewView) {
    const last = this.#last;
    const [share, before] = [loaded / total, last.loaded / last.total].map((it) => (Number.isNaN(it) ? 1 : it));
    this.#show(share === 1 ? 1 : this.#start + (1 - this.#start) * share);
    if ((loaded === last.loaded && total === last.total) || (share < before && before < 1 && !isNewView)) return false;
    this.#last = { loaded, total };
    return true;
  }

  end() {
    this.#last = { loaded: 0, total: 0 };
    this.#show(1);
  }

  /** @param {number} share */
  #show(share) {
    const isNew = this.#shown === 1;
    if (share === this.#shown || (share < this.#shown && !isNew)) return;
    this.#shown = share;
    if (share === 1) this.#start = 0;
    const [bar, percent] = [this.#bar, Math.floor(100 * share)];
    bar.classList.toggle('busy', share < 1);
    bar.classList.toggle('new', isNew);
    bar.style.transform = `scaleX(${share})`;
    Object.assign(bar, { ariaValueNow: `${percent}`, ariaHidden: `${share === 1}` });
    this.#label.textContent = share < 1 ? `Loading… ${percent}%` : '';
  }
}
