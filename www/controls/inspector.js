// The card that shows a tapped point exactly as it is stored.

import { DERIVED_LENGTHS, IMAGE_COLOR } from './derived.js';
import { card, el, facts, fill } from './dom.js';
import { columnLabel, fixed, quantity } from './format.js';
import { geography } from './map/geography.js';
import { uncover } from './uncover.js';
import { coordinateUnit, numberWithUnit, shownUnit } from './units.js';

/** @import { PickedPoint } from '../clod-viewer.js' */
/** @import { Shell } from './shell.js' */

const LEADING = [
  ...[...DERIVED_LENGTHS, 'classification', 'derived_class', 'intensity', 'return_number', 'number_of_returns'],
  ...['red', 'green', 'blue', ...IMAGE_COLOR],
];

/** The site's classes need not include these two, as no point is shown in them. */
const OTHER_DERIVED_CLASSES = ['Never classified', 'Unclassified'];

/** A little more than the time within which a second tap makes a double tap. */
const SECOND_TAP_MILLISECONDS = 450;

/** @param {Shell} shell */
export function show(shell) {
  /** @type {PickedPoint | null} */
  let shown = null;
  let turn = 0;
  let timer = 0;
  /** @type {number[] | null | undefined} */
  let degrees;
  const body = el('div', { class: 'group' });
  const describe = () =>
    shown && fill(body, facts(placeRows(shell, shown, degrees)), facts(attributeRows(shell, shown)));
  // The visitor may change the units.
  shell.work.addEventListener('change', describe, { signal: shell.signal });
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
    // Whatever this tap makes appear lets a second one through to the picture.
    shell.root.classList.add('tapped');
    clearTimeout(timer);
    const wasSingle = new Promise((resolve) => (timer = setTimeout(resolve, SECOND_TAP_MILLISECONDS)));
    wasSingle.then(() => shell.root.classList.remove('tapped'));
    const tappedFrom = `${shell.viewer.camera.position}`;
    const picked = shell.viewer.pick(x, y, { signal: shell.signal });
    const [point, earth] = await Promise.all([picked, shell.service(geography).catch(() => null)]);
    if (mine !== turn) return;
    if (!point) return close();
    shown = point;
    degrees = earth?.toLonLat(point.position);
    describe();
    fill(shell.slots.point, card('Point', close, body));
    shell.overlay.redraw();
    await wasSingle;
    if (mine === turn && tappedFrom === `${shell.viewer.camera.position}`) uncover(shell, [point.position]);
  };
  shell.closePoint = close;
  return inspect;
}

/**
 * The coordinates as they are stored and, where that is another, the elevation in the visitor's unit.
 * @param {Shell} shell
 * @param {PickedPoint} point
 * @param {number[] | null} [degrees]
 */
function placeRows(shell, { position }, degrees) {
  const { site, work } = shell;
  const rows = position.map((value, axis) =>
    row('XYZ'[axis], numberWithUnit(exactly(value), coordinateUnit(site, axis))),
  );
  if (Math.abs(shownUnit(shell, 'z').scale - 1) > 1e-5)
    rows.push(row('Elevation', quantity(position[2] * site.units[2], work.feet)));
  if (degrees) rows.push(row('Longitude', `${degrees[0].toFixed(7)}°`), row('Latitude', `${degrees[1].toFixed(7)}°`));
  return rows;
}

/**
 * @param {Shell} shell
 * @param {PickedPoint} point
 */
function attributeRows(shell, { attributes, layer }) {
  const rows = Object.entries(attributes)
    .filter(([name]) => !['x', 'y', 'z'].includes(name))
    .sort((a, b) => prominence(b) - prominence(a))
    .map(([name, value]) => row(columnLabel(name), valueText(shell, name, value)));
  return shell.site.layers.length > 1 ? [row('Layer', layer), ...rows] : rows;
}

/**
 * @param {Shell} shell
 * @param {string} name
 * @param {number} value
 */
function valueText(shell, name, value) {
  if (!Number.isFinite(value)) return 'No data';
  if (name === 'clod') return value.toFixed(3);
  const { scale, unit } = shownUnit(shell, name);
  const sign = name === 'difference' && value > 0 ? '+' : '';
  if (DERIVED_LENGTHS.includes(name)) return numberWithUnit(sign + fixed(value * scale, 3), unit);
  const listed = shell.viewer.classes.find((entry) => entry.value === value)?.label;
  const label =
    name === 'derived_class' ? (OTHER_DERIVED_CLASSES[value] ?? listed) : name === 'classification' && listed;
  return label && label !== `Class ${value}` ? `${label} (${value})` : numberWithUnit(exactly(value * scale), unit);
}

/**
 * What people look for comes first, and the many flags that are 0 last.
 * @param {[name: string, value: number]} attribute
 */
function prominence([name, value]) {
  return LEADING.includes(name) ? 1 + LEADING.length - LEADING.indexOf(name) : Number(value !== 0);
}

/** @type {(name: string, value: string) => [string, string]} */
const row = (name, value) => [name, value];

/**
 * Every stored digit, without the noise that scaling leaves in the last bits.
 * @param {number} value
 */
function exactly(value) {
  const short = Number(value.toPrecision(12));
  return `${Math.abs(short - value) < 1e-10 + Math.abs(value) * 4e-16 ? short : value}`;
}
