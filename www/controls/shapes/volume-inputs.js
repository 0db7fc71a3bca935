// The settings of a volume, and what there is to say about its result.

import { GROUND_CLASS } from '../derived.js';
import { button, el, fill, swatch } from '../dom.js';
import { Form, note } from '../form.js';
import { quantity } from '../format.js';
import { datesOf } from '../months.js';
import { failure } from './analysis.js';
import { asShown, changeOn, coverage, monthOf } from './figures.js';
import { classNames } from './conditions.js';
import { BASES, baseOf, surfaceShownBy } from './kinds.js';
import { volumes } from './volumes.js';

/** @import { Shell } from '../shell.js' */
/** @import { Editor } from './editor.js' */
/** @import { Shape } from './kinds.js' */

/** From the deepest fill to the highest cut: blue for less and red for more, as in `clod change`. */
export const COLORS = ['#1d4e9e', '#2f74c0', '#5b9fdb', '#9ccbee', '#fbc98a', '#f79a52', '#e8622f', '#bd2a1e'];

/** Each base that is no layer: its name in the list, and what it is. @type {Record<string, string[]>} */
const CHOICES = {
  toe: ['The toe', 'The base spans the ground along the outline.'],
  lowest: ['Lowest on the toe', 'The base is level with the lowest ground along the outline.'],
  mean: ['Mean of the toe', 'The base is level with the mean of the ground along the outline.'],
  corners: ['Mean of the corners', 'The base is level with the mean of the ground at the corners.'],
  level: ['A level', ''],
};

const STYLES = /* css */ `
.volume-months { width: 100%; border-collapse: collapse; font-size: 12px; font-variant-numeric: tabular-nums; }
.volume-months :is(th, td) { padding: 2px 0 2px 6px; text-align: right; font-weight: 400; }
.volume-months :is(th, td):first-child { padding-left: 0; text-align: left; }
.volume-months tr:not([aria-current=true]) { color: var(--quiet); }
.volume-months td { white-space: nowrap; }
`;

/** @param {Shell} shell */
const adoptStyles = (shell) => shell.adopt(STYLES);

/**
 * @param {Shell} shell
 * @param {Editor} editor
 * @param {Shape} shape
 * @param {AbortSignal} signal
 */
export function volumeInputs(shell, editor, shape, signal) {
  const { viewer, site } = shell;
  const form = new Form(shell, signal);
  /** @param {Partial<Shape>} changes */
  const change = (changes) => editor.change(shape, changes);

  // A link may name a layer that the site no longer has.
  const names = new Set([...site.layers, shape.layer ?? '', shape.against ?? ''].filter(Boolean));
  /** @type {[string, string][]} */
  const layers = [...names].map((name) => [name, name]);
  const layer = form.select('Layer', layers, { get: () => shape.layer ?? '', set: (layer) => change({ layer }) });
  const choices = Object.entries(CHOICES).filter(([name]) => name !== 'corners' || baseOf(shape) === name);
  /** @type {[string, string][]} The colon sets these apart from layers. */
  const bases = choices.map(([name, [label]]) => [`:${name}`, label]);
  const against = form.select('Against', [...bases, ...(layers.length > 1 ? layers : [])], {
    get: () => shape.against ?? `:${baseOf(shape)}`,
    set: (name) => {
      const { layer, points, result } = asShown(shell, shape);
      const none = { against: undefined, level: undefined, base: undefined };
      if (names.has(name)) return change({ ...none, layer, against: name });
      const corners = (points.reduce((sum, [, , z]) => sum + z, 0) / points.length) * site.units[2];
      const level = Number(([result?.volume?.level].find(Number.isFinite) ?? corners).toFixed(3));
      change({ ...none, ...(name === ':level' ? { level } : { base: BASES.find((it) => `:${it}` === name) }) });
    },
  });
  /** @type {(metres: number | null) => void} */
  const setLevel = (metres) => change({ level: metres ?? undefined, base: metres === null ? 'toe' : undefined });
  const level = form.length('Base level', { get: () => shape.level ?? null, set: setLevel }, 'From the ground');
  const ground = form.toggle('Ground points only', {
    get: () => Boolean(shape.ground),
    set: (ground) => change({ ground }),
  });

  const surface = note('');
  const adopt = button('Use the classes shown', () => {
    shell.focusPicture();
    change(surfaceShownBy(viewer.appearance));
  });
  form.watch(() => {
    const left = leftOut(shell, shape);
    adopt.hidden = left === leftOut(shell, { ...shape, ...surfaceShownBy(viewer.appearance) });
    fill(surface, left ? `The surface leaves out: ${left}.` : !adopt.hidden && 'The surface includes hidden points.');
  });

  const status = el('div', { role: 'status' });
  const months = el('div');
  let told = '';
  shell.service(adoptStyles);
  form.watch(() => {
    const shown = asShown(shell, shape);
    const state = JSON.stringify([shape.result, shown.layer, shell.work.feet]);
    if (state === told) return;
    told = state;
    fill(status, resultNote(shell, shown, () => shell.service(volumes).retry(shape)));
    fill(months, monthTable(shell, shape, shown.layer));
  });
  // Among months, the time slider chooses.
  const isAllDated = names.size === datesOf(site, site.layers).length;
  return [
    months,
    status,
    surface,
    adopt,
    layers.length > 1 && form.when(() => !isAllDated || shape.against, layer),
    against,
    form.when(() => !shape.against, level),
    (shape.ground || site.classes.includes(GROUND_CLASS)) && ground,
  ];
}

/**
 * @param {Shell} shell
 * @param {Shape} shape
 */
function leftOut(shell, { ground, without = [], withheld }) {
  const hasWithheld = shell.site.columns.some(({ name, extent }) => name === 'withheld' && extent[1] > 0);
  const classes = ground ? [] : classNames(shell, without);
  return [...classes, ...(hasWithheld && !withheld ? ['withheld points'] : [])].join(', ');
}

/**
 * @param {Shell} shell
 * @param {Shape} shape
 * @param {() => void} retry
 */
function resultNote({ site, work }, shape, retry) {
  const { result, against, layer } = shape;
  if (result?.failure) return failure(result.failure, retry);
  if (!result) return null;
  if (against === layer) return note('The layer is set against itself.');
  const [share, gap] = [coverage(shape, site.units), result.volume?.gap ?? 0];
  // A phone has no room for the key on the picture while this shows.
  const [red, blue] = [COLORS[COLORS.length - 2], COLORS[1]].map(swatch);
  return el(
    'p',
    { class: 'note' },
    red,
    ' Cut lies above the base, and ',
    blue,
    ' fill below it. ',
    CHOICES[baseOf(shape)]?.[1] ?? 'Against an earlier survey, cut was added and fill was taken away.',
    share < 100 && ` The surface covers only ${share}% of the polygon.`,
    gap > 0 && ` It misses ${quantity(gap, work.feet)} of the outline, so the base comes from the rest.`,
  );
}

/**
 * The net volume on each dated layer, and its change since the one before.
 * @param {Shell} shell
 * @param {Shape} shape
 * @param {string} [current] The layer whose figures are listed.
 */
function monthTable({ site, work }, shape, current) {
  const layers = shape.result?.layers;
  if (!layers) return null;
  const rows = layers.map(({ layer, volume, failure }) => {
    const month = { ...shape, layer, result: { volume } };
    const share = coverage(month, site.units);
    const change = changeOn(site, shape, layer);
    return el(
      'tr',
      { 'aria-current': `${layer === current}` },
      el('th', { scope: 'row' }, monthOf(site, month), share < 100 && `, ${share}% covered`),
      el('td', { title: failure }, volume ? quantity(volume.net, work.feet, 3) : failure ? 'Not known' : '…'),
      el('td', {}, !Number.isNaN(change) && `${change > 0 ? '+' : ''}${quantity(change, work.feet, 3)}`),
    );
  });
  const head = el('tr', {}, ...['Survey', 'Net volume', 'Change'].map((name) => el('th', { scope: 'col' }, name)));
  return el('table', { class: 'volume-months', 'aria-label': 'Volume by date' }, head, ...rows);
}
