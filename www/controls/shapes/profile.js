// The drawer with a profile: every shown point in a corridor, the ground lines, and a button that saves both.

import { GROUND_CLASS, IMAGE_COLOR, imageWhite, shownClass } from '../derived.js';
import { button, card, clamp, el, fill } from '../dom.js';
import { save } from '../files.js';
import { note } from '../form.js';
import { fixed, quantity } from '../format.js';
import { NARROW, uncover } from '../uncover.js';
import { failure, inPlan, followQuery, sentence } from './analysis.js';
import { Chart } from './chart.js';
import { inMetres, length } from './geometry.js';
import { allOf, shownConditions } from './conditions.js';
import { layersWithLines, lineColor, lineKey, readGroundLine } from './ground-lines.js';
import { profileCsv, readCorridor } from './corridor.js';
import { undoButtons } from './undo.js';

/** @import { Position } from '../../clod-viewer.js' */
/** @import { Shell } from '../shell.js' */
/** @import { Section } from './chart.js' */
/** @import { Editor } from './editor.js' */
/** @import { Shape } from './kinds.js' */
/** @import { Corridor, GroundLine } from './corridor.js' */

/**
 * Shows a profile in place of any other, until its card is closed or its shape is deleted.
 * @param {Shell} shell
 * @param {Editor} editor
 * @param {Shape} shape
 */
export function showProfile(shell, editor, shape) {
  const shown = shell.service(shownProfile);
  if (shown.shape === shape && !shown.life.signal.aborted) return;
  shown.life.abort();
  open(shell, editor, (shown.shape = shape), (shown.life = new AbortController()));
}

/** @param {Shell} shell */
function shownProfile(shell) {
  const shown = { shape: /** @type {Shape | null} */ (null), life: new AbortController() };
  shell.signal.addEventListener('abort', () => shown.life.abort());
  return shown;
}

/**
 * @param {Shell} shell
 * @param {Editor} editor
 * @param {Shape} shape
 * @param {AbortController} life
 */
function open(shell, editor, shape, life) {
  const { viewer, work } = shell;
  const { signal } = life;
  /** @type {{corridor: Corridor, section: Section, style?: string} | null} */
  let result = null;
  /** @type {number | null} */
  let pointed = null;
  let saveCsv = () => {};

  const chart = new Chart((index) => {
    pointed = index;
    shell.overlay.redraw();
  }, signal);
  const status = el('div', { class: 'status', role: 'status' });
  const groundSwitch = button('Ground line', () => editor.change(shape, { ground: !shape.ground }));
  const csv = button('CSV', () => saveCsv());
  const drawer = card('Profile', () => life.abort(), status, chart.canvas);
  drawer.querySelector('h2')?.after(undoButtons(shell, editor, signal), groundSwitch, csv);
  fill(shell.slots.chart, drawer);
  signal.addEventListener('abort', () => shell.remove(drawer));
  // On a phone the chart stands in the place of the Measure panel, and makes way when the visitor asks for that.
  /** @param {Event} event */
  const makeWay = ({ target }) => {
    const tab = /** @type {Element} */ (target).closest('[aria-expanded=true]');
    if (tab?.textContent === 'Measure' && shell.root.clientWidth < NARROW) life.abort();
  };
  shell.slots.dock.addEventListener('click', makeWay, { signal });

  shell.overlay.add((pen) => {
    if (!result || pointed === null) return;
    const [{ x, y, z }, { distance, height }] = [result.corridor.columns, result.section];
    /** @type {Position} */
    const position = [x[pointed], y[pointed], z[pointed]];
    pen.dot(position, '#fff', 5);
    pen.label(position, `${quantity(height[pointed], work.feet)} high, at ${quantity(distance[pointed], work.feet)}`);
  }, signal);

  const repaint = () => {
    if (!work.measurements.includes(shape)) life.abort();
    groundSwitch.setAttribute('aria-pressed', `${Boolean(shape.ground)}`);
    if (!result) return;
    // This runs at each move of a handle or a slider, and there may be a million points to paint.
    const style = JSON.stringify([viewer.legend, work.feet, result.section.lines.length]);
    if (style === result.style) return;
    result.style = style;
    result.section.colors = colorsOf(viewer, result.corridor);
    chart.show(result.section, work.feet);
    chart.canvas.className = '';
  };
  shell.watch(repaint, signal);

  const retry = followQuery(shell, signal, {
    ask: () => profileRequestOf(shell, shape),
    forget: () => {
      [result, csv.disabled] = [null, true];
      chart.canvas.classList.add('stale');
      fill(status, note('Reading points…'));
    },
    fail: (reason) => {
      if (!result) chart.canvas.classList.add('failed');
      fill(status, failure(reason, retry));
    },
    answer: async ({ ground, ...request }, signal) => {
      const corridor = await readCorridor(shell, request, signal);
      const { units, classes } = shell.site;
      const heights = (/** @type {Float64Array} */ z) => z.map((value) => value * units[2]);
      /** @type {Section} */
      const section = {
        length: length(inMetres(request.points, units), 2) || 1,
        distance: corridor.distance,
        height: heights(corridor.columns.z),
        colors: new Uint8ClampedArray(),
        lines: [],
      };
      [result, pointed] = [{ corridor, section }, null];
      repaint();
      const { layers = [], withheld = false, clip = null } = ground ?? {};
      /** @type {GroundLine[]} */
      const lines = [];
      for (const layer of layers) {
        const line = await readGroundLine(shell, { line: inPlan(request.points), layer, withheld, clip }, signal);
        lines.push(line);
        const { distance, z } = line.corners;
        section.lines.push({ distance, height: heights(z), color: lineColor(layers, layer) });
        repaint();
      }

      const noun = request.where ? 'shown points' : 'points';
      const count = `${corridor.isSample ? 'An even sample of' : 'All'} ${fixed(corridor.distance.length)} ${noun}`;
      const summary = [
        corridor.distance.length > 0 ? count : `No ${noun}`,
        ground && !classes.includes(GROUND_CLASS) && '; no ground class, so the line joins all points',
      ];
      /** @param {string} [trouble] */
      const tell = (trouble) => {
        if (signal.aborted) return trouble && shell.say(trouble);
        const key = layers.length > 1 ? lineKey(shell, layers) : [];
        const words = el('p', { class: 'note' }, el('span', {}, summary.filter(Boolean).join('')), ...key);
        fill(status, trouble ? failure(trouble, saveCsv) : words);
        csv.disabled = false;
      };
      saveCsv = async () => {
        fill(status, note('Reading all columns…'));
        csv.disabled = true;
        try {
          const file = await profileCsv(shell, request, lines);
          save(shell.fileName('-profile.csv'), file);
          tell();
        } catch (error) {
          tell(`The CSV is not saved. ${sentence(/** @type {Error} */ (error))}`);
        }
      };
      tell();
    },
  });
  uncover(shell, shape.points);
}

/**
 * @param {Shell} shell
 * @param {Shape} shape
 */
function profileRequestOf(shell, { points, width = 1, ground }) {
  const { viewer, site, layers } = shell;
  const { legend, appearance } = viewer;
  const wanted = ['classification', 'derived_class', 'intensity', 'red', 'green', 'blue'];
  if (legend?.kind === 'ramp') wanted.push(legend.column);
  if (legend?.kind === 'rgb' && !legend.original) wanted.push(...IMAGE_COLOR);
  const { classes, withheld, clip } = shownConditions(shell, layers);
  return {
    points,
    width,
    layers,
    where: allOf([classes, withheld, clip]) || undefined,
    columns: site.columns.map(({ name }) => name).filter((name) => wanted.includes(name) && !/^[xyz]$/.test(name)),
    ground: ground ? { layers: layersWithLines(shell), withheld: appearance.showWithheld, clip: appearance.clip } : null,
  };
}

/**
 * The colours that the points have in the picture.
 * @param {Shell['viewer']} viewer
 * @param {Corridor} corridor
 */
function colorsOf(viewer, corridor) {
  const colorAt = colorer(viewer, corridor);
  const colors = new Uint8ClampedArray(4 * corridor.distance.length).fill(255);
  for (let index = 0; index < corridor.distance.length; index++) {
    // Lifted a little, so that the darkest colours show on the dark chart.
    colorAt(index).forEach((value, channel) => (colors[4 * index + channel] = 36 + value * 0.86));
  }
  return colors;
}

/**
 * @param {Shell['viewer']} viewer
 * @param {Corridor} corridor
 * @returns {(index: number) => number[]}
 */
function colorer({ legend, site }, { columns, layers }) {
  const channels = (/** @type {string} */ color) => [1, 3, 5].map((at) => parseInt(color.slice(at, at + 2), 16));
  const plain = [215, 220, 228];
  if (legend?.kind === 'ramp' && columns[legend.column]) {
    const [stops, values, [low, high]] = [legend.colors.map(channels), columns[legend.column], legend.range];
    return (index) => {
      if (Number.isNaN(values[index])) return plain;
      const place = (clamp((values[index] - low) / (high - low), 0, 1) || 0) * (stops.length - 1);
      const [below, above] = [stops[Math.floor(place)], stops[Math.ceil(place)]];
      return below.map((value, channel) => value + (above[channel] - value) * (place % 1));
    };
  }
  if (legend?.kind === 'categories') {
    const byValue = new Map(legend.entries.map(({ value, color }) => [value, channels(color)]));
    const { classification: stored, derived_class: derived } = columns;
    const classes = () => layers.map((_, index) => shownClass(stored?.[index] || 0, derived?.[index]));
    const values =
      legend.color === 'classification' ? classes() : { layer: layers, derived_class: derived }[legend.color];
    return (index) => byValue.get(values?.[index] ?? NaN) ?? plain;
  }
  if (legend?.kind !== 'rgb') return () => plain;
  const [original, image] = [['red', 'green', 'blue'], legend.original ? [] : IMAGE_COLOR].map((names) =>
    names.flatMap((name) => (columns[name] ? [columns[name]] : [])),
  );
  const depth = original.some((values) => values.some((value) => value > 255)) ? 257 : 1;
  const whites = site?.manifest.layers.map(imageWhite);
  return (index) => {
    const white = whites[layers[index]];
    if (white && image.some((values) => values[index] > 0)) return image.map((values) => (255 * values[index]) / white);
    return original[0]?.[index] >= 0 ? original.map((values) => values[index] / depth) : plain;
  };
}
