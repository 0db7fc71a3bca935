// Builds elements from parts. Strings always become text nodes, so nothing that a user wrote is ever parsed.

import { ICONS } from './icons.js';

/** @typedef {Node | string | null | undefined | false} Child */
/** @typedef {Record<string, string | number | boolean | undefined | ((event: any) => void)>} Attributes */

/** Pixels that a pointer may slip in a press that is not meant as a drag. */
const SLIP = 3;

/**
 * A function among the attributes listens to the event of that name.
 * @template {keyof HTMLElementTagNameMap} Tag
 * @param {Tag} tag
 * @param {Attributes} [attributes]
 * @param {Child[]} children
 * @returns {HTMLElementTagNameMap[Tag]}
 */
export function el(tag, attributes = {}, ...children) {
  const element = document.createElement(tag);
  for (const [name, value] of Object.entries(attributes)) {
    if (typeof value === 'function') element.addEventListener(name, value);
    else if (value !== undefined && value !== false) element.setAttribute(name, value === true ? '' : `${value}`);
  }
  fill(element, ...children);
  return element;
}

/**
 * Replaces an element's children.
 * @param {Element} element
 * @param {Child[]} children
 */
export function fill(element, ...children) {
  element.replaceChildren(.../** @type {(Node | string)[]} */ (children.filter(Boolean)));
}

/** @param {string} css */
export function styleSheet(css) {
  const sheet = new CSSStyleSheet();
  sheet.replaceSync(css);
  return sheet;
}

/** @param {keyof typeof ICONS} name */
export function icon(name) {
  const [svg, path] = ['svg', 'path'].map((tag) => document.createElementNS('http://www.w3.org/2000/svg', tag));
  svg.setAttribute('viewBox', '0 0 20 20');
  svg.setAttribute('aria-hidden', 'true');
  path.setAttribute('d', ICONS[name]);
  svg.append(path);
  return svg;
}

/**
 * @param {string} label
 * @param {() => unknown} click
 * @param {Attributes} [attributes]
 */
export function button(label, click, attributes = {}) {
  return el('button', { class: 'button', click, ...attributes }, label);
}

/**
 * A button that shows only an icon.
 * @param {keyof typeof ICONS} name
 * @param {string} label
 * @param {() => unknown} click
 */
export function iconButton(name, label, click) {
  return el('button', { class: 'icon', title: label, 'aria-label': label, click }, icon(name));
}

/**
 * A button with an icon above its label.
 * @param {keyof typeof ICONS} name
 * @param {string} label
 * @param {() => unknown} click
 */
export function tile(name, label, click) {
  return el('button', { class: 'tile', click }, icon(name), label);
}

/**
 * A titled box with a button to close it.
 * @param {string} title
 * @param {() => unknown} close
 * @param {Child[]} children
 */
export function card(title, close, ...children) {
  return el(
    'section',
    { class: 'card surface', 'aria-label': title },
    el('header', {}, el('h2', {}, title), iconButton('close', 'Close', close)),
    el('div', { class: 'body' }, ...children),
  );
}

/**
 * Names and their values, in two columns.
 * @param {[name: string, value: string][]} rows
 */
export function facts(rows) {
  return el('dl', {}, ...rows.flatMap(([name, value]) => [el('dt', {}, name), el('dd', {}, value)]));
}

/** @param {string} color */
export function swatch(color) {
  const dot = el('span', { class: 'swatch' });
  dot.style.backgroundColor = color;
  return dot;
}

/**
 * Sizes a canvas for the screen's density and clears it.
 * @param {HTMLCanvasElement} canvas
 * @param {number} width
 * @param {number} height
 * @returns {CanvasRenderingContext2D} A context that counts in CSS pixels.
 */
export function freshContext(canvas, width, height, ratio = devicePixelRatio) {
  const [across, down] = [width, height].map((side) => Math.max(1, Math.round(side * ratio)));
  if (canvas.width !== across || canvas.height !== down) Object.assign(canvas, { width: across, height: down });
  const context = /** @type {CanvasRenderingContext2D} */ (canvas.getContext('2d'));
  context.setTransform(ratio, 0, 0, ratio, 0, 0);
  context.clearRect(0, 0, width + 1, height + 1);
  return context;
}

/**
 * Reports that the page has been zoomed, or has moved to a screen of another density. Twin: element/base.js.
 * @param {() => void} listener
 * @param {AbortSignal} signal
 */
export function onPixelRatioChange(listener, signal) {
  const changed = () => {
    onPixelRatioChange(listener, signal);
    listener();
  };
  const query = `(${devicePixelRatio - 0.001}dppx < resolution < ${devicePixelRatio + 0.001}dppx)`;
  matchMedia(query).addEventListener('change', changed, { once: true, signal });
}

/**
 * Reports where the pointer goes from a press on an element until it is let go.
 * @param {HTMLElement} element
 * @param {HTMLElement} frame The element from whose corner pixels count.
 * @param {(x: number, y: number) => void} move
 * @param {() => void} [end]
 */
export function onDrag(element, frame, move, end) {
  element.addEventListener('pointerdown', (event) => element.setPointerCapture(event.pointerId));
  element.addEventListener('pointermove', (event) => {
    if (element.hasPointerCapture(event.pointerId)) move(...pixelOf(event, frame));
  });
  if (end) element.addEventListener('lostpointercapture', end);
}

/**
 * Reports where a drag takes an element's centre, so that a press off the centre does not make it jump.
 * @param {HTMLElement} element
 * @param {HTMLElement} frame The element from whose corner pixels count.
 * @param {(x: number, y: number) => void} move
 * @param {() => void} [end]
 */
export function onGrab(element, frame, move, end) {
  let [pressed, centre, isMoving] = [[0, 0], [0, 0], false];
  element.addEventListener('pointerdown', (event) => {
    const { left, top, width, height } = element.getBoundingClientRect();
    centre = pixelOf({ clientX: left + width / 2, clientY: top + height / 2 }, frame);
    [pressed, isMoving] = [pixelOf(event, frame), false];
  });
  /** @type {typeof move} */
  const follow = (x, y) => {
    const [across, down] = [x - pressed[0], y - pressed[1]];
    isMoving ||= Math.hypot(across, down) > SLIP;
    if (isMoving) move(centre[0] + across, centre[1] + down);
  };
  onDrag(element, frame, follow, end);
}

/** A browser turns a touch into a click after its tap, and that would land on what the tap has made appear. @param {HTMLElement} element */
export function preventClickAfterTap(element) {
  const options = { signal: AbortSignal.timeout(0), passive: false };
  element.addEventListener('touchend', (event) => event.cancelable && event.preventDefault(), options);
}

/**
 * @param {{clientX: number, clientY: number}} event
 * @param {HTMLElement} frame
 * @returns {[x: number, y: number]}
 */
export function pixelOf(event, frame) {
  // The page may have scaled the element.
  const { left, top, width } = frame.getBoundingClientRect();
  const scale = frame.offsetWidth / width || 1;
  return [(event.clientX - left) * scale, (event.clientY - top) * scale];
}

/**
 * @param {number} value
 * @param {number} low
 * @param {number} high
 */
export function clamp(value, low, high) {
  return Math.min(Math.max(value, low), high);
}
