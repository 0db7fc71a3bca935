// The part of the Show panel that clips: by a box, a polygon or a slab.

import { button } from '../dom.js';
import { actions, axisOf } from '../form.js';
import { edgesBetween } from '../overlay.js';
import { shownUnit } from '../units.js';
import { drawPlaces, loadEditor } from './draw.js';
import { Frame, MOST_CORNERS, centreOf, cornersOf, headingOf, heightsOf, prism, turnOf, turned } from './prisms.js';
import { slabInputs, usualSlab } from './slab-inputs.js';
import { slabOf } from './slab.js';

/** @import { Clip, Position } from '../../clod-viewer.js' */
/** @import { Binding, Form } from '../form.js' */
/** @import { Shell } from '../shell.js' */

/** @typedef {'' | 'box' | 'polygon' | 'slab'} Kind */

/** @type {[Kind, string][]} */
const KINDS = [
  ['', 'Off'],
  ['box', 'Box'],
  ['polygon', 'Polygon'],
  ['slab', 'Slab'],
];

/** The last clip of each kind, so that switching loses nothing. @returns {Map<Kind, Clip | null>} */
const lastClips = () => new Map();

/**
 * @param {Shell} shell
 * @param {Form} form
 * @param {AbortSignal} signal
 */
export function clipInputs(shell, form, signal) {
  const { site } = shell;
  const clip = form.appearance('clip');
  /** @returns {Kind} */
  const kind = () =>
    !clip.get() ? '' : slabOf(site, clip.get()) ? 'slab' : turnOf(clip.get()) === undefined ? 'polygon' : 'box';
  /** Stays on the same side of the shape. @type {Binding<Clip>} */
  const shape = {
    get: () => clip.get() ?? site.bounds,
    set: (next) => clip.set(clip.get()?.outside ? { ...next, outside: true } : next),
  };
  shell.overlay.add((pen) => clip.get() && pen.lines(outline(shell, shape.get()), { width: 1, dashed: true }), signal);
  form.watch(() => clip.get() && shell.service(loadEditor).catch(() => {}));

  const drawPolygon = async () => {
    const ring = await drawPlaces(shell, 'polygon', MOST_CORNERS);
    if (ring) shape.set(prism(site, ring, heightsOf(kind() === 'slab' ? site.bounds : shape.get())));
  };
  /** @param {Kind} next */
  const choose = (next) => {
    shell.tool?.cancel();
    const last = shell.service(lastClips).set(kind(), clip.get()).get(next);
    if (last || !next) clip.set(last ?? null);
    else if (next === 'polygon') shell.attempt(drawPolygon);
    else clip.set(next === 'box' ? site.bounds : usualSlab(shell));
  };
  /** @param {boolean} outside */
  const keep = (outside) => clip.set({ ...shape.get(), outside: outside || undefined });
  /** @type {[boolean, string][]} */
  const sides = [
    [false, 'Inside'],
    [true, 'Outside'],
  ];
  return [
    form.choice('Clip', KINDS, { get: kind, set: choose }),
    form.when(clip.get, form.choice('Keep', sides, { get: () => Boolean(clip.get()?.outside), set: keep })),
    form.when(() => kind() === 'box', ...planInputs(shell, form, shape)),
    form.when(() => kind() === 'box' || kind() === 'polygon', axisInput(shell, form, shape, 2)),
    form.when(() => kind() === 'box', ...boxInputs(shell, form, shape)),
    form.when(
      () => kind() === 'polygon',
      button('Draw the polygon', () => shell.attempt(drawPolygon)),
    ),
    form.when(() => kind() === 'slab', ...slabInputs(shell, form, shape, signal)),
  ];
}

/**
 * The edges of a clip's shape, and the line that a slab slides along.
 * @param {Shell} shell
 * @param {Clip} clip
 */
function outline({ site }, clip) {
  /** @type {(places: number[][], z: number) => Position[]} */
  const at = (places, z) => places.map(([x, y]) => [x, y, z]);
  const [[low, high], slab] = [heightsOf(clip), slabOf(site, clip)];
  const edges = edgesBetween(at(cornersOf(clip), low), at(cornersOf(clip), high));
  return slab && 'line' in slab ? [...edges, at(slab.line, site.frame.min[2])] : edges;
}

/** A slider moves by 5 cm, or by less in a small scan. In metres. @param {number} span */
const stepOver = (span) => Math.min(0.05, span / 200);

/**
 * @param {Shell} shell
 * @param {Form} form
 * @param {Binding<Clip>} shape
 * @param {number} axis
 */
function axisInput(shell, form, shape, axis) {
  const { bounds, units } = shell.site;
  /** @type {(corner: Position, value: number) => Position} */
  const moved = (corner, value) => /** @type {Position} */ (corner.map((old, at) => (at === axis ? value : old)));
  const describe = () => {
    const along = axisOf(shell, 'xyz'[axis]);
    return { ...along, step: (stepOver(shell.offset(bounds.min, bounds.max)[axis]) / units[axis]) * along.scale };
  };
  return form.range('XYZ'[axis], describe, {
    get: () => [shape.get().min[axis], shape.get().max[axis]],
    set: ([low, high]) =>
      shape.set({ ...shape.get(), min: moved(shape.get().min, low), max: moved(shape.get().max, high) }),
  });
}

/**
 * The sides of a box: coordinates, or once it is turned, lengths from the middle of the site.
 * @param {Shell} shell
 * @param {Form} form
 * @param {Binding<Clip>} shape
 */
function planInputs(shell, form, shape) {
  const { site } = shell;
  const frame = () => new Frame(site, centreOf(site.frame), turnOf(shape.get()) ?? 0);
  const spans = () => frame().spans(cornersOf(shape.get()));
  const turnedSides = ['Width', 'Depth'].map((label, axis) => {
    const describe = () => {
      const [extent, { scale, unit }] = [frame().spans(cornersOf(site.bounds))[axis], shownUnit(shell, 'z')];
      const perMetre = scale / site.units[2];
      return { extent, scale: perMetre, unit, step: stepOver(extent[1] - extent[0]) * perMetre };
    };
    return form.range(label, describe, {
      get: () => spans()[axis],
      set: (range) => {
        const ring = frame().rectangle(spans().map((old, at) => (at === axis ? range : old)));
        shape.set({ ...prism(site, ring, heightsOf(shape.get())), turn: shape.get().turn });
      },
    });
  });
  return [
    form.when(() => !shape.get().ring, ...[0, 1].map((axis) => axisInput(shell, form, shape, axis))),
    form.when(() => shape.get().ring, ...turnedSides),
  ];
}

/**
 * @param {Shell} shell
 * @param {Form} form
 * @param {Binding<Clip>} shape
 */
function boxInputs(shell, form, shape) {
  const { site } = shell;
  /** @type {Binding<number>} */
  const turn = { get: () => turnOf(shape.get()) ?? 0, set: (angle) => shape.set(turned(site, shape.get(), angle)) };
  const draw = async () => {
    const corners = await drawPlaces(shell, 'box', 2);
    if (!corners) return;
    const { min, max } = prism(site, corners, heightsOf(shape.get()));
    shape.set({ min, max });
  };
  const align = async () => {
    const wall = await drawPlaces(shell, 'distance', MOST_CORNERS);
    // Any of the box's sides may lie along the wall, so it takes the least turn.
    if (wall) turn.set(Number((((headingOf(site, wall[0], wall[wall.length - 1]) + 405) % 90) - 45).toFixed(2)));
  };
  return [
    form.slider('Turn', () => ({ extent: [-180, 180], scale: 1, unit: '°', step: 1 }), turn),
    actions(
      button('Draw the box', () => shell.attempt(draw)),
      button('Align with a wall', () => shell.attempt(align)),
    ),
  ];
}
