// The inputs of a slab: the way it lies, its place and thickness, the view at it and the drawing of it.

import { button, clamp, el, fill } from '../dom.js';
import { actions } from '../form.js';
import { FOOT, roundStep } from '../format.js';
import { shownUnit } from '../units.js';
import { isFacing, lookAlong, lookDown } from '../views.js';
import { drawPlaces } from './draw.js';
import { middleOf } from './prisms.js';
import { MOST_LINE_POINTS, facing, middleLine, slabClip, slabOf, travelOf } from './slab.js';

/** @import { Clip } from '../../clod-viewer.js' */
/** @import { Binding, Form } from '../form.js' */
/** @import { Shell } from '../shell.js' */
/** @import { Setting } from './slab.js' */

/** @type {[string, string][]} */
const WAYS = [
  ['z', 'Level, as a floor plan'],
  ['y', 'West to east'],
  ['x', 'South to north'],
  ['across', 'Across a line'],
  ['along', 'Along a line'],
];

/** Floor plans are cut this many metres above the floor. */
const PLAN_HEIGHT = 1.2;

/** A level slab, thick enough to hold some points. @param {Shell} shell */
export function usualSlab(shell) {
  const { site, work } = shell;
  const [[east, north, up], unit] = [shell.offset(site.frame.min, site.frame.max), work.feet ? FOOT : 1];
  const wanted = Math.max(4 * Math.sqrt((east * north) / site.points), Math.max(east, north, up) / 80, 1e-4);
  const thickness = roundStep(wanted / unit) * unit;
  return slabClip(site, { axis: 'z', at: usualPlace(shell, 'z'), thickness });
}

/** @param {Shell} shell @param {'x' | 'y' | 'z'} name */
function usualPlace({ site, viewer }, name) {
  const axis = 'xyz'.indexOf(name);
  const [low, high] = [site.frame.min[axis], site.frame.max[axis]];
  if (name !== 'z') return clamp(viewer.camera.target[axis], low, high);
  const floor = site.columns.find((column) => column.name === 'z')?.range[0] ?? low;
  return Math.min(floor + PLAN_HEIGHT / site.units[2], middleOf([low, high]));
}

/** Meanwhile the whole cloud shows, as a thin slab leaves nothing to draw on. @param {Shell} shell */
async function drawLine(shell) {
  const { viewer } = shell;
  const { clip } = viewer.appearance;
  viewer.appearance = { clip: null };
  try {
    return await drawPlaces(shell, 'profile', MOST_LINE_POINTS);
  } finally {
    if (!viewer.appearance.clip && !shell.signal.aborted) viewer.appearance = { clip };
  }
}

/**
 * @param {Shell} shell
 * @param {Form} form
 * @param {Binding<Clip>} shape
 * @param {AbortSignal} signal
 */
export function slabInputs(shell, form, shape, signal) {
  const { site } = shell;
  /** @returns {Setting} */
  const slab = () => slabOf(site, shape.get()) ?? { axis: 'z', at: 0, thickness: 1 };
  const way = (it = slab()) => ('axis' in it ? it.axis : it.across ? 'across' : 'along');
  const line = (it = slab()) => ('line' in it ? it : null);
  /** @param {object} changes */
  const change = (changes) => shape.set(slabClip(site, { ...slab(), ...changes }));

  /** @param {boolean} across @param {[number, number][] | null} [places] */
  const follow = async (across, places) => {
    places ??= await drawLine(shell);
    if (!places) return;
    const next = { line: places, across, at: 0, thickness: slab().thickness, width: line()?.width };
    shape.set(slabClip(site, { ...next, at: Number(middleOf(travelOf(site, next)).toFixed(2)) }));
  };
  /** @param {string} name */
  const setWay = (name) => {
    shell.tool?.cancel();
    if (name !== 'x' && name !== 'y' && name !== 'z')
      return shell.attempt(() => follow(name === 'across', line()?.line));
    return shape.set(slabClip(site, { axis: name, at: usualPlace(shell, name), thickness: slab().thickness }));
  };
  /** @param {number} at */
  const slide = (at) => {
    const before = slab();
    change({ at });
    if (way() !== 'z') keepFacing(shell, before, slab());
  };
  const describe = () => {
    const [extent, inLength] = [travelOf(site, slab()), shownUnit(shell, 'z')];
    const { scale, unit } = line() ? { ...inLength, scale: inLength.scale / site.units[2] } : shownUnit(shell, way());
    return { extent, scale, unit, step: roundStep(((extent[1] - extent[0]) * scale || 1) / 200) };
  };
  /** @param {'thickness' | 'width'} name @returns {Binding<number | null>['set']} */
  const setLength = (name) => (metres) =>
    (metres === null ? name === 'width' : metres > 0 && metres < 1e7)
      ? change({ [name]: metres ?? undefined })
      : shell.say(`The ${name} must be a length above zero.`);
  const look = () => {
    if (way() === 'z') return lookDown(shell);
    const { from, to } = facing(site, slab());
    return lookAlong(shell, from, to);
  };

  const drawing = el('div', { class: 'group' });
  const cut = () => {
    const { at, thickness } = slab();
    return way() === 'z' ? { plan: at, thickness } : { line: middleLine(site, slab()), thickness };
  };
  const offerDrawing = async () => {
    const { sectionInputs } = await shell.load(() => import('../section-file.js'));
    if (signal.aborted) return;
    fill(drawing, ...sectionInputs(shell, cut, signal, true));
    saver.hidden = true;
    /** @type {HTMLElement | null} */ (drawing.querySelector('select, input, button'))?.focus();
  };
  const saver = button('Save a drawing…', () => shell.attempt(offerDrawing));
  return [
    form.select('Cut', WAYS, { get: way, set: setWay }),
    form.slider('Position', describe, { get: () => slab().at, set: slide }),
    form.length('Thickness', { get: () => slab().thickness, set: setLength('thickness') }),
    form.when(
      () => way() === 'across',
      form.length('Width', { get: () => line()?.width ?? null, set: setLength('width') }, 'The whole site'),
    ),
    form.when(
      line,
      button('Draw the line', () => shell.attempt(() => follow(way() === 'across'))),
    ),
    actions(button('Look at it', look), saver),
    drawing,
  ];
}

/**
 * A camera that looks square at a slab goes with it, round the bends of its line too.
 * @param {Shell} shell
 * @param {Setting} before
 * @param {Setting} after
 */
function keepFacing(shell, before, after) {
  const { viewer, site } = shell;
  const [old, next] = [before, after].map((slab) => facing(site, slab));
  if (!isFacing(shell, old.heading)) return;
  const [position, target] = [viewer.camera.position, viewer.camera.target].map(
    (it) => /** @type {[number, number, number]} */ ([...next.frame.place(...old.frame.offset(it)), it[2]]),
  );
  viewer.camera = { position, target };
}
