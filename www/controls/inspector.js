// The card that shows a tapped point exactly as it is stored.

import { card, facts, fill } from './dom.js';
import { columnLabel } from './format.js';
import { geography } from './map/geography.js';

/** @import { PickedPoint } from '../clod-viewer.js' */
/** @import { Shell } from './shell.js' */

const LEADING = ['blue', 'green', 'red', 'number_of_returns', 'return_number', 'intensity', 'classification'];

/** @param {Shell} shell */
export function show(shell) {
  /** @type {PickedPoint | null} */
  let shown = null;
  let turn = 0;
  shell.overlay.add((pen) => shown && pen.dot(shown.position, '#fff', 5), shell.signal);

  const close = () => {
    turn++;
    if (shell.slots.point.matches(':focus-within')) shell.focusPicture();
    shown = null;
    fill(shell.slots.point);
    shell.overlay.redraw();
  };
  /**
   * @param {number} x
   * @param {number} y
   */
  const inspect = async (x, y) => {
    const mine = ++turn;
    const [point, earth] = await Promise.all([shell.viewer.pick(x, y), shell.service(geography).catch(() => null)]);
    if (mine !== turn) return;
    if (!point) return close();
    shown = point;
    const degrees = earth?.toLonLat(point.position);
    const place = point.position.map((value, axis) => row('XYZ'[axis], exactly(value)));
    if (degrees)
      place.push(row('Longitude', `${degrees[0].toFixed(7)}°`), row('Latitude', `${degrees[1].toFixed(7)}°`));
    fill(shell.slots.point, card('Point', close, facts(place), facts(attributeRows(shell, point))));
    shell.overlay.redraw();
  };
  shell.closePoint = close;
  return inspect;
}

/**
 * @param {Shell} shell
 * @param {PickedPoint} point
 */
function attributeRows({ viewer, site }, { attributes, layer }) {
  const rows = Object.entries(attributes)
    .filter(([name]) => !['x', 'y', 'z'].includes(name))
    .sort((a, b) => prominence(b) - prominence(a))
    .map(([name, value]) => {
      const kind = name === 'classification' && viewer.classes.find((entry) => entry.value === value);
      if (!Number.isFinite(value)) return row(columnLabel(name), 'No data');
      const text = name === 'clod' ? value.toFixed(3) : exactly(value);
      return row(columnLabel(name), kind ? `${kind.label} (${value})` : text);
    });
  return site.layers.length > 1 ? [row('Layer', layer), ...rows] : rows;
}

/**
 * What people look for comes first, and the many flags that are 0 last.
 * @param {[name: string, value: number]} attribute
 */
function prominence([name, value]) {
  return LEADING.includes(name) ? 2 + LEADING.indexOf(name) : Number(value !== 0);
}

/**
 * @param {string} name
 * @param {string} value
 * @returns {[string, string]}
 */
function row(name, value) {
  return [name, value];
}

/**
 * Every stored digit, without the noise that scaling leaves in the last bits.
 * @param {number} value
 */
function exactly(value) {
  const short = Number(value.toPrecision(12));
  return `${Math.abs(short - value) < 1e-10 + Math.abs(value) * 4e-16 ? short : value}`;
}
