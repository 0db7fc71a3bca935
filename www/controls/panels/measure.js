// The panel that makes, lists, edits and saves measurements.

import { button, el, facts, fill, icon, iconButton, tile } from '../dom.js';
import { save } from '../files.js';
import { Form, actions, note } from '../form.js';
import { geography } from '../map/geography.js';
import { inPlan } from '../shapes/analysis.js';
import { show as showEditor } from '../shapes/editor.js';
import { toGeoJson, toLabelledLine } from '../shapes/export.js';
import { asShown, coverage, figureText, figures, headline } from '../shapes/figures.js';
import { KINDS, LONGEST_TITLE, MEASUREMENTS, kindOf, titleIn } from '../shapes/kinds.js';
import { undoButtons } from '../shapes/undo.js';
import { volumeInputs } from '../shapes/volume-inputs.js';
import { volumes } from '../shapes/volumes.js';

/** @import { Shape } from '../shapes/kinds.js' */
/** @import { Shell } from '../shell.js' */

/**
 * @param {Shell} shell
 * @param {AbortSignal} signal
 */
export function open(shell, signal) {
  const { work } = shell;
  const form = new Form(shell, signal);
  const editor = shell.service(showEditor);
  editor.offerHandles(() => editor.selected, signal);

  const tools = MEASUREMENTS.map((kind) => {
    const tool = tile(kind, KINDS[kind].label, () => editor.toggle(kind));
    form.watch(() => tool.setAttribute('aria-pressed', `${editor.draft?.kind === kind}`));
    return tool;
  });
  /** @type {(label: string, ending: '.geojson' | '.dxf') => HTMLElement} */
  const saver = (label, ending) => {
    let isWaiting = false;
    return button(label, async () => {
      if (isWaiting) return;
      isWaiting = true;
      await shell.attempt(() => saveAs(shell, ending));
      isWaiting = false;
    });
  };
  // Work must be possible to save when the network is down. If this fails, saving tries again and says why.
  shell.service(geography).catch(() => {});
  const savers = actions(saver('Save GeoJSON', '.geojson'), saver('Save DXF', '.dxf'));
  return [
    undoButtons(shell, editor, signal),
    el('div', { class: 'tiles' }, ...tools),
    form.units(),
    form.when(() => work.measurements.length > 0, list(shell, signal), savers),
  ];
}

/**
 * Saves all measurements, once their volumes are worked out.
 * @param {Shell} shell
 * @param {'.geojson' | '.dxf'} ending
 */
async function saveAs(shell, ending) {
  const [{ work }, { isWorking, settled, unknownInWords }] = [shell, shell.service(volumes)];
  const earth = ending === '.geojson' && (await shell.service(geography));
  if (isWorking()) shell.say('The file is saved as soon as the volumes are worked out.');
  await settled();
  const { dxf } = /** @type {typeof import('../../engine.js')} */ (await shell.viewer.loader.engine(shell.signal));
  const { measurements, feet } = work;
  const text = earth
    ? toGeoJson(measurements, shell.site, earth)
    : dxf(measurements.map((shape) => toLabelledLine(shape, shell.site, feet)));
  save(shell.fileName(`-measurements${ending}`), text, earth ? 'application/geo+json' : 'image/vnd.dxf');
  if (unknownInWords()) shell.say(`${unknownInWords()} not known, and the file says so.`);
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
    for (const [shape, row] of items) if (!measurements.includes(shape) && items.delete(shape)) row.remove();
    measurements.forEach((shape, index) => {
      const row = items.get(shape) ?? item(shell, shape);
      if (!items.has(shape)) box.insertBefore(row.element, box.children[index] ?? null);
      items.set(shape, row);
      row.update();
    });
  }, signal);
  return box;
}

/**
 * @param {Shell} shell
 * @param {Shape} shape
 */
function item(shell, shape) {
  const { work } = shell;
  const editor = shell.service(showEditor);
  const { label } = kindOf(shape);
  const [name, value] = [el('span', { class: 'grow' }), el('span')];
  const click = () => editor.select(editor.selected === shape ? null : shape);
  const pick = el('button', { class: 'pick', click }, icon(shape.kind), name, value);
  const remove = iconButton('remove', `Delete ${label.toLowerCase()}`, () => {
    if (editor.draft === shape) shell.tool?.cancel();
    // The focus would leave the element with this button, and the keys with it.
    shell.focusPicture();
    editor.change(work, { measurements: work.measurements.filter((other) => other !== shape) });
  });
  const [table, inputs] = [el('div'), el('div', { class: 'group' })];
  const details = el('div', { class: 'details' }, table, inputs);
  const element = el('div', { class: 'item', role: 'listitem' }, el('div', { class: 'row' }, pick, remove), details);

  /** @type {AbortController | null} */
  let opened = null;
  const update = () => {
    const [isOpen, shown, { units }] = [editor.selected === shape, asShown(shell, shape), shell.site];
    fill(name, shape.title ?? label);
    fill(value, headline(shown, units, work.feet), coverage(shown, units) < 100 && ', in part');
    pick.setAttribute('aria-expanded', `${isOpen}`);
    details.hidden = !isOpen;
    if (isOpen) fill(table, facts(figures(shown, units).map((figure) => [figure[0], figureText(figure, work.feet)])));
    if (isOpen === Boolean(opened)) return;
    opened?.abort();
    opened = isOpen ? new AbortController() : null;
    if (!opened) return fill(inputs);
    fill(inputs, nameInput(shell, shape, opened.signal), ...inputsOf(shell, shape, opened.signal));
    reveal(element);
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
  requestAnimationFrame(() => {
    const panel = row.closest('.body');
    const [inner, outer] = [row, panel ?? row].map((element) => element.getBoundingClientRect());
    panel?.scrollBy(0, Math.min(Math.max(inner.bottom - outer.bottom, 0), inner.top - outer.top));
  });
}

/**
 * @param {Shell} shell
 * @param {Shape} shape
 * @param {AbortSignal} signal
 */
function nameInput(shell, shape, signal) {
  const change = () => shell.service(showEditor).change(shape, { title: titleIn(input.value) });
  const attributes = { class: 'number', maxlength: LONGEST_TITLE, autocomplete: 'off', 'aria-label': 'Name' };
  const input = el('input', { ...attributes, placeholder: kindOf(shape).label, change });
  shell.watch(() => input.matches(':focus') || (input.value = shape.title ?? ''), signal);
  return el('label', { class: 'row' }, el('span', { class: 'name' }, 'Name'), input);
}

/**
 * What a selected measurement offers besides its figures.
 * @param {Shell} shell
 * @param {Shape} shape
 * @param {AbortSignal} signal
 */
function inputsOf(shell, shape, signal) {
  const editor = shell.service(showEditor);
  const form = new Form(shell, signal);
  const { least, most } = kindOf(shape);
  const extend = button('Add points', () => editor.draft === shape || editor.extend(shape));
  form.watch(() => (extend.hidden = shape.points.length >= most));
  const twice = matchMedia('(pointer: coarse)').matches ? 'double-tap' : 'double-click';
  const advice = note(least < most ? `Corners: drag to move, ${twice} to remove.` : 'Drag a corner to move it.');
  if (shape.kind === 'volume') return [...volumeInputs(shell, editor, shape, signal), extend, advice];
  if (shape.kind !== 'profile') return [extend, advice];

  const width = form.length('Width', {
    get: () => shape.width ?? null,
    set: (metres) => metres !== null && metres > 0 && editor.change(shape, { width: Number(metres.toPrecision(12)) }),
  });
  const reopen = button('Show chart', () => editor.showChart(shape));
  const look = async () => (await shell.load(() => import('../views.js'))).lookAlong(shell, shape.points[0], shape.points[shape.points.length - 1]);
  const saving = el('div', { class: 'group' });
  const offerSaving = async () => {
    const { sectionInputs } = await shell.load(() => import('../section-file.js'));
    const cut = () => ({ line: inPlan(shape.points), thickness: shape.width ?? 1 });
    if (!signal.aborted) fill(saving, ...sectionInputs(shell, cut, signal));
  };
  const looker = button('Side view', () => shell.attempt(look));
  const drawer = button('Save section…', () => shell.attempt(offerSaving));
  return [width, actions(extend, reopen), actions(looker, drawer), saving, advice];
}
