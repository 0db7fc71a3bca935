// The drawer with a profile: every stored point in a corridor, the ground line, and both as CSV.

import { button, card, clamp, el, fill } from '../dom.js';
import { save } from '../files.js';
import { coordinateDecimals, fixed, quantity } from '../format.js';
import { GROUND_CLASS, inPlan, keepAnswered, tools } from './analysis.js';
import { Chart } from './chart.js';
import { inMetres, length, stationing } from './geometry.js';

/** @import { Position } from '../../clod-viewer.js' */
/** @import { Shell } from '../shell.js' */
/** @import { Section } from './chart.js' */
/** @import { Shape } from './kinds.js' */

/** @typedef {Record<string, Float64Array>} Columns */

/** A corridor with more points than this is sampled evenly. */
const MOST_POINTS = 1_000_000;

/**
 * Shows a profile in place of any other, until its card is closed or its shape is deleted.
 * @param {Shell} shell
 * @param {Shape} shape
 */
export function showProfile(shell, shape) {
  const shown = shell.service(shownProfile);
  if (shown.shape === shape && !shown.life.signal.aborted) return;
  shown.life.abort();
  open(shell, (shown.shape = shape), (shown.life = new AbortController()));
}

/** @param {Shell} shell */
function shownProfile(shell) {
  const shown = { shape: /** @type {Shape | null} */ (null), life: new AbortController() };
  shell.signal.addEventListener('abort', () => shown.life.abort());
  return shown;
}

/**
 * @param {Shell} shell
 * @param {Shape} shape
 * @param {AbortController} life
 */
function open(shell, shape, life) {
  const { viewer, site, work } = shell;
  const { signal } = life;
  /** @type {{columns: Columns, section: Section, style?: string} | null} */
  let result = null;
  /** @type {number | null} */
  let pointed = null;
  let showsGround = false;

  const chart = new Chart((index) => {
    pointed = index;
    shell.overlay.redraw();
  }, signal);
  const status = el('span', { class: 'note grow', role: 'status' });
  const report = (/** @type {string} */ text) => fill(status, (status.title = text));
  const groundSwitch = button(
    'Ground line',
    () => {
      groundSwitch.setAttribute('aria-pressed', `${(showsGround = !showsGround)}`);
      work.changed();
    },
    { 'aria-pressed': 'false' },
  );
  const csv = button('CSV', () => result && save(shell.fileName('-profile.csv'), toCsv(shell, result)), {
    disabled: true,
  });
  const drawer = card('Profile', () => life.abort(), chart.canvas);
  drawer.querySelector('h2')?.after(status, groundSwitch, csv);
  fill(shell.slots.chart, drawer);
  signal.addEventListener('abort', () => drawer.remove());

  shell.overlay.add((pen) => {
    if (!result || pointed === null) return;
    const [{ x, y, z }, { distance, height }] = [result.columns, result.section];
    /** @type {Position} */
    const position = [x[pointed], y[pointed], z[pointed]];
    pen.dot(position, '#fff', 5);
    pen.label(position, `${quantity(height[pointed], work.feet)} high, at ${quantity(distance[pointed], work.feet)}`);
  }, signal);

  const repaint = () => {
    if (!work.measurements.includes(shape)) life.abort();
    if (!result) return;
    // This runs at each move of a handle or a slider, and there may be a million points to paint.
    const { hiddenClasses, showWithheld } = viewer.appearance;
    const style = JSON.stringify([viewer.legend, hiddenClasses, showWithheld, work.feet, !result.section.ground]);
    if (style === result.style) return;
    result.style = style;
    result.section.colors = colorsOf(shell, result.columns);
    chart.show(result.section, work.feet);
  };
  shell.watch(repaint, signal);
  keepAnswered(shell, signal, {
    ask: () => {
      if (shape.points.length < 2) return null;
      const wanted = ['classification', 'withheld', 'intensity', 'red', 'green', 'blue'];
      if (viewer.legend?.kind === 'ramp') wanted.push(viewer.legend.column);
      const columns = site.columns
        .map(({ name }) => name)
        .filter((name) => wanted.includes(name) && !['x', 'y', 'z'].includes(name));
      const ground = showsGround && { layer: shell.layers.at(-1), withheld: viewer.appearance.showWithheld };
      return { points: shape.points, width: shape.width ?? 1, layers: shell.layers, columns, ground };
    },
    answer: async ({ points, ground, ...request }, signal) => {
      const { corridor, groundLine } = await tools();
      const line = inPlan(points);
      const { columns } = await corridor(viewer, { line, ...request, maxPoints: MOST_POINTS }, { signal });
      signal.throwIfAborted();
      const section = sectionOf(columns, points, site.units);
      [result, pointed, csv.disabled] = [{ columns, section }, null, false];
      repaint();
      if (ground) {
        const { distance, z } = await groundLine(viewer, { line, ...ground }, { signal });
        section.ground = { distance, height: Array.from(z, (value) => value * site.units[2]) };
        repaint();
      }
      const count = columns.x.length;
      const basis =
        ground && !site.classes.includes(GROUND_CLASS) ? '; no ground class, so the line joins all points' : '';
      report(`${count < MOST_POINTS ? 'All' : 'An even sample of'} ${fixed(count)} points${basis}`);
    },
    report,
  });
}

/**
 * @param {Columns} columns
 * @param {Position[]} points
 * @param {Position} units
 * @returns {Section}
 */
function sectionOf({ x, y, z }, points, units) {
  const line = inMetres(points, units);
  const station = stationing(line);
  return {
    length: length(line, 2) || 1,
    distance: x.map((_, at) => station((x[at] - points[0][0]) * units[0], (y[at] - points[0][1]) * units[1])),
    height: z.map((value) => value * units[2]),
    colors: new Uint8ClampedArray(),
    ground: null,
  };
}

/**
 * The colours that the points have in the picture, and none for those that it hides.
 * @param {Shell} shell
 * @param {Columns} columns
 */
function colorsOf({ viewer }, columns) {
  const { hiddenClasses, showWithheld } = viewer.appearance;
  const colorAt = colorer(viewer, columns);
  const colors = new Uint8ClampedArray(4 * columns.x.length);
  for (let index = 0; index < columns.x.length; index++) {
    if (hiddenClasses.includes(columns.classification?.[index]) || (columns.withheld?.[index] && !showWithheld))
      continue;
    // Lifted a little, so that the darkest colours show on the dark chart.
    colorAt(index).forEach((value, channel) => (colors[4 * index + channel] = 36 + value * 0.86));
    colors[4 * index + 3] = 255;
  }
  return colors;
}

/**
 * @param {Shell['viewer']} viewer
 * @param {Columns} columns
 * @returns {(index: number) => number[]}
 */
function colorer({ legend }, columns) {
  const channels = (/** @type {string} */ color) => [1, 3, 5].map((at) => parseInt(color.slice(at, at + 2), 16));
  const plain = [215, 220, 228];
  if (legend?.kind === 'ramp' && columns[legend.column]) {
    const [stops, values, [low, high]] = [legend.colors.map(channels), columns[legend.column], legend.range];
    return (index) => {
      const place = (clamp((values[index] - low) / (high - low), 0, 1) || 0) * (stops.length - 1);
      const [below, above] = [stops[Math.floor(place)], stops[Math.ceil(place)]];
      return below.map((value, channel) => value + (above[channel] - value) * (place % 1));
    };
  }
  if (legend?.color === 'classification' && legend.kind === 'categories' && columns.classification) {
    const byClass = new Map(legend.entries.map(({ value, color }) => [value, channels(color)]));
    return (index) => byClass.get(columns.classification[index]) ?? plain;
  }
  if (legend?.kind === 'rgb' && columns.red) {
    const rgb = [columns.red, columns.green, columns.blue];
    const depth = rgb.some((values) => values.some((value) => value > 255)) ? 257 : 1;
    return (index) => rgb.map((values) => values[index] / depth);
  }
  return () => plain;
}

/**
 * The points of the chart in order of distance, and then the corners of the ground line.
 * @param {Shell} shell
 * @param {{columns: Columns, section: Section}} result
 */
function toCsv({ site }, { columns, section: { distance, height, colors, ground } }) {
  const decimals = coordinateDecimals(site);
  const others = Object.keys(columns).filter((name) => !['x', 'y', 'z'].includes(name));
  const order = [...distance.keys()]
    .filter((index) => colors[4 * index + 3])
    .sort((a, b) => distance[a] - distance[b]);
  const rows = order.map((index) => [
    'point',
    distance[index].toFixed(3),
    height[index].toFixed(3),
    ...['x', 'y', 'z'].map((axis, at) => Number(columns[axis][index].toFixed(decimals[at] + 2))),
    ...others.map((name) => columns[name][index]),
  ]);
  const blanks = Array(3 + others.length).fill('');
  const groundRows = Array.from(ground?.height ?? [], (level, index) => [
    'ground',
    ground?.distance[index].toFixed(3),
    Number.isFinite(level) ? level.toFixed(3) : '',
    ...blanks,
  ]);
  // A column's name comes from a file, and a spreadsheet must not take it for a formula.
  const header = others.map((name) =>
    /^\w+$/.test(name) ? name : `"${name.replace(/^(?=[-+=@\t\r])/, "'").replaceAll('"', '""')}"`,
  );
  const lines = [['kind', 'distance_m', 'height_m', 'x', 'y', 'z', ...header], ...rows, ...groundRows];
  return new Blob(
    lines.map((line) => `${line.join()}\r\n`),
    { type: 'text/csv' },
  );
}
