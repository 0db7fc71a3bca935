// The inputs of a panel. Each reads its value through `get` and writes it through `set`, and holds no state of
// its own, so a panel stays true when a script or a link changes the same setting.

import { el } from './dom.js';
import { FOOT, decimalsFor, readNumber } from './format.js';
import { sliderScale } from './slider-scale.js';
import { labelWithUnit, shownUnit } from './units.js';

/** @import { Appearance, Range } from '../clod-viewer.js' */
/** @import { Child } from './dom.js' */
/** @import { Shell } from './shell.js' */

/**
 * @template T
 * @typedef {{get(): T, set(value: T): unknown}} Binding
 */

/**
 * @typedef {object} Axis What a range is set along.
 * @property {Range} extent All values.
 * @property {Range} [bulk] Those that get most of the track.
 * @property {number} scale The factor by which values are shown.
 * @property {string} [unit]
 * @property {number} [step] The smallest shown change.
 */

const SLIDER_STEPS = 200;

/** An iPhone's keypad has no minus sign. */
const NUMBER_KEYBOARD = navigator.platform === 'iPhone' ? 'text' : 'decimal';

export class Form {
  #shell;
  #signal;

  /**
   * @param {Shell} shell
   * @param {AbortSignal} signal Aborts when the panel closes.
   */
  constructor(shell, signal) {
    this.#shell = shell;
    this.#signal = signal;
  }

  /** @param {() => void} update */
  watch(update) {
    this.#shell.watch(update, this.#signal);
  }

  /**
   * @template {keyof Appearance} Name
   * @param {Name} name
   * @returns {Binding<Appearance[Name]>}
   */
  appearance(name) {
    const { viewer } = this.#shell;
    return { get: () => viewer.appearance[name], set: (value) => (viewer.appearance = { [name]: value }) };
  }

  /**
   * A member of the visitor's work, or of a panel's choices.
   * @template {object} Holder
   * @template {keyof Holder} Name
   * @param {Holder} holder
   * @param {Name} name
   * @returns {Binding<Holder[Name]>}
   */
  member(holder, name) {
    return { get: () => holder[name], set: (value) => ((holder[name] = value), this.#shell.work.changed()) };
  }

  /** The choice between metres and feet. */
  units() {
    return this.choice('Units', [[false, 'Metres'], [true, 'Feet']], this.member(this.#shell.work, 'feet'));
  }

  /**
   * @param {() => unknown} isShown
   * @param {Child[]} children
   */
  when(isShown, ...children) {
    const group = el('div', { class: 'group' }, ...children);
    this.watch(() => (group.hidden = !isShown()));
    return group;
  }

  /**
   * @param {string} label
   * @param {Binding<boolean>} binding
   * @param {Child} [mark] Goes before the label.
   */
  toggle(label, binding, mark) {
    const input = el('input', { type: 'checkbox', role: 'switch', change: () => binding.set(input.checked) });
    this.watch(() => (input.checked = binding.get()));
    return el('label', { class: 'row' }, mark, el('span', { class: 'grow' }, label), input);
  }

  /**
   * @param {string} label
   * @param {[value: string, label: string][]} options
   * @param {Binding<string>} binding
   */
  select(label, options, binding) {
    const choices = options.map(([value, text]) => el('option', { value }, text));
    const input = el('select', { 'aria-label': label, change: () => binding.set(input.value) }, ...choices);
    this.watch(() => (input.value = binding.get()));
    return el('label', { class: 'row' }, el('span', { class: 'name' }, label), input);
  }

  /**
   * A few choices side by side.
   * @template T
   * @param {string} label
   * @param {[value: T, label: string][]} options
   * @param {Binding<T>} binding
   */
  choice(label, options, binding) {
    const buttons = options.map(([value, text]) => {
      const button = el('button', { click: () => binding.set(value) }, text);
      this.watch(() => button.setAttribute('aria-pressed', `${binding.get() === value}`));
      return button;
    });
    const group = el('div', { class: 'choice', role: 'group', 'aria-label': label }, ...buttons);
    return el('div', { class: 'row' }, el('span', { class: 'name' }, label), group);
  }

  /**
   * A slider over a list of factors.
   * @param {string} label
   * @param {number[]} stops
   * @param {Binding<number>} binding
   * @param {(value: number) => string} [inWords]
   */
  factor(label, stops, binding, inWords = (value) => `${value}×`) {
    const attributes = { type: 'range', max: stops.length - 1, 'aria-label': label };
    const input = el('input', { ...attributes, input: () => binding.set(stops[input.valueAsNumber]) });
    const shown = el('span', { class: 'value', 'aria-hidden': 'true' });
    this.watch(() => {
      const value = binding.get();
      input.valueAsNumber = Math.max(stops.filter((stop) => stop <= value).length - 1, 0);
      shown.textContent = inWords(value);
      input.setAttribute('aria-valuetext', shown.textContent);
    });
    return el('label', { class: 'row' }, el('span', { class: 'name' }, label), input, shown);
  }

  /**
   * A number to type. An empty field sets null.
   * @param {string} label
   * @param {Binding<number | null>} binding
   * @param {string} [placeholder]
   */
  #number(label, binding, placeholder) {
    const show = () => (input.value = `${binding.get() ?? ''}`);
    const change = () => {
      const value = input.value.trim() ? readNumber(input.value) : null;
      if (value === null || Number.isFinite(value)) binding.set(value);
      else this.#shell.say(`“${input.value}” is not a number.`);
      show();
    };
    // A field of type `number` drops a decimal comma without a word, and reads 1,5 as 15.
    const typing = { inputmode: NUMBER_KEYBOARD, autocomplete: 'off', spellcheck: 'false', maxlength: 40 };
    const input = el('input', { class: 'number', ...typing, 'aria-label': label, placeholder, change });
    // What is being typed is left alone.
    this.watch(() => input.matches(':focus') || show());
    input.addEventListener('blur', show);
    return input;
  }

  /**
   * A length in metres, typed in the visitor's unit.
   * @param {string} label
   * @param {Binding<number | null>} binding
   * @param {string} [placeholder]
   */
  length(label, { get, set }, placeholder) {
    const { work } = this.#shell;
    const metres = () => (work.feet ? FOOT : 1);
    const name = el('span', { class: 'name' });
    this.watch(() => (name.textContent = `${label}, ${work.feet ? 'ft' : 'm'}`));
    /** @type {Binding<number | null>} */
    const typed = {
      get: () => (get() === null ? null : Number((Number(get()) / metres()).toFixed(3))),
      set: (value) => set(value === null ? null : value * metres()),
    };
    return el('label', { class: 'row' }, name, this.#number(label, typed, placeholder));
  }

  /**
   * A value, set by a slider or by typing it.
   * @param {string} label
   * @param {() => Axis & {step: number}} describe
   * @param {Binding<number>} binding
   */
  slider(label, describe, { get, set }) {
    const shown = () => Number((get() * describe().scale).toFixed(decimalsFor(describe().step)));
    const input = () => set(thumb.valueAsNumber / describe().scale);
    const thumb = el('input', { type: 'range', 'aria-label': label, input });
    const name = el('span', { class: 'name' });
    this.watch(() => {
      const { extent, scale, step, unit = '' } = describe();
      const [min, max] = [Math.floor, Math.ceil].map((round, end) => round((extent[end] * scale) / step) * step);
      Object.assign(thumb, { min: min.toPrecision(14), max: max.toPrecision(14), step, value: shown() });
      name.textContent = labelWithUnit(label, unit);
    });
    const field = this.#number(label, { get: shown, set: (value) => value === null || set(value / describe().scale) });
    return el('div', {}, el('div', { class: 'row' }, name, field), el('div', { class: 'row' }, thumb));
  }

  /**
   * A range, set by two thumbs on one track or by typing its ends.
   * @param {string} label
   * @param {() => Axis} describe
   * @param {Binding<Range>} binding Its `set` may refuse an empty range by returning false.
   */
  range(label, describe, binding) {
    const along = () => sliderScale(describe().extent, describe().bulk);
    const decimals = () => {
      const { scale, step } = describe();
      return decimalsFor(step ? step * 100 : Math.min(along().span * scale * 0.5, 5000));
    };
    /** @type {(end: number, value: number, other: number) => unknown} */
    const setEnds = (end, value, other) => binding.set(end === 0 ? [value, other] : [other, value]);
    /**
     * What is typed stands. An end that is in its way is about to be typed too, and makes room.
     * @param {number} end
     * @param {number} value
     */
    const type = (end, value) => {
      const [other, outermost, way] = [binding.get()[1 - end], describe().extent[1 - end], end === 0 ? 1 : -1];
      const room = way * (outermost - value) > 0 ? outermost : value + way * (along().span || 1);
      if (way * (other - value) < 0 || setEnds(end, value, other) === false) setEnds(end, value, room);
    };
    const track = el('div', { class: 'track' });
    const fields = ['from', 'to'].map((word, end) => {
      const name = `${label} ${word}`;
      const shown = () => {
        const value = binding.get()[end] * describe().scale;
        // A typed number keeps its digits.
        const typed = Number(value.toFixed(decimals() + 3));
        return Math.abs(typed - value) <= 1e-14 * Math.abs(value) ? typed : Number(value.toFixed(decimals()));
      };
      const slide = () => {
        const { extent, scale } = describe();
        const [part, other] = [thumb.valueAsNumber / SLIDER_STEPS, binding.get()[1 - end]];
        const value = Number((along().valueAt(part) * scale).toFixed(decimals())) / scale;
        // Rounding must not cut off the outermost points.
        setEnds(end, (end === 0 ? Math.min : Math.max)(part === end ? extent[end] : value, other), other);
      };
      const thumb = el('input', { type: 'range', max: SLIDER_STEPS, 'aria-label': name, input: slide });
      track.append(thumb);
      this.watch(() => {
        const placed = along().partAt(binding.get()[end]);
        const part = Number.isNaN(placed) ? end : placed;
        thumb.setAttribute('aria-valuetext', `${shown()} ${describe().unit ?? ''}`);
        // An arrow key must be able to cross the steps that round to one value.
        if (!thumb.matches(':focus-visible')) thumb.valueAsNumber = part * SLIDER_STEPS;
        // Of two thumbs at one end, the one that can move away lies on top.
        thumb.style.zIndex = `${end === 0 && part > 0.5 ? 1 : 0}`;
        track.style.setProperty(`--${word}`, `${part}`);
      });
      return this.#number(name, {
        get: shown,
        set: (value) => type(end, value === null ? describe().extent[end] : value / describe().scale),
      });
    });
    const title = el('span', { class: 'name' });
    this.watch(() => (title.textContent = labelWithUnit(label, describe().unit ?? '')));
    return el('div', { class: 'range' }, track, fields[0], title, fields[1]);
  }
}

/**
 * @param {Shell} shell
 * @param {string} name A column.
 * @returns {Axis}
 */
export function axisOf(shell, name) {
  const { columns, frame } = shell.site;
  const { extent = [0, 1], range } = columns.find((column) => column.name === name) ?? {};
  // Roofs and towers are few among the points, but they are what heights are cut for.
  return { extent, bulk: name === 'z' ? [frame.min[2], frame.max[2]] : range, ...shownUnit(shell, name) };
}

/**
 * A part of a panel under a small heading.
 * @param {string} title
 * @param {Child[]} children
 */
export function section(title, ...children) {
  return el('div', { class: 'section', role: 'group', 'aria-label': title }, el('h3', {}, title), ...children);
}

/** @param {Child[]} children */
export function actions(...children) {
  return el('div', { class: 'actions' }, ...children);
}

/** @param {string} text */
export function note(text) {
  return el('p', { class: 'note' }, text);
}
