// The panel that chooses what is drawn: layers, classes, a column's range, a clip and overlays.

import { clipInputs } from '../clip/inputs.js';
import { button, el, fill, iconButton, swatch } from '../dom.js';
import { JSON_FILES, jsonOf, openFile } from '../files.js';
import { Form, actions, axisOf, note, section } from '../form.js';
import { columnLabel } from '../format.js';

/** @import { Binding } from '../form.js' */
/** @import { Shell } from '../shell.js' */

/**
 * @param {Shell} shell
 * @param {AbortSignal} signal
 */
export function open(shell, signal) {
  const form = new Form(shell, signal);
  return [
    shell.site.layers.length > 1 && section('Layers', ...layerInputs(shell, form)),
    shell.site.classes.length > 0 && section('Classes', ...classInputs(shell, form)),
    section('Limits', ...filterInputs(shell, form), ...clipInputs(shell, form, signal)),
    section('Overlays', ...overlayInputs(shell, form)),
  ];
}

/**
 * Whether a value is missing from a list of hidden things.
 * @template T
 * @param {Binding<T[]>} hidden
 * @param {T} value
 * @returns {Binding<boolean>}
 */
function shown(hidden, value) {
  return {
    get: () => !hidden.get().includes(value),
    set: (isShown) => hidden.set(isShown ? hidden.get().filter((other) => other !== value) : [...hidden.get(), value]),
  };
}

/**
 * @param {Shell} shell
 * @param {Form} form
 */
function layerInputs({ viewer, site: { layers } }, form) {
  const swipe = form.appearance('swipe');
  const usual = { left: layers[0], right: layers[layers.length - 1], at: 0.5 };
  const sides = /** @type {const} */ (['left', 'right']).map((side) =>
    form.select(
      columnLabel(side),
      layers.map((name) => [name, name]),
      {
        get: () => (swipe.get() ?? usual)[side],
        set: (name) => swipe.set({ ...(swipe.get() ?? usual), [side]: name }),
      },
    ),
  );
  const leftOut = () => (viewer.legend?.kind === 'ramp' && viewer.legend.leftOut) || [];
  const reason = note('');
  form.watch(() => fill(reason, `Not drawn while the colours show a difference: ${leftOut().join(', ')}.`));
  return [
    form.when(
      () => !swipe.get(),
      ...layers.map((name) => form.toggle(name, shown(form.appearance('hiddenLayers'), name))),
    ),
    form.when(() => leftOut().length > 0, reason),
    form.toggle('Compare with a swipe', {
      get: () => Boolean(swipe.get()),
      set: (isOn) => swipe.set(isOn ? usual : null),
    }),
    form.when(swipe.get, ...sides),
  ];
}

/**
 * @param {Shell} shell
 * @param {Form} form
 */
function classInputs({ viewer, site }, form) {
  const hidden = form.appearance('hiddenClasses');
  const hasWithheld = site.columns.some(({ name, extent }) => name === 'withheld' && extent[1] > 0);
  return [
    ...viewer.classes.map(({ value, label, color }) => form.toggle(label, shown(hidden, value), swatch(color))),
    hasWithheld && form.toggle('Withheld points', form.appearance('showWithheld')),
  ];
}

/**
 * @param {Shell} shell
 * @param {Form} form
 */
function filterInputs(shell, form) {
  const filter = form.appearance('filter');
  const columns = shell.site.columns.filter(
    ({ name, extent }) => extent[0] < extent[1] && name !== 'x' && name !== 'y',
  );
  const column = () => filter.get()?.column ?? '';
  /** @type {[string, string][]} */
  const options = columns.map(({ name }) => [name, columnLabel(name)]);
  const range = form.range('Keep', () => axisOf(shell, column()), {
    get: () => filter.get()?.range ?? [0, 1],
    set: (range) => filter.set({ column: column(), range }),
  });
  const keepsNothing = () => {
    const kept = filter.get();
    if (!kept) return false;
    const [[low, high], [least, most]] = [kept.range, axisOf(shell, kept.column).extent];
    return low > most || high < least;
  };
  return [
    form.select('Filter by', [['', 'Nothing'], ...options], {
      get: column,
      set: (name) => filter.set(name ? { column: name, range: axisOf(shell, name).extent } : null),
    }),
    form.when(filter.get, range),
    form.when(keepsNothing, note('No point has a value in this range.')),
  ];
}

/**
 * @param {Shell} shell
 * @param {Form} form
 */
function overlayInputs(shell, form) {
  const list = el('div', { class: 'group' });
  /** @param {Shell['drawings'][number]} drawing */
  const row = (drawing) => {
    const remove = () => {
      shell.focusPicture();
      shell.map?.remove(drawing);
    };
    const toggle = form.toggle(drawing.name, form.member(drawing, 'isShown'));
    toggle.classList.add('grow');
    return el(
      'div',
      { class: 'row' },
      toggle,
      !drawing.isPublished && iconButton('remove', `Remove ${drawing.name}`, remove),
    );
  };
  /** @type {Shell['drawings'] | undefined} */
  let listed;
  form.watch(() => listed === shell.drawings || fill(list, ...(listed = shell.drawings).map(row)));
  /** @param {File} file */
  const read = async (file) => {
    if (!/\.dxf$/i.test(file.name)) return { geojson: await jsonOf(file), notes: [] };
    const [bindings, wasm] = await Promise.all([
      shell.load(() => import('../../dxf.js')),
      shell.viewer.loader.wasm(new URL('../../dxf_bg.wasm', import.meta.url), shell.signal),
    ]);
    const { readDxf } = await shell.viewer.loader.start(bindings, wasm);
    return JSON.parse(readDxf(new Uint8Array(await file.arrayBuffer())));
  };
  /** @param {File} file */
  const show = async (file) => {
    const { geojson, notes } = await read(file);
    const map = await shell.service((await shell.load(() => import('../map/drawings.js'))).show);
    notes.push(...(await map.add(file.name.replace(/\.\w+$/, ''), geojson)));
    if (notes.length > 0) shell.say(`${file.name}: ${notes.join('; ')}.`);
  };
  /** @param {string} label @param {string} accept */
  const opener = (label, accept) => button(label, () => shell.attempt(() => openFile(accept, show, shell.root)));
  return [list, actions(opener('Open GeoJSON…', JSON_FILES), opener('Open DXF…', '.dxf'))];
}
