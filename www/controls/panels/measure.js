// The panel that makes, lists, edits and saves measurements.

import { button, el, facts, fill, icon, iconButton, tile } from '../dom.js';
import { save } from '../files.js';
import { Form, actions } from '../form.js';
import { roundStep } from '../format.js';
import { geography } from '../map/geography.js';
import { show as showEditor } from '../shapes/editor.js';
import { figureText, figures, headline } from '../shapes/figures.js';
import { inMetres, length } from '../shapes/geometry.js';
import { KINDS, MEASUREMENTS, kindOf } from '../shapes/kinds.js';

/** @import { Shape } from '../shapes/kinds.js' */
/** @import { Shell } from '../shell.js' */

/**
 * @param {Shell} shell
 * @param {AbortSignal} signal
 */
export function open(shell, signal) {
  const { site, work } = shell;
  const form = new Form(shell, signal);
  const editor = shell.service(showEditor);
  signal.addEventListener('abort', () => editor.select(null));

  const tools = MEASUREMENTS.map((kind) => {
    const tool = tile(kind, KINDS[kind].label, async () => {
      if (editor.draft?.kind === kind) return shell.tool?.cancel();
      /** @type {Shape} */
      const shape = { kind, points: [] };
      if (!(await editor.draw(shape, signal))) return;
      if (kind === 'profile')
        shape.width = Math.max(roundStep(length(inMetres(shape.points, site.units), 2) / 60), 0.05);
      work.measurements = [...work.measurements, shape];
      work.changed();
    });
    form.watch(() => tool.setAttribute('aria-pressed', `${editor.draft?.kind === kind}`));
    return tool;
  });
  /** @param {boolean} feet */
  const setFeet = (feet) => {
    work.feet = feet;
    work.changed();
  };
  /** @param {'.geojson' | '.dxf'} ending */
  const saveAs = (ending) =>
    shell.attempt(async () => {
      const { toDxf, toGeoJson } = await shell.load(() => import('../shapes/export.js'));
      const text =
        ending === '.dxf'
          ? toDxf(work.measurements, site, work.feet)
          : toGeoJson(work.measurements, site, await shell.service(geography));
      save(
        shell.fileName(`-measurements${ending}`),
        text,
        ending === '.dxf' ? 'image/vnd.dxf' : 'application/geo+json',
      );
    });
  const savers = actions(
    button('Save GeoJSON', () => saveAs('.geojson')),
    button('Save DXF', () => saveAs('.dxf')),
  );
  return [
    el('div', { class: 'tiles' }, ...tools),
    form.choice(
      'Units',
      [
        [false, 'Metres'],
        [true, 'Feet'],
      ],
      { get: () => work.feet, set: setFeet },
    ),
    form.when(() => work.measurements.length > 0, list(shell, signal), savers),
  ];
}

/**
 * A row for each measurement. Rows are kept between changes, so that the focus stays where it is.
 * @param {Shell} shell
 * @param {AbortSignal} signal
 */
function list(shell, signal) {
  const box = el('div', { class: 'section', role: 'list' });
  /** @type {Map<Shape, ReturnType<typeof item>>} */
  const items = new Map();
  signal.addEventListener('abort', () => items.forEach((row) => row.remove()));
  shell.watch(() => {
    const { measurements } = shell.work;
    for (const shape of measurements.filter((shape) => !items.has(shape))) {
      const row = item(shell, shape);
      items.set(shape, row);
      box.append(row.element);
    }
    for (const [shape, row] of items) {
      if (measurements.includes(shape)) row.update();
      else if (items.delete(shape)) row.remove();
    }
  }, signal);
  return box;
}

/**
 * @param {Shell} shell
 * @param {Shape} shape
 */
function item(shell, shape) {
  const { site, work } = shell;
  const editor = shell.service(showEditor);
  const { label } = kindOf(shape);
  const value = el('span');
  const click = () => editor.select(editor.selected === shape ? null : shape);
  const pick = el('button', { class: 'pick', click }, icon(shape.kind), el('span', { class: 'grow' }, label), value);
  const remove = iconButton('remove', `Delete ${label.toLowerCase()}`, () => {
    if (editor.draft === shape) shell.tool?.cancel();
    work.measurements = work.measurements.filter((other) => other !== shape);
    editor.select(editor.selected === shape ? null : editor.selected);
  });
  const [table, inputs] = [el('div'), el('div', { class: 'group' })];
  const details = el('div', { class: 'details' }, table, inputs);
  const element = el('div', { class: 'item', role: 'listitem' }, el('div', { class: 'row' }, pick, remove), details);

  /** @type {AbortController | null} */
  let opened = null;
  const update = () => {
    const isOpen = editor.selected === shape || editor.draft === shape;
    fill(value, headline(shape, site.units, work.feet));
    pick.setAttribute('aria-expanded', `${isOpen}`);
    details.hidden = !isOpen;
    if (isOpen)
      fill(table, facts(figures(shape, site.units).map((figure) => [figure[0], figureText(figure, work.feet)])));
    if (isOpen === Boolean(opened)) return;
    opened?.abort();
    opened = isOpen ? new AbortController() : null;
    if (isOpen) reveal(element);
    const signal = opened?.signal;
    if (signal) shell.attempt(async () => fill(inputs, ...(await inputsOf(shell, shape, signal))));
  };
  return {
    element,
    update,
    remove() {
      opened?.abort();
      element.remove();
    },
  };
}

/**
 * Scrolls a row into its panel's view. `scrollIntoView` would scroll the embedding page too.
 * @param {HTMLElement} row
 */
function reveal(row) {
  const panel = row.closest('.body');
  requestAnimationFrame(() => {
    const [inner, outer] = [row, panel ?? row].map((element) => element.getBoundingClientRect());
    panel?.scrollBy(0, Math.min(Math.max(inner.bottom - outer.bottom, 0), inner.top - outer.top));
  });
}

/**
 * What a selected measurement offers besides its figures.
 * @param {Shell} shell
 * @param {Shape} shape
 * @param {AbortSignal} signal
 */
async function inputsOf(shell, shape, signal) {
  const { least, most } = kindOf(shape);
  const extend = least < most && button('Add points', () => shell.service(showEditor).draw(shape, signal));
  if (shape.kind === 'volume')
    return [...(await shell.load(() => import('../shapes/volume.js'))).volumeInputs(shell, shape, signal), extend];
  if (shape.kind !== 'profile') return [extend];

  const { showProfile } = await shell.load(() => import('../shapes/profile.js'));
  if (!signal.aborted) showProfile(shell, shape);
  const width = new Form(shell, signal).length('Width', {
    get: () => shape.width ?? null,
    set: (metres) => {
      if (metres !== null && metres > 0) shape.width = metres;
      shell.work.changed();
    },
  });
  const reopen = button('Show chart', () => showProfile(shell, shape));
  return [width, actions(extend, reopen)];
}
