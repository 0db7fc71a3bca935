// The panel for colours, point size and quality, and for seeing how detail is chosen.

import { imageWhite } from '../derived.js';
import { lookFromOutside } from '../detail.js';
import { button, el } from '../dom.js';
import { Form, note, section } from '../form.js';
import { columnLabel } from '../format.js';
import { ramp } from '../legend.js';
import { shownUnit } from '../units.js';

/** @import { Appearance, Range } from '../../clod-viewer.js' */
/** @import { Shell } from '../shell.js' */

/** @type {Range} */
const NO_RANGE = [0, 1];

/** @type {[string, string][]} */
const BACKGROUNDS = [
  ['#14171c', 'Dark'],
  ['#f4f3ef', 'Light'],
  ['sky', 'Sky'],
];

/** What Reset style takes back: the inputs above that button, and no more. */
const STYLE_MEMBERS = [
  'color',
  'colorMap',
  'colorRange',
  'pointSize',
  'exaggeration',
  'lighting',
  'quality',
  'background',
  'basemapOpacity',
];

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
  // A member that is not set follows the page's attribute, and else the publisher's setting.
  const reset = () => restyle(shell, Object.fromEntries(STYLE_MEMBERS.map((member) => [member, undefined])));
  return [
    coloring,
    form.when(() => viewer.legend?.kind === 'ramp' && viewer.color !== 'basemap', ...rampInputs(shell, form)),
    section(
      'Points',
      form.factor('Size', [0.25, 0.5, 0.75, 1, 1.25, 1.5, 2, 3, 4], form.appearance('pointSize')),
      form.factor('Exaggeration', [0.5, 1, 1.5, 2, 3, 5, 10, 20, 50], {
        get: () => viewer.appearance.exaggeration,
        set: (exaggeration) => restyle(shell, { exaggeration }),
      }),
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
      form.choice('Background', BACKGROUNDS, form.appearance('background')),
      form.when(
        () => viewer.shownBasemap,
        form.factor(
          'Base map',
          [0, 0.2, 0.4, 0.6, 0.8, 1],
          form.appearance('basemapOpacity'),
          (part) => `${Math.round(100 * part)}%`,
        ),
      ),
      button('Reset style', reset),
    ),
    form.units(),
    detailInputs(shell, form),
  ];
}

/**
 * Keeps the angle and the distance of the view. Exaggeration stretches the camera's height with all the others,
 * so the visitor would otherwise look down from ever higher, and see no more relief than before.
 * @param {Shell} shell
 * @param {Partial<Appearance>} changes
 */
function restyle({ viewer }, changes) {
  const [{ camera }, before] = [viewer, viewer.appearance.exaggeration];
  viewer.appearance = changes;
  const { position: [x, y, z], target } = camera;
  const factor = before / viewer.appearance.exaggeration;
  if (factor !== 1) viewer.camera = { ...camera, position: [x, y, target[2] + (z - target[2]) * factor] };
}

/**
 * The usual ways of colouring that this site can offer, and then all its other columns.
 * @param {Shell} shell
 * @returns {[string, string][]}
 */
function colorings({ site, viewer }) {
  const varying = site.columns.filter(({ extent }) => extent[0] < extent[1]).map(({ name }) => name);
  /** @type {Record<string, any>[]} */
  const layers = site.manifest.layers;
  const [hasOriginal, hasImage] = [layers.some((layer) => layer.statistics.has_colour), layers.some(imageWhite)];
  /** @param {string} name */
  const has = (name) => site.columns.some((column) => column.name === name);
  const usual = {
    auto: true,
    rgb: hasOriginal || hasImage,
    original_rgb: hasOriginal && hasImage,
    basemap: Boolean(viewer.shownBasemap),
    height: true,
    height_above_ground: has('height_above_ground'),
    difference: has('difference'),
    intensity: varying.includes('intensity'),
    classification: site.classes.length > 0,
    derived_class: varying.includes('derived_class'),
    returns: varying.includes('number_of_returns'),
    layer: site.layers.length > 1,
    clod: true,
  };
  const offered = Object.entries(usual).flatMap(([name, isOffered]) => (isOffered ? [name] : []));
  const others = varying.filter((name) => !Object.hasOwn(usual, name) && !['x', 'y', 'z'].includes(name));
  return [...offered, ...others].map((name) => [
    name,
    name === 'rgb' && usual.original_rgb ? 'Image colour' : columnLabel(name),
  ]);
}

/** @type {(end: number) => Range} */
const roundZero = (end) => [-Math.abs(end), Math.abs(end)];

/**
 * @param {Shell} shell
 * @param {Form} form
 */
function rampInputs(shell, form) {
  const { viewer } = shell;
  const legend = () => (viewer.legend?.kind === 'ramp' ? viewer.legend : null);
  const maps = Object.entries(viewer.colorMaps).map(([name, colors]) => {
    const click = () => (viewer.appearance = { colorMap: name });
    const choice = el('button', { title: columnLabel(name), 'aria-label': columnLabel(name), click }, ramp(colors));
    form.watch(() => choice.setAttribute('aria-pressed', `${legend()?.colorMap === name}`));
    return choice;
  });
  const axis = () => {
    const { column = '', extent = NO_RANGE, bulk } = legend() ?? {};
    const reach = Math.max(-extent[0], extent[1]);
    return { extent: column === 'difference' ? roundZero(reach) : extent, bulk, ...shownUnit(shell, column) };
  };
  /** The two ends of a difference move together, so that no change stays in the middle. @param {Range} range */
  const setRange = ([low, high]) => {
    const { column, range = NO_RANGE } = legend() ?? {};
    /** @type {Range} */
    const colorRange = column === 'difference' ? roundZero(low === range[0] ? high : low) : [low, high];
    return colorRange[0] < colorRange[1] && (viewer.appearance = { colorRange });
  };
  return [
    el('div', { class: 'maps', role: 'group', 'aria-label': 'Colour map' }, ...maps),
    form.range('Range', axis, { get: () => legend()?.range ?? NO_RANGE, set: setRange }),
    form.toggle('Automatic range', {
      get: () => !viewer.appearance.colorRange,
      set: (isOn) => (viewer.appearance = { colorRange: isOn ? null : legend()?.range }),
    }),
  ];
}

/**
 * @param {Shell} shell
 * @param {Form} form
 */
function detailInputs(shell, form) {
  const { viewer, work } = shell;
  /** @type {Partial<Appearance>} */
  let before = { color: 'auto', colorMap: null, colorRange: null };
  /** @param {boolean} isOn */
  const colorByLod = (isOn) => {
    const { color, colorMap, colorRange } = viewer.appearance;
    if (isOn) before = { color, colorMap, colorRange };
    viewer.appearance = isOn ? { color: 'clod', colorMap: null, colorRange: null } : before;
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
      form.toggle('Block outlines', form.member(work, 'showsBlocks')),
      form.toggle('Freeze and look from outside', {
        get: () => viewer.frozen,
        set: (isOn) => lookFromOutside(shell, isOn),
      }),
      form.toggle('Discrete levels, to compare', form.appearance('discrete')),
    ),
  );
}
