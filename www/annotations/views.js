// The views of a tour. They are borrowed: when it ends, the visitor gets back their own style, clip and projection.

import { clamp } from '../controls/dom.js';
import { datedStyle, lensAtStart, viewIn } from '../controls/link.js';
import { NARROW } from '../controls/uncover.js';

/** @import { Camera, ClodViewer, Position, Site } from '../clod-viewer.js' */
/** @import { Drawing } from '../map/geojson.js' */

/** The members of the appearance, with `fov`, `projection`, `navigation` and `hidden`. @typedef {Record<string, any>} State */

/** @typedef {{drawings: Drawing[], hide(names: string[]): void}} Overlays */

/** How far the camera ends from an annotation without a view, in metres, unless the site is small. */
const DISTANCE = 250;

/** The pixels that a pin keeps from the left, the top and the right of the picture, and from a card. */
const [LEFT, TOP, RIGHT, GAP] = [32, 100, 72, 36];

/** @param {unknown} a @param {unknown} b */
const isSame = (a, b) => JSON.stringify(a) === JSON.stringify(b);

export class BorrowedView {
  /** What the visitor had, and what the last view made of it. @type {{own: State, lent: State} | null} */
  #loan = null;
  #viewer;
  #overlays;

  /** @param {ClodViewer} viewer @param {Overlays} overlays */
  constructor(viewer, overlays) {
    this.#viewer = viewer;
    this.#overlays = overlays;
  }

  /** Takes all of a view but its camera. Without one, it goes back to the visitor's own. @param {string} view */
  take(view) {
    const own = this.#own();
    this.#apply(view ? this.#stateOf(view) : own);
    this.#loan = { own, lent: this.#state() };
  }

  /** For a link that was made during a tour: what it shares with the view is not the visitor's. @param {string} view */
  recognise(view) {
    if (!view) return;
    this.#loan = { own: this.#stateOf(''), lent: this.#stateOf(view) };
  }

  giveBack() {
    if (this.#loan) this.#apply(this.#own());
    this.#loan = null;
  }

  /** What the visitor has changed during the tour is theirs too. @returns {State} */
  #own() {
    const [now, loan] = [this.#state(), this.#loan];
    for (const name in loan?.lent) if (isSame(now[name], loan.lent[name])) now[name] = loan.own[name];
    return now;
  }

  /** @returns {State} */
  #state() {
    const { appearance, fov, projection, navigation } = this.#viewer;
    const hidden = this.#overlays.drawings.filter((it) => it.isPublished && !it.isShown).map(({ name }) => name);
    return { ...appearance, fov, projection, navigation, hidden };
  }

  /** @param {string} view @returns {State} */
  #stateOf(view) {
    const parsed = viewIn(view);
    const [{ lens, hidden }, style] = [parsed, datedStyle(this.#viewer, parsed)];
    // How many points a device can draw is not the publisher's to say.
    const { quality } = this.#viewer.appearance;
    return { ...this.#viewer.defaultAppearance, ...style, quality, ...lensAtStart(this.#viewer.site), ...lens, hidden };
  }

  /** @param {State} state */
  #apply({ fov, projection, navigation, hidden, ...appearance }) {
    const viewer = this.#viewer;
    const changed = Object.entries(appearance).filter(
      ([name, it]) => !isSame(it, Reflect.get(viewer.appearance, name)),
    );
    // A new colour alone would drop the range.
    if (changed.length > 0) viewer.appearance = { ...Object.fromEntries(changed), colorRange: appearance.colorRange };
    for (const [name, value] of Object.entries({ fov, projection, navigation }))
      if (Reflect.get(viewer, name) !== value) Reflect.set(viewer, name, value);
    this.#overlays.hide(hidden);
  }
}

/** @param {number[]} a @param {number[]} b */
const dot = (a, b) => a[0] * b[0] + a[1] * b[1] + a[2] * b[2];

/** The metres that are drawn for a unit along each axis. @param {ClodViewer} viewer */
function scaleOf({ site, appearance }) {
  const [east, north, up] = /** @type {Site} */ (site).units;
  return [east, north, up * appearance.exaggeration];
}

/** Forward, right and up. @param {number} heading @param {number} pitch Both in radians. */
function axesOf(heading, pitch) {
  const [east, north, level, rise] = [Math.sin(heading), Math.cos(heading), Math.cos(pitch), Math.sin(pitch)];
  return [
    [east * level, north * level, rise],
    [north, -east, 0],
    [-east * rise, -north * rise, level],
  ];
}

/**
 * A camera that looks at a position from where the visitor does.
 * @param {ClodViewer} viewer
 * @param {Position} target
 * @returns {Camera}
 */
export function cameraFacing(viewer, target) {
  const [{ frame }, scale, { heading, pitch }] = [/** @type {Site} */ (viewer.site), scaleOf(viewer), viewer.view];
  const diagonal = Math.hypot(...scale.map((metres, axis) => (frame.max[axis] - frame.min[axis]) * metres));
  const distance = clamp(diagonal / 3, 1e-3, DISTANCE);
  // A level view would end in a hill.
  const [forward] = axesOf((heading * Math.PI) / 180, (Math.min(pitch, -20) * Math.PI) / 180);
  const position = /** @type {Position} */ (target.map((at, axis) => at - (forward[axis] * distance) / scale[axis]));
  return { position, target: [...target], heading };
}

/**
 * Flies to a camera, moved as little as keeps a pin clear of a card. A view that was taken on a wide screen may
 * well miss its pin on a phone.
 * @param {ClodViewer} viewer
 * @param {Camera} camera
 * @param {{pin?: Position, card?: {right: number, top: number, bottom: number}, seconds?: number}} manner
 */
export function flyClear(viewer, { position, target, heading = 0 }, { pin, card, seconds }) {
  const [scale, { width, height }] = [scaleOf(viewer), viewer.view];
  const fromEye = (/** @type {Position} */ to) => scale.map((metres, axis) => (to[axis] - position[axis]) * metres);
  const [east, north, rise] = fromEye(target);
  const [run, distance] = [Math.hypot(east, north), Math.hypot(east, north, rise)];
  const isVertical = run <= 1e-7 * distance;
  const turn = isVertical ? (heading * Math.PI) / 180 : Math.atan2(east, north);
  const [forward, right, up] = axesOf(turn, Math.atan2(rise, run));
  const offset = fromEye(pin ?? target);
  const depth = viewer.projection === 'orthographic' ? distance : dot(offset, forward);
  if (card && pin && depth > 0) {
    const pixel = (2 * depth * Math.tan((viewer.fov * Math.PI) / 360)) / height;
    const [x, y] = [width / 2 + dot(offset, right) / pixel, height / 2 - dot(offset, up) / pixel];
    const isSheet = width < NARROW;
    const lowest = (isSheet ? card.top : height) - GAP;
    const down = clamp(y, Math.min(TOP, lowest), lowest);
    const across = clamp(x, !isSheet && down < card.bottom + GAP ? card.right + GAP : LEFT, width - RIGHT);
    const shift = scale.map((metres, axis) => ((right[axis] * (x - across) + up[axis] * (down - y)) * pixel) / metres);
    /** @type {(from: Position, part: number) => Position} */
    const moved = (from, part) => [from[0] + shift[0] * part, from[1] + shift[1] * part, from[2] + shift[2] * part];
    // Indoors, a step aside may end in a wall, so the head turns instead.
    if (viewer.navigation !== 'map' && viewer.projection === 'perspective') target = moved(target, distance / depth);
    else [position, target] = [moved(position, 1), moved(target, 1)];
  }
  if (seconds === 0) viewer.camera = { position, target, heading: isVertical ? heading : 0 };
  else viewer.flyTo({ position, target, ...(isVertical && { heading }) }).catch(() => {});
}
