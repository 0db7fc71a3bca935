// The panel for colours, point size and quality, and for seeing how detail is chosen.

import { lookFromOutside } from '../detail.js';
import { el } from '../dom.js';
import { Form, note, section } from '../form.js';
import { columnLabel } from '../format.js';
import { ramp, shownUnit } from '../legend.js';

/** @import { Shell } from '../shell.js' */

/**
 * @param {Shell} shell
 * @param {AbortSignal} signal
 */
export function open(shell, signal) {
  const { viewer } = shell;
  const form = new Form(shell, signal);
  const coloring = form.select('Colour by', colorings(shell), {
    get: () => viewer.appearance.color,
    set: (color) => (viewer.appearance = { color, colorMap: null, colorRange: null }),
  });
  const reset = () => {
    const { color, colorMap, colorRange, pointSize, exaggeration, lighting, quality, background } =
      viewer.defaultAppearance;
    viewer.appearance = { color, colorMap, colorRange, pointSize, exaggeration, lighting, quality, background };
  };
  return [
    coloring,
    form.when(() => viewer.legend?.kind === 'ramp', ...rampInputs(shell, form)),
    section(
      'Points',
      form.factor('Size', [0.25, 0.5, 0.75, 1, 1.25, 1.5, 2, 3, 4], form.appearance('pointSize')),
      form.factor('Exaggeration', [0.5, 1, 1.5, 2, 3, 5, 10, 20, 50], form.appearance('exaggeration')),
      form.factor('Shading', [0, 0.25, 0.5, 0.75, 1, 1.5, 2, 3, 4], form.appearance('lighting')),
      form.choice(
        'Quality',
        [
          ['low', 'Low'],
          ['medium', 'Medium'],
          ['high', 'High'],
        ],
        form.appearance('quality'),
      ),
      el('button', { class: 'button', click: reset }, 'Reset style'),
    ),
    detailInputs(shell, form),
  ];
}

/**
 * The usual ways of colouring that this site can offer, and then all its other columns.
 * @param {Shell} shell
 * @returns {[string, string][]}
 */
function colorings({ site }) {
  const varying = site.columns.filter(({ extent }) => extent[0] < extent[1]).map(({ name }) => name);
  const usual = {
    auto: true,
    rgb: site.manifest.layers.some((/** @type {any} */ layer) => layer.statistics.has_colour),
    height: true,
    intensity: varying.includes('intensity'),
    classification: site.classes.length > 0,
    returns: varying.includes('number_of_returns'),
    layer: site.layers.length > 1,
    clod: true,
  };
  const offered = Object.entries(usual).flatMap(([name, isOffered]) => (isOffered ? [name] : []));
  const others = varying.filter((name) => !Object.hasOwn(usual, name) && !['x', 'y', 'z'].includes(name));
  return [...offered, ...others].map((name) => [name, columnLabel(name)]);
}

/**
 * @param {Shell} shell
 * @param {Form} form
 */
function rampInputs(shell, form) {
  const { viewer } = shell;
  /** @returns {Pick<Extract<typeof viewer.legend, {kind: 'ramp'}>, 'column' | 'colorMap' | 'range' | 'extent'>} */
  const legend = () =>
    viewer.legend?.kind === 'ramp' ? viewer.legend : { column: '', colorMap: '', range: [0, 1], extent: [0, 1] };
  const maps = Object.entries(viewer.colorMaps).map(([name, colors]) => {
    const click = () => (viewer.appearance = { colorMap: name });
    const choice = el('button', { title: columnLabel(name), 'aria-label': columnLabel(name), click }, ramp(colors));
    form.watch(() => choice.setAttribute('aria-pressed', `${legend().colorMap === name}`));
    return choice;
  });
  return [
    el('div', { class: 'maps', role: 'group', 'aria-label': 'Colour map' }, ...maps),
    form.range('Range', () => ({ extent: legend().extent, scale: shownUnit(shell, legend().column).scale }), {
      get: () => legend().range,
      set: (colorRange) => colorRange[0] < colorRange[1] && (viewer.appearance = { colorRange }),
    }),
  ];
}

/**
 * @param {Shell} shell
 * @param {Form} form
 */
function detailInputs(shell, form) {
  const { viewer, work } = shell;
  let before = 'auto';
  /** @param {boolean} isOn */
  const colorByLod = (isOn) => {
    if (isOn) before = viewer.appearance.color;
    viewer.appearance = { color: isOn ? 'clod' : before, colorMap: null, colorRange: null };
  };
  /** @param {boolean} isOn */
  const showBlocks = (isOn) => {
    work.showsBlocks = isOn;
    work.changed();
  };
  return el(
    'details',
    { open: viewer.frozen || work.showsBlocks || viewer.appearance.discrete },
    el('summary', {}, 'Level of detail'),
    el(
      'div',
      { class: 'group' },
      note('Each point has its own level of detail, its cLoD, so the cloud thins smoothly with distance.'),
      form.toggle('Colour by cLoD', { get: () => viewer.appearance.color === 'clod', set: colorByLod }),
      form.toggle('Block outlines', { get: () => work.showsBlocks, set: showBlocks }),
      form.toggle('Freeze and look from outside', {
        get: () => viewer.frozen,
        set: (isOn) => lookFromOutside(shell, isOn),
      }),
      form.toggle('Discrete levels, to compare', form.appearance('discrete')),
    ),
  );
}
