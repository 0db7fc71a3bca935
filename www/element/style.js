// A cloud's appearance: the publisher's, what has been changed since, and the legend and the look that follow.

import { DEFAULT_APPEARANCE, legendOf, lookOf, validAppearance } from './appearance.js';
import { sampleKey, spreadInSample } from './ranges.js';

/** @import { Appearance, Engine, Legend, Look, Site } from './types.js' */

export class Style {
  defaults = DEFAULT_APPEARANCE;
  appearance = this.defaults;
  /** @type {Legend | null} */
  legend = null;
  /** @type {Partial<Appearance>} */
  changes = {};
  /**
   * The sample that the engine was asked for. Until it is there, `spread` is that of the last one of its column.
   * @type {{ key: string, column: string, spread: import('./ranges.js').Spread | null } | null}
   */
  #sample = null;
  #shown;
  #changed;

  /**
   * @param {() => { site: Site | null, engine: Engine | null, pointBudget: number | null }} shown
   * @param {(look: Look | null) => void} changed There is no look without a site.
   */
  constructor(shown, changed) {
    this.#shown = shown;
    this.#changed = changed;
  }

  /** Starts on a site, or on a new build of it. */
  open() {
    const { appearance, dates = {} } = this.#shown().site?.manifest.presentation ?? {};
    // Surveys of one place would lie on top of each other. Twin: page/dates.rs.
    const newest = Object.values(dates).sort().pop();
    const hiddenLayers = Object.keys(dates).filter((name) => dates[name] !== newest);
    this.defaults = Object.freeze({ ...DEFAULT_APPEARANCE, ...validAppearance({ hiddenLayers, ...appearance }) });
    this.#sample = null;
    this.update();
  }

  /**
   * Takes back the members that are undefined, as frameworks assign that to what a template no longer names.
   * Returns those, and the changes that make sense.
   * @param {Partial<Appearance> | null | undefined} changes
   */
  sift(changes) {
    const members = /** @type {(keyof Appearance)[]} */ (Object.keys(changes ?? this.changes));
    const unset = members.filter((member) => changes?.[member] === undefined);
    for (const member of unset) delete this.changes[member];
    const given = Object.entries(changes ?? {}).filter(([, value]) => value !== undefined);
    return { unset, valid: validAppearance(Object.fromEntries(given)) };
  }

  /** @param {Partial<Appearance>} changes @param {boolean} keepsRange */
  change(changes, keepsRange = false) {
    // A range of heights makes no sense for intensities.
    if (changes.color !== undefined && changes.color !== this.appearance.color && !keepsRange)
      this.changes.colorRange = null;
    Object.assign(this.changes, changes);
    this.update();
  }

  update() {
    const { site, pointBudget } = this.#shown();
    const appearance = (this.appearance = Object.freeze({ ...this.defaults, ...this.changes }));
    const legend = (this.legend = site && legendOf(appearance, site, this.#askForSample(appearance, site)));
    this.#changed(site && legend && lookOf(appearance, legend, site, pointBudget));
  }

  /** After each frame. */
  takeSample() {
    const { engine, site } = this.#shown();
    const values = this.#sample && engine?.spread();
    if (!this.#sample || !values || !site) return;
    engine?.setSampling(false);
    this.#sample.spread = spreadInSample(values, this.#sample.column, site);
    this.update();
  }

  /** Returns the best spread that is known meanwhile. @param {Appearance} appearance @param {Site} site */
  #askForSample(appearance, site) {
    const [legend, last] = [legendOf(appearance, site), this.#sample];
    const key = sampleKey(appearance, legend, site);
    if (key === last?.key) return last.spread;
    this.#shown().engine?.setSampling(key !== null);
    const column = legend.kind === 'ramp' ? legend.column : '';
    this.#sample = key === null ? null : { key, column, spread: last?.column === column ? last.spread : null };
    return this.#sample?.spread;
  }
}
